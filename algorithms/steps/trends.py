"""Writes the sites' own trends as a layer and a report."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from ...engine.prediction.answer.trend import years_to_halve_or_double
from ...engine.prediction.estimate import Verdict
from ...engine.trends.series import SiteTrend
from ...engine.trends.sites import SiteTrends
from ...gis.crs import unit_name
from ...gis.samples.described import value_name_and_unit
from ...gis.samples.records import Records
from ...ui.desktop.styles.trends import trend_arrows
from ...ui.reports.pages.sitetrends import TrendReport
from ..parameters.samples import read_units
from ..running.run import Run
from ..running.translation import tr
from .layers import write_points


def write_site_trends(run: Run, records: Records, trends: SiteTrends) -> str:
    """Writes OUTPUT and REPORT, and returns the answer. Each site stands where it was last sampled."""
    table = records.table
    name, unit = value_name_and_unit(table)
    limit = run.optional_number("EXCEEDANCE_LIMIT")
    below = run.flag("BELOW")
    rows = records.rows[[site.rows[-1] for site in trends.sites]]
    columns = _trend_columns(trends.sites)
    if limit is not None:
        columns["n_beyond"] = [int(np.nansum(site.beyond(limit, below))) for site in trends.sites]
        latest = (site.last_beyond(limit, below) for site in trends.sites)
        columns["beyond"] = [None if np.isnan(each) else int(each) for each in latest]
    write_points(run, "OUTPUT", table.xy[rows], table.crs, columns)
    run.present("OUTPUT", f"{name} trend at each site", trend_arrows)

    planar = records.planar
    page = TrendReport(trends, planar.xy[rows], unit_name(planar.crs), name, read_units(run) or unit, limit, below)
    run.outcome.answers = list(page.answer())
    answer = "\n".join(sentence for _, sentence in run.outcome.answers)
    run.feedback.pushInfo(answer)
    if run.wants("REPORT"):
        run.step(tr("Writing the report"))
        page.report(run.log.findings).write(run.output("REPORT"))
    return answer


def _trend_columns(sites: Sequence[SiteTrend]) -> dict[str, Any]:
    def numbers(values: Any) -> Any:
        return np.array(list(values), dtype=float)

    def years(verdict: Verdict) -> Any:
        percents = (site.percent.value if site.verdict == verdict else np.nan for site in sites)
        return numbers(map(years_to_halve_or_double, percents))

    return {
        "site": [site.name for site in sites],
        "n": [len(site.times) for site in sites],
        "tau": numbers(site.tau for site in sites),
        "p": numbers(site.p for site in sites),
        "slope": numbers(site.slope.value for site in sites),
        "slope_lo": numbers(site.slope.low for site in sites),
        "slope_hi": numbers(site.slope.high for site in sites),
        "percent": numbers(site.percent.value for site in sites),
        "pct_lo": numbers(site.percent.low for site in sites),
        "pct_hi": numbers(site.percent.high for site in sites),
        "clear": [None if site.verdict == Verdict.UNJUDGED else int(site.verdict) for site in sites],
        "half_life": years(Verdict.FELL),
        "doubling": years(Verdict.ROSE),
        "n_tied": [int(site.is_tied.sum()) for site in sites],
        "first_time": numbers(site.times[0] for site in sites),
        "last_time": numbers(site.times[-1] for site in sites),
        "last_value": numbers(site.values[-1] for site in sites),
        "last_side": [int(site.censoring[-1]) for site in sites],
    }
