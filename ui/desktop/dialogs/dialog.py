"""Processing's own dialog, with sections, help, a memory, and an end on the answer."""

from __future__ import annotations

import html
from collections.abc import Callable
from pathlib import Path
from typing import Any

from processing.gui.AlgorithmDialog import AlgorithmDialog
from qgis import core
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QTimer, QUrl
from qgis.PyQt.QtGui import QDesktopServices
from qgis.PyQt.QtWidgets import QDialogButtonBox, QPushButton, QTextEdit

from ..answer.outcome import GRADES
from ..signals import signals
from .crscode import add_code_box
from .labels import is_advanced
from .memory import remember, remembered
from .sections import arrange, parts_of, tr, unfold

_PART_OF_AUTOMATIC = ("PARAMETER_UNCERTAINTY", "HEAVY_TAILS")
_SIZE = (860, 700)
_TABLES = (".csv", ".txt", ".tsv", ".xlsx", ".xls", ".ods")
# Without a reference, Python collects its half of a dialog, and Run then does nothing.
_open: list[Dialog] = []


class Dialog(AlgorithmDialog):
    def __init__(self, algorithm: Any, parent: Any) -> None:
        super().__init__(algorithm, parent=parent)
        _open[:] = [*(other for other in _open if not sip.isdeleted(other)), self]
        self._algorithm = algorithm
        self._wrappers = self.mainWidget().wrappers
        self._is_filled = False
        self._is_new = True
        self._running: dict[str, Any] = {}
        self._making_way = QTimer(self)  # QGIS deletes a dialog that is already hidden as its run ends.
        self._making_way.setSingleShot(True)
        self._making_way.timeout.connect(self._make_way)
        arrange(self.mainWidget(), algorithm)
        for parameter in algorithm.parameterDefinitions():
            if parameter.type() == "crs" and not is_advanced(parameter):
                add_code_box(self._wrappers[parameter.name()], self.mainWidget().processing_context)
        self._initial = self._inputs()
        buttons = self.buttonBox()
        buttons.helpRequested.disconnect()
        buttons.addButton(QDialogButtonBox.StandardButton.Help)
        buttons.helpRequested.connect(lambda: signals().help_wanted.emit(algorithm))
        self._report = ""
        self._open_report = buttons.addButton(tr("Open Report"), QDialogButtonBox.ButtonRole.ResetRole)
        self._open_report.setAutoDefault(False)
        self._open_report.clicked.connect(lambda: QDesktopServices.openUrl(QUrl.fromLocalFile(self._report)))
        self._open_report.hide()
        self.updateRunButtonVisibility()  # Adding a button has shown them all.
        if "AUTOMATIC" in self._wrappers:
            self._wrappers["AUTOMATIC"].widgetValueHasChanged.connect(self._follow_automatic)
            self._follow_automatic()

    def _inputs(self) -> dict[str, Any]:
        inputs = (each.name() for each in self._algorithm.parameterDefinitions() if not each.isDestination())
        return {name: self._wrappers[name].parameterValue() for name in inputs if name in self._wrappers}

    def setParameters(self, parameters: dict[str, Any]) -> None:
        self._is_filled = self._is_filled or bool(parameters)
        super().setParameters(parameters)

    def showEvent(self, event: Any) -> None:
        super().showEvent(event)
        if not self._is_new:
            return
        self._is_new = False
        self._open_report.hide()
        self._fit_the_screen()
        if not self._is_filled and (settings := remembered(self._algorithm, core.QgsProject.instance())):
            self.setParameters(settings)
            self._offer(tr("Filled in as last time, but for any units and limits."), tr("Reset"), self._reset)
        elif self._lacks_samples():
            self._offer(tr("The project has no layer of points."), tr("Import a Spreadsheet…"), self._import)
        # No setting may act unseen.
        for name, value in self._inputs().items():
            is_changed = (value or None) != (self._initial[name] or None)
            if is_changed and is_advanced(self._algorithm.parameterDefinition(name)):
                unfold(self._wrappers[name].wrappedWidget())

    def _fit_the_screen(self) -> None:
        room = self.screen().availableGeometry()
        width = min(max(self.width(), _SIZE[0]), room.width())
        height = min(max(self.height(), _SIZE[1]), room.height() - 50)  # A title bar comes on top.
        self.resize(width, height)
        self.move(self.x(), max(room.top(), min(self.y(), room.bottom() - height - 40)))

    def _offer(self, text: str, action: str, act: Callable[[], Any]) -> None:
        message = self.messageBar().createMessage(text)
        button = QPushButton(action)
        button.setAutoDefault(False)
        button.clicked.connect(lambda: act())
        message.layout().addWidget(button)
        self.messageBar().pushWidget(message, core.Qgis.MessageLevel.Info, 0)

    def _reset(self) -> None:
        self.setParameters(self._initial)
        self.messageBar().clearWidgets()

    def _lacks_samples(self) -> bool:
        samples = self._algorithm.parameterDefinition("INPUT")
        is_needed = samples is not None and not samples.checkValueIsAcceptable(None)
        return is_needed and samples.type() == "source" and not self._inputs().get("INPUT")

    def _import(self) -> None:
        """Turns to Import samples, with any spreadsheet that was dragged into the project as a bare table."""
        sources = (layer.source().split("|")[0] for layer in core.QgsProject.instance().mapLayers().values())
        tables = [source for source in sources if source.lower().endswith(_TABLES) and Path(source).is_file()]
        self.close()
        signals().dialog_wanted.emit("importsamples", {"FILE": tables[-1]} if tables else {})

    def _follow_automatic(self, *_: Any) -> None:
        """Hides the ticks that the automatic model overrides."""
        is_automatic = self._wrappers["AUTOMATIC"].parameterValue()
        for name in self._wrappers.keys() & _PART_OF_AUTOMATIC:
            wrapper = self._wrappers[name]
            if is_automatic:
                wrapper.setParameterValue(self._initial[name], self.mainWidget().processing_context)
            for part in parts_of(wrapper):
                part.setVisible(not is_automatic)

    def runAlgorithm(self) -> None:
        self.messageBar().clearWidgets()
        self._open_report.hide()
        self._running = self._inputs()
        super().runAlgorithm()

    def finish(self, successful: bool, result: dict[str, Any], *more: Any, **named: Any) -> None:
        super().finish(successful, result, *more, **named)
        if not successful:
            if self.isVisible():
                self._unfold_the_remedy()
            return
        remember(self._algorithm, self._running, core.QgsProject.instance())
        steps = [result, *result.get("CHILD_RESULTS", {}).values()]
        answer = next((each["ANSWER"] for each in reversed(steps) if each.get("ANSWER")), "")
        grades = {each.get("GRADE") for each in steps}
        grade = next((grade for grade in reversed(GRADES) if grade in grades), "")
        if grade:
            ending = html.escape(answer).replace("\n", "<br>")
            self.setInfo(f"<b>{tr('Grade: {0}').format(grade)}</b><br>{ending}", escapeHtml=False)
        is_import = self._algorithm.name() == "importsamples" and grade == "good"
        if (answer or is_import) and self.isVisible():
            self._making_way.start(0)
        self._report = next((each["REPORT"] for each in steps if each.get("REPORT")), "")
        self._open_report.setVisible(bool(self._report))

    def _make_way(self) -> None:
        self.hide()
        signals().dialog_hidden.emit(self)

    def _unfold_the_remedy(self) -> None:
        """Unfolds the sections of the settings that the error names."""
        error = self.findChild(QTextEdit, "txtLog").toPlainText().rstrip().rsplit("\n", 8)[1:]
        self.showParameters()
        for parameter in self._algorithm.parameterDefinitions():
            label = f"“{parameter.description().partition(' (')[0]}"
            if parameter.name() in self._wrappers and any(label in line for line in error):
                unfold(self._wrappers[parameter.name()].wrappedWidget())
        self.showLog()
