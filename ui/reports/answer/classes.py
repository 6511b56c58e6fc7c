"""The page's maps as a few classes, in the colours of the layers that show the same."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum, auto

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import to_hex
from shapely.geometry.base import BaseGeometry

from ....engine.core.arrays import Booleans, Floats
from ....engine.core.wording import round_label
from ..colours import DIVERGING, ColourScale, diverging

_MOST_EDGES = 6
_FADED, _PALEST_CLEAR, _DARKEST = 0.1, 0.4, 0.9  # From the middle of the diverging ramp, 0, to its end, 1.


class Pattern(Enum):
    PLAIN = auto()
    HATCHED = auto()  # With no colour of its own, like the outlines.
    OUTLINE = auto()
    DASHED = auto()
    EDGE = auto()


@dataclass(frozen=True, eq=False)
class MapClass:
    """An entry of a map's key, with its cells of the page's grid, or with polygons."""

    label: str
    cells: Booleans | BaseGeometry
    pattern: Pattern = Pattern.PLAIN
    colour: str = ""

    @property
    def is_empty(self) -> bool:
        return bool(self.cells.is_empty if isinstance(self.cells, BaseGeometry) else not self.cells.any())


@dataclass(frozen=True, eq=False)
class Marks:
    """Points on a map, with an entry in its key. `shape` is a name of QGIS's, such as circle, square or triangle."""

    label: str
    xy: Floats
    colour: str = "white"
    shape: str = "circle"


def amount_classes(values: Floats, scale: ColourScale, limit: float | None = None) -> list[MapClass]:
    """Classes a map of amounts from the highest down, with a break at any `limit`. Empty classes are left out.

    Each class has the colour that the scale gives to its middle.
    """
    stops = scale.stops
    if len(stops) == 1:
        return [MapClass(round_label(stops[0]), np.isfinite(values), colour=_colour(scale.ramp, 0.5))]
    edges = sorted(set(stops[1:-1])) or [(stops[0] + stops[-1]) / 2]
    edges = edges[:: 1 + (len(edges) - 1) // _MOST_EDGES]

    def along(value: float) -> float:
        return float(np.interp(value, stops, np.linspace(0, 1, len(stops))))

    if limit is not None and (values < limit).any() and (values > limit).any():
        # A break close beside the limit would leave a class that can't be told from its neighbours.
        edges = sorted([limit, *(edge for edge in edges if abs(along(edge) - along(limit)) > 0.5 / (len(edges) + 1))])
    ends = np.array([0, *map(along, edges), 1])
    classes = [
        MapClass(label, cells, colour=_colour(scale.ramp, middle))
        for (label, cells), middle in zip(_between(values, edges), (ends[:-1] + ends[1:]) / 2)
    ]
    return [one for one in reversed(classes) if not one.is_empty]


def change_classes(values: Floats, signs: Floats) -> list[MapClass]:
    """Classes a map of change, from the largest rise down. Only clear change, whose sign is ±1, has strong colours.

    Red and blue print as the same grey, so a clear rise has a full outline and a clear fall a dashed one.
    """
    edges = [stop for stop in diverging(values).stops[:-1] if stop > 0]
    shades = np.linspace(_PALEST_CLEAR, _DARKEST, len(edges) + 1)
    is_clear = np.abs(signs) == 1
    arms = []
    outlines = []
    for word, noun, sign, pattern in (("Up", "rise", 1, Pattern.OUTLINE), ("Down", "fall", -1, Pattern.DASHED)):
        side = values >= 0 if sign > 0 else values < 0
        parts = _between(np.where(side & is_clear, np.abs(values), np.nan), edges)
        faded = _colour(DIVERGING, (1 + sign * _FADED) / 2)
        arm = [MapClass(f"Not clear, may be {word.lower()}", side & ~is_clear, colour=faded)]
        for (label, cells), shade in zip(parts, shades):
            colour = _colour(DIVERGING, (1 + sign * shade) / 2)
            arm.append(MapClass(f"{word} {label.lower()}".strip(), cells, colour=colour))
        arms.append(arm)
        outlines.append(MapClass(f"Clear {noun}", side & is_clear, pattern))
    return [one for one in (*reversed(arms[0]), *arms[1], *outlines) if not one.is_empty]


def _between(values: Floats, edges: Sequence[float]) -> list[tuple[str, Booleans]]:
    words = [round_label(edge) for edge in edges]
    inner = [f"{low} to {high}" for low, high in zip(words, words[1:])]
    labels = [f"Under {words[0]}", *inner, f"{words[-1]} or more"] if words else [""]
    index = np.where(np.isfinite(values), np.searchsorted(edges, values, side="right"), -1)
    return [(label, index == position) for position, label in enumerate(labels)]


def _colour(ramp: str, shade: float) -> str:
    return to_hex(colormaps[ramp](float(shade)))
