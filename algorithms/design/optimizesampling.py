"""Chooses the next survey's sites."""

from __future__ import annotations

from functools import partial
from itertools import compress
from typing import TYPE_CHECKING

from ..lazy import engine, gis, np, ui
from ..parameters.design import declare_design, declare_limit_to_settle, declare_support
from ..parameters.grid import declare_grid, read_model_area
from ..parameters.limits import declare_limits, read_more_models
from ..parameters.model import declare_model, read_model
from ..parameters.sites import check_sites, declare_sites, declare_trip
from ..running.base import Algorithm
from ..running.form import Form
from ..running.translation import tr
from ..steps import steps

if TYPE_CHECKING:
    from ...engine.design.optimize import Design
    from ...engine.design.options import Constraints
    from ...engine.model.model import Model
    from ..running.run import Run

SITES, TARGET_OBJECTIVE, EFFORT, MORE_MODELS = "SITES", "TARGET_OBJECTIVE", "EFFORT", "MORE_MODELS"
KEEP, CANDIDATES, EXCLUDE, MIN_SPACING = "KEEP", "CANDIDATES", "EXCLUDE", "MIN_SPACING"
START_OBJECTIVE, VARIANCE, NETWORK, REPORT = "START_OBJECTIVE", "VARIANCE", "NETWORK", "REPORT"


class OptimizeSampling(Algorithm):
    title = tr("Plan the next survey")
    help = tr(
        "Use this when you have a model and must decide where to sample next, or how many samples to pay for.\n"
        "It places the sites so that the map of change or of status, or the area's mean change, will be as certain as "
        "it can be. Sites gather where the soil varies most, and go back to earlier sites where that pays. The next "
        "survey is assumed to vary as the last one did.\n"
        "The report shows the criterion against the number of sites, beside grids, random sites and a revisit of the "
        "last survey. Give a target to get the fewest sites that reach it. Sites to keep, places where sampling is "
        "possible, excluded land and further soil properties are among the advanced parameters.\n"
        "<b>To settle where a limit is passed</b>, choose that purpose and give the limit. <b>To see which sites can "
        "go</b>, give the existing ones as the candidates: the report shows what each smaller network costs."
    )
    keywords = (
        "sampling design, optimize, sites, next survey, sample size, simulated annealing, network, GPX, budget, "
        "thinning, redundant wells, delineation, step-out borings"
    )

    def declare(self, form: Form) -> None:
        declare_model(form)
        declare_grid(form)
        help = tr("At most 5,000, with those to keep. With a target, the search for the fewest sites starts here.")
        form.integer(SITES, tr("Number of sites"), help, default=100, minimum=1)
        declare_trip(form.added)
        declare_design(form)
        declare_limit_to_settle(form)
        declare_support(form)
        help = tr(
            "Finds the fewest sites whose criterion is this or less, which takes several optimizations. Read a "
            "suitable value from the report of a run without it. For the area's mean change, it is the square of the "
            "standard error that you want, on the design's scale."
        )
        form.optional.number(TARGET_OBJECTIVE, tr("Target for the criterion, for the fewest sites"), help, minimum=0)
        _declare_constraints(form.advanced.optional)
        help = tr(
            "Model files of other soil properties, in the same CRS, that the sites must serve too. The objective is "
            "then the mean of the criteria, each over its value for evenly spread sites, so it starts at 1. "
            "To settle limits, it is the share of the area that is misjudged as to whether any is passed."
        )
        form.advanced.optional.files(MORE_MODELS, tr("Models of further properties"), help)
        declare_limits(form.advanced.optional)
        help = tr("Multiplies the length of the search. 0.2 gives a draft; more than 1 seldom gains much.")
        form.advanced.number(EFFORT, tr("Search effort"), help, default=1, minimum=0, maximum=100, decimals=2)
        form.advanced.seed()
        declare_sites(form)
        help = tr("The prediction variance that these sites will leave, on the design's scale, for the first model.")
        form.optional.raster_output(VARIANCE, tr("Expected variance"), help)
        help = tr("If there are candidates: each of them, with the field keep set to 1 if it is in the design, or 0.")
        form.ticked.layer_output(NETWORK, tr("Candidates, marked to keep"), help)
        form.report()
        form.number_result(START_OBJECTIVE, tr("The criterion of evenly spread sites, where the search starts"))

    def execute(self, run: Run) -> dict[str, float]:
        target = run.optional_number(TARGET_OBJECTIVE)
        search = engine.SearchOptions(run.integer(SITES), target, run.number(EFFORT), run.integer("SEED"))
        model = read_model(run)
        check_sites(run, model.provenance.crs)
        part = run.progress.part
        area = read_model_area(run, model)
        problem = steps.read_problem(run, model, area, read_more_models(run, model), part(0, 0.15))
        planned = 0.6 if run.wants(REPORT) else 0.95
        searching = part(0.15 * problem.has_stakes, planned)
        design = steps.plan_sites(run, problem, search, searching, *_constraints(run, model), every_cell=True)
        run.info(
            f"The criterion of the {len(design.xy):,} sites is {design.objective:.6g}, and that of evenly spread "
            f"ones {design.start_objective:.6g}. Lower is better."
        )
        _write_network(run, design)
        with steps.variance_sink(run, problem) as sink:
            if sink is not None:
                progress = part(planned, planned + 0.05)
                engine.evaluate_design(problem, design.xy, sink=sink, workers=run.workers, progress=progress)
        hectares = steps.design_hectares(run, problem)
        if run.wants(REPORT):
            run.step(tr("Comparing with other numbers of sites and other layouts"))
            compared = 0.85 if design.thins_network else 1
            curves = engine.budget_curves(design, part(planned + 0.05, compared))
            networks = engine.smaller_networks(design, curves, run.workers, part(compared, 1))
            units = steps.read_area_units(run, problem.properties[0].model.provenance.crs)
            ui.design_report(design, curves, run.log.findings, networks, hectares, units).write(run.output(REPORT))
        numbers = {"OBJECTIVE": design.objective, START_OBJECTIVE: design.start_objective}
        return {**numbers, **steps.settled_hectares(design.evaluation, hectares)}


