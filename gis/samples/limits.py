"""Gives each non-detect its limit: from a column, from the user, from its survey, or one for all surveys."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...engine.core.arrays import Booleans, Floats
from ...engine.core.findings import Level, Words, finding
from ...engine.core.wording import counted, listed, round_label
from ...engine.data import censoring as rules
from ...engine.data.censoring import ABOVE, BELOW, MEASURED
from ...engine.data.comparability import units_differ
from ...engine.data.units import conversion_factor
from ..context import Context
from ..numbers import read_numbers, split_mark
from .companions import limit_companions
from .table import SampleTable
from .unitfields import converted, stated_units


def with_negative_limits(context: Context, table: SampleTable) -> SampleTable:
    """Reads −5 as “<5” if the user says so, and otherwise refuses negative values that look like limits."""
    negative = table.limits < 0
    if table.fields.negative_is_limit:
        return replace(table, limits=np.abs(table.limits), censoring=np.where(negative, BELOW, table.censoring))
    measured = (table.reasons == "") & (table.censoring == MEASURED) & np.isfinite(table.limits)
    found = table.limits[measured & negative]
    groups = [measured]
    # One survey's limit may lie among another's measurements. Noise would have more kinds of negative value.
    if len(set(found)) <= min(len(table.labels), len(found) / 4):
        groups += [measured & (table.survey == label) for label in table.labels]
    if any(rules.negatives_look_like_limits(table.limits[rows]) for rows in groups):
        where = table.where(table.fields.value)
        context.log.warn(negative_limit(where, len(found), np.unique(found)[::-1][:20].tolist()))
    return table


def with_stated_limits(context: Context, table: SampleTable, factors: Floats) -> SampleTable:
    """Fills in the limits of non-detects that are empty or zero. `factors` took each value to the table's unit."""
    fields = table.fields
    reported = table.limits.copy()
    sides = table.censoring
    if fields.limit or (np.any(sides == BELOW) and fields.detection_limit is None):
        field, limits = column_of_limits(context, table, factors)
        if fields.limit and not np.any(sides == BELOW):
            sides = np.where(reported <= limits, BELOW, sides)
            reported[sides == BELOW] = 0
        # Some laboratories have put half the limit in its place already.
        is_open = (sides == BELOW) & (_lacks_limit(reported) | (reported == limits / 2)) & (limits > 0)
        reported[is_open] = limits[is_open]
        if is_open[table.kept].any():
            context.log.info(f"The limits of {counted(int(is_open[table.kept].sum()), 'non-detect')} are in “{field}”.")
        table = replace(table, describing=(*table.describing, *filter(None, [field])))
    unstated = (sides == BELOW) & _lacks_limit(reported) & (table.reasons == "")
    if fields.detection_limit is not None:
        reported[unstated] = fields.detection_limit
    elif unstated.any():
        reported[unstated] = _smallest_measured(context, table, unstated)[unstated]
    return replace(table, limits=reported, censoring=sides)


def _lacks_limit(reported: Floats) -> Booleans:
    return np.isnan(reported) | (reported == 0)


def column_of_limits(context: Context, table: SampleTable, factors: Floats) -> tuple[str, Floats]:
    """Chooses the column whose limits the measured values respect. Of several, that is the highest."""
    if table.fields.limit:
        return table.fields.limit, _limits_in(context, table, table.fields.limit, factors)
    measured = (table.reasons == "") & (table.censoring == MEASURED) & (table.limits > 0)
    fitting = []
    for name in limit_companions(table.own_name(table.fields.value), table.layer.fields.names()):
        if name not in table.describing:
            limits = _limits_in(context, table, name, factors)
            undercut = float(np.mean((table.limits < limits)[measured])) if measured.any() else 0.0
            # Most results lie below a legal limit, which may also be called “limit”.
            if np.any(limits > 0) and undercut <= 0.25:
                fitting.append(
                    (undercut > 0.02, undercut * (undercut > 0.02), -float(np.nanmean(limits)), name, limits)
                )
    return min(fitting)[-2:] if fitting else ("", np.full(len(factors), np.nan))


