"""Places where a prediction is missing, unsupported or impossible are counted, and the counts give findings."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..core.arrays import Booleans, Floats
from ..core.errors import SoilMonitorError
from ..core.findings import Finding, Level, Words, finding
from ..core.wording import listed, percent
from ..data.samples import Places
from ..model.effects import Monomial
from ..model.model import Model
from .pair import Scale
from .support import MOST, MUCH, Extrapolation, Support

SLIGHT, SOME = 0.05, 0.1
"""The unsupported shares that deserve a note, and a caution."""
SHIFT = 0.5
"""Places dominate a mean if they move it by this many mean absolute deviations of the samples."""


@dataclass(frozen=True)
class PlaceCounts:
    """Counts of places, which add up over batches.

    `mapped` places have a prediction. Those `without_data` or of an `unsampled_class` have none.

    `held` places have the scale g held at the end of its sampled range. From `outside` to `unsupported`, they count
    the masks of `Extrapolation`. `impossible` counts the places that have a value beyond each bound.
    """

    mapped: int = 0
    without_data: int = 0
    unsampled_class: int = 0
    overflowed: int = 0
    held: int = 0
    outside: Counter[int] = field(default_factory=Counter)
    beyond: int = 0
    far: int = 0
    extreme: Counter[str] = field(default_factory=Counter)
    driven: int = 0
    unsupported: int = 0
    impossible: Counter[int] = field(default_factory=Counter)
    total: Any = 0.0
    """Each survey's sum of predictions. `undriven_total` leaves out the `driven` places."""
    undriven_total: Any = 0.0

    @classmethod
    def of(
        cls, support: Support, places: Places, found: Extrapolation, values: Floats | None = None, scale: int = 0
    ) -> PlaceCounts:
        """Counts places that the model covers. `values` are their predictions on this `Scale`, a column a survey."""
        model = support.model
        scales = (model.covariance.scale, model.covariance.scale_of_nugget)
        held = np.any([g.held(places, survey) for g in scales for survey in support.regions], axis=0)
        total: Any = 0.0
        undriven_total: Any = 0.0
        if values is not None and support.leverages:
            total = np.einsum("ij->j", values)
            undriven_total = np.einsum("ij->j", values[~found.driven]) if found.driven.any() else total
        return cls(
            mapped=len(places),
            held=_count(held),
            outside=Counter({survey: _count(mask) for survey, mask in found.outside.items()}),
            beyond=_count(found.beyond),
            far=_count(found.far),
            extreme=Counter({name: _count(mask) for name, mask in found.extreme.items()}),
            driven=_count(found.driven),
            unsupported=_count(found.unsupported),
            impossible=Counter() if values is None else impossible_counts(model, values, scale),
            total=total,
            undriven_total=undriven_total,
        )

    def __add__(self, other: PlaceCounts) -> PlaceCounts:
        return PlaceCounts(*(getattr(self, count.name) + getattr(other, count.name) for count in fields(self)))

    def __mul__(self, weight: float) -> PlaceCounts:
        """Multiplies every count by a weight, for places that each stand for an area."""

        def times(count: Any) -> Any:
            return Counter({k: n * weight for k, n in count.items()}) if isinstance(count, Counter) else count * weight

        return PlaceCounts(*(times(getattr(self, count.name)) for count in fields(self)))

    def findings(self, support: Support, scale: int = 0, noun: str = "cells") -> tuple[Finding, ...]:
        """Lists all the findings that follow from the counts. Raises if nothing was predicted at all."""
        dominated = 0 < self.driven < self.mapped and dominates(
            support, self.total / self.mapped, self.undriven_total / (self.mapped - self.driven), scale
        )
        gaps = self.gap_findings(noun)
        return (*self.support_findings(support, noun, dominated), *self.bound_findings(support.model, noun), *gaps)

    def gap_findings(self, noun: str) -> list[Finding]:
        """Reports missing predictions, and covariates beyond their sampled range. Raises if nothing was predicted."""
        total = self.mapped + self.without_data + self.unsampled_class
        if not self.mapped:
            raise SoilMonitorError(
                f"None of the {total:,} {noun} can be predicted: {self.without_data:,} lack a place or a covariate's "
                f"value, and {self.unsampled_class:,} are of a class that no sample has. Check that the rasters "
                "cover them, and that every CRS is right."
            )
        # A gap is plain to see, and rasters are often masked on purpose.
        counted = [
            (no_covariate_data(self.without_data, total, noun), self.without_data, 1 / 2),
            (unsampled_class(self.unsampled_class, total, noun), self.unsampled_class, SOME),
            (variance_scale_held(self.held, total, noun), self.held, SOME),
            *((extreme_covariate(name, count, total, noun), count, SOME) for name, count in self.extreme.items()),
        ]
        findings = [_by_share(found, count / total, least) for found, count, least in counted if count]
        return findings + [too_large_to_store(self.overflowed, total, noun)] * bool(self.overflowed)

    def support_findings(self, support: Support, noun: str, dominated: bool = False) -> list[Finding]:
        """Reports the places that the samples don't support. `dominated` says that the driven ones dominate a mean."""
        findings = []
        model = support.model
        for survey, count in sorted((+self.outside).items()):
            share = count / self.mapped
            label = model.labels[survey] if len(model.labels) > 1 else ""
            if support.leaves_out(survey, share, self.beyond / self.mapped):
                findings.append(outside_survey(label, share, noun, False))
            elif count - self.far >= SLIGHT * self.mapped:
                findings.append(_by_share(unsampled_fringe(label, share, noun), support.unexplained(survey, share)))
        if self.far:
            found = extrapolated([], self.far / self.mapped, noun, False)
            findings.append(found if self.far >= MUCH * self.mapped else found.at(Level.CAUTION))
        share = self.driven / self.mapped
        if dominated or share >= MOST:
            findings.append(extrapolated(self._drivers(model), share, noun, dominated))
        elif share >= SLIGHT and not any(self.extreme[name] == self.driven for name in model.samples.places.covariates):
            findings.append(_by_share(high_leverage(self._drivers(model), share, noun), share))
        return findings

    def bound_findings(self, model: Model, noun: str) -> list[Finding]:
        """Reports predictions below 0 or above 100 per cent."""
        unit = model.provenance.value_unit
        offset = model.transform.offset > 0
        return [
            impossible_values(bound, unit, count / self.mapped, noun, offset)
            for bound, count in sorted((+self.impossible).items())
        ]

    def _drivers(self, model: Model) -> list[str]:
        """Names what is extrapolated: the extreme covariates, or else all of them, and any trend."""
        covariates = list(model.samples.places.covariates)
        trend = ["the trend"] * any(isinstance(effect, Monomial) for effect in model.mean.effects)
        extreme = [name for name in covariates if self.extreme[name]]
        return [f"“{name}”" for name in extreme or covariates] + trend


