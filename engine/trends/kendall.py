"""A series has a trend if later values tend to be higher, or lower, than earlier ones. Every two values get one vote.

    S = Σ_{i<j} sign(t_j − t_i) sign(y_j − y_i)

That is Mann and Kendall's test. The slope is Theil and Sen's: the median of (y_j − y_i)/(t_j − t_i).
"""

from __future__ import annotations

import math
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from ..core.arrays import Floats, Integers

_FEWEST_FOR_NORMAL = 50


class Kendall(NamedTuple):
    """Holds Kendall's τ_b, its two-sided P value, and the variance that S has where there is no trend."""

    tau: float
    p: float
    variance: float


class Pairs:
    """Compares every two values of a series, which must be in time order. Those of one time have no vote."""

    def __init__(self, times: Floats) -> None:
        first, second = _all_pairs(len(times))
        apart = times[second] > times[first]
        self.times = times
        self._first = first[apart]
        self._second = second[apart]

    def __len__(self) -> int:
        return len(self._first)

    def _steps(self, values: Floats) -> Floats:
        return values[self._second] - values[self._first]

    def kendall(self, values: Floats) -> Kendall:
        """Tests for a trend, as R's `cor.test(method = "kendall")` does.

        P is exact for under 50 values without ties, and otherwise that of S/√var(S) in the normal distribution. τ and
        P are NaN where all the values, or all the times, are the same.
        """
        count = len(values)
        score = int(np.sign(self._steps(values)).sum())
        in_time = _tie_sums(self.times)
        in_value = _tie_sums(values)
        pairs = count * (count - 1) / 2
        untied = (pairs - in_time[0] / 2) * (pairs - in_value[0] / 2)
        if not untied:
            return Kendall(math.nan, math.nan, 0.0)
        variance = (2 * pairs * (2 * count + 5) - in_time[2] - in_value[2]) / 18
        variance += in_time[0] * in_value[0] / (4 * pairs)
        if count > 2:
            variance += in_time[1] * in_value[1] / (18 * pairs * (count - 2))
        if count < _FEWEST_FOR_NORMAL and not (in_time[0] or in_value[0]):
            tail = _at_most_discordant(count)[int(pairs - abs(score)) // 2]
        else:
            tail = ndtr(-abs(score) / math.sqrt(variance))
        return Kendall(score / math.sqrt(untied), min(2 * float(tail), 1.0), variance)

    def slope(self, least: Floats, most: Floats, variance: float, confidence: float) -> tuple[float, float, float]:
        """Gives the median slope and the ends of its interval. `variance` is that of S.

        Of the N slopes in order, the ends are those of rank (N − z √variance)/2 and (N + z √variance)/2 + 1 (Sen
        1968). They are NaN where the series is too short to have such ranks.

        Each value lies between `least` and `most`, which differ for a non-detect. A pair then has a least and a
        greatest slope, and each gets half its vote. So as many pairs are surely steeper as are surely less steep.
        """
        spans = self._steps(self.times)
        steps = [least[self._second] - most[self._first], most[self._second] - least[self._first]]
        slopes = np.sort(np.concatenate([step / spans for step in steps]))
        count = len(spans)
        reach = float(ndtri((1 + confidence) / 2)) * math.sqrt(variance)
        low = 2 * round((count - reach) / 2) - 1
        high = 2 * round((count + reach) / 2)
        ends = slopes[[low, high]].tolist() if low >= 0 and high < len(slopes) else [math.nan, math.nan]
        found = [sum(slopes[count - 1 : count + 1].tolist()) / 2, *ends]
        median, lower, upper = (each if math.isfinite(each) else math.nan for each in found)
        return median, lower, upper


def least_p(visits: int) -> float:
    """Gives the P value of so many values that rise at every step, which is 2/n!."""
    return math.exp(math.log(2) - math.lgamma(visits + 1))


@lru_cache(maxsize=64)
def _few_pairs(count: int) -> tuple[Integers, Integers]:
    return np.triu_indices(count, 1)  # type: ignore[return-value]


def _all_pairs(count: int) -> tuple[Integers, Integers]:
    """Lists the positions of every two values. Those of short series are kept, since most sites have the same."""
    return _few_pairs(count) if count <= 200 else np.triu_indices(count, 1)  # type: ignore[return-value]


def _tie_sums(values: Floats) -> tuple[float, float, float]:
    """Sums u(u − 1), u(u − 1)(u − 2) and u(u − 1)(2u + 5) over the sizes u of the groups of equal values."""
    sizes = np.unique(values, return_counts=True)[1].astype(float)
    pairs = sizes * (sizes - 1)
    return float(pairs.sum()), float(pairs @ (sizes - 2)), float(pairs @ (2 * sizes + 5))


@cache
def _at_most_discordant(count: int) -> Floats:
    """Gives the chance that values in random order have at most 0, 1, 2, … pairs that fall.

    The k-th value is below 0 to k − 1 of those before it, each as likely, whatever their order.
    """
    chances = np.ones(1)
    for position in range(2, count + 1):
        chances = np.convolve(chances, np.full(position, 1 / position))
    return np.cumsum(chances)
