"""Corrects the automatic model by its own errors at the samples, so that its figures hold on soil that isn't Gaussian.

The model discounts its wildest samples, which suits a map, but hot spots belong in an area's mean. So each sample is
predicted from the others, and weighs as much as the ground that is nearest to it, w. Each survey's predictions are then
moved by δ of their own standard deviations, such that on the whole they meet the samples:

    Σ w E[Y(μ + δσ, σ)] = Σ w y

Y is bounded as in `bounded.py`. The errors that remain give the intervals: see `evidence.py`.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from copy import copy
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import optimize, special
from scipy.spatial import cKDTree
from scipy.stats import rankdata

from ..core.arrays import Booleans, Floats, Integers
from ..core.mixtures import NormalMixture
from ..data.sites import close_groups
from ..model.model import Model
from ..model.record import with_neighbours
from ..parallel import local
from ..solvers.common.interface import Prediction, Solver
from ..solvers.leftout import LeftOut
from .bounded import BoundedValues
from .distributions import Mixture, PointDistribution, mixed_moments, variances
from .ground import Ground
from .pair import Pair, Scale

_FEWEST_CELLS, _CELLS_FOR_A_SITE, _MOST_CELLS = 20_000, 10, 1_000_000
_POINTS_AT_ONCE = 100_000
_CLOSE = 0.1
"""Samples within this many spacings of each other are left out together, or a revisit would give its site away."""
_MOST_IN_A_GROUP = 12
_LARGEST_SHIFT = 6.0
_MODELS_SAY = 2.0
"""The model's own share beyond a limit counts as this many samples, so that a share that none shows stays above 0."""
_SURPRISING = 3.0
"""An error is a surprise by as much as it lies beyond this many standard deviations."""
_FAVOURED = 0.05
_MOST_FAVOURED = 0.5
"""The doubt is at most this share of the area's mean, which that of wells in a plume can exceed many times."""


def is_corrected(model: Model, pair: Pair) -> bool:
    """Tells whether a result is corrected: it is the automatic model's, and in the data's units."""
    in_units = pair.scale == Scale.DATA_UNITS or (model.transform.linear and not model.transform.offset)
    return bool(model.options.automatic and model.members and in_units)


def as_one_normal(weights: Floats, members: Sequence[PointDistribution]) -> Prediction:
    """Gives the members' mixture as one normal distribution, with each wide part capped as it is for means."""
    return mixed_moments(weights, [member.for_means for member in members])


