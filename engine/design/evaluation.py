"""Computes the criterion of a given design on the whole grid, and what each of its sites is worth."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ..core.arrays import Floats, Integers
from ..core.errors import SoilMonitorError
from ..core.findings import Finding, Level, Words, finding
from ..core.progress import SILENT, Progress
from ..core.wording import counted
from ..parallel import SERIAL, Workers
from ..parallel.local import cancellable
from ..prediction.maps import Preview
from ..space.grid import Grid, Window
from .meanchange import MeanKriging
from .options import check_site_count
from .problem import DesignProblem, Locations, WeightedCells
from .settling import misjudged, undecided
from .variances import EXACT_LIMIT, DesignKriging, Variances

PREVIEW_SIDE = 600
CELLS_TO_A_SITE = 10

VarianceSink = Callable[[Window, Floats], None]
"""Takes the first property's variances a window at a time, with NaN outside the area."""


@dataclass(frozen=True)
class Settlement:
    """The shares of the area that are undecided and misjudged now, and those to expect with the new samples."""

    undecided: float
    undecided_after: float
    misjudged: float
    misjudged_after: float

    @property
    def settled(self) -> float:
        """The undecided share now less that to expect. Samples can also raise a doubt, which this allows for."""
        return self.undecided - self.undecided_after


@dataclass(frozen=True, eq=False)
class DesignEvaluation:
    """How well a design does, as means over the members.

    `criteria` has one for each property; the rest is of the first.

    `losses` is the criterion's rise if each site is dropped, and infinite where the mean can't do without the site.
    `preview` holds the variances on `preview_grid`, which is small enough to draw. Where the design settles a limit,
    it holds the chance of a wrong judgement, and `settlement` is set.
    """

    criteria: Floats
    losses: Floats | None
    exact: bool
    cells: int
    preview: Floats
    preview_grid: Grid
    of_mean: tuple[Finding, ...] = ()
    settlement: Settlement | None = None

    @property
    def objective(self) -> float:
        return float(self.criteria[0])

    @property
    def findings(self) -> tuple[Finding, ...]:
        found = [] if self.exact else [design_variances_approximate(EXACT_LIMIT)]
        if self.losses is not None and (needed := np.count_nonzero(np.isinf(self.losses))):
            found.append(sites_indispensable(int(needed)))
        return (*found, *self.of_mean)

    @property
    def preview_errors(self) -> Floats:
        return np.sqrt(self.preview)

    def errors_beside(self, other: DesignEvaluation) -> Floats:
        """Computes the share by which each standard error of the preview exceeds another design's on the same cells."""
        with np.errstate(divide="ignore", invalid="ignore"):
            return self.preview_errors / other.preview_errors - 1

    @property
    def relative_losses(self) -> Floats:
        """The losses as shares of the criterion."""
        assert self.losses is not None
        return self.losses / (self.objective or 1)

    @property
    def loss_ranks(self) -> Integers:
        """Ranks the sites, from 1 for the one that would be missed most."""
        assert self.losses is not None
        return 1 + np.argsort(np.argsort(-self.losses, kind="stable"))


def evaluate_design(
    problem: DesignProblem,
    xy: Floats,
    *,
    losses: bool = False,
    sink: VarianceSink | None = None,
    workers: Workers = SERIAL,
    progress: Progress = SILENT,
) -> DesignEvaluation:
    """Kriges every cell of the area from the earlier surveys and sites at `xy`, a window at a time."""
    check_site_count(len(xy))
    sites = known_sites(problem, xy, "the design")
    if not problem.options.of_area_mean:
        return _of_cells(problem, sites, losses, sink, workers, progress)
    mapped = _of_cells(problem, sites, False, sink, workers, progress)
    shares = problem.properties[0].shares
    rises: list[Floats] = []
    variances = []
    cells = len(problem.sample)
    found = [mean_change_few_cells(cells, len(xy))] if cells < CELLS_TO_A_SITE * len(xy) else []
    for kriging in mean_krigings(problem, sites, True, progress):
        variances.append(kriging.variance)
        if losses and len(rises) < len(shares):
            rises.append(kriging.losses(progress))
        if not kriging.uses_all and len(variances) == 1:
            found.append(mean_change_bound(len(kriging.observations)))
    criteria = problem.shares @ variances
    return replace(mapped, criteria=criteria, losses=shares @ rises if losses else None, of_mean=tuple(found))


