"""A programme's tables of zones against properties, and the map that shows where each zone lies."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence

from shapely.geometry import MultiPolygon
from shapely.geometry.base import BaseGeometry

from ....engine.core.wording import MISSING, counted, number, percent
from ....engine.prediction.answer.history import History, SurveyChange
from ....engine.prediction.estimate import Verdict
from ....engine.space.grid import Bounds
from ....engine.space.polygons import polygon_parts
from ..answer.answer import Zones
from ..answer.classes import MapClass
from ..answer.page import Page, PageMap
from ..names.estimates import signed
from ..names.rates import signed_percent
from ..names.values import shortened
from .blocks import Block, Entry, TablePage
from .overview import BEYOND
from .results import ProgrammeAnswer, Property
from .sentences import adjustment, zone_sentences

MOST_ZONES = 120
_MOST_COLUMNS, _MOST_ROWS = 8, 40
_ROOM, _FOR_ANSWERS, _FOR_THE_MAP = 212.0, 22.0, 75.0  # Millimetres, on the shorter paper.
_ROSE, _FELL, _SOME = "#f6c7ae", "#bcdcf0", "#fdf3da"
_MARKS = {Verdict.ROSE: ("▲ ", _ROSE), Verdict.FELL: ("▼ ", _FELL)}
_SLIGHT, _MUCH = 0.01, 0.25

Cells = Callable[[Property], list[Entry]]


def zone_pages(programme: ProgrammeAnswer) -> list[TablePage]:
    """Fills pages with the tables. The map goes on the first if that has room, and else on a page before them."""
    zones = programme.first.zones
    if zones is None:
        return []
    blocks = list(_blocks(programme, zones))
    pages: list[list[Block]] = [[]]
    room = _ROOM - _FOR_ANSWERS - _FOR_THE_MAP
    for block in blocks:
        if block.height > room:
            pages.append([])
            room = _ROOM
        pages[-1].append(block)
        room -= block.height
    subtitle = " · ".join(filter(None, [counted(len(zones.names), "zone"), programme.period]))
    note = _note(programme, len(zones.names))
    first = TablePage("By zone", subtitle, zone_sentences(programme), pages[0], note, mapped=_map(programme, zones))
    return [first, *(TablePage("By zone", subtitle, blocks=own, note=note) for own in pages[1:])]


def _note(programme: ProgrammeAnswer, count: int) -> str:
    parts = ["▲ rose clearly, ▼ fell clearly; any other change is not clear."] * bool(programme.compared)
    parts.append(f"{MISSING} can't be judged, as where a survey left out much of the zone.")
    if any(each.answer.pair.limit is not None for each in programme.properties):
        parts.append("A shaded mean is beyond its limit.")
    parts += [f"These are the first {MOST_ZONES} of {count:,} zones."] * (count > MOST_ZONES)
    parts.append("The tables that come with this document have every survey, and all the intervals.")
    return " ".join([*parts, adjustment(programme)])


def _blocks(programme: ProgrammeAnswer, zones: Zones) -> Iterator[Block]:
    limited = [each for each in programme.properties if each.answer.pair.limit is not None]
    later = {each.answer.during(each.answer.pair.later) for each in programme.properties}
    when = later.pop() if len(later) == 1 else " in the later survey"
    period = f", {programme.period}" if programme.period else ""

    def with_its_unit(each: Property) -> str:
        return _head(each) + f"\n({shortened(each.answer.unit, 12)})" * bool(each.answer.unit)

    def for_change(each: Property) -> str:
        return _head(each) if _has_percent(each) else with_its_unit(each)

    yield from _matrix(f"Change in the mean{period}", zones, programme.compared, for_change, _changes)
    yield from _matrix(f"The mean{when}", zones, programme.properties, with_its_unit, _means)
    yield from _matrix(f"Share of the zone beyond the limit{when}", zones, limited, _head, _shares)


def _head(each: Property) -> str:
    return shortened(each.name, 20)


def _matrix(
    heading: str, zones: Zones, properties: Sequence[Property], head: Callable[[Property], str], cells: Cells
) -> Iterator[Block]:
    """Makes a table of zones against properties, in as many even blocks as it takes to fit a page."""
    names = [Entry(_zone_label(number, name)) for number, name in enumerate(zones.names[:MOST_ZONES], 1)]
    for across in _even_parts(len(properties), _MOST_COLUMNS):
        rows = list(zip(names, *map(cells, properties[across])))
        for down in _even_parts(len(rows), _MOST_ROWS):
            yield Block(heading, ["Zone", *map(head, properties[across])], rows[down], is_matrix=True)


def _zone_label(number: int, name: str) -> str:
    return name if name == str(number) else f"{number}  {shortened(name, 22)}"


def _even_parts(count: int, most: int) -> list[slice]:
    parts = -(-count // most)
    return [slice(count * part // parts, count * (part + 1) // parts) for part in range(parts)]


def _has_percent(each: Property) -> bool:
    """Tells whether most zones' changes can be given in per cent, which takes a baseline clearly above zero."""
    known = [change for change in each.zone_changes() if change and change.mean.known]
    return 2 * sum(change.percent.known for change in known) >= len(known)


