"""A simulated field is extended to points between, or beyond, the nodes of its grid.

Each point is drawn given the nodes around it and the nearest points drawn before it, so that two samples in one cell
keep their own correlation:

    w = A w_grid + B w + d ε,    B strictly lower triangular

A and B hold the simple-kriging weights on the nodes and on earlier points, d the kriging deviations, and ε is noise.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import SuperLU, splu
from scipy.spatial import cKDTree

from ...core.arrays import Booleans, Floats, Integers
from ...core.progress import SILENT, Progress
from ...model.correlation import Correlation
from ...space.grid import Grid, Window

NODES_AROUND = 4
"""How many nodes a point is given on each side of it."""
_EARLIER_POINTS = 30
_JITTER = 1e-10
_SEARCHED_AT_ONCE = 5000
_CHUNK = 16
_LEAST_MARGIN = 32


@dataclass(frozen=True)
class OffGrid:
    """A, I − B and d, in the order of drawing. `rank` is each point's place in that order."""

    on_nodes: sparse.csr_matrix
    on_points: sparse.csc_matrix
    deviations: Floats
    rank: Integers

    def draw(self, fields: Floats, noise: Floats) -> Floats:
        """Draws the points' values, given `fields` (nodes, count) and standard normal `noise` (points, count)."""
        if not len(self.rank):
            return noise
        # Taken node by node, because a product with the sparse matrix would copy the whole field to double precision.
        terms = self.on_nodes.data[:, None] * fields[self.on_nodes.indices]
        known = np.add.reduceat(terms, self.on_nodes.indptr[:-1]) + self.deviations[:, None] * noise
        return np.asarray(self._factor().solve(known)[self.rank])

    def loadings(self, weights: Floats) -> tuple[Floats, Floats]:
        """Rewrites sums over the points, a column of `weights` each, as weights on the nodes and on the noise."""
        passed_on = self._factor().solve(weights[np.argsort(self.rank)], trans="T")
        return self.on_nodes.T @ passed_on, self.deviations[:, None] * passed_on

    def _factor(self) -> SuperLU:
        """Factorizes I − B, which is triangular already, so nothing fills in.

        It can't be pickled, and so isn't kept.
        """
        return splu(self.on_points, permc_spec="NATURAL", diag_pivot_thresh=0)


def off_grid(
    correlation: Correlation, grid: Grid, xy: Floats, roughness: float = 0.0, progress: Progress = SILENT
) -> OffGrid:
    """Computes A, B and d for these points, by simple kriging from nearby nodes and earlier points.

    `roughness` is the error of the grid's own covariance, which extrapolation must not amplify.
    """
    # A shuffled order conditions better than the order of a survey, which often runs along lines.
    order = np.random.default_rng(0).permutation(len(xy))
    xy = xy[order]
    rows, columns, beyond = _nodes_around(grid, xy)
    earlier = _earlier_neighbours(xy, progress)
    given = np.concatenate([np.stack([grid.x[columns], grid.y[rows]], axis=-1), xy[earlier]], axis=1)
    present = np.concatenate([np.ones(rows.shape, dtype=bool), earlier >= 0], axis=1)
    jitter = _JITTER + roughness * beyond
    weights = np.empty(present.shape)
    deviations = np.empty(len(xy))
    for first in range(0, len(xy), _CHUNK):
        progress.check()
        part = slice(first, first + _CHUNK)
        weights[part], deviations[part] = _regression(correlation, xy[part], given[part], present[part], jitter[part])
    on_nodes, on_points = np.hsplit(weights, [rows.shape[1]])
    return OffGrid(
        _sparse_rows(on_nodes, rows * grid.columns + columns, grid.size),
        (sparse.identity(len(xy)) - _sparse_rows(on_points, np.maximum(earlier, 0), len(xy))).tocsc(),
        deviations,
        np.argsort(order),
    )


