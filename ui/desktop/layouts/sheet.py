"""Says how any page is to be drawn: on which paper, in which units, and with what behind and over its maps."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from ....engine.core.arrays import Floats


@dataclass(frozen=True, eq=False)
class Overlay:
    """A vector layer of the user's, in the page's CRS. Polygons come as their outlines among the `lines`."""

    name: str
    lines: Sequence[Floats]
    points: Floats
    colour: str = ""


@dataclass(frozen=True, eq=False)
class Sheet:
    """`paper` is a position in `PAPERS`. `beneath` holds layers such as an aerial photograph, from the top down."""

    paper: int = 0
    in_feet: bool = False
    overlays: Sequence[Overlay] = ()
    beneath: Sequence[Any] = ()
