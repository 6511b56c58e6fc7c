"""The options say what a design is for, how it is judged, and what limits it."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from enum import IntEnum

from shapely.geometry.base import BaseGeometry

from ..core.arrays import Floats
from ..core.errors import SoilMonitorError
from ..prediction.pair import SpatialSupport

MAX_SITES = 5000


class Purpose(IntEnum):
    """What a design is for.

    Members:
        CHANGE: The next survey less the last, with the help of all earlier samples.
        STATIC_NETWORK: The change between two future visits to the same sites, without the earlier samples.
        STATUS: The next survey itself.
        MEAN_CHANGE: The area's mean change since the last survey. The criterion is the variance of that one number.
        SETTLE_LIMIT: Where the last survey is beyond a limit. The sites add to that survey, and the criterion is the
            share of the area that will be put on the wrong side.

    Example:
        >>> from soil_monitor import engine
        >>> engine.DesignOptions(engine.Purpose.STATUS).purpose.name
        'STATUS'
    """

    CHANGE = 0
    STATIC_NETWORK = 1
    STATUS = 2
    MEAN_CHANGE = 3
    SETTLE_LIMIT = 4


class DesignScale(IntEnum):
    """The scale on which a design's errors count. It matters only for transformed values.

    Members:
        TRANSFORMED: After a logarithm, an error of 10 % counts the same everywhere.
        DATA_UNITS: An error counts by its size in the data's units, so sites go where the values are high.

    Example:
        >>> from soil_monitor import engine
        >>> engine.DesignOptions().scale.name
        'TRANSFORMED'
    """

    TRANSFORMED = 0
    DATA_UNITS = 1


class Criterion(IntEnum):
    """What a design makes as small as it can, over the area's cells.

    Members:
        MEAN_VARIANCE: The mean of the kriging variance.
        MEAN_STANDARD_DEVIATION: The mean of its square root.
        MAXIMUM_VARIANCE: Its largest value.

    Example:
        >>> from soil_monitor import engine
        >>> engine.DesignOptions().criterion.name
        'MEAN_VARIANCE'
    """

    MEAN_VARIANCE = 0
    MEAN_STANDARD_DEVIATION = 1
    MAXIMUM_VARIANCE = 2


@dataclass(frozen=True)
class DesignOptions:
    """What `plan_survey` aims for.

    Args:
        purpose: What the sites are for, as a `Purpose`.
        criterion: How a map is judged, as a `Criterion`. The mean change takes only the default.
        persistence: The correlation of the next survey's pattern with the last. By default, that of the last two.
            After one survey and without it, a design for change becomes one for status.
        threshold: Replaces the model's threshold between two regions.
        support: What a cell stands for, as a `SpatialSupport`. The local mean leaves the nugget out of its variance.
        scale: The `DesignScale` of the errors.
        limits: To settle a limit: one for each model, in the data's units. They always judge single samples.
        below: Whether beyond means below the limits.
        confidence: Ground is undecided where its chance of being beyond lies between 1 − `confidence` and this.

    Example:
        >>> from soil_monitor import engine
        >>> engine.DesignOptions(persistence=0.7).purpose.name
        'CHANGE'
    """

    purpose: Purpose = Purpose.CHANGE
    criterion: Criterion = Criterion.MEAN_VARIANCE
    persistence: float | None = None
    threshold: float | None = None
    support: SpatialSupport = SpatialSupport.SINGLE_SAMPLE
    scale: DesignScale = DesignScale.TRANSFORMED
    limits: tuple[float, ...] = ()
    below: bool = False
    confidence: float = 0.95

    def __post_init__(self) -> None:
        if self.settles:
            self._check_settling()
        if self.persistence is not None and not 0 <= self.persistence <= 1:
            raise SoilMonitorError(f"`persistence` is a correlation from 0 to 1, and {self.persistence:g} is not.")
        if self.threshold is not None and not math.isfinite(self.threshold):
            raise SoilMonitorError(
                "The design's threshold must be a finite number, or empty for the model's own threshold."
            )
        if self.of_area_mean and self.criterion != Criterion.MEAN_VARIANCE:
            raise SoilMonitorError(
                "The area's mean change has one variance, so there is no mean standard deviation or maximum over "
                "cells. Set `criterion` to the mean variance, or choose a map as the `purpose`."
            )

    def _check_settling(self) -> None:
        object.__setattr__(self, "support", SpatialSupport.SINGLE_SAMPLE)
        if not len(self.limits):
            raise SoilMonitorError("Sites that settle where a limit is passed need that limit. Give `limits`.")
        if self.criterion != Criterion.MEAN_VARIANCE:
            raise SoilMonitorError(
                "Sites that settle a limit minimize the misjudged area, and no variance. Leave `criterion` at the "
                "mean variance, or choose a map as the `purpose`."
            )

    @property
    def settles(self) -> bool:
        return self.purpose == Purpose.SETTLE_LIMIT

    @property
    def in_units(self) -> bool:
        """Whether the criterion is a variance in the data's units."""
        return self.scale == DesignScale.DATA_UNITS and not self.settles

    @property
    def of_area_mean(self) -> bool:
        return self.purpose == Purpose.MEAN_CHANGE

    def after(self, surveys: int) -> DesignOptions:
        """Turns the default purpose into status where one survey can't show how much of its pattern will last."""
        is_unknown = self.purpose == Purpose.CHANGE and self.persistence is None and surveys == 1
        return replace(self, purpose=Purpose.STATUS) if is_unknown else self

    def lacks_persistence(self, surveys: int) -> bool:
        """Tells whether a design after so many surveys would be refused for want of a `persistence`."""
        needs_it = self.purpose in (Purpose.STATIC_NETWORK, Purpose.MEAN_CHANGE)
        return needs_it and self.persistence is None and surveys == 1


