"""What a fit found out besides the parameters themselves."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from enum import Enum, auto

from ..core.arrays import Booleans, Floats
from ..core.findings import Finding, texts

PLAUSIBLE_DROP = 3.68
"""−ln(1 − √0.95), the large-sample cut for a change point. The usual 1.92 is for smooth parameters."""

SAMPLED = "posterior"
"""The method of a model whose parameters are the centre of its members' draws, and no maximum of a likelihood."""

# A model keeps its findings, but some stop being true when it is judged again or its parameters are changed.
OF_THE_VERDICT = frozenset(
    """
    errors_honest parts_honest too_few_to_tell errors_borderline errors_too_optimistic errors_too_cautious
    errors_uneven errors_outlying errors_alike model_without_samples back_transform suspect_sample
    no_spatial_structure little_spatial_structure spatial_structure spread_by_region spread_varies spread_even
    change_has_pattern change_has_no_pattern change_variance_fragile little_significant_change
    significant_area_known significant_area_uncertain
    """.split()  # noqa: SIM905
)
"""Every assessment judges these afresh, so those in a model file are not repeated."""
OF_THE_FIT = OF_THE_VERDICT | frozenset(
    """
    covariate_not_tried too_few_simulations best_model regions_matter regions_imitate_mean covariates_chosen
    covariates_in_doubt combinations_failed few_samples dropped_from_mean dropped_from_variance one_variance_class
    small_region separate_nugget_unused level_artefact level_may_bend correlation_skipped surveys_unlinked
    few_revisits range_at_bound range_at_lower_bound shape_at_bound anisotropy_at_bound variance_collapsed
    replicates_identical parameters_on_bounds still_skewed power_at_bound covariances_clipped covariance_not_given
    saved_warning sampler_unmixed ends_censored options_not_automatic candidates_mixed
    better_than_kriging no_gain_over_kriging sites_subsampled pairs_subsampled no_pairs_between_surveys
    few_pairs_at_revisits fitted_in_one_direction sill_not_reached pattern_reversed variogram_unreadable
    variogram_flat variogram_rising variogram_levels_off lags_too_wide sparse_lags no_estimator_passes
    matheron_supported matheron_would_do other_estimator_better robust_estimator_supported sill_above_variance
    sill_below_variance sill_agrees revisits_agree revisits_disagree uncertainty_kept regions_only_level
    inputs_gained variance_inputs_gained helper_dropped
    """.split()  # noqa: SIM905
)
"""These speak of the fitted parameters and how well they did, and say nothing of other parameters."""


class ParameterKind(Enum):
    OTHER = auto()
    LENGTH = auto()
    PARTIAL_SILL = auto()
    NUGGET = auto()
    CORRELATION = auto()


@dataclass(frozen=True)
class FittedParameter:
    """A fitted parameter, as a report shows it.

    `survey` is a label, two joined by a dash, or empty. A fixed or bounded parameter has no standard error.
    """

    name: str
    survey: str
    value: float
    standard_error: float | None = None
    kind: ParameterKind = ParameterKind.OTHER


@dataclass(frozen=True, eq=False)
class ThresholdProfile:
    """The log-likelihood at each candidate. Where not `refitted`, it is approximate: the correlations were held."""

    thresholds: Floats
    log_likelihoods: Floats
    refitted: Booleans

    @property
    def plausible(self) -> Floats:
        """Gives the candidates in a 95 % likelihood region."""
        return self.thresholds[self.log_likelihoods >= self.log_likelihoods.max() - PLAUSIBLE_DROP]


@dataclass(frozen=True)
class Candidate:
    """One variance model that a mixture tried. `log_score` is minus the mean log density of samples left out."""

    kind: str
    covariate: str = ""
    weight: float = 0.0
    log_score: float = 0.0


@dataclass(frozen=True, eq=False)
class KeptMean:
    """The mean's coefficients and a root of their covariance. They count only while the checksum fits the model."""

    coefficients: Floats
    root: Floats
    checksum: str


@dataclass(frozen=True, eq=False)
class FitSummary:
    """How a model was fitted, and what the fit found.

    `method` is REML, ML, moments, given or `SAMPLED`. `parameters` counts those in the AIC.

    `bounds` says in words which parameters ended on a bound. `threshold_p_value` is from the Monte Carlo test of two
    regions, if that was run.
    """

    method: str = "given"
    log_likelihood: float | None = None
    parameters: int = 0
    estimates: tuple[FittedParameter, ...] = ()
    threshold_profile: ThresholdProfile | None = None
    bounds: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    threshold_p_value: float | None = None
    findings: tuple[Finding, ...] = ()
    candidates: tuple[Candidate, ...] = ()
    kept_means: tuple[KeptMean, ...] = ()

    def with_findings(self, findings: Iterable[Finding]) -> FitSummary:
        """Returns the summary with these findings, and their words as `warnings`."""
        findings = tuple(findings)
        return replace(self, findings=findings, warnings=texts(findings))

    @property
    def aic(self) -> float | None:
        """Returns Akaike's information criterion, −2 l + 2 p."""
        return None if self.log_likelihood is None else -2 * self.log_likelihood + 2 * self.parameters
