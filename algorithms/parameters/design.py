"""The design group says what the next survey is for, and how a design is judged."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ..lazy import engine
from ..running.form import Form
from ..running.translation import tr
from .limits import declare_confidence, read_limits
from .pair import SUPPORTS, declare_below

if TYPE_CHECKING:
    from ...engine.design.options import DesignOptions
    from ..running.run import Run

PURPOSES = (
    tr("Change since the last survey"),
    tr("Static network, visited twice"),
    tr("Status in the next survey"),
    tr("The area's mean change"),
    tr("Settle where a limit is passed"),
)
DESIGN_SCALES = (tr("The transformed scale"), tr("The data's units"))
CRITERIA = (tr("Mean variance"), tr("Mean standard deviation"), tr("Maximum variance"))


def declare_design(form: Form) -> None:
    """Declares the purpose, the criterion and their options. On an advanced form, the whole group is advanced."""
    help = tr(
        "Change: map the difference between the next survey and the last, with the help of all earlier samples. "
        "Static network: map the change between two future visits to the same sites, without the earlier samples. "
        "Status: map the next survey itself. Mean change: estimate one number, the area's mean change since the "
        "last survey; the criterion is its variance, the square of its standard error. "
        "Settle a limit: add samples to the last survey, so that the least ground is put on the wrong side of the "
        "limit; the criterion is that share of the area."
    )
    form.choice("PURPOSE", tr("Purpose of the next survey"), help, PURPOSES)
    help = tr(
        "How the prediction variances of the area's cells become one number to minimize. "
        "The maximum guards the worst cell, at the cost of the rest. For the area's mean change, leave it at the "
        "mean variance."
    )
    form.advanced.choice("CRITERION", tr("Design criterion"), help, CRITERIA)
    help = tr(
        "Matters only for transformed values. After a logarithm, the transformed scale counts an error of 10 % the "
        "same everywhere. The data's units count it by its size, so sites go to hot spots and plumes."
    )
    form.advanced.added.choice("DESIGN_SCALE", tr("Scale of the design's errors"), help, DESIGN_SCALES)
    declare_persistence(form)
    more = form.advanced.optional
    help = tr(
        "For a model with two regions: a threshold to plan with in place of the fitted one, for example to sample "
        "densely where the variable region may spread. Nothing is refitted. In the automatic model it moves "
        "the members that have two regions."
    )
    more.number("DESIGN_THRESHOLD", tr("Threshold for the design"), help)
    help = tr(
        "How much each cell counts, from zero up; no data counts as zero. A mean is weighted by it. For the maximum, "
        "each variance is multiplied by its weight over the largest weight."
    )
    more.raster("WEIGHTS", tr("Weights of the cells"), help)


def declare_limit_to_settle(form: Form) -> None:
    """Declares the limit for an algorithm without the pair group, whose limit otherwise serves the design too."""
    help = tr("For the purpose of settling where a limit is passed. It is for single samples of the last survey.")
    form.optional.number("EXCEEDANCE_LIMIT", tr("Limit to settle (data's units)"), help)
    declare_below(form)
    declare_confidence(form.added)
    form.number_result("UNDECIDED_HECTARES", tr("Ground that is undecided now, if a limit is to be settled (ha)"))
    form.number_result("SETTLED_HECTARES", tr("How much less should be undecided after the new samples (ha)"))


def declare_support(form: Form) -> None:
    """Declares SUPPORT for an algorithm without the pair group, whose SUPPORT otherwise serves the design too."""
    help = tr(
        "A single sample is one new core, whose variance includes the nugget, which no design can lower. The local "
        "mean is what a composite of many cores around the place would give, so its variance leaves the nugget out."
    )
    form.advanced.added.choice("SUPPORT", tr("What a prediction stands for"), help, SUPPORTS)


def declare_persistence(form: Form) -> None:
    help = tr(
        "The correlation that you expect between the spatial patterns of the last survey and the next, from 0 to 1; "
        "the nugget is then taken not to persist. By default it is that between the last two surveys, and after "
        "one survey the sites are planned for status instead. Give it then to plan for change."
    )
    form.optional.number("PERSISTENCE", tr("Persistence of the pattern"), help, None, 0, 1, decimals=3)


def read_design(run: Run) -> DesignOptions:
    purpose = engine.Purpose(run.choice("PURPOSE"))
    limits = read_limits(run)
    if purpose == engine.Purpose.SETTLE_LIMIT and not limits:
        raise engine.SoilMonitorError(
            "Sites that settle where a limit is passed need that limit. Give EXCEEDANCE_LIMIT."
        )
    if purpose != engine.Purpose.SETTLE_LIMIT and run.algorithm.outputDefinition("SETTLED_HECTARES") is None:
        limits = ()  # Without `declare_limit_to_settle`, the limit is there for the maps.
    return engine.DesignOptions(
        purpose,
        engine.Criterion(run.choice("CRITERION")),
        run.optional_number("PERSISTENCE"),
        run.optional_number("DESIGN_THRESHOLD"),
        engine.SpatialSupport(run.choice("SUPPORT")),
        engine.DesignScale(run.choice("DESIGN_SCALE")),
        limits,
        run.flag("BELOW"),
        run.optional_number("CONFIDENCE") or engine.DesignOptions.confidence,
    )
