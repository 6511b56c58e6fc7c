"""Simulated surveys with a known variogram: nugget 0.2 and exponential partial sill 0.8, in a square kilometre."""

import numpy as np
from scipy.spatial.distance import cdist


def field(seed, count=200, distance=(100, 100)):
    """`distance` is the range parameter along x and along y."""
    random = np.random.default_rng(seed)
    xy = random.uniform(0, 1000, (count, 2))
    covariance = 0.8 * np.exp(-cdist(xy / distance, xy / distance)) + 0.2 * np.eye(count)
    return xy, np.linalg.cholesky(covariance) @ random.normal(size=count)
