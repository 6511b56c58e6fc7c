"""The answer on one page, from a model file."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any

from ..lazy import engine, gis, ui
from ..parameters.grid import declare_grid, read_model_area
from ..parameters.model import declare_model, read_map_covariates, read_model
from ..parameters.pair import declare_limit, declare_pair, read_pair, with_default_support
from ..parameters.summary import declare_page, declare_summary
from ..running.base import Algorithm
from ..running.form import Form
from ..running.translation import tr
from ..steps import steps

if TYPE_CHECKING:
    from ...engine.prediction.ground import Ground
    from ...engine.prediction.pair import Pair
    from ...engine.prediction.posterior import Posterior
    from ...ui.reports.answer.answer import Zones
    from ..running.run import Run


class Summary(Algorithm):
    title = tr("One-page summary")
    help = tr(
        "Use this to hand the result to someone who needs no statistics. One page says whether the soil has changed "
        "and how fast, where, and on how many hectares it is beyond a limit. It says how far to trust that, and shows "
        "maps of status and change, and each survey's mean.\n"
        "The page compares the first survey with the last unless you name others, and is always in the data's units. "
        "In the desktop it is also added to the project's layouts, where you can edit it."
    )
    keywords = "summary, PDF, print layout, page, report, manager, map, hectares, rate, change"

    def declare(self, form: Form) -> None:
        declare_model(form)
        declare_grid(form)
        declare_limit(form)
        help = tr("Fields or districts. They are drawn on the maps, and the page says which of them changed most.")
        form.optional.features("ZONES", tr("Zones"), help, "polygon")
        help = tr("By default, zones are numbered from 1.")
        form.optional.field("ZONE_FIELD", tr("Field that names the zones"), help, "ZONES")
        declare_page(form, form)
        declare_pair(form.advanced, support="by model")
        self.parameterDefinition("SCALE").setHelp(tr("The page always gives means in the data's units."))
        form.advanced.seed()
        declare_summary(form, "PDF")

    def execute(self, run: Run) -> dict[str, Any]:
        model = read_model(run)
        part = run.progress.part
        if not len(model.samples):
            raise engine.SoilMonitorError(
                "This model has no samples, so there is nothing to sum up. Fit one to samples."
            )
        pair = with_default_support(run, read_pair(run, model.labels, logged=False), model)
        pair = steps.answer_pair(pair)
        ground = engine.Ground.of(model, read_model_area(run, model))
        answered = ground.shared_by(pair.surveys) or ground.reached_by(pair.later)
        posterior = steps.condition(run, model)
        assessment = steps.check_model(run, model, part(0, 0.2), answered, pair.surveys)
        answer = steps.find_answer(run, posterior, ground, pair, part(0.2, 0.7))
        answer = replace(answer, zones=_read_zones(run, posterior, ground, answer.pair))
        steps.give_verdict(run, assessment)
        steps.write_summary(run, "PDF", answer, assessment.theta)
        return {"ANSWER": steps.tell_answer(run, answer)}


def _read_zones(run: Run, posterior: Posterior, ground: Ground, pair: Pair) -> Zones | None:
    """Reads the zones, if any were given, and estimates their means."""
    layer = run.optional_features("ZONES")
    model = posterior.model
    if layer is None:
        return None
    features = list(layer.read(run.progress))
    field = run.text("ZONE_FIELD")
    given = layer.column(features, field) if field else [None] * len(features)
    names = [gis.label_text(name) or str(number) for number, name in enumerate(given, 1)]
    shapes = gis.read_polygons(run.gis, layer, features, model.provenance.crs)
    run.step(tr("Averaging over the zones"))
    means = engine.zone_means(
        posterior,
        shapes,
        pair,
        read_map_covariates(run, model),
        names=names,
        centre=run.flag("CENTRE_CHANGE"),
        workers=run.workers,
        progress=run.progress.part(0.7, 0.9),
    )
    run.warn(*engine.not_yet_said(ground.restated(means.findings), run.log.findings))
    return ui.Zones(names, shapes, means)
