"""Plans the next survey or changes it by hand, and writes its sites for the field."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

import numpy as np
from scipy.spatial import cKDTree

from ...engine.core.arrays import Array
from ...engine.core.errors import SoilMonitorError
from ...engine.core.findings import Level, Words, finding
from ...engine.core.progress import Progress
from ...engine.design.evaluation import DesignEvaluation, VarianceSink
from ...engine.design.optimize import Design, optimize_design
from ...engine.design.options import Constraints, SearchOptions, check_site_count
from ...engine.design.problem import COARSE_CELLS, DesignProblem
from ...engine.design.revisits import Revisits
from ...engine.design.route import Trip
from ...engine.model.model import Model
from ...engine.prediction.support import check_near_samples
from ...engine.space.area import CovariateSource, StudyArea
from ...engine.space.edits import Edits
from ...gis.numbers import number_list
from ...gis.rasters.geotiff import GeoTiff
from ...gis.rasters.reading import open_raster
from ...gis.rasters.sources import describe_raster
from ...gis.samples.labels import label_text
from ...gis.samples.strata import hectares
from ...gis.vectors.designs import Plan, distinct_names, read_plan
from ...ui.desktop.styles import rasters
from ...ui.reports.names.designs import (
    edited_names,
    precision_text,
    settlement_words,
    subject,
    variance_description,
    variance_name,
)
from ..parameters.design import read_design
from ..parameters.sites import check_sites, read_backups
from ..parameters.tables import read_typed_table
from ..running.run import Run
from ..running.translation import tr
from .page import read_area_units
from .trip import Sites, write_sites


def read_problem(
    run: Run,
    model: Model,
    area: StudyArea,
    more: Sequence[tuple[Model, CovariateSource]] = (),
    progress: Progress | None = None,
) -> DesignProblem:
    """Reads the design group into a problem. It opens rasters, so keep it on this thread."""
    layer = run.raster("WEIGHTS")
    weights = None if layer is None else open_raster(run.gis, describe_raster(layer), model.provenance.crs).at
    progress = progress or run.progress.quiet()
    problem = DesignProblem.of(model, area, read_design(run), weights, more, workers=run.workers, progress=progress)
    run.warn(*problem.findings)
    return problem


def plan_sites(
    run: Run,
    problem: DesignProblem,
    search: SearchOptions,
    progress: Progress,
    constraints: Constraints | None = None,
    kept_names: Sequence[str | None] = (),
    every_cell: bool = False,
) -> Design:
    """Optimizes the design and writes the sites group. The result's `objective` is OBJECTIVE.

    `kept_names` has one for each of `constraints.keep`. `every_cell` is as in `SearchOptions`.
    """
    check_sites(run, problem.properties[0].model.provenance.crs)
    run.step(tr("Choosing the sites"))
    search = replace(search, backups=read_backups(run), every_cell=every_cell)
    design = optimize_design(problem, search, constraints, workers=run.workers, progress=progress)
    run.warn(*design.findings)
    if problem.options.of_area_mean and len(problem.properties) == 1:
        run.info(precision_text(problem, design.objective))
    if design.evaluation.settlement is not None:
        units = read_area_units(run, problem.properties[0].model.provenance.crs)
        run.info(" ".join(settlement_words(design.evaluation.settlement, design_hectares(run, problem), units)))
    return replace(design, trip=_write_sites(run, design, kept_names))


def design_hectares(run: Run, problem: DesignProblem) -> float | None:
    """Measures the ground that a design's settled shares are of. Weighted shares have no hectares."""
    if not problem.options.settles or problem.weights is not None:
        return None
    coarse = problem.area.thinned(COARSE_CELLS)
    inside = int(coarse.inside(coarse.grid.whole).sum())
    covered = sum(len(cells) for *_, cells in replace(problem, area=coarse).tiles()) / max(inside, 1)
    return covered * float(hectares(run.gis, [problem.area.footprint], problem.properties[0].model.provenance.crs)[0])


def settled_hectares(evaluation: DesignEvaluation, size: float | None) -> dict[str, float]:
    """Gives the results of a design that settles a limit on so many hectares."""
    settlement = evaluation.settlement
    if settlement is None or size is None:
        return {}
    return {"UNDECIDED_HECTARES": size * settlement.undecided, "SETTLED_HECTARES": size * settlement.settled}


@contextmanager
def variance_sink(run: Run, problem: DesignProblem) -> Iterator[VarianceSink | None]:
    """Yields a function that writes the windows of VARIANCE, the map that the sites leave, or None if unwanted."""
    if not run.wants("VARIANCE"):
        yield None
        return
    crs = problem.properties[0].model.provenance.crs
    descriptions = [variance_description(problem)]
    with GeoTiff(run.output("VARIANCE"), problem.area.grid, crs, descriptions, run.progress) as file:
        yield file.write
    run.present("VARIANCE", variance_name(problem), rasters.variance)


