"""A zone's mean has a conditional mean and covariance, computed here on the transformed scale or in the data's units.

In the data's units a point's value is y = Σ_n c_n He_n(u)/√n!, where u is its standardized kriging error, nugget
included. The zone's mean is the mean of c_0, and by Mehler's formula its variance is

    Σ_ij Σ_{n≥1} c_in c_jn r_ij^n / m²,    r_ij = C_ij / (σ_i σ_j),  C without the nugget, which averages out

The wide part of a heavy tail averages out with it, and only alters the c_n.

The term n = 1 is the error of a weighted sum, which needs no matrix. The rest, here called curvature, is summed over
all pairs in a small zone. In a large one it is exact for i = j, and estimated from a sample of the points for i ≠ j.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...core.arrays import Floats, Integers
from ...core.progress import SILENT, Progress
from ...data.samples import Places, Survey
from ...model.covariance import Covariance
from ...solvers.common.interface import Solver
from ...solvers.exact import ExactSolver
from ...solvers.potential import Potential, lattice_around
from ...solvers.weights import KrigedSums, runs_for
from ..distributions import PointDistribution
from ..pair import Pair, is_curved
from .errors import meshed_covariance
from .zone import MAX_LATTICE, Zone

FEWEST_PAIRED, MOST_PAIRED, _PAIRED_WEIGHTS = 150, 700, 2_000_000
_NEGLIGIBLE = 1e-9
# Beyond so many observations and points, sums over their pairs are avoided.
_MOST_IN_PAIRS = 4000
_PATCHES, _OBSERVATIONS_IN_A_PATCH = 5, 1000
_PAIRS_A_NODE = 30
"""A node of a convolution costs about as much as this many pairs of points."""


@dataclass(frozen=True, eq=False)
class Moments:
    """The moments of a zone's mean in k surveys. `curvature` is the part of `covariance` from the terms n ≥ 2.

    To first order, the error of each mean is that of the m points' transformed values summed with `weights` (m, k).
    """

    mean: Floats
    covariance: Floats
    curvature: Floats
    weights: Floats


@dataclass(frozen=True, eq=False)
class ZoneMoments(Moments):
    sums: KrigedSums


def zone_moments(
    solver: Solver,
    zone: Zone,
    pair: Pair,
    surveys: Sequence[int],
    progress: Progress = SILENT,
    paired: int = MOST_PAIRED,
) -> ZoneMoments:
    """Computes one member's moments of a zone's mean, on the scale that the pair needs."""
    if is_curved(solver.model.transform, pair):
        return moments_in_units(solver, zone, surveys, progress, paired)
    return transformed_moments(solver, zone, surveys, progress)


def transformed_moments(solver: Solver, zone: Zone, surveys: Sequence[int], progress: Progress = SILENT) -> ZoneMoments:
    """Computes the moments of a zone's mean on the transformed scale, which is plain block kriging."""
    weights = np.full((len(zone), len(surveys)), 1 / len(zone))
    sums, covariance = _first_order(solver, zone, surveys, weights, progress)
    return ZoneMoments(sums.estimates, covariance, np.zeros_like(covariance), weights, sums)


def moments_in_units(
    solver: Solver, zone: Zone, surveys: Sequence[int], progress: Progress = SILENT, paired: int = MOST_PAIRED
) -> ZoneMoments:
    """Computes the moments of a zone's back-transformed mean. `paired` is the most points whose pairs are summed."""
    points = _Points.of(solver, zone.places, surveys, progress.part(0, 0.4))
    weights = points.slopes / len(zone)
    sums, covariance = _first_order(solver, zone, surveys, weights, progress.part(0.4, 0.9))
    curvature = points.own_curvature.sum(axis=0) / len(zone) ** 2
    # Even if every pair of points moved as one, the curvature could be no more than this.
    if (np.diag(curvature) * len(zone) > _NEGLIGIBLE * np.diag(covariance)).any():
        count = most_paired(solver, paired)
        curvature += _shared_curvature(solver, zone.places, surveys, points, count, progress.quiet()) / len(zone) ** 2
    return ZoneMoments(points.expected.mean(axis=0), covariance + curvature, curvature, weights, sums)


