"""Updates a design's kriging system as its sites move: a move is a rank-two update, never a new kriging.

The sites have the covariance K and the mean's terms X, and Λ is what observations outside them tell of the mean.
Let A = [[K, X], [X', −Λ]] be the system of the sites, and c a cell's right-hand side. A new site with right-hand side
k has weights a = A⁻¹k, kriging variance v and residual covariance r with the cell. Site i then has the weight
λ = (A⁻¹c)_i − a_i r/v and the precision d = (A⁻¹)_ii + a_i²/v, so replacing it changes the cell's variance by
λ²/d − r²/v. Adding before dropping keeps the system regular when i is the only site in its class.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from ..core.arrays import Floats, Integers
from ..core.blas import product
from .earlier import ConditionalCovariance, ConditionedPoints
from .nextsurvey import ModelPoints

# Updates of an explicit inverse need more of a margin from singularity than the final computation does.
_JITTER = 1e-7
# Single precision halves the cost of a move. It serves unless some site is all but predictable from the others.
_SINGLE_ABOVE = 1e-3


class Targets(Protocol):
    """What the sites are to predict, once some earlier observations are known."""

    @property
    def variance(self) -> Floats: ...

    @property
    def terms(self) -> Floats: ...

    def covariance(self, sites: ConditionedPoints) -> Floats:
        """Computes the covariances with the sites, shaped (sites, targets)."""


@dataclass(frozen=True, eq=False)
class _Cells:
    """A map's cells as `Targets`."""

    conditional: ConditionalCovariance
    cells: ConditionedPoints

    @property
    def variance(self) -> Floats:
        return self.cells.variance

    @property
    def terms(self) -> Floats:
        return self.cells.points.terms

    def covariance(self, sites: ConditionedPoints) -> Floats:
        return self.conditional.between(sites, self.cells, nugget=False)

    def in_single(self) -> _Cells:
        return replace(self, cells=self.cells.in_single())


@dataclass(frozen=True, eq=False)
class Destinations:
    """A batch of places that sites might move to.

    `right_sides` holds each one's k, and follows the design as moves are made. `own` is its variance with the error,
    `with_cells` its covariance with each cell, and `mutual` that with the other places.
    """

    places: ConditionedPoints
    right_sides: Floats
    own: Floats
    with_cells: Floats
    mutual: Floats


@dataclass(frozen=True, eq=False)
class MoveEffects:
    """What each of some moves would do.

    `variances` are the cells' after it. The new site has the kriging `weights` a and the kriging variance `spread`, v.
    The site that it replaces has the `precision` d.
    """

    variances: Floats
    weights: Floats
    spread: Floats
    precision: Floats


