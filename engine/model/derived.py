"""Effects that are derived from other inputs: a blurred raster, a kriged helper, and a principal component."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from ..core.arrays import Floats
from ..core.blas import product
from ..core.document import Damaged, Node
from ..data.samples import Places, Samples
from ..data.surfaces import Blur, Helper
from .effects import Effect, MeanTerm
from .helpers import helper_at

_SCORES: WeakKeyDictionary[Places, dict[tuple[Components, int], Floats]] = WeakKeyDictionary()


@dataclass(frozen=True, eq=False)
class BlurredCovariate(Effect):
    blur: Blur

    kind = "blurred"

    def stored(self) -> dict[str, Any]:
        return {"blur": self.blur.name}

    @classmethod
    def from_stored(cls, node: Node, samples: Samples) -> BlurredCovariate:
        blurs = {blur.name: blur for blur in samples.blurs}
        return cls(blurs[node["blur"].one_of(blurs)])

    @property
    def name(self) -> str:
        return self.blur.name

    def values(self, places: Places, survey: int) -> Floats:
        return self.blur.surface.at(places.xy)


@dataclass(frozen=True, eq=False)
class HelperValue(Effect):
    helper: Helper

    kind = "helper"

    def stored(self) -> dict[str, Any]:
        return {"helper": self.helper.name}

    @classmethod
    def from_stored(cls, node: Node, samples: Samples) -> HelperValue:
        helpers = {helper.name: helper for helper in samples.helpers}
        return cls(helpers[node["helper"].one_of(helpers)])

    @property
    def name(self) -> str:
        return self.helper.name

    def values(self, places: Places, survey: int) -> Floats:
        return helper_at(self.helper, places)[0]


@dataclass(frozen=True, eq=False)
class Components:
    """Weighted sums of many effects. `terms` standardize them, and `weights` has a row for each and a column a sum."""

    title: str
    effects: tuple[Effect, ...]
    terms: tuple[MeanTerm, ...]
    weights: Floats

    def scores(self, places: Places, survey: int) -> Floats:
        """Evaluates all the sums at once, and remembers them, since each `Component` asks in turn."""
        known = _SCORES.setdefault(places, {})
        if (self, survey) not in known:
            columns = [term.column(self.effects, places, survey) for term in self.terms]
            known[self, survey] = product(np.column_stack(columns), self.weights)
        return known[self, survey]


@dataclass(frozen=True, eq=False)
class Component(Effect):
    """One of some `components`. A model file holds those once, and not with each."""

    components: Components
    number: int

    kind = "component"

    @classmethod
    def from_stored(cls, node: Node, samples: Samples) -> Component:
        raise Damaged(f"“{node.path}” should be no component of other components")

    @property
    def name(self) -> str:
        return f"component {self.number + 1} of {self.components.title}"

    @property
    def parts(self) -> tuple[Effect, ...]:
        return self.components.effects

    def values(self, places: Places, survey: int) -> Floats:
        return self.components.scores(places, survey)[:, self.number]
