"""The posterior density of the covariance's parameters: the restricted likelihood times the prior."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ..core.arrays import Floats
from ..core.progress import Progress
from ..fitting.search import stationary_problem
from ..model.covariance import Covariance
from ..model.model import Model
from ..model.options import Method
from ..solvers.common.interface import Evaluation, Likelihood, Response, Slopes
from .latent import Latent
from .priors import Prior

FARTHEST = 25.0
"""No coordinate of a point that has any density is beyond this, and far beyond it the arithmetic overflows."""
WIDEST_FIELD = 5.0
"""A variance field keeps g at the samples between this and its inverse. Among tied values nothing else bounds it."""


class Target:
    """For a model of the same form as `start`. It sees the samples as `latent` now has them."""

    def __init__(self, start: Model, likelihood: Likelihood, random: np.random.Generator, progress: Progress) -> None:
        samples = start.samples
        options = replace(start.options, method=Method.REML)
        problem = stationary_problem(likelihood, samples, start.transform, start.mean, options)
        self.problem = problem.with_scale(start.covariance.scale)
        self.progress = progress
        self.prior = Prior(self.problem.form, start.covariance)
        self.latent = Latent(start, start.transform.forward(samples.values) - problem.response.values, random)

    @property
    def response(self) -> Response:
        return replace(self.problem.response, values=self.latent.clean.copy())

    def at(self, point: Floats, spread: float, threshold: float | None) -> State | None:
        """Evaluates the density at a point, or gives None where there is none."""
        self.progress.check()
        if not (np.abs(point) < FARTHEST).all():
            return None
        problem = self.problem
        samples = self.problem.form.samples
        vector, jacobian = self.prior.vector(point)
        covariance = self.prior.covariance(vector)
        covariance = covariance if threshold is None else covariance.with_threshold(threshold)
        with np.errstate(over="ignore"):
            scales = covariance.scaled_places(samples.places, samples.survey).scales
        widest = WIDEST_FIELD if covariance.scale.integrated else 1e6
        least = max(covariance.scale.floor / 2, 1 / widest)
        if not all(g.min() > least and g.max() < widest for g in scales):
            return None
        evaluation = problem.likelihood.at(covariance, problem.known_errors, self.response)
        if evaluation is None or not np.isfinite(evaluation.value):
            return None
        of_wide = self.latent.log_density(scales[-1])
        return State(self, point, spread, threshold, vector, jacobian, covariance, scales[-1], evaluation, of_wide)


@dataclass(frozen=True, eq=False)
class State:
    """One point with its likelihood. `spread` is the prior's τ, and `g` the nugget's scale at the samples."""

    target: Target
    point: Floats
    spread: float
    threshold: float | None
    vector: Floats
    jacobian: Floats
    covariance: Covariance
    g: Floats
    evaluation: Evaluation
    of_wide: tuple[float, Floats]

    @cached_property
    def _prior(self) -> tuple[float, Floats]:
        return self.target.prior.log_density(self.point, self.spread)

    @property
    def value(self) -> float:
        return self.evaluation.value + self.of_wide[0] + self._prior[0]

    @cached_property
    def _slopes(self) -> Slopes:
        return self.target.problem.form.slopes(self.vector, self.covariance)

    def _by_point(self, by_vector: Floats) -> Floats:
        gradient = by_vector.copy()
        slopes = self._slopes
        places = self.target.problem.form.slices
        if slopes.nugget_scale is None:
            gradient[places["scale"]] += slopes.scale @ self.of_wide[1]
        else:
            gradient[places["nugget scale"]] += slopes.nugget_scale @ self.of_wide[1]
        return gradient @ self.jacobian + self._prior[1]

    @cached_property
    def gradient(self) -> Floats:
        if "derivatives" in vars(self):
            return self.derivatives[0]
        return self._by_point(self.evaluation.gradient(self._slopes))

    @cached_property
    def derivatives(self) -> tuple[Floats, Floats]:
        """The gradient, and the information of the likelihood alone."""
        found = self.evaluation.derivatives(self._slopes)
        return self._by_point(found.gradient), self.jacobian.T @ found.information @ self.jacobian

    @property
    def precision(self) -> Any:
        """V⁻¹."""
        return self.evaluation.precision()

    def moved(self, point: Floats) -> State | None:
        return self.target.at(point, self.spread, self.threshold)

    def with_new_values(self) -> State:
        """Evaluates the same point again, after the target's `latent` has drawn new values."""
        evaluation = self.evaluation.for_response(self.target.response)
        of_wide = self.target.latent.log_density(self.g)
        return replace(self, evaluation=evaluation, of_wide=of_wide)
