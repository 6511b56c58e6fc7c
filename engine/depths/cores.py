"""One value for each core: a mean over depth, a stock to a fixed depth, or a stock in an equivalent soil mass."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..core.arrays import Array, Booleans, Floats, Integers
from ..core.errors import SoilMonitorError
from ..core.findings import Finding, Level, Warned, Words, finding
from ..core.progress import SILENT, Progress
from ..data.censoring import ABOVE, BELOW, MEASURED
from . import checks, conventions
from .carbon import amount_findings
from .layers import (
    ELSEWHERE,
    GAP,
    NO_DEPTH,
    NO_TOP,
    TOO_SHALLOW,
    Layer,
    Profile,
    Rows,
    along,
    core_layers,
    lies_in,
    mean_of_part,
)
from .options import DepthOptions

_ROUNDING = 1e-6
_TELLING_SHARE = 1 / 3  # Of a core's upper bound. Where its non-detects could add less, they count as half.
_ODDLY_LIGHT = 0.5  # Of the usual core's mass. One peat core must not shrink the reference mass of all.


@dataclass(frozen=True, eq=False)
class CoreValues(Warned):
    """The result for each core, in the sorted order of their names.

    Attributes:
        names: The cores' names.
        values: The mean in the data's units, or the stock in Mg/ha. NaN for a core that was left out.
        reasons: Why it was left out, or empty.
        rows: The row where the reason shows, or else the core's uppermost.
        soil_mass: The fine soil that holds the stock, in Mg/ha. NaN for a mean.
        depth: How far down the core was used, in cm. For an equivalent mass it differs from core to core.
        reference_mass: The equivalent mass from the surface down, in Mg/ha, or None for the other quantities.
        layer: For each row, a number that the replicates of a layer share. −1 for a row that was not needed.
        findings: What needs care, each a `Finding`.
        censoring: −1 where the core is only known to lie below its value, 1 where above, and else 0.
        covered: The share of the depths that the value is of. It is under 1 only where the options allow a part.

    Example:
        >>> from soil_monitor import engine
        >>> found = engine.combine_depths(["a", "a", "b"], [0, 10, 0], [10, 30, 20], [6.0, 7.5, 6.2])
        >>> found.values.tolist(), found.reasons.tolist()
        ([7.0, nan], ['', 'too shallow a core'])
    """

    names: Array
    values: Floats
    reasons: Array
    rows: Integers
    soil_mass: Floats
    depth: Floats
    reference_mass: float | None
    layer: Integers
    findings: tuple[Finding, ...]
    censoring: Integers
    covered: Floats


class _Sum(NamedTuple):
    """A core's value, the fine soil that holds it, and the depth reached. All are NaN if the core falls short."""

    value: float = math.nan
    mass: float = math.nan
    depth: float = math.nan


class _Masses(NamedTuple):
    """The fine soil from the mineral surface to where an equivalent mass starts, and to where it ends."""

    upper: float
    lower: float


