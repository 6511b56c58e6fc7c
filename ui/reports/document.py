"""These classes hold a report's content and write its HTML. Every string is plain text, and is escaped here."""

from __future__ import annotations

import base64
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, replace
from html import escape
from numbers import Integral
from pathlib import Path
from string import Template
from typing import Union

from ...engine.core.findings import Level, Statement, grade
from ...engine.core.progress import SILENT, Progress
from ...engine.core.wording import counted, number
from .names.inputs import given
from .names.suspects import pointing_to_the_table, suspect_rows, suspects_finding
from .names.values import with_parameter_names

TEMPLATE = Path(__file__).resolve().parents[2] / "resources" / "report.html"

MOST_ACTIONS = 5
GRADES = {
    "good": "No check calls for action.",
    "caution": "The results can be used, with care.",
    "problem": "Some results are probably wrong.",
}
_SENTENCE_END = re.compile(r"(?<=\.) (?=[A-Z])")

Cell = Union[str, int, float, None]
_MOST_ROWS_AT_ONCE = 30
"""On a screen, a longer table scrolls under its heading row."""
_PROGRESS = ContextVar("progress", default=SILENT)


@dataclass(frozen=True)
class Picture:
    """A picture with a `caption` that says how to read it. `plots.figures.picture` makes one from a figure.

    `topic` lets a report that extends another replace one of its pictures.
    """

    title: str
    png: bytes
    caption: str = ""
    topic: str = ""


@dataclass(frozen=True)
class Table:
    """A table of a report.

    Floats get `digits` significant digits, integers all of theirs, None and NaN a dash. Give years as text.
    """

    title: str
    columns: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    caption: str = ""
    digits: int = 3


@dataclass(frozen=True)
class SmallPlot:
    """A plot among many. `svg` is markup, in which whoever drew it has escaped any text."""

    title: str
    svg: str
    note: str = ""


@dataclass(frozen=True)
class Gallery:
    """Small plots side by side, under a `caption` that says how to read them."""

    title: str
    plots: Sequence[SmallPlot]
    caption: str = ""


@dataclass(frozen=True)
class Report:
    """One self-contained page of HTML.

    It opens with the `answer`, if it has one: questions, each with a sentence. Then come the grade, and the few
    findings that call for action. With `results`, those follow, and all else is set apart for the specialist.
    """

    title: str
    verdict: Sequence[Statement]
    pictures: Sequence[Picture] = ()
    tables: Sequence[Table] = ()
    subtitle: str = ""
    answer: Sequence[tuple[str, str]] = ()
    results: Sequence[Picture | Table | Gallery | Statement] = ()

    def html(self) -> str:
        """Fills the template with the report's sections. An empty section is left out."""
        suspects = suspects_finding(self.verdict)
        lines = [pointing_to_the_table(line, suspects) for line in problems_first(self.verdict)]
        actions = [line for line in lines if line.level >= Level.CAUTION][:MOST_ACTIONS]
        opening = [_without_statistics(line) for line in actions] if self.results else actions
        rest = sorted((line for line in lines if line not in opening), key=lambda line: line.level < Level.CAUTION)
        first = [_grade(lines), *map(_finding, opening)]
        if suspects:
            columns, *rows = suspect_rows(suspects)
            first.append(_table(Table("Suspect samples", columns, rows, "The other samples give what is expected.")))
        others = list(map(_finding, rest))
        pictures = list(map(_picture, self.pictures))
        tables = list(map(_table, self.tables))
        if self.results:
            sections = {"Verdict": first, "Results": list(map(_part, self.results))}
            sections["For the specialist"] = [*others, *pictures, *tables]
        else:
            divider = ['<h3 class="further">Further findings</h3>'] if actions and rest else []
            sections = {"Verdict": [*first, *divider, *others], "Pictures": pictures, "Tables": tables}
        sections = {"The answer": [_answer(*pair) for pair in self.answer], **sections}
        if (job := given()).rows:
            caption = f"Made by {job.made_by}. Every other setting was at its default."
            sections["Inputs"] = [
                _table(Table("What was given", ["Setting", "Value", "In a script"], job.rows, caption))
            ]
        return Template(TEMPLATE.read_text(encoding="utf-8")).substitute(
            title=escape(self.title),
            subtitle=escape(self.subtitle),
            sections="\n".join(_section(heading, parts) for heading, parts in sections.items()),
        )

    def write(self, path: str | Path) -> None:
        Path(path).write_text(self.html(), encoding="utf-8", errors="replace")


def problems_first(findings: Iterable[Statement]) -> list[Statement]:
    """Puts problems first and drops repeats. A problem also takes the place of every check that passed."""
    ordered = sorted(dict.fromkeys(findings), key=lambda finding: finding.level != Level.PROBLEM)
    troubled = bool(ordered) and ordered[0].level == Level.PROBLEM
    return [finding for finding in ordered if not (troubled and finding.level == Level.GOOD)]


