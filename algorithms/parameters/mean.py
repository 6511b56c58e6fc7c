"""The mean group: what explains the level of the property."""

from __future__ import annotations

from ..form import Form
from ..translation import tr


def declare_mean(form: Form) -> None:
    form.optional.rasters(
        "COVARIATES",
        tr("Rasters that explain the mean"),
        tr("Such as elevation or distance to a river, in any CRS and resolution. Each survey gets its own slopes."),
    )
    extra = form.advanced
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