def _count(mask: ArrayLike) -> int:
    return int(np.count_nonzero(mask))


def _by_share(found: Finding, share: float, least: float = SOME) -> Finding:
    """Lowers a finding to a note where it concerns a share under `least`."""
    return found if share >= least else found.at(Level.NOTE)


def dominates(support: Support, mean: Floats, undriven_mean: Floats, scale: int) -> bool:
    """Tells whether a mean on this `Scale` is far from that of the places which no trend or covariate drives."""
    model = support.model
    values = model.observations if scale == Scale.TRANSFORMED else model.samples.values
    surveys = [values[model.samples.survey == survey] for survey in support.regions]
    deviations = np.array([np.abs(own - own.mean()).mean() for own in surveys])
    with np.errstate(invalid="ignore"):
        return not (np.abs(mean - undriven_mean) <= SHIFT * deviations).all()


def impossible_counts(model: Model, values: Floats, scale: int) -> Counter[int]:
    """Counts the rows of `values` that go below 0, or above 100 per cent, where no sample does.

    The key is the bound.
    """
    if not _is_in_units(model, scale):
        return Counter()
    sampled = model.samples.values
    counts = Counter[int]()
    if sampled.min() >= 0:
        counts[0] = _rows_with(values < 0)
        if _may_be_per_cent(model.provenance.value_unit, sampled):
            counts[100] = _rows_with(values > 100)
    return counts


def possible_range(model: Model, scale: int) -> tuple[float, float]:
    """Finds the bounds that no value on this `Scale` can pass: 0 if no sample does, and 100 for a stated per cent."""
    sampled = model.samples.values
    unit = model.provenance.value_unit
    if not len(sampled) or sampled.min() < 0 or not _is_in_units(model, scale):
        return -np.inf, np.inf
    return 0, 100 if unit and _may_be_per_cent(unit, sampled) else np.inf


def _is_in_units(model: Model, scale: int) -> bool:
    """Tells whether values on this `Scale` are in the data's units."""
    return scale != Scale.TRANSFORMED or (model.transform.linear and not model.transform.offset)


def _rows_with(mask: Booleans) -> int:
    return _count(mask.any(axis=1)) if mask.any() else 0


def _may_be_per_cent(unit: str, values: Floats) -> bool:
    """Tells whether the values may be per cent. Without a unit, values that end just at 100 suggest it."""
    if not unit:
        return bool(95 <= values.max() <= 100)
    return bool(values.max() <= 100) and any(sign in unit.lower() for sign in ("%", "percent", "per cent", "pct"))


def support_findings(model: Model, places: Places, surveys: Sequence[int], noun: str) -> list[Finding]:
    """Reports the lack of support at places that are used without being mapped, such as test samples."""
    places = places.take(model.covers(places))
    support = Support.of(model, surveys)
    return PlaceCounts.of(support, places, support.at(places)).support_findings(support, noun) if len(places) else []


def not_yet_said(findings: Sequence[Finding], said: Sequence[Finding]) -> list[Finding]:
    """Drops the findings that repeat one in `said` but for the share: a map and its mean count slightly other cells."""

    def subject(found: Finding) -> tuple[object, ...]:
        return found.code, found.level, found.values.get("survey"), bool(found.values.get("drivers"))

    return [found for found in findings if subject(found) not in map(subject, said)]


