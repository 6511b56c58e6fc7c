"""Means and their change from a probability sample, without a model."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any

from ..lazy import engine, gis, ui
from ..parameters.pair import declare_below, declare_two_surveys, read_pair
from ..parameters.samples import declare_samples, declare_times
from ..parameters.strata import declare_strata, read_strata
from ..running.base import Algorithm
from ..running.form import Form
from ..running.translation import tr
from ..steps import steps

if TYPE_CHECKING:
    from ...engine.data.samples import Samples
    from ...engine.model.provenance import Provenance
    from ...engine.prediction.pair import Pair
    from ..running.run import Run


class EstimateMeans(Algorithm):
    title = tr("Estimate means from a random sample")
    help = tr(
        "Gives each survey's mean and total over an area, and their change in all and a year, with intervals that "
        "need no model of the soil. Auditors ask for these. The report has the formulas, the strata and the sites, so "
        "that anyone can repeat the sums.\n"
        "The sites must have been drawn at random within the strata: give the polygons in which they were drawn. For "
        "a simple random sample, give the area's outline. Revisits are allowed for. Where a survey missed some "
        "ground, the estimates are for the rest.\n"
        "For sites that were placed by hand, on a grid or by optimizing, use “Means and change for zones” instead."
    )
    keywords = "design-based, stratified, probability sample, mean, total, change, audit, soil carbon, CO2, VM0042"

    def declare(self, form: Form) -> None:
        declare_samples(form, modelled=False)
        declare_strata(form, tr("The polygons in which the sites were drawn. The estimates are for all their area."))
        help = tr(
            "True for control sites, which may lie anywhere. With several strata they name theirs, in a field that is "
            "called as the strata's is, or “stratum”. The change is then the project's less the controls'."
        )
        form.optional.field("CONTROL_FIELD", tr("Field that marks control sites"), help)
        declare_two_surveys(form.advanced)
        declare_times(form)
        help = tr("For intervals, and for calling a change significant.")
        form.advanced.number("CONFIDENCE", tr("Confidence level"), help, 0.95, minimum=0, maximum=1, decimals=4)
        help = tr("In the data's units. The table then has the share of the area beyond it.")
        form.optional.number("EXCEEDANCE_LIMIT", tr("Limit for exceedance (data's units)"), help)
        declare_below(form)
        help = tr("As “Combine depths” makes them. The change is then also given in tonnes of CO₂.")
        form.flag("CARBON", tr("The values are carbon stocks in Mg/ha"), help)
        help = tr("Such as GRTS, or a grid with a random start. Their even spread then raises no caution.")
        form.advanced.flag("BALANCED", tr("The sites are a spatially balanced sample"), help)
        help = tr("For a Processing model: CAUTIONS of “Combine depths”, which the report then repeats.")
        form.advanced.optional.text("INPUT_FINDINGS", tr("Findings of the step before"), help)
        help = tr("For a Processing model: GRADE of that step.")
        form.advanced.optional.text("INPUT_GRADE", tr("Grade of the step before"), help)
        form.report()
        help = tr(
            "A row for each survey: the mean, its standard error, and its limits and one-sided upper limit (ucl), "
            "which allow for skew. The total is the mean times the hectares, "
            "which means something only for values per hectare."
        )
        form.ticked.layer_output("TABLE", tr("Means"), help, "table")
        help = tr(
            "A row for each pair of surveys: the change in the mean, also a year, in the total, and for carbon in "
            "tonnes of CO₂, with limits. The first row is the report's answer."
        )
        form.optional.layer_output("CHANGES", tr("Change"), help, "table")
        help = tr("The samples that were read, without the control sites. Map the project from these.")
        form.advanced.optional.layer_output("PROJECT_SAMPLES", tr("The project's samples"), help)
        help = tr("For a Processing model: give it to Monitor, whose page then has this answer beside its maps.")
        form.advanced.optional.file_output("FIGURES", tr("Figures for a page"), help, tr("JSON files (*.json)"))
        form.number_result("MEAN_CHANGE", tr("Mean change between the two surveys, less that of any controls"))
        form.number_result("MEAN_CHANGE_ERROR", tr("Standard error of the mean change"))
        form.number_result("MEAN_CHANGE_LOW", tr("Lower limit of the mean change"))
        form.number_result("MEAN_CHANGE_HIGH", tr("Upper limit of the mean change"))
        form.number_result("DEDUCTION", tr("Deduction for uncertainty (% of the change)"))
        form.number_result("CHANGE_AFTER_DEDUCTION", tr("Mean change after the deduction"))
        form.number_result("HECTARES", tr("Area of the strata that the estimates are for (ha)"))
        form.text_result("BASELINE", tr("The survey from which the answer starts: the first, unless another is given"))
        form.text_result("ANSWER", tr("The answer in words"))

    def execute(self, run: Run) -> dict[str, Any]:
        data = steps.read_surveys(run)
        table = data.table
        samples = data.samples
        provenance = data.provenance
        pair = read_pair(run, samples.labels, logged=False)
        strata = read_strata(run, provenance.crs)
        is_carbon = run.flag("CARBON")
        if is_carbon:
            samples, pair, provenance = _as_carbon(run, samples, pair, provenance)
        controls = None
        if field := run.text("CONTROL_FIELD"):
            samples, controls = gis.split_controls(table, samples, field, strata, run.text("STRATUM_FIELD"))
        run.warn(*gis.weight_findings(table, strata))
        if run.text("INPUT_FINDINGS"):
            level = engine.Level.SUSPICION if run.text("INPUT_GRADE") == "problem" else engine.Level.CAUTION
            run.warn(gis.earlier_step(run.text("INPUT_FINDINGS")).at(level))

        run.step(tr("Estimating the means"))
        at_random = False if gis.is_planned_for_a_map(table) else None
        found = engine.estimate_means(
            samples,
            strata,
            pair,
            times=provenance.times,
            balanced=run.flag("BALANCED") or bool(gis.drawn_weights(table)),
            progress=run.progress.part(0.1, 0.7),
            controls=controls,
            at_random=True if "not_probability_sample" in run.log.accepted else at_random,
        )
        run.warn(*found.findings)
        unit = provenance.value_unit
        run.outcome.answers = ui.estimate_answers(found, unit, is_carbon)
        answer = "\n".join(sentence for _, sentence in run.outcome.answers)
        run.info(answer)

        steps.write_table(run, "TABLE", ui.estimate_columns(found))
        run.present("TABLE", engine.with_unit(f"{provenance.value_name} means", unit))
        steps.write_table(run, "CHANGES", ui.change_columns(found, is_carbon))
        run.present("CHANGES", engine.with_unit(f"{provenance.value_name} change", unit))
        own = (table.features[row] for row in sorted(table.layer_rows.searchsorted(samples.rows)))
        steps.write_features(run, "PROJECT_SAMPLES", table.layer, own, {})
        if run.wants("REPORT"):
            run.step(tr("Writing the report"))
            report = ui.estimates_report(found, strata, provenance, run.log.findings, is_carbon, gis.stock_basis(table))
            report.write(run.output("REPORT"))
        if run.wants("FIGURES"):
            steps.write_audited(run, found, provenance, is_carbon, gis.stock_basis(table))
        results = {"HECTARES": found.area, "ANSWER": answer, "BASELINE": ""}
        if change := found.change:
            results.update(
                MEAN_CHANGE=change.value,
                MEAN_CHANGE_ERROR=change.error,
                MEAN_CHANGE_LOW=change.low,
                MEAN_CHANGE_HIGH=change.high,
                DEDUCTION=found.deduction,
                CHANGE_AFTER_DEDUCTION=found.change_after_deduction,
                BASELINE=found.labels[pair.surveys[0]],
            )
        return results


def _as_carbon(run: Run, samples: Samples, pair: Pair, provenance: Provenance) -> tuple[Samples, Pair, Provenance]:
    """Converts stocks in another unit, such as kg/m², and their limit to Mg/ha."""
    factor = gis.carbon_factor(run.log, provenance.value_name, provenance.value_unit, samples.values)
    if factor != 1:
        run.info(f"The stocks are in {provenance.value_unit}, and all results are in Mg/ha.")
        limits = None if samples.limits is None else factor * samples.limits
        samples = replace(samples, values=factor * samples.values, limits=limits)
        pair = replace(pair, limit=None if pair.limit is None else factor * pair.limit)
    name = "Carbon stock" if provenance.value_name == "value" else provenance.value_name
    return samples, pair, replace(provenance, value_name=name, value_unit="Mg/ha")
