"""The kriging errors of all surveys at a zone's points, without their nugget, are drawn jointly or summed.

    e = u_p − W (u_o + ε) − (X_p − W X) δ,    δ ~ N(0, (X'V⁻¹X)⁻¹)

u is an unconditional field, at the points p and the observations o, and ε the samples' nugget and error. W holds the
simple-kriging weights, X the terms of the mean, and V the samples' covariance. Only the samples that have a weight in W
take part. `meshed_covariance` gives the covariance of the errors' sums without any draw.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from ...core.arrays import Floats, Integers
from ...core.blas import product
from ...core.progress import Progress
from ...model.correlation import Correlation
from ...model.model import Model
from ...model.record import is_long_record
from ...solvers.choice import is_exact
from ...solvers.common.conditioning import Cholesky
from ...solvers.common.interface import Solver
from ...solvers.joint import JointErrors
from ...solvers.potential import convolved
from ...solvers.weights import KrigedSums, krige_columns, runs_for
from ..distributions import variances
from ..simulation.embedding import embed
from ..simulation.offgrid import off_grid, widened
from ..simulation.unconditional import TWINS, loadings
from .zone import Zone

MOST_FACTORIZED = 3000
"""The most points and sites that are drawn through a Cholesky factor. More are drawn by a Fourier transform."""
_MOST_NODES = 1_000_000
_VALUES_AT_ONCE = 8_000_000

Fields = Callable[[np.random.Generator, int], Floats]
"""Draws so many independent fields of unit variance, shaped (the zone's points and then the sites, fields)."""


class FactorizedErrors:
    """Draws a small zone's kriging errors through the Cholesky factor of their own covariance."""

    batch = 500

    def __init__(self, joint: JointErrors) -> None:
        self.shape = joint.prediction.mean.shape
        matrix = joint.matrix()
        # The ridge is a share of these, and a survey may have no variance left at all.
        sizes = variances(joint.prediction).ravel()
        self.lower = Cholesky.with_ridge(matrix.reshape(len(sizes), -1), sizes + (sizes.max() or 1)).lower

    def draw(self, generator: np.random.Generator, count: int) -> Floats:
        """Draws the errors, shaped (points, surveys, count)."""
        return _factorized(self.lower, generator, count).reshape(*self.shape, count)


class KrigingErrors:
    """Draws the kriging errors of a zone of any size: an unconditional field, less its kriged value."""

    def __init__(self, solver: Solver, zone: Zone, progress: Progress) -> None:
        self.solver = solver
        self.zone = zone
        self.progress = progress
        self.surveys = range(len(solver.model.labels))
        self.used = _observations(solver, zone, progress)
        self.samples = solver.model.samples.take(self.used)
        self.fields = [
            _fields(term.correlation, zone, self.samples.sites, progress)
            for term in solver.model.covariance.structure_terms
        ]

    @property
    def batch(self) -> int:
        """How many draws take little memory."""
        return max(_VALUES_AT_ONCE // ((len(self.zone) + len(self.samples.sites)) * len(self.surveys)), 8)

    def draw(self, generator: np.random.Generator, count: int) -> Floats:
        """Draws the errors e, shaped (points, surveys, count)."""
        solver = self.solver
        model = self.solver.model
        places = self.zone.places
        errors, observed = self._unconditional(generator, count)
        root = np.linalg.cholesky(solver.coefficient_covariance)
        coefficients = root @ generator.standard_normal((len(root), count))
        observed -= model.design[self.used] @ coefficients
        for part in runs_for(solver, len(places), len(self.surveys)):
            self.progress.check()
            errors[part] -= krige_columns(solver, places.take(part), self.surveys, coefficients, observed, self.used)
        return errors

    def _unconditional(self, generator: np.random.Generator, count: int) -> tuple[Floats, Floats]:
        """Draws u_p at the zone's points, shaped (points, surveys, count), and u_o + ε, shaped (samples, count)."""
        covariance = self.solver.model.covariance
        samples = self.samples
        points = len(self.zone)
        at_points = np.zeros((points, len(self.surveys), count))
        deviations = np.sqrt(self.solver.model.error_variances[self.used])
        observed = deviations[:, None] * generator.standard_normal((len(samples), count))
        for term, fields in zip(covariance.structure_terms, self.fields):
            self.progress.check()
            drawn = _coregionalized(fields, term.sills, points + len(samples.sites), generator, count)
            at_points += term.scales_at(self.zone.places, self.surveys)[:, :, None] * drawn[:points]
            own = term.scale.at(samples.places, samples.survey)
            observed += own[:, None] * drawn[points + samples.site, samples.survey]
        sites = len(samples.sites)
        drawn = _coregionalized(partial(_white, sites), covariance.nugget, sites, generator, count)
        own = covariance.scale_of_nugget.at(samples.places, samples.survey)
        return at_points, observed + own[:, None] * drawn[samples.site, samples.survey]


def _white(places: int, generator: np.random.Generator, count: int) -> Floats:
    return generator.standard_normal((places, count))


def _coregionalized(fields: Fields, sills: Floats, places: int, generator: np.random.Generator, count: int) -> Floats:
    """Mixes independent fields into surveys with these sills, shaped (places, surveys, count)."""
    mixing = loadings(sills)
    if not len(mixing):
        return np.zeros((places, len(sills), count))
    independent = fields(generator, count * len(mixing)).reshape(-1, len(mixing))
    return product(independent, mixing).reshape(places, count, -1).transpose(0, 2, 1)


def _observations(solver: Solver, zone: Zone, progress: Progress) -> Integers:
    """Lists the observations that have a kriging weight at any of the zone's points."""
    samples = solver.model.samples
    if is_exact(samples, solver.model.options.solver) or is_long_record(samples, solver.model.options):
        return np.arange(len(samples))
    used = []
    for part in runs_for(solver, len(zone), 1):
        progress.check()
        used.append(solver.weights(zone.places.take(part), [0]).observations)
    return np.unique(np.concatenate(used))


def _fields(correlation: Correlation, zone: Zone, sites: Floats, progress: Progress) -> Fields:
    """Makes the function that draws fields with this correlation at the zone's points and at the sites.

    Few places are drawn through a Cholesky factor, and many by circulant embedding.
    """
    window = widened(zone.lattice, zone.window, sites)
    # The parts of a scattered zone may be few beside the lattice that holds them all.
    if len(zone) + len(sites) <= MOST_FACTORIZED:
        xy = np.vstack([zone.places.xy, sites])
        return partial(_factorized, Cholesky.with_ridge(correlation.among(xy), np.ones(len(xy))).lower)
    step = int(np.ceil(np.sqrt(window.rows * window.columns / _MOST_NODES)))
    lattice = zone.lattice.part(window).thinned(step)
    embedding = embed(correlation, lattice, progress)
    nodes = (zone.rows - window.row) * window.columns + zone.columns - window.column if step == 1 else zone.rows[:0]
    between = off_grid(
        correlation, lattice, np.vstack([zone.places.xy[len(nodes) :], sites]), embedding.clipped, progress
    )

    def draw(generator: np.random.Generator, count: int) -> Floats:
        drawn = []
        most = max(_VALUES_AT_ONCE // (between.on_nodes.nnz + lattice.size) // TWINS, 1) * TWINS
        for first in range(0, count, most):
            progress.check()
            twins = range(0, min(most, count - first), TWINS)
            fields = np.hstack([embedding.draw(generator).reshape(-1, TWINS) for _ in twins])
            noise = generator.standard_normal((len(between.rank), fields.shape[1]))
            drawn.append(np.vstack([fields[nodes], between.draw(fields, noise)]))
        return np.hstack(drawn)[:, :count]

    return draw


def _factorized(lower: Floats, generator: np.random.Generator, count: int) -> Floats:
    return product(lower, generator.standard_normal((len(lower), count)))


def meshed_covariance(
    model: Model, zone: Zone, surveys: Sequence[int], weights: Floats, sums: KrigedSums, progress: Progress
) -> Floats:
    """Computes Cov(w'z_p − λ'z_o), the covariance of a zone's simple-kriging errors, shaped (k, k) for k surveys.

    w are the `weights` (points, k), which each sum one survey, and λ are the kriging weights in `sums`. The time is
    linear in the samples, of which thousands may take part.

    A simulation writes the field at a site as a combination of nodes and independent noise. Read backwards, that moves
    the kriging weights onto the zone's lattice, where one convolution sums over all pairs. The result is the exact
    variance for a field that is all but the model's, so it is never negative, however nearly the weights cancel.
    """
    covariance = model.covariance
    samples = model.samples.take(sums.observations)
    kriging = sums.kriging
    sites = samples.sites
    window = widened(zone.lattice, zone.window, sites)
    lattice = zone.lattice.part(window)

    def by_site(scale: Floats) -> Floats:
        """Sums the scaled kriging weights g·λ at each site, shaped (sites, observed survey, k)."""
        summed = np.zeros((len(sites), covariance.surveys, len(surveys)))
        np.add.at(summed, (samples.site, samples.survey), scale[:, None] * kriging)
        return summed

    scales = covariance.scaled_places(samples.places, samples.survey).scales
    nugget = by_site(scales[-1])
    total = kriging.T @ (model.error_variances[sums.observations, None] * kriging)
    total += _paired(nugget, covariance.nugget, nugget)
    nodes = (zone.rows - window.row) * window.columns + zone.columns - window.column
    for structure, scale in zip(covariance.structure_terms, scales):
        observed = by_site(scale)
        between = off_grid(structure.correlation, lattice, sites, progress=progress)
        on_nodes, on_noise = (
            part.reshape(-1, *observed.shape[1:]) for part in between.loadings(observed.reshape(len(sites), -1))
        )
        for index, survey in enumerate(surveys):
            on_nodes[nodes, survey, index] -= weights[:, index] * structure.scale.at(zone.places, survey)
        layers = on_nodes.reshape(lattice.size, -1).T.reshape(-1, *lattice.shape)
        summed = convolved(structure.correlation, lattice, layers, progress).reshape(len(layers), -1).T
        total += _paired(on_nodes, structure.sills, summed.reshape(on_nodes.shape))
        total += _paired(on_noise, structure.sills, on_noise)
    return total


def _paired(first: Floats, sills: Floats, second: Floats) -> Floats:
    """Sums firstᵢ' B secondᵢ over the places i, where B is `sills` and both arrays are shaped (places, surveys, k)."""
    return np.einsum("itk,tv,ivl->kl", first, sills, second, optimize=True)
