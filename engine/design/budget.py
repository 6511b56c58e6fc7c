"""Traces the criterion against the number of sites, for optimized designs and for the usual alternatives."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from enum import Enum

import numpy as np

from ..core.arrays import Floats, Integers
from ..core.errors import SoilMonitorError
from ..core.findings import Finding, Level, Words, finding
from ..core.progress import SILENT, Progress
from ..core.wording import percent
from .annealing import Annealer
from .evaluation import criteria_in
from .fewest import nugget_floor
from .optimize import Design
from .options import MAX_SITES
from .problem import Locations
from .variances import UnknownMean

MULTIPLES = (0.25, 0.5, 0.75, 1, 1.5, 2)
NETWORK_SHARES = (0.1, 0.25, 0.4, 0.55, 0.7, 0.85, 1)
"""The sizes that are tried where a design thins a network, as shares of that."""
QUICK_EFFORT = 0.1
DRAWS = 3


class Layout(Enum):
    OPTIMIZED = "optimized"
    GRID = "square grid"
    RANDOM = "random"
    REVISIT = "revisit the last survey"


@dataclass(frozen=True)
class Budget:
    """The objective that a layout reaches with this many sites. An optimized one has its `chosen` candidates."""

    layout: Layout
    sites: int
    objective: float
    chosen: Integers | None = field(default=None, compare=False)


@dataclass(frozen=True)
class BudgetCurves:
    """Holds each layout's objective at several sizes. `floor` is the objective from the nugget alone."""

    budgets: tuple[Budget, ...]
    floor: float

    def of(self, layout: Layout) -> list[Budget]:
        """Returns one layout's curve, from the fewest sites to the most."""
        return sorted((each for each in self.budgets if each.layout is layout), key=lambda each: each.sites)

    def sites_needed(self, layout: Layout, objective: float) -> int | None:
        """Reads the number of sites off the layout's curve, or returns None if that doesn't cross the objective."""
        curve = self.of(layout)
        for above, below in zip(curve, curve[1:]):
            if above.objective >= objective > below.objective:
                share = (above.objective - objective) / (above.objective - below.objective)
                return round(above.sites * (below.sites / above.sites) ** share)
        return None

    def worth_of_more(self, design: Design) -> list[Finding]:
        """Reports what the largest optimized design gains over this one, if there is room for a larger."""
        largest = self.of(Layout.OPTIMIZED)[-1]
        if largest.sites <= len(design.xy) or not design.objective > 0:
            return []
        if largest.objective >= design.objective:
            return [more_sites_no_gain(largest.sites)]
        gain = 1 - largest.objective / design.objective
        nugget_share = min(self.floor / design.objective, 1)
        return [more_sites_gain(largest.sites, gain, nugget_share)]


def budget_curves(design: Design, progress: Progress = SILENT) -> BudgetCurves:
    """Evaluates each layout at `MULTIPLES` of the design's size, or at `NETWORK_SHARES` of a network that it thins.

    Other sizes are optimized briefly. Grids and random designs keep to the constraints, and are means of draws.
    """
    annealer = design.annealer
    seed = design.search.seed
    size = len(design.chosen)
    candidates = annealer.candidates
    random = np.random.default_rng(seed)
    whole, multiples = (len(candidates.xy), NETWORK_SHARES) if design.thins_network else (size, MULTIPLES)
    # A size just beside the design's own would only show the chance of a brief search.
    wanted = [whole * multiple for multiple in multiples if multiple == 1 or abs(whole * multiple / size - 1) > 0.1]
    counts = sorted({candidates.nearest_feasible(round(each)) for each in wanted} | {size})
    # The curves are judged on a sample of cells. One factor brings them to the design's value on the whole grid.
    factor = design.objective / (_objective(annealer, candidates.locations.take(design.chosen), progress) or 1)
    budgets = [Budget(Layout.OPTIMIZED, size, design.objective, design.chosen)]

    def add(layout: Layout, draws: list[Locations], chosen: Integers | None = None) -> None:
        objectives = [found for sites in draws if (found := _objective(annealer, sites, progress)) is not None]
        if objectives:
            sites = round(float(np.mean([len(each) for each in draws])))
            budgets.append(Budget(layout, sites, factor * float(np.mean(objectives)), chosen))

    for index, count in enumerate(counts):
        part = progress.part(sum(counts[:index]) / sum(counts), sum(counts[: index + 1]) / sum(counts))
        if count != size and (optimized := _quickly_optimized(design, count, part)) is not None:
            add(Layout.OPTIMIZED, [candidates.locations.take(optimized)], optimized)
        draws = range(DRAWS if count <= 500 else 1)
        if not design.thins_network:
            add(Layout.GRID, [candidates.locations.take(_on_grid(annealer, count, random)) for _ in draws])
        add(Layout.RANDOM, [candidates.locations.take(candidates.at_random(count, random)) for _ in draws])
    if not (design.problem.options.settles or design.thins_network):
        add(Layout.REVISIT, [_last_survey(annealer)])
    return BudgetCurves(tuple(budgets), nugget_floor(annealer))


