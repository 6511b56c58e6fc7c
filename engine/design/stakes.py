"""Maps what is at stake in each cell, for the designs in which a variance costs more in some cells than in others.

Both kinds of map come from the last survey, so they are made once, on a coarse grid, before the search.
"""

from __future__ import annotations

import numpy as np
from scipy import special

from ..actions.gaps import filled_from_nearest
from ..actions.limits import JointLimits
from ..core.arrays import Floats
from ..core.errors import SoilMonitorError
from ..core.progress import Progress
from ..model.model import Model
from ..parallel import Workers
from ..prediction.bounded import BoundedValues
from ..prediction.maps import map_area
from ..prediction.pair import Pair, Scale
from ..prediction.posterior import Posterior
from ..space.area import StudyArea
from ..space.grid import Grid, Window
from ..space.raster import Raster
from .settling import LARGEST_MARGIN

CELLS = 20_000


def slope_map(model: Model, area: StudyArea, workers: Workers, progress: Progress) -> Raster:
    """Maps the slope a = E[dy/dz] that takes an error on the transformed scale to the data's units.

    The mean is over what the last survey leaves open, within the samples' range. A variance v then costs a²v.
    """
    if not model.samples.counts[-1]:
        raise SoilMonitorError(
            "An error in the data's units depends on the level at each place, and the model has no samples of its "
            "last survey to show that. Set `design_scale` to the transformed scale."
        )
    coarse = area.thinned(CELLS)
    pair = Pair(None, len(model.labels) - 1, Scale.TRANSFORMED)
    posterior = Posterior.of(model, progress.quiet())
    maps = map_area(posterior, coarse, pair, ["status", "status_error"], workers=workers, progress=progress).values
    values = model.samples.values
    bounds = BoundedValues.around(model.transform, values, bool(values.min() < 0))
    slope = bounds.moments(maps["status"].ravel().astype(float), maps["status_error"].ravel().astype(float))[1]
    return _everywhere(coarse.grid, np.maximum(slope, 0).reshape(1, *coarse.grid.shape))


def margin_maps(limits: JointLimits, area: StudyArea, workers: Workers, progress: Progress) -> list[Raster]:
    """Maps for each model its part in the decision, and the margin Φ⁻¹(p) of the chance that any limit is passed.

    The parts sum to 1. Each is in proportion to φ(m)/(1 − Φ(m)) of the model's own margin m, which is how fast the
    chance that all limits hold falls as that margin rises.
    """
    coarse = area.thinned(CELLS)
    chances = limits.chances([part.own_area(coarse) for part in limits.parts], workers, progress)
    own = _margins(chances.each)
    hazards = np.exp(-(own**2) / 2 - special.log_ndtr(-own))
    margin = _margins(chances.any)
    return [_everywhere(coarse.grid, np.array([part, margin])) for part in hazards / hazards.sum(axis=0)]


def _margins(chances: Floats) -> Floats:
    return np.clip(special.ndtri(chances.astype(float)), -LARGEST_MARGIN, LARGEST_MARGIN)


def _everywhere(grid: Grid, bands: Floats) -> Raster:
    """Makes a raster that also has values beyond the area's edge, where the cells of a finer grid may lie."""
    filled = filled_from_nearest(bands, np.isfinite(bands).all(axis=0))
    padded = np.pad(filled, ((0, 0), (1, 1), (1, 1)), mode="edge")
    return Raster.from_array(grid.part(Window(-1, -1, *padded.shape[1:])), np.moveaxis(padded, 0, -1))
