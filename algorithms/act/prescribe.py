"""Turns a model and the user's rule into a map of rates for a spreader."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from qgis.core import QgsProcessingParameterMatrix

from ..lazy import engine, gis, np, ui
from ..parameters.model import declare_model, read_map_covariates, read_model
from ..parameters.summary import declare_page
from ..parameters.tables import read_typed_table
from ..running.base import Algorithm
from ..running.form import Form
from ..running.translation import tr
from ..steps import steps

if TYPE_CHECKING:
    from ..running.run import Run


class Prescribe(Algorithm):
    title = tr("Prescription: rates to spread")
    help = tr(
        "Use this to spread lime or fertilizer at a variable rate. From a model and your own rule, it makes the "
        "polygons that a controller takes, and gives the total to order. Save them as a shapefile (.shp).\n"
        "The rule is a table of the soil's value and the rate for it. Each rate on the map is the rule's mean over "
        "all that the soil of the last survey may be there. A map is smoother than the soil, so the rule at the map's "
        "value would miss ground that needs treating.\n"
        "This gives no agronomic advice: the rule is yours, or your adviser's."
    )
    keywords = (
        "variable rate, prescription, application map, VRA, VRT, lime, fertilizer, spreader, controller, shapefile, "
        "precision agriculture"
    )

    def declare(self, form: Form) -> None:
        declare_model(form)
        form.features("AREA", tr("Field"), tr("The land to spread on. Its polygons are joined."), "polygon")
        help = tr(
            "Two rows or more, with the values rising. The rule is straight between them, and flat beyond the first "
            "and the last. So the rows 5.5, 4000 and 6.5, 0 give 4,000 at a pH of 5.5 or less, and 2,000 at 6."
        )
        headers = [tr("Value of the soil"), tr("Rate")]
        form.add(QgsProcessingParameterMatrix("RULE", tr("Rule: value and rate"), 2, False, headers), help)
        help = tr("Such as kg/ha, t/ha or lb/ac. The total is the rate times that area. If empty, rates are a hectare.")
        form.optional.text("RATE_UNITS", tr("Units of the rate"), help)
        help = tr("Rates are rounded to multiples of this. By default, a round step that gives about a dozen.")
        form.optional.number("STEP", tr("Step between rates"), help, minimum=0, decimals=6)
        help = tr("No polygon is narrower. By default 12 m, or more on an area of over 150 ha.")
        label = tr("Width of the machine (CRS units; metres for degrees)")
        form.optional.number("CELL_SIZE", label, help, minimum=0, decimals=6)
        declare_page(form.advanced, form.advanced)
        help = tr("Polygons in WGS 84, with the numeric fields rate and hectares. For a controller, save them as .shp.")
        form.layer_output("OUTPUT", tr("Prescription"), help, "polygon")
        help = tr("One page to print: the total, the rates, the soil's map and the rule.")
        form.ticked.file_output("SUMMARY", tr("Summary page"), help, tr("PDF files (*.pdf)"))
        form.text_result("ANSWER", tr("The answer in words"))
        form.number_result("TOTAL", tr("The product in all: kg for kg/ha, lb for lb/ac"))

    def execute(self, run: Run) -> dict[str, Any]:
        rule = engine.RateRule.of(read_typed_table(run, "RULE", "a value of the soil and the rate for it", 2))
        rate_units = engine.RateUnits.of(run.text("RATE_UNITS"))
        model = read_model(run)
        crs = model.provenance.crs
        if not crs:
            raise engine.SoilMonitorError(
                "A controller needs longitude and latitude, which can't be found because the samples have no CRS. "
                "Assign one, and fit the model again."
            )
        field = gis.read_area(run.gis, run.features("AREA"), crs)
        engine.check_near_samples("The field", np.reshape(field.bounds, (2, 2)), model.samples.xy)
        covariates = read_map_covariates(run, model)
        posterior = steps.condition(run, model)
        run.step(tr("Averaging the rule"))
        found = engine.prescribe_rates(
            posterior,
            field,
            covariates,
            rule,
            width=run.optional_number("CELL_SIZE"),
            step=run.optional_number("STEP"),
            metres_per_unit=steps.metres_per_unit(run, field, crs),
            workers=run.workers,
            progress=run.progress.part(0, 0.9),
        )
        run.warn(*found.findings)
        words = ui.PrescriptionWords(found, model, rule, rate_units, steps.read_area_units(run, crs))
        steps.write_prescription(run, words)
        answer = "\n".join(sentence for _, sentence in words.answers())
        run.info(answer)
        if run.wants("SUMMARY"):
            steps.write_page(run, "SUMMARY", words.page(run.log.findings, run.text("TITLE")))
        return {"ANSWER": answer, "TOTAL": rate_units.amount(found.total)}