def _limits_in(context: Context, table: SampleTable, field: str, factors: Floats) -> Floats:
    """Reads a column of limits in the values' unit. Without a unit of its own, it has that of each row's result."""
    numbers = read_numbers([split_mark(cell)[1] for cell in table.column(field)], table.where(field))
    limits = np.where(numbers.values > 0, numbers.values, np.nan)
    units = stated_units(table, field, is_value=False).rows
    for unit in sorted(set(units) - {""}) if table.unit else ():
        rows = np.array(units) == unit
        factor = conversion_factor(unit, table.unit)
        needed = rows & (table.censoring == BELOW) & _lacks_limit(table.limits) & (limits > 0)
        if factor is None and needed[table.kept].any() and not table.of_units:
            headline = f"{table.where(field)} is in {unit}, which doesn't convert to the results' {table.unit}."
            context.log.warn(units_differ(headline, "Correct it, or give `detection_limit`.").at(Level.REFUSAL))
        factors = np.where(rows, factor or np.nan, factors)
    return converted(limits, factors)


def _smallest_measured(context: Context, table: SampleTable, unstated: Booleans) -> Floats:
    """Gives each row its survey's smallest measured value, which no limit can have been above."""
    where = table.where(table.fields.value)
    smallest = np.full(len(unstated), np.nan)
    for label in dict.fromkeys(table.survey[unstated]):
        rows = (table.reasons == "") & (table.survey == label)
        positive = table.limits[rows & (table.limits > 0) & (table.censoring == MEASURED)]
        stated = table.limits[rows & (table.limits > 0)]
        if not len(stated):
            known = (table.reasons == "") & (unstated | np.isfinite(table.limits))
            sides = np.where(rows, BELOW, table.censoring)
            context.log.warn(*rules.scarcity_findings(where, sides[known], table.survey[known]))
        smallest[rows] = (positive if len(positive) else stated).min()
    context.log.warn(limit_assumed(where, int(unstated.sum()), np.unique(smallest[unstated]).tolist()))
    return smallest


def at_common_limits(context: Context, table: SampleTable) -> SampleTable:
    """Censors all surveys at the coarsest one's limit, where substitutes would otherwise make a false change."""
    rows = table.kept
    for side in (BELOW, ABOVE):
        common = rules.common_limit(table.limits[rows], table.censoring[rows], table.survey[rows], side)
        if common:
            hidden = side * (table.limits - common.limit) > 0
            limits = np.where(hidden, common.limit, table.limits)
            table = replace(table, limits=limits, censoring=np.where(hidden, side, table.censoring))
            where = table.where(table.fields.value)
            context.log.warn(rules.limits_differ(where, *common, int(hidden[rows].sum()), side == BELOW))
    return table


@finding(Level.NOTE)
def limit_assumed(where: str, count: int, limits: Sequence[float]) -> Words:
    """Non-detects such as ND state no limit, and were taken to lie below their survey's smallest measured value."""
    return (
        f"{where} has {counted(count, 'non-detect')} without a limit, taken as below the survey's smallest measured "
        f"value: {listed(map(round_label, limits), 4)}.",
        "If you know the laboratory's limit, give `detection_limit` or `limit_field`. If these were not measured at "
        "all, set them to NULL.",
    )


@finding(Level.SUSPICION)
def negative_limit(where: str, count: int, values: Sequence[float]) -> Words:
    """Negative values seem to stand for “below this limit”."""
    return (
        f"{where} has {counted(count, 'negative value')} that look like detection limits: "
        f"{listed(map(round_label, values), 3)}.",
        f"If {round_label(values[0])} means <{round_label(-values[0])}, tick `negative_is_limit`. If it means that "
        "nothing was measured, set it to NULL.",
    )
