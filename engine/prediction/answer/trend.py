"""Whether a zone's means follow a steady trend, and which surveys are out of line with it.

A trend is steady if the means lie on a straight line in time, or their logarithms do. The second is a steady change in
per cent: y = y₀ exp(b t).
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri, stdtrit

from ...core.arrays import Floats, Integers
from ...core.mixtures import standard_score
from ..estimate import Estimate
from ..quantities import slope_weights

_FEWEST = 3
_MOST_ODD = 3
"""More surveys than this off the line are a soil that varies from year to year, and no fault of a laboratory's."""
_FEWEST_FOR_SCATTER = 8
_BEYOND_THE_REST = 2
_BENDS = np.geomspace(0.02, 1.5, 40)
"""The rates c of the curves a + b exp(±c t), in units of the usual time between surveys."""


class Slope(NamedTuple):
    """The slope of a line through the means, Σ `weights` y.

    `scatter` is the part of its variance that comes from the true means not lying on the line.
    """

    value: float
    weights: Floats
    scatter: float

    def estimate(self, errors: Estimate, confidence: float) -> Estimate:
        """Adds the scatter to the `errors`, which are what the means' own errors give to this sum of them.

        The scatter is known from k − 2 degrees of freedom, so the interval is Student's, with Satterthwaite's number.
        """
        level = (1 + confidence) / 2
        normal = float(ndtri(level))
        variance = errors.variance + self.scatter
        freedom = (len(self.weights) - 2) * (variance / self.scatter) ** 2 if self.scatter > 1e-9 * variance else 0
        stretch = float(stdtrit(freedom, level)) / normal if freedom else 1.0
        own_arms = (errors.value - errors.low, errors.high - errors.value)
        down, up = (stretch * math.sqrt(arm**2 + normal**2 * self.scatter) for arm in own_arms)
        arm = down if self.value > 0 else up
        probability = float(ndtr(normal * self.value / arm)) if arm else float(self.value > 0)
        return Estimate(self.value, self.value - down, self.value + up, variance, probability)


