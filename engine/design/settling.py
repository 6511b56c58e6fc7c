"""Works out what further samples will do for the decision whether a place is beyond a limit.

A place's margin is m = Φ⁻¹(p), where p is its chance of being beyond. If new samples explain the share ρ² of its
variance, the margin will become (m + ρu)/√(1 − ρ²), with u ~ N(0, 1). Its sign is the judgement.
"""

from __future__ import annotations

from functools import cache

import numpy as np
from scipy import special

from ..core.arrays import Floats

LARGEST_MARGIN = 6.0
_MARGINS, _STEPS = 1201, 256


def misjudged(margin: Floats, explained: Floats) -> Floats:
    """Computes the chance that a place will be put on the wrong side: 2 T(m, √(1 − ρ²)/ρ), with Owen's T.

    `explained` is ρ², with the places along its last axis. A search asks very often, so this reads a table.
    """
    rows = np.rint(np.minimum(np.abs(margin), LARGEST_MARGIN) * ((_MARGINS - 1) / LARGEST_MARGIN)).astype(np.intp)
    position = np.sqrt(np.clip(explained, 0, 1 - 1e-9)) * _STEPS
    step = position.astype(np.intp)
    position -= step
    step += rows * (_STEPS + 1)
    table = _table()
    before = table.take(step)
    return np.asarray(before + position * (table.take(step + 1) - before))


@cache
def _table() -> Floats:
    rho = np.maximum(np.linspace(0, 1, _STEPS + 1), 1e-12)
    margins = np.linspace(0, LARGEST_MARGIN, _MARGINS)[:, None]
    return np.asarray(2 * special.owens_t(margins, np.sqrt(1 - rho**2) / rho)).ravel()


def undecided(margin: Floats, explained: Floats, confidence: float) -> Floats:
    """Computes the chance that a place will be undecided, with its new margin within ±Φ⁻¹(confidence)."""
    reach = special.ndtri(confidence) * np.sqrt(1 - np.clip(explained, 0, 1))
    rho = np.sqrt(np.clip(explained, 1e-24, 1))
    return np.asarray(special.ndtr((reach - margin) / rho) - special.ndtr((-reach - margin) / rho))
