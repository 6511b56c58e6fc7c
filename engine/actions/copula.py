"""Joins several models through the correlation of their errors, as a Gaussian copula.

Each model keeps its own chance pₖ of passing its limit at a place. The standardized errors u there are taken as
jointly normal with correlation R, and limit k is passed where uₖ > Φ⁻¹(1 − pₖ).
"""

from __future__ import annotations

from collections.abc import Sequence
from itertools import combinations

import numpy as np
from scipy import special, stats
from scipy.spatial import cKDTree

from ..core.arrays import Floats, Integers
from ..core.progress import SILENT, Progress
from ..prediction.posterior import Posterior
from ..solvers.leftout import LeftOut

FEWEST_SHARED = 8
"""With fewer shared sites than this, two models' errors are taken as independent."""
_LEAST_EIGENVALUE = 1e-3
_NODES = 128
_CLOSE_ENOUGH = 2e-4
_PLACES_AT_ONCE = 4000


def error_correlation(posteriors: Sequence[Posterior]) -> tuple[Floats, Integers]:
    """Correlates the models' leave-one-out errors in their last surveys, and counts the sites that each two share.

    It is the correlation of the errors' normal scores, so that a few wild samples don't decide it.
    """
    count = len(posteriors)
    correlation = np.eye(count)
    shared = np.zeros((count, count), dtype=int)
    errors = [_site_errors(each) for each in posteriors] if count > 1 else []
    for first, second in combinations(range(count), 2):
        tolerance = max(posteriors[each].model.provenance.site_tolerance for each in (first, second))
        paired = _paired(*errors[first], *errors[second], tolerance)
        shared[first, second] = shared[second, first] = len(paired)
        if len(paired) >= FEWEST_SHARED and np.ptp(paired, axis=0).all():
            scores = special.ndtri(stats.rankdata(paired, axis=0) / (len(paired) + 1))
            correlation[first, second] = correlation[second, first] = np.corrcoef(scores.T)[0, 1]
    return _positive_definite(correlation), shared


def _site_errors(posterior: Posterior) -> tuple[Floats, Floats]:
    """Gives the last survey's sites, and the standardized error at each when the site is left out."""
    model = posterior.model
    samples = model.samples
    errors = np.zeros(len(samples))
    for weight, solver in zip(model.weights, posterior.solvers):
        left_out = LeftOut(solver, samples.site)
        errors += weight * (solver.model.observations - left_out.predicted) / np.sqrt(left_out.variance)
    rows = np.flatnonzero((samples.survey == len(model.labels) - 1) & np.isfinite(errors))
    sites, site = np.unique(samples.site[rows], return_inverse=True)
    return samples.sites[sites], np.bincount(site, errors[rows]) / np.bincount(site)


def _paired(xy: Floats, errors: Floats, other_xy: Floats, other_errors: Floats, tolerance: float) -> Floats:
    """Puts two models' errors side by side, with a row for each site that they share."""
    if not len(xy) or not len(other_xy):
        return np.zeros((0, 2))
    distance, nearest = cKDTree(other_xy).query(xy)
    return np.column_stack([errors, other_errors[nearest]])[distance <= tolerance]


def _positive_definite(correlation: Floats) -> Floats:
    """Raises the smallest eigenvalues, since correlations that come from different sites need not agree."""
    values, vectors = np.linalg.eigh(correlation)
    raised = vectors * np.maximum(values, _LEAST_EIGENVALUE) @ vectors.T
    return np.asarray(raised / np.sqrt(np.outer(raised.diagonal(), raised.diagonal())))


def chance_of_any(chances: Floats, correlation: Floats, progress: Progress = SILENT) -> Floats:
    """Computes the chance that any limit is passed, from each model's `chances`, shaped (models, places).

    It lies between the largest of them and their sum. Where those differ, it is integrated as in `_all_within`.
    """
    least = chances.max(axis=0)
    most = np.minimum(chances.sum(axis=0), 1)
    found = most.copy()
    unsettled = np.flatnonzero(most - least > _CLOSE_ENOUGH)
    lower = np.linalg.cholesky(correlation)
    for start in range(0, len(unsettled), _PLACES_AT_ONCE):
        progress.update(start / len(unsettled))
        some = unsettled[start : start + _PLACES_AT_ONCE]
        found[some] = 1 - _all_within(-special.ndtri(chances[:, some].astype(float)), lower)
    return np.clip(found, least, most)


def _all_within(thresholds: Floats, lower: Floats) -> Floats:
    """Integrates P(u ≤ thresholds) for u ~ N(0, LL'), one variable given the others at a time (Genz's method).

        P = E[e₁ e₂ …],    eₖ = Φ((tₖ − Σⱼ Lₖⱼ yⱼ)/Lₖₖ),    yⱼ = Φ⁻¹(wⱼ eⱼ)

    The mean is over Sobol's points w in the unit cube.
    """
    nodes = stats.qmc.Sobol(len(lower), scramble=False).random(_NODES) + 0.5 / _NODES
    product = np.ones((thresholds.shape[1], _NODES))
    drawn: list[Floats] = []
    for model, row in enumerate(lower):
        explained = sum(weight * earlier for weight, earlier in zip(row, drawn))
        within = special.ndtr((thresholds[model][:, None] - explained) / row[model])
        product *= within
        if model + 1 < len(lower):
            drawn.append(special.ndtri(np.maximum(nodes[:, model] * within, 1e-300)))
    return np.asarray(product.mean(axis=1))
