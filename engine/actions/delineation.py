"""Finds the ground to treat: where any limit is passed, on how many hectares, and in what volume of soil."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from shapely.geometry import Polygon

from ..core.arrays import Floats
from ..core.errors import SoilMonitorError
from ..core.findings import Finding, Level, Warned, Words, finding
from ..core.progress import SILENT, Progress
from ..core.wording import number, percent
from ..parallel import SERIAL, Workers
from ..prediction.estimate import Estimate
from ..prediction.ground import Ground
from ..space.area import StudyArea
from ..space.grid import Grid
from .classes import GroundClass, cell_classes, classed_polygons
from .depths import DepthRange, SoilLayer, soil_layers
from .extent import Extents
from .limits import JointLimits
from .sizes import checked_least, hectares_per_unit

MOST_VALUES = 30_000_000
"""The most cells times models. The maps are held in memory."""
_NOTABLE = 0.01


@dataclass(frozen=True, eq=False)
class Delineation(Warned):
    """What `delineate` returns.

    Attributes:
        polygons: The patches, which cover the area without gaps or overlaps. The gravest and largest come first.
        classes: The `GroundClass` of each.
        sizes: The hectares of each.
        grid: The `Grid` of `probability`.
        probability: The chance that a sample in each cell would pass any limit. NaN where a model can't judge.
        hectares: An `Estimate` of the ground that is truly beyond a limit, wherever it lies.
        volume: An `Estimate` of that soil in m³, or None without a thickness or depths.
        by_model: An `Estimate` of the hectares beyond each model's own limit.
        thickness: That of all the layers together, in metres, or None.
        correlation: The correlations between the models' errors.
        findings: Each `Finding` about the result.

    Example:
        >>> from soil_monitor import engine
        >>> example = engine.simulated_example()
        >>> found = engine.delineate([example.model], example.area.thinned(200), [500])
        >>> found.hectares.low < found.hectares.value < found.hectares.high, found.volume
        (True, None)
    """

    polygons: tuple[Polygon, ...]
    classes: tuple[GroundClass, ...]
    sizes: Floats
    grid: Grid
    probability: Floats
    hectares: Estimate
    volume: Estimate | None
    by_model: tuple[Estimate, ...]
    thickness: float | None
    correlation: Floats
    findings: tuple[Finding, ...]

    def hectares_of(self, kind: GroundClass) -> float:
        """Sums the polygons of one class."""
        return float(self.sizes[np.equal(self.classes, kind)].sum())


def delineate_limits(
    limits: JointLimits,
    area: StudyArea,
    *,
    thickness: float | None = None,
    depths: Sequence[DepthRange] | None = None,
    min_hectares: float | None = None,
    metres_per_unit: float = 1.0,
    seed: int = 1,
    workers: Workers = SERIAL,
    progress: Progress = SILENT,
) -> Delineation:
    """Classes the area by the chance that any limit is passed, and estimates the ground and the soil beyond them."""
    layers, findings = soil_layers([part.name for part in limits.parts], thickness, depths)
    per_unit = hectares_per_unit(metres_per_unit)
    whole = area.footprint.area * per_unit
    least = checked_least(min_hectares, whole)
    _check_size(area.grid, len(limits.parts))
    grounds = [Ground.of(part.model, part.own_area(area)) for part in limits.parts]
    areas = [ground.reached_by(part.pair.later) for ground, part in zip(grounds, limits.parts)]
    chances = limits.chances(areas, workers, progress.part(0, 0.4))
    for ground, part, of_map in zip(grounds, limits.parts, chances.findings):
        findings += [*ground.findings(part.pair.surveys), *ground.restated(of_map)]
    is_judged = np.isfinite(chances.each).all(axis=0)
    if (unjudged := 1 - is_judged.sum() / area.inside(area.grid.whole).sum()) > _NOTABLE:
        findings.append(ground_not_judged(unjudged, unjudged * whole))

    xy, sides = limits.sample_sides()
    classes = cell_classes(chances, limits.parts[0].pair.confidence)
    patches = classed_polygons(classes, area, xy[sides > 0], least / per_unit, progress.part(0.4, 0.45))
    kinds = sorted(patches, reverse=True)
    polygons = tuple(polygon for kind in kinds for polygon in patches[kind])

    extents = Extents(limits, area, areas, chances, seed, workers, progress.part(0.45, 1))
    hectares = extents.total([SoilLayer(1.0, tuple(range(len(limits.parts))))]).times(whole)
    return Delineation(
        polygons,
        tuple(GroundClass(kind) for kind in kinds for _ in patches[kind]),
        np.array([polygon.area for polygon in polygons]) * per_unit,
        area.grid,
        np.where(is_judged, chances.any, np.float32(math.nan)),
        hectares,
        extents.total(layers).times(whole * 1e4) if layers else None,
        tuple(extents.of_model(model).times(whole) for model in range(len(limits.parts))),
        sum(layer.thickness for layer in layers) or None,
        limits.correlation,
        tuple(dict.fromkeys([*limits.findings, *findings])),
    )


def _check_size(grid: Grid, models: int) -> None:
    if grid.size * models > MOST_VALUES:
        raise SoilMonitorError(
            f"The grid has {grid.size:,} cells, and at most {MOST_VALUES // models:,} can be outlined for these "
            "models. Give a larger `cell_size`: the polygons are smooth at any size."
        )


@finding(Level.CAUTION)
def ground_not_judged(share: float, hectares: float) -> Words:
    """Part of the area can't be judged by every model, so it is never within, and the hectares may be too few."""
    return (
        f"{percent(share).capitalize()} of the area, {number(hectares)} ha, can't be judged by every model.",
        "A covariate has no data there, or the samples don't reach it. No part of it is called within. A model adds "
        "nothing to the hectares or the volume where it can't judge, so the true figures may be larger.",
    )
