"""The automatic model and the variance field: mixtures of candidates, weighed by how well they predict."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

from scipy.special import logsumexp

from ..core.errors import SoilMonitorError
from ..core.findings import Finding, Level, Words, finding
from ..core.progress import Progress
from ..core.wording import listed, number, percent
from ..data.samples import Samples
from ..data.transforms import Transform
from ..fitting.checks import link_findings, sample_findings
from ..fitting.transform import choose_transform
from ..model.derived import HelperValue
from ..model.model import Model
from ..model.options import FitOptions, SolverKind, SurveyCorrelation, TransformChoice, VarianceModel
from ..model.record import is_long_record
from ..model.summary import SAMPLED, FitSummary
from ..parallel import Workers
from ..solvers.choice import is_large_record
from .candidates import candidate_starts
from .censoring import ends_censored, noise_censored, with_ends_censored, with_noise_censored
from .choices import MOST_WEIGHED, StationaryTrial, best_transform, gain, refined, screened, thinned, weighed
from .gains import input_findings, variance_findings
from .inputs import Inputs, has_inputs
from .members import mix

_CANDIDATES = {
    "stationary": "the same variance everywhere",
    "field": "a smooth variance field",
    "field_and_long_range": "a smooth variance field with a broad pattern beside it",
    "gentle_field": "a variance that changes slowly across the area",
    "two_regions": "two regions",
    "classes": "a variance for each class",
    "linear": "a linear standard deviation",
    "log_linear": "a log-linear standard deviation",
}
_REFINEMENTS = {
    "smoothness": "a smoother pattern (Matérn)",
    "anisotropy": "a pattern that reaches further in one direction",
    "trend": "a trend across the area",
}


def fit_mixture(
    samples: Samples, options: FitOptions, seed: int, workers: Workers, progress: Progress
) -> tuple[Model, list[Finding]]:
    """Chooses the transform and the pattern's shape by stationary trials, and then mixes the candidates."""
    if options.by_hand_only:
        names = listed(f"`{name}`" for name in options.by_hand_only)
        raise SoilMonitorError(f"The smooth variance field can't honour {names}. Choose another `variance_model`.")
    findings: list[Finding] = []
    # The trials have no variance covariates, and with those the variance model would have to be one that is maximized.
    variance_model = options.variance_model
    options = replace(options, variance_model=VarianceModel.TWO_REGIONS)
    is_long = is_long_record(samples, options)
    if is_long:
        options = replace(options, survey_correlation=SurveyCorrelation.BY_TIME)
        if options.solver.kind == SolverKind.AUTOMATIC and is_large_record(samples):
            options = replace(options, solver=replace(options.solver, kind=SolverKind.VECCHIA))

    inputs = None
    if options.automatic and has_inputs(samples):
        inputs = screened(samples, options, seed, progress.part(0, 0.02))
    samples, transform = _transformed(samples, options, inputs, seed, findings, progress.part(0.02, 0.06))
    samples, ends = with_ends_censored(samples, transform) if options.censored else (samples, 0)
    findings += [ends_censored(ends, transform.title)] if ends else []
    refinements: list[str] = []
    if inputs:
        inputs = weighed(inputs, samples, transform, options, seed, progress.part(0.06, 0.08))
    best = None
    if options.automatic:
        best, refinements = refined(thinned(samples, seed), transform, options, inputs, progress.part(0.08, 0.16))
        options = best.model.options
    plain = StationaryTrial.of(samples, transform, options, inputs, progress.part(0.16, 0.2), best)
    helpers = tuple(effect.helper for effect in plain.model.mean.effects if isinstance(effect, HelperValue))
    used_samples = replace(samples, blurs=plain.model.mean.blurs, helpers=helpers)
    start = replace(plain.model, samples=used_samples, options=replace(options, variance_model=variance_model))
    candidates, starts = zip(*candidate_starts(start, plain.solution, progress.part(0.2, 0.22)))
    mixture = mix(starts, seed, workers, progress.part(0.22, 0.98))

    model = replace(mixture.model, options=start.options)
    if inputs and inputs.terms:
        some = thinned(samples, seed, MOST_WEIGHED).without_inputs()
        without = StationaryTrial.of(some, transform, options, None, progress.part(0.98, 1), plain).model
        findings += input_findings(inputs, replace(without, samples=samples), plain.model, progress)
    findings += variance_findings(plain.model, model, progress) if options.automatic else ()
    tried = tuple(
        replace(name, weight=float(weight), log_score=-float(scores.mean()))
        for name, weight, scores in zip(candidates, mixture.weights, mixture.scores)
    )
    used = [(each.kind, each.covariate, each.weight) for each in tried if each.weight]
    mean, error = gain(logsumexp(mixture.scores, axis=0, b=mixture.weights[:, None]), plain.scores())
    findings += [] if is_long else sample_findings(samples)
    findings += [*model.mean.dropped(samples.labels), *(inputs.constants(samples) if inputs else ()), *mixture.findings]
    findings += [] if options.fixed_nugget == 0 or is_long else link_findings(samples)
    findings.append(candidates_mixed(*zip(*used), refinements))  # type: ignore[call-arg]
    clear = mean > max(1.645 * error, 0.01)
    findings.append((better_than_kriging if clear else no_gain_over_kriging)(mean, error, bool(model.mean.effects)))
    summary = FitSummary(SAMPLED, estimates=model.summary.estimates, candidates=tried)
    return replace(model, summary=summary), findings


