"""Models the survey that is being planned, N, as a copy of the last one, T.

For each structure and the nugget, B[N,N] = B[T,T] and B[N,v] = p · B[T,v], where p is the persistence. Whatever a
design observes or predicts is the status z_N or the change z_N − z_T. Both join the model's covariance as further
surveys, so the one formula serves. A static network observes both surveys at every site, and because they are alike,
their sum is independent of their difference: it is the kriging of z_N − z_T alone.

Sites that settle a limit add to the last survey. Then p = 1, and z_N shares the mean of z_T.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from enum import IntEnum
from functools import cached_property
from typing import Any

import numpy as np

from ..core.arrays import Booleans, Floats
from ..core.errors import SoilMonitorError
from ..core.findings import Finding, Level, Words, finding
from ..core.wording import about
from ..data.samples import Places, Survey
from ..model.correlation import Correlation
from ..model.covariance import Covariance, ScaledPlaces, correlation_matrix, same_sites
from ..model.model import Model
from ..prediction.pair import SpatialSupport
from .options import DesignOptions, Purpose
from .settling import misjudged

MAX_FITTED_PERSISTENCE = 0.95
ASSUMED_PERSISTENCE = 0.8
"""That of a stable property. With it, sites for status after one survey go to the gaps that this one left."""
_CERTAIN = 1e10
"""A precision, over the soil's own, that leaves a coefficient no room to move."""
_VANISHED = 1e-8
"""Below this share of its survey's total, a variance is what a fit leaves of zero, and its correlation is arbitrary."""


class Variable(IntEnum):
    """What a design observes or maps, as its position from the end of `NextSurvey.covariance`'s surveys."""

    STATUS = -2
    CHANGE = -1


_OBSERVED_AND_TARGET = {
    Purpose.CHANGE: (Variable.STATUS, Variable.CHANGE),
    Purpose.STATIC_NETWORK: (Variable.CHANGE, Variable.CHANGE),
    Purpose.STATUS: (Variable.STATUS, Variable.STATUS),
    Purpose.MEAN_CHANGE: (Variable.STATUS, Variable.CHANGE),
    Purpose.SETTLE_LIMIT: (Variable.STATUS, Variable.STATUS),
}


@dataclass(frozen=True, eq=False)
class ModelPoints:
    """All that the model says of some places, a row each: x, y, g for each of `scale_count` terms, and the row of X.

    Cells may have `stakes`: a row each of the bands of their property's map, from `stakes.py`. Where the places
    `share_mean` with the last survey, they have no mean of their own to estimate.
    """

    table: Floats
    scale_count: int
    stakes: Floats | None = None
    share_mean: bool = False

    @classmethod
    def of(cls, covariance: Covariance, places: Places, survey: Survey, terms: Floats) -> ModelPoints:
        scales = covariance.scaled_places(places, survey).scales
        return cls(np.column_stack([places.xy, *scales, terms]), len(scales))

    @classmethod
    def joined(cls, parts: Sequence[ModelPoints]) -> ModelPoints:
        stakes = [part.stakes for part in parts if part.stakes is not None]
        table = np.vstack([part.table for part in parts])
        return replace(parts[0], table=table, stakes=np.vstack(stakes) if stakes else None)

    def __len__(self) -> int:
        return len(self.table)

    def take(self, index: Any) -> ModelPoints:
        stakes = None if self.stakes is None else self.stakes[index]
        return ModelPoints(self.table[index], self.scale_count, stakes, self.share_mean)

    @property
    def xy(self) -> Floats:
        return self.table[:, :2]

    def in_survey(self, survey: Survey) -> ScaledPlaces:
        """Returns the points with their g, as places of one survey or `Variable`."""
        return ScaledPlaces(self.xy, survey, list(self.table[:, 2 : 2 + self.scale_count].T))

    @property
    def terms(self) -> Floats:
        """The terms of the next survey's own mean. With `share_mean` that is a constant which is known to be zero."""
        return np.ones((len(self), 1)) if self.share_mean else self.last_terms

    @property
    def last_terms(self) -> Floats:
        """The terms of the last survey's mean."""
        return self.table[:, 2 + self.scale_count :]

    @property
    def known(self) -> Booleans:
        """Which points the model can describe."""
        return np.asarray(np.isfinite(self.table).all(axis=1))


