"""Fits several properties side by side. One that is refused doesn't stop the others."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from typing import TypeVar

from ..core.errors import SoilMonitorError
from ..core.progress import Progress
from ..model.model import Model
from ..parallel import SERIAL, Threads, Workers, for_fits

Fit = Callable[..., Model]
"""A call of `fit` that lacks only `progress` and `workers`. It must pickle, to go to a cluster."""
Key = TypeVar("Key")


def fit_each(
    fits: Iterable[tuple[Key, Fit]], count: int, observations: int, workers: Workers, progress: Progress
) -> Iterator[tuple[Key, Model | SoilMonitorError]]:
    """Yields each fit's key with its model or its refusal, in order. The next fits go on while the caller uses one.

    There are about `count` fits, of so many `observations` each. Where they are too few to keep the threads busy, they
    take turns and share them out themselves. A model is the same either way.
    """
    keys: deque[Key] = deque()

    def calls() -> Iterator[Fit]:
        for key, call in fits:
            keys.append(key)
            yield call

    outer = for_fits(workers, observations)
    inner: Workers = SERIAL
    if count < (outer.count if isinstance(outer, Threads) else 2):
        outer, inner = SERIAL, workers
    for outcome in outer.map(_fitted, (inner, progress.quiet()), calls()):
        progress.check()
        yield keys.popleft(), outcome


def _fitted(shared: tuple[Workers, Progress], call: Fit) -> Model | SoilMonitorError:
    workers, progress = shared
    try:
        return call(progress=progress, workers=workers)
    except SoilMonitorError as error:
        return error.with_traceback(None)
