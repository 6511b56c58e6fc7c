"""The Data tab shows the samples in five plots that are linked to the layer's selection, with Explore's advice."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np
from qgis.core import QgsFeatureRequest

from .....engine.core.arrays import Integers
from .....engine.core.findings import Finding
from .....engine.core.progress import Progress
from .....engine.core.wording import counted
from .....engine.exploration.advice import advice
from .....engine.exploration.explore import explore
from ....reports.colours import VERMILION
from ..frame.layers import layer_with, select, selected
from ..frame.plot import Panel, PlotGroup
from ..frame.state import Bench, CurrentSamples, Tab
from ..frame.widgets import Arrangement, Findings, button, column, row
from ..frame.words import plain_label, tr
from ..pointing.sketch import Shape, Sketch
from .charts import Charts
from .choices import Choices, Reading

_NONE = np.zeros(0, dtype=int)
_MOST_LINES = 100
_MOST_CROSSES = 500


def _panels() -> list[Panel]:
    words = [
        (tr("Histogram"), tr("Histogram"), tr("A long tail to the right calls for a transform.")),
        (tr("QQ"), tr("QQ plot"), tr("Normal values follow the line.")),
        (tr("Surveys"), tr("Values by survey"), tr("Compare their level and spread.")),
        (tr("Cloud"), tr("Variogram cloud"), tr("A dot is two samples. Top left: neighbours that differ.")),
        (tr("Surface"), tr("Variogram surface"), tr("A dark ellipse shows anisotropy.")),
    ]
    places = [(0, 0, 3), (0, 3, 3), (1, 0, 3), (2, 0, 6), (1, 3, 3)]
    roomy = [(0, 0, 2), (0, 2, 2), (0, 4, 2), (1, 0, 4), (1, 4, 2)]
    return [Panel(*each, place, other) for each, place, other in zip(words, places, roomy)]


class DataTab(Tab):
    title = tr("Data")

    def __init__(self, bench: Bench) -> None:
        super().__init__(bench)
        self.charts: Charts | None = None
        self.odd = _NONE  # Observations.
        self.chosen = _NONE
        self._pairs: Integers | None = None
        self._picking = False
        self.reading = Reading(bench, self)
        self.pair_lines = Sketch(bench)
        self.crosses = Sketch(bench)
        self.choices = Choices(bench)
        self.plots = PlotGroup(_panels())
        self.summary = plain_label()
        self._select_odd = button(tr("Select odd"), tr("Selects the ringed samples, which stand out."), self._pick_odd)
        self._show = button(tr("Show on map"), tr("Moves the map to the selected samples."), self._show_on_map)
        tip = tr("Does without the selected samples, here and in the Model tab. The layer is not edited.")
        self._leave = button(tr("Leave out"), tip, self._leave_out)
        self._back = button(tr("Put back"), tr("Uses all the samples again."), partial(self.reading.leave_out, ()))
        buttons = row(self._select_odd, self._show, self._leave, self._back)
        self.findings = Findings(tr("Findings about the samples"))
        self._arrangement = Arrangement(self, self.choices, self.plots, column(self.summary, buttons, self.findings))
        self.findings.parentWidget().layout().setStretch(2, 1)
        for index, plot in enumerate(self.plots.plots):
            plot.picked.connect(partial(self._pick, index))
        self.choices.changed.connect(lambda: self.reading.choose(self.choices.parameters()))
        self.reading.changed.connect(self._show_nothing)
        self.reading.selection_changed.connect(self._follow_selection)
        bench.state.samples_changed.connect(self._samples_changed)
        self._show_nothing()

    def resizeEvent(self, _event: Any) -> None:
        if self._arrangement.follow(self):
            self.plots.arrange(self._arrangement.is_wide)

    def take_up(self, settings: dict[str, Any]) -> None:
        self.choices.take_up(settings)

    def set_active(self, active: bool) -> None:
        super().set_active(active)
        self._mark_map()

    def _samples_changed(self) -> None:
        current = self.bench.state.samples
        runner = self.bench.runner
        runner.cancel("plots")
        runner.cancel("advice")
        if current is None:
            self._show_nothing()
            return
        if "SURVEYS" not in current.parameters:
            self.choices.offer_surveys(current.samples.labels)
        self.findings.show_findings(current.findings)
        runner.start("plots", tr("Drawing the samples"), partial(Charts.of, current), self._draw, self._show_nothing)

    def _show_nothing(self) -> None:
        self.charts = None
        self.odd = _NONE
        self._pairs = None
        message = tr("Choose a layer of points and its value field.")
        if self.reading.parameters:
            message = tr("Reading the samples…") if self.reading.is_busy else tr("There is nothing to show.")
        for plot in self.plots.plots:
            plot.clear(message)
        self.findings.show_findings(self.bench.state.samples.findings if self.bench.state.samples else ())
        self._follow_selection()

    def _draw(self, charts: Charts) -> None:
        self.charts = charts
        current = charts.current
        for plot, chart in zip(self.plots.plots, charts.charts()):
            plot.show_chart(chart)
        self._follow_selection()
        self.findings.show_findings(current.findings, tr("Looking for odd samples, trend and anisotropy…"))
        failed = partial(self.findings.show_findings, current.findings)
        self.bench.runner.start(
            "advice", tr("Looking for odd samples"), partial(_advice, current), self._advise, failed
        )

    def _advise(self, found: tuple[list[Finding], Integers]) -> None:
        findings, self.odd = found
        self.findings.show_findings(findings)
        self._show_selection()

    def _pick(self, plot: int, ids: Integers, adding: bool) -> None:
        """Selects in the layer the samples behind the items that were picked in a plot."""
        if self.charts is None:
            return
        observations, pairs = self.charts.picked(plot, ids)
        if adding and pairs is not None and self._pairs is not None:
            pairs = np.union1d(pairs, self._pairs)
        self._pairs = pairs
        self._picking = True
        select(self.bench.canvas, self.charts.current.layer_id, self.charts.current.ids[observations], adding)
        self._picking = False
        self._follow_selection(self._pairs)

    def _pick_odd(self) -> None:
        if self.charts:
            select(self.bench.canvas, self.charts.current.layer_id, self.charts.current.ids[self.odd])

    def _follow_selection(self, pairs: Integers | None = None) -> None:
        if self._picking:
            return
        self._pairs = pairs
        self.chosen = selected(self.charts.current.layer_id, self.charts.current.ids) if self.charts else _NONE
        self._show_selection()

    def _show_selection(self) -> None:
        """Shows the selection in the plots, the summary, the buttons and the map."""
        charts = self.charts
        chosen = self.chosen
        left_out = self.reading.left_out
        parts = [tr("{0:,} left out").format(len(left_out))] if left_out else []
        if charts:
            for plot, marks in zip(self.plots.plots, charts.overlays(chosen, self._pairs, self.odd)):
                plot.show_overlay(marks)
            parts.insert(0, counted(len(charts.current.samples), "sample"))
            if len(self.odd):
                parts.append(tr("{0:,} odd").format(len(self.odd)))
            if len(chosen):
                parts.append(tr("{0:,} selected").format(len(chosen)))
        named = [charts.sample(observation) for observation in chosen] if charts and len(chosen) <= 2 else []
        self.summary.setText(". ".join([", ".join(parts), *named]))
        for widget, count in ((self._select_odd, self.odd), (self._show, chosen), (self._leave, chosen)):
            widget.setEnabled(bool(len(count)))
        self._back.setEnabled(bool(left_out))
        self._mark_map()

    def _mark_map(self) -> None:
        """Draws a cross on each sample that is left out, and a line for each picked pair."""
        self.crosses.show_shapes()
        self.pair_lines.show_shapes()
        if not (self.is_active and self.charts):
            return
        current = self.charts.current
        cloud = self.charts.cloud
        if current.left_out and (layer := layer_with(current.layer_id)):
            request = QgsFeatureRequest().setFilterFids(sorted(current.left_out)[:_MOST_CROSSES]).setNoAttributes()
            points = [each.geometry().centroid().asPoint() for each in layer.getFeatures(request) if each.hasGeometry()]
            xy = np.reshape([[point.x(), point.y()] for point in points], (-1, 2))
            self.crosses.show_shapes([Shape("cross", xy, VERMILION, 13)], layer.crs())
        if self._pairs is not None:
            pairs = self._pairs[:: 1 + len(self._pairs) // _MOST_LINES]
            ends = current.samples.xy[np.column_stack([cloud.first[pairs], cloud.second[pairs]])]
            self.pair_lines.show_shapes([Shape("line", pair, VERMILION) for pair in ends], current.provenance.crs)

    def _show_on_map(self) -> None:
        """Moves the map to the selected samples, with a margin so that their neighbours are in sight."""
        canvas = self.bench.canvas
        layer = self.charts and layer_with(self.charts.current.layer_id)
        if not (layer and self.charts):
            return
        node = self.bench.iface.layerTreeView().layerTreeModel().rootGroup().findLayer(layer)
        if node is not None:
            node.setItemVisibilityCheckedParentRecursive(True)
        settings = canvas.mapSettings()
        box = settings.layerExtentToOutputExtent(layer, layer.boundingBoxOfSelected())
        whole = settings.layerExtentToOutputExtent(layer, layer.extent())
        box.grow(0.15 * max(whole.width(), whole.height()))
        canvas.setExtent(box)
        canvas.refresh()
        if len(self.chosen) <= 50:
            canvas.flashFeatureIds(layer, self.charts.current.ids[self.chosen].tolist())

    def _leave_out(self) -> None:
        if self.charts:
            self.reading.leave_out(self.reading.left_out | set(self.charts.current.ids[self.chosen].tolist()))
            self._back.setFocus()


def _advice(current: CurrentSamples, progress: Progress) -> tuple[list[Finding], Integers]:
    """Returns the advice of “Explore the samples”, and the observations that it finds odd."""
    found = explore(current.samples, current.options, progress)
    findings = [*current.findings, *found.residuals.findings, *advice(found, current.provenance.value_unit)]
    return findings, np.flatnonzero(found.flagged)
