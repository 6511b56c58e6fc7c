"""The samples group: the layer, its fields, and the scale on which its values are modelled."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

from ..lazy import engine, gis
from ..running.form import Form
from ..running.translation import tr

if TYPE_CHECKING:
    from collections.abc import Sequence

    from ...engine.data.censoring import NonDetects
    from ...engine.model.options import FitOptions
    from ...gis.samples.table import SampleFields
    from ..running.run import Run

_FROM_SKEW, _CENSORED = 4, 3


def declare_samples(form: Form, choose_transform: bool = False, modelled: bool = True, several: bool = False) -> None:
    """Pass `form.optional` where an algorithm can do without samples. `choose_transform` makes that the default.

    Samples that aren't `modelled` need no transform, times or measurement errors. With `several`, VALUES takes the
    place of VALUE.
    """
    declare_values(form, several)
    declare_survey(form)
    form = Form(form.algorithm, form.is_advanced)
    if modelled:
        declare_transform(form, choose_transform)
    extra = form.advanced.optional
    declare_units(form)
    declare_surveys(form)
    if modelled:
        declare_times(form)
    extra.field("ID_FIELD", tr("Site name field"), tr("Names the samples in warnings, and revisits in a design."))
    if modelled:
        extra.field(
            "ERROR_FIELD",
            tr("Measurement error field"),
            tr("Each value's standard deviation of measurement, in the data's units. Maps are of the soil without it."),
        )
    declare_non_detects(form)
    declare_site_tolerance(form)


def declare_units(form: Form) -> None:
    form.advanced.optional.text(
        "UNITS",
        tr("Units of the values"),
        tr(
            "Such as mg/kg, for names, legends and reports. If empty, the unit that the layer states. "
            "Rows that state several units are converted to this one, or else to the commonest."
        ),
    )


def declare_surveys(form: Form) -> None:
    form.advanced.optional.text(
        "SURVEYS",
        tr("Surveys to use, in time order"),
        tr(
            "Labels from the survey field, separated by commas, earliest first: 1991, 2003. If empty, all are used: "
            "dates and numbers by value, text in natural order. The log lists the labels that were found."
        ),
    )


def declare_times(form: Form) -> None:
    form.advanced.optional.text(
        "TIMES",
        tr("Times of the surveys, in years"),
        tr(
            "For the rate per year: a number for each survey, earliest first, separated by commas: 1991, 2003.5. "
            "If empty, they are read from labels that are years or dates."
        ),
    )


def declare_site_tolerance(form: Form) -> None:
    form.advanced.optional.number(
        "SITE_TOLERANCE",
        tr("Distance within which points are one site (CRS units; metres for degrees)"),
        tr(
            "If empty: 10 cm, or a hundredth of the median distance between neighbouring sites if that is less; and "
            "revisits that were located anew by GPS are found by being far nearer than chance would put them."
        ),
        minimum=0,
        decimals=4,
    )


def declare_values(form: Form, several: bool = False) -> None:
    form.features("INPUT", tr("Samples"), tr("A point for each sample, with all surveys in one layer, in any CRS."))
    if several:
        help = tr("A field for each property. Text such as 12,5 or <0.5 is read too. Any may have empty cells.")
        form.fields("VALUES", tr("Value fields"), help)
        return
    form.field(
        "VALUE",
        tr("Value field"),
        tr("The measured property. Text such as 12,5 or <0.5 is read too. Samples without a value are left out."),
    )


def declare_survey(form: Form) -> None:
    form.optional.field(
        "SURVEY",
        tr("Survey field, such as the year"),
        tr("Says which survey each sample belongs to. Without it, the layer is one survey, and has no change to map."),
    )
    declare_date_groups(form)


def declare_date_groups(form: Form) -> None:
    Form(form.algorithm).advanced.added.choice(
        "GROUP_DATES",
        tr("Group sampling dates into surveys"),
        tr(
            "Where the survey field holds dates. The surveys are then called 2003, 2003-Q2 or 2003-05. "
            "By campaign, a long gap in the dates starts a new survey."
        ),
        [tr("No"), tr("By year"), tr("By quarter"), tr("By month"), tr("By campaign")],
    )


def declare_transform(form: Form, choose: bool = False) -> None:
    form.choice(
        "TRANSFORM",
        tr("Transform"),
        tr(
            "Concentrations with a few very large values usually need the logarithm. The logit keeps a per cent "
            "between 0 and 100. If unsure, choose from the skew: the automatic model takes whichever predicts best."
        ),
        [
            tr("None"),
            tr("Logarithm"),
            tr("Square root"),
            tr("Box–Cox"),
            tr("Choose from the skew"),
            tr("Logit (per cent)"),
        ],
        _FROM_SKEW if choose else 0,
    )
    form.advanced.optional.number(
        "OFFSET",
        tr("Offset added before the transform"),
        tr("In the data's units. The logarithm needs it where values are zero or less. Results have it taken off."),
    )


def declare_non_detects(form: Form, layer: str = "INPUT") -> None:
    form.advanced.choice(
        "NON_DETECTS",
        tr("Values below the detection limit"),
        tr(
            "What to do with text such as <0.5. Censored is best: the value counts as unknown but below its limit. "
            "An algorithm that neither fits by likelihood nor validates takes half the limit instead, with one limit "
            "for all surveys."
        ),
        [tr("Use half the limit"), tr("Use the limit"), tr("Leave them out"), tr("Treat them as censored")],
        _CENSORED,
    )
    form.advanced.optional.number(
        "DETECTION_LIMIT",
        tr("Detection limit, for ND and the like"),
        tr(
            "In the data's units. It serves non-detects that state no limit of their own, such as ND, BDL and <LOD. "
            "If empty: a column of limits, or else the survey's smallest measured value."
        ),
        minimum=0,
    )
    form.advanced.optional.field(
        "QUALIFIER_FIELD",
        tr("Field that marks non-detects"),
        tr(
            "Where it holds <, U, ND, 1 or true, the value is a detection limit. Where it holds >, an upper limit. "
            "In a field named like “detected”, no means a non-detect. If empty, it is found by its name and contents."
        ),
        parent=layer,
    )
    form.advanced.optional.field(
        "LIMIT_FIELD",
        tr("Field with each row's detection limit"),
        tr(
            "For non-detects that state no limit of their own. If nothing else marks them, values at or below their "
            "limit are the non-detects. If empty, it is found by a name such as LOD, MDL or detection limit."
        ),
        parent=layer,
    )
    form.advanced.added.flag(
        "NEGATIVE_IS_LIMIT",
        tr("Negative values are detection limits"),
        tr("Some laboratories write −5 for “less than 5”."),
    )


def read_sample_fields(run: Run) -> SampleFields:
    if not run.text("VALUE"):
        raise engine.SoilMonitorError("The samples need a value field (VALUE).")
    return read_fields(run, run.text("VALUE"), run.text("SURVEY"))


def read_fields(run: Run, value: str, survey: str) -> SampleFields:
    """Reads how to take the values and surveys of a layer that has them in these fields."""
    if run.optional_number("DETECTION_LIMIT") == 0:
        raise engine.SoilMonitorError(
            "DETECTION_LIMIT is 0. Give the laboratory's limit, which is above zero, or none."
        )
    return gis.SampleFields(
        value=value,
        survey=survey,
        surveys=run.text("SURVEYS"),
        id=run.text("ID_FIELD"),
        error=run.text("ERROR_FIELD"),
        non_detects=read_non_detects(run),
        detection_limit=run.optional_number("DETECTION_LIMIT"),
        qualifier=run.text("QUALIFIER_FIELD"),
        negative_is_limit=run.flag("NEGATIVE_IS_LIMIT"),
        group_dates=engine.DateGroups(run.choice("GROUP_DATES")),
        limit=run.text("LIMIT_FIELD"),
        unit=read_units(run),
    )


def read_non_detects(run: Run) -> NonDetects:
    chosen = engine.NonDetects(run.choice("NON_DETECTS"))
    return chosen if chosen.is_final or run.algorithm.takes_censored else engine.NonDetects.HALF_THE_LIMIT


def read_units(run: Run) -> str:
    return " ".join(run.text("UNITS").split())


def read_times(run: Run, labels: Sequence[str]) -> tuple[float, ...]:
    """Empty where they are left to the labels."""
    times = gis.number_list(run.text("TIMES"), "TIMES")
    return engine.checked_times(times, labels) if times else ()


def read_transform(run: Run, options: FitOptions) -> FitOptions:
    offset = run.optional_number("OFFSET") or 0.0
    transform = engine.TransformChoice(run.choice("TRANSFORM"))
    censored = not read_non_detects(run).is_final
    return replace(options, transform=transform, offset=offset, censored=censored)
