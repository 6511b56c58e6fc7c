"""The verdict on a model, in words that need no geostatistics."""

from __future__ import annotations

import numpy as np

from ...engine.model.model import Model
from ...engine.validation.assessment import Assessment
from ...engine.validation.theta import Theta, Validation
from ..numbers import counted, length, listed, number, p_value, percent
from .change import change_findings
from .document import Finding, Level

FAINT = 0.05
"""Below this share of variance explained, a map is little more than the mean."""
WIDE = 0.15
"""A movement of this share of the area makes the area of significant change unreliable."""


def verdict(assessment: Assessment) -> list[Finding]:
    model, validation = assessment.model, assessment.validation
    if validation is None:
        detail = "It can plan a survey, but it can't be checked or mapped."
        return [Finding(Level.NOTE, "This model has no samples.", detail), *change_findings(model), *_notes(model)]
    return [
        _honesty(validation.overall, assessment.independent),
        *_parts(validation),
        _structure(assessment),
        *_variance(model),
        *change_findings(model),
        *_correlation(assessment),
        *_notes(model),
    ]


def _evidence(theta: Theta) -> str:
    return (
        f"{percent(theta.coverage())} of {counted(theta.count, 'sample')} fell inside their 95\u00a0% intervals. "
        f"Median θ is {number(theta.median)} (a right model gives {number(theta.low)}–{number(theta.high)}), "
        f"and mean θ is {number(theta.mean)} (about 1)."
    )


def _honesty(theta: Theta, independent: bool) -> Finding:
    how = "Predicted from the model" if independent else "When each was predicted from the others"
    evidence, (median, mean) = f"{how}, {_evidence(theta)}", theta.departures()
    if theta.passed and mean <= 0:
        return Finding(Level.GOOD, "The error maps are honest overall.", evidence)
    if median > 0:
        advice = "Real errors are larger than the maps say. Try a covariate, a transform or another correlation model."
        return Finding(Level.WARNING, "The error maps are too optimistic.", f"{evidence} {advice}")
    if mean < 0:
        advice = (
            "Real errors are smaller than the maps say, so real change may be missed. Refit, or check given values."
        )
        return Finding(Level.WARNING, "The error maps are too cautious.", f"{evidence} {advice}")
    advice = (
        "That points to outliers, skewed values, or a variance that differs from place to place. Check the samples "
        "with the largest θ, then try a transform or a raster that explains the variance."
    )
    if median < 0:
        headline = "The error maps overstate most errors, and understate a few."
        return Finding(Level.WARNING, headline, f"{evidence} {advice}")
    return Finding(
        Level.NOTE, "The error maps are honest for most samples, but a few are far off.", f"{evidence} {advice}"
    )


def _parts(validation: Validation) -> list[Finding]:
    """The level is shared among the parts, so that a right model rarely fails in any."""
    parts = [*validation.surveys, *validation.regions]
    if not parts:
        return []
    sides = {part: part.departures(0.05 / len(parts)) for part in parts}
    wrong = {
        "too optimistic": [part for part, (median, mean) in sides.items() if median > 0 or (mean > 0 and median == 0)],
        "too cautious": [part for part, (median, mean) in sides.items() if median < 0 or (mean < 0 and median == 0)],
    }
    findings = [
        Finding(
            Level.WARNING, f"The error maps are {fault} for {listed(part.name for part in found)}.", _coverages(found)
        )
        for fault, found in wrong.items()
        if found
    ]
    if findings:
        return findings
    kinds = " or ".join(["survey"] * bool(validation.surveys) + ["part of the area"] * bool(validation.regions))
    return [Finding(Level.GOOD, f"No {kinds} shows a fault of its own in the error maps.", _coverages(parts))]


def _coverages(parts: list[Theta]) -> str:
    each = (f"{percent(part.coverage())} for {part.name} (median θ {number(part.median, 2)})" for part in parts)
    return f"The 95\u00a0% intervals held {listed(each)}."


