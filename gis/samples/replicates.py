"""Counts the rows that share a site and a survey, and finds the field that shows them to be no replicates."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from ...engine.core.arrays import Floats, Integers
from ...engine.core.findings import Level, Words, finding
from ...engine.core.wording import listed
from ...engine.data import pooling
from ...engine.data.times import natural_key
from ..context import Context
from ..numbers import is_number
from .labels import label_text, read_labels
from .table import SampleTable

_MOST_ROWS = 4000
_MOST_LISTED = 24  # surveys
_KIND_NAME = re.compile(r"(?i)depth|tiefe|prof[ou]nd|diepte|глубин|深度|hori[sz]on|analy[dt]e?$|paramet|constituent")
_INTERVAL = re.compile(r"(?i)(\d+(?:[.,]\d+)?) ?(?:[cm]?m)? ?(?:[-–_]|to|bis|[aà]) ?(\d+(?:[.,]\d+)?) ?[^\d]{0,6}")
_HORIZON = re.compile(r"\d?[OAEBCR]{1,2}([abeghikpstvwx]{0,3})\d?")
_ELEMENT = re.compile(r"Ag|Al|As|Ba|Be|Bi|Ca|Cd|Cl|Co|Cr|Cu|Fe|Hg|Li|Mg|Mn|Mo|Na|Ni|Pb|Sb|Se|Sn|Sr|Ti|Tl|Zn")


def check_replicates(context: Context, table: SampleTable, site: Integers, expected: Sequence[str] = ()) -> bool:
    """Refuses rows that are no replicates, and returns whether the user accepted such. `site` numbers the kept rows."""
    survey = table.survey[table.kept].astype(str)
    visit = pooling.visit_numbers(site, survey)
    counts = Counter(survey[np.unique(visit, return_index=True)[1]].tolist())
    extra = Counter(survey.tolist()) - counts
    each = ", ".join(f"{label} ({extra[label]:,})" for label in table.labels)
    is_listed = table.fields.survey and len(table.labels) <= _MOST_LISTED
    context.log.info(f"Replicates, or further rows at a site: {each if is_listed else sum(extra.values())}.")
    rows = np.flatnonzero(np.bincount(visit)[visit] > 1)
    if not len(rows) or site.max() == 0:
        return False
    total = len(rows)
    repeated = np.unique(visit[rows])
    rows = rows[np.isin(visit[rows], repeated[:: 1 + total // _MOST_ROWS])]
    scores = pooling.normal_scores(table.values[table.kept])[rows]
    found = {}
    for name in (name for name in table.other_fields() if name not in expected):
        context.progress.check()
        separation = _pooling(name, table.column(name, table.kept[rows]), scores, visit[rows])
        if separation:
            found[name] = separation
    # First the field that tells most rows apart, since a filter on it leaves the fewest.
    names = sorted(found, key=lambda name: (round(found[name].agreement, 1), -round(found[name].recurrence, 1)))
    if names:
        levels, condition = _filter(table, names[0], visit)
        context.log.warn(pooled_rows(table.layer.name, total, names, levels, condition))
    elif not expected and pooling.differ_more_than_sites(scores, visit[rows], survey[rows]):
        context.log.warn(pooled_rows(table.layer.name, total))
    else:
        return False
    return True


def _pooling(name: str, column: Sequence[Any], scores: Floats, visit: Integers) -> pooling.Separation | None:
    """Gives how a field divides each visit's rows if it shows them to be different things, and else None."""
    is_named = bool(_KIND_NAME.search(name))
    if not is_named and len(set(column)) in (1, len(column)):
        return None
    levels = read_labels(column)
    distinct = set(levels) - {""}
    separation = pooling.separation(scores, visit, np.array(levels))
    if len(distinct) > 1 and separation.pools(is_named or _holds_kinds(distinct)):
        return separation
    if separation.varying and is_named and all(map(is_number, distinct)):  # Depths that differ from core to core.
        order = {level: rank for rank, level in enumerate(sorted(set(levels), key=natural_key))}
        separation = pooling.separation(scores, visit, pooling.ranks_within(np.array([*map(order.get, levels)]), visit))
    return separation if separation.pools(False) else None


def _holds_kinds(levels: set[str]) -> bool:
    """Tells whether levels are depth intervals, soil horizons or elements. A, B and 1-1, 1-2 may name replicates."""
    if are_depth_intervals(levels):
        return True
    horizons = [match for match in map(_HORIZON.fullmatch, levels) if match]
    if len(horizons) == len(levels) and any(match[1] for match in horizons):
        return True
    return 2 * sum(bool(_ELEMENT.fullmatch(level)) for level in levels) > len(levels)


def are_depth_intervals(levels: set[str]) -> bool:
    intervals = [match for match in map(_INTERVAL.fullmatch, levels) if match]
    if len(intervals) < max(2, len(levels) - 1):
        return False
    tops, bottoms = ([float(match[end].replace(",", ".")) for match in intervals] for end in (1, 2))
    is_ordered = all(top < bottom for top, bottom in zip(tops, bottoms)) and len(set(zip(tops, bottoms))) > 1
    return is_ordered and (0 in tops or bool({*tops} & {*bottoms}))


def _filter(table: SampleTable, field: str, visit: Integers) -> tuple[list[str], str]:
    """Gives the field's levels, those of most visits first, and a condition that keeps the first."""
    visits = Counter(value for value, _ in set(zip(table.column(field, table.kept), visit.tolist())))
    levels = sorted(filter(label_text, visits), key=lambda value: (-visits[value], natural_key(label_text(value))))
    return [label_text(level) for level in levels[:20]], table.condition(field, levels[0])


@finding(Level.SUSPICION)
def pooled_rows(
    layer: str, count: int, fields: Sequence[str] = (), levels: Sequence[str] = (), condition: str = ""
) -> Words:
    """Rows at one site in one survey are different things, such as depths or analytes, and no replicates."""
    harm = f"{count:,} rows share a site and a survey, and would be mixed as repeats of one measurement."
    if not fields:
        return (
            f"Rows at one site in “{layer}” differ more than the sites do, so they are not replicates.",
            f"{harm} No field tells them apart. If they are analytes, keep the rows of one. If they are depths, do "
            "that or use “Combine depths”.",
        )
    others = f" They also differ in {listed((f'“{name}”' for name in fields[1:]), 3)}." if fields[1:] else ""
    return (
        f"Rows at one site in “{layer}” differ in “{fields[0]}”, so they are not replicates.",
        f"{harm} The field holds {listed(levels, 4)}.{others} Keep one kind: right-click the layer, choose Filter, "
        f"and enter for example {condition}. If they are constituents, “Import samples” can keep one. If they are "
        "depths, “Combine depths” makes one value or stock of each core. If the field says when they were "
        "sampled, give it as `survey`.",
    )
