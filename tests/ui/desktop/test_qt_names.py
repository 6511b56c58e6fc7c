"""Every name of Qt's that the plugin uses exists, and every enum is scoped as Qt 6 and QGIS 4 demand."""

import ast
import enum
from importlib import import_module
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[3]
SOURCES = [*ROOT.glob("*.py"), *(file for top in ("algorithms", "gis", "ui") for file in (ROOT / top).rglob("*.py"))]
MISSING = object()


def lookups(source, package):
    """Lists each `owner.name` that starts from an import from the package, as its text, its owner and its value."""
    nodes = list(ast.walk(ast.parse(source)))
    imported = {}
    for node in nodes:
        if isinstance(node, ast.ImportFrom) and not node.level and f"{node.module}.".startswith(f"{package}."):
            for alias in node.names:
                module = __import__(node.module, fromlist=[alias.name])
                imported[alias.asname or alias.name] = getattr(module, alias.name, MISSING)
                yield alias.name, module, getattr(module, alias.name, MISSING)

    def value_of(node):
        if isinstance(node, ast.Attribute) and (owner := value_of(node.value)) is not None:
            return getattr(owner, node.attr, MISSING)
        return imported.get(node.id) if isinstance(node, ast.Name) else None

    for node in nodes:
        if isinstance(node, ast.Attribute) and (owner := value_of(node.value)) is not None:
            yield ast.unparse(node), owner, value_of(node)


def is_unscoped(owner, value):
    """Qt 5's plain enums are subclasses of int, whose members stand in the class around them too."""
    is_plain_enum = isinstance(value, int) and type(value) not in (int, bool) and not isinstance(value, enum.Enum)
    return is_plain_enum and type(value) is not owner


def faults(source):
    return [
        text for text, owner, value in lookups(source, "qgis.PyQt") if value is MISSING or is_unscoped(owner, value)
    ]


def test_the_check_finds_an_unscoped_enum_and_an_unknown_name():
    source = "from qgis.PyQt.QtCore import Qt, QNothing\nQt.AlignLeft, Qt.AlignmentFlag.AlignLeft"
    assert faults(source) == ["QNothing", "Qt.AlignLeft"]


def test_qts_names_exist_and_are_scoped():
    found = {(file.name, text) for file in SOURCES for text in faults(file.read_text(encoding="utf-8"))}
    assert not found


def test_qgis_enums_are_scoped():
    version = import_module("qgis.core").Qgis.QGIS_VERSION_INT
    if not isinstance(version, int) or version < 34000:
        pytest.skip("needs a QGIS whose enums are those of QGIS 4")
    used = [(file.name, *each) for file in SOURCES for each in lookups(file.read_text(encoding="utf-8"), "qgis")]
    assert len(used) > 500
    assert not {(name, text) for name, text, owner, value in used if is_unscoped(owner, value)}
