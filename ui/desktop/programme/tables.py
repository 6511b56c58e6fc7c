"""Sets out one table, with a label for each cell, so that its text can be searched and edited."""

from __future__ import annotations

from typing import Any

from qgis import core
from qgis.PyQt.QtCore import QRectF

from ...reports.programme.blocks import CHART_AXIS, Block
from ..layouts.maps import HEADING, add_picture
from ..layouts.summary import add_rule
from ..layouts.text import Type, add_label, place

_CELL, _SOFT = Type(8.5), "#525c66"
_PAD, _LEAST_FOR_CHART, _WIDEST_IN_A_MATRIX = 1.2, 42.0, 26.0  # Millimetres, like all lengths here.
_BAND = "#f4f6f7"


class TableLayout:
    """Measures a table for a page of this `width`. Its type is as large as fits."""

    def __init__(self, block: Block, width: float) -> None:
        self._block = block
        self._width = width
        room = width - _LEAST_FOR_CHART * bool(block.chart) - 2 * _PAD * len(block.columns)
        natural = self._natural_widths()
        factor = min(1.0, room / sum(natural))
        self._look = _CELL.scaled(factor)
        self._widths = [factor * each + 2 * _PAD for each in natural]
        spare = width - sum(self._widths)
        if block.chart:
            self._widths[block.chart_column] += spare
        else:
            share = spare / (len(natural) - 1)
            self._widths[1:] = [max(each, min(each + share, _WIDEST_IN_A_MATRIX)) for each in self._widths[1:]]

    def _natural_widths(self) -> list[float]:
        """Gives each column the width of its widest cell. A head may take several lines, but keeps its words whole."""
        block = self._block
        widths = []
        for head, cells in zip(block.columns, zip(*block.rows)):
            texts = {(cell.text, cell.bold) for cell in cells}
            words = [word[:14] for word in head.split()] if block.is_matrix else [head]
            texts |= {(word, False) for word in words}
            widths.append(max(Type(_CELL.size, bold).width(text) for text, bold in texts) + 0.3)
        return widths

    @property
    def _head(self) -> Type:
        return Type(self._look.size, False, _SOFT)

    def _head_heights(self) -> list[float]:
        return [self._head.height(head, width - _PAD) for head, width in zip(self._block.columns, self._widths)]

    @property
    def overhead(self) -> float:
        """The height of all but the rows."""
        heading = HEADING.height(self._block.heading, self._width)
        return heading + max(self._head_heights()) + 6 + CHART_AXIS * bool(self._block.chart)

    def add(self, layout: Any, name: str, x: float, y: float, row_height: float) -> float:
        """Adds the table with its corner at x and y, and returns the y at which it ends."""
        block = self._block
        lefts = [x + sum(self._widths[:column]) for column in range(len(self._widths))]
        y = add_label(layout, f"{name} heading", block.heading, HEADING, x, y, self._width) + 1
        heights = self._head_heights()
        y += max(heights)
        for column, head in enumerate(block.columns):
            if head:
                at = (lefts[column] + _PAD * (not column), y - heights[column], self._widths[column] - _PAD)
                add_label(layout, f"{name} head {column + 1}", head, self._head, *at, right=column > 0)
        top = y + 1
        for row in range(len(block.rows)):
            self._add_row(layout, name, row, lefts, top + row * row_height, row_height)
        add_rule(layout, f"{name} rule", top - 0.2, sum(self._widths), x)
        height = row_height * len(block.rows)
        if block.chart:
            height += CHART_AXIS
            frame = QRectF(lefts[block.chart_column] + _PAD, top, self._widths[block.chart_column] - 2 * _PAD, height)
            add_picture(layout, f"{name} chart", block.chart(frame.width(), frame.height()), frame)
        return top + height + 4

    def _add_row(self, layout: Any, name: str, row: int, lefts: list[float], y: float, height: float) -> None:
        if row % 2:
            _add_fill(layout, f"{name} band {row + 1}", _BAND, QRectF(lefts[0], y, sum(self._widths), height))
        for column, (cell, left, width) in enumerate(zip(self._block.rows[row], lefts, self._widths)):
            key = f"{name} row {row + 1} column {column + 1}"
            if cell.fill:
                _add_fill(layout, f"{key} fill", cell.fill, QRectF(left + 0.2, y + 0.2, width - 0.4, height - 0.4))
            if cell.text:
                look = Type(self._look.size, cell.bold)
                down = (height - look.height("0", width)) / 2 + 0.15
                at = (left + _PAD * (not column), y + down, width - _PAD)
                add_label(layout, key, cell.text, look, *at, right=column > 0)


def _add_fill(layout: Any, name: str, colour: str, box: QRectF) -> None:
    shape = core.QgsLayoutItemShape(layout)
    shape.setSymbol(core.QgsFillSymbol.createSimple({"color": colour, "outline_style": "no"}))
    place(layout, shape, name, box)