def whole_criteria(problem: DesignProblem, xy: Floats, workers: Workers, progress: Progress) -> Floats:
    """Computes the criteria of `evaluate_design`, without the map where they need none."""
    if not problem.options.of_area_mean:
        return evaluate_design(problem, xy, workers=workers, progress=progress).criteria
    sites = known_sites(problem, xy, "the design")
    return problem.shares @ [kriging.variance for kriging in mean_krigings(problem, sites, True, progress)]


def _of_cells(
    problem: DesignProblem,
    sites: Locations,
    losses: bool,
    sink: VarianceSink | None,
    workers: Workers,
    progress: Progress,
) -> DesignEvaluation:
    """Kriges each window with every member, and gathers the criteria, the losses and the preview."""
    measure = problem.measure
    grid = problem.area.grid
    shares = problem.properties[0].shares
    krigings = design_krigings(problem, sites)
    totals = np.zeros(len(krigings))
    without = np.zeros((len(shares), len(sites)))
    weight = 0.0
    count = 0
    settling = np.zeros(4)
    preview = Preview(grid, PREVIEW_SIDE)
    expected = max(problem.area.footprint.area / grid.cell_area, 1)
    for window, mask, cells in problem.tiles():
        part = progress.part(min(count / expected, 1), min((count + len(cells)) / expected, 1))
        part.update(0)
        found = []
        for index, (kriging, points) in enumerate(zip(krigings, cells.locations.points) if len(cells) else ()):
            step = part.part(index / len(krigings), (index + 1) / len(krigings))
            variances = kriging.at(points, cells.weights if losses and index < len(shares) else None, workers, step)
            totals[index] = measure.join(totals[index], measure.total(variances.values, cells.weights))
            if variances.without is not None:
                without[index] = measure.join(without[index], variances.without)
            found.append(variances)
        shown, written = np.full((2, *mask.shape), np.nan, np.float32)
        if found and problem.options.settles:
            chances = _settling(problem, cells, found)
            settling += chances @ cells.weights
            shown[mask] = chances[-1]
            written[mask] = shares @ [each.after for each in found[: len(shares)]]
        elif found:
            shown[mask] = written[mask] = shares @ [each.values for each in found[: len(shares)]]
        weight = measure.join.reduce(cells.weights, initial=weight)
        count = count + len(cells)
        preview.add(window, shown)
        if sink is not None:
            sink(window, written)
    if not weight > 0:
        raise problem.no_cells()
    rises = shares @ np.maximum(without - totals[: len(shares), None], 0) / weight if losses else None
    exact = all(each.exact for each in krigings)
    settlement = Settlement(*(settling / weight).tolist()) if problem.options.settles else None
    criteria = problem.shares @ totals / weight
    return DesignEvaluation(criteria, rises, exact, count, preview.values, preview.grid, settlement=settlement)


def _settling(problem: DesignProblem, cells: WeightedCells, found: list[Variances]) -> Floats:
    """Computes each cell's chances, with a row for each field of `Settlement`. `found` has each member's variances."""
    confidence = problem.options.confidence
    none = np.zeros(len(cells))
    chances = np.zeros((4, len(cells)))
    for share, points, variances in zip(problem.shares.sum(axis=0), cells.locations.points, found):
        assert points.stakes is not None
        part, margin = points.stakes.T
        explained = 1 - variances.after / np.maximum(variances.before, 1e-300)
        rows = [undecided(margin, none, confidence), undecided(margin, explained, confidence)]
        rows += [misjudged(margin, none), misjudged(margin, explained)]
        chances += share * part * np.array(rows)
    return chances


