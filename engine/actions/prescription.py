"""Turns a model and a rule into polygons with a rate each, on cells as wide as the machine."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage
from shapely.geometry import Polygon
from shapely.geometry.base import BaseGeometry

from ..core.arrays import Booleans, Floats, Integers
from ..core.errors import SoilMonitorError
from ..core.findings import Finding, Level, Warned, Words, finding
from ..core.progress import SILENT, Progress
from ..core.wording import number, percent, round_label
from ..data.samples import Places
from ..parallel import SERIAL, Workers
from ..prediction.counts import PlaceCounts
from ..prediction.ground import Ground
from ..prediction.pair import Pair
from ..prediction.points import Points
from ..prediction.posterior import Posterior
from ..space.area import CovariateSource, StudyArea
from ..space.grid import Bounds, Grid, round_length
from ..space.polygons import centres_inside, outline
from .gaps import filled_from_nearest
from .outlines import Faces, cells_in
from .patches import NO_LABEL
from .rule import RateRule
from .sizes import hectares_per_unit

USUAL_WIDTH = 12.0
"""In metres, where the machine's width is not given."""
MOST_CELLS = 1_000_000
_USUAL_CELLS, _POINTS, _MOST_ACROSS, _AT_ONCE = 10_000, 12_000, 8, 2048
_RATES = 12
_CLOSE, _FAR = 0.005, 0.05
"""How far rounding may move the total: under a step that is chosen here, and without a caution under the user's."""
_NOTABLE = 0.01


@dataclass(frozen=True, eq=False)
class Prescription(Warned):
    """What `prescribe` returns. Amounts are rates times hectares.

    Attributes:
        polygons: The patches, the highest rates first. They cover the area without overlaps.
        rates: The rate of each.
        sizes: The hectares of each.
        total: The amount that they take in all.
        need: The amount that the rule is expected to call for, before the rates are rounded.
        spread: The typical difference between a rate and what a sample at some place in it would call for.
        step: The rates are multiples of this.
        grid: The `Grid` of cells as wide as the machine.
        status: The soil's mean value in each of its cells, with NaN outside the area.
        findings: Each `Finding` about the result.

    Example:
        >>> from soil_monitor import engine
        >>> example = engine.simulated_example()
        >>> found = engine.prescribe(example.model, example.area, [(300, 100), (600, 0)], width=3000, step=25)
        >>> set(found.rates.tolist()) <= {0, 25, 50, 75, 100}
        True
    """

    polygons: tuple[Polygon, ...]
    rates: Floats
    sizes: Floats
    total: float
    need: float
    spread: float
    step: float
    grid: Grid
    status: Floats
    findings: tuple[Finding, ...]


def prescribe_rates(
    posterior: Posterior,
    field: BaseGeometry,
    covariates: CovariateSource,
    rule: RateRule,
    *,
    width: float | None = None,
    step: float | None = None,
    metres_per_unit: float = 1.0,
    workers: Workers = SERIAL,
    progress: Progress = SILENT,
) -> Prescription:
    """Gives each cell the mean of the rule over it, rounds that, and joins the neighbours that have one rate."""
    model = posterior.model
    per_unit = hectares_per_unit(metres_per_unit)
    pair = Pair(None, len(model.labels) - 1)
    if not model.samples.counts[-1]:
        raise SoilMonitorError("The model has no samples in its last survey, so it has no map. Fit one to samples.")
    _check_step(step, rule)
    grid = _machine_grid(field, width, metres_per_unit)
    across = int(np.clip(math.sqrt(_POINTS * grid.cell_area / field.area), 1, _MOST_ACROSS))
    spacing = grid.cell_width / across
    fine = Grid(grid.left, grid.top, spacing, spacing, grid.columns * across, grid.rows * across)
    ground = Ground.of(model, StudyArea(fine, field, covariates))
    sums, findings = _sums(posterior, ground.reached_by(pair.later), pair, rule, workers, progress.part(0, 0.85))
    points, rates, squares, values = sums.reshape(4, grid.rows, across, grid.columns, across).sum(axis=(2, 4))

    unit = _units(points > 0, _whole_cells(field, grid))
    weights, totals = (np.bincount(unit[unit >= 0], each[unit >= 0]) for each in (points, rates))
    step = step or _usual_step(totals / weights, weights, rule)
    multiples = _rounded(totals / weights, step, rule)
    faces = _wide_faces(np.where(unit >= 0, multiples[unit], NO_LABEL), grid, field, progress.part(0.85, 1))
    means = _patch_means(faces, sums[:2], fine)
    labels = np.where(np.isnan(means), faces.mosaic.labels, _rounded(np.nan_to_num(means), step, rule))
    patches = _patches(faces, labels, grid.cell_width)

    own = np.array([float(f"{multiple * step:.12g}") for multiple, _ in patches])
    sizes = np.array([polygon.area for _, polygon in patches]) * per_unit
    total = float(own @ sizes)
    need = float(rates.sum() / points.sum() * sizes.sum())
    spread = math.sqrt(max(squares.sum() - totals @ (totals / weights), 0) / points.sum())
    findings = [*ground.findings(pair.surveys), *ground.restated(findings), *_rule_findings(rule, model.samples.values)]
    if (left_out := 1 - sizes.sum() / (field.area * per_unit)) > 1e-6:
        found = field_left_out(left_out)
        findings.append(found if left_out > _NOTABLE else found.at(Level.NOTE))
    if abs(total - need) > _FAR * need:
        findings.append(rounding_moves_total(step, total / need - 1))
    status = np.where(points > 0, values / np.maximum(points, 1), np.nan)
    polygons = tuple(polygon for _, polygon in patches)
    return Prescription(polygons, own, sizes, total, need, spread, step, grid, status, tuple(findings))


