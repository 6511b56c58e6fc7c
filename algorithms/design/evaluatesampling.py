"""Judges a given set of sites."""

from __future__ import annotations

from functools import partial
from itertools import compress
from typing import TYPE_CHECKING

from ..lazy import engine, gis, np, ui
from ..parameters.design import declare_design, declare_limit_to_settle, declare_support
from ..parameters.grid import declare_grid, read_model_area
from ..parameters.model import declare_model, read_model
from ..parameters.sites import declare_objective
from ..running.base import Algorithm
from ..running.form import Form
from ..running.translation import tr
from ..steps import steps

if TYPE_CHECKING:
    from ...engine.core.arrays import Integers
    from ...engine.design.evaluation import DesignEvaluation
    from ...engine.design.problem import DesignProblem
    from ...gis.vectors.points import Points
    from ..running.run import Run

DESIGN, VARIANCE, OUTPUT, REPORT = "DESIGN", "VARIANCE", "OUTPUT", "REPORT"


class EvaluateSampling(Algorithm):
    title = tr("Evaluate a set of sites")
    help = tr(
        "Use this to judge sites that you already have or have drawn yourself, or to thin a network when the budget "
        "shrinks.\n"
        "It gives the criterion that the sites would reach in the next survey, a map of the variance that they would "
        "leave, and each site's <b>loss</b>: how much the criterion rises if that site alone is dropped. Two sites "
        "close together both have a small loss, but dropping both may cost much, so drop a few and run it again."
    )
    keywords = "sampling design, evaluate, network, thin, drop sites, kriging variance, loss, rank"

    def declare(self, form: Form) -> None:
        declare_model(form)
        help = tr(
            "A point within the site tolerance of an earlier sample, by default 10 cm, is a revisit. A design's "
            "backups are left out."
        )
        form.features(DESIGN, tr("Sites to evaluate"), help)
        declare_grid(form)
        declare_design(form)
        declare_limit_to_settle(form)
        declare_support(form)
        help = tr("The prediction variance that these sites will leave, on the design's scale.")
        form.ticked.raster_output(VARIANCE, tr("Expected variance"), help)
        help = tr(
            "The sites with their loss, and a loss_rank from 1 for the most valuable. The loss is empty for a site "
            "that can't be dropped, because the mean needs it."
        )
        form.ticked.layer_output(OUTPUT, tr("Sites with their loss"), help)
        form.report()
        declare_objective(form)

    def execute(self, run: Run) -> dict[str, float]:
        model = read_model(run)
        problem = steps.read_problem(run, model, read_model_area(run, model))
        layer = run.features(DESIGN)
        points = gis.read_sites(run.gis, layer, model.provenance.crs)
        placed = gis.counted_sites(run.gis, layer, points)
        xy = points.xy[placed]
        losses = run.wants(OUTPUT) or run.wants(REPORT)
        run.warn(*problem.site_findings(xy))
        with steps.variance_sink(run, problem) as sink:
            found = engine.evaluate_design(
                problem, xy, losses=losses, sink=sink, workers=run.workers, progress=run.progress
            )
        run.warn(*found.findings)
        if problem.options.of_area_mean:
            run.info(ui.precision_text(problem, found.objective))
        hectares = steps.design_hectares(run, problem)
        units = steps.read_area_units(run, problem.properties[0].model.provenance.crs)
        if found.settlement is not None:
            run.info(" ".join(ui.settlement_words(found.settlement, hectares, units)))
        if found.losses is not None:
            _write_losses(run, problem, points, np.flatnonzero(placed), found)
        if run.wants(REPORT):
            named = compress(zip(gis.names_of_sites(layer, points), points.features), placed)
            names = [name or f"feature {feature.id()}" for name, feature in named]
            ui.network_report(problem, xy, names, found, run.log.findings, hectares, units).write(run.output(REPORT))
        return {"OBJECTIVE": found.objective, **steps.settled_hectares(found, hectares)}


def _write_losses(run: Run, problem: DesignProblem, points: Points, placed: Integers, found: DesignEvaluation) -> None:
    """Writes the sites with their loss and its rank. A backup, or a feature without a place, gets empty fields."""
    loss = np.full(len(points.xy), np.nan)
    loss[placed] = found.losses
    ranks = dict(zip(placed.tolist(), found.loss_ranks.tolist()))
    columns = {"loss": loss, "loss_rank": [ranks.get(row) for row in range(len(loss))]}
    names = steps.write_features(run, OUTPUT, run.features(DESIGN), points.features, columns)  # type: ignore[arg-type]
    run.present(OUTPUT, f"{ui.subject(problem)} loss if a site is dropped", partial(ui.graduated, field=names[0]))
