"""What stands on a page of tables. Every string is plain text. `ui/desktop/programme` sets it out."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from ..answer.page import Page

ROW, HEADING, HEAD_LINE = 4.4, 10.0, 3.4
"""The millimetres that a row, a table's heading and a line of its columns' heads need."""
_LETTERS_ACROSS, _LETTERS_IN_A_HEAD = 80, 13
CHART_AXIS = 6.0
"""A chart has so many millimetres below its last row, for its scale."""


@dataclass(frozen=True)
class Entry:
    """A cell of a table. `fill` is its colour, if it has one."""

    text: str = ""
    bold: bool = False
    fill: str = ""


@dataclass(frozen=True, eq=False)
class Block:
    """A table whose first column names its rows. With `is_matrix`, the heads of the others may take several lines.

    `chart(width, height)` takes millimetres, and gives a PNG with a band for each row. It fills the column at
    `chart_column`.
    """

    heading: str
    columns: Sequence[str]
    rows: Sequence[Sequence[Entry]]
    is_matrix: bool = False
    chart: Callable[[float, float], bytes] | None = None
    chart_column: int = -1

    @property
    def height(self) -> float:
        """The millimetres that it needs."""
        letters = min(_LETTERS_ACROSS // len(self.columns), _LETTERS_IN_A_HEAD)
        lines = max(sum(-(-len(line) // letters) for line in head.split("\n")) for head in self.columns)
        return HEADING + HEAD_LINE * lines + ROW * len(self.rows) + CHART_AXIS * bool(self.chart)


@dataclass(frozen=True, eq=False)
class Plot:
    """`draw(width, height)` takes millimetres, and gives a PNG. Its height is from `least` to `most`."""

    heading: str
    draw: Callable[[float, float], bytes]
    least: float
    most: float


@dataclass(frozen=True, eq=False)
class TablePage:
    """The page holds, from the top, questions with their answers, tables, a `plot` or the maps of `mapped`, and a note.

    With a `grade`, the last question is in its colour. The plot is drawn only where there is room for it.
    """

    title: str
    subtitle: str
    answers: Sequence[tuple[str, str]] = ()
    blocks: Sequence[Block] = ()
    note: str = ""
    grade: str = ""
    mapped: Page | None = None
    plot: Plot | None = None