@dataclass(frozen=True, eq=False)
class NextSurvey:
    """The planned survey. `persistence` has p for each structure and then the nugget. The `target` is mapped.

    Only the model's own covariance is used, so each member of a mixture has a next survey of its own.
    """

    model: Model
    persistence: Floats
    observed: Variable
    target: Variable
    findings: tuple[Finding, ...] = ()
    support: SpatialSupport = SpatialSupport.SINGLE_SAMPLE
    settles: bool = False

    @classmethod
    def of(cls, model: Model, options: DesignOptions, subject: str = "") -> NextSurvey:
        """Sets up the next survey for the design's purpose.

        `subject` names the property in findings, if one of several.
        """
        findings: list[Finding] = []
        persistence: Floats
        if options.purpose == Purpose.CHANGE and not model.samples.counts[-1]:
            raise SoilMonitorError(
                f"The model has no samples of survey {model.labels[-1]}, so there is nothing to measure change from. "
                "Set `purpose` to a static network, which plans both surveys, or to status."
            )
        if options.settles:
            persistence = np.ones(len(model.covariance.terms))
        elif options.persistence is not None:
            persistence = np.append(np.full(len(model.covariance.structures), options.persistence), 0.0)
        elif options.purpose == Purpose.STATUS and not len(model.samples):
            persistence = np.zeros(len(model.covariance.structures) + 1)
        elif options.purpose == Purpose.STATUS and len(model.labels) == 1:
            persistence = np.append(np.full(len(model.covariance.structures), ASSUMED_PERSISTENCE), 0.0)
            findings = [persistence_assumed(ASSUMED_PERSISTENCE, subject)]
        else:
            persistence, findings = _fitted_persistence(model, subject)
        purpose = options.purpose
        if options.of_area_mean and not model.samples.counts[-1]:
            purpose = Purpose.STATIC_NETWORK
            findings = [*findings, mean_change_of_two_visits(model.labels[-1])]
        observed, target = _OBSERVED_AND_TARGET[purpose]
        survey = cls(model, persistence, observed, target, tuple(findings), options.support, options.settles)
        if not sum(term.sills[survey.target, survey.target] for term in survey.covariance.terms) > 0:
            static = options.persistence == 1 and survey.target == Variable.CHANGE
            raise SoilMonitorError(
                "Under this model and persistence the quantity to be mapped doesn't vary, so one design is as good as "
                f"another. Check the model's variances{', or give a `persistence` below 1' if static else ''}."
            )
        return survey

    @property
    def last(self) -> int:
        return len(self.model.labels) - 1

    @property
    def uses_earlier(self) -> bool:
        return self.observed == Variable.STATUS and len(self.model.samples) > 0

    @property
    def uses_persistence(self) -> bool:
        """Whether the persistence matters. It plays no part in a map of status without earlier samples."""
        return (self.target == Variable.CHANGE or self.uses_earlier) and not self.settles

    @property
    def error(self) -> float:
        """The error variance of what is observed at a site."""
        return self.model.survey_error(self.last) * (2 if self.observed == Variable.CHANGE else 1)

    def points(self, places: Places) -> ModelPoints:
        points = ModelPoints.of(self.model.covariance, places, self.last, self.model.mean.terms(places, self.last))
        return replace(points, share_mean=self.settles)

    @property
    def revisits_tell(self) -> bool:
        """Whether a site at an earlier one can tell more than one beside it. Within one survey it only repeats it."""
        return self.uses_earlier and not self.settles

    def cost(self, cells: ModelPoints, before: Floats) -> Callable[[Floats], Floats]:
        """Makes the function that says what the cells' variances cost. `before` are those without any new site.

        The cost is the variance itself, that variance in the data's units, or the chance of a wrong judgement.
        """
        if cells.stakes is None:
            return np.asarray
        factor = cells.stakes[:, 0]
        if not self.settles:
            squared = np.maximum(factor**2, 1e-300)  # A site that can't be dropped leaves an infinite variance.
            return lambda variances: squared * variances
        margin = cells.stakes[:, 1]
        before = np.maximum(before, 1e-300)
        return lambda variances: factor * misjudged(margin, 1 - variances / before)

    def importance(self, cells: ModelPoints) -> Floats:
        """Says roughly how much a design can gain in each cell, relative to the others."""
        if cells.stakes is None:
            return np.ones(len(cells))
        return np.exp(-(cells.stakes[:, 1] ** 2) / 2) if self.settles else cells.stakes[:, 0] ** 2

    @cached_property
    def covariance(self) -> Covariance:
        """The model's covariance, with a row and a column of sills for each `Variable` after the earlier surveys'."""
        own = self.model.covariance
        *sills, nugget = (_extended(term.sills, p) for term, p in zip(own.terms, self.persistence))
        if tails := self.model.tails:  # It doesn't persist, so change has it twice.
            nugget[-2:, -2:] += tails.share * tails.variances[-1] * np.array([[1, 1], [1, 2]])
        structures = tuple(replace(part, sills=each) for part, each in zip(own.structures, sills))
        return Covariance(structures, nugget, own.scale, own.nugget_scale)

    def between(self, a: ScaledPlaces, b: ScaledPlaces, nugget: bool, single: bool = False) -> Floats:
        """Computes covariances as `Covariance.between` does. `single` precision is faster."""
        correlations = (
            _in_single(part.correlation, a.xy, b.xy) if single else part.correlation.between(a.xy, b.xy)
            for part in self.covariance.structures
        )
        return self.covariance.from_correlations(a, b, correlations, same_sites(a.xy, b.xy) if nugget else None)

    def variance(self, points: ModelPoints, variable: Variable = Variable.STATUS) -> Floats:
        """Computes the variable's variance at the points, before any sampling."""
        return self.covariance.term_variances(points.in_survey(variable)).sum(axis=0)

    def cell_variance(self, points: ModelPoints) -> Floats:
        """Computes the target's variance before any sampling. That of a local mean has no nugget."""
        return self.covariance.term_variances(points.in_survey(self.target))[: -1 if self._local else None].sum(axis=0)

    def nugget(self, points: ModelPoints) -> Floats:
        """Computes the nugget's part of `cell_variance`."""
        return self.covariance.term_variances(points.in_survey(self.target))[-1] * (not self._local)

    @property
    def _local(self) -> bool:
        return self.support == SpatialSupport.LOCAL_MEAN

    def shrinkage(self, basis: Floats) -> Floats | float:
        """Computes the precision that the last survey's prior gives the observed mean, in the terms of `basis`."""
        if self.settles:
            return _CERTAIN / sum(term.sills[-1, -1] for term in self.model.covariance.terms) * (basis.T @ basis)
        mean = self.model.mean
        if mean.precisions is None:
            return 0.0
        precisions = mean.precisions[mean.columns(self.last)] / (2 if self.observed == Variable.CHANGE else 1)
        return basis.T @ (precisions[:, None] * basis)


