"""These rules check that surveys can be compared: a change of unit or of method looks like a change in the soil."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from ..core.arrays import Booleans, Floats, Integers
from ..core.findings import Finding, Level, Words, finding
from ..core.wording import listed, number
from .robust import trimmed_mean

_LARGEST_CHANGE = 5  # times: a change of up to this is never refused
_FALSE_ALARMS = 2e-4
_FEWEST_FOR_RATIO = 5
_FEWEST_FOR_ODD = 15
_IQR = 1.349  # standard deviations
_MEDIAN_ERROR, _LOG_IQR_ERROR = 1.253, 1.166  # standard errors times √n, for normal values


@dataclass(frozen=True, eq=False)
class Batch:
    """The values of one survey, or in one unit, as reported: a censored one is its limit."""

    name: str
    values: Floats
    site: Integers
    censored: Booleans

    def take(self, rows: Booleans, name: str | None = None) -> Batch:
        return Batch(self.name if name is None else name, self.values[rows], self.site[rows], self.censored[rows])


class Ratio(NamedTuple):
    """`error` is the standard error of the logarithm of `value`, which has `freedom` degrees of freedom."""

    value: float
    error: float
    freedom: int

    @property
    def size(self) -> float:
        return abs(math.log(self.value))

    @property
    def margin(self) -> float:
        """Gives how far chance can hardly have moved the logarithm."""
        return self.error * float(special.stdtrit(max(self.freedom, 1), 1 - _FALSE_ALARMS))


def level_ratio(batch: Batch, reference: Batch) -> Ratio | None:
    """Estimates how many times as large a batch's values are: site by site or as a whole, whichever is surer.

    It is None where most values are censored, zero or negative.
    """
    both = (batch, reference)
    usable = [~part.censored & (part.values > 0) for part in both]
    share = min(rows.mean() for rows in usable)
    if share < 0.2 or any(np.mean(part.values < 0) > 0.2 for part in both):
        return None
    # Both are trimmed alike, to the part that both have measured.
    levels = [trimmed_mean(_site_logs(part, rows)[1], max(0.1, 1 - share)) for part, rows in zip(both, usable)]
    error = math.hypot(levels[0].error, levels[1].error)
    whole = Ratio(math.exp(levels[0].value - levels[1].value), error, min(level.freedom for level in levels))
    (own_sites, own), (other_sites, other) = (_site_logs(part.take(rows)) for part, rows in zip(both, usable))
    shared, own_rows, other_rows = np.intersect1d(own_sites, other_sites, return_indices=True)
    if share <= 0.8 or len(shared) < _FEWEST_FOR_RATIO:
        return whole
    step = trimmed_mean(own[own_rows] - other[other_rows], 0.1)
    return min(whole, Ratio(math.exp(step.value), step.error, step.freedom), key=lambda ratio: ratio.margin)


def _site_logs(batch: Batch, usable: Booleans | None = None) -> tuple[Integers, Floats]:
    """Gives the sites, and the mean logarithm at each. A site without a usable value ties with the lowest."""
    usable = np.ones(len(batch.values), dtype=bool) if usable is None else usable
    logs = np.log(np.where(usable, batch.values, batch.values[usable].min()))
    sites, position = np.unique(batch.site, return_inverse=True)
    return sites, np.bincount(position, logs) / np.bincount(position)


def seem_converted(batch: Batch, reference: Batch, factor: float) -> bool:
    """Tells whether two batches are plainly alike, though their units say that they differ by this factor."""
    is_clear = max(batch.censored.mean(), reference.censored.mean()) < 0.5 and len(batch.values) >= _FEWEST_FOR_RATIO
    ratio = level_ratio(batch, reference) if is_clear else None
    return ratio is not None and ratio.size + 2 * ratio.error < min(abs(math.log(factor)) / 3, math.log(3))


def ratio_findings(where: str, surveys: Sequence[Batch], unit_is_stated: bool = False) -> list[Finding]:
    """Finds the gravest step from one survey to the next by about 10 times, or by 50 or more.

    It is a suspicion where it is surely more than fivefold, and else a caution. Where every row states its unit, only
    a step very near a power of ten is questioned.
    """
    found = []
    large = [survey for survey in surveys if len(survey.values) >= _FEWEST_FOR_RATIO]
    for earlier, later in zip(large, large[1:]):
        ratio = level_ratio(later, earlier)
        if ratio is None:
            continue
        is_tenfold = math.log(7) < ratio.size < math.log(15) + min(2 * ratio.error, 0.5)
        is_huge = ratio.size > math.log(50) and ratio.size - 2 * ratio.error > math.log(15)
        is_sure = is_huge or ratio.size - ratio.margin > math.log(_LARGEST_CHANGE)
        is_power_of_ten = abs(math.remainder(ratio.size, math.log(10))) + ratio.error < math.log(1.45)
        if not (is_tenfold or is_huge) or ratio.size - 2 * ratio.error < math.log(4):
            continue
        if is_power_of_ten or not unit_is_stated:
            headline = f"{where} seems to change its unit between {earlier.name} and {later.name}."
            step = units_differ(headline, _step_detail(later.name, earlier.name, ratio.value))
            found.append(step if is_sure and (is_huge or not unit_is_stated) else step.at(Level.CAUTION))
    return sorted(found, key=lambda step: -step.level)[:1]


def _step_detail(later: str, earlier: str, ratio: float) -> str:
    """Words the step between two surveys, and its remedy. `ratio` is the later level over the earlier."""
    larger, smaller = (later, earlier) if ratio >= 1 else (earlier, later)
    return (
        f"The values of {larger} are about {number(max(ratio, 1 / ratio), 2)} times those of {smaller}. Soil seldom "
        "changes so. Check the laboratory's reports (1 % is 10 g/kg, and 1 g/kg is 1,000 mg/kg). Add a field “unit” "
        "that holds each row's unit, and the values are converted."
    )


@finding(Level.SUSPICION)
def units_differ(headline: str, detail: str) -> Words:
    """The values step by about 10, 100 or 1,000 times, or are stated to be in units that don't convert."""
    return headline, detail


