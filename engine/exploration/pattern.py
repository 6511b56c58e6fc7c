"""Tests one survey for a trend and for anisotropy, and all of them for a spread that follows a covariate."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy import stats

from ..core.arrays import Array, Floats
from ..core.progress import SILENT, Progress
from ..data.samples import Samples, in_survey
from ..fitting.fit import best_fit
from ..model.effects import Monomial
from ..model.model import Model
from ..model.options import FitOptions
from ..solvers.choice import solver_for

MOST_FITTED = 500
SMALLEST_GROUP = 10
_MEAN_ABSOLUTE_NORMAL = np.sqrt(2 / np.pi)
_LARGEST_SCORE = 3.5  # so that one outlier can't widen its group


@dataclass(frozen=True)
class Trend:
    """Holds Wald's statistic b'C⁻¹b for the trend's `terms` coefficients b. The values rise towards `azimuth`."""

    wald: float
    terms: int
    p: float
    azimuth: float


@dataclass(frozen=True)
class Anisotropy:
    """The correlation reaches furthest along `azimuth`, and `ratio` times as far as across it."""

    azimuth: float
    ratio: float
    p: float


def quick_fit(samples: Samples, trend: int, progress: Progress = SILENT) -> Model:
    """Fits an exponential model with a nugget by REML, to at most about 500 observations at sites drawn at random."""
    if len(samples) > MOST_FITTED:
        samples = samples.take(np.random.default_rng(0).random(len(samples))[samples.site] < MOST_FITTED / len(samples))
    return best_fit(samples, FitOptions(trend=trend), progress=progress)


def trend_test(model: Model) -> Trend | None:
    """Refers Wald's statistic, over its q terms, to F(q, n − p). None if the covariates leave no trend to estimate."""
    solver = solver_for(model)
    mean = model.mean
    effects = {column: mean.effects[term.effect] for column, term in enumerate(mean.kept[0], start=1)}
    powers = {column: effect.powers for column, effect in effects.items() if isinstance(effect, Monomial)}
    columns = list(powers)
    if not columns:
        return None
    slopes = solver.coefficients[columns]
    wald = float(slopes @ np.linalg.solve(solver.coefficient_covariance[np.ix_(columns, columns)], slopes))
    gradient = dict(zip(powers.values(), (mean.to_own_units @ solver.coefficients)[columns]))
    azimuth = np.degrees(np.arctan2(gradient.get((1, 0), 0), gradient.get((0, 1), 0))) % 360
    p = stats.f.sf(wald / len(columns), len(columns), model.samples.shared_sites[0, 0] - mean.size)
    return Trend(wald, len(columns), float(p), float(azimuth))


def anisotropy_test(isotropic: Model, progress: Progress = SILENT) -> Anisotropy:
    """Refers twice the gain in log-likelihood from geometric anisotropy to χ² with 2 degrees of freedom."""
    model = best_fit(isotropic.samples, replace(isotropic.options, anisotropy=True), progress=progress)
    gain = (model.summary.log_likelihood or 0) - (isotropic.summary.log_likelihood or 0)
    correlation = model.covariance.structures[0].correlation
    azimuth = (correlation.azimuth + 90 * (correlation.ratio > 1)) % 180
    return Anisotropy(azimuth, max(correlation.ratio, 1 / correlation.ratio), float(stats.chi2.sf(2 * gain, 2)))


@dataclass(frozen=True, eq=False)
class SpreadTest:
    """Holds the relative standard deviation in each third of a covariate, or in each of its classes."""

    covariate: str
    categorical: bool
    groups: tuple[str, ...]
    deviations: Floats
    standard_errors: Floats
    p: float

    @property
    def ratio(self) -> float:
        return float(self.deviations.max()) / max(float(self.deviations.min()), 1e-3)


def spread_tests(samples: Samples, scores: Floats) -> list[SpreadTest]:
    """Tests each covariate by Kruskal and Wallis's test on the size of the leave-one-out scores.

    Those scores are nearly uncorrelated, as residuals are not. Replicates count once.
    """
    chosen = np.unique(samples.visit, return_index=True)[1]
    chosen = chosen[np.isfinite(scores[chosen])]
    if len(chosen) < 2 * SMALLEST_GROUP:
        return []
    sizes = np.minimum(np.abs(scores[chosen]), _LARGEST_SCORE) / _MEAN_ABSOLUTE_NORMAL
    found = []
    for categorical, covariates in ((False, samples.places.covariates), (True, samples.places.classes)):
        for name in covariates:
            values = in_survey(covariates, name, samples.survey)[chosen]
            groups = _classes(values) if categorical else _thirds(values)
            parts = {label: sizes[members] for label, members in groups.items() if members.sum() >= SMALLEST_GROUP}
            if len(parts) > 1:
                means, errors = (np.array([*map(measure, parts.values())]) for measure in (np.mean, stats.sem))
                p = float(stats.kruskal(*parts.values()).pvalue)
                found.append(SpreadTest(name, categorical, tuple(parts), means, errors, p))
    return found


def _classes(values: Array) -> dict[str, Array]:
    return {
        level if isinstance(level, str) else f"{level:.10g}": values == level for level in np.unique(values).tolist()
    }


def _thirds(values: Floats) -> dict[str, Array]:
    low, high = np.quantile(values, [1 / 3, 2 / 3])
    # A covariate that is mostly at its maximum, such as a 0/1 indicator, must still divide.
    if low == values.max():
        return {f"below {low:.4g}": values < low, f"{low:.4g}": values == low}
    return {
        f"up to {low:.4g}": values <= low,
        f"{low:.4g} to {high:.4g}": (values > low) & (values <= high),
        f"above {high:.4g}": values > high,
    }
