"""A small simulated paddock with two surveys and a covariate, for tests of maps."""

import numpy as np

from .qgis import layer_of, points, run
from .rasters import centres, read_map, write_raster

CORNER = np.array([500_000.0, 5_540_000.0])
CELLS = (500_000.0, 20.0, 0.0, 5_541_000.0, 0.0, -20.0)
SHAPE = (50, 50)
EXTENT = "500000,501000,5540000,5541000 [EPSG:32631]"
NUGGET, SILLS, RANGE = np.array([[0.03, 0.008], [0.008, 0.02]]), np.array([[0.08, 0.055], [0.055, 0.07]]), 150.0

_random = np.random.default_rng(7)
_sites = CORNER + _random.uniform(60, 940, (60, 2))
XY = np.vstack([_sites[:40], _sites[20:]])
SURVEY = np.repeat([0, 1], 40)


def slope(xy):
    """The covariate: a plane, which bilinear interpolation reproduces."""
    return (xy - CORNER) @ (0.004, 0.006)


SLOPE = slope(centres(CELLS, SHAPE)).reshape(SHAPE)
_rho = np.exp(-np.linalg.norm(XY[:, None] - XY, axis=2) / RANGE)
_covariance = SILLS[SURVEY][:, SURVEY] * _rho + NUGGET[SURVEY][:, SURVEY] * (_rho == 1)
VALUES = np.exp(1 + 0.1 * slope(XY) + 0.3 * SURVEY + np.linalg.cholesky(_covariance) @ _random.normal(size=80))


def holding(values, xy=XY):
    """The cell of an array on the paddock's grid that holds each point."""
    return values[..., ((CELLS[3] - xy[:, 1]) // 20).astype(int), ((xy[:, 0] - CELLS[0]) // 20).astype(int)]


def samples(values=VALUES, xy=XY, crs="EPSG:32631", **columns):
    return points(xy, crs, tp=values, year=1991 + 12 * SURVEY, **columns)


def slope_raster(folder, name="slope.tif"):
    return write_raster(folder / name, SLOPE, CELLS)


def polygons(*shapes, crs="EPSG:32631"):
    return layer_of([shape.wkt for shape in shapes], crs, "MultiPolygon", "area")


def define(folder, layer=None, **parameters):
    """The paddock's true covariances as a model file."""
    pairs = [(0, 0), (0, 1), (1, 1)]
    rows = [[1991 + 12 * t, 1991 + 12 * v, float(NUGGET[t, v]), float(SILLS[t, v])] for t, v in pairs]
    given = {"VALUE": "tp", "SURVEY": "year", "RANGE_PARAMETER": RANGE, "MODEL": folder / "model.json"}
    layer = samples() if layer is None else layer
    cells = [cell for row in rows for cell in row]
    return run("definemodel", INPUT=layer, COVARIANCES=cells, **{**given, **parameters})


def status(folder, model=None, **parameters):
    """The map of status, and the warnings."""
    results = run("krige", MODEL=model or folder / "model.json", STATUS=folder / "status.tif", **parameters)
    return read_map(results["STATUS"]), results.warnings
