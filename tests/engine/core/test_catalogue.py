"""Every finding has one code, a meaning and a rule that raises it."""

import ast
from collections import Counter
from pathlib import Path

import soil_monitor
from soil_monitor.engine.core.findings import CATALOGUE
from soil_monitor.engine.model.summary import OF_THE_FIT
from support.catalogue import wording_functions

ROOT = Path(soil_monitor.__file__).parent
TREES = {
    file.relative_to(ROOT).as_posix(): ast.parse(file.read_text(encoding="utf-8"))
    for folder in ("algorithms", "ui", "gis", "engine")
    for file in (ROOT / folder).rglob("*.py")
}


def name_of(node):
    return getattr(node, "id", None) or getattr(node, "attr", None)


def codes_in(trees):
    return [
        node.name
        for tree in trees
        for node in ast.walk(tree)
        if isinstance(node, ast.FunctionDef)
        and any(isinstance(mark, ast.Call) and name_of(mark.func) == "finding" for mark in node.decorator_list)
    ]


def test_every_code_is_defined_once():
    counts = Counter(codes_in(TREES.values()))
    assert [code for code, count in counts.items() if count > 1] == []
    assert set(counts) == set(wording_functions())


def test_every_code_has_a_meaning_for_the_manual():
    assert [code for code in wording_functions() if len(CATALOGUE[code][1].split()) < 4] == []


def test_every_code_is_used():
    used = {name_of(node) for tree in TREES.values() for node in ast.walk(tree)}
    assert set(wording_functions()) - used == set()


def test_only_the_catalogue_makes_a_caution_or_a_problem():
    """A statement is a plain note or a passed check. A finding's level is the catalogue's, or the model file's."""
    made = [
        f"{name}:{node.lineno}"
        for name, tree in TREES.items()
        for node in ast.walk(tree)
        if isinstance(node, ast.Call) and name_of(node.func) in ("Statement", "Finding")
        for level in (node.args or [key.value for key in node.keywords if key.arg in ("level", None)])[:1]
        if name_of(level) in ("CAUTION", "PROBLEM", "SUSPICION", "REFUSAL")
        or (name_of(node.func) == "Statement" and name_of(level) not in ("NOTE", "GOOD"))
    ]
    assert made == []


def test_the_findings_that_end_with_a_fit_exist():
    assert set(wording_functions()) >= OF_THE_FIT
