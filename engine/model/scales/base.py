"""What every variance model has in common, and the one that is the same everywhere."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from ...core.arrays import Booleans, Floats, Integers
from ...core.document import Node
from ...core.errors import SoilMonitorError
from ...core.kinds import Kind
from ...data.columns import independent_columns
from ...data.samples import Places, Samples, Survey


@dataclass(frozen=True, eq=False)
class Regions:
    """A division of places into parts of like variability: `index` points into `names`."""

    index: Integers
    names: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class VarianceScale(Kind, ABC):
    """g_t(s) = link(Σ_j v[t, j] · f_j(s)), for features f and the vector v that a fit varies."""

    title: ClassVar[str]
    needs_covariates: ClassVar[bool] = True
    """If so, samples without variance covariates get a stationary variance."""
    integrated: ClassVar[bool] = False
    """Whether it has too many parameters to take any as known. It is then never maximized, and always has members."""
    categorical: ClassVar[bool] = False
    """Whether its covariates are class codes, which must never be interpolated."""
    bound: ClassVar[float] = float(np.log(100))
    """How far a fit may take an element of v from zero."""
    floor: ClassVar[float] = 0.0
    """A fit keeps g at the samples from falling much below this."""

    @classmethod
    @abstractmethod
    def flat(cls, samples: Samples) -> VarianceScale:
        """Makes the scale with g = 1 everywhere, which is where a fit starts."""

    @classmethod
    @abstractmethod
    def from_stored(cls, node: Node, samples: Samples) -> VarianceScale:
        """Reads back what `stored` wrote to a model file."""

    @property
    @abstractmethod
    def vector(self) -> Floats:
        """Gives v, with a row for each survey, on a scale where 1 is a large step."""

    @abstractmethod
    def with_vector(self, vector: Floats, samples: Samples) -> VarianceScale:
        """Returns the scale with another v."""

    @abstractmethod
    def features(self, places: Places, survey: Survey) -> Floats:
        """Evaluates f, with a row for each place and a column for each feature. NaN is unknown."""

    @abstractmethod
    def named(self) -> dict[str, Floats]:
        """Gives the parameters as a report shows them, each with a value for every survey."""

    @abstractmethod
    def regions(self, places: Places, survey: Survey) -> Regions:
        """Divides places into the parts that validation judges apart."""

    @property
    def threshold(self) -> float | None:
        return None

    @property
    def of_tails(self) -> VarianceScale:
        """Gives the g of the wide part of a nugget that has this g."""
        return self

    def with_threshold(self, threshold: float) -> VarianceScale:
        raise SoilMonitorError("A threshold applies only to a model with two regions. Leave it empty.")

    def _link(self, predictor: Floats) -> Floats:
        return np.exp(predictor)

    def _link_slope(self, predictor: Floats) -> Floats:
        return np.exp(predictor)

    def _predictor(self, places: Places, survey: Survey) -> Floats:
        rows = self.vector[np.minimum(survey, len(self.vector) - 1)]
        return (self.features(places, survey) * rows).sum(axis=1)

    def at(self, places: Places, survey: Survey) -> Floats:
        """Evaluates g, or NaN where it is unknown. A survey after the last is like the last."""
        return self._link(self._predictor(places, survey))

    def held(self, places: Places, survey: Survey) -> Booleans:
        """Marks where g would leave the range that it has at the samples, and is held at its end."""
        return np.zeros(len(places), dtype=bool)

    def slopes(self, samples: Samples) -> Floats:
        """Returns dg/dv at the samples: a row for each element of v."""
        places = samples.places
        survey = samples.survey
        slopes = self.features(places, survey).T * self._link_slope(self._predictor(places, survey))
        own = survey == np.arange(len(self.vector))[:, None]
        return (own[:, None, :] * slopes).reshape(self.vector.size, len(samples))

    def prior_root(self, samples: Samples) -> Floats:
        """Returns R, where v = Rw and the members' prior takes the elements of w as independent and normal."""
        return np.eye(self.vector.size)[:, self.estimable(samples).ravel()]

    def estimable(self, samples: Samples) -> Booleans:
        """Marks which elements of v the samples can tell apart from the others and from each survey's variance."""
        features = self.features(samples.places, samples.survey)
        rows = [independent_columns(features[block]) for block in samples.survey_rows]
        return np.array(rows, dtype=bool).reshape(len(rows), features.shape[1])


@dataclass(frozen=True, eq=False)
class Stationary(VarianceScale):
    """g = 1."""

    kind = "stationary"
    title = "stationary"

    @classmethod
    def flat(cls, samples: Samples) -> Stationary:
        return cls()

    @classmethod
    def from_stored(cls, node: Node, samples: Samples) -> Stationary:
        return cls()

    @property
    def vector(self) -> Floats:
        return np.zeros((1, 0))

    def with_vector(self, vector: Floats, samples: Samples) -> Stationary:
        return self

    def features(self, places: Places, survey: Survey) -> Floats:
        return np.zeros((len(places), 0))

    def at(self, places: Places, survey: Survey) -> Floats:
        return np.ones(len(places))

    def named(self) -> dict[str, Floats]:
        return {}

    def regions(self, places: Places, survey: Survey) -> Regions:
        return Regions(np.zeros(len(places), dtype=int), ("everywhere",))


def stored_covariates(node: Node, samples: Samples) -> tuple[str, ...]:
    names = node["covariates"].each(lambda name: name.one_of(samples.places.variance_covariates))
    node["covariates"].require(names, "a list of covariates")
    return names
