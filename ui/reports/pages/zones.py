"""Writes the report on zones: which changed, their means against time, and tables to hand to an auditor."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ....engine.core.findings import Finding
from ....engine.core.wording import MISSING, confidence_level, counted, listed, number, with_unit
from ....engine.prediction.answer.history import MOST_FOR_ALL_PAIRS, Histories, History
from ....engine.prediction.estimate import WITHHELD, Estimate, Verdict
from ..document import Cell, Picture, Report, Table
from ..names.estimates import VERDICTS, cells
from ..names.maps import MapNames
from ..names.rates import signed_percent
from ..names.values import beyond_limit, modelled_label, shortened
from ..plots.figures import picture
from ..plots.history import TimeSeries, history_figure

MOST_PLOTTED, MOST_ROWS = 6, 3000
_OF_A_LONG_RECORD = 10


def zones_report(
    histories: Histories, names: Sequence[object], naming: MapNames, findings: Sequence[Finding], record: dict[str, str]
) -> Report:
    """Builds the report on the zones that have a history. `record` holds the run's inputs, such as files and seed."""
    zones = [(str(name), zone) for name, zone in zip(names, histories.zones) if zone]
    page = _Page(zones, replace(naming, centred=False))
    model = naming.model
    results: list[Picture | Table] = [*page.pictures(), *page.change_table(), *page.trend_table()]
    results += [page.survey_table(), page.method_table(record)]
    subtitle = f"{counted(len(names), 'zone')}, {counted(len(model.labels), 'survey')}"
    title = f"{shortened(model.provenance.value_name, 80)} by zone"
    return Report(title, findings, subtitle=subtitle, answer=page.answer(), results=results)


def _ends(estimate: Estimate | None) -> list[str]:
    """Fills two cells with a mean or a change, to four digits."""
    return cells(estimate, partial(number, digits=4))


def _share(estimate: Estimate | None, factor: float = 1) -> list[str]:
    """Fills two cells with a share or an area. Realizations give no more than two decimals."""
    return cells(estimate and estimate.times(factor), partial(_decimals, count=2))


def _decimals(value: float, count: int) -> str:
    return f"{round(value, count) + 0.0:,.{count}f}".replace("-", "−") if np.isfinite(value) else MISSING


