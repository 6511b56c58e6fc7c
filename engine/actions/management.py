"""Divides a field into management zones: a few large patches, each alike in the rasters."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage
from shapely.geometry import MultiPolygon
from shapely.geometry.base import BaseGeometry

from ..core.arrays import Floats, Integers
from ..core.errors import SoilMonitorError
from ..core.findings import Finding, Level, Warned, Words, finding
from ..core.progress import SILENT, Progress
from ..core.wording import counted, number, percent
from ..data.samples import Samples
from ..space.area import StudyArea
from ..space.kmeans import nearest
from ..space.polygons import points_inside
from ..space.raster import Raster
from .blocks import RasterBlocks, common_frame, raster_names
from .classes import FEWEST_CELLS
from .clusters import best_centres, silhouette, standard_scores
from .confirmation import ZoneTest
from .gaps import filled_from_nearest
from .outlines import Faces, cell_of
from .patches import NO_LABEL, Mosaic
from .sizes import checked_least, hectares_per_unit

MOST_ZONES, MOST_CHOSEN = 20, 8
USUAL_PATCH = 0.005
"""The least patch where none is given, as a share of the field."""
_POINTS, _FOR_SILHOUETTE = 6000, 1500
_NOTABLE = 0.02
_LITTLE = 0.1
AS_DISTINCT, CLEARLY_MORE = 0.1, 0.1
"""Counts whose silhouette is this near the best are as good, and samples choose one that explains this much more."""


@dataclass(frozen=True, eq=False)
class ManagementZones(Warned):
    """What `management_zones` returns. Zone 1 has the lowest mean of the first raster.

    Attributes:
        polygons: A multipolygon for each zone. They don't overlap.
        sizes: The hectares of each.
        means: Each raster's mean in each zone, by its name.
        explained: The share of each raster's variance that lies between the zones, by its name.
        silhouettes: The silhouette of each number of zones that was tried, from −1 to 1. Higher is more distinct.
        chosen: The number that was asked for or chosen. Fewer may be left once the small patches are merged.
        min_hectares: The least patch.
        test: A `ZoneTest` by the samples, or None without any.
        findings: Each `Finding` about the result.

    Example:
        >>> from soil_monitor import engine
        >>> grid = engine.Grid(left=0, top=100, cell_width=10, cell_height=10, columns=20, rows=10)
        >>> zones = engine.management_zones({"yield": engine.Raster.from_array(grid, [[4] * 15 + [9] * 5] * 10)})
        >>> zones.sizes.round(2).tolist(), zones.means["yield"].tolist()
        ([1.5, 0.5], [4.0, 9.0])
    """

    polygons: tuple[MultiPolygon, ...]
    sizes: Floats
    means: dict[str, Floats]
    explained: dict[str, float]
    silhouettes: dict[int, float]
    chosen: int
    min_hectares: float
    test: ZoneTest | None
    findings: tuple[Finding, ...]


def management_zones(
    rasters: Mapping[str, Raster],
    area: BaseGeometry | None = None,
    count: int = 0,
    *,
    min_hectares: float | None = None,
    samples: Samples | None = None,
    metres_per_unit: float = 1.0,
    seed: int = 1,
    progress: Progress = SILENT,
) -> ManagementZones:
    """Groups the cells of a field by k-means on the standardized rasters, and merges the small patches.

    Args:
        rasters: Each `Raster` by its name, such as yield, conductivity or elevation. They all count alike.
        area: A shapely polygon. By default, the ground where every raster has data.
        count: How many zones, or 0 for the number from 2 to 8 with the best silhouette. Where others are nearly as
            good, the samples choose among them.
        min_hectares: Smaller patches join a neighbour. By default, a two-hundredth of the field.
        samples: `Samples` to test the zones by. Those of the last survey are used.
        metres_per_unit: The length of the coordinates' unit, such as 0.3048 for feet.
        seed: The same seed gives the same zones.
        progress: A `Progress`, to follow the work or cancel it.

    Returns:
        `ManagementZones`.

    Example:
        >>> from soil_monitor import engine
        >>> grid = engine.Grid(left=0, top=100, cell_width=10, cell_height=10, columns=21, rows=10)
        >>> rasters = {"yield": engine.Raster.from_array(grid, [[4] * 7 + [9] * 7 + [6] * 7] * 10)}
        >>> engine.management_zones(rasters).means["yield"].tolist()
        [4.0, 6.0, 9.0]
    """
    if not 0 <= count <= MOST_ZONES:
        raise SoilMonitorError(
            f"`count` is {count}. Give a number of zones up to {MOST_ZONES}, or 0 to have it chosen."
        )
    per_unit = hectares_per_unit(metres_per_unit)
    frame = common_frame(rasters)
    field = frame if area is None else area
    blocks = RasterBlocks.of(rasters, field, progress.part(0, 0.5))
    cell = blocks.grid.cell_area * per_unit
    whole = min(len(blocks.values) * cell, field.area * per_unit)
    least = USUAL_PATCH * whole if min_hectares is None else checked_least(min_hectares, whole)
    least = max(least, FEWEST_CELLS * cell)
    counts = _counts(count, whole, least)
    scores, findings = _scores(list(rasters), blocks.values)
    centres, silhouettes = _centres(scores, counts, seed, progress.part(0.5, 0.6))
    last = None if samples is None else samples.only(len(samples.labels) - 1)
    best = max(silhouettes, key=silhouettes.__getitem__)
    rivals = [each for each in counts if silhouettes[each] >= silhouettes[best] - AS_DISTINCT] if last else [best]
    zonings = {}
    for done, each in enumerate(rivals):
        progress.update(0.6 + 0.2 * done / len(rivals))
        zonings[each] = _tidied(nearest(centres[each], scores, progress)[1], blocks, least / cell, progress.quiet())
    chosen = best if last is None else _chosen_by(last, zonings, best, blocks)

    labels = zonings[chosen]
    faces = Faces.of(labels, blocks.grid, field, progress=progress.part(0.8, 0.95))
    patches = faces.dissolved(faces.mosaic.merged(least / per_unit, progress=progress).labels)
    polygons = [MultiPolygon(parts) for parts in patches.values()]
    polygons, means, explained = _described(polygons, blocks)
    sizes = np.array([polygon.area for polygon in polygons]) * per_unit

    if len(polygons) < (count or 2):
        findings.append(zones_merged(len(polygons), chosen, least))
    elif len(polygons) > 1 and np.nanmean(explained) < _LITTLE:
        findings.append(rasters_lack_pattern(float(np.nanmean(explained))))
    if area is not None and (left_out := 1 - sizes.sum() / (field.area * per_unit)) > _NOTABLE:
        findings.append(field_without_zone(left_out))
    test = None
    if last is not None:
        zone = sum(number * points_inside(shape, last.xy) for number, shape in enumerate(polygons, 1))
        test = ZoneTest.of(np.asarray(zone), last, len(rivals))
        findings.append(test.finding)
    by_name = dict(zip(rasters, means.T)), dict(zip(rasters, explained.tolist()))
    return ManagementZones(tuple(polygons), sizes, *by_name, silhouettes, chosen, least, test, tuple(findings))


def _counts(count: int, whole: float, least: float) -> list[int]:
    """Lists the numbers of zones to try, and refuses a field that has no room for them."""
    room = math.floor(whole / least + 1e-9)
    if room < (count or 2):
        raise SoilMonitorError(
            f"The field is too small for {counted(count or 2, 'zone')}: it has {number(whole)} ha with data, and each "
            f"zone needs {number(least)} ha, which is `min_hectares` or {FEWEST_CELLS} cells. Ask for fewer zones, "
            "lower `min_hectares`, or give finer rasters."
        )
    return [count] if count else list(range(2, min(room, MOST_CHOSEN) + 1))


def _scores(names: list[str], values: Floats) -> tuple[Floats, list[Finding]]:
    """Standardizes the rasters that vary, and refuses if none does."""
    varies = np.ptp(values, axis=0) > 0
    if not varies.any():
        raise SoilMonitorError(f"No raster varies within the area: {raster_names(names)}. Give finer or other rasters.")
    flat = [name for name, own in zip(names, varies) if not own]
    return standard_scores(values[:, varies]), [rasters_constant(flat)] if flat else []


def _centres(
    scores: Floats, counts: list[int], seed: int, progress: Progress
) -> tuple[dict[int, Floats], dict[int, float]]:
    """Finds each count's centres and its silhouette, on a random sample of the cells."""
    points = scores[np.random.default_rng(seed).permutation(len(scores))[:_POINTS]].astype(float)
    centres = {}
    silhouettes = {}
    for done, count in enumerate(counts):
        progress.update(done / len(counts))
        centres[count] = best_centres(points, count, np.random.default_rng([seed, count]), progress)
        some = points[:_FOR_SILHOUETTE]
        silhouettes[count] = silhouette(some, nearest(centres[count], some)[1])
    return centres, silhouettes


