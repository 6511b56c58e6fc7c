"""Shows the current model's map, at a few thousand of the cells that “Map status and change” would give it."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from qgis.core import QgsMapLayerProxyModel, QgsProject, QgsRasterLayer
from qgis.gui import QgsMapLayerComboBox
from qgis.PyQt.QtCore import QTimer, pyqtSignal
from qgis.PyQt.QtWidgets import QLabel, QVBoxLayout, QWidget

from .....engine.core.arrays import Array, Floats
from .....engine.core.progress import Progress
from .....engine.prediction.maps import map_area
from .....engine.prediction.pair import Pair, SpatialSupport
from .....engine.solvers.choice import is_large
from .....engine.space.area import study_area
from .....engine.space.grid import Grid, GridOptions
from .....gis.vectors.features import FeatureInput
from .....gis.vectors.shapes import read_area
from ....reports.colours import colour_scale
from ....reports.names.maps import MapNames
from ...results import RESULT
from ..frame.colours import Ramp, ramp_of, shaded
from ..frame.layers import LayerWatcher
from ..frame.state import Bench, CurrentModel
from ..frame.widgets import Legend, choice, control, row
from ..frame.words import tr
from ..pointing.sketch import CanvasImage
from .charts import later_of

CHANNEL = "preview"
CELLS = 8000
CELLS_IF_LARGE = 2500
_MAPS = ("status", "status_error", "change", "change_error", "")


@dataclass(frozen=True, eq=False)
class Picture:
    grid: Grid
    values: Floats
    colours: Array
    ramp: Ramp


class Preview(QWidget):
    finished = pyqtSignal()  # Whether or not there is a picture.

    def __init__(self, bench: Bench) -> None:
        super().__init__()
        self._bench = bench
        self._survey = 0
        self._is_shown = False
        self._watcher: LayerWatcher | None = None
        self._again = QTimer(self)
        self._again.setSingleShot(True)
        self._again.timeout.connect(lambda: self.renew(self._survey))
        self.picture: Picture | None = None
        self.image = CanvasImage(bench)
        self.legend = Legend()
        self._legends = [self.legend]
        names = [tr("Status"), tr("Standard error"), tr("Change"), tr("Error of change"), tr("None")]
        self.map = choice(
            tr("Preview"), tr("What to show on the map, coarsely. It is no layer, and is not saved."), names
        )
        tip = tr("The polygons to map. Without them, the area is the ground near the samples.")
        self.area = control(QgsMapLayerComboBox(), tr("Area"), tip)
        self.area.setFilters(QgsMapLayerProxyModel.Filter.PolygonLayer)
        self.area.setAllowEmptyLayer(True)
        self.area.setLayer(None)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(2)
        layout.addWidget(row(QLabel(tr("Preview")), self.map, QLabel(tr("Area")), self.area))
        layout.addWidget(self.legend)
        self.map.currentIndexChanged.connect(lambda: self.renew(self._survey))
        self.area.layerChanged.connect(self._choose_area)
        bench.listen(QgsProject.instance().layersAdded, self._make_way)
        bench.state.cleared.connect(lambda: self.map.setCurrentIndex(0))
        bench.cleanup.callback(self._unwatch)

    def parameters(self, labels: tuple[str, ...]) -> dict[str, Any]:
        """Returns the area and the two surveys, for the dialogs that map the model."""
        values = {"AREA": self.area.currentLayer().id()} if self.area.currentLayer() else {}
        if len(labels) > 1:
            values.update(FROM_SURVEY=labels[0], TO_SURVEY=labels[later_of(self._survey)])
        return values

    def add_legend(self, legend: Legend) -> None:
        """Keeps another tab's legend equal to this one, and hides it while there is no picture."""
        self._legends.append(legend)
        legend.hide()

    def leave_the_map(self) -> None:
        """Turns the preview off if the canvas shows a run's map, which it would hide."""
        layers = self._bench.canvas.layers()
        if any(isinstance(layer, QgsRasterLayer) and layer.customProperty(RESULT) for layer in layers):
            self.map.setCurrentIndex(_MAPS.index(""))

    def set_shown(self, shown: bool) -> None:
        self._is_shown = shown
        self._show(self.picture)

    def wait(self) -> None:
        """Pales the last picture, which stays so that the map doesn't flicker under a slider."""
        self._bench.runner.cancel(CHANNEL)
        self.image.setOpacity(0.5)

    def clear(self) -> None:
        self._bench.runner.cancel(CHANNEL)
        self._show(None)

    def renew(self, survey: int) -> None:
        """Starts a task that draws the chosen map for this survey, or clears the picture if there is none to draw."""
        current = self._bench.state.model
        self._survey = survey
        has_change = current is None or len(current.model.labels) > 1
        for index in (2, 3):
            self.map.model().item(index).setEnabled(has_change)
        if not has_change and self.map.currentIndex() in (2, 3):
            self.map.setCurrentIndex(0)  # Which comes back here.
            return
        name = _MAPS[self.map.currentIndex()]
        layer = self.area.currentLayer()
        if current is None or not name:
            self.clear()
            self.finished.emit()
            return
        self.wait()
        work = partial(_picture, current, name, survey, layer and FeatureInput.of(layer))
        self._bench.runner.start(CHANNEL, tr("Drawing the preview"), work, self._finish, partial(self._show, None))

    def _finish(self, picture: Picture) -> None:
        self._show(picture)
        self.image.setOpacity(1)
        self.finished.emit()

    def _show(self, picture: Picture | None) -> None:
        self.picture = picture
        current = self._bench.state.model
        for legend in self._legends:
            legend.show_ramp(picture.ramp if picture else None)
        for legend in self._legends[1:]:
            legend.setVisible(picture is not None)
        if picture and current and self._is_shown:
            self.image.show_image(picture.colours, picture.grid.bounds, current.crs, current.model.samples.xy)
        else:
            self.image.clear()

    def _make_way(self, added: list[Any]) -> None:
        """Turns the preview off when a raster is added, since it would hide a new map and be taken for it."""
        if self._is_shown and self._bench.state.model and any(isinstance(layer, QgsRasterLayer) for layer in added):
            self.map.setCurrentIndex(_MAPS.index(""))

    def _choose_area(self, layer: Any) -> None:
        self._unwatch()
        if layer is not None:
            self._watcher = LayerWatcher(layer, (), lambda: self._again.start(50))
            self._watcher.connect(layer.willBeDeleted, self._unwatch)
        self._again.start(0)

    def _unwatch(self) -> None:
        if self._watcher:
            self._watcher.close()


def _picture(current: CurrentModel, name: str, survey: int, layer: FeatureInput | None, progress: Progress) -> Picture:
    """Maps the model with the algorithms' defaults: change since the first survey, and their choice of support."""
    model = current.model
    polygon = layer and read_area(current.context(progress), layer, model.provenance.crs)
    options = GridOptions(max_cells=np.iinfo(int).max)  # It is thinned before any cell is made.
    area = study_area(options, polygon, model.samples.xy, current.covariates(progress))
    first, second = (0, later_of(survey)) if name.startswith("change") else (None, survey)
    pair = Pair(first, second, support=SpatialSupport.LOCAL_MEAN if model.members else SpatialSupport.SINGLE_SAMPLE)
    cells = CELLS_IF_LARGE if is_large(model.samples) else CELLS
    maps = map_area(current.posterior, area.thinned(cells), pair, [name], progress=progress)
    scale = colour_scale(name, maps.values)
    title = MapNames(model, pair).layer_name(name)
    return Picture(maps.grid, maps.values[name], shaded(maps.values[name], scale), ramp_of(scale, title))