def widened(grid: Grid, window: Window, sites: Floats) -> Window:
    """Widens a window to take in nearby sites. Far ones would make the grid too large, and stay outside."""

    def widen(first: int, count: int, positions: Floats) -> tuple[int, int]:
        margin = max(count // 4, _LEAST_MARGIN)
        near = positions[(positions > first - margin) & (positions < first + count + margin)]
        start = math.floor((near - NODES_AROUND).min(initial=first))
        end = math.ceil((near + NODES_AROUND).max(initial=first + count))
        return start, end - start

    row, rows = widen(window.row, window.rows, (grid.top - sites[:, 1]) / grid.cell_height)
    column, columns = widen(window.column, window.columns, (sites[:, 0] - grid.left) / grid.cell_width)
    return Window(row, column, rows, columns)


def _sparse_rows(values: Floats, columns: Integers, width: int) -> sparse.csr_matrix:
    starts = np.arange(len(values) + 1) * values.shape[1]
    return sparse.csr_matrix((values.ravel(), columns.ravel(), starts), shape=(len(values), width))


def _nodes_around(grid: Grid, xy: Floats) -> tuple[Integers, Integers, Booleans]:
    """Finds the rows and columns of a square of nodes for each point, and marks the points beyond the grid.

    The farther beyond the grid a point lies, the wider its square's mesh.
    """
    row = (grid.top - xy[:, 1]) / grid.cell_height - 0.5
    column = (xy[:, 0] - grid.left) / grid.cell_width - 0.5
    beyond = np.hypot(row - np.clip(row, 0, grid.rows - 1), column - np.clip(column, 0, grid.columns - 1))
    rows = _run(row, grid.rows, beyond)
    columns = _run(column, grid.columns, beyond)
    return np.repeat(rows, columns.shape[1], axis=1), np.tile(columns, (1, rows.shape[1])), beyond > 1


def _run(position: Floats, nodes: int, beyond: Floats) -> Integers:
    """Picks evenly spaced nodes along one axis around each position, further apart the more cells it lies `beyond`."""
    count = min(2 * NODES_AROUND, nodes)
    span = np.minimum(np.maximum(np.ceil(beyond / 2), 1) * (count - 1), nodes - 1)
    first = np.clip(np.round(position - span / 2), 0, nodes - 1 - span)
    return np.round(first[:, None] + span[:, None] * np.linspace(0, 1, count)).astype(np.intp)


def _earlier_neighbours(xy: Floats, progress: Progress) -> Integers:
    """Lists for each point the near ones that come before it, padded with −1."""
    neighbours = np.full((len(xy), _EARLIER_POINTS), -1)
    first = 1
    while first < len(xy):
        last = min(2 * first, len(xy))
        tree = cKDTree(xy[:last])
        for rows in np.array_split(np.arange(first, last), 1 + (last - first) // _SEARCHED_AT_ONCE):
            progress.check()
            # At least half of the tree's points come earlier, so three times as many as needed nearly always suffice.
            near = tree.query(xy[rows], k=min(3 * _EARLIER_POINTS, last))[1]
            later = near >= rows[:, None]
            nearest = np.argsort(later, axis=1, kind="stable")[:, :_EARLIER_POINTS]
            neighbours[rows, : nearest.shape[1]] = np.take_along_axis(np.where(later, -1, near), nearest, axis=1)
        first = last
    return neighbours


def _regression(
    correlation: Correlation, xy: Floats, given: Floats, present: Booleans, jitter: Floats
) -> tuple[Floats, Floats]:
    """Computes each point's simple-kriging weights on what it is given, and the standard deviation that is left."""
    cross = correlation.at_offsets(given - xy[:, None]) * present
    among = correlation.at_offsets(given[:, :, None] - given[:, None]) * (present[:, :, None] & present[:, None])
    diagonal = np.arange(given.shape[1])
    among[:, diagonal, diagonal] = 1 + jitter[:, None]
    weights = np.linalg.solve(among, cross[..., None])[..., 0]
    return weights, np.sqrt(np.maximum(1 - (weights * cross).sum(axis=1), 0))
