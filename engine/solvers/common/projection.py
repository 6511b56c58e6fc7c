"""Computes the log-likelihood l of a dense covariance matrix, and what its derivatives need."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property, partial

import numpy as np
from scipy.linalg import blas

from ...core.arrays import Floats
from ...core.blas import inverse_of_product
from .conditioning import backward, cholesky, forward
from .interface import Response


def symmetric(lower: Floats) -> Floats:
    """Builds a symmetric matrix from its lower triangle, which must have zeros above it."""
    whole = lower + lower.T
    np.fill_diagonal(whole, lower.diagonal())
    return whole


class Regression:
    """Generalized least squares and the likelihood, for any `whiten` that multiplies by a root of V⁻¹."""

    def __init__(self, whiten: Callable[[Floats], Floats], log_determinant: float, response: Response) -> None:
        self.log_determinant = log_determinant
        self._response = response
        design = whiten(response.design)
        basis, self._triangle = np.linalg.qr(design if response.prior is None else np.vstack([design, response.prior]))
        self._basis, self._of_prior = np.split(basis, [len(design)])
        whitened = whiten(response.values)
        self._fitted = self._basis.T @ whitened
        self._residuals = whitened - self._basis @ self._fitted
        squares = self._residuals @ self._residuals + np.square(self._of_prior @ self._fitted).sum()
        self._projected, self._projected_triangle = self._basis, self._triangle
        if response.projected is not response.design:
            self._projected, self._projected_triangle = np.linalg.qr(whiten(response.projected))
        penalty = log_determinant + 2 * np.log(np.abs(self._projected_triangle.diagonal())).sum()
        self.value = float(response.constant - (penalty + squares) / 2)

    def columns(self) -> Floats:
        """Returns the residuals z − Xβ̂, beside the projected design in the basis that `whiten` makes orthonormal."""
        response = self._response
        residuals = response.values - response.design @ np.linalg.solve(self._triangle, self._fitted)
        return np.column_stack([residuals, response.projected @ np.linalg.inv(self._projected_triangle)])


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

    @cached_property
    def scaled_residuals(self) -> Floats:
        """a = V⁻¹(z − Xβ̂)."""
        return backward(self.factor, self._residuals)

    @cached_property
    def _inverse(self) -> Floats:
        return inverse_of_product(self.factor)

    def for_response(self, response: Response) -> Projection:
        other = Projection(self.factor, response)
        other._inverse = self._inverse
        other.precision = self.precision
        return other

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
