"""Kriges a map's cells a tile at a time, from all observations, at the cost of the few that are near the tile.

Across a small tile, the covariance with a far observation is a very smooth function of place. So whatever the far ones
add to a prediction and its variance is computed at a few Chebyshev nodes, and interpolated. With c the covariances
with the near observations and f those with the far ones, (c + f)'V⁻¹(c + f) = c'V⁻¹c + 2 c'(V⁻¹f) + f'V⁻¹f.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from operator import iadd, imul
from weakref import WeakKeyDictionary

import numpy as np
from numpy.polynomial.chebyshev import chebpts1, chebvander

from ..core.arrays import Booleans, Floats, Integers
from ..core.blas import product
from ..data.samples import Places
from ..model.correlation import Correlation
from .common.kriging import CACHED_ELEMENTS, Moments, SimpleKriging

_CORNERS = np.array([[1, 1], [1, -1], [-1, 1], [-1, -1]])
_MOST_CELLS = 8192
_CHECKED = 24
_MOST_PARTS = 16
"""The most structures times surveys. A tile's memory grows with the square of this."""


@dataclass(frozen=True, eq=False)
class Fineness:
    """How closely tiles are kriged.

    Attributes:
        nodes: The Chebyshev nodes along each side of a tile.
        precision: The type of the arrays with a column for each cell.
        tolerance: A tile's corners are also kriged in full. If they differ by more than this share of a standard
            error, the whole tile is.
        overhead: What Python's own work on a tile costs, in multiplications. Threads take turns at that work.
    """

    nodes: int
    precision: type
    tolerance: float
    overhead: float

    @cached_property
    def unit_nodes(self) -> Floats:
        along = chebpts1(self.nodes)
        return np.stack(np.meshgrid(along, along, indexing="ij"), axis=-1).reshape(-1, 2)

    @cached_property
    def _to_lagrange(self) -> Floats:
        return np.linalg.inv(chebvander(chebpts1(self.nodes), self.nodes - 1)).T

    def weights(self, at: Floats) -> Floats:
        """Gives the weights (nodes, places) that interpolate along one axis, at places between −1 and 1."""
        return (self._to_lagrange @ chebvander(at, self.nodes - 1).T).astype(self.precision)


FINE = Fineness(9, np.float64, 1e-6, 2e7)
COARSE = Fineness(5, np.float32, 0.004, 8e7)
"""For the members of a mixture, whose own differences are a hundred times that."""

_TILES: WeakKeyDictionary[Places, dict[Fineness, list[Tile]]] = WeakKeyDictionary()
"""A model's members are asked about the same places in turn, and share their tiles."""


@dataclass(frozen=True, eq=False)
class Tile:
    """Some `rows` of a grid's cells, within a rectangle."""

    rows: Integers
    xy: Floats
    centre: Floats
    half_sides: Floats
    fineness: Fineness

    @classmethod
    def of(cls, rows: Integers, xy: Floats, fineness: Fineness) -> Tile:
        """Makes the smallest tile that holds these rows of `xy`."""
        own = xy[rows].T.copy()
        low = own.min(axis=1)
        high = own.max(axis=1)
        return cls(rows, own.T, (low + high) / 2, (high - low) / 2, fineness)

    @cached_property
    def nodes(self) -> Floats:
        return self.centre + self.fineness.unit_nodes * self.half_sides

    def near(self, correlation: Correlation | None, sites: Floats) -> Integers:
        """Finds the sites within two half sides of some line through the tile, as the correlation measures distance."""
        places = np.vstack([self.centre + np.diag(self.half_sides), sites])
        offsets = (places - self.centre).T if correlation is None else correlation.scaled_offsets(places, self.centre)
        squares = offsets[0] ** 2 + offsets[1] ** 2
        short, long = sorted(np.sqrt(squares[:2]))
        return np.flatnonzero(squares[2:] <= (2 * long + short) ** 2)

    @cached_property
    def corners(self) -> Integers:
        """The rows that lie nearest to the tile's four corners."""
        unit = (self.xy - self.centre).T / np.where(self.half_sides > 0, self.half_sides, 1)[:, None]
        return self.rows[[(x * unit[0] + y * unit[1]).argmax() for x, y in _CORNERS]]

    @cached_property
    def _lattice(self) -> tuple[Floats, Floats, Integers | None]:
        """The weights (nodes, lines) that interpolate along x and along y, and each cell's crossing of those lines.

        The crossings are None where the cells fill them all, in order.
        """
        (x, column), (y, row) = (np.unique(along, return_inverse=True) for along in (self.xy - self.centre).T)
        along_x, along_y = (self.fineness.weights(at / (at[-1] or 1)) for at in (x, y))
        crossings = row * len(x) + column
        return (
            along_x,
            along_y,
            None if len(crossings) == len(x) * len(y) and (np.diff(crossings) == 1).all() else crossings,
        )

    @cached_property
    def node_weights(self) -> Floats:
        """The weights (nodes, places) that interpolate, wherever the places lie."""
        x, y = map(
            self.fineness.weights, ((self.xy - self.centre) / np.where(self.half_sides > 0, self.half_sides, 1)).T
        )
        return (x[:, None] * y).reshape(-1, len(self.rows))

    def interpolate(self, values: Floats) -> Floats:
        """Interpolates from (functions, nodes) to (functions, places), along one axis and then the other."""
        if self.fineness is COARSE:  # With so few nodes, one product is quicker than two.
            return product(values.astype(np.float32, copy=False), self.node_weights)
        along_x, along_y, crossings = self._lattice
        if along_x.shape[1] * along_y.shape[1] > 3 * len(self.rows):  # They lie on no one lattice.
            return product(values.astype(along_x.dtype), self.node_weights)
        nodes = len(along_x)
        lines = product(values.astype(along_x.dtype).reshape(-1, nodes), along_y).reshape(len(values), nodes, -1)
        whole = product(lines.transpose(0, 2, 1).reshape(-1, nodes), along_x).reshape(len(values), -1)
        return whole if crossings is None else whole.take(crossings, axis=1)


