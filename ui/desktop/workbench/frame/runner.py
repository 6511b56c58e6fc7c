"""Runs the workbench's background work in QgsTasks. On each channel, the newest request wins."""

from __future__ import annotations

import threading
import traceback
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from qgis.core import Qgis, QgsApplication, QgsMessageLog, QgsProcessingException, QgsTask
from qgis.PyQt.QtCore import QObject, QTimer, pyqtSignal

from .....engine.core.errors import Cancelled, SoilMonitorError
from .....engine.core.progress import Progress
from .....engine.parallel import blas
from ....reports.names.values import with_parameter_names
from ...dialogs.labels import parameter_labels
from .words import tr

_LONGEST_WAIT = 10  # seconds, for cancelled work to end as the plugin unloads
_PATIENCE = 1000  # ms, for a task to begin


@dataclass(eq=False)
class Request:
    channel: str
    title: str
    work: Callable[[Progress], Any]
    done: Callable[[Any], None]
    failed: Callable[[], None] | None
    on_cancel: Callable[[], None] | None
    cancelled: bool = False
    fraction: float = 0.0

    def cancel(self) -> None:
        self.cancelled = True
        if self.on_cancel:
            self.on_cancel()


class Runner(QObject):
    """A channel runs one task at a time, so a fast hand cannot pile up work.

    As QGIS clears a finished task away, it can take a new one out of the threads' queue in its place, and that one
    then waits for ever. So none is added while another is finishing, and one that doesn't begin is handed in again.
    """

    error = pyqtSignal(str, str)  # The channel and the message, which is empty once the channel has a new request.
    changed = pyqtSignal()

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self._running: dict[str, _Task] = {}
        self._waiting: dict[str, Request] = {}
        self._closed = self._is_finishing = False
        self._soon = QTimer(self)
        self._watch = QTimer(self)
        for timer, slot in ((self._soon, self._start_waiting), (self._watch, self._withdraw_queued)):
            timer.setSingleShot(True)
            timer.timeout.connect(slot)

    def start(
        self,
        channel: str,
        title: str,
        work: Callable[[Progress], Any],
        done: Callable[[Any], None],
        failed: Callable[[], None] | None = None,
        on_cancel: Callable[[], None] | None = None,
    ) -> None:
        """Runs `work(progress)` in another thread, where it must touch no widget or live layer.

        `done(result)` follows on the main thread. After an error, which the panel shows, or the user's Cancel,
        `failed()` does. Neither is called once the request has been replaced, or dropped by `cancel`.
        """
        if self._closed:
            return
        self.cancel(channel)
        self._waiting[channel] = Request(channel, title, work, done, failed, on_cancel)
        self._start_next(channel)

    def cancel(self, channel: str) -> None:
        """Drops the channel's request, and its error."""
        self._waiting.pop(channel, None)
        if channel in self._running:
            self._running[channel].request.cancel()
        self.error.emit(channel, "")
        self.changed.emit()

    def cancel_all(self) -> None:
        for channel in [*self._running, *self._waiting]:
            self.cancel(channel)

    def stop(self) -> None:
        """Cancels everything for the user, and tells the requests' owners."""
        stopped = self.requests
        self.cancel_all()
        for request in stopped:
            if request.failed:
                request.failed()

    @property
    def requests(self) -> list[Request]:
        """Lists the requests whose result is still wanted."""
        running = (task.request for task in self._running.values())
        return [request for request in (*running, *self._waiting.values()) if not request.cancelled]

    def is_busy(self, channel: str) -> bool:
        return any(request.channel == channel for request in self.requests)

    @property
    def is_idle(self) -> bool:
        return not self._running and not self._waiting

    def close(self) -> None:
        """Cancels everything and waits, because the provider whose algorithms may be running is about to go."""
        self.cancel_all()
        self._closed = True
        for task in self._running.values():
            if task.working.acquire(timeout=_LONGEST_WAIT):
                task.working.release()

    def _start_next(self, channel: str) -> None:
        if channel in self._waiting and channel not in self._running and not self._is_finishing:
            self._running[channel] = _Task(self._waiting.pop(channel), self._finished)
            QgsApplication.taskManager().addTask(self._running[channel])
            if not self._watch.isActive():
                self._watch.start(_PATIENCE)
        self.changed.emit()

    def _start_waiting(self) -> None:
        for channel in list(self._waiting):
            self._start_next(channel)

    def _withdraw_queued(self) -> None:
        """Takes back each task that has not begun in time, to hand it in again."""
        for channel, task in list(self._running.items()):
            if task.claim.acquire(blocking=False):
                del self._running[channel]
                if not task.request.cancelled:
                    self._waiting[channel] = task.request
                task.withdraw()
                self._soon.start(0)
        self.changed.emit()

    def _finished(self, request: Request, result: Any, message: str | None) -> None:
        """Hands on a result. `message` is None after success, and empty where QGIS's task list cancelled the work."""
        if self._closed:
            return
        del self._running[request.channel]
        self._is_finishing = True
        try:
            if not request.cancelled and message is None:
                request.done(result)
            elif not request.cancelled:
                self.error.emit(request.channel, message)
                if request.failed:
                    request.failed()
        except Exception as error:
            self.error.emit(request.channel, in_words(error))
        self._is_finishing = False
        self._soon.start(0)
        self.changed.emit()


