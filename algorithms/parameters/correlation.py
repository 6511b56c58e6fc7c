"""The correlation group says how alike neighbouring places and successive surveys are, and how that is estimated."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

from ..lazy import engine
from ..running.form import Form
from ..running.translation import tr

if TYPE_CHECKING:
    from ...engine.model.options import FitOptions, SolverOptions
    from ..running.run import Run


def declare_correlation(form: Form) -> None:
    """Declares the whole group: the correlation model, its options, the estimation method and the solver."""
    declare_correlation_model(form, best_by_aic=True)
    declare_smoothness(form, tr("From 0.5, the exponential, upwards to ever smoother. If empty, it is fitted."))
    declare_structures(form)
    extra = form.advanced
    extra.flag(
        "ANISOTROPY",
        tr("Fit anisotropy"),
        tr("Lets the correlation reach further in one direction, such as along a valley."),
    )
    declare_fixed_nugget(form)
    extra.optional.number(
        "MAX_RANGE_PARAMETER",
        tr("Largest range parameter (CRS units; metres for degrees)"),
        tr("If empty, the largest distance between two samples. In metres for longitude and latitude."),
        minimum=0,
        decimals=3,
    )
    extra.choice(
        "METHOD",
        tr("Estimation method"),
        tr("REML gives the less biased variances. Use ML only to compare the AIC of models with different means."),
        [tr("Residual maximum likelihood (REML)"), tr("Maximum likelihood (ML)")],
    )
    extra.choice(
        "SURVEY_CORRELATION",
        tr("Correlation between surveys"),
        tr(
            "Unstructured: one for every pair of surveys. Markov: one for each consecutive pair, multiplied along "
            "the chain. By time: it fades with the years between surveys, which share their variances. Automatic: "
            "unstructured up to three surveys, Markov beyond, and by time for a long record."
        ),
        [tr("Automatic"), tr("Unstructured"), tr("Markov"), tr("By time")],
    )
    declare_solver(form)


def correlation_names() -> list[str]:
    return [tr("Exponential"), tr("Spherical"), tr("Gaussian"), tr("Matérn")]


def declare_correlation_model(form: Form, best_by_aic: bool = False) -> None:
    models = correlation_names()
    form.choice(
        "CORRELATION_MODEL",
        tr("Correlation model"),
        tr("How likeness fades with distance: the shape of the variogram. The exponential suits most soil properties."),
        [*models, tr("Best by AIC")] if best_by_aic else models,
    )


def declare_smoothness(form: Form, help: str) -> None:
    form.advanced.optional.number("SMOOTHNESS", tr("Smoothness of the Matérn model"), help, minimum=0, decimals=3)


def declare_structures(form: Form) -> None:
    help = tr("Two describe variation at a short and at a long range, and need several hundred samples.")
    form.advanced.integer("STRUCTURES", tr("Spatial structures"), help, default=1, minimum=1, maximum=2)


def declare_fixed_nugget(form: Form) -> None:
    help = tr("The variance between very close places, on the transformed scale. If empty, it is fitted.")
    form.advanced.optional.number("FIXED_NUGGET", tr("Fixed nugget"), help, minimum=0, decimals=20)


def declare_solver(form: Form) -> None:
    form.advanced.choice(
        "SOLVER",
        tr("Solver"),
        tr("Automatic is exact up to about 3,000 observations, and uses Vecchia's approximation beyond."),
        [tr("Automatic"), tr("Exact"), tr("Vecchia's approximation")],
    )
    form.advanced.integer(
        "NEIGHBOURS",
        tr("Neighbours in Vecchia's approximation"),
        tr("More are closer to the exact result, and slower."),
        default=30,
        minimum=1,
        maximum=500,
    )


def read_correlation(run: Run, options: FitOptions) -> FitOptions:
    """Returns the options with this group's choices. A parameter that isn't declared keeps its default."""
    correlation_model = engine.CorrelationModel(run.choice("CORRELATION_MODEL"))
    if run.given("SMOOTHNESS") and correlation_model < engine.CorrelationModel.MATERN:
        raise engine.SoilMonitorError("SMOOTHNESS belongs to the Matérn correlation. Choose that, or leave it empty.")
    return replace(
        options,
        correlation_model=correlation_model,
        smoothness=run.optional_number("SMOOTHNESS"),
        structures=run.integer("STRUCTURES") if run.given("STRUCTURES") else options.structures,
        anisotropy=run.flag("ANISOTROPY"),
        fixed_nugget=run.optional_number("FIXED_NUGGET"),
        max_range_parameter=run.optional_number("MAX_RANGE_PARAMETER"),
        method=engine.Method(run.choice("METHOD")),
        survey_correlation=engine.SurveyCorrelation(run.choice("SURVEY_CORRELATION")),
        solver=read_solver_options(run),
    )


def read_solver_options(run: Run) -> SolverOptions:
    options = engine.SolverOptions(engine.SolverKind(run.choice("SOLVER")))
    return replace(options, neighbours=run.integer("NEIGHBOURS")) if run.given("NEIGHBOURS") else options
