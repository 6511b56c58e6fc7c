"""A zone's course in time: the rates and changes that follow from the joint estimate of all its surveys."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from scipy.special import ndtri

from ...core.arrays import Floats
from ..corrected import CorrectedMeans
from ..estimate import Estimate
from ..pair import Scale
from ..quantities import Quantities, slope_weights
from .trend import Trend, from_log_slope

_MOST_DOUBT = 0.5


@dataclass(frozen=True, eq=False)
class Course:
    """Holds the `joint` estimate of all surveys in some zones, and says which `zone` is meant.

    A figure costs little more for all the zones than for one, so their courses share what has been worked out.
    """

    joint: Quantities
    zone: int = 0
    changes: dict[tuple[int, int], list[tuple[Estimate, Estimate]]] = field(default_factory=dict)
    _rates: dict[tuple[int, ...], list[Estimate]] = field(default_factory=dict)

    def change(self, earlier: int, later: int) -> tuple[Estimate, Estimate]:
        """Estimates the change between two surveys, and the same in per cent."""
        if (earlier, later) not in self.changes:
            both = self.joint.between(earlier, later)
            with np.errstate(all="ignore"):
                self.changes[earlier, later] = list(zip(both.change.each(), both.percent.each()))
        return self.changes[earlier, later][self.zone]

    def rate(self, surveys: Sequence[int]) -> Estimate:
        """Estimates the least-squares slope of these surveys' means."""
        if len(surveys) == 2 and (years := self._years(*surveys)) > 0:
            return self.change(*surveys)[0].times(1 / years)
        key = tuple(surveys)
        if key not in self._rates:
            with np.errstate(all="ignore"):
                self._rates[key] = self.joint.rate_over(key).each()
        return self._rates[key][self.zone]

    def _years(self, earlier: int, later: int) -> float:
        assert self.joint.times is not None
        return self.joint.times[later] - self.joint.times[earlier]

    def trend(self, surveys: Sequence[int]) -> Trend:
        joint = self.joint
        columns = [joint.surveys.index(survey) for survey in surveys]
        covariance = joint.covariance_of(self.zone)[np.ix_(columns, columns)]
        means = joint.moments.mean[self.zone, columns]
        return Trend(np.array(joint.times)[list(surveys)], means, covariance, joint.pair.confidence)

    def out_of_line(self, surveys: Sequence[int]) -> list[int]:
        """Finds the surveys that stand apart by more than their errors, and any doubt about their means, explain."""
        if len(surveys) <= 2:
            return []
        trend = self.trend(surveys)
        if isinstance(self.joint, CorrectedMeans):
            doubts = self.joint.evidence.doubts[:, list(surveys)].max(axis=0) / ndtri(self.joint.pair.levels[1])
            trend = Trend(trend.times, trend.means, trend.covariance + np.diag(doubts**2), trend.confidence)
        return [surveys[position] for position in trend.out_of_line()]

    def is_steady(self, surveys: Sequence[int]) -> bool:
        return len(surveys) <= 2 or self.trend(surveys).is_steady()

    def percent_rate(self, surveys: Sequence[int]) -> Estimate | None:
        """Estimates the trend in per cent a year, from the slope of the means' logarithms.

        On the transformed scale only a logarithm gives one, which is then that of the geometric mean.
        """
        transform = self.joint.mixture.transform
        is_transformed = self.joint.pair.scale == Scale.TRANSFORMED and (not transform.linear or transform.offset)
        if is_transformed and (transform.offset or not self._is_logarithm):
            return None
        if len(surveys) == 2:
            return _each_year(self.change(*surveys)[1], abs(self._years(*surveys)))
        trend = self.trend(surveys)
        logarithms = trend if is_transformed else trend.of_logarithms
        if logarithms is None or not (is_transformed or trend.means.min() > 0):
            return None
        slope = logarithms.slope()
        errors = self._errors(surveys, slope.weights if is_transformed else slope.weights / trend.means)
        return from_log_slope(slope.estimate(errors, trend.confidence))

    def is_in_percent(self, surveys: Sequence[int]) -> bool:
        """Tells whether a steady per cent fits and a steady amount doesn't. If both or neither do, a logarithm says.

        A steady amount doesn't fit if it would take the mean far below zero, however little the errors tell.
        One that takes it below zero at all loses a tie.
        """
        trend = self.trend(surveys)
        logarithms = trend.of_logarithms
        if logarithms is None or self.joint.pair.scale == Scale.TRANSFORMED:
            return False
        line = trend.means.mean() + (slope_weights(trend.times) @ trend.means) * (trend.times - trend.times.mean())
        if trend.means.min() > 0 and line.min() < -trend.means.mean() / 2:
            return True
        if logarithms.is_straight() != trend.is_straight():
            return logarithms.is_straight()
        return self._is_logarithm or bool(line.min() < 0 < trend.means.min())

    @property
    def _is_logarithm(self) -> bool:
        return self.joint.mixture.transform.kind == "logarithm"

    def _errors(self, surveys: Sequence[int], weights: Floats) -> Estimate:
        """Gives the interval around zero of the error in a weighted sum of the means, widened as any change's is."""
        joint = self.joint
        columns = [joint.surveys.index(survey) for survey in surveys]
        variance = max(float(weights @ joint.moments.covariance[self.zone][np.ix_(columns, columns)] @ weights), 0)
        level = joint.pair.levels[1]
        arm = float(ndtri(level)) * math.sqrt(variance)
        errors = Estimate(0.0, -arm, arm, variance)
        if not isinstance(joint, CorrectedMeans):
            return errors
        on_all = np.zeros(len(joint.surveys))
        on_all[list(surveys)] = weights
        # A logarithm's error is taken as the mean's over the mean, which fails for a doubt as large as the mean.
        is_linearized = joint.pair.scale != Scale.TRANSFORMED
        most = _MOST_DOUBT * np.abs(joint.moments.mean[self.zone]) if is_linearized else np.inf
        evidence = replace(joint.evidence, doubts=np.fmin(joint.evidence.doubts, most))
        return evidence.widened(errors, on_all, level).each()[self.zone]


def _each_year(percent: Estimate, years: float) -> Estimate | None:
    """Spreads a change in per cent over the years between two surveys, with compound interest."""
    if not (percent.known and percent.low > -100):
        return None
    slopes = np.log1p(np.array([percent.value, percent.low, percent.high]) / 100) / years
    value, low, high = slopes.tolist()
    return from_log_slope(Estimate(value, low, high, math.nan, percent.probability))
