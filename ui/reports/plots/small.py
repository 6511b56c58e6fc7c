"""Draws one site's results as a small SVG. Thousands of these take less time than a few figures of matplotlib's."""

from __future__ import annotations

import math
from collections.abc import Callable
from html import escape

import numpy as np

from ....engine.core.arrays import Floats
from ....engine.core.wording import round_label
from ....engine.data.censoring import ABOVE, BELOW, MEASURED
from ....engine.prediction.estimate import Verdict
from ....engine.trends.series import SiteTrend
from ..colours import BLUE, GREY, VERMILION

_WIDTH, _HEIGHT = 210, 112
_LEFT, _RIGHT, _TOP, _BOTTOM = 50, 203, 7, 92
_WIDE_RANGE = 30  # times
_TREND_COLOURS = {Verdict.ROSE: VERMILION, Verdict.FELL: BLUE}
_MARKS = {MEASURED: ("dots", "h.1"), BELOW: ("open", "l-3-5h6z"), ABOVE: ("open", "l-3 5h6z")}


def site_plot(site: SiteTrend, limit: float | None) -> str:
    """Draws the results against time, with the trend and any limit. A non-detect points down from its own limit."""
    shown = np.append(site.values, [] if limit is None or not _is_near(site.values, limit) else limit)
    is_log = bool(shown.min() > 0 and shown.max() > _WIDE_RANGE * shown.min())
    low, high = _round_ends(float(shown.min()), float(shown.max()), is_log)
    first = math.floor(site.times[0])
    last = max(math.ceil(site.times[-1]), first + 1)
    scale: Callable[[Floats], Floats] = np.log if is_log else np.asarray
    ends = scale(np.array([low, high]))

    def x_of(times: Floats) -> Floats:
        return _LEFT + (times - first) / (last - first) * (_RIGHT - _LEFT)

    def y_of(values: Floats) -> Floats:
        return _BOTTOM - (scale(values) - ends[0]) / (ends[1] - ends[0]) * (_BOTTOM - _TOP)

    parts = [f'<path class="axes" d="M{_LEFT - 4} {_TOP}V{_BOTTOM + 4}H{_RIGHT}"/>']
    if len(shown) > len(site.values):
        parts.append(f'<path class="limit" d="M{_LEFT - 4} {y_of(shown[-1:])[0]:.0f}H{_RIGHT}"/>')
    times, trend = _trend(site, is_log)
    inside = (trend >= low) & (trend <= high)
    if inside.sum() > 1:
        line = _path("L", x_of(times[inside]), y_of(trend[inside]))[1:]
        parts.append(f'<path class="trend" stroke="{_TREND_COLOURS.get(site.verdict, GREY)}" d="M{line}"/>')
    for side, (look, shape) in _MARKS.items():
        if np.any(own := site.censoring == side):
            marks = _path("M", x_of(site.times[own]), y_of(site.values[own]) - 2 * side, shape)
            parts.append(f'<path class="{look}" d="{marks}"/>')
    labels = [(_LEFT - 7, _TOP + 3, high), (_LEFT - 7, _BOTTOM + 3, low)]
    parts += [f'<text x="{x}" y="{y}">{_short(value)}</text>' for x, y, value in labels]
    parts += [f'<text x="{x}" y="{_HEIGHT - 3}">{year}</text>' for x, year in ((_LEFT + 14, first), (_RIGHT, last))]
    parts += [f'<text x="{_LEFT - 7}" y="{(_TOP + _BOTTOM) // 2 + 3}">log</text>'] * is_log
    return f'<svg viewBox="0 0 {_WIDTH} {_HEIGHT}" role="img" aria-label="{escape(site.name)}">{"".join(parts)}</svg>'


def _is_near(values: Floats, limit: float) -> bool:
    """Tells whether a limit can be drawn without flattening the results."""
    reach = 3 * float(np.ptp(values))
    return bool(values.min() - reach <= limit <= values.max() + reach)


def _round_ends(low: float, high: float, is_log: bool) -> tuple[float, float]:
    """Widens a range to round numbers."""
    if is_log:
        return _on_step(low, low, math.floor), _on_step(high, high, math.ceil)
    margin = 0 if high > low else abs(high) / 2 or 1
    span = (high - low + 2 * margin) / 5
    return _on_step(low - margin, span, math.floor), _on_step(high + margin, span, math.ceil)


def _on_step(value: float, size: float, rounded: Callable[[float], int]) -> float:
    """Rounds a value to a multiple of the power of ten next below `size`."""
    step = 10.0 ** math.floor(math.log10(size))
    return rounded(round(value / step, 9)) * step


def _short(value: float) -> str:
    label = round_label(value)
    return label if len(label) <= 7 else f"{value:.2g}".replace("e+0", "e").replace("-", "−")


def _trend(site: SiteTrend, is_log: bool) -> tuple[Floats, Floats]:
    """Gives times along the trend and its values there. It has as many results above it as below."""
    times = np.linspace(site.times[0], site.times[-1], 25)
    if site.verdict == Verdict.UNJUDGED:
        return times, np.full(len(times), np.nan)
    values = np.where(site.censoring == BELOW, site.values / 2, site.values)
    if is_log and math.isfinite(site.percent.value):
        slope = math.log1p(site.percent.value / 100)
        start = np.median(np.log(values) - slope * (site.times - times[0]))
        return times, np.exp(start + slope * (times - times[0]))
    start = np.median(values - site.slope.value * (site.times - times[0]))
    return times, start + site.slope.value * (times - times[0])


def _path(command: str, x: Floats, y: Floats, shape: str = "") -> str:
    digits = 1 if command == "L" else 0
    return "".join(f"{command}{a:.{digits}f} {b:.{digits}f}{shape}" for a, b in zip(x.tolist(), y.tolist()))
