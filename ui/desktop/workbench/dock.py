"""The dock holds the tabs in the order of the work, and below them errors in words and the progress of long work."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Any

from qgis.core import QgsApplication
from qgis.PyQt import sip
from qgis.PyQt.QtCore import Qt, QTimer
from qgis.PyQt.QtWidgets import (
    QDockWidget,
    QFrame,
    QGridLayout,
    QLabel,
    QProgressBar,
    QPushButton,
    QScrollArea,
    QTabWidget,
    QVBoxLayout,
    QWidget,
)

from ..docks import show_as_tab
from .data.tab import DataTab
from .frame.runner import Runner
from .frame.state import Bench, Borrowed, State, Tab
from .frame.widgets import button
from .frame.words import plain_label, tr
from .history.tab import HistoryTab
from .model.tab import ModelTab
from .sites.tab import SitesTab

_WIDTH = 400
_TICK = 400  # ms: work that ends sooner shows no progress bar
_ACCEPTING = ("samples", "fit")  # The channels whose work takes the Data tab's ACCEPT.

TABS: list[type[Tab]] = [DataTab, ModelTab, HistoryTab, SitesTab]


class Workbench(QDockWidget):
    def __init__(self, iface: Any, borrowed: Borrowed) -> None:
        super().__init__(tr("Workbench"), iface.mainWindow())
        self.setObjectName("SoilMonitorWorkbench")
        self.bench = Bench(iface, borrowed, self)
        self.pages = QTabWidget()
        self.status = Status(self.bench.runner, self.bench.state)
        self.tabs = [kind(self.bench) for kind in TABS]
        self._is_shown = False
        for tab in self.tabs:
            page = QScrollArea()
            page.setWidgetResizable(True)
            page.setFrameShape(QFrame.Shape.NoFrame)
            page.setFocusPolicy(Qt.FocusPolicy.NoFocus)
            page.setWidget(tab)
            self.pages.addTab(page, tab.title)
        body = QWidget()
        layout = QVBoxLayout(body)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(2)
        layout.addWidget(self.pages, 1)
        layout.addWidget(self.status)
        self.setWidget(body)
        self.pages.currentChanged.connect(self._activate)
        self.visibilityChanged.connect(self._set_shown)
        self.bench.state.cleared.connect(self.status.clear)
        iface.addDockWidget(Qt.DockWidgetArea.RightDockWidgetArea, self)
        self._run = ""
        self._tab(ModelTab).preview.add_legend(self._tab(HistoryTab).legend)

    def _tab(self, kind: type[Tab]) -> Any:
        return self.tabs[TABS.index(kind)]

    def open(self) -> None:
        show_as_tab(self.bench.iface.mainWindow(), self, _WIDTH)
        self.pages.setFocus()

    def take_up(self, model: Path, settings: dict[str, Any]) -> None:
        """Goes on from a run, with its samples, its model, its area and its limit. Its map is already on the canvas."""
        self._run = str(model)
        for tab in self.tabs:
            tab.take_up(settings)
        self._tab(ModelTab).shelf.open(self._run)
        self.pages.setCurrentIndex(TABS.index(HistoryTab))

    @property
    def is_on_the_run(self) -> bool:
        """Tells whether the current model is still that of the last run that was taken up."""
        return self.bench.state.model is not None and self.bench.state.model.source == self._run

    def remove(self) -> None:
        self.visibilityChanged.disconnect(self._set_shown)
        self._set_shown(False)
        self.bench.close()
        self.bench.iface.removeDockWidget(self)
        sip.delete(self)  # Now: a list of layers that outlived its Python slots would crash QGIS at the next change.

    def _set_shown(self, shown: bool) -> None:
        self._is_shown = shown
        self._activate()

    def _activate(self) -> None:
        front: Tab | None = self.tabs[self.pages.currentIndex()] if self._is_shown and self.tabs else None
        for tab in self.tabs:
            if tab.is_active and tab is not front:
                tab.set_active(False)
        if front is not None and not front.is_active:
            front.set_active(True)
        self._tab(ModelTab).preview.set_shown(isinstance(front, (ModelTab, HistoryTab)))


class Status(QWidget):
    def __init__(self, runner: Runner, state: State) -> None:
        super().__init__()
        self._runner = runner
        self._errors: dict[str, tuple[str, str]] = {}  # By channel: the message, and the code that can be accepted.
        self._suspicion = ""
        tip = tr(
            "Goes on with these samples. Their findings, and every model fitted to them, say that you accepted it."
        )
        self._accept = button(tr("Accept"), tip, lambda: self._accept_suspicion(state))
        self._icon = QLabel()
        self.error = plain_label()
        self.bar = QProgressBar()
        self.cancel = QPushButton(tr("Cancel"))
        self._icon.setPixmap(QgsApplication.getThemeIcon("/mIconCritical.svg").pixmap(self.fontMetrics().height()))
        self.error.setObjectName("error")
        self.error.setAccessibleName(tr("Error"))
        layout = QGridLayout(self)
        layout.setContentsMargins(4, 0, 4, 2)
        layout.addWidget(self._icon, 0, 0, Qt.AlignmentFlag.AlignTop)
        layout.addWidget(self.error, 0, 1, 1, 2)
        layout.addWidget(self._accept, 1, 2)
        layout.addWidget(self.bar, 2, 0, 1, 2)
        layout.addWidget(self.cancel, 2, 2)
        layout.setColumnStretch(1, 1)
        for widget in (self.bar, self.cancel):  # A slider must not move under the hand as the bar appears.
            policy = widget.sizePolicy()
            policy.setRetainSizeWhenHidden(True)
            widget.setSizePolicy(policy)
        self._timer = QTimer(self)
        self._timer.setInterval(_TICK)
        self._timer.timeout.connect(self._show_progress)
        self.cancel.clicked.connect(runner.stop)
        runner.error.connect(self._set_error)
        runner.changed.connect(self._follow)
        self.clear()
        self._show_progress()

    def clear(self) -> None:
        self._errors.clear()
        self._set_error("", "")

    def _set_error(self, channel: str, message: str) -> None:
        self._errors.pop(channel, None)
        if message:
            self._errors[channel] = _with_suspicion(message) if channel in _ACCEPTING else (message, "")
        newest, self._suspicion = next(reversed(self._errors.values()), ("", ""))
        self.error.setText(newest)
        self._accept.setVisible(bool(self._suspicion))
        self.error.setVisible(bool(self._errors))
        self._icon.setVisible(bool(self._errors))

    def _accept_suspicion(self, state: State) -> None:
        code = self._suspicion
        self._set_error(next(reversed(self._errors)), "")
        state.suspicion_accepted.emit(code)

    def _follow(self) -> None:
        if not self._runner.requests:
            self._timer.stop()
            self._show_progress()
        elif not self._timer.isActive():
            self._timer.start()

    def _show_progress(self) -> None:
        requests = self._runner.requests
        self.bar.setVisible(bool(requests))
        self.cancel.setVisible(bool(requests))
        if requests:
            self.bar.setFormat(f"{requests[0].title}…")
            self.bar.setValue(round(100 * requests[0].fraction))


def _with_suspicion(message: str) -> tuple[str, str]:
    """Points a suspicion's refusal to the Accept button, and gives its code. Any other message has no code.

    Processing hands on only an error's text, so the code is read from the sentence that ends every such refusal.
    """
    ending = re.search(r"[^.]* add (\w+) to (ACCEPT|“[^”]+”)[^.]*\.", message)
    if ending is None:
        return message, ""
    remedy = tr("If you have checked this and the input is right, press Accept ({0}).").format(ending[1])
    return f"{message[: ending.start()]} {remedy}", ending[1]