def _transformed(
    samples: Samples, options: FitOptions, inputs: Inputs | None, seed: int, findings: list[Finding], progress: Progress
) -> tuple[Samples, Transform]:
    """Chooses the transform. Negative results of noise are censored where that lets a curved one be taken."""
    is_chosen = options.automatic and options.transform == TransformChoice.FROM_SKEW
    if is_chosen and (quieted := with_noise_censored(samples, options.offset)):
        censored, limit = quieted
        transform = _transform(censored, options, inputs, seed, findings, progress)
        if transform.linear:
            return samples, transform
        findings.append(noise_censored(int((samples.values < 0).sum()), limit))
        return censored, transform
    return samples, _transform(samples, options, inputs, seed, findings, progress)


def _transform(
    samples: Samples, options: FitOptions, inputs: Inputs | None, seed: int, findings: list[Finding], progress: Progress
) -> Transform:
    plain = thinned(samples, seed).with_covariates(variance_covariates={})
    if options.automatic and options.transform == TransformChoice.FROM_SKEW:
        transform = best_transform(plain, options, inputs, progress)
        # The trials may have missed the few values that rule a transform out.
        if transform.linear or samples.values.min() >= -options.offset:
            return transform
        options = replace(options, transform=TransformChoice.NONE)
    if options.transform != TransformChoice.BOX_COX:
        plain = samples
    transform, more = choose_transform(plain.without_inputs() if inputs else plain, options, progress)
    findings += more
    return transform


def _plain_kriging(has_terms: bool) -> str:
    return "kriging with the same mean and one variance" if has_terms else "ordinary kriging"


def candidate_title(kind: str, covariate: str = "") -> str:
    return _CANDIDATES.get(kind, kind) + (f" by “{covariate}”" if covariate else "")


@finding(Level.NOTE)
def candidates_mixed(
    kinds: Sequence[str], covariates: Sequence[str], weights: Sequence[float], refinements: Sequence[str]
) -> Words:
    """Which candidate models the map is a mixture of."""
    shares = sorted(zip(weights, map(candidate_title, kinds, covariates)), reverse=True)
    mixed = listed(f"{title} ({percent(weight)})" for weight, title in shares)
    extras = f" The samples also favoured {listed(_REFINEMENTS[name] for name in refinements)}." if refinements else ""
    return (
        f"The map rests mostly on {shares[0][1]}.",
        f"Several models were tried, and weighed by how well they predict samples left out: {mixed}.{extras}",
    )


@finding(Level.GOOD)
def better_than_kriging(gain: float, error: float, has_terms: bool) -> Words:
    """The mixture predicts samples left out clearly better than one stationary model does."""
    return (
        f"This model predicts better than {_plain_kriging(has_terms)}.",
        f"In cross-validation it makes a sample {percent(math.expm1(gain))} more probable, on average: a gain in log "
        f"score of {number(gain, 2)} ± {number(error, 2)}. Most of it is in the error maps.",
    )


@finding(Level.NOTE)
def no_gain_over_kriging(gain: float, error: float, has_terms: bool) -> Words:
    """The mixture predicts samples left out no better than one stationary model does."""
    return (
        f"This model gains nothing clear over {_plain_kriging(has_terms)} here.",
        f"The difference in log score is {number(gain, 2)} ± {number(error, 2)}, where more is better. The intervals "
        "still allow for the uncertainty of the fit, which plain kriging's do not.",
    )