def _check_step(step: float | None, rule: RateRule) -> None:
    if step is not None and not 0 < step <= (rule.rates.max() or math.inf):
        raise SoilMonitorError(
            f"`step` is {step:g}, and the rule's highest rate is {rule.rates.max():g}. Give a step above "
            "zero and no larger than that, or leave it empty."
        )


def _machine_grid(field: BaseGeometry, width: float | None, metres_per_unit: float) -> Grid:
    """Lays cells of the machine's width over the field, and refuses a width that can't be meant."""
    if width is None:
        width = max(USUAL_WIDTH / metres_per_unit, round_length(math.sqrt(field.area / _USUAL_CELLS)))
    grid = Grid.covering(Bounds(*field.bounds), width)
    if field.area / grid.cell_area > MOST_CELLS or grid.size > 10 * MOST_CELLS:
        raise SoilMonitorError(
            f"A machine's width of {width:g} gives {grid.size:,} cells, which no controller takes. Give the width in "
            "the CRS's units as `cell_size`, or prescribe for fewer fields at a time."
        )
    if not _fits(field, width):
        raise SoilMonitorError(
            f"The area is nowhere as wide as the machine, {width:g}. Give its width in the CRS's units as `cell_size`."
        )
    return grid


def _fits(shape: BaseGeometry, width: float) -> bool:
    """Tells whether a polygon is somewhere as wide as the machine."""
    return not shape.buffer(-0.4999 * width).is_empty


def _sums(
    posterior: Posterior, area: StudyArea, pair: Pair, rule: RateRule, workers: Workers, progress: Progress
) -> tuple[Floats, list[Finding]]:
    """Maps 1 where the model can predict, the rule's two moments, and the soil's value. All are 0 elsewhere."""
    model = posterior.model
    cells = area.cells()
    covered = model.covers(cells.places)
    places = cells.places.take(covered)
    lacking = int(area.inside(area.grid.whole).sum()) - len(covered)
    counts = PlaceCounts(without_data=lacking, unsampled_class=len(covered) - len(places))
    support = posterior.support(pair.surveys)
    posterior.correction(pair)  # Made here, once, and not by each worker.
    batches = (places.take(slice(start, start + _AT_ONCE)) for start in range(0, len(places), _AT_ONCE))
    parts = []
    for some, moments in workers.map(_of_places, (posterior, pair, rule), batches):
        parts.append(moments)
        counts += PlaceCounts.of(support, some, support.at(some))
        progress.update(counts.mapped / len(places))
    findings = list(counts.findings(support))
    sums = np.zeros((4, *area.grid.shape))
    rows, columns = (each[covered] for each in np.nonzero(cells.mask))
    sums[:, rows, columns] = np.vstack([np.ones(len(places)), np.hstack(parts)])
    return sums, findings


def _of_places(job: tuple[Posterior, Pair, RateRule], places: Places) -> tuple[Places, Floats]:
    """Computes rows of the rule's two moments and of the soil's value, for single samples at some places."""
    posterior, pair, rule = job
    quantities = posterior.predict(Points(places), pair)

    def chance_above(value: float) -> Floats:
        return replace(quantities, pair=replace(pair, limit=value)).exceedance

    moments = rule.moments(rule.knots(posterior.model), chance_above, len(places))
    return places, np.vstack([moments, quantities.status.value])


def _whole_cells(field: BaseGeometry, grid: Grid) -> Booleans:
    """Marks the cells whose four corners lie in the field."""
    x = grid.left + np.arange(grid.columns + 1) * grid.cell_width
    y = grid.top - np.arange(grid.rows + 1) * grid.cell_height
    corners = centres_inside(outline(field.buffer(1e-5 * grid.cell_width)), x, y)
    return np.asarray(corners[1:, 1:] & corners[1:, :-1] & corners[:-1, 1:] & corners[:-1, :-1])


