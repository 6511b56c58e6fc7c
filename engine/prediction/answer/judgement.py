"""The findings about the histories of an area or of zones."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...core.arrays import Floats
from ...core.findings import Finding, Level, Words, finding
from ...core.wording import counted, during, listed, number, percent, spoken
from ...model.model import Model
from ...space.area import StudyArea
from ..pair import Pair, Scale
from ..support import Support
from .history import History

_MUCH_MISSED, _CELLS_FOR_SUPPORT = 1 / 3, 2000


def history_findings(model: Model, histories: Sequence[History], names: Sequence[str]) -> list[Finding]:
    """The whole area's name is empty."""
    first = histories[0]
    findings = []
    if len(model.labels) > 1 and model.times is None:
        findings.append(times_unknown(model.labels))
    if first.pair.limit is not None and first.hectares is None:
        findings.append(hectares_unknown())
    if names == [""] and _lacks_a_change(first):
        findings.append(no_mean_change())
    findings += [*_extrapolated(model, histories), *_gaps(model, histories, names)]
    return findings + trend_findings(histories, names)


def _lacks_a_change(history: History) -> bool:
    """A thin survey that has no mean takes nothing from the answer, unless it is one of the pair."""
    return any(
        surveys == history.pair.surveys or all(history.surveys[survey].mean.known for survey in surveys)
        for surveys, change in history.changes.items()
        if not change.mean.known
    )


def without_repeats(findings: Sequence[Finding], said: Sequence[Finding]) -> list[Finding]:
    """A survey whose samples were found to be odd needs no second caution for being out of line."""
    odd = [str(found.values.get("survey")) for found in said if found.code == "odd_survey"]

    def is_repeat(found: Finding) -> bool:
        return found.code == "survey_out_of_line" and f"survey {found.values['survey']}" in odd

    return [found.at(Level.NOTE) if is_repeat(found) else found for found in findings]


def survey_map_findings(model: Model, area: StudyArea, pair: Pair) -> list[Finding]:
    """Checks maps of the rate or of all surveys, which also rest on the surveys outside the pair."""
    places = area.thinned(_CELLS_FOR_SUPPORT).cells().places
    places = places.take(model.covers(places))
    if not len(places):
        return []
    supports = (Support.of(model, [survey]) for survey in range(len(model.labels)))
    return _missed(model, pair, np.array([support.at(places).unsupported.mean() for support in supports]))


def _extrapolated(model: Model, histories: Sequence[History]) -> list[Finding]:
    sizes = [history.hectares or 1.0 for history in histories]
    shares = np.average([[each.outside for each in history.surveys] for history in histories], axis=0, weights=sizes)
    return _missed(model, histories[0].pair, shares)


def _missed(model: Model, pair: Pair, shares: Floats) -> list[Finding]:
    """The pair's two surveys have findings of their own."""
    missed = [t for t in np.flatnonzero(shares >= _MUCH_MISSED) if t not in pair.surveys]
    return [means_extrapolated([model.labels[t] for t in missed], float(shares[missed].max()))] if missed else []


def _gaps(model: Model, histories: Sequence[History], names: Sequence[str]) -> list[Finding]:
    """Reports the widest gap between the model and the samples, once for means and once for shares."""
    labels = spoken(model.labels)
    pair = histories[0].pair
    rows = [(name, *each) for name, history in zip(names, histories) for each in zip(labels, history.surveys)]
    tests = sum(survey.sampled.sites > 1 for _, _, survey in rows)
    findings = []
    means = [
        (abs(own.mean - survey.mean.value), name, label, own.mean, survey.mean.value)
        for name, label, survey in rows
        if (own := survey.sampled).mean_is_far_from(survey.mean, tests)
    ]
    if means:
        unit = "" if pair.scale == Scale.TRANSFORMED else model.provenance.value_unit
        findings.append(mean_unlike_samples(*max(means)[1:], unit, len(means) - 1))
    shares = [
        (abs(own.share - survey.share.value), name, label, own.share, survey.share.value)
        for name, label, survey in rows
        if survey.share and (own := survey.sampled).share_is_far_from(survey.share, tests)
    ]
    if shares:
        findings.append(share_unlike_samples(*max(shares)[1:], len(shares) - 1))
    return findings