def _changes(each: Property) -> list[Entry]:
    in_percent = _has_percent(each)

    def cell(change: SurveyChange | None) -> Entry:
        if change is None or change.mean.verdict == Verdict.UNJUDGED:
            return Entry(MISSING)
        mark, fill = _MARKS.get(change.mean.verdict, ("", ""))
        size = signed(change.mean.value)
        if in_percent and change.percent.known:
            size = f"{signed_percent(change.percent.value)}\u00a0%"
        elif in_percent:
            size += f"\u00a0{shortened(each.answer.unit, 8) or 'units'}"
        return Entry(mark + size, bool(mark), fill)

    return list(map(cell, each.zone_changes()))


def _means(each: Property) -> list[Entry]:
    def cell(zone: History | None) -> Entry:
        mean = zone and zone.surveys[each.answer.pair.later].mean
        if not (mean and mean.known):
            return Entry(MISSING)
        return Entry(number(mean.value), each.is_beyond(mean.value), BEYOND * each.is_beyond(mean.value))

    return list(map(cell, each.zones))


def _shares(each: Property) -> list[Entry]:
    def cell(zone: History | None) -> Entry:
        share = zone and zone.surveys[each.answer.pair.later].share
        if not (share and share.known):
            return Entry(MISSING)
        fill = BEYOND if share.value >= _MUCH else _SOME * (share.value >= _SLIGHT)
        return Entry(percent(share.value), share.value >= _MUCH, fill)

    return list(map(cell, each.zones))


def _map(programme: ProgrammeAnswer, zones: Zones) -> Page:
    """Numbers the zones as the tables do, and colours each by whether anything rose or fell in it."""
    looks = {
        "Something rose": _ROSE,
        "Some rose, some fell": "#d9cbe8",
        "Something fell": _FELL,
        "No clear change": "#f1f3f4",
        "Can't be judged": "#c9cdd2",
    }
    verdicts = [set(found) for found in zip(*(each.zone_verdicts() for each in programme.compared))]
    kinds = list(map(_kind, verdicts))
    classes = [
        MapClass(label, MultiPolygon([part for shape in shapes for part in polygon_parts(shape)]), colour=colour)
        for label, colour in looks.items()
        if (shapes := [shape for shape, kind in zip(zones.shapes, kinds) if kind == label])
    ]
    drawn = numbered(zones)
    bounds = Bounds(*MultiPolygon([shape.envelope for _, shape in drawn]).bounds)
    shown = PageMap("zones", "The zones, numbered as in the tables", classes)
    crs = programme.first.model.provenance.crs
    return Page("", "", (), "good", "", [shown], None, bounds, crs, drawn, "", None, (), "")


def numbered(zones: Zones) -> list[tuple[str, BaseGeometry]]:
    """Labels the zones for a map with their numbers in the tables, which have room where names would not."""
    return [(str(number), shape) for number, shape in enumerate(zones.shapes, 1) if shape.area]


def _kind(verdicts: set[Verdict]) -> str:
    if {Verdict.ROSE, Verdict.FELL} <= verdicts:
        return "Some rose, some fell"
    if Verdict.ROSE in verdicts or Verdict.FELL in verdicts:
        return "Something rose" if Verdict.ROSE in verdicts else "Something fell"
    return "No clear change" if Verdict.UNCLEAR in verdicts else "Can't be judged"