def _units(has_rate: Booleans, is_whole: Booleans) -> Integers:
    """Numbers the units that get one rate each, with −1 elsewhere: a whole cell and the cut cells that adjoin it."""
    seeds = has_rate & is_whole
    unit = np.where(seeds, np.cumsum(seeds).reshape(seeds.shape) - 1, -1)
    cross = ndimage.generate_binary_structure(2, 1)
    while (reached := has_rate & (unit < 0) & ((beside := ndimage.grey_dilation(unit, footprint=cross)) >= 0)).any():
        unit[reached] = beside[reached]
    apart = ndimage.label(has_rate & (unit < 0))[0]
    return np.where(apart > 0, unit.max() + apart, unit)


def _rounded(rates: Floats, step: float, rule: RateRule) -> Integers:
    """Rounds to the nearest multiple of the step that is no more than the rule's highest rate."""
    return np.clip(np.rint(rates / step), 0, math.floor(rule.rates.max() / step + 1e-9)).astype(int)


def _usual_step(rates: Floats, weights: Floats, rule: RateRule) -> float:
    """Chooses a round step that gives about a dozen rates, or a finer one if that would move the total."""
    wanted = max(np.ptp(rates), rates.max() / 10, rule.rates.max() / 1000) / _RATES or 1.0
    decade = 10.0 ** math.floor(math.log10(wanted))
    steps = [digit * decade / 10**finer for finer in range(3) for digit in (5, 2, 1)]
    for step in (each for each in steps if each <= wanted):
        if abs(weights @ (step * _rounded(rates, step, rule) - rates)) <= _CLOSE * (weights @ rates):
            break
    return float(f"{step:.12g}")


def _wide_faces(multiples: Integers, grid: Grid, field: BaseGeometry, progress: Progress) -> Faces:
    """Cuts the field by the cells' multiples of the step. A piece that is too narrow takes a neighbour's."""
    labels = filled_from_nearest(multiples, multiples != NO_LABEL, 1.5)
    faces = Faces.of(labels, grid, field, smooth=False, progress=progress)
    is_wide = np.array([_fits(shape, grid.cell_width) for shape in faces.shapes])
    sizes = is_wide + faces.mosaic.sizes / (2 * field.area)  # Only a wide piece brings a patch to 1.
    return replace(faces, mosaic=replace(faces.mosaic, sizes=sizes).merged(1, progress=progress))


def _patch_means(faces: Faces, sums: Floats, fine: Grid) -> Floats:
    """Gives each face the mean rate of its whole patch, so that joining pieces keeps the total. NaN without one."""
    patch = faces.mosaic.joined()[1]
    totals = np.zeros((patch.max() + 1, 2))
    for own, shape in zip(patch, faces.shapes):
        window, inside = cells_in(shape, fine)
        totals[own] += sums[(slice(None), *window.slices)][:, inside].sum(axis=1)
    points, rates = totals[patch].T
    return np.where((points > 0) & (faces.mosaic.labels != NO_LABEL), rates / np.maximum(points, 1), np.nan)


def _patches(faces: Faces, labels: Integers, width: float) -> list[tuple[int, Polygon]]:
    """Lists each patch with its multiple, the highest first, but for any that the machine can't enter."""
    patches = faces.dissolved(labels)
    found = [(label, each) for label in sorted(patches, reverse=True) for each in patches[label] if _fits(each, width)]
    if not found:
        raise SoilMonitorError("No part of the area that the model covers is as wide as the machine (`cell_size`).")
    return found


def _rule_findings(rule: RateRule, values: Floats) -> list[Finding]:
    """Doubts a rule that gives one rate for all the samples because its values lie elsewhere."""
    if rule.values[0] < values.max() and values.min() < rule.values[-1]:
        return []
    return [rule_misses_samples(rule.values[0], rule.values[-1], float(values.min()), float(values.max()))]


@finding(Level.CAUTION)
def rule_misses_samples(first: float, last: float, lowest: float, highest: float) -> Words:
    """All the samples lie beyond one end of the rule, as if its columns were swapped or its unit were another."""
    return (
        f"The rule's values run from {round_label(first)} to {round_label(last)}, and the samples from "
        f"{number(lowest)} to {number(highest)}.",
        "So nearly the whole area gets one rate. Check the values' unit, and that they are in the first column.",
    )


@finding(Level.CAUTION)
def field_left_out(share: float) -> Words:
    """Part of the area gets no rate. It is a note for under a hundredth."""
    return (
        f"{percent(share).capitalize()} of the area has no rate, and is left out of the total.",
        "The model can't predict there, or that land is narrower than the machine. The controller will use its own "
        "default rate there.",
    )


@finding(Level.CAUTION)
def rounding_moves_total(step: float, change: float) -> Words:
    """Rounding the rates to the step changes the total by over 5 %."""
    return (
        f"In steps of {round_label(step)}, the total is {percent(abs(change))} {'more' if change > 0 else 'less'} than "
        "the rule calls for.",
        "Give a smaller `step`.",
    )
