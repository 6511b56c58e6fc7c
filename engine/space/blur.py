"""Blurs each raster at a few scales, since soil often follows the wider lie of the land more than its own cell."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np
from scipy import ndimage

from ..core.arrays import Floats
from ..core.progress import SILENT, Progress
from ..data.samples import Samples
from ..data.surfaces import Blur, Surface, lattice_over
from .grid import Bounds
from .nearby import hull_and_spacing
from .raster import Raster

WIDTHS = (0.25, 1.0, 3.0)
"""In spacings of the samples."""
MOST_RASTERS = 40
MARGIN = 0.25
"""A surface reaches this share of the samples' extent beyond them, as far as a map can be supported."""
_MOST_NODES = 250_000
_NODES_IN_A_WIDTH = 1.5


def with_blurs(samples: Samples, rasters: Mapping[str, Raster], progress: Progress = SILENT) -> Samples:
    """Gives the samples blurred copies of their covariates' rasters, for the automatic model to try.

    A raster of classes, or with a band for each survey, is not blurred. Nor is any beyond the first 40.

    Args:
        samples: The `Samples`.
        rasters: A `Raster` for some of their covariates, under the same names.
        progress: A `Progress`, to follow the work or cancel it.

    Returns:
        The same `Samples`, with `blurs`. A model keeps those that it uses, so a map needs only the rasters themselves.

    Example:
        >>> from soil_monitor import engine
        >>> example = engine.simulated_example()
        >>> rasters = example.area.covariates.variance_covariates
        >>> samples = example.samples.with_covariates(covariates=example.samples.places.variance_covariates)
        >>> len(engine.with_blurs(samples, rasters).blurs)
        3
    """
    names = [name for name in samples.places.covariates if name in rasters]
    names = [name for name in names if rasters[name].bands == 1 and not rasters[name].categorical][:MOST_RASTERS]
    spacing = hull_and_spacing(samples.sites)[1] if names and len(samples.sites) > 2 else 0
    blurs: list[Blur] = []
    for done, name in enumerate(names if spacing else ()):
        progress.update(done / len(names))
        blurs += _blurs(name, rasters[name], samples.xy, spacing)
    return replace(samples, blurs=tuple(blurs))


def _blurs(name: str, raster: Raster, xy: Floats, spacing: float) -> Iterator[Blur]:
    """Reads the raster on one lattice around the samples, and yields it at each width that the lattice can carry."""
    margin = MARGIN * np.ptp(xy, axis=0).max()
    low = xy.min(axis=0) - margin
    high = xy.max(axis=0) + margin
    cell = math.sqrt(raster.grid_for(Bounds.around(xy)).cell_area)
    step = max(cell, WIDTHS[0] * spacing / 3, math.sqrt(np.prod(high - low) / _MOST_NODES))
    nodes = lattice_over(low, high, step)
    values = raster.at(nodes.reshape(-1, 2)).reshape(nodes.shape[:2])
    known = np.isfinite(values)
    if not known.any():
        return
    centre = values[known].mean()
    layers = np.array([np.where(known, values - centre, 0), known])
    for width in (float(f"{share * spacing:.2g}") for share in WIDTHS):
        if width < step:
            continue
        every = max(int(width / step / _NODES_IN_A_WIDTH), 1)
        blurred = layers
        for axis in (1, 2):
            blurred = ndimage.gaussian_filter1d(blurred, width / step, axis, mode="constant")
            blurred = blurred.take(range(0, blurred.shape[axis], every), axis)
        sums, weights = blurred
        nearest = tuple(ndimage.distance_transform_edt(weights < 1e-4 * weights.max(), None, False, True))
        yield Blur(name, width, Surface.rounded(low, every * step, centre + sums[nearest] / weights[nearest]))
