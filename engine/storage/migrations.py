"""Brings a document of each released format up to the newest."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from ..core.document import Node
from ..core.findings import Level, Words, finding
from ..model.summary import ParameterKind
from .writing import Document, write_finding

FORMAT_VERSION = 3

ADDED_IN_2: dict[str, Any] = {
    "members": [],
    "suspect": None,
    "mean.precisions": None,
    "covariance.structures.*.scaled": True,
    "options.automatic": False,
    "options.parameter_uncertainty": False,
    "options.heavy_tails": False,
    "options.censored": False,
    "options.members": 16,
    "summary.candidates": [],
    "provenance.value_unit": "",
    "samples.censoring": None,
    "samples.limits": None,
}
"""Each key, with the value that a file of format 1 implies. A star stands for every item of a list."""
ADDED_IN_3: dict[str, Any] = {
    "mean.kept.*.*.low": "-Infinity",
    "mean.kept.*.*.high": "Infinity",
    "mean.components": [],
    "samples.blurs": [],
    "samples.helpers": [],
}

# Format 1 tells its estimates and warnings apart only by their words.
_ESTIMATES_OF_1 = {
    ParameterKind.LENGTH: ("Range parameter", "Effective range"),
    ParameterKind.PARTIAL_SILL: ("Partial sill",),
    ParameterKind.CORRELATION: ("Correlation",),
}
_GRAVE_WARNING_OF_1 = "The map's level may follow"


def _holders(node: Node, path: list[str]) -> Iterator[Node]:
    """Yields the objects that hold the path's last key."""
    if len(path) == 1:
        node.names()
        yield node
        return
    for child in node.each(lambda item: item) if path[0] == "*" else [node[path[0]]]:
        yield from _holders(child, path[1:])


def _places(document: Document, path: str) -> Iterator[tuple[Node, str]]:
    """Yields each object that the dotted path leads to, with the path's last key."""
    return ((holder, path.split(".")[-1]) for holder in _holders(Node(document), path.split(".")))


def _add(document: Document, keys: dict[str, Any]) -> None:
    for path, implied in keys.items():
        for holder, key in _places(document, path):
            holder.refuse(key)
            holder.value[key] = implied


def _from_1(document: Document) -> None:
    """Adds the keys of format 2, and works out the estimates' kinds and the findings from their words."""
    _add(document, ADDED_IN_2)
    for estimate, key in _places(document, "summary.estimates.*.kind"):
        estimate.refuse(key)
        name = estimate["name"].text()
        kind = next((kind for kind, starts in _ESTIMATES_OF_1.items() if name.startswith(starts)), ParameterKind.OTHER)
        estimate.value[key] = (ParameterKind.NUGGET if name == "Nugget" else kind).name.lower()
    summary = Node(document)["summary"]
    if "findings" not in summary.names():
        bounds = summary["bounds"].each(Node.text)
        findings = []
        for text in summary["warnings"].each(Node.text):
            is_grave = text in bounds or text.startswith(_GRAVE_WARNING_OF_1)
            findings.append(write_finding(saved_warning(text).at(Level.CAUTION if is_grave else Level.NOTE)))
        summary.value["findings"] = findings


def upgraded(document: Document, version: int) -> Document:
    """Changes a document of that version in place, and returns it."""
    if version < 2:
        _from_1(document)
    if version < 3:
        _add(document, ADDED_IN_3)
    return document


@finding(Level.NOTE)
def saved_warning(text: str) -> Words:
    """A warning in a model file of release 0.1.0, which kept no codes."""
    return "When the model was fitted:", text
