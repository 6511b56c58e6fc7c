"""Whether a zone's means follow a steady trend, and which surveys are out of line with it."""

from __future__ import annotations

import math

import numpy as np
from scipy.special import ndtri

from ...core.arrays import Floats, Integers
from ...core.mixtures import standard_score
from ..estimate import Estimate
from ..quantities import slope_weights

_FEWEST = 3
_BEYOND_THE_REST = 2


class Trend:
    """For one zone's `means` and their `covariance`. Each test is at the confidence level, over all its surveys."""

    def __init__(self, times: Floats, means: Floats, covariance: Floats, confidence: float) -> None:
        self.times = times
        self.means = means
        self.covariance = covariance
        self.confidence = confidence

    def is_steady(self) -> bool:
        return self._on_a_line(np.argsort(self.times))

    def out_of_line(self) -> tuple[int, ...]:
        """The fewest, and at most a third, without which the rest lie on a line; or else those that are spikes.

        Several are named only if each is a peak or a trough, so a bend or a step is unsteady, but has none.
        """
        order = np.argsort(self.times)
        kept = order
        removed = list[int]()
        spikes = 0
        while len(removed) < len(self.times) // _FEWEST and not self._on_a_line(kept):
            # Of three surveys each is as far from the line through the others, so only a peak or a trough tells.
            odd = 1 if len(kept) == _FEWEST else int(np.abs(self._scores(self._departures(kept))).argmax())
            spikes += spikes == len(removed) and self._is_spike(kept, odd)
            removed.append(int(kept[odd]))
            kept = np.delete(kept, odd)
        apart = len(removed) == 1 or all(self._turn(order, list(order).index(survey)) for survey in removed)
        explained = apart and len(kept) >= _FEWEST and self._on_a_line(kept)
        return tuple(sorted(removed if explained else removed[:spikes]))

    def _departures(self, surveys: Integers) -> Floats:
        """Gives each survey a row of weights for its mean less the line through the others at its time."""
        weights = np.eye(len(self.times))[surveys]
        for position, survey in enumerate(surveys):
            rest = np.delete(surveys, position)
            ahead = self.times[survey] - self.times[rest].mean()
            weights[position, rest] = -1 / len(rest) - ahead * slope_weights(self.times[rest])
        return weights

    def _scores(self, weights: Floats) -> Floats:
        variances = np.einsum("it,tv,iv->i", weights, self.covariance, weights)
        return standard_score(weights @ self.means, np.maximum(variances, 0))

    def _critical(self, tests: int) -> float:
        return float(-ndtri((1 - self.confidence) / 2 / tests))

    def _on_a_line(self, surveys: Integers) -> bool:
        if len(surveys) < _FEWEST:
            return True
        tests = 1 if len(surveys) == _FEWEST else len(surveys)
        return not np.abs(self._scores(self._departures(surveys))).max() > self._critical(tests)

    def _turn(self, surveys: Integers, position: int) -> int:
        """1 if it is clearly above both its neighbours in time, −1 if below both, and otherwise 0."""
        if position in (0, len(surveys) - 1):
            return 0
        single = np.eye(len(self.times))
        steps = self._scores(single[surveys[position]] - single[surveys[[position - 1, position + 1]]])
        return int(steps.min() > self._critical(1)) - int(steps.max() < -self._critical(1))

    def _is_spike(self, surveys: Integers, position: int) -> bool:
        """A peak or a trough that is far further off than the rest scatter."""
        rest = np.delete(surveys, position)
        departure = self._departures(surveys)[position] @ self.means
        line = (self.times[rest] - self.times[rest].mean()) * (slope_weights(self.times[rest]) @ self.means[rest])
        return bool(self._turn(surveys, position) * departure > _BEYOND_THE_REST * np.ptp(self.means[rest] - line))


def from_log_slope(slope: Estimate) -> Estimate:
    """Turns the slope b of a logarithm into per cent a year, 100 (exp b − 1)."""
    with np.errstate(over="ignore"):
        value, low, high = (100 * np.expm1([slope.value, slope.low, slope.high])).tolist()
    return Estimate(value, low, high, (100 + value) * (100 + value) * slope.variance, slope.probability)


def years_to_halve_or_double(percent: float) -> float:
    """Gives the half-life of a fall, or the doubling time of a rise, of so many per cent a year: ln 2/|b|."""
    if not percent > -100:
        return math.nan
    return math.log(2) / abs(math.log1p(percent / 100)) if percent else math.inf