def tiles_of(places: Places, sites: Floats, fineness: Fineness = FINE) -> list[Tile]:
    """Divides the places into tiles that are quicker than kriging in full. Other places are in no tile."""
    known = _TILES.setdefault(places, {})
    if fineness not in known:
        known[fineness] = list(_split(Tile.of(np.lexsort(places.xy.T), places.xy, fineness), places.xy, sites))
    return known[fineness]


def _split(tile: Tile, xy: Floats, sites: Floats) -> Iterator[Tile]:
    """Halves a tile for as long as that pays, and yields the parts that are quicker than kriging in full."""
    cells = len(tile.rows)
    near = len(tile.near(None, sites))
    count = len(sites)
    fineness = tile.fineness
    as_tile = _cost(cells, near, count, fineness)
    in_full = count * (count + 300)
    if cells > 2 * fineness.nodes**2 and (
        cells > _MOST_CELLS or as_tile > in_full or _cost(cells / 2, near / 2, count, fineness) < as_tile
    ):
        axis = tile.half_sides.argmax()
        first = tile.xy[:, axis] < tile.centre[axis]
        if first.any():
            for half in (first, ~first):
                yield from _split(Tile.of(tile.rows[half], xy, tile.fineness), xy, sites)
    elif as_tile < in_full:
        yield tile


def _cost(cells: float, near: float, count: int, fineness: Fineness) -> float:
    """Estimates a tile's cost per cell, in multiplications, with `near` of `count` sites near it.

    The first term is for the nodes and Python's own work, and the second for the near sites.
    """
    return (
        (2 * fineness.nodes**2 * count * (count + 300) + fineness.overhead) / cells + near * (4 * near + 1500) + 10_000
    )


def tiled(
    kriging: SimpleKriging, places: Places, surveys: Sequence[int], scales: Floats, fineness: Fineness = FINE
) -> Moments:
    """Computes `SimpleKriging.unsampled` tile by tile, to within the tolerance."""
    covariance = kriging.observations.covariance
    xy = places.xy
    tiles = tiles_of(places, kriging.observations.places.xy, fineness)
    if not tiles or len(covariance.structures) * len(surveys) > _MOST_PARTS:
        return _in_full(kriging, xy, surveys, scales, fineness)
    columns = kriging.regression.shape[1]
    parts = []
    for tile in tiles:
        kriging.progress.check()
        parts.append(_across(kriging, tile, surveys, scales[:-1].take(tile.rows, axis=2)))
    rows = np.concatenate([tile.rows for tile in tiles])
    order = np.zeros(len(xy), dtype=np.intp)
    order[rows] = np.arange(len(rows))
    both = np.concatenate(parts, axis=2).take(order, axis=2).astype(float, copy=False)
    moments = both[:, :columns].transpose(2, 0, 1), both[:, columns:].transpose(2, 0, 1)

    # Checks each tile at its corners, and kriges in full those that fail and the places in no tile.
    corners = np.concatenate([tile.corners for tile in tiles])
    exact = kriging.unsampled(xy[corners], surveys, scales[..., corners])
    left = prior_covariances(kriging, surveys, scales[..., corners]) - exact[1]
    close = is_close(moments[0][corners] - exact[0], moments[1][corners] - exact[1], left, fineness.tolerance)
    in_full = np.ones(len(xy), dtype=bool)
    for tile, good in zip(tiles, close.reshape(len(tiles), -1).all(axis=1)):
        in_full[tile.rows] = not good
    if in_full.any():
        moments[0][in_full], moments[1][in_full] = _in_full(
            kriging, xy[in_full], surveys, scales[..., in_full], fineness
        )
    return moments


