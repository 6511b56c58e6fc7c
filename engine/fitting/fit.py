"""Fits a model to samples by REML or ML."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..core.errors import ConvergenceError, SoilMonitorError
from ..core.findings import Finding, Level, Words, finding, texts
from ..core.progress import SILENT, Progress
from ..data.samples import Samples
from ..data.transforms import Transform
from ..model.mean import Mean, in_surveys, need_two_dimensions
from ..model.model import Model
from ..model.options import CorrelationModel, FitOptions, Method, TransformChoice, kind_of
from ..model.provenance import Provenance
from ..model.ramp import CovariateCells, Ramp
from ..model.record import is_long_record
from ..model.scales import TwoRegions
from ..model.summary import FitSummary
from ..parallel import blas
from ..solvers.choice import is_exact, likelihood_for
from ..solvers.common.interface import Likelihood, Response
from .checks import check_sites, link_findings, region_sizes, sample_findings
from .estimates import edges_reached, limits_reached, tidied, with_standard_errors
from .level import level_findings
from .problem import NOT_CONVERGED, Problem, Solution
from .search import Maximum, flat_scale, search, stationary_problem
from .threshold import SMALLEST_REGION
from .transform import choose_transform


def best_fit(
    samples: Samples,
    options: FitOptions | None = None,
    *,
    provenance: Provenance | None = None,
    cells: CovariateCells | None = None,
    progress: Progress = SILENT,
) -> Model:
    """Fits the one set of parameters with the highest likelihood.

    The model uses every covariate that the samples carry. The ramp needs the variance covariate's `cells`.
    """
    options = options or FitOptions()
    checked_mean(samples, options)
    if options.ramp and cells is None:
        raise SoilMonitorError("The ramp is measured on the variance covariate's own grid. Give its cells.")
    transform_share = 0.8 if options.transform == TransformChoice.BOX_COX else 0.0
    with blas.threads_for(len(samples) if is_exact(samples, options.solver) else 0):
        transform, findings = choose_transform(samples, options, progress.part(0, transform_share))
        return fit_transformed(
            samples, options, transform, findings, provenance, cells, progress.part(transform_share, 1)
        )


def fit_transformed(
    samples: Samples,
    options: FitOptions,
    transform: Transform,
    findings: list[Finding],
    provenance: Provenance | None,
    cells: CovariateCells | None,
    progress: Progress,
) -> Model:
    """Does the rest of `best_fit`, once the transform is settled."""
    mean = checked_mean(samples, options)
    likelihood = likelihood_for(samples, options.solver, progress)
    maximum, skipped = best_correlation(likelihood, samples, transform, mean, options, progress)
    if options.ramp and cells is not None:
        mean = ramp_mean(maximum.solution, cells)
        maximum = replace(maximum, solution=refit(maximum.solution, transform, mean, progress))
    return assemble(maximum, transform, mean, provenance, [*findings, *skipped], progress.quiet())


@dataclass(frozen=True, eq=False)
class Setting:
    """What several fits share if their likelihoods are to be compared. `problem` is the stationary one."""

    problem: Problem
    transform: Transform
    mean: Mean
    findings: list[Finding]


def prepare(samples: Samples, options: FitOptions, progress: Progress) -> Setting:
    """Settles the transform and the correlation function under the whole mean and a stationary variance."""
    plain = samples.with_covariates(variance_covariates={})
    simple = replace(options, fixed_threshold=None, ramp=False)
    mean = checked_mean(plain, simple)
    likelihood = likelihood_for(samples, options.solver, progress)
    transform, findings = choose_transform(plain, simple, progress.part(0, 0.5))
    if options.correlation_model == CorrelationModel.BEST_BY_AIC:
        found, skipped = best_correlation(likelihood, plain, transform, mean, simple, progress.part(0.5, 1))
        best = found.solution.problem.form.options
        findings = [*findings, *skipped]
        options = replace(options, correlation_model=best.correlation_model, smoothness=best.smoothness)
    return Setting(stationary_problem(likelihood, samples, transform, mean, options), transform, mean, findings)


def checked_mean(samples: Samples, options: FitOptions) -> Mean:
    """Builds the mean, and refuses what can't be fitted before any long work."""
    pooled = is_long_record(samples, options)
    check_sites(samples, Mean((), ((),) * len(samples.labels)), pooled=pooled)
    mean = Mean.of(samples, options.trend)
    check_sites(samples, mean, pooled=pooled)
    flat_scale(samples, options)  # Refuses a variance model that doesn't suit the samples.
    if options.anisotropy:
        need_two_dimensions(samples, "Anisotropy")
    correlation = kind_of(options.correlation_model)
    if options.smoothness is not None and correlation and not correlation.has_smoothness():
        raise SoilMonitorError("The smoothness belongs to the Matérn correlation. Choose that, or leave it empty.")
    return mean


