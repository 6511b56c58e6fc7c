"""A small site with models of known parameters, and its conditional distribution by one dense system."""

import numpy as np
from scipy.spatial.distance import cdist
from shapely.ops import unary_union

from soil_monitor import engine
from soil_monitor.engine.model.provenance import Provenance

GRID = engine.Grid(500_000, 4_000_200, 10, 10, 20, 20)
AREA = engine.StudyArea(GRID)
RANGE, SILL, NUGGET = 70.0, 1.0, 0.1


def covariance(a, b):
    return SILL * np.exp(-cdist(a, b) / RANGE)


def samples(count=40, correlation=0.7, seed=0):
    """Places, and the logarithms of two correlated analytes there."""
    random = np.random.default_rng(seed)
    xy = random.uniform(GRID.bounds[:2], GRID.bounds[2:], (count, 2))
    first, second = (
        random.standard_normal((2, count)) @ np.linalg.cholesky(covariance(xy, xy) + NUGGET * np.eye(count)).T
    )
    return xy, np.array([first, correlation * first + np.sqrt(1 - correlation**2) * second])


def model(xy, logarithms, name="lead"):
    structures = [engine.Structure(engine.Exponential(RANGE), [[SILL]])]
    options = engine.FitOptions(transform=engine.TransformChoice.LOGARITHM)
    found = engine.Samples.from_arrays(xy, np.exp(logarithms))
    return engine.define_model(found, structures, [[NUGGET]], options, provenance=Provenance(value_name=name))


def kriged(xy, values, at):
    """Ordinary kriging's means, and the covariance of its errors, for single samples."""
    ones = np.ones((len(xy), 1))
    system = np.block([[covariance(xy, xy) + NUGGET * np.eye(len(xy)), ones], [ones.T, np.zeros((1, 1))]])
    right = np.vstack([covariance(xy, at), np.ones(len(at))])
    weights = np.linalg.solve(system, right)
    return values @ weights[:-1], covariance(at, at) + NUGGET * np.eye(len(at)) - right.T @ weights


def assert_tiles(polygons, area):
    """They are valid, and cover the area without gaps or overlaps."""
    assert all(polygon.is_valid and polygon.area > 0 for polygon in polygons)
    assert abs(sum(polygon.area for polygon in polygons) - area.area) < 1e-7 * area.area
    assert unary_union(polygons).symmetric_difference(area).area < 1e-7 * area.area