def trend_findings(histories: Sequence[History], names: Sequence[str]) -> list[Finding]:
    """Among many zones a few are unsteady by chance, so only over a quarter of them deserve a caution."""
    findings = []
    zones = len(histories)
    for survey, label in enumerate(each.label for each in histories[0].surveys):
        if odd := [name for name, history in zip(names, histories) if history.surveys[survey].out_of_line]:
            found = survey_out_of_line(label, odd if any(names) else [], zones)
            findings.append(found if 4 * len(odd) > zones else found.at(Level.NOTE))
    if bent := [name for name, history in zip(names, histories) if not history.steady and not history.out_of_line]:
        findings.append(rate_not_steady(bent if any(names) else [], zones))
    return findings


_WHY_A_GAP = (
    "That is to be expected if the samples crowd into high or low ground, and the model allows for it. If they are "
    "spread evenly, don't quote the model's figure: check the transform, the covariates and the area's outline."
)


def _in_zone(name: str) -> str:
    return f" in zone {name}" if name else ""


def _in_zones(names: Sequence[str], total: int) -> str:
    return f" in {len(names):,} of {counted(total, 'zone')} ({listed(names, 5)})" if names else ""


def _more(count: int) -> str:
    return f" {counted(count, 'other survey or zone has', 'other surveys or zones have')} such a gap." * bool(count)


@finding(Level.NOTE)
def times_unknown(labels: Sequence[str]) -> Words:
    """The surveys' labels don't show when each was made, so there is no rate per year."""
    return (
        "There is no rate per year, because the surveys' times aren't known.",
        f"The labels ({listed(labels, 4)}) don't give each its own date. Give `times` in years when you fit the model.",
    )


@finding(Level.NOTE)
def hectares_unknown() -> Words:
    """Lengths have no known unit, so a share can't be given in hectares."""
    return "There are no hectares, because lengths have no known unit.", "Assign the samples their CRS, and fit again."


@finding(Level.CAUTION)
def means_extrapolated(surveys: Sequence[str], share: float) -> Words:
    """A survey other than the two compared left out a third of the area or more. Its mean would be extrapolated."""
    return (
        f"The samples of {listed(surveys)} don't cover the area.",
        f"Up to {percent(share)} of it lies outside them, so their values there would be extrapolated. "
        "Keep to an area that all surveys sampled, or fit without these (`surveys`).",
    )


@finding(Level.CAUTION)
def mean_unlike_samples(zone: str, survey: str, own: float, model: float, unit: str, more: int) -> Words:
    """The model's mean of an area is much further from the plain mean of its samples than random sites would be."""
    own_text, model_text = (f"{number(value)} {unit}".rstrip() for value in (own, model))
    return (
        f"The model's mean{_in_zone(zone)}{during(survey)} is far from the samples' own.",
        f"It is {model_text}, and the samples average {own_text}.{_more(more)} {_WHY_A_GAP}",
    )


@finding(Level.CAUTION)
def share_unlike_samples(zone: str, survey: str, own: float, model: float, more: int) -> Words:
    """The model's share beyond the limit is much further from the samples' own share than random sites would be."""
    return (
        f"The model's share beyond the limit{_in_zone(zone)}{during(survey)} is far from the samples' own.",
        f"It is {percent(model)} of the area, against {percent(own)} of the samples.{_more(more)} {_WHY_A_GAP}",
    )


@finding(Level.CAUTION)
def survey_out_of_line(survey: str, zones: Sequence[str], total: int) -> Words:
    """One survey's mean stands clearly apart from the steady trend of the others."""
    return (
        f"The mean of {survey} is out of line with the other surveys{_in_zones(zones, total)}.",
        "The rate and any change to or from it depend on that one survey. Check whether its method, laboratory, depth "
        "or season differed. If so, leave it out of `surveys`.",
    )


@finding(Level.NOTE)
def rate_not_steady(zones: Sequence[str], total: int) -> Words:
    """The surveys' means change by neither a steady amount nor a steady per cent."""
    return (
        f"The mean has not changed at a steady rate{_in_zones(zones, total)}.",
        "The rate is an average over the whole period, and no forecast. See the changes between surveys.",
    )


@finding(Level.PROBLEM)
def no_mean_change() -> Words:
    """The area's mean change or its interval could not be computed, since predictions in the area are too large."""
    return (
        "The mean change over the area cannot be given.",
        "Some predictions are too large to average. Fit without the trend or an extreme covariate, or give a smaller "
        "`area`.",
    )
