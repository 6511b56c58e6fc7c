"""A covariance as numbers that can be set one at a time, and that stay possible whatever is set."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..core.arrays import Floats
from ..core.progress import SILENT, Progress
from ..model.correlation import Correlation, Gaussian
from ..model.covariance import Covariance, Structure, correlation_matrix
from ..model.model import Model
from ..model.options import FitOptions
from ..solvers.choice import is_large, likelihood_for
from ..solvers.common.interface import Slopes
from .checks import check_sites
from .parametrization import Parametrization
from .problem import SCOUTING, best_of
from .search import fit_stationary, stationary_problem

NUGGET = -1
"""The term after the structures."""
_LEAST_GAUSSIAN_NUGGET = 0.01  # of the variance


@dataclass(frozen=True, eq=False)
class HandSet:
    """A covariance taken apart into the numbers that the workbench's controls set.

    `variances` (terms, surveys) and `correlations` (terms, surveys, surveys) are apart, so that a variance can pass
    through zero and keep its correlations. There is always a second structure, which counts once it has a sill.
    `start` gives whatever is not set here.
    """

    start: Covariance
    functions: tuple[Correlation, ...]
    variances: Floats
    correlations: Floats
    threshold: float | None

    @classmethod
    def of(cls, covariance: Covariance) -> HandSet:
        """Takes a covariance apart. One with a single structure gets a second, longer one without a sill."""
        functions = [part.correlation.longest_first() for part in covariance.structures]
        variances = [term.sills.diagonal() for term in covariance.terms]
        same = np.eye(covariance.surveys, dtype=bool)
        correlations = [np.where(same, 1.0, correlation_matrix(term.sills)) for term in covariance.terms]
        if len(functions) == 1:
            functions.append(replace(functions[0], range_parameter=4 * functions[0].range_parameter))
            variances.insert(1, np.zeros(covariance.surveys))
            correlations.insert(1, correlations[0])
        return cls(
            covariance, tuple(functions), np.array(variances), np.array(correlations), covariance.scale.threshold
        )

    def sills(self, term: int) -> Floats:
        deviations = np.sqrt(self.variances[term])
        sills = self.correlations[term] * np.outer(deviations, deviations)
        np.fill_diagonal(sills, self.variances[term])
        return sills

    @property
    def covariance(self) -> Covariance:
        scaled = [*(part.scaled for part in self.start.structures), True]
        structures = tuple(
            Structure(function, self.sills(term), scaled[term])
            for term, function in enumerate(self.functions)
            if term != 1 or self.variances[term].any()
        )
        covariance = replace(self.start, structures=structures, nugget=self.sills(NUGGET))
        return covariance if self.threshold is None else covariance.with_threshold(self.threshold)

    def with_variance(self, term: int, survey: int, variance: float) -> HandSet:
        variances = self.variances.copy()
        variances[term, survey] = variance
        return replace(self, variances=variances)

    def with_correlation(self, terms: Iterable[int], later: int, correlation: float) -> HandSet:
        """Sets the correlation between a survey and the one before. Those among earlier or later ones stay."""
        correlations = self.correlations.copy()
        for term in terms:
            correlations[term] = _turned(correlations[term], later, correlation)
        return replace(self, correlations=correlations)

    def with_function(self, term: int | None, **values: float) -> HandSet:
        """Sets parameters of one structure's correlation function, or with None of the first two."""
        functions = list(self.functions)
        for index in (0, 1) if term is None else (term,):
            own = {name: value for name, value in values.items() if hasattr(functions[index], name)}
            functions[index] = replace(functions[index], **own)
        return replace(self, functions=tuple(functions))

    def with_kind(self, kind: type[Correlation]) -> HandSet:
        """Changes the kind of correlation function.

        The first two structures keep their effective range, so that the curve stays near the data.

        A Gaussian gets a small nugget if there is none, since close samples would otherwise leave it singular.
        """

        def changed(old: Correlation) -> Correlation:
            reach = old.effective_range / kind.function(1.0).effective_range
            return old if type(old) is kind else replace(kind.function(reach), azimuth=old.azimuth, ratio=old.ratio)

        variances = self.variances.copy()
        if kind is Gaussian:
            variances[NUGGET] = np.maximum(variances[NUGGET], _LEAST_GAUSSIAN_NUGGET * variances.sum(axis=0))
        return replace(self, functions=(*map(changed, self.functions[:2]), *self.functions[2:]), variances=variances)

    def like(self, covariance: Covariance) -> HandSet:
        """Takes over another covariance's numbers, and keeps the same start."""
        return replace(HandSet.of(covariance), start=self.start)


