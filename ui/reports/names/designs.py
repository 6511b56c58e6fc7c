"""These functions name a design's layers, sites and quantities."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import count

import numpy as np

from ....engine.core.arrays import Integers
from ....engine.core.wording import counted, length, listed, number, percent
from ....engine.data.transforms import Identity, Logarithm
from ....engine.design.evaluation import Settlement
from ....engine.design.nextsurvey import Variable
from ....engine.design.options import Purpose
from ....engine.design.problem import DesignProblem
from ....engine.design.revisits import Revisits
from ....engine.design.route import Trip
from ....engine.model.model import Model
from ....engine.prediction.pair import SpatialSupport
from ....engine.space.edits import Edits
from .actions import limits_passed, substances
from .areas import AreaUnits
from .values import in_unit, modelled_phrase, modelled_unit, squared

_DETECTABLE_ERRORS = 2.8016
"""The normal quantiles at 97.5 % and 80 %, added."""
_HARDLY = 0.01
_MAPPED = {
    Purpose.CHANGE: "change since {last}",
    Purpose.STATIC_NETWORK: "change between two visits",
    Purpose.STATUS: "status in the next survey",
    Purpose.MEAN_CHANGE: "change since {last}",
    Purpose.SETTLE_LIMIT: "status in the last survey",
}
KINDS = NEW, REVISIT, KEPT, KEPT_REVISIT, BACKUP = "New site", "Revisit", "Kept site", "Kept revisit", "Backup"


def subject(problem: DesignProblem) -> str:
    """Lists the names of the properties that a design is for."""
    if problem.limits is not None:
        return substances(problem.limits)
    return listed(each.model.provenance.value_name for each in problem.properties)


def mapped(problem: DesignProblem) -> str:
    """Names what the next survey will map, such as “change since 2003”."""
    labels = problem.properties[0].model.labels
    purpose = problem.options.purpose
    if problem.properties[0].survey.observed == Variable.CHANGE:
        purpose = Purpose.STATIC_NETWORK
    return _MAPPED[purpose].format(last=labels[-1] if len(labels) > 1 else "the last survey")


def aim(problem: DesignProblem) -> str:
    """Says what the sites are for, to stand in a subtitle."""
    if problem.limits is not None:
        return f"settling where {limits_passed(problem.limits)}"
    if problem.options.of_area_mean:
        return f"the area's mean {mapped(problem)}"
    return f"{mapped(problem)}, {support_name(problem.options.support)}"


def settlement_words(settlement: Settlement, hectares: float | None, units: AreaUnits) -> tuple[str, str]:
    """Words a headline and a detail on what the new samples should settle, as areas or else as shares."""

    def size(share: float) -> str:
        if hectares is None:
            return f"{percent(share, 1)} of the area"
        return f"{number(units.of(share * hectares))} {units.symbol}"

    undecided = size(settlement.undecided)
    headline = f"These samples should settle about {size(settlement.settled)} of the {undecided} that is undecided."
    if settlement.settled <= _HARDLY * settlement.undecided:
        headline = f"These samples will settle hardly any of the {undecided} that is undecided."
    if not settlement.undecided:
        headline = "No ground is undecided, so there is little for more samples to settle."
    return headline, (
        f"Ground on the wrong side of the likeliest line should fall from {size(settlement.misjudged)} to "
        f"{size(settlement.misjudged_after)}. Where single samples differ much over short distances, some ground "
        "stays undecided however many are taken. These figures are rough, since the model will be fitted again."
    )


def as_judged(problem: DesignProblem, model: Model | None = None) -> Model:
    """Gives a model, by default the first, with the transform that the design's errors have, for its names."""
    model = model or problem.properties[0].model
    return replace(model, transform=Identity()) if problem.options.in_units else model


def support_text(problem: DesignProblem) -> str:
    """Names the support in a sentence to follow the criterion, with a space before it. A mean change has none."""
    if problem.options.of_area_mean or problem.options.settles:
        return ""
    return f" The variances are those {on_support(problem.options.support)}."


def precision_text(problem: DesignProblem, variance: float) -> str:
    return " ".join(precision_words(problem, variance))


def precision_words(problem: DesignProblem, variance: float) -> tuple[str, str]:
    """Words a headline and a detail on how large a mean change of the first property this variance lets one detect."""
    model = as_judged(problem)
    error = math.sqrt(variance)
    unit = modelled_unit(model)
    detectable = _DETECTABLE_ERRORS * error
    scale = "" if model.transform.linear else f" in the {modelled_phrase(model)}"
    headline = f"The area's mean change{scale} will have a standard error of {in_unit(error, unit)}."
    text = f"A true change of {in_unit(detectable, unit)} would be detected four times in five, at the 5 % level."
    if isinstance(model.transform, Logarithm) and detectable < 5:
        shifted = " of the values with their offset" if model.transform.offset else ""
        text += f" That is a rise of {percent(math.expm1(detectable), 1)} in the geometric mean{shifted}."
    return headline, text


def support_name(support: SpatialSupport) -> str:
    return "local mean" if support == SpatialSupport.LOCAL_MEAN else "single sample"


def on_support(support: SpatialSupport) -> str:
    """Names the support for a sentence: “of the local mean”."""
    return f"of {'the' if support == SpatialSupport.LOCAL_MEAN else 'a'} {support_name(support)}"


