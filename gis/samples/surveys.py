"""Finds which survey each sample belongs to, and puts the surveys in time order."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...engine.core.errors import SoilMonitorError
from ...engine.core.findings import Finding, Level, Words, finding
from ...engine.core.wording import listed
from ...engine.data.samples import check_size
from ...engine.data.times import Certainty, survey_times, time_order
from ..context import Context
from ..crs import reproject, system
from ..numbers import read_numbers
from .dated import check_not_sampling_dates, read_dates
from .labels import find_label, read_labels, split_labels
from .table import SampleTable

LONE_SURVEY = "1"
MEAN_YEAR = "mean_year"


def with_surveys(context: Context, table: SampleTable) -> SampleTable:
    """Gives each row its survey. Rows of surveys that the user didn't choose are no mistake, and leave the table."""
    fields = table.fields
    if not fields.survey:
        if split_labels(fields.surveys) not in ([], [LONE_SURVEY]):
            raise SoilMonitorError("SURVEYS chooses among the labels of a field. Give that field as SURVEY.")
        if fields.group_dates:
            raise SoilMonitorError("GROUP_DATES groups the dates in the survey field. Give that field too.")
        return replace(table, labels=(LONE_SURVEY,))
    named, times = read_dates(context, table, read_labels(table.column(fields.survey)))
    times = times or _stated_times(table, named)
    survey = np.array(named, dtype=object)
    labels = sorted(set(survey) - {""})
    if times.keys() >= set(labels):
        labels.sort(key=times.__getitem__)
    else:
        labels = time_order(labels, is_southern(context, table))[0]
    if split_labels(fields.surveys):
        labels = [find_label(labels, label, "SURVEYS") for label in split_labels(fields.surveys)]
        if len(set(labels)) < len(labels):
            raise SoilMonitorError(f"SURVEYS is “{fields.surveys}”, which names a survey twice. Name each once.")
    mean_dates = tuple(times[label] for label in labels) if times.keys() >= set(labels) else ()
    chosen = {*labels, ""}
    table = replace(table, survey=survey, labels=tuple(labels), times=mean_dates)
    table = table.take(np.flatnonzero([label in chosen for label in survey]))
    return table.without(table.survey == "", "no survey label")


def in_time_order(context: Context, table: SampleTable) -> SampleTable:
    """Keeps the surveys that have values, and logs their order."""
    fields = table.fields
    if not fields.survey:
        return table
    sizes = Counter(table.survey[table.kept])
    labels = tuple(label for label in table.labels if label in sizes)
    if not split_labels(fields.surveys):
        check_not_sampling_dates(context, table)
        check_size(0, len(labels))
    if empty := [label for label in table.labels if label not in sizes]:
        context.log.warn(empty_survey(table.layer.name, empty, fields.value))
    context.log.info(f"Surveys, earliest first: {', '.join(f'{label} ({sizes[label]:,})' for label in labels)}.")
    return replace(table, labels=labels, times=_times(context, table, labels))


def check_order(context: Context, table: SampleTable) -> None:
    """Refuses surveys whose order is unknown, for the algorithms whose results depend on it."""
    if not table.times and not split_labels(table.fields.surveys):
        context.log.warn(*order_findings(table.where(table.fields.survey), table.labels, is_southern(context, table)))


def order_findings(where: str, labels: Sequence[str], southern: bool = False) -> list[Finding]:
    """Says what doubt there is of the order that `time_order` gives these labels."""
    certainty = time_order(labels, southern)[1]
    if certainty == Certainty.SURE:
        return []
    found = survey_order(where, labels, [int(time) for time in survey_times(labels, southern) or ()])
    return [found.at(Level.CAUTION) if certainty == Certainty.LIKELY else found]


def _stated_times(table: SampleTable, named: Sequence[str]) -> dict[str, float]:
    """Reads the mean dates that “Combine depths” leaves beside surveys which it grouped, if each survey has one."""
    if table.layer.fields.lookupField(MEAN_YEAR) < 0:
        return {}
    pairs = set(zip(named, read_numbers(table.column(MEAN_YEAR), table.where(MEAN_YEAR)).values.tolist()))
    is_whole = len(pairs) == len(set(named)) and all(np.isfinite(time) for _, time in pairs)
    return dict(pairs) if is_whole and len({time for _, time in pairs}) == len(pairs) else {}


def _times(context: Context, table: SampleTable, labels: Sequence[str]) -> tuple[float, ...]:
    """Gives the times that a model could not tell from the labels: mean dates, and the seasons of the south."""
    times = tuple(time for label, time in zip(table.labels, table.times) if label in labels)
    if not times and survey_times(labels, southern=True) != survey_times(labels) and is_southern(context, table):
        times = survey_times(labels, southern=True) or ()
        context.log.info("The samples lie south of the equator, where autumn comes before spring in a year.")
    if not (np.diff(times) > 0).all():
        return ()
    if times:
        context.log.info(f"Their times, for the rate per year: {', '.join(f'{time:.2f}' for time in times)}.")
    return times


def is_southern(context: Context, table: SampleTable) -> bool:
    placed = table.xy[np.isfinite(table.xy).all(axis=1)]
    if not len(placed) or not system(table.crs).isValid():
        return False
    return bool(reproject(np.median(placed, axis=0)[None], table.crs, "EPSG:4326", context)[0, 1] < 0)


@finding(Level.SUSPICION)
def survey_order(where: str, order: Sequence[str], years: Sequence[int] = ()) -> Words:
    """The labels leave the surveys' order in time in doubt, and the wrong order reverses the sign of change.

    Only a caution where they are very likely years of two digits.
    """
    remedy = "List the labels in `surveys`, earliest first."
    if years:
        read = ", ".join(label if str(year) == label else f"{label} ({year})" for label, year in zip(order, years))
        return f"{where} leaves the order in time in doubt. Read as years, it is: {read}.", remedy
    return f"{where} doesn't show the order in time of the surveys {', '.join(order)}.", remedy


@finding(Level.NOTE)
def empty_survey(layer: str, surveys: Sequence[str], field: str) -> Words:
    """A survey without any value was left out."""
    return f"Left out survey {listed(surveys)} of “{layer}”, which has no values of “{field}”.", ""
