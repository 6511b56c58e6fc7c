"""Draws from N(ẑ, C) without forming C: an unconditional field, plus the kriged difference from it at the samples.

    z* = u + X_p β* + W (d − X β*),    d = z − u_o − e,    β* = (X'V⁻¹X)⁻¹ X'V⁻¹ d

u is the unconditional field, u_o its values at the samples, and e their measurement errors. W holds the simple-kriging
weights, X and X_p the terms of the mean at the samples and at the cells, and V the covariance of the observations z.

β is estimated afresh for each realization, which gives C its term for the unknown mean. A prior on β counts as one
more observation of it, and gets an error of its own.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from ...core.arrays import Floats, Integers
from ...core.progress import SILENT, Progress
from ...data.samples import Places
from ...model.model import Model
from ...parallel import SERIAL, Workers
from ...solvers.common.interface import Solver
from ...solvers.weights import chunks, compact_order, krige_columns
from ...space.area import Cells
from ...space.grid import Grid
from ..distributions import PointDistribution, variances
from ..pair import Pair, Scale, is_curved
from ..points import Points
from ..posterior import Posterior, Realization
from .calibration import Calibration
from .unconditional import TWINS, Unconditional

# Realizations are kriged in batches, which share the work of the weights. These two bound the memory.
_LARGEST_BATCH = 100
_VALUES_IN_A_BATCH = 24_000_000


class Quantity(IntEnum):
    """What is simulated.

    Members:
        STATUS: The value in the later survey.
        CHANGE: The later survey less the earlier.

    Example:
        >>> from soil_monitor import engine
        >>> engine.SimulationOptions().quantity.name
        'STATUS'
    """

    STATUS = 0
    CHANGE = 1


class GridCells(Points):
    """The cells of a grid are points that can also be simulated."""

    def __init__(self, grid: Grid, cells: Cells) -> None:
        super().__init__(cells.places)
        self.grid = grid
        self.cells = cells

    def draw(
        self, posterior: Posterior, pair: Pair, count: int, seed: int, workers: Workers, progress: Progress
    ) -> Iterator[Realization]:
        """Draws each member's share of the realizations in turn, so that one embedding is held at a time."""
        members = members_of_twins(posterior.model.weights, count, seed)
        calibration = Calibration.of(posterior, self.places, pair, seed, progress.part(0, 0.2))
        progress = progress.part(0.2, 1) if calibration else progress
        done = 0
        for member in np.unique(members):
            twins = np.flatnonzero(members == member).tolist()
            step = progress.part(done / len(members), (done + len(twins)) / len(members))
            conditional = Conditional.of(posterior.solvers[member], self.grid, self.cells, pair, step)
            for number, soil in conditional.realizations(twins, seed, workers, step):
                if number < count:
                    values = calibration.applied(number, soil) if calibration else _shown(posterior.model, pair, soil)
                    yield Realization(number, values, conditional.unconditional.clipped)
            done += len(twins)
            del conditional


def _shown(model: Model, pair: Pair, soil: Floats) -> Floats:
    """Turns a realization of the pair's surveys into its status or change, on the pair's scale."""
    with np.errstate(over="ignore", invalid="ignore"):
        soil = soil if pair.scale == Scale.TRANSFORMED else model.transform.inverse(soil)
        return (soil[0] if pair.earlier is None else soil[1] - soil[0]).astype(np.float32)


