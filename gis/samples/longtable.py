"""Takes one constituent, in one unit, from a laboratory's table that has a row for each."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import compress
from typing import Any

import numpy as np

from ...engine.core.arrays import Floats
from ...engine.core.errors import SoilMonitorError
from ...engine.core.findings import Finding, Level, Words, finding
from ...engine.core.wording import counted, listed
from ...engine.data.units import commonest_first, conversion_factor, conversion_factors, split_header
from ..names import unique_name
from ..numbers import read_numbers, split_mark
from ..tables.table import PointTable
from ..tables.unitrow import unit_field
from .companions import is_result, limit_companions, name_words, names_analytes
from .described import QUANTITY, UNIT, VALUE, row_units, unit_columns
from .labels import label_key, read_labels
from .unitfields import converted_cells, not_convertible, units_converted

Columns = dict[str, list[Any]]
_CONSTITUENT_NAME = re.compile(r"(?i)constituent|analy[dt]e?|paramet|determinand|chemical|compound|substance|element")
_RESULT_NAME = re.compile(
    r"(?i)(lab|reported|final)?[ _]?(result|value|reported|conc(entration)?|(mess)?wert|ergebnis|valeur|valor|résultat"
    r"|resultado)s?[ _]?(value|text)?"
)
_MOST_CONSTITUENTS = 500


def long_table_findings(table: PointTable, sheet: str) -> list[Finding]:
    """Gives a hint where a column is named like one of constituents and holds several."""
    for column in filter(_names_constituents, table.columns):
        names = _names(table.columns[column])
        if 1 < len(names) <= len(table.xy) / 2:
            return [long_table(sheet, column, names)]
    return []


def constituent_column(table: PointTable, sheet: str, given: str = "") -> str:
    """Finds the column that names each row's constituent. Of a name and a code for it, the name is taken."""
    if given:
        return _given_column(table, sheet, given, "CONSTITUENT_FIELD")
    likely = [column for column in filter(_names_constituents, table.columns) if _names(table.columns[column])]
    likely = list(filter(names_analytes, likely)) or likely
    if not likely:
        raise SoilMonitorError(
            f"“{sheet}” has no column with a name such as “constituent” or “analyte”. Name it in CONSTITUENT_FIELD: "
            f"one of {listed(table.columns, 30)}. If each constituent has a column already, untick ALL_CONSTITUENTS."
        )

    def rank(column: str) -> tuple[int, bool]:
        return len(_names(table.columns[column])), not name_words(column) & {"code", "cd", "id"}

    return max(likely, key=rank)


def one_constituent(
    table: PointTable, sheet: str, wanted: str, result: str = "", unit: str = "", mark: str = ""
) -> PointTable:
    """Keeps its rows, with the fields that describe a value in place of the columns of name, result and unit."""
    column = _column_that_holds(table, sheet, wanted)
    labels = read_labels(table.columns[column])
    kept = [label_key(label) == label_key(wanted) for label in labels]
    name = labels[kept.index(True)]
    result = result_column(table, sheet, result)
    if result == column:
        raise SoilMonitorError(f"RESULT_FIELD is “{result}”, which holds the constituents. Name the results' column.")
    columns = {title: list(compress(cells, kept)) for title, cells in table.columns.items()}
    of_units = result_units(table, sheet, columns, result, unit)
    units = row_units([columns[title] for title in of_units], sum(kept), split_header(result)[1])
    where = f"Column “{result}” of “{sheet}”"
    unit, factors, findings = to_commonest_unit(columns[result], units, name, where, mark)
    values = converted_cells(columns[result], factors, where, mark)
    for limit in limit_companions(result, list(columns)) if np.any(factors != 1) else ():
        if not split_header(limit)[1] and not unit_columns(limit, list(columns), columns.__getitem__, is_value=False):
            columns[limit] = converted_cells(columns[limit], factors, f"Column “{limit}” of “{sheet}”", mark)
    described: Columns = {VALUE: values, QUANTITY: [name] * len(values), UNIT: [unit] * len(values)}
    for title, cells in columns.items():
        if title not in (column, result, *of_units):
            described[unique_name(title, described)] = cells
    note = (
        f"The field “{VALUE}” has {counted(len(values), 'result')} of {name}{unit and ' in '}{unit}, from “{result}”."
    )
    notes = (*table.notes, note)
    return replace(table, xy=table.xy[kept], columns=described, notes=notes, findings=(*table.findings, *findings))


def with_unit_column(table: PointTable, sheet: str, result: str, unit: str) -> PointTable:
    """Copies a column of units to the name under which the other algorithms take it for the results' own."""
    cells = table.columns[_given_column(table, sheet, unit, "UNIT_FIELD")]
    return replace(table, columns={**table.columns, unit_field(result_column(table, sheet, result)): cells})


