"""Anneals a design in space: one site moves at a time, and worse designs are accepted less and less often."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial import cKDTree

from ..core.arrays import Floats, Integers
from ..core.progress import Progress
from .candidates import Candidates
from .chain import WHOLE_SITES, Chain, Subproblem, sample_cells, subproblems
from .earlier import EarlierSurveys, nearest
from .estimable import TermBasis, information
from .evaluation import variances_in
from .layouts import curve_order
from .meansearch import MeanSearch, better_start
from .moves import MovingSystem
from .problem import WeightedCells

STAGES = 18
MOVES_PER_SITE = 400
SHORT_SEARCH = 100
"""Moves for each site, below which a design soon gets worse."""
CELLS_PER_SITE = 16
SEARCH_OBSERVATIONS = 800
"""The most earlier observations that a subproblem is conditioned on."""
SHARED_OBSERVATIONS = 250
"""The same for each of a mixture's members, which draw their own. It never falls under twice the last survey's."""
TEMPERATURES = (0.4, 0.02)
"""The first and last temperature, as shares of the typical effect of a move."""
MEAN_TEMPERATURES = (0.05, 0.01)
"""For the mean change, where more heat would only undo a start at the last survey's sites."""


@dataclass(frozen=True, eq=False)
class Annealer:
    """Searches among the candidates. `references` puts the properties' criteria on one scale."""

    candidates: Candidates
    references: Floats

    def objective(self, criteria: Floats) -> float:
        """Averages the properties' criteria, each divided by its reference."""
        return float(np.mean(criteria / self.references))

    def improve(self, start: Integers, effort: float, seed: int, progress: Progress) -> Integers:
        """Anneals from the design `start`, in stages of falling temperature, and returns the design that it reaches."""
        design = start.copy()
        random = np.random.default_rng(seed)
        free = len(design) - self.candidates.kept
        if not free or len(design) == len(self.candidates.xy):
            return design
        # A small design is cheap to search thoroughly, and a large one averages out the flaws of a shorter search.
        moves_per_site = effort * MOVES_PER_SITE * (100 / max(free, 10)) ** 0.3
        # Members make a move dearer, and differ among themselves by far more than the rest of a search gains.
        members = max(len(each.members) for each in self.candidates.problem.properties)
        moves_per_site = min(moves_per_site / math.sqrt(members), max(moves_per_site / members, SHORT_SEARCH))
        stages = max(round(STAGES * min(moves_per_site / MOVES_PER_SITE, 1) ** 0.5), 4)
        worst = _WorstCells(self, stages)
        means = None
        hot, cold = TEMPERATURES
        if self.candidates.problem.options.of_area_mean:
            design = better_start(self.candidates, self.references, design, seed, progress)
            means = MeanSearch(self.candidates, design, progress)
            hot, cold = MEAN_TEMPERATURES
        for stage in range(stages):
            done = stage / (stages - 1)
            step = progress.part(stage / stages, (stage + 1) / stages)
            if self._follows_worst:
                cells = worst.sample(design, stage, random, step)
            else:
                cells = self._sample(design, done, random)
            relative_temperature = hot * (cold / hot) ** done
            moved = 0
            for subproblem in subproblems(self.candidates, design, cells, random):
                chain = self.chain(design, subproblem, done, random, means)
                part = step.part(moved / free, (moved + subproblem.movable) / free)
                chain.run(math.ceil(moves_per_site * subproblem.movable / stages), relative_temperature, part)
                moved += subproblem.movable
                if means:
                    means.hold_weights(subproblem)
        return worst.best(design, progress) if self._follows_worst else design

    def chain(
        self,
        design: Integers,
        subproblem: Subproblem,
        done: float,
        random: np.random.Generator,
        means: MeanSearch | None = None,
    ) -> Chain:
        """Builds the subproblem's kriging systems from scratch, which also clears the rounding errors of past moves."""
        candidates = self.candidates
        systems = []
        weights = []
        conditioned = []
        inside = candidates.locations.take(design[subproblem.sites])
        outside = candidates.locations.take(np.delete(design, subproblem.sites))
        views = self._views(len(subproblem.cells))
        for index, (member, view) in enumerate(zip(candidates.problem.members, views)):
            chosen = member.thinned(inside.xy, subproblem.cells.locations.xy, self._observations(member), random)
            basis = self._bases[index]
            far = outside.points[index]
            survey = member.survey
            conditioned.append(survey.model.samples.xy[chosen])
            if means:
                systems.append(means.system(index, design, subproblem, chosen, basis))
                weights.append(np.ones(1))
                continue
            prior = information(far.terms @ basis, survey.variance(far) + survey.error) + survey.shrinkage(basis)
            sites = inside.points[index]
            cells = subproblem.cells.locations.points[index].take(view)
            systems.append(MovingSystem(member.given(chosen), sites, cells, basis, prior))
            own = subproblem.cells.weights[view]
            weights.append(own / candidates.problem.measure.join.reduce(own))
        # Only a revisit to an observation that the systems know of shows its worth.
        revisits = subproblem.places[candidates.revisits[subproblem.places]]
        revisits = revisits[np.isin(candidates.xy[revisits] @ (1, 1j), np.vstack(conditioned) @ (1, 1j))]
        properties = zip(self.references, candidates.problem.properties)
        references = np.concatenate([reference / each.shares for reference, each in properties])
        return Chain(candidates, design, subproblem, revisits, systems, weights, references, done, random)

    def _observations(self, member: EarlierSurveys) -> int:
        """Chooses how many earlier observations a member's search sees. Older surveys add little to a map's design."""
        model = member.survey.model
        if model.member is None or self.candidates.problem.options.of_area_mean:
            return SEARCH_OBSERVATIONS
        return min(max(SHARED_OBSERVATIONS, 2 * int(model.samples.counts[-1])), SEARCH_OBSERVATIONS)

    def _views(self, cells: int) -> list[slice]:
        """Picks the cells that each member is judged on. For a mean, a property's members take them in turn."""
        counts = [len(each.members) for each in self.candidates.problem.properties]
        steps = [1 if self._follows_worst or cells < 100 * count else count for count in counts]
        return [slice(member % step, None, step) for count, step in zip(counts, steps) for member in range(count)]

    @property
    def _follows_worst(self) -> bool:
        return self.candidates.problem.measure.follows_worst

    @cached_property
    def cells(self) -> WeightedCells:
        """The problem's sample of cells, in order along a Hilbert curve."""
        sample = self.candidates.problem.sample
        return sample.take(curve_order(sample.locations.xy))

    @cached_property
    def _bases(self) -> list[Floats]:
        """Gives for each member the well-conditioned combinations of the mean's terms."""
        pairs = zip(self.cells.locations.points, self.candidates.locations.points)
        return [TermBasis.of(np.vstack([cells.terms, places.terms])).seen for cells, places in pairs]

    @cached_property
    def neighbours(self) -> Integers:
        """Each cell and those around it."""
        return nearest(self.cell_tree, self.cells.locations.xy, 9)

    @cached_property
    def cell_tree(self) -> cKDTree:
        return cKDTree(self.cells.locations.xy)

    @cached_property
    def overview(self) -> WeightedCells:
        """Enough cells to compare designs by. A maximum needs more than a mean does."""
        if self.candidates.problem.has_stakes and not self._follows_worst:
            return self._drawn(self._importance, 5000, np.random.default_rng(0))
        return self.cells.take(slice(None, None, len(self.cells) // (60_000 if self._follows_worst else 5000) + 1))

    @cached_property
    def _importance(self) -> Floats:
        return self.candidates.problem.importance(self.cells)

    def _sample(self, design: Integers, done: float, random: np.random.Generator) -> WeightedCells:
        """Draws a stage's cells: afresh, lest sites settle on them, and more densely where sites are dense."""
        owners = cKDTree(self.candidates.xy[design]).query(self.cells.locations.xy)[1]
        importance = 1 / np.bincount(owners)[owners] + 0.3 * len(design) / len(owners)
        return self._drawn(importance * self._importance, cell_count(len(design), done), random)

    def _drawn(self, importance: Floats, count: int, random: np.random.Generator) -> WeightedCells:
        """Draws cells by their importance, with weights that make them stand for all."""
        drawn, chance = sample_cells(self.cells, importance, count, random)
        return WeightedCells(self.cells.locations.take(drawn), self.cells.weights[drawn] / chance)


def cell_count(sites: int, done: float) -> int:
    """Chooses how many cells a stage sees. The last stages, which settle each site's place, look more closely."""
    return max(CELLS_PER_SITE * sites, 1500) * (3 if done > 0.85 and sites <= WHOLE_SITES else 1)


class _WorstCells:
    """Serves the maximum: it looks at every cell now and then, watches the worst, and remembers the best design."""

    def __init__(self, annealer: Annealer, stages: int) -> None:
        self._annealer = annealer
        self._stages = stages
        self._importance = np.ones(len(annealer.cells))
        self._watched = np.zeros(len(annealer.cells))
        self._best: tuple[float, Integers] | None = None

    def sample(self, design: Integers, stage: int, random: np.random.Generator, progress: Progress) -> WeightedCells:
        """Draws a stage's cells: the watched ones, and a sample that favours high variances."""
        if stage % 3 == 0 or stage >= self._stages - 3:
            self._look(design, progress)
        cells = self._annealer.cells
        count = cell_count(len(design), 0)
        watched = np.argsort(-self._watched, kind="stable")[: min(int(np.count_nonzero(self._watched)), count // 2)]
        return cells.take(np.union1d(watched, sample_cells(cells, self._importance, count, random)[0]))

    def best(self, design: Integers, progress: Progress) -> Integers:
        """Returns the best of this design and those looked at before."""
        self._look(design, progress)
        assert self._best is not None
        return self._best[1]

    def _look(self, design: Integers, progress: Progress) -> None:
        """Kriges every cell, keeps the design if it is the best so far, and watches the peaks of its variance."""
        annealer = self._annealer
        candidates = annealer.candidates
        cells = annealer.cells
        variances = variances_in(candidates.problem, candidates.locations.take(design), cells, progress)
        weighted = np.array(variances) * cells.weights
        score = annealer.objective(candidates.problem.shares @ weighted.max(axis=1))
        if self._best is None or score < self._best[0]:
            self._best = score, design.copy()
        nearness = (weighted / weighted.max(axis=1, keepdims=True)).max(axis=0)
        self._importance = nearness**8 / np.mean(nearness**8) + 0.5
        self._watched *= 0.98
        peaks = _peaks(nearness, annealer.neighbours)
        self._watched[peaks] = nearness[peaks]


def _peaks(values: Floats, neighbours: Integers) -> Integers:
    """Finds the cells whose value no neighbour exceeds."""
    return np.flatnonzero(values >= values[neighbours].max(axis=1))
