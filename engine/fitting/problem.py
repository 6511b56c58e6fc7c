"""One likelihood to maximize: the data, the model's form, and the search from a starting point."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..core.arrays import Floats
from ..core.errors import ConvergenceError
from ..core.progress import SILENT, Progress
from ..data.samples import Samples
from ..model.covariance import Covariance
from ..model.scales import VarianceScale
from ..solvers.choice import is_large
from ..solvers.common.interface import Evaluation, Likelihood, Response
from .checks import residual_spread
from .optimizer import TOLERANCE, Optimum, maximize
from .parametrization import Parametrization, Parts

SCOUTING = 2e-3
"""The tolerance while candidates are compared. Only the winner is taken to the last digit."""
LARGE_TOLERANCE = 1e-5
"""Leaves a large survey's estimates within 0.005 standard errors of the maximum, and saves its slowest steps."""
BARRIER = 50.0
"""The weight of the penalty that keeps the variance scale g above its floor."""

NOT_CONVERGED = (
    "The fit did not converge, so no model is returned. The data may not support this many parameters. Try a simpler "
    "model (one structure, the exponential correlation, no anisotropy, a log-linear or stationary variance), "
    "a transform if the values are skewed, or a small fixed nugget. Check that no survey is a copy of another. "
    "Small surveys that share just two sites may have no best fit at all, and need the automatic model."
)


@dataclass(frozen=True, eq=False)
class Solution:
    """A maximum. `curvature` is minus the Hessian there, as far as it is known.

    It is also a point for the optimizer, with the objective's `value`, so a search resumes from it at no cost.
    """

    problem: Problem
    vector: Floats
    log_likelihood: float
    value: float
    gradient: Floats
    curvature: Floats
    converged: bool

    def derivatives(self) -> tuple[Floats, Floats]:
        return self.gradient, self.curvature

    @property
    def covariance(self) -> Covariance:
        return self.problem.form.covariance(self.vector)

    @property
    def parts(self) -> dict[str, Floats]:
        return self.problem.form.split(self.vector)

    @property
    def scale_collapsed(self) -> bool:
        """Tells whether g ran into its bound or its floor: a spike of the likelihood, and no description of the
        soil.
        """
        form = self.problem.form
        covariance = self.covariance
        steps = np.concatenate([self.parts["scale"], self.parts["nugget scale"]])
        scales = (covariance.scale, covariance.scale_of_nugget)
        lowest = min(scale.at(form.samples.places, form.samples.survey).min() for scale in scales)
        return bool(lowest < form.scale.floor or (np.abs(steps) >= form.scale.bound).any())

    def recast(self, samples: Samples, ramp: bool) -> Solution:
        """Returns the same maximum, for samples that have shed the covariates that it doesn't use."""
        form = replace(self.problem.form, samples=samples, options=replace(self.problem.form.options, ramp=ramp))
        return replace(self, problem=replace(self.problem, form=form))

    def polished(self, progress: Progress = SILENT) -> Solution:
        """Resumes the search to the final tolerance, and raises `ConvergenceError` unless it converges."""
        problem = self.problem
        form = self.problem.form

        def at(vector: Floats) -> Objective | Solution | None:
            return self if np.array_equal(vector, self.vector) else problem.at(vector)

        tolerance = LARGE_TOLERANCE if is_large(form.samples) else TOLERANCE
        optimum: Optimum[Any] | None = maximize(at, self.vector, form.lower, form.upper, tolerance, progress)
        solution = problem.solution_at(optimum)
        if solution is None or not solution.converged:
            raise ConvergenceError(NOT_CONVERGED)
        return solution


