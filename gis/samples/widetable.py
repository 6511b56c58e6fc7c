"""Turns a laboratory's long table into a row for each sample and a column for each constituent."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from qgis import core

from ...engine.core.arrays import Floats, Integers
from ...engine.core.errors import SoilMonitorError
from ...engine.core.findings import Level, Log, Words, finding
from ...engine.core.wording import counted, listed
from ...engine.data.censoring import ABOVE, BELOW, MEASURED
from ...engine.data.sites import site_numbers
from ...engine.data.units import split_header
from ..context import Context
from ..names import unique_name
from ..numbers import marked, read_numbers, split_mark
from ..tables.sheet import MAX_COLUMNS, too_many_columns
from ..tables.table import PointTable
from ..tables.unitrow import unit_field
from ..vectors.building import new_layer
from ..vectors.features import FeatureInput
from .companions import is_result, limit_companions
from .described import row_units, unit_columns
from .labels import read_labels
from .limits import column_of_limits
from .longtable import Columns, constituent_column, result_column, result_units, to_commonest_unit
from .qualifiers import REJECTED, read_qualifiers
from .samplerows import sample_numbers
from .table import SampleFields, SampleTable
from .unitfields import converted, converted_cells


class LongColumns(NamedTuple):
    """Names the columns of a long table. An empty name is to be found."""

    constituent: str = ""
    result: str = ""
    unit: str = ""


class _Results(NamedTuple):
    """Holds one constituent's rows: their results and units, the factors that took them there, and the columns read."""

    cells: list[Any]
    units: list[str]
    factors: Floats
    read: list[str]


def all_constituents(context: Context, table: PointTable, sheet: str, named: LongColumns, mark: str = "") -> PointTable:
    """Makes a point of each sample. Every constituent gets a column of its results and one of their unit."""
    column = constituent_column(table, sheet, named.constituent)
    named = LongColumns(column, result_column(table, sheet, named.result), named.unit)
    if named.result == column:
        raise SoilMonitorError(f"RESULT_FIELD is “{column}”, which holds the constituents. Name the results' column.")
    labels = read_labels(table.columns[column])
    rows_of: dict[str, list[int]] = {}
    for row, label in enumerate(labels):
        rows_of.setdefault(label or "unnamed", []).append(row)
    if 2 * len(rows_of) > MAX_COLUMNS:
        raise too_many_columns(sheet).refusal()

    whole = _as_samples(context, table, sheet, named.result)
    results = {}
    for name, rows in rows_of.items():
        context.progress.check()
        results[name] = _results(context, table, whole.take(np.array(rows)), name, named, mark)
    read = {column, named.result, *(title for each in results.values() for title in each.read)}
    others = {title: cells for title, cells in table.columns.items() if title not in read}
    sample = sample_numbers(site_numbers(table.xy), np.unique(labels, return_inverse=True)[1], others)
    first_rows = np.unique(sample, return_index=True)[1]

    columns, of_results = _sample_columns(others, sample, named.result)
    for name, rows in rows_of.items():
        own = {title: [others[title][row] for row in rows] for title in of_results}
        field = unique_name(name, columns)
        for title, cells in _own_columns(field, results[name], own, named.result, mark).items():
            columns[unique_name(title, columns)] = _spread(cells, sample[rows], len(first_rows))
    if len(columns) > MAX_COLUMNS:
        raise too_many_columns(sheet).refusal()
    note = f"{counted(len(labels), 'row')} make {counted(len(first_rows), 'sample')}, of {listed(rows_of, 30)}."
    return replace(table, xy=table.xy[first_rows], columns=columns, notes=(*table.notes, note))


def _as_samples(context: Context, table: PointTable, sheet: str, result: str) -> SampleTable:
    """Puts the table into a layer, so that its qualifiers and limits are read just as any layer's are."""
    count = len(table.xy)
    no_geometry = core.QgsWkbTypes.Type.NoGeometry
    built = new_layer(context, "", core.QgsFields(), [(None, [])] * count, no_geometry, table.columns)
    layer = core.QgsMemoryProviderUtils.createMemoryLayer(sheet, built.fields)
    unread = np.zeros(count)
    return SampleTable(
        layer=FeatureInput.of(layer),
        fields=SampleFields(result),
        features=list(built.features()),
        layer_rows=np.arange(count),
        xy=table.xy,
        crs="",
        values=unread,
        censoring=np.zeros(count, dtype=int),
        limits=unread,
        survey=np.full(count, "", dtype=object),
        labels=("",),
        reasons=np.full(count, "", dtype=object),
        progress=context.progress,
    )


