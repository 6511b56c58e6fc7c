"""Cokriging from one set of observations: all of them for the exact solver, a neighbourhood for Vecchia's.

U = X_p − V_po V⁻¹X,    ẑ = X_p β̂ + V_po V⁻¹(z − Xβ̂),    C = V_pp − V_po V⁻¹V_op + U (X'V⁻¹X)⁻¹U'
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from ...core.arrays import Floats, Integers
from ...core.blas import product
from ...core.progress import SILENT, Progress
from ...data.samples import Places
from ...model.covariance import Covariance
from ...model.model import Model
from .conditioning import Cholesky, InverseCholesky, observation_matrix, squares
from .interface import Prediction
from .projection import orthonormal

CACHED_ELEMENTS = 100_000
"""The size of a matrix of correlations: small enough to stay in the processor's cache."""
PANEL = 128
"""L⁻¹ is multiplied about this many rows at a time, which skips most of its zeros."""
LARGEST_BATCH = 16384
_FEW_PARTS = 8
_MOST_WITH_BOTH = 1000
"""Of more observations only L⁻¹ is kept, and not L too."""
MOST_PRECISION_IN_SINGLE = 100
"""Single precision serves a member unless the other observations cut some observation's variance by this factor."""

Moments = tuple[Floats, Floats]
"""V_po V⁻¹ [z − Xβ̂, X] shaped (places, surveys, columns), and V_po V⁻¹V_op shaped (places, surveys, surveys)."""


def batch_size(observations: int) -> int:
    """The places that this many observations can predict in a fraction of a second."""
    return int(np.clip(1e10 / observations**2, 1024, LARGEST_BATCH))


