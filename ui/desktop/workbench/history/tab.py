"""The History tab takes a click, a drag or a typed place, and shows the current model's answer there."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from qgis.PyQt.QtCore import QPoint
from qgis.PyQt.QtGui import QDoubleValidator
from qgis.PyQt.QtWidgets import QLineEdit

from .....engine.core.arrays import Floats, Integers
from .....engine.core.errors import SoilMonitorError
from .....engine.prediction.pair import Pair, SpatialSupport
from .....gis.crs import Crs, same_crs
from ..frame.chart import Dots
from ..frame.layers import layer_with
from ..frame.plot import Plot
from ..frame.state import Bench, Tab
from ..frame.widgets import Arrangement, Findings, Form, Legend, choice, column, control, row
from ..frame.words import plain_label, tr
from ..pointing.layers import POLYGONS, LayerChoice
from ..pointing.sketch import Sketch
from ..pointing.table import Table
from ..pointing.tool import PlaceBox, Pointer
from . import charts
from .asking import Answer, answer, sample_row, survey_rows, verdict

CHANNEL = "history"
_LOCAL_MEAN, _SINGLE_SAMPLE, _POLYGON = range(3)


class HistoryTab(Tab):
    title = tr("History")

    def __init__(self, bench: Bench) -> None:
        super().__init__(bench)
        self.answer: Answer | None = None
        self._asked: tuple[Floats, Crs] | None = None
        self._labels: tuple[str, ...] = ()
        self.pointer = Pointer(bench, tr("Click the map, or drag a line on it."))
        self.sketch = Sketch(bench)
        self.place = PlaceBox(bench, tr("x, y in the map's CRS, and Enter. For a line, two places: x, y; x, y."))
        tip = tr(
            "The local mean is what a composite of many cores around the place would give. A single sample is one new "
            "core, with all its chance variation."
        )
        self._kind = choice(tr("Value of"), tip, [tr("The local mean"), tr("A single sample"), tr("A polygon's mean")])
        self._polygons = LayerChoice(bench, tr("Polygons"), tr("A click picks the smallest that holds it."), POLYGONS)
        self._earlier = choice(tr("Change from"), tr("The earlier survey."))
        self._later = choice(tr("Change to"), tr("The later survey."))
        self._limit = control(
            QLineEdit(), tr("Limit"), tr("Gives the share of the polygon beyond it. In the data's units.")
        )
        self._limit.setValidator(QDoubleValidator(self._limit))
        self._limit.setPlaceholderText(tr("Optional"))
        tip = tr("Which side of the limit counts as beyond it.")
        self._side = choice(tr("Share"), tip, [tr("Above the limit"), tr("Below the limit")])
        self.legend = Legend()
        self._form = Form(self._kind, self._polygons, self._limit, self._side, self._earlier, self._later)
        self.headline = plain_label()
        self.detail = plain_label()
        self.headline.setStyleSheet("font-weight: bold")
        self.plot = Plot(tr("Values in each survey"), 11)
        self.change_plot = Plot(tr("Change along the line"), 10)
        columns = {tr("Survey"): "", tr("Mean"): tr("In the data's units."), tr("95 % interval"): ""}
        self.surveys = Table(tr("Surveys"), columns)
        columns = {tr("Nearest sample"): tr("Three of each survey. Choose one to see it on the map.")}
        self.samples = Table(tr("Nearest samples"), {**columns, tr("Survey"): "", tr("Value"): "", tr("Distance"): ""})
        self.findings = Findings(tr("Findings about this answer"))
        middle = column(self.headline, self.detail, self.plot, self.change_plot)
        middle.layout().setStretch(2, 3)
        middle.layout().setStretch(3, 2)
        below = column(self.surveys, self.samples, self.findings)
        for index, stretch in enumerate((2, 3, 2)):
            below.layout().setStretch(index, stretch)
        above = column(row(self.pointer.switch, self.place), self._form, self.legend)
        self._arrangement = Arrangement(self, above, middle, below)
        self._connect()
        self._follow_model()

    def resizeEvent(self, _event: Any) -> None:
        if self._arrangement.follow(self):
            self._share_height()

    def _share_height(self) -> None:
        """Gives the plots all of the height where there are no tables."""
        self._arrangement.setRowStretch(2, 2 if self.surveys.topLevelItemCount() else 0)

    def take_up(self, settings: dict[str, Any]) -> None:
        limit = settings.get("EXCEEDANCE_LIMIT")
        self._limit.setText("" if limit is None else self._limit.locale().toString(float(limit), "g", 12))
        self._side.setCurrentIndex(bool(settings.get("BELOW")))
        self._polygons.choose(layer_with(settings.get("AREA", "")))

    def set_active(self, active: bool) -> None:
        super().set_active(active)
        self._follow_model()

    def _connect(self) -> None:
        self.pointer.clicked.connect(self._point)
        self.pointer.dragged.connect(self._point)
        self.pointer.dragging.connect(self._stretch)
        self.pointer.abandoned.connect(self._mark)
        self.place.returnPressed.connect(lambda: self._ask_at(partial(self.place.places, most=2)))
        self._kind.activated.connect(self._choose_kind)
        self._polygons.changed.connect(self._follow_polygons)
        self._limit.textChanged.connect(lambda: self._ask())
        self._side.activated.connect(lambda: self._ask())
        self._earlier.activated.connect(self._choose_earlier)
        self._later.activated.connect(self._choose_later)
        self.samples.itemSelectionChanged.connect(self._mark)
        self.plot.picked.connect(self._pick)
        self.bench.state.model_changed.connect(self._follow_model)
        self.bench.state.cleared.connect(self._forget)
        self.bench.state.cleared.connect(self._limit.clear)

    def _follow_model(self) -> None:
        """Fits the controls to the current model. The question stays, so it can be put to one trial after another."""
        current = self.bench.state.model
        if current is not None and current.model.labels != self._labels:
            self._labels = current.model.labels
            for box, labels in ((self._earlier, self._labels[:-1]), (self._later, self._labels[1:])):
                box.clear()
                box.addItems(labels)
            self._later.setCurrentIndex(self._later.count() - 1)
        if current is not None and self._asked is not None and not same_crs(self._asked[1], current.crs):
            self._forget()
        for box in (self._earlier, self._later):
            self._form.show_row(box, current is not None and len(self._labels) > 2)
        self._show_polygon_rows(self._kind.currentIndex() == _POLYGON)
        for widget in (self.pointer.switch, self.place):
            widget.setEnabled(current is not None)
        self.pointer.use(self.is_active and current is not None)
        if self.answer is not None and self.answer.current is current:
            self._mark()
        else:
            self._show(None)
            self._ask()

    def _show_polygon_rows(self, shown: bool) -> None:
        for widget in (self._polygons, self._limit, self._side):
            self._form.show_row(widget, shown)

    def _choose_kind(self) -> None:
        of_polygons = self._kind.currentIndex() == _POLYGON
        was = self._polygons.isVisibleTo(self)
        self._show_polygon_rows(of_polygons)
        if of_polygons and not self._polygons.layer_id and self._polygons.count() > 1:
            self._polygons.choose(self._polygons.layer(1))
        if of_polygons == was:
            self._ask()
        else:
            self._forget()

    def _follow_polygons(self) -> None:
        if self._kind.currentIndex() == _POLYGON:
            self._forget()

    def _choose_earlier(self, index: int) -> None:
        self._later.setCurrentIndex(max(index, self._later.currentIndex()))
        self._ask()

    def _choose_later(self, index: int) -> None:
        self._earlier.setCurrentIndex(min(index, self._earlier.currentIndex()))
        self._ask()

    def _point(self, *pixels: QPoint) -> None:
        self._ask_at(lambda crs: self.pointer.places(crs, *pixels))

    def _ask_at(self, places: Callable[[Crs], Floats]) -> None:
        if (current := self.bench.state.model) is None:
            return
        try:
            self._asked = places(current.crs), current.crs
        except SoilMonitorError as error:
            self._asked = None
            self._ask()
            self.bench.show_error(CHANNEL, str(error))
        else:
            self.place.show_places(*self._asked)
            self._ask()

    def _forget(self) -> None:
        self._asked = None
        self.place.show_places(None)
        self._ask()

    def _ask(self) -> None:
        """Starts a task that answers the current question, or clears the answer if there is nothing to ask."""
        current = self.bench.state.model
        kind = self._kind.currentIndex()
        polygons = self._polygons.features() if kind == _POLYGON else None
        if current is None or self._asked is None or not self.is_active or (kind == _POLYGON and polygons is None):
            self.bench.runner.cancel(CHANNEL)
            self._show(None)
            return
        has_change = len(self._labels) > 1
        earlier = self._earlier.currentIndex() if has_change else None
        later = self._later.currentIndex() + 1 if has_change else 0  # Its list starts at the second survey.
        support = SpatialSupport.LOCAL_MEAN if kind == _LOCAL_MEAN else SpatialSupport.SINGLE_SAMPLE
        limit, is_number = self._limit.locale().toDouble(self._limit.text())
        pair = Pair(earlier, later, support=support, limit=limit if is_number and kind == _POLYGON else None)
        pair = replace(pair, below=pair.limit is not None and self._side.currentIndex() == 1)
        work = partial(answer, current, self._asked[0], pair, polygons)
        self._set_current(False)
        if self.answer is None:
            self.plot.clear(tr("Working…"))
        self.bench.runner.start(CHANNEL, tr("Predicting"), work, self._show, partial(self._show, None))

    def _set_current(self, is_current: bool) -> None:
        """Greys the last answer, which stays until the next has come, or shows it as current."""
        for widget in (self.headline, self.detail):
            widget.setEnabled(is_current)

    def _prompt(self) -> str:
        if self.bench.state.model is None:
            return tr("Fit a model, or open one, in the Model tab.")
        if self._kind.currentIndex() != _POLYGON:
            return tr("Click the map for every survey's value there, or drag a line for a profile.")
        return tr("Click a polygon on the map.") if self._polygons.layer_id else tr("Choose a layer of polygons.")

    def _show(self, found: Answer | None) -> None:
        """Shows an answer in the labels, plots, tables and map, or the prompt if there is none."""
        self.answer = found
        change = found and charts.change_chart(found)
        for label, text in zip((self.headline, self.detail), verdict(found) if found else ("", "")):
            label.setText(text)
        self._set_current(True)
        if found is None:
            self.plot.clear(self._prompt())
        else:
            self.plot.show_chart(charts.profile_chart(found) if found.is_line else charts.time_chart(found))
        self.change_plot.setVisible(bool(change))
        if change:
            self.change_plot.show_chart(change)
        self.surveys.show_rows(survey_rows(found) if found and not found.is_line else ())
        self.samples.show_rows([sample_row(found, at) for at in range(len(found.nearest))] if found else ())
        for table in (self.surveys, self.samples):
            table.setVisible(bool(table.topLevelItemCount()))
        self.findings.show_findings(found.findings if found else ())
        self.findings.setVisible(bool(self.findings.findings))
        self._share_height()
        self._mark()

    def _pick(self, indexes: Integers) -> None:
        self.samples.choose(int(indexes[0]) if len(indexes) else None)

    def _mark(self) -> None:
        found = self.answer
        chosen = self.samples.chosen
        if found is None or not self.is_active:
            self.sketch.show_shapes()
            return
        self.sketch.show_shapes(charts.shapes(found, chosen), found.current.crs)
        dots = charts.sample_dots(found)
        marked = [] if chosen is None else [chosen]
        self.plot.show_overlay([Dots(dots.x[marked], dots.y[marked], "selected", size=8)])

    def _stretch(self, *pixels: QPoint) -> None:
        if self._kind.currentIndex() != _POLYGON:
            ends = np.array([[point.x(), point.y()] for point in map(self.pointer.toMapCoordinates, pixels)])
            self.sketch.show_shapes(charts.line_shapes(ends))