def _structure(assessment: Assessment) -> Finding:
    model, probability = assessment.model, assessment.structure_p
    test = "" if probability is None else f" ({p_value(probability)} against no correlation)"
    mean = "the mean that the covariates give" if model.mean.effects else "the mean"
    if probability is not None and probability > 0.05:
        detail = (
            f"Neighbouring samples are not clearly more alike than distant ones{test}, so the map is little more than "
            f"{mean}, and any pattern around that may be chance. Any real pattern is finer than the samples' spacing."
        )
        return Finding(Level.WARNING, "There is no clear spatial structure.", detail)
    reach = max(structure.correlation.effective_range for structure in model.covariance.structures)
    where = f"up to about {length(reach, model.provenance.unit)}"
    where = "right across the area" if reach > model.samples.largest_separation else where
    detail = (
        f"Samples are alike {where}{test}. Between them, kriging removes {percent(assessment.explained)} of the "
        f"variance around {mean}."
    )
    if assessment.explained < FAINT:
        advice = f" So the map is close to {mean}. Samples closer together, or a covariate, would show more."
        return Finding(Level.WARNING, "There is little spatial structure at the samples' spacing.", detail + advice)
    return Finding(Level.GOOD, "There is spatial structure to map.", detail)


def _variance(model: Model) -> list[Finding]:
    samples, scale = model.samples, model.covariance.scale
    regions, g = scale.regions(samples.places, samples.survey), scale.at(samples.places, samples.survey)
    present = np.unique(regions.index)
    if len(present) < 2:
        return []
    levels = {regions.names[index]: float(np.exp(np.log(g[regions.index == index]).mean())) for index in present}
    calm, wild = min(levels, key=levels.__getitem__), max(levels, key=levels.__getitem__)
    headline = (
        f"The standard deviation is {number(levels[wild] / levels[calm], 2)} times as large for {wild} as for {calm}."
    )
    profile = model.summary.threshold_profile
    if profile is None:
        return [Finding(Level.NOTE, headline)]
    low, high = (number(value) for value in profile.plausible[[0, -1]])
    known = (
        f"Only thresholds near {low} fit well."
        if low == high
        else f"Thresholds that fit nearly as well lie from {low} to {high}."
    )
    caution = " A search finds some threshold even where there is none: “Compare models” tests whether it is real."
    return [Finding(Level.NOTE, headline, known + caution)]


def _correlation(assessment: Assessment) -> list[Finding]:
    interval, labels = assessment.interval, assessment.model.labels
    if interval is None:
        return []
    low, estimate, high = assessment.significant
    detail = (
        f"The correlation between the patterns of {labels[-2]} and {labels[-1]} is {number(interval.estimate, 2)}, with a "
        f"95\u00a0% interval from {number(interval.low, 2)} to {number(interval.high, 2)}. Change is significant over about "
        f"{percent(estimate)} of the area: {percent(low)} at the interval's low end, and {percent(high)} at its high end."
    )
    if np.ptp(assessment.significant) < WIDE:
        return [
            Finding(
                Level.GOOD, "The area of significant change hardly depends on the correlation between surveys.", detail
            )
        ]
    advice = " Quote that range with the map. Revisiting more of the same sites would narrow it."
    return [Finding(Level.WARNING, "The area of significant change is uncertain.", detail + advice)]


def _notes(model: Model) -> list[Finding]:
    summary = model.summary
    findings = [_sentence(Level.WARNING if text in summary.bounds else Level.NOTE, text) for text in summary.warnings]
    edges = [text for text in summary.bounds if text not in summary.warnings]
    if edges:
        headline = (
            "A parameter is on its bound." if len(edges) == 1 else f"{len(edges)} parameters are on their bounds."
        )
        detail = " That is common, and means that the data can't tell the value from that limit."
        findings.append(Finding(Level.NOTE, headline, " ".join(edges) + detail))
    return sorted(findings, key=lambda finding: finding.level is not Level.WARNING)


def _sentence(level: Level, text: str) -> Finding:
    """A warning's first sentence becomes the headline."""
    first, stop, rest = text.partition(". ")
    return Finding(level, first + stop.strip(), rest)
