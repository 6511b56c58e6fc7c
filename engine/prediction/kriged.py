"""Kriging of any data, and the errors of kriged sums, from a solver's weights W = V_po V⁻¹ a few places at a time."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Integers
from ..model.model import Model
from ..progress import SILENT, Progress
from ..samples import Places
from ..solvers.interface import Solver

_WEIGHTS_AT_ONCE = 500_000
_FEWEST_PLACES = 256


def chunks(places: int, observations: int) -> Iterator[slice]:
    """Runs of places whose covariances with the observations take little memory."""
    step = max(_WEIGHTS_AT_ONCE // max(observations, 1), _FEWEST_PLACES)
    return (slice(first, first + step) for first in range(0, places, step))


def krige(solver: Solver, places: Places, surveys: Sequence[int], coefficients: Floats, residuals: Floats) -> Floats:
    """X_p β + W r for each column of β and of r, shaped (places, surveys, columns)."""
    weights, mean = solver.weights(places, surveys), solver.model.mean
    kriged = (weights.operator @ residuals[weights.observations]).reshape(len(places), len(surveys), -1)
    for index, survey in enumerate(surveys):
        kriged[:, index] += mean.terms(places, survey) @ coefficients[mean.columns(survey)]
    return np.asarray(kriged)


def covariance_with_sums(
    model: Model, observations: Integers, places: Places, surveys: Sequence[int], weights: Floats, progress: Progress
) -> Floats:
    """v = V_op w, for weights shaped (places, surveys, sums)."""
    sites, survey_at = model.samples.places.take(observations), model.samples.survey[observations]
    total = np.zeros((len(observations), weights.shape[2]))
    for part in chunks(len(places), len(observations)):
        progress.check()
        some = places.take(part)
        for index, survey in enumerate(surveys):
            total += model.covariance.between(some, survey, sites, survey_at, nugget=False).T @ weights[part, index]
    return total


@dataclass(frozen=True, eq=False)
class KrigedSums:
    """Weighted sums w'z over unsampled places, estimated as λ'z + u'β̂ with λ = W'w and u = X_p'w − X'λ.

    Their errors have the covariance w'V_pp w − `explained`, where explained = λ'v + v'λ − λ'Vλ − u'(X'V⁻¹X)⁻¹u.
    That holds for any λ, so a solver that only approximates W still gives no negative variance.
    """

    estimates: Floats
    unexplained: Floats
    explained: Floats

    @classmethod
    def of(
        cls, solver: Solver, places: Places, surveys: Sequence[int], weights: Floats, progress: Progress = SILENT
    ) -> KrigedSums:
        """`weights` are shaped (places, surveys, sums)."""
        model, sums = solver.model, weights.shape[2]
        used, kriging = _summed_weights(solver, places, surveys, weights, progress.part(0, 0.6))
        unexplained = -model.design[used].T @ kriging
        for index, survey in enumerate(surveys):
            unexplained[model.mean.columns(survey)] += model.mean.terms(places, survey).T @ weights[:, index]
        shared = kriging.T @ covariance_with_sums(model, used, places, surveys, weights, progress)
        own = solver.variance_of(used, kriging) if len(used) else np.zeros((sums, sums))
        explained = shared + shared.T - own - unexplained.T @ solver.coefficient_covariance @ unexplained
        progress.update(1)
        return cls(kriging.T @ model.observations[used] + unexplained.T @ solver.coefficients, unexplained, explained)


def _summed_weights(
    solver: Solver, places: Places, surveys: Sequence[int], weights: Floats, progress: Progress
) -> tuple[Integers, Floats]:
    """The observations that take part, and λ for them."""
    count = len(solver.model.samples)
    kriging, used = np.zeros((count, weights.shape[2])), np.zeros(count, dtype=bool)
    for part in chunks(len(places), count):
        progress.update(part.start / len(places))
        local = solver.weights(places.take(part), surveys)
        kriging[local.observations] += local.operator.T @ weights[part].reshape(-1, weights.shape[2])
        used[local.observations] = True
    return np.flatnonzero(used), kriging[used]
