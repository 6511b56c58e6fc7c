"""Finds the few wild samples that an area's answer hangs on.

One value can't tell a slip of the pen from a hot spot. So every measured sample counts, and where that decides the
answer, it is given without them too.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ...core.findings import Finding, Level, Words, finding
from ...core.wording import counted, listed
from ..estimate import Estimate
from ..pair import Pair
from ..posterior import Posterior
from ..zones.means import AreaMean

_LIKELY_WILD = 0.5
_LEAST_PULL = 0.4
"""A sample counts once its error is this share of the root of all the squared ones. At most six can."""
_MATTERS = 1.0
"""The answer hangs on samples that move it by this many of its standard errors without them."""


@dataclass(frozen=True)
class WithoutSuspects:
    """Holds the suspects' `names`, and the area's change without them; or its mean, where there is one survey."""

    names: Sequence[str]
    estimate: Estimate

    @property
    def finding(self) -> Finding:
        return answer_hangs_on_suspects(self.names)


def without_suspects(
    posterior: Posterior, area: Callable[[], AreaMean], pair: Pair, answer: Estimate
) -> WithoutSuspects | None:
    """Estimates the `answer` again without the suspects, and returns that if its verdict or its size differs."""
    model = posterior.model
    samples = model.samples
    correction = posterior.correction(pair)
    if correction is None or model.suspect is None or not answer.known:
        return None
    pulls = np.concatenate([(each.weights * each.errors)[each.own] for each in correction.surveys])
    pulls[~np.isin(samples.survey, pair.surveys)] = 0
    suspects = (model.suspect >= _LIKELY_WILD) & (np.abs(pulls) > _LEAST_PULL * np.linalg.norm(pulls))
    if not suspects.any() or (samples.counts - np.bincount(samples.survey, suspects)).min() < 2:
        return None
    (other,) = posterior.without(suspects).estimate(area(), pair).each()
    is_reversed = pair.earlier is not None and other.verdict != answer.verdict
    if not other.known or not (is_reversed or abs(other.value - answer.value) > _MATTERS * other.error):
        return None
    rows = np.flatnonzero(suspects)
    ids = [""] * len(rows) if samples.ids is None else samples.ids[rows].tolist()
    return WithoutSuspects(
        [f"“{name}”" if name else f"row {row + 1}" for name, row in zip(ids, samples.rows[rows])], other
    )


@finding(Level.CAUTION)
def answer_hangs_on_suspects(names: Sequence[str]) -> Words:
    """The area's mean or change would be another without a few samples that lie far from what the rest predict."""
    return (
        f"The answer hangs on {counted(len(names), 'suspect sample')}: {listed(names)}.",
        "It is given with and without. Check the laboratory's record, or sample there again. A real hot spot belongs "
        "in the answer, and a slip doesn't.",
    )
