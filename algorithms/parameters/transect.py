"""The transect group: points along a line, their values and their positions."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ..form import Form
from ..translation import tr
from .samples import declare_non_detects, declare_transform

if TYPE_CHECKING:
    from ..layers.transects import TransectLayer
    from ..run import Run


def declare_transect(form: Form) -> None:
    form.features(
        "INPUT",
        tr("Transect points"),
        tr("The points of one transect, at one date and depth, in any order. The line may bend."),
    )
    form.field("VALUE", tr("Value field"), tr("The measured property. Points without a value are left out."))
    form.optional.field(
        "POSITION",
        tr("Position field"),
        tr(
            "Each point's distance along the transect, or its number. If empty, distance is measured along the "
            "points from the western end, or the southern if the line runs more north than east."
        ),
    )
    declare_transform(form)
    declare_non_detects(form)


def read_transect(run: Run) -> TransectLayer:
    from ..layers.samples import read_table
    from ..layers.transects import transect_of
    from .samples import read_sample_fields
    from .surveys import read_fit_options

    table = read_table(run, run.features("INPUT"), read_sample_fields(run))
    return transect_of(run, table, run.text("VALUE"), run.text("POSITION"), read_fit_options(run))