class Trend:
    """For one zone's `means` and their `covariance`. Each test is at the confidence level, over all its surveys."""

    def __init__(self, times: Floats, means: Floats, covariance: Floats, confidence: float) -> None:
        self.times = times
        self.means = means
        self.covariance = covariance
        self.confidence = confidence
        self._order = np.argsort(times)
        self._variances = np.maximum(covariance.diagonal(), 1e-24 * float(np.max(means**2)) + 1e-300)

    @cached_property
    def of_logarithms(self) -> Trend | None:
        """The trend of ln |mean|, with the covariances C_ij/(m_i m_j). None unless the means have one sign."""
        with np.errstate(all="ignore"):
            covariance = self.covariance / self.means / self.means[:, None]
        if not (self.means.min() > 0 or self.means.max() < 0) or not np.all(np.abs(covariance) < 1e100):
            return None
        return Trend(self.times, np.log(np.abs(self.means)), covariance, self.confidence)

    def take(self, surveys: Integers) -> Trend:
        """Keeps some of the surveys."""
        covariance = self.covariance[np.ix_(surveys, surveys)]
        return Trend(self.times[surveys], self.means[surveys], covariance, self.confidence)

    def is_straight(self) -> bool:
        """Tells whether the means lie on a straight line, as far as their errors show."""
        return self._on_a_line(self._order)

    def is_steady(self) -> bool:
        """Tells whether the means change by a steady amount, or by a steady per cent."""
        return any(trend.is_straight() for trend in self._scales())

    def out_of_line(self) -> tuple[int, ...]:
        """Finds the few surveys without which the trend is steady; or else those that are spikes.

        Means that lie on a smooth curve have none. Several are named only if each is a peak or a trough, so a bend or
        a step is unsteady, but has none either.
        """
        if self.is_steady() or self._on_a_curve():
            return ()
        found = [trend._odd_ones() for trend in self._scales()]
        explaining = [odd for odd, explains in found if explains]
        return min(explaining or [odd for odd, _ in found], key=len)

    def slope(self) -> Slope:
        """Fits a line by least squares, in which a mean weighs one over its variance plus τ².

        τ² is the variance of the true means about the line. It is found by moments, as in a meta-analysis: it makes
        the weighted squares of the residuals as large as expected. So a thin survey counts for little.
        """
        scatter = 0.0
        for _ in range(4):
            precisions = 1 / (self._variances + scatter)
            to_residuals, to_coefficients = _least_squares(_powers(self.times, 1), precisions)
            if len(self.times) < _FEWEST:
                break
            from_errors = np.sum(to_residuals @ self.covariance * to_residuals, axis=1)
            excess = precisions @ ((to_residuals @ self.means) ** 2 - from_errors)
            scatter = max(float(excess / (precisions @ np.sum(to_residuals**2, axis=1))), 0.0)
        weights = to_coefficients[1] / np.ptp(self.times)
        return Slope(float(weights @ self.means), weights, scatter * float(weights @ weights))

    def _scales(self) -> list[Trend]:
        return [self, self.of_logarithms] if self.of_logarithms else [self]

    def _odd_ones(self) -> tuple[tuple[int, ...], bool]:
        """Takes out the worst survey in turn. Also tells whether those found explain why the means aren't straight."""
        kept = self._order
        removed = list[int]()
        spikes = 0
        while len(removed) < min(len(self.times) // _FEWEST, _MOST_ODD) and not self._on_a_line(kept):
            scores = np.abs(self._scores(kept, _powers(self.times[kept], 1)))
            # Of three surveys each is as far from the line through the others, so only a peak or a trough tells.
            odd = 1 if len(kept) == _FEWEST else int(scores.argmax())
            if not self._stands_out(scores, odd):
                break
            spikes += spikes == len(removed) and self._is_spike(kept, odd)
            removed.append(int(kept[odd]))
            kept = np.delete(kept, odd)
        apart = len(removed) == 1 or all(self._turn(self._order, list(self._order).index(each)) for each in removed)
        explains = bool(removed) and apart and len(kept) >= _FEWEST and self._on_a_line(kept)
        return tuple(sorted(removed if explains else removed[:spikes])), explains

    def _stands_out(self, scores: Floats, position: int) -> bool:
        """Tells whether a score is extreme even by the others' own scatter, where they are enough to show that."""
        if len(scores) < _FEWEST_FOR_SCATTER:
            return True
        rest = np.sort(np.delete(scores, position))[:-1]  # The next largest may be odd too.
        return bool(scores[position] > self._critical(len(scores)) * math.sqrt(np.mean(rest**2)))

    def _scores(self, surveys: Integers, terms: Floats) -> Floats:
        """Gives the residuals of some surveys from a curve with these terms, in their own standard errors."""
        return self._standardized(_least_squares(terms, 1 / self._variances[surveys])[0], surveys)

    def _standardized(self, weights: Floats, surveys: Integers) -> Floats:
        variances = np.sum(weights @ self.covariance[np.ix_(surveys, surveys)] * weights, axis=1)
        return standard_score(weights @ self.means[surveys], np.maximum(variances, 0))

    def _critical(self, tests: int) -> float:
        return float(-ndtri((1 - self.confidence) / 2 / tests))

    def _fits(self, surveys: Integers, terms: Floats) -> bool:
        freedom = len(surveys) - terms.shape[1]
        if freedom < 1:
            return True
        return not np.abs(self._scores(surveys, terms)).max() > self._critical(1 if freedom == 1 else len(surveys))

    def _on_a_line(self, surveys: Integers) -> bool:
        return len(surveys) < _FEWEST or self._fits(surveys, _powers(self.times[surveys], 1))

    def _on_a_curve(self) -> bool:
        """Tells whether four means or more lie on a parabola on either scale, or level off as a + b exp(c t) does."""
        surveys = np.arange(len(self.times))
        if len(surveys) <= _FEWEST:
            return False
        is_parabola = any(trend._fits(surveys, _powers(self.times, 2)) for trend in self._scales())
        return is_parabola or any(self._fits(surveys, terms) for terms in self._levelling_off())

    def _levelling_off(self) -> Iterator[Floats]:
        steps = (self.times - self.times.min()) / np.median(np.diff(self.times[self._order]))
        for bend in _BENDS:
            for distance in (steps, steps.max() - steps):
                yield np.column_stack([np.ones(len(steps)), np.exp(-bend * distance)])

    def _turn(self, surveys: Integers, position: int) -> int:
        """1 if it is clearly above both its neighbours in time, −1 if below both, and otherwise 0."""
        if position in (0, len(surveys) - 1):
            return 0
        steps = self._standardized(np.array([[-1, 1, 0], [0, 1, -1]]), surveys[position - 1 : position + 2])
        return int(steps.min() > self._critical(1)) - int(steps.max() < -self._critical(1))

    def _is_spike(self, surveys: Integers, position: int) -> bool:
        """Tells a peak or a trough that is far further off than the rest scatter."""
        rest = np.delete(surveys, position)
        slope = slope_weights(self.times[rest]) @ self.means[rest]
        off_line = self.means[surveys] - slope * self.times[surveys]
        others = np.delete(off_line, position)
        departure = off_line[position] - others.mean()
        return bool(self._turn(surveys, position) * departure > _BEYOND_THE_REST * np.ptp(others))


def _powers(times: Floats, degree: int) -> Floats:
    """Gives the terms of a polynomial in time, which is counted from its mean in units of the whole period."""
    return np.vander((times - times.mean()) / np.ptp(times), degree + 1, increasing=True)


def _least_squares(terms: Floats, precisions: Floats) -> tuple[Floats, Floats]:
    """Gives the matrices that take values to their residuals, and to their coefficients, in a weighted fit."""
    roots = np.sqrt(precisions / precisions.max())
    to_coefficients = np.linalg.pinv(terms * roots[:, None]) * roots
    return np.eye(len(terms)) - terms @ to_coefficients, to_coefficients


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