def _extended(sills: Floats, persistence: float) -> Floats:
    """Adds rows and columns to the sills for z_N + c · z_T, where c is 0 for the status and then −1 for the change."""
    c = np.array([0.0, -1.0])
    with_earlier = np.outer(persistence + c, sills[-1])
    own = sills[-1, -1] * (1 + np.outer(c, c) + persistence * np.add.outer(c, c))
    return np.block([[sills, with_earlier.T], [with_earlier, own]])


def _in_single(correlation: Correlation, a: Floats, b: Floats) -> Floats:
    """Computes ρ between two sets of points, in single precision."""
    first, second = (correlation.scaled(xy - b[0]).T.astype(np.float32, order="C") for xy in (a, b))
    east = first[0][:, None] - second[0]
    north = first[1][:, None] - second[1]
    east *= east
    east += np.square(north, out=north)
    return correlation.of_scaled(np.sqrt(east, out=east))


def component_names(structures: int) -> list[str]:
    names = ["spatial pattern"] if structures == 1 else [f"structure {index + 1}" for index in range(structures)]
    return [*names, "nugget"]


def _fitted_persistence(model: Model, subject: str) -> tuple[Floats, list[Finding]]:
    """Takes each term's persistence from its correlation between the last two surveys, held within limits."""
    if len(model.labels) < 2:
        raise SoilMonitorError(
            "One survey doesn't show how much of its pattern will last until the next. Give `persistence`: the "
            "correlation that you expect between the two, such as 0.8 for a stable property or 0.3 for a volatile one."
        )
    components = np.array([term.sills for term in model.covariance.terms])
    variances = np.einsum("kii->ki", components)[:, -2:]
    present = (variances > _VANISHED * variances.sum(axis=0)).all(axis=1)
    fitted = np.where(present, [correlation_matrix(sills)[-1, -2] for sills in components], 0.0)
    held = np.clip(fitted, 0, MAX_FITTED_PERSISTENCE)
    findings = [
        persistence_limited(name, model.labels[-2], model.labels[-1], found, used, subject)
        for name, found, used in zip(component_names(len(held) - 1), fitted, held)
        if abs(found - used) > 5e-4
    ]
    return held, findings


@finding(Level.NOTE)
def persistence_limited(part: str, earlier: str, later: str, found: float, used: float, subject: str = "") -> Words:
    """The last two surveys' correlation is negative or next to 1, so the design assumes a less extreme one."""
    return (
        about(subject, f"The correlation of the {part} between surveys {earlier} and {later} is {found:.3f}."),
        f"The design takes {used:g} for the next survey. Give `persistence` to assume another.",
    )


@finding(Level.NOTE)
def persistence_assumed(persistence: float, subject: str = "") -> Words:
    """After one survey and with no persistence given, the sites are planned for a map of status."""
    return (
        about(subject, "With one survey so far, the sites are planned for a map of status."),
        f"The next survey's pattern is taken to have a correlation of {persistence:g} with this one's. Give "
        "`persistence` to assume another, or to plan for change.",
    )


@finding(Level.NOTE)
def mean_change_of_two_visits(survey: str) -> Words:
    """The model has no samples to measure change from, so the design is for two visits to the same sites."""
    return (
        f"The model has no samples of survey {survey}.",
        "The mean change is therefore that between two visits to the new sites.",
    )
