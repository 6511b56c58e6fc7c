"""Computes the exact log-likelihood l, its gradient and its average information, from one factorization.

As in `Projection`, P is the REML projection and a = V⁻¹(z − Xβ̂). A parameter's direction is dV · a, where dV is the
derivative of V by that parameter. ∘ multiplies element by element.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse
from scipy.spatial.distance import cdist

from ..core.arrays import Floats
from ..core.blas import product
from ..data.samples import Samples
from ..model.correlation import Correlation
from ..model.covariance import Covariance
from .common.interface import Derivatives, Likelihood, Response, Slopes
from .common.projection import Projection
from .vecchia.likelihood import FEWEST_FOR_ROUGH, ROUGH_NEIGHBOURS, VecchiaLikelihood

_LEAST_PIVOT_IN_SINGLE = 0.01
"""Where every observation keeps this share of its variance, single precision gives l to about 0.01."""
_LARGEST_IN_SINGLE = 1e12
_FARTHEST_IN_SINGLE = 20
"""In range parameters. Smaller correlations would underflow, which processors do slowly."""


@dataclass(frozen=True, eq=False)
class ObservedTerm:
    """One term g_i g_j B[t_i, t_j] ρ_ij of V. `rho` is dense for a structure and sparse for the nugget."""

    sills: Floats
    scale: Floats
    rho: Any


class ExactLikelihood:
    """A `Likelihood` that keeps the distances and shared sites from one covariance to the next."""

    def __init__(self, samples: Samples, precision: type = np.float64) -> None:
        self.samples = samples
        self.precision = precision
        self.membership = np.eye(len(samples.labels))[samples.survey]
        sites = sparse.csr_matrix((np.ones(len(samples)), (np.arange(len(samples)), samples.site)))
        self.same_site = (sites @ sites.T).tocsr()
        self.site_pairs = np.repeat(np.arange(len(samples)), np.diff(self.same_site.indptr)), self.same_site.indices

    @cached_property
    def _distances(self) -> Floats:
        return cdist(self.samples.xy, self.samples.xy).astype(self.precision, copy=False)

    @cached_property
    def offsets(self) -> Floats:
        return (self.samples.xy[:, None] - self.samples.xy).astype(self.precision, copy=False)

    def scaled_distances(self, correlation: Correlation) -> Floats:
        """Computes the distances among the observations, in units of the correlation's range parameter."""
        if correlation.ratio == 1:
            distances = self._distances * self.precision(1 / correlation.range_parameter)
        else:
            scaled = correlation.scaled(self.samples.xy - self.samples.xy[0])
            distances = cdist(scaled, scaled).astype(self.precision, copy=False)
        return distances if self.precision is np.float64 else np.minimum(distances, _FARTHEST_IN_SINGLE, out=distances)

    def for_sampling(self) -> Likelihood:
        return _SingleWherePossible(ExactLikelihood(self.samples, np.float32), self)

    def rough(self) -> Likelihood:
        return self if len(self.samples) < FEWEST_FOR_ROUGH else VecchiaLikelihood.of(self.samples, ROUGH_NEIGHBOURS)

    def at(self, covariance: Covariance, known_errors: Floats, response: Response) -> ExactEvaluation | None:
        observed = covariance.scaled_places(self.samples.places, self.samples.survey)
        correlations = [part.correlation for part in covariance.structures]
        distances = [self.scaled_distances(correlation) for correlation in correlations]
        rho: list[Floats] = [
            own.of_scaled(each).astype(self.precision, copy=False) for own, each in zip(correlations, distances)
        ]
        matrix = covariance.from_correlations(observed, observed, rho, self.site_pairs)
        np.fill_diagonal(matrix, matrix.diagonal() + (known_errors + covariance.error[self.samples.survey]))
        *structures, nugget = map(
            ObservedTerm, [term.sills for term in covariance.terms], observed.scales, [*rho, self.same_site]
        )
        terms = [nugget, *structures]
        projection = Projection.of(matrix, response)
        return None if projection is None else ExactEvaluation(self, covariance, terms, projection)


@dataclass(frozen=True, eq=False)
class _SingleWherePossible:
    """Evaluates in single precision, at half the cost, unless the matrix is too near singular for that."""

    single: ExactLikelihood
    double: ExactLikelihood

    def at(self, covariance: Covariance, known_errors: Floats, response: Response) -> ExactEvaluation | None:
        sills = np.diag(covariance.partial_sills + covariance.nugget)
        if sills.min() > 1 / _LARGEST_IN_SINGLE and sills.max() < _LARGEST_IN_SINGLE:
            found = self.single.at(covariance, known_errors, response)
            if found and found.projection.least_pivot > _LEAST_PIVOT_IN_SINGLE:
                return found
        return self.double.at(covariance, known_errors, response)

    def rough(self) -> Likelihood:
        rough = self.double.rough()
        return self if rough is self.double else rough

    def for_sampling(self) -> Likelihood:
        return self


