"""A rule turns the soil's value into a rate to spread. Its mean over what the value may be is the rate to prescribe.

    E[r(Y)] = r(−∞) + ∫ r'(y) P(Y > y) dy

So it needs only the chance that a single sample exceeds each value. The rule at the map's value would be wrong
wherever the rule bends, since a map is smoother than the soil.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ..core.arrays import Floats
from ..core.errors import SoilMonitorError
from ..core.wording import counted, round_label
from ..model.model import Model

_ACROSS_THE_SOIL, _ACROSS_THE_RULE = 96, 24


@dataclass(frozen=True, eq=False)
class RateRule:
    """The `rates` at rising `values` of the soil. The rule is straight between them, and flat beyond the ends."""

    values: Floats
    rates: Floats

    @classmethod
    def of(cls, rows: Sequence[Sequence[float]] | Floats) -> RateRule:
        """Checks the rows, each a value and its rate."""
        try:
            table = np.array(rows, dtype=float)
        except (TypeError, ValueError):
            table = np.full((1, 1), np.nan)
        if table.size and (table.ndim != 2 or table.shape[1] != 2 or not np.isfinite(table).all()):
            raise SoilMonitorError("Each row of `rule` needs two numbers: a value of the soil, and the rate for it.")
        if len(table) < 2:
            raise SoilMonitorError(
                f"`rule` has {counted(len(table), 'row')}, and needs two or more, each a value and its rate. For "
                "example, the rows 5.5, 4000 and 6.5, 0 give 4,000 up to a value of 5.5, and less and less up to 6.5."
            )
        values, rates = table.T
        if len(wrong := np.flatnonzero(np.diff(values) <= 0)):
            row = int(wrong[0]) + 1
            raise SoilMonitorError(
                f"`rule` is not in order: row {row + 1} has the value {round_label(values[row])}, after "
                f"{round_label(values[row - 1])}. The values, in the first column, must rise from row to row. For a "
                "jump in the rate, give two values that are nearly the same, such as 39.99 and 40."
            )
        if rates.min() < 0:
            raise SoilMonitorError(f"`rule` has the rate {round_label(rates.min())}. Give rates of zero or more.")
        return cls(values, rates)

    def at(self, values: Floats) -> Floats:
        return np.asarray(np.interp(values, self.values, self.rates))

    def knots(self, model: Model) -> Floats:
        """Cuts the rule's span into steps that are short beside the soil's spread, and beside the rule's own rows."""
        lowest, highest = model.observations.min(), model.observations.max()
        reach = (highest - lowest) / 2
        with np.errstate(over="ignore"):
            of_soil = model.transform.inverse(np.linspace(lowest - reach, highest + reach, _ACROSS_THE_SOIL))
        of_rule = np.linspace(self.values[0], self.values[-1], _ACROSS_THE_RULE)
        return np.unique(np.clip(np.r_[of_soil, of_rule, self.values], self.values[0], self.values[-1]))

    def moments(self, knots: Floats, chance_above: Callable[[float], Floats], places: int) -> Floats:
        """Integrates by the midpoint rule, and gives a row of E[r(Y)] and a row of E[r(Y)²]."""
        powers = self.at(knots)[:, None] ** (1, 2)
        moments = np.repeat(powers[0][:, None], places, axis=1)
        for middle, rises in zip((knots[1:] + knots[:-1]) / 2, np.diff(powers, axis=0)):
            if rises[0]:
                moments += rises[:, None] * chance_above(float(middle))
        return moments
