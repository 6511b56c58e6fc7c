"""All that the answer is made from, and the words for its quantities."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from shapely.geometry.base import BaseGeometry

from ....engine.core.arrays import Booleans
from ....engine.core.wording import confidence_level, number, round_label
from ....engine.model.model import Model
from ....engine.prediction.answer.history import History
from ....engine.prediction.answer.suspects import WithoutSuspects
from ....engine.prediction.estimate import Estimate
from ....engine.prediction.maps import Maps
from ....engine.prediction.pair import Pair
from ....engine.prediction.zones.table import ZoneMeans
from ....engine.space.area import Outline
from ..names.areas import METRIC, AreaUnits
from ..names.estimates import change_unit
from ..names.values import shortened
from .audited import Audited


@dataclass(frozen=True, eq=False)
class Zones:
    """Holds the polygons to draw and compare."""

    names: Sequence[str]
    shapes: Sequence[BaseGeometry]
    means: ZoneMeans


@dataclass(frozen=True, eq=False)
class Scope:
    """The ground that the answer is for.

    Attributes:
        origin: Where the outline of the whole area came from.
        left_out: The cells of the maps that a survey left out, or None where the answer is for the whole area.
        apart: The earlier survey, if it has no ground in common with the later. The answer then has no change.
    """

    origin: Outline = Outline.GIVEN
    left_out: Booleans | None = None
    apart: int | None = None


@dataclass(frozen=True, eq=False)
class Answer:
    """`maps` holds `answer_maps` of the history's pair, which runs forwards in time and is in the data's units.

    `centred` says that the area's mean change was taken off the maps and the zones. The user's own texts come on one
    line, and short enough for a page.
    """

    model: Model
    history: History
    maps: Maps
    centred: bool = False
    zones: Zones | None = None
    scope: Scope = Scope()
    risen: Estimate | None = None
    """The share of the ground whose local mean rose."""
    without_suspects: WithoutSuspects | None = None
    area_units: AreaUnits = METRIC
    audited: Audited | None = None
    """The answer of a probability sample, which the page then gives in place of the history's."""

    @property
    def pair(self) -> Pair:
        return self.history.pair

    @property
    def ground(self) -> str:
        """Names the ground that the figures are for."""
        return ground_name(self.scope.origin, self.scope.left_out is not None, len(self.pair.surveys))

    @property
    def cells(self) -> Booleans:
        """Marks that ground on the maps."""
        return np.isfinite(self.maps.values["supported"])

    @property
    def name(self) -> str:
        return shortened(self.model.provenance.value_name, 80)

    @property
    def unit(self) -> str:
        return shortened(self.model.provenance.value_unit, 30)

    @property
    def change_unit(self) -> str:
        return change_unit(self.unit)

    def label(self, survey: int) -> str:
        return shortened(self.model.labels[survey], 30)

    def during(self, survey: int) -> str:
        """Writes “ in 2003”, or nothing for samples that were given no survey."""
        return "" if self.model.labels == ("1",) else f" in {self.label(survey)}"

    @property
    def period(self) -> str:
        return " to ".join(map(self.label, self.pair.surveys))

    @property
    def beyond(self) -> str:
        """Such as “above 500 mg/kg”."""
        assert self.pair.limit is not None
        return joined(f"{'below' if self.pair.below else 'above'} {round_label(self.pair.limit)}", self.unit)

    @property
    def level(self) -> str:
        return confidence_level(self.pair.confidence)

    def amount(self, value: float) -> str:
        return joined(number(value), self.unit)

    def area(self, hectares: float) -> str:
        """Writes an area in the reader's units, without their symbol."""
        return self.area_units.number(hectares, self.history.hectares or 1)

    def area_with_interval(self, hectares: Estimate, in_a_sentence: bool = False) -> str:
        """Writes “12 (8 to 15)” for a table, or “12 ha (95 % interval 8 to 15)”."""
        words = (self.area_units.symbol, f"{self.level} interval ") if in_a_sentence else ()
        return self.area_units.with_interval(hectares, self.history.hectares or 1, *words)


def ground_name(origin: Outline, is_part: bool = False, surveys: int = 1) -> str:
    """Names a whole area, or the part of it that one or two surveys cover."""
    if is_part:
        return "the part that both surveys cover" if surveys > 1 else "the sampled part"
    names = {Outline.NEAR_SAMPLES: "the ground near the samples", Outline.EXTENT: "the map's extent"}
    return names.get(origin, "the area")


def answer_maps(pair: Pair) -> list[str]:
    if pair.earlier is not None:
        return ["status", "change", "change_significant", "supported"]
    return ["status", "status_error" if pair.limit is None else "exceedance", "supported"]


def joined(value: str, unit: str) -> str:
    return f"{value} {unit}".rstrip()
