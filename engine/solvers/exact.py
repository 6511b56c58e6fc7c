"""Cokriging from all observations, through the Cholesky factor L of V."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack
from scipy.sparse.linalg import LinearOperator

from ..arrays import Floats, Integers
from ..errors import SoilMonitorError
from ..model.model import Model
from ..samples import Places
from .exact_likelihood import ExactLikelihood
from .interface import KrigingWeights, Prediction
from .projection import backward, cholesky, forward

BLOCK_ELEMENTS = 100_000
"""The size of a block of correlations: small enough to stay in the processor's cache."""

SINGULAR = (
    "The model gives some samples no variance of their own, so it can't weigh them. This happens with a zero nugget "
    "and a very smooth correlation, or with a correlation of 1 between surveys at shared sites. "
    "Give a small nugget, or a measurement error."
)


@dataclass(frozen=True, eq=False)
class _Source:
    """A survey's observations, with what their correlations are multiplied by. L⁻¹ is zero above their first row."""

    survey: int
    block: slice
    whitening: Floats
    regression: Floats


class ExactSolver:
    name = "exact"

    def __init__(self, model: Model) -> None:
        self.model = model
        samples, likelihood = model.samples, ExactLikelihood(model.samples)
        factor = cholesky(likelihood.matrix(likelihood.components(model.covariance), model.error_variances))
        if factor is None:
            raise SoilMonitorError(SINGULAR)
        self._factor = factor
        self._inverse = lapack.dtrtri(factor, lower=1)[0]
        basis, triangle = np.linalg.qr(forward(factor, model.design))
        root = np.linalg.inv(triangle)
        self.coefficients = root @ (basis.T @ forward(factor, model.observations))
        self.coefficient_covariance = root @ root.T
        residuals = model.observations - model.design @ self.coefficients
        self._regression = self.solve(np.column_stack([residuals, model.design]))
        scale = model.covariance.scale.at(samples.places, samples.survey)[:, None]
        self._sources = [
            _Source(t, block, self._inverse[block.start :, block].T * scale[block], (self._regression * scale)[block])
            for t, block in enumerate(samples.blocks)
        ]

    def solve(self, right: Floats) -> Floats:
        return backward(self._factor, forward(self._factor, right))

    def precision_at(self, rows: Integers, columns: Integers) -> Floats:
        parts = np.array_split(np.arange(len(rows)), 1 + len(rows) * len(self._factor) // BLOCK_ELEMENTS)
        inverse = self._inverse.T
        return np.concatenate([np.einsum("ij,ij->i", inverse[rows[part]], inverse[columns[part]]) for part in parts])

    def colour(self, noise: Floats) -> Floats:
        return self._factor @ noise

    def variance_of(self, observations: Integers, weights: Floats) -> Floats:
        spread = np.zeros((len(self._factor), weights.shape[1]))
        spread[observations] = weights
        root = spread.T @ self._factor
        return root @ root.T

    def weights(self, places: Places, surveys: Sequence[int]) -> KrigingWeights:
        cross = self._cross(places, surveys, nugget=False).reshape(-1, len(self._factor))

        def apply(data: Floats) -> Floats:
            return cross @ self.solve(data)

        def transposed(weights: Floats) -> Floats:
            return self.solve(cross.T @ weights)

        operator = LinearOperator(cross.shape, apply, transposed, apply, float, transposed)
        return KrigingWeights(np.arange(len(self._factor)), operator)

    def predict(self, places: Places, surveys: Sequence[int], honour_samples: bool = False) -> Prediction:
        """U = X_p − V_po V⁻¹X,  ẑ = X_p β̂ + V_po V⁻¹(z − Xβ̂),  C = V_pp − V_po V⁻¹V_op + U (X'V⁻¹X)⁻¹U'."""
        model = self.model
        regressed, explained = self._unsampled(places, surveys)
        if honour_samples:
            sampled = np.flatnonzero(np.isin(places.xy @ (1, 1j), model.samples.xy @ (1, 1j)))
            for rows in np.array_split(sampled, 1 + len(sampled) // 500) if len(sampled) else ():
                regressed[rows], explained[rows] = self._sampled(places.take(rows), surveys)
        mean, unexplained = regressed[:, :, 0].copy(), -regressed[:, :, 1:]
        for index, survey in enumerate(surveys):
            terms, columns = model.mean.terms(places, survey), model.mean.columns(survey)
            mean[:, index] += terms @ self.coefficients[columns]
            unexplained[:, index, columns] += terms
        spread = (unexplained.reshape(-1, model.mean.size) @ self.coefficient_covariance).reshape(unexplained.shape)
        covariance = model.covariance.at_points(places, surveys) - explained
        covariance += np.einsum("mip,mjp->mij", spread, unexplained)
        variances = np.einsum("mii->mi", covariance)
        np.maximum(variances, 0, out=variances)
        return Prediction(mean, covariance)

    def _cross(self, places: Places, surveys: Sequence[int], nugget: bool) -> Floats:
        samples, between = self.model.samples, self.model.covariance.between
        return np.stack([between(places, t, samples.places, samples.survey, nugget) for t in surveys], axis=1)

    def _sampled(self, places: Places, surveys: Sequence[int]) -> tuple[Floats, Floats]:
        cross = self._cross(places, surveys, nugget=True)
        whitened = (cross.reshape(-1, len(self._factor)) @ self._inverse.T).reshape(cross.shape)
        return cross @ self._regression, np.einsum("min,mjn->mij", whitened, whitened)

    def _unsampled(self, places: Places, surveys: Sequence[int]) -> tuple[Floats, Floats]:
        """V_po V⁻¹ [z − Xβ̂, X] and V_po V⁻¹ V_op.

        Every survey's V_po is a mixture of the same blocks of correlations, one for each structure and observed
        survey. So the blocks are whitened once, and only their small matrix of products is mixed.
        """
        covariance = self.model.covariance
        mixture = np.hstack([structure.sills[list(surveys)] for structure in covariance.structures])
        regressed = np.empty((len(places), len(surveys), self._regression.shape[1]))
        explained = np.empty((len(places), len(surveys) ** 2))
        step, paired = max(256, BLOCK_ELEMENTS // len(self._factor)), np.kron(mixture, mixture)
        for start in range(0, len(places), step):
            rows = slice(start, start + step)
            by_block, products = self._blocks(places.xy[rows])
            regressed[rows] = np.tensordot(mixture, by_block, 1).transpose(1, 0, 2)
            explained[rows] = (paired @ products.reshape(paired.shape[1], -1)).T
        scale = np.column_stack([covariance.scale.at(places, survey) for survey in surveys])
        outer = scale[:, :, None] * scale[:, None, :]
        return regressed * scale[:, :, None], explained.reshape(outer.shape) * outer

    def _blocks(self, xy: Floats) -> tuple[Floats, Floats]:
        whitened, regressed = [], []
        for structure in self.model.covariance.structures:
            rho = structure.correlation.between(xy, self.model.samples.xy)
            whitened += [rho[:, source.block] @ source.whitening for source in self._sources]
            regressed += [rho[:, source.block] @ source.regression for source in self._sources]
        products = np.empty((len(whitened), len(whitened), len(xy)))
        for i, first in enumerate(whitened):
            for j, second in enumerate(whitened[: i + 1]):
                common = min(first.shape[1], second.shape[1])
                products[i, j] = products[j, i] = np.einsum("mn,mn->m", first[:, -common:], second[:, -common:])
        return np.array(regressed), products