def paired_for(surveys: int, paired: int = MOST_PAIRED) -> int:
    """Limits the paired points where surveys are many, so that their errors' matrix stays as small as for a few."""
    return min(paired, max(2 * paired // surveys, FEWEST_PAIRED * 4 // surveys))


def most_paired(solver: Solver, paired: int) -> int:
    """Limits the paired points to fewer than `paired` where each point has thousands of kriging weights."""
    return int(np.clip(_PAIRED_WEIGHTS // len(solver.model.samples), FEWEST_PAIRED, paired))


def mean_slopes(point: PointDistribution) -> Floats:
    """Computes E dy/dz = c_1/σ. By Stein's lemma, a covariance with z times this is the covariance with y."""
    return point.expansion()[..., 1] / np.sqrt(point.variance)


def _first_order(
    solver: Solver, zone: Zone, surveys: Sequence[int], weights: Floats, progress: Progress
) -> tuple[KrigedSums, Floats]:
    """Kriges each survey's sum over the zone with `weights`, and returns the sums and their errors' covariance."""
    model = solver.model
    apart = weights[:, :, None] * np.eye(len(surveys))
    sums = KrigedSums.of(solver, zone.places, surveys, apart, progress.part(0, 0.5))
    if min(len(sums.observations), len(zone)) > _MOST_IN_PAIRS and zone.lattice.size <= MAX_LATTICE:
        covariance = meshed_covariance(model, zone, surveys, weights, sums, progress) + sums.from_mean
    else:
        potential = potential_of(model.covariance, zone, surveys, weights, progress)
        with_sums = covariance_with_sums(model.covariance, potential, surveys, zone.places, surveys, progress)
        covariance = np.einsum("mt,mtv->tv", weights, with_sums)
        covariance -= sums.explained(solver, zone.places, surveys, apart, progress.part(0.5, 1))
    np.fill_diagonal(covariance, np.maximum(covariance.diagonal(), 0))
    return sums, covariance


def potential_of(
    covariance: Covariance,
    zone: Zone,
    surveys: Sequence[int],
    weights: Floats,
    progress: Progress,
    also_at: Floats | None = None,
) -> Potential:
    """Prepares the sums over a zone with `weights` (points, surveys). Tables reach the points `also_at` if they can."""
    terms = covariance.structure_terms
    scaled = np.reshape([weights * term.scales_at(zone.places, surveys) for term in terms], (-1, *weights.shape))
    potential = Potential([term.correlation for term in terms], zone.places.xy, scaled)
    lattice = lattice_around(zone.lattice, zone.places.xy, 1)
    if also_at is not None:
        wider = lattice_around(zone.lattice, np.vstack([zone.places.xy, also_at]), 1)
        lattice = wider if wider.size <= MAX_LATTICE else lattice
    if lattice.size > min(2 * MAX_LATTICE, len(zone) ** 2 / _PAIRS_A_NODE):
        return potential
    return potential.tabulated(lattice, progress=progress)


def covariance_with_sums(
    covariance: Covariance,
    potential: Potential,
    summed: Sequence[int],
    places: Places,
    surveys: Sequence[Survey],
    progress: Progress = SILENT,
) -> Floats:
    """Computes the soil's covariances with a zone's sums in the surveys `summed`, shaped (places, surveys, summed).

    Each of `surveys` is one survey, or an array with a survey for each place.
    """
    total = np.zeros((len(places), len(surveys), len(summed)))
    for term, sums in zip(covariance.structure_terms, potential.at(places.xy, progress)):
        for index, survey in enumerate(surveys):
            total[:, index] += term.scale.at(places, survey)[:, None] * term.sills[:, list(summed)][survey] * sums
    return total


@dataclass(frozen=True, eq=False)
class _Points:
    """What each point contributes by itself: c_0, c_1/σ, and the terms n ≥ 2 for i = j."""

    expected: Floats
    slopes: Floats
    own_curvature: Floats

    @classmethod
    def of(cls, solver: Solver, places: Places, surveys: Sequence[int], progress: Progress) -> _Points:
        parts = []
        for part in runs_for(solver, len(places), len(surveys)):
            progress.update(part.start / len(places))
            parts.append(cls._columns(solver, places.take(part), surveys))
        return cls(*(np.concatenate(column) for column in zip(*parts)))

    @staticmethod
    def _columns(solver: Solver, places: Places, surveys: Sequence[int]) -> tuple[Floats, ...]:
        """Computes the three fields at a chunk of the places."""
        point = PointDistribution.of(solver, places, surveys)
        terms = point.expansion()
        deviation = np.sqrt(point.variance)
        nugget = solver.model.covariance.nugget_term.at_points(places, surveys)
        correlation = (point.normal.covariance - nugget) / (deviation[:, :, None] * deviation[:, None])
        curvature = _higher_terms(terms[:, :, None], terms[:, None], correlation)
        return terms[..., 0].copy(), terms[..., 1] / deviation, curvature


def _higher_terms(first: Floats, second: Floats, correlation: Floats) -> Floats:
    """Sums Σ_{n≥2} c_n c'_n r^n by Horner's rule. `first` and `second` hold c and c', with n along the last axis."""
    correlation = np.clip(correlation, -1, 1)
    total = np.zeros_like(correlation)
    for order in range(last_order(first), 1, -1):
        total += first[..., order] * second[..., order]
        total *= correlation
    return total * correlation


def last_order(terms: Floats) -> int:
    """Finds the order n after which the Hermite coefficients hold a negligible share of the variance."""
    power = (terms[..., 1:] ** 2).reshape(-1, terms.shape[-1] - 1).sum(axis=0)
    return int(np.count_nonzero(np.cumsum(power[::-1]) > _NEGLIGIBLE * power.sum()))


def _shared_curvature(
    solver: Solver, places: Places, surveys: Sequence[int], points: _Points, paired: int, progress: Progress
) -> Floats:
    """Sums the terms n ≥ 2 over i ≠ j. Errors far apart share none, so a few patches stand for a dense survey."""
    xy = solver.model.samples.xy
    sizes = np.einsum("mii->m", points.own_curvature)
    within = int(((xy >= places.xy.min(axis=0)) & (xy <= places.xy.max(axis=0))).all(axis=1).sum())
    if within <= _MOST_IN_PAIRS:
        return _paired_curvature(solver, places, surveys, points, np.arange(len(places)), paired, progress)
    count = max(len(places) * _OBSERVATIONS_IN_A_PATCH // within, 2)
    ratios = []
    for centre in np.searchsorted(np.cumsum(sizes), (np.arange(_PATCHES) + 0.5) / _PATCHES * sizes.sum()):
        patch = np.argsort(np.hypot(*(places.xy - places.xy[centre]).T), kind="stable")[:count]
        ratios.append(_paired_curvature(solver, places, surveys, points, patch, paired, progress) / sizes[patch].sum())
    return np.mean(ratios, axis=0) * sizes.sum()


def _paired_curvature(
    solver: Solver,
    places: Places,
    surveys: Sequence[int],
    points: _Points,
    among: Integers,
    count: int,
    progress: Progress,
) -> Floats:
    """Estimates the sum of the terms n ≥ 2 over i ≠ j for the points `among`, from a sample of about `count`."""
    sampled, stands_for = _sample(np.sqrt(np.einsum("mii->m", points.own_curvature[among])), count)
    chosen = among[sampled]
    point, errors = _joint_errors(solver, places.take(chosen), surveys, progress)
    deviation = np.sqrt(point.variance)
    correlation = np.clip(errors / np.multiply.outer(deviation, deviation), -1, 1)
    correlation[np.arange(len(chosen)), :, np.arange(len(chosen))] = 0
    terms = point.expansion() * stands_for[:, None, None]
    total = np.zeros((len(surveys), len(surveys)))
    power = correlation.copy()
    for order in range(2, last_order(terms) + 1):
        power *= correlation
        by_row = np.einsum("it,itjv->tjv", terms[..., order], power)
        total += np.einsum("tjv,jv->tv", by_row, terms[..., order])
    return total


def _joint_errors(
    solver: Solver, places: Places, surveys: Sequence[int], progress: Progress
) -> tuple[PointDistribution, Floats]:
    """Kriges the places, and returns their distributions and their errors' covariances without the nugget.

    The covariances are shaped (places, surveys, places, surveys).
    """
    model = solver.model
    count = len(places)
    k = len(surveys)
    if isinstance(solver, ExactSolver):
        joint = solver.joint(places, surveys).points()
        return PointDistribution.around(model, places, surveys, joint.prediction), joint.matrix()
    each = places.take(np.repeat(np.arange(count), k))
    survey = np.tile(surveys, count)
    errors = model.covariance.between(each, survey, each, survey, nugget=False)
    singly = np.eye(count * k).reshape(count, k, -1)
    sums = KrigedSums.of(solver, places, surveys, singly, progress)
    errors -= sums.explained(solver, places, surveys, singly, progress)
    return PointDistribution.of(solver, places, surveys), errors.reshape(count, k, count, k)


def _sample(sizes: Floats, count: int) -> tuple[Integers, Floats]:
    """Picks points with chances in proportion to their sizes, and returns them with the reciprocals of those chances.

    The order is shuffled because a regular sample would hold no near pairs, and those matter most. The shuffle is
    always the same, so a zone has one value.
    """
    if len(sizes) <= count:
        return np.arange(len(sizes)), np.ones(len(sizes))
    chances = np.minimum(count * sizes / sizes.sum(), 1)
    order = np.random.default_rng(0).permutation(len(sizes))
    chosen = order[np.diff(np.floor(np.cumsum(chances[order]) + 0.5), prepend=0) > 0]
    return chosen, 1 / chances[chosen]
