"""Finds where sites may go, and designs that respect the constraints without any search.

A design is an array of positions among the candidates, with the kept sites first.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial import cKDTree

from ..core.arrays import Booleans, Floats, Integers
from ..core.errors import SoilMonitorError
from ..core.findings import Finding, Level, Words, finding
from ..core.progress import Progress
from ..core.wording import counted
from ..space.polygons import points_inside
from .earlier import nearest
from .estimable import TermBasis
from .evaluation import known_sites
from .layouts import SpacedSites, coverage, curve_order
from .options import MAX_SITES, Constraints, check_site_count
from .problem import DesignProblem, Locations

FINE_POINTS = 40_000
"""Cells are divided until they give about this many candidates, so that a coarse map doesn't limit the design."""


@dataclass(frozen=True, eq=False)
class Candidates:
    """The places where a site may go.

    The first `kept` are the sites to keep. `revisits` marks the sites of earlier surveys that the criterion uses.
    """

    problem: DesignProblem
    locations: Locations
    kept: int
    revisits: Booleans
    constraints: Constraints
    findings: tuple[Finding, ...] = ()

    @classmethod
    def of(cls, problem: DesignProblem, constraints: Constraints) -> Candidates:
        """Gathers the kept sites, and the allowed places that every model can describe, each once."""
        keep, findings = _kept_sites(problem, constraints)
        given = _everywhere(problem) if constraints.candidates is None else np.reshape(constraints.candidates, (-1, 2))
        allowed = given[_allowed(problem, constraints, given)]
        locations = problem.sites(np.vstack([keep, allowed]))
        if constraints.candidates is not None and (left := len(given) + len(keep) - locations.known.sum()):
            found = candidates_left_out(int(left), len(given))
            findings.append(found if left > len(given) / 2 else found.at(Level.NOTE))
        locations = locations.take(locations.known)
        locations = locations.take(_distinct(locations.xy, len(keep), problem.properties[0].tolerance))
        if not len(locations):
            raise SoilMonitorError(
                "No place is left for a site: all lie outside the area, on excluded land, or where a covariate has no "
                "data. Check `exclude` and `candidates`, and their CRS."
            )
        revisits = np.zeros(len(locations), dtype=bool)
        for each in problem.properties:
            revisits |= each.survey.revisits_tell & (each.revisited(locations.xy) >= 0)
        return cls(problem, locations, len(keep), revisits, constraints, tuple(findings))

    @property
    def min_spacing(self) -> float:
        return self.constraints.min_spacing

    @cached_property
    def xy(self) -> Floats:
        return np.ascontiguousarray(self.locations.xy)

    @property
    def free(self) -> Integers:
        return np.arange(self.kept, len(self.locations))

    @cached_property
    def tree(self) -> cKDTree:
        """A search tree of the free candidates. Add `kept` to a position in it to get that among all."""
        return cKDTree(self.xy[self.kept :])

    @cached_property
    def packed(self) -> Integers:
        """As many sites as the constraints were found to leave room for: the best of a sweep each way."""
        if not self.min_spacing:
            return np.arange(len(self.xy))
        x, y = self.xy[self.kept :].T
        sweeps = (self.kept + np.lexsort(keys) for keys in ((x, y), (y, x), (-x, -y), (-y, -x)))
        packings = (self.spaced_sites().fill(sweep, 2 * MAX_SITES).chosen for sweep in sweeps)
        return np.array(max(packings, key=len), dtype=int)

    @cached_property
    def essential(self) -> Integers:
        """The kept sites, and the fewest others with which every property's mean can be estimated everywhere."""
        selection = self.spaced_sites()
        for points, cells in zip(self.locations.points, self.problem.sample.locations.points):
            while (basis := TermBasis.of(points.terms[selection.chosen])).novelty(cells.terms).any():
                novelty = basis.novelty(points.terms)
                count = len(selection.chosen)
                ranked = np.argsort(-novelty, kind="stable")[: np.count_nonzero(novelty)]
                if len(selection.fill(ranked, count + 1).chosen) == count:
                    raise SoilMonitorError(
                        "The places where sites are allowed can't estimate the mean everywhere: there are none, a "
                        "class has none, or a covariate doesn't vary among them. Widen `candidates`, exclude less "
                        "land, or lower `min_spacing`."
                    )
        return np.array(selection.chosen, dtype=int)

    def nearest_feasible(self, count: int) -> int:
        """Returns the number of sites nearest to `count` that estimates the mean and that there is room for."""
        return max(min(count, len(self.packed), MAX_SITES), len(self.essential))

    def even(self, count: int, seed: int, progress: Progress) -> Integers:
        """Spreads `count` sites evenly, so that they can estimate the mean. Every search starts from this."""
        if count < self.kept:
            raise SoilMonitorError(
                f"`keep` has {self.kept:,} sites, which count among the {count:,} asked for. "
                f"Raise `sites` to {self.kept:,} or more."
            )
        design = self._spread(np.arange(self.kept), count, seed, progress)
        pairs = zip(self.locations.points, self.problem.sample.locations.points)
        if not any(TermBasis.of(points.terms[design]).novelty(cells.terms).any() for points, cells in pairs):
            return design
        if count < len(self.essential):
            raise SoilMonitorError(
                f"{count:,} sites can't estimate the mean of the next survey, with all its covariates and classes. "
                f"Raise `sites` to at least {len(self.essential):,}, or use a simpler model."
            )
        return self._spread(self.essential, count, seed, progress)

    def revisiting(self, design: Integers, seed: int, progress: Progress) -> Integers:
        """Moves each site to the nearest free site of the last survey. Any left over fill the gaps."""
        first = self.problem.properties[0]
        earlier = np.flatnonzero(self.revisits)
        earlier = earlier[first.revisited(self.xy[earlier]) >= first.model.samples.survey_rows[-1].start]
        if not len(earlier):
            return design
        selection = self.spaced_sites()
        for ranked in earlier[nearest(cKDTree(self.xy[earlier]), self.xy[design[self.kept :]], 16)]:
            selection.fill(ranked, len(selection.chosen) + 1)
        revisited = np.array(selection.fill(earlier, len(design)).chosen, dtype=int)
        return self._spread(revisited, len(design), seed, progress)

    def at_random(self, count: int, random: np.random.Generator) -> Integers:
        """Takes the candidates nearest to random cells: fewer than `count` if the spacing leaves no room."""
        selection = self.spaced_sites()
        cells = self.problem.sample.locations.xy
        if len(self.free):
            selection.fill(self.kept + self.tree.query(random.permutation(cells)[: 4 * count])[1], count)
        return np.array(selection.fill(random.permutation(self.free), count).chosen, dtype=int)

    def spaced_sites(self, fixed: Integers | None = None) -> SpacedSites:
        """Starts a design from the kept sites, unless others are `fixed`."""
        return SpacedSites(self._tree_of_all, self.min_spacing, range(self.kept) if fixed is None else fixed)

    @cached_property
    def _tree_of_all(self) -> cKDTree:
        return cKDTree(self.xy) if self.kept else self.tree

    def _spread(self, fixed: Integers, count: int, seed: int, progress: Progress) -> Integers:
        """Adds sites to the `fixed` ones until there are `count`: evenly, or else from the tightest packing."""
        selection = self.spaced_sites(fixed)
        random = np.random.default_rng(seed)
        if len(fixed) < count <= len(self.xy):
            cells = self.problem.sample.locations.xy
            step = max(len(cells) // max(12 * count, 10_000), 1)
            cells = cells[curve_order(cells)[::step]]
            centres = coverage(cells, self.xy[fixed], count - len(fixed), random, progress)
            for ranked in self.kept + nearest(self.tree, centres, 32):
                selection.fill(ranked, len(selection.chosen) + 1)
            selection.fill(random.permutation(self.free), count)
        if len(selection.chosen) == count:
            return np.array(selection.chosen)
        if len(self.packed) < count:
            raise self._no_room(count)
        selection = self.spaced_sites(fixed).fill(random.permutation(self.packed), count)
        if len(selection.chosen) < count:
            raise self._no_room(count, len(selection.chosen))
        return np.array(selection.chosen)

    def _no_room(self, count: int, room: int | None = None) -> SoilMonitorError:
        spaced = f" at least {self.min_spacing:g} apart" if self.min_spacing else ""
        remedy = "lower `min_spacing`" if self.min_spacing and count <= len(self.xy) else "allow more places"
        return SoilMonitorError(
            f"There is no room for {count:,} sites{spaced}: the most found to fit is {room or len(self.packed):,}. "
            f"Ask for that many or fewer, or {remedy}. Sites must lie in the area, on `candidates` if given, and "
            "outside `exclude`."
        )


def _kept_sites(problem: DesignProblem, constraints: Constraints) -> tuple[Floats, list[Finding]]:
    """Returns the distinct sites to keep, with findings on those that coincide or break a constraint."""
    if constraints.keep is None or not len(constraints.keep):
        return np.zeros((0, 2)), []
    given = known_sites(problem, constraints.keep, "`keep`").xy
    keep = given[_distinct(given, 0, problem.properties[0].tolerance)]
    findings = []
    check_site_count(len(keep))
    if len(keep) < len(given):
        findings.append(kept_sites_coincide(len(given), len(keep)))
    if outside := np.count_nonzero(~_allowed(problem, constraints, keep)):
        findings.append(kept_sites_not_allowed(int(outside)))
    if close := np.count_nonzero(cKDTree(keep).query(keep, k=2)[0][:, 1] < constraints.min_spacing):
        findings.append(kept_sites_close(int(close)))
    return keep, findings


def _allowed(problem: DesignProblem, constraints: Constraints, xy: Floats) -> Booleans:
    """Marks the points that lie in the area and not on excluded land."""
    inside = problem.area.contains(xy)
    return inside if constraints.exclude is None else inside & ~points_inside(constraints.exclude, xy)


def _everywhere(problem: DesignProblem) -> Floats:
    """Lists the earlier sites, and a fine lattice over the cells that count.

    With weights it adds coarse cells everywhere, since a site where no cell counts may still help.
    """
    cells = problem.sample.locations.xy
    grid = problem.area.grid
    # A cell's side is cut into an odd number of parts, so that its centre stays a candidate.
    parts = math.ceil(math.sqrt(FINE_POINTS / len(cells))) // 2 * 2 + 1 if len(cells) < FINE_POINTS / 2 else 1
    steps = (np.arange(parts) - parts // 2) / parts
    offsets = np.stack(np.meshgrid(steps * grid.cell_width, steps * grid.cell_height), axis=-1).reshape(-1, 2)
    earlier = [each.model.samples.sites for each in problem.properties if each.survey.revisits_tell]
    elsewhere = [] if problem.weights is None else [problem.coarse_cells]
    return np.vstack([*earlier, (cells[:, None] + offsets).reshape(-1, 2), *elsewhere])


def _distinct(xy: Floats, protected: int, tolerance: float) -> Booleans:
    """Marks the points to keep: the first at each place, but none within the tolerance of the first `protected`."""
    first = np.zeros(len(xy), dtype=bool)
    first[np.unique(xy[:, 0] + 1j * xy[:, 1], return_index=True)[1]] = True
    if protected:
        first[protected:] &= cKDTree(xy[:protected]).query(xy[protected:])[0] > tolerance
    return first


@finding(Level.CAUTION)
def candidates_left_out(count: int, total: int) -> Words:
    """Some candidate points can't be sites. It is a note unless they are most of them."""
    return (
        f"{count:,} of the {total:,} candidate points {'was' if count == 1 else 'were'} left out.",
        "Such points lie outside the area, on excluded land, or where a covariate has no data.",
    )


@finding(Level.NOTE)
def kept_sites_coincide(points: int, places: int) -> Words:
    """Several of the points to keep are one site."""
    return f"The {points:,} points of `keep` lie at {counted(places, 'place')}.", "Each place counts once."


@finding(Level.CAUTION)
def kept_sites_not_allowed(count: int) -> Words:
    """Sites to keep lie outside the area or on excluded land."""
    return (
        f"{count:,} of the sites to keep {'lies' if count == 1 else 'lie'} outside the area or on excluded land.",
        "Such sites stay in the design. Remove them from `keep` if they can't be sampled.",
    )


@finding(Level.NOTE)
def kept_sites_close(count: int) -> Words:
    """Sites to keep are nearer to each other than the least spacing, which binds only new sites."""
    return f"{count:,} of the sites to keep are nearer to each other than `min_spacing`.", "They stay."
