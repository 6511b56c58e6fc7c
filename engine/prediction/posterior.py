"""A model conditioned on its samples answers any target with an estimate.

    posterior = Posterior.of(model)
    posterior.estimate(target, pair)     # the pair's change, or its status if there is no earlier survey
    posterior.predict(target, pair)      # all that is known jointly: each survey, change, per cent, the rate
    posterior.share(target, pair)        # the share of each zone that is beyond the pair's limit
    posterior.draw(target, pair, count)  # realizations

The `Target` says where, and the `Pair` when, on which scale and with what confidence.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from ..core.arrays import Booleans, Floats
from ..core.errors import SoilMonitorError
from ..core.findings import Finding, Level
from ..core.progress import SILENT, Progress
from ..model.model import Model
from ..model.record import MOST_AUTOMATIC, is_long_record
from ..parallel import SERIAL, Workers
from ..solvers.choice import is_large, solver_for
from ..solvers.common.interface import Solver
from ..solvers.exact import ExactSolver
from ..solvers.vecchia.solver import VecchiaSolver
from .correction import Correction, is_corrected
from .estimate import Estimate
from .ground import Ground
from .pair import Pair
from .quantities import Quantities
from .support import Support

MEMBERS_OF_A_RECORD = 4
"""Half as many serve a record that needs Vecchia's solver. With so many samples, members differ little."""


@dataclass(frozen=True, eq=False)
class Realization:
    """One map that the soil might have. `clipped` is the share of its variance lost with negative eigenvalues."""

    number: int
    values: Floats
    clipped: float


class Target(ABC):
    """Where a question is asked: at points, at a grid's cells, or over zones. A new kind is one subclass."""

    @abstractmethod
    def predict(
        self, posterior: Posterior, pair: Pair, surveys: tuple[int, ...], workers: Workers, progress: Progress
    ) -> Quantities:
        """Computes each member's joint distribution of these surveys at the target."""

    def share(
        self, posterior: Posterior, pair: Pair, weights: Floats, seed: int, workers: Workers, progress: Progress
    ) -> Estimate:
        """Estimates weighted sums of the surveys' shares beyond the limit, for a target that has an extent."""
        raise SoilMonitorError("Only a zone or an area has a share beyond a limit. A point has its exceedance.")

    def draw(
        self, posterior: Posterior, pair: Pair, count: int, seed: int, workers: Workers, progress: Progress
    ) -> Iterator[Realization]:
        """Yields realizations, for a target that lies on a grid."""
        raise SoilMonitorError("Only the cells of a grid can be simulated.")