@dataclass(frozen=True, eq=False)
class Constraints:
    """Where a design's sites must and may not be.

    Args:
        keep: Coordinates of sites that it must include. They count among its sites.
        candidates: Coordinates. If given, new sites come from these alone.
        exclude: A shapely polygon in which no new site may lie.
        min_spacing: The least distance between sites.

    Example:
        >>> from shapely.geometry import box
        >>> from soil_monitor import engine
        >>> engine.Constraints(exclude=box(0, 0, 100, 100), min_spacing=50).min_spacing
        50
    """

    keep: Floats | None = None
    candidates: Floats | None = None
    exclude: BaseGeometry | None = None
    min_spacing: float = 0.0

    def __post_init__(self) -> None:
        if not 0 <= self.min_spacing < math.inf:
            raise SoilMonitorError(
                f"`min_spacing` must be a distance of zero or more, and {self.min_spacing:g} is not."
            )


@dataclass(frozen=True)
class SearchOptions:
    """These say how many sites to place, and how to search for them.

    With a `target` for the criterion, `sites` is only where the search for the fewest sites begins.

    Without `every_cell`, a mixture's mean criterion is taken over some thousands of cells, which gives three digits.
    """

    sites: int = 100
    target: float | None = None
    effort: float = 1.0
    seed: int = 1
    backups: int = 0
    every_cell: bool = True

    def __post_init__(self) -> None:
        check_site_count(self.sites)
        if self.target is not None and not 0 < self.target < math.inf:
            raise SoilMonitorError("`target` must be above zero: no design removes all uncertainty.")
        if not 0 < self.effort < math.inf:
            raise SoilMonitorError("`effort` must be above zero. 1 is enough for most designs.")
        if self.seed < 0:
            raise SoilMonitorError("`seed` must be zero or more.")
        if not 0 <= self.backups <= MAX_SITES:
            raise SoilMonitorError(f"`backups` is {self.backups:,}. Give a number from 0 to {MAX_SITES:,}.")


def check_site_count(count: int) -> None:
    if count < 1:
        raise SoilMonitorError("A design needs at least one site, and this one has none.")
    if count > MAX_SITES:
        raise SoilMonitorError(
            f"A design can have at most {MAX_SITES:,} sites, and this one has {count:,}. Split the area into parts."
        )
