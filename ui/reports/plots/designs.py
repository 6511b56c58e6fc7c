"""Draws a design: its sites over the variance that they leave, and its criterion against their number."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes

from ....engine.core.arrays import Floats
from ....engine.design.budget import BudgetCurves, Layout
from ....engine.design.evaluation import DesignEvaluation
from ....engine.design.optimize import Design
from ....engine.design.problem import DesignProblem
from ..colours import BLUE, GREEN, GREY, INK, ORANGE, SKY, UNCERTAINTY, VERMILION
from ..names.designs import as_judged, headed, of_what, on_support, variance_unit
from .maps import colour_bar, show_outline, show_points, show_raster

_LAYOUTS = {
    Layout.OPTIMIZED: (BLUE, "o"),
    Layout.GRID: (GREEN, "s"),
    Layout.RANDOM: (ORANGE, "^"),
    Layout.REVISIT: (VERMILION, "D"),
}


def draw_variance(axes: Axes, problem: DesignProblem, evaluation: DesignEvaluation) -> None:
    shown = show_raster(axes, evaluation.preview, evaluation.preview_grid.bounds, cmap=UNCERTAINTY)
    model = as_judged(problem)
    label = headed(f"Variance {on_support(problem.options.support)}\n({of_what(model)})", variance_unit(model))
    colour_bar(shown, axes, "Chance of being misjudged" if problem.options.settles else label)
    draw_area(axes, problem)


def draw_area(axes: Axes, problem: DesignProblem) -> None:
    """Outlines the study area, and fits the axes around it."""
    if problem.area.polygon is not None:
        show_outline(axes, problem.area.polygon)
    left, bottom, right, top = problem.area.footprint.bounds
    margin = 0.03 * max(right - left, top - bottom)
    axes.set(xlim=(left - margin, right + margin), ylim=(bottom - margin, top + margin))


def draw_sites(
    axes: Axes, problem: DesignProblem, xy: Floats, kept: Floats | None = None, over_last: bool = True
) -> None:
    """Draws the new and the revisited sites, `over_last` survey's. `kept` are those of `xy` that the user fixed."""
    samples = problem.properties[0].model.samples
    last = samples.xy[samples.survey_rows[-1]]
    if over_last and 0 < len(last) <= 2000 and problem.properties[0].survey.uses_earlier:
        axes.plot(*last.T, "+", color=INK, alpha=0.5, markersize=4, markeredgewidth=0.7, label="Last survey")
    revisit = np.array([sample is not None for sample in problem.previous_ids(xy)])
    size = float(np.clip(5000 / len(xy), 1.5, 28))
    for chosen, colour, marker, label in ((~revisit, "white", "o", "New site"), (revisit, SKY, "s", "Revisit")):
        if chosen.any():
            show_points(
                axes, xy[chosen], facecolors=colour, marker=marker, s=size, linewidths=size**0.5 / 7, label=label
            )
    if kept is not None and len(kept):
        axes.plot(*kept.T, ".", color=INK, markersize=size**0.5 * 0.7, zorder=4, label="Kept")


def draw_dropped(axes: Axes, design: Design) -> None:
    """Draws the sites of a thinned network that can go."""
    xy = np.delete(design.annealer.candidates.xy, design.chosen, axis=0)
    if len(xy):
        axes.plot(*xy.T, "x", color=INK, markersize=4, markeredgewidth=0.8, label="Can go")


def draw_trip(axes: Axes, design: Design) -> None:
    """Draws the route, under the sites, and the backups."""
    size = float(np.clip(5000 / (len(design.xy) + len(design.backups)), 1.5, 28))
    if design.trip is not None and len(design.xy) > 1:
        way = design.xy[design.trip.route.order]
        axes.plot(*way.T, color=INK, alpha=0.6, linewidth=min(size**0.5 / 6, 0.7), zorder=1.5, label="Route")
        axes.plot(*way[0], "o", markersize=11, markerfacecolor="none", color=INK, label="First site")
    if len(design.backups):
        look = {"facecolors": ORANGE, "marker": "X", "s": size, "linewidths": size**0.5 / 10}
        show_points(axes, design.backups, label="Backup", **look)


def draw_budgets(axes: Axes, curves: BudgetCurves, sites: int, objective: float, target: float | None) -> None:
    """Plots each layout's criterion against its number of sites, and marks this design and any target."""
    for layout, (colour, marker) in _LAYOUTS.items():
        if curve := curves.of(layout):
            points = [each.sites for each in curve], [each.objective for each in curve]
            line = "-" if len(curve) > 1 else "none"
            axes.plot(
                *points, color=colour, marker=marker, markersize=5, linestyle=line, label=layout.value.capitalize()
            )
    axes.plot(sites, objective, "o", markersize=12, markerfacecolor="none", color=INK, label="This design")
    if target is not None:
        axes.axhline(target, color=INK, linestyle="--", linewidth=0.9, label="Target")
    _frame(axes, curves)


def _frame(axes: Axes, curves: BudgetCurves) -> None:
    """Fits the axes to the optimized curve, which a very small random design or a distant nugget would flatten."""
    optimized = curves.of(Layout.OPTIMIZED)
    low, high = axes.get_ylim()
    if len(optimized) > 2:
        lowest = min(each.objective for each in curves.budgets)
        span = optimized[0].objective - lowest
        rivals = [min(each.objective for each in curves.of(layout)) for layout in Layout if curves.of(layout)]
        top = max(optimized[0].objective + span, max(rivals) + 0.1 * span)
        low, high = (lowest - 0.08 * (top - lowest), top) if lowest < top < high else (low, high)
    if curves.floor > max(low - (high - low) / 2, 0):
        axes.axhline(curves.floor, color=GREY, linestyle=":", label="Nugget: out of reach")
        low = min(low, curves.floor - 0.05 * (high - low))
    axes.set_ylim(low, high)
    if max(each.sites for each in curves.budgets) > 1.5 * optimized[-1].sites:
        axes.set_xscale("log")
    else:
        axes.set_xlim(left=0)


def map_height(problem: DesignProblem, width: float) -> float:
    """Chooses the height in inches for a map of the area that may be this wide."""
    left, bottom, right, top = problem.area.footprint.bounds
    return float(np.clip(width * (top - bottom) / (right - left) + 1.1, 3, 6.4))
