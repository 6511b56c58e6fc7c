"""Works out what the earlier surveys already tell. All of a design's conditioning on their observations happens here.

`EarlierSurveys.given` conditions exactly on any subset of them. Small surveys are taken whole. Of large ones, callers
take those `near` the places in hand, so no matrix ever spans them all; the rest inform only the mean.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.linalg import qr
from scipy.spatial import cKDTree

from ..core.arrays import Floats, Integers
from ..core.blas import product
from ..solvers.common.conditioning import UniversalKriging, observation_matrix, squares
from .estimable import information
from .nextsurvey import ModelPoints, NextSurvey, Variable


@dataclass(frozen=True, eq=False)
class EarlierSurveys:
    """The observations that the next survey's map may use: none for a static network."""

    survey: NextSurvey

    def __len__(self) -> int:
        return len(self.survey.model.samples) if self.survey.uses_earlier else 0

    def near(self, xy: Floats, count: int) -> Integers:
        """Finds each place's nearest observations, of the last survey and of all in turn: at most `count` of each."""
        if not len(self):
            return np.zeros((len(xy), 0), dtype=int)
        found = [start + nearest(tree, xy, count) for start, tree in self._trees]
        ranks = np.concatenate([np.arange(block.shape[1]) for block in found])
        return np.hstack(found)[:, np.argsort(ranks, kind="stable")]

    def thinned(self, sites: Floats, cells: Floats, limit: int, random: np.random.Generator) -> Integers:
        """Picks at most `limit` observations: those beside the sites, then each cell's nearest, next nearest and so on.

        Crowded observations are thus the first to go, and the gaps between them stay as they are.
        """
        if len(self) <= limit:
            return np.arange(len(self))
        wanted = np.append(self.near(sites, 1).T, self.near(random.permutation(cells), 12).T)
        return np.sort(wanted[np.sort(np.unique(wanted, return_index=True)[1])[:limit]])

    def given(self, chosen: Integers, alone: bool = False) -> ConditionalCovariance:
        """Conditions on the chosen observations.

        If they stand `alone`, without the others' help with the mean, they must include those of `spanning`.
        """
        model = self.survey.model
        points = self.points.take(chosen)
        surveys = model.samples.survey[chosen]
        if not len(chosen):
            return ConditionalCovariance(self.survey, points, surveys, None)
        places = model.samples.places.take(chosen)
        covariance = observation_matrix(model.covariance, places, surveys, model.error_variances[chosen])
        terms = self.terms[chosen]
        outside = self._information - information(terms, self._variances[chosen])
        outside = outside * (len(chosen) < len(self) and not alone) + self._shrinkage
        kriging = UniversalKriging.of(covariance, np.diag(covariance), terms, outside)
        return ConditionalCovariance(self.survey, points, surveys, kriging)

    @cached_property
    def spanning(self) -> Integers:
        """As few observations as estimate every term of the mean."""
        if not len(self):
            return np.zeros(0, dtype=int)
        scaled = self.terms / np.abs(self.terms).max(axis=0)
        return np.asarray(qr(scaled.T, mode="r", pivoting=True)[1][: scaled.shape[1]])

    @cached_property
    def _trees(self) -> list[tuple[int, cKDTree]]:
        """Search trees of the last survey and of all surveys, each with the row at which it starts."""
        samples = self.survey.model.samples
        starts = sorted({samples.survey_rows[-1].start, 0} - {len(samples)}, reverse=True)
        return [(start, cKDTree(samples.xy[start:])) for start in starts]

    @cached_property
    def points(self) -> ModelPoints:
        samples = self.survey.model.samples
        return ModelPoints.of(self.survey.model.covariance, samples.places, samples.survey, np.zeros((len(samples), 0)))

    @cached_property
    def terms(self) -> Floats:
        """X, less the columns of surveys without samples. The last survey's columns come last."""
        design = self.survey.model.design
        return design if design.any(axis=0).all() else design[:, design.any(axis=0)]

    @cached_property
    def _shrinkage(self) -> Floats | float:
        model = self.survey.model
        return 0.0 if model.mean.precisions is None else np.diag(model.mean.precisions[model.design.any(axis=0)])

    @cached_property
    def _variances(self) -> Floats:
        model = self.survey.model
        return model.covariance.variance(model.samples.places, model.samples.survey) + model.error_variances

    @cached_property
    def _information(self) -> Floats:
        return information(self.terms, self._variances)


def nearest(tree: cKDTree, xy: Floats, count: int) -> Integers:
    """Finds the tree's `count` nearest points, or as many as there are, in a row for each place."""
    count = min(count, tree.n)
    return np.asarray(tree.query(xy, k=count)[1]).reshape(len(xy), count)


@dataclass(frozen=True, eq=False)
class ConditionedPoints:
    """A variable at some points, given the earlier surveys.

    `loadings` holds the w and u of `UniversalKriging.project` side by side.
    """

    points: ModelPoints
    variable: Variable
    loadings: Floats
    variance: Floats

    def in_single(self) -> ConditionedPoints:
        """Converts the loadings to single precision, for fast, rough covariances with these points."""
        return replace(self, loadings=self.loadings.astype(np.float32, order="F"))


@dataclass(frozen=True, eq=False)
class ConditionalCovariance:
    """The covariances that are left when some earlier observations are known."""

    survey: NextSurvey
    observations: ModelPoints
    surveys: Integers
    kriging: UniversalKriging | None

    def sites(self, points: ModelPoints) -> ConditionedPoints:
        """Conditions what sites would observe, without its error. A revisit shares the nugget of earlier samples."""
        observed = self.survey.observed
        return self._conditioned(points, observed, self.survey.variance(points, observed), nugget=True)

    def cells(self, points: ModelPoints) -> ConditionedPoints:
        """Conditions what is to be mapped. A cell is an unsampled point, even where a site lies at its centre."""
        return self._conditioned(points, self.survey.target, self.survey.cell_variance(points), nugget=False)

    def between(self, sites: ConditionedPoints, other: ConditionedPoints, nugget: bool) -> Floats:
        """Computes the conditional covariance C − w_a'w_b + u_a'u_b, in the floating-point precision of `other`."""
        rows, columns = (each.points.in_survey(each.variable) for each in (sites, other))
        precision = other.loadings.dtype
        covariance = self.survey.between(rows, columns, nugget, single=precision == np.float32)
        if self.kriging is not None:
            covariance += product((sites.loadings * self.signs).astype(precision, copy=False), other.loadings.T)
        return covariance

    def _conditioned(
        self, points: ModelPoints, variable: Variable, variance: Floats, nugget: bool
    ) -> ConditionedPoints:
        """Computes the variable's loadings at the points, and what is left of its prior `variance`."""
        if self.kriging is None:
            return ConditionedPoints(points, variable, np.zeros((len(points), 0)), variance)
        terms = np.zeros((len(points), len(self.kriging.mean_factor)))
        if variable == Variable.CHANGE or points.share_mean:
            terms[:, -points.last_terms.shape[1] :] = points.last_terms if points.share_mean else -points.last_terms
        cross = self.survey.between(points.in_survey(variable), self.observations.in_survey(self.surveys), nugget)
        explained, unknown = self.kriging.project(cross, terms)
        variance += squares(unknown) - squares(explained)
        return ConditionedPoints(points, variable, np.hstack([explained, unknown]), variance)

    @cached_property
    def signs(self) -> Floats:
        """The sign of each column of the loadings in a covariance: −1 for w, and +1 for u."""
        assert self.kriging is not None
        return np.repeat([-1.0, 1.0], [len(self.observations), len(self.kriging.mean_factor)])
