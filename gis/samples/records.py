"""Reads a layer of samples as each site's record over time. It may have any number of dates, with a few rows each."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import cKDTree

from ...engine.core.arrays import Array, Floats, Integers
from ...engine.core.errors import SoilMonitorError
from ...engine.core.findings import Level, Log, Words, finding
from ...engine.core.wording import counted, listed
from ...engine.data.censoring import BELOW, MEASURED
from ...engine.data.sites import site_numbers
from ...engine.data.times import checked_times, survey_times
from ..context import Context
from ..vectors.features import FeatureInput
from .checks import check_other_fields
from .companions import has_word
from .labels import read_labels
from .observations import merge_revisits
from .placing import in_working_crs
from .reading import read_rows, without_copies
from .replicates import check_replicates
from .surveys import LONE_SURVEY, is_southern
from .table import SampleFields, SampleTable
from .values import with_values

_SITE_WORD = re.compile(
    r"(well|site|station|loc(ation)?|bore(hole)?|piezometer|plot|point|screen)(id|name|no|code)?|name|id"
    r"|mess(stelle|punkt)|brunnen|puits|pozo|peilbuis"
)
_OF_DISTANCES = frozenset({"stray_points", "distorted_distances"})
"""These suspicions matter to a map, and not to sites that are each taken alone."""


@dataclass(frozen=True, eq=False)
class Records:
    """Holds the results. `sites` names each one's site, and `rows` is its row of the `table`.

    A non-detect's value is its limit. The table is in the layer's own CRS, and `planar` is the same on a plane.
    """

    table: SampleTable
    planar: SampleTable
    rows: Integers
    sites: Array
    times: Floats
    values: Floats
    censoring: Integers


def read_records(
    context: Context, layer: FeatureInput, fields: SampleFields, times: Sequence[float], tolerance: float | None
) -> Records:
    """Reads the results with their sites and times. `times` are the surveys', where the user gives them."""
    table = read_rows(context, layer, fields)
    time_of = dict(zip(table.labels, _times(context, table, times)))
    # A day's few rows say nothing of a laboratory's limits or marks, so those are read from all the rows together.
    as_one = replace(table, survey=np.full(len(table.features), LONE_SURVEY, dtype=object), labels=(LONE_SURVEY,))
    table = replace(with_values(context, as_one), survey=table.survey, labels=table.labels)
    table = without_copies(context, table)
    when = np.array([time_of.get(label, np.nan) for label in table.survey])
    planar = _on_a_plane(context, table, when, tolerance)
    table = replace(table, reasons=planar.reasons)
    rows = table.kept
    sites = _site_names(context, planar)
    if not fields.id:
        _question_shared_places(context, table, sites)
    if not check_replicates(context, table, np.unique(sites, return_inverse=True)[1]):
        check_other_fields(context, _by_year(table, when))
    context.log.warn(*table.of_units)
    if fields.non_detects.is_final:
        records = Records(table, planar, rows, sites, when[rows], table.values[rows], np.full(len(rows), MEASURED))
    else:
        records = Records(table, planar, rows, sites, when[rows], table.limits[rows], table.censoring[rows])
    _require_revisits(records)
    return _one_for_each_survey(records) if fields.group_dates else records


def _times(context: Context, table: SampleTable, given: Sequence[float]) -> Sequence[float]:
    """Gives each survey's time in years."""
    if given:
        return checked_times(given, table.labels)
    times = table.times or survey_times(table.labels, is_southern(context, table))
    if times is None and all(map(_is_number, table.labels)):
        raise SoilMonitorError(
            f"{table.where(table.fields.survey)} holds numbers that are no years or dates, such as "
            f"{listed(table.labels[:3])}. Choose a field of dates or years, or give each number's time in TIMES."
        )
    if times is None:
        odd = [label for label in table.labels if not survey_times([label])] or table.labels
        raise SoilMonitorError(
            f"{table.where(table.fields.survey)} doesn't show when each sample was taken: see "
            f"{listed((f'“{label}”' for label in odd), 3)}. Correct it, choose a field of dates or years, or give "
            "SURVEYS in order with their TIMES."
        )
    return times


def _is_number(label: str) -> bool:
    return label.lstrip("-").replace(".", "", 1).isdigit()


def _on_a_plane(context: Context, table: SampleTable, times: Floats, tolerance: float | None) -> SampleTable:
    """Projects the rows, and gives those of one site the same place. Revisits are sought from year to year."""
    lenient = replace(context, log=Log(accepted=context.log.accepted | _OF_DISTANCES))
    planar = in_working_crs(lenient, table)
    context.log.warn(*(found for found in lenient.log.findings if found.code not in _OF_DISTANCES))
    if table.ids is not None and all(table.ids[planar.kept]):
        return planar
    return replace(planar, xy=merge_revisits(context, _by_year(planar, times), tolerance)[0].xy)