def _at(count: int, total: int, noun: str) -> str:
    return f"At {count:,} of the {total:,} {noun} ({100 * count / total:.3g} %)"


def _survey(label: str) -> str:
    return f"survey {label}" if label else "the survey"


@finding(Level.PROBLEM)
def outside_survey(survey: str, share: float, noun: str, withheld: bool) -> Words:
    """A survey covers only part of the area. A caution where its values and any change are withheld in the rest."""
    headline = f"{percent(share).capitalize()} of the {noun} lie outside the region that {_survey(survey)} sampled."
    if withheld:
        return headline, (
            "Its values and any change can't be judged there, and are left empty. Means, shares and rates are for "
            "the sampled part alone. To learn about the rest, sample it."
        )
    return (
        headline,
        "Values there are guesses, which may be wrong by far more than their variances say, and so may any mean that "
        "includes them. The map `supported` and the zones' field “outside” show where, and no change there counts as "
        "significant. Keep the area or the zones to the part that was sampled, or sample the rest.",
    )


@finding(Level.CAUTION)
def unsampled_fringe(survey: str, share: float, noun: str) -> Words:
    """An edge or a gap where few sites of any survey lie is outside a survey's region. A note if it is small."""
    return (
        f"{percent(share).capitalize()} of the {noun} lie in edges or gaps that {_survey(survey)} did not sample.",
        "The map `supported` shows where, and no change there counts as significant. A closer area leaves them out.",
    )


@finding(Level.PROBLEM)
def extrapolated(drivers: Sequence[str], share: float, noun: str, dominant: bool) -> Words:
    """A trend or a covariate drives the result beyond the samples' range, or places lie far from all samples."""
    some = f"{percent(share)} of the {noun}"
    if not drivers:
        return (
            f"{some.capitalize()} lie far from all samples.",
            "The model knows no more than its mean there. Check the CRS, or leave them out.",
        )
    return (
        f"Extrapolation of {listed(drivers)} {'dominates the mean' if dominant else 'drives most of the result'}.",
        f"At {some}, the terms of the mean lie far beyond those at the samples. The map `supported` shows where. "
        f"Fit without {'it' if len(drivers) == 1 else 'them'}, or keep to the sampled part with a smaller area.",
    )


@finding(Level.CAUTION)
def high_leverage(drivers: Sequence[str], share: float, noun: str) -> Words:
    """The trend or the covariates lie beyond the samples' at some places, which move the mean little."""
    return (
        f"At {percent(share)} of the {noun}, the prediction is an extrapolation of {listed(drivers)}.",
        "The map `supported` shows where, and no change there counts as significant.",
    )


@finding(Level.CAUTION)
def impossible_values(bound: int, unit: str, share: float, noun: str, offset: bool) -> Words:
    """Predictions fall below 0, or above 100 per cent, where no sample does."""
    if bound:
        remedy = "If the values are per cent, that is impossible. The logit `transform` prevents it."
    elif offset:
        remedy = "The square root as the `transform`, with no `offset`, prevents that."
    else:
        remedy = "The square root or the logarithm as the `transform` prevents that."
    limit = f"{'above' if bound else 'below'} {bound} {unit}".rstrip()
    return f"{percent(share).capitalize()} of the {noun} are {limit}, and no sample is.", remedy


@finding(Level.CAUTION)
def no_covariate_data(count: int, total: int, noun: str) -> Words:
    """Some places have no prediction, for lack of a covariate or of coordinates. A note if under half do."""
    return f"{_at(count, total, noun)}, a covariate has no data or the place is unknown, so nothing is predicted.", ""


@finding(Level.CAUTION)
def unsampled_class(count: int, total: int, noun: str) -> Words:
    """Some places have no prediction, because no sample is of their class. A note if they are few."""
    return f"{_at(count, total, noun)}, the class is one that no sample has, so nothing is predicted.", ""


@finding(Level.CAUTION)
def too_large_to_store(count: int, total: int, noun: str) -> Words:
    """Some predictions overflowed, and are left empty."""
    return (
        f"{_at(count, total, noun)}, a prediction is too large to store, and is left empty.",
        "Check the covariates there.",
    )


@finding(Level.CAUTION)
def variance_scale_held(count: int, total: int, noun: str) -> Words:
    """The variance is not extrapolated beyond its covariates' sampled range. A note if few places need that."""
    return (
        f"{_at(count, total, noun)}, the variance's covariates lie beyond the samples', so the scale g is held at the "
        "end of its sampled range.",
        "",
    )


@finding(Level.CAUTION)
def extreme_covariate(name: str, count: int, total: int, noun: str) -> Words:
    """A covariate is over a quarter of its sampled range beyond that range. A note if that is at few places."""
    return (
        f"{_at(count, total, noun)}, “{name}” lies far outside its range at the samples, so the prediction is an "
        "extrapolation.",
        "",
    )
