"""Sets out the page from top to bottom. The words get the room that they need, and the maps the rest."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, Union

from qgis import core
from qgis.PyQt.QtCore import QPointF, QRectF, QSizeF
from qgis.PyQt.QtGui import QPolygonF

from ...reports.answer.page import Page
from ...reports.colours import GREY
from ..results import GRADE_COLOURS
from .layers import draw_map
from .maps import HEADING, add_maps, add_picture
from .sheet import Sheet
from .text import Type, add_label

AnyPage = Union[Page, Callable[[Any, QRectF], None]]
"""The usual page, or a function that adds its own items to the layout, inside a box on what seems the first page."""
PAPERS = ("A4", "Letter")
MARGIN = 14.0
_SOFT = "#525c66"
_TITLE, _SUBTITLE, _QUESTION, _ANSWER = Type(18, True), Type(9.5, False, _SOFT), Type(10, True), Type(10)
_TRUST, _TABLE, _METHOD = Type(9), Type(8), Type(7, False, _SOFT)
_QUESTIONS, _LEAST_FOR_MAPS, _TALLEST_TITLE = 35.0, 85.0, 17.0  # Millimetres, like all lengths here.
_LOWEST_PLOT, _TALLEST_PLOT = 48.0, 80.0


def summary_layout(project: Any, pages: Sequence[AnyPage], sheet: Sheet) -> Any:
    """Builds a layout of these pages, on the main thread only. The maps' layers join the project, outside its tree."""
    layout = core.QgsPrintLayout(project)
    layout.undoStack().blockCommands(True)
    placed: set[str] = set()
    for page in pages:
        paper = core.QgsLayoutItemPage(layout)
        paper.setPageSize(PAPERS[sheet.paper], core.QgsLayoutItemPage.Orientation.Portrait)
        layout.pageCollection().addPage(paper)
        size = layout.convertToLayoutUnits(paper.pageSize())
        if isinstance(page, Page):
            _set_out(layout, page, sheet, size)
        else:
            page(layout, QRectF(QPointF(), size).adjusted(MARGIN, MARGIN, -MARGIN, -MARGIN))
        for item in layout.items():
            if isinstance(item, core.QgsLayoutItem) and item.uuid() not in placed:
                placed.add(item.uuid())
                if paper.pos().y() and item.uuid() != paper.uuid():
                    item.attemptMoveBy(0, paper.pos().y())
    layout.undoStack().blockCommands(False)
    return layout


def _set_out(layout: Any, page: Page, sheet: Sheet, size: QSizeF) -> None:
    """Sets out a page as if it were the first."""
    width = size.width() - 2 * MARGIN
    end = size.height() - MARGIN
    end -= _METHOD.height(page.method, width)
    add_label(layout, "method", page.method, _METHOD, MARGIN, end, width)
    add_rule(layout, "lower rule", end - 1.5, width)
    bottom = end - 3
    end = bottom - _history_height(page, width) - 2
    top = add_title(layout, page.title, page.subtitle, width)
    factor = next(
        (f for f in (1, 0.9, 0.8, 0.7) if end - top - _answers_height(page, f, width) >= _LEAST_FOR_MAPS), 0.6
    )
    top = _add_answers(layout, page, factor, top, width)
    if page.maps:
        drawings = [draw_map(page, shown, sheet) for shown in page.maps]
        layout.project().addMapLayers([drawing.layer for drawing in drawings], False)
        top = add_maps(layout, page, drawings, sheet, QRectF(MARGIN, top, width, end - top))
        top += 2 + min(4.0, end - top)
    if page.table:
        _add_history(layout, page, QRectF(MARGIN, top, width, bottom - top))


def add_title(layout: Any, title: str, subtitle: str, width: float) -> float:
    """Heads a page, and returns the y at which its content can start."""
    sizes = [_TITLE.scaled(factor) for factor in (1, 0.85, 0.72, 0.6, 0.5)]
    look = next((size for size in sizes if size.height(title, width) <= _TALLEST_TITLE), sizes[-1])
    y = add_label(layout, "title", title, look, MARGIN, MARGIN, width)
    y = add_label(layout, "subtitle", subtitle, _SUBTITLE, MARGIN, y + 0.3, width)
    add_rule(layout, "upper rule", y + 1.5, width)
    return y + 4


