"""Draws the ground that is beyond the limits, undecided and within them, as polygons that a contractor can use.

Every change that tidies the map is on the safe side: ground only ever moves to a graver class.
"""

from __future__ import annotations

from dataclasses import replace
from enum import IntEnum
from itertools import cycle

import numpy as np
from scipy import ndimage
from shapely.geometry import Polygon

from ..core.arrays import Booleans, Floats, Integers
from ..core.progress import SILENT, Progress
from ..space.area import StudyArea
from .gaps import filled_from_nearest
from .limits import ChanceMaps
from .outlines import Faces, cell_of, cells_in
from .patches import NO_LABEL, Mosaic

FEWEST_CELLS = 4
"""No patch is smaller than this many cells, whatever the least size that was asked for."""
_BLOCK = np.ones((2, 2), dtype=bool)
_SQUARE = np.ones((3, 3), dtype=bool)
_CROSS = ndimage.generate_binary_structure(2, 1)


class GroundClass(IntEnum):
    """What can be said of a piece of ground, from the best to the gravest.

    Members:
        WITHIN: The chance that a sample there would pass any limit is under one less the confidence.
        UNDECIDED: The samples leave it open, or don't reach there.
        BEYOND: That chance is over the confidence.

    Example:
        >>> from soil_monitor import engine
        >>> engine.GroundClass.BEYOND > engine.GroundClass.UNDECIDED
        True
    """

    WITHIN = 0
    UNDECIDED = 1
    BEYOND = 2


def cell_classes(chances: ChanceMaps, confidence: float) -> Integers:
    """Classes each cell by its chance. Only ground that every model's samples support can be within."""
    classes = np.full(chances.any.shape, GroundClass.UNDECIDED, dtype=np.int8)
    classes[(chances.any < 1 - confidence) & chances.supported.all(axis=0)] = GroundClass.WITHIN
    classes[(chances.any > confidence) & chances.supported.any(axis=0)] = GroundClass.BEYOND
    return classes


def classed_polygons(
    classes: Integers, area: StudyArea, failed: Floats, least_area: float, progress: Progress = SILENT
) -> dict[int, list[Polygon]]:
    """Lists the patches of each class. `failed` are the places of samples beyond a limit, which are never within.

    A patch under the `least_area` joins a graver neighbour. One that has none grows until it is large enough.
    """
    grid = area.grid
    footprint = area.footprint
    inside = area.inside(grid.whole)
    least = max(least_area, FEWEST_CELLS * grid.cell_area)
    doubted = np.zeros(grid.shape, dtype=bool)
    doubted[cell_of(failed[area.contains(failed) | _is_beside(area, failed)], grid)] = True
    floor = ndimage.binary_dilation(doubted, _SQUARE) * int(GroundClass.UNDECIDED)
    classes = _without_threads(np.maximum(filled_from_nearest(classes, inside), floor))
    classes = _large_enough(np.where(inside, classes, NO_LABEL), least / grid.cell_area, progress.quiet())
    classes = np.maximum(filled_from_nearest(classes, inside), floor)
    while True:
        faces = Faces.of(classes, grid, footprint, progress=progress)
        progress = progress.quiet()
        mosaic = faces.mosaic.merged(least, upwards=True, progress=progress)
        small = np.flatnonzero(mosaic.too_small(least))
        if not len(small):
            return faces.dissolved(mosaic.labels)
        for face in small:  # Smoothing, or the area's edge, has left it too small.
            window, near = cells_in(faces.shapes[face].buffer(max(grid.cell_width, grid.cell_height)), grid)
            classes[window.slices] = np.maximum(classes[window.slices], near * mosaic.labels[face])


def _is_beside(area: StudyArea, xy: Floats) -> Booleans:
    """Marks the places on the grid whose cell is in the area, though they may lie just outside its outline."""
    on_grid = replace(area, polygon=None).contains(xy)
    return np.asarray(on_grid & area.inside(area.grid.whole)[cell_of(xy, area.grid)])


def _without_threads(classes: Integers) -> Integers:
    """Widens undecided strips of one cell into the ground within, and gives up such strips of that ground."""

    def thin(cells: Booleans) -> Booleans:
        wide = ndimage.binary_opening(np.pad(cells, 1, mode="edge"), _BLOCK)[1:-1, 1:-1]
        return np.asarray(cells & ~wide)

    within = classes == GroundClass.WITHIN
    within &= ~ndimage.binary_dilation(thin(classes == GroundClass.UNDECIDED), _CROSS)
    within &= ~thin(within)
    return np.maximum(classes, ~within * int(GroundClass.UNDECIDED))


def _large_enough(classes: Integers, least: float, progress: Progress) -> Integers:
    """Merges or grows the patches of under `least` cells. A cross and a square in turn grow them nearly round."""
    inside = classes != NO_LABEL
    for reach in cycle((_CROSS, _SQUARE)):
        mosaic, piece = Mosaic.of_cells(classes)
        mosaic = replace(mosaic, sizes=np.where(mosaic.labels == NO_LABEL, np.inf, mosaic.sizes))
        mosaic = mosaic.merged(least, upwards=True, progress=progress)
        classes = mosaic.labels[piece]
        small = mosaic.too_small(least)[piece]
        if not small.any():
            break
        grown = ndimage.grey_dilation(classes * small, footprint=reach)
        classes = np.where(inside, np.maximum(classes, grown), NO_LABEL)
    return classes
