"""The search for the threshold between two regions. The likelihood is a step function of it.

The likelihood at every candidate threshold, from one inverse.

With V = RQR and Q held, l needs only cross-products of [X, z] through Q⁻¹, split by the side of the threshold. Those
are running sums over the observations in the order of the covariate. Each survey's scale on either side is then
maximized for all candidates at once. This is a lower bound on the profile, unless there is an error variance or a
separate nugget scale, which it scales along with the rest.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ..core.arrays import Floats, Integers
from ..core.errors import SoilMonitorError
from ..core.progress import Progress
from ..data.samples import Samples, in_survey
from ..model.scales import TwoRegions
from ..model.summary import ThresholdProfile
from .problem import SCOUTING, Solution, best_of

SMALLEST_REGION = 10
SHORTLIST = 5
MARGIN = 2.0
"""A candidate is refitted only if its scanned likelihood is within this of the best."""
CHUNK_ELEMENTS = 1_000_000
ROUNDS = 5
STARTING_RATIOS = (0.7, 1.4)
"""With a long range, a ratio on either side of 1 imitates a step in the mean, and each is a local maximum."""


def candidates(samples: Samples, covariate: str) -> Floats:
    """Lists the midpoints between consecutive values that leave enough observations of every survey on each side."""
    values = in_survey(samples.places.variance_covariates, covariate, samples.survey)
    distinct = np.unique(values)
    midpoints = (distinct[1:] + distinct[:-1]) / 2
    midpoints = midpoints[np.isin(midpoints, distinct, invert=True)]
    below = np.array([np.searchsorted(np.sort(values[block]), midpoints) for block in samples.survey_rows])
    enough = np.minimum(below, samples.counts[:, None] - below) >= SMALLEST_REGION
    if enough.all(axis=0).any():
        return midpoints[enough.all(axis=0)]
    rule = f"Two regions need {SMALLEST_REGION} observations of every survey on each side of a threshold"
    remedy = "Leave that survey out, choose another variance covariate or model, or fit a stationary variance."
    for label, count, own in zip(samples.labels, samples.counts, enough):
        if count < 2 * SMALLEST_REGION:
            raise SoilMonitorError(f"{rule}, but survey {label} has only {count} in all. {remedy}")
        if not own.any():
            raise SoilMonitorError(f"{rule}, but in survey {label} “{covariate}” is too nearly constant. {remedy}")
    label = samples.labels[int(enough.sum(axis=1).argmin())]
    raise SoilMonitorError(f"{rule}, but no value of “{covariate}” does that for survey {label} and the rest. {remedy}")


def search(
    stationary: Solution, covariate: str, progress: Progress, margin: float = MARGIN
) -> tuple[Solution, ThresholdProfile]:
    """Finds the likeliest threshold, and the profile of the likelihood over all candidates.

    It scans all candidates, refits the best few in full, and scans again from the winner until that stays.
    """
    samples = stationary.problem.form.samples
    thresholds = candidates(samples, covariate)
    values = in_survey(samples.places.variance_covariates, covariate, samples.survey)
    profile = np.full(len(thresholds), -np.inf)
    refits: dict[int, Solution | None] = {}
    held = stationary
    while True:
        scanned = scan(held, values, thresholds, progress)
        profile = np.maximum(profile, scanned.log_likelihoods)
        for rank, index in enumerate(_shortlist(profile, refits)):
            progress.update(1 - 0.5 ** (len(refits) / SHORTLIST))
            reached = [refit.log_likelihood for refit in refits.values() if refit]
            # A scan from a winner is close to the profile, so its margin narrows down the shortlist.
            allowed = margin if held is stationary else margin / (1 + rank)
            if reached and profile[index] < max(reached) - allowed:
                break
            regions = TwoRegions(covariate, float(thresholds[index]), np.ones(len(samples.labels)))
            start = _rescaled(held, scanned.scales[index])
            refits[index] = stationary.problem.with_scale(regions).solve(start, SCOUTING, progress)
        winner = best_of(refits.values())
        if winner is held:
            break
        held = winner
    refitted = np.zeros(len(thresholds), dtype=bool)
    for index, refit in refits.items():
        if refit and refit.converged:
            profile[index] = refit.log_likelihood
            refitted[index] = True
    return winner, ThresholdProfile(thresholds, profile, refitted)


def _shortlist(profile: Floats, done: dict[int, Solution | None]) -> list[int]:
    """Picks the likeliest candidates that have not been refitted."""
    return [index for index in np.argsort(-profile, kind="stable").tolist() if index not in done][:SHORTLIST]


def _rescaled(held: Solution, scales: Floats) -> dict[str, Floats]:
    """Makes a start from the held solution, with the scan's standard deviations on either side."""
    below, above = scales
    vector = held.vector.copy()
    for sills, own in held.problem.form.matrices:
        vector[own][: sills.deviations] *= above[: sills.deviations]
    return {**held.problem.form.split(vector), "scale": np.log(below / above), "nugget scale": np.log(below / above)}


@dataclass(frozen=True, eq=False)
class Scan:
    """`scales` (candidates, 2, surveys) multiplies Q's standard deviations below and above each threshold."""

    log_likelihoods: Floats
    scales: Floats