def _objective(annealer: Annealer, sites: Locations, progress: Progress) -> float | None:
    """Evaluates sites on the overview's cells. Returns None if they are none, too many, or can't estimate the mean."""
    if not 0 < len(sites) <= 1.1 * MAX_SITES:
        return None
    try:
        return annealer.objective(criteria_in(annealer.candidates.problem, sites, annealer.overview, progress))
    except UnknownMean:
        return None


def _quickly_optimized(design: Design, count: int, progress: Progress) -> Integers | None:
    try:
        even = design.annealer.candidates.even(count, design.search.seed, progress)
    except SoilMonitorError:  # no room for so many
        return None
    return design.annealer.improve(even, QUICK_EFFORT * min(design.search.effort, 1), design.search.seed, progress)


def _on_grid(annealer: Annealer, count: int, random: np.random.Generator) -> Integers:
    """Takes the kept sites, and for the rest of about `count` the candidate nearest to each node of a square grid."""
    candidates = annealer.candidates
    selection = candidates.spaced_sites()
    if count > candidates.kept:
        nodes = _grid_nodes(annealer, count - candidates.kept, random)
        selection.fill(candidates.kept + candidates.tree.query(nodes)[1])
    return np.array(selection.chosen, dtype=int)


def _grid_nodes(annealer: Annealer, count: int, random: np.random.Generator) -> Floats:
    """Lays a square grid with a random origin over the cells, so that about `count` nodes fall on them."""
    tree = annealer.cell_tree
    cells = tree.data
    step = float(np.median(tree.query(cells[:: len(cells) // 100 + 1], k=2)[0][:, 1])) if len(cells) > 1 else 0.0
    step = step or annealer.candidates.problem.area.grid.cell_width
    spacing = max(step * math.sqrt(len(cells) / count), 1.02 * annealer.candidates.min_spacing)
    origin = cells.min(axis=0) - spacing * random.random(2)
    nodes = origin + spacing * np.unique(np.rint((cells - origin) / spacing), axis=0)
    return np.asarray(nodes[tree.query(nodes, p=np.inf)[0] <= step / 2])


def _last_survey(annealer: Annealer) -> Locations:
    """Returns the last survey's sites, less any that a model can't describe."""
    problem = annealer.candidates.problem
    samples = problem.properties[0].model.samples
    sites = problem.sites(np.unique(samples.xy[samples.survey_rows[-1]], axis=0))
    return sites.take(sites.known)


@finding(Level.NOTE)
def more_sites_gain(sites: int, gain: float, nugget_share: float) -> Words:
    """How much lower the criterion would be with more sites."""
    nugget = (
        f"The nugget, which is variation over very short distances, makes up {percent(nugget_share)} of it, and no "
        "number of sites removes that."
    )
    return f"With {sites:,} sites, the criterion would be {percent(gain)} lower.", nugget if nugget_share > 0 else ""


@finding(Level.NOTE)
def more_sites_no_gain(sites: int) -> Words:
    """A brief search with more sites found no better design."""
    return f"A brief search with {sites:,} sites did no better than this design.", ""
