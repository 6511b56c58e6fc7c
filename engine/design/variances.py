"""Computes afresh the variances that a design leaves: exactly, or from nearby data where there are too many."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial import cKDTree

from ..core.arrays import Floats, Integers
from ..core.errors import SoilMonitorError
from ..core.progress import SILENT, Progress
from ..parallel import SERIAL, Workers
from ..parallel.local import LARGE_MATRIX, cancellable
from ..solvers.common.conditioning import UniversalKriging, squares
from .criteria import Measure
from .earlier import ConditionalCovariance, ConditionedPoints, EarlierSurveys, nearest
from .estimable import TermBasis, information
from .layouts import halves
from .nextsurvey import ModelPoints

EXACT_LIMIT = 4000
"""The most earlier observations and new sites, together, that are kriged in one system."""
NEIGHBOURS = 24
LOCAL_LIMIT = 700
_CHUNK = 1024


class UnknownMean(SoilMonitorError):
    """The sites can't estimate the next survey's mean everywhere in the area."""


@dataclass(frozen=True, eq=False)
class Variances:
    """What a design leaves in some cells.

    Attributes:
        values: What the criterion is a measure of: the variances, or their `NextSurvey.cost`.
        after: The variances on the transformed scale.
        before: Those without any new site.
        without: The criterion's total over the cells if each site in turn is dropped.
    """

    values: Floats
    after: Floats
    before: Floats
    without: Floats | None = None


@dataclass(frozen=True, eq=False)
class _System:
    """Some of the sites, `members`, ready to krige from once some earlier observations are known."""

    conditional: ConditionalCovariance
    members: Integers
    sites: ConditionedPoints
    kriging: UniversalKriging


@dataclass(frozen=True, eq=False)
class _CellBatch:
    """Some cells, with the earlier observations and the sites that they are kriged from: None for all."""

    index: Integers
    cells: ModelPoints
    neighbours: tuple[Integers, Integers] | None
    weights: Floats | None


@dataclass(frozen=True, eq=False)
class DesignKriging:
    """Kriges from the earlier surveys and one design's sites."""

    earlier: EarlierSurveys
    sites: ModelPoints
    measure: Measure
    exact_limit: int = EXACT_LIMIT

    @property
    def exact(self) -> bool:
        return self._rows <= self.exact_limit

    @property
    def _rows(self) -> int:
        return len(self.earlier) + len(self.sites)

    def at(
        self, cells: ModelPoints, weights: Floats | None = None, workers: Workers = SERIAL, progress: Progress = SILENT
    ) -> Variances:
        """Computes the variance in each cell and, with the cells' `weights`, what dropping each site would do."""
        self.check_mean(cells)
        whole = cancellable(lambda: self._whole, self._rows, progress) if self.exact else None
        values, after, before = np.empty((3, len(cells)))
        without = np.zeros(len(self.sites))
        done = 0
        for index, part in workers.map(_krige, (self, whole), self._parts(cells, weights)):
            values[index] = part.values
            after[index] = part.after
            before[index] = part.before
            if part.without is not None:
                without = self.measure.join(without, part.without)
            done += len(index)
            progress.update(done / len(cells))
        return Variances(values, after, before, None if weights is None else without)

    def system(self, observations: Integers, members: Integers) -> _System:
        """Builds the kriging system of some earlier observations and some of the sites, `members`."""
        return self.system_given(self.earlier.given(observations), members)

    def system_given(self, conditional: ConditionalCovariance, members: Integers) -> _System:
        """Builds the kriging system of some of the sites, `members`. The others inform only the mean."""
        survey = self.earlier.survey
        sites = conditional.sites(self.sites.take(members))
        covariance = conditional.between(sites, sites, nugget=True)
        covariance[np.diag_indices(len(members))] += survey.error
        terms = self.sites.terms @ self.basis.seen
        variances = survey.variance(self.sites) + survey.error
        outside = information(np.delete(terms, members, axis=0), np.delete(variances, members))
        outside += survey.shrinkage(self.basis.seen)
        kriging = UniversalKriging.of(covariance, variances[members], terms[members], outside)
        return _System(conditional, members, sites, kriging)

    @cached_property
    def basis(self) -> TermBasis:
        return TermBasis.of(self.sites.terms)

    @cached_property
    def _whole(self) -> _System:
        system = self.system(np.arange(len(self.earlier)), np.arange(len(self.sites)))
        _ = system.kriging.factor.inverse  # made here, once, and not by each worker's first cells
        return system

    def check_mean(self, cells: ModelPoints) -> None:
        """Refuses sites that can't estimate the mean in all these cells."""
        if self.basis.novelty(cells.terms).any():
            survey = self.earlier.survey
            names = np.array(survey.model.mean.names(survey.last))[np.abs(self.basis.unseen).max(axis=1) > 1e-9]
            raise UnknownMean(
                f"These {len(self.sites):,} sites can't estimate the next survey's mean everywhere: they don't tell "
                f"apart its terms {', '.join(names)}. Add sites, so that every class has one and the covariates vary."
            )

    def _parts(self, cells: ModelPoints, weights: Floats | None) -> Iterator[_CellBatch]:
        """Splits the cells into batches for the workers."""
        groups = [(np.arange(len(cells)), None)] if self.exact else self._neighbourhoods(cells.xy)
        # Each local part builds its own system. Cancel is heard only between parts, so those of a large one are small.
        size = 4 * _CHUNK if not self.exact else _CHUNK if self._rows < LARGE_MATRIX else _CHUNK // 4
        for members, neighbours in groups:
            for index in np.split(members, range(size, len(members), size)):
                yield _CellBatch(index, cells.take(index), neighbours, None if weights is None else weights[index])

    def _neighbourhoods(self, xy: Floats) -> Iterator[tuple[Integers, tuple[Integers, Integers]]]:
        """Halves the cells until the data nearest to those of a part fit in one small system."""
        tree = cKDTree(self.sites.xy)
        pending = [np.arange(len(xy))]
        while pending:
            index = pending.pop()
            probes = xy[index if len(index) <= 400 else np.random.default_rng(0).choice(index, 400, replace=False)]
            members = np.unique(nearest(tree, probes, NEIGHBOURS))
            # A site says little about change without the earlier observations around it.
            beside_sites = self.earlier.near(self.sites.xy[members], NEIGHBOURS // 6)
            observations = np.union1d(self.earlier.near(probes, NEIGHBOURS), beside_sites)
            if len(members) + len(observations) > LOCAL_LIMIT and len(index) > 1:
                pending += [index[half] for half in halves(xy[index])]
            else:
                yield index, (observations, members)


def _krige(shared: tuple[DesignKriging, _System | None], part: _CellBatch) -> tuple[Integers, Variances]:
    """Computes one batch's variances, from the shared system or else from one of the batch's own neighbours."""
    design, system = shared
    if system is None:
        assert part.neighbours is not None
        system = design.system(*part.neighbours)
    cells = system.conditional.cells(part.cells)
    covariance = system.conditional.between(system.sites, cells, nugget=False).T
    explained, unknown_mean = system.kriging.project(covariance, part.cells.terms @ design.basis.seen)
    after = np.maximum(cells.variance - squares(explained) + squares(unknown_mean), 0)
    survey = design.earlier.survey
    values = survey.cost(part.cells, cells.variance)(after)
    if part.weights is None:
        return part.index, Variances(values, after, cells.variance)
    counted = part.weights > 0
    without = np.full(len(design.sites), design.measure.total(values, part.weights))
    if counted.any():
        raised = after[counted] + system.kriging.rise_without(explained[counted], unknown_mean[counted])
        costs = survey.cost(part.cells.take(counted), cells.variance[counted])(raised)
        without[system.members] = design.measure.total(costs, part.weights[counted])
    return part.index, Variances(values, after, cells.variance, without)
