"""The Sites tab's controls choose the sites, the area, and what the survey is for."""

from __future__ import annotations

from typing import Any

from qgis.gui import QgsDoubleSpinBox
from qgis.PyQt.QtCore import pyqtSignal
from qgis.PyQt.QtWidgets import QVBoxLayout, QWidget

from .....engine.design.options import Criterion, DesignOptions, Purpose
from .....engine.prediction.pair import SpatialSupport
from .....gis.vectors.designs import NAME_FIELDS
from ..frame.state import Bench
from ..frame.widgets import Form, choice, control, folded
from ..frame.words import tr
from ..pointing.layers import POINTS, POLYGONS, LayerChoice


class Choices(QWidget):
    """Starts at the algorithms' defaults, so that the criterion is the one that a planned design was given."""

    changed = pyqtSignal()  # Any but `sites`.

    def __init__(self, bench: Bench) -> None:
        super().__init__()
        tip = tr("A planned survey, or none to place every site by hand. The layer is never edited.")
        self.sites = LayerChoice(bench, tr("Planned sites"), tip, POINTS, ("backup", "type", "kept", *NAME_FIELDS))
        tip = tr("The polygons to map. Without them, the area is the ground near the samples.")
        self.area = LayerChoice(bench, tr("Area"), tip, POLYGONS)
        purposes = [tr("Change since the last survey"), tr("Static network, visited twice")]
        purposes += [tr("Status in the next survey"), tr("The area's mean change")]
        self._purpose = choice(tr("Purpose"), tr("What the next survey should show as surely as it can."), purposes)
        tip = tr("The correlation that you expect between the patterns of the last survey and the next.")
        self._persistence = _optional_number(tr("Persistence"), tip, -0.05, 1, 0.05)
        criteria = [tr("Mean variance"), tr("Mean standard deviation"), tr("Maximum variance")]
        self._criterion = choice(tr("Criterion"), tr("How the cells' variances become one number."), criteria)
        tip = tr("The local mean leaves out the nugget, which no design can lower.")
        self._support = choice(tr("Error of"), tip, [tr("A single sample"), tr("The local mean")])
        self._cell_size = _optional_number(tr("Cell size"), tr("In the units of the model's CRS."), 0, 1e7, 10)
        self._cell_size.setSpecialValueText(tr("Automatic"))
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(2)
        layout.addWidget(Form(self.sites, self.area, self._purpose, self._persistence))
        layout.addWidget(folded(tr("Criterion and cells"), Form(self._criterion, self._support, self._cell_size)))
        self._purpose.currentIndexChanged.connect(
            lambda index: self._criterion.setEnabled(index != Purpose.MEAN_CHANGE)
        )
        self.area.changed.connect(self.changed)
        for box in (self._purpose, self._criterion, self._support):
            box.currentIndexChanged.connect(self.changed)
        for number in (self._persistence, self._cell_size):
            number.valueChanged.connect(self.changed)
            bench.state.cleared.connect(number.clear)

    def set_surveys(self, count: int) -> None:
        unset = tr("As between the last two surveys") if count > 1 else tr("Unknown: plan for status")
        self._persistence.setSpecialValueText(unset)

    @property
    def cell_size(self) -> float | None:
        return self._cell_size.value() or None

    def options(self) -> DesignOptions:
        purpose = Purpose(self._purpose.currentIndex())
        persistence = self._persistence.value()
        criterion = Criterion(0 if purpose == Purpose.MEAN_CHANGE else self._criterion.currentIndex())
        support = SpatialSupport(self._support.currentIndex())
        return DesignOptions(purpose, criterion, persistence if persistence >= 0 else None, support=support)

    def parameters(self) -> dict[str, Any]:
        """Returns the choices as parameters of the design algorithms."""
        options = self.options()
        values = {"PURPOSE": int(options.purpose), "CRITERION": int(options.criterion), "SUPPORT": int(options.support)}
        given = {"AREA": self.area.layer_id or None, "PERSISTENCE": options.persistence, "CELL_SIZE": self.cell_size}
        return {**values, **{name: value for name, value in given.items() if value is not None}}


def _optional_number(name: str, tip: str, unset: float, most: float, step: float) -> QgsDoubleSpinBox:
    box = control(QgsDoubleSpinBox(), name, tip)
    box.setRange(unset, most)
    box.setSingleStep(step)
    box.setClearValueMode(QgsDoubleSpinBox.ClearValueMode.MinimumValue)
    box.setValue(unset)
    box.setKeyboardTracking(False)
    return box
