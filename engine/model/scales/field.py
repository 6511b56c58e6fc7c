"""A variance that changes smoothly from place to place, drawn by the data themselves."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from scipy.linalg import block_diag, null_space
from scipy.spatial.distance import cdist

from ...core.arrays import Booleans, Floats
from ...core.blas import product
from ...core.document import Node
from ...data.columns import centre_and_spread
from ...data.samples import Places, Samples, Survey, in_survey
from ...space.kmeans import k_means
from .base import Regions, VarianceScale

MOST_KNOTS = 40
SITES_PER_KNOT = 6
LENGTHS_ACROSS = 7
"""The largest separation between samples, in lengths of the basis functions."""
HELD = 0.025
"""A covariate is held between this quantile and its opposite, or its few extreme values would get an extreme g."""

_AT_KNOTS: WeakKeyDictionary[Places, dict[tuple[bytes, float], Floats]] = WeakKeyDictionary()
"""A model's members share their knots, and are asked about the same places in turn."""
_LATEST: WeakKeyDictionary[Places, tuple[VarianceField, Floats]] = WeakKeyDictionary()
"""Each member asks for g several times, and the sum over its knots is the same in every survey."""


@dataclass(frozen=True, eq=False)
class VarianceField(VarianceScale):
    """log g = Σ_k c_k ρ(distance to knot k / `length`) + κ'x, in every survey. Far from the knots the sum returns to 0.

    ρ is the Matérn 3/2, and x the covariates, standardized and held within their `limits` at the samples.
    `coefficients` holds c and then κ.
    """

    knots: Floats
    length: float
    covariates: tuple[str, ...]
    centres: Floats
    spreads: Floats
    limits: Floats
    coefficients: Floats

    kind = "field"
    title = "a smooth field"
    needs_covariates = False
    integrated = True

    @classmethod
    def flat(cls, samples: Samples) -> VarianceField:
        names = tuple(samples.places.variance_covariates)
        columns = [in_survey(samples.places.variance_covariates, name, samples.survey) for name in names]
        centres, spreads = np.reshape([centre_and_spread(column) for column in columns], (-1, 2)).T
        limits = np.reshape([np.quantile(column, (HELD, 1 - HELD)) for column in columns], (-1, 2))
        knots = _knots(samples.sites, int(np.clip(len(samples.sites) // SITES_PER_KNOT, 2, MOST_KNOTS)))
        length = samples.largest_separation / LENGTHS_ACROSS
        return cls(knots, length, names, centres, spreads, limits, np.zeros(len(knots) + len(names)))

    def stored(self) -> dict[str, Any]:
        moments = {"centres": self.centres, "spreads": self.spreads, "limits": self.limits}
        basis = {"knots": self.knots, "length": self.length, "covariates": self.covariates}
        return {**basis, **moments, "coefficients": self.coefficients}

    @classmethod
    def from_stored(cls, node: Node, samples: Samples) -> VarianceField:
        knots = node["knots"].array(None, 2)
        names = node["covariates"].each(lambda name: name.one_of(samples.places.variance_covariates))
        moments = node["centres"].array(len(names)), node["spreads"].positives(len(names))
        limits = node["limits"].array(len(names), 2)
        coefficients = node["coefficients"].array(len(knots) + len(names))
        return cls(knots, node["length"].positive(), names, *moments, limits, coefficients)

    @property
    def vector(self) -> Floats:
        return self.coefficients[None]

    def with_vector(self, vector: Floats, samples: Samples) -> VarianceField:
        return replace(self, coefficients=vector[0])

    def _basis(self, xy: Floats) -> Floats:
        x = cdist(xy, self.knots) * (np.sqrt(3) / self.length)
        return (1 + x) * np.exp(-x)

    def _at_knots(self, places: Places) -> Floats:
        known = _AT_KNOTS.setdefault(places, {})
        key = self.knots.tobytes(), self.length
        if key not in known:
            known[key] = self._basis(places.xy)
        return known[key]

    def _standardized(self, places: Places, survey: Survey) -> Floats:
        columns = [in_survey(places.variance_covariates, name, survey) for name in self.covariates]
        values = np.reshape(columns, (len(columns), len(places))).T
        return (np.clip(values, *self.limits.T) - self.centres) / self.spreads

    def features(self, places: Places, survey: Survey) -> Floats:
        return np.hstack([self._at_knots(places), self._standardized(places, survey)])

    def _predictor(self, places: Places, survey: Survey) -> Floats:
        count = len(self.knots)
        latest = _LATEST.get(places)
        if latest is None or latest[0] is not self:
            latest = _LATEST[places] = self, product(self._at_knots(places), self.coefficients[:count])
        field = latest[1]
        return field + self._standardized(places, survey) @ self.coefficients[count:] if self.covariates else field

    def slopes(self, samples: Samples) -> Floats:
        return self.features(samples.places, samples.survey).T * self.at(samples.places, samples.survey)

    def estimable(self, samples: Samples) -> Booleans:
        """All of them, since the prior settles what the samples don't."""
        return np.ones(self.vector.shape, dtype=bool)

    def prior_root(self, samples: Samples) -> Floats:
        """A smooth field of unit variance that averages zero over the samples, since each survey has its own level."""
        values, vectors = np.linalg.eigh(self._basis(self.knots))
        whitening = vectors / np.sqrt(np.maximum(values, 1e-6))
        centred = whitening @ null_space(self._at_knots(samples.places).mean(axis=0, keepdims=True) @ whitening)
        count = len(self.covariates)
        return block_diag(centred, np.eye(count) / max(2, np.sqrt(count))) if count else centred

    def named(self) -> dict[str, Floats]:
        return {}

    def regions(self, places: Places, survey: Survey) -> Regions:
        return Regions((self.at(places, survey) >= 1).astype(int), ("the calmer part", "the more variable part"))


def _knots(sites: Floats, count: int) -> Floats:
    """By k-means, from the sites that lie farthest apart, so that no random number is needed."""
    sites = sites[:: 1 + len(sites) // 5000]
    knots = [sites[cdist(sites, [sites.mean(axis=0)]).argmin()]]
    while len(knots) < count:
        knots.append(sites[cdist(sites, knots).min(axis=1).argmax()])
    return k_means(sites, np.array(knots), 20)
