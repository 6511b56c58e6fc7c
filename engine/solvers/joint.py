"""Kriges a few hundred places exactly, with the covariances of the errors between places: C = V_pp − ww' + uu'.

w = L⁻¹V_op is what the observations explain, and u = M'(X_p − V_po V⁻¹X)' comes from the unknown mean, with MM' =
(X'V⁻¹X)⁻¹. No place shares the nugget with another.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations_with_replacement

import numpy as np

from ..core.arrays import Floats
from ..core.blas import product
from ..data.samples import Places
from ..model.covariance import ScaledPlaces
from .common.interface import Prediction
from .common.kriging import EstimatedMean, SimpleKriging


@dataclass(frozen=True, eq=False)
class _Conditioned:
    """The prediction ẑ, w and u. Each has the surveys along its first axis, and the places or sums along its second."""

    mean: Floats
    explained: Floats
    unknown: Floats

    def reduction(self) -> Floats:
        """Computes ww' − uu' among the surveys, for each place or sum."""
        explained, unknown = (np.einsum("imn,jmn->mij", each, each) for each in (self.explained, self.unknown))
        return explained - unknown


class JointKriging:
    """Kriges some surveys at some unsampled places. Methods take runs of the places, such as those of one zone."""

    def __init__(
        self, kriging: SimpleKriging, mean: EstimatedMean, places: Places, surveys: Sequence[int], precision: type
    ) -> None:
        """`precision` is that of the correlations which `means` averages."""
        self._precision = precision
        self._kriging = kriging
        self._mean = mean
        self._xy = places.xy
        self._surveys = list(surveys)
        self._covariance = mean.model.covariance
        self._scales = self._covariance.scales_at(places, surveys)
        self._design = np.zeros((len(surveys), len(places), len(mean.coefficients)))
        for own, survey in zip(self._design, surveys):
            own[:, mean.model.mean.columns(survey)] = mean.model.mean.terms(places, survey)

    def means(self, runs: Sequence[slice]) -> Prediction:
        """Kriges the mean over each run of the places, in which the nugget averages out."""
        count = len(self._surveys)
        precision = self._precision
        weights = np.zeros((len(runs), len(self._xy)))
        prior = np.zeros((len(runs), count, count))
        for own, run, total in zip(weights, runs, prior):
            xy = self._xy[run]
            own[run] = 1 / len(xy)
            for term, g in zip(self._covariance.structure_terms, self._scales[..., run] * own[run]):
                sills = term.sills[self._surveys][:, self._surveys]
                total += sills * (product(g.astype(precision), term.correlation.between_in(precision, xy, xy)) @ g.T)
        cross = np.zeros((count, len(runs), len(self._kriging.observations)))
        for rho, loadings, g in self._with_observations(precision):
            summed = product((g[:, None] * weights).reshape(-1, len(rho)).astype(precision), rho)
            cross += summed.reshape(cross.shape) * loadings[:, None]
        found = self._conditioned(cross, weights @ self._design)
        return _prediction(found.mean, prior - found.reduction())

    def points(self) -> JointErrors:
        """Kriges every place, and keeps what the covariances between places need."""
        cross = np.zeros((len(self._surveys), len(self._xy), len(self._kriging.observations)))
        for rho, loadings, g in self._with_observations():
            for total, own, scale in zip(cross, loadings, g):
                part = rho * own
                part *= scale[:, None]
                total += part
        found = self._conditioned(cross, self._design)
        prior = self._covariance.at_scales(self._scales, self._surveys)
        return JointErrors(self, found, _prediction(found.mean, prior - found.reduction()))

    def prior_blocks(self, run: slice) -> Iterator[tuple[int, int, Floats]]:
        """Yields i, j and V_pp without the nugget, between the surveys at each two positions i ≤ j."""
        xy = self._xy[run]
        scales = self._scales[..., run]
        correlations = [part.correlation.among(xy) for part in self._covariance.structures]
        sides = [ScaledPlaces(xy, survey, [*scales[:, index]]) for index, survey in enumerate(self._surveys)]
        for i, j in combinations_with_replacement(range(len(sides)), 2):
            yield i, j, self._covariance.from_correlations(sides[i], sides[j], map(np.copy, correlations), None)

    def _with_observations(self, precision: type = np.float64) -> Iterator[tuple[Floats, Floats, Floats]]:
        """Yields ρ (places, observations), loadings (surveys, observations) and g (surveys, places) by structure."""
        sites = self._kriging.observations.places.xy
        for term, loadings, g in zip(self._covariance.structure_terms, self._kriging.loadings, self._scales):
            self._kriging.progress.check()
            yield term.correlation.between_in(precision, self._xy, sites), loadings[self._surveys], g

    def _conditioned(self, cross: Floats, design: Floats) -> _Conditioned:
        """Computes ẑ, w and u from V_po, which is `cross`, and X_p, which is `design`."""
        rows = cross.reshape(-1, cross.shape[2])
        terms = design.reshape(-1, design.shape[2])
        regressed = product(rows, self._kriging.regression)
        mean = regressed[:, 0] + product(terms, self._mean.coefficients)
        unknown = product(terms - regressed[:, 1:], self._mean.root)
        explained = self._kriging.observations.factor.whiten_rows(rows)
        return _Conditioned(
            mean.reshape(cross.shape[:2]), explained.reshape(cross.shape), unknown.reshape(design.shape)
        )


@dataclass(frozen=True, eq=False)
class JointErrors:
    """The kriging errors at all the places. `prediction` is the solver's own, of a single sample at each place."""

    _prior: JointKriging
    _found: _Conditioned
    prediction: Prediction

    def blocks(self, run: slice) -> Iterator[tuple[int, int, Floats]]:
        """Yields i, j and C without the nugget in a run of places, between the surveys at each two positions i ≤ j."""
        explained = self._found.explained[:, run]
        unknown = self._found.unknown[:, run]
        for i, j, block in self._prior.prior_blocks(run):
            block -= product(explained[i], explained[j].T)
            block += product(unknown[i], unknown[j].T)
            yield i, j, block

    def matrix(self) -> Floats:
        """Joins all the blocks of C, shaped (places, surveys, places, surveys)."""
        matrix = np.empty(self.prediction.mean.shape * 2)
        for i, j, block in self.blocks(slice(None)):
            matrix[:, i, :, j] = block
            matrix[:, j, :, i] = block.T
        return matrix


def _prediction(mean: Floats, covariance: Floats) -> Prediction:
    """Makes a `Prediction`, and raises to zero any variance that rounding left below it."""
    variances = np.einsum("mii->mi", covariance)
    np.maximum(variances, 0, out=variances)
    return Prediction(mean.T, covariance)
