"""Tests each site for a trend of its own."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from ..lazy import engine, gis
from ..parameters.fit import declare_rejected
from ..parameters.pair import declare_below
from ..parameters.samples import (
    declare_date_groups,
    declare_non_detects,
    declare_site_tolerance,
    declare_surveys,
    declare_times,
    declare_units,
    declare_values,
    read_sample_fields,
)
from ..running.base import Algorithm
from ..running.form import Form
from ..running.translation import tr
from ..steps import steps

if TYPE_CHECKING:
    from ..running.run import Run


class TrendsAtSites(Algorithm):
    title = tr("Trend at each site")
    help = tr(
        "Use this for wells or plots that were sampled again and again. It says at which of them the value is rising "
        "or falling, how fast, and how long it takes to halve or to double. The report has a small plot of each.\n"
        "Each site is taken alone, by Mann and Kendall's test and Theil and Sen's slope, so there is no model to fit, "
        "and the dates need not be shared or evenly spaced. A site needs five visits. Non-detects count as tied "
        "below the site's highest detection limit.\n"
        "Among many sites a few show a trend by chance. The verdict <i>clear</i> allows for their number."
    )
    keywords = "Mann-Kendall, Theil-Sen, Sen's slope, trend, time series, wells, groundwater, half-life, attenuation"
    takes_censored = True

    def declare(self, form: Form) -> None:
        declare_values(form)
        form.field("SURVEY", tr("Date or year field"), tr("When each sample was taken. There may be any number."))
        help = tr("Without it, samples at one place are one site. Give it for wells of different depths at one place.")
        form.optional.field("ID_FIELD", tr("Site name field"), help)
        help = tr("Drawn on the plots. The layer says whether each site's latest result is beyond it.")
        form.optional.number("EXCEEDANCE_LIMIT", tr("Limit (data's units)"), help)
        declare_below(form)
        help = tr("For the slopes' intervals. At 0.95, on average no more than 5 % of the clear trends are chance.")
        form.advanced.number("CONFIDENCE", tr("Confidence level"), help, default=0.95, minimum=0, maximum=1, decimals=4)
        declare_date_groups(form)
        help = tr("Each site then keeps one result for each group, its median. By year, that takes out the seasons.")
        self.parameterDefinition("GROUP_DATES").setHelp(help)
        declare_units(form)
        declare_surveys(form)
        declare_times(form)
        declare_non_detects(form)
        help = tr("Censored is best. Any substitute is taken as measured, so a limit that fell looks like a trend.")
        self.parameterDefinition("NON_DETECTS").setHelp(help)
        declare_site_tolerance(form)
        help = tr(
            "A point for each site: its number of results (n), Kendall's tau and p, the slope a year with its "
            "interval, the same in per cent, and whether the trend is clear (1 rising, −1 falling, 0 unclear, NULL "
            "can't be judged)."
        )
        form.layer_output("OUTPUT", tr("Trends"), help)
        form.report()
        declare_rejected(form)
        form.number_result("RISING", tr("Sites that are clearly rising"))
        form.number_result("FALLING", tr("Sites that are clearly falling"))
        form.text_result("ANSWER", tr("The answer, in a few sentences"))

    def execute(self, run: Run) -> dict[str, Any]:
        confidence = run.number("CONFIDENCE")
        times = gis.number_list(run.text("TIMES"), "TIMES")
        tolerance = run.optional_number("SITE_TOLERANCE")
        records = gis.read_records(run.gis, run.features("INPUT"), read_sample_fields(run), times, tolerance)
        steps.report_left_out(run, records.table)
        run.step(tr("Testing each site"))
        trends = engine.site_trends(
            records.sites,
            records.times,
            records.values,
            records.censoring,
            confidence=confidence,
            progress=run.progress.part(0.3, 0.6),
        )
        run.warn(*trends.findings)
        verdicts = [site.verdict for site in trends.sites]
        return {
            "ANSWER": steps.write_site_trends(run, records, trends),
            "RISING": verdicts.count(engine.Verdict.ROSE),
            "FALLING": verdicts.count(engine.Verdict.FELL),
        }
