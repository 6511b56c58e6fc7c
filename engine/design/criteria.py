"""A measure turns the variances v of many cells, with their weights w, into one number."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import ClassVar

import numpy as np

from ..core.arrays import Floats
from .options import Criterion


class Measure(ABC):
    """The criterion is `total(v, w) / total(1, w)`. Totals of parts of the area combine by `join`."""

    title: ClassVar[str]
    is_variance: ClassVar[bool] = True
    """Whether it has the square of the values' unit, and not the unit itself."""
    join: ClassVar[np.ufunc] = np.add
    follows_worst: ClassVar[bool] = False
    """Whether a few cells decide it, so that a plain sample of cells would miss what matters."""

    @abstractmethod
    def total(self, variance: Floats, weights: Floats) -> Floats:
        """Combines the weighted variances over the last axis."""

    def energy(self, variance: Floats, weights: Floats, stage: float) -> Floats:
        """Computes what annealing minimizes, for weights that total 1, when the share `stage` of the search is done."""
        return self.total(variance, weights)

    def of(self, variance: Floats, weights: Floats) -> float:
        """Computes the criterion."""
        return float(self.total(variance, weights) / self.join.reduce(weights))


class MeanVariance(Measure):
    """Σ w v / Σ w."""

    title = "mean variance"

    def total(self, variance: Floats, weights: Floats) -> Floats:
        return variance @ weights


class VarianceOfMean(MeanVariance):
    """The area's mean change is judged as a single cell would be."""

    title = "variance of the mean change"


class MisjudgedShare(MeanVariance):
    """Σ w q / Σ w, where q is the chance that a cell is put on the wrong side of the limits."""

    title = "misjudged share"


class MeanStandardDeviation(Measure):
    """Σ w √v / Σ w."""

    title = "mean standard deviation"
    is_variance = False

    def total(self, variance: Floats, weights: Floats) -> Floats:
        return np.sqrt(np.abs(variance)) @ weights


class MaximumVariance(Measure):
    """max(w v) / max w."""

    title = "maximum variance"
    join = np.maximum
    follows_worst = True

    def total(self, variance: Floats, weights: Floats) -> Floats:
        return np.asarray((variance * weights).max(axis=-1))

    def energy(self, variance: Floats, weights: Floats, stage: float) -> Floats:
        """Computes a soft maximum, m (1 + ln Σ exp(s (w v / m − 1)) / s), where m = max(w v).

        The sharpness s grows with the stage. The true maximum is blind to all moves but those beside the worst cell.
        """
        sharpness = 30 * 30**stage
        weighted = variance * weights
        worst = np.abs(weighted.max(axis=-1))
        weighted *= (sharpness / worst)[..., None]
        weighted -= sharpness
        # The floor avoids subnormal numbers, which are slow.
        terms = np.exp(np.maximum(weighted, -50, out=weighted), out=weighted)
        return np.asarray(worst * (1 + np.log(terms.sum(axis=-1)) / sharpness))


MEASURES: dict[Criterion, Measure] = {
    Criterion.MEAN_VARIANCE: MeanVariance(),
    Criterion.MEAN_STANDARD_DEVIATION: MeanStandardDeviation(),
    Criterion.MAXIMUM_VARIANCE: MaximumVariance(),
}
