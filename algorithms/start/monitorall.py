"""Monitors every property of a programme, in one run and one document."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from ..parameters.fit import declare_automatic
from ..parameters.folder import declare_folder
from ..parameters.grid import declare_grid
from ..parameters.mean import declare_mean
from ..parameters.model import declare_field_rasters
from ..parameters.pair import declare_pair
from ..parameters.samples import declare_samples
from ..parameters.summary import declare_page
from ..running.base import Algorithm
from ..running.form import Form
from ..running.translation import tr
from ..steps import steps

if TYPE_CHECKING:
    from ..running.run import Run


class MonitorAll(Algorithm):
    title = tr("Monitor many properties")
    help = tr(
        "Use this where the samples have a field for each of several properties. One document says which rose, fell or "
        "passed their limit, sets the zones against the properties, and has a page for each.\n"
        "Each property gets its own model and maps, with the same figures as in Monitor and in Means and change for "
        "zones. Only the verdict <i>clear</i> is stricter, since among many properties and zones a few changes pass "
        "by chance. A property that is refused gets its reason on its page, and the rest go on.\n"
        "If the laboratory's table has a row for each constituent, first import it with a field for each."
    )
    keywords = "monitoring, programme, many properties, analytes, metals, batch, zones, limits, false discovery rate"
    takes_censored = True

    def declare(self, form: Form) -> None:
        declare_samples(form, choose_transform=True, several=True)
        declare_automatic(form.advanced)
        declare_mean(form)
        declare_field_rasters(form)
        declare_grid(form)
        help = tr("Such as counties or fields. Each gets the mean and the change of every property.")
        form.optional.features("ZONES", tr("Zones"), help, "polygon")
        help = tr("By default, zones are numbered from 1.")
        form.optional.field("ZONE_FIELD", tr("Field that names the zones"), help, "ZONES")
        help = tr(
            "A row for each property that has one, with the columns property (its field's name) and limit. Add a "
            "column below, with true where values should not be under the limit, and unit where that is not the data's."
        )
        form.optional.features("LIMITS", tr("Table of limits"), help, "table")
        declare_pair(form.advanced, support="by model")
        declare_page(form, form.advanced)
        form.advanced.seed()
        form.advanced.move_here("TRANSFORM", "CELL_SIZE")
        declare_folder(form)
        help = tr("All properties on the first page, then the zones, and a page for each property.")
        form.ticked.file_output("SUMMARY", tr("Document"), help, tr("PDF files (*.pdf)"))
        help = tr(
            "A row for each property, zone and survey: the mean, and the share beyond any limit, with their intervals. "
            "The zone is empty for the whole area."
        )
        form.ticked.layer_output("TABLE", tr("Means by survey"), help, "table")
        help = tr(
            "A row for each property, zone and two surveys: the change, also in per cent, and whether it is clear "
            "(1 rose, −1 fell, 0 unclear, NULL can't be judged), which allows for the number of rows."
        )
        form.ticked.layer_output("CHANGES", tr("Changes between surveys"), help, "table")
        form.text_result("ANSWER", tr("The answer, in a few sentences"))
        form.text_result("REFUSED", tr("Fields without a result, separated by semicolons"))

    def execute(self, run: Run) -> dict[str, Any]:
        return steps.monitor_programme(run)
