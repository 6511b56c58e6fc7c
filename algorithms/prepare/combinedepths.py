"""Combines rows by horizon into one value or stock for each core."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING, Any

from ..lazy import engine, ui
from ..parameters.samples import declare_non_detects, declare_site_tolerance, declare_survey
from ..running.base import Algorithm
from ..running.form import Form
from ..running.translation import tr
from ..steps import steps

if TYPE_CHECKING:
    from ..running.run import Run


_DEPTH_UNITS = ("cm", "mm", "m", "in", "ft")


class CombineDepths(Algorithm):
    title = tr("Combine depths: one value or stock for each core")
    help = tr(
        "Use this when the samples have a row for each depth or horizon. It gives one point for each core, with the "
        "new field <i>value</i>, which the other algorithms take as their value field.\n"
        "The value is the mean between two depths, or the stock in Mg/ha (tonnes a hectare), such as that of organic "
        "carbon. To compare surveys, choose the stock in an <b>equivalent soil mass</b>: to a fixed depth, compaction "
        "alone looks like a gain. For that, the cores must reach somewhat below the depth.\n"
        "Layers may differ from core to core. A core that is too shallow, or has a gap or an overlap, is left out and "
        "listed with the reason, unless you keep such cores for a mean. "
        "Units that the layer states in a header or a column are used."
    )
    keywords = "depth, horizon, layer, core, profile, soil organic carbon, stock, bulk density, equivalent soil mass"
    takes_censored = True

    def declare(self, form: Form) -> None:
        form.features("INPUT", tr("Layers of cores"), tr("A point for each layer, with all surveys together."))
        form.field("VALUE", tr("Value field"), tr("For a stock, the concentration in the dry fine soil."))
        declare_survey(form)
        help = tr("In cm below the surface. If there is no bottom field, it holds both ends, as in 0-15.")
        form.field("TOP", tr("Top of the layer (cm), or both ends"), help)
        form.optional.field("BOTTOM", tr("Bottom of the layer (cm)"), tr("In cm below the surface."))
        help = tr("For depths that state no unit of their own. If not selected, they are in cm.")
        form.advanced.optional.choice("DEPTH_UNIT", tr("Unit of the layers' depths"), help, _DEPTH_UNITS, default=None)
        help = tr("0 is the mineral surface. A negative depth, such as −50, takes in the forest floor above it.")
        form.advanced.number("FROM_DEPTH", tr("From depth (cm)"), help, 0, decimals=2)
        help = tr("For an equivalent mass, the depth in the densest core. Looser cores are used further down.")
        form.number("TO_DEPTH", tr("To depth (cm)"), help, 30, minimum=0, decimals=2)
        form.choice(
            "QUANTITY",
            tr("Quantity"),
            tr("The mean weights each layer by its thickness. Stocks are in Mg/ha, and need the bulk density."),
            [tr("Mean value"), tr("Stock to that depth"), tr("Stock in an equivalent soil mass")],
        )
        help = tr(
            "For a mean, as of a contaminant. A core that ends early, starts late, or has gaps or overlaps then counts "
            "with the layers that it has in the range. The field covered gives their share of it."
        )
        form.added.flag("PARTIAL", tr("Keep cores that have only a part of the depths"), help)
        help = tr("Of the dry fine soil, without the mass and the volume of stones. Values in kg/m³ are converted.")
        form.optional.field("BULK_DENSITY", tr("Bulk density field (g/cm³), for a stock"), help)
        help = tr("The share of the volume that is stones over 2 mm. It is per cent if any is 1 or more.")
        form.advanced.optional.field("COARSE", tr("Coarse share field, for a stock"), help)
        help = tr(
            "A unit that the layer states is used instead of %. 1 % is 10 g/kg, 10,000 mg/kg or a fraction of 0.01."
        )
        units = ["%", "g/kg", "mg/kg", tr("Fraction (g/g)")]
        form.choice("VALUE_UNIT", tr("Unit of the values, for a stock"), help, units)
        more = form.advanced.optional
        help = tr(
            "The equivalent mass of fine soil, from the surface down. If empty, that of the densest core down to the "
            "depth, over all surveys, or the lightest where the cores end there. Give the same mass to runs that are "
            "to be compared."
        )
        more.number("REFERENCE_MASS", tr("Reference mass (Mg/ha)"), help, minimum=0, decimals=4)
        help = tr("Needed where several cores share a place. Without it, a core is the rows at one site in one survey.")
        more.field("ID_FIELD", tr("Core name field"), help)
        declare_non_detects(form)
        declare_site_tolerance(form)
        help = tr(
            "A point for each core, with value and the fields that its rows share. A stock also has soil_mass, the "
            "fine soil that holds it in Mg/ha, and reach_cm, the depth down to which the core was used. The "
            "fields quantity, unit and basis say what value is, and later reports take their names from them. With "
            "non-detects, value is text such as <12."
        )
        form.layer_output("OUTPUT", tr("Cores"), help)
        help = tr("For each core that could not be used, the row where that shows, with the reason.")
        form.optional.layer_output("REJECTED", tr("Cores left out"), help)
        form.number_result("MASS_USED", tr("Reference mass that was used (Mg/ha)"))
        form.text_result("CAUTIONS", tr("The cautions and problems in words"))

    def execute(self, run: Run) -> dict[str, Any]:
        options = engine.DepthOptions(
            run.number("FROM_DEPTH"),
            run.number("TO_DEPTH"),
            engine.CoreQuantity(run.choice("QUANTITY")),
            engine.ValueUnit(run.choice("VALUE_UNIT")),
            run.optional_number("REFERENCE_MASS"),
            _DEPTH_UNITS[run.choice("DEPTH_UNIT")] if run.given("DEPTH_UNIT") else "",
            partial=run.flag("PARTIAL"),
        )
        found, described = steps.write_cores(run, options)
        mass = found.reference_mass
        title = engine.with_unit(described["quantity"], described.get("unit", ""))
        if options.is_stock:
            title += f", {described['basis'].partition(', down to')[0]}"
        if mass is not None:
            run.info(f"The reference mass is {mass:,.1f} Mg/ha of fine soil.")
        run.present("OUTPUT", title, None if found.censoring.any() else partial(ui.graduated, field="value"))
        cautions = [each.headline for each in run.log.findings if each.level >= engine.Level.CAUTION]
        return {"MASS_USED": mass, "CAUTIONS": " ".join(cautions)}
