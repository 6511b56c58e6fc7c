"""The moments of many small zones are computed at once, from the whole covariance matrix of each one's errors.

They equal those of `moments.py`, which forms no such matrix but pays for that with several passes over the samples.
After a logarithm Mehler's series has the sum e_i e_j (exp C_ij − 1), where e are the points' means.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from ...core.arrays import Floats
from ...core.blas import product
from ...data.samples import Places
from ...data.transforms import Logarithm
from ...solvers.common.interface import Solver
from ...solvers.exact import ExactSolver
from ...solvers.joint import JointErrors
from ..distributions import PointDistribution
from .moments import Moments, last_order, most_paired, paired_for
from .zone import Zone


def is_small(solver: Solver, zone: Zone, surveys: int) -> bool:
    """Tells whether all pairs of a zone's points would be summed anyway, by a solver that gives their covariances."""
    return isinstance(solver, ExactSolver) and 0 < len(zone) <= most_paired(solver, paired_for(surveys))


def small_moments(
    solver: Solver, places: Places, runs: Sequence[slice], surveys: Sequence[int], curved: bool
) -> list[Moments]:
    """Computes the moments of each zone's mean, in the data's units if `curved`.

    `places` are those of all the zones, and each zone has one of the `runs` of them.
    """
    assert isinstance(solver, ExactSolver)
    joint = solver.joint(places, surveys)
    if curved:
        errors = joint.points()
        point = PointDistribution.around(solver.model, places, surveys, errors.prediction)
        return list((_lognormal if isinstance(point.transform, Logarithm) else _expanded)(point, errors, runs))
    means = joint.means(runs)
    sizes = (run.stop - run.start for run in runs)
    return [
        Moments(mean, covariance, np.zeros_like(covariance), np.full((size, len(surveys)), 1 / size))
        for mean, covariance, size in zip(means.mean, means.covariance, sizes)
    ]


def _lognormal(point: PointDistribution, errors: JointErrors, runs: Iterable[slice]) -> Iterator[Moments]:
    """Yields each zone's moments in the data's units after a logarithm, by the closed form of Mehler's series."""
    levels = point.lognormal_level()
    for run in runs:
        weights = np.ascontiguousarray(levels[run].T) / len(levels[run])
        first, whole = np.empty((2, len(weights), len(weights)))
        for i, j, block in errors.blocks(run):
            first[i, j] = first[j, i] = _form(weights[i], block, weights[j])
            whole[i, j] = whole[j, i] = _form(weights[i], np.expm1(block, out=block), weights[j])
        yield _moments(weights.sum(axis=1) - point.transform.offset, first, whole - first, weights.T)


def _expanded(point: PointDistribution, errors: JointErrors, runs: Iterable[slice]) -> Iterator[Moments]:
    """Yields each zone's moments in the data's units after any other transform, by Mehler's series term by term."""
    expansion = point.expansion()
    deviations = np.sqrt(point.variance)
    for run in runs:
        terms = expansion[run] / len(expansion[run])
        deviation = deviations[run]
        weights = terms[..., 1] / deviation
        orders = range(2, last_order(terms) + 1)
        first, curvature = np.zeros((2, weights.shape[1], weights.shape[1]))
        for i, j, block in errors.blocks(run):
            first[i, j] = first[j, i] = _form(weights[:, i], block, weights[:, j])
            correlation = np.clip(block / np.outer(deviation[:, i], deviation[:, j]), -1, 1)
            power = correlation.copy()
            for order in orders:
                power *= correlation
                curvature[i, j] += _form(terms[:, i, order], power, terms[:, j, order])
            curvature[j, i] = curvature[i, j]
        yield _moments(terms[..., 0].sum(axis=0), first, curvature, weights)


def _form(left: Floats, matrix: Floats, right: Floats) -> float:
    return float(left @ product(matrix, right))


def _moments(mean: Floats, first: Floats, curvature: Floats, weights: Floats) -> Moments:
    """Adds the first-order covariance and the curvature, with no variance left below zero by rounding."""
    np.fill_diagonal(first, np.maximum(first.diagonal(), 0))
    return Moments(mean, first + curvature, curvature, weights)
