"""Moves the progress bar, also between the reports of a long step."""

from __future__ import annotations

import threading
import time
from collections.abc import Callable
from typing import Any

_PAUSE, _LONG_PAUSE = 0.7, 1.3
"""Seconds after which the bar moves on by itself. In a run of many minutes it waits longer, or it would race ahead."""
_LEAST_STEP = 0.00101
"""QGIS shows no smaller one."""
_LEAD = 0.2
_END = 0.995


class Bar:
    """Shows the finished share of a run, which never falls.

    Some steps can't tell how far they are, such as chains that run side by side. But they all ask often whether to
    cancel. While they do, the bar goes on at half the run's pace so far, and slows as it nears `_LEAD` ahead.
    """

    def __init__(self, feedback: Any, clock: Callable[[], float] = time.monotonic) -> None:
        self._feedback = feedback
        self._clock = clock
        self._thread = threading.get_ident()
        self._started = self._moved = clock()
        self._reported = self._shown = 0.0

    def report(self, share: float) -> None:
        self._thread = threading.get_ident()
        self._reported = max(self._reported, share)
        if share > self._shown:
            self._show(share)

    def cancelled(self) -> bool:
        """Tells whether the user has cancelled, and on the run's own thread takes that for a sign of work."""
        now = self._clock()
        if now - self._moved > _PAUSE and threading.get_ident() == self._thread:
            pace = max(self._reported, 0.02) / (now - self._started)
            room = min(self._reported + _LEAD, _END) - self._shown
            step = pace * (now - self._moved) / 2
            if step >= _LEAST_STEP or now - self._moved > _LONG_PAUSE:
                self._show(self._shown + max(min(step, room / 8), _LEAST_STEP * (room > 0)))
        return bool(self._feedback.isCanceled())

    def _show(self, share: float) -> None:
        if int(1000 * share) != int(1000 * self._shown) or share == self._shown:
            self._moved = self._clock()
        self._shown = share
        self._feedback.setProgress(100 * share)
