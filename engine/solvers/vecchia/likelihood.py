"""Computes Vecchia's log-likelihood l, the exact gradient of that approximation, and its Fisher information.

An observation's row of U is u = R⁻¹e, where R'R = K is its covariance with its neighbours and e picks the last entry.
With w = R⁻ᵀ dK u for each parameter, and sums over the observations,

    dl = Σ w'y,    information = Σ (w_j'w_k − ½ w_j,last w_k,last),

where y = R⁻ᵀ C C'u, with its last entry replaced by (that entry − 1) / 2. C holds the residuals and the projected
design at the observation and its neighbours, scaled so that U C has orthonormal design columns.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from ...core.arrays import Floats, Integers
from ...core.blas import product
from ...core.progress import SILENT, Progress
from ...data.samples import Samples
from ...model.covariance import Covariance
from ..common.interface import Derivatives, Response, Slopes
from ..common.projection import Regression
from . import stacks
from .factor import SparseFactor, for_each_stack
from .matrices import MatrixStack, Observed, padded
from .ordering import Ordering

ROUGH_NEIGHBOURS = 10
FEWEST_FOR_ROUGH = 900
"""With fewer observations a rough likelihood saves little, and its maxima are less like the true ones."""


@dataclass(frozen=True, eq=False)
class VecchiaLikelihood:
    """A `Likelihood` that keeps the order and the neighbours from one covariance to the next."""

    samples: Samples
    ordering: Ordering
    progress: Progress = SILENT

    @classmethod
    def of(cls, samples: Samples, neighbours: int, progress: Progress = SILENT) -> VecchiaLikelihood:
        return cls(samples, Ordering.of(samples, neighbours, progress), progress)

    def rough(self) -> VecchiaLikelihood:
        fewer = self.ordering.first(ROUGH_NEIGHBOURS)
        return self if fewer is self.ordering or len(self.samples) < FEWEST_FOR_ROUGH else replace(self, ordering=fewer)

    def for_sampling(self) -> VecchiaLikelihood:
        return self

    def at(self, covariance: Covariance, known_errors: Floats, response: Response) -> VecchiaEvaluation | None:
        observed = Observed.of(self.samples, covariance, known_errors + covariance.error[self.samples.survey])
        factor = SparseFactor.of(self.ordering, observed, self.progress)
        if factor is None:
            return None
        regression = Regression(factor.whiten, factor.log_determinant, response)
        return VecchiaEvaluation(observed, factor, regression, self.progress)


@dataclass(frozen=True, eq=False)
class VecchiaEvaluation:
    """Vecchia's likelihood at one covariance."""

    observed: Observed
    factor: SparseFactor
    regression: Regression
    progress: Progress

    @property
    def value(self) -> float:
        return self.regression.value

    @property
    def log_determinant(self) -> float:
        return self.factor.log_determinant

    def precision(self) -> sparse.csr_matrix:
        return self.factor.precision

    def for_response(self, response: Response) -> VecchiaEvaluation:
        return replace(self, regression=self.regression.for_response(response))

    def gradient(self, slopes: Slopes) -> Floats:
        """Sums the gradient alone, at a cost that doesn't grow with the number of g's parameters."""
        total, by_observation = (np.sum(terms, axis=0) for terms in zip(*self._by_stack(_gradient_of_stack, slopes, 0)))
        by_scale, by_nugget_scale, by_error = by_observation[:, :-1]
        if slopes.nugget_scale is None:
            of_scales = [product(slopes.scale, by_scale + by_nugget_scale)]
        else:
            of_scales = [product(slopes.scale, by_scale), product(slopes.nugget_scale, by_nugget_scale)]
        return np.concatenate([total, *of_scales, slopes.error @ by_error])

    def derivatives(self, slopes: Slopes) -> Derivatives:
        """Sums the gradient, the information and dl/dB over the stacks of observations."""
        nugget_scale = None if slopes.nugget_scale is None else padded(slopes.nugget_scale)
        slopes = replace(slopes, scale=padded(slopes.scale), nugget_scale=nugget_scale, error=padded(slopes.error))
        parts = self._by_stack(_of_stack, slopes, 4 * len(slopes.scale))
        gradient, information, by_sills = (np.sum(terms, axis=0) for terms in zip(*parts))
        return Derivatives(gradient, information, tuple((matrix + matrix.T) / 2 for matrix in by_sills))

    def _by_stack(
        self, function: Callable[[_Directions, Slopes, Floats], tuple[Floats, ...]], slopes: Slopes, vectors: int
    ) -> list[tuple[Floats, ...]]:
        """Calls the function for each stack. It makes so many further `vectors` for each observation."""
        columns = self.regression.columns()
        whitened = self.factor.whiten(columns)
        columns = np.ascontiguousarray(padded(columns.T).T)

        def share(rows: slice, stack: MatrixStack) -> tuple[Floats, ...]:
            data_part = np.einsum("ibc,bc->ib", columns.take(stack.members, axis=0), whitened[rows])
            return function(kind(stack, np.ascontiguousarray(self.factor.entries[:, rows])), slopes, data_part)

        surveys = self.observed.covariance.surveys
        parameters = sum(len(sills) for sills in slopes.sills)
        kind = _PairwiseDirections if surveys > parameters else _Directions
        vectors += parameters * (surveys if kind is _Directions else 1)
        return for_each_stack(share, self.factor.ordering, self.observed, self.progress, vectors)


