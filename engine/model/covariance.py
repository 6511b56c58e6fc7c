"""The covariance of the soil between places and surveys: a scaled linear model of coregionalization."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from ..core.arrays import Floats, Integers
from ..core.blas import product
from ..data.samples import Places, Survey
from .correlation import Correlation
from .scales import Stationary, VarianceScale

_UNSCALED = Stationary()


@dataclass(frozen=True, eq=False)
class Structure:
    """Spatially correlated variation: `sills[t, v]` · ρ(h) between surveys t and v.

    Args:
        correlation: ρ, such as an `Exponential`.
        sills: The partial sills and their covariances, shaped (surveys, surveys).
        scaled: Whether the variance scale g multiplies it. False suits a long range that sets the map's level.

    Example:
        >>> import numpy as np
        >>> from soil_monitor import engine
        >>> engine.Structure(engine.Exponential(300), np.array([[1, 0.6], [0.6, 2]])).sills.shape
        (2, 2)
    """

    correlation: Correlation
    sills: Floats
    scaled: bool = True

    def scale_in(self, covariance: Covariance) -> VarianceScale:
        """Gives the g that applies to it as a part of this covariance."""
        return covariance.scale if self.scaled else _UNSCALED


@dataclass(frozen=True, eq=False)
class Term:
    """One summand of the covariance, g_t(s) g_v(s') B[t,v] ρ(h), with the g that applies to it.

    The nugget has no `correlation`: its ρ is 1 within a site and 0 between sites.
    """

    correlation: Correlation | None
    sills: Floats
    scale: VarianceScale

    def scales_at(self, places: Places, surveys: Sequence[int]) -> Floats:
        """Evaluates g, with a row for each place and a column for each survey."""
        return np.array([self.scale.at(places, survey) for survey in surveys]).T

    def at_points(self, places: Places, surveys: Sequence[int]) -> Floats:
        """Gives the term's covariances (m, k, k) among k surveys at each of m places."""
        return _within_places(self.scales_at(places, surveys), self.sills[np.ix_(surveys, surveys)])


@dataclass(frozen=True, eq=False)
class StructureTerm(Term):
    """A structure's term, which always has a correlation."""

    correlation: Correlation


@dataclass(frozen=True, eq=False)
class ScaledPlaces:
    """All that the covariance needs of some places: `scales` holds their g for each of `Covariance.terms`."""

    xy: Floats
    survey: Survey
    scales: Sequence[Floats]


@dataclass(frozen=True, eq=False)
class Covariance:
    """Cov(z_t(s), z_v(s')) = Σ_k g_kt(s) g_kv(s') B_k[t,v] ρ_k(h), over the structures and the nugget.

    g_k is `scale`, but 1 for a structure that isn't `scaled`, and `nugget_scale` for the nugget if that is given.
    `terms` pairs each B_k with its g_k. `error` is each survey's variance among replicates. It belongs to observations
    and not to the soil, so no method here includes it.
    """

    structures: tuple[Structure, ...]
    nugget: Floats
    scale: VarianceScale = field(default_factory=Stationary)
    nugget_scale: VarianceScale | None = None
    error: Floats = field(default_factory=lambda: np.zeros(0))

    def __post_init__(self) -> None:
        if not len(self.error):
            object.__setattr__(self, "error", np.zeros(self.surveys))

    @property
    def surveys(self) -> int:
        return len(self.nugget)

    @property
    def scale_of_nugget(self) -> VarianceScale:
        return self.nugget_scale or self.scale

    @property
    def partial_sills(self) -> Floats:
        """Sums the structures' sills, Σ_k B_k."""
        return sum((structure.sills for structure in self.structures), np.zeros_like(self.nugget))

    def with_threshold(self, threshold: float) -> Covariance:
        nugget_scale = self.nugget_scale and self.nugget_scale.with_threshold(threshold)
        return replace(self, scale=self.scale.with_threshold(threshold), nugget_scale=nugget_scale)

    @cached_property
    def structure_terms(self) -> tuple[StructureTerm, ...]:
        return tuple(StructureTerm(part.correlation, part.sills, part.scale_in(self)) for part in self.structures)

    @property
    def nugget_term(self) -> Term:
        return Term(None, self.nugget, self.scale_of_nugget)

    @property
    def terms(self) -> tuple[Term, ...]:
        """Lists the structures in their order, and last the nugget."""
        return (*self.structure_terms, self.nugget_term)

    def scaled_places(self, places: Places, survey: Survey) -> ScaledPlaces:
        """Evaluates each g once: terms with one scale share one array."""
        evaluated = {scale: scale.at(places, survey) for scale in {term.scale for term in self.terms}}
        return ScaledPlaces(places.xy, survey, [evaluated[term.scale] for term in self.terms])

    def scales_at(self, places: Places, surveys: Sequence[int]) -> Floats:
        """Evaluates g, shaped (terms, surveys, places)."""
        return np.stack([self.scaled_places(places, survey).scales for survey in surveys], axis=1)

    def between(self, a: Places, survey_a: Survey, b: Places, survey_b: Survey, nugget: bool = True) -> Floats:
        """Builds the covariances, with a row for each of `a` and a column for each of `b`.

        With `nugget`, equal coordinates share it.
        """
        correlations = (
            part.correlation.among(a.xy) if a is b and len(a) else part.correlation.between(a.xy, b.xy)
            for part in self.structures
        )
        rows = self.scaled_places(a, survey_a)
        columns = self.scaled_places(b, survey_b)
        return self.from_correlations(rows, columns, correlations, same_sites(a.xy, b.xy) if nugget else None)

    def from_correlations(
        self, a: ScaledPlaces, b: ScaledPlaces, correlations: Iterable[Floats], shared: tuple[Integers, Integers] | None
    ) -> Floats:
        """Evaluates the formula itself, from each structure's matrix of ρ and the rows and columns that share the
        nugget.

        The result has the precision of `correlations`, and overwrites them where `a` has a single survey number.
        """
        total = None
        for term, rho, g_a, g_b in zip(self.structure_terms, correlations, a.scales, b.scales):
            sills = (term.sills[:, np.atleast_1d(b.survey)] * g_b).astype(rho.dtype, copy=False)
            if np.ndim(a.survey):
                part = product((np.eye(self.surveys)[a.survey] * g_a[:, None]).astype(rho.dtype, copy=False), sills)
                part *= rho
            else:
                part = np.multiply(rho, sills[a.survey], out=rho)
                part *= g_a.astype(rho.dtype, copy=False)[:, None]
            total = part if total is None else np.add(total, part, out=total)
        if total is None:
            total = np.zeros((len(a.xy), len(b.xy)))
        if shared is not None:
            rows, columns = shared
            survey_a = np.take(a.survey, rows) if np.ndim(a.survey) else a.survey
            survey_b = np.take(b.survey, columns) if np.ndim(b.survey) else b.survey
            total[rows, columns] += a.scales[-1][rows] * b.scales[-1][columns] * self.nugget[survey_a, survey_b]
        return total

    def variance(self, places: Places, survey: Survey, nugget: bool = True) -> Floats:
        """Gives the diagonal of `between`."""
        parts = self.term_variances(self.scaled_places(places, survey))
        return (parts if nugget else parts[:-1]).sum(axis=0)

    def term_variances(self, places: ScaledPlaces) -> Floats:
        """Gives what each term adds to the variance, shaped (terms, places)."""
        return np.array([g**2 * term.sills.diagonal()[places.survey] for term, g in zip(self.terms, places.scales)])

    def at_points(self, places: Places, surveys: Sequence[int]) -> Floats:
        """Gives the covariances (m, k, k) among k surveys at each of m places, nugget included."""
        return self.at_scales(self.scales_at(places, surveys), surveys)

    def at_scales(self, scales: Floats, surveys: Sequence[int]) -> Floats:
        """Does what `at_points` does, for a caller that has `scales_at` already."""
        sills = np.array([term.sills[np.ix_(surveys, surveys)] for term in self.terms])
        return np.einsum("sij,sim,sjm->ijm", sills, scales, scales).transpose(2, 0, 1)

    def semivariance(self, distance: Floats, first: int = 0, second: int | None = None) -> Floats:
        """Gives the (cross-)variogram γ(h) = nugget + Σ_k B_k (1 − ρ_k(h)), where g = 1 and h > 0."""
        pair = (first, first if second is None else second)
        parts = (structure.sills[pair] * (1 - structure.correlation.at(distance)) for structure in self.structures)
        return sum(parts, np.full(np.shape(distance), self.nugget[pair]))


def _within_places(scales: Floats, sills: Floats) -> Floats:
    """Computes g_t g_v B[t, v] at each place, shaped (places, surveys, surveys)."""
    return (scales.T[:, None] * scales.T * sills[:, :, None]).transpose(2, 0, 1)


def same_sites(a: Floats, b: Floats) -> tuple[Integers, Integers]:
    """Finds the pairs of a row of `a` and a row of `b` with equal coordinates."""
    a_x, a_y = a.T.copy()
    b_x, b_y = b.T.copy()
    return np.divmod(np.flatnonzero((a_x[:, None] == b_x) & (a_y[:, None] == b_y)), len(b))


def correlation_matrix(sills: Floats) -> Floats:
    """Turns covariances between surveys into correlations, taken as 0 where a variance is 0."""
    spread = np.sqrt(np.outer(np.diag(sills), np.diag(sills)))
    return np.clip(np.divide(sills, spread, out=np.zeros_like(spread), where=spread > 0), -1, 1)