def odd_survey_findings(where: str, surveys: Sequence[Batch], times: Sequence[float] | None = None) -> list[Finding]:
    """Finds a survey whose median or spread stands far outside the others, which agree. A steady trend has none."""
    large = [survey for survey in surveys if len(survey.values) >= _FEWEST_FOR_ODD and survey.censored.mean() < 0.25]
    if len(large) < 3:
        return []
    quartiles = np.array([np.quantile(survey.values, [0.25, 0.5, 0.75]) for survey in large])
    spreads = (quartiles[:, 2] - quartiles[:, 0]) / _IQR
    if not spreads.all():
        return []
    scaled = np.log(quartiles) if (quartiles > 0).all() else quartiles
    scaled_spreads = (scaled[:, 2] - scaled[:, 0]) / _IQR
    roots = np.sqrt([len(np.unique(survey.site)) for survey in large])
    when = np.array([time for survey, time in zip(surveys, times or ()) if survey in large])
    for odd, survey in enumerate(large):
        rest = np.arange(len(large)) != odd
        names = [other.name for other in large if other is not survey]
        usual = float(np.median(scaled_spreads[rest]))
        errors = _MEDIAN_ERROR * scaled_spreads / roots
        is_apart = _stands_out(scaled[:, 1], errors, odd, 1.5 * usual)
        if is_apart and times and _continues_trend(when, scaled[:, 1], errors, odd):
            continue
        if is_apart:
            return [odd_survey(where, survey.name, names, "median", quartiles[odd, 1], quartiles[rest, 1])]
        # A spread that only follows the level, or only its logarithm's, is no sign of another method.
        logs = np.log([spreads, scaled_spreads])
        if all(_stands_out(measure, _LOG_IQR_ERROR / roots, odd, math.log(2)) for measure in logs):
            return [odd_survey(where, survey.name, names, "spread", spreads[odd], spreads[rest])]
    return []


def _continues_trend(times: Floats, medians: Floats, errors: Floats, odd: int) -> bool:
    """Tells whether the other medians have a trend that leads to this one, as it may after a long gap."""
    rest = np.arange(len(times)) != odd
    centred = times[rest] - times[rest].mean()
    slope = centred @ medians[rest] / (centred @ centred)
    error = float(np.median(errors[rest]))
    slope_error = error / math.sqrt(centred @ centred)
    ahead = times[odd] - times[rest].mean()
    miss = medians[odd] - medians[rest].mean() - slope * ahead
    allowed = 3.5 * math.sqrt(errors[odd] ** 2 + error**2 / len(centred) + (ahead * slope_error) ** 2)
    return bool(abs(slope) > 2 * slope_error and abs(miss) < allowed)


def _stands_out(measures: Floats, errors: Floats, odd: int, least: float) -> bool:
    """Tells whether the measure at `odd` stands apart from the rest.

    Its gap to the nearest of them must exceed `least`, twice their range, and 3.5 standard errors.
    """
    rest = np.delete(measures, odd)
    rest_errors = np.delete(errors, odd)
    gap = max(measures[odd] - rest.max(), rest.min() - measures[odd])
    return bool(gap > max(least, 2 * np.ptp(rest), 3.5 * math.hypot(errors[odd], np.median(rest_errors))))


@finding(Level.CAUTION)
def odd_survey(
    where: str, survey: str, others: Sequence[str], measure: str, own: float, rest: Sequence[float]
) -> Words:
    """One survey of three or more is unlike the rest in level or spread, as after a change of method or laboratory."""
    against = listed((f"{number(value)} in {name}" for value, name in zip(rest, others)), 4)
    return (
        f"{survey[:1].upper()}{survey[1:]} is unlike the other surveys.",
        f"{where} has a {measure} of {number(own)} there, against {against}. "
        "Check whether the method, the laboratory, the depth or the season differed. If so, that survey's change is "
        "not the soil's: leave it out of `surveys`.",
    )
