"""The limits group takes further models, and a limit for each."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ..lazy import engine, gis
from ..running.form import Form
from ..running.translation import tr
from .model import read_field_rasters, read_model_file

if TYPE_CHECKING:
    from ...engine.model.model import Model
    from ...engine.space.area import CovariateSource
    from ..running.run import Run


def declare_limits(form: Form) -> None:
    help = tr(
        "In the data's units, such as 240, 1000: first that of the model file, then one for each further model, in "
        "their order. Commas part the limits, so write 1000 and 0.5, and not 1,000 or 0,5."
    )
    form.text("LIMITS", tr("Limits, one for each model"), help)


def declare_confidence(form: Form) -> None:
    help = tr(
        "Ground is beyond where the chance that a sample would pass a limit is over this, within where it is under "
        "one less this, and else undecided."
    )
    form.advanced.number("CONFIDENCE", tr("Confidence level"), help, default=0.95, minimum=0.5, maximum=1, decimals=4)


def read_limits(run: Run) -> tuple[float, ...]:
    """Reads a limit for each model. The first may stand in EXCEEDANCE_LIMIT. It is empty where none is given."""
    limits = tuple(gis.number_list(run.text("LIMITS"), "LIMITS"))
    single = run.optional_number("EXCEEDANCE_LIMIT")
    if single is not None and (not limits or len(limits) == len(run.files("MORE_MODELS"))):
        return (single, *limits)
    if single is not None and single != limits[0]:
        raise engine.SoilMonitorError(
            f"EXCEEDANCE_LIMIT is {single:g}, and LIMITS gives {limits[0]:g} for the same model. Give all the limits "
            "in LIMITS, with the first model's first, and leave EXCEEDANCE_LIMIT empty."
        )
    return limits


def read_more_models(run: Run, first: Model) -> list[tuple[Model, CovariateSource]]:
    """Loads each of MORE_MODELS with its covariates. It must have the first model's CRS, and no other fields."""
    models: list[tuple[Model, CovariateSource]] = []
    field_rasters = read_field_rasters(run, first.provenance.fields)
    for file in run.files("MORE_MODELS"):
        model = read_model_file(run, file)
        if not gis.same_crs(model.provenance.crs, first.provenance.crs):
            raise engine.SoilMonitorError(
                f"The model “{file.name}” is in {gis.crs_name(model.provenance.crs)}, and the first model is in "
                f"{gis.crs_name(first.provenance.crs)}. Reproject its samples to that, and fit it again."
            )
        if lacking := [name for name in model.provenance.fields if name not in field_rasters]:
            raise engine.SoilMonitorError(
                f"The mean of “{file.name}” uses the field “{lacking[0]}”, and FIELD_RASTERS serves only those of the "
                "first model. Give it as the first model, or fit it with that field's raster in COVARIATES."
            )
        own = {name: field_rasters[name] for name in model.provenance.fields}
        try:
            models.append((model, gis.model_covariates(run.gis, model, own)))
        except engine.SoilMonitorError as error:
            raise engine.SoilMonitorError(
                f"The rasters of “{file.name}” can't be used. Give it as the first model, or fit it again. {error}"
            ) from error
    return models
