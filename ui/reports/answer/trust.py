"""How far to trust the answer, for a reader who knows no statistics.

A finding's own words are for the analyst, and may name θ or a parameter. So none is quoted here.
"""

from __future__ import annotations

from collections.abc import Sequence

from ....engine.core.findings import Finding, Level, codes, grade
from ....engine.core.wording import counted, listed, percent
from ....engine.validation.theta import Theta
from ..names.values import shortened

_MOST_REASONS = 3
_OPENINGS = {
    "good": "No check found a fault.",
    "caution": "Use it with care:",
    "problem": "Do not act on this yet:",
}
_REASONS = {
    "the values seem to be in different units": "units_differ",
    "the model's values are far from the samples' own, so its means and maps are withheld": (
        "back_transform implausible_mean"
    ),
    "the sites don't look drawn at random, which the means and their intervals assume": "not_probability_sample",
    "the surveys sampled different ground": "no_common_ground",
    "the figures leave out ground that a survey did not reach": "outside_survey means_extrapolated",
    "the area's figures differ from the samples' own, which is right only if sampling favoured high or low values": (
        "mean_unlike_samples share_unlike_samples"
    ),
    "part of the area lies beyond what was sampled": "unsampled_fringe",
    "part of the map is extrapolated": "extrapolated high_leverage extreme_covariate variance_scale_held",
    "the area's mean could not be computed": "no_mean_change too_large_to_store",
    "the change may come from different detection limits": "limits_differ",
    "values beyond the laboratory's limits may bias the result": (
        "negative_limit qualifier_reversed qualifier_ignored many_non_detects above_limit"
    ),
    "some values seem not to be real measurements": (
        "missing_value_code row_number_as_value not_numbers read_as_thousands replicates_identical"
    ),
    "samples of different depths or kinds were mixed": "pooled_rows depths_differ",
    "the samples' positions or the distances between them may be wrong": (
        "distorted_distances degrees_as_lengths outside_crs_area stray_points samples_without_crs crs_assumed "
        "multipart_points"
    ),
    "the surveys' dates or order are in doubt": (
        "survey_order date_order_assumed close_dates sampling_dates campaign_split no_campaigns"
    ),
    "some results may belong to other samples or columns": "tables_side_by_side cells_slipped",
    "some of the map's pattern may come from the method": "level_artefact level_may_bend pattern_reversed",
    "the true errors are larger than stated": "errors_too_optimistic variance_collapsed",
    "the intervals are wider than they need be, so real change may be missed": "errors_too_cautious",
    "a few places are much further off than stated": "errors_uneven errors_outlying",
    "the intervals may be too narrow": (
        "change_variance_fragile local_mean_taken_as_known sampler_unmixed few_realizations few_revisits "
        "sill_below_variance"
    ),
    "there are few samples, so the intervals are rough": "few_samples too_few_to_tell small_region",
    "one or more samples look wrong, and should be checked with the laboratory": "suspect_sample outliers_found",
    "the answer hangs on a few samples, which should be checked": "answer_hangs_on_suspects",
    "the samples show little pattern, so the mean says more than the map": (
        "no_spatial_structure little_spatial_structure range_at_lower_bound"
    ),
    "the change has little pattern, so its mean says more than its map": "change_has_no_pattern",
    "the map has values that are impossible": "impossible_values",
    "part of the area is not mapped": "area_beyond_grid no_covariate_data unsampled_class undeclared_nodata",
    "a limit is far from all the samples, and may be in another unit": "limit_far_from_samples",
    "part of the area could not be judged, so the figures may be too small": "ground_not_judged",
    "the rule's values lie far from the samples', and may be in another unit": "rule_misses_samples",
    "part of the field has no rate": "field_left_out",
    "rounding the rates changes the total": "rounding_moves_total",
    "many samples could not be used": "rows_left_out",
    "some zones lie beyond the data": "zones_without_value zones_partly_covered zones_unsupported zones_far_away",
    "a background map does not match the samples": "raster_changed raster_unlike_field bands_unlike_surveys",
    "a shift between laboratories may remain in the figures": "centred_in_units not_centred",
}
PLAIN = {code: reason for reason, names in _REASONS.items() for code in names.split()}
_WITHHOLDING = {"back_transform", "implausible_mean"}
_OF_THE_PATTERN = {"no_spatial_structure", "little_spatial_structure", "range_at_lower_bound", "change_has_no_pattern"}
OF_A_SURVEY = ("survey_out_of_line", "odd_survey")
BESIDE_THE_ANSWER = {
    *("no_sites_chosen", "design_area_left_out", "design_threshold_divides_nothing", "design_threshold_unused"),
    *("format_assumes_crs", "raster_not_remembered", "surveys_reversed", "drawing_failed"),
}


def trust(findings: Sequence[Finding], check: Theta | None) -> str:
    """Says in plain words how far to trust the answer. `check` is the model's cross-validation."""
    accepted = codes(found for found in findings if found.is_accepted)
    gravest = codes(findings)
    bearing = [code for code in gravest if code not in BESIDE_THE_ANSWER and code not in accepted]
    if not _WITHHOLDING.isdisjoint(bearing):  # Nothing is then left to prefer the mean to.
        bearing = [code for code in bearing if code not in _OF_THE_PATTERN]
    reasons = list(dict.fromkeys(filter(None, (_reason(code, findings) for code in bearing))))[:_MOST_REASONS]
    further = sum(_reason(code, findings) not in reasons for code in bearing)
    if further:
        reasons.append(
            f"the analyst should look at {counted(further, 'further point' if reasons else 'technical point')}"
        )
    if accepted:
        reasons.append(f"the analyst checked and accepted {'; and '.join(map(_suspicion, accepted))}")
    if reasons:
        text = f"{_OPENINGS.get(grade(findings), _OPENINGS['problem'])} {'; '.join(reasons)}."
    else:
        text = (
            "No check found a fault in this answer. The grade is for the run's other outputs."
            if gravest
            else _OPENINGS["good"]
        )
    if check is None:
        return text
    return (
        f"{text} Predicted from the others, {percent(check.coverage())} of {counted(check.count, 'sample')} fell "
        "inside their 95\u00a0% intervals."
    )


def _suspicion(code: str) -> str:
    """Names an accepted suspicion by its code, after its plain words if it has any."""
    return f"that {PLAIN[code]} ({code})" if code in PLAIN else f"the suspicion {code}"


def _reason(code: str, findings: Sequence[Finding]) -> str:
    if code not in OF_A_SURVEY:
        return PLAIN.get(code, "")
    named = (found for found in findings if found.code in OF_A_SURVEY and found.level >= Level.CAUTION)
    surveys = list(
        dict.fromkeys(shortened(str(found.values.get("survey", "")).removeprefix("survey "), 30) for found in named)
    )
    subject = f"survey {surveys[0]} is" if len(surveys) == 1 else f"surveys {listed(surveys, 3)} are"
    return f"{subject} unlike the others, perhaps through another method or laboratory"