def _names_constituents(column: str) -> bool:
    return bool(_CONSTITUENT_NAME.search(column)) or names_analytes(column)


def _names(cells: Sequence[Any]) -> list[str]:
    """Lists a column's texts. It gives none for a column of numbers or dates, or of too many texts."""
    texts = list({cell for cell in cells if isinstance(cell, str)})
    return sorted(set(read_labels(sorted(texts))) - {""}) if len(texts) <= _MOST_CONSTITUENTS else []


def _column_that_holds(table: PointTable, sheet: str, wanted: str) -> str:
    names = {column: _names(cells) for column, cells in table.columns.items()}
    holding = [column for column in names if label_key(wanted) in map(label_key, names[column])]
    likely = list(filter(_names_constituents, names))
    holding = [column for column in holding if column in likely] or holding
    if len({tuple(label_key(cell) == label_key(wanted) for cell in table.columns[each]) for each in holding}) > 1:
        raise SoilMonitorError(
            f"In “{sheet}”, different rows hold “{wanted}” in the columns {listed(holding)}. Rename the one that "
            "names what was measured to “constituent”, and the others to something else."
        )
    if holding:
        return holding[0]
    offered = next((f"“{column}” holds {listed(names[column], 30)}" for column in likely if names[column]), "")
    raise SoilMonitorError(
        f"No row of “{sheet}” with coordinates is of the CONSTITUENT “{wanted}”. "
        + (f"The column {offered}." if offered else "Leave it empty if each constituent has a column of its own.")
    )


def _given_column(table: PointTable, sheet: str, given: str, parameter: str) -> str:
    for name in table.columns:
        if name.casefold() == given.casefold():
            return name
    raise SoilMonitorError(
        f"“{sheet}” has no column “{given}”. As {parameter}, name one of {listed(table.columns, 30)}."
    )


def result_column(table: PointTable, sheet: str, given: str) -> str:
    if given:
        return _given_column(table, sheet, given, "RESULT_FIELD")
    found = [name for name in table.columns if _RESULT_NAME.fullmatch(split_header(name)[0])]
    found = found or list(filter(is_result, table.columns))
    if len(found) != 1:
        raise SoilMonitorError(
            f"“{sheet}” has no single column with a name such as “result” or “value”. Name the results' column in "
            f"RESULT_FIELD: one of {listed(found or table.columns, 30)}."
        )
    return found[0]


def result_units(table: PointTable, sheet: str, columns: Columns, result: str, given: str) -> list[str]:
    """Finds the columns of the results' units, and not those of the depth or of the detection limit."""
    if given:
        return [_given_column(table, sheet, given, "UNIT_FIELD")]
    found = unit_columns(result, list(columns), columns.__getitem__, split_header(result)[1])
    for first, *others in zip(*(row_units([columns[name]], len(columns[name])) for name in found)):
        if any(first and other and conversion_factor(other, first) != 1 for other in others):
            raise SoilMonitorError(
                f"In “{sheet}”, the columns {listed(found)} give different units. Name the results' in UNIT_FIELD."
            )
    return found


def to_commonest_unit(
    cells: list[Any], units: list[str], name: str, where: str, mark: str
) -> tuple[str, Floats, list[Finding]]:
    """Gives the commonest unit, and each row's factor to it."""
    sides, bare = zip(*map(split_mark, cells))
    has_number = np.isfinite(read_numbers(bare, where, mark).values)
    counts = Counter(compress(units, has_number if has_number.any() else sides))
    if not counts:
        raise SoilMonitorError(f"{where} holds no numbers for {name}. Check RESULT_FIELD.")
    spellings = commonest_first(counts)
    factors = conversion_factors(spellings, spellings[0])
    if not factors:
        remedy = "Correct the units in the file, or give each kind of measurement a name of its own."
        raise not_convertible(f"{where}, for {name},", counts, remedy).refusal()
    changed = [unit for unit in spellings if factors[unit] != 1]
    said = [units_converted(name, sum(counts[unit] for unit in changed), changed, spellings[0])] if changed else []
    for other in set(units) - set(factors):  # Those of rows that hold only a mark, whose limit may be elsewhere.
        factors[other] = conversion_factor(other, spellings[0]) or 1.0
    return spellings[0], np.array([factors[unit] for unit in units]), said


@finding(Level.NOTE)
def long_table(sheet: str, column: str, names: Sequence[str]) -> Words:
    """A file has a row for each constituent of a sample, and none was chosen."""
    return (
        f"“{sheet}” has a row for each of {listed(names, 12)}, in the column “{column}”.",
        "To keep one of them, in one unit, import the file again with its name as `constituent`. For a field of each, "
        "tick `all_constituents`.",
    )
