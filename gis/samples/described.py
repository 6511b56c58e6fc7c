"""Reads what a field means: the name and the unit that its header, its alias or another column states."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from ...engine.data.units import is_length, is_unit, split_header
from ..tables.unitrow import unit_field, units_in_source
from ..vectors.features import FeatureInput
from .companions import (
    UNIT_WORD,
    has_word,
    is_another_fields,
    is_result,
    names_analytes,
    subject,
    unit_companions,
)
from .labels import label_text, read_labels
from .table import SampleTable

VALUE, QUANTITY, UNIT = "value", "quantity", "unit"
Cells = Callable[[str], Sequence[Any]]  # Gives a column by its name.
_MOST_UNITS = 30
_DEPTH_WORD = re.compile(
    r"\w*(depths?|tiefe|diepte)|prof\w*|interval|layer|horizon|sample|length|top|bottom|upper|lower"
)


class Meaning(NamedTuple):
    """`unit` is as the data spell it, or empty. `column` is the field that states each row's unit, if one does."""

    name: str
    unit: str
    column: str = ""


def field_meaning(table: SampleTable, field: str, is_depth: bool = False) -> Meaning:
    """Reads a field's name and unit from a column of units that belongs to it, or else from its header.

    The value's unit is the one that its rows were converted to. For another field whose column holds several units, it
    is the commonest. A column of lengths such as “depth_unit” belongs to a field that `is_depth`.
    """
    field = table.own_name(field)
    header = header_meaning(table.layer, field, is_depth)
    names = table.layer.fields.names()
    is_value = field == table.own_name(table.fields.value)
    columns = unit_columns(field, names, table.texts, header.unit, is_value)
    if is_depth:
        shared = [name for name in names if has_word(name, UNIT_WORD) and not subject(name, UNIT_WORD, _DEPTH_WORD)]
        columns += [] if header.unit else shared
        columns = [name for name in columns if any(map(is_length, units_in(table.texts(name))[:1]))]
    unit = units_in(table.texts(columns[0]), is_named=True)[0] if columns else header.unit
    return Meaning(header.name, (is_value and table.unit) or unit, columns[0] if columns else "")


def header_meaning(
    layer: FeatureInput, field: str, is_depth: bool = False, unit_row: Mapping[str, str] | None = None
) -> Meaning:
    """Reads a name and a unit from a field's alias, comment or name, or from the row of units in its file.

    `unit_row` saves reading that row again for each field.
    """
    own = layer.fields.at(layer.field_index(field))
    for header in (own.alias(), own.comment(), own.name()):
        name, unit = split_header(header, is_depth)
        if unit:
            return Meaning(name, unit)
    return Meaning(own.name(), (units_in_source(layer) if unit_row is None else unit_row).get(own.name(), ""))


def unit_columns(field: str, names: Sequence[str], cells: Cells, header: str = "", is_value: bool = True) -> list[str]:
    """Finds the columns that state a field's unit, its own first. Each row's unit is in the first that isn't empty.

    A general column serves only the value. It yields to the unit in the `header`, unless it holds that among others.
    """
    companions = unit_companions(field, names, is_value)
    is_long = is_value and any(map(names_analytes, names))

    def units_of(column: str) -> list[str]:
        """Trusts units that it doesn't know only where the name leaves no doubt, since “soil_unit” holds none."""
        about = subject(column, UNIT_WORD)
        is_sure = about == subject(field) and (bool(about) or column in companions.own or is_long)
        units = units_in(cells(column), is_named=is_sure and has_word(column, UNIT_WORD))
        is_anothers = column != unit_field(field) and is_another_fields(column, field, names)
        return [] if units and is_anothers else units

    found = list(filter(units_of, companions.own))
    for column in companions.general:
        units = units_of(column)
        if not units or (any(map(is_length, units)) and not is_result(field)):
            continue
        if not header or (len(units) > 1 and header.casefold() in map(str.casefold, units)):
            found.append(column)
    return found


def units_in(cells: Sequence[Any], is_named: bool = False) -> list[str]:
    """Lists the texts of a column, commonest first, if a third of them are known units or it `is_named` for units."""
    counts: Counter[str] = Counter()
    for cell, count in Counter(cells).items():
        if isinstance(cell, str) and label_text(cell):
            counts[label_text(cell)] += count
    if len(counts) > _MOST_UNITS:
        return []
    known = sum(count for text, count in counts.items() if is_unit(text))
    return (
        sorted(counts, key=lambda text: (-counts[text], text)) if is_named or 3 * known >= sum(counts.values()) else []
    )


def row_units(columns: Sequence[Sequence[Any]], count: int, otherwise: str = "") -> list[str]:
    """Gives each row's unit from the first of the columns that states one."""
    units = [otherwise] * count
    for column in reversed(columns):
        texts: Mapping[Any, str] = {cell: label_text(cell) for cell in set(column)}
        units = [texts[cell] or unit for cell, unit in zip(column, units)]
    return units


def value_name_and_unit(table: SampleTable) -> tuple[str, str]:
    """Names the value for maps and pages: as its analyte where the table has one, and else as its field."""
    field = table.own_name(table.fields.value)
    names = table.layer.fields.names()
    meaning = field_meaning(table, field)
    stated = [name for name in names if name == _name_field(field) or (is_result(field) and names_analytes(name))]
    stated.sort(key=lambda name: name != QUANTITY)
    analyte = next(filter(None, (_constant(table, name) for name in stated)), "")
    # “as_ppm” reads better than “as”, but “Cd (mg/kg)” would show its unit twice.
    is_one_word = re.fullmatch(r"\w+", field) and meaning.name == split_header(field)[0]
    return analyte or (field if is_one_word else meaning.name), meaning.unit


def describing_columns(table: SampleTable, field: str) -> dict[str, list[str]]:
    """Gives the columns by which a field that is derived from the value, such as “aligned”, keeps its name and unit."""
    name, unit = value_name_and_unit(table)
    texts = {_name_field(field): name, unit_field(field): unit}
    return {column: [text] * len(table.features) for column, text in texts.items() if text}


def _name_field(field: str) -> str:
    return f"{field}_of"


def field_called(layer: FeatureInput, name: str) -> str:
    """Finds the field that `value_name_and_unit` would call so. Without one, it returns the name."""
    names = layer.fields.names()
    if layer.fields.lookupField(name) >= 0:
        return name
    found = [field for field in names if split_header(field)[0].casefold() == name.casefold()]
    if not found and any(map(names_analytes, names)):
        found = list(filter(is_result, names))
    return found[0] if len(found) == 1 else name


def stock_basis(table: SampleTable) -> str:
    """Gives the depths or the mass that the stocks of combined cores are of, or nothing."""
    is_combined = table.fields.value == VALUE and {QUANTITY, "basis"} <= set(table.layer.fields.names())
    return _constant(table, "basis") if is_combined and _constant(table, QUANTITY) else ""


def _constant(table: SampleTable, field: str) -> str:
    """Gives the one text that a field holds in all probed rows, or else nothing."""
    labels = set(read_labels(table.texts(field)))
    return labels.pop() if len(labels) == 1 else ""
