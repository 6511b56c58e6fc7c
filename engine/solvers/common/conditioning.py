"""Conditions on observations through the Cholesky factor of their covariance matrix, for solvers and designs.

A matrix is singular when some observation, given those before it, keeps under `SMALLEST_PIVOT` of its variance. What
follows depends on whether values are weighed:

- Measured values could contradict each other, so they are refused: a likelihood is None and a solver raises `SINGULAR`.
- A design has variances and no values, and a doubled site merely adds nothing. It gets a ridge from `RIDGES`.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import lapack

from ...core.arrays import Floats, Integers
from ...core.blas import factorize, inverse_of_factor, product, times_lower_transposed
from ...core.errors import SoilMonitorError
from ...data.samples import Places
from ...model.covariance import Covariance

SMALLEST_PIVOT = 1e-12
"""A conditional variance below this share of the variance is rounding, not information."""
RIDGES = (1e-11, 1e-9, 1e-7, 1e-5)
"""Shares of each variance that are added to it, in turn, until a design's matrix is no longer singular."""

SINGULAR = (
    "The model gives some samples no variance of their own, so it can't weigh them. This happens with a zero nugget "
    "and a very smooth correlation, or with a correlation of 1 between surveys at shared sites. "
    "Give a small nugget, or a measurement error."
)


def observation_matrix(covariance: Covariance, places: Places, survey: Integers, errors: Floats) -> Floats:
    """Builds V: the soil's covariance among observations, with each one's error variance on the diagonal."""
    matrix = covariance.between(places, survey, places, survey)
    np.fill_diagonal(matrix, matrix.diagonal() + errors)
    return matrix


def is_regular(roots: Floats, variances: Floats) -> bool:
    """Tells from `roots`, the diagonal of its Cholesky factor, that a matrix with these variances isn't singular."""
    return bool((roots**2 > SMALLEST_PIVOT * variances).all())


def cholesky(matrix: Floats, variances: Floats | None = None) -> Floats | None:
    """Factorizes a symmetric matrix in place, and returns the lower factor, or None where it is singular.

    `variances` set the size of rounding errors, and are the diagonal unless given.
    """
    variances = matrix.diagonal().copy() if variances is None else variances
    factor, failed = factorize(matrix)
    return factor if not failed and is_regular(factor.diagonal(), variances) else None


def forward(factor: Floats, right: Floats) -> Floats:
    """Computes L⁻¹ · right, where L is the lower `factor`."""
    return _substituted(factor, right, transposed=False)


def backward(factor: Floats, right: Floats) -> Floats:
    """Computes L⁻ᵀ · right, where L is the lower `factor`."""
    return _substituted(factor, right, transposed=True)


def _substituted(factor: Floats, right: Floats, transposed: bool) -> Floats:
    """Solves in the factor's precision, and gives the result in double."""
    solve = lapack.strtrs if factor.dtype == np.float32 else lapack.dtrtrs
    return solve(factor, right, lower=1, trans=transposed)[0].astype(float, copy=False) if right.size else right


def squares(rows: Floats) -> Floats:
    """Sums the squares of each row."""
    return np.asarray(np.einsum("ij,ij->i", rows, rows))


@dataclass(frozen=True, eq=False)
class Cholesky:
    """The lower triangle L with LL' = V."""

    lower: Floats

    @classmethod
    def of(cls, matrix: Floats) -> Cholesky:
        """Factorizes a matrix that will weigh measured values. It overwrites the matrix, and refuses a singular one."""
        lower = cholesky(matrix)
        if lower is None:
            raise SoilMonitorError(SINGULAR)
        return cls(lower)

    @classmethod
    def with_ridge(cls, matrix: Floats, variances: Floats) -> Cholesky:
        """Factorizes a matrix that serves for variances alone, with the least of `RIDGES` that makes it regular.

        `variances` are those before any conditioning, which set the size of rounding errors.
        """
        for ridge in RIDGES:
            raised = matrix.copy()
            np.fill_diagonal(raised, matrix.diagonal() + ridge * variances)
            lower = cholesky(raised, variances)
            if lower is not None:
                return cls(lower)
        raise SoilMonitorError(SINGULAR)

    def __len__(self) -> int:
        return len(self.lower)

    @cached_property
    def inverse(self) -> Floats:
        """L⁻¹."""
        return inverse_of_factor(self.lower)

    def whiten(self, right: Floats) -> Floats:
        """Computes L⁻¹ · right."""
        return forward(self.lower, right)

    def solve(self, right: Floats) -> Floats:
        """Computes V⁻¹ · right."""
        return backward(self.lower, self.whiten(right))

    def colour(self, noise: Floats) -> Floats:
        """Computes L · noise."""
        return product(self.lower, noise)

    def solve_coloured(self, noise: Floats) -> Floats:
        """Computes L⁻ᵀ · noise."""
        return backward(self.lower, noise)

    def root_of(self, weights: Floats) -> Floats:
        """Computes L'W, whose square is W'VW."""
        return product(self.lower.T, weights)

    def whiten_rows(self, cross: Floats) -> Floats:
        """Computes w = L⁻¹c for each row c of covariances with the observations.

        Knowing the observations lowers the covariance between a and b by w_a'w_b.
        """
        if len(cross) == 1:  # not worth an inverse
            return self.whiten(cross.T).T
        return times_lower_transposed(cross, self.inverse)


