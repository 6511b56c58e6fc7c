"""The whole answer for an area or a zone: its mean in every survey, change, the rate, and hectares beyond a limit.

`histories.py` computes it: `area_history` for a study area, and `zone_histories` for polygons.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import combinations

import numpy as np

from ...core.errors import SoilMonitorError
from ...core.findings import Finding, Warned
from ..estimate import WITHHELD, Estimate
from ..pair import Pair
from ..zones.sampled import Sampled
from ..zones.table import ZoneMeans
from .course import Course
from .trend import years_to_halve_or_double

MOST_FOR_ALL_PAIRS = 24


def change_pairs(surveys: int, compared: Sequence[int] = ()) -> list[tuple[int, int]]:
    """Lists the positions of every two surveys, the earlier first.

    A long record would have thousands. It gets those from the first, from the one before and to the last, and the
    two that are `compared`.
    """
    pairs = list(combinations(range(surveys), 2))
    if surveys <= MOST_FOR_ALL_PAIRS:
        return pairs
    return [(a, b) for a, b in pairs if a in (0, b - 1) or b == surveys - 1 or {a, b} == set(compared)]


@dataclass(frozen=True)
class SurveyStatus:
    """An area in one survey.

    Attributes:
        label: The survey's name.
        time: In years, or None where the surveys' times aren't known.
        mean: The `Estimate` of the area's mean.
        share: That of the share, from 0 to 1, in which a single sample would lie beyond the limit. None without one.
        hectares: The share in hectares. None too where the area's size isn't known.
        sampled: What the survey's own samples in the area say, as `Sampled`.
        outside: The share of the area that this survey's samples don't support.
        out_of_line: Whether its mean stands apart from the steady trend of the other surveys.
        ucl: The one-sided upper confidence limit of the mean, at the pair's confidence.

    Example:
        >>> from soil_monitor import engine
        >>> example = engine.simulated_example()
        >>> first = engine.area_history(example.model, example.area.thinned(200)).surveys[0]
        >>> first.label, first.time, first.share
        ('1991', 1991.0, None)
    """

    label: str
    time: float | None
    mean: Estimate
    share: Estimate | None
    hectares: Estimate | None
    sampled: Sampled
    outside: float
    out_of_line: bool
    ucl: float = float("nan")


@dataclass(frozen=True)
class SurveyChange:
    """An area's later survey less its earlier.

    Attributes:
        earlier: The baseline's position in time order.
        later: The other survey's.
        mean: The `Estimate` of the change in the mean.
        share: That of the change in the share beyond the limit, from −1 to 1. None without a limit.
        hectares: The same in hectares. None too where the area's size isn't known.
        percent: The change in per cent of the earlier mean, without a variance. NaN unless that is clearly above zero.

    Example:
        >>> from soil_monitor import engine
        >>> example = engine.simulated_example()
        >>> change = engine.area_history(example.model, example.area.thinned(200)).change(0, 1)
        >>> change.mean.low < change.mean.value < change.mean.high
        True
    """

    earlier: int
    later: int
    mean: Estimate
    share: Estimate | None
    hectares: Estimate | None
    percent: Estimate = WITHHELD


@dataclass(frozen=True, eq=False)
class History(Warned):
    """What `area_history` returns, and `zone_histories` for each zone. Change is never centred here.

    Attributes:
        pair: The `Pair` that gave the scale, the confidence and the limit. Medians have become means.
        hectares: The size of the part that has covariates, which the numbers are of. None where lengths have no unit.
        covered: That part's share of the whole.
        surveys: A `SurveyStatus` for each survey, in time order.
        changes: A `SurveyChange` for each two positions, the earlier first. Of over 24 surveys, it has those from the
            first, from the one before and to the last. `change` gives any.
        rate: The `Estimate` of the least-squares slope of the means, per year. None for one survey, or without times.
        steady: False where the means clearly change by neither a steady amount nor a steady per cent.
        rate_in_line: The rate without the surveys that are out of line, or None if there are none.
        findings: Each `Finding` about the result. Those of zones are gathered in `Histories`.
        percent_rate: The `Estimate` of the trend in per cent a year, without any surveys that are out of line. None
            where there is no rate, or a mean isn't above zero.
        in_percent: Whether that describes the trend better than the rate does.
        course: What further figures are worked out from. Leave it as it is.

    Example:
        >>> from soil_monitor import engine
        >>> example = engine.simulated_example()
        >>> history = engine.area_history(example.model, example.area.thinned(200))
        >>> round(history.change(0, 1).mean.value / history.rate.value), history.out_of_line
        (12, ())
    """

    pair: Pair
    hectares: float | None
    covered: float
    surveys: tuple[SurveyStatus, ...]
    changes: Mapping[tuple[int, int], SurveyChange]
    rate: Estimate | None
    steady: bool = True
    rate_in_line: Estimate | None = None
    findings: tuple[Finding, ...] = ()
    percent_rate: Estimate | None = None
    in_percent: bool = False
    course: Course | None = field(default=None, repr=False)

    @property
    def trend(self) -> Estimate | None:
        """The rate that describes the trend: in per cent if `in_percent`, and without any surveys out of line."""
        return self.percent_rate if self.in_percent else self.rate_in_line or self.rate

    @property
    def half_life(self) -> float:
        """The years in which the mean halves. NaN unless `percent_rate` is clearly a fall."""
        return self._years(-1)

    @property
    def doubling_time(self) -> float:
        """The years in which the mean doubles. NaN unless `percent_rate` is clearly a rise."""
        return self._years(1)

    def _years(self, verdict: int) -> float:
        percent = self.percent_rate
        return years_to_halve_or_double(percent.value) if percent and percent.verdict == verdict else np.nan

    @property
    def out_of_line(self) -> tuple[str, ...]:
        """The labels of those surveys."""
        return tuple(survey.label for survey in self.surveys if survey.out_of_line)

    def change(self, earlier: int, later: int) -> SurveyChange:
        """Returns the change between two positions in time order, either way round."""
        if (earlier, later) in self.changes:
            return self.changes[earlier, later]
        if earlier == later or not {earlier, later} <= set(range(len(self.surveys))):
            raise SoilMonitorError(f"A change needs two different surveys, numbered from 0 to {len(self.surveys) - 1}.")
        if earlier < later:
            return self._unlisted_change(earlier, later)
        other = self.change(later, earlier)
        share, hectares = (each and each.negated() for each in (other.share, other.hectares))
        return SurveyChange(earlier, later, other.mean.negated(), share, hectares, _percent_backwards(other.percent))

    def _unlisted_change(self, earlier: int, later: int) -> SurveyChange:
        """Works out a change of the mean that a long record doesn't list. It has no change of the share."""
        if self.course is None or not (self.surveys[earlier].mean.known and self.surveys[later].mean.known):
            return SurveyChange(earlier, later, WITHHELD, None, None)
        change, percent = self.course.change(earlier, later)
        return SurveyChange(earlier, later, change, None, None, percent)

    def with_trend(self) -> History:
        """Tests the trend of the surveys that can be judged, and takes the rates from those."""
        course = self.course
        if course is None or self.surveys[0].time is None or len(self.surveys) < 2:
            return self
        judged = [survey for survey, status in enumerate(self.surveys) if status.mean.known]
        odd = course.out_of_line(judged)
        surveys = tuple(replace(each, out_of_line=survey in odd) for survey, each in enumerate(self.surveys))
        if len(judged) < 2:
            untested = replace(self, surveys=surveys, steady=True, in_percent=False)
            return replace(untested, rate=WITHHELD, rate_in_line=None, percent_rate=None)
        in_line = [survey for survey in judged if survey not in odd]
        percent = course.percent_rate(in_line)
        return replace(
            self,
            surveys=surveys,
            rate=course.rate(judged),
            steady=course.is_steady(judged),
            rate_in_line=course.rate(in_line) if odd else None,
            percent_rate=percent,
            in_percent=percent is not None and len(judged) > 2 and course.is_in_percent(in_line),
        )


def _percent_backwards(percent: Estimate) -> Estimate:
    """Turns a change in per cent of the earlier mean into the reverse change, in per cent of the later one."""
    if not percent.low > -100:
        return WITHHELD
    value, low, high = (-100 * each / (100 + each) for each in (percent.value, percent.high, percent.low))
    return Estimate(value, low, high, percent.variance, 1 - percent.probability)


@dataclass(frozen=True, eq=False)
class Histories(Warned):
    """What `zone_histories` returns.

    Attributes:
        zones: A `History` for each polygon, or None where it has no area or no covariates.
        means: The `ZoneMeans` of the pair's two surveys.
        findings: Each `Finding` about the result, after the model's own cautions and problems.

    Example:
        >>> from soil_monitor import engine
        >>> example = engine.simulated_example()
        >>> field = example.area.polygon.centroid.buffer(500)
        >>> round(engine.zone_histories(example.model, [field], example.area.covariates).zones[0].hectares)
        78
    """

    zones: tuple[History | None, ...]
    means: ZoneMeans
    findings: tuple[Finding, ...]
