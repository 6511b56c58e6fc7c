"""Cokriges from all observations, through the Cholesky factor L of their covariance matrix V."""

from __future__ import annotations

from collections.abc import Sequence
from copy import copy
from functools import cached_property, partial

import numpy as np
from scipy.sparse.linalg import LinearOperator

from ..core.arrays import Floats, Integers
from ..core.blas import product
from ..core.progress import SILENT, Progress
from ..data.samples import Places
from ..model.model import Model
from .common.interface import KrigingWeights, Prediction
from .common.kriging import (
    CACHED_ELEMENTS,
    LARGEST_BATCH,
    MOST_PRECISION_IN_SINGLE,
    EstimatedMean,
    Observations,
    SimpleKriging,
    batch_size,
)
from .joint import JointKriging
from .nearby import FEWEST_OBSERVATIONS, from_nearby
from .tiled import COARSE, FINE, Fineness, tiled

_FEW_OBSERVATIONS = 600
"""With no more, a tile costs so little that a mixture's batches must be large to keep two threads busy."""


class ExactSolver:
    """A `Solver` whose every prediction weighs all observations. That protocol describes the methods."""

    name = "exact"

    def __init__(self, model: Model, progress: Progress = SILENT) -> None:
        self.model = model
        samples = model.samples
        self.batch = batch_size(len(samples))
        self._observations = Observations(
            model.covariance, samples.places, samples.survey, model.error_variances, model.member is not None
        )
        self._factor = self._observations.factor
        self._mean = EstimatedMean.of(model, self._factor.whiten)
        self.coefficients, self.coefficient_covariance = self._mean.coefficients, self._mean.covariance
        self._kriging = SimpleKriging(self._observations, self._mean.columns(), progress)
        self._by_tile = False

    def for_grid(self) -> ExactSolver:
        """Copies the solver for a map's many cells, which it kriges by tile where the correlations allow that."""
        solver = copy(self)
        structures = self.model.covariance.structures
        solver._by_tile = bool(structures) and all(part.correlation.analytic for part in structures)
        if solver._by_tile:
            solver.batch = (16 if len(self._factor) <= _FEW_OBSERVATIONS else 4) * LARGEST_BATCH
        return solver

    @property
    def _goes_by_neighbours(self) -> bool:
        """Tells whether it is a member, with so many samples that many places are best kriged `from_nearby`."""
        return self.model.member is not None and len(self._factor) >= FEWEST_OBSERVATIONS

    @cached_property
    def _fineness(self) -> Fineness:
        """A member is kriged in single precision, unless some observation all but repeats those before it."""
        samples = self.model.samples
        variances = self.model.covariance.variance(samples.places, samples.survey)
        is_regular = (self._factor.inverse.diagonal() ** 2 * variances).max() < MOST_PRECISION_IN_SINGLE
        return COARSE if self.model.member and is_regular else FINE

    def places_at_once(self, surveys: int) -> int:
        if self._by_tile:
            return max(LARGEST_BATCH // surveys, 256)
        return max(10 * CACHED_ELEMENTS // len(self._factor) // surveys, 256)

    def solve(self, right: Floats) -> Floats:
        return self._factor.solve(right)

    def precision_at(self, rows: Integers, columns: Integers) -> Floats:
        if len(rows) > len(self._factor) ** 2 / 100 + 2 * len(self._factor):
            return product(self._factor.inverse.T, self._factor.inverse)[rows, columns].astype(float)
        parts = np.array_split(np.arange(len(rows)), 1 + len(rows) * len(self._factor) // CACHED_ELEMENTS)
        inverse = self._factor.inverse.T
        return np.concatenate(
            [np.einsum("ij,ij->i", inverse[rows[part]], inverse[columns[part]], dtype=float) for part in parts]
        )

    def colour(self, noise: Floats) -> Floats:
        return self._factor.colour(noise)

    def variance_of(self, observations: Integers, weights: Floats) -> Floats:
        spread = np.zeros((len(self._factor), weights.shape[1]))
        spread[observations] = weights
        root = self._factor.root_of(spread)
        return product(root.T, root)

    def solve_coloured(self, noise: Floats) -> Floats:
        return self._factor.solve_coloured(noise)

    def joint(self, places: Places, surveys: Sequence[int]) -> JointKriging:
        """Prepares to krige a few hundred places with the covariances between them, which `predict` doesn't give."""
        return JointKriging(self._kriging, self._mean, places, surveys, self._fineness.precision)

    def weights(self, places: Places, surveys: Sequence[int]) -> KrigingWeights:
        cross = self._observations.cross(places, surveys, nugget=False).reshape(-1, len(self._factor))

        def apply(data: Floats) -> Floats:
            return product(cross, self.solve(data))

        def transposed(weights: Floats) -> Floats:
            return self.solve(product(cross.T, weights))

        operator = LinearOperator(cross.shape, apply, transposed, apply, float, transposed)
        return KrigingWeights(np.arange(len(self._factor)), operator)

    def predict(self, places: Places, surveys: Sequence[int], honour_samples: bool = False) -> Prediction:
        unsampled = partial(self._kriging.unsampled, places.xy, surveys)
        if self._by_tile and len(places):
            unsampled = partial(tiled, self._kriging, places, surveys, fineness=self._fineness)
            unsampled = partial(from_nearby, self._kriging, places, surveys) if self._goes_by_neighbours else unsampled
        return self._mean.prediction(places, surveys, unsampled, self._kriging.sampled if honour_samples else None)