def scan(solution: Solution, values: Floats, thresholds: Floats, progress: Progress) -> Scan:
    """Approximates the log-likelihood at every threshold, with the solution's correlations held.

    `values` is the covariate at each observation.
    """
    problem = solution.problem
    samples = solution.problem.form.samples
    point = problem.at(solution.vector)
    assert point is not None
    response = problem.response
    scale = point.scales[0]
    membership = np.eye(len(samples.labels))[samples.survey]
    columns = np.hstack([response.design, membership * response.values[:, None]]) * scale[:, None]
    # The survey that each column belongs to.
    owners = np.concatenate([samples.survey[np.abs(response.design).argmax(axis=0)], np.arange(len(samples.labels))])
    order = np.argsort(values, kind="stable")
    last_below = np.searchsorted(values[order], thresholds) - 1
    below = np.cumsum(membership[order], axis=0)[last_below]
    counts = np.hstack([below, samples.counts - below])
    constant = response.constant - point.evaluation.log_determinant / 2 + np.log(scale).sum()
    result = Scan(np.full(len(thresholds), -np.inf), np.ones((len(thresholds), 2, len(samples.labels))))
    precision = point.evaluation.precision()[order][:, order]
    for chosen, products in _cross_products(precision, columns[order], last_below):
        progress.check()
        for ratio in STARTING_RATIOS:
            value, weights = _maximize_scales(products, counts[chosen], owners, response.projected.size > 0, ratio)
            better = constant + value > result.log_likelihoods[chosen]
            result.log_likelihoods[chosen[better]] = constant + value[better]
            result.scales[chosen[better]] = 1 / weights.reshape(len(chosen), 2, -1)[better]
    return result


def _cross_products(precision: Floats, columns: Floats, last_below: Integers) -> Iterator[tuple[Integers, Floats]]:
    """Yields some candidates at a time, with [D_below, D_above]' Q⁻¹ [D_below, D_above] for each.

    D is `columns`, sorted by the covariate. D_below is zero after a candidate's `last_below` row, and D_above up to it.
    """
    lower_triangle = sparse.tril if sparse.issparse(precision) else np.tril
    earlier = lower_triangle(precision, -1) @ columns
    earlier += precision.diagonal()[:, None] * columns / 2
    everything = precision @ columns
    total = columns.T @ everything
    width = columns.shape[1]
    sums = np.zeros((2, 1, width, width))
    step = 1 + CHUNK_ELEMENTS // (2 * width) ** 2
    for start in range(0, len(columns), step):
        rows = slice(start, start + step)
        terms = columns[None, rows, :, None] * np.array([earlier[rows], everything[rows]])[:, :, None, :]
        sums = sums[:, -1:] + np.cumsum(terms, axis=1)
        chosen = np.flatnonzero((last_below >= start) & (last_below < start + step))
        if len(chosen):
            half, with_all = sums[:, last_below[chosen] - start]
            within = half + half.transpose(0, 2, 1)
            across = with_all - within
            back = across.transpose(0, 2, 1)
            yield chosen, np.block([[within, across], [back, total - within - across - back]])


def _maximize_scales(
    products: Floats, counts: Floats, owners: Integers, restricted: bool, ratio: float
) -> tuple[Floats, Floats]:
    """Maximizes each candidate's likelihood over the weights s = 1/R of each side and survey.

    It alternates the generalized least squares for β with a Newton step for s, from R = `ratio` below the threshold.
    Returns the log-likelihoods less their constant, and the weights. `restricted` adds REML's term, ln|X'V⁻¹X|.
    """
    count = len(products)
    width = len(owners)
    surveys = counts.shape[1] // 2
    terms = width - surveys
    groups = np.eye(2 * surveys)[np.concatenate([owners, owners + surveys])]
    weights = np.tile(np.repeat([1 / ratio, 1.0], surveys), (count, 1))
    for remaining in range(ROUNDS, -1, -1):
        by_column = weights @ groups.T
        gram = (products * by_column[:, :, None] * by_column[:, None, :]).reshape(count, 2, width, 2, width).sum((1, 3))
        inverse = np.linalg.inv(gram[:, :terms, :terms])
        residual = np.ones((count, width))
        residual[:, :terms] = -np.einsum("cij,cj->ci", inverse, gram[:, :terms, terms:].sum(axis=2))
        if not remaining:
            break
        expected = residual[:, :, None] * residual[:, None, :]
        if restricted:
            expected[:, :terms, :terms] += inverse
        quadratic = groups.T @ (products * np.tile(expected, (1, 2, 2))) @ groups
        slope = counts / weights - np.einsum("cij,cj->ci", quadratic, weights)
        curvature = quadratic + (counts / weights**2)[:, :, None] * np.eye(2 * surveys)
        weights = np.clip(weights + np.linalg.solve(curvature, slope[:, :, None])[:, :, 0], weights / 2, weights * 2)
    penalty = np.einsum("ci,cij,cj->c", residual, gram, residual)
    if restricted:
        penalty -= np.linalg.slogdet(inverse)[1]
    return (counts * np.log(weights)).sum(axis=1) - penalty / 2, weights
