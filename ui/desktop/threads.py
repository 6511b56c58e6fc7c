"""Runs a piece of work on the main thread, for a run that is on another."""

from __future__ import annotations

import time
from collections.abc import Callable
from concurrent.futures import Future, wait
from typing import Any

from qgis.PyQt.QtCore import QCoreApplication, QEvent, QObject, QThread

PATIENCE = 20.0
"""Seconds. A main thread that takes no event for so long is a script that waits for this very run."""


class _Call(QObject):
    def __init__(self, work: Callable[[], Any]) -> None:
        super().__init__()
        self.work = work
        self.future: Future[Any] = Future()
        _posted.add(self)

    def customEvent(self, event: QEvent | None) -> None:
        if self.future.set_running_or_notify_cancel():
            try:
                self.future.set_result(self.work())
            except BaseException as error:  # It is raised again on the thread that waits.
                self.future.set_exception(error)
        _posted.discard(self)


# Each must outlive its event, and be deleted on the main thread.
_posted: set[_Call] = set()


def on_main_thread(work: Callable[[], Any], check: Callable[[], None] = lambda: None) -> Any:
    """Runs `work` on the main thread, and waits for its result.

    `check` may raise, to give up before the work has started. After `PATIENCE`, the work is done on this thread.
    """
    application = QCoreApplication.instance()
    if application is None or QThread.currentThread() == application.thread():
        return work()
    call = _Call(work)
    deadline = time.monotonic() + PATIENCE
    future = call.future
    call.moveToThread(application.thread())
    QCoreApplication.postEvent(call, QEvent(QEvent.Type.User))
    del call
    while not wait([future], 0.1).done:
        try:
            check()
        except BaseException:
            if future.cancel():
                raise
        if time.monotonic() > deadline and future.cancel():
            return work()
    return future.result()
