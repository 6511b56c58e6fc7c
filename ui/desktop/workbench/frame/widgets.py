"""The tabs are built from these parts."""

from __future__ import annotations

import html
from collections.abc import Callable, Iterable
from typing import Any

from qgis.PyQt.QtCore import QEvent, QObject, QSize, Qt
from qgis.PyQt.QtGui import QImage, QPixmap
from qgis.PyQt.QtWidgets import (
    QComboBox,
    QFormLayout,
    QGridLayout,
    QHBoxLayout,
    QLabel,
    QPushButton,
    QSizePolicy,
    QTextBrowser,
    QToolButton,
    QVBoxLayout,
    QWidget,
)

from .....engine.core.arrays import Array
from .....engine.core.findings import Level, Statement
from ....reports.names.values import with_parameter_names
from ...dialogs.labels import parameter_labels
from .colours import Ramp, Theme
from .words import plain_label, plain_tip, tr

WIDE = 52
"""The width, in lines of text, from which a tab has its plots beside its controls."""


def image(colours: Array) -> QImage:
    """Copies RGBA bytes (rows, columns, 4) into an image."""
    rows, columns = colours.shape[:2]
    return QImage(colours.astype("uint8").tobytes(), columns, rows, 4 * columns, QImage.Format.Format_RGBA8888).copy()


def button(text: str, tip: str, clicked: Callable[[], None]) -> QPushButton:
    made = QPushButton(text)
    made.setToolTip(plain_tip(tip))
    made.setMinimumWidth(made.fontMetrics().horizontalAdvance(text) + 16)
    made.clicked.connect(lambda: clicked())
    return made


def row(*widgets: QWidget) -> QWidget:
    return _holding(QHBoxLayout(), widgets)


def column(*widgets: QWidget) -> QWidget:
    return _holding(QVBoxLayout(), widgets)


def _holding(layout: Any, widgets: Iterable[QWidget]) -> QWidget:
    holder = QWidget()
    holder.setLayout(layout)
    layout.setContentsMargins(0, 0, 0, 0)
    layout.setSpacing(4)
    for widget in widgets:
        layout.addWidget(widget)
    return holder


class _WheelNeedsFocus(QObject):
    def eventFilter(self, watched: Any, event: Any) -> bool:
        if event.type() == QEvent.Type.Wheel and not watched.hasFocus():
            event.ignore()
            return True
        return False


def control(widget: Any, name: str, tip: str = "") -> Any:
    """Names a widget for a screen reader. It then never widens the dock, and ignores a wheel that scrolls past it."""
    widget.setAccessibleName(name)
    widget.setToolTip(plain_tip(tip))
    widget.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
    widget.installEventFilter(_WheelNeedsFocus(widget))
    if isinstance(widget, QComboBox):
        widget.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        widget.setMinimumContentsLength(5)
        widget.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Fixed)
    return widget


def choice(name: str, tip: str, items: Iterable[str] = ()) -> QComboBox:
    box = control(QComboBox(), name, tip)
    box.addItems(list(items))
    return box


class Form(QWidget):
    """Lays out controls, each after its name."""

    def __init__(self, *controls: QWidget) -> None:
        super().__init__()
        self._layout = QFormLayout(self)
        self._layout.setContentsMargins(0, 0, 0, 0)
        self._layout.setVerticalSpacing(4)
        self._layout.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)
        for each in controls:
            label = QLabel(each.accessibleName())
            label.setBuddy(each)
            label.setToolTip(each.toolTip())
            self._layout.addRow(label, each)

    def show_row(self, widget: QWidget, shown: bool) -> None:
        widget.setVisible(shown)
        self._layout.labelForField(widget).setVisible(shown)


def folded(title: str, content: QWidget) -> QWidget:
    """Hides the content behind a title. Unlike QGIS's collapsible box, it opens from the keyboard too."""
    toggle = QToolButton()
    toggle.setText(title)
    toggle.setCheckable(True)
    toggle.setAutoRaise(True)
    toggle.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
    toggle.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
    toggle.setIconSize(QSize(10, 10))

    def show(is_open: bool) -> None:
        toggle.setArrowType(Qt.ArrowType.DownArrow if is_open else Qt.ArrowType.RightArrow)
        content.setVisible(is_open)

    toggle.toggled.connect(show)
    holder = column(toggle, content)
    show(False)
    return holder


