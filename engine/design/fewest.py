"""Finds the fewest sites that bring the criterion down to a target."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ..core.errors import SoilMonitorError
from ..core.progress import Progress
from .annealing import Annealer
from .evaluation import criteria_in
from .options import MAX_SITES, SearchOptions

RESOLUTION = 0.01
"""The search ends when a count that fails is within this share, or one site, of a count that succeeds."""
_COSTLY = 500


@dataclass(frozen=True)
class Attempt:
    """The objective of an optimized design with this many sites, and of the even one that it began as."""

    sites: int
    objective: float
    even: float


def fewest_sites(
    attempt: Callable[[int, Progress], Attempt],
    annealer: Annealer,
    search: SearchOptions,
    first: int,
    progress: Progress,
) -> int:
    """Brackets the count by whole optimizations, so that asking for it directly gives the same design."""
    assert search.target is not None
    target = search.target
    floor = nugget_floor(annealer)
    candidates = annealer.candidates
    most = candidates.nearest_feasible(MAX_SITES)
    if target <= floor:
        raise _unreachable(target, floor, most, _evenly(annealer, most, search.seed, progress))
    fails = candidates.nearest_feasible(1) - 1
    succeeds = None
    count = first
    tried: list[Attempt] = []
    best_possible = None
    while True:
        tried.append(attempt(count, progress.part(1 - 0.75 ** len(tried), 1 - 0.75 ** (len(tried) + 1))))
        if tried[-1].objective <= target:
            succeeds = count
        else:
            fails = count
        if succeeds is not None and succeeds - fails <= max(1, RESOLUTION * succeeds):
            return succeeds
        if fails == most:
            raise _unreachable(target, floor, most, tried[-1].objective)
        count = _next_count(tried, target, floor, fails, succeeds, most)
        if succeeds is None and count > _COSTLY and best_possible is None:
            # Optimizing gains no more over an even coverage with many sites than with few.
            best_possible = _evenly(annealer, most, search.seed, progress)
            if target < best_possible * min(each.objective / each.even for each in tried):
                raise _unreachable(target, floor, most, best_possible)


def nugget_floor(annealer: Annealer) -> float:
    """Computes the objective from the nugget alone, which no sample away from a cell can reduce."""
    problem = annealer.candidates.problem
    if problem.options.of_area_mean or problem.options.settles:
        return 0.0
    pairs = zip(problem.members, problem.sample.locations.points)
    nuggets = (each.survey.cost(cells, np.ones(len(cells)))(each.survey.nugget(cells)) for each, cells in pairs)
    return annealer.objective(problem.shares @ [problem.measure.of(each, problem.sample.weights) for each in nuggets])


def _evenly(annealer: Annealer, count: int, seed: int, progress: Progress) -> float:
    """Computes the objective of `count` evenly spread sites."""
    candidates = annealer.candidates
    sites = candidates.locations.take(candidates.even(count, seed, progress))
    return annealer.objective(criteria_in(candidates.problem, sites, annealer.overview, progress))


def _next_count(
    tried: Sequence[Attempt], target: float, floor: float, fails: int, succeeds: int | None, most: int
) -> int:
    """Guesses the next number of sites to try, between a count that `fails` and one that `succeeds`.

    What lies above the floor falls about as a power of the number of sites. It bisects if that is slow to close in.
    """
    last = tried[-1]

    def excess(objective: float) -> float:
        return math.log(max(objective - floor, 1e-12 * objective, 1e-300))

    # Counts that are nearly equal differ by the chance of the search as much as by their sites.
    apart = [each for each in tried if abs(math.log(each.sites / last.sites)) > 0.05]
    power = -0.4
    if apart:
        slope = (excess(last.objective) - excess(apart[-1].objective)) / math.log(last.sites / apart[-1].sites)
        power = min(slope, -1e-3)
    guess = last.sites * math.exp(float(np.clip((excess(target) - excess(last.objective)) / power, -3, 1.5)))
    if succeeds is not None and len(tried) > 6:
        guess = (fails + succeeds) / 2
    margin = max(1, int(RESOLUTION * guess))
    high = most if succeeds is None else max(succeeds - margin, fails + 1)
    return min(max(math.ceil(guess), fails + margin), high)


def _unreachable(target: float, floor: float, most: int, attainable: float) -> SoilMonitorError:
    limit = "the limit" if most == MAX_SITES else "all that the constraints leave room for"
    nugget = f" The nugget alone gives {floor:.4g}, and no sampling removes it." if floor > 0 else ""
    return SoilMonitorError(
        f"A `target` of {target:g} can't be reached.{nugget} With {most:,} sites, {limit}, about "
        f"{attainable:.4g} is attainable. Give a target above that."
    )