def verdict_text(findings: Iterable[Statement]) -> str:
    """Writes the verdict for a log or a text output, a finding to a line."""
    return with_parameter_names("\n".join(finding.text for finding in problems_first(findings)), {})


def _section(heading: str, parts: Iterable[str]) -> str:
    body = "\n".join(parts)
    return f"<section>\n<h2>{heading}</h2>\n{body}\n</section>" if body else ""


def _answer(question: str, sentence: str) -> str:
    return f'<p class="answer"><strong>{escape(question)}</strong> <span>{escape(sentence)}</span></p>'


def _grade(lines: Sequence[Statement]) -> str:
    word = grade(lines)
    count = sum(line.level >= Level.CAUTION for line in lines)
    text = GRADES[word]
    if count:
        text += f" {counted(count, 'finding calls', 'findings call')} for action."
    if count > MOST_ACTIONS:
        text += f" The first {MOST_ACTIONS} are here, and the rest further down."
    return f'<p class="grade {word}"><strong class="level">Grade: {word}</strong> {text}</p>'


def _without_statistics(line: Statement) -> Statement:
    """Drops the sentences that speak of θ. The specialist's part then has the finding in full."""
    return replace(line, detail=" ".join(part for part in _SENTENCE_END.split(line.detail) if "θ" not in part))


def _part(part: Picture | Table | Gallery | Statement) -> str:
    if isinstance(part, Gallery):
        return _gallery(part)
    if isinstance(part, Statement):
        return _finding(part)
    return _picture(part) if isinstance(part, Picture) else _table(part)


def _finding(finding: Statement) -> str:
    """Writes a finding with its level in a word, so that it never rests on colour alone."""
    level = finding.level.name
    headline, detail = (escape(with_parameter_names(text)) for text in (finding.headline, finding.detail))
    return (
        f'<p class="finding {level.lower()}"><span class="level">{level.title()}</span> '
        f"<span><strong>{headline}</strong> {detail}</span></p>"
    )


def _picture(picture: Picture) -> str:
    title = escape(picture.title)
    data = base64.b64encode(picture.png).decode("ascii")
    return (
        f'<figure><h3>{title}</h3><img alt="{title}" src="data:image/png;base64,{data}">'
        f"<figcaption>{escape(picture.caption)}</figcaption></figure>"
    )


def _gallery(gallery: Gallery) -> str:
    plots = "".join(
        f"<div><strong>{escape(plot.title)}</strong>{plot.svg}<span>{escape(plot.note)}</span></div>\n"
        for plot in gallery.plots
    )
    return (
        f'<div class="gallery"><h3>{escape(gallery.title)}</h3><p class="caption">{escape(gallery.caption)}</p>\n'
        f'<div class="plots">\n{plots}</div></div>'
    )


def _table(table: Table) -> str:
    """Writes a table, in which any column that holds a number is aligned as numbers."""
    styles = [
        ' class="number"' if any(not isinstance(row[column], (str, type(None))) for row in table.rows) else ""
        for column in range(len(table.columns))
    ]

    def line(tag: str, cells: Sequence[Cell]) -> str:
        parts = (f"<{tag}{style}>{_cell(cell, table.digits)}</{tag}>" for style, cell in zip(styles, cells))
        return f"<tr>{''.join(parts)}</tr>\n"

    body = "".join(line("td", row) for row in table.rows)
    shown = f"<table><thead>{line('th', table.columns)}</thead><tbody>\n{body}</tbody></table>"
    caption = f'<p class="caption">{escape(table.caption)}</p>'
    if len(table.rows) > _MOST_ROWS_AT_ONCE:
        shown = f'<div class="rows" tabindex="0">{shown}</div>'
    return f'<div class="table"><h3>{escape(table.title)}</h3>\n{shown}{caption}</div>'


def _cell(cell: Cell, digits: int) -> str:
    if isinstance(cell, str):  # A browser would break a range such as 0.3–0.6 at its dash.
        return f'<span class="whole">{escape(cell)}</span>' if "–" in cell and len(cell) < 24 else escape(cell)
    if isinstance(cell, Integral):
        return f"{int(cell):,}".replace("-", "−")
    return number(cell, digits)


@contextmanager
def drawing_under(progress: Progress) -> Iterator[None]:
    """Makes `check_cancelled` follow this progress, within the block and on this thread."""
    token = _PROGRESS.set(progress)
    try:
        yield
    finally:
        _PROGRESS.reset(token)


def check_cancelled() -> None:
    _PROGRESS.get().check()
