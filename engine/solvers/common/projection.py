"""Computes the log-likelihood l of a dense covariance matrix, and what its derivatives need."""

from __future__ import annotations

from collections.abc import Callable
from copy import copy
from functools import cached_property, partial
from typing import TypeVar

import numpy as np
from scipy.linalg import blas

from ...core.arrays import Floats
from ...core.blas import inverse_of_factor, inverse_of_product, product, times_lower_transposed
from .conditioning import backward, cholesky, forward
from .interface import Response

_MANY_COLUMNS = 12
_CLEAR_OF_COLLINEAR = 1e7
"""So each column must keep 1e-5 of its squared length, given those before it."""

Own = TypeVar("Own", bound="Regression")


def symmetric(lower: Floats) -> Floats:
    """Builds a symmetric matrix from its lower triangle, which must have zeros above it."""
    whole = lower + lower.T
    np.fill_diagonal(whole, lower.diagonal())
    return whole


def orthonormal(columns: Floats) -> tuple[Floats, Floats]:
    """Factorizes X = QR. Many columns that are far from collinear go through X'X = R'R, which is much quicker."""
    if columns.shape[1] >= _MANY_COLUMNS:
        products = product(columns.T, columns)
        lower = cholesky(products, _CLEAR_OF_COLLINEAR * products.diagonal())
        if lower is not None:
            return times_lower_transposed(columns, inverse_of_factor(lower)), lower.T
    basis, triangle = np.linalg.qr(columns)
    return basis, triangle


class Regression:
    """Generalized least squares and the likelihood, for any `whiten` that multiplies by a root of V⁻¹."""

    def __init__(self, whiten: Callable[[Floats], Floats], log_determinant: float, response: Response) -> None:
        self.log_determinant = log_determinant
        self._whiten = whiten
        design = whiten(response.design)
        basis, self._triangle = orthonormal(design if response.prior is None else np.vstack([design, response.prior]))
        self._basis = basis[: len(design)]
        self._of_prior = basis[len(design) :]
        self._projected, self._projected_triangle = self._basis, self._triangle
        if response.projected is not response.design:
            self._projected, self._projected_triangle = orthonormal(whiten(response.projected))
        self._regress(response)

    def _regress(self, response: Response) -> None:
        self._response = response
        whitened = self._whiten(response.values)
        self._fitted = self._basis.T @ whitened
        self._residuals = whitened - self._basis @ self._fitted
        squares = self._residuals @ self._residuals + np.square(self._of_prior @ self._fitted).sum()
        penalty = self.log_determinant + 2 * np.log(np.abs(self._projected_triangle.diagonal())).sum()
        self.value = float(response.constant - (penalty + squares) / 2)

    def for_response(self: Own, response: Response) -> Own:
        """Regresses other values on the same design."""
        other = copy(self)
        other._regress(response)
        return other

    def columns(self) -> Floats:
        """Returns the residuals z − Xβ̂, beside the projected design in the basis that `whiten` makes orthonormal."""
        response = self._response
        residuals = response.values - response.design @ np.linalg.solve(self._triangle, self._fitted)
        return np.column_stack([residuals, product(response.projected, np.linalg.inv(self._projected_triangle))])


class Projection(Regression):
    """A regression through the Cholesky factor of V, with the parts of the derivative dl = −½ tr[(P − aa') dV].

    P = V⁻¹ − V⁻¹X(X'V⁻¹X)⁻¹X'V⁻¹ and a = V⁻¹(z − Xβ̂).
    """

    def __init__(self, factor: Floats, response: Response, least_pivot: float = 0.0) -> None:
        """`least_pivot` is the least share of its variance that an observation keeps, given those before it."""
        super().__init__(partial(forward, factor), float(2 * np.log(factor.diagonal(), dtype=float).sum()), response)
        self.factor = factor
        self.least_pivot = least_pivot

    @classmethod
    def of(cls, matrix: Floats, response: Response) -> Projection | None:
        """Factorizes V in place, or returns None where it isn't positive definite."""
        variances = matrix.diagonal().copy()
        factor = cholesky(matrix, variances)
        return None if factor is None else cls(factor, response, float((factor.diagonal() ** 2 / variances).min()))

    @property
    def scaled_residuals(self) -> Floats:
        """a = V⁻¹(z − Xβ̂)."""
        return backward(self.factor, self._residuals)

    @cached_property
    def _inverse(self) -> Floats:
        return inverse_of_product(self.factor)

    @cached_property
    def precision(self) -> Floats:
        return symmetric(self._inverse).astype(float, copy=False)

    def half_weights(self) -> Floats:
        """Computes a triangular H with H + H' = P − aa', so that dl = −Σ H ∘ dV."""
        update = backward(self.factor, np.column_stack([self._projected, self._residuals]))
        rank_update = blas.ssyrk if self.factor.dtype == np.float32 else blas.dsyrk
        half = rank_update(-1.0, update, beta=1.0, c=self._inverse, lower=1).T
        np.fill_diagonal(half, half.diagonal() / 2)
        return half

    def information(self, directions: Floats) -> Floats:
        """Computes the average information ½ U'PU, where U, `directions`, has a column dV · a for each parameter."""
        whitened = forward(self.factor, directions)
        fitted = self._basis.T @ whitened
        residuals = np.vstack([whitened - self._basis @ fitted, self._of_prior @ fitted])
        return residuals.T @ residuals / 2
