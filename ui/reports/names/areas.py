"""Areas are computed in hectares, and written in the reader's units."""

from __future__ import annotations

import math
from dataclasses import dataclass

from ....engine.core.wording import round_label
from ....engine.prediction.estimate import Estimate


@dataclass(frozen=True)
class AreaUnits:
    """`symbol` follows a number, and `name` stands alone. With `in_feet`, lengths are in feet and miles."""

    symbol: str
    name: str
    per_hectare: float
    in_feet: bool

    def of(self, hectares: float) -> float:
        return hectares * self.per_hectare

    def number(self, hectares: float, whole: float | None = None) -> str:
        """Writes an area to three digits, and no finer than a thousandth of the `whole`, which is in hectares too."""
        value = float(f"{self.of(hectares):.3g}")
        return round_label(value if whole is None else round(value, self._decimals(whole)))

    def with_interval(self, hectares: Estimate, whole: float, unit: str = "", level: str = "") -> str:
        """Writes “12 ha (8 to 15)”. One that rounds to nothing is “under 1 ha”, and ends that round alike are left out.

        `level` stands before the ends, such as “95 % interval ”.
        """
        low, high = (self.number(each, whole) for each in (hectares.low, hectares.high))
        size = self._at_least_something(hectares.value, whole, unit)
        return size if low == high else f"{size} ({level}{low} to {high})"

    def with_symbol(self, hectares: float, whole: float) -> str:
        """Writes “12 ha”, or “under 1 ha”."""
        return self._at_least_something(hectares, whole, self.symbol)

    def _at_least_something(self, hectares: float, whole: float, unit: str) -> str:
        value = self.number(hectares, whole)
        if value == "0":
            value = f"under {round_label(10.0 ** -self._decimals(whole))}"
        return f"{value} {unit}".rstrip()

    def _decimals(self, whole: float) -> int:
        return -math.floor(math.log10(self.of(whole or 1) / 1000))


METRIC = AreaUnits("ha", "hectares", 1.0, in_feet=False)
US = AreaUnits("acres", "acres", 10_000 / 4046.8564224, in_feet=True)
