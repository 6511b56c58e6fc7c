"""The maps group: a GeoTIFF for each quantity that was asked for."""

from __future__ import annotations

from contextlib import ExitStack
from functools import partial
from typing import TYPE_CHECKING

from ..form import Form
from ..translation import tr
from .pair import declare_limit

if TYPE_CHECKING:
    from collections.abc import Sequence

    from ...engine.area import StudyArea
    from ...engine.arrays import Floats
    from ...engine.grid import Window
    from ...engine.prediction.batches import Predictor
    from ...engine.prediction.maps import Maps
    from ...engine.prediction.quantities import Pair
    from ...engine.progress import Progress
    from ...engine.solvers.interface import Solver
    from ..run import Run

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
        tr("−1 for a decrease, 1 for an increase, else 0. Each cell is tested alone, at the confidence level."),
    ),
    "EXCEEDANCE": (tr("Probability of exceeding the limit"), tr("For the later survey. It needs a limit.")),
    "REGIONS": (tr("Variance scale"), tr("The factor g on the later survey's standard deviation.")),
}
TICKED = ("STATUS", "STATUS_VARIANCE", "CHANGE", "CHANGE_VARIANCE")


def declare_maps(form: Form) -> None:
    declare_limit(form.advanced)
    for name in TICKED:
        form.ticked.raster_output(name, *MAPS[name])


def declare_further_maps(form: Form) -> None:
    """Apart, so that they can come last in a long dialog."""
    for name in MAPS:
        if name not in TICKED:
            form.optional.raster_output(name, *MAPS[name])


def wanted_maps(run: Run, pair: Pair) -> list[str]:
    """The engine's names of the maps that were asked for and can be made. Call it before any long work."""
    from ...engine.errors import SoilMonitorError

    asked = [name for name in MAPS if run.wants(name)]
    if "EXCEEDANCE" in asked and pair.limit is None:
        raise SoilMonitorError("The map EXCEEDANCE needs a limit. Give EXCEEDANCE_LIMIT, in the data's units.")
    if "EXCEEDANCE" not in asked and pair.limit is not None:
        run.warn("EXCEEDANCE_LIMIT has no effect, because the map EXCEEDANCE was not asked for.")
    skipped = [name for name in asked if pair.earlier is None and name.startswith(("BASELINE", "CHANGE"))]
    cause = "baseline and change need two surveys, and there is only one or none earlier"
    if skipped and len(skipped) == len(run.destinations):
        raise SoilMonitorError(f"Cannot make {', '.join(skipped)}: {cause}. Ask for STATUS, or use two surveys.")
    if skipped:
        run.warn(f"Skipped {', '.join(skipped)}: {cause}.")
    return [name.lower() for name in asked if name not in skipped]


def write_maps(
    run: Run,
    solver: Solver,
    area: StudyArea,
    pair: Pair,
    names: Sequence[str],
    predictor: Predictor,
    progress: Progress,
) -> Maps:
    """Kriges the named maps, writes those that are outputs, and returns a preview of all."""
    from ...engine.prediction.maps import map_area
    from ...ui.names.maps import MapNames
    from ...ui.styles import rasters
    from ...ui.styles.maps import colour_scale
    from ..layers.geotiff import GeoTiff

    naming, crs = MapNames(solver.model, pair, run.flag("CENTRE_CHANGE")), solver.model.provenance.crs
    run.step(tr("Kriging"))
    with ExitStack() as stack:
        files = {
            name: stack.enter_context(
                GeoTiff(run.output(name.upper()), area.grid, crs, [naming.description(name)], progress)
            )
            for name in names
            if run.wants(name.upper())
        }

        def write(name: str, window: Window, values: Floats) -> None:
            if name in files:
                files[name].write(window, values)

        maps = map_area(solver, area, pair, names, write, predictor=predictor, workers=run.workers, progress=progress)
    run.warn(*maps.warnings)
    run.group = naming.group()
    for name in files:
        shading = partial(rasters.shade, scale=colour_scale(name, maps.values))
        run.present(name.upper(), naming.layer_name(name), rasters.significance if "significant" in name else shading)
    return maps
