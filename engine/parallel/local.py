"""Shares the pieces of one step, such as one evaluation of a large survey's likelihood, among this machine's threads.

Such steps lie deep inside fits and solvers, and are too short to send to a cluster. So a thread sets the workers for
all the steps that it runs. A worker's own thread has none set, and work that is already shared out isn't split again.
"""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager
from dataclasses import replace

from ..core.progress import Progress
from . import blas
from .workers import SERIAL, Item, Result, Threads, Workers

MOST_THREADS = 4
"""The pieces are many short calls of numpy, so more threads would mostly wait for Python's global lock."""

_OWN = threading.local()
LARGE_MATRIX = 1500
"""With fewer rows, a matrix is built and factorized in a small part of a second."""
_POLL = 0.1


@contextmanager
def using(workers: Workers) -> Iterator[None]:
    """Sets the threads for the steps that this thread runs within a `with` block. A cluster changes nothing."""
    before = getattr(_OWN, "threads", SERIAL)
    _OWN.threads = replace(workers, count=min(workers.count, MOST_THREADS)) if isinstance(workers, Threads) else before
    try:
        yield
    finally:
        _OWN.threads = before


def each(function: Callable[[Item], Result], pieces: Sequence[Item], progress: Progress) -> list[Result]:
    """Applies the function to each piece, and returns the results in order.

    Cut the pieces without regard to the number of threads, and the results won't depend on it.
    """

    def checked(_: None, piece: Item) -> Result:
        progress.check()
        return function(piece)

    if len(pieces) < 2:
        return [checked(None, piece) for piece in pieces]
    with blas.one_thread():
        return list(threads().map(checked, None, pieces))


def threads() -> Threads:
    return getattr(_OWN, "threads", SERIAL)


def check() -> None:
    """Raises `Cancelled` if this thread's run should stop. It is for steps that only the largest surveys make long."""
    threads().progress.check()


def runs(total: int, longest: int) -> list[slice]:
    """Cuts `total` rows into equal runs of at most `longest`."""
    count = -(-total // max(longest, 1))
    return [slice(total * index // count, total * (index + 1) // count) for index in range(count)]


def cancellable(call: Callable[[], Result], rows: int, progress: Progress) -> Result:
    """Runs `call()` so that Cancel ends the wait for it, if its matrix has many `rows`.

    It must work on arrays alone, because after Cancel it runs on to its end on its own thread.
    """
    if rows < LARGE_MATRIX:
        return call()
    executor = ThreadPoolExecutor(1)
    future = executor.submit(call)
    executor.shutdown(wait=False)
    while not wait([future], _POLL).done:
        progress.check()
    return future.result()