class MovingSystem:
    """The kriging system of sites that move. `variances` are the cells', for the sites as they now stand.

    `cost` turns variances into what the criterion is a measure of.
    """

    def __init__(
        self,
        conditional: ConditionalCovariance,
        sites: ModelPoints,
        cells: ModelPoints | Targets,
        basis: Floats,
        outside: Floats,
    ) -> None:
        """Inverts the system. `basis` takes the mean's terms to well-conditioned ones, and `outside` is Λ for those."""
        self._conditional = conditional
        self._basis = basis
        self._sites = conditional.sites(sites)
        self._cells = _Cells(conditional, conditional.cells(cells)) if isinstance(cells, ModelPoints) else cells
        is_map = isinstance(cells, ModelPoints)
        self.cost = conditional.survey.cost(cells, self._cells.variance) if is_map else np.asarray  # type: ignore[arg-type]
        terms = sites.terms @ basis
        covariance = conditional.between(self._sites, self._sites, nugget=True) + np.diag(self._noise(sites))
        vague = _JITTER / np.diag(covariance).max() * np.eye(basis.shape[1])
        inverse = np.linalg.inv(np.block([[covariance, terms], [terms.T, -outside - vague]]))
        self._inverse = (inverse + inverse.T) / 2
        self._cross = np.vstack([self._cells.covariance(self._sites), (self._cells.terms @ basis).T])
        self.variances = self._cells.variance - np.einsum("ij,ij->j", self._cross, product(self._inverse, self._cross))
        prior = conditional.survey.variance(sites)
        is_regular = (np.diag(inverse)[: len(sites)] * prior).max() < 1 / _SINGLE_ABOVE
        if isinstance(self._cells, _Cells) and is_regular and 1e-15 < prior.min() <= prior.max() < 1e15:
            self._cells, self._cross = self._cells.in_single(), self._cross.astype(np.float32)

    def weights(self) -> tuple[ConditionedPoints, Floats]:
        """Returns the sites as they now stand, and a row of kriging weights for each."""
        return self._sites, product(self._inverse, self._cross)[: len(self._sites.points)]

    def destinations(self, points: ModelPoints) -> Destinations:
        """Computes the covariances of many places at once, so that this costly part runs as matrix products."""
        conditional = self._conditional
        places = conditional.sites(points)
        return Destinations(
            places,
            np.hstack([conditional.between(places, self._sites, nugget=True), points.terms @ self._basis]),
            places.variance + self._noise(points),
            self._cells.covariance(places),
            conditional.between(places, places, nugget=True),
        )

    def effect(self, destinations: Destinations, which: slice, slots: Integers) -> MoveEffects:
        """Computes what moving the site in each of `slots` to its destination would do, each move on its own."""
        right_sides = destinations.right_sides[which]
        count = len(slots)
        weights = product(right_sides, self._inverse) if count > 1 else right_sides @ self._inverse
        spread = destinations.own[which] - np.einsum("ij,ij->i", weights, right_sides)
        spread = np.maximum(spread, 0.1 * _JITTER * destinations.own[which])
        share = weights[np.arange(count), slots]
        precision = self._inverse[slots, slots] + share**2 / spread
        precision = np.maximum(precision, 1e-3 * _JITTER / destinations.own[which])
        # Both rows are scaled before the product with the cells, which saves passes over the long arrays.
        kind = self._cross.dtype
        root = 1 / np.sqrt(spread)
        rows = np.vstack([weights * root[:, None], self._inverse[slots] / np.sqrt(precision)[:, None]])
        products = product(rows.astype(kind), self._cross)
        gain = products[:count]
        loss = products[count:]
        gain -= destinations.with_cells[which] * root.astype(kind)[:, None]
        loss += gain * (share * root / np.sqrt(precision)).astype(kind)[:, None]
        np.square(products, out=products)  # Both are views of it: `gain` is now r²/v, and `loss` λ²/d.
        loss -= gain
        return MoveEffects(loss + self.variances, weights, spread, precision)

    def move(self, destinations: Destinations, destination: int, slot: int, effect: MoveEffects) -> None:
        """Makes one move, whose `effect` was just computed alone. A⁻¹ gains the new site and loses the old one."""
        added = effect.weights[0].copy()
        spread = effect.spread[0]
        dropped = self._inverse[slot] + added * (added[slot] / spread)
        dropped[slot] = -added[slot] / spread
        added[slot] = -1
        self._inverse[slot], self._inverse[:, slot] = 0, 0
        vectors = np.array([added, dropped])
        self._inverse += (vectors.T / (spread, -effect.precision[0])) @ vectors
        self._cross[slot] = destinations.with_cells[destination]
        self.variances = effect.variances[0]
        self._sites.points.table[slot] = destinations.places.points.table[destination]
        self._sites.loadings[slot] = destinations.places.loadings[destination]
        destinations.right_sides[:, slot] = destinations.mutual[destination]

    def _noise(self, points: ModelPoints) -> Floats:
        """Returns the error variance at each point, with a jitter that keeps the system regular."""
        survey = self._conditional.survey
        return survey.error + _JITTER * survey.variance(points)