def _results(
    context: Context, table: PointTable, own: SampleTable, name: str, named: LongColumns, mark: str
) -> _Results:
    """Reads one constituent's results in its commonest unit, each non-detect with its sign and its limit."""
    sheet = own.layer.name
    columns = {title: [cells[row] for row in own.layer_rows] for title, cells in table.columns.items()}
    cells = columns[named.result]
    where = f"Column “{named.result}” of “{sheet}”"
    of_units = result_units(table, sheet, columns, named.result, named.unit)
    units = row_units([columns[title] for title in of_units], len(cells), split_header(named.result)[1])
    sides, bare = zip(*map(split_mark, cells))
    numbers = read_numbers(bare, where, mark).values
    unit, factors = _one_unit(context, cells, units, name, where, mark) if np.isfinite(numbers).any() else ("", None)
    if factors is None:
        factors = np.ones(len(cells))
    else:
        units = [unit] * len(cells)

    own = replace(own, limits=numbers, censoring=np.array(sides), describing=tuple(of_units), unit=unit)
    quiet = replace(context, log=Log(accepted=context.log.accepted))
    marks, qualifiers = read_qualifiers(quiet, own, numbers)
    if rejected := int(np.sum(marks == REJECTED)):
        context.log.warn(results_rejected(name, rejected))
    own = replace(own, limits=converted(numbers, factors), censoring=np.where(marks == REJECTED, MEASURED, marks))
    values = _with_limits(quiet, replace(own, describing=(*of_units, *qualifiers)), factors)
    context.log.warn(*(found for found in quiet.log.findings if found.level >= Level.CAUTION))
    return _Results(_written(cells, values, marks), units, factors, [*of_units, *qualifiers])


def _one_unit(
    context: Context, cells: list[Any], units: list[str], name: str, where: str, mark: str
) -> tuple[str, Floats | None]:
    """Gives the commonest unit and each row's factor to it, or no factors where the units don't convert."""
    try:
        unit, factors, findings = to_commonest_unit(cells, units, name, where, mark)
    except SoilMonitorError:
        context.log.warn(constituent_unconverted(name, sorted({unit or "no unit" for unit in units})))
        return "", None
    context.log.warn(*findings)
    return unit, factors


def _with_limits(context: Context, own: SampleTable, factors: Floats) -> Floats:
    """Gives each non-detect that is empty, zero or half its limit the limit that another column states."""
    values = own.limits
    is_below = own.censoring == BELOW
    if not is_below.any():
        return values
    limits = column_of_limits(context, own, factors)[1]
    is_open = is_below & (np.isnan(values) | (values == 0) | (values == limits / 2)) & (limits > 0)
    return np.where(is_open, limits, values)


def _written(cells: Sequence[Any], values: Floats, marks: Integers) -> list[Any]:
    """Writes numbers where all are measured, and otherwise texts such as “<5” and “ND”. Other words stay."""
    sides = np.where(marks == REJECTED, MEASURED, marks)
    has_no_limit = (sides == BELOW) & ~(np.abs(values) > 0)
    words = dict.fromkeys(np.flatnonzero(has_no_limit).tolist(), "ND")
    for row in np.flatnonzero(np.isnan(values) & ~has_no_limit & (marks != REJECTED)).tolist():
        if isinstance(cells[row], str) or sides[row] == ABOVE:
            words[row] = cells[row] or ">"
    written = marked(np.where(marks == REJECTED, np.nan, values), sides, as_text=bool(words))
    return [words.get(row, cell) for row, cell in enumerate(written)]


def _sample_columns(others: Columns, sample: Integers, result: str) -> tuple[Columns, list[str]]:
    """Gives the columns that have one value in each sample, and names those that describe single results."""
    columns: Columns = {}
    of_results = []
    limits = limit_companions(result, [result, *others])
    for title, cells in others.items():
        found: list[Any] = [None] * (int(sample.max()) + 1)
        is_shared = title not in limits and not is_result(title)
        for number, cell in zip(sample.tolist(), cells):
            if cell is not None:
                is_shared = is_shared and found[number] in (None, cell)
                found[number] = cell
        if is_shared:
            columns[title] = found
        else:
            of_results.append(title)
    return columns, of_results


def _own_columns(field: str, results: _Results, others: Columns, result: str, mark: str) -> Columns:
    """Gives a constituent's columns: its results, their unit, its limits, and whatever else differs among its rows."""
    columns: Columns = {field: results.cells}
    if any(results.units):
        columns[unit_field(field)] = [unit or None for unit in results.units]
    limits = limit_companions(result, [result, *others])
    for title, cells in others.items():
        if title in limits and any(cell is not None for cell in cells):
            units = unit_columns(title, list(others), others.__getitem__, is_value=False)
            if units:
                continue  # They are in the non-detects' own cells by now, in the results' unit.
            factors = np.ones(len(cells)) if split_header(title)[1] else results.factors
            columns[f"{field}_{title}"] = converted_cells(cells, factors, f"Column “{title}”", mark)
        elif len(set(cells)) > 1 and not is_result(title):
            columns[f"{field}_{title}"] = cells
    return columns


def _spread(cells: Sequence[Any], samples: Integers, count: int) -> list[Any]:
    column: list[Any] = [None] * count
    for sample, cell in zip(samples.tolist(), cells):
        column[sample] = cell
    return column


@finding(Level.NOTE)
def results_rejected(constituent: str, count: int) -> Words:
    """A qualifier says that some results are not to be used, and their cells were left empty."""
    return f"The laboratory rejected {counted(count, 'result')} of {constituent}, which are left empty.", ""


@finding(Level.CAUTION)
def constituent_unconverted(constituent: str, units: Sequence[str]) -> Words:
    """One constituent of a long table is in units that don't convert, so each of its rows keeps its own."""
    return (
        f"{constituent} is in units that don't convert into one another: {listed(units)}.",
        "Each row keeps its own, and the other algorithms will refuse the field. Correct the units in the file, or "
        "filter the layer to one of them.",
    )