@dataclass(frozen=True, eq=False)
class _Page:
    """Makes each part of the report, from the zones with their names."""

    zones: Sequence[tuple[str, History]]
    naming: MapNames

    @property
    def unit(self) -> str:
        return self.naming.symbol("status")

    @property
    def quantity(self) -> str:
        model = self.naming.model
        transformed = self.naming.is_transformed("status")
        return modelled_label(model) if transformed else with_unit(model.provenance.value_name, self.unit)

    @property
    def beyond(self) -> str:
        return beyond_limit(self.naming.pair, self.naming.model.provenance.value_unit)

    @property
    def interval(self) -> str:
        return f"{confidence_level(self.naming.pair.confidence)} interval"

    @property
    def period(self) -> str:
        return " to ".join(self.naming.model.labels[survey] for survey in self.naming.pair.surveys)

    def answer(self) -> list[tuple[str, str]]:
        """Answers whether the zones changed, whether they have a trend, and how much is beyond the limit."""
        pair = self.naming.pair
        lines = []
        surveys = range(len(self.naming.model.labels))
        if pair.earlier is not None:
            lines.append(("Has it changed?", self._changed(pair.earlier, pair.later)))
        rates = [rate for _, zone in self.zones if (rate := zone.trend)]
        if len(surveys) > 2 and rates:
            over = "Without what is out of line," if self._out_of_line(surveys) else f"Over all {len(surveys)} surveys"
            lines.append(("Is there a trend?", f"{over} it {self._tally(rates)}."))
        if pair.limit is not None:
            lines.append((f"How much is {self.naming.side} the limit?", self._largest_share()))
        return lines

    def _largest_share(self) -> str:
        """Says which zone has the largest share beyond the limit in the later survey."""
        labels = self.naming.model.labels
        later = self.naming.pair.later
        subject = f"The share {self.beyond}" + (f" in {labels[later]}" if len(labels) > 1 else "")
        shares = [(name, share) for name, zone in self.zones if (share := zone.surveys[later].share) and share.known]
        if not shares:
            return f"{subject} can't be judged."
        name, largest = max(shares, key=lambda each: each[1].value)
        value, ends = _share(largest, 100)
        which = "largest in" if len(shares) > 1 else "in"
        text = f"{subject} was {which} zone {shortened(name, 40)}: {value} % of its area ({self.interval} {ends})."
        if unjudged := len(self.zones) - len(shares):
            text += f" It can't be judged in {counted(unjudged, 'zone')}."
        return text

    def _changed(self, earlier: int, later: int) -> str:
        """Says how the zones changed between two surveys.

        Where one of the two is out of line, the change between the first and last of the rest follows.
        """
        labels = self.naming.model.labels
        said = self._change(earlier, later)
        if not (odd := self._out_of_line([earlier, later])):
            return said
        count = sum(any(zone.surveys[survey].out_of_line for survey in odd) for _, zone in self.zones)
        names = listed([labels[survey] for survey in odd])
        rest = [t for t in range(len(labels)) if t not in odd]
        said += f" But {names} {'are' if len(odd) > 1 else 'is'} out of line with the other surveys"
        said += f" in {counted(count, 'zone')}."
        return f"{said} {self._change(rest[0], rest[-1])}" if len(rest) > 1 else said

    def _change(self, earlier: int, later: int) -> str:
        labels = self.naming.model.labels
        changes = [zone.change(earlier, later).mean for _, zone in self.zones]
        return f"From {labels[earlier]} to {labels[later]}, the mean {self._tally(changes)}."

    def _out_of_line(self, surveys: Sequence[int]) -> list[int]:
        """Picks those of these surveys that are out of line in any zone."""
        return [survey for survey in surveys if any(zone.surveys[survey].out_of_line for _, zone in self.zones)]

    def _tally(self, changes: Sequence[Estimate]) -> str:
        """Says in how many zones, and in which, a change has each verdict."""
        found: dict[Verdict, list[str]] = {verdict: [] for verdict in VERDICTS}
        for (name, _), change in zip(self.zones, changes):
            found[change.verdict].append(shortened(name, 30))
        return listed(
            f"{VERDICTS[verdict]} in {counted(len(names), 'zone')}"
            + (f" ({listed(names, 4)})" if verdict != Verdict.UNCLEAR else "")
            for verdict, names in found.items()
            if names
        )

    def pictures(self) -> list[Picture]:
        """Plots the largest zones' means against time, and their shares beyond any limit."""
        if len(self.naming.model.labels) < 2:
            return []
        largest = np.argsort([-(zone.hectares or 0) for _, zone in self.zones], kind="stable")[:MOST_PLOTTED]
        shown = [self.zones[int(index)] for index in sorted(largest)]
        which = f" These are the {MOST_PLOTTED} largest zones." * (len(shown) < len(self.zones))
        caption = (
            f"Bars are {self.interval}s. A cross is the plain figure of the zone's own samples, if it has any.{which}"
        )
        titles = {False: "The mean in each survey", True: f"The share {self.beyond}"}
        return [
            picture(history_figure([self._series(*zone, of_share) for zone in shown]), title, caption)
            for of_share, title in titles.items()
            if not of_share or self.naming.pair.limit is not None
        ]

    def _series(self, name: str, zone: History, of_share: bool) -> TimeSeries:
        """Gathers a zone's mean, or its share beyond the limit, in each survey."""
        model = self.naming.model
        factor = 100 if of_share else 1
        each = [(survey.share if of_share else survey.mean) or WITHHELD for survey in zone.surveys]
        numbers = factor * np.array([(one.value, one.low, one.high) for one in each]).T
        own = factor * np.array([one.sampled.share if of_share else one.sampled.mean for one in zone.surveys])
        odd = [survey for survey, one in enumerate(zone.surveys) if one.out_of_line and not of_share]
        rate = zone.rate.value if zone.rate and np.isfinite(numbers).all() and not (of_share or odd) else None
        quantity = "% of the area" if of_share else self.quantity
        values, low, high = numbers
        level = zone.pair.confidence
        series = TimeSeries(quantity, model.labels, model.times, values, low, high, level, own, odd, rate)
        percent = zone.percent_rate.value if zone.percent_rate and zone.in_percent and not of_share else None
        return replace(series, title=f"Zone {name}", percent=percent)

    def change_table(self) -> list[Table]:
        """Tabulates each zone's change between the pair's surveys, if there are two."""
        pair = self.naming.pair
        rows = []
        if pair.earlier is None:
            return []
        has_rate = self.zones[0][1].rate is not None and len(self.naming.model.labels) == 2
        has_limit = pair.limit is not None
        for name, zone in self.zones[:MOST_ROWS]:
            change = zone.change(*pair.surveys)
            outside = max(zone.surveys[survey].outside for survey in pair.surveys)
            more = [*_ends(zone.rate) * has_rate, *_share(change.hectares) * has_limit]
            rows.append([name, zone.hectares, *_ends(change.mean), *more, round(100 * outside)])
        columns = ["Zone", "Area (ha)", with_unit("Change", self.unit), self.interval]
        columns += ["Rate per year", self.interval] * has_rate
        columns += [f"Change in ha {self.beyond}", self.interval] * has_limit + ["Extrapolated (%)"]
        caption = (
            "A change is clear where its interval doesn't hold zero. Each zone is judged alone, so among many a few "
            "are clear by chance."
        )
        return [Table(f"Change from {self.period}", columns, rows, caption + _cut(len(self.zones), "CHANGES"), 4)]

    def trend_table(self) -> list[Table]:
        """Tabulates each zone's change and rate over all surveys, if there are three or more."""
        labels = self.naming.model.labels
        rows = list[list[Cell]]()
        if len(labels) < 3:
            return []
        has_rate = self.zones[0][1].rate is not None
        has_percent = any(zone.in_percent for _, zone in self.zones)
        has_odd = bool(self._out_of_line(range(len(labels))))
        for name, zone in self.zones[:MOST_ROWS]:
            odd = [listed(zone.out_of_line) or MISSING, *_ends(zone.rate_in_line)]
            rates = [*_ends(zone.rate) * has_rate, *cells(zone.percent_rate, signed_percent) * has_percent]
            rows.append([name, *_ends(zone.change(0, len(labels) - 1).mean), *rates, *odd * has_odd])
        columns = ["Zone", with_unit(f"Change from {labels[0]} to {labels[-1]}", self.unit), self.interval]
        columns += ["Rate per year", self.interval] * has_rate
        columns += ["% a year", self.interval] * has_percent
        columns += ["Out of line", "Rate without it", self.interval] * has_odd
        caption = "The rate is the slope of a line through the surveys' means." * has_rate
        caption += " Per cent a year is that of their logarithms, without any that are out of line." * has_percent
        return [Table("Over all surveys", columns, rows, caption + _cut(len(self.zones), "CHANGES"), 4)]

    def survey_table(self) -> Table:
        """Tabulates each zone's mean and share in each survey, beside those of its own samples."""
        has_limit = self.naming.pair.limit is not None
        rows = list[list[Cell]]()
        shown = self._listed_surveys()
        for name, survey in [(name, zone.surveys[t]) for name, zone in self.zones for t in shown][:MOST_ROWS]:
            label = survey.label + " (out of line)" * survey.out_of_line
            own = survey.sampled
            shares = [*_share(survey.share, 100), _decimals(100 * own.share, 1), *_share(survey.hectares)]
            rows.append([name, label, own.sites, *_ends(survey.mean), own.mean, *shares * has_limit])
        columns = ["Zone", "Survey", "Sites", with_unit("Mean", self.unit), self.interval, "Samples' mean"]
        columns += [f"% {self.beyond}", self.interval, "% of samples", "Hectares", self.interval] * has_limit
        caption = f"Means of {self.quantity}. The samples' own figures are plain averages over the sites in the zone."
        caption += " The share is of the area in which a single sample would be beyond the limit." * has_limit
        if len(shown) < len(self.naming.model.labels):
            caption += f" These are {len(shown)} of the {len(self.naming.model.labels)} surveys: TABLE has all."
        total = len(self.zones) * len(shown)
        return Table("Each zone in each survey", columns, rows, caption + _cut(total, "TABLE"), 4)

    def _listed_surveys(self) -> list[int]:
        """Lists every survey, or of a long record in several zones the pair's and a few at even steps."""
        count = len(self.naming.model.labels)
        if count <= MOST_FOR_ALL_PAIRS or len(self.zones) == 1:
            return list(range(count))
        return sorted({*self.naming.pair.surveys, *np.linspace(0, count - 1, _OF_A_LONG_RECORD).astype(int).tolist()})

    def method_table(self, record: dict[str, str]) -> Table:
        """Tabulates how the figures were made, with the run's `record` last."""
        model = self.naming.model
        times = [f", time {time:.6g}" for time in model.times] if model.times else [""] * len(model.labels)
        surveys = (
            f"{label} ({count:,}{time})" for label, count, time in zip(model.labels, model.samples.counts, times)
        )
        covariates = [*model.samples.places.covariates, *model.samples.places.classes]
        fit = f"included, by {counted(len(model.members), 'member')}" if model.members else "not included"
        rows = {
            "Method": "Block cokriging of all surveys together. Intervals rest on the model, not on random sampling",
            "Surveys (samples)": "; ".join(surveys),
            "Transform": model.transform.name,
            "Covariates of the mean": listed(covariates, 30) or "none",
            "Uncertainty of the fit": fit,
            **record,
        }
        return Table("How the figures were made", ["Item", "Value"], list(rows.items()))


def _cut(rows: int, output: str) -> str:
    """Says which output has all the rows, if a table was cut short."""
    return f" These are the first {MOST_ROWS:,} of {rows:,} rows: the output {output} has all." * (rows > MOST_ROWS)