@dataclass(frozen=True, eq=False)
class InverseCholesky:
    """Does all that `Cholesky` does from L⁻¹ alone, in half the memory. L⁻¹ may be in single precision."""

    inverse: Floats

    def __len__(self) -> int:
        return len(self.inverse)

    def whiten(self, right: Floats) -> Floats:
        return product(self.inverse, right)

    def solve(self, right: Floats) -> Floats:
        return self.solve_coloured(self.whiten(right))

    def colour(self, noise: Floats) -> Floats:
        return forward(self.inverse, noise)

    def solve_coloured(self, noise: Floats) -> Floats:
        return product(self.inverse.T, noise)

    def root_of(self, weights: Floats) -> Floats:
        return backward(self.inverse, weights)

    def whiten_rows(self, cross: Floats) -> Floats:
        return times_lower_transposed(cross, self.inverse)


@dataclass(frozen=True, eq=False)
class UniversalKriging:
    """The covariances that observations leave when the mean is unknown, whatever their values: C − w_a'w_b + u_a'u_b.

    With V = LL' and X'V⁻¹X + Λ = MM', w = L⁻¹c and u = M⁻¹(x − X'V⁻¹c). Λ is what observations outside this system
    tell of the mean.
    """

    factor: Cholesky
    whitened_design: Floats
    mean_factor: Cholesky

    @classmethod
    def of(cls, matrix: Floats, variances: Floats, design: Floats, outside: Floats | float = 0.0) -> UniversalKriging:
        """Factorizes the system of V (`matrix`), X (`design`) and Λ (`outside`).

        `variances` are as for `Cholesky.with_ridge`.
        """
        factor = Cholesky.with_ridge(matrix, variances)
        whitened = factor.whiten(design)
        information = whitened.T @ whitened + outside
        return cls(factor, whitened, Cholesky.with_ridge(information, 1e-4 * np.diag(information)))

    def project(self, cross: Floats, design: Floats) -> tuple[Floats, Floats]:
        """Computes a row of w and of u for each prediction.

        `cross` holds its covariances c with the observations, and `design` its row x of X.
        """
        explained = self.factor.whiten_rows(cross)
        return explained, self.mean_factor.whiten_rows(design - product(explained, self.whitened_design))

    def weights(self, explained: Floats, unknown_mean: Floats) -> Floats:
        """Turns one prediction's w and u into the observations' kriging weights, λ = L⁻ᵀ(w + L⁻¹X M⁻ᵀu)."""
        of_mean = self.whitened_design @ backward(self.mean_factor.lower, unknown_mean)
        return backward(self.factor.lower, explained + of_mean)

    def rise_without(self, explained: Floats, unknown_mean: Floats) -> Floats:
        """Computes each variance's rise if observation i is dropped: λ_i² / P_ii, shaped (observations, predictions).

        λ are the kriging weights and P is the REML projection. It is infinite where the mean can't do without i.
        """
        transposed = self.factor.inverse.T
        mean_part = transposed @ self.mean_factor.whiten_rows(self.whitened_design)
        weights = product(transposed, explained.T) + product(mean_part, unknown_mean.T)
        precision = squares(transposed)
        projection = precision - squares(mean_part)
        needed = projection < 1e-9 * precision
        rise = weights**2 / np.where(needed, 1.0, projection)[:, None]
        rise[needed] = np.where(np.abs(weights[needed]) > 1e-6, np.inf, 0.0)
        return rise
