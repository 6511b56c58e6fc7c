"""Charts every property's change in per cent beside the rows of a table, and its course in time below."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from matplotlib.figure import Figure

from ....engine.core.arrays import Floats
from ....engine.prediction.answer.history import SurveyChange
from ....engine.prediction.estimate import Verdict
from ..answer.tables import mean_series
from ..colours import BLUE, GREY, INK, PALE, VERMILION
from ..plots.figures import picture, tick_label
from ..plots.history import history_figure
from .blocks import CHART_AXIS, Plot
from .results import Property

_MM_PER_INCH, _DOTS_PER_INCH = 25.4, 300
_LOOKS = {Verdict.ROSE: (VERMILION, ">"), Verdict.FELL: (BLUE, "<"), Verdict.UNCLEAR: (GREY, "o")}
_WIDEST = 50.0
"""The scale ends at this many times the baseline, and at that part of it."""
_TICKS = (-50, 100, -90, 900, -80, 400, -75, 300, -20, 25, -95, 200, 50, -10, 10, -5, 5, -2, 2, -1, 1)
"""In per cent, and in the order in which they are given room."""
_MOST_PLOTTED = 9
_TICK_ROOM = 7.5  # mm


def change_chart(changes: Sequence[SurveyChange | None], scaled_to: Sequence[SurveyChange | None]) -> ChangeChart:
    """Prepares a chart of these changes, on a scale that has room for all in `scaled_to`."""
    percents = [change.percent for change in scaled_to if change and change.percent.known]
    ends = _position([0, *(end for percent in percents for end in (percent.low, percent.high))])
    margin = max(float(np.ptp(ends)), 0.02) / 12
    return ChangeChart(changes, (float(ends.min()) - margin, float(ends.max()) + margin))


def course_plot(properties: Sequence[Property]) -> Plot | None:
    """Plots each property's mean against time, side by side. None for one survey, or for many properties."""
    series = [
        replace(mean_series(each.answer), title=each.name, quantity=each.answer.unit, own=None)
        for each in properties
        if sum(survey.mean.known for survey in each.answer.history.surveys) > 1
    ]
    if not 0 < len(series) <= _MOST_PLOTTED:
        return None
    rows = math.ceil(len(series) / (3 if len(series) > 4 else 2))

    def draw(width: float, height: float) -> bytes:
        figure = history_figure(series, width / _MM_PER_INCH, height / _MM_PER_INCH / rows)
        figure.set_dpi(_DOTS_PER_INCH)
        return picture(figure, "").png

    heading = f"The mean in each survey, with {properties[0].answer.level} intervals"
    return Plot(heading, draw, 28 * rows + 8, 55 * rows + 10)


def _position(percent: Sequence[float]) -> Floats:
    """Places per cent on a scale of ratios, on which a halving is as long as a doubling."""
    return np.log(np.clip(1 + np.array(percent, dtype=float) / 100, 1 / _WIDEST, _WIDEST))


class ChangeChart:
    """Draws the changes from the top down, each in a band of its own. `ends` are those of the scale."""

    def __init__(self, changes: Sequence[SurveyChange | None], ends: tuple[float, float]) -> None:
        self._changes = changes
        self._ends = ends

    def __call__(self, width: float, height: float) -> bytes:
        figure = Figure(figsize=(width / _MM_PER_INCH, height / _MM_PER_INCH), dpi=_DOTS_PER_INCH, facecolor="none")
        axes = figure.add_axes((0, CHART_AXIS / height, 1, 1 - CHART_AXIS / height), facecolor="none")
        axes.set(xlim=self._ends, ylim=(len(self._changes) - 0.5, -0.5), yticks=[])
        ticks = self._ticks(width)
        axes.set_xticks(_position(ticks), labels=["+" * (tick > 0) + tick_label(tick) for tick in ticks])
        axes.tick_params(labelsize=6.5, length=2, pad=1.5, color=GREY)
        axes.grid(True, axis="x", color=PALE, linewidth=0.5)
        axes.set_axisbelow(True)
        axes.axvline(0, color=INK, linewidth=0.6)
        for spine in axes.spines.values():
            spine.set_visible(False)
        for row, change in enumerate(self._changes):
            if change and change.percent.known and change.mean.verdict in _LOOKS:
                colour, marker = _LOOKS[change.mean.verdict]
                value, low, high = _position([change.percent.value, change.percent.low, change.percent.high])
                axes.plot([low, high], [row, row], color=colour, linewidth=1.3, solid_capstyle="butt")
                axes.plot(value, row, marker, color=colour, ms=4.5, mfc="white" if marker == "o" else colour)
        return picture(figure, "").png

    def _ticks(self, width: float) -> list[float]:
        """Takes each tick in turn that has room, beside the others and within the chart."""
        low, high = self._ends
        room = _TICK_ROOM / width * (high - low)
        ticks = [0.0]
        for tick, position in zip(_TICKS, _position(_TICKS)):
            if low + room / 2 < position < high - room / 2 and np.abs(_position(ticks) - position).min() > room:
                ticks.append(tick)
        return ticks