def combine_depths(
    core: Sequence[Any] | Array,
    top: ArrayLike,
    bottom: ArrayLike,
    values: ArrayLike,
    options: DepthOptions | None = None,
    *,
    bulk_density: ArrayLike | None = None,
    coarse: ArrayLike | None = None,
    survey: Sequence[Any] | Array | None = None,
    progress: Progress = SILENT,
    censoring: ArrayLike | None = None,
) -> CoreValues:
    """Combines the layers of each core. One that is too shallow, or has a gap or an overlap, is never extrapolated.

    Args:
        core: Each row's core, as a number or a name. A revisit is another core, and needs another name.
        top: Where each row's layer starts, in cm below the surface.
        bottom: Where it ends.
        values: Its concentration or other value. NaN is missing, which matters only within the depths that are needed.
        options: The depths and the quantity, as `DepthOptions`. By default, the mean from 0 to 30 cm.
        bulk_density: For a stock: the dry density of the fine soil, in g/cm³.
        coarse: The share of the volume that is stones, as a fraction or in per cent.
        survey: Each row's survey, so that the findings can compare the surveys.
        progress: A `Progress`, to follow the work or cancel it.
        censoring: −1 for a row whose value is a limit that it lies below, 1 for one above, and else 0.

    Returns:
        `CoreValues`.

    Example:
        >>> from soil_monitor import engine
        >>> stock = engine.DepthOptions(quantity=engine.CoreQuantity.FIXED_DEPTH)
        >>> found = engine.combine_depths([1, 1], [0, 10], [10, 30], [2.0, 1.0], stock, bulk_density=[1.2, 1.5])
        >>> found.values.tolist(), found.soil_mass.tolist()
        ([54.0], [4200.0])
    """
    options = options or DepthOptions()
    names, first, number = np.unique(core, return_index=True, return_inverse=True)
    columns = (top, bottom, values, bulk_density, coarse, survey, censoring)
    if any(np.shape(column) != np.shape(core) for column in columns if column is not None):
        raise SoilMonitorError(f"Depths, values, densities and surveys need one entry for each of {len(core)} rows.")
    rows, findings = _rows(number, top, bottom, values, bulk_density, coarse, options)
    cores, layer = core_layers(rows, options)
    profiles = _profiles(cores, first, options, progress.part(0, 0.3))
    masses = None
    if options.by_mass:
        masses, of_masses = _reference_masses(profiles, options, progress.part(0.3, 0.5))
        findings += of_masses
    result, mass, depth = _sums(profiles, masses, options, progress.part(0.5, 0.9)).T
    is_whole = ~np.isnan(result)
    part, deepest, covered = _parts(cores, is_whole, options)
    result, depth = np.where(is_whole, [result, depth], [part, deepest])
    is_kept = ~np.isnan(result)
    reasons, shown = _reasons(rows, cores, profiles, is_kept, options)

    # A row is needed if it overlaps the depths that its core was used for.
    reach = np.where(is_kept, depth, options.to_depth)[number]
    is_needed = (np.fmin(rows.top, rows.bottom) < reach) & (np.fmax(rows.top, rows.bottom) > _start(options))
    is_used = is_needed & is_kept[number]
    sides = np.zeros(len(cores), dtype=int)
    if censoring is not None and np.any(censoring):
        marks = np.where(is_used, np.asarray(censoring), MEASURED)
        emptied = core_layers(replace(rows, values=np.where(marks == BELOW, 0, rows.values)), options)[0]
        lowest = _sums(_profiles(emptied, first, options, progress.quiet()), masses, options, progress.quiet())[:, 0]
        lowest = np.where(is_whole, lowest, _parts(emptied, is_whole, options)[0])
        result, sides = _censored(lowest, result, np.bincount(number, marks == ABOVE) > 0)

    surveys = np.zeros(len(cores), dtype=int) if survey is None else np.asarray(survey)[first]
    if masses is not None:
        findings += checks.reference_findings(profiles, is_kept, masses.lower, options)
    findings += checks.left_out_findings(reasons, surveys, options)
    findings += checks.layer_findings(rows, is_used, layer, options)
    findings += checks.thick_layer_findings(profiles, np.where(is_whole, depth, np.nan), options)
    findings += checks.part_findings(covered[is_kept])
    if options.is_stock and not options.by_mass:
        findings += checks.compaction_findings(mass[is_kept], surveys[is_kept])
    reference = None if masses is None else masses.lower
    layer = np.where(is_needed, layer, -1)
    reasons = reasons.astype(str)
    return CoreValues(names, result, reasons, shown, mass, depth, reference, layer, tuple(findings), sides, covered)


