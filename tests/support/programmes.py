"""Simulated programmes of several properties."""

import numpy as np
from shapely.geometry import box

from support.farm import ORIGIN
from support.qgis import layer_of


def programme(factors, years=(2010, 2020), sites=30, seed=1):
    """Columns of samples at revisited sites. Each property grows by its factor from the first survey to the last."""
    random = np.random.default_rng(seed)
    xy = random.uniform(0, 1000, (sites, 2))
    root = np.linalg.cholesky(np.exp(-np.hypot(*(xy[:, None] - xy).T) / 300))
    share = np.repeat((np.array(years) - years[0]) / max(years[-1] - years[0], 1), sites)
    table = {"xy": np.tile(xy + ORIGIN, (len(years), 1)), "year": np.repeat(years, sites)}
    for name, factor in factors.items():
        logs = np.tile(0.4 * root @ random.normal(size=sites), len(years)) + random.normal(0, 0.15, len(share))
        table[name] = (20 * factor**share * np.exp(logs)).round(3)
    return table


def quarters(names=("SW", "NW", "SE", "NE")):
    """The four quarters of that square, as a layer of zones."""
    corners = [ORIGIN + corner for corner in ((0, 0), (0, 500), (500, 0), (500, 500))]
    return layer_of([box(*corner, *(corner + 500)).wkt for corner in corners], kind="Polygon", name="zones", part=names)


def square():
    return layer_of([box(*ORIGIN, *(ORIGIN + 1000)).wkt], kind="Polygon", name="area")


def limits(**columns):
    return layer_of([None] * len(columns["property"]), kind="None", name="limits", **columns)
