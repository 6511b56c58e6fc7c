"""Chooses the next survey's sites, and ranks backups for those that can't be sampled."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from ..core.arrays import Booleans, Floats, Integers
from ..core.findings import Finding, Level, Words, finding, texts
from ..core.progress import SILENT, Progress
from ..core.wording import counted
from ..parallel import SERIAL, Workers
from .annealing import Annealer
from .candidates import Candidates
from .chain import WHOLE_SITES
from .criteria import MeanVariance
from .evaluation import DesignEvaluation, criteria_in, evaluate_design, mean_krigings, whole_criteria
from .fewest import Attempt, fewest_sites
from .layouts import curve_order
from .options import MAX_SITES, Constraints, SearchOptions
from .problem import DesignProblem
from .route import Trip
from .variances import DesignKriging

EFFORT = 0.25
"""The backups' share of the design's own effort. Few of them will be used, and those in place of other sites."""
FEWER_CELLS, CELLS_FOR_A_SITE = 8000, 60
"""A design that isn't judged on every cell is judged on at most the first number, or the second for each site."""


@dataclass(frozen=True, eq=False)
class Design:
    """Sites in an order that visits neighbours in turn, with their criterion on the whole grid.

    `start_criteria` are those of the even coverage that the search set out from. An objective is the mean of the
    properties' criteria, each divided by its `references`: 1 for a lone property, else its criterion at the start.
    Where the design settles limits, it is their sum.
    `backups` are places, in the order of their ranks. `trip` is set once the sites have names and a route.
    """

    annealer: Annealer
    search: SearchOptions
    chosen: Integers
    evaluation: DesignEvaluation
    start_criteria: Floats
    backups: Floats = field(default_factory=lambda: np.zeros((0, 2)))
    trip: Trip | None = None

    @property
    def problem(self) -> DesignProblem:
        return self.annealer.candidates.problem

    @property
    def constraints(self) -> Constraints:
        return self.annealer.candidates.constraints

    @property
    def xy(self) -> Floats:
        return self.annealer.candidates.xy[self.chosen]

    @property
    def kept(self) -> Booleans:
        return self.chosen < self.annealer.candidates.kept

    @cached_property
    def thins_network(self) -> bool:
        """Whether it chooses among given candidates, most of which have been sampled before."""
        xy = self.annealer.candidates.xy
        if self.constraints.candidates is None or len(xy) > MAX_SITES or self.problem.options.settles:
            return False
        return sum(sample is not None for sample in self.problem.previous_samples(xy)) > len(xy) / 2

    @property
    def objective(self) -> float:
        return self.annealer.objective(self.evaluation.criteria)

    @property
    def start_objective(self) -> float:
        return self.annealer.objective(self.start_criteria)

    @property
    def gain(self) -> float:
        """The share by which the objective is below that of evenly spread sites. It is never negative."""
        return 1 - self.objective / self.start_objective if self.start_objective else 0.0

    @property
    def warnings(self) -> tuple[str, ...]:
        return texts(self.findings)

    @property
    def findings(self) -> tuple[Finding, ...]:
        found = (*self.problem.findings, *self.annealer.candidates.findings, *self.evaluation.findings)
        wanted = self.search.backups
        return found if len(self.backups) == wanted else (*found, too_few_backups(len(self.backups), wanted))


def optimize_design(
    problem: DesignProblem,
    search: SearchOptions | None = None,
    constraints: Constraints | None = None,
    *,
    workers: Workers = SERIAL,
    progress: Progress = SILENT,
) -> Design:
    """Anneals to the best sites that it can find: `search.sites` of them, or the fewest that reach `search.target`."""
    search = search or SearchOptions()
    candidates = Candidates.of(problem, constraints or Constraints())
    share = search.backups / (search.backups + 2 * search.sites)
    design = _best_design(candidates, search, workers, progress.part(0, 1 - share))
    backups = choose_backups(design.annealer, design.chosen, search, progress.part(1 - share, 1))
    return replace(design, backups=backups)


def _best_design(candidates: Candidates, search: SearchOptions, workers: Workers, progress: Progress) -> Design:
    """Optimizes the given number of sites, or one number after another until the fewest reach the target."""
    problem = candidates.problem
    first = search.sites if search.target is None else candidates.nearest_feasible(search.sites)
    references: Floats = np.ones(1)
    if problem.options.settles:  # Each criterion is its property's part of one misjudged share.
        references = np.full(len(problem.properties), 1 / len(problem.properties))
    elif len(problem.properties) > 1:
        even = candidates.xy[candidates.even(first, search.seed, progress)]
        references = whole_criteria(problem, even, workers, progress.quiet())
    annealer = Annealer(candidates, references)
    if search.target is None:
        return _design(annealer, search, first, workers, progress)
    designs: dict[int, Design] = {}

    def attempt(count: int, part: Progress) -> Attempt:
        design = designs[count] = _design(annealer, search, count, workers, part)
        return Attempt(count, design.objective, design.start_objective)

    return designs[fewest_sites(attempt, annealer, search, first, progress)]


