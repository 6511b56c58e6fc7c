"""Adjusts a programme's verdicts for the number of tests, and writes its tables and its document."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...engine.core.findings import Finding
from ...engine.core.wording import about
from ...engine.prediction.answer.history import Histories, History
from ...engine.prediction.pair import Pair
from ...engine.programme.verdicts import AdjustedMeans, adjusted
from ...engine.validation.theta import Theta
from ...gis.samples.labels import label_text
from ...ui.desktop.layouts.sheet import Sheet
from ...ui.desktop.layouts.summary import AnyPage
from ...ui.desktop.programme.pages import TablePageLayout
from ...ui.reports.answer.answer import Answer
from ...ui.reports.programme.blocks import TablePage
from ...ui.reports.programme.document import programme_pages
from ...ui.reports.programme.results import ProgrammeAnswer, Property, Refused
from ...ui.reports.programme.sentences import programme_sentences
from ..running.run import Run
from .fit import sparing_the_rest
from .layers import write_table
from .page import write_page
from .zones import ZoneLayer, change_columns, survey_columns


@dataclass(frozen=True, eq=False)
class Finished:
    """One property's results, before its verdicts are adjusted.

    The tables take the `area` and the `zones`, which are on the scale of the `pair`. The document takes the `answer`
    and the `shown_zones`, which are in the data's units.
    """

    field: str
    answer: Answer
    pair: Pair
    area: History
    zones: Histories | None
    shown_zones: Histories | None
    findings: tuple[Finding, ...]
    check: Theta | None


def write_programme(run: Run, entries: Sequence[Finished | tuple[str, str]], zones: ZoneLayer | None) -> dict[str, Any]:
    """Writes TABLE, CHANGES and SUMMARY. A refused property comes as its field and the reason."""
    finished = [each for each in entries if isinstance(each, Finished)]
    _write_tables(run, finished, zones)
    programme = _answer(run, entries, finished)
    for each in finished:
        run.log.record(*(replace(found, headline=about(each.field, found.headline)) for found in each.findings))
    run.group = run.text("TITLE").strip() or run.group
    run.outcome.answers = list(programme_sentences(programme))
    answer = "\n".join(map(" ".join, run.outcome.answers))
    run.feedback.pushInfo(answer)
    with sparing_the_rest(run, "document", "SUMMARY"):
        pages = programme_pages(programme, run.text("TITLE"))
        sheet = Sheet(in_feet=programme.first.area_units.in_feet)
        drawn: list[AnyPage] = [TablePageLayout(page, sheet) if isinstance(page, TablePage) else page for page in pages]
        write_page(run, "SUMMARY", drawn, pages[0].title)
    return {"ANSWER": answer, "REFUSED": ";".join(each[0] for each in entries if not isinstance(each, Finished))}


def _adjusted(
    finished: Sequence[Finished], histories: Sequence[tuple[History, Histories | None]]
) -> tuple[list[list[History | None]], int]:
    """Adjusts each property's histories, which come back with the area's first and then the zones'."""
    listed = [[area, *(zones.zones if zones else ())] for area, zones in histories]
    return adjusted([each.answer.model for each in finished], listed, finished[0].pair.confidence)


def _write_tables(run: Run, finished: Sequence[Finished], zones: ZoneLayer | None) -> None:
    names: list[Any] = [None]
    if zones:  # An empty zone is the whole area, so one without a name gets its number.
        names += [name if label_text(name) else number for number, name in enumerate(zones.names, 1)]
    means = []
    changes = []
    for each, histories in zip(finished, _adjusted(finished, [(each.area, each.zones) for each in finished])[0]):
        model = each.answer.model
        points = [None, *(each.zones.means.points.tolist() if each.zones else ())]
        means.append(_with_property(each.field, survey_columns(histories, names, model, points)))
        changes.append(_with_property(each.field, change_columns(histories, names, model, each.pair)))
    for output, title, parts in (("TABLE", "Means", means), ("CHANGES", "Changes", changes)):
        columns = {name: [cell for part in parts for cell in part[name]] for name in parts[0]}
        write_table(run, output, {**columns, "zone": np.array(columns["zone"], dtype=object)})
        run.present(output, f"{title} by property and zone")


def _with_property(field: str, columns: dict[str, Any]) -> dict[str, Any]:
    return {"property": [field] * len(columns["zone"]), **columns}


def _answer(run: Run, entries: Sequence[Finished | tuple[str, str]], finished: Sequence[Finished]) -> ProgrammeAnswer:
    """Gathers what the document shows. A property goes by the name of its values, unless another has that too."""
    histories, tests = _adjusted(finished, [(each.answer.history, each.shown_zones) for each in finished])
    names = Counter(each.answer.model.provenance.value_name for each in finished)
    properties = {}
    for each, (area, *zones) in zip(finished, histories):
        answer = replace(each.answer, history=area or each.answer.history)
        if answer.zones and not answer.centred:
            means = AdjustedMeans.of(answer.zones.means, zones)
            answer = replace(answer, zones=replace(answer.zones, means=means))
        name = answer.model.provenance.value_name
        name = name if names[name] == 1 else each.field
        properties[each.field] = Property(name, answer, zones, each.findings, each.check)
    shown = [properties[each.field] if isinstance(each, Finished) else Refused(*each) for each in entries]
    return ProgrammeAnswer(shown, tests, tuple(run.log.findings))
