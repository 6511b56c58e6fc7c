"""Tests every site of a network for a trend of its own."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from ..core.arrays import Array, Floats, Integers
from ..core.discoveries import discoveries
from ..core.errors import SoilMonitorError
from ..core.findings import Finding, Level, Warned, Words, finding
from ..core.progress import SILENT, Progress
from ..core.wording import counted, listed
from ..data.censoring import MEASURED, checked_censoring
from ..prediction.estimate import Verdict
from .kendall import least_p
from .series import SiteTrend, has_memory, p_for_verdict, site_trend

MOST_RESULTS = 5000
"""A site with more would have over twelve million pairs of results."""
_OFTEN = 0.25
_FEWEST_WITH_MEMORY = 3


@dataclass(frozen=True, eq=False)
class SiteTrends(Warned):
    """What `site_trends` returns.

    Attributes:
        sites: A `SiteTrend` for each site, in the order in which they first appear.
        confidence: That of the intervals. The verdicts hold the false discovery rate at 1 less this.
        findings: Each `Finding` about the result.

    Example:
        >>> from soil_monitor import engine
        >>> trends = engine.site_trends(["A", "B", "A"], [2001, 2001, 2002], [3.0, 5.0, 4.0])
        >>> [site.name for site in trends.sites], trends.findings[0].code
        (['A', 'B'], 'too_few_visits')
    """

    sites: tuple[SiteTrend, ...]
    confidence: float
    findings: tuple[Finding, ...]


def site_trends(
    sites: Sequence[object] | Array,
    times: ArrayLike,
    values: ArrayLike,
    censoring: ArrayLike | None = None,
    *,
    confidence: float = 0.95,
    progress: Progress = SILENT,
) -> SiteTrends:
    """Tests each site for a trend of its own, by Mann and Kendall's test with Theil and Sen's slope.

    Args:
        sites: The name of each result's site.
        times: Each result's time, in years.
        values: The results. For a non-detect, give its limit.
        censoring: −1 for a result below its limit, 1 for one above, and 0 otherwise.
        confidence: For the slopes' intervals. The verdicts hold the false discovery rate at 1 less this.
        progress: A `Progress`, to follow the work or cancel it.

    Returns:
        `SiteTrends`.

    Example:
        >>> from soil_monitor import engine
        >>> years = [2001, 2002, 2003, 2004, 2005, 2006]
        >>> trends = engine.site_trends(["A"] * 6, years, [1, 1, 3, 4, 6, 9], censoring=[-1, -1, 0, 0, 0, 0])
        >>> round(trends.sites[0].p, 3), trends.sites[0].verdict.name
        (0.007, 'ROSE')
    """
    names = np.asarray(sites, dtype=str)
    when, numbers, sides = _checked(names, times, values, censoring, confidence)
    found: list[SiteTrend] = []
    groups = _rows_by_site(names, when, numbers)
    for rows in groups:
        if len(found) % 50 == 0:
            progress.update(len(found) / len(groups))
        found.append(site_trend(str(names[rows[0]]), rows, when[rows], numbers[rows], sides[rows], confidence))
    p_values = np.array([p_for_verdict(site, confidence) for site in found])
    for index, is_clear in enumerate(discoveries(p_values, 1 - confidence)):
        if np.isfinite(p_values[index]):
            verdict = Verdict(int(np.sign(found[index].tau))) if is_clear else Verdict.UNCLEAR
            found[index] = replace(found[index], verdict=verdict)
    return SiteTrends(tuple(found), confidence, tuple(_findings(found, confidence)))


def _checked(
    names: Array, times: ArrayLike, values: ArrayLike, censoring: ArrayLike | None, confidence: float
) -> tuple[Floats, Floats, Integers]:
    when = np.asarray(times, dtype=float)
    numbers = np.asarray(values, dtype=float)
    if not 0 < confidence < 1:
        raise SoilMonitorError("The confidence level must lie between 0 and 1, such as 0.95.")
    if names.ndim != 1 or not len(names) or not names.shape == when.shape == numbers.shape:
        raise SoilMonitorError("Sites, times and values need one entry for each result, and there must be some.")
    if missing := int(np.sum(~np.isfinite(when + numbers))):
        raise SoilMonitorError(f"{counted(missing, 'result lacks', 'results lack')} a time or a value. Leave them out.")
    sides = checked_censoring(numbers, censoring, None)[0]
    return when, numbers, np.full(len(numbers), MEASURED) if sides is None else sides


def _rows_by_site(names: Array, times: Floats, values: Floats) -> list[Integers]:
    """Gives each site's rows in time order, and the sites in the order of their first rows."""
    distinct, first_rows, site, counts = np.unique(names, return_index=True, return_inverse=True, return_counts=True)
    if counts.max() > MOST_RESULTS:
        raise SoilMonitorError(
            f"Site “{distinct[counts.argmax()]}” has {counts.max():,} results, and the limit is {MOST_RESULTS:,}. "
            "Join them by month, quarter or year (`group_dates`)."
        )
    groups = np.split(np.lexsort((values, times, site)), np.cumsum(counts)[:-1])
    return [groups[position] for position in np.argsort(first_rows)]