def _by_year(table: SampleTable, times: Floats) -> SampleTable:
    """Takes the years for surveys, for the checks that compare one survey with another."""
    years = np.nan_to_num(times).astype(int)
    return replace(table, survey=years.astype(str), labels=tuple(map(str, np.unique(years))))


def _question_shared_places(context: Context, table: SampleTable, sites: Array) -> None:
    """Looks for a field of site names by which one place has several sites, each with a series of its own."""
    for field in (name for name in table.other_fields() if has_word(name, _SITE_WORD)):
        names = read_labels(table.column(field, table.kept))
        places_of = Counter(name for _, name in set(zip(sites.tolist(), names)))
        rows = Counter(zip(sites.tolist(), names))
        series = [(site, name) for (site, name), count in rows.items() if count >= 3 and name and places_of[name] == 1]
        for site, count in Counter(site for site, _ in series).most_common(1):
            if count > 1 and 2 * len(series) > len(rows):
                together = sorted(name for place, name in series if place == site)
                context.log.warn(sites_share_a_place(table.where(field), together[:20]))
                return


def _site_names(context: Context, table: SampleTable) -> Array:
    """Names each kept row's site: by its id, or else by a number for its place, in the order of the layer."""
    xy = table.xy[table.kept]
    place = site_numbers(xy)
    number = np.argsort(np.argsort(np.unique(place, return_index=True)[1]))[place] + 1
    if table.ids is None:
        return np.char.add("site ", number.astype(str))
    ids = table.ids[table.kept]
    names = np.where(ids == "", np.char.add("unnamed ", number.astype(str)), ids)
    if scattered := _scattered(names, xy):
        context.log.warn(one_name_many_places(table.where(table.fields.id), scattered[:20], len(scattered)))
    return names


def _scattered(names: Array, xy: Floats) -> list[str]:
    """Finds the names whose rows lie further apart than is usual between one site and the next."""
    distinct, first_rows, site = np.unique(names, return_index=True, return_inverse=True)
    places = np.unique(xy[first_rows], axis=0)
    if len(places) < 2:
        return []
    spacing = np.median(cKDTree(places).query(places, k=2)[0][:, 1])
    moved = np.hypot(*(xy - xy[first_rows][site]).T)
    # Nested wells stand a step apart, which a GPS can't tell, so the network's size sets a floor.
    is_far = moved > max(spacing, np.ptp(places, axis=0).max() / 50)
    return distinct[np.unique(site[is_far])].tolist()


def _require_revisits(records: Records) -> None:
    visits = set(zip(records.sites.tolist(), records.times.tolist()))
    if len(visits) > len(set(records.sites.tolist())):
        return
    fields = records.table.fields
    remedy = "If revisits lie a little apart, give their names in ID_FIELD, or a SITE_TOLERANCE."
    if fields.id:
        remedy = f"ID_FIELD must name the site, and “{fields.id}” may name the sample."
    raise SoilMonitorError(
        f"No site of layer “{records.table.layer.name}” was sampled at two times, so none has a trend. {remedy} "
        "For surveys at different sites, use “Monitor”."
    )


def _one_for_each_survey(records: Records) -> Records:
    """Keeps the middle result of each site in each survey, with non-detects lowest. Of two, it takes their mean."""
    site = np.unique(records.sites, return_inverse=True)[1]
    order = np.lexsort((records.values, records.censoring, records.times, site))
    is_first = np.append(True, (np.diff(site[order]) != 0) | (np.diff(records.times[order]) != 0))
    starts = np.flatnonzero(is_first)
    ends = np.append(starts[1:], len(order)) - 1
    lower = order[(starts + ends) // 2]
    upper = order[(starts + ends + 1) // 2]
    are_measured = (records.censoring[lower] == MEASURED) & (records.censoring[upper] == MEASURED)
    values = np.where(are_measured, (records.values[lower] + records.values[upper]) / 2, records.values[upper])
    is_hidden = (records.censoring[lower] == BELOW) & (records.values[lower] > values)
    kept = np.argsort(records.rows[upper])
    chosen = np.where(is_hidden, lower, upper)[kept]
    return replace(
        records,
        rows=records.rows[chosen],
        sites=records.sites[chosen],
        times=records.times[chosen],
        values=np.where(is_hidden, records.values[lower], values)[kept],
        censoring=records.censoring[chosen],
    )


@finding(Level.SUSPICION)
def one_name_many_places(where: str, names: Sequence[str], count: int) -> Words:
    """Rows with one site's name lie far apart, as where two networks each have a well called MW-1."""
    return (
        f"{where} gives one name to places far apart, for {counted(count, 'site')}: {listed(names[:5])}.",
        "Their results would make one series. Give each site a name of its own, or correct the coordinates.",
    )


@finding(Level.SUSPICION)
def sites_share_a_place(where: str, names: Sequence[str]) -> Words:
    """Several named sites stand at one place, as nested wells do, and no field of names was given."""
    return (
        f"{where} shows several sites at one place, such as {listed(names[:4])}.",
        "Their results would make one series. Give that field as `id_field`, and each gets a trend of its own.",
    )
