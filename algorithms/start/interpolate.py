"""One map from one layer of samples, with as few choices as can be."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from ..lazy import engine
from ..parameters.correlation import declare_correlation
from ..parameters.fit import declare_automatic, declare_fit
from ..parameters.folder import declare_folder
from ..parameters.grid import declare_grid
from ..parameters.maps import declare_status_maps
from ..parameters.mean import declare_mean
from ..parameters.model import declare_field_rasters
from ..parameters.pair import declare_limit, declare_pair
from ..parameters.samples import declare_samples
from ..parameters.summary import declare_page, declare_summary
from ..parameters.variance import declare_variance
from ..running.base import Algorithm
from ..running.form import Form
from ..running.translation import tr
from ..steps import steps

if TYPE_CHECKING:
    from ..running.run import Run


class Interpolate(Algorithm):
    title = tr("Kriging: make a map")
    help = tr(
        "Start here. Give the samples and the value, and get a map, a map of its error, and one page to print. There "
        "is no variogram to fit by eye: the model is chosen and checked for you, and samples that look wrong are "
        "named.\n"
        "Without an area, the ground near the samples is mapped. With a limit, you also get the chance of being "
        "beyond it. Rasters such as elevation can sharpen the map.\n"
        "If the samples are in a spreadsheet, use “Import samples” first. If they come from several years and you "
        "want to know what has changed, use “Monitor”."
    )
    keywords = "kriging, ordinary kriging, interpolate, interpolation, make a map, surface, raster, grid, geostatistics"
    takes_censored = True

    def declare(self, form: Form) -> None:
        declare_samples(form, choose_transform=True)
        declare_automatic(form.advanced)
        declare_mean(form)
        declare_field_rasters(form)
        declare_variance(form.advanced)
        declare_correlation(form.advanced)
        declare_grid(form)
        declare_limit(form)
        declare_pair(form.advanced, support="by model")
        declare_page(form.advanced, form.advanced)
        declare_folder(form.optional)
        declare_status_maps(form)
        declare_summary(form.ticked, "SUMMARY")
        declare_fit(form, optional=True)
        form.tick("MODEL")
        form.move_here("UNITS")
        form.advanced.move_here("SURVEY", "TRANSFORM")
        form.show_only_outputs("FOLDER", "STATUS")
        form.number_result("RMSE", tr("Typical error at a sample that is left out (RMSE, in the data's units)"))

    def execute(self, run: Run) -> dict[str, Any]:
        found = steps.monitor(run)
        return {**found.results, "RMSE": engine.rmse_in_units(found.assessment, found.pair.later)}
