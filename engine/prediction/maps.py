"""Kriges a study area a tile at a time, so that memory doesn't grow with the grid."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ..area import Cells, StudyArea
from ..arrays import Floats, Integers
from ..grid import Grid, Window
from ..parallel import SERIAL, Workers
from ..progress import SILENT, Progress
from ..samples import Places
from ..solvers.interface import Solver
from .batches import Job, Predictor, predict_batch, uncentred
from .quantities import Pair
from .reach import Reach

PREVIEW_SIDE = 500

TileWriter = Callable[[str, Window, Floats], None]


@dataclass(frozen=True, eq=False)
class Maps:
    """Float32 arrays on `grid` by name, with NaN for no data. `cells` counts the full map's cells with a value."""

    grid: Grid
    values: Mapping[str, Floats]
    cells: int
    warnings: tuple[str, ...]


def map_area(
    solver: Solver,
    area: StudyArea,
    pair: Pair,
    names: Sequence[str],
    write: TileWriter | None = None,
    *,
    predictor: Predictor = uncentred,
    workers: Workers = SERIAL,
    progress: Progress = SILENT,
) -> Maps:
    """The named maps in full. With `write(name, window, values)`, tiles go there and only a preview is returned."""
    kept = _Kept(area, names, preview=write is not None)
    # A cell is an unsampled point, so a sample that lies on its centre makes no spike.
    job = Job(solver, pair, tuple(names), predictor, honour_samples=False, dtype=np.float32)
    reach, done = Reach(), 0
    for cells, values, tile_reach in _tiles(job, area, workers, progress):
        for name, column in zip(names, values):
            block = cells.spread(column)
            kept.add(name, cells.window, block)
            if write is not None:
                write(name, cells.window, block)
        reach, done = reach + tile_reach, done + cells.mask.size
        progress.update(done / area.grid.size)
    return Maps(kept.grid, kept.values, reach.mapped, reach.warnings())


class _Kept:
    """The maps in full, or for a preview every k-th row and column of the area's own part of the grid."""

    def __init__(self, area: StudyArea, names: Sequence[str], preview: bool) -> None:
        window, step = area.grid.whole, 1
        if preview and not area.footprint.is_empty:
            window = area.grid.window_over(area.footprint.bounds) or window
            step = math.ceil(max(window.shape) / PREVIEW_SIDE)
        self.grid = area.grid.part(window).thinned(step)
        self.values = {name: np.full(self.grid.shape, np.nan, dtype=np.float32) for name in names}
        self._lines = [np.arange(min(part.start + step // 2, part.stop - 1), part.stop, step) for part in window.slices]

    def add(self, name: str, window: Window, block: Floats) -> None:
        (to_rows, rows), (to_columns, columns) = map(_lines_within, self._lines, window.slices)
        self.values[name][to_rows, to_columns] = kept = block[rows][:, columns]
        if np.isnan(kept).all() and not np.isnan(block).all():
            # Plots that are smaller than the step would vanish, and leave nothing to scale the colours by.
            row, column = np.argwhere(~np.isnan(block))[0]
            places = (window.row + row, window.column + column)
            nearest = tuple(np.abs(lines - place).argmin() for lines, place in zip(self._lines, places))
            self.values[name][nearest] = block[row, column]


def _lines_within(lines: Integers, part: slice) -> tuple[slice, Integers]:
    """Which of the kept rows or columns lie in a window, and where in it."""
    chosen = slice(*np.searchsorted(lines, [part.start, part.stop]))
    return chosen, lines[chosen] - part.start


def _tiles(job: Job, area: StudyArea, workers: Workers, progress: Progress) -> Iterator[tuple[Cells, Floats, Reach]]:
    """This thread reads the covariates. Workers get batches that take a fraction of a second, so Cancel is prompt."""
    size = job.solver.batch
    ends: deque[tuple[Cells, int] | None] = deque()

    def batches() -> Iterator[Places]:
        for window in area.grid.windows():
            cells = area.cells(window)
            starts = range(0, max(len(cells.places), 1), size)
            for start in starts:
                ends.append((cells, int(area.inside(window).sum())) if start == starts[-1] else None)
                yield cells.places.take(slice(start, start + size))

    parts, reach = [], Reach()
    for values, batch_reach in workers.map(predict_batch, job, batches()):
        progress.check()
        parts.append(values)
        reach += batch_reach
        if end := ends.popleft():
            cells, inside = end
            yield cells, np.hstack(parts), reach + Reach(without_data=inside - len(cells.places))
            parts, reach = [], Reach()
