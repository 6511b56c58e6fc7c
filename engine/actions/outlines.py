"""Turns a map of labels into polygons that cover an area without gaps or overlaps.

The lines between the labels are drawn once, smoothed, and cut with the area's outline. So neighbours share their
borders exactly. No corner moves half a cell, which keeps each cell's centre on its own side and lets no lines cross.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from shapely.geometry import MultiLineString, Polygon
from shapely.geometry.base import BaseGeometry
from shapely.ops import linemerge, polygonize, unary_union

from ..core.arrays import Booleans, Floats, Integers
from ..core.progress import SILENT, Progress
from ..space.grid import Bounds, Grid, Window
from ..space.polygons import centres_inside, outline, points_inside, polygon_parts
from .patches import NO_LABEL, Mosaic

_FARTHEST, _TOLERANCE = 0.45, 0.04
"""How far a corner may move, and how far a simplified line may stray from the smoothed one, in cells."""
_ROUNDS, _SHRINK, _SWELL = 60, 0.6, -0.61


@dataclass(frozen=True, eq=False)
class Faces:
    """The polygons into which the lines cut an area, and their `mosaic`, whose sizes are their areas."""

    shapes: list[Polygon]
    mosaic: Mosaic

    @classmethod
    def of(
        cls, labels: Integers, grid: Grid, area: BaseGeometry, smooth: bool = True, progress: Progress = SILENT
    ) -> Faces:
        """Cuts the area, which must lie on the grid. Every cell needs a label, those beside the area too."""
        lines = _lines(labels, grid, smooth)
        progress.update(0.3)
        shapes = [each for each in polygonize(_as_list(unary_union([area.boundary, *lines]))) if each.area > 0]
        progress.update(0.6)
        points = np.array([each.representative_point().coords[0] for each in shapes])
        inside = np.flatnonzero(points_inside(area, points))
        shapes = [shapes[index] for index in inside]
        own = []
        for done, (shape, point) in enumerate(zip(shapes, points[inside])):
            progress.update(0.6 + 0.4 * done / len(shapes))
            own.append(_label_of(shape, point, labels, grid))
        return cls(shapes, _mosaic(shapes, np.array(own)))

    def dissolved(self, labels: Integers) -> dict[int, list[Polygon]]:
        """Joins the neighbours that now have one label, and lists each label's patches, the largest first."""
        found = {}
        for label in np.unique(labels[labels != NO_LABEL]).tolist():
            united = unary_union([self.shapes[index] for index in np.flatnonzero(labels == label)])
            found[label] = sorted(polygon_parts(united), key=lambda part: -part.area)
        return found


def cells_in(shape: BaseGeometry, grid: Grid) -> tuple[Window, Booleans]:
    """Finds a window around a polygon, and marks the cells in it whose centre lies inside."""
    window = grid.window_over(Bounds(*shape.bounds)) or Window(0, 0, 1, 1)
    return window, centres_inside(outline(shape), *grid.axes(window))


def cell_of(xy: Floats, grid: Grid) -> tuple[Integers, Integers]:
    """Finds the row and the column of each point. One beyond the grid gets a cell of its rim."""
    rows = np.clip((grid.top - xy[:, 1]) / grid.cell_height, 0, grid.rows - 1)
    columns = np.clip((xy[:, 0] - grid.left) / grid.cell_width, 0, grid.columns - 1)
    return rows.astype(int), columns.astype(int)


def _as_list(lines: BaseGeometry) -> list[BaseGeometry]:
    return list(getattr(lines, "geoms", [lines]))


def _lines(labels: Integers, grid: Grid, smooth: bool) -> list[BaseGeometry]:
    """Draws the cells' edges that part two labels. They run a cell past the grid, so that they cross any outline."""
    padded = np.pad(labels, 1, mode="edge")
    width = padded.shape[1] + 1
    rows, columns = np.nonzero(padded[:-1] != padded[1:])
    across = (rows + 1) * width + columns
    rows, columns = np.nonzero(padded[:, :-1] != padded[:, 1:])
    down = rows * width + columns + 1
    if not len(across) + len(down):
        return []
    corners, ends = np.unique(np.r_[across, down, across + 1, down + width], return_inverse=True)
    ends = ends.reshape(2, -1)
    position: Floats = np.column_stack(np.divmod(corners, width)[::-1]) - 1.0
    if smooth:
        position = _smoothed(position, ends)
    xy = (grid.left, grid.top) + position * (grid.cell_width, -grid.cell_height)
    lines = linemerge(MultiLineString(xy[ends.T].tolist()))
    return _as_list(lines.simplify(_TOLERANCE * min(grid.cell_width, grid.cell_height)) if smooth else lines)


def _smoothed(corners: Floats, ends: Integers) -> Floats:
    """Smooths the lines by Taubin's filter, which shrinks and swells in turn, so that patches keep their size.

    Each corner moves towards the middle of its two neighbours. Those where lines meet or end stay.
    """
    links = sparse.csr_matrix((np.ones(ends.size), (ends.ravel(), ends[::-1].ravel())))
    is_free = (np.bincount(ends.ravel()) == 2)[:, None]
    moved = corners
    for _ in range(_ROUNDS):
        for step in (_SHRINK, _SWELL):
            moved = moved + step * is_free * (links @ moved / 2 - moved)
        moved = np.clip(moved, corners - _FARTHEST, corners + _FARTHEST)
    return moved


def _label_of(shape: Polygon, point: Floats, labels: Integers, grid: Grid) -> int:
    """Takes the label of the cells whose centre lies in a face, or else of the cell that holds a point of it."""
    window, inside = cells_in(shape, grid)
    own = labels[window.slices][inside] if inside.any() else labels[cell_of(point[None], grid)]
    return int(np.bincount(own - NO_LABEL).argmax()) + NO_LABEL


def _mosaic(shapes: list[Polygon], labels: Integers) -> Mosaic:
    """Finds the faces' borders, as the edges that two of them have in common."""
    edges = [outline(shape) for shape in shapes]
    face = np.repeat(np.arange(len(shapes)), [len(each) for each in edges])
    x0, y0, x1, y1 = np.vstack(edges).T
    order = np.lexsort((x0 + x1, y0 + y1))
    middles = np.column_stack([x0 + x1, y0 + y1])[order]
    shared = np.flatnonzero((middles[1:] == middles[:-1]).all(axis=1))
    first, second = order[shared], order[shared + 1]
    areas = np.array([shape.area for shape in shapes])
    return Mosaic.of(labels, areas, face[first], face[second], np.hypot(x1 - x0, y1 - y0)[first])
