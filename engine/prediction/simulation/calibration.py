"""Makes the automatic model's realizations agree with its own errors at the samples, as its maps and means do.

A realization's error at a cell is u standard deviations. For single samples, u is replaced by the same quantile of the
samples' standardized errors when each is left out. So hot spots turn up as often as the samples show them. For local
means, the whole realization is shifted as the map is.

The samples are few, so each realization weighs them anew, by Rubin's (1981) Bayesian bootstrap.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from ...core.arrays import Floats
from ...core.progress import Progress
from ...data.samples import Places
from ...solvers.weights import runs_for
from ..correction import Correction, SurveyCorrection, as_one_normal
from ..distributions import PointDistribution, variances
from ..pair import Pair
from ..posterior import Posterior

_FEWEST_RANKED, _MOST_RANKED = 30, 5000
_FAR = 50.0
"""Beyond the samples' largest error, quantiles go on as a normal distribution's do, to this many deviations."""


@dataclass(frozen=True, eq=False)
class Calibration:
    """`mean` and `deviation` are those of single samples on the transformed scale, shaped (surveys, places)."""

    correction: Correction
    pair: Pair
    mean: Floats
    deviation: Floats
    seed: int

    @classmethod
    def of(cls, posterior: Posterior, places: Places, pair: Pair, seed: int, progress: Progress) -> Calibration | None:
        """Kriges the places, or gives None where results aren't corrected."""
        correction = posterior.correction(pair)
        if correction is None:
            return None
        mean, deviation = np.empty((2, len(pair.surveys), len(places)), dtype=np.float32)
        for part in runs_for(posterior.solvers[0], len(places), len(pair.surveys)):
            progress.update(part.start / len(places))
            some = places.take(part)
            members = [PointDistribution.of(solver, some, pair.surveys) for solver in posterior.solvers]
            normal = as_one_normal(posterior.model.weights, members)
            mean[:, part] = normal.mean.T
            deviation[:, part] = np.sqrt(variances(normal)).T
        return cls(correction, pair, mean, np.maximum(deviation, 1e-30), seed)

    def applied(self, number: int, soil: Floats) -> Floats:
        """Turns one realization of the pair's surveys, on the transformed scale, into its status or change."""
        groups = 1 + max(int(survey.group.max()) for survey in self.correction.surveys)
        counts = np.random.default_rng([self.seed, number, 1]).exponential(size=groups)
        values = []
        for survey, drawn, mean, deviation in zip(self.pair.surveys, soil, self.mean, self.deviation):
            own = self.correction.surveys[survey]
            weights = np.maximum(own.weights * counts[own.group], 1e-12)
            weights /= weights.sum()
            if self.pair.local:
                values.append(_local_mean(own, weights, drawn, mean, deviation))
            else:
                values.append(own.bounds.values(mean + deviation * _errors(own, weights, (drawn - mean) / deviation)))
        return (values[0] if self.pair.earlier is None else values[1] - values[0]).astype(np.float32)


def _errors(own: SurveyCorrection, weights: Floats, scores: Floats) -> Floats:
    """Maps a realization's standardized errors, by their ranks, to the weighted quantiles of the samples' own.

    What the errors have in common stays as it is. Mapped too, it would turn whole realizations into hot spots.
    """
    observed = np.clip(own.bounds.transform.limits(own.values), own.bounds.low, own.bounds.high)
    errors = (observed - own.mean) / own.deviation
    order = np.argsort(errors)
    levels = ndtri(np.clip(np.cumsum(weights[order]) - weights[order] / 2, 1e-9, 1 - 1e-9))
    ranked = np.sort(scores[:: 1 + len(scores) // _MOST_RANKED])
    common = 0.0
    if len(ranked) >= _FEWEST_RANKED:
        common = float(ranked.mean())
        scores = np.interp(scores, _extended(ranked), _extended(ndtri((np.arange(len(ranked)) + 0.5) / len(ranked))))
    mapped = np.interp(scores, _extended(levels), _extended(errors[order]))
    centre = weights @ errors
    return common + centre + np.sqrt(max(1 - common**2, 0.25)) * (mapped - centre)


def _extended(rising: Floats) -> Floats:
    return np.concatenate([[rising[0] - _FAR], rising, [rising[-1] + _FAR]])


def _local_mean(own: SurveyCorrection, weights: Floats, drawn: Floats, mean: Floats, deviation: Floats) -> Floats:
    """Scales a local mean's departure from the map, and shifts it by as much as the weights move the mean error."""
    slopes = own.moments(own.mean, own.deviation)[1] * own.deviation
    shift = own.shift + (weights - own.weights) @ own.errors / max(weights @ slopes, 1e-300)
    transform = own.bounds.transform
    with np.errstate(over="ignore", invalid="ignore"):
        plain = transform.moments(mean[:, None], deviation[:, None, None] ** 2)[0][:, 0]
        corrected = own.bounds.moments(mean + shift * deviation, deviation)[0]
        moved = drawn + transform.limits(corrected) - transform.limits(plain)
    return own.bounds.values(np.where(np.isfinite(moved), moved, transform.limits(corrected)))