def _rows(
    core: Integers, top: Any, bottom: Any, values: Any, density: Any, coarse: Any, options: DepthOptions
) -> tuple[Rows, list[Finding]]:
    """Brings the columns to the engine's conventions."""

    def numbers(column: Any) -> Floats:
        array = np.asarray(column, dtype=float)
        return np.where(np.isfinite(array), array, np.nan)

    top, bottom, findings = conventions.depths_downwards(core, numbers(top), numbers(bottom), options)
    values = numbers(values)
    no_stones = np.zeros(len(core))
    if options.reference_mass is not None and not options.by_mass:
        findings.append(reference_mass_unused())
    if not options.is_stock:
        return Rows(core, top, bottom, values, np.ones(len(core)), no_stones), findings
    if density is None:
        raise SoilMonitorError("A stock needs each layer's bulk density. Give `bulk_density`, or ask for the mean.")
    density, of_density = conventions.grams_per_cm3(numbers(density))
    coarse = no_stones if coarse is None else numbers(coarse)
    coarse, of_coarse = conventions.coarse_fractions(coarse, options.coarse_in_per_cent)
    within = (top < options.to_depth) & (bottom > min(options.from_depth, 0))
    of_values = amount_findings(values[within], density[within], options)
    return Rows(core, top, bottom, values, density, coarse), [*findings, *of_density, *of_coarse, *of_values]


def _start(options: DepthOptions) -> float:
    """Gives the depth from which a core must be whole. An equivalent mass is weighed from the surface."""
    return min(options.from_depth, 0) if options.by_mass else options.from_depth


def _profiles(cores: list[list[Layer]], first: Integers, options: DepthOptions, progress: Progress) -> list[Profile]:
    """Finds each core's run of usable layers. `first` is one row of each core."""
    return [
        Profile.of(layers, _start(options)) if layers else Profile.empty(NO_DEPTH, row)
        for layers, row in zip(_followed(cores, progress), first)
    ]


def _followed(items: Sequence[Any], progress: Progress) -> Iterator[Any]:
    for count, item in enumerate(items):
        if count % 200 == 0:
            progress.update(count / len(items))
        yield item


def _reference_masses(
    profiles: Sequence[Profile], options: DepthOptions, progress: Progress
) -> tuple[_Masses, list[Finding]]:
    """Weighs the fine soil above the two depths, in the core that has most. It is NaN if no core reaches them."""

    def most(depth: float) -> float:
        reaching = (profile for profile in _followed(profiles, progress.quiet()) if profile.reaches(depth))
        return max((profile.mineral_mass(depth) for profile in reaching), default=math.nan)

    upper = most(options.from_depth) if options.from_depth > 0 else 0.0
    lower = options.reference_mass or most(options.to_depth)
    findings = []
    if options.reference_mass is None and not math.isnan(lower):
        held = np.array([profile.mineral_mass() for profile in profiles if profile.reaches(options.to_depth)])
        # Cores that were cut at the very depth have no soil below it with which to make up a larger mass.
        if np.mean(held < lower * (1 - _ROUNDING)) > checks.GRAVE_LOSS_OF_LIGHT_CORES:
            lightest = float(held[held >= _ODDLY_LIGHT * min(np.median(held), lower)].min())
            if lightest < lower:
                findings.append(reference_mass_lowered(lower, lightest))
                lower = lightest
    if lower <= upper:
        raise SoilMonitorError(
            f"The reference mass of {lower:,.0f} Mg/ha counts from the surface, and the soil above `from_depth` "
            f"already weighs {upper:,.0f} Mg/ha. Give a larger `reference_mass`."
        )
    return _Masses(upper, float(lower)), findings


def _sums(profiles: Sequence[Profile], masses: _Masses | None, options: DepthOptions, progress: Progress) -> Floats:
    """Gives a `_Sum` for each core, as the rows of an array."""
    if masses is None:
        return np.array([_between_depths(profile, options) for profile in _followed(profiles, progress)])
    return np.array([_between_masses(profile, masses, options) for profile in _followed(profiles, progress)])