def _gradient_of_stack(directions: _Directions, slopes: Slopes, data_part: Floats) -> tuple[Floats, Floats]:
    """Computes a stack's share of dl = v' dK u, with v = R⁻¹y.

    Returns it for the sills' and the shapes' parameters, and for each observation's g, nugget's g and error variance.
    """
    stack = directions.stack
    factor = stack.factor()
    assert factor is not None
    y = stacks.forward_each(factor, data_part[None])[0]
    y[-1] = (y[-1] - 1) / 2
    v = stacks.backward_each(factor, y)
    gradient = [(sills * by_sills).sum(axis=(1, 2)) for sills, by_sills in zip(slopes.sills, directions.by_sills(v))]
    for index, names in enumerate(slopes.shapes):
        gradient.append(np.array([(v * directions.by_shape(index, name)).sum() for name in names]))
    both = np.array([directions.u, v])
    by_member = np.zeros((3, *v.shape))
    scaled = [index for index, part in enumerate(directions.covariance.structures) if part.scaled]
    if len(slopes.scale) and scaled:
        structured = stack.packing.times(stack.structured(scaled), stack.scales[scaled[0]] * both)
        by_member[0] = (both[::-1] * structured).sum(axis=0)
    if len(slopes.scale):
        by_member[1] = (both[::-1] * stack.nugget_times(stack.nugget_scale * both)).sum(axis=0)
    by_member[2] = directions.u * v
    observations = len(stack.observed.errors)
    by_observation = [np.bincount(stack.members.ravel(), each.ravel(), observations) for each in by_member]
    return np.concatenate(gradient), np.array(by_observation)


def _of_stack(directions: _Directions, slopes: Slopes, data_part: Floats) -> tuple[Floats, Floats, Floats]:
    """Computes a stack's share of the gradient, of the information and of dl/dB. `data_part` is C C'u."""
    factor = directions.stack.factor()
    assert factor is not None
    solved = stacks.forward_each(factor, np.concatenate([*directions.of(slopes), data_part[None]]))
    w = solved[:-1]
    y = solved[-1]
    y[-1] = (y[-1] - 1) / 2
    flat = w.reshape(len(w), -1)
    gradient = product(flat, y.ravel())
    information = product(flat, flat.T) - product(w[:, -1], w[:, -1].T) / 2
    return gradient, information, directions.by_sills(stacks.backward_each(factor, y))


