"""One site's results over time, and the trend that they show."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ..core.arrays import Booleans, Floats, Integers
from ..data.censoring import ABOVE, BELOW, MEASURED
from ..prediction.answer.trend import from_log_slope
from ..prediction.estimate import WITHHELD, Estimate, Verdict
from .kendall import Pairs, least_p

_FEWEST_FOR_MEMORY = 12
_FEW = 0.1
_ONE_SIDED = 1.645


@dataclass(frozen=True, eq=False)
class SiteTrend:
    """One site's results in time order, and their trend.

    Attributes:
        name: The site's name.
        rows: The results' positions in the arrays that were given.
        times: Their times, in years.
        values: Their values. A non-detect has its limit.
        censoring: −1 for a value below its limit, 1 for one above, and 0 otherwise.
        ranked: The values as the test sees them. All below the site's highest limit are tied, at half of that.
        tau: Kendall's τ, from −1 to 1. NaN for one visit, or where all the values are tied.
        p: The two-sided P value of Mann and Kendall's test, for this site alone.
        slope: The `Estimate` of Theil and Sen's slope, in the data's units a year. Under five results have no interval.
        percent: The same of the logarithms, as per cent a year. NaN unless all the values are above zero.
        verdict: The `Verdict`, which allows for the number of sites.

    Example:
        >>> from soil_monitor import engine
        >>> (well,) = engine.site_trends(["A"] * 5, [2001, 2002, 2003, 2004, 2005], [16, 8, 4, 2, 1]).sites
        >>> well.tau, round(well.percent.value), well.verdict.name
        (-1.0, -50, 'FELL')
    """

    name: str
    rows: Integers
    times: Floats
    values: Floats
    censoring: Integers
    ranked: Floats
    tau: float = math.nan
    p: float = math.nan
    slope: Estimate = WITHHELD
    percent: Estimate = WITHHELD
    verdict: Verdict = Verdict.UNJUDGED

    @property
    def is_tied(self) -> Booleans:
        """Marks the results that count only as being below the highest limit, or above the lowest upper one."""
        return (self.censoring != MEASURED) | (self.ranked != self.values)

    def beyond(self, limit: float, below: bool = False) -> Floats:
        """Gives 1 for each result beyond a limit and 0 for the rest. NaN where, as for “<5” and 3, it can't be told."""
        is_told = (self.censoring == MEASURED) | (self.censoring * (self.values - limit) >= 0)
        sides = np.where(self.censoring == MEASURED, np.sign(self.values - limit), self.censoring)
        return np.where(is_told, sides == (BELOW if below else ABOVE), np.nan)

    def last_beyond(self, limit: float, below: bool = False) -> float:
        """Gives the same for the latest visit, which is beyond the limit if any of its results is."""
        latest = self.beyond(limit, below)[self.times == self.times[-1]]
        return 1.0 if np.any(latest == 1) else float(latest.max())


def site_trend(
    name: str, rows: Integers, times: Floats, values: Floats, censoring: Integers, confidence: float
) -> SiteTrend:
    """Tests one site's results, which are in time order. The verdict is left to `site_trends`."""
    ranked = _with_ties_at_limits(values, censoring)
    pairs = Pairs(times)
    test = pairs.kendall(ranked)
    if not len(pairs) or (censoring.any() and math.isnan(test.tau)):
        return SiteTrend(name, rows, times, values, censoring, ranked)
    # Which pairs are undecided hangs on the slope, so an interval takes the larger variance that S has without ties.
    variance = pairs.kendall(np.arange(len(times), dtype=float)).variance if censoring.any() else test.variance
    least = np.where(censoring == BELOW, 0 if values.min() >= 0 else -np.inf, values)
    most = np.where(censoring == ABOVE, np.inf, values)
    slope = Estimate(*pairs.slope(least, most, variance, confidence), math.nan)
    percent = WITHHELD
    if values.min() > 0:
        with np.errstate(divide="ignore"):
            of_logarithms = pairs.slope(np.log(least), np.log(most), variance, confidence)
        percent = from_log_slope(Estimate(*of_logarithms, math.nan))
    return SiteTrend(name, rows, times, values, censoring, ranked, test.tau, test.p, slope, percent)


def _with_ties_at_limits(values: Floats, censoring: Integers) -> Floats:
    """Ties all that lies below the highest detection limit, since a limit that fell would otherwise be a trend."""
    ranked = values.copy()
    if np.any(censoring == ABOVE):
        ranked = np.minimum(ranked, values[censoring == ABOVE].min())
    if np.any(censoring == BELOW):
        limit = values[censoring == BELOW].max()
        ranked[(ranked < limit) | (censoring == BELOW)] = limit - (abs(limit) or 1) / 2
    return ranked


def by_visit(times: Floats, values: Floats) -> tuple[Floats, Floats]:
    """Gives each different time of a series, and the median of its values."""
    visits, starts = np.unique(times, return_index=True)
    if len(visits) == len(times):
        return times, values
    return visits, np.array([np.median(each) for each in np.split(values, starts[1:])])


def p_for_verdict(site: SiteTrend, confidence: float) -> float:
    """Gives the P value that the verdict rests on, or NaN for a site with too few visits ever to be clear.

    Replicates are alike for being of one visit, and so add no evidence: the visits' medians must show the trend too.
    """
    times, values = by_visit(site.times, site.ranked)
    if least_p(len(times)) > 1 - confidence:
        return math.nan
    if math.isnan(site.p):  # Measured values that never change are an answer, and non-detects are none.
        return math.nan if site.censoring.any() else 1.0
    if len(times) == len(site.times):
        return site.p
    of_visits = Pairs(times).kendall(values)
    return max(site.p, of_visits.p) if of_visits.tau * site.tau > 0 else 1.0


def has_memory(site: SiteTrend) -> bool | None:
    """Tells whether one visit's departure from the trend carries over to the next. None for a short series.

    The test is one-sided at 5 %, on the correlation of neighbouring departures, whose deviation is about 1/√n.
    """
    times, values = by_visit(site.times, site.ranked)
    if len(times) < _FEWEST_FOR_MEMORY or math.isnan(site.tau + site.slope.value) or site.is_tied.mean() > _FEW:
        return None
    if math.isnan(site.percent.value):
        departures = values - site.slope.value * (times - times[0])
    else:
        departures = np.log(values) - math.log1p(site.percent.value / 100) * (times - times[0])
    departures -= departures.mean()
    return bool(departures[1:] @ departures[:-1] * math.sqrt(len(times)) > _ONE_SIDED * (departures @ departures))
