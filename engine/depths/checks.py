"""What a user should know about combined cores: which were left out, and what the rest depend on."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence

import numpy as np

from ..core.arrays import Array, Booleans, Floats, Integers
from ..core.errors import SoilMonitorError
from ..core.findings import Finding, Level, Words, finding
from ..core.wording import counted, listed, number, percent
from .layers import ELSEWHERE, GAP, NO_TOP, OVERLAP, TOO_SHALLOW, Profile, Rows
from .options import DepthOptions

GRAVE_LOSS_OF_LIGHT_CORES = 0.1
_GRAVE_LOSS = 0.25
_NOTABLE_COMPACTION = 0.02
_REMEDIES = {
    TOO_SHALLOW: "Give a smaller `to_depth`, and check that `id_field` names the cores and not their layers.",
    ELSEWHERE: "Give a `from_depth` and a `to_depth` that were sampled.",
    NO_TOP: "Give a `from_depth` that was sampled, and check that a core's rows have one place and one name.",
    GAP: "Each layer must start where the last one ends: 0–10 and 10–20, not 11–20.",
    OVERLAP: "If several cores share a place, tell them apart with `survey` or `id_field`.",
}


def reference_findings(
    profiles: Sequence[Profile], is_kept: Booleans, reference: float, options: DepthOptions
) -> list[Finding]:
    """Checks an equivalent mass against the cores that reach the depth."""
    deep_enough = [(profile, kept) for profile, kept in zip(profiles, is_kept) if profile.reaches(options.to_depth)]
    light = [profile.mineral_mass() for profile, kept in deep_enough if not kept]
    if light:
        found = cores_too_light(len(light), len(profiles), reference, math.floor(min(light)))
        if not is_kept.any():
            raise found.at(Level.REFUSAL).refusal()
        return [found if len(light) > GRAVE_LOSS_OF_LIGHT_CORES * len(profiles) else found.at(Level.CAUTION)]
    if options.reference_mass is not None and deep_enough:
        usual = float(np.median([profile.mineral_mass(options.to_depth) for profile, _ in deep_enough[:200]]))
        if reference < usual / 5:
            return [reference_mass_small(reference, options.to_depth, usual)]
    return []


def left_out_findings(reasons: Array, survey: Array, options: DepthOptions) -> list[Finding]:
    """Counts the cores that were left out, by their `reasons`. It is an error where none is left."""
    is_lost = reasons != ""
    if not is_lost.any():
        return []
    counts = Counter(reasons[is_lost]).most_common()
    why = listed(f"{count:,} with {reason}" for reason, count in counts)
    if is_lost.all():
        remedy = _REMEDIES.get(counts[0][0], "Check the fields that were chosen.")
        raise SoilMonitorError(
            f"No core can be used from {options.from_depth:g} to {options.to_depth:g} cm: {why}. {remedy}"
        )
    if (is_elsewhere := reasons == ELSEWHERE).any():  # They are no samples of these depths, so none is lost.
        rest = left_out_findings(reasons[~is_elsewhere], survey[~is_elsewhere], options)
        return [cores_at_other_depths(int(is_elsewhere.sum()), len(reasons)), *rest]
    labels, position = np.unique(survey, return_inverse=True)
    shares = np.bincount(position, is_lost) / np.bincount(position)
    is_grave = shares.max() > _GRAVE_LOSS
    worst = str(labels[shares.argmax()]) if is_grave and len(labels) > 1 else ""
    found = cores_left_out(int(is_lost.sum()), len(reasons), why, worst, float(shares.max()))
    return [found.at(Level.PROBLEM) if is_grave else found]


def layer_findings(rows: Rows, used: Booleans, layer: Integers, options: DepthOptions) -> list[Finding]:
    """Tells of the rows that were passed over, averaged or completed."""
    findings = []
    above = int(np.sum((rows.top < 0) & (rows.bottom <= min(options.from_depth, 0))))
    if above:
        findings.append(layers_above_surface(above))
    repeated = int(np.sum(np.bincount(layer[used & (layer >= 0) & ~np.isnan(rows.values)]) > 1))
    if repeated:
        findings.append(layers_repeated(repeated))
    empty = int(np.sum(used & np.isnan(rows.coarse)))
    if empty:
        findings.append(coarse_share_empty(empty))
    return findings


def thick_layer_findings(profiles: Sequence[Profile], depth: Floats, options: DepthOptions) -> list[Finding]:
    """Counts the cores in which all that is wanted is a part of one layer. `depth` is how far each was used."""
    count = 0
    for profile, bottom in zip(profiles, depth.tolist()):
        if math.isnan(bottom):
            continue
        top = max(options.from_depth, profile.depth[0])
        boundary = min(int(profile.depth.searchsorted(top, side="right")), len(profile.depth) - 1)
        upper, lower = profile.depth[boundary - 1 : boundary + 1]
        count += bool(bottom <= lower and 0 < bottom - top < 0.95 * (lower - upper))
    return [within_one_layer(count)] if count else []


def part_findings(covered: Floats) -> list[Finding]:
    """Tells of the cores that count with only a part of the depths. `covered` is each kept core's share of them."""
    parts = covered[covered < 1]
    return [cores_in_part(len(parts), len(covered), float(np.median(parts)))] if len(parts) else []