@dataclass(frozen=True, eq=False)
class EstimatedMean:
    """The mean's coefficients β̂ by generalized least squares, and their covariance (X'V⁻¹X)⁻¹ = `root` · `root`'."""

    model: Model
    coefficients: Floats
    covariance: Floats
    root: Floats

    @classmethod
    def of(cls, model: Model, whiten: Callable[[Floats], Floats]) -> EstimatedMean:
        design = whiten(model.design)
        precisions = model.mean.precisions
        # A coefficient's prior is one more observation of it, with the value 0.
        basis, triangle = orthonormal(design if precisions is None else np.vstack([design, np.diag(precisions**0.5)]))
        root = np.linalg.inv(triangle)
        return cls(model, root @ (basis[: len(design)].T @ whiten(model.observations)), root @ root.T, root)

    def columns(self) -> Floats:
        """[z − Xβ̂, X]."""
        return np.column_stack([self.model.observations - self.model.design @ self.coefficients, self.model.design])

    def prediction(
        self,
        places: Places,
        surveys: Sequence[int],
        unsampled: Callable[[Floats], Moments],
        sampled: Callable[[Places, Sequence[int]], Moments] | None,
    ) -> Prediction:
        """`unsampled` takes `Covariance.scales_at` the places. `sampled`, if given, is asked about the sites."""
        model = self.model
        scales = model.covariance.scales_at(places, surveys)
        regressed, explained = unsampled(scales)
        if sampled is not None:
            sites = np.flatnonzero(np.isin(places.xy @ (1, 1j), model.samples.xy @ (1, 1j)))
            for rows in np.array_split(sites, 1 + len(sites) // 500) if len(sites) else ():
                regressed[rows], explained[rows] = sampled(places.take(rows), surveys)
        # With the places last in memory, numpy's loops run along them and not along two surveys, here and downstream.
        regressed = regressed.transpose(1, 2, 0)
        mean = regressed[:, 0].copy()
        unexplained = np.negative(regressed[:, 1:], order="C")
        for index, survey in enumerate(surveys):
            terms = model.mean.terms(places, survey)
            columns = model.mean.columns(survey)
            mean[index] += np.einsum("mp,p->m", terms, self.coefficients[columns])
            unexplained[index, columns] += terms.T
        spread = np.array([product(self.covariance, own) for own in unexplained])
        if len(surveys) > _FEW_PARTS:
            covariance = np.ascontiguousarray(spread.transpose(2, 0, 1)) @ np.ascontiguousarray(unexplained.T)
        else:
            covariance = np.einsum("ipm,jpm->ijm", spread, unexplained).transpose(2, 0, 1)
        covariance += model.covariance.at_scales(scales, surveys)
        covariance -= explained
        variances = np.einsum("mii->mi", covariance)
        np.maximum(variances, 0, out=variances)
        return Prediction(mean.T, covariance)


class Observations:
    """Observations in order of survey, with the Cholesky factor of their covariance matrix."""

    def __init__(
        self, covariance: Covariance, places: Places, survey: Integers, errors: Floats, of_member: bool = False
    ) -> None:
        """A mixture holds many factors, so a member's large one is kept in single precision where that is safe."""
        self.covariance = covariance
        self.places = places
        self.survey = survey
        self.errors = errors
        factor = Cholesky.of(observation_matrix(covariance, places, survey, errors))
        self.factor: Cholesky | InverseCholesky = factor
        if len(errors) > _MOST_WITH_BOTH:
            in_single = of_member and (
                (squares(factor.inverse.T) * covariance.variance(places, survey)).max() < MOST_PRECISION_IN_SINGLE
            )
            self.factor = InverseCholesky(factor.inverse.astype(np.float32) if in_single else factor.inverse)

    def __len__(self) -> int:
        return len(self.survey)

    def cross(self, places: Places, surveys: Sequence[int], nugget: bool) -> Floats:
        """V_po, shaped (places, surveys, observations)."""
        covariance = self.covariance
        if nugget or len(surveys) == 1:
            return np.stack([covariance.between(places, t, self.places, self.survey, nugget) for t in surveys], axis=1)
        cross = np.zeros((len(places), len(surveys), len(self)))
        for term, g, own in zip(covariance.structure_terms, self.scales, covariance.scales_at(places, surveys)):
            part = term.correlation.between(places.xy, self.places.xy)[:, None] * own.T[:, :, None]
            part *= term.sills[list(surveys)][:, self.survey] * g
            cross += part
        return cross

    def inverse_in(self, precision: type) -> Floats:
        """Gives L⁻¹ in single precision, or else as precise as it is kept."""
        return self._single_inverse if precision is np.float32 else self.factor.inverse

    @cached_property
    def _single_inverse(self) -> Floats:
        return self.factor.inverse.astype(np.float32, copy=False)

    @cached_property
    def scales(self) -> Sequence[Floats]:
        """Gives each term's variance scale g at these places."""
        return self.covariance.scaled_places(self.places, self.survey).scales


class SimpleKriging:
    """Kriges `columns`, which have a row for each observation and a known mean of zero."""

    def __init__(self, observations: Observations, columns: Floats, progress: Progress = SILENT) -> None:
        self.observations = observations
        self.progress = progress
        covariance = observations.covariance
        self._columns = columns
        self._scales = observations.scales
        ends = np.searchsorted(observations.survey, np.arange(covariance.surveys + 1))
        self.by_survey = [slice(start, stop) for start, stop in zip(ends, ends[1:])]

    @cached_property
    def regression(self) -> Floats:
        """V⁻¹ times the columns."""
        return self.observations.factor.solve(self._columns)

    @cached_property
    def loadings(self) -> Floats:
        """B[t, an observation's survey] times its g, shaped (structures, surveys, observations)."""
        terms = self.observations.covariance.structure_terms
        survey = self.observations.survey
        return np.array([term.sills[:, survey] * g for term, g in zip(terms, self._scales)])

    def sampled(self, places: Places, surveys: Sequence[int]) -> Moments:
        """For places that share the nugget with the observations there."""
        cross = self.observations.cross(places, surveys, nugget=True)
        whitened = self.observations.factor.whiten_rows(cross.reshape(-1, cross.shape[2])).reshape(cross.shape)
        return cross @ self.regression, np.einsum("min,mjn->mij", whitened, whitened)

    def unsampled(self, xy: Floats, surveys: Sequence[int], scales: Floats, precision: type = np.float64) -> Moments:
        """Does as `sampled` faster, for places that share no nugget. `scales` are their `Covariance.scales_at`.

        Every survey's V_po is a mixture of the same parts: the correlations of one structure with one observed
        survey. So the parts are whitened once, and only their small matrix of products is mixed.
        """
        covariance = self.observations.covariance
        if len(covariance.structures) * covariance.surveys > max(_FEW_PARTS, len(covariance.structures) * 2):
            return self._survey_by_survey(xy, surveys, scales)
        sills = np.array([term.sills[list(surveys)] for term in self.observations.covariance.structure_terms])
        regressed = np.empty((len(surveys), self.regression.shape[1], len(xy)))
        explained = np.empty((len(surveys), len(surveys), len(xy)))
        whitening = self.observations.inverse_in(precision).T
        step = max(256, CACHED_ELEMENTS // len(self.observations))
        for start in range(0, len(xy), step):
            self.progress.check()
            rows = slice(start, start + step)
            by_part, products = self._by_part(xy[rows], whitening)
            mixture = np.concatenate(sills[..., None] * scales[:-1, :, None, rows], axis=1)
            regressed[..., rows] = np.einsum("iam,acm->icm", mixture, by_part)
            mixed = np.einsum("iam,abm->ibm", mixture, products)
            explained[..., rows] = np.einsum("ibm,jbm->ijm", mixed, mixture)
        return regressed.transpose(2, 0, 1), explained.transpose(2, 0, 1)

    def _survey_by_survey(self, xy: Floats, surveys: Sequence[int], scales: Floats) -> Moments:
        """Does the same where the parts are many, by whitening each wanted survey's V_po."""
        observations = self.observations
        regressed = np.empty((len(xy), len(surveys), self.regression.shape[1]))
        explained = np.empty((len(xy), len(surveys), len(surveys)))
        step = max(10 * CACHED_ELEMENTS // len(observations) // len(surveys), 16)
        for rows in (slice(start, start + step) for start in range(0, len(xy), step)):
            self.progress.check()
            cross = np.zeros((len(xy[rows]), len(surveys), len(observations)))
            for term, loadings, g in zip(observations.covariance.structure_terms, self.loadings, scales):
                rho = term.correlation.between(xy[rows], observations.places.xy)
                cross += rho[:, None] * loadings[list(surveys)] * g.T[rows, :, None]
            flat = cross.reshape(-1, len(observations))
            regressed[rows] = product(flat, self.regression).reshape(*cross.shape[:2], -1)
            whitened = observations.factor.whiten_rows(flat).reshape(cross.shape)
            explained[rows] = whitened @ whitened.transpose(0, 2, 1)
        return regressed, explained

    def _by_part(self, xy: Floats, whitening: Floats) -> tuple[Floats, Floats]:
        """Gives each part's regression and the products of the whitened parts, in the precision of `whitening`."""
        regression = self.regression.astype(whitening.dtype, copy=False)
        whitened = []
        regressed = []
        for term, g in zip(self.observations.covariance.structure_terms, self._scales):
            rho = term.correlation.between_in(whitening.dtype.type, xy, self.observations.places.xy)
            rho *= g.astype(rho.dtype)
            whitened += [_whitened(rho, whitening, own) for own in self.by_survey]
            regressed += [product(regression[own].T, rho[:, own].T) for own in self.by_survey]
        products = np.empty((len(whitened), len(whitened), len(xy)))
        for i, first in enumerate(whitened):
            for j, second in enumerate(whitened[: i + 1]):
                common = min(first.shape[1], second.shape[1])
                products[i, j] = products[j, i] = np.einsum("mn,mn->m", first[:, -common:], second[:, -common:])
        return np.array(regressed), products


def _whitened(rho: Floats, whitening: Floats, survey: slice) -> Floats:
    """A survey's correlations times its columns of L⁻¹, from its first row on: above that there are only zeros."""
    first = survey.start
    total = len(whitening)
    panels = max((survey.stop - first) // PANEL, 1)
    starts = [first + (survey.stop - first) * index // panels for index in range(panels)]
    whitened = np.empty((len(rho), total - first), rho.dtype)
    for start, stop in zip(starts, [*starts[1:], total]):
        used = slice(first, min(stop, survey.stop))
        product(rho[:, used], whitening[used, start:stop], out=whitened[:, start - first : stop - first])
    return whitened


class RoughKriging:
    """Kriges the local mean of the first survey, of the last and of their change, from a V⁻¹ that is at hand."""

    def __init__(self, model: Model, places: Places) -> None:
        self._model = model
        self._surveys = sorted({0, len(model.labels) - 1})
        self._places = places
        self._design = np.vstack([model.mean.design(places, survey) for survey in self._surveys]).T
        self._contrasts = np.array([[1, 0], [0, 1], [-1, 1]]) if len(self._surveys) == 2 else np.ones((1, 1))

    def moments(self, covariance: Covariance, precision: Any, values: Floats) -> Floats:
        """Returns a row of means and a row of variances, each with those three in turn at all the places."""
        model = self._model
        samples = model.samples
        shape = len(self._surveys), len(self._places)
        observed = covariance.scaled_places(samples.places, samples.survey).scales
        cross = np.zeros((len(samples), *shape))
        errors = np.zeros((shape[0], *shape))
        scales = covariance.scales_at(self._places, self._surveys)
        for term, g, own in zip(covariance.structure_terms, observed, scales):
            loadings = term.sills[samples.survey][:, self._surveys] * g[:, None]
            cross += term.correlation.between(samples.xy, self._places.xy)[:, None] * loadings[:, :, None] * own
            errors += term.sills[self._surveys][:, self._surveys][:, :, None] * own[:, None] * own
        right = np.hstack([cross.reshape(len(samples), -1), model.design])
        solved = precision @ right if sparse.issparse(precision) else product(precision, right)
        weights, solved_design = np.split(solved, [cross[0].size], axis=1)
        unexplained = self._design - product(model.design.T, weights)
        of_mean = np.linalg.solve(product(model.design.T, solved_design) + model.mean.prior_precision, unexplained)
        means = (values @ weights + values @ solved_design @ of_mean).reshape(shape)
        errors += np.einsum("pim,pjm->ijm", unexplained.reshape(-1, *shape), of_mean.reshape(-1, *shape))
        errors -= np.einsum("nim,njm->ijm", cross, weights.reshape(cross.shape))
        variances = np.einsum("ci,ijm,cj->cm", self._contrasts, errors, self._contrasts)
        return np.array([(self._contrasts @ means).ravel(), np.maximum(variances, 0).ravel()])
