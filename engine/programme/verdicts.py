"""Among many properties and zones, a few changes are clear by chance. These verdicts allow for the number of tests."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace

import numpy as np
from scipy.special import ndtri, stdtr

from ..core.discoveries import discoveries
from ..model.model import Model
from ..prediction.answer.history import History
from ..prediction.estimate import Estimate, Numbers, Verdict
from ..prediction.zones.table import ZoneMeans

Zones = Sequence["History | None"]
_SITES_FOR_A_DEGREE = 3


@dataclass(frozen=True)
class Adjusted(Estimate):
    """A change that is one of many. Where it `may_be_chance` its verdict is unclear, whatever its own interval says."""

    may_be_chance: Numbers = True

    @classmethod
    def of(cls, change: Estimate, may_be_chance: Numbers = True) -> Adjusted:
        parts = (getattr(change, each.name) for each in fields(Estimate))
        return cls(*parts, may_be_chance=may_be_chance)  # type: ignore[misc]

    def _is_borne_out(self) -> Numbers:
        return super()._is_borne_out() & np.logical_not(self.may_be_chance)

    def negated(self) -> Estimate:
        return self.of(super().negated(), self.may_be_chance)


def adjusted(
    models: Sequence[Model], properties: Sequence[Zones], confidence: float
) -> tuple[list[list[History | None]], int]:
    """Holds the false discovery rate at 1 − confidence, over every change of a mean that these histories list.

    Each model has a list of histories. Returns them with their new verdicts, and the number of tests. No estimate or
    interval changes.
    """
    tests = [
        (row, zone, pair, change.mean)
        for row, zones in enumerate(properties)
        for zone, history in enumerate(zones)
        for pair, change in (history.changes.items() if history else ())
        if change.mean.verdict != Verdict.UNJUDGED
    ]
    passed = discoveries([_p_value(change, models[row], pair) for row, _, pair, change in tests], 1 - confidence)
    failed = {test[:3] for test, has_passed in zip(tests, passed) if test[3].verdict and not has_passed}

    def judged(history: History, row: int, zone: int) -> History:
        changes = {
            pair: replace(change, mean=Adjusted.of(change.mean)) if (row, zone, pair) in failed else change
            for pair, change in history.changes.items()
        }
        return replace(history, changes=changes)

    histories = [
        [history and judged(history, row, zone) for zone, history in enumerate(zones)]
        for row, zones in enumerate(properties)
    ]
    return histories, len(tests)


def _p_value(change: Estimate, model: Model, surveys: tuple[int, int]) -> float:
    """Gives a change's two-sided P value.

    A model without members takes its fitted variances as exact, and so is far too sure out in the tails, where a few
    among many tests are decided. Its standard score is read as Student's t. Two surveys' sills, nuggets and their
    correlations come from the same samples, so the degrees of freedom are only a third of the smaller survey's sites.
    """
    tail = min(change.probability, 1 - change.probability)
    if model.members or not tail > 0:
        return 2 * tail
    sites = min(model.samples.shared_sites[survey, survey] for survey in surveys)
    return 2 * float(stdtr(max(sites / _SITES_FOR_A_DEGREE, 2), ndtri(tail)))


def may_be_chance(change: Estimate) -> bool:
    """Tells whether a change would be clear alone, and isn't among all the tests."""
    return isinstance(change, Adjusted)


@dataclass(frozen=True, eq=False)
class AdjustedMeans(ZoneMeans):
    """Zones' means whose change has the verdicts of their adjusted `histories`."""

    histories: Zones = ()

    @classmethod
    def of(cls, means: ZoneMeans, histories: Zones) -> AdjustedMeans:
        parts = (getattr(means, each.name) for each in fields(ZoneMeans))
        return cls(*parts, histories=histories)  # type: ignore[misc]

    @property
    def change(self) -> Estimate:
        surveys = self.quantities.pair.surveys
        doubted = [each is not None and may_be_chance(each.change(*surveys).mean) for each in self.histories]
        return Adjusted.of(super().change, np.array(doubted))
