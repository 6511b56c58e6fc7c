"""The covariance of the soil at any place with weighted sums over a zone, without a matrix over the zone's points.

    Cov(z_t(s), Σ_j w_jv z_v(s_j)) = g_t(s) Σ_k B_k[t,v] Σ_j ρ_k(s − s_j) g_v(s_j) w_jv

The last sum is a convolution on the zone's lattice. The nugget averages out, and has no part in it.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import fft, ndimage

from ...arrays import Floats
from ...grid import Grid, Window
from ...model.correlation import Correlation
from ...model.covariance import Covariance
from ...progress import SILENT, Progress
from ...samples import Places
from ..lags import correlation_at_lags
from .zone import MAX_LATTICE, Zone

_PAIRS_AT_ONCE = 250_000
# A node of a convolution costs about as much as this many pairs of points.
_PAIRS_A_NODE = 30


@dataclass(frozen=True, eq=False)
class Potential:
    """`charges` are g·w. `tables` hold each structure's last sum at the nodes of `lattice`, where that pays."""

    covariance: Covariance
    surveys: tuple[int, ...]
    xy: Floats
    charges: Floats
    lattice: Grid
    tables: tuple[Floats, ...]

    @classmethod
    def of(
        cls,
        covariance: Covariance,
        zone: Zone,
        surveys: Sequence[int],
        weights: Floats,
        progress: Progress = SILENT,
    ) -> Potential:
        """`weights` are shaped (points, surveys)."""
        charges = weights * np.column_stack([covariance.scale.at(zone.places, survey) for survey in surveys])
        # With a rim of one node, so that any place in the zone lies between nodes.
        top, left = int(zone.rows.min()) - 1, int(zone.columns.min()) - 1
        lattice = zone.lattice.part(
            Window(top, left, int(zone.rows.max()) + 2 - top, int(zone.columns.max()) + 2 - left)
        )
        tables: tuple[Floats, ...] = ()
        if lattice.size <= min(2 * MAX_LATTICE, len(zone) ** 2 / _PAIRS_A_NODE):
            spread = np.zeros((len(surveys), *lattice.shape))
            spread[:, zone.rows - top, zone.columns - left] = charges.T
            tables = tuple(_convolved(part.correlation, lattice, spread, progress) for part in covariance.structures)
        return cls(covariance, tuple(surveys), zone.places.xy, charges, lattice, tables)

    def at(self, places: Places, progress: Progress = SILENT) -> Floats:
        """Shaped (places, survey there, survey summed). Between nodes it is interpolated."""
        lattice, (x, y) = self.lattice, places.xy.T
        position = np.array([(lattice.top - y) / lattice.cell_height, (x - lattice.left) / lattice.cell_width]) - 0.5
        last = np.array(lattice.shape)[:, None] - 1
        tabled = bool(self.tables) & ((position >= 0) & (position <= last)).all(axis=0)
        total = np.zeros((len(places), len(self.surveys), len(self.surveys)))
        for index, structure in enumerate(self.covariance.structures):
            sums = np.empty((len(places), len(self.surveys)))
            sums[~tabled] = self._summed(structure.correlation, places.xy[~tabled], progress)
            for column, table in enumerate(self.tables[index] if self.tables else ()):
                sums[tabled, column] = ndimage.map_coordinates(table, position[:, tabled], order=1, mode="nearest")
            total += structure.sills[np.ix_(self.surveys, self.surveys)] * sums[:, None]
        scale = np.column_stack([self.covariance.scale.at(places, survey) for survey in self.surveys])
        return total * scale[:, :, None]

    def _summed(self, correlation: Correlation, xy: Floats, progress: Progress) -> Floats:
        sums, step = np.empty((len(xy), len(self.surveys))), max(_PAIRS_AT_ONCE // len(self.xy), 1)
        for first in range(0, len(xy), step):
            progress.check()
            sums[first : first + step] = correlation.between(xy[first : first + step], self.xy) @ self.charges
        return sums


def _convolved(correlation: Correlation, lattice: Grid, charges: Floats, progress: Progress) -> Floats:
    shape = [fft.next_fast_len(2 * nodes - 1, real=True) for nodes in lattice.shape]
    down, across = (fft.fftfreq(length, 1 / length) for length in shape)
    kernel = fft.rfft2(
        correlation_at_lags(correlation, -down * lattice.cell_height, across * lattice.cell_width, progress)
    )
    return np.array([fft.irfft2(fft.rfft2(layer, shape) * kernel, shape)[lattice.whole.slices] for layer in charges])
