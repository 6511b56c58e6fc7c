"""Pure functions mapped over many items: tiles, simulations, candidate models."""

from __future__ import annotations

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, field
from typing import Protocol, TypeVar

Shared = TypeVar("Shared")
Item = TypeVar("Item")
Result = TypeVar("Result")


class Workers(Protocol):
    def map(
        self, function: Callable[[Shared, Item], Result], shared: Shared, items: Iterable[Item]
    ) -> Iterator[Result]:
        """Yields `function(shared, item)` in the items' order, drawing only a few items ahead."""


@dataclass(frozen=True)
class Threads:
    count: int = field(default_factory=lambda: os.cpu_count() or 1)

    def map(
        self, function: Callable[[Shared, Item], Result], shared: Shared, items: Iterable[Item]
    ) -> Iterator[Result]:
        if self.count <= 1:
            yield from (function(shared, item) for item in items)
            return
        pending: deque[Future[Result]] = deque()
        with ThreadPoolExecutor(self.count) as executor:
            try:
                for item in items:
                    pending.append(executor.submit(function, shared, item))
                    if len(pending) > self.count:
                        yield pending.popleft().result()
                while pending:
                    yield pending.popleft().result()
            finally:
                for future in pending:
                    future.cancel()


SERIAL = Threads(1)
