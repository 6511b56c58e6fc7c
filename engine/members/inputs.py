"""Sorts the mean's inputs into groups, within which the coefficients share a normal prior around 0 (ridge).

One prior for all would let a hundred useless covariates drown a good one. So the groups are:

- the *strong* covariates, which explain the value beyond doubt;
- all those that are strong or *coherent*: like their neighbours in space, or like another covariate, as noise isn't;
- the classes;
- and on trial: the other covariates, the blurred rasters of each width, and each helper.

A group of many is replaced by its principal components, which leaves its prior as it is.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse
from scipy.spatial import cKDTree
from scipy.special import ndtri
from scipy.stats import rankdata

from ..core.arrays import Booleans, Floats
from ..core.blas import product
from ..core.errors import SoilMonitorError
from ..core.findings import Finding
from ..data.columns import centre_and_spread
from ..data.samples import Samples
from ..data.transforms import Transform
from ..model.derived import BlurredCovariate, Component, Components, HelperValue
from ..model.effects import Covariate, Effect, MeanTerm
from ..model.mean import Classes, Mean, class_effects, dropped_from_mean
from ..solvers.common.interface import Solver

HELD = 0.1
"""A covariate is held within its range at the samples, widened by this share at each end."""
MOST_NAMED = 30
"""A larger group is replaced by its components."""
_MOST_COLUMNS = 120
_KEPT_VARIANCE = 0.999
_BY_CHANCE = 0.02
"""The chance that any covariate of noise is taken for strong, and likewise for coherent."""
_TOO_FEW_TO_DROWN = 3
_NEIGHBOURS = 4
_ROUNDS = 4


@dataclass(frozen=True, eq=False)
class Group:
    """Effects whose coefficients' variances are `share` · `weights`, in units of the value's own variance.

    `share` is 0 for a group that is on trial and has not been taken.
    """

    effects: tuple[Effect, ...]
    weights: Floats
    share: float


@dataclass(frozen=True, eq=False)
class Inputs:
    """The groups, with the term that standardizes each effect in every survey."""

    groups: tuple[Group, ...]
    terms: dict[Effect, MeanTerm]
    classes: tuple[Classes, ...]
    is_pooled: bool

    @classmethod
    def of(cls, samples: Samples, screening: Solver | None, is_pooled: bool) -> Inputs:
        """Groups the samples' inputs. `screening` holds a model that uses none, of some normal scores."""
        classes, indicators = class_effects(samples)
        blurred = [BlurredCovariate(blur) for blur in samples.blurs if blur.covariate in samples.places.covariates]
        covariates = [Covariate(name) for name in samples.places.covariates]
        helpers = [HelperValue(helper) for helper in samples.helpers]
        terms = {
            effect: term
            for effect in (*covariates, *indicators, *blurred, *helpers)
            if (term := _term(effect, samples, is_held=not isinstance(effect, HelperValue)))
        }
        inputs = cls((), terms, classes, is_pooled)
        varying = [effect for effect in covariates if effect in terms]
        for effect in varying:
            _refuse_the_value(effect, samples)
        strong, coherent, rest = inputs._screened(varying, screening) if screening and varying else ([], [], [])
        likely = {effect.name for effect in coherent}
        listed: list[tuple[str, Sequence[Effect], float]] = [
            ("the strongest covariates", strong, 0.3),
            ("the covariates", coherent, 0.1),
            ("", indicators, 0.3),
            ("the other covariates", rest, 0),
            *(("", [helper], 0) for helper in helpers),
        ]
        for width in sorted({effect.blur.width for effect in blurred}):
            own = [effect for effect in blurred if effect.blur.width == width and effect.blur.covariate in likely]
            listed.append((f"the covariates blurred over {width:g}", own, 0))
        groups = (inputs._group(samples, *each) for each in listed)
        return replace(inputs, groups=tuple(group for group in groups if group.effects))

    def columns(self, effects: Sequence[Effect], samples: Samples) -> Floats:
        """Evaluates the standardized effects at the samples."""
        return np.column_stack([self.terms[effect].standardized(_at(effect, samples)) for effect in effects])

    def units(self, samples: Samples, transform: Transform) -> Floats:
        """Gives the variance of each survey's transformed values, or of all within surveys if they are pooled."""
        values = transform.forward(samples.values)
        squares = np.array([values[own].var() * len(values[own]) for own in samples.survey_rows])
        return np.full(len(squares), squares.sum() / len(samples)) if self.is_pooled else squares / samples.counts

    def variances(self) -> dict[Effect, float]:
        """Sums each effect's prior variance over the groups that are taken."""
        found: dict[Effect, float] = {}
        for group in self.groups:
            for effect, weight in zip(group.effects, group.weights) if group.share else ():
                found[effect] = found.get(effect, 0) + group.share * weight
        return found

    def mean(self, samples: Samples, transform: Transform, trend: int) -> Mean:
        """Builds the mean: a free intercept and trend, and the groups' effects with their priors."""
        plain = Mean.of(samples.without_inputs(), trend)
        variances = self.variances()
        if not variances:
            return replace(plain, classes=self.classes)
        precisions = 1 / np.outer(np.maximum(self.units(samples, transform), 1e-200), list(variances.values()))
        terms = [self.terms[effect] for effect in variances]
        shrunk = tuple(replace(term, effect=number) for number, term in enumerate(terms))
        kept = (shrunk,) * len(samples.labels)
        return Mean(tuple(variances), kept, self.classes, np.insert(precisions, 0, 0, axis=1).ravel()).with_free(plain)

    def constants(self, samples: Samples) -> list[Finding]:
        """Makes a finding of each covariate that is the same at every sample."""
        varying = {effect.name for effect in self.terms}
        return [dropped_from_mean(name, ()) for name in samples.places.covariates if name not in varying]

    def _screened(self, covariates: Sequence[Effect], screening: Solver) -> list[list[Effect]]:
        """Lists the strong covariates, those that are strong or coherent, and the rest."""
        samples = screening.model.samples
        columns = self.columns(covariates, samples)
        is_strong = _strong(columns, screening)
        is_likely = is_strong | _coherent(columns[np.unique(samples.site, return_index=True)[1]], samples.sites)
        is_likely |= np.count_nonzero(~is_likely) <= _TOO_FEW_TO_DROWN
        return [[each for each, kept in zip(covariates, mask) if kept] for mask in (is_strong, is_likely, ~is_likely)]

    def _group(self, samples: Samples, title: str, effects: Sequence[Effect], share: float) -> Group:
        """Makes a group of those effects that vary, or if it has a `title` and they are many, of their components."""
        effects = [effect for effect in effects if effect in self.terms]
        most = max(min(_MOST_COLUMNS, 2 * _MOST_COLUMNS // len(samples.labels)), 2)
        if not title or len(effects) <= min(MOST_NAMED, most):
            return Group(tuple(effects), np.ones(len(effects)) / max(len(effects), 1), share)
        columns = self.columns(effects, samples)
        variances, vectors = np.linalg.eigh(product(columns.T, columns) / len(samples))
        variances = variances[::-1]
        count = min(int(np.searchsorted(np.cumsum(variances), _KEPT_VARIANCE * variances.sum())) + 1, most)
        terms = tuple(replace(self.terms[effect], effect=number) for number, effect in enumerate(effects))
        components = Components(title, tuple(effects), terms, vectors[:, ::-1][:, :count].round(7))
        own = tuple(Component(components, number) for number in range(count))
        self.terms.update({each: MeanTerm(0, 0.0, float(np.sqrt(size))) for each, size in zip(own, variances)})
        return Group(own, variances[:count] / len(effects), share)


def has_inputs(samples: Samples) -> bool:
    return bool(samples.places.covariates or samples.places.classes or samples.helpers)


def normal_scores(samples: Samples) -> Samples:
    """Replaces the values by the normal quantiles of their ranks, which no transform would change."""
    scores = ndtri(rankdata(samples.values) / (len(samples) + 1))
    return replace(samples, values=scores, error_sd=None, censoring=None, limits=None)


def _at(effect: Effect, samples: Samples) -> Floats:
    """Evaluates an effect at the samples, each in its own survey."""
    if len(samples.labels) == 1 or not any(each.ndim > 1 for each in samples.places.of_the_mean):
        return effect.values(samples.places, 0)
    return np.concatenate([effect.values(samples.places, t)[own] for t, own in enumerate(samples.survey_rows)])


def _refuse_the_value(effect: Effect, samples: Samples) -> None:
    if np.ptp(samples.values) and abs(np.corrcoef(_at(effect, samples), samples.values)[0, 1]) > 1 - 1e-12:
        raise SoilMonitorError(
            f"The covariate “{effect.name}” reproduces the values exactly, which leaves no variation to model. "
            "Check that the value itself is not among the covariates."
        )


def _term(effect: Effect, samples: Samples, is_held: bool) -> MeanTerm | None:
    """Standardizes an effect over all the samples, or gives None if it is constant."""
    values = _at(effect, samples)
    centre, spread = centre_and_spread(values)
    if np.ptp(values) <= 1e-9 * spread:
        return None
    margin = HELD * np.ptp(values) if is_held else np.inf
    return MeanTerm(0, centre, spread, float(values.min() - margin), float(values.max() + margin))


def projected_products(columns: Floats, solver: Solver) -> Floats:
    """Computes [Z, z]' P [Z, z], where P is the REML projection of the solver's model and z its observations."""
    both = np.column_stack([columns, solver.model.observations - solver.model.design @ solver.coefficients])
    solved = solver.solve(both)
    of_mean = product(solver.model.design.T, solved)
    return product(both.T, solved) - of_mean.T @ solver.coefficient_covariance @ of_mean


def _strong(columns: Floats, screening: Solver) -> Booleans:
    """Marks the columns whose slope is significant by generalized least squares, alone or beside those found before."""
    products = projected_products(columns, screening)
    count = columns.shape[1]
    freedom = len(columns) - screening.model.mean.size
    is_strong = np.zeros(count, dtype=bool)
    left = products
    for _ in range(_ROUNDS):
        information = np.maximum(left.diagonal()[:-1], 1e-6 * products.diagonal()[:-1] + 1e-300)
        squares = left[-1, :-1] ** 2 / information / (max(left[-1, -1], 1e-300) / (freedom - is_strong.sum()))
        is_new = ~is_strong & (squares > ndtri(_BY_CHANCE / 2 / count) ** 2)
        is_strong |= is_new
        if not is_new.any() or is_strong.sum() > freedom / 3:
            break
        known = np.flatnonzero(is_strong)
        left = products - products[:, known] @ np.linalg.pinv(products[np.ix_(known, known)], 1e-8) @ products[known]
    return is_strong


def _coherent(columns: Floats, sites: Floats) -> Booleans:
    """Marks the columns whose ranks are like their neighbours' (Moran's I), or like another column's."""
    rows, count = columns.shape
    ranks = rankdata(columns, axis=0)
    ranks = (ranks - ranks.mean(axis=0)) / np.maximum(ranks.std(axis=0), 1e-300)
    near = cKDTree(sites).query(sites, np.arange(min(_NEIGHBOURS, rows - 1)) + 2)[1]
    links = sparse.csr_matrix((np.ones(near.size), (np.arange(rows).repeat(near.shape[1]), near.ravel())), (rows, rows))
    links = (links + links.T) / 2
    in_space = ((ranks * (links @ ranks)).sum(axis=0) + links.sum() / (rows - 1)) / np.sqrt(2 * links.power(2).sum())
    correlations = np.abs(product(ranks.T, ranks)) / rows - np.eye(count)
    with_another = np.arctanh(np.clip(correlations.max(axis=1), 0, 0.9999)) * np.sqrt(max(rows - 3, 0))
    return (in_space > -ndtri(_BY_CHANCE / 2 / count)) | (with_another > -ndtri(_BY_CHANCE / 2 / count**2))
