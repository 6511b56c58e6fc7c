"""Outlines the ground that is beyond a limit, and gives its area and volume with intervals."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING, Any

from ..lazy import engine, ui
from ..parameters.grid import declare_grid, read_model_area
from ..parameters.limits import declare_confidence, declare_limits, read_limits, read_more_models
from ..parameters.model import declare_model, read_model
from ..parameters.summary import declare_page
from ..running.base import Algorithm
from ..running.form import Form
from ..running.translation import tr
from ..steps import steps

if TYPE_CHECKING:
    from ...engine.prediction.estimate import Estimate
    from ..running.run import Run

_RANGE = re.compile(r"\s*(\d+\.?\d*)\s*[-–]\s*(\d+\.?\d*)\s*(?:cm)?\s*")


class Delineate(Algorithm):
    title = tr("Outline the ground to treat")
    help = tr(
        "Use this to ask what to dig or treat. From a model and its limit, it draws polygons of the ground that is "
        "<b>beyond</b> the limit, <b>undecided</b> and <b>within</b> it, and gives the area and the volume with their "
        "intervals.\n"
        "For several substances or depths, give further models, and a limit for each. Ground is then beyond where any "
        "limit is passed, and the volumes of different depths are added. Limits judge single samples of each model's "
        "last survey, and a place where a sample was beyond is never within.\n"
        "To shrink the undecided ground, run “Plan the next survey” with the purpose of settling the limit."
    )
    keywords = (
        "contaminated land, remediation, delineation, excavation, dredging, volume, cleanup level, action limit, "
        "exceedance, polygons, hot spots"
    )

    def declare(self, form: Form) -> None:
        declare_model(form)
        help = tr("Model files of other substances or other depths, in the same CRS.")
        form.optional.files("MORE_MODELS", tr("Further models"), help)
        declare_limits(form)
        form.flag(
            "BELOW", tr("Beyond means below the limits"), tr("For values that should not be too low, such as pH.")
        )
        declare_grid(form)
        help = tr(
            "Of the soil that the models describe. It gives the volume. Models of cores from “Combine depths” know "
            "their own depths, and need none."
        )
        form.optional.number("THICKNESS", tr("Thickness of the layer (m)"), help, minimum=0, decimals=4)
        help = tr(
            "For models of several depths that don't know theirs: a range for each model, such as 0-30, 0-30, 30-60. "
            "The layers' volumes are added."
        )
        form.advanced.optional.text("DEPTHS", tr("Depths of each model (cm)"), help)
        help = tr(
            "The least that is worth handling apart. A smaller patch joins a graver class beside it, or else grows to "
            "this size, so no doubtful ground is lost. No patch is under four cells."
        )
        form.optional.number("MIN_HECTARES", tr("Smallest patch (ha)"), help, minimum=0, decimals=6)
        declare_confidence(form)
        declare_page(form.advanced, form.advanced)
        form.advanced.seed()
        help = tr("A polygon for each patch, with its class (beyond, undecided or within) and its hectares.")
        form.layer_output("OUTPUT", tr("Ground by class"), help, "polygon")
        help = tr("The chance, from 0 to 1, that a sample in each cell would pass any limit.")
        form.ticked.raster_output("PROBABILITY", tr("Probability that a limit is passed"), help)
        help = tr("One page to print: the area, the volume, the polygons and every sample.")
        form.ticked.file_output("SUMMARY", tr("Summary page"), help, tr("PDF files (*.pdf)"))
        form.text_result("ANSWER", tr("The answer in words"))
        form.number_result("HECTARES", tr("Ground that is beyond a limit, wherever it lies (ha)"))
        form.number_result("HECTARES_LOW", tr("Lower end of the ground's interval (ha)"))
        form.number_result("HECTARES_HIGH", tr("Upper end of the ground's interval (ha)"))
        form.number_result("VOLUME", tr("Soil that is beyond a limit (m³)"))
        form.number_result("VOLUME_LOW", tr("Lower end of the volume's interval (m³)"))
        form.number_result("VOLUME_HIGH", tr("Upper end of the volume's interval (m³)"))

    def execute(self, run: Run) -> dict[str, Any]:
        depths = _read_depths(run)
        model = read_model(run)
        crs = model.provenance.crs
        area = read_model_area(run, model)
        models = [(model, area.covariates), *read_more_models(run, model)]
        limits = engine.JointLimits.of(
            models, read_limits(run), run.flag("BELOW"), run.number("CONFIDENCE"), run.progress
        )
        run.step(tr("Mapping the chances, and simulating the area"))
        found = engine.delineate_limits(
            limits,
            area,
            thickness=run.optional_number("THICKNESS"),
            depths=depths,
            min_hectares=run.optional_number("MIN_HECTARES"),
            metres_per_unit=steps.metres_per_unit(run, area.footprint, crs),
            seed=run.integer("SEED"),
            workers=run.workers,
            progress=run.progress.part(0, 0.95),
        )
        run.warn(*found.findings)
        steps.write_delineation(run, found, limits)
        words = ui.DelineationWords(found, limits, area, steps.read_area_units(run, crs))
        answer = "\n".join(sentence for _, sentence in words.answers())
        run.info(answer)
        if run.wants("SUMMARY"):
            steps.write_page(run, "SUMMARY", words.page(run.log.findings, run.text("TITLE")))
        return {"ANSWER": answer, **_with_ends("HECTARES", found.hectares), **_with_ends("VOLUME", found.volume)}


def _read_depths(run: Run) -> list[tuple[float, float]]:
    text = run.text("DEPTHS")
    ranges = [_RANGE.fullmatch(part) for part in text.split(",") if part.strip()]
    if not all(ranges):
        raise engine.SoilMonitorError(f"DEPTHS is “{text}”. Give a range in cm for each model, such as 0-30, 30-60.")
    return [(float(each[1]), float(each[2])) for each in ranges if each]


def _with_ends(name: str, found: Estimate | None) -> dict[str, float]:
    return {} if found is None else {name: found.value, f"{name}_LOW": found.low, f"{name}_HIGH": found.high}
