"""Residuals of a whole model: each sample against the mixture of all members' predictions of it."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import ndtr, ndtri_exp

from ..core.arrays import Booleans, Floats, Integers
from ..core.mixtures import NormalMixture
from ..core.progress import SILENT, Progress
from ..data.samples import Samples
from ..data.transforms import Transform
from ..model.model import Model
from ..parallel import local
from ..prediction.posterior import Posterior
from .residuals import Residuals, independent, leave_one_out

LARGEST = 1e100
"""Stands for a mean that overflows."""
GOLDEN = (5**0.5 - 1) / 2
"""Any run of its multiples, less their whole parts, is spread evenly between 0 and 1."""


@dataclass(frozen=True, eq=False)
class Predictive:
    """The distribution of each sample on the transformed scale, and NaN where there is none.

    Its parts are the members, and then the wide part of each that has heavy tails. `narrow` gives, for each part, the
    position of its member's own.
    """

    mixture: NormalMixture
    narrow: Integers

    @classmethod
    def of(cls, model: Model, members: list[Residuals]) -> Predictive:
        """Mixes the members' predictions. A member with heavy tails passes their share on to a wide part."""
        weights = model.weights.tolist()
        narrow = list(range(len(members)))
        variances = [
            own.variance if own.independent else member.without_own_flags(own.variance)
            for member, own in zip(model.member_models, members)
        ]
        for index, (member, residuals) in enumerate(zip(model.member_models, members)):
            if member.tails:
                extra = member.tails.extra_variance(member.covariance, residuals.places, residuals.survey)
                variances.append(variances[index] + extra)
                weights.append(weights[index] * member.tails.share)
                weights[index] -= weights[-1]
                narrow.append(index)
        means = np.array([members[index].predicted for index in narrow])
        parts = np.array(variances)
        return cls(NormalMixture(np.array(weights), means, np.where(parts > 0, parts, np.nan)), np.array(narrow))

    @property
    def wide(self) -> Booleans:
        """Marks the parts that are wide."""
        return self.narrow != np.arange(len(self.narrow))

    def means(self, transform: Transform) -> Floats:
        """Back-transforms the means. As in the maps, a wide part has at most twice its member's variance."""
        mixture = self.mixture
        variances = np.minimum(mixture.variances, 2 * mixture.variances[self.narrow])
        return mixture.weights @ [predicted_means(transform, *part) for part in zip(mixture.means, variances)]


@dataclass(frozen=True, eq=False)
class MixtureResiduals(Residuals):
    """Residuals against a mixture, whose mean and variance are `predicted` and `variance`.

    `scores` are the normal scores of `pit`, the probability integral transform.

    So they are standard normal under a right model of any shape, and for one normal part they are error/√variance.
    `censoring` is −1 or 1 for a sample that is scored by its probability of lying beyond its limit, which `limits` has
    on the transformed scale. Its `observed` is a quantile of its prediction beyond that limit (the randomized PIT).
    """

    predictive: Predictive
    transform: Transform
    censoring: Integers
    limits: Floats

    @property
    def mixture(self) -> NormalMixture:
        return self.predictive.mixture

    @cached_property
    def scores(self) -> Floats:
        return self._scores_of(self.observed)

    @property
    def least_scores(self) -> Floats:
        """Gives `scores`, but for a censored sample the one nearest 0 that its limit allows."""
        side = self.censoring
        return np.where(side == 0, self.scores, side * np.maximum(side * self._scores_of(self.limits), 0))

    def _scores_of(self, values: Floats) -> Floats:
        """Computes Φ⁻¹(F(value)), from the nearer tail so that far values keep their digits."""
        if len(self.mixture.weights) == 1:
            return (values - self.predicted) / np.sqrt(self.mixture.variances[0])
        local.check()
        below = self.mixture.log_beyond(values, -1)
        local.check()
        above = self.mixture.log_beyond(values, 1)
        return np.where(below < above, 1, -1) * ndtri_exp(np.minimum(below, above))

    @property
    def pit(self) -> Floats:
        """Evaluates the predictive distribution function at the observation."""
        return ndtr(self.scores)

    @cached_property
    def log_score(self) -> Floats:
        """Gives minus the log density on the transformed scale, or minus the log probability of a censored sample."""
        return -self._log_likelihood(self.mixture)

    def _log_likelihood(self, mixture: NormalMixture) -> Floats:
        density = mixture.log_density(self.observed)
        if not self.censoring.any():
            return density
        return np.where(self.censoring == 0, density, mixture.log_beyond(self.limits, 1.0 * self.censoring))

    @property
    def suspect(self) -> Floats:
        """Gives each sample's probability of having come from a wide part."""
        mixture = self.mixture
        wide = self.predictive.wide
        if not wide.any():
            return np.zeros(len(self.observed))
        parts = NormalMixture(mixture.weights[wide], mixture.means[wide], mixture.variances[wide])
        return np.exp(self._log_likelihood(parts) + self.log_score)

    @cached_property
    def means(self) -> Floats:
        """Gives the predicted means in the data's units."""
        return self.predictive.means(self.transform)


