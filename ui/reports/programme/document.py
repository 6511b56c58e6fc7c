"""Puts a programme's pages in order: all properties, the zones, a page for each, and the notes for the analyst."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

from ....engine.core.findings import Finding, Level, grade
from ....engine.core.wording import counted
from ..answer.page import LONGEST_TITLE, Page, summary_page
from ..names.values import shortened, with_parameter_names
from .blocks import TablePage
from .chart import course_plot
from .overview import overview, overview_key, overview_pages
from .results import ProgrammeAnswer, Property, Refused
from .sentences import adjustment, programme_sentences, programme_trust, short_name
from .zones import numbered, zone_pages

_LINES_OF_NOTES, _LETTERS_IN_A_LINE = 50, 85
_MOST_NOTES = 8


def programme_pages(programme: ProgrammeAnswer, title: str = "") -> list[TablePage | Page]:
    """Makes every page, with its number at the end of its subtitle."""
    zones = zone_pages(programme)
    start = overview_pages(programme) + len(zones) + 1
    numbers = {each.name: number for number, each in enumerate(programme.entries, start)}
    own = [_own_page(each, programme) for each in programme.entries]
    pages = [*_first_pages(programme, title, numbers), *zones, *own, *_notes(programme)]
    return [
        replace(page, subtitle=" · ".join(filter(None, [page.subtitle, f"page {number} of {len(pages)}"])))
        for number, page in enumerate(pages, 1)
    ]


def _first_pages(programme: ProgrammeAnswer, title: str, numbers: dict[str, int]) -> list[TablePage]:
    count = counted(len(programme.entries), "property", "properties")
    usual = ", ".join(filter(None, [f"Monitoring of {count}", programme.period]))
    title = shortened(title, LONGEST_TITLE) or usual
    models = [each.answer.model for each in programme.properties]
    surveys = counted(max(len(model.labels) for model in models), "survey")
    sizes = sorted({len(model.samples) for model in models})
    samples = f"{'up to ' * (len(sizes) > 1)}{counted(sizes[-1], 'sample')} in {surveys}"
    subtitle = " · ".join(filter(None, [*[count, programme.period] * (title != usual), samples]))
    worst = grade([*programme.findings, *(found for each in programme.properties for found in each.findings)])
    answers = [*programme_sentences(programme), (f"Can it be trusted?\nGrade: {worst}", programme_trust(programme))]
    note = " ".join(filter(None, [overview_key(programme), adjustment(programme), "Made with Soil Monitor."]))
    first, *further = overview(programme, numbers)
    pages = [TablePage(title, subtitle, answers, [first], note, worst, plot=course_plot(programme.properties))]
    return pages + [TablePage(title, subtitle, blocks=[block], note=note) for block in further]


def _own_page(entry: Property | Refused, programme: ProgrammeAnswer) -> TablePage | Page:
    if isinstance(entry, Refused):
        return TablePage(shortened(entry.name, 80), "No result", [("Why not?", shortened(entry.reason, 2000))])
    page = summary_page(entry.answer, entry.findings, entry.check)
    if entry.answer.zones:
        page = replace(page, zones=numbered(entry.answer.zones))
    if len(entry.surveys) < 2 or not programme.tests:
        return page
    adjusted = " The change of a mean must also pass the adjustment for the number of tests: see page 1."
    method, *ending = page.method.rpartition(" Made with")
    return replace(page, method=f"{method}{adjusted}{''.join(ending)}")


def _notes(programme: ProgrammeAnswer) -> Iterator[TablePage]:
    """Lists every caution and problem in its own words. One that several properties share is given once."""
    names_of: dict[str, list[str]] = {_text(found): [] for found in _grave(programme.findings)}
    for each in programme.properties:
        for found in _grave(each.findings)[:_MOST_NOTES]:
            names_of.setdefault(_text(found), []).append(short_name(each.name))
    notes: list[tuple[str, str]] = []
    lines = 0.0
    for text, names in names_of.items():
        is_of_all = len(names) in (0, len(programme.properties)) and len(names) != 1
        who = "All" if is_of_all else shortened(", ".join(names), 60)
        needed = max(len(text) / _LETTERS_IN_A_LINE, len(who) / 18) + 1.2
        if notes and lines + needed > _LINES_OF_NOTES:
            yield TablePage("Notes for the analyst", "", notes)
            notes, lines = [], 0.0
        notes.append((who, text))
        lines += needed
    if notes:
        yield TablePage("Notes for the analyst", "", notes)


def _grave(findings: Sequence[Finding]) -> list[Finding]:
    """Picks the problems and then the cautions. A refusal has a page of its own."""
    grave = [found for found in findings if found.level >= Level.CAUTION and found.code != "property_refused"]
    return sorted(grave, key=lambda found: -found.level)


def _text(found: Finding) -> str:
    return f"{shortened(with_parameter_names(found.text), 700)} ({found.code})"
