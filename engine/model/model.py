"""The one model that every way of fitting returns, and that everything else takes."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from ..core.arrays import Booleans, Floats, Integers
from ..core.errors import SoilMonitorError
from ..data.samples import Places, Samples, Survey
from ..data.times import checked_times, survey_times
from ..data.transforms import Transform
from .covariance import Covariance
from .derived import HelperValue
from .helpers import BorrowedStructure, HelperErrors
from .mean import Mean
from .options import FitOptions, kind_of
from .provenance import Provenance
from .scales import VarianceScale
from .summary import FitSummary

_IN_A_RUN = 400


@dataclass(frozen=True, eq=False)
class Tails:
    """At a `share` of sites the nugget is wider. `variances` is each survey's extra variance there, for g = 1."""

    share: float
    variances: Floats

    def extra_variance(self, covariance: Covariance, places: Places, survey: Survey) -> Floats:
        """Gives the extra variance that each place would have if it were one of those sites."""
        return covariance.scale_of_nugget.of_tails.at(places, survey) ** 2 * self.variances[survey]


@dataclass(frozen=True, eq=False)
class Member:
    """One plausible set of parameters and drawn values, with its weight in the mixture.

    `drawn` holds a value on the transformed scale for each censored sample, in their order.

    `wide` lists the samples that have the wide nugget of `tails`. `candidate` points into the summary's candidates.
    """

    weight: float
    covariance: Covariance
    drawn: Floats = field(default_factory=lambda: np.zeros(0))
    tails: Tails | None = None
    wide: Integers = field(default_factory=lambda: np.zeros(0, dtype=int))
    candidate: int = 0