def _chosen_by(samples: Samples, zonings: dict[int, Integers], best: int, blocks: RasterBlocks) -> int:
    """Keeps the count with the `best` silhouette, unless the samples confirm one that explains clearly more.

    It then takes the fewest zones that do nearly as well as any.
    """
    cells = cell_of(samples.xy, blocks.grid)
    inside = StudyArea(blocks.grid).contains(samples.xy) & blocks.inside[cells]
    if not (inside & (zonings[best][cells] != NO_LABEL)).any():
        return best
    tests = {count: ZoneTest.of((own[cells] + 1) * inside, samples, len(zonings)) for count, own in zonings.items()}
    explained = {count: test.variance_reduction for count, test in tests.items() if test.confirms}
    most = max(explained.values(), default=0.0)
    if not most >= tests[best].variance_reduction + CLEARLY_MORE:
        return best
    return min(count for count, own in explained.items() if own > most - CLEARLY_MORE)


def _tidied(group: Integers, blocks: RasterBlocks, least: float, progress: Progress) -> Integers:
    """Maps the commonest group around each cell, and merges the patches of under `least` cells.

    The vote takes off specks and threads. Unlike smoothing the rasters, it puts no third zone between two others.
    """
    groups = np.full(blocks.grid.shape, NO_LABEL)
    groups[blocks.complete] = group
    labels = groups.copy()
    most = np.zeros(groups.shape, dtype=np.float32)
    for label in range(int(group.max()) + 1):
        progress.check()
        votes = ndimage.gaussian_filter((groups == label).astype(np.float32), math.sqrt(least) / 5, mode="constant")
        labels[(votes > most) & blocks.complete] = label
        most = np.maximum(most, votes)
    labels = filled_from_nearest(labels, blocks.inside)
    mosaic, piece = Mosaic.of_cells(labels)
    sizes = np.bincount(piece[blocks.inside], minlength=len(mosaic.sizes)).astype(float)
    labels = replace(mosaic, sizes=sizes).merged(least, progress=progress).labels[piece]
    # A raster often ends a cell short of the field's edge, and that strip belongs to the zone beside it.
    near_edge = ndimage.binary_dilation(~blocks.inside, np.ones((3, 3)), iterations=2)
    return np.where(near_edge, filled_from_nearest(labels, labels != NO_LABEL, 4), labels).astype(np.int8)