def _in_full(kriging: SimpleKriging, xy: Floats, surveys: Sequence[int], scales: Floats, fineness: Fineness) -> Moments:
    """Kriges from all observations, in the precision of `fineness` if a few places show that to be close enough."""
    if fineness.precision is not np.float64 and len(xy) > max(
        10 * _CHECKED, CACHED_ELEMENTS / len(kriging.observations)
    ):
        found = kriging.unsampled(xy, surveys, scales, fineness.precision)
        rows = slice(None, None, len(xy) // _CHECKED)
        exact = kriging.unsampled(xy[rows], surveys, scales[..., rows])
        left = prior_covariances(kriging, surveys, scales[..., rows]) - exact[1]
        if is_close(found[0][rows] - exact[0], found[1][rows] - exact[1], left, fineness.tolerance / 4).all():
            return found
    return kriging.unsampled(xy, surveys, scales)


def prior_covariances(kriging: SimpleKriging, surveys: Sequence[int], scales: Floats) -> Floats:
    """Gives the structures' covariances among the surveys at each place."""
    sills = [term.sills[np.ix_(surveys, surveys)] for term in kriging.observations.covariance.structure_terms]
    return np.einsum("sij,sim,sjm->mij", np.array(sills), scales[:-1], scales[:-1])


def is_close(regressed: Floats, explained: Floats, left: Floats, tolerance: float) -> Booleans:
    """Sets the errors of some `Moments` beside the covariances that are `left`, for each survey and each difference."""
    single = np.eye(left.shape[1])
    contrasts = np.vstack([single, *(single[:later] - single[later] for later in range(1, len(single)))])
    variance, error = (np.einsum("ci,mij,cj->mc", contrasts, each, contrasts) for each in (left, explained))
    is_mean_close = (regressed[..., 0] @ contrasts.T) ** 2 <= tolerance**2 * variance
    return is_mean_close & (np.abs(error) <= 2 * tolerance * variance)


def _across(kriging: SimpleKriging, tile: Tile, surveys: Sequence[int], g: Floats) -> Floats:
    """Computes a tile's two `Moments` side by side, with the places last. `g` is (structures, surveys, places)."""
    observations = kriging.observations
    count = len(surveys)
    terms = observations.covariance.structure_terms
    sites = observations.places.xy
    near = np.unique(np.concatenate([tile.near(term.correlation, sites) for term in terms]))
    # Each structure and predicted survey has its own f, taken with g = 1 at the nodes since g need not be smooth.
    loadings = kriging.loadings[:, list(surveys)]
    nodes = tile.nodes
    precision = tile.fineness.precision
    g = g.astype(precision, copy=False)
    far = np.array([term.correlation.between_in(precision, nodes, sites) for term in terms])
    far[:, :, near] = 0
    loadings = loadings.astype(precision, copy=False)
    far = (far[:, None] * loadings[:, :, None]).reshape(-1, len(sites))
    inverse = observations.inverse_in(precision)
    whitened = observations.factor.whiten_rows(far) if precision is np.float64 else product(far, inverse.T)
    near_columns = inverse[:, near]
    linear = np.hstack([product(whitened, near_columns), product(far, kriging.regression)])
    linear, whitened = (each.reshape(len(terms), count, len(nodes), -1) for each in (linear, whitened))
    quadratic = tile.interpolate(np.einsum("sipn,tjpn->sitjp", whitened, whitened).reshape(-1, len(nodes)))
    quadratic = np.einsum("sitjm,tjm->sijm", quadratic.reshape(len(terms), count, *g.shape), g)

    # The near observations' c is computed at every cell. `mixed` and its transpose make c'V⁻¹c + 2 c'(V⁻¹f).
    rho = [term.correlation.between_in(precision, sites[near], tile.xy) for term in terms]
    weights = np.vstack([product(near_columns.T, near_columns) / 2, kriging.regression[near].T])
    weights = weights.astype(precision)
    cross = []
    sums = []
    for i in range(count):
        cross.append(_summed((own * each[i, near, None] for own, each in zip(rho, loadings)), g[:, i]))
        sums.append(_summed((tile.interpolate(own.T) for own in linear[:, i]), g[:, i]))
        sums[i] += product(weights, cross[i])
    mixed = np.array([[np.einsum("nm,nm->m", own, other[: len(near)]) for other in sums] for own in cross])
    explained = np.einsum("sijm,sim->ijm", quadratic, g) + mixed + mixed.transpose(1, 0, 2)
    return np.concatenate([[own[len(near) :] for own in sums], explained], axis=1)


def _summed(parts: Iterator[Floats], factors: Floats) -> Floats:
    """Computes Σ part · factor, in the parts' own memory."""
    return reduce(iadd, map(imul, parts, factors))
