"""The mean group says what explains the level of the property."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

from ..lazy import engine, gis
from ..running.form import Form
from ..running.translation import tr

if TYPE_CHECKING:
    from ...engine.model.options import FitOptions
    from ...engine.model.provenance import Provenance
    from ..running.run import Run


def declare_mean(form: Form) -> None:
    """Declares the rasters, the fields and the trend that explain the mean."""
    form.optional.rasters(
        "COVARIATES",
        tr("Rasters that explain the mean"),
        tr("Such as elevation or distance to a river, in any CRS and resolution. Each survey gets its own slopes."),
    )
    extra = form.advanced
    extra.optional.features(
        "HELPER",
        tr("Helper: points measured at more places"),
        tr(
            "Such as a sensor's track, a yield monitor, or a cheaper analyte in the samples' own layer. Up to 500,000 "
            "points. The automatic model drops a helper that doesn't help."
        ),
    )
    extra.optional.fields(
        "HELPER_FIELDS",
        tr("Helper's fields"),
        tr("What the helper measured. Each gets its own transform, and may hold non-detects such as <0.5."),
        parent="HELPER",
    )
    extra.optional.rasters(
        "CLASS_COVARIATES",
        tr("Class rasters that explain the mean"),
        tr("Rasters whose numbers are codes, such as soil type or land use. Each class gets its own mean."),
    )
    extra.optional.fields(
        "MEAN_FIELDS",
        tr("Fields that explain the mean"),
        tr(
            "Covariates measured at the samples. Text fields are classes, unless they hold decimal numbers. "
            "A map then needs a raster for each."
        ),
    )
    extra.choice(
        "TREND",
        tr("Trend in the coordinates"),
        tr("For a property that rises or falls steadily across the area."),
        [tr("None"), tr("Linear"), tr("Quadratic")],
    )
    declare_band_per_survey(form)


def declare_band_per_survey(form: Form) -> None:
    form.advanced.flag(
        "BAND_PER_SURVEY",
        tr("Rasters have a band for each survey"),
        tr(
            "For a covariate that changes, such as plant cover. A raster with as many bands as there are surveys "
            "gives each its own, in time order. Otherwise its first band serves all."
        ),
    )


def read_trend(run: Run, options: FitOptions) -> FitOptions:
    return replace(options, trend=run.choice("TREND"))


def read_mean_covariates(run: Run) -> Provenance:
    """Describes the mean's rasters and fields, each under a name of its own."""
    fields = tuple(dict.fromkeys(run.fields("MEAN_FIELDS")))
    per_survey = run.flag("BAND_PER_SURVEY")
    if run.text("VALUE") in fields:
        raise engine.SoilMonitorError(f"“{run.text('VALUE')}” cannot explain itself. Take it out of MEAN_FIELDS.")
    engine.check_covariate_count(len(fields) + len(run.rasters("COVARIATES")))
    covariates = gis.describe_rasters(run.rasters("COVARIATES"), per_survey, fields)
    taken = [*fields, *(source.name for source in covariates)]
    classes = gis.describe_rasters(run.rasters("CLASS_COVARIATES"), per_survey, taken)
    return engine.Provenance(covariates=covariates, classes=classes, fields=fields)


def read_helper_fields(run: Run) -> list[str]:
    """Names the helper's fields, and refuses a layer without fields or fields without a layer."""
    fields = list(dict.fromkeys(run.fields("HELPER_FIELDS")))
    layer = run.optional_features("HELPER")
    if bool(fields) != (layer is not None):
        raise engine.SoilMonitorError("A helper needs both its layer (HELPER) and its fields (HELPER_FIELDS).")
    return fields
