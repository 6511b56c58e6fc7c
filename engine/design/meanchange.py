"""Kriges the area's mean change from the earlier surveys and a design's sites.

Every observation bears on a mean, so a search can't ignore those outside its subproblem, as it does for a map. It holds
their weights instead, and the subproblem predicts what they leave of the mean. Each step then lowers the true variance.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..core.arrays import Floats, Integers
from ..core.progress import SILENT, Progress
from ..model.covariance import ScaledPlaces
from ..parallel.local import cancellable
from ..solvers.potential import Potential, lattice_around
from ..space.grid import Grid
from .criteria import MeanVariance
from .earlier import ConditionalCovariance, ConditionedPoints, EarlierSurveys
from .nextsurvey import ModelPoints, NextSurvey, Variable
from .variances import EXACT_LIMIT, DesignKriging

MOST_EARLIER = 5000
_SPARE = 1500
"""A large design is given at least this many more earlier observations than it has sites, up to `MOST_EARLIER`."""
EXACT_CELLS = 20_000
SEARCH_CELLS = 1000
"""With more cells than these, a result and a search take the potential from a cubic spline."""
_MOST_NODES = 4_000_000
_RIM = 12
"""The spline has so many nodes around the cells, and is trusted only in the inner half of them."""


class AreaMean:
    """The weighted mean change over the area's cells, as one variable whose covariance with any place is known."""

    def __init__(self, survey: NextSurvey, cells: ModelPoints, weights: Floats, grid: Grid) -> None:
        """Takes `cells` that are centres in `grid`, and `weights` that sum to 1, or else to the mean slope dy/dz."""
        self.survey = survey
        self.cells = cells
        self.weights = weights
        self.terms = weights @ cells.terms
        self._lattice = lattice_around(grid, cells.xy, _RIM)
        self._changes = cells.in_survey(Variable.CHANGE)
        correlations = [part.correlation for part in survey.covariance.structures]
        self._summed = Potential(correlations, cells.xy, (weights * np.array(self._changes.scales[:-1]))[..., None])
        self._variance: float | None = None

    def variance(self, progress: Progress) -> float:
        """Computes its variance before any sampling."""
        if self._variance is None:
            self._variance = float(self.weights @ self.covariance(self._changes, False, progress))
        return self._variance

    def covariance(self, places: ScaledPlaces, exact: bool, progress: Progress = SILENT) -> Floats:
        """Computes its covariance with each of the places: `exact`, or else as closely as a search needs."""
        by_spline = len(self.cells) > (EXACT_CELLS if exact else SEARCH_CELLS) and self._lattice.size <= _MOST_NODES
        sums = (self._spline if by_spline else self._summed).at(places.xy, progress)[..., 0]
        structures = zip(self.survey.covariance.structures, places.scales, sums)
        return np.sum([g * part.sills[places.survey, Variable.CHANGE] * own for part, g, own in structures], axis=0)

    @cached_property
    def _spline(self) -> Potential:
        return self._summed.tabulated(self._lattice, order=3, margin=_RIM / 2)


@dataclass(frozen=True, eq=False)
class HeldWeights:
    """The weight of each earlier observation and each of a design's sites in the prediction of the mean change."""

    earlier: Floats
    sites: Floats


