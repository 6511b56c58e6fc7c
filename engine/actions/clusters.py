"""Groups cells by k-means on their standardized values, and judges each number of groups by its silhouette."""

from __future__ import annotations

import numpy as np
from scipy.spatial.distance import cdist

from ..core.arrays import Floats, Integers
from ..core.progress import Progress
from ..space.kmeans import k_means, nearest

_STARTS, _ROUNDS = 4, 40
_LARGEST_SCORE = 4.0
"""In standard deviations, so that a few wild cells don't take a zone for themselves."""


def standard_scores(values: Floats) -> Floats:
    """Standardizes each column. It is done twice, so that wild cells don't set the scale of the others either."""
    scores = values.astype(np.float32)
    for _ in range(2):
        scores -= scores.mean(axis=0, dtype=float)
        scores /= np.maximum(scores.std(axis=0, dtype=float), 1e-30)
        np.clip(scores, -_LARGEST_SCORE, _LARGEST_SCORE, out=scores)
    return scores


def best_centres(points: Floats, count: int, random: np.random.Generator, progress: Progress) -> Floats:
    """Runs k-means from several starts, and keeps the centres with the least sum of squares."""
    tries = [k_means(points, _spread_start(points, count, random), _ROUNDS, progress.quiet()) for _ in range(_STARTS)]
    return min(tries, key=lambda centres: float(np.sum(nearest(centres, points)[0] ** 2)))


def _spread_start(points: Floats, count: int, random: np.random.Generator) -> Floats:
    """Draws each centre with a chance in proportion to its squared distance from the earlier ones (k-means++).

    There are fewer than `count` if so few points are distinct.
    """
    chosen = [int(random.integers(len(points)))]
    while len(chosen) < count:
        squares = cdist(points, points[chosen], "sqeuclidean").min(axis=1)
        if not squares.sum() > 1e-9:
            break
        chosen.append(int(random.choice(len(points), p=squares / squares.sum())))
    return points[chosen]


def silhouette(points: Floats, group: Integers) -> float:
    """Averages (b − a)/max(a, b) over the points, which is 1 for groups that lie far apart (Rousseeuw's silhouette).

    a is a point's mean distance from the rest of its group, and b that from the nearest other group.
    """
    members = np.unique(group)[:, None] == group
    if len(members) < 2:
        return 0.0
    sizes = members.sum(axis=1)[:, None]
    means = members @ cdist(points, points) / np.maximum(sizes - members, 1)
    own = (means * members).sum(axis=0)
    other = np.where(members, np.inf, means).min(axis=0)
    is_alone = (sizes * members).sum(axis=0) == 1
    return float(np.where(is_alone, 0, (other - own) / np.maximum(np.maximum(own, other), 1e-300)).mean())
