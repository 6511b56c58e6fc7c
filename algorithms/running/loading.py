"""Names, groups and styles the outputs that QGIS loads into the project."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import chain, count, takewhile
from typing import Any
from uuid import uuid4

from qgis import core
from qgis.core import QgsLayerTree

from ...gis.compat import rebuilt
from ...ui.desktop.results import RESULT
from .destinations import Destination
from .settings import setting

Style = Callable[[Any], None]
_HINT = core.QgsProcessingUtils.LayerHint
_RUN, _RANK = "soil_monitor/run", "soil_monitor/rank"


@dataclass(frozen=True)
class Look:
    """`stem` names the layer's file, should a temporary one be kept later."""

    title: str = ""
    style: Style | None = None
    stem: str = ""


@dataclass(frozen=True)
class Place:
    """A layer's place in the layer tree. Higher ranks lie on top."""

    group: Group
    rank: int
    is_shown: bool


class _Styler(core.QgsProcessingLayerPostProcessorInterface):
    def __init__(self, look: Look, place: Place, target: str) -> None:
        super().__init__()
        self.look = look
        self.place = place
        self.target = target
        _waiting.add(self)

    def postProcessLayer(self, layer: Any, context: Any, feedback: Any) -> None:
        try:
            self._process(layer, context)
        finally:
            _waiting.discard(self)

    def _process(self, layer: Any, context: Any) -> None:
        layer.setCrs(rebuilt(layer.crs()))  # It would decay when the task's thread ends.
        layer.setCustomProperty(RESULT, self.look.stem)
        _give_breadth(layer)
        if self.look.style is not None:
            self.look.style(layer)
            layer.triggerRepaint()
        # Since QGIS 3.32, a model's author can name a group for its outputs.
        if not getattr(context.layersToLoadOnCompletion().get(self.target), "groupName", ""):
            self.place.group.take(layer, self.place.rank, self.place.is_shown)


def _give_breadth(layer: Any) -> None:
    """Widens an extent without area, such as that of a transect whose y are all 0, which QGIS can't zoom to."""
    extent = layer.extent()
    narrow, long = sorted((extent.width(), extent.height()))
    if narrow == 0 < long:
        layer.setExtent(extent.buffered(long / 100))


# A post-processor runs only if its Python object outlives the algorithm.
_waiting: set[_Styler] = set()


def model_name(context: Any) -> str:
    """Names the Processing model of which the run is a step. It is empty for any other run."""
    return context.expressionContext().variable("model_name") or ""


def group_of_run(context: Any, name: str) -> tuple[Group, int]:
    """Finds the group for a run's layers, and how many it is to hold so far.

    The steps of a Processing model share one, named after it.
    """
    scopes = context.expressionContext()
    if not scopes.hasVariable("model_name"):
        return Group(name), 0
    stylers = [details.postProcessor() for details in context.layersToLoadOnCompletion().values()]
    earlier = [styler for styler in stylers if isinstance(styler, _Styler) and styler in _waiting]
    return earlier[0].place.group if earlier else Group(scopes.variable("model_name") or name), len(earlier)


def load_on_completion(context: Any, destination: Destination, layer: str, look: Look, place: Place) -> None:
    """Asks QGIS to load an output when the run ends, with its look and its place."""
    definition = destination.definition
    title = definition.destinationName or look.title or destination.label
    details = core.QgsProcessingContext.LayerDetails(title, definition.destinationProject, destination.name)
    # Without the hint, QGIS first tries a raster as a vector layer, and logs the failure.
    details.layerTypeHint = _HINT.Raster if layer.lower().endswith((".tif", ".tiff")) else _HINT.Vector
    details.forceName = bool(look.title)
    context.addLayerToLoadOnCompletion(layer, details)
    context.layerToLoadOnCompletionDetails(layer).setPostProcessor(_Styler(look, place, layer))


