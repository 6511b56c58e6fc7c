"""Names, groups and styles the outputs that QGIS loads into the project."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from qgis import core

from .compat import place_in_group
from .destinations import Destination

Style = Callable[[Any], None]


@dataclass(frozen=True)
class Look:
    title: str = ""
    style: Style | None = None


class _Styler(core.QgsProcessingLayerPostProcessorInterface):
    def __init__(self, style: Style) -> None:
        super().__init__()
        self.style = style
        _waiting.add(self)

    def postProcessLayer(self, layer: Any, context: Any, feedback: Any) -> None:
        _waiting.discard(self)
        self.style(layer)
        layer.triggerRepaint()


# A post-processor runs only if its Python object outlives the algorithm.
_waiting: set[_Styler] = set()


def load_on_completion(context: Any, destination: Destination, layer: str, look: Look, group: str, rank: int) -> None:
    definition = destination.definition
    title = definition.destinationName or look.title or destination.label
    details = core.QgsProcessingContext.LayerDetails(title, definition.destinationProject, destination.name)
    details.forceName = bool(look.title)
    if group:
        place_in_group(details, group, rank)
    context.addLayerToLoadOnCompletion(layer, details)
    if look.style is not None:
        context.layerToLoadOnCompletionDetails(layer).setPostProcessor(_Styler(look.style))
