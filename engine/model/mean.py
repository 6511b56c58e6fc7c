"""The mean: each survey's intercept, and its own slope for each effect."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from weakref import WeakKeyDictionary

import numpy as np

from ..core.arrays import Booleans, Floats
from ..core.errors import SoilMonitorError
from ..core.findings import Finding, Level, Words, finding
from ..data.columns import centre_and_spread, check_class_count, independent_columns
from ..data.samples import Places, Samples, Survey, in_survey
from ..data.surfaces import Blur
from .derived import BlurredCovariate, HelperValue
from .effects import ClassCode, ClassIndicator, Covariate, Effect, MeanTerm, Monomial, is_level

_TERMS: WeakKeyDictionary[Places, dict[tuple[Mean, int], Floats]] = WeakKeyDictionary()
"""A model's members share their mean, and ask for it at the same places in turn."""


@dataclass(frozen=True, eq=False)
class Classes:
    """The classes of a covariate that the samples have. The mean is unknown in any other."""

    covariate: str
    levels: tuple[ClassCode, ...]


@dataclass(frozen=True, eq=False)
class Mean:
    """The mean Xβ, in which each survey has an intercept and the terms that are `kept` for it.

    `precisions` shrinks the coefficients: it is the inverse variance of each one's prior around 0, or 0 for none.
    """

    effects: tuple[Effect, ...]
    kept: tuple[tuple[MeanTerm, ...], ...]
    classes: tuple[Classes, ...] = ()
    precisions: Floats | None = None

    @classmethod
    def of(cls, samples: Samples, trend: int = 0, extra: Sequence[Effect] = ()) -> Mean:
        """Builds the mean with all of the samples' covariates, less what a survey can't estimate: see `dropped`."""
        classes, indicators = class_effects(samples)
        effects: list[Effect] = [Covariate(name) for name in samples.places.covariates]
        effects += [*indicators, *map(HelperValue, samples.helpers), *_trend(samples, trend), *extra]
        kept = tuple(
            _kept_terms(effects, samples.places.take(rows), survey) for survey, rows in enumerate(samples.survey_rows)
        )
        return cls(tuple(effects), kept, classes)

    def with_free(self, free: Mean) -> Mean:
        """Keeps the terms that are shrunk, and takes all others from another mean."""
        assert self.precisions is not None
        kept = []
        precisions: list[float] = []
        used = sorted({term.effect for t in range(len(self.kept)) for term, _ in self._shrunk(t)})
        for survey, others in enumerate(free.kept):
            shrunk = self._shrunk(survey)
            terms = [replace(term, effect=used.index(term.effect)) for term, _ in shrunk]
            kept.append((*terms, *(replace(term, effect=len(used) + term.effect) for term in others)))
            precisions += [0, *(precision for _, precision in shrunk), *[0] * len(others)]
        effects = (*(self.effects[index] for index in used), *free.effects)
        return Mean(effects, tuple(kept), self.classes, np.array(precisions, dtype=float))

    def _shrunk(self, survey: int) -> list[tuple[MeanTerm, float]]:
        """Lists a survey's terms that have a prior, with its precision."""
        assert self.precisions is not None
        return [each for each in zip(self.kept[survey], self.precisions[self.columns(survey)][1:]) if each[1]]

    @cached_property
    def covariates(self) -> frozenset[str]:
        """Names the covariates whose own values it uses."""
        return frozenset(part.covariate for part in self._parts if isinstance(part, Covariate))

    @cached_property
    def blurs(self) -> tuple[Blur, ...]:
        return tuple(dict.fromkeys(part.blur for part in self._parts if isinstance(part, BlurredCovariate)))

    @property
    def _parts(self) -> list[Effect]:
        return [part for effect in self.effects for part in effect.parts]

    @property
    def size(self) -> int:
        """Counts the coefficients β."""
        return self._starts[-1]

    @property
    def free(self) -> Booleans:
        """Marks the coefficients that have no prior, and that the samples alone must settle."""
        return np.ones(self.size, dtype=bool) if self.precisions is None else self.precisions == 0

    @property
    def prior_precision(self) -> Floats:
        """Gives Λ, which the prior adds to X'V⁻¹X."""
        return np.diag(np.zeros(self.size) if self.precisions is None else self.precisions)

    @cached_property
    def _starts(self) -> list[int]:
        return np.cumsum([0, *(1 + len(terms) for terms in self.kept)]).tolist()

    def columns(self, survey: int) -> slice:
        """Gives a survey's columns of the design matrix."""
        return slice(self._starts[survey], self._starts[survey + 1])

    def terms(self, places: Places, survey: int) -> Floats:
        """Evaluates a survey's own columns, NaN where its mean is unknown. A survey after the last is like the last."""
        survey = min(survey, len(self.kept) - 1)
        if not self.effects:
            return self._terms(places, survey)
        known = _TERMS.setdefault(places, {})
        if (self, survey) not in known:
            known[self, survey] = self._terms(places, survey)
            known[self, survey].flags.writeable = False
        return known[self, survey]

    def _terms(self, places: Places, survey: int) -> Floats:
        terms = np.ones((len(places), 1 + len(self.kept[survey])))
        for column, term in enumerate(self.kept[survey], start=1):
            terms[:, column] = term.column(self.effects, places, survey)
        for classes in self.classes:
            values = in_survey(places.classes, classes.covariate, survey)
            terms[~np.any([is_level(values, level) for level in classes.levels], axis=0)] = np.nan
        return terms

    def design(self, places: Places, survey: Survey) -> Floats:
        """Builds X, with a row for each place that is zero outside its survey's columns."""
        survey = np.broadcast_to(survey, len(places))
        design = np.zeros((len(places), self.size))
        for index in np.unique(survey):
            rows = np.flatnonzero(survey == index)
            design[rows, self.columns(index)] = self.terms(places.take(rows), index)
        return design

    @property
    def to_own_units(self) -> Floats:
        """Builds the matrix that takes coefficients of `design` to those of the covariates in their own units."""
        matrix = np.eye(self.size)
        for survey, terms in enumerate(self.kept):
            intercept = self.columns(survey).start
            for column, term in enumerate(terms, start=intercept + 1):
                matrix[intercept, column] = -term.centre / term.spread
                matrix[column, column] = 1 / term.spread
        return matrix

    @property
    def log_spread(self) -> float:
        """Returns half of what ln|X'V⁻¹X| gains when X is in the covariates' own units."""
        return float(sum(np.log(term.spread) for terms in self.kept for term in terms))

    def names(self, survey: int) -> list[str]:
        return ["intercept", *(self.effects[term.effect].name for term in self.kept[survey])]

    def dropped(self, labels: Sequence[str]) -> list[Finding]:
        """Makes a finding for each effect that some survey can't estimate."""
        findings = []
        for index, effect in enumerate(self.effects):
            without = [label for label, terms in zip(labels, self.kept) if all(term.effect != index for term in terms)]
            if without:
                findings.append(dropped_from_mean(effect.name, without if len(labels) > 1 else ()))
        return findings


