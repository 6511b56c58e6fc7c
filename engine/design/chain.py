"""Divides a stage of annealing into subproblems, in which moves are proposed, judged and made at one temperature.

A subproblem is some sites, a sample of cells, and the places to move to.

A small design is one subproblem. A large one is cut afresh at each stage into tiles, and a subproblem is two tiles
drawn at random, so that sites can cross from one end of the area to the other. The sites around it stay where they are.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from ..core.arrays import Floats, Integers
from ..core.progress import Progress
from .candidates import Candidates
from .earlier import nearest
from .layouts import compact_groups
from .moves import Destinations, MovingSystem
from .problem import WeightedCells

WHOLE_SITES = 250
"""The most sites that are searched as one subproblem."""
TILE_SITES = 40
_OWNERS = 3
_SURROUNDING = 10
BATCH = 64
JUMPS = 0.15
REVISITS = 0.2
"""The shares of moves that jump anywhere, and that go to an earlier site."""
STEPS = (0.04, 0.7)
"""The least and greatest spread of a shift, as shares of the distance between neighbouring sites."""


@dataclass(frozen=True, eq=False)
class Subproblem:
    """What one chain sees. `sites` are positions in the design, `movable` ones first. `places` are candidates."""

    sites: Integers
    movable: int
    cells: WeightedCells
    places: Integers


def sample_cells(
    cells: WeightedCells, importance: Floats, count: int, random: np.random.Generator
) -> tuple[Integers, Floats]:
    """Draws about `count` cells by systematic sampling in their order, and gives each one's chance of being drawn."""
    chance = np.ones(len(cells))
    if count < len(cells):
        chance = importance * (count / importance.sum())
        for _ in range(3):  # hands on the excess of cells that are certain to be drawn
            chance = np.minimum(chance, 1)
            uncertain = chance < 1
            chance[uncertain] *= (count - np.count_nonzero(~uncertain)) / max(chance[uncertain].sum(), 1e-300)
        chance = np.minimum(chance, 1)
    drawn = np.flatnonzero(np.diff(np.floor(np.cumsum(np.append(random.random(), chance)))) > 0)
    return drawn, chance[drawn]