def known_sites(problem: DesignProblem, xy: Floats, layer: str) -> Locations:
    """Refuses sites that a model can't describe. `layer` names them in the error."""
    xy = np.asarray(xy, dtype=float).reshape(-1, 2)
    if not np.isfinite(xy).all():
        raise SoilMonitorError(f"Some points of {layer} have no coordinates in the model's CRS. Check their CRS.")
    sites = problem.sites(xy)
    unknown = np.flatnonzero(~sites.known)
    if len(unknown):
        x, y = xy[unknown[0]]
        raise SoilMonitorError(
            f"The model can't describe {len(unknown):,} of the {len(xy):,} points of {layer}, the first at "
            f"({x:.10g}, {y:.10g}): a covariate has no data there, or a class was never sampled. Check the points' "
            "CRS, or move or remove them."
        )
    return sites


def design_krigings(problem: DesignProblem, sites: Locations) -> list[DesignKriging]:
    """Sets up each member's kriging of cells from these sites."""
    return [DesignKriging(each, at, problem.measure) for each, at in zip(problem.members, sites.points)]


def mean_krigings(problem: DesignProblem, sites: Locations, exact: bool, progress: Progress) -> Iterator[MeanKriging]:
    """Yields each member's kriging of the area's mean change, in turn, since one may take much memory."""
    for area, member, points in zip(problem.area_means, problem.members, sites.points):
        yield cancellable(
            partial(MeanKriging, area, member, points, exact, progress), len(member) + len(points), progress
        )


def variances_in(problem: DesignProblem, sites: Locations, cells: WeightedCells, progress: Progress) -> list[Floats]:
    """Computes each member's variances in some cells."""
    pairs = zip(design_krigings(problem, sites), cells.locations.points)
    return [kriging.at(points, progress=progress.quiet()).values for kriging, points in pairs]


def criteria_in(problem: DesignProblem, sites: Locations, cells: WeightedCells, progress: Progress) -> Floats:
    """Computes each property's criterion over some cells. A mean change is always that of the whole area."""
    if problem.options.of_area_mean:
        return problem.shares @ [kriging.variance for kriging in mean_krigings(problem, sites, False, progress)]
    variances = variances_in(problem, sites, cells, progress)
    return problem.shares @ [problem.measure.of(each, cells.weights) for each in variances]


@finding(Level.NOTE)
def design_variances_approximate(limit: int) -> Words:
    """There are too many observations and sites for one kriging system, so each cell uses the nearest."""
    return (
        "The design's variances are approximate.",
        f"With over {limit:,} earlier observations and sites, each cell is kriged from those nearest to it, which "
        "typically moves a mean by under 0.5 %, a cell by under 3 %.",
    )


@finding(Level.NOTE)
def sites_indispensable(count: int) -> Words:
    """Some sites can't be dropped, such as the only one in a class."""
    return (
        f"The mean can't be estimated without {count:,} of the sites.",
        f"So {'its' if count == 1 else 'their'} loss is left empty.",
    )


@finding(Level.CAUTION)
def mean_change_few_cells(cells: int, sites: int) -> Words:
    """The area's mean is taken over so few cells that its variance depends on where their centres lie."""
    return (
        f"The area's mean is taken over {counted(cells, 'cell')}, which is few for {counted(sites, 'site')}.",
        "Its variance may differ from that of the whole area. Lower `cell_size` until there are ten cells to a site.",
    )


@finding(Level.NOTE)
def mean_change_bound(used: int) -> Words:
    """There are too many earlier observations to use them all for the variance of the mean change."""
    return (
        f"The variance of the mean change uses {used:,} of the earlier observations.",
        "They are those beside the sites and others spread over the area. With all of them it can only be lower.",
    )
