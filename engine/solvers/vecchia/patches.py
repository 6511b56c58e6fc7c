"""Divides the plane into overlapping squares, each of which is predicted from one set of neighbours.

Sharing a set among many places makes a large one affordable, which a sizeable nugget needs. Across an overlap the
predictions fade into each other, so a map has no steps. The squares depend only on the samples, so a place gets the
same prediction whatever tile it is asked for in.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import chain

import numpy as np
from scipy.spatial import cKDTree

from ...core.arrays import Booleans, Floats, Integers
from ...core.progress import Progress
from ...parallel import local
from .ordering import max_min

OVERLAP = 0.2
"""How far a patch's share reaches beyond its square, in half-sides."""
REACH = 2.4
"""A square is quartered until every survey's neighbours reach this many half-sides from its centre."""
REACH_IN_A_WINDOW = 1.5
"""In a long record each survey has other sites, so together they reach further than the densest alone."""
SURROUNDINGS = 4
"""The half-side of all squares together, in extents of the samples. Places beyond belong to the outermost."""
LOPSIDED = 0.5
"""A centre is in a gap when its neighbours' centroid is farther off than this share of their reach."""
THINNING, LEVELS = 5, 3
DEEPEST = 40
QUERY_CENTRES = 500
_MOST_REMEMBERED = 200
QUARTERS = np.array([(-1, -1), (1, -1), (-1, 1), (1, 1)])


@dataclass(frozen=True, eq=False)
class Share:
    """The places that a patch predicts, and its weight at each. A place's weights sum to 1."""

    patch: int
    rows: Integers
    weights: Floats


