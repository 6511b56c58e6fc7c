"""A solver's weights W = V_po V⁻¹ krige any data, and give the errors of weighted sums, a few places at a time."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ..core.arrays import Floats, Integers
from ..core.blas import product
from ..core.progress import SILENT, Progress
from ..data.samples import Places
from ..model.model import Model
from .common.interface import Solver
from .exact import ExactSolver

_WEIGHTS_AT_ONCE = 500_000
_FEWEST_PLACES = 256


def chunks(places: int, observations: int) -> Iterator[slice]:
    """Splits the places into runs whose covariances with the observations take little memory."""
    step = max(_WEIGHTS_AT_ONCE // max(observations, 1), _FEWEST_PLACES)
    return (slice(first, first + step) for first in range(0, places, step))


def runs_for(solver: Solver, places: int, surveys: int) -> Iterator[slice]:
    """Splits the places into runs for one call of a solver each."""
    step = solver.places_at_once(surveys)
    return (slice(first, first + step) for first in range(0, places, step))


def compact_order(rows: Integers, columns: Integers) -> Integers:
    """Puts cells in Morton's order, in which a run is a compact patch that a local solver serves from few samples."""
    code = np.zeros(len(rows), dtype=np.int64)
    for bit in range(int(max(rows.max(initial=0), columns.max(initial=0))).bit_length()):
        code |= (rows >> bit & 1) << 2 * bit + 1 | (columns >> bit & 1) << 2 * bit
    return np.argsort(code)


def krige_columns(
    solver: Solver,
    places: Places,
    surveys: Sequence[int],
    coefficients: Floats,
    residuals: Floats,
    observations: Integers | None = None,
) -> Floats:
    """Kriges other data than the model's: X_p β + W r for each column of β and of r, shaped (places, surveys, columns).

    `residuals` has a row for every observation, or for the sorted `observations`, which must hold all that have weight.
    """
    mean = solver.model.mean
    kriged = np.empty((len(places), len(surveys), residuals.shape[1]))
    for part in runs_for(solver, len(places), len(surveys)):
        some = places.take(part)
        weights = solver.weights(some, surveys)
        rows = weights.observations if observations is None else np.searchsorted(observations, weights.observations)
        kriged[part] = (weights.operator @ residuals[rows]).reshape(len(some), len(surveys), -1)
        for index, survey in enumerate(surveys):
            kriged[part, index] += mean.terms(some, survey) @ coefficients[mean.columns(survey)]
    return kriged


@dataclass(frozen=True, eq=False)
class KrigedSums:
    """Weighted sums w'z over unsampled places, estimated as λ'z + u'β̂ with λ = W'w and u = X_p'w − X'λ.

    `kriging` is λ, for the `observations` that take part. `from_mean` is u'(X'V⁻¹X)⁻¹u. `cross` is v = V_op w,
    where the solver is exact, and so has λ = V⁻¹v.
    """

    observations: Integers
    kriging: Floats
    estimates: Floats
    unexplained: Floats
    from_mean: Floats
    cross: Floats | None

    @classmethod
    def of(
        cls, solver: Solver, places: Places, surveys: Sequence[int], weights: Floats, progress: Progress = SILENT
    ) -> KrigedSums:
        """Kriges the sums, whose `weights` are shaped (places, surveys, sums)."""
        model = solver.model
        used: Integers
        cross = None
        if isinstance(solver, ExactSolver):
            used = np.arange(len(model.samples))
            cross = _with_sums(model, used, places, surveys, weights, progress)
            kriging = solver.solve(cross)
        else:
            used, kriging = _summed_weights(solver, places, surveys, weights, progress)
        unexplained = -model.design[used].T @ kriging
        for index, survey in enumerate(surveys):
            unexplained[model.mean.columns(survey)] += product(model.mean.terms(places, survey).T, weights[:, index])
        estimates = kriging.T @ model.observations[used] + unexplained.T @ solver.coefficients
        from_mean = unexplained.T @ solver.coefficient_covariance @ unexplained
        return cls(used, kriging, estimates, unexplained, from_mean, cross)

    def explained(
        self, solver: Solver, places: Places, surveys: Sequence[int], weights: Floats, progress: Progress = SILENT
    ) -> Floats:
        """Computes what kriging takes off w'V_pp w: λ'v + v'λ − λ'Vλ − u'(X'V⁻¹X)⁻¹u, with v = V_op w.

        That holds for any λ, so a solver that only approximates W still leaves no negative variance.
        """
        cross = self.cross
        if cross is None:
            cross = _with_sums(solver.model, self.observations, places, surveys, weights, progress)
        shared = product(self.kriging.T, cross)
        return shared + shared.T - solver.variance_of(self.observations, self.kriging) - self.from_mean


def _with_sums(
    model: Model, observations: Integers, places: Places, surveys: Sequence[int], weights: Floats, progress: Progress
) -> Floats:
    """Computes v = V_op w, the covariances of some observations with the sums."""
    samples = model.samples
    survey_at = samples.survey[observations]
    sites, site = np.unique(samples.site[observations], return_inverse=True)
    observed = samples.places.take(observations)
    cross = np.zeros((len(observations), weights.shape[2]))
    terms = model.covariance.structure_terms
    for done, term in enumerate(terms):
        scaled = (term.scales_at(places, surveys)[:, :, None] * weights).reshape(len(places), -1)
        loadings = term.sills[survey_at][:, list(surveys)] * term.scale.at(observed, survey_at)[:, None]
        for part in chunks(len(sites), max(scaled.shape)):
            progress.update((done + part.start / len(sites)) / len(terms))
            sums = product(term.correlation.between(samples.sites[sites[part]], places.xy), scaled)
            sums = sums.reshape(-1, *weights.shape[1:])
            own = np.flatnonzero((site >= part.start) & (site < part.stop))
            for index in range(len(surveys)):
                cross[own] += loadings[own, index, None] * sums[site[own] - part.start, index]
    return cross


def _summed_weights(
    solver: Solver, places: Places, surveys: Sequence[int], weights: Floats, progress: Progress
) -> tuple[Integers, Floats]:
    """Finds the observations that take part, and λ for them."""
    count = len(solver.model.samples)
    kriging = np.zeros((count, weights.shape[2]))
    used = np.zeros(count, dtype=bool)
    for part in runs_for(solver, len(places), len(surveys)):
        progress.update(part.start / len(places))
        local = solver.weights(places.take(part), surveys)
        kriging[local.observations] += local.operator.T @ weights[part].reshape(-1, weights.shape[2])
        used[local.observations] = True
    return np.flatnonzero(used), kriging[used]