class _Directions:
    """The products dK u, shaped (parameters, size, stack). No dK is formed: sums run survey by survey."""

    def __init__(self, stack: MatrixStack, u: Floats) -> None:
        self.stack = stack
        self.u = u
        self.covariance = stack.observed.covariance
        self._scales = [stack.nugget_scale, *stack.scales]

    @cached_property
    def _loadings(self) -> list[Floats]:
        membership = self.stack.survey == np.arange(self.covariance.surveys)[:, None, None]
        return [membership * g for g in self._scales]

    @cached_property
    def _sums(self) -> list[Floats]:
        nugget, *structures = (loadings * self.u for loadings in self._loadings)
        return [self.stack.site_sums(nugget), *map(self.stack.packing.times, self.stack.rho, structures)]

    def of(self, slopes: Slopes) -> list[Floats]:
        """Computes dK u for every parameter, in the order of the fields of `Slopes`."""
        stack = self.stack
        found = [self._of_term(term, sills) * g for term, (sills, g) in enumerate(zip(slopes.sills, self._scales))]
        found += [self.by_shape(index, name) for index, names in enumerate(slopes.shapes) for name in names]
        if slopes.nugget_scale is None:
            found.append(self._by_scale(slopes.scale) + self._by_nugget_scale(slopes.scale))
        else:
            found += [self._by_scale(slopes.scale), self._by_nugget_scale(slopes.nugget_scale)]
        return [*found, slopes.error.take(stack.members, axis=1) * self.u]

    def by_sills(self, v: Floats) -> Floats:
        """Computes v' (dK / dB[t, t']) u for the nugget and each structure."""
        shape = (self.covariance.surveys, -1)
        pairs = zip(self._loadings, self._sums)
        return np.array([product((g * v).reshape(shape), sums.reshape(shape).T) for g, sums in pairs])

    def _of_term(self, term: int, matrices: Floats) -> Floats:
        """Computes Σ_j B[t_i, t_j] ρ_ij g_j u_j for each of the matrices B. Term 0 is the nugget."""
        return self._mixed(matrices, self._sums[term])

    def _weighted(self, rho: Floats, term: int, matrices: Floats) -> Floats:
        """Does the same with other packed matrices in the place of ρ."""
        return self._mixed(matrices, self.stack.packing.times(rho, self._loadings[term] * self.u))

    def _mixed(self, matrices: Floats, sums: Floats) -> Floats:
        """Computes Σ_t matrices[:, t_i, t] · sums[t, i], where t_i is the survey of observation i."""
        return np.einsum("ptib,tib->pib", matrices.transpose(0, 2, 1).take(self.stack.survey, axis=2), sums)

    def by_shape(self, index: int, name: str) -> Floats:
        """Computes dK u for one parameter of one structure's correlation."""
        sills = self.covariance.structures[index].sills
        return self._weighted(self.stack.slope(index, name), index + 1, sills[None]) * self.stack.scales[index]

    def _by_scale(self, slopes: Floats) -> Floats:
        """Computes dg ∘ Q(g ∘ u) + g ∘ Q(dg ∘ u), where Q is the covariance of the scaled structures without g."""
        stack = self.stack
        dg = slopes.take(self.stack.members, axis=1)
        structures = self.covariance.structures
        scaled = [index for index, part in enumerate(structures) if part.scaled]
        if not len(dg) or not scaled:
            return np.zeros_like(dg)
        held = sum(self._of_term(index + 1, structures[index].sills[None]) for index in scaled)
        return dg * held + stack.scales[scaled[0]] * stack.packing.times(stack.structured(scaled), dg * self.u)

    def _by_nugget_scale(self, slopes: Floats) -> Floats:
        """Computes dg ∘ Q(g ∘ u) + g ∘ Q(dg ∘ u), where Q is the nugget's covariance without g."""
        stack = self.stack
        dg = slopes.take(self.stack.members, axis=1)
        if not len(dg):
            return dg
        held = self._of_term(0, self.covariance.nugget[None])
        return dg * held + stack.nugget_scale * stack.nugget_times(dg * self.u)


class _PairwiseDirections(_Directions):
    """Sums pair by pair, which is quicker where there are more surveys than parameters."""

    @cached_property
    def _cells(self) -> Integers:
        """The position of each packed pair's surveys in a flattened matrix B."""
        packing = self.stack.packing
        return self.stack.survey[packing.rows] * self.covariance.surveys + self.stack.survey[packing.columns]

    @cached_property
    def _rho(self) -> list[Floats]:
        return [self.stack.same_site(), *self.stack.rho]

    def by_sills(self, v: Floats) -> Floats:
        surveys = self.covariance.surveys
        rows = self.stack.packing.rows
        columns = self.stack.packing.columns
        found = []
        for g, rho in zip(self._scales, self._rho):
            left = g * v
            right = g * self.u
            both = left[rows] * right[columns] + (rows != columns)[:, None] * left[columns] * right[rows]
            found.append(np.bincount(self._cells.ravel(), (both * rho).ravel(), surveys**2))
        return np.reshape(found, (-1, surveys, surveys))

    def _of_term(self, term: int, matrices: Floats) -> Floats:
        return self._weighted(self._rho[term], term, matrices)

    def _weighted(self, rho: Floats, term: int, matrices: Floats) -> Floats:
        vector = (self._scales[term] * self.u)[None]
        return np.concatenate([self.stack.packing.times(each.take(self._cells) * rho, vector) for each in matrices])