def _write_sites(run: Run, design: Design, kept_names: Sequence[str | None]) -> Trip:
    """Writes a design's sites and then its backups to the outputs of the sites group."""
    problem = design.problem
    spare = len(design.backups)
    xy = np.vstack([design.xy, design.backups])
    model = problem.properties[0].model
    to_fill, id_fields = sheet_fields([each.model for each in problem.properties])
    sites = Sites(
        xy,
        model.provenance.crs,
        backup=[0] * len(design.xy) + list(range(1, spare + 1)),
        kept=design.kept.tolist() + [False] * spare,
        names=distinct_names(run.gis, _names(design, kept_names)) + [None] * spare,
        previous=problem.previous_samples(xy),
        to_fill=to_fill,
        id_fields=id_fields,
    )
    return write_sites(run, sites, f"{subject(problem)} next sites", run.progress.quiet())


def _names(design: Design, kept_names: Sequence[str | None]) -> list[str | None]:
    """Names each kept site after the last point there that has a name, which in stacked surveys is the latest."""
    names: list[str | None] = [None] * len(design.xy)
    if design.constraints.keep is not None and any(kept_names):
        kept = np.flatnonzero(design.kept)
        nearest = cKDTree(design.xy[kept]).query(design.constraints.keep)[1]
        for site, name in zip(kept[nearest], kept_names):
            names[site] = name or names[site]
    return names


def sheet_fields(models: Sequence[Model]) -> tuple[list[str], list[str]]:
    """Names the field sheet's columns to fill in, and those for ids, as in the first model's layer. See `Sites`."""
    model = models[0]
    values = [each.provenance.value_name for each in models]
    surveys = _field_holding(model, np.array(model.labels)[model.samples.survey]) if len(model.labels) > 1 else []
    return [*surveys, *values], [] if model.samples.ids is None else _field_holding(model, model.samples.ids)


def _field_holding(model: Model, texts: Array) -> list[str]:
    """Finds the first of the samples' fields with these texts, if any, so that the sheet stacks with their layer."""
    wanted = [str(text) for text in texts]
    return [name for name, cells in model.provenance.attributes if list(map(label_text, cells)) == wanted][:1]


def write_edited_sites(run: Run, model: Model) -> None:
    """Applies MOVE, DROP and ADD to the sites of INPUT, and writes the result to the outputs of the sites group."""
    layer = run.optional_features("INPUT")
    revisits = Revisits(model)
    plan = read_plan(run.gis, layer, model.provenance.crs)
    edits = _read_edits(run, plan)
    rows = np.flatnonzero(edits.present)
    ranks = plan.ranks_of(len(edits.xy))
    check_site_count(int(np.count_nonzero(ranks[rows] == 0)))
    placed = edits.moved | edits.added
    for row in np.flatnonzero(placed):
        check_near_samples("A site of MOVE or ADD", edits.xy[[row]], model.samples.xy)
    if layer and plan.is_random and edits.any:
        run.warn(random_sample_edited(layer.name))
    names = edited_names(edits, ranks, plan.names, plan.kept, revisits)
    strata = [None if placed[row] else plan.strata[row] for row in rows] if plan.strata else []
    to_fill, id_fields = sheet_fields([model])
    sites = Sites(
        edits.xy[rows],
        model.provenance.crs,
        backup=ranks[rows],
        columns={"stratum": strata} if strata else {},
        kept=[not placed[row] and plan.kept[row] for row in rows],
        names=distinct_names(run.gis, [names[row] for row in rows]),
        previous=revisits.named(edits.xy[rows]),
        to_fill=to_fill,
        id_fields=id_fields,
    )
    write_sites(run, sites, f"{model.provenance.value_name} next sites, changed by hand", run.progress)


def _read_edits(run: Run, plan: Plan) -> Edits:
    """Reads MOVE, DROP and ADD, which count rows from 1, as edits of the plan."""
    edits = Edits.of(plan.xy)
    moves = read_typed_table(run, "MOVE", "a row's number, x and y", 3)
    rows = [*moves[:, 0], *number_list(run.text("DROP"), "DROP")]
    for row in rows:
        if row != int(row) or not 1 <= row <= len(plan.xy):
            raise SoilMonitorError(f"MOVE or DROP names row {row:g}, and the sites have {len(plan.xy):,} rows.")
    if len(set(rows)) < len(rows):
        twice = next(row for row in rows if rows.count(row) > 1)
        raise SoilMonitorError(f"Row {twice:g} is named twice in MOVE and DROP. Keep one.")
    for row, xy in zip(rows, moves[:, 1:]):
        edits = edits.move(int(row) - 1, xy)
    for row in rows[len(moves) :]:
        edits = edits.drop(int(row) - 1)
    return edits.add(read_typed_table(run, "ADD", "x and y", 2))


@finding(Level.CAUTION)
def random_sample_edited(layer: str) -> Words:
    """Sites that were drawn at random, and have weights, were changed by hand."""
    return (
        f"The sites of “{layer}” were drawn at random, and once changed by hand they are no longer a random sample.",
        "A mean estimated from them without a model may be biased, so the weights were left out. Where a site can't be "
        "sampled, take a backup instead.",
    )
