"""Names the clear changes between surveys that the first sentence of the answer passes over."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from functools import partial

from ....engine.core.wording import counted, listed, number
from ....engine.prediction.estimate import Estimate
from ..names.estimates import VERBS, Writer, ends, size_of
from .answer import Answer, joined

_MOST_NAMED = 4


def other_clear_changes(answer: Answer, named: Collection[tuple[int, ...]]) -> str:
    """Writes “it rose clearly from 1995 to 2005 by 40 mg/kg (12 to 68)”, for every two surveys not yet `named`."""
    changes = {pair: change.mean for pair, change in answer.history.changes.items() if pair not in named}
    text = _listed(answer, changes, number, answer.change_unit)
    return text and f"it {text}"


def other_clear_areas(answer: Answer) -> str:
    """Writes the same of the area beyond the limit, for every two surveys but the answer's own."""
    others = {pair: change for pair, change in answer.history.changes.items() if pair != answer.pair.surveys}
    if answer.history.hectares:
        areas = {pair: change.hectares for pair, change in others.items() if change.hectares}
        text = _listed(answer, areas, answer.area, answer.area_units.symbol)
    else:
        shares = {pair: change.share.times(100) for pair, change in others.items() if change.share}
        text = _listed(answer, shares, partial(number, digits=2), "percentage points")
    return text and f"that area {text}"


def _listed(answer: Answer, changes: Mapping[tuple[int, int], Estimate], write: Writer, unit: str) -> str:
    """Lists the clear ones among the changes. Beyond a few, those over the longest periods are only counted."""
    clear = [pair for pair, change in changes.items() if change.verdict in VERBS and write(abs(change.value)) != "0"]
    clear.sort(key=lambda pair: pair[1] - pair[0])
    parts = []
    for earlier, later in sorted(clear[:_MOST_NAMED]):
        change = changes[earlier, later]
        size = size_of(change)
        period = f"from {answer.label(earlier)} to {answer.label(later)}"
        amount = f"{joined(write(size.value), unit)} ({ends(size, write)})"
        parts.append(f"{VERBS[change.verdict]} clearly {period} by {amount}")
    if more := len(clear) - len(parts):
        parts.append(f"changed clearly over {counted(more, 'further period')}")
    return listed(parts)
