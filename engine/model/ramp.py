"""The ramp: how deep a place lies inside the more variable of two regions."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.ndimage import binary_erosion
from scipy.spatial import cKDTree

from ..core.arrays import Booleans, Floats, Integers
from ..core.document import Node
from ..core.errors import SoilMonitorError
from ..data.samples import Places, Samples, in_survey
from .effects import Effect
from .scales import TwoRegions


@dataclass(frozen=True, eq=False)
class CovariateCells:
    """A covariate on its own grid, from which a ramp's distances are measured.

    Args:
        values: Shaped (bands, rows, columns), with NaN for no data: one band, or one for each survey.
        centres: Takes rows and columns to coordinates (m, 2) in the samples' CRS.

    Example:
        >>> import numpy as np
        >>> from soil_monitor import engine
        >>> cells = engine.CovariateCells(np.ones((1, 2, 3)), lambda rows, columns: 10.0 * np.c_[columns, -rows])
        >>> cells.centres(np.array([1]), np.array([2])).tolist()
        [[20.0, -10.0]]
    """

    values: Floats
    centres: Callable[[Integers, Integers], Floats]


@dataclass(frozen=True, eq=False)
class Ramp(Effect):
    """0 in the calmer region, and elsewhere the distance to the nearest cell centre of the calmer.

    That centre always lies on the region's edge, so `edges` keeps only those, for each band.
    """

    covariate: str
    threshold: float
    calm_below: bool
    edges: tuple[Floats, ...]

    kind = "ramp"

    def stored(self) -> dict[str, Any]:
        return {
            "covariate": self.covariate,
            "threshold": self.threshold,
            "calm_below": self.calm_below,
            "edges": self.edges,
        }

    @classmethod
    def from_stored(cls, node: Node, samples: Samples) -> Ramp:
        edges = node["edges"].each(lambda edge: edge.array(None, 2))
        node["edges"].require(edges and all(len(edge) for edge in edges), "cell centres")
        covariate = node["covariate"].one_of(samples.places.variance_covariates)
        return cls(covariate, node["threshold"].number(), node["calm_below"].flag(), edges)

    @classmethod
    def of(cls, regions: TwoRegions, cells: CovariateCells) -> Ramp:
        """Finds the edge of the calmer region in each band of the covariate's cells."""
        edges = []
        for band in cells.values.reshape(-1, *cells.values.shape[-2:]):
            calm = _calm(band, regions.threshold, regions.calm_below)
            if not calm.any():
                raise SoilMonitorError(
                    f"No cell of “{regions.covariate}” lies in the calmer region, so the ramp has nowhere to start. "
                    "Check the threshold, or fit without the ramp."
                )
            edge = calm & ~binary_erosion(calm, np.ones((3, 3)))
            edges.append(cells.centres(*np.nonzero(edge)))
        return cls(regions.covariate, regions.threshold, regions.calm_below, tuple(edges))

    @property
    def name(self) -> str:
        return "ramp"

    @cached_property
    def _trees(self) -> list[cKDTree]:
        return [cKDTree(edge) for edge in self.edges]

    def values(self, places: Places, survey: int) -> Floats:
        covariate = in_survey(places.variance_covariates, self.covariate, survey)
        ramp = np.where(np.isnan(covariate), np.nan, 0.0)
        variable = _calm(covariate, self.threshold, not self.calm_below)
        ramp[variable] = self._trees[min(survey, len(self.edges) - 1)].query(places.xy[variable])[0]
        return ramp


def _calm(values: Floats, threshold: float, below: bool) -> Booleans:
    # A float32 raster would round the threshold to its own type.
    cut = np.array([threshold], dtype=float)
    return values < cut if below else values >= cut