def _described(polygons: list[MultiPolygon], blocks: RasterBlocks) -> tuple[list[MultiPolygon], Floats, Floats]:
    """Sorts the zones, and gives their means shaped (zones, rasters) and the share of each raster's variance."""
    grid = blocks.grid
    members = [StudyArea(grid, polygon).inside(grid.whole)[blocks.complete] for polygon in polygons]
    kept = [index for index, own in enumerate(members) if own.any()]
    if not kept:
        raise SoilMonitorError("The rasters have data in too little of the area to divide it. Give others.")
    means = np.array([blocks.values[members[index]].mean(axis=0, dtype=float) for index in kept])
    cells = np.array([members[index].sum() for index in kept])
    between = np.average((means - np.average(means, axis=0, weights=cells)) ** 2, axis=0, weights=cells)
    variance = blocks.values[np.any(members, axis=0)].var(axis=0, dtype=float)
    order = np.argsort(means[:, 0], kind="stable")
    return [polygons[kept[index]] for index in order], means[order], between / np.where(variance > 0, variance, np.nan)


@finding(Level.CAUTION)
def zones_merged(count: int, wanted: int, least: float) -> Words:
    """There are fewer management zones than were sought, since the others had no patch that is large enough."""
    return (
        f"The field has {counted(count, 'zone')}, and not {wanted:,}.",
        f"The rasters show no others in patches of {number(least)} ha or more. To keep smaller patches, lower "
        "`min_hectares`.",
    )


@finding(Level.CAUTION)
def rasters_lack_pattern(explained: float) -> Words:
    """The management zones explain under a tenth of the rasters' own variance."""
    return (
        f"The zones explain only {percent(explained)} of the rasters' own variance.",
        "The rasters vary mostly over distances too short to manage, so the zones may be chance.",
    )


@finding(Level.CAUTION)
def field_without_zone(share: float) -> Words:
    """Part of the area is in no management zone, because a raster has no data there."""
    return (
        f"{percent(share).capitalize()} of the area is in no zone.",
        "A raster has no data there. Leave that raster out, or fill its gaps.",
    )


@finding(Level.NOTE)
def rasters_constant(rasters: Sequence[str]) -> Words:
    """A raster has one value throughout the field, and plays no part in its management zones."""
    return f"Rasters with one value throughout the field play no part: {raster_names(rasters)}.", ""
