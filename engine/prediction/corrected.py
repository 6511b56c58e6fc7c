"""The automatic model's quantities at points and over zones, with its `Correction` applied."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NoReturn

import numpy as np

from ..core.arrays import Floats
from ..solvers.common.interface import Prediction
from .correction import Correction
from .distributions import variances
from .estimate import Estimate
from .evidence import Evidence
from .quantities import Change, Quantities, slope_weights


def corrected_moments(correction: Correction, surveys: Sequence[int], normal: Prediction) -> Floats:
    """Returns `SurveyCorrection.moments` for single samples of some surveys, shaped (3, places, surveys)."""
    deviations = np.sqrt(variances(normal))
    columns = zip(surveys, normal.mean.T, deviations.T)
    return np.stack([correction.surveys[survey].moments(mean, each) for survey, mean, each in columns], axis=-1)


def corrected_prediction(
    correction: Correction, surveys: Sequence[int], normal: Prediction, shared: Floats
) -> Prediction:
    """Back-transforms single samples. `shared` is their covariance, without the nugget if the local mean is wanted.

    In Mehler's expansion of the covariance, the first order is exact, and all the rest is taken as of the second.
    """
    mean, slope, ratio = corrected_moments(correction, surveys, normal)
    deviation = np.sqrt(variances(normal))
    rest = np.sqrt(np.maximum(ratio**2 - slope**2, 0))
    rest = np.divide(rest, deviation, out=np.zeros_like(rest), where=deviation > 0)
    return Prediction(mean, shared * (slope[:, :, None] * slope[:, None] + shared * rest[:, :, None] * rest[:, None]))


def _not_given() -> NoReturn:
    """Stands for the default that Python 3.9 asks of a field after others that have one."""
    raise TypeError("A corrected quantity needs all its parts")


@dataclass(frozen=True, eq=False)
class CorrectedPoints(Quantities):
    """At a point, the correction moves the mean and stretches the limits of status. Change keeps its verdict.

    The correction is of what may turn up anywhere, and so says nothing of where the soil has changed.
    """

    correction: Correction = field(default_factory=_not_given)
    corrected: Prediction = field(default_factory=_not_given)
    """It is in the data's units, and has a column for each of the `corrected_surveys`."""
    corrected_surveys: tuple[int, ...] = ()

    @cached_property
    def moments(self) -> Prediction:
        columns = np.array([self.corrected_surveys.index(survey) for survey in self.surveys])
        return Prediction(self.corrected.mean[:, columns], self.corrected.covariance[:, columns[:, None], columns])

    def quantile(self, survey: int, level: float) -> Floats:
        """Stretches the model's quantile, but no further than the samples reach, and keeps the mean within it."""
        own = self.correction.surveys[survey]
        bounds = own.bounds
        column = self.surveys.index(survey)
        mixture = self.mixture.of_survey(column)
        plain = mixture.quantile(level)
        stretched = bounds.values(mixture.mean + own.stretch(level) * (plain - mixture.mean))
        plain = np.clip(self.mixture.transform.inverse(plain), *self._widest(survey))
        outermost = np.maximum if level > 0.5 else np.minimum
        return outermost(outermost(plain, stretched), self.moments.mean[:, column])

    def _widest(self, survey: int) -> tuple[float, float]:
        """Gives the ends that no limit passes: the samples' range again on either side, but no negative amount."""
        bounds = self.correction.surveys[survey].bounds
        extent = bounds.highest - bounds.lowest
        return bounds.lowest - extent if bounds.lowest < 0 else 0.0, bounds.highest + extent

    @property
    def change(self) -> Estimate:
        both = self.between(self.earlier, self.pair.later)
        if both.centred is not None:
            return super().change
        before = self._widest(self.earlier)
        after = self._widest(self.pair.later)
        return _ChangeAroundValue(both, after[0] - before[1], after[1] - before[0])

    @property
    def exceedance(self) -> Floats:
        if self.pair.local or self.pair.limit is None:
            return super().exceedance
        status = self.mixture.of_survey(self.surveys.index(self.pair.later))
        return self.correction.surveys[self.pair.later].chances(status, self.pair)


class _ChangeAroundValue(Change):
    """Keeps the model's limits of change within what is possible, and on either side of the corrected value."""

    def __init__(self, both: Quantities, least: float, most: float) -> None:
        super().__init__(both)
        self._possible = least, most

    def _quantile(self, level: float) -> Floats:
        outermost = np.maximum if level > 0.5 else np.minimum
        return outermost(np.clip(super()._quantile(level), *self._possible), self.value)


@dataclass(frozen=True, eq=False)
class CorrectedMeans(Quantities):
    """The mixture holds the zones' corrected means with the model's own errors, which the `evidence` widens.

    `lowest` is the least that a mean can be.
    """

    evidence: Evidence = field(default_factory=_not_given)
    lowest: float = -np.inf

    def _widened(self, model: Estimate, surveys: Sequence[int], weights: Floats, level: float) -> Estimate:
        evidence = self.evidence
        on_all = np.zeros(len(evidence.ground_squares))
        on_all[list(surveys)] = weights
        return evidence.widened(model, on_all, level)

    def quantile(self, survey: int, level: float) -> Floats:
        upper = max(level, 1 - level)
        low, high = (Quantities.quantile(self, survey, each) for each in (1 - upper, upper))
        value = self.moments.mean[:, self.surveys.index(survey)]
        found = self._widened(Estimate(value, low, high, 0.0), [survey], np.ones(1), upper)
        return found.high if level > 0.5 else np.maximum(found.low, np.minimum(self.lowest, value))

    def variance(self, survey: int) -> Floats:
        model = Estimate(0.0, 0.0, 0.0, super().variance(survey))
        return self._widened(model, [survey], np.ones(1), self.pair.levels[1]).variance

    @cached_property
    def change(self) -> Estimate:
        if self.centred is not None:
            return super().change
        found = self._widened(super().change, self.pair.surveys, np.array([-1, 1]), self.pair.levels[1])
        # A mean can't have risen by more than it now is, nor fallen by more than it was.
        before, after = (self.quantile(survey, self.pair.levels[1]) - self.lowest for survey in self.pair.surveys)
        return replace(found, low=np.maximum(found.low, -before), high=np.minimum(found.high, after))

    @property
    def percent(self) -> Estimate:
        """Takes each limit d of the change to the ratio (M + d/2)/(M − d/2), where M is the mean of the two surveys."""
        both = replace(self.between(self.earlier, self.pair.later), centred=None)
        change = both.change
        middle = both.moments.mean.mean(axis=1)
        with np.errstate(divide="ignore", invalid="ignore"):
            steps = np.array([change.value, change.low, change.high])
            percents = np.maximum(100 * steps / (middle - steps / 2), -100)
        has_base = (both.baseline.low > 0) & (change.high < 2 * middle)
        value, low, high = np.where(has_base, percents, np.nan)
        return Estimate(value, low, high, np.nan, change.probability)

    def rate_over(self, surveys: Sequence[int]) -> Estimate:
        assert self.times is not None
        weights = slope_weights([self.times[survey] for survey in surveys])
        return self._widened(super().rate_over(surveys), surveys, weights, self.pair.levels[1])

    def covariance_of(self, zone: int) -> Floats:
        """Takes the covariances that the zone's own errors give, where they are larger than the model's."""
        own = self.evidence.covariance(zone)[np.ix_(self.surveys, self.surveys)]
        model = super().covariance_of(zone)
        if self.evidence.pooled:
            return own + model
        return own + model / 10 if np.nansum(own.diagonal()) > np.nansum(model.diagonal()) else model