def _design(annealer: Annealer, search: SearchOptions, count: int, workers: Workers, progress: Progress) -> Design:
    """Optimizes `count` sites, and falls back on the even start if the whole grid shows that to be better."""
    candidates = annealer.candidates
    problem = _as_judged(candidates.problem, search, count)

    def evaluated(design: Integers, part: Progress) -> DesignEvaluation:
        return evaluate_design(problem, candidates.xy[design], workers=workers, progress=part)

    def in_overview(design: Integers) -> Floats:
        return criteria_in(problem, candidates.locations.take(design), annealer.overview, progress)

    even = candidates.even(count, search.seed, progress)
    by_ratio = problem is candidates.problem and _ratio_serves(annealer, count)
    if by_ratio:
        start = in_overview(even)
    else:
        start = whole_criteria(problem, candidates.xy[even], workers, progress.part(0, 0.08))
    chosen = annealer.improve(even, search.effort, search.seed, progress.part(0.08, 0.92))
    final = evaluated(chosen, progress.part(0.92, 1))
    if by_ratio:
        start = final.criteria * (start / in_overview(chosen))
    if annealer.objective(final.criteria) > annealer.objective(start):
        chosen = even
        final = evaluated(even, progress.quiet())
        start = final.criteria
    return Design(annealer, search, chosen[curve_order(candidates.xy[chosen])], final, start)


def _as_judged(problem: DesignProblem, search: SearchOptions, count: int) -> DesignProblem:
    """Thins the cells where the search allows it, members make them dear, and a plain mean of them is wanted."""
    is_plain_mean = not (problem.measure.follows_worst or problem.options.of_area_mean)
    is_plain_mean &= problem.weights is None and not problem.has_stakes
    is_mixture = len(problem.members) > len(problem.properties)
    cells = max(FEWER_CELLS, CELLS_FOR_A_SITE * count)
    if search.every_cell or not (is_plain_mean and is_mixture) or len(problem.sample) <= cells:
        return problem
    thinned = replace(problem, area=problem.area.thinned(cells))
    # Covariates may cover only a little of the area, which would leave too few cells.
    return thinned if sum(len(tile[2]) for tile in thinned.tiles()) > cells / 5 else problem


def _ratio_serves(annealer: Annealer, count: int) -> bool:
    """Tells whether the start's criterion can be had from the final one, by their ratio on the overview's cells.

    Members make the whole grid dear, and a sample of it gives the ratio of two small designs' means very closely.
    """
    problem = annealer.candidates.problem
    is_mean_of_cells = not (problem.measure.follows_worst or problem.options.of_area_mean)
    is_mixture = len(problem.properties) == 1 < len(problem.members)
    return is_mean_of_cells and is_mixture and count <= WHOLE_SITES and len(problem.sample) > 4 * len(annealer.overview)


def choose_backups(annealer: Annealer, design: Integers, search: SearchOptions, progress: Progress) -> Floats:
    """Returns the backups' places, the most useful first: fewer than asked for where the constraints leave no room."""
    own = annealer.candidates
    count = search.backups
    order = np.append(design, np.setdiff1d(own.free, design))
    if not count or len(order) == len(design):
        return np.zeros((0, 2))
    candidates = replace(own, locations=own.locations.take(order), kept=len(design), revisits=own.revisits[order])
    total = min(len(design) + count, len(candidates.packed))
    if total == len(design):
        return np.zeros((0, 2))
    further = Annealer(candidates, annealer.references)
    even = candidates.even(total, search.seed, progress)
    chosen = further.improve(even, EFFORT * min(search.effort, 1), search.seed, progress.part(0, 0.9))
    ranked = np.argsort(-_worth(further, chosen, progress.quiet())[len(design) :], kind="stable")
    return candidates.xy[chosen[len(design) :][ranked]]


def _worth(annealer: Annealer, design: Integers, progress: Progress) -> Floats:
    """Computes how much each site would be missed.

    The maximum would rank only those beside the worst cell, so a mean serves.
    """
    problem = annealer.candidates.problem
    cells = annealer.overview
    sites = annealer.candidates.locations.take(design)
    if problem.options.of_area_mean:
        losses = [kriging.losses(progress) for kriging in mean_krigings(problem, sites, False, progress)]
    else:
        measure = MeanVariance() if problem.measure.follows_worst else problem.measure
        losses = []
        for member, at, points in zip(problem.members, sites.points, cells.locations.points):
            found = DesignKriging(member, at, measure).at(points, cells.weights, progress=progress)
            assert found.without is not None
            losses.append(found.without - measure.total(found.values, cells.weights))
    shares = (problem.shares / annealer.references[:, None]).sum(axis=0)
    return np.asarray(shares @ np.array(losses))


@finding(Level.CAUTION)
def too_few_backups(found: int, wanted: int) -> Words:
    """The constraints leave no room for as many backups as were asked for."""
    return (
        f"There is room for {found:,} of the {counted(wanted, 'backup')} asked for.",
        "Backups keep to the same constraints as the sites. Add `candidates`, exclude less land, or lower "
        "`min_spacing`.",
    )
