"""Plots each survey's mean, or share beyond a limit, against time."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ....engine.core.arrays import Floats
from ....engine.core.wording import confidence_level
from ..colours import BLUE, GREY, INK, VERMILION
from ..names.values import shortened
from .figures import WIDTH, legend, panels

_LONGEST_LABEL = 14
_MOST_AS_BARS = 16
_FEWEST_YEARS = 3
_WIDE_RANGE = 10  # times
_CHARACTER_INCHES = 0.08
_NARROW_KEY: dict[str, Any] = {"fontsize": 7.5, "columnspacing": 0.9, "handletextpad": 0.3, "markerscale": 0.8}


@dataclass(frozen=True, eq=False)
class TimeSeries:
    """A value with its interval for each survey. Without `times`, the surveys are evenly spaced.

    `quantity` labels the axis, with its unit. `own` is what the samples give without a model, and NaN where a survey
    has none. `out_of_line` holds the positions of surveys to mark, and `rate` is the slope of a line to draw.
    With `percent`, a curve of so many per cent a year is drawn in its place.
    """

    quantity: str
    labels: Sequence[str]
    times: Sequence[float] | None
    values: Floats
    low: Floats
    high: Floats
    confidence: float = 0.95
    own: Floats | None = None
    out_of_line: Sequence[int] = ()
    rate: float | None = None
    title: str = ""
    percent: float | None = None


def history_figure(series: Sequence[TimeSeries], width: float = WIDTH, height: float = 3.2) -> Figure:
    """Draws a panel for each series. Sizes are in inches. Each mark has its own shape, so the plot needs no colour."""
    figure, all_axes = panels(len(series), 3 if len(series) > 4 else 2, height)
    figure.set_figwidth(width)
    columns = all_axes[0].get_subplotspec().get_geometry()[1]  # type: ignore[union-attr]
    for axes, one in zip(all_axes, series):
        _draw(axes, one, width / columns - 0.8, f", {confidence_level(one.confidence)} interval" * (width >= WIDTH))
    fullest = max(all_axes, key=lambda axes: len(axes.lines))
    legend(fullest, below=True, **({} if width >= WIDTH else _NARROW_KEY))
    return figure


def _draw(axes: Axes, series: TimeSeries, inches: float, interval: str) -> None:
    """Draws one series on axes that are `inches` wide. `interval` is added to the estimate's label in the key."""
    x = np.arange(len(series.labels), dtype=float) if series.times is None else np.array(series.times, dtype=float)
    values = np.asarray(series.values, dtype=float)
    span = float(np.ptp(x)) or 1.0
    is_long = len(x) > _MOST_AS_BARS
    if series.times is not None and len(x) > 2:
        _draw_trend(axes, series, x, values)
    size = 5 if not is_long else float(np.clip(50 * inches / len(x), 2, 4))
    axes.vlines(x, series.low, series.high, color=BLUE, linewidth=0.3 * size, alpha=0.55 if is_long else 1)
    axes.plot(x, values, "o", color=BLUE, ms=size, label=f"Estimate{interval}")
    if series.own is not None and np.isfinite(series.own).any():
        beside = 0 if is_long else 0.025 * span
        axes.plot(x + beside, series.own, "x", color=INK, ms=size, mew=size / 5, label="Samples alone")
    _scale_to_values(axes, series, is_long)
    if odd := list(series.out_of_line):
        axes.plot(x[odd], values[odd], "s", mfc="none", mec=VERMILION, mew=1.3, ms=12, label="Out of line")
    margin = 0.03 if is_long else 0.08
    axes.set_xlim(x.min() - margin * span, x.max() + margin * span)
    if is_long and series.times is not None and span > _FEWEST_YEARS:
        axes.xaxis.set_major_locator(MaxNLocator(max(int(inches / 0.5), 2), integer=True, steps=[1, 2, 5, 10]))
    else:
        _label_surveys(axes, x, [shortened(label, _LONGEST_LABEL) for label in series.labels], inches / (1.16 * span))
    room = int((axes.figure.get_figheight() / axes.get_subplotspec().get_geometry()[0] - 0.5) / 0.07)  # type: ignore[union-attr]
    axes.set_ylabel(shortened(series.quantity, room), fontsize=9)
    axes.set_title(shortened(series.title, int(inches / _CHARACTER_INCHES)), fontsize=10)


def _draw_trend(axes: Axes, series: TimeSeries, x: Floats, values: Floats) -> None:
    """Draws the trend through the surveys that have a value."""
    kept = np.isfinite(values)
    if kept.sum() < 2:
        return
    if series.percent is not None:
        kept[list(series.out_of_line)] = False
        slope = np.log1p(series.percent / 100)
        times = np.linspace(x[kept].min(), x[kept].max(), 50)
        start = np.median(np.log(values[kept]) - slope * (x[kept] - times[0]))
        axes.plot(times, np.exp(start + slope * (times - times[0])), "--", color=GREY, lw=1.2, label="Trend")
    elif series.rate is not None:
        ends = np.array([x[kept].min(), x[kept].max()])
        line = values[kept].mean() + series.rate * (ends - x[kept].mean())
        axes.plot(ends, line, "--", color=GREY, lw=1.2, label="Trend")


def _scale_to_values(axes: Axes, series: TimeSeries, is_long: bool) -> None:
    """Takes a scale of equal ratios where a trend in per cent spans a wide range.

    In a long record, a thin survey's interval may run off the plot, so that it doesn't flatten all the others.
    """
    axes.margins(y=0.12)
    values = np.asarray(series.values, dtype=float)
    if not np.isfinite(values).any():
        return
    own = np.empty(0) if series.own is None else series.own
    if series.percent is not None and np.nanmax(values) > _WIDE_RANGE * np.nanmin(values) > 0:
        axes.set_yscale("log")
        shown = np.append(values, own)
        axes.set_ylim(np.nanmin(values) / 3, max(3 * np.nanmax(values), 1.3 * np.nanquantile(shown, 0.98)))
    elif is_long:
        low = min(np.nanmin(values), np.nanquantile(np.append(series.low, own), 0.05))
        high = max(np.nanmax(values), np.nanquantile(np.append(series.high, own), 0.95))
        if high > low:
            axes.set_ylim(low - (high - low) / 10, high + (high - low) / 10)


def _label_surveys(axes: Axes, x: Floats, labels: Sequence[str], inches_per_unit: float) -> None:
    """Labels as many surveys as have room. The labels are slanted only where that shows far more."""

    def spaced(inches: float) -> list[int]:
        kept: list[int] = []
        for survey in np.argsort(x):
            if not kept or (x[survey] - x[kept[-1]]) * inches_per_unit >= inches:
                kept.append(survey)
        return kept

    level = spaced(_CHARACTER_INCHES * (max(map(len, labels)) + 0.5))
    close = spaced(0.16)
    slanted = len(level) < 0.7 * len(close)
    kept = close if slanted else level
    look: dict[str, Any] = {"rotation": 50, "ha": "right", "rotation_mode": "anchor"} if slanted else {}
    axes.set_xticks(x[kept], labels=[labels[survey] for survey in kept], **look)