@dataclass(frozen=True, eq=False)
class _Sites:
    """One survey's sites in max-min order, with a search tree over all, and over ever fewer that are evenly spread."""

    rows: Integers
    trees: list[cKDTree]
    quota: int

    @classmethod
    def of(cls, xy: Floats, rows: Integers, quota: int, progress: Progress) -> _Sites:
        rows = rows[max_min(xy[rows], progress)[0]]
        counts = [len(rows) // THINNING**level for level in range(LEVELS + 1)]
        return cls(rows, local.each(cKDTree, [xy[rows[:count]] for count in counts if count], progress), quota)

    def radii(self, centres: Floats) -> Floats:
        """Finds the distance from each centre within which every site is a neighbour."""
        return self.trees[0].query(centres, [self.quota + 1])[0][:, 0]

    def are_few(self, centres: Floats, radius: float) -> Booleans:
        """Tells for each centre whether every site within the radius is a neighbour."""
        return self.trees[0].query_ball_point(centres, np.nextafter(radius, 0), return_length=True) <= self.quota

    def around(self, centres: Floats) -> list[Integers]:
        """Finds each centre's nearest sites.

        In a gap between clusters they may all lie on one side. Then the nearest of each thinned set join them.
        """
        whole = self.trees[0]
        distances, nearest = whole.query(centres, np.arange(min(self.quota, whole.n)) + 1)
        middles = np.einsum("pnc->pc", whole.data.take(nearest, axis=0)) / nearest.shape[1]
        in_gap = np.flatnonzero(np.hypot(*(middles - centres).T) > LOPSIDED * distances[:, -1])
        counts = [min(self.quota // 2, tree.n) for tree in self.trees[1:]]
        beyond = (tree.query(centres[in_gap], np.arange(count) + 1)[1] for tree, count in zip(self.trees[1:], counts))
        found = list(np.sort(self.rows.take(nearest), axis=1))
        for patch, more in zip(in_gap, np.hstack([nearest[in_gap], *beyond])):
            found[patch] = np.unique(self.rows[more])
        return found


class Patches:
    """The squares that cover the plane.

    `xy` are the observations in order of survey, and `quota` the neighbours that a patch takes from each survey.
    """

    def __init__(self, xy: Floats, survey: Integers, quota: int, progress: Progress, used: Sequence[int] = ()) -> None:
        """Indexes the sites of the surveys that are `used` as neighbours, which by default are all."""
        self._reach = REACH_IN_A_WINDOW if used else REACH
        used = used or np.unique(survey).tolist()
        self._surveys = [_Sites.of(xy, np.flatnonzero(survey == own), quota, progress) for own in used]
        self._centre = (xy.min(axis=0) + xy.max(axis=0)) / 2
        self._half = self._root_half(xy)
        self._centres, self._halves = self._squares(progress)
        self._remembered: dict[int, Integers] = {}

    def __len__(self) -> int:
        return len(self._halves)

    def _radii(self, centres: Floats) -> Floats:
        return np.array([sites.radii(centres) for sites in self._surveys]).min(axis=0)

    def _are_small(self, centres: Floats, half: float) -> Booleans:
        return np.all([sites.are_few(centres, self._reach * half) for sites in self._surveys], axis=0)

    def _root_half(self, xy: Floats) -> float:
        """Chooses the first square's half-side, whose halvings include the largest that the typical density allows."""
        least = SURROUNDINGS * (np.ptp(xy, axis=0).max() or 1.0)
        typical = 0.85 * np.median(self._radii(xy[:: 1 + len(xy) // 500])) / self._reach
        return float(typical * 2 ** np.ceil(np.log2(least / typical)) if 0 < typical < np.inf else least)

    def _squares(self, progress: Progress) -> tuple[Floats, Floats]:
        """Quarters the squares until each is small enough, and returns their centres and half-sides."""
        centres = self._centre[None]
        half = self._half
        found: list[Floats] = []
        while len(centres):
            parts = [centres[run] for run in local.runs(len(centres), QUERY_CENTRES)]
            small = np.concatenate(local.each(partial(self._are_small, half=half), parts, progress))
            small |= len(found) == DEEPEST
            found.append(np.column_stack([centres[small], np.full(small.sum(), half)]))
            half /= 2
            centres = (centres[~small, None] + half * QUARTERS).reshape(-1, 2)
        squares = np.concatenate(found)
        squares = squares[cKDTree(squares[:, :2], leafsize=1).indices]  # neighbours in space follow each other
        return squares[:, :2], squares[:, 2]

    def neighbours(self, patches: Sequence[int]) -> list[Integers]:
        """Finds each patch's observations, in rising order."""
        centres = self._centres[list(patches)]
        return [np.concatenate(own) for own in zip(*(sites.around(centres) for sites in self._surveys))]

    def remember(self, patches: Sequence[int]) -> None:
        """Finds these patches' observations for `neighbours_of`, which is much quicker for many at once."""
        known = self._remembered
        if new := [patch for patch in patches if patch not in known]:
            kept = known if len(known) < _MOST_REMEMBERED else {}
            self._remembered = {**kept, **dict(zip(new, self.neighbours(new)))}

    def neighbours_of(self, patch: int) -> Integers:
        known = self._remembered
        return known[patch] if patch in known else self.neighbours([patch])[0]

    def shares(self, xy: Floats) -> Iterator[Share]:
        """Shares the places among the patches that cover them, with weights that fade across an overlap."""
        if not len(xy):
            return
        xy = np.clip(xy, self._centre - self._half, self._centre + self._half)
        reach = (1 + OVERLAP) * self._halves
        low = self._centres - reach[:, None]
        high = self._centres + reach[:, None]
        near = np.flatnonzero(((low <= xy.max(axis=0)) & (high >= xy.min(axis=0))).all(axis=1))
        tree = cKDTree(xy, balanced_tree=False, compact_nodes=False)
        within = tree.query_ball_point(self._centres[near], reach[near], p=np.inf, return_sorted=False)
        counts = [len(rows) for rows in within]
        patch = np.repeat(near, counts)
        rows = np.fromiter(chain.from_iterable(within), int, sum(counts))
        offsets = np.abs(xy[rows] - self._centres[patch]) / self._halves[patch, None]
        depth = np.clip((1 + OVERLAP - offsets) / (2 * OVERLAP), 0, 1)
        fade = depth**2 * (3 - 2 * depth)
        weights = fade[:, 0] * fade[:, 1]
        weights /= np.bincount(rows, weights)[rows]
        for number, count, end in zip(near.tolist(), counts, np.cumsum(counts)):
            if count:
                yield Share(number, rows[end - count : end], weights[end - count : end])
