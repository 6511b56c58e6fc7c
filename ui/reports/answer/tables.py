"""The area in every survey, for the report: the time plot, and tables of the means, the changes and the rate."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ....engine.core.wording import MISSING, listed, number, percent, with_unit
from ....engine.prediction.estimate import Estimate
from ..document import Cell, Picture, Table
from ..names.estimates import VERDICTS, cells, signed
from ..names.rates import signed_percent
from ..plots.figures import picture
from ..plots.history import TimeSeries, history_figure
from .answer import Answer

_MOST_FOR_ALL_PAIRS = 15


def _series(
    answer: Answer, quantity: str, estimates: list[Estimate], own: list[float], rate: float | None
) -> TimeSeries:
    table = np.array([(each.value, each.low, each.high, value) for each, value in zip(estimates, own)]).T
    values, low, high, plain = np.where(np.isfinite(table), table, np.nan)
    odd = [survey for survey, each in enumerate(answer.history.surveys) if each.out_of_line]
    model = answer.model
    return TimeSeries(quantity, model.labels, model.times, values, low, high, answer.pair.confidence, plain, odd, rate)


def mean_series(answer: Answer) -> TimeSeries:
    history = answer.history
    rate = history.rate.value if history.rate and history.rate.known and not history.out_of_line else None
    means = [each.mean for each in history.surveys]
    own = [each.sampled.mean for each in history.surveys]
    series = _series(answer, with_unit("Mean", answer.unit), means, own, rate)
    return replace(series, percent=history.percent_rate.value if history.percent_rate and history.in_percent else None)


def time_pictures(answer: Answer) -> list[Picture]:
    surveys = answer.history.surveys
    series = [mean_series(answer)]
    if sum(each.mean.known for each in surveys) < 2:
        return []
    if shares := [each.share.times(100) for each in surveys if each.share]:
        own = [100 * each.sampled.share for each in surveys]
        series.append(_series(answer, f"Area {answer.beyond} (%)", shares, own, None))
    caption = f"The estimate is for {answer.ground}. The samples' own figure differs where they are unevenly spread."
    return [picture(history_figure(series), f"{answer.name} in each survey", caption)]


def survey_tables(answer: Answer) -> list[Table]:
    return [table for table in (_surveys(answer), _changes(answer), _rates(answer)) if table.rows]


def _surveys(answer: Answer) -> Table:
    """Tabulates each survey's mean and share beside its samples' own."""
    history = answer.history
    has_limit = answer.pair.limit is not None
    interval = f"{answer.level} interval"
    columns = ["Survey", "Sites", with_unit("Mean", answer.unit), interval, "Samples' mean"]
    if has_limit:
        columns += [f"Share {answer.beyond}", interval, "Samples' share"]
        columns += [answer.area_units.name.capitalize(), interval] if history.hectares else []
    rows = []
    for each in history.surveys:
        row: list[Cell] = [each.label + " (out of line)" * each.out_of_line, each.sampled.sites]
        row += [*cells(each.mean, number), each.sampled.mean]
        if has_limit:
            row += [*cells(each.share, percent), percent(each.sampled.share)]
            row += _area_cells(answer, each.hectares) if history.hectares else []
        rows.append(row)
    caption = f"The samples' own figures are of the sites inside {answer.ground}, with no model."
    if has_limit:
        caption += " The share is of the area on which a single sample would lie beyond the limit."
    return Table("All surveys", columns, rows, caption)


def _area_cells(answer: Answer, hectares: Estimate | None) -> list[str]:
    """Fills two cells with an area and its interval, but gives no interval whose ends round alike."""
    value, ends = cells(hectares, answer.area)
    is_sure = hectares is not None and hectares.known and answer.area(hectares.low) == answer.area(hectares.high)
    return [value, MISSING if is_sure else ends]


def _changes(answer: Answer) -> Table:
    """Tabulates the change between every two surveys."""
    history = answer.history
    interval = f"{answer.level} interval"
    columns = ["From", "To", with_unit("Change in the mean", answer.change_unit), interval, "The mean"]
    in_hectares = history.hectares is not None
    many = len(history.surveys) > _MOST_FOR_ALL_PAIRS
    if answer.pair.limit is not None:
        unit = answer.area_units.symbol if in_hectares else "percentage points"
        columns += [f"Change in the area {answer.beyond} ({unit})", interval]
    rows = []
    for (earlier, later), change in history.changes.items():
        if many and earlier not in (0, later - 1):
            continue
        row: list[Cell] = [history.surveys[earlier].label, history.surveys[later].label, *cells(change.mean, signed)]
        row.append(VERDICTS[change.mean.verdict])
        if change.share:
            row += _area_cells(answer, change.hectares) if in_hectares else cells(change.share.times(100), signed)
        rows.append(row)
    caption = "The later survey less the earlier."
    caption += " Of so many surveys, only the changes from the first and from the one before are listed." * many
    return Table("Change between surveys", columns, rows, caption)


def _rates(answer: Answer) -> Table:
    history = answer.history
    rates = {"All": history.rate, f"Without {listed(history.out_of_line)}": history.rate_in_line}
    rows = [[name, *cells(rate, signed)] for name, rate in rates.items() if rate]
    if history.in_percent:
        rows.append(["In per cent", *cells(history.percent_rate, signed_percent)])
    columns = ["Surveys", with_unit("Change a year", answer.change_unit), f"{answer.level} interval"]
    return Table(
        "The rate", columns, rows, "The slope of the straight line through the surveys' means. It is no forecast."
    )
