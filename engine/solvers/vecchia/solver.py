"""Conditions a model on a large survey: the mean through Vecchia's factor, and the rest from neighbourhoods.

Where patches overlap, weights and variances are both averaged. The averaged weights' true variance is at most that.

A model can keep the mean's coefficients, so that a map of a large survey needs no pass over all its samples. A checksum
ties them to everything that they follow from. After any change to either, they are simply computed again.
"""

from __future__ import annotations

import hashlib
import threading
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.sparse.linalg import LinearOperator

from ...core.arrays import Floats, Integers
from ...core.blas import product
from ...core.errors import SoilMonitorError
from ...core.progress import SILENT, Progress
from ...data.samples import Places
from ...model.model import Model
from ...model.record import is_long_record
from ...model.summary import KeptMean
from ...parallel import local
from ..common.conditioning import SINGULAR, Cholesky, InverseCholesky
from ..common.interface import KrigingWeights, Prediction
from ..common.kriging import CACHED_ELEMENTS, EstimatedMean, Moments, batch_size
from . import windows
from .factor import SparseFactor
from .matrices import Observed, padded
from .neighbourhoods import IN_A_WINDOW, Neighbourhoods, Visits
from .ordering import Ordering
from .patches import Share
from .together import Group

_MOST_ROWS_KEPT = 800_000
"""The rows of all members' factors together, which take about 0.5 GB."""
_RECENT: WeakKeyDictionary[VecchiaSolver, SparseFactor] = WeakKeyDictionary()
_MOST_RECENT = 3
_REMEMBERING = threading.Lock()
_MANY_PAIRS = 10
"""With so many pairs for each observation, all of V⁻¹ is quicker to make than they are."""
_PREDICTIONS_AT_ONCE = 50_000
"""Each call factorizes again the systems of all the patches that it touches, so calls must be few."""