@dataclass(eq=False)
class Group:
    """A group in the layer tree.

    It is made when its first layer arrives: only the main thread may see the names taken.
    """

    name: str
    key: str = field(default_factory=lambda: uuid4().hex)
    has_maps: bool = False
    samples: str = ""

    def lie_under(self, samples: str) -> None:
        """Has the group lie under the points and lines at the top of the tree, and under the layer of this id."""
        self.has_maps = True
        self.samples = samples

    def take(self, layer: Any, rank: int, is_shown: bool) -> None:
        """Moves a layer into the group from where QGIS put it, beside the selected layer. Higher ranks lie on top."""
        root = layer.project() and layer.project().layerTreeRoot()
        loaded = None if root is None else root.findLayer(layer)
        if loaded is None:
            return
        group = self._node(root)
        earlier = loaded.parent()
        # QGIS may have loaded the layer into this very group, so places are counted with it.
        higher = [place for place, node in enumerate(group.children(), 1) if int(node.customProperty(_RANK, 0)) > rank]
        moved = loaded.clone()
        moved.setCustomProperty(_RANK, rank)
        group.insertChildNode(max(higher, default=0), moved)
        _show(moved, is_shown)  # QGIS folds a long legend as it is inserted.
        earlier.removeChildNode(loaded)
        for is_expanded in (False, True):  # QGIS 3.22 shows a new group folded, though it says that it isn't.
            group.setExpanded(is_expanded)
        maps = [node for node in group.findLayers() if _is_raster(node) and node.itemVisibilityChecked()]
        for node in maps[1:]:  # Each step of a Processing model brings a map of its own.
            _show(node, False)
        for node in group.findLayers() if maps else ():  # Their keys would push the map's out of sight.
            node.setExpanded(node is maps[0])
        if earlier.customProperty(_RUN) and not earlier.children():  # This run has overwritten all of that one's files.
            earlier.parent().removeChildNode(earlier)
            group.setName(self._free_name(root, group))

    def _node(self, root: Any) -> Any:
        """Finds the group's node in the layer tree, or makes it."""
        found = next((group for group in _groups(root) if group.customProperty(_RUN) == self.key), None)
        if found is not None:
            return found
        parent, results = root, setting("RESULTS_GROUP_NAME")  # The user's, under Options > Processing > General.
        if results:
            parent = root.findGroup(results)
            parent = root.insertGroup(0, results) if parent is None else parent
        above = list(takewhile(_hides_nothing, parent.children())) if self.has_maps else []
        group = parent.insertGroup(len(above), self._free_name(root))
        group.setCustomProperty(_RUN, self.key)
        _raise_over(root, group, self.samples)
        return group

    def _free_name(self, root: Any, own: Any = None) -> str:
        taken = {group.name() for group in _groups(root) if group is not own}
        return next(name for name in chain([self.name], (f"{self.name} ({n})" for n in count(2))) if name not in taken)


def _groups(parent: Any) -> list[Any]:
    return [found for node in parent.children() if QgsLayerTree.isGroup(node) for found in (node, *_groups(node))]


def _show(node: Any, is_shown: bool) -> None:
    node.setItemVisibilityChecked(is_shown)
    node.setExpanded(is_shown)


def _is_raster(node: Any) -> bool:
    return isinstance(node.layer(), core.QgsRasterLayer)


def _hides_nothing(node: Any) -> bool:
    """Tells whether a node holds only points, lines and tables."""
    layers = [each.layer() for each in node.findLayers()] if QgsLayerTree.isGroup(node) else [node.layer()]
    passing = {styler.target for styler in _waiting}  # QGIS has put them beside the selected layer for now.
    polygons = core.QgsWkbTypes.GeometryType.PolygonGeometry
    return all(
        layer is None
        or layer.source() in passing
        or (isinstance(layer, core.QgsVectorLayer) and layer.geometryType() != polygons)
        for layer in layers
    )


def _raise_over(root: Any, group: Any, layer_id: str) -> None:
    """Moves a layer to just above a group that would cover it. A group of ours that holds no map moves whole."""
    node = root.findLayer(layer_id) if layer_id else None
    if node is None or _position(node) < _position(group):
        return
    if node.parent().customProperty(_RUN) and _hides_nothing(node.parent()):
        node = node.parent()
    group.parent().insertChildNode(_position(group)[-1], node.clone())
    node.parent().removeChildNode(node)


def _position(node: Any) -> list[int]:
    """Gives a node's place among its siblings, after those of its parents."""
    parent = node.parent()
    return [] if parent is None else [*_position(parent), parent.children().index(node)]
