"""Checks the sizes that the user gives in hectares, and converts them."""

from __future__ import annotations

import math

from ..core.errors import SoilMonitorError
from ..core.wording import number


def hectares_per_unit(metres_per_unit: float) -> float:
    """Gives the hectares in one square unit of the coordinates."""
    if not 0 < metres_per_unit < math.inf:
        raise SoilMonitorError(f"`metres_per_unit` is {metres_per_unit}. Give a number above zero.")
    return metres_per_unit**2 / 1e4


def checked_least(min_hectares: float | None, whole: float) -> float:
    """Returns the least size of a patch, which is 0 if none is given, and refuses one that the area can't hold."""
    if min_hectares is not None and not 0 <= min_hectares < math.inf:
        raise SoilMonitorError(f"`min_hectares` is {min_hectares:g}. Give a size of zero or more.")
    if min_hectares is not None and min_hectares > whole:
        raise SoilMonitorError(
            f"The area is too small for patches of {min_hectares:g} ha: it has only {number(whole)} ha. Lower "
            "`min_hectares`, which is in hectares of 10,000 m²."
        )
    return min_hectares or 0.0
