"""Tests management zones against samples, which have no part in drawing their lines."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import stats

from ..core.arrays import Floats, Integers
from ..core.errors import SoilMonitorError
from ..core.findings import Finding, Level, Words, finding
from ..core.wording import counted, p_value, percent
from ..data.samples import Samples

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
            It is multiplied by the number of zonings that the samples chose among.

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
    def of(cls, zone: Integers, samples: Samples, tries: int = 1) -> ZoneTest:
        """Pools the variance within zones, each of whose means costs a degree of freedom, so noise gives about 0.

        `zone` is 0 for a sample that lies in none. The zones are the best of so many `tries`.
        """
        if not zone.any():
            raise SoilMonitorError("None of the samples lies in a zone. Check their CRS, or leave them out.")
        xy = samples.xy[zone > 0]
        values = samples.values[zone > 0]
        zone = zone[zone > 0]
        groups = [values[zone == number] for number in np.unique(zone)]
        if len(values) < len(groups) + _SPARE_SAMPLES or not np.ptp(values):
            return cls(zone, xy, values, np.nan, np.nan)
        if len(groups) == 1:
            return cls(zone, xy, values, 0.0, 1.0)
        within = sum(len(each) * each.var() for each in groups) / (len(values) - len(groups))
        reduction = max(1 - within / values.var(ddof=1), 0)
        return cls(zone, xy, values, float(reduction), min(tries * float(stats.kruskal(*groups).pvalue), 1.0))

    @property
    def confirms(self) -> bool:
        return self.p_value < _SIGNIFICANT and self.variance_reduction >= _WORTHWHILE

    @property
    def finding(self) -> Finding:
        """Says whether the samples confirm the zones."""
        if np.isnan(self.variance_reduction):
            return zones_untested(len(self.values))
        words = zones_confirmed if self.confirms else zones_explain_nothing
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