def residuals_of(
    posterior: Posterior,
    test: Samples | None = None,
    *,
    censored: bool = False,
    whole_sites: bool = False,
    progress: Progress = SILENT,
) -> MixtureResiduals:
    """Sets the `test` samples against the model's predictions, or else its own by leave-one-out, in their order.

    Censored test samples count as such if the model's own do, or with `censored`; else their substitutes are scored.
    """
    model = posterior.model
    members = []
    heaviest = int(model.weights.argmax())
    for index, solver in enumerate(posterior.solvers):
        progress.update(index / len(posterior.solvers))
        own = leave_one_out(solver, whole_sites) if test is None else independent(solver, test, progress.quiet())
        members.append(own)
    residuals = members[heaviest]
    predictive = Predictive.of(model, members)
    samples = model.samples if test is None else test
    if test is None:
        side = model.censoring
    elif (censored or model.options.censored) and test.censoring is not None:
        side = np.array(test.censoring)
    else:
        side = np.zeros(len(test), dtype=int)
    limits = model.transform.limits(np.array(samples.limits)) if side.any() else residuals.observed
    mixture = predictive.mixture
    if len(mixture.weights) > 1:
        residuals = replace(residuals, predicted=mixture.mean, variance=mixture.variance)
    residuals = replace(residuals, observed=_imputed(residuals, mixture, side, limits))
    return MixtureResiduals(
        **vars(residuals), predictive=predictive, transform=model.transform, censoring=side, limits=limits
    )


def predicted_means(transform: Transform, predicted: Floats, variance: Floats) -> Floats:
    """Back-transforms normal predictions to means in the data's units. NaN stays NaN."""
    with np.errstate(over="ignore", invalid="ignore"):
        return np.minimum(transform.moments(predicted[:, None], variance[:, None, None])[0][:, 0], LARGEST)


def _imputed(residuals: Residuals, mixture: NormalMixture, side: Integers, limits: Floats) -> Floats:
    """Gives each censored sample a quantile of its prediction beyond its limit, so that it biases no statistic.

    The quantiles' levels are spread evenly among samples of like probability. Random ones would let the seed sway the
    verdict.
    """
    rows = np.flatnonzero((side != 0) & np.isfinite(mixture.variance))
    if not len(rows):
        return residuals.observed
    side = side[rows]
    limits = limits[rows]
    # Mirroring puts every censored sample below its limit.
    mirrored = NormalMixture(mixture.weights, -side * mixture.means[:, rows], mixture.variances[:, rows])
    log_probability = mirrored.log_beyond(-side * limits, -1)
    levels = np.empty(len(rows))
    ranks = np.argsort(np.argsort(np.arange(len(rows)) * GOLDEN % 1))
    levels[np.lexsort((log_probability, side, residuals.survey[rows]))] = (ranks + 0.5) / len(rows)
    quantiles = mirrored.quantile(np.maximum(np.exp(log_probability) * levels, 1e-300))
    observed = residuals.observed.copy()
    observed[rows] = -side * np.minimum(quantiles, -side * limits)
    return observed