@dataclass(frozen=True, eq=False)
class ExactEvaluation:
    """The exact likelihood at one covariance. No dV is ever formed: sums run survey by survey.

    `terms` has the nugget first, and then the structures.
    """

    likelihood: ExactLikelihood
    covariance: Covariance
    terms: list[ObservedTerm]
    projection: Projection

    @property
    def value(self) -> float:
        return self.projection.value

    @property
    def log_determinant(self) -> float:
        return self.projection.log_determinant

    def precision(self) -> Floats:
        return self.projection.precision

    def for_response(self, response: Response) -> ExactEvaluation:
        return replace(self, projection=self.projection.for_response(response))

    def gradient(self, slopes: Slopes) -> Floats:
        return self._gradient(slopes, with_directions=False)[0]

    def derivatives(self, slopes: Slopes) -> Derivatives:
        """Computes the gradient, and the average information from every parameter's direction dV · a."""
        gradient, by_sills, shape_directions = self._gradient(slopes, with_directions=True)
        residuals = self.projection.scaled_residuals
        directions = []
        for term, sill_slopes in zip(self.terms, slopes.sills):
            sums = term.rho @ (self.likelihood.membership * term.scale[:, None] * residuals[:, None])
            by_survey = [
                sill_slopes[:, t] @ sums[block].T for t, block in enumerate(self.likelihood.samples.survey_rows)
            ]
            directions.append(np.hstack(by_survey) * term.scale)
        directions += shape_directions
        directions += self._by_scales(
            slopes, lambda terms, own: self._scale_directions([self.terms[k] for k in terms], own)
        )
        directions.append(slopes.error * residuals)
        return Derivatives(gradient, self.projection.information(np.vstack(directions).T), by_sills)

    def _gradient(self, slopes: Slopes, with_directions: bool) -> tuple[Floats, tuple[Floats, ...], list[Floats]]:
        """Computes the gradient, with dl/dB and the shape parameters' directions, which share its costly step."""
        half = self.projection.half_weights()
        survey = self.likelihood.samples.survey
        gradients: list[Floats] = []
        directions = []
        by_sills = []
        by_scale = []
        for term, sill_slopes in zip(self.terms, slopes.sills):
            loadings = self.likelihood.membership * term.scale[:, None]
            weighted = self._weighted_sums(half, term.rho, loadings)
            by_sills.append(-loadings.T @ weighted / 2)
            by_scale.append(-(term.sills[survey] * weighted).sum(axis=1))
            gradients.append((sill_slopes * by_sills[-1]).sum(axis=(1, 2)))
        for index, names in enumerate(slopes.shapes):
            for gradient, direction in self._by_shape(half, index, names, with_directions):
                gradients.append(np.array([gradient]))
                directions.append(direction[None])
        nothing = np.zeros(len(survey))
        gradients += self._by_scales(slopes, lambda terms, own: own @ sum((by_scale[k] for k in terms), nothing))
        gradients.append(-slopes.error @ half.diagonal())
        return np.concatenate(gradients), tuple(by_sills), directions

    def _by_scales(self, slopes: Slopes, of_terms: Callable[[list[int], Floats], Floats]) -> list[Floats]:
        """Applies `of_terms` to the terms that g scales and to dg: in one part, or two if the nugget has its own g."""
        scaled = [index for index, part in enumerate(self.covariance.structures, start=1) if part.scaled]
        own = of_terms(scaled, slopes.scale)
        if slopes.nugget_scale is None:
            return [own + of_terms([0], slopes.scale)]
        return [own, of_terms([0], slopes.nugget_scale)]

    def _weighted_sums(self, half: Floats, rho: Any, loadings: Floats) -> Floats:
        """Computes [(P − aa') ∘ ρ] · loadings, from `Projection.half_weights`."""
        if sparse.issparse(rho):
            i, j = self.likelihood.site_pairs
            survey = self.likelihood.samples.survey[j]
            terms = (half[i, j] + half[j, i]) * loadings[j, survey]
            return np.bincount(i * loadings.shape[1] + survey, terms, loadings.size).reshape(loadings.shape)
        weighted = half * rho
        loadings = loadings.astype(weighted.dtype, copy=False)
        return product(weighted, loadings) + product(weighted.T, loadings)

    def _by_shape(
        self, half: Floats, index: int, names: tuple[str, ...], with_directions: bool
    ) -> Iterator[tuple[float, Floats]]:
        """Computes the gradient, and if asked the direction, for each named parameter of one structure."""
        correlation = self.covariance.structures[index].correlation
        term = self.terms[index + 1]
        scaled = self.likelihood.scaled_distances(correlation)
        offsets = self.likelihood.offsets if "ratio" in names else None
        loadings = (self.likelihood.membership * term.scale[:, None]).astype(half.dtype, copy=False)
        direction = np.zeros(0)
        for name in names:
            slope = correlation.slope(name, scaled, term.rho, offsets)
            if with_directions:
                sums = product(slope, loadings * self.projection.scaled_residuals[:, None])
                direction = ((loadings @ term.sills) * sums).sum(axis=1)
            slope *= half
            yield -(term.sills * (loadings.T @ product(slope, loadings))).sum(), direction

    def _scale_directions(self, terms: list[ObservedTerm], slopes: Floats) -> Floats:
        """Computes the directions of g's parameters: dg ∘ Q(g ∘ a) + g ∘ Q(dg ∘ a).

        Q is the terms' covariance without g, and `slopes` holds dg.
        """
        if not len(slopes) or not terms:
            return np.zeros_like(slopes)
        samples = self.likelihood.samples
        scale = terms[0].scale
        vectors = np.vstack([scale, slopes]).T * self.projection.scaled_residuals[:, None]
        mixed_sums = np.zeros_like(vectors)
        for term in terms:
            for survey, block in enumerate(samples.survey_rows):
                mixed = term.sills[survey, samples.survey, None] * vectors
                dense = not sparse.issparse(term.rho)
                mixed_sums[block] += product(term.rho[block], mixed) if dense else (term.rho @ mixed)[block]
        return slopes * mixed_sums[:, 0] + scale * mixed_sums[:, 1:].T
