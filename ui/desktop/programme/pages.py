"""Sets out a page of tables from top to bottom. The rows close up, and then the words shrink, until all fits."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from qgis.PyQt.QtCore import QRectF

from ...reports.programme.blocks import ROW, TablePage
from ..layouts.layers import draw_map
from ..layouts.maps import HEADING, add_maps, add_picture
from ..layouts.sheet import Sheet
from ..layouts.summary import MARGIN, add_rule, add_title
from ..layouts.text import Type, add_label
from ..results import GRADE_COLOURS
from .tables import TableLayout

_QUESTION, _ANSWER, _NOTE = Type(10, True), Type(10), Type(7, False, "#525c66")
_QUESTIONS, _LEAST_FOR_A_MAP, _FOR_A_HEADING = 35.0, 70.0, 6.0  # Millimetres, like all lengths here.
_LOWEST_ROW, _TALLEST_ROW, _TALLEST_CHARTED = 3.9, 5.2, 6.5


@dataclass(frozen=True, eq=False)
class TablePageLayout:
    """Lets a `TablePage` stand among the pages of a layout."""

    page: TablePage
    sheet: Sheet

    def __call__(self, layout: Any, box: QRectF) -> None:
        """Sets out the page inside a box."""
        page = self.page
        width = box.width()
        end = box.bottom()
        if page.note:
            end -= _NOTE.height(page.note, width)
            add_label(layout, "note", page.note, _NOTE, MARGIN, end, width)
            add_rule(layout, "lower rule", end - 1.5, width)
            end -= 2
        top = add_title(layout, page.title, page.subtitle, width)
        tables = [TableLayout(block, width) for block in page.blocks]
        rows = sum(len(block.rows) for block in page.blocks)
        fixed = sum(table.overhead for table in tables) + _LEAST_FOR_A_MAP * bool(page.mapped)
        room = end - top - fixed - _LOWEST_ROW * rows
        factor = next((each for each in (1, 0.9, 0.8, 0.7) if self._answers_height(each, width) <= room), 0.6)
        top = self._add_answers(layout, factor, top, width)
        tallest = _TALLEST_CHARTED if any(block.chart for block in page.blocks) else _TALLEST_ROW
        row_height = min((end - top - fixed) / max(rows, 1), ROW if page.mapped else tallest)
        for number, table in enumerate(tables, 1):
            top = table.add(layout, f"table {number}", MARGIN, top, row_height)
        if page.plot and end - top - _FOR_A_HEADING >= page.plot.least:
            top = add_label(layout, "plot heading", page.plot.heading, HEADING, MARGIN, top, width) + 1
            frame = QRectF(MARGIN, top, width, min(end - top, page.plot.most))
            add_picture(layout, "plot", page.plot.draw(frame.width(), frame.height()), frame)
        if page.mapped:
            drawings = [draw_map(page.mapped, shown, self.sheet) for shown in page.mapped.maps]
            layout.project().addMapLayers([drawing.layer for drawing in drawings], False)
            add_maps(layout, page.mapped, drawings, self.sheet, QRectF(MARGIN, top, width, end - top))

    def _answers_height(self, factor: float, width: float) -> float:
        question = _QUESTION.scaled(factor)
        answer = _ANSWER.scaled(factor)
        return 3 + sum(
            max(question.height(asked, _QUESTIONS + 2), answer.height(sentence, width - _QUESTIONS - 4)) + 2
            for asked, sentence in self.page.answers
        )

    def _add_answers(self, layout: Any, factor: float, y: float, width: float) -> float:
        page = self.page
        for number, (asked, sentence) in enumerate(page.answers, 1):
            look = _QUESTION.scaled(factor)
            if page.grade and number == len(page.answers):
                look = Type(look.size, True, GRADE_COLOURS[page.grade])
            beside = (MARGIN + _QUESTIONS + 4, y, width - _QUESTIONS - 4)
            y = 2 + max(
                add_label(layout, f"answer {number} question", asked, look, MARGIN, y, _QUESTIONS + 2),
                add_label(layout, f"answer {number}", sentence, _ANSWER.scaled(factor), *beside),
            )
        if not page.answers or not (page.blocks or page.mapped):
            return y
        add_rule(layout, "middle rule", y + 0.5, width)
        return y + 3
