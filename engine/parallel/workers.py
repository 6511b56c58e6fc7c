"""Workers map a pure function over items, in order. Here are their protocol and the threads of this machine."""

from __future__ import annotations

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from dataclasses import dataclass, field, replace
from typing import Any, Protocol, TypeVar

from ..core.progress import SILENT, Progress
from . import blas

_POLL = 0.2

Shared = TypeVar("Shared")
Item = TypeVar("Item")
Result = TypeVar("Result")


class Workers(Protocol):
    def map(
        self, function: Callable[[Shared, Item], Result], shared: Shared, items: Iterable[Item]
    ) -> Iterator[Result]:
        """Yields `function(shared, item)` in the items' order, drawing only a few items ahead."""


def usable_cores() -> int:
    """Counts the cores that this process may use, which on a shared server may be a few of the machine's."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@dataclass(frozen=True)
class Threads:
    """Threads of this process, for `workers`. Results don't depend on their number.

    Args:
        count: How many. By default, one for each usable core.
        progress: It is checked a few times a second while the calling thread waits for the others.

    Example:
        >>> from soil_monitor import engine
        >>> example = engine.simulated_example()
        >>> area = example.area.thinned(200)
        >>> engine.krige(example.model, area, workers=engine.Threads(2)).cells > 0
        True
    """

    count: int = field(default_factory=usable_cores)
    progress: Progress = field(default=SILENT, compare=False, repr=False)

    def map(
        self, function: Callable[[Shared, Item], Result], shared: Shared, items: Iterable[Item]
    ) -> Iterator[Result]:
        if self.count <= 1:
            yield from (function(shared, item) for item in items)
            return
        with blas.one_thread(), ThreadPoolExecutor(self.count) as executor:
            futures = (executor.submit(function, shared, item) for item in items)
            try:
                yield from in_order(futures, self.count, self._result)
            finally:
                executor.shutdown(cancel_futures=True)

    def _result(self, future: Future[Result]) -> Result:
        self.progress.check()
        while not wait([future], _POLL).done:
            self.progress.check()
        return future.result()


SERIAL = Threads(1)


def for_fits(workers: Workers, observations: int) -> Workers:
    """Limits the threads for small fits, which are mostly Python and would only wait for each other."""
    if not isinstance(workers, Threads):
        return workers
    return replace(workers, count=min(workers.count, max(1, round((observations / 170) ** 2))))


def in_order(futures: Iterable[Any], ahead: int, result: Callable[[Any], Result]) -> Iterator[Result]:
    """Yields the results of futures that start as they are drawn, with at most `ahead` beyond the one waited for."""
    pending: deque[Any] = deque()
    for future in futures:
        pending.append(future)
        if len(pending) > ahead:
            yield result(pending.popleft())
    while pending:
        yield result(pending.popleft())
