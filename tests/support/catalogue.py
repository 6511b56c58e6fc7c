"""The functions that word the findings, and arguments for them."""

import collections.abc
import functools
import typing
from importlib import import_module
from pathlib import Path

import pytest
from hypothesis import reject
from hypothesis import strategies as st

from soil_monitor.engine.core.findings import CATALOGUE

ROOT = Path(__file__).resolve().parents[2]


@functools.cache
def wording_functions():
    pytest.importorskip("qgis.core")  # Findings about layers stand in gis/.
    files = [file for layer in ("engine", "gis", "algorithms") for file in sorted((ROOT / layer).rglob("*.py"))]
    modules = [
        import_module(".".join(("soil_monitor", *file.relative_to(ROOT).with_suffix("").parts)))
        for file in files
        if "@finding(" in file.read_text(encoding="utf-8")
    ]
    return {
        name: value
        for module in modules
        for name, value in vars(module).items()
        if name in CATALOGUE and hasattr(value, "__wrapped__")
    }


def _values(kind, words, length, missing):
    origin, inner = typing.get_origin(kind), typing.get_args(kind)
    if origin is collections.abc.Sequence:
        return st.lists(_values(inner[0], words, length, missing), min_size=length, max_size=length)
    if origin is typing.Literal:
        return st.sampled_from(inner)
    if inner:
        return st.none() if missing and type(None) in inner else _values(inner[0], words, length, missing)
    numbers = st.floats(1e-9, 1) | st.floats(1, 500)
    return {str: st.sampled_from(words), float: numbers, int: st.integers(1, 5000), bool: st.booleans()}[kind]


@st.composite
def findings_made_by(draw, function):
    """With arguments that its annotations allow. The lists have one length, and the optional values all go together.

    A text may be a key to one of its module's tables. A draw with a wrong key or length is drawn again.
    """
    hints = typing.get_type_hints(function.__wrapped__)
    hints.pop("return")
    tables = [table for table in vars(import_module(function.__module__)).items() if isinstance(table[1], dict)]
    keys = [key for name, table in tables if name.isupper() for key in table if isinstance(key, str)]
    setting = [*keys, "zinc"], draw(st.integers(1, 3)), draw(st.booleans())
    arguments = {name: draw(_values(kind, *setting)) for name, kind in hints.items()}
    try:
        return function(**arguments)
    except (LookupError, ValueError):
        reject()