def class_effects(samples: Samples) -> tuple[tuple[Classes, ...], list[Effect]]:
    """Finds the classes that the samples have, and makes an indicator for each but the first of its covariate."""
    classes = tuple(_classes(samples, name) for name in samples.places.classes)
    return classes, [ClassIndicator(found.covariate, level) for found in classes for level in found.levels[1:]]


def _classes(samples: Samples, name: str) -> Classes:
    levels = np.unique(in_survey(samples.places.classes, name, samples.survey)).tolist()
    if not levels:
        raise SoilMonitorError(f"The classes of “{name}” are taken from the samples. Give samples, or leave it out.")
    check_class_count(name, len(levels))
    return Classes(name, tuple(levels))


def _trend(samples: Samples, degree: int) -> list[Effect]:
    """Lists the monomials of x and y up to this degree, around the samples' centre."""
    if degree not in (0, 1, 2):
        raise SoilMonitorError("The trend is 0 (none), 1 (linear) or 2 (quadratic).")
    if degree == 0:
        return []
    need_two_dimensions(samples, "A trend in the coordinates")
    x, y = samples.xy.mean(axis=0).tolist()
    return [Monomial((x, y), (total - power, power)) for total in range(1, degree + 1) for power in range(total + 1)]


def need_two_dimensions(samples: Samples, what: str) -> None:
    """Refuses samples that lie on one line. `what` names the option that needs more."""
    widths = np.linalg.svd(samples.xy - samples.xy.mean(axis=0), compute_uv=False) if len(samples) > 2 else (0, 0)
    if widths[1] <= 1e-3 * widths[0]:
        raise SoilMonitorError(
            f"{what} needs samples spread in two dimensions, but these lie on one line or there are none. "
            "Fit without it."
        )


def _kept_terms(effects: Sequence[Effect], places: Places, survey: int) -> tuple[MeanTerm, ...]:
    """Standardizes the effects at a survey's samples, and keeps those that are independent there."""
    values = [effect.values(places, survey) for effect in effects]
    terms = [MeanTerm(index, *centre_and_spread(column)) for index, column in enumerate(values)]
    if not terms or not len(places):
        return tuple(terms)
    standardized = np.column_stack([(column - term.centre) / term.spread for column, term in zip(values, terms)])
    return tuple(term for term, kept in zip(terms, independent_columns(standardized)) if kept)


@finding(Level.NOTE)
def dropped_from_mean(term: str, surveys: Sequence[str]) -> Words:
    """A covariate or class tells nothing new at a survey's samples, and is left out of its mean."""
    return (
        f"“{term}” was dropped from the mean{in_surveys(surveys, 'of')}.",
        "At those samples it is absent, constant, or a combination of other terms.",
    )


def in_surveys(surveys: Sequence[str], preposition: str = "in") -> str:
    """Words where a finding holds. A model of one survey passes no labels, and gets no words."""
    return f" {preposition} survey {', '.join(surveys)}" if surveys else ""
