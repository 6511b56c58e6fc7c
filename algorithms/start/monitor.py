"""The whole job in one run: fit, check, map, and plan the next survey."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from ..parameters.correlation import declare_correlation
from ..parameters.design import declare_design
from ..parameters.fit import declare_automatic, declare_fit
from ..parameters.folder import declare_folder
from ..parameters.grid import declare_grid
from ..parameters.maps import declare_further_maps, declare_maps
from ..parameters.mean import declare_mean
from ..parameters.model import declare_field_rasters
from ..parameters.pair import declare_pair
from ..parameters.samples import declare_samples
from ..parameters.sites import declare_sites, declare_trip
from ..parameters.summary import declare_page, declare_summary
from ..parameters.variance import declare_variance
from ..running.base import Algorithm
from ..running.form import Form
from ..running.translation import tr
from ..steps import steps

if TYPE_CHECKING:
    from ..running.run import Run


class Monitor(Algorithm):
    title = tr("Monitor: from surveys to maps and next sites")
    help = tr(
        "From one layer of samples, this says whether the soil has changed, how fast and where, and on how "
        "many hectares it is beyond your limit. It gives that on one page to print, with maps of status and change, "
        "their errors, and the sites of the next survey. There is no variogram to fit by eye.\n"
        "Give the samples, the value and the field that tells the surveys apart. The surveys need not share sites. "
        "The automatic model finds where the soil is more variable, and the error maps and the sites follow that.\n"
        "Of three surveys or more, it compares the first with the last. If a survey left out a part of the area, the "
        "answer is for the part that both cover. Of one survey, it maps the status and plans the next.\n"
        "Give a folder to keep the maps, the page, the report and the model together."
    )
    keywords = "monitoring, kriging, cokriging, change, REML, map, interpolate, sampling design, survey, soil"
    takes_censored = True

    def declare(self, form: Form) -> None:
        declare_samples(form, choose_transform=True)
        declare_automatic(form)
        declare_mean(form)
        declare_field_rasters(form)
        declare_variance(form)
        declare_correlation(form.advanced)
        declare_grid(form)
        declare_pair(form.advanced, support="by model")
        form.integer("SITES", tr("Sites in the next survey"), tr("0 for none."), default=100, minimum=0)
        declare_trip(form.advanced.added)
        declare_design(form.advanced)
        declare_page(form.advanced, form.advanced.added)
        help = tr(
            "For a Processing model: the figures of “Estimate means from a random sample”, for the same samples. The "
            "page then gives that answer, and not the kriged mean."
        )
        form.advanced.optional.file("FIGURES", tr("Figures of a random sample"), help, tr("JSON files (*.json)"))
        declare_folder(form.optional)
        declare_summary(form.ticked, "SUMMARY")
        declare_maps(form)
        declare_sites(form, optional=True)
        declare_fit(form, optional=True)
        declare_further_maps(form)
        form.tick("MODEL")
        form.move_here("UNITS", "EXCEEDANCE_LIMIT", "BELOW")
        form.advanced.move_here("TRANSFORM", "AUTOMATIC", "CELL_SIZE", "VARIANCE_COVARIATES")
        form.show_only_outputs("FOLDER", "SUMMARY", "STATUS", "CHANGE", "DESIGN")
        form.number_result("MEAN_CHANGE", tr("Mean change over the area"))
        form.number_result("MEAN_CHANGE_LOW", tr("Lower limit of the mean change"))
        form.number_result("MEAN_CHANGE_HIGH", tr("Upper limit of the mean change"))

    def execute(self, run: Run) -> dict[str, Any]:
        found = steps.monitor(run)
        change = found.change
        if change is None:
            return found.results
        limits = {"MEAN_CHANGE_LOW": change.low, "MEAN_CHANGE_HIGH": change.high}
        return {**found.results, "MEAN_CHANGE": change.value, **limits}
