"""Among many tests a few pass by chance. This rule keeps their share small among those that are called clear."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Booleans


def discoveries(p_values: ArrayLike, rate: float) -> Booleans:
    """Marks the tests that pass while the false discovery rate is held at `rate`. A NaN is no test.

    With the m P values in rising order, the first r pass, where r is the last rank at which P ≤ rate · r/m (Benjamini
    and Hochberg 1995). On average, no more than that share of those that pass are then false.
    """
    p_values = np.asarray(p_values, dtype=float)
    ordered = np.sort(p_values[np.isfinite(p_values)])
    ranks = np.arange(1, len(ordered) + 1)
    passing = ordered[ordered * len(ordered) <= rate * ranks]
    return p_values <= passing.max(initial=-1.0)