class MeanTarget:
    """The mean change, less any observations whose weights are `held`, once some earlier ones are known.

    It is a `moves.Targets` of one.
    """

    def __init__(
        self,
        area: AreaMean,
        earlier: EarlierSurveys,
        conditional: ConditionalCovariance,
        held: tuple[HeldWeights, ModelPoints] | None = None,
        exact: bool = False,
        progress: Progress = SILENT,
    ) -> None:
        """Conditions the target.

        With `held` weights, which come with the design's sites, `variance` lacks a constant.
        """
        self._area = area
        self._conditional = conditional
        self._exact = exact
        self._progress = progress
        self._held: list[tuple[ScaledPlaces, Floats]] = []
        self.terms = area.terms[None]
        self._loadings = np.zeros(0)
        self.variance = np.array([0.0 if held else area.variance(progress)])
        if held:
            weights, sites = held
            rows = np.flatnonzero(weights.sites)
            self._held.append((sites.take(rows).in_survey(area.survey.observed), weights.sites[rows]))
            self.terms = self.terms - weights.sites @ sites.terms
        if conditional.kriging is None:
            return
        terms = np.zeros(earlier.terms.shape[1])
        terms[-len(area.terms) :] = -area.terms
        if held:
            rows = np.flatnonzero(weights.earlier)
            surveys = area.survey.model.samples.survey[rows]
            self._held.append((earlier.points.take(rows).in_survey(surveys), weights.earlier[rows]))
            terms -= weights.earlier[rows] @ earlier.terms[rows]
        cross = self._prior(conditional.observations.in_survey(conditional.surveys))
        self._loadings = np.hstack(conditional.kriging.project(cross[None], terms[None]))[0]
        self.variance += conditional.signs @ self._loadings**2

    def covariance(self, sites: ConditionedPoints) -> Floats:
        """Computes the target's covariance with each site, given the known earlier observations."""
        covariance = self._prior(sites.points.in_survey(sites.variable))
        if len(self._loadings):
            covariance += sites.loadings @ (self._conditional.signs * self._loadings)
        return covariance[:, None]

    def earlier_weights(self, sites: ConditionedPoints, weights: Floats) -> Floats:
        """Computes the kriging weights of the known earlier observations, when the sites have these `weights`."""
        kriging = self._conditional.kriging
        if kriging is None:
            return np.zeros(0)
        explained, unknown = np.split(self._loadings - weights @ sites.loadings, [len(kriging.factor)])
        return kriging.weights(explained, unknown)

    def _prior(self, places: ScaledPlaces) -> Floats:
        """Computes the target's covariance with each place, before any conditioning."""
        covariance = self._area.covariance(places, self._exact, self._progress)
        for others, weights in self._held:
            covariance -= self._area.survey.between(places, others, nugget=True) @ weights
        return covariance


class MeanKriging:
    """Kriges the mean change from all the sites and the earlier observations.

    Where those are too many it uses some of them, and the variance is then an upper bound.
    """

    def __init__(
        self, area: AreaMean, earlier: EarlierSurveys, sites: ModelPoints, exact: bool, progress: Progress
    ) -> None:
        """Solves the system. `exact` is for a result and not a search, as in `AreaMean.covariance`."""
        design = DesignKriging(earlier, sites, MeanVariance())
        design.check_mean(area.cells)
        limit = min(max(EXACT_LIMIT - len(sites), len(sites) + _SPARE), MOST_EARLIER)
        self._count = len(earlier)
        self.observations = _chosen(earlier, sites.xy, area.cells.xy, limit)
        progress.check()
        conditional = earlier.given(self.observations, alone=True)
        progress.check()
        self._system = system = design.system_given(conditional, np.arange(len(sites)))
        self._target = target = MeanTarget(area, earlier, conditional, exact=exact, progress=progress)
        self._projected = system.kriging.project(target.covariance(system.sites).T, target.terms @ design.basis.seen)

    @property
    def uses_all(self) -> bool:
        return len(self.observations) == self._count

    @property
    def variance(self) -> float:
        explained, unknown = self._projected
        return max(float(self._target.variance[0] - np.sum(explained**2) + np.sum(unknown**2)), 0.0)

    def losses(self, progress: Progress) -> Floats:
        """Computes the variance's rise if each site is dropped."""
        kriging = self._system.kriging
        return cancellable(lambda: kriging.rise_without(*self._projected), len(kriging.factor), progress)[:, 0]

    def weights(self) -> HeldWeights:
        """Computes the kriging weight of every earlier observation and every site."""
        (explained,), (unknown,) = self._projected
        sites = self._system.kriging.weights(explained, unknown)
        earlier = np.zeros(self._count)
        earlier[self.observations] = self._target.earlier_weights(self._system.sites, sites)
        return HeldWeights(earlier, sites)


def _chosen(earlier: EarlierSurveys, sites: Floats, cells: Floats, limit: int) -> Integers:
    """Picks about `limit` earlier observations at most, and the same ones whatever the sites' order."""
    if len(earlier) <= limit:
        return np.arange(len(earlier))
    random = np.random.default_rng(0)
    shuffled = random.permutation(sites[np.lexsort(sites.T)])
    thinned = earlier.thinned(shuffled, random.permutation(cells)[: 4 * limit], limit, random)
    return np.union1d(thinned, earlier.spanning)