def compaction_findings(mass: Floats, survey: Array) -> list[Finding]:
    """Tells where one survey's cores hold clearly more soil than another's."""
    masses = {str(label): mass[survey == label] for label in np.unique(survey) if np.sum(survey == label) >= 2}
    if len(masses) < 2:
        return []
    light, *_, heavy = sorted(masses, key=lambda label: masses[label].mean())
    difference = float(masses[heavy].mean() - masses[light].mean())
    error = math.sqrt(sum(masses[label].var(ddof=1) / len(masses[label]) for label in (light, heavy)))
    if difference <= max(_NOTABLE_COMPACTION * masses[light].mean(), 3 * error) or not masses[light].any():
        return []
    return [soil_mass_differs(heavy, light, difference / masses[light].mean())]


@finding(Level.SUSPICION)
def cores_too_light(count: int, total: int, reference: float, enough: float) -> Words:
    """Cores reach the depth, but hold less soil than the reference mass. It is only a caution for up to a tenth."""
    return (
        f"The reference mass of {reference:,.0f} Mg/ha is more soil than {count:,} of {counted(total, 'core')} hold.",
        "Loose soil tends to be rich in carbon, so leaving it out biases the stock and its change. To keep those "
        f"cores, set `reference_mass` to {enough:.0f} or less. Next time, sample a layer deeper.",
    )


@finding(Level.SUSPICION)
def reference_mass_small(mass: float, depth: float, usual: float) -> Words:
    """The reference mass is far less than the cores weigh down to the depth, as if it were in another unit."""
    return (
        f"A reference mass of {number(mass)} Mg/ha is very little for {depth:g} cm of soil.",
        f"The cores hold about {usual:,.0f} Mg/ha to that depth. Check its unit: 1 kg/m² is 10 Mg/ha.",
    )


@finding(Level.NOTE)
def layers_above_surface(count: int) -> Words:
    """Layers of forest floor lie above the depths that were asked for, and are not counted."""
    return (
        f"Did not count {counted(count, 'layer')} above the mineral surface.",
        "To take in the forest floor, give a negative `from_depth`, such as −50.",
    )


@finding(Level.CAUTION)
def cores_left_out(count: int, total: int, reasons: str, survey: str, share: float) -> Words:
    """Some cores don't cover the depths that are needed. It is a problem for over a quarter of a survey's."""
    worst = f" Survey {survey} lost {percent(share)} of its cores." if survey else ""
    return (
        f"Left out {count:,} of {counted(total, 'core')}: {reasons}.",
        f"The output `rejected` lists them.{worst} If they differ from the rest, as shallow or stony soil does, a mean "
        "of the rest is biased. For a mean, `partial` keeps a core with the layers that it has.",
    )


@finding(Level.CAUTION)
def soil_mass_differs(heavy: str, light: str, excess: float) -> Words:
    """To a fixed depth, one survey's cores hold more soil than another's, which looks like a change in the stock."""
    return (
        f"To this depth, the cores of survey {heavy} hold {percent(excess, 1)} more soil than those of {light}.",
        "Compaction or loosening alone then changes the stock. To compare the surveys, set `quantity` to the stock in "
        "an equivalent soil mass.",
    )


@finding(Level.CAUTION)
def within_one_layer(count: int) -> Words:
    """Only a part of one thick layer is wanted, so the result rests on how the value is assumed to vary within it."""
    return (
        f"In {counted(count, 'core')}, the result comes from a part of a single layer.",
        "How the value varies within that layer was not measured, and it may be much higher at the top. Choose "
        "depths at which the cores were cut, or sample thinner layers.",
    )


@finding(Level.CAUTION)
def layers_repeated(count: int) -> Words:
    """Several rows of one core have the same depths, and were averaged."""
    return (
        f"Averaged the rows of {counted(count, 'layer')} with more than one.",
        "That is right for a laboratory's repeats. If they are different years or cores, tell them apart with "
        "`survey` or `id_field`. If they are different analytes, filter the layer to one.",
    )


@finding(Level.CAUTION)
def coarse_share_empty(count: int) -> Words:
    """Layers without a coarse share are taken to have no stones."""
    return (
        f"The coarse share is empty in {counted(count, 'row')}, and is taken as 0.",
        "If that soil has stones, its stock to a fixed depth is too large.",
    )


@finding(Level.NOTE)
def cores_in_part(count: int, total: int, share: float) -> Words:
    """Some cores have only a part of the depths, and count with the layers that they have."""
    return (
        f"{count:,} of {counted(total, 'core')} {'has' if count == 1 else 'have'} only a part of the depths, "
        f"typically {percent(share)}.",
        "Their value is the mean of that part, and the field “covered” gives its share. Where the soil changes much "
        "with depth, choose thinner ranges.",
    )


@finding(Level.NOTE)
def cores_at_other_depths(count: int, total: int) -> Words:
    """Some cores have no layer at the depths that were asked for."""
    return f"{count:,} of {counted(total, 'core')} {'has' if count == 1 else 'have'} no layer at these depths.", ""
