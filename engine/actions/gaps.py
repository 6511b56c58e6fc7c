"""Carries the values of a map into its cells without any."""

from __future__ import annotations

import numpy as np
from scipy import ndimage

from ..core.arrays import Array, Booleans


def filled_from_nearest(values: Array, known: Booleans, reach: float = np.inf) -> Array:
    """Gives each cell that isn't `known` the value of the nearest that is, if that lies within `reach` cells."""
    if known.all() or not known.any():
        return values.copy()
    distance, (rows, columns) = ndimage.distance_transform_edt(~known, return_indices=True)
    return np.where(distance <= reach, values[..., rows, columns], values)
