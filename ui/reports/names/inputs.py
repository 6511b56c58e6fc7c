"""Holds what the running job was given, so that any report can list it and name its settings as the dialog does."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Given:
    """Describes a job's inputs.

    Attributes:
        labels: Each parameter's label by its name. A name that is absent stays as it is in messages.
        rows: A label, a value and a name for each input that is not at its default.
        made_by: The algorithm, and the plugin's version.
    """

    labels: dict[str, str] = field(default_factory=dict)
    rows: Sequence[tuple[str, str, str]] = ()
    made_by: str = ""


_GIVEN: ContextVar[Given] = ContextVar("given")


def given() -> Given:
    return _GIVEN.get(Given())


@contextmanager
def describing(job: Given) -> Iterator[None]:
    """Makes `given` return this job, within the block and on this thread."""
    token = _GIVEN.set(job)
    try:
        yield
    finally:
        _GIVEN.reset(token)