@dataclass(frozen=True, eq=False)
class SurveyCorrection:
    """Holds one survey's samples against their predictions from the other groups. Arrays have a value for each sample.

    Attributes:
        own: Whether each is the survey's own. A thin survey of a long record also holds its neighbours' in time.
        xy: Their places.
        group: The group that each was left out with.
        values: Their values. That of a non-detect is the members' mean draw.
        limits: The limit of each non-detect, and NaN for the others.
        mixture: Their predictions on the transformed scale.
        mean: The means of those.
        deviation: Their standard deviations, σ.
        bounds: Back-transforms the survey's predictions.
        ground: Points spread evenly over the ground that the survey reached.
    """

    own: Booleans
    xy: Floats
    group: Integers
    values: Floats
    limits: Floats
    mixture: NormalMixture
    mean: Floats
    deviation: Floats
    bounds: BoundedValues
    ground: Floats

    @cached_property
    def _sites(self) -> tuple[cKDTree, Integers]:
        sites, site = np.unique(self.xy, axis=0, return_inverse=True)
        return cKDTree(sites), site.ravel()

    def weights_in(self, points: Floats) -> Floats:
        """Gives each sample the share of these points that is nearest to it. Replicates divide their site's."""
        tree, site = self._sites
        nearest = np.zeros(tree.n)
        for rows in local.runs(len(points), _POINTS_AT_ONCE):
            local.check()
            nearest += np.bincount(tree.query(points[rows])[1], minlength=tree.n)
        return (nearest / np.bincount(site))[site] / len(points)

    @cached_property
    def weights(self) -> Floats:
        """The samples' weights in the survey's whole ground, w."""
        return self.weights_in(self.ground)

    @cached_property
    def shift(self) -> float:
        """δ, in standard deviations."""

        def gap(shift: float) -> float:
            expected = self.bounds.moments(self.mean + shift * self.deviation, self.deviation)[0]
            return float(self.weights @ (expected - self.values))

        return _root(gap, _LARGEST_SHIFT)

    def moments(self, mean: Floats, deviation: Floats) -> Floats:
        """Returns the corrected `BoundedValues.moments` of predictions on the transformed scale."""
        return self.bounds.moments(mean + self.shift * deviation, deviation)

    @cached_property
    def pull(self) -> float:
        """How far the ground's mean moves for each unit of δ."""
        return float(self.weights @ (self.moments(self.mean, self.deviation)[1] * self.deviation))

    @cached_property
    def errors(self) -> Floats:
        """Takes from each value its corrected prediction."""
        return self.values - self.moments(self.mean, self.deviation)[0]

    @cached_property
    def surprises(self) -> Floats:
        """How far each value lies beyond all that the model expected of it. Most are zero."""
        reach = _SURPRISING * self.deviation
        return self.values - np.clip(self.values, *self.bounds.values(np.array([self.mean - reach, self.mean + reach])))

    def stretch(self, level: float) -> float:
        """Finds how far a quantile must move from the median, as a factor, for no more samples to lie beyond it."""
        median = self.mixture.quantile(0.5)
        observed = np.clip(self.bounds.transform.limits(self.values), self.bounds.low, self.bounds.high)
        arm = self.mixture.quantile(level) - median
        factors = np.divide(observed - median, arm, out=np.zeros_like(arm), where=arm != 0)
        order = np.argsort(factors)
        # A new place is one more among the samples, as in conformal prediction.
        share = max(level, 1 - level) * (1 + self.weights @ self.weights)
        within = int(np.searchsorted(np.cumsum(self.weights[order]), share))
        return max(float(factors[order[min(within, len(order) - 1)]]), 1.0)

    def is_beyond(self, pair: Pair) -> Floats:
        """Gives 1 for each sample beyond the pair's limit, and 0 for the others."""
        assert pair.limit is not None
        return 1.0 * (self.values < pair.limit if pair.below else self.values > pair.limit)

    def chances(self, mixture: NormalMixture, pair: Pair) -> Floats:
        """Gives a single sample's chance of lying beyond the limit, with its logit moved so that the samples agree."""
        own = self._logits(self.mixture, pair)
        samples = 1 / (self.weights @ self.weights)
        wanted = self.weights @ (samples * self.is_beyond(pair) + _MODELS_SAY * special.expit(own))
        shift = _root(lambda shift: self.weights @ special.expit(own + shift) * (samples + _MODELS_SAY) - wanted, 20)
        return special.expit(self._logits(mixture, pair) + shift)

    def _logits(self, mixture: NormalMixture, pair: Pair) -> Floats:
        assert pair.limit is not None
        return special.logit(mixture.beyond(self.bounds.transform.limit(pair.limit), pair.below))

    @cached_property
    def favoured(self) -> float:
        """How much weighing took off the plain mean, if the high values lie where the sites are dense; or else 0.

        Sites that were chosen for their values leave about as much bias again. The test is Spearman's, one-sided.
        """
        if len(self.values) < 5 or not (np.ptp(self.weights) and np.ptp(self.values)):
            return 0.0
        correlation = np.corrcoef(rankdata(self.weights), rankdata(self.values))[0, 1]
        if special.ndtr(correlation * math.sqrt(len(self.values) - 1)) > _FAVOURED:
            return 0.0
        weighted = float(self.weights @ self.values)
        most = _MOST_FAVOURED * (weighted - min(float(self.values.min()), 0.0))
        return float(np.clip(self.values.mean() - weighted, 0, most))