class _Task(QgsTask):
    def __init__(self, request: Request, finished: Callable[[Request, Any, str | None], None]) -> None:
        flags = QgsTask.Flag.CanCancel | QgsTask.Flag.CancelWithoutPrompt
        if hasattr(QgsTask.Flag, "Hidden"):  # The dock has its own progress bar.
            flags |= QgsTask.Flag.Hidden | QgsTask.Flag.Silent
        super().__init__(request.title, flags)
        self.request = request
        self._finished = finished
        self.working = threading.Lock()
        self.claim = threading.Lock()  # Taken once: by `run`, or to withdraw the task.
        self._stop = threading.Event()
        self._is_withdrawn = False
        self._result: Any = None
        self._message: str | None = ""

    def run(self) -> bool:
        """Does the work on the task's thread, unless it was withdrawn, and keeps its result or its error's words."""
        request = self.request
        stop = self._stop

        def stopped() -> bool:  # Holds no task, since a solver keeps asking long after its task is deleted.
            return request.cancelled or stop.is_set()

        if not self.claim.acquire(blocking=False):
            return True
        with self.working:
            try:
                progress = Progress(lambda fraction: setattr(request, "fraction", fraction), stopped)
                progress.check()
                with blas.one_thread():
                    self._result = request.work(progress)
                    self._message = None
            except Exception as error:
                self._message = "" if stopped() else in_words(error)
        return True  # Otherwise QGIS would announce a failed task for each replaced request.

    def cancel(self) -> None:
        self._stop.set()
        if self.request.on_cancel:
            self.request.on_cancel()
        super().cancel()

    def withdraw(self) -> None:
        self._is_withdrawn = True
        super().cancel()

    def finished(self, _succeeded: bool) -> None:
        result = self._result
        self._result = None
        if not self._is_withdrawn:
            self._finished(self.request, result, self._message)


def in_words(error: Exception) -> str:
    """Words an error for the panel. Anything that the user cannot mend is a bug, whose traceback goes to the log."""
    if isinstance(error, Cancelled):
        return ""
    if isinstance(error, (SoilMonitorError, QgsProcessingException)):
        return with_parameter_names(str(error), parameter_labels())
    if isinstance(error, MemoryError):
        return tr("There is not enough memory. Use fewer samples or surveys.")
    if isinstance(error, OSError):
        return tr("A file could not be read or written: {0}.").format(error)
    details = "".join(traceback.format_exception(type(error), error, error.__traceback__))
    QgsMessageLog.logMessage(details, "Soil Monitor", Qgis.MessageLevel.Critical)
    return tr("Soil Monitor has a fault: {0}. Please report it, with the details under Log Messages.").format(error)
