"""The panel shows a run's answer and grade beside the map, with its page, report and workbench one click away."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

from qgis import core
from qgis.PyQt import sip
from qgis.PyQt.QtCore import Qt, QTimer, QUrl
from qgis.PyQt.QtGui import QDesktopServices
from qgis.PyQt.QtWidgets import (
    QComboBox,
    QDockWidget,
    QHBoxLayout,
    QLabel,
    QPushButton,
    QTextBrowser,
    QVBoxLayout,
    QWidget,
)

from ..docks import show_as_tab
from ..results import RESULT
from ..signals import signals
from .outcome import Outcome
from .record import Record, document
from .text import outcome_html, survey_field, tr

_WIDTH = 400
_SETTLING = 100  # ms
_SAME_PLACE = 1e-7  # In the layer's own units, which may be degrees.


class AnswerPanel(QDockWidget):
    def __init__(self, iface: Any, record: Record) -> None:
        super().__init__(tr("Answer"), iface.mainWindow())
        self.setObjectName("SoilMonitorAnswer")
        self._iface = iface
        self._record = record
        self._shown: list[Outcome] = []
        self._dialog: tuple[Any, Outcome | None] = (None, None)  # One that has made way, with its run.
        self.runs = QComboBox()
        self.runs.setAccessibleName(tr("Run"))
        self.runs.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.text = QTextBrowser()
        self.text.setAccessibleName(tr("Answer"))
        self.text.setOpenLinks(False)
        self.page = _button(tr("Page"), tr("Opens the one page to print or hand on."), self._open_page)
        self.report = _button(tr("Report"), tr("Opens the full report."), partial(self._open, "REPORT"))
        tip = tr("Opens the workbench on this run's samples, model and area.")
        self.workbench = _button(tr("Workbench"), tip, signals().workbench_wanted.emit)
        self.log = _button(tr("Log"), tr("Brings back the dialog, with its settings and its log."), self._show_dialog)
        tip = tr("Saves the project, and keeps the results in a folder beside it.")
        self.save = _button(tr("Save All…"), tip, record.save_with_results)
        self._unsaved = QLabel(tr("These results are temporary."))
        body = QWidget()
        layout = QVBoxLayout(body)
        layout.setContentsMargins(4, 4, 4, 4)
        layout.addWidget(self.runs)
        layout.addLayout(_row(self.page, self.report, self.workbench, self.log))
        layout.addWidget(self.text)
        layout.addLayout(_row(self._unsaved, self.save))
        self.setWidget(body)
        self._soon = QTimer(self)  # QGIS loads a run's layers, and shows its own panel, after the run has ended.
        self._soon.setSingleShot(True)
        self._soon.timeout.connect(self.open)
        self._framing = QTimer(self)  # The panel has first to take its width from the canvas.
        self._framing.setSingleShot(True)
        self._framing.timeout.connect(self._frame)
        self.runs.activated.connect(lambda: self._show())
        self.text.anchorClicked.connect(self._follow)
        record.added.connect(self._take)
        record.changed.connect(self._start_again)
        signals().dialog_hidden.connect(self._hold)
        self.hide()  # The interface's own call would show it, and so squeeze the other docks.
        iface.mainWindow().addDockWidget(Qt.DockWidgetArea.RightDockWidgetArea, self)
        self._start_again()

    @property
    def outcome(self) -> Outcome | None:
        return self._shown[self.runs.currentIndex()] if self._shown else None

    def open(self) -> None:
        self._show()
        show_as_tab(self._iface.mainWindow(), self, _WIDTH)

    def remove(self) -> None:
        signals().dialog_hidden.disconnect(self._hold)
        self._hold(None)
        self._iface.removeDockWidget(self)
        sip.delete(self)

    def _take(self, outcome: Outcome) -> None:
        if outcome.has_answer:
            self._list(outcome)
            self._soon.start(0)
            self._framing.start(_SETTLING)
        else:
            self._list(self.outcome)

    def _start_again(self) -> None:
        """Follows another project, which opens on its last answer, or results that have moved."""
        was = self.outcome
        self._list(was)
        if self.outcome is None:
            self._hold(None)
            self.hide()
        elif self.outcome is not was:
            self._soon.start(0)

    def _list(self, chosen: Outcome | None) -> None:
        """Lists the answers, newest first. An import is listed only while it is the newest."""
        answered = [each for each in reversed(self._record.outcomes) if each.has_answer]
        self._shown = [each for each in answered if each.answers or each is answered[0]]
        self.runs.clear()
        self.runs.addItems([each.title for each in self._shown])
        self.runs.setCurrentIndex(self._shown.index(chosen) if chosen in self._shown else 0)
        self.runs.setVisible(len(self._shown) > 1)
        self._show()

    def _show(self) -> None:
        outcome = self.outcome
        empty = tr("There is no answer yet. Choose Soil Monitor > Kriging: Make a Map, or Monitor.")
        self.text.setHtml(outcome_html(outcome, self._imported()) if outcome else empty)
        self.page.setVisible(bool(outcome and (document(outcome, "SUMMARY") or self._layout())))
        self.report.setVisible(bool(outcome and document(outcome, "REPORT")))
        self.workbench.setVisible(bool(outcome and document(outcome, "MODEL")))
        dialog, its_outcome = self._dialog
        self.log.setVisible(dialog is not None and its_outcome is outcome and not sip.isdeleted(dialog))
        for widget in (self._unsaved, self.save):
            widget.setVisible(bool(self._record.temporary()))

    def _hold(self, dialog: Any) -> None:
        """Keeps the dialog that has made way, and closes the one before."""
        earlier = self._dialog[0]
        if earlier not in (None, dialog) and not sip.isdeleted(earlier) and not earlier.isVisible():
            earlier.close()
            sip.delete(earlier)  # Now: one that outlived the plugin would crash QGIS at the next new layer.
        self._dialog = (dialog, self.outcome)
        if dialog is not None:
            self._soon.start(0)
            self._framing.start(_SETTLING)

    def _frame(self) -> None:
        """Brings the run's map, or the imported samples, wholly into view."""
        canvas = self._iface.mapCanvas()
        maps = (each for each in canvas.layers() if isinstance(each, core.QgsRasterLayer))
        layer = self._imported()
        if layer is None:
            layer = next((each for each in maps if each.customProperty(RESULT)), None)
        if layer is None or not (self.outcome and self.outcome.loads):
            return
        extent = canvas.mapSettings().layerExtentToOutputExtent(layer, layer.extent())
        if not extent.isEmpty() and not canvas.extent().contains(extent):
            canvas.setExtent(extent.scaled(1.05))
            canvas.refresh()

    def _show_dialog(self) -> None:
        dialog = self._dialog[0]
        if not sip.isdeleted(dialog):
            dialog.show()
            dialog.raise_()
        self._show()

    def _layout(self) -> Any:
        return self.outcome and core.QgsProject.instance().layoutManager().layoutByName(self.outcome.layout)

    def _open_page(self) -> None:
        """Opens the PDF, or the page's layout where that is gone or nothing can show it."""
        if not self._open("SUMMARY") and self._layout():
            self._iface.openLayoutDesigner(self._layout())

    def _open(self, name: str) -> bool:
        file = self.outcome and document(self.outcome, name)
        return bool(file) and QDesktopServices.openUrl(QUrl.fromLocalFile(str(file)))

    def _imported(self) -> Any:
        target = self.outcome and self.outcome.imported
        layers = core.QgsProject.instance().mapLayers().values() if target else ()
        return next((layer for layer in layers if target in (layer.id(), layer.source().split("|")[0])), None)

    def _follow(self, link: QUrl) -> None:
        action, _, number = link.toString().partition("/")
        if action == "suspect":
            self._show_suspect(int(number))
        elif (samples := self._imported()) is not None:
            given = {"INPUT": samples.id(), "VALUE": samples.fields().at(int(number)).name()}
            signals().dialog_wanted.emit(action, {**given, "SURVEY": survey_field(samples)})

    def _show_suspect(self, number: int) -> None:
        """Brings a sample into view, flashes it, and selects it in its layer."""
        outcome = self.outcome
        assert outcome is not None
        project = core.QgsProject.instance()
        canvas = self._iface.mapCanvas()
        crs = core.QgsCoordinateReferenceSystem(outcome.crs)
        place = core.QgsPointXY(*outcome.places[number])
        shown = core.QgsCoordinateTransform(crs, canvas.mapSettings().destinationCrs(), project).transform(place)
        if not canvas.extent().contains(shown):
            canvas.setCenter(shown)
            canvas.refresh()
        canvas.flashGeometries([core.QgsGeometry.fromPointXY(place)], crs)
        if samples := project.mapLayer(outcome.settings.get("INPUT", "")):
            around = core.QgsRectangle(place, place).buffered(_SAME_PLACE)
            samples.selectByRect(core.QgsCoordinateTransform(crs, samples.crs(), project).transformBoundingBox(around))


def _button(text: str, tip: str, act: Callable[[], Any]) -> QPushButton:
    button = QPushButton(text)
    button.setToolTip(tip)
    button.clicked.connect(lambda: act())
    return button


def _row(*widgets: QWidget) -> QHBoxLayout:
    row = QHBoxLayout()
    for widget in widgets:
        row.addWidget(widget)
    return row