@dataclass(frozen=True, eq=False)
class Problem:
    """A likelihood to maximize over the vector that `form` turns into a covariance."""

    likelihood: Likelihood
    response: Response
    known_errors: Floats
    form: Parametrization

    def with_scale(self, scale: VarianceScale) -> Problem:
        return replace(self, form=replace(self.form, scale=scale))

    def rough(self) -> Problem:
        """Returns the problem with a cheaper likelihood for finding starting points, or itself if there is none."""
        likelihood = self.likelihood.rough()
        return self if likelihood is self.likelihood else replace(self, likelihood=likelihood)

    def with_values(self, values: Floats) -> Problem:
        """Returns the problem for other observations at the same sites, given on the transformed scale."""
        fresh = Response.from_design(values, self.response.design, self.response.projected)
        units = residual_spread(self.form.samples, values, fresh.values, self.form.by_time)
        return replace(self, response=replace(self.response, values=fresh.values), form=replace(self.form, units=units))

    def at(self, vector: Floats) -> Objective | None:
        """Evaluates the objective at a vector. It is None where the covariance is singular or g is extreme."""
        covariance = self.form.covariance(vector)
        samples = self.form.samples
        scales = [scale for scale in (covariance.scale, covariance.nugget_scale) if scale]
        values = [scale.at(samples.places, samples.survey) for scale in scales]
        if not all(((g > 1e-8) & (g < 1e8)).all() for g in values):
            return None
        evaluation = self.likelihood.at(covariance, self.known_errors, self.response)
        if evaluation is None or not np.isfinite(evaluation.value):
            return None
        return Objective(self.form, vector, covariance, evaluation, values)

    def solve(
        self,
        start: Parts,
        tolerance: float = SCOUTING,
        progress: Progress = SILENT,
        bounds: tuple[Floats, Floats] | None = None,
    ) -> Solution | None:
        """Climbs from a start to the nearest maximum. It gives None if there is no likelihood at the start."""
        lower, upper = bounds or (self.form.lower, self.form.upper)
        return self.solution_at(maximize(self.at, self.form.join(start), lower, upper, tolerance, progress))

    def solution_at(self, optimum: Optimum[Objective] | None) -> Solution | None:
        if optimum is None:
            return None
        point = optimum.point
        return Solution(
            self,
            optimum.vector,
            point.log_likelihood,
            point.value,
            optimum.gradient,
            optimum.curvature,
            optimum.converged,
        )

    def nearer(self, start: Parts, progress: Progress, bounds: tuple[Floats, Floats] | None = None) -> Parts:
        """Improves a start by climbing the rough likelihood from it."""
        rough = self.rough()
        solution = None if rough is self else rough.solve(start, SCOUTING, progress, bounds)
        return solution.parts if solution and solution.converged else start

    def best_from(self, starts: Iterable[Parts], progress: Progress = SILENT) -> Solution:
        return best_of(self.solve(start, SCOUTING, progress) for start in starts)


def best_of(solutions: Iterable[Solution | None]) -> Solution:
    """Picks the highest maximum. A search that ran away counts only if none converged."""
    found = [solution for solution in solutions if solution is not None]
    if not found:
        raise ConvergenceError(NOT_CONVERGED)
    return max(found, key=lambda solution: (solution.converged, solution.log_likelihood))


@dataclass(frozen=True, eq=False)
class Objective:
    """What is maximized: the log-likelihood l, less `BARRIER` · Σ ln²(floor/g) where g is too low."""

    form: Parametrization
    vector: Floats
    covariance: Covariance
    evaluation: Evaluation
    scales: list[Floats]

    def _shortfall(self, g: Floats) -> Floats:
        return np.log(np.maximum(self.form.scale.floor / g, 1))

    @property
    def log_likelihood(self) -> float:
        return self.evaluation.value

    @property
    def value(self) -> float:
        return self.log_likelihood - BARRIER * sum(float(np.square(self._shortfall(g)).sum()) for g in self.scales)

    def derivatives(self) -> tuple[Floats, Floats]:
        """Returns the gradient and the curvature: the information, with the terms that it lacks for B and g."""
        slopes = self.form.slopes(self.vector, self.covariance)
        of_likelihood = self.evaluation.derivatives(slopes)
        gradient = of_likelihood.gradient.copy()
        curvature = of_likelihood.information.copy()
        for (sills, own), by_sills in zip(self.form.matrices, of_likelihood.by_sills):
            curvature[own, own] -= sills.bends(self.vector[own], by_sills)
        for name, g, slope in zip(("scale", "nugget scale"), self.scales, (slopes.scale, slopes.nugget_scale)):
            shortfall = self._shortfall(g)
            if slope is not None and shortfall.any():
                own = self.form.slices[name]
                relative = (slope / g)[:, shortfall > 0]
                gradient[own] += 2 * BARRIER * relative @ shortfall[shortfall > 0]
                curvature[own, own] += 2 * BARRIER * relative @ relative.T
        return gradient, curvature