def _declare_constraints(form: Form) -> None:
    help = tr(
        "They are in the design whatever happens, count among its sites, and keep their names, from a field such as "
        "name, site or id. An earlier design's backups are left out."
    )
    form.features(KEEP, tr("Sites to keep"), help)
    help = tr("New sites are chosen from these points alone. To allow revisits, include the earlier sites.")
    form.features(CANDIDATES, tr("Candidate sites"), help)
    help = tr("No new site goes here. The land is still mapped, and counts in the criterion.")
    form.features(EXCLUDE, tr("Land that can't be sampled"), help, "polygon")
    help = tr("The least distance between two of the design's sites, in the CRS's units (metres for degrees).")
    form.number(MIN_SPACING, tr("Minimum spacing (CRS units; metres for degrees)"), help, minimum=0, decimals=3)


def _constraints(run: Run, model: Model) -> tuple[Constraints, list[str | None]]:
    """Reads the constraints on the sites, and the names of the sites to keep."""
    crs = model.provenance.crs
    keep = None
    candidates = None
    names = []
    if (layer := run.optional_features(KEEP)) is not None:
        points = gis.read_sites(run.gis, layer, crs)
        counted = gis.counted_sites(run.gis, layer, points)
        keep = points.xy[counted]
        names = list(compress(gis.names_of_sites(layer, points), counted))
    if (layer := run.optional_features(CANDIDATES)) is not None:
        xy = gis.read_sites(run.gis, layer, crs).xy
        candidates = xy[np.isfinite(xy[:, 0])]
    excluded = run.optional_features(EXCLUDE)
    exclude = None if excluded is None else gis.read_area(run.gis, excluded, crs)
    return engine.Constraints(keep, candidates, exclude, run.optional_number(MIN_SPACING) or 0.0), names


def _write_network(run: Run, design: Design) -> None:
    """Writes the candidates with their own fields, and marks those to keep."""
    layer = run.optional_features(CANDIDATES)
    if layer is None or not run.wants(NETWORK):
        return
    points = gis.read_sites(run.gis, layer, design.problem.properties[0].model.provenance.crs)
    columns = {"keep": engine.sites_to_keep(design, points.xy)}
    (field,) = steps.write_features(run, NETWORK, layer, points.features, columns)
    run.present(NETWORK, f"{ui.subject(design.problem)} sites to keep", partial(ui.kept_or_dropped, field=field))