def of_what(model: Model) -> str:
    """Names what a variance is of, without a unit: “zinc”, or “logarithm of zinc”."""
    return model.provenance.value_name if model.transform.linear else modelled_phrase(model)


def variance_unit(model: Model) -> str:
    return squared(modelled_unit(model))


def headed(label: str, unit: str) -> str:
    """Adds the unit to an axis's or a column's label: “Variance in (mg/kg)²”. The unit may have brackets of its own."""
    return f"{label} in {unit}" if unit else label


def criterion_unit(problem: DesignProblem, model: Model) -> str:
    if problem.options.settles:
        return ""
    model = as_judged(problem, model)
    return variance_unit(model) if problem.measure.is_variance else modelled_unit(model)


def objective_unit(problem: DesignProblem) -> str:
    """Gives the objective's unit. That of several properties is a ratio, and has none."""
    return criterion_unit(problem, problem.properties[0].model) if len(problem.properties) == 1 else ""


def objective_text(problem: DesignProblem, objective: float) -> str:
    return percent(objective, 2) if problem.options.settles else in_unit(objective, objective_unit(problem))


def variance_name(problem: DesignProblem) -> str:
    name = problem.properties[0].model.provenance.value_name
    support = support_name(problem.options.support)
    return f"{name} expected variance of {mapped(problem)}, {support}"


def variance_description(problem: DesignProblem) -> str:
    model = as_judged(problem)
    support = support_name(problem.options.support)
    return headed(f"Expected variance of {mapped(problem)}, {support}: {of_what(model)}", variance_unit(model))


def trip_text(trip: Trip) -> str:
    """Describes the route and the backups, for a report or the log."""
    route = trip.route
    metre = trip.metre
    backups = int(np.count_nonzero(trip.ranks))
    said = []
    if len(route.order) > 1:
        said.append(
            f"The route through the {len(route.order):,} sites is {distance_text(route.length, metre)} long, "
            "in straight lines; the field “visit” gives its order."
        )
    if route.start is not None:
        said.append(f"The first site is {distance_text(route.approach, metre)} from the start.")
    if backups:
        said.append(
            f"There {'is' if backups == 1 else 'are'} also {counted(backups, 'backup')}, off the route: where a site "
            "can't be sampled, take the unused one of lowest rank in the field “backup”"
            f"{', from the same stratum' if trip.has_strata else ''}."
        )
    return " ".join(said) or "There is one site, and no backup."


def distance_text(distance: float, metre: float | None) -> str:
    """Words a distance in m or km. `metre` is a metre's length in the coordinates' unit, or None if unknown."""
    if metre is None:
        return length(distance, "units")
    metres = distance / metre
    return f"{metres:,.0f} m" if metres < 999.5 else f"{metres / 1000:,.{1 if metres < 99_950 else 0}f} km"


def site_names(ranks: Integers, given: Sequence[str | None] = ()) -> list[str]:
    """Names sites S001 and on, and backups B001 and on, after the highest such name that is `given`.

    They are short enough for any receiver, in order when sorted as text, and text to a spreadsheet.
    """

    def unused(letter: str, total: int) -> Iterator[str]:
        numbered = (re.fullmatch(rf"{letter}(\d{{3,}})", name or "", re.IGNORECASE) for name in given)
        last = max((int(found[1]) for found in numbered if found), default=0)
        return (f"{letter}{number:0{max(len(str(total)), 3)}d}" for number in count(last + 1))

    sites = unused("S", int(np.sum(ranks == 0)))
    backups = unused("B", int(np.count_nonzero(ranks)))
    return [name or next(backups if rank else sites) for rank, name in zip(ranks, given or [None] * len(ranks))]


def edited_names(
    edits: Edits, ranks: Integers, given: Sequence[str | None], kept: Sequence[bool], revisits: Revisits
) -> list[str]:
    """Names each row of an edited design.

    A name that belongs to a place stays behind, and no name of a dropped site is used again.
    """
    moved = np.flatnonzero(edits.moved & np.isfinite(np.pad(edits.start[:, 0], (0, len(ranks) - len(given)))))
    renamed = [row for row, at in zip(moved.tolist(), revisits.samples_at(edits.start[moved])) if at >= 0 or kept[row]]
    unnamed = [None] * (len(ranks) + len(renamed) - len(given))
    names = site_names(np.append(ranks, ranks[renamed]), [*given, *unnamed])
    for row, name in zip(renamed, names[len(ranks) :]):
        names[row] = name
    return names[: len(ranks)]


def site_kind(rank: int, kept: bool, previous: tuple[str, str] | None) -> str:
    """Picks one of `KINDS` for a site. A `rank` above 0 is a backup's, and `previous` the sample that it revisits."""
    return BACKUP if rank else KINDS[2 * bool(kept) + (previous is not None)]


def site_note(rank: int, kept: bool, previous: tuple[str, str] | None, stratum: object = None) -> str:
    """Words the note that a GPS receiver shows beside a site's name."""
    if rank:
        parts = [f"Backup {rank}"]
    elif kept:
        parts = [KEPT]
    else:
        parts = [] if previous else [NEW]
    if previous:
        parts.append(f"{'revisit' if parts else 'Revisit'} of {previous[0]} (survey {previous[1]})")
    return ", ".join(parts if stratum is None else [*parts, f"stratum {stratum}"])
