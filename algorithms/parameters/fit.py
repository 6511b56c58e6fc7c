"""The fit group chooses the automatic model, and gives the model file, the report and the verdict."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

from ..lazy import engine
from ..running.form import Form
from ..running.translation import tr

if TYPE_CHECKING:
    from ...engine.model.options import FitOptions
    from ..running.run import Run


def declare_fit(form: Form, optional: bool = False) -> None:
    """Declares a fit's outputs and results, and SEED, because the verdict's limits are simulated."""
    form.advanced.seed()
    (form.optional if optional else form).file_output(
        "MODEL",
        tr("Model"),
        tr(
            "The model with its samples, for the algorithms that map, validate and design. Save it to use it again. "
            "Whoever gets the file gets the samples' places, values and ids, but none of their other fields."
        ),
        tr("Soil Monitor models (*.json)"),
    )
    form.report()
    declare_rejected(form)
    form.number_result("LOG_LIKELIHOOD", tr("Log-likelihood"))
    form.number_result("AIC", tr("AIC"))
    form.number_result("FITTED_RANGE_PARAMETER", tr("Range parameter"))
    form.number_result("THRESHOLD", tr("Threshold between the two regions"))
    form.number_result("OBSERVATIONS", tr("Observations used"))
    form.number_result("THETA_MEAN", tr("Mean standardized squared error (should be 1)"))
    form.number_result("THETA_MEDIAN", tr("Median standardized squared error (should be 0.455)"))
    form.text_result("TRANSFORM_USED", tr("Transform used"))
    form.text_result("VERDICT", tr("Verdict"))


def declare_rejected(form: Form, geometry: str = "point") -> None:
    help = tr("The rows that could not be used, each with the reason.")
    form.optional.layer_output("REJECTED", tr("Samples left out"), help, geometry)


def declare_automatic(form: Form) -> None:
    """Declares AUTOMATIC and the options for members."""
    help = tr(
        "Tries several models of the variance, among them a smooth field that needs no raster, and mixes them by how "
        "well they predict. It allows for the uncertainty of the fit, for outliers and for non-detects. Turn it "
        "off to choose one model yourself. An option that needs such a model, as the ramp does, turns it off too."
    )
    form.added.flag("AUTOMATIC", tr("Choose the model automatically"), help, default=True)
    more = form.advanced.added
    help = tr(
        "Without it, intervals take the fitted variogram as exact, and are too narrow. The automatic model has it."
    )
    more.flag("PARAMETER_UNCERTAINTY", tr("Allow for the uncertainty of the fit"), help, default=True)
    help = tr(
        "A few samples may vary far more than the rest. They then pull the map less, and the verdict names them. "
        "The automatic model has it."
    )
    more.flag("HEAVY_TAILS", tr("Allow for outliers (heavy tails)"), help)
    help = tr(
        "How many equally plausible versions of the model stand for what isn't known. More give steadier intervals, "
        "and each takes as long to map as one model."
    )
    more.integer("MEMBERS", tr("Members"), help, default=16, minimum=1, maximum=256)


def read_members(run: Run, options: FitOptions) -> FitOptions:
    """Completes the options. Any that only a model by hand can honour turns the automatic model off."""
    automatic = run.flag("AUTOMATIC")
    if automatic and options.by_hand_only:
        run.warn(engine.options_not_automatic(options.by_hand_only))
        automatic = False
    if automatic and not run.flag("PARAMETER_UNCERTAINTY"):
        run.warn(engine.uncertainty_kept())
    return replace(
        options,
        automatic=automatic,
        parameter_uncertainty=run.flag("PARAMETER_UNCERTAINTY"),
        heavy_tails=run.flag("HEAVY_TAILS"),
        members=run.integer("MEMBERS") if run.given("MEMBERS") else options.members,
    )
