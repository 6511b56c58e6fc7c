"""The maps group gives each quantity that was asked for: as a GeoTIFF, or as a column of a layer."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ..lazy import engine
from ..running.form import Form
from ..running.translation import tr
from .pair import declare_limit

if TYPE_CHECKING:
    from collections.abc import Sequence

    from ...engine.prediction.pair import Pair
    from ..running.run import Run

# In lower case, an output's name is the engine's name for its map.
MAPS = {
    "STATUS": (tr("Status"), tr("The predicted value in the later survey.")),
    "STATUS_VARIANCE": (tr("Variance of status"), tr("Its square root is the standard error of the status.")),
    "CHANGE": (tr("Change"), tr("The later survey less the earlier.")),
    "CHANGE_VARIANCE": (tr("Variance of change"), tr("It allows for the correlation between the two surveys.")),
    "BASELINE": (tr("Baseline"), tr("The predicted value in the earlier survey.")),
    "BASELINE_VARIANCE": (tr("Variance of baseline"), tr("Its square root is the standard error of the baseline.")),
    "CHANGE_PROBABILITY": (tr("Probability of an increase"), tr("Near 1, an increase is sure; near 0, a decrease.")),
    "CHANGE_SIGNIFICANT": (
        tr("Significant change"),
        tr(
            "−1 for a decrease, 1 for an increase, else 0. Each cell is tested alone, at the confidence level. "
            "A cell that the samples don't support is 0, or has no data where a survey left that part out."
        ),
    ),
    "EXCEEDANCE": (tr("Probability of exceeding the limit"), tr("For the later survey. It needs a limit.")),
    "REGIONS": (
        tr("Variance scale"),
        tr("The factor on the later survey's standard deviation. With members, it averages 1 at the samples."),
    ),
    "SUPPORTED": (
        tr("Where the samples support the maps"),
        tr("1, or 0 where the maps extrapolate: outside the region that a survey sampled, or beyond its covariates."),
    ),
    "STATUS_ERROR": (tr("Standard error of status"), tr("The typical size of its error, in its own unit.")),
    "CHANGE_ERROR": (tr("Standard error of change"), tr("The typical size of its error, in its own unit.")),
    "STATUS_LOW": (tr("Lower limit of status"), tr("One end of its interval, at the confidence level.")),
    "STATUS_HIGH": (tr("Upper limit of status"), tr("One end of its interval, at the confidence level.")),
    "CHANGE_LOW": (tr("Lower limit of change"), tr("At the confidence level. Above zero, an increase is significant.")),
    "CHANGE_HIGH": (tr("Upper limit of change"), tr("At the confidence level. Below zero, a decrease is significant.")),
    "RATE": (tr("Rate of change per year"), tr("The slope of a line through all surveys. It needs their times.")),
    "RATE_ERROR": (tr("Standard error of the rate"), tr("A rate over twice this size is clearly not zero.")),
    "ALL_SURVEYS": (
        tr("All surveys"),
        tr("A band with the predicted value in each survey. With known times it plays in the temporal controller."),
    ),
}
TICKED = ("STATUS", "STATUS_ERROR", "CHANGE", "CHANGE_ERROR", "CHANGE_SIGNIFICANT")
# The engine's name for a quantity, and its field.
FIELDS = {
    "status": "status",
    "status_variance": "status_var",
    "baseline": "base",
    "baseline_variance": "base_var",
    "change": "change",
    "change_variance": "change_var",
    "change_low": "change_lo",
    "change_high": "change_hi",
    "change_probability": "p_increase",
    "status_low": "status_lo",
    "status_high": "status_hi",
}
FIELD_NAMES = {**FIELDS, "exceedance": "p_exceed"}


def declare_maps(form: Form) -> None:
    declare_limit(form.advanced)
    for name in TICKED:
        form.ticked.raster_output(name, *MAPS[name])


def declare_status_maps(form: Form) -> None:
    """Declares the maps of one survey, for an algorithm that maps no change."""
    form.ticked.raster_output("STATUS", tr("Map"), tr("The predicted value."))
    form.ticked.raster_output("STATUS_ERROR", tr("Standard error of the map"), MAPS["STATUS_ERROR"][1])
    for name in ("EXCEEDANCE", "STATUS_LOW", "STATUS_HIGH", "SUPPORTED"):
        form.advanced.optional.raster_output(name, *MAPS[name])


def declare_further_maps(form: Form) -> None:
    """Declares the maps that aren't ticked by default. They are apart so that they can come last in a long dialog."""
    for name in MAPS:
        if name not in TICKED:
            form.advanced.optional.raster_output(name, *MAPS[name])


def check_rate(run: Run, labels: Sequence[str], times: Sequence[float] | None) -> None:
    """Refuses a map of the rate that can't be made, before any long work. With one survey it is only skipped."""
    asked = [name for name in ("RATE", "RATE_ERROR") if run.wants(name)]
    others = [name for name in run.destinations if not name.startswith(("RATE", "BASELINE", "CHANGE"))]
    if asked and len(labels) == 1 and others:
        run.warn(engine.rate_skipped(asked))
    elif asked:
        engine.check_times(labels, times)


def wanted_maps(run: Run, pair: Pair, limit_is_used: bool = False) -> list[str]:
    """Lists the engine's names of the maps that were asked for and can be made. Call it before any long work.

    Where the results are loaded or kept in a folder, a limit asks for its map. `limit_is_used` elsewhere in the run.
    """
    if pair.limit is not None and run.shows_results and not run.wants("EXCEEDANCE"):
        run.add_output("EXCEEDANCE")
    asked = [name for name in MAPS if run.wants(name)]
    if "EXCEEDANCE" in asked and pair.limit is None:
        raise engine.SoilMonitorError("The map EXCEEDANCE needs a limit. Give EXCEEDANCE_LIMIT, in the data's units.")
    if "EXCEEDANCE" not in asked and pair.limit is not None and not limit_is_used:
        run.warn(engine.limit_unused())
    skipped = [name for name in asked if pair.earlier is None and name.startswith(("BASELINE", "CHANGE"))]
    cause = "baseline and change need two surveys, and there is only one or none earlier"
    if skipped and len(skipped) == len(run.destinations):
        raise engine.SoilMonitorError(f"Cannot make {', '.join(skipped)}: {cause}. Ask for STATUS, or use two surveys.")
    # The dialog ticks the maps of change by itself, and one survey is a normal job.
    if missed := [name for name in skipped if name not in TICKED or not run.destinations[name].is_temporary]:
        run.warn(engine.maps_skipped(missed))
    return [name.lower() for name in asked if name not in skipped]


def declare_fields(form: Form) -> None:
    help = tr("Goes before each new field's name, to keep several properties apart in one layer.")
    form.advanced.optional.text("PREFIX", tr("Prefix for the new fields"), help)


def wanted_fields(run: Run, pair: Pair) -> list[str]:
    """Lists the engine's names of the quantities that the pair can give."""
    if pair.earlier is not None:
        return list(FIELDS)
    run.warn(engine.fields_skipped())
    return [name for name in FIELDS if name.startswith("status")]