@dataclass(frozen=True, eq=False)
class Model:
    """z = Xβ + soil + error on the transformed scale. β is no parameter: a solver estimates it from the samples.

    With `members`, every prediction is the mixture of `member_models`, and `covariance` is the best single fit.
    `suspect` is each sample's probability of having the wide nugget, where tails are heavy. `member` is set only in one
    of `member_models`.

    Attributes:
        samples: The `Samples`, in the data's units.
        transform: Takes their values to z.
        mean: The terms of X.
        covariance: The structures, the nugget and the variance scale.
        options: The `FitOptions` that it was made with.
        summary: The likelihood, the estimates and the `findings`.
        provenance: The values' name and unit, the CRS and the rasters' sources.
        members: For a mixture, the weighted sets of parameters and drawn values that results are averaged over.
        suspect: With heavy tails, each sample's probability of having the wide nugget.
        member: Set where this model stands for one member of a mixture.

    Example:
        >>> from soil_monitor import engine
        >>> example = engine.simulated_example()
        >>> example.model.labels, example.model.transform.name
        (('1991', '2003'), 'logarithm')
    """

    samples: Samples
    transform: Transform
    mean: Mean
    covariance: Covariance
    options: FitOptions = field(default_factory=FitOptions)
    summary: FitSummary = field(default_factory=FitSummary)
    provenance: Provenance = field(default_factory=Provenance)
    members: tuple[Member, ...] = ()
    suspect: Floats | None = None
    member: Member | None = None

    @cached_property
    def member_models(self) -> tuple[Model, ...]:
        """Makes an ordinary Gaussian model of each member, with the helpers' errors in its covariance.

        A model without members is its own only one.
        """
        own = [replace(self, covariance=each.covariance, members=(), member=each) for each in self.members] or [self]
        errors = self._helper_errors
        return tuple(replace(each, covariance=errors.added_to(each.covariance)) if errors else each for each in own)

    @property
    def _helper_errors(self) -> HelperErrors | None:
        """Gives the errors of the helpers that the mean uses, unless the covariance has them already."""
        effects = [effect for effect in self.mean.effects if isinstance(effect, HelperValue)]
        if not effects or any(isinstance(part, BorrowedStructure) for part in self.covariance.structures):
            return None
        coefficients = self.mean.to_own_units @ self._rough_coefficients()
        slopes = np.zeros((len(effects), len(self.labels)))
        for survey, terms in enumerate(self.mean.kept):
            for term, slope in zip(terms, coefficients[self.mean.columns(survey)][1:]):
                if isinstance(effect := self.mean.effects[term.effect], HelperValue):
                    slopes[effects.index(effect), survey] = slope
        return HelperErrors.of([effect.helper for effect in effects], slopes, self.samples)

    def _rough_coefficients(self) -> Floats:
        """Estimates β by generalized least squares, with the correlations between runs of many samples ignored."""
        information = self.mean.prior_precision
        pull = np.zeros(self.mean.size)
        by_site = np.argsort(self.samples.site, kind="stable")
        for rows in np.array_split(by_site, 1 + len(by_site) // _IN_A_RUN):
            places = self.samples.places.take(rows)
            survey = self.samples.survey[rows]
            matrix = self.covariance.between(places, survey, places, survey) + np.diag(self.error_variances[rows])
            solved = np.linalg.solve(matrix, self.design[rows])
            information += solved.T @ self.design[rows]
            pull += solved.T @ self.observations[rows]
        return np.linalg.solve(information, pull)

    @property
    def weights(self) -> Floats:
        """Gives the weight of each of `member_models`."""
        return np.array([member.weight for member in self.members] or [1.0])

    @property
    def tails(self) -> Tails | None:
        """Gives the heavy tails, if this model stands for a member that has them."""
        return self.member.tails if self.member else None

    @cached_property
    def censoring(self) -> Integers:
        """Gives −1 or 1 for each sample that the model takes as below or above its limit, and 0 for the rest."""
        given = self.samples.censoring
        return given if given is not None and self.options.censored else np.zeros(len(self.samples), dtype=int)

    @cached_property
    def limits(self) -> Floats:
        """Gives each censored sample's limit on the transformed scale. The other entries mean nothing."""
        return self.transform.limits(self.samples.values if self.samples.limits is None else self.samples.limits)

    def _own_members(self) -> list[tuple[float, Member]]:
        """Lists the members that this model stands for, with their weights within it."""
        return [(1.0, self.member)] if self.member else [(member.weight, member) for member in self.members]

    @property
    def labels(self) -> tuple[str, ...]:
        return self.samples.labels

    @cached_property
    def times(self) -> tuple[float, ...] | None:
        """Gives each survey's time in years: as given, or else as its label shows. None where neither tells."""
        given = self.provenance.times
        return checked_times(given, self.labels) if given else survey_times(self.labels)

    def with_times(self, times: Sequence[float]) -> Model:
        """Returns the same model, with each survey's time in years. A rate needs these where the labels don't show
        them.
        """
        return replace(self, provenance=replace(self.provenance, times=checked_times(times, self.labels)))

    def survey_index(self, label: object) -> int:
        """Finds a survey's position in time order from its label."""
        if str(label) not in self.labels:
            raise SoilMonitorError(f"The model has no survey “{label}”. Its surveys are: {', '.join(self.labels)}.")
        return self.labels.index(str(label))

    @cached_property
    def observations(self) -> Floats:
        """Gives z, the samples' values on the transformed scale. A censored one is the members' mean draw."""
        values = self.transform.forward(self.samples.values)
        if self._own_members():
            values[self.censoring != 0] = sum(weight * member.drawn for weight, member in self._own_members())
        return values

    @cached_property
    def design(self) -> Floats:
        """Builds the design matrix X at the samples."""
        return self.mean.design(self.samples.places, self.samples.survey)

    @cached_property
    def error_variances(self) -> Floats:
        """Gives the variance of each observation's own error, fitted or given, and the members' mean wide nugget."""
        variances = self._measurement_variances.copy()
        samples = self.samples
        for weight, member in self._own_members():
            if member.tails:
                extra = member.tails.extra_variance(member.covariance, samples.places, samples.survey)
                variances[member.wide] += weight * extra[member.wide]
        return variances

    def without_own_flags(self, variances: Floats) -> Floats:
        """Takes the extra variance of a member's wide samples off the variances of predicting each from the others.

        That a sample is wide was learnt from its own value, which a prediction of it must not know.
        """
        extra = self.error_variances - self._measurement_variances
        return np.where(extra > 0, np.maximum(variances - extra, 1e-9 * extra), variances)

    @cached_property
    def _measurement_variances(self) -> Floats:
        return self.covariance.error[self.samples.survey] + known_errors(self.samples, self.transform)

    def survey_error(self, survey: int) -> float:
        """Gives the error variance to expect of one more observation like a survey's."""
        own = self._measurement_variances[self.samples.survey_rows[survey]]
        return float(own.mean() if len(own) else self.covariance.error[survey])

    @cached_property
    def _scales_of_each_kind(self) -> tuple[VarianceScale, ...]:
        """Picks one variance scale of each kind, since those of a kind are known at the same places."""
        scales = (each.covariance.scale for each in (*self.members, self))  # type: ignore[attr-defined]
        return tuple({scale.kind: scale for scale in scales}.values())

    @property
    def has_variance_classes(self) -> bool:
        """Tells whether the variance covariates are class codes, which must never be interpolated."""
        if self.covariance.scale.categorical:
            return True
        return bool(self.members and kind_of(self.options.variance_model).categorical)

    def covers(self, places: Places) -> Booleans:
        """Marks where the model can predict: every covariate has data, and every class was sampled."""
        covered = places.complete
        for survey in range(len(self.labels)):
            for scale in self._scales_of_each_kind:
                covered &= np.isfinite(scale.at(places, survey))
            covered &= np.isfinite(self.mean.terms(places, survey)).all(axis=1)
        return covered


def known_errors(samples: Samples, transform: Transform) -> Floats:
    """Carries the given measurement errors to the transformed scale, as variances: (sd · dz/dy)²."""
    variances = np.zeros(len(samples))
    if samples.error_sd is not None:
        given = samples.error_sd > 0
        variances[given] = (samples.error_sd[given] * transform.derivative(samples.values[given])) ** 2
    if not np.isfinite(variances).all():
        raise SoilMonitorError(
            f"A measurement error at a value of zero can't be carried through the {transform.title} transform. "
            "Give an offset (`offset`)."
        )
    return variances
