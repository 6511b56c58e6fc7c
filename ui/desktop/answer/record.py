"""Remembers the project's runs, saves them with it, and offers to keep their temporary results beside it."""

from __future__ import annotations

import html
import json
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from qgis.core import QgsProject
from qgis.PyQt.QtCore import QObject, Qt, pyqtSignal
from qgis.PyQt.QtWidgets import QFileDialog, QMessageBox
from qgis.utils import OverrideCursor

from ..signals import signals
from .keeping import keep, temporary_files, temporary_layers
from .outcome import Outcome

_ENTRY = ("soil_monitor", "outcomes")


class Record(QObject):
    """Holds the `outcomes` of the open project, oldest first."""

    added = pyqtSignal(object)
    changed = pyqtSignal()  # Another project is open, or the results have moved.

    def __init__(self, iface: Any, offer_model: Callable[[Path], None]) -> None:
        super().__init__(iface.mainWindow())
        self._iface = iface
        self._offer_model = offer_model
        self._declined: set[str] = set()
        self._is_agreed = False
        self._workflows: dict[str, Outcome | None] = {}  # Each one's last run, as far as it has come.
        self.outcomes: list[Outcome] = []
        self._connections = ExitStack()
        project = QgsProject.instance()
        for signal, slot in (
            (signals().run_finished, self._add),
            (signals().workflow_started, self._start_workflow),
            (project.cleared, self._clear),
            (project.readProject, self._read),
            (project.writeProject, self._write),
        ):
            signal.connect(slot)
            self._connections.callback(signal.disconnect, slot)
        self._read()

    def close(self) -> None:
        self._connections.close()
        self.deleteLater()

    def temporary(self) -> set[str]:
        """Gives the ids and files of all the results that would end with QGIS."""
        layers = {layer.id() for layer in temporary_layers(QgsProject.instance())}
        return layers | {outcome.files[name] for outcome, name in temporary_files(self.outcomes)}

    def save_with_results(self) -> None:
        """Saves the project, and keeps the results without asking."""
        self._is_agreed = True
        try:
            self._iface.actionSaveProject().trigger()
        finally:
            self._is_agreed = False

    def _start_workflow(self, name: str) -> None:
        self._workflows[name] = None

    def _add(self, outcome: Outcome) -> None:
        if outcome.step_of in self._workflows:
            so_far = self._workflows[outcome.step_of]
            self.outcomes = [each for each in self.outcomes if each is not so_far]
            outcome = self._workflows[outcome.step_of] = so_far.followed_by(outcome) if so_far else outcome
        if not outcome.is_for_a_reader:
            return
        # An earlier answer must not stand beside the page that has replaced its own.
        files = set(outcome.files.values())
        self.outcomes = [*(each for each in self.outcomes if files.isdisjoint(each.files.values())), outcome]
        QgsProject.instance().setDirty(True)
        self.added.emit(outcome)

    def _clear(self) -> None:
        self.outcomes = []
        self._declined.clear()
        self._workflows.clear()
        self.changed.emit()

    def _read(self, *_: Any) -> None:
        project = QgsProject.instance()
        try:
            stored = [Outcome(**each) for each in json.loads(project.readEntry(*_ENTRY, "[]")[0])]
            self.outcomes = [_with_files(each, project.readPath) for each in stored]
        except (ValueError, TypeError, AttributeError):  # From another version, or damaged.
            self.outcomes = []
        self._offer_last_model()
        self.changed.emit()

    def _offer_last_model(self) -> None:
        if models := [file for each in self.outcomes if (file := document(each, "MODEL"))]:
            self._offer_model(models[-1])

    def _write(self, *_: Any) -> None:
        """Runs as the project is being saved, before its layers and its entries are written."""
        project = QgsProject.instance()
        temporary = self.temporary()
        if temporary and (self._is_agreed or not temporary <= self._declined):
            if folder := self._ask(project):
                self._keep(project, folder)
            else:
                self._declined = temporary
        stored = [asdict(_with_files(each, project.writePath)) for each in self.outcomes if each.files or each.answers]
        if stored:
            project.writeEntry(*_ENTRY, json.dumps(stored))

    def _ask(self, project: Any) -> Path | None:
        """Asks whether to keep the results, and returns the folder. A project in a database has none beside it."""
        is_a_file = project.projectStorage() is None
        folder = Path(project.absolutePath(), f"{project.baseName()} results")
        where = self.tr("in the folder “{0}”, beside the project").format(folder.name)
        box = QMessageBox(self._iface.mainWindow())
        box.setWindowTitle("Soil Monitor")
        box.setIcon(QMessageBox.Icon.Question)
        box.setTextFormat(Qt.TextFormat.PlainText)
        text = self.tr("This project has temporary results, which end when QGIS closes. Keep them {0}?")
        box.setText(text.format(where if is_a_file else self.tr("in a folder")))
        box.setStandardButtons(QMessageBox.StandardButton.Yes | QMessageBox.StandardButton.No)
        box.setDefaultButton(QMessageBox.StandardButton.Yes)
        with OverrideCursor(Qt.CursorShape.ArrowCursor):
            is_agreed = self._is_agreed or box.exec() == QMessageBox.StandardButton.Yes
            box.deleteLater()
            if is_agreed and not is_a_file:
                chosen = QFileDialog.getExistingDirectory(self._iface.mainWindow(), self.tr("Keep the Results In"))
                return Path(chosen) if chosen else None
        return folder if is_agreed else None

    def _keep(self, project: Any, folder: Path) -> None:
        bar = self._iface.messageBar()
        before = [dict(each.files) for each in self.outcomes]
        try:
            with OverrideCursor(Qt.CursorShape.WaitCursor):
                keep(project, self.outcomes, folder)
        except Exception as error:  # The project must still be saved.
            message = self.tr("Not all results could be kept: {0}. Check the folder, and save again.").format(error)
            bar.pushCritical("Soil Monitor", html.escape(message))
        else:
            if self.temporary():
                bar.pushWarning("Soil Monitor", self.tr("A layer that is being edited was not kept. Save again."))
            else:
                bar.pushSuccess("Soil Monitor", html.escape(self.tr("The results are in “{0}”.").format(folder)))
        if before != [each.files for each in self.outcomes]:
            self._offer_last_model()
        self.changed.emit()


def _with_files(outcome: Outcome, convert: Callable[[str], str]) -> Outcome:
    return replace(outcome, files={name: convert(file) for name, file in outcome.files.items()})


def document(outcome: Outcome, name: str) -> Path | None:
    """Gives a run's page, report or model, if it is still there.

    A project may come from anyone, so a file of any other kind is never opened.
    """
    file = Path(outcome.files.get(name, ""))
    ending = {"SUMMARY": ".pdf", "REPORT": ".html", "MODEL": ".json"}[name]
    return file if file.suffix.lower() == ending and file.is_file() else None
