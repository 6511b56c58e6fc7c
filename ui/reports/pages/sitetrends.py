"""Writes the report on each site's own trend: which sites rose or fell, where they lie, and a plot of each."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ....engine.core.arrays import Floats
from ....engine.core.findings import Finding
from ....engine.core.wording import MISSING, confidence_level, counted, listed, number, percent, with_unit
from ....engine.data.censoring import ABOVE, BELOW, MEASURED
from ....engine.prediction.answer.trend import years_to_halve_or_double
from ....engine.prediction.estimate import Verdict
from ....engine.space.grid import Bounds
from ....engine.trends.series import SiteTrend
from ....engine.trends.sites import SiteTrends, fewest_visits
from ..colours import BLUE, GREY, VERMILION
from ..document import Cell, Gallery, Picture, Report, SmallPlot, Table
from ..names.estimates import change_unit, ends, signed
from ..names.rates import half_life, per_year, signed_percent
from ..names.values import exactly_in_unit, shortened
from ..plots.figures import legend, picture
from ..plots.maps import map_panels, row_height, show_points
from ..plots.small import site_plot

MOST_ROWS = 300
TREND_MARKS = {
    Verdict.ROSE: ("Rising", VERMILION, "^"),
    Verdict.FELL: ("Falling", BLUE, "v"),
    Verdict.UNCLEAR: ("No clear trend", GREY, "o"),
    Verdict.UNJUDGED: ("Can't be judged", "#ffffff", "o"),
}
_SIGNS = {BELOW: "<", MEASURED: "", ABOVE: ">"}


@dataclass(frozen=True, eq=False)
class TrendReport:
    """Makes the report. `xy` has each site's place on a plane whose lengths are in `length_unit`."""

    trends: SiteTrends
    xy: Floats
    length_unit: str
    name: str
    unit: str
    limit: float | None = None
    below: bool = False

    def report(self, findings: Sequence[Finding]) -> Report:
        sites = self.trends.sites
        first = math.floor(min(site.times[0] for site in sites))
        last = math.floor(max(site.times[-1] for site in sites))
        results = counted(sum(len(site.times) for site in sites), "result")
        return Report(
            f"Trends of {shortened(self.name, 80)} at each site",
            findings,
            subtitle=f"{counted(len(sites), 'site')} · {results} · {first} to {last}",
            answer=self.answer(),
            results=[self._map(), *self._tables(), *self._galleries(), self._method()],
        )

    def answer(self) -> list[tuple[str, str]]:
        """Says at how many sites it rose or fell, where fastest, and where it is beyond the limit."""
        counts = {verdict: len(self._with(verdict)) for verdict in TREND_MARKS}
        judged = len(self.trends.sites) - counts[Verdict.UNJUDGED]
        tally = (
            f"Of {counted(judged, 'site')} that can be judged, {shortened(self.name, 80)} is clearly rising at "
            f"{counts[Verdict.ROSE] or 'none'} and falling at {counts[Verdict.FELL] or 'none'}."
        )
        if not judged:
            tally = "No site can be judged."
        if unjudged := counts[Verdict.UNJUDGED]:
            tally += f" {'A further ' * bool(judged)}{counted(unjudged, 'site has', 'sites have')} too few results."
        lines = [("Is there a trend?", tally)]
        for verdict, question in ((Verdict.ROSE, "Where is it rising?"), (Verdict.FELL, "Where is it falling?")):
            if fastest := self._with(verdict)[:3]:
                named = listed(f"{shortened(site.name, 30)} ({self._speed(site)})" for site in fastest)
                lines.append((question, f"{'Fastest at' if counts[verdict] > 3 else 'At'} {named}."))
        if self.limit is not None:
            lines.append((f"Where is it {self._side} the limit?", self._exceedances()))
        return lines

    @property
    def _side(self) -> str:
        return "below" if self.below else "above"

    def _is_beyond(self, site: SiteTrend) -> bool:
        return self.limit is not None and bool(site.last_beyond(self.limit, self.below) == 1)

    def _exceedances(self) -> str:
        assert self.limit is not None
        beyond = list(filter(self._is_beyond, self.trends.sites))
        limit = f"{self._side} {exactly_in_unit(self.limit, self.unit)}"
        text = f"The latest result is {limit} at {counted(len(beyond), 'site') if beyond else 'no site'}"
        if beyond:
            beyond.sort(key=lambda site: -site.times[-1])
            text += f": {listed((f'{shortened(site.name, 30)} ({int(site.times[-1])})' for site in beyond), 6)}"
        worsening = [site for site in beyond if site.verdict == (Verdict.FELL if self.below else Verdict.ROSE)]
        if worsening:
            text += f". It is getting worse at {listed((shortened(site.name, 30) for site in worsening), 6)}"
        hidden = sum(math.isnan(site.last_beyond(self.limit, self.below)) for site in self.trends.sites)
        return f"{text}." + f" At {counted(hidden, 'site')} the laboratory's limit hides the answer." * bool(hidden)

    def _with(self, verdict: Verdict) -> list[SiteTrend]:
        """Lists the sites with a verdict. Clear trends come fastest first, and the rest in their own order."""
        sites = [site for site in self.trends.sites if site.verdict == verdict]
        if verdict in (Verdict.ROSE, Verdict.FELL):
            sites.sort(key=_relative_speed, reverse=True)
        return sites

    def _speed(self, site: SiteTrend) -> str:
        if not abs(site.slope.value) > 0:
            return "too many ties for a slope"
        if math.isnan(site.percent.value):
            return f"{signed(site.slope.value)} {change_unit(self.unit)}".rstrip() + " a year"
        return f"{signed_percent(site.percent.value)}\u00a0% a year"

    def _map(self) -> Picture:
        bounds = Bounds.around(self.xy)
        height = row_height(bounds, 1) if bounds.width else 4.2
        figure, (axes,) = map_panels(1, self.length_unit, height=height)
        verdicts = np.array([site.verdict for site in self.trends.sites])
        size = float(np.clip(8000 / len(verdicts), 4, 45))
        for verdict, (label, colour, marker) in reversed(TREND_MARKS.items()):
            if np.any(own := verdicts == verdict):
                area = size / 2 if marker == "o" else size
                label = f"{label} ({own.sum():,})"
                show_points(axes, self.xy[own], color=colour, marker=marker, linewidths=0.3, s=area, label=label)
        axes.set_adjustable("datalim")
        legend(axes, below=True, markerscale=math.sqrt(45 / size))
        return picture(figure, "Where the trends are", "Sites at one place, such as nested wells, cover each other.")

    def _tables(self) -> list[Table]:
        """Tabulates the sites with a clear trend, or whose latest result is beyond the limit."""
        clear = [*self._with(Verdict.ROSE), *self._with(Verdict.FELL)]
        others = [*self._with(Verdict.UNCLEAR), *self._with(Verdict.UNJUDGED)]
        listed_sites = sorted([*clear, *filter(self._is_beyond, others)], key=lambda site: not self._is_beyond(site))
        if not listed_sites:
            return []
        interval = f"{confidence_level(self.trends.confidence)} interval"
        columns = ["Site", "Trend", "Years", with_unit("Latest", self.unit)]
        columns += [
            with_unit("Change a year", change_unit(self.unit)),
            interval,
            "% a year",
            "Halves or doubles in",
        ]
        caption = "The sites with a clear trend."
        if self.limit is not None:
            caption = f"The sites whose latest result is {self._side} the limit (*), and then those with a clear trend."
        if len(listed_sites) > MOST_ROWS:
            caption += f" These are the first {MOST_ROWS} of {len(listed_sites):,}: the layer has all."
        return [Table("Sites to look at", columns, [self._row(site) for site in listed_sites[:MOST_ROWS]], caption)]

    def _row(self, site: SiteTrend) -> list[Cell]:
        is_clear = site.verdict in (Verdict.ROSE, Verdict.FELL)
        years = years_to_halve_or_double(site.percent.value)
        figures: list[Cell] = [
            site.slope.value,
            ends(site.slope, signed).replace(" ", "\u00a0") if site.slope.known else MISSING,
            signed_percent(site.percent.value),
            f"{number(years, 2)}\u00a0years" if is_clear and math.isfinite(years) else MISSING,
        ]
        return [
            shortened(site.name, 30) + " *" * self._is_beyond(site),
            TREND_MARKS[site.verdict][0].replace(" ", "\u00a0"),
            "–".join(dict.fromkeys(str(int(time)) for time in site.times[[0, -1]])),
            _SIGNS[int(site.censoring[-1])] + number(site.values[-1]),
            *([None] * len(figures) if site.verdict == Verdict.UNJUDGED else figures),
        ]

    def _galleries(self) -> list[Gallery]:
        caption = (
            f"{with_unit(shortened(self.name, 80), self.unit)} against the year. A dot is a result. An open triangle "
            "is a non-detect, at its limit. The line is the trend. Each plot has its own scale, and “log” marks one "
            "of equal ratios." + " The dashed line is the limit, where it is near." * (self.limit is not None)
        )
        return [
            Gallery(f"{label}: {counted(len(sites), 'site')}", list(map(self._small_plot, sites)), caption)
            for verdict, (label, _, _) in TREND_MARKS.items()
            if (sites := self._with(verdict))
        ]

    def _small_plot(self, site: SiteTrend) -> SmallPlot:
        if site.verdict == Verdict.UNJUDGED:
            visits = len(np.unique(site.times))
            note = counted(visits, "visit") if visits < fewest_visits(self.trends.confidence) else "All under one limit"
        elif site.verdict == Verdict.UNCLEAR:
            note = counted(len(site.times), "result")
        elif site.percent.value and site.percent.known:
            note = ", ".join(filter(None, [per_year(site.percent), half_life(site.percent).partition(" (")[0]]))
        else:
            note = self._speed(site)
        return SmallPlot(shortened(site.name, 28), site_plot(site, self.limit), note)

    def _method(self) -> Table:
        confidence = self.trends.confidence
        rows = {
            "Test": "Mann and Kendall's, for each site alone. It asks only whether later results tend to be higher.",
            "Slope": "Theil and Sen's: the median slope between every two results. Per cent is that of the logarithms.",
            "Clear": (
                "Adjusted for the number of sites, by Benjamini and Hochberg's rule: of the trends called clear, on "
                f"average no more than {percent(1 - confidence, int(confidence > 0.99))} are chance. Intervals are "
                f"each site's own. A site needs {fewest_visits(confidence)} visits."
            ),
            "Non-detects": (
                "In the test, all results below a site's highest detection limit are tied. For the slope, each "
                "non-detect may lie anywhere below its own limit."
            ),
        }
        return Table("How the figures were made", ["Item", "Value"], list(rows.items()))


def _relative_speed(site: SiteTrend) -> float:
    """Gives the size of a trend in per cent a year. Where values pass zero, that is of their mean size."""
    if math.isnan(site.percent.value):
        return 100 * float(np.nan_to_num(abs(site.slope.value)) / np.abs(site.values).mean())
    return abs(site.percent.value)
