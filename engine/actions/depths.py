"""Says which models describe which layer of the soil, so that the layers' volumes can be added."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass

from ..core.errors import SoilMonitorError
from ..core.findings import Finding, Level, Words, finding
from ..core.wording import counted

DepthRange = tuple[float, float]
"""A top and a bottom, in cm below the surface."""

_IN_A_NAME = re.compile(r" at (\d+\.?\d*)–(\d+\.?\d*) cm$")


@dataclass(frozen=True)
class SoilLayer:
    """A layer with its `thickness` in metres, and the positions of the `models` that describe it."""

    thickness: float
    models: tuple[int, ...]
    depths: DepthRange | None = None


def without_depths(name: str) -> str:
    """Takes the depths off a value's name."""
    return _IN_A_NAME.sub("", name)


def soil_layers(
    names: Sequence[str], thickness: float | None, depths: Sequence[DepthRange] | None
) -> tuple[list[SoilLayer], list[Finding]]:
    """Divides the soil into layers. There are none if nothing says how thick it is.

    `names` are those of the models' values. Made by `combine_depths`, they state their depths, such as
    “lead at 0–30 cm”. These serve where no `depths` are given, unless they are all alike and a `thickness` is.
    """
    if thickness is not None and not 0 < thickness < math.inf:
        raise SoilMonitorError(f"`thickness` is {thickness:g}. Give the layer's thickness in metres, such as 0.3.")
    named = [_IN_A_NAME.search(name) for name in names]
    stated = [(float(found[1]), float(found[2])) for found in named if found]
    if not depths and len(set(stated)) > 1 and len(stated) < len(names):
        raise SoilMonitorError(
            "The models are of different depths, and not all of them state theirs. Give `depths`: a range in cm for "
            "each model, such as 0-30, 30-60."
        )
    if not depths and len(stated) == len(names) and (thickness is None or len(set(stated)) > 1):
        depths = stated
    if not depths:
        return ([] if thickness is None else [SoilLayer(thickness, tuple(range(len(names))))]), []
    _check(depths, len(names))
    cuts = sorted({depth for each in depths for depth in each})
    layers = []
    for top, bottom in zip(cuts, cuts[1:]):
        if models := tuple(index for index, (upper, lower) in enumerate(depths) if upper <= top and bottom <= lower):
            layers.append(SoilLayer((bottom - top) / 100, models, (top, bottom)))
    return layers, [] if thickness is None else [thickness_unused(sum(layer.thickness for layer in layers))]


def _check(depths: Sequence[DepthRange], models: int) -> None:
    if len(depths) != models:
        raise SoilMonitorError(
            f"`depths` has {counted(len(depths), 'range')} for {counted(models, 'model')}. Give one for each model, "
            "in their order, such as 0-30, 0-30, 30-60."
        )
    for top, bottom in depths:
        if not 0 <= top < bottom < math.inf:
            raise SoilMonitorError(
                f"`depths` has the range {top:g} to {bottom:g}. Give centimetres below the surface, the smaller first."
            )


@finding(Level.NOTE)
def thickness_unused(total: float) -> Words:
    """A thickness was given for models that have depths of their own, which serve instead."""
    return "`thickness` is not used.", f"Each model counts for its own depths, which are {total:g} m thick in all."
