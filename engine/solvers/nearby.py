"""Kriges many places for one member of a mixture, to within one per cent of a standard error.

The mean weighs all observations: those near a tile directly, and the far ones through a few Chebyshev nodes, since
what they add is smooth. The variance is that of kriging from the near ones alone, which screen off the rest. Each tile
is checked against kriging in full at its corners, and one that fails gets more neighbours, or is kriged in full.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from weakref import WeakKeyDictionary

import numpy as np

from ..core.arrays import Floats, Integers
from ..core.blas import inverse_of_factor, product
from ..data.samples import Places
from ..model.covariance import ScaledPlaces, same_sites
from .common.conditioning import cholesky
from .common.kriging import Moments, SimpleKriging
from .tiled import COARSE, Tile, is_close, prior_covariances

FEWEST_OBSERVATIONS = 1200
"""With fewer, `tiled` is quicker."""
TOLERANCE = 0.008
"""Of the standard error of a local mean or of its change, at a tile's corners."""
NEIGHBOURS = (110, 220, 440)
"""The observations that a tile takes beyond those near it, at first and each time that fails."""
_MOST_NEAR = 100
_FEWEST_PLACES = 48

_TILES: WeakKeyDictionary[Places, list[Tile]] = WeakKeyDictionary()


def _neighbours(tile: Tile, kriging: SimpleKriging, count: int) -> Integers:
    """Lists the observations near a tile, and so many more, which the surveys share evenly."""
    observations = kriging.observations
    sites = observations.places.xy
    terms = observations.covariance.structure_terms
    chosen = np.zeros(len(sites), dtype=bool)
    for term in terms:
        chosen[tile.near(term.correlation, sites)] = True
    offsets = sites - tile.centre
    distances = np.hypot(*terms[0].correlation.scaled(offsets - np.clip(offsets, -tile.half_sides, tile.half_sides)).T)
    each = max(count // observations.covariance.surveys, 4)
    for own in kriging.by_survey:
        inside = np.count_nonzero(distances[own] == 0)
        chosen[own.start + np.argsort(distances[own])[: inside + each]] = True
    return np.flatnonzero(chosen)


def _split(tile: Tile, xy: Floats, sites: Floats) -> Iterator[Tile]:
    """Halves a tile until few sites are near it. The places of one that is too small by then are in no tile."""
    if len(tile.rows) < _FEWEST_PLACES:
        return
    near = len(tile.near(None, sites))
    axis = tile.half_sides.argmax()
    first = tile.xy[:, axis] < tile.centre[axis]
    if near > _MOST_NEAR and len(tile.rows) > 6 * _FEWEST_PLACES and first.any():
        for half in (first, ~first):
            yield from _split(Tile.of(tile.rows[half], xy, COARSE), xy, sites)
    elif near < len(sites) / 3:
        yield tile


def from_nearby(kriging: SimpleKriging, places: Places, surveys: Sequence[int], scales: Floats) -> Moments:
    """Computes `SimpleKriging.unsampled` tile by tile, to within `TOLERANCE`."""
    xy = places.xy
    if places not in _TILES:
        _TILES[places] = list(_split(Tile.of(np.arange(len(xy)), xy, COARSE), xy, kriging.observations.places.xy))
    tiles = _TILES[places]
    regressed = np.empty((len(xy), len(surveys), kriging.regression.shape[1]))
    explained = np.empty((len(xy), len(surveys), len(surveys)))
    in_full = np.ones(len(xy), dtype=bool)
    if tiles:
        corners = np.array([tile.corners for tile in tiles])
        exact = kriging.unsampled(xy[corners.ravel()], surveys, scales[..., corners.ravel()])
        left = prior_covariances(kriging, surveys, scales[..., corners.ravel()]) - exact[1]
    counts = [count for count in NEIGHBOURS if count < 0.6 * len(kriging.observations)]
    for number, tile in enumerate(tiles):
        kriging.progress.check()
        rows = tile.rows
        checked = slice(4 * number, 4 * number + 4)
        for count in counts:
            found = _across(kriging, tile, _neighbours(tile, kriging, count), surveys, scales[:-1].take(rows, axis=2))
            if found is None:
                break
            regressed[rows], explained[rows] = found
            errors = regressed[corners[number]] - exact[0][checked], explained[corners[number]] - exact[1][checked]
            if is_close(*errors, left[checked], TOLERANCE).all():
                in_full[rows] = False
                counts = counts[counts.index(count) :]  # The next tile will hardly do with fewer.
                break
    if in_full.any():
        regressed[in_full], explained[in_full] = kriging.unsampled(xy[in_full], surveys, scales[..., in_full])
    return regressed, explained


def _across(kriging: SimpleKriging, tile: Tile, near: Integers, surveys: Sequence[int], g: Floats) -> Moments | None:
    """Computes a tile's `Moments`, or None if its system is singular. `g` is (structures, surveys, places)."""
    observations = kriging.observations
    covariance = observations.covariance
    sites = observations.places.xy
    own = ScaledPlaces(sites[near], observations.survey[near], [each[near] for each in observations.scales])
    correlations = [term.correlation for term in covariance.structure_terms]
    matrix = covariance.from_correlations(
        own, own, (each.between(own.xy, own.xy) for each in correlations), same_sites(own.xy, own.xy)
    )
    factor = cholesky(matrix + np.diag(observations.errors[near]))
    if factor is None:
        return None
    whitening = inverse_of_factor(factor).T.astype(np.float32)
    nodes = tile.nodes
    regressed = np.zeros((len(tile.rows), len(surveys), kriging.regression.shape[1]))
    cross = np.zeros((len(surveys), len(tile.rows), len(near)), dtype=np.float32)
    for correlation, loadings, scale in zip(correlations, kriging.loadings[:, list(surveys)], g):
        weights = (loadings.T[:, :, None] * kriging.regression[:, None]).reshape(len(sites), -1).astype(np.float32)
        far = correlation.between_in(np.float32, nodes, sites)
        far[:, near] = 0
        rho = correlation.between_in(np.float32, tile.xy, own.xy)
        summed = product(tile.node_weights.T, product(far, weights)) + product(rho, weights[near])
        regressed += summed.reshape(regressed.shape) * scale.T[:, :, None]
        for total, loading, at_places in zip(cross, loadings[:, near].astype(np.float32), scale.astype(np.float32)):
            part = rho * loading
            part *= at_places[:, None]
            total += part
    whitened = product(cross.reshape(-1, len(near)), whitening).reshape(cross.shape)
    return regressed, np.einsum("imn,jmn->mij", whitened, whitened)
