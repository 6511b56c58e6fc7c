"""Names the clear changes between surveys that the first sentence of the answer passes over."""

from __future__ import annotations

from collections.abc import Collection

from ....engine.core.wording import counted, listed
from ..names.estimates import VERBS, ends, size_of
from ..names.values import in_unit
from .answer import Answer

_MOST_NAMED = 4


def other_clear_changes(answer: Answer, named: Collection[tuple[int, ...]]) -> str:
    """Writes “it rose clearly from 1995 to 2005, by 40 mg/kg (12 to 68)”, for every two surveys not yet `named`.

    Neighbouring surveys come first. Beyond a few, the rest are counted.
    """
    changes = {pair: change.mean for pair, change in answer.history.changes.items() if pair not in named}
    clear = sorted((pair for pair in changes if changes[pair].verdict in VERBS), key=lambda pair: pair[1] - pair[0])
    parts = []
    for earlier, later in sorted(clear[:_MOST_NAMED]):
        change = changes[earlier, later]
        size = size_of(change)
        period = f"from {answer.label(earlier)} to {answer.label(later)}"
        amount = f"{in_unit(size.value, answer.change_unit)} ({ends(size)})"
        parts.append(f"{VERBS[change.verdict]} clearly {period} by {amount}")
    if more := len(clear) - len(parts):
        parts.append(f"changed clearly over {counted(more, 'further period')}")
    return f"it {listed(parts)}" if parts else ""