def _rows(page: Page, factor: float) -> list[tuple[str, str, Type, str, Type]]:
    """Lists each answer's item name, question and its type, and sentence and its type, scaled by `factor`."""
    question = _QUESTION.scaled(factor)
    graded = Type(_QUESTION.size * factor, True, GRADE_COLOURS[page.grade])
    return [
        *(
            (f"answer {number}", asked, question, sentence, _ANSWER.scaled(factor))
            for number, (asked, sentence) in enumerate(page.answers, 1)
        ),
        ("trust", f"Can it be trusted?\nGrade: {page.grade}", graded, page.trust, _TRUST.scaled(factor)),
    ]


def _answers_height(page: Page, factor: float, width: float) -> float:
    return 4 + sum(
        max(bold.height(asked, _QUESTIONS + 2), plain.height(sentence, width - _QUESTIONS - 4)) + 2
        for _, asked, bold, sentence, plain in _rows(page, factor)
    )


def _add_answers(layout: Any, page: Page, factor: float, y: float, width: float) -> float:
    for name, asked, bold, sentence, plain in _rows(page, factor):
        y = 2 + max(
            add_label(layout, f"{name} question", asked, bold, MARGIN, y, _QUESTIONS + 2),
            add_label(layout, name, sentence, plain, MARGIN + _QUESTIONS + 4, y, width - _QUESTIONS - 4),
        )
    add_rule(layout, "middle rule", y + 0.5, width)
    return y + 3


def _history_height(page: Page, width: float) -> float:
    """Measures the least height that the time plot and its table need."""
    if not page.table:
        return 0.0
    table = _TABLE.height("\n" * (len(page.table) - 1), width) + 2
    return HEADING.height(page.history_heading, width) + 1 + max(table, _LOWEST_PLOT if page.plot else 0)


def _add_history(layout: Any, page: Page, box: QRectF) -> None:
    """Adds the time plot, with the table beside it."""
    columns = ["\n".join(cells) for cells in zip(*page.table)]
    natural = sum(map(_TABLE.width, columns))
    gaps = 4.0 * (len(columns) - 1)
    room = min(natural + 1.5 * gaps, box.width() * (0.53 if page.plot else 1))
    look = _TABLE.scaled(min(1.0, (room - gaps) / natural))
    widths = [look.width(column) + 0.5 for column in columns]
    top = add_label(layout, "history heading", page.history_heading, HEADING, box.x(), box.y(), box.width()) + 1
    if page.plot:
        frame = QRectF(box.x(), top, box.width() - room - 4, min(box.bottom() - top, _TALLEST_PLOT))
        add_picture(layout, "time plot", page.plot(frame.width(), frame.height()), frame)
    corner = QPointF(box.right() - room if page.plot else box.x(), top)
    _add_table(layout, page.table, look, widths, (room - sum(widths)) / (len(columns) - 1), corner)


def _add_table(
    layout: Any, rows: Sequence[Sequence[str]], look: Type, widths: Sequence[float], gap: float, corner: QPointF
) -> None:
    x = corner.x()
    head = Type(look.size, False, _SOFT)
    y = corner.y() + max(head.height(name, width) for name, width in zip(rows[0], widths))
    for index, ((name, *cells), width) in enumerate(zip(zip(*rows), widths)):
        add_label(layout, f"column {index + 1} heading", name, head, x, corner.y(), width, right=index > 0)
        add_label(layout, f"column {index + 1}", "\n".join(cells), look, x, y + 1.2, width, right=index > 0)
        x += width + gap
    add_rule(layout, "table rule", y + 0.5, x - gap - corner.x(), corner.x())


def add_rule(layout: Any, name: str, y: float, width: float, x: float = MARGIN) -> None:
    line = core.QgsLayoutItemPolyline(QPolygonF([QPointF(x, y), QPointF(x + width, y)]), layout)
    line.setSymbol(core.QgsLineSymbol.createSimple({"color": GREY, "width": "0.2"}))
    line.setId(name)
    layout.addLayoutItem(line)
