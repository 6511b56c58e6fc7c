"""The simulated square's samples and covariates as layers, for tests through Processing."""

import numpy as np

from support.farm import ORIGIN
from support.qgis import points
from support.rasters import centres, write_raster
from support.surveys import places_at, simulated

CELLS, SHAPE = (ORIGIN[0], 40.0, 0.0, ORIGIN[1] + 1000, 0.0, -40.0), (25, 25)
CENTRES = centres(CELLS, SHAPE)


def covariate(name):
    return places_at(CENTRES - ORIGIN, [name]).covariates[name].reshape(SHAPE)


def raster(folder, name, values=None):
    return write_raster(folder / f"{name}.tif", covariate(name) if values is None else values, CELLS)


def layer(samples=None, **columns):
    samples = samples or simulated(ratio=0.25)
    return points(samples.xy + ORIGIN, **{"z": samples.values, "year": 2001 + samples.survey, **columns})


def given(folder, samples=None, **columns):
    return {"INPUT": layer(samples, **columns), "VALUE": "z", "SURVEY": "year", "MODEL": folder / "model.json"}


def banded(folder):
    """`east`, moving 8 to the west between two surveys."""
    return raster(folder, "moving", np.array([covariate("east"), covariate("east") + 8]))