def members_of_twins(weights: Floats, count: int, seed: int) -> Integers:
    """Chooses the member for each pair of twins, the two realizations that one Fourier transform gives.

    Van der Corput's sequence, turned by the seed, shares out any number of them closely by weight.
    """
    numbers = np.arange(-(-count // TWINS))
    bits = np.arange(32)
    positions = (numbers[:, None] >> bits & 1) @ 0.5 ** (bits + 1)
    return np.searchsorted(np.cumsum(weights)[:-1], (positions + np.random.default_rng(seed).random()) % 1, "right")


@dataclass(frozen=True, eq=False)
class _Fields:
    """What a worker needs for an unconditional draw. `prior_roots` are the roots of the prior's precisions.

    `wide_deviations` (surveys, cells) are those of a heavy tail's wide part, which a `share` of the cells have.
    """

    unconditional: Unconditional
    error_deviations: Floats
    prior_roots: Floats
    share: float
    wide_deviations: Floats | None
    seed: int


@dataclass(frozen=True, eq=False)
class _Batch:
    """What a worker needs to condition: β* and the residuals d − X β*, with a column for each realization."""

    solver: Solver
    pair: Pair
    coefficients: Floats
    residuals: Floats


@dataclass(frozen=True, eq=False)
class Conditional:
    """One member's draws. `pair` has no earlier survey where status is simulated."""

    solver: Solver
    places: Places
    order: Integers
    unconditional: Unconditional
    pair: Pair

    @classmethod
    def of(cls, solver: Solver, grid: Grid, cells: Cells, pair: Pair, progress: Progress = SILENT) -> Conditional:
        """Prepares the unconditional field at the cells and at the member's samples."""
        model = solver.model
        unconditional = Unconditional.of(model.covariance, grid, cells, pair.surveys, model.samples, progress)
        if pair.local:
            unconditional = unconditional.without_nugget_at_cells()
        return cls(solver, cells.places, compact_order(*np.nonzero(cells.mask)), unconditional, pair)

    def realizations(
        self, twins: Sequence[int], seed: int = 1, workers: Workers = SERIAL, progress: Progress = SILENT
    ) -> Iterator[tuple[int, Floats]]:
        """Yields the number and the cells' values of both realizations of each of these numbered twins.

        Each is z* of the module's formula, shaped (surveys, cells), and depends only on the seed and its number.
        """
        model = self.solver.model
        fields = self._fields(seed)
        covariance = self.solver.coefficient_covariance
        estimator = covariance @ self.solver.solve(model.design).T  # (X'V⁻¹X)⁻¹ X'V⁻¹
        centres = _centres(model, self.pair)
        values_each = len(self.places) * len(self.pair.surveys) + 4 * len(model.samples)
        size = max(min(_LARGEST_BATCH, _VALUES_IN_A_BATCH // values_each) // TWINS, 1)
        for first in range(0, len(twins), size):
            some = twins[first : first + size]
            step = progress.part(first / len(twins), (first + len(some)) / len(twins))
            at_cells, at_samples, of_prior = self._unconditional(fields, some, workers, step.part(0, 0.6))
            differences = model.observations[:, None] - at_samples
            coefficients = estimator @ differences + covariance @ of_prior
            batch = _Batch(self.solver, self.pair, coefficients, differences - model.design @ coefficients)
            self._condition(batch, at_cells, workers, step.part(0.6, 0.8))
            for index in range(len(at_cells)):
                step.update(0.8 + 0.2 * index / len(at_cells))
                yield TWINS * some[index // TWINS] + index % TWINS, at_cells[index] + centres
            del at_cells  # before the next batch is drawn

    def _fields(self, seed: int) -> _Fields:
        """Gathers what a worker needs for an unconditional draw."""
        model = self.solver.model
        share = 0.0
        wide = None
        if model.tails is not None and not self.pair.local:
            extra = [model.tails.extra_variance(model.covariance, self.places, t) for t in self.pair.surveys]
            share = model.tails.share
            wide = np.sqrt(extra).astype(np.float32)
        precisions = np.zeros(model.mean.size) if model.mean.precisions is None else model.mean.precisions
        return _Fields(self.unconditional, np.sqrt(model.error_variances), np.sqrt(precisions), share, wide, seed)

    def _unconditional(
        self, fields: _Fields, twins: Sequence[int], workers: Workers, progress: Progress
    ) -> tuple[Floats, Floats, Floats]:
        """Draws these twins without conditioning: u at the cells, u_o + e at the samples, and the prior's error.

        They are shaped (realizations, surveys, cells), (samples, realizations) and (coefficients, realizations).
        """
        at_cells = np.empty((TWINS * len(twins), len(self.pair.surveys), len(self.places)), dtype=np.float32)
        at_samples = np.empty((len(fields.error_deviations), len(at_cells)))
        of_prior = np.empty((len(fields.prior_roots), len(at_cells)))
        for index, drawn in enumerate(workers.map(_draw, fields, twins)):
            progress.update(index / len(twins))
            both = slice(TWINS * index, TWINS * (index + 1))
            at_cells[both], at_samples[:, both], of_prior[:, both] = drawn
        return at_cells, at_samples, of_prior

    def _condition(self, batch: _Batch, at_cells: Floats, workers: Workers, progress: Progress) -> None:
        """Conditions `at_cells` on the samples, in its place. It then holds z* less `_centres`."""
        parts = [self.order[run] for run in chunks(len(self.places), len(batch.residuals))]
        items = ((self.places.take(part), at_cells[:, :, part]) for part in parts)
        for index, values in enumerate(workers.map(_conditioned, batch, items)):
            progress.update(index / len(parts))
            at_cells[:, :, parts[index]] = values


def _draw(fields: _Fields, number: int) -> tuple[Floats, Floats, Floats]:
    """Draws one pair of twins without conditioning: at the cells, at the samples, and for the prior on β."""
    generator = np.random.Generator(np.random.SFC64([fields.seed, number]))
    at_cells, at_samples = fields.unconditional.draw(generator)
    at_samples += fields.error_deviations[:, None] * generator.standard_normal(at_samples.shape)
    of_prior = fields.prior_roots[:, None] * generator.standard_normal((len(fields.prior_roots), TWINS))
    if fields.wide_deviations is not None:
        wide = np.nonzero(generator.random(at_cells.shape, dtype=np.float32) < fields.share)
        at_cells[wide] += fields.wide_deviations[wide[:2]] * generator.standard_normal(len(wide[0]))
    return at_cells.transpose(2, 0, 1), at_samples, of_prior


def _conditioned(batch: _Batch, item: tuple[Places, Floats]) -> Floats:
    """Conditions the draws at some places, and returns z* less `_centres` as (realizations, surveys, places)."""
    places, unconditional = item
    pair = batch.pair
    transform = batch.solver.model.transform
    soil: Floats = (
        unconditional + krige_columns(batch.solver, places, pair.surveys, batch.coefficients, batch.residuals).T
    )
    with np.errstate(over="ignore", invalid="ignore"):
        if pair.local and is_curved(transform, pair):
            soil = _as_local_mean(batch.solver, places, pair.surveys, soil)
        return (soil - _centres(batch.solver.model, pair)).astype(np.float32)


def _centres(model: Model, pair: Pair) -> Floats:
    """Gives a column of the surveys' medians. Without them, single precision keeps enough digits of a change."""
    return np.array([[np.median(model.observations[model.samples.survey_rows[survey]])] for survey in pair.surveys])


def _as_local_mean(solver: Solver, places: Places, surveys: Sequence[int], soil: Floats) -> Floats:
    """Moves draws without the nugget to the point that matches the local mean in the data's units, as in a map."""
    point = PointDistribution.of(solver, places, surveys)
    smooth = point.without_nugget(solver.model, places, surveys).normal
    matched = point.local_mean(smooth.covariance).normal
    before = variances(smooth)
    stretch = np.sqrt(np.divide(variances(matched), before, out=np.ones_like(before), where=before > 0))
    return matched.mean.T + stretch.T * (soil - smooth.mean.T)
