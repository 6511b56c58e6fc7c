"""What can explain the mean: each effect is one column of the design matrix."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Union

import numpy as np

from ..core.arrays import Array, Booleans, Floats
from ..core.document import Node
from ..core.kinds import Kind
from ..data.samples import Places, Samples, in_survey

ClassCode = Union[float, str]


@dataclass(frozen=True, eq=False)
class Effect(Kind, ABC):
    """One column of the design matrix, in its own units."""

    @classmethod
    @abstractmethod
    def from_stored(cls, node: Node, samples: Samples) -> Effect: ...

    @property
    @abstractmethod
    def name(self) -> str: ...

    @property
    def parts(self) -> tuple[Effect, ...]:
        """Lists the effects that it is made of."""
        return (self,)

    @abstractmethod
    def values(self, places: Places, survey: int) -> Floats:
        """Evaluates the effect at places, in one survey."""


@dataclass(frozen=True, eq=False)
class Covariate(Effect):
    covariate: str

    kind = "covariate"

    def stored(self) -> dict[str, Any]:
        return {"covariate": self.covariate}

    @classmethod
    def from_stored(cls, node: Node, samples: Samples) -> Covariate:
        return cls(node["covariate"].one_of(samples.places.covariates))

    @property
    def name(self) -> str:
        return self.covariate

    def values(self, places: Places, survey: int) -> Floats:
        return in_survey(places.covariates, self.covariate, survey)


@dataclass(frozen=True, eq=False)
class ClassIndicator(Effect):
    covariate: str
    level: ClassCode

    kind = "class"

    def stored(self) -> dict[str, Any]:
        return {"covariate": self.covariate, "level": self.level}

    @classmethod
    def from_stored(cls, node: Node, samples: Samples) -> ClassIndicator:
        return cls(node["covariate"].one_of(samples.places.classes), stored_class(node["level"]))

    @property
    def name(self) -> str:
        return f"{self.covariate} = {self.level if isinstance(self.level, str) else format(self.level, '.10g')}"

    def values(self, places: Places, survey: int) -> Floats:
        return is_level(in_survey(places.classes, self.covariate, survey), self.level).astype(float)


def stored_class(node: Node) -> ClassCode:
    return node.text() if isinstance(node.value, str) else node.number()


def is_level(values: Array, level: ClassCode) -> Booleans:
    """Marks the values that are of a class, which may be text at the samples and a number in a raster."""
    if (values.dtype.kind == "U") == isinstance(level, str):
        return values == level
    if not isinstance(level, str):
        return values == format(level, ".10g")
    try:
        return values == float(level)
    except ValueError:
        return np.zeros(len(values), dtype=bool)


@dataclass(frozen=True, eq=False)
class Monomial(Effect):
    """A term of the trend, in coordinates measured from `origin`."""

    origin: tuple[float, float]
    powers: tuple[int, int]

    kind = "trend"

    def stored(self) -> dict[str, Any]:
        return {"origin": self.origin, "powers": self.powers}

    @classmethod
    def from_stored(cls, node: Node, samples: Samples) -> Monomial:
        x, y = node["origin"].each(Node.number, 2)
        along_x, along_y = node["powers"].each(lambda power: power.whole(below=3), 2)
        return cls((x, y), (along_x, along_y))

    @property
    def name(self) -> str:
        return "trend " + "".join(("", axis, f"{axis}²")[power] for axis, power in zip("xy", self.powers))

    def values(self, places: Places, survey: int) -> Floats:
        x, y = (places.xy - self.origin).T
        return x ** self.powers[0] * y ** self.powers[1]


@dataclass(frozen=True, eq=False)
class MeanTerm:
    """An effect in one survey. The design matrix holds (values − centre)/spread, which keeps it well conditioned.

    The values are first held between `low` and `high`.
    """

    effect: int
    centre: float
    spread: float
    low: float = -np.inf
    high: float = np.inf

    def standardized(self, values: Floats) -> Floats:
        return (np.clip(values, self.low, self.high) - self.centre) / self.spread

    def column(self, effects: Sequence[Effect], places: Places, survey: int) -> Floats:
        return self.standardized(effects[self.effect].values(places, survey))