class Correction:
    """Holds a `SurveyCorrection` for each of the model's `surveys`.

    `biases` tells how far above the mixture's each member's predictions lie on the whole, in standard deviations. It
    has a row for each member, and a column for each survey.
    """

    def __init__(
        self, model: Model, solvers: Sequence[Solver], ground: Ground, without: Booleans | None = None
    ) -> None:
        """The samples that are marked in `without` count for nothing."""
        samples = model.samples
        sites = int(samples.counts.max())
        cells = min(max(_FEWEST_CELLS, _CELLS_FOR_A_SITE * sites), _MOST_CELLS)
        points = ground.points(cells)
        local.check()
        group = close_groups(samples.xy, _CLOSE * math.sqrt(ground.area.footprint.area / sites), _MOST_IN_A_GROUP)
        members = [_left_out(solver, group) for solver in solvers]
        mixture = Mixture(model.weights, members).of_survey(0)
        normal = as_one_normal(model.weights, members)
        values = _values(model)
        limits = np.where(model.censoring < 0, samples.limits if samples.limits is not None else np.nan, np.nan)
        counted = np.ones(len(samples), dtype=bool) if without is None else ~without
        above_mixture = np.array([member.normal.mean[:, 0] for member in members]) - normal.mean[:, 0]
        self.surveys = []
        biases = []
        for survey in range(len(model.labels)):
            local.check()
            rows = np.flatnonzero(with_neighbours(samples, model.options, survey) & counted)
            reached = points[~ground.misses(survey, points)]
            self.surveys.append(
                SurveyCorrection(
                    own=samples.survey[rows] == survey,
                    xy=samples.xy[rows],
                    group=group[rows],
                    values=values[rows],
                    limits=limits[rows],
                    mixture=NormalMixture(mixture.weights, mixture.means[:, rows], mixture.variances[:, rows]),
                    mean=normal.mean[rows, 0],
                    deviation=np.sqrt(variances(normal)[rows, 0]),
                    bounds=BoundedValues.around(model.transform, values[rows], bool(samples.values.min() < 0)),
                    ground=reached if len(reached) else samples.xy[rows],
                )
            )
            own = self.surveys[-1]
            biases.append(above_mixture[:, rows] @ own.weights / max(float(own.deviation @ own.weights), 1e-300))
        self.biases = np.column_stack(biases)

    def for_members(self, chosen: Integers) -> Correction:
        """Gives the same correction, for a posterior that keeps only these members."""
        fewer = copy(self)
        fewer.biases = self.biases[chosen]
        return fewer

    @cached_property
    def doubts(self) -> Floats:
        """How much lower, and how much higher, each survey's mean may be for reasons that its errors don't show.

        One reason is favoured sites. The other is non-detects, whose drawn values rest on the shape of a tail: the soil
        under a limit may as well be like that which another survey measured there.
        """
        hidden = np.array([self._hidden_under_limits(survey) for survey in self.surveys])
        return np.array([[each.favoured for each in self.surveys] + np.maximum(-hidden, 0), np.maximum(hidden, 0)])

    def _hidden_under_limits(self, own: SurveyCorrection) -> float:
        """Computes how a survey's mean would move if its non-detects were like what the other surveys found.

        One that was revisited is like its revisits, up to its limit. Any other is like all their values that low.
        """
        others = [survey for survey in self.surveys if survey is not own]
        censored = np.isfinite(own.limits)
        if not others or not censored.any():
            return 0.0
        values = np.concatenate([survey.values for survey in others])
        limits = own.limits[censored]
        ordered = np.sort(values)
        lower = np.searchsorted(ordered, limits)
        alike = np.where(lower > 0, np.cumsum(ordered)[lower - 1] / np.maximum(lower, 1), own.values[censored])

        groups = np.concatenate([survey.group for survey in others])
        visits, totals = (
            np.bincount(groups, each, own.group.max() + 1)[own.group[censored]] for each in (None, values)
        )
        alike = np.where(visits > 0, np.minimum(totals / np.maximum(visits, 1), limits), alike)
        return float(own.weights[censored] @ (alike - own.values[censored]))


def _left_out(solver: Solver, group: Integers) -> PointDistribution:
    """Predicts each sample from the other groups with one member. One that they can't predict is taken as it is."""
    model = solver.model
    samples = model.samples
    left_out = LeftOut(solver, group)
    mean = left_out.predicted
    variance = model.without_own_flags(left_out.variance)
    is_known = np.isfinite(mean) & (variance > 0)
    mean = np.where(is_known, mean, model.observations)
    variance = np.where(is_known, variance, model.covariance.variance(samples.places, samples.survey))
    normal = Prediction(mean[:, None], variance[:, None, None])
    if model.tails is None:
        return PointDistribution(model.transform, normal)
    extra = model.tails.extra_variance(model.covariance, samples.places, samples.survey)
    return PointDistribution(model.transform, normal, model.tails.share, extra[:, None])


def _values(model: Model) -> Floats:
    """Returns the samples' values, with the members' mean draw for a censored one, within twice their range."""
    values = model.samples.values.copy()
    with np.errstate(over="ignore"):
        drawn = model.weights @ np.array([model.transform.inverse(member.drawn) for member in model.members])
    lowest = 0 if values.min() >= 0 else values.min() - np.ptp(values)
    values[model.censoring != 0] = np.clip(drawn, lowest, values.max() + np.ptp(values))
    return values


def _root(increasing: Callable[[float], float], reach: float) -> float:
    """Finds where a function is zero, or else the end of ±`reach` that comes nearest. A flat one gives 0."""
    low = increasing(-reach)
    high = increasing(reach)
    if low < 0 < high:
        return float(optimize.brentq(increasing, -reach, reach, xtol=1e-8))
    return 0.0 if low == high else -reach if low >= 0 else reach
