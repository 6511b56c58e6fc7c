"""Lets runs, dialogs and the answer's panel call on each other and on the menu, without importing them."""

from __future__ import annotations

from functools import cache

from qgis.PyQt.QtCore import QObject, pyqtSignal


class Signals(QObject):
    run_finished = pyqtSignal(object)  # With its `Outcome`.
    workflow_started = pyqtSignal(str)  # The name of one of the plugin's Processing models.
    dialog_hidden = pyqtSignal(object)  # A dialog has made way for its run's answer.
    dialog_wanted = pyqtSignal(str, object)  # An algorithm's name, and the parameters to fill in.
    help_wanted = pyqtSignal(object)  # On this algorithm.
    workbench_wanted = pyqtSignal()


@cache
def signals() -> Signals:
    """Gives the one instance. Call it on the main thread only."""
    return Signals()
