"""Describes a run's inputs for its reports. Layers and files go by their names: a report is handed on to others."""

from __future__ import annotations

from configparser import ConfigParser
from pathlib import Path
from typing import Any

from ...engine.core.wording import listed, round_label
from .inputs import Inputs
from .values import is_given

_METADATA = Path(__file__).resolve().parents[2] / "metadata.txt"
_MOST_CELLS = 40  # Of a typed table.


def made_by(algorithm: Any) -> str:
    metadata = ConfigParser(interpolation=None)
    metadata.read(_METADATA, encoding="utf-8")
    return f"Soil Monitor {metadata.get('general', 'version', fallback='')}, “{algorithm.displayName()}”"


def input_rows(algorithm: Any, parameters: dict[str, Any], inputs: Inputs) -> list[tuple[str, str, str]]:
    """Lists the label, the value and the name of each input that is not at its default."""
    rows = []
    for parameter in algorithm.parameterDefinitions():
        name = parameter.name()
        value = parameters.get(name)
        if not parameter.isDestination() and is_given(value) and value != parameter.defaultValue():
            rows.append((parameter.description(), _text(parameter, value, inputs), name))
    return [row for row in rows if row[1]]


def _text(parameter: Any, value: Any, inputs: Inputs) -> str:
    name = parameter.name()
    if name in inputs.names:
        layers = inputs.features.get(name, [])
        is_part = any(each.selection is not None or each.expression or each.limit is not None for each in layers)
        return ", ".join(inputs.names[name]) + " (some of its features)" * is_part
    if name in inputs.systems:
        return inputs.systems[name].authid() or inputs.systems[name].description()
    if name in inputs.extents:
        return inputs.extents[name].rectangle.toString(2)
    if name in inputs.points:
        return ", ".join(f"{each:.10g}" for each in inputs.points[name].xy)
    if parameter.type() == "enum":
        return parameter.options()[value]
    if parameter.type() == "boolean":
        return "Yes" if value else "No"
    if parameter.type() == "number":
        return round_label(value)
    if isinstance(value, list):
        return listed(map(str, value), _MOST_CELLS)
    return value if isinstance(value, str) else ""
