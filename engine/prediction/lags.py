"""A correlation function at the lags of a grid."""

from __future__ import annotations

import numpy as np

from ..arrays import Floats
from ..model.correlation import Correlation
from ..progress import SILENT, Progress

_CHUNK = 250_000


def correlation_at_lags(correlation: Correlation, north: Floats, east: Floats, progress: Progress = SILENT) -> Floats:
    """ρ at every combination of these lags, shaped (north, east)."""
    table = np.empty((len(north), len(east)))
    step = max(_CHUNK // max(len(east), 1), 1)
    for first in range(0, len(north), step):
        progress.check()
        rows = slice(first, first + step)
        table[rows] = correlation.at_offsets(np.stack(np.meshgrid(east, north[rows]), axis=-1))
    return table
