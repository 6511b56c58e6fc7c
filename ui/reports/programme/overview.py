"""The table of a programme's first page: a row for each property, with its change in a chart."""

from __future__ import annotations

from collections.abc import Callable, Mapping

from ....engine.core.wording import MISSING, number, percent, with_unit
from ....engine.prediction.answer.history import SurveyStatus
from ....engine.prediction.estimate import Verdict
from ..answer.answer import ground_name
from ..names.estimates import ends, signed
from ..names.rates import signed_percent
from ..names.values import exactly_in_unit, shortened
from .blocks import Block, Entry
from .chart import change_chart
from .results import ProgrammeAnswer, Property
from .sentences import relative_change

ON_THE_FIRST_PAGE, ON_A_FURTHER_PAGE = 32, 44
BEYOND = "#fbe6b8"
_ORDER = (Verdict.ROSE, Verdict.FELL, Verdict.UNCLEAR, Verdict.UNJUDGED)

Column = tuple[str, Callable[[Property], Entry]]


def overview_pages(programme: ProgrammeAnswer) -> int:
    """Counts the pages that the table needs."""
    return len(_starts(len(programme.properties)))


def _starts(count: int) -> list[int]:
    return [0, *range(ON_THE_FIRST_PAGE, count, ON_A_FURTHER_PAGE)]


def overview(programme: ProgrammeAnswer, pages: Mapping[str, int]) -> list[Block]:
    """Makes the table, cut into a block for each page. `pages` has the number of each property's own."""
    ordered = sorted(programme.properties, key=lambda each: (_ORDER.index(each.verdict), -abs(relative_change(each))))
    has_chart = any(relative_change(each) for each in ordered)
    before = _columns(programme)
    after = [*_limit_columns(programme), ("Page", lambda each: Entry(str(pages[each.name])))]
    columns = [*before, *[("", lambda each: Entry())] * has_chart, *after]
    whole = ground_name(programme.first.scope.origin)
    heading = f"The mean over {whole}" + f", and its change with {programme.first.level} intervals" * has_chart
    starts = _starts(len(ordered))
    blocks = []
    for start, end in zip(starts, [*starts[1:], None]):
        shown = ordered[start:end]
        chart = change_chart([each.change for each in shown], [each.change for each in ordered]) if has_chart else None
        rows = [[cell(each) for _, cell in columns] for each in shown]
        blocks.append(Block(heading, [head for head, _ in columns], rows, chart=chart, chart_column=len(before)))
    return blocks


def overview_key(programme: ProgrammeAnswer) -> str:
    """Says how to read the table."""
    properties = programme.properties
    parts = ["A change in bold is clear. On the chart a halving is as long as a doubling."] * bool(programme.compared)
    if any(each.answer.pair.limit is not None for each in properties):
        parts.append("“Beyond it” is the share of the ground where a sample would be. A shaded mean is beyond it too.")
    if any(each.answer.scope.left_out is not None for each in properties):
        parts.append("* For only a part of the area, since a survey left out the rest.")
    return " ".join(parts)


def _columns(programme: ProgrammeAnswer) -> list[Column]:
    later = {each.answer.label(each.answer.pair.later) for each in programme.properties}
    columns: list[Column] = [("Property", _name)]
    if not programme.compared:
        interval = f"{programme.first.level} interval"
        return [*columns, ("Mean", _status), (interval, _interval)]
    heads = ["Earlier", "Later"]
    if programme.period and len(later) == 1:
        example = programme.compared[0]
        heads = [shortened(example.answer.label(survey), 10) for survey in example.surveys]
    else:
        columns.append(("Surveys", _surveys))
    columns += [(heads[0], lambda each: _mean(each, each.baseline)), (heads[1], _status)]
    return [*columns, ("Change", _change), ("In per cent", _percent)]


def _limit_columns(programme: ProgrammeAnswer) -> list[Column]:
    if all(each.answer.pair.limit is None for each in programme.properties):
        return []
    return [("Limit", _limit), ("Beyond it", _share)]


def _name(each: Property) -> Entry:
    is_part = each.answer.scope.left_out is not None
    return Entry(with_unit(shortened(each.name, 24), shortened(each.answer.unit, 12)) + " *" * is_part)


def _surveys(each: Property) -> Entry:
    return Entry("–".join(shortened(each.answer.label(survey), 10) for survey in each.surveys))


def _mean(each: Property, status: SurveyStatus | None) -> Entry:
    if status is None or not status.mean.known:
        return Entry(MISSING)
    return Entry(number(status.mean.value), fill=BEYOND * each.is_beyond(status.mean.value))


def _status(each: Property) -> Entry:
    return _mean(each, each.status)


def _interval(each: Property) -> Entry:
    return Entry(ends(each.status.mean) if each.status.mean.known else MISSING)


def _change(each: Property) -> Entry:
    if each.change is None or each.verdict == Verdict.UNJUDGED:
        return Entry(MISSING)
    return Entry(signed(each.change.mean.value), bold=each.verdict != Verdict.UNCLEAR)


def _percent(each: Property) -> Entry:
    if each.change is None or not each.change.percent.known:
        return Entry(MISSING)
    change = each.change.percent
    return Entry(f"{signed_percent(change.value)} ({ends(change, signed_percent)})", each.verdict != Verdict.UNCLEAR)


def _limit(each: Property) -> Entry:
    pair = each.answer.pair
    return Entry("" if pair.limit is None else "min. " * pair.below + exactly_in_unit(pair.limit, ""))


def _share(each: Property) -> Entry:
    share = each.status.share
    return Entry("" if share is None else percent(share.value).replace("under ", "<").replace("over ", ">"))