class Legend(QWidget):
    """Shows the key to a picture on the map, on one line: its title, lowest value, colours and highest value."""

    def __init__(self) -> None:
        super().__init__()
        self._title = plain_label()
        self._title.setWordWrap(False)
        self._low = QLabel()
        self._high = QLabel()
        self._colours = QLabel()
        self._colours.setScaledContents(True)
        self._colours.setFixedSize(5 * self.fontMetrics().height(), self.fontMetrics().height() - 4)
        layout = QHBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(self._title, 1)
        for label in (self._low, self._colours, self._high):
            layout.addWidget(label)
        self.setFixedHeight(self.fontMetrics().height() + 2)

    def show_ramp(self, ramp: Ramp | None) -> None:
        self._title.setText(ramp.title if ramp else "")
        self._low.setText(ramp.low if ramp else "")
        self._high.setText(ramp.high if ramp else "")
        self._colours.setPixmap(QPixmap.fromImage(image(ramp.colours[None])) if ramp else QPixmap())
        self.setToolTip(plain_tip(self._title.text()))


class Findings(QTextBrowser):
    """Lists findings, the gravest first."""

    def __init__(self, name: str) -> None:
        super().__init__()
        self.findings: list[Statement] = []
        self.setAccessibleName(name)
        self.setTabChangesFocus(True)
        self.setMinimumHeight(6 * self.fontMetrics().height())

    def sizeHint(self) -> QSize:
        return self.minimumSize()

    def show_findings(self, findings: Iterable[Statement], waiting: str = "") -> None:
        self.findings = sorted(dict.fromkeys(findings), key=lambda found: -found.level)
        self._waiting = waiting
        self._write()

    def changeEvent(self, event: Any) -> None:
        super().changeEvent(event)
        if event.type() == QEvent.Type.PaletteChange and hasattr(self, "_waiting"):
            self._write()

    def _write(self) -> None:
        theme = Theme.of(self)
        marks = {Level.PROBLEM: (tr("Problem:"), 1), Level.CAUTION: (tr("Caution:"), 1), Level.GOOD: (tr("Good:"), 2)}
        lines = [f"<p><i>{html.escape(self._waiting)}</i></p>"] if self._waiting else []
        for found in self.findings:
            word, ink = marks.get(min(found.level, Level.PROBLEM), (tr("Note:"), 0))
            headline, detail = (
                html.escape(with_parameter_names(part, parameter_labels())) for part in (found.headline, found.detail)
            )
            mark = f'<b style="color:{theme.colour(ink)}">{word}</b>'
            lines.append(f'<p style="margin:0 0 6px 0">{mark} <b>{headline}</b> {detail}</p>')
        self.setHtml("".join(lines))


class Arrangement(QGridLayout):
    """Puts `above`, `plots` and `below` in a column; or where the tab is wide, `plots` beside the other two."""

    def __init__(self, tab: QWidget, above: QWidget, plots: QWidget, below: QWidget) -> None:
        super().__init__(tab)
        self._parts = (above, plots, below)
        self.is_wide = False
        self.setContentsMargins(4, 4, 4, 4)
        self.setSpacing(6)
        self._arrange()

    def follow(self, tab: QWidget) -> bool:
        """Rearranges the parts for the tab's new size, and returns whether anything changed. Call it on a resize."""
        wide = tab.width() >= WIDE * tab.fontMetrics().height()
        if wide == self.is_wide:
            return False
        self.is_wide = wide
        self._arrange()
        return True

    def _arrange(self) -> None:
        above, plots, below = self._parts
        places = [(0, 0), (0, 1, 3, 1), (1, 0, 2, 1)] if self.is_wide else [(0, 0), (1, 0), (2, 0)]
        for widget, place in zip(self._parts, places):
            self.removeWidget(widget)
            self.addWidget(widget, *place)
        for widget in (above, below):
            widget.setMaximumWidth(24 * plots.fontMetrics().height() if self.is_wide else 16_777_215)
        self.setColumnMinimumWidth(0, 22 * plots.fontMetrics().height() * self.is_wide)
        self.setColumnStretch(1, int(self.is_wide))
        self.setRowStretch(1, 3)
        self.setRowStretch(2, 2)