def fewest_visits(confidence: float) -> int:
    """Counts the visits that a site needs before any trend of its own can be clear."""
    return next(visits for visits in range(2, 100) if least_p(visits) <= 1 - confidence)


def _findings(sites: Sequence[SiteTrend], confidence: float) -> list[Finding]:
    findings = []
    needed = fewest_visits(confidence)
    unjudged = [site for site in sites if site.verdict == Verdict.UNJUDGED]
    if short := [site.name for site in unjudged if len(np.unique(site.times)) < needed]:
        found = too_few_visits(short[:20], len(short), len(sites), needed)
        findings.append(found if 2 * len(short) > len(sites) else found.at(Level.NOTE))
    if hidden := [site.name for site in sites if np.any(site.is_tied & (site.censoring == MEASURED))]:
        findings.append(results_under_a_higher_limit(hidden[:20], len(hidden)))
    tested = [has for has in map(has_memory, sites) if has is not None]
    if sum(tested) >= max(_OFTEN * len(tested), min(_FEWEST_WITH_MEMORY, len(tested)), 1):
        findings.append(visits_not_independent(sum(tested), len(tested)))
    return findings


@finding(Level.CAUTION)
def too_few_visits(sites: Sequence[str], count: int, total: int, needed: int) -> Words:
    """Some sites have too few visits for any trend of their own to be clear. A note if they are under half."""
    return (
        f"{count:,} of {counted(total, 'site')} can't be judged, having under {needed} visits.",
        f"Among them: {listed(sites[:5])}. A few surveys can still show the change of an area: use “Monitor”.",
    )


@finding(Level.NOTE)
def results_under_a_higher_limit(sites: Sequence[str], count: int) -> Words:
    """Measured values lie below a detection limit of the same site, and so count as tied with its non-detects."""
    return (
        f"At {counted(count, 'site')}, the test takes measured values only as below the site's highest limit.",
        f"Among them: {listed(sites[:5])}. Otherwise a limit that fell would look like a trend. To see a trend at "
        "lower levels, filter out the years with the coarse limits.",
    )


@finding(Level.CAUTION)
def visits_not_independent(count: int, tested: int) -> Words:
    """At many sites one visit's departure from the trend carries over to the next, so P values are too small."""
    return (
        "Successive visits are alike, so weak trends may be chance, and the intervals are too narrow.",
        f"At {count:,} of {counted(tested, 'site')} with a long record, the values stay above or below their trend "
        "for several visits, as with seasons, or a plume that came and went. Look at the plots. If visits are "
        "months apart, join them by year (`group_dates`).",
    )