def best_correlation(
    likelihood: Likelihood, samples: Samples, transform: Transform, mean: Mean, options: FitOptions, progress: Progress
) -> tuple[Maximum, list[Finding]]:
    """Fits the options' correlation function, or each and keeps the best by AIC.

    The findings name the functions that did not converge.
    """
    try_all = options.correlation_model == CorrelationModel.BEST_BY_AIC
    choices = list(filter(kind_of, CorrelationModel)) if try_all else [options.correlation_model]
    fits = []
    findings = []
    for done, choice in enumerate(choices):
        smoothness = options.smoothness if kind_of(choice).has_smoothness() else None
        own = replace(options, correlation_model=choice, smoothness=smoothness)
        problem = stationary_problem(likelihood, samples, transform, mean, own)
        check_sites(samples, mean, problem.with_scale(flat_scale(samples, own)).form.count, problem.form.by_time)
        part = progress.part(done / len(choices), (done + 1) / len(choices))
        try:
            fits.append(search(problem, part).polished(part))
        except ConvergenceError:
            findings.append(correlation_skipped(kind_of(choice).title))
    if not fits:
        raise ConvergenceError(NOT_CONVERGED)
    return max(fits, key=lambda maximum: maximum.solution.log_likelihood - maximum.parameters), findings


def ramp_mean(two_regions: Solution, cells: CovariateCells) -> Mean:
    """Builds the mean with a ramp that starts at the edge between a solution's two regions."""
    form = two_regions.problem.form
    regions = two_regions.covariance.scale
    assert isinstance(regions, TwoRegions)
    mean = Mean.of(form.samples, form.options.trend, [Ramp.of(regions, cells)])
    check_sites(form.samples, mean, form.count, form.by_time)
    return mean


def refit(
    solution: Solution, transform: Transform, mean: Mean, progress: Progress, larger: Mean | None = None
) -> Solution:
    """Fits the same covariance model, threshold included, with another mean or under a `larger` mean's projection."""
    form = solution.problem.form
    response = Response.of(form.samples, transform.forward(form.samples.values), mean, form.options.method, larger)
    problem: Problem = replace(solution.problem, response=response)
    afresh = {**solution.parts, **form.neutral_start()}
    return problem.best_from([solution.parts, afresh], progress).polished(progress)


def assemble(
    maximum: Maximum,
    transform: Transform,
    mean: Mean,
    provenance: Provenance | None,
    findings: list[Finding],
    progress: Progress = SILENT,
) -> Model:
    """Makes the model of a maximum, with its summary and all that there is to say of the fit."""
    solution = maximum.solution
    provenance = provenance or Provenance()
    samples = solution.problem.form.samples
    options = solution.problem.form.options
    limits = limits_reached(solution, provenance.unit)
    covariance = tidied(solution)
    model = Model(samples, transform, mean, covariance, options, provenance=provenance.keeping(samples.places))
    findings = [
        *findings,
        *level_findings(model, solution, progress),
        *sample_findings(samples),
        *mean.dropped(samples.labels),
        *_caveats(solution),
        *limits,
    ]
    summary = FitSummary(
        method=options.method.name,
        log_likelihood=solution.log_likelihood,
        parameters=maximum.parameters + (mean.size if options.method == Method.ML else 0),
        estimates=with_standard_errors(solution),
        threshold_profile=maximum.profile,
        bounds=(*texts(limits), *edges_reached(tidied(solution, solution.vector), samples, options)),
    ).with_findings(findings)
    return replace(model, summary=summary)


def _caveats(solution: Solution) -> list[Finding]:
    """Says which parts of the covariance the samples could not inform."""
    form = solution.problem.form
    scale = solution.covariance.scale
    samples = form.samples
    caveats = [] if form.options.fixed_nugget == 0 or form.by_time else link_findings(samples)
    for name, estimable in zip(scale.named(), scale.estimable(samples).T):
        if not estimable.all():
            surveys = np.array(samples.labels)[~estimable].tolist() if len(samples.labels) > 1 else []
            caveats.append(dropped_from_variance(name, surveys))
    if samples.places.variance_covariates and not scale.vector.size and not form.options.ramp:
        caveats.append(one_variance_class())
    if isinstance(scale, TwoRegions) and region_sizes(samples, scale.covariate, scale.cut).min() < SMALLEST_REGION:
        caveats.append(small_region(SMALLEST_REGION))
    if form.options.separate_nugget and not form.separate_nugget:
        caveats.append(separate_nugget_unused())
    return caveats


@finding(Level.NOTE)
def dropped_from_variance(term: str, surveys: Sequence[str]) -> Words:
    """A covariate or class tells nothing new at a survey's samples, and is left out of its variance."""
    return (
        f"“{term}” was dropped from the variance{in_surveys(surveys)}.",
        "It is absent, constant or collinear there.",
    )


@finding(Level.NOTE)
def one_variance_class() -> Words:
    """All samples are in one class of the variance covariates."""
    return "The variance covariates have one class at the samples, so the variance is stationary.", ""


@finding(Level.CAUTION)
def small_region(fewest: int) -> Words:
    """One of two regions holds too few samples for its variance to be well known."""
    return (
        f"A survey has fewer than {fewest} observations on one side of the threshold.",
        "Choose a threshold nearer the middle, or have it fitted.",
    )


@finding(Level.NOTE)
def separate_nugget_unused() -> Words:
    """A separate scale for the nugget was asked for, and doesn't apply."""
    return "A separate scale for the nugget needs a nugget and variance covariates, and was not used.", ""


@finding(Level.NOTE)
def correlation_skipped(title: str) -> Words:
    """One of the correlation functions that were compared could not be fitted."""
    return f"The {title} correlation did not converge, and was not compared.", ""