class VecchiaSolver:
    """A `Solver` whose time and memory grow in proportion to the number of observations."""

    def __init__(self, model: Model, neighbours: int, progress: Progress = SILENT) -> None:
        self.model = model
        self.name = self.named(neighbours)
        self._neighbours = neighbours
        self._progress = progress
        self._factored: SparseFactor | None = None
        self._made: dict[tuple[int, ...], Neighbourhoods] = {}
        self._is_long = is_long_record(model.samples, model.options) and len(model.samples) > IN_A_WINDOW * neighbours
        self._making = threading.Lock()
        self._mean = recall(model, self._observed(), neighbours) or EstimatedMean.of(model, self._factor.whiten)
        self.coefficients, self.coefficient_covariance = self._mean.coefficients, self._mean.covariance

    def __getstate__(self) -> dict[str, Any]:
        """Pickles the neighbourhoods too, or every worker of a cluster would find them for itself."""
        self._neighbourhoods([len(self.model.labels) - 1])
        return {**vars(self), "_making": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _making=threading.Lock())

    def _observed(self) -> Observed:
        return Observed.of(self.model.samples, self.model.covariance, self.model.error_variances)

    def kept_mean(self) -> KeptMean:
        return keep(self._mean, self._observed(), self._neighbours)

    @property
    def _factor(self) -> SparseFactor:
        """Vecchia's factor. It is made on first use, because a map needs it only for the mean.

        The members of a very large survey would take too much memory, so only the last few factors are kept.
        """
        with self._making:
            factor = self._factored or _RECENT.get(self)
            if factor is None:
                ordering = Ordering.of(self.model.samples, self.model.options.solver.neighbours, self._progress)
                factor = SparseFactor.of(ordering.first(self._neighbours), self._observed(), self._progress)
            if factor is None:
                raise SoilMonitorError(SINGULAR)
            if self.model.member and len(self.model.samples) * self.model.options.members > _MOST_ROWS_KEPT:
                _remember(self, factor)
            else:
                self._factored = factor
            return factor

    @cached_property
    def _visits(self) -> tuple[Visits, Floats]:
        """The visits, with their rows of [z − Xβ̂, X] and a row of zeros."""
        visits = Visits.of(self.model)
        return visits, np.ascontiguousarray(padded((visits.averaging @ self._mean.columns()).T).T)

    def _neighbourhoods(self, surveys: Sequence[int]) -> Neighbourhoods:
        """Gives the patches' kriging systems for some surveys. They are made on first use: validation needs none."""
        used = windows.window(surveys, np.diag(self.model.samples.shared_sites)) if self._is_long else ()
        with self._making:
            if used not in self._made:
                self._made[used] = Neighbourhoods(self.model, *self._visits, self._neighbours, used, self._progress)
            return self._made[used]

    def _blocks(self, surveys: Sequence[int]) -> list[slice]:
        return windows.blocks(len(surveys)) if self._is_long else [slice(0, len(surveys))]

    @property
    def batch(self) -> int:
        return batch_size(self._neighbourhoods([len(self.model.labels) - 1]).size)

    @staticmethod
    def named(neighbours: int) -> str:
        return f"Vecchia's approximation with {neighbours} neighbour{'s' * (neighbours > 1)}"

    def places_at_once(self, surveys: int) -> int:
        return int(np.clip(_PREDICTIONS_AT_ONCE // surveys, 256, 4096))

    def solve(self, right: Floats) -> Floats:
        return self.solve_coloured(self._factor.whiten(right))

    def precision_at(self, rows: Integers, columns: Integers) -> Floats:
        matrix = self._factor.matrix
        if len(rows) > _MANY_PAIRS * matrix.shape[0]:
            whole = matrix.T.tocsr() @ matrix
            whole.sort_indices()
            return np.asarray(whole[rows, columns]).ravel()
        found = np.bincount(matrix.indices, np.square(matrix.data))[rows]
        apart = np.flatnonzero(rows != columns)
        transposed = matrix.T.tocsr() if len(apart) else matrix
        for run in local.runs(len(apart), CACHED_ELEMENTS):
            self._progress.check()
            products = transposed[rows[apart[run]]].multiply(transposed[columns[apart[run]]])
            found[apart[run]] = np.asarray(products.sum(axis=1)).ravel()
        return found

    def colour(self, noise: Floats) -> Floats:
        return self._factor.colour(noise, self._progress)

    def solve_coloured(self, noise: Floats) -> Floats:
        self._progress.check()
        solved = self._factor.matrix.T @ noise
        self._progress.check()
        return solved

    def variance_of(self, observations: Integers, weights: Floats) -> Floats:
        """Computes W'VW as a sum over square pieces of the lower triangle of V."""
        samples = self.model.samples
        if len(samples.sites) ** 2 * len(samples.labels) < len(observations) ** 2:
            return self._variance_by_site(observations, weights)
        between = self.model.covariance.between
        side = int(CACHED_ELEMENTS**0.5)
        parts = [slice(start, start + side) for start in range(0, len(observations), side)]
        pieces = [(samples.places.take(observations[p]), samples.survey[observations[p]], weights[p]) for p in parts]
        total = product(weights.T, self.model.error_variances[observations, None] * weights)
        for index, (places, survey, own) in enumerate(pieces):
            self._progress.check()
            for others, their_survey, theirs in pieces[: index + 1]:
                term = product(product(own.T, between(places, survey, others, their_survey)), theirs)
                total += term if others is places else term + term.T
        return total

    def _variance_by_site(self, observations: Integers, weights: Floats) -> Floats:
        """Computes W'VW through the correlations among the sites, which are few where they were often revisited."""
        samples = self.model.samples
        covariance = self.model.covariance
        surveys = covariance.surveys
        visit = (samples.site * surveys + samples.survey)[observations]
        total = product(weights.T, self.model.error_variances[observations, None] * weights)
        for term, g in zip(covariance.terms, covariance.scaled_places(samples.places, samples.survey).scales):
            shape = len(samples.sites) * surveys, len(visit)
            summed = sparse.csr_matrix((g[observations], (visit, np.arange(len(visit)))), shape) @ weights
            mixed = (term.sills @ summed.reshape(len(samples.sites), surveys, -1)).reshape(len(samples.sites), -1)
            for run in local.runs(len(samples.sites), CACHED_ELEMENTS * 10 // len(samples.sites)):
                self._progress.check()
                own = mixed[run]
                if term.correlation:
                    own = product(term.correlation.between(samples.sites[run], samples.sites), mixed)
                total += product(summed[run.start * surveys : run.stop * surveys].T, own.reshape(-1, weights.shape[1]))
        return total

    def weights(self, places: Places, surveys: Sequence[int]) -> KrigingWeights:
        """Builds the weights V_po V⁻¹ from a dense piece for each patch that covers some of the places."""
        pieces = []
        for run in self._blocks(surveys):
            for share, near in self._neighbourhoods(surveys[run]).around(places.xy):
                observations = near.kriging.observations
                cross = observations.cross(places.take(share.rows), surveys[run], nugget=False)
                cross *= share.weights[:, None, None]
                rows = (share.rows[:, None] * len(surveys) + np.arange(run.start, run.stop)).ravel()
                pieces.append(_Piece(rows, near.visits, cross.reshape(len(rows), -1), observations.factor))
        visits = np.unique(np.concatenate([np.zeros(0, dtype=int), *(piece.columns for piece in pieces)]))
        pieces = [piece._replace(columns=np.searchsorted(visits, piece.columns)) for piece in pieces]
        averaging = self._visits[0].averaging[visits]
        used = np.unique(averaging.indices)
        return KrigingWeights(used, _operator(pieces, len(places) * len(surveys), averaging[:, used]))

    def predict(self, places: Places, surveys: Sequence[int], honour_samples: bool = False) -> Prediction:
        def unsampled(scales: Floats) -> Moments:
            parts = []
            for run in self._blocks(surveys):
                found = self._neighbourhoods(surveys[run]).unsampled(places.xy, surveys[run], scales[:, run])
                parts.append(self._blended(len(places), len(surveys[run]), found))
            return self._joined(parts, places, surveys, nugget=False)

        return self._mean.prediction(places, surveys, unsampled, self._sampled if honour_samples else None)

    def _sampled(self, places: Places, surveys: Sequence[int]) -> Moments:
        """Computes the moments at places that share the nugget with the samples there."""
        parts = []
        for some in (surveys[run] for run in self._blocks(surveys)):
            patches = self._neighbourhoods(some).around(places.xy)
            found = [(share, near.kriging.sampled(places.take(share.rows), some)) for share, near in patches]
            parts.append(self._blended(len(places), len(some), found))
        return self._joined(parts, places, surveys, nugget=True)

    def _joined(self, parts: Sequence[Moments], places: Places, surveys: Sequence[int], nugget: bool) -> Moments:
        """Joins the moments of the blocks of a long record."""
        if len(parts) == 1:
            return parts[0]
        covariance = self.model.covariance
        prior = sum(term.at_points(places, surveys) for term in (covariance.terms if nugget else covariance.terms[:-1]))
        regressed, explained = zip(*parts)
        return np.concatenate(regressed, axis=1), windows.joined(explained, np.asarray(prior))

    def _blended(self, places: int, surveys: int, parts: Iterable[tuple[Share | Group, Moments]]) -> Moments:
        """Sums each place's moments over the patches that cover it, by their weights."""
        totals = np.zeros((places, surveys, 1 + self.model.mean.size)), np.zeros((places, surveys, surveys))
        found = list(parts)
        if not found:
            return totals
        rows = np.concatenate([share.rows for share, _ in found])
        weights = np.concatenate([share.weights for share, _ in found])
        blend = sparse.csc_matrix((weights, rows, np.arange(len(rows) + 1)), shape=(places, len(rows)))
        for total, pieces in zip(totals, zip(*(moments for _, moments in found))):
            total += (blend @ np.concatenate(pieces).reshape(len(rows), -1)).reshape(total.shape)
        return totals


def _remember(solver: VecchiaSolver, factor: SparseFactor) -> None:
    with _REMEMBERING:
        _RECENT[solver] = factor
        for oldest in list(_RECENT)[:-_MOST_RECENT]:
            del _RECENT[oldest]


class _Piece(NamedTuple):
    """One patch's weights are `cross` · V⁻¹, where `factor` is that of its V."""

    rows: Integers
    columns: Integers
    cross: Floats
    factor: Cholesky | InverseCholesky


def _operator(pieces: Sequence[_Piece], height: int, averaging: sparse.csr_matrix) -> LinearOperator:
    """Makes the operator that applies `averaging` and then the sum of dense pieces, each at its rows and columns."""

    def apply(data: Floats) -> Floats:
        averaged = averaging @ data
        total = np.zeros((height, *data.shape[1:]))
        for rows, columns, cross, factor in pieces:
            if len(rows) < data[0].size:
                total[rows] += product(factor.solve(cross.T).T, averaged[columns])
            else:
                total[rows] += product(cross, factor.solve(averaged[columns]))
        return total

    def transposed(weights: Floats) -> Floats:
        total = np.zeros((averaging.shape[0], *weights.shape[1:]))
        for rows, columns, cross, factor in pieces:
            if len(rows) < weights[0].size:
                total[columns] += product(factor.solve(cross.T), weights[rows])
            else:
                total[columns] += factor.solve(product(cross.T, weights[rows]))
        return averaging.T @ total

    return LinearOperator((height, averaging.shape[1]), apply, transposed, apply, float, transposed)


def keep(mean: EstimatedMean, observed: Observed, neighbours: int) -> KeptMean:
    """Packs the estimated mean for the model to keep, with a checksum of it and its inputs."""
    checksum = _checksum(_of_inputs(mean.model, observed, neighbours), (mean.coefficients, mean.root))
    return KeptMean(mean.coefficients, mean.root, checksum)


def recall(model: Model, observed: Observed, neighbours: int) -> EstimatedMean | None:
    """Returns the model's kept mean whose checksum still holds, or None."""
    inputs = _of_inputs(model, observed, neighbours) if model.summary.kept_means else ""
    for kept in model.summary.kept_means:
        if kept.checksum == _checksum(inputs, (kept.coefficients, kept.root)):
            return EstimatedMean(model, kept.coefficients, kept.root @ kept.root.T, kept.root)
    return None


def _of_inputs(model: Model, observed: Observed, neighbours: int) -> str:
    """Computes a checksum of everything that the mean's coefficients follow from."""
    covariance = model.covariance
    precisions = model.mean.precisions
    arrays: list[ArrayLike] = [(neighbours, model.options.solver.neighbours), covariance.nugget]
    arrays += [observed.xy, observed.survey, observed.errors, *observed.scales, model.observations, model.design]
    arrays.append(() if precisions is None else precisions)
    for structure in covariance.structures:
        arrays += [structure.sills, list(structure.correlation.stored().values())]
    return _checksum(" ".join(structure.correlation.kind for structure in covariance.structures), arrays)


def _checksum(text: str, arrays: Iterable[ArrayLike]) -> str:
    digest = hashlib.sha256(text.encode())
    for each in arrays:
        numbers = np.ascontiguousarray(each, dtype="<f8")
        digest.update(str(numbers.shape).encode())
        digest.update(numbers.data)
    return digest.hexdigest()