def subproblems(
    candidates: Candidates, design: Integers, cells: WeightedCells, random: np.random.Generator
) -> Iterator[Subproblem]:
    """Yields one stage's subproblems.

    Each is made only when the one before is done with, so it sees the design as that one left it.
    """
    kept = candidates.kept
    count = len(design)
    if count <= WHOLE_SITES:
        yield Subproblem(np.roll(np.arange(count), -kept), count - kept, cells, candidates.free)
        return
    groups = compact_groups(candidates.xy[design], 2 * round(count / TILE_SITES / 2), random)
    pair = np.empty(count, dtype=int)
    for position, group in zip(random.permutation(len(groups)), groups):
        pair[group] = position // 2
    tree = cKDTree(candidates.xy[design])
    of_cells = pair[nearest(tree, cells.locations.xy, _OWNERS)]
    of_places = pair[tree.query(candidates.xy[kept:])[1]]
    for number in range(len(groups) // 2):
        movable = kept + np.flatnonzero(pair[kept:] == number)
        own = cells.take((of_cells == number).any(axis=1))
        places = kept + np.flatnonzero(of_places == number)
        if len(movable) and len(own) and len(places):
            around = np.setdiff1d(nearest(cKDTree(candidates.xy[design]), own.locations.xy, _SURROUNDING), movable)
            yield Subproblem(np.concatenate([movable, around]), len(movable), own, places)


class Chain:
    """Changes `design` in place. A move is a shift, a jump to anywhere in the subproblem, or a revisit near either.

    Each member has one of `systems`, the `weights` of its cells, and one of `references` that divides its energy.
    """

    def __init__(
        self,
        candidates: Candidates,
        design: Integers,
        subproblem: Subproblem,
        revisits: Integers,
        systems: Sequence[MovingSystem],
        weights: Sequence[Floats],
        references: Floats,
        done: float,
        random: np.random.Generator,
    ) -> None:
        self._candidates = candidates
        self._design = design
        self._subproblem = subproblem
        self._revisits = revisits
        self._systems = systems
        self._references = references
        self._done = done
        self._random = random
        self._measure = candidates.problem.measure
        xy = candidates.xy
        self._weights = weights
        self._tree = candidates.tree if len(subproblem.places) == candidates.tree.n else cKDTree(xy[subproblem.places])
        self._revisit_tree = cKDTree(xy[revisits])
        self._energy = float(self._energies([system.variances for system in systems]))

    def run(self, moves: int, relative_temperature: float, progress: Progress) -> None:
        """Proposes about so many moves, and makes those that the temperature allows.

        A batch is screened against the design as it stood, and each move that passes is judged again in turn.
        """
        temperature = None
        spacing = self._spacing()
        for made in range(0, moves, BATCH):
            progress.update(made / moves)
            slots, places = self._proposals(spacing)
            if not len(slots):
                continue
            points = self._candidates.locations.take(places).points
            destinations = [system.destinations(each) for system, each in zip(self._systems, points)]
            effects = [system.effect(each, slice(None), slots) for system, each in zip(self._systems, destinations)]
            rises = self._energies([effect.variances for effect in effects]) - self._energy
            if temperature is None:
                temperature = relative_temperature * float(np.median(np.abs(rises)))
            allowed = temperature * self._random.exponential(size=len(slots))
            for destination in np.flatnonzero(rises < allowed).tolist():
                slot = slots[destination : destination + 1]
                self._try(destinations, destination, slot, places[destination], allowed[destination])

    def _try(
        self, destinations: Sequence[Destinations], destination: int, slot: Integers, place: int, allowed: float
    ) -> None:
        """Judges one move against the design as it now stands, and makes it if the energy rises by under `allowed`."""
        site = self._subproblem.sites[slot[0]]
        if not self._has_room(site, place):
            return
        effects = [
            system.effect(each, slice(destination, destination + 1), slot)
            for system, each in zip(self._systems, destinations)
        ]
        energy = float(self._energies([effect.variances for effect in effects])[0])
        if energy - self._energy < allowed:
            for system, each, effect in zip(self._systems, destinations, effects):
                system.move(each, destination, slot[0], effect)
            self._design[site] = place
            self._energy = energy

    def _has_room(self, site: int, place: int) -> bool:
        """Tells whether the site can move to the place, which must be vacant and keep the least spacing."""
        spacing = self._candidates.min_spacing
        xy = self._candidates.xy
        if not spacing:
            return place not in self._design
        distance = np.hypot(*(xy[self._design] - xy[place]).T)
        distance[site] = np.inf
        return bool(distance.min() >= spacing and place != self._design[site])

    def _energies(self, variances: Sequence[Floats]) -> Floats:
        """Sums the members' energies, each divided by its reference."""
        costs = (system.cost(each) for system, each in zip(self._systems, variances))
        members = zip(costs, self._weights, self._references)
        return np.asarray(sum(self._measure.energy(each, own, self._done) / scale for each, own, scale in members))

    def _spacing(self) -> Floats:
        """Measures from each movable site to its third neighbour, but no farther than half across the subproblem."""
        xy = self._candidates.xy[self._design[self._subproblem.sites]]
        across = np.ptp(self._subproblem.cells.locations.xy, axis=0).max()
        return np.minimum(cKDTree(xy).query(xy[: self._subproblem.movable], k=[4])[0][:, 0], across / 2)

    def _proposals(self, spacing: Floats) -> tuple[Integers, Integers]:
        """Draws a batch of moves: each site's slot among the subproblem's sites, and a vacant place for it."""
        random = self._random
        subproblem = self._subproblem
        xy = self._candidates.xy
        slots = random.permutation(max(subproblem.movable, BATCH))[:BATCH] % subproblem.movable
        current = self._design[subproblem.sites[slots]]
        step = spacing[slots] * STEPS[0] * (STEPS[1] / STEPS[0]) ** random.random(BATCH)
        aims = xy[current] + step[:, None] * random.standard_normal((BATCH, 2))
        jumps = random.random(BATCH) < JUMPS
        landings = random.integers(len(subproblem.cells), size=np.count_nonzero(jumps))
        aims[jumps] = subproblem.cells.locations.xy[landings]
        places = _nearest_other(self._tree, subproblem.places, aims, current)
        if len(self._revisits):
            back = random.random(BATCH) < REVISITS
            places[back] = _nearest_other(self._revisit_tree, self._revisits, aims[back], current[back])
        vacant = (places[:, None] != self._design[subproblem.sites]).all(axis=1)
        return slots[vacant], places[vacant]


def _nearest_other(tree: cKDTree, places: Integers, aims: Floats, current: Integers) -> Integers:
    """Finds the place nearest to each aim, other than the site's `current` one."""
    found = places[nearest(tree, aims, 2)]
    return np.where(found[:, 0] == current, found[:, -1], found[:, 0])
