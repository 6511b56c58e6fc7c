"""Matrices between the surveys of a long record, with as few parameters for a hundred surveys as for ten.

    B[t, v] = σ_t σ_v · c · exp(−|time_t − time_v| / τ) for t ≠ v,    B[t, t] = σ_t²,    σ_t = σ exp(κ u_t)

c is the share of a survey's pattern that carries over at all, and τ the time in which that fades. u runs from −3 to 3
over the record, so that the spread can grow or shrink steadily.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..core.arrays import Floats
from ..data.samples import Samples
from ..data.times import survey_times
from ..model.covariance import correlation_matrix
from .sills import Sills

_REACH = 3.0
_LONGEST = 50.0
"""The largest τ, in lengths of the record. The smallest is half a usual step between surveys."""


@dataclass(frozen=True, eq=False)
class TimeSills(Sills):
    """B from σ, as a multiple of `units`, and from numbers between −1 and 1 for κ, c and τ.

    Surveys that aren't `linked` have no correlation, and the vector ends with κ.
    """

    times: Floats
    linked: bool

    @classmethod
    def of(cls, samples: Samples, units: Floats, linked: bool = True) -> TimeSills:
        """Takes the times from the surveys' labels, or equal steps where those show none."""
        times = survey_times(samples.labels) or range(len(samples.labels))
        return cls(units, (), np.array(times, dtype=float), linked)

    @property
    def deviations(self) -> int:
        return 1

    @property
    def bound(self) -> Floats:
        return np.array([np.inf, 1, 1, 1][: 4 if self.linked else 2])

    @cached_property
    def _stage(self) -> Floats:
        """u, each survey's place in the record."""
        return _REACH * (2 * (self.times - self.times.min()) / np.ptp(self.times) - 1)

    @cached_property
    def _lags(self) -> Floats:
        return np.abs(self.times[:, None] - self.times)

    @cached_property
    def _log_fading(self) -> tuple[float, float]:
        """The middle of the range of ln τ, and half its width."""
        shortest = np.log(np.median(np.abs(np.diff(self.times))) / 2)
        longest = np.log(_LONGEST * np.ptp(self.times))
        return float(longest + shortest) / 2, float(longest - shortest) / 2

    def vector(self, variance_share: float, correlation: float) -> Floats:
        return np.array([np.sqrt(variance_share), 0.0, max(correlation, 0), 0.0])[: len(self.bound)]

    def vector_of(self, sills: Floats) -> Floats:
        """Inverts `matrix`, by least squares on the logarithms."""
        spreads = np.sqrt(np.maximum(np.diag(sills) / self.units**2, 1e-12))
        slope, level = np.polyfit(self._stage, np.log(spreads), 1)
        correlations = np.maximum(correlation_matrix(sills)[0, 1:], 1e-300)
        lags = self._lags[0, 1:]
        decay, carried = np.polyfit(lags, np.log(correlations), 1) if len(lags) > 1 else (0, np.log(correlations[0]))
        middle, half = self._log_fading
        fading = (-np.log(max(-decay, 1e-300)) - middle) / half
        vector = np.array([np.exp(level), slope, 2 * np.exp(min(carried, 0)) - 1, fading])[: len(self.bound)]
        return np.clip(vector, -self.bound, self.bound)

    def _spreads(self, vector: Floats) -> Floats:
        """Computes σ_t σ_v / σ²."""
        spread = self.units * np.exp(vector[1] * self._stage)
        return np.outer(spread, spread)

    def _scaled_lags(self, vector: Floats) -> Floats:
        middle, half = self._log_fading
        return self._lags / np.exp(middle + half * vector[3])

    def _faded(self, vector: Floats) -> Floats:
        """Computes exp(−lag/τ), with zeros on the diagonal."""
        return np.exp(-self._scaled_lags(vector)) - np.eye(len(self.times))

    def _correlations(self, vector: Floats) -> Floats:
        own = np.eye(len(self.times))
        return own + (1 + vector[2]) / 2 * self._faded(vector) if self.linked else own

    def matrix(self, vector: Floats) -> Floats:
        return vector[0] ** 2 * self._spreads(vector) * self._correlations(vector)

    def slopes(self, vector: Floats) -> Floats:
        spreads = self._spreads(vector)
        by_level = 2 * vector[0] * spreads * self._correlations(vector)
        by_growth = self.matrix(vector) * (self._stage[:, None] + self._stage)
        if not self.linked:
            return np.array([by_level, by_growth])
        by_carried = vector[0] ** 2 * spreads * self._faded(vector) / 2
        by_fading = (1 + vector[2]) * by_carried * self._scaled_lags(vector) * self._log_fading[1]
        return np.array([by_level, by_growth, by_carried, by_fading])

    def bends(self, vector: Floats, by_sills: Floats) -> Floats:
        """Returns only the second derivative by σ, which is the one that matters on a boundary."""
        bends = np.zeros((len(vector), len(vector)))
        bends[0, 0] = 2 * (by_sills * self._spreads(vector) * self._correlations(vector)).sum()
        return bends
