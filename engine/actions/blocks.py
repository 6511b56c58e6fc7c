"""Reads rasters over a field on one grid, in blocks of their cells where those are too many to hold."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np
from shapely.geometry import box
from shapely.geometry.base import BaseGeometry

from ..core.arrays import Booleans, Floats
from ..core.errors import SoilMonitorError
from ..core.progress import Progress
from ..core.wording import listed
from ..space.area import StudyArea
from ..space.grid import Bounds, Grid, Window
from ..space.raster import Raster

MOST_CELLS = 400_000
_MOST_FRAME = 4_000_000
_READINGS = 3
"""Along each side of a block."""


@dataclass(frozen=True, eq=False)
class RasterBlocks:
    """The rasters' `values`, shaped (cells, rasters), in the cells of the `grid` that are `complete` and `inside`.

    A cell joins `step` by `step` of the finest raster's.
    """

    grid: Grid
    step: int
    inside: Booleans
    complete: Booleans
    values: Floats

    @classmethod
    def of(cls, rasters: Mapping[str, Raster], field: BaseGeometry, progress: Progress) -> RasterBlocks:
        """Reads the field a window at a time, and refuses rasters that have no data in common there."""
        grid, step = _grid(rasters, field)
        inside = StudyArea(grid, field).inside(grid.whole)
        if not inside.any():
            raise SoilMonitorError(
                f"The area is too small for zones: it holds no cell of the rasters, whose size is {grid.cell_width:g}. "
                "Give finer rasters, and check the area's CRS."
            )
        values = np.empty((int(inside.sum()), len(rasters)), dtype=np.float32)
        row_of = np.cumsum(inside).reshape(inside.shape) - 1
        windows = [window for window in grid.windows() if inside[window.slices].any()]
        for column, raster in enumerate(rasters.values()):
            for done, window in enumerate(windows):
                progress.update((column + done / len(windows)) / len(rasters))
                own = inside[window.slices]
                values[row_of[window.slices][own], column] = _block_means(raster, grid, window, own, step)
        _check_overlap(list(rasters), np.isfinite(values))
        complete = inside.copy()
        complete[inside] = np.isfinite(values).all(axis=1)
        return cls(grid, step, inside, complete, values[complete[inside]])


def raster_names(names: Iterable[str]) -> str:
    return listed(f"“{name}”" for name in names)


def common_frame(rasters: Mapping[str, Raster]) -> BaseGeometry:
    """Finds the rectangle that all the rasters cover, and refuses if there is none."""
    frame = None
    for count, (name, raster) in enumerate(rasters.items()):
        own = box(*raster.bounds)
        if frame is not None and not frame.intersection(own).area > 0:
            others = raster_names(list(rasters)[:count])
            raise SoilMonitorError(
                f"The rasters don't overlap: “{name}” covers {raster.bounds}, and {others} "
                f"{Bounds(*frame.bounds)}. Check their CRS. If they are tiles of one raster, merge them first."
            )
        frame = own if frame is None else frame.intersection(own)
    if frame is None:
        raise SoilMonitorError("Zones need at least one raster. Give `rasters`.")
    return frame


def _grid(rasters: Mapping[str, Raster], field: BaseGeometry) -> tuple[Grid, int]:
    """Lays the cells of the finest raster over the field, joined `step` by `step` where they are too many."""
    bounds = Bounds(*field.bounds)
    own = min((raster.grid_for(bounds) for raster in rasters.values()), key=lambda grid: grid.cell_area)
    least = max(field.area / MOST_CELLS, bounds.width * bounds.height / _MOST_FRAME)
    step = math.ceil(math.sqrt(least / own.cell_area))
    width = step * own.cell_width
    height = step * own.cell_height
    left = own.left + math.floor((bounds.left - own.left) / width + 1e-6) * width
    top = own.top + math.ceil((bounds.top - own.top) / height - 1e-6) * height
    return Grid.from_corner(Bounds(left, bounds.bottom, bounds.right, top), width, height), step


def _block_means(raster: Raster, grid: Grid, window: Window, wanted: Booleans, step: int) -> Floats:
    """Averages the readings that have data, in each wanted cell of a window.

    They are not interpolated, which would put a band of values that aren't there along every sharp border.
    """
    across = min(step, _READINGS)
    shifts = (np.arange(across) + 0.5) / across - 0.5
    offsets = np.array([(x * grid.cell_width, y * grid.cell_height) for y in shifts for x in shifts])
    centres = grid.centres(window)[wanted.ravel()]
    read = raster.holding((centres[:, None] + offsets).reshape(-1, 2)).reshape(len(centres), len(offsets), -1)[..., 0]
    known = np.count_nonzero(np.isfinite(read), axis=1)
    return np.asarray(np.nansum(read, axis=1) / np.where(known, known, np.nan))


def _check_overlap(names: list[str], known: Booleans) -> None:
    if empty := [name for name, own in zip(names, known.T) if not own.any()]:
        raise SoilMonitorError(
            f"The rasters and the area don't overlap: {raster_names(empty)} {'has' if len(empty) == 1 else 'have'} no "
            "data there. Check the CRS of both."
        )
    if not known.all(axis=1).any():
        with_gaps = [name for name, own in zip(names, known.T) if not own.all()]
        raise SoilMonitorError(
            f"The rasters don't overlap: no cell has data in all of {raster_names(with_gaps)}. If they are tiles of "
            "one raster, merge them first."
        )
