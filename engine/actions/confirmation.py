"""Tests management zones against samples that had no part in drawing them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import stats
from shapely.geometry.base import BaseGeometry

from ..core.arrays import Floats, Integers
from ..core.errors import SoilMonitorError
from ..core.findings import Finding, Level, Words, finding
from ..core.wording import counted, p_value, percent
from ..space.polygons import points_inside

_SIGNIFICANT, _WORTHWHILE = 0.05, 0.05
_SPARE_SAMPLES = 3
"""The test needs this many more samples than there are zones with any."""


@dataclass(frozen=True, eq=False)
class ZoneTest:
    """What samples say of some management zones.

    Attributes:
        zone: The zone of each sample that lies in one, from 1.
        xy: Their places.
        values: Their values.
        variance_reduction: One less their variance within zones over their whole variance, from 0 to 1. NaN if there
            are too few.
        p_value: The chance of zones that differ as much if the samples were shuffled (Kruskal and Wallis's test).

    Example:
        >>> from soil_monitor import engine
        >>> grid = engine.Grid(left=0, top=100, cell_width=10, cell_height=10, columns=20, rows=10)
        >>> rasters = {"yield": engine.Raster.from_array(grid, [[4] * 10 + [9] * 10] * 10)}
        >>> xy = [(x, 50) for x in range(5, 200, 10)]
        >>> samples = engine.Samples.from_arrays(xy, [1, 2] * 5 + [6, 7] * 5)
        >>> round(engine.management_zones(rasters, samples=samples).test.variance_reduction, 2)
        0.96
    """

    zone: Integers
    xy: Floats
    values: Floats
    variance_reduction: float
    p_value: float

    @classmethod
    def of(cls, zones: Sequence[BaseGeometry], xy: Floats, values: Floats) -> ZoneTest:
        """Pools the variance within zones, each of whose means costs a degree of freedom, so noise gives about 0."""
        zone = np.zeros(len(xy), dtype=int)
        for number, shape in enumerate(zones, 1):
            zone[points_inside(shape, xy)] = number
        if not zone.any():
            raise SoilMonitorError("None of the samples lies in a zone. Check their CRS, or leave them out.")
        zone, xy, values = zone[zone > 0], xy[zone > 0], values[zone > 0]
        groups = [values[zone == number] for number in np.unique(zone)]
        if len(values) < len(groups) + _SPARE_SAMPLES or not np.ptp(values):
            return cls(zone, xy, values, np.nan, np.nan)
        if len(groups) == 1:
            return cls(zone, xy, values, 0.0, 1.0)
        within = sum(len(each) * each.var() for each in groups) / (len(values) - len(groups))
        reduction = max(1 - within / values.var(ddof=1), 0)
        return cls(zone, xy, values, float(reduction), float(stats.kruskal(*groups).pvalue))

    @property
    def finding(self) -> Finding:
        """Says whether the samples confirm the zones."""
        if np.isnan(self.variance_reduction):
            return zones_untested(len(self.values))
        is_confirmed = self.p_value < _SIGNIFICANT and self.variance_reduction >= _WORTHWHILE
        words = zones_confirmed if is_confirmed else zones_explain_nothing
        return words(self.variance_reduction, self.p_value, len(self.values))


@finding(Level.GOOD)
def zones_confirmed(reduction: float, probability: float, samples: int) -> Words:
    """The samples differ clearly between the management zones."""
    return (
        f"The zones explain {percent(reduction)} of the variance among {counted(samples, 'sample')}.",
        f"Chance would seldom make them differ so much ({p_value(probability)}).",
    )


@finding(Level.CAUTION)
def zones_explain_nothing(reduction: float, probability: float, samples: int) -> Words:
    """The management zones explain under 5 % of the samples' variance, or no more than chance would."""
    return (
        "The samples don't confirm the zones.",
        f"The zones explain {percent(reduction)} of the variance among {counted(samples, 'sample')} "
        f"({p_value(probability)}). Don't manage this property by them: try other rasters, or map it from the samples.",
    )


@finding(Level.CAUTION)
def zones_untested(samples: int) -> Words:
    """The samples in the management zones are too few, or all alike, so they can't test the zones."""
    return f"The {counted(samples, 'sample')} in the zones can't test them.", "Take five or more in each zone."
