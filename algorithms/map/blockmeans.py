"""Estimates status and change of the mean over each polygon, its rate, and the hectares beyond a limit."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ..lazy import engine, gis, ui
from ..parameters.maps import declare_fields, wanted_fields
from ..parameters.model import declare_model, read_map_covariates, read_model
from ..parameters.pair import declare_below, declare_pair, read_pair
from ..running.base import Algorithm
from ..running.form import Form
from ..running.translation import tr
from ..steps import steps

if TYPE_CHECKING:
    from ...engine.model.model import Model
    from ..running.run import Run

ZONES, ZONE_FIELD, CELL_SIZE = "ZONES", "ZONE_FIELD", "CELL_SIZE"
OUTPUT, TABLE, CHANGES, REPORT = "OUTPUT", "TABLE", "CHANGES", "REPORT"


class MeansForZones(Algorithm):
    title = tr("Means and change for zones")
    help = tr(
        "Use this to ask whether a field, a reserve or a whole region has changed. Each polygon gets its mean in both "
        "surveys, and the change with its interval and the probability of an increase. Where the surveys' times "
        "are known it gets the rate per year too, and with a limit the hectares beyond that.\n"
        "A zone's mean is far better known than any point in it, because errors partly cancel. Averaging a variance "
        "map over the polygon would miss that. In the data's units the result is the arithmetic mean, whatever the "
        "transform. A zone needs no samples of its own. One that lacks covariate values, or that a survey never "
        "reached, can't be judged and gets NULL."
    )
    keywords = (
        "block kriging, zonal statistics, zones, fields, polygons, regional mean, change, interval, rate, hectares"
    )

    def declare(self, form: Form) -> None:
        declare_model(form)
        form.features(ZONES, tr("Zones"), tr("Polygons of any size. They may overlap."), "polygon")
        help = tr("Names each zone in the table and in warnings. By default, zones are numbered from 1.")
        form.optional.field(ZONE_FIELD, tr("Field that names the zones"), help, ZONES)
        declare_pair(form, medians=False, support=None)
        help = tr(
            "The spacing of the points that stand for a zone. By default each zone gets 100 to 40,000, by its size, "
            "its samples and the range."
        )
        label = tr("Cell size (CRS units; metres for degrees)")
        form.advanced.optional.number(CELL_SIZE, label, help, minimum=0, decimals=6)
        declare_fields(form)
        help = tr("Gives the share and the hectares of each zone in which a sample would be beyond it, with intervals.")
        form.optional.number("EXCEEDANCE_LIMIT", tr("Limit (data's units)"), help)
        declare_below(form)
        form.advanced.added.seed()
        help = tr(
            "The zones with status, baseline and change, their variances and intervals, the change in per cent, "
            "whether it is clear (1 rose, −1 fell, 0 unclear, NULL can't be judged), the "
            "share of each that is outside what the samples support, the rate per year, also in per cent, and "
            "hectares beyond the limit."
        )
        form.ticked.layer_output(OUTPUT, tr("Zones with means"), help, "polygon")
        help = tr(
            "A row for each zone and each of the model's surveys: the mean, and the share and hectares beyond the "
            "limit, with their intervals, the mean's one-sided upper limit (ucl) and the samples' own figures."
        )
        form.optional.layer_output(TABLE, tr("Means by survey"), help, "table")
        help = tr(
            "A row for each zone and each two surveys: the change in the mean, also in per cent, and in the share, "
            "with intervals, and whether the change is clear. Of over 24 surveys, it has the changes from the first, "
            "from the one before and to the last."
        )
        form.optional.layer_output(CHANGES, tr("Changes between all surveys"), help, "table")
        form.report()

    def execute(self, run: Run) -> None:
        model = read_model(run)
        layer = run.features(ZONES)
        _check_outputs(run, model)
        pair = read_pair(run, model.labels)
        zones = steps.read_zones(run)
        assert zones is not None
        names = zones.names
        covariates = read_map_covariates(run, model)
        posterior = steps.condition(run, model)
        naming = ui.MapNames(model, pair, run.flag("CENTRE_CHANGE"), with_support=False)
        histories = steps.zones_of(run, posterior, zones, pair, covariates, run.optional_number(CELL_SIZE))
        if naming.centred and (plain := [name for name in (CHANGES, REPORT) if run.wants(name)]):
            run.warn(engine.not_centred(plain))
        if run.wants(OUTPUT):
            values = {name: histories.means.values(name) for name in wanted_fields(run, pair)}
            values.update(outside=histories.means.outside, **steps.history_fields(histories, naming))
            steps.write_fields(run, OUTPUT, layer, zones.features, values, model, pair, with_support=False)
        if run.wants(TABLE):
            steps.write_survey_table(run, TABLE, histories, names, naming)
        if run.wants(CHANGES) and len(model.labels) > 1:
            steps.write_change_table(run, CHANGES, histories, names, naming)
        if run.wants(REPORT):
            run.step(tr("Writing the report"))
            record = _record(run, model, layer.name, posterior.name)
            ui.zones_report(histories, names, naming, run.log.findings, record).write(run.output(REPORT))


def _check_outputs(run: Run, model: Model) -> None:
    if not run.destinations:
        raise engine.SoilMonitorError("No output was asked for. Give OUTPUT or TABLE, or CHANGES or REPORT.")
    if run.wants(CHANGES) and len(model.labels) == 1:
        if len(run.destinations) == 1:
            raise engine.SoilMonitorError("CHANGES needs two surveys, and the model has only one. Ask for TABLE.")
        run.warn(engine.maps_skipped([CHANGES]))


def _record(run: Run, model: Model, zones: str, solver: str) -> dict[str, str]:
    """Lists what it takes to repeat the run."""
    return {
        "Model file": run.file("MODEL").name,
        "Zones": zones,
        "CRS": gis.crs_name(model.provenance.crs),
        "Solver": solver,
        "Cell size": f"{run.number(CELL_SIZE):g}" if run.given(CELL_SIZE) else "chosen for each zone",
        "Seed": str(run.integer("SEED")),
    }
