"""A zone is a polygon, represented by the points of a lattice that lie in it."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from shapely.geometry.base import BaseGeometry

from ...core.arrays import Booleans, Floats, Integers
from ...core.errors import SoilMonitorError
from ...core.progress import SILENT, Progress
from ...data.samples import Places
from ...model.model import Model
from ...solvers.weights import compact_order
from ...space.area import CovariateSource, StudyArea
from ...space.grid import Bounds, Grid, Window
from ...space.polygons import centres_inside, outline, points_inside, polygon_parts

MAX_LATTICE = 6_000_000
"""The most nodes for which sums over pairs of points go through a Fourier transform."""

_FEWEST, _MOST_BY_DEFAULT, _MOST = 100, 40_000, 1_000_000
_MOST_SCATTERED = 60_000
_MOST_SCANNED = 100_000_000
# By default, so many points for each of a survey's samples in the zone, and along the shortest effective range.
_FOR_EACH_SAMPLE = 100
_ACROSS_THE_RANGE = 12


@dataclass(frozen=True, eq=False)
class Zone:
    """Equally weighted points at nodes of `lattice`. `covered` is the share of the polygon that has covariates."""

    lattice: Grid
    rows: Integers
    columns: Integers
    places: Places
    covered: float

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def window(self) -> Window:
        """The least part of the lattice that holds the points."""
        top = int(self.rows.min())
        left = int(self.columns.min())
        return Window(top, left, int(self.rows.max()) + 1 - top, int(self.columns.max()) + 1 - left)

    def thinned(self, fewest: int, shift: tuple[int, int] = (0, 0)) -> Zone:
        """Keeps every k-th row and column, with the largest k that leaves at least `fewest` points.

        A 1 in `shift` moves the rows, or the columns, by half of k.
        """
        for step in range(math.isqrt(len(self) // fewest), 1, -1):
            rows, row_offsets = divmod(self.rows, step)
            columns, column_offsets = divmod(self.columns, step)
            first_row, first_column = (step // 2 * (1 - moved) for moved in shift)
            kept = np.flatnonzero((row_offsets == first_row) & (column_offsets == first_column))
            if len(kept) >= fewest:
                old = self.lattice
                x, y = self.places.xy[kept[0]]
                width = step * old.cell_width
                height = step * old.cell_height
                left = x - (columns[kept[0]] + 0.5) * width
                top = y + (rows[kept[0]] + 0.5) * height
                lattice = Grid(left, top, width, height, int(columns.max()) + 1, int(rows.max()) + 1)
                return Zone(lattice, rows[kept], columns[kept], self.places.take(kept), self.covered)
        return self

    def staggered(self, fewest: int) -> Zone:
        """Keeps every k-th point of each row, and starts each row so that the points lie as far apart as they can.

        Unlike `thinned`, this takes as many from each row and column as from the next, so no edge is favoured.
        """
        step = len(self) // fewest
        if step < 2:
            return self
        rows = np.arange(1, step)

        def least_distance(shift: int) -> int:
            across = rows * shift % step
            return int((rows**2 + np.minimum(across, step - across) ** 2).min())

        shift = max((each for each in range(1, step) if math.gcd(each, step) == 1), key=least_distance)
        kept = np.flatnonzero((self.rows * shift + self.columns) % step == 0)
        if len(kept) < fewest / 2:  # A sliver may run between the points.
            return self
        return Zone(self.lattice, self.rows[kept], self.columns[kept], self.places.take(kept), self.covered)

    @classmethod
    def of_polygon(
        cls,
        polygon: BaseGeometry,
        model: Model,
        covariates: CovariateSource,
        cell_size: float | None = None,
        fewest: int = _FEWEST,
    ) -> Zone:
        """Makes a polygon's zone, from the nodes in it at which the model can predict."""
        return Nodes.of_polygon(polygon, model, cell_size, fewest).covered_by(model, covariates)

    @classmethod
    def of_area(cls, area: StudyArea, model: Model, cells: int, progress: Progress = SILENT) -> Zone:
        """Makes a zone of a map's own cells: all, or every k-th row and column where there are more than `cells`."""
        least = math.ceil(math.sqrt(area.grid.size / MAX_LATTICE))
        step = max(least, math.ceil(math.sqrt(area.footprint.area / area.grid.cell_area / cells)))
        while True:
            progress.check()
            lattice = area.grid.thinned(step)
            rows, columns = np.nonzero(replace(area, grid=lattice).inside(lattice.whole))
            zone = Nodes.in_order(lattice, rows, columns).covered_by(model, area.covariates)
            # Covariates may cover so little of the area that a coarse lattice all but misses them.
            if step == least or len(zone) > cells / 16:
                break
            step = max(step // 2, least)
        if not len(zone):
            raise SoilMonitorError(
                "The covariates have no data in the area, so it has no mean. "
                "Check the CRS and the extent of the area and of the rasters."
            )
        return zone


@dataclass(frozen=True, eq=False)
class Nodes:
    """The points of a zone before its covariates are read."""

    lattice: Grid
    rows: Integers
    columns: Integers

    @classmethod
    def in_order(cls, lattice: Grid, rows: Integers, columns: Integers) -> Nodes:
        """Orders the nodes so that each run of them is a compact patch."""
        order = compact_order(rows, columns)
        return cls(lattice, rows[order], columns[order])

    @classmethod
    def of_polygon(cls, polygon: BaseGeometry, model: Model, cell_size: float | None, fewest: int = _FEWEST) -> Nodes:
        """Finds a polygon's nodes on a lattice centred on it. If `cell_size` is too coarse, it takes the default."""
        if not polygon.area > 0:
            nowhere = np.empty(0, dtype=np.intp)
            return cls(Grid(0, 0, 1, 1, 1, 1), nowhere, nowhere)
        if cell_size is not None and polygon.area >= cell_size**2 * (1 - 1e-6):
            lattice = _centred(Bounds(*polygon.bounds), cell_size)
            _check_size(polygon, lattice)
            rows, columns = _nodes_inside(polygon, lattice)
            if len(rows):
                return cls.in_order(lattice, rows, columns)
        return cls.in_order(*_default_nodes(polygon, model, fewest))

    @property
    def xy(self) -> Floats:
        return np.column_stack([self.lattice.x[self.columns], self.lattice.y[self.rows]])

    def covered_by(self, model: Model, covariates: CovariateSource) -> Zone:
        """Reads the covariates at the nodes, and makes a zone of those where the model can predict."""
        places = covariates.at(self.xy)
        return self.zone(places, model.covers(places))

    def zone(self, places: Places, covered: Booleans) -> Zone:
        """Makes a zone of the `covered` nodes. `places` are all the nodes, with their covariates."""
        if len(covered) and covered.all():
            return Zone(self.lattice, self.rows, self.columns, places, 1.0)
        kept = np.flatnonzero(covered)
        share = len(kept) / max(len(covered), 1)
        return Zone(self.lattice, self.rows[kept], self.columns[kept], places.take(kept), share)


def _centred(bounds: Bounds, size: float) -> Grid:
    columns, rows = (max(round(length / size), 1) for length in (bounds.width, bounds.height))
    left = (bounds.left + bounds.right - columns * size) / 2
    top = (bounds.bottom + bounds.top + rows * size) / 2
    return Grid(left, top, size, size, columns, rows)


def _scanned_area(polygon: BaseGeometry) -> float:
    """Sums the areas of the boxes around the polygon's parts, in which nodes are looked for."""
    return float(sum(box.width * box.height for box in (Bounds(*part.bounds) for part in polygon_parts(polygon))))


def _check_size(polygon: BaseGeometry, lattice: Grid) -> None:
    """Refuses a cell size that gives a zone too many points, or too many nodes to scan."""
    points = polygon.area / lattice.cell_area
    most = _MOST if lattice.size <= MAX_LATTICE else _MOST_SCATTERED
    if points > most or _scanned_area(polygon) / lattice.cell_area > _MOST_SCANNED:
        raise SoilMonitorError(
            f"A cell size of {lattice.cell_width:g} is too fine for the zone at {Bounds(*polygon.bounds)}: it gives "
            f"{points:,.0f} points. Lengths are in the working CRS's unit, which is metres for longitude and "
            "latitude. Give a larger cell size, or leave it empty."
        )


def _nodes_inside(polygon: BaseGeometry, lattice: Grid) -> tuple[Integers, Integers]:
    """Finds the rows and columns of the nodes in a polygon, part by part, since a farm's parts may lie far apart."""
    found = [np.empty((2, 0), dtype=np.intp)]
    for part in polygon_parts(polygon):
        window: Window | None = lattice.window_over(Bounds(*part.bounds))
        if window is not None:
            rows, columns = np.nonzero(centres_inside(outline(part), *lattice.axes(window)))
            found.append(np.array([rows + window.row, columns + window.column]))
    rows, columns = np.hstack(found)
    return rows, columns


def _default_nodes(polygon: BaseGeometry, model: Model, fewest: int) -> tuple[Grid, Integers, Integers]:
    """Chooses a lattice for a polygon, and returns it with the rows and columns of the nodes inside.

    There are enough that their error is small beside the mean's own: more where samples are many or ranges short.
    """
    bounds = Bounds(*polygon.bounds)
    xy = model.samples.xy
    boxed = xy[((xy >= bounds[:2]) & (xy <= bounds[2:])).all(axis=1)]
    samples = np.count_nonzero(points_inside(polygon, boxed)) / len(model.labels) if len(boxed) else 0
    shortest = min((part.correlation.effective_range for part in model.covariance.structures), default=math.inf)
    wanted = max(fewest, _FOR_EACH_SAMPLE * samples, polygon.area * (_ACROSS_THE_RANGE / shortest) ** 2)
    size = math.sqrt(max(polygon.area / min(wanted, _MOST_BY_DEFAULT), _scanned_area(polygon) / _MOST_SCANNED))
    size = max(size, max(bounds.width, bounds.height) / _MOST_BY_DEFAULT)
    columns, rows = (math.ceil(length / size - 1e-6) or 1 for length in (bounds.width, bounds.height))
    lattice = Grid(bounds.left, bounds.top, bounds.width / columns, bounds.height / rows, columns, rows)
    nodes = _nodes_inside(polygon, lattice)
    if len(nodes[0]):
        return lattice, *nodes
    point = polygon.representative_point()  # A sliver that holds no node gets this one.
    first = np.zeros(1, dtype=np.intp)
    return Grid(point.x - size / 2, point.y + size / 2, size, size, 1, 1), first, first


def runs_of(sizes: Sequence[int]) -> list[slice]:
    """Finds where parts with these sizes lie, when they are put one after another."""
    return [slice(end - size, end) for end, size in zip(np.cumsum(sizes).tolist(), sizes)]


def joined(zones: Sequence[Zone]) -> tuple[Places, list[slice]]:
    """Joins the points of all the zones, and gives each zone's run of them."""
    return Places.joined([zone.places for zone in zones]), runs_of([len(zone) for zone in zones])


@dataclass(frozen=True, eq=False)
class Batch:
    """The zones of some consecutive polygons. `has_points` marks those that are in `polygons` and `zones`.

    The others have no area or no covariates.
    """

    has_points: tuple[bool, ...]
    polygons: tuple[BaseGeometry, ...]
    zones: tuple[Zone, ...]


def batches(
    polygons: Iterable[BaseGeometry], model: Model, covariates: CovariateSource, cell_size: float | None, most: int
) -> Iterator[Batch]:
    """Groups the polygons' zones into batches, each of at most `most` points or else a single zone."""
    waiting = list[tuple[BaseGeometry, Nodes]]()
    points = 0
    for polygon in polygons:
        nodes = Nodes.of_polygon(polygon, model, cell_size)
        if waiting and points + len(nodes.rows) > most:
            yield _batch(waiting, model, covariates)
            waiting = []
            points = 0
        waiting.append((polygon, nodes))
        points += len(nodes.rows)
    yield _batch(waiting, model, covariates)


def _batch(waiting: Sequence[tuple[BaseGeometry, Nodes]], model: Model, covariates: CovariateSource) -> Batch:
    """Reads the covariates at all these polygons' nodes at once, and makes a zone of each that has any."""
    if not any(len(nodes.rows) for _, nodes in waiting):
        return Batch((False,) * len(waiting), (), ())
    places = covariates.at(np.vstack([nodes.xy for _, nodes in waiting]))
    covered = model.covers(places)
    runs = runs_of([len(nodes.rows) for _, nodes in waiting])
    kept = [(polygon, nodes, run) for (polygon, nodes), run in zip(waiting, runs) if covered[run].any()]
    zones = tuple(nodes.zone(places.take(run), covered[run]) for _, nodes, run in kept)
    return Batch(tuple(bool(covered[run].any()) for run in runs), tuple(polygon for polygon, *_ in kept), zones)


def no_zone_has_values() -> SoilMonitorError:
    """Makes the error for zones that all lack points."""
    return SoilMonitorError(
        "The model's covariates have no data in any of the zones. Check the CRS of the zones and of the rasters."
    )
