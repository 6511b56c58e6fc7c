"""What a report holds, and its HTML. Every string is plain text, and is escaped here."""

from __future__ import annotations

import base64
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from enum import Enum
from html import escape
from numbers import Integral
from pathlib import Path
from string import Template
from typing import Union

from ..numbers import number

TEMPLATE = Path(__file__).resolve().parents[2] / "resources" / "report.html"

Cell = Union[str, int, float, None]


class Level(Enum):
    """The value is the word beside a finding, so that the level never rests on colour alone."""

    GOOD = "Good"
    NOTE = "Note"
    WARNING = "Warning"


@dataclass(frozen=True)
class Finding:
    """`headline` is one short sentence that stands alone; `detail` gives the evidence and what to do."""

    level: Level
    headline: str
    detail: str = ""

    @property
    def text(self) -> str:
        return f"{self.headline} {self.detail}".strip()


@dataclass(frozen=True)
class Picture:
    """`caption` says how to read it. `plots.figures.picture` makes one from a figure."""

    title: str
    png: bytes
    caption: str = ""


@dataclass(frozen=True)
class Table:
    """Floats get `digits` significant digits, integers all of theirs, None and NaN a dash. Give years as text."""

    title: str
    columns: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    caption: str = ""
    digits: int = 3


@dataclass(frozen=True)
class Report:
    title: str
    verdict: Sequence[Finding]
    pictures: Sequence[Picture] = ()
    tables: Sequence[Table] = ()
    subtitle: str = ""

    def html(self) -> str:
        return Template(TEMPLATE.read_text(encoding="utf-8")).substitute(
            title=escape(self.title),
            subtitle=escape(self.subtitle),
            verdict=_section("Verdict", map(_finding, self.verdict)),
            pictures=_section("Pictures", map(_picture, self.pictures)),
            tables=_section("Tables", map(_table, self.tables)),
        )

    def write(self, path: str | Path) -> None:
        Path(path).write_text(self.html(), encoding="utf-8", errors="replace")


def verdict_text(findings: Iterable[Finding]) -> str:
    """The verdict for a log or a text output, a finding to a line."""
    return "\n".join(finding.text for finding in findings)


def warning_findings(warnings: Iterable[str]) -> list[Finding]:
    """A run's warnings, each with its first sentence as the headline."""
    sentences = (warning.partition(". ") for warning in warnings)
    return [Finding(Level.WARNING, first + stop.strip(), rest) for first, stop, rest in sentences]


def _section(heading: str, parts: Iterable[str]) -> str:
    body = "\n".join(parts)
    return f"<section>\n<h2>{heading}</h2>\n{body}\n</section>" if body else ""


def _finding(finding: Finding) -> str:
    return (
        f'<p class="finding {finding.level.name.lower()}"><span class="level">{finding.level.value}</span> '
        f"<span><strong>{escape(finding.headline)}</strong> {escape(finding.detail)}</span></p>"
    )


def _picture(picture: Picture) -> str:
    title, data = escape(picture.title), base64.b64encode(picture.png).decode("ascii")
    return (
        f'<figure><h3>{title}</h3><img alt="{title}" src="data:image/png;base64,{data}">'
        f"<figcaption>{escape(picture.caption)}</figcaption></figure>"
    )


def _table(table: Table) -> str:
    styles = [
        ' class="number"' if any(not isinstance(row[column], (str, type(None))) for row in table.rows) else ""
        for column in range(len(table.columns))
    ]

    def line(tag: str, cells: Sequence[Cell]) -> str:
        parts = (f"<{tag}{style}>{_cell(cell, table.digits)}</{tag}>" for style, cell in zip(styles, cells))
        return f"<tr>{''.join(parts)}</tr>\n"

    body = "".join(line("td", row) for row in table.rows)
    return (
        f'<div class="table"><h3>{escape(table.title)}</h3>\n<table><thead>{line("th", table.columns)}</thead>'
        f'<tbody>\n{body}</tbody></table><p class="caption">{escape(table.caption)}</p></div>'
    )


def _cell(cell: Cell, digits: int) -> str:
    if isinstance(cell, str):  # A browser would break a range such as 0.3–0.6 at its dash.
        return f'<span class="whole">{escape(cell)}</span>' if "–" in cell and len(cell) < 24 else escape(cell)
    if isinstance(cell, Integral):
        return f"{int(cell):,}".replace("-", "−")
    return number(cell, digits)
