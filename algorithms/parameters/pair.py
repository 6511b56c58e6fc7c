"""The pair group says which surveys to compare, and on which scale."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Literal

from ..lazy import engine, gis
from ..running.form import Form
from ..running.translation import tr

if TYPE_CHECKING:
    from collections.abc import Sequence

    from ...engine.model.model import Model
    from ...engine.prediction.pair import Pair
    from ..running.run import Run

SCALES = (
    tr("Means and variances in the data's units"),
    tr("Means and variances on the transformed scale"),
    tr("Medians in the data's units, variances on the transformed scale"),
)
SUPPORTS = (tr("A single sample"), tr("The local mean"))
FIRST = "first"


def declare_pair(form: Form, medians: bool = True, support: Literal["single", "by model"] | None = "single") -> None:
    """Declares the two surveys and the scale. `medians` offers the third scale, and `support` is SUPPORT's default."""
    declare_two_surveys(form)
    more = form.advanced
    help = tr("Matters only for transformed values. After a logarithm, change on the transformed scale is a log ratio.")
    more.choice("SCALE", tr("Scale of the results"), help, SCALES if medians else SCALES[:2])
    help = tr("For intervals, and for calling a change significant.")
    more.number("CONFIDENCE", tr("Confidence level"), help, default=0.95, minimum=0, maximum=1, decimals=4)
    if support is not None:
        help = tr(
            "A single sample is one new core, with all its chance variation. The local mean is what a composite of "
            "many cores around the place would give. It is far better known, so it shows where change is significant. "
            "It needs a model with parameter uncertainty."
        )
        label = tr("What a prediction stands for")
        if support == "single":
            more.added.choice("SUPPORT", label, help, SUPPORTS)
        else:
            help += tr(" If not selected, it is the local mean where the model has that, and else a single sample.")
            more.optional.choice("SUPPORT", label, help, SUPPORTS, default=None)
    help = tr("Shows only the pattern of change. Use it when a change of laboratory may have shifted all values.")
    more.flag("CENTRE_CHANGE", tr("Subtract the area's mean change"), help)


def declare_two_surveys(form: Form) -> None:
    help = tr("A survey's label, as the log and the report list them. By default, the first.")
    form.optional.text("FROM_SURVEY", tr("Earlier survey (the baseline)"), help)
    help = tr("A survey's label, as the log and the report list them. By default, the last.")
    form.optional.text("TO_SURVEY", tr("Later survey (the status)"), help)


def declare_limit(form: Form) -> None:
    help = tr(
        "In the data's units, such as a legal limit. Hectares beyond it are counted, or its probability is mapped. "
        "For a lower limit, as of pH, also tick “Exceedance means below the limit”."
    )
    form.optional.number("EXCEEDANCE_LIMIT", tr("Limit for exceedance (data's units)"), help)
    declare_below(form)


def declare_below(form: Form) -> None:
    help = tr("For a value that should not be too low, such as organic carbon or pH.")
    form.advanced.added.flag("BELOW", tr("Exceedance means below the limit"), help)


def read_pair(run: Run, labels: Sequence[str], logged: bool = True) -> Pair:
    """Reads the pair from among the model's `labels`, with EXCEEDANCE_LIMIT and BELOW where they are declared."""

    def position(name: str, otherwise: int) -> int:
        return labels.index(gis.find_label(labels, run.text(name), name)) if run.text(name).strip() else otherwise

    run.keep_words(labels)
    later = position("TO_SURVEY", len(labels) - 1)
    from_first = gis.label_key(run.text("FROM_SURVEY")) in {FIRST} - set(map(gis.label_key, labels))
    first = 0 if later else -1  # −1: no survey is earlier.
    earlier = first if from_first else position("FROM_SURVEY", first)
    if earlier > later:
        run.warn(engine.surveys_reversed(labels[earlier], labels[later]))
    scale = engine.Scale(run.choice("SCALE"))
    limit = run.optional_number("EXCEEDANCE_LIMIT")
    confidence = run.number("CONFIDENCE") if run.given("CONFIDENCE") else engine.Pair.confidence
    support = engine.SpatialSupport(run.choice("SUPPORT"))
    below = run.flag("BELOW")
    pair = engine.Pair(None if earlier < 0 else earlier, later, scale, confidence, limit, support, below)
    if len(labels) > 1 and logged:
        run.info(f"Of the surveys {', '.join(labels)}, using {' and '.join(labels[t] for t in pair.surveys)}.")
    return pair


def with_default_support(run: Run, pair: Pair, model: Model) -> Pair:
    """Settles a SUPPORT that was left open. The local mean of a model without members would be too sure."""
    if run.given("SUPPORT") or not model.members:
        return pair
    return replace(pair, support=engine.SpatialSupport.LOCAL_MEAN)
