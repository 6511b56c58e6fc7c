"""Reads a table of limits, with a row for each property."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from ...engine.core.errors import SoilMonitorError
from ...engine.core.findings import Level, Words, finding
from ...engine.core.wording import listed
from ...engine.data.comparability import units_differ
from ...engine.data.units import conversion_factor, split_header
from ..context import Context
from ..numbers import read_numbers
from ..vectors.features import FeatureInput
from .labels import label_key, label_text

_FLAGS = {
    **dict.fromkeys(("1", "true", "t", "yes", "y", "x", "below"), True),
    **dict.fromkeys(("", "0", "false", "f", "no", "n", "above"), False),
}


@dataclass(frozen=True)
class Limit:
    """A property should not be above `value`, or with `below` not under it. `unit` is empty where none is stated."""

    value: float
    below: bool = False
    unit: str = ""

    def in_unit(self, name: str, unit: str) -> float:
        """Converts the limit to the unit of the property's values. Where either has none, they are taken as one."""
        if not (self.unit and unit) or label_key(self.unit) == label_key(unit):
            return self.value
        factor = conversion_factor(self.unit, unit)
        if not factor:
            headline = f"The limit of {name} is in {self.unit}, which doesn't convert to the values' {unit}."
            raise units_differ(headline, "Correct it in LIMITS.").at(Level.REFUSAL).refusal()
        return float(f"{self.value * factor:.14g}")


def read_limits(context: Context, layer: FeatureInput, fields: Sequence[str]) -> dict[str, Limit]:
    """Gives each field that the table names its limit. A row may name a field in any letter case, and without its unit.

    The table has the columns `property` and `limit`, and may have `below` and `unit`.
    """
    rows = _rows(context, layer)
    limits = {}
    used = set()
    for field in fields:
        key = next((key for key in map(label_key, (field, split_header(field)[0])) if key in rows), None)
        if key is None:
            continue
        name, own = rows[key]
        if len(own) > 1:
            raise SoilMonitorError(f"“{layer.name}” has different limits for “{name}”. Filter it to one for each.")
        (limits[field],) = own
        used.add(key)
    unused = [name for key, (name, _) in rows.items() if key not in used]
    if not limits:
        raise SoilMonitorError(
            f"“{layer.name}” has no limit for any of {listed(fields, 12)}. It names {listed(unused, 12) or 'nothing'}. "
            "Spell each property as its field is spelled."
        )
    if unused and len(limits) < len(fields):
        context.log.warn(limits_unmatched(unused[:20], [field for field in fields if field not in limits][:20]))
    return limits


def _rows(context: Context, layer: FeatureInput) -> dict[str, tuple[str, set[Limit]]]:
    """Gives each property's name and its limits, under a key that all its spellings share."""
    features = list(layer.read(context.progress))

    def optional(name: str) -> list[Any]:
        return layer.column(features, name) if layer.fields.lookupField(name) >= 0 else [None] * len(features)

    if min(map(layer.fields.lookupField, ("property", "limit"))) < 0:
        raise SoilMonitorError(
            f"LIMITS needs the columns “property” and “limit”, and may have “below” and “unit”. “{layer.name}” has "
            f"{listed(layer.fields.names(), 12) or 'none'}."
        )
    cells = optional("limit")
    numbers = read_numbers(cells, f"Field “limit” of “{layer.name}”")
    context.log.warn(*numbers.findings)
    rows: dict[str, tuple[str, set[Limit]]] = {}
    for row, (name, below, unit) in enumerate(zip(*map(optional, ("property", "below", "unit")))):
        if numbers.unreadable[row] or numbers.below[row] or label_key(below) not in _FLAGS:
            raise SoilMonitorError(
                f"In “{layer.name}”, the row of “{label_text(name)}” cannot be read. Give its limit as a plain number, "
                "and true in “below” if values should not be under it."
            )
        value = float(numbers.values[row])
        if math.isfinite(value) and label_text(name):
            limit = Limit(value, _FLAGS[label_key(below)], label_text(unit))
            rows.setdefault(label_key(name), (label_text(name), set()))[1].add(limit)
    return rows


@finding(Level.CAUTION)
def limits_unmatched(names: Sequence[str], fields: Sequence[str]) -> Words:
    """The table of limits has names that match no field, while some fields have no limit."""
    return (
        f"There is no limit for {listed(fields)}, and the limits of {listed(names)} match no property.",
        "If these are the same, spell them in `limits` as their fields are spelled.",
    )
