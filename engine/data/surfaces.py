"""Smooth inputs that the samples carry with them, so that a model knows them at any place without a raster."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.ndimage import map_coordinates
from scipy.spatial import cKDTree

from ..core.arrays import Floats

_DIGITS = 5
_SAME_SITE = 1e-4
"""In a helper's spacings."""


@dataclass(frozen=True, eq=False)
class Surface:
    """Values at the nodes of a square lattice, shaped (along x, along y). The first node lies at `origin`."""

    origin: Floats
    step: float
    values: Floats

    @classmethod
    def rounded(cls, origin: Floats, step: float, values: Floats) -> Surface:
        """Keeps five digits of the values' range, which keeps a model's file small."""
        decimals = _DIGITS - int(np.ceil(np.log10(np.ptp(values) or 1.0)))
        return cls(origin, step, values.round(decimals))

    def at(self, xy: Floats) -> Floats:
        """Interpolates bilinearly. A place beyond the lattice gets the value at its edge."""
        nodes = np.nan_to_num((xy - self.origin).T / self.step)
        return map_coordinates(self.values, np.clip(nodes, 0, np.array(self.values.shape)[:, None] - 1), order=1)


def lattice_over(low: Floats, high: Floats, step: float) -> Floats:
    """Lays nodes from the `low` corner to at least the `high` one, shaped (along x, along y, 2)."""
    x, y = (start + step * np.arange(np.ceil((end - start) / step) + 1) for start, end in zip(low, high))
    return np.stack(np.meshgrid(x, y, indexing="ij"), axis=-1)


@dataclass(frozen=True, eq=False)
class Blur:
    """A covariate's raster, averaged by a Gaussian kernel whose standard deviation is `width`."""

    covariate: str
    width: float
    surface: Surface

    @property
    def name(self) -> str:
        return f"{self.covariate}, blurred over {self.width:g}"


@dataclass(frozen=True, eq=False)
class Helper:
    """Something that was measured at more places than the value, kriged on its own transformed scale.

    Attributes:
        name: For the report.
        mean: Its kriged local mean.
        variance: The variance of that mean's error.
        sill: The partial sill of its exponential covariance.
        nugget: Its nugget.
        range_parameter: Its range parameter.
        spacing: The side of the square that each of its sites stands for.
        usual_variance: `variance` among its sites.
        sites: Where it was measured, if that includes most of the samples' sites. Otherwise empty.
        measured: Its value at each of those, which there takes the place of `mean`.
    """

    name: str
    mean: Surface
    variance: Surface
    sill: float
    nugget: float
    range_parameter: float
    spacing: float
    usual_variance: float
    sites: Floats
    measured: Floats

    @cached_property
    def _tree(self) -> cKDTree:
        return cKDTree(self.sites)

    def at(self, xy: Floats) -> Floats:
        """Gives three rows: its value, the variance of its local mean's error, and the nugget that is left to come."""
        found = np.array([self.mean.at(xy), self.variance.at(xy), np.zeros(len(xy))])
        if len(self.sites):
            site = self._tree.query(np.nan_to_num(xy), distance_upper_bound=_SAME_SITE * self.spacing)[1]
            is_site = site < len(self.sites)
            found[0, is_site] = self.measured[site[is_site]]
            found[1, is_site] = 0
            found[2, ~is_site] = self.nugget
        return found
