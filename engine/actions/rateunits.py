"""Reads the units of a rate, since its total depends on the area that it is for."""

from __future__ import annotations

import re
from dataclasses import dataclass

from ..core.errors import SoilMonitorError

_ACRE = 0.40468564224
_SQUARE_FOOT = _ACRE / 43_560
_HECTARES = {
    **dict.fromkeys(("ha", "hectare", "hectares", "hm2"), 1.0),
    **dict.fromkeys(("ac", "acre", "acres"), _ACRE),
    **dict.fromkeys(("m2", "sqm"), 1e-4),
    **dict.fromkeys(("100m2", "are"), 0.01),
    **dict.fromkeys(("daa", "da", "decare", "1000m2"), 0.1),
    **dict.fromkeys(("ft2", "sqft"), _SQUARE_FOOT),
    **dict.fromkeys(("1000ft2", "1000sqft"), 1000 * _SQUARE_FOOT),
}
_OVER = re.compile(r"(.+?)\s*(?:/|\bper\b)\s*([^/]+)", re.IGNORECASE)
_INVERSE = re.compile(r"(.+)[\s.·]([^\s.·]+?)\^?[-−⁻][1¹]")


@dataclass(frozen=True)
class RateUnits:
    """The `text` of a rate's units, such as lb/ac. It is an amount of `product` for so many `hectares`."""

    text: str = ""
    product: str = ""
    hectares: float = 1.0

    @classmethod
    def of(cls, text: str) -> RateUnits:
        """Reads “kg/ha”, “lb per acre” or “t ha-1”. No text means an amount a hectare."""
        text = " ".join(text.split())
        if not text:
            return cls()
        parts = _OVER.fullmatch(text) or _INVERSE.fullmatch(text)
        area = re.sub(r"[\s,.^]", "", parts[2].lower()).replace("²", "2") if parts else ""
        if parts is None or area not in _HECTARES:
            raise SoilMonitorError(
                f"`rate_units` is “{text}”, which names no area that the total could be worked out from. Give an "
                "amount over ha, ac, m², daa or 1000 ft², such as kg/ha or lb/ac."
            )
        return cls(text, parts[1].strip(), _HECTARES[area])

    def amount(self, rate_times_hectares: float) -> float:
        """Gives an amount in the `product`'s unit."""
        return rate_times_hectares / self.hectares
