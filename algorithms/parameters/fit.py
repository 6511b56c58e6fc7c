"""The fit output group: the model file, the report, the verdict and the numbers."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any

from ..form import Form
from ..translation import tr
from .model import offer_in_dialogs

if TYPE_CHECKING:
    from collections.abc import Callable, Sequence

    from ...engine.model.model import Model
    from ...engine.progress import Progress
    from ...engine.samples import Places
    from ...ui.reports.document import Finding, Report
    from ..run import Run


def declare_fit(form: Form, optional: bool = False) -> None:
    """With SEED, because the verdict's limits are simulated."""
    form.advanced.seed()
    (form.optional if optional else form).file_output(
        "MODEL",
        tr("Model"),
        tr("The model with its samples, for the algorithms that map, validate and design. Save it to use it again."),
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


def write_fit(
    run: Run,
    model: Model,
    progress: Progress | None = None,
    extend: Callable[[Report], Report] | None = None,
    area: Places | None = None,
    findings: Sequence[Finding] = (),
) -> dict[str, Any]:
    """Validates the model, writes MODEL and REPORT, and returns the numbers.

    `extend` adds to the fit's report, and `findings` open VERDICT. `area` is an even spread of places for the verdict
    to speak of; by default they fill the samples' hull.
    """
    from ...engine.model.file import save_model
    from ...engine.validation.assessment import assess
    from ...ui.reports.document import verdict_text
    from ...ui.reports.verdict import verdict
    from ..layers.rastersources import portable_model

    run.warn(*model.summary.warnings)
    # What was said about the input belongs with the model, long after the log is gone.
    model = replace(model, summary=replace(model.summary, warnings=tuple(run.warnings)))
    run.step(tr("Checking the model by cross-validation"))
    assessment = assess(model, area=area, seed=run.integer("SEED"), progress=progress or run.progress.quiet())
    if assessment.solver:
        run.info(f"Solver: {assessment.solver.name}.")
    text = verdict_text([*findings, *verdict(assessment)])
    run.info(text)
    if run.wants("MODEL"):
        save_model(portable_model(run, model), run.output("MODEL"))
        offer_in_dialogs(run.destination("MODEL"))
    if run.wants("REPORT"):
        from ...ui.reports.fit import fit_report

        run.step(tr("Writing the report"))
        report = fit_report(assessment)
        (extend(report) if extend else report).write(run.output("REPORT"))
    theta = assessment.theta
    return {
        "LOG_LIKELIHOOD": model.summary.log_likelihood,
        "AIC": model.summary.aic,
        "FITTED_RANGE_PARAMETER": max(
            structure.correlation.range_parameter for structure in model.covariance.structures
        ),
        "THRESHOLD": model.covariance.scale.threshold,
        "OBSERVATIONS": len(model.samples),
        "THETA_MEAN": theta and theta.mean,
        "THETA_MEDIAN": theta and theta.median,
        "TRANSFORM_USED": model.transform.name,
        "VERDICT": text,
    }