def _parts(cores: list[list[Layer]], is_whole: Booleans, options: DepthOptions) -> Floats:
    """Gives rows of the mean, the deepest depth and the covered share, for the cores that may count with a part."""
    parts = np.full((len(cores), 3), np.nan)
    parts[:, 2] = is_whole
    for core in np.flatnonzero(~is_whole & options.partial):
        mean, deepest, thickness = mean_of_part(cores[core], options.from_depth, options.to_depth)
        parts[core] = mean, deepest, thickness / (options.to_depth - options.from_depth)
    return parts.T


def _between_depths(profile: Profile, options: DepthOptions) -> _Sum:
    if not profile.reaches(options.to_depth):
        return _Sum()
    depths = [max(options.from_depth, profile.depth[0]), options.to_depth]
    upper, lower = along(profile.depth, profile.amount, depths)
    if options.is_stock:
        return _Sum(lower - upper, float(np.ptp(profile.masses(depths))), options.to_depth)
    thickness = depths[1] - depths[0]
    return _Sum((lower - upper) / thickness, math.nan, options.to_depth) if thickness > 0 else _Sum()


def _between_masses(profile: Profile, masses: _Masses, options: DepthOptions) -> _Sum:
    """Sums the equivalent mass of mineral soil, and whatever forest floor a negative `from_depth` takes in."""
    if not profile.reaches(0) or not profile.mineral_mass() >= masses.lower * (1 - _ROUNDING):
        return _Sum()
    start, surface = profile.masses([min(options.from_depth, 0), 0])
    wanted = np.array([start + masses.upper, surface + masses.lower])
    upper, lower = along(profile.mass, profile.amount, wanted)
    return _Sum(lower - upper, wanted[1] - wanted[0], along(profile.mass, profile.depth, wanted[1:])[0])


def _reasons(
    rows: Rows, cores: list[list[Layer]], profiles: Sequence[Profile], is_kept: Booleans, options: DepthOptions
) -> tuple[Array, Integers]:
    """Says why each core was left out, and in which row that shows. A core that was kept shows its uppermost."""
    reasons = np.array([profile.end for profile in profiles], dtype=object)
    shown = np.array([profile.row for profile in profiles])
    for core, profile in enumerate(profiles):
        if is_kept[core]:
            reasons[core] = ""
            shown[core] = cores[core][0].row
        elif options.to_depth == 0 and profile.reaches(0):
            reasons[core] = "no forest floor"
        elif options.partial and cores[core]:
            within = [layer for layer in cores[core] if lies_in(layer, options.from_depth, options.to_depth)]
            reasons[core] = within[0].fault if within else ELSEWHERE
            shown[core] = (within or cores[core])[0].row
    for row in np.flatnonzero(np.isnan(rows.top + rows.bottom)):
        core = rows.core[row]
        if reasons[core] in (GAP, NO_TOP, TOO_SHALLOW):
            reasons[core] = NO_DEPTH
            shown[core] = row
    return reasons, shown


def _censored(lowest: Floats, highest: Floats, is_above: Booleans) -> tuple[Floats, Integers]:
    """Gives each core's value and its side of that, from its sums with the non-detects at 0 and at their limits."""
    is_below = highest - lowest > _TELLING_SHARE * np.abs(highest)
    values = np.select([is_above, is_below], [lowest, highest], (lowest + highest) / 2)
    return values, np.select([is_above, is_below], [ABOVE, BELOW], MEASURED)


@finding(Level.NOTE)
def reference_mass_lowered(densest: float, lightest: float) -> Words:
    """Many cores end before they hold the densest core's mass, so the reference mass is that of the lightest."""
    return (
        f"The reference mass is the lightest core's {lightest:,.0f} Mg/ha, and not the densest one's {densest:,.0f}.",
        "The cores end too soon for more. Denser cores are therefore used to less than `to_depth`.",
    )


@finding(Level.CAUTION)
def reference_mass_unused() -> Words:
    """A reference mass was given, but no equivalent soil mass was asked for."""
    return "The reference mass is not used.", "To use it, set `quantity` to the stock in an equivalent soil mass."