def _turned(correlations: Floats, later: int, wanted: float) -> Floats:
    """Sets the correlation between survey `later` and the one before, and keeps the matrix semi-definite.

    Surveys are unit vectors whose products are the correlations. The later ones turn together in one plane.
    """
    values, vectors = np.linalg.eigh(correlations)
    surveys = np.column_stack([vectors * np.sqrt(np.maximum(values, 0)), np.zeros(len(values))])
    before = surveys[later - 1]
    now = float(np.clip(correlations[later - 1, later], -1, 1))
    across = surveys[later] - now * before
    length = np.linalg.norm(across)
    if length > 1e-6:
        plane = np.array([before, across / length])
        angle = np.arccos(wanted) - np.arccos(now)
    else:  # The two are parallel, so they turn into the spare dimension.
        plane = np.array([before, np.eye(len(before))[-1]])
        angle = np.arccos(wanted) - np.arccos(np.sign(now))
    turn = np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])
    surveys[later:] += surveys[later:] @ plane.T @ (turn - np.eye(2)) @ plane
    return correlation_matrix(surveys @ surveys.T)


@dataclass(frozen=True, eq=False)
class _Holding(Parametrization):
    """A stationary model's parameters, under the variance scales and the errors of `held`."""

    held: Covariance

    @cached_property
    def error_surveys(self) -> Floats:
        return np.zeros((0, len(self.units)))

    def covariance(self, vector: Floats) -> Covariance:
        found = super().covariance(vector)
        parts = (replace(new, scaled=old.scaled) for new, old in zip(found.structures, self.held.structures))
        return replace(self.held, structures=tuple(parts), nugget=found.nugget)

    def slopes(self, vector: Floats, covariance: Covariance) -> Slopes:
        slopes = super().slopes(vector, replace(covariance, scale=self.scale, nugget_scale=None))
        return replace(slopes, nugget_scale=slopes.scale) if covariance.nugget_scale else slopes


def best_with_scales_held(model: Model, progress: Progress = SILENT) -> tuple[Covariance, float]:
    """Fits the nugget, sills and correlation functions, with the model's variance scales held.

    Returns the covariance and its REML log-likelihood. It has as many structures as the model, all of the first one's
    kind, and anisotropic if any of the model's is. Censored samples count as their substitutes.
    """
    samples = model.samples
    held = model.covariance
    options = FitOptions(
        correlation_model=type(held.structures[0].correlation),
        structures=min(len(held.structures), 2),
        anisotropy=any(part.correlation.ratio != 1 for part in held.structures),
        survey_correlation=model.options.survey_correlation,
    )
    likelihood = likelihood_for(samples, model.options.solver, progress)
    problem = stationary_problem(likelihood, samples, model.transform, model.mean, options)
    check_sites(samples, model.mean, problem.form.count, problem.form.by_time)
    problem = replace(problem, form=_Holding(samples, options, problem.form.units, problem.form.scale, held))
    best = fit_stationary(problem.rough() if is_large(samples) else problem, progress.part(0, 0.8))
    if best.problem.likelihood is not likelihood:
        best = best_of([problem.solve(best.parts, SCOUTING, progress)])
    best = best.polished(progress)
    return best.covariance, best.log_likelihood
