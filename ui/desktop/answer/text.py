"""Writes an outcome as the panel's rich text. A link is a word and a number, such as `suspect/2`."""

from __future__ import annotations

import re
from html import escape
from itertools import islice
from typing import Any

from qgis.core import QgsFeatureRequest
from qgis.PyQt.QtCore import QCoreApplication

from ..results import GRADE_COLOURS
from .outcome import Outcome

_SURVEY = re.compile(r"survey|year|campaign|round|(sampl\w+[ _])?date|jahr|jaar|année|año", re.IGNORECASE)
_NUMBER = re.compile(r"\s*[<>]?\s*[-+]?[.,]?\d[\d.,]*([eE][-+]?\d+)?\s*")
_GLANCE, _MOST_SUSPECTS = 300, 30


def tr(text: str) -> str:
    return QCoreApplication.translate("SoilMonitorAnswer", text)


def outcome_html(outcome: Outcome, samples: Any = None) -> str:
    """Gives the grade, the answers, what calls for action, and for imported `samples` what to do next."""
    colour = GRADE_COLOURS.get(outcome.grade, GRADE_COLOURS["problem"])
    grade = escape(tr("Grade: {0}").format(outcome.grade))
    parts = [
        f"<h3>{escape(outcome.title if samples is None else samples.name())}</h3>",
        f'<table cellpadding="3"><tr><td bgcolor="{colour}"><b style="color: white">{grade}</b></td></tr></table>',
        *(_paragraph(*answer) for answer in outcome.answers),
    ]
    if samples is not None:
        parts += _next_steps(samples)
    if outcome.suspects:
        parts += _suspects(outcome.suspects)
    if outcome.findings:
        parts += [f"<h4>{tr('What calls for care')}</h4>", *(_paragraph(*found) for found in outcome.findings)]
    return "\n".join(parts)


def _paragraph(opening: str, rest: str) -> str:
    return f"<p><b>{escape(opening)}</b> {escape(rest)}</p>"


def _suspects(table: list[list[str]]) -> list[str]:
    headings, *rows = table
    lines = ["".join(f'<th align="left">{escape(cell)}</th>' for cell in headings)]
    for number, row in enumerate(rows[:_MOST_SUSPECTS]):
        cells = "".join(f"<td>{escape(cell)}</td>" for cell in row)
        lines.append(f'{cells}<td><a href="suspect/{number}">{tr("Show")}</a></td>')
    body = "".join(f"<tr>{line}</tr>" for line in lines)
    advice = tr("These are far from what the others predict. Check them with the laboratory.")
    return [f"<h4>{tr('Suspect samples')}</h4><p>{advice}</p>", f'<table cellpadding="2">{body}</table>']


def _next_steps(samples: Any) -> list[str]:
    def links(action: str) -> str:
        names = samples.fields().names()
        return " · ".join(f'<a href="{action}/{names.index(name)}">{escape(name)}</a>' for name in values)

    values = value_fields(samples)
    parts = [f"<p>{tr('Samples imported: {0}.').format(f'{samples.featureCount():,}')}</p>"]
    if values and survey_field(samples):
        parts.append(f"<p><b>{tr('See whether it has changed:')}</b><br>{links('monitor')}</p>")
    if values:
        parts.append(f"<p><b>{tr('Make a map of:')}</b><br>{links('interpolate')}</p>")
    return parts


def survey_field(samples: Any) -> str:
    """Finds a field that is named as the survey's usually is, and holds several values. It is empty if none is."""
    names = samples.fields().names()
    found = (name for index, name in enumerate(names) if _SURVEY.fullmatch(name) and _varies(samples, index))
    return next(found, "")


def _varies(samples: Any, index: int) -> bool:
    return len(samples.uniqueValues(index, 2)) > 1


def value_fields(samples: Any) -> list[str]:
    """Lists the fields that could be mapped: those of numbers, but for the place, the survey and the key."""
    features = list(islice(samples.getFeatures(QgsFeatureRequest()), _GLANCE))
    corners = [feature.geometry().vertexAt(0) for feature in features]
    coordinates = ([each.x() for each in corners], [each.y() for each in corners])
    names = []
    for index, name in enumerate(samples.fields().names()):
        cells = [feature.attribute(index) for feature in features]
        texts = [str(cell) for cell in cells if isinstance(cell, (str, int, float)) and cell != ""]
        is_numeric = 2 * sum(bool(_NUMBER.fullmatch(text)) for text in texts) > len(texts)
        is_other = cells in coordinates or _SURVEY.fullmatch(name) or index in samples.primaryKeyAttributes()
        if is_numeric and not is_other and "epsg" not in name.lower():
            names.append(name)
    return names
