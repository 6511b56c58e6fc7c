"""What to make of each core."""

from __future__ import annotations

import math
from dataclasses import dataclass
from enum import IntEnum

from ..core.errors import SoilMonitorError

CENTIMETRES = {"cm": 1.0, "mm": 0.1, "m": 100.0, "in": 2.54, "ft": 30.48}


class CoreQuantity(IntEnum):
    """What a core's layers are combined into.

    Members:
        MEAN: The mean value between two depths, with each layer weighted by its thickness.
        FIXED_DEPTH: The stock between those depths, in Mg/ha.
        EQUIVALENT_MASS: The stock in the same mass of fine soil in every core, which compaction doesn't change.

    Example:
        >>> from soil_monitor import engine
        >>> engine.CoreQuantity(2).name
        'EQUIVALENT_MASS'
    """

    MEAN = 0
    FIXED_DEPTH = 1
    EQUIVALENT_MASS = 2


class ValueUnit(IntEnum):
    """The unit of a concentration in dry fine soil.

    Members:
        PER_CENT: Grams in 100 g.
        G_PER_KG: Grams in a kilogram.
        MG_PER_KG: Milligrams in a kilogram.
        FRACTION: Grams in a gram, from 0 to 1.

    Example:
        >>> from soil_monitor import engine
        >>> engine.ValueUnit.G_PER_KG.label
        'g/kg'
    """

    PER_CENT = 0
    G_PER_KG = 1
    MG_PER_KG = 2
    FRACTION = 3

    @property
    def label(self) -> str:
        return ("%", "g/kg", "mg/kg", "g/g")[self]

    @property
    def whole(self) -> float:
        """The value of soil that is nothing else."""
        return (1e2, 1e3, 1e6, 1.0)[self]


@dataclass(frozen=True)
class DepthOptions:
    """Which part of each core to take, and what to make of it.

    Args:
        from_depth: Where it starts, in cm below the mineral surface. A negative depth takes in the forest floor, as far
            as each core has one.
        to_depth: Where it ends.
        quantity: The `CoreQuantity`.
        value_unit: The `ValueUnit`, for a stock.
        reference_mass: For an equivalent mass: the fine soil from the surface down, in Mg/ha. By default, that of the
            densest core down to `to_depth`, or less where many cores don't hold that much.
        depth_unit: Of the layers' depths: cm, mm, m, in or ft. If empty they are in cm, unless that looks wrong.
        coarse_in_per_cent: Whether the coarse shares are per cent, or else fractions. By default the numbers say.
        substance: The name of what was measured. It says whether the amounts are checked as those of carbon.
        partial: For a mean: whether a core that has only a part of the depths counts, with the layers that it has.

    Example:
        >>> from soil_monitor import engine
        >>> engine.DepthOptions(quantity=engine.CoreQuantity.FIXED_DEPTH).to_depth
        30.0
    """

    from_depth: float = 0.0
    to_depth: float = 30.0
    quantity: CoreQuantity = CoreQuantity.MEAN
    value_unit: ValueUnit = ValueUnit.PER_CENT
    reference_mass: float | None = None
    depth_unit: str = ""
    coarse_in_per_cent: bool | None = None
    substance: str = ""
    partial: bool = False

    def __post_init__(self) -> None:
        object.__setattr__(self, "quantity", CoreQuantity(self.quantity))
        object.__setattr__(self, "value_unit", ValueUnit(self.value_unit))
        if not -math.inf < self.from_depth < self.to_depth < math.inf or self.to_depth < 0:
            raise SoilMonitorError(
                f"`from_depth` is {self.from_depth:g} and `to_depth` is {self.to_depth:g}. Give centimetres below the "
                "surface, the smaller first, such as 0 and 30."
            )
        if self.partial and self.is_stock:
            raise SoilMonitorError(
                "A stock from a part of the depths would be too small. Untick `partial`, or set `quantity` to the mean."
            )
        if self.by_mass and self.to_depth == 0:
            raise SoilMonitorError("An equivalent mass is one of mineral soil. Give a `to_depth` above 0.")
        if self.depth_unit not in ("", *CENTIMETRES):
            raise SoilMonitorError(f"`depth_unit` is “{self.depth_unit}”. Give one of {', '.join(CENTIMETRES)}.")
        if self.reference_mass is not None and not 0 < self.reference_mass < math.inf:
            raise SoilMonitorError(
                f"`reference_mass` is {self.reference_mass:g}. Give a mass in Mg/ha, such as 4000, or leave it empty."
            )

    @property
    def is_stock(self) -> bool:
        return self.quantity != CoreQuantity.MEAN

    @property
    def by_mass(self) -> bool:
        return self.quantity == CoreQuantity.EQUIVALENT_MASS