@dataclass(frozen=True, eq=False)
class Posterior:
    """A model given its samples. It is a mixture of its members, and a model without any is its own only member."""

    model: Model
    solvers: tuple[Solver, ...]
    _supports: dict[tuple[int, ...], Support] = field(default_factory=dict)
    _given_correction: Correction | None = None
    _given_ground: Ground | None = None

    @classmethod
    def of(cls, model: Model, progress: Progress = SILENT) -> Posterior:
        """Conditions each member on the samples. The solvers keep asking `progress` whether to cancel."""
        return cls(model, tuple(solver_for(each, progress) for each in model.member_models))

    @property
    def name(self) -> str:
        """The name of the kind of solver, for the log."""
        return self.solvers[0].name

    def for_grid(self, pair: Pair | None = None) -> Posterior:
        """Returns a posterior that is quicker for a map's many cells. It keeps the correction that the pair needs.

        One model stays as precise as a Float32 raster, and a mixture within a hundredth of a standard error.
        """
        solvers = (each.for_grid() if isinstance(each, ExactSolver) else each for each in self.solvers)
        return replace(self, solvers=tuple(solvers), _given_correction=self.correction(pair) if pair else None)

    def for_all_surveys(self, pair: Pair) -> Posterior:
        """Returns a posterior for questions about every survey at once. That of a long record has fewer members."""
        model = self.model
        if len(model.labels) <= MOST_AUTOMATIC or not is_long_record(model.samples, model.options):
            return self
        return self._fewer(MEMBERS_OF_A_RECORD // (2 if isinstance(self.solvers[0], VecchiaSolver) else 1), pair)

    def for_spread(self, pair: Pair) -> Posterior:
        """Returns a posterior for the spread of a zone's figures. It has fewer members if the survey is large."""
        return self._fewer(MEMBERS_OF_A_RECORD, pair) if is_large(self.model.samples) else self

    def _fewer(self, count: int, pair: Pair) -> Posterior:
        """Keeps so many members, picked evenly by weight. The correction stays that of all."""
        model = self.model
        if len(model.members) <= MEMBERS_OF_A_RECORD:
            return self
        levels = (np.arange(count) + 0.5) / count
        chosen, times = np.unique(np.searchsorted(np.cumsum(model.weights), levels), return_counts=True)
        members = tuple(replace(model.members[k], weight=share) for k, share in zip(chosen, times / count))
        solvers = tuple(self.solvers[k] for k in chosen)
        correction = self.correction(pair)
        correction = correction and correction.for_members(chosen)
        return Posterior(replace(model, members=members), solvers, self._supports, correction, self.ground)

    def keeping_means(self, model: Model) -> Model:
        """Stores in a model those coefficients that would take long to find again."""
        kept = tuple(each.kept_mean() for each in self.solvers if isinstance(each, VecchiaSolver))
        return replace(model, summary=replace(model.summary, kept_means=kept))

    def predict(
        self,
        target: Target,
        pair: Pair,
        *,
        all_surveys: bool = False,
        workers: Workers = SERIAL,
        progress: Progress = SILENT,
    ) -> Quantities:
        """Predicts the pair's surveys jointly at a target, or all the model's surveys."""
        surveys = tuple(range(len(self.model.labels))) if all_surveys else pair.surveys
        return target.predict(self.for_all_surveys(pair) if all_surveys else self, pair, surveys, workers, progress)

    def estimate(
        self, target: Target, pair: Pair, *, workers: Workers = SERIAL, progress: Progress = SILENT
    ) -> Estimate:
        """Estimates the pair's change at a target, or its status where the pair has no earlier survey."""
        quantities = self.predict(target, pair, workers=workers, progress=progress)
        return quantities.status if pair.earlier is None else quantities.change

    def share(
        self,
        target: Target,
        pair: Pair,
        weights: Floats | None = None,
        *,
        seed: int = 1,
        workers: Workers = SERIAL,
        progress: Progress = SILENT,
    ) -> Estimate:
        """Estimates the share of each zone that is beyond the pair's limit in its later survey.

        `weights` on all the surveys, such as (−1, 1), ask for that sum of their shares. Each further row of weights
        adds a column to the estimate.
        """
        if pair.limit is None:
            raise SoilMonitorError("A share needs a limit (`limit`), in the data's units.")
        if weights is None:
            weights = np.eye(len(self.model.labels))[pair.later]
        return target.share(self.for_all_surveys(pair), pair, np.asarray(weights, dtype=float), seed, workers, progress)

    def draw(
        self,
        target: Target,
        pair: Pair,
        count: int,
        *,
        seed: int = 1,
        workers: Workers = SERIAL,
        progress: Progress = SILENT,
    ) -> Iterator[Realization]:
        """Yields realizations of what `estimate` estimates, in any order."""
        return target.draw(self, pair, count, seed, workers, progress)

    @cached_property
    def ground(self) -> Ground:
        """The ground near the samples, and the part of it that each survey left out."""
        return self._given_ground or Ground.near_samples(self.model)

    def correction(self, pair: Pair) -> Correction | None:
        """Returns the correction by the samples' errors, if a result for this pair takes one."""
        return self._correction if is_corrected(self.model, pair) else None

    @cached_property
    def _correction(self) -> Correction:
        return self._given_correction or Correction(self.model, self.solvers, self.ground)

    def without(self, samples: Booleans) -> Posterior:
        """Returns a posterior whose correction ignores some samples, which its members already take for wild."""
        return replace(self, _given_correction=Correction(self.model, self.solvers, self.ground, samples))

    def support(self, surveys: Sequence[int]) -> Support:
        """Returns the tests of where these surveys' samples support a prediction."""
        key = tuple(surveys)
        if key not in self._supports:
            self._supports[key] = Support.of(self.model, key)
        return self._supports[key]


def inflated_surveys(model: Model, findings: Iterable[Finding]) -> set[int]:
    """Finds the surveys whose means in the data's units are too high, by what was found of the back-transform."""
    named = {
        found.values.get("survey", "") for found in findings if found.code in ("back_transform", "implausible_mean")
    }
    return {survey for survey, label in enumerate(model.labels) if label in named or "" in named}


def inherited_findings(model: Model) -> tuple[Finding, ...]:
    """Lists the problems and cautions about a model's data and fit, which bear on every result that is made from it."""
    return tuple(found for found in model.summary.findings if found.level >= Level.CAUTION)
