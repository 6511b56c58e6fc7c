"""The methods that are compared, from the mean and IDW upwards: each is fitted to some samples and scored on others."""

from __future__ import annotations

from dataclasses import dataclass, replace
from enum import Enum

import numpy as np
from scipy.spatial import cKDTree

from ..core.arrays import Floats
from ..core.errors import SoilMonitorError
from ..core.progress import SILENT, Progress
from ..data.samples import Samples
from ..data.transforms import Logarithm, Logit
from ..members.fit import fit
from ..model.model import Model
from ..model.options import FitOptions, Method, TransformChoice
from ..parallel import SERIAL, Workers, blas
from ..parallel.workers import for_fits
from ..prediction.posterior import Posterior
from ..validation.mixture import residuals_of
from .folds import Folds
from .scores import SampleScores, sides_and_limits

IDW_POWERS = np.arange(0.5, 6.1, 0.25)
IDW_NEIGHBOURS = 500
"""The nearest sites that are weighted: in most surveys, all of them."""
_AT_ONCE = 1000


class Interpolator(str, Enum):
    """The methods that are compared, from the simplest."""

    MEAN = "mean"
    IDW = "idw"
    ORDINARY = "ordinary"
    COVARIATES = "covariates"
    AUTOMATIC = "automatic"

    @property
    def phrase(self) -> str:
        """Names the method in a sentence."""
        phrases = ("the survey's mean", "IDW", "ordinary kriging", "kriging with covariates", "the automatic model")
        return phrases[list(Interpolator).index(self)]


@dataclass(frozen=True, eq=False)
class HeldOut:
    """Each sample's scores when its fold was left out, and the error of each fold that couldn't be fitted."""

    scores: SampleScores
    failures: tuple[str, ...]


def cross_validate(
    method: Interpolator,
    samples: Samples,
    folds: Folds,
    options: FitOptions | None = None,
    *,
    seed: int = 1,
    workers: Workers = SERIAL,
    progress: Progress = SILENT,
) -> HeldOut:
    """Scores a method on each fold in turn. All is refitted each time, the choice of transform included."""
    options = options or FitOptions()
    scores = SampleScores.missing(len(samples))
    failures = []
    job = _Validation(method, samples, folds, options, seed, progress.quiet())
    with blas.one_thread():
        for fold, result in enumerate(for_fits(workers, len(samples)).map(_score_fold, job, range(folds.count))):
            if isinstance(result, str):
                failures.append(result)
            else:
                scores.put(np.flatnonzero(folds.fold == fold), result)
            progress.update((fold + 1) / folds.count)
    return HeldOut(scores, tuple(failures))


@dataclass(frozen=True, eq=False)
class _Validation:
    method: Interpolator
    samples: Samples
    folds: Folds
    options: FitOptions
    seed: int
    progress: Progress


def _score_fold(job: _Validation, fold: int) -> SampleScores | str:
    """Scores one fold, or returns the message of the error that stopped its fit."""
    test = job.folds.fold == fold
    job.progress.check()
    try:
        return held_out_scores(
            job.method, job.samples.take(~test), job.samples.take(test), job.options, job.seed, job.progress
        )
    except SoilMonitorError as error:
        return str(error)


def held_out_scores(
    method: Interpolator,
    training: Samples,
    test: Samples,
    options: FitOptions,
    seed: int = 1,
    progress: Progress = SILENT,
) -> SampleScores:
    """Fits a method to the `training` samples, and scores it on the `test` samples.

    The two sets have the same labels, and no site in common. The mean and IDW take each survey on its own.
    """
    if method not in (Interpolator.MEAN, Interpolator.IDW):
        model = fit(*_setting(method, training, options), seed=seed, progress=progress)
        return model_scores(model, test, _ends_censored(test, training, options), progress)
    predicted = np.full(len(test), np.nan)
    for survey in np.flatnonzero(training.counts * test.counts).tolist():
        own = training.only(survey)
        rows = test.survey_rows[survey]
        if method is Interpolator.MEAN:
            predicted[rows] = own.site_means().mean()
        else:
            predicted[rows] = inverse_distance(own, test.xy[rows], progress)
    return SampleScores.of_points(predicted, test)


def _setting(method: Interpolator, samples: Samples, options: FitOptions) -> tuple[Samples, FitOptions]:
    """Returns the samples and the options with which a kriging method is fitted.

    Plain kriging is stationary, and takes its parameters as known and substitutes as measured.
    """
    if method is Interpolator.AUTOMATIC:
        return samples, replace(options, automatic=True)
    kept = ("transform", "offset", "correlation_model", "smoothness", "survey_correlation", "solver")
    plain = FitOptions(**{name: getattr(options, name) for name in kept}, method=Method.REML)
    if method is Interpolator.COVARIATES:
        return samples.with_covariates(variance_covariates={}), replace(plain, trend=options.trend)
    return samples.without_inputs(), plain


def _ends_censored(test: Samples, training: Samples, options: FitOptions) -> Samples:
    """Censors test values at the end of the transform's range, such as 0, where it has no density to score.

    As in a fit, a value at the end counts as beyond the nearest of the training samples'.
    """
    if options.transform == TransformChoice.NONE or training.values.min() < -options.offset:
        return test
    transform = (Logit if options.transform == TransformChoice.LOGIT else Logarithm)(options.offset)
    low, high = transform.inverse(np.array([-np.inf, np.inf]))
    side = (test.values == high).astype(int) - (test.values == low)
    inner = training.values[transform.valid(training.values)]
    if not side.any() or not len(inner):
        return test
    own_side, own_limits = sides_and_limits(test)
    nearest = np.where(side < 0, inner.min(), inner.max())
    limits = np.where(side, nearest, own_limits)
    return replace(test, censoring=np.where(side, side, own_side), limits=limits)


def model_scores(
    model: Model, test: Samples, events: Samples | None = None, progress: Progress = SILENT
) -> SampleScores:
    """Scores a model on samples that it never saw. `events` is as for `SampleScores.of_distribution`."""
    # A value that the training samples' transform can't take is still predicted, and scored as impossible.
    possible = replace(test, values=np.where(model.transform.valid(test.values), test.values, model.samples.values[0]))
    residuals = residuals_of(Posterior.of(model, progress), possible, progress=progress)
    return SampleScores.of_distribution(residuals.means, residuals.mixture, model.transform, test, events)


def inverse_distance(samples: Samples, xy: Floats, progress: Progress = SILENT) -> Floats:
    """Predicts Σ w z / Σ w with w = 1/distance^power (Shepard, 1968), from the samples of one survey.

    The places must be none of its sites. Replicates are averaged first.
    """
    values = samples.site_means()[:, 0]
    tree = cKDTree(samples.sites)
    power = best_power(tree, values)
    ranks = np.arange(min(IDW_NEIGHBOURS, tree.n)) + 1
    parts = []
    for part in np.array_split(xy, 1 + len(xy) // _AT_ONCE):
        progress.check()
        distances, nearest = tree.query(part, ranks)
        parts.append(_weighted(distances, values[nearest], power))
    return np.concatenate(parts)


def best_power(tree: cKDTree, values: Floats) -> float:
    """Picks the one of `IDW_POWERS` with the least squared error when each site is left out."""
    if tree.n < 3:
        return 2.0
    left_out = np.arange(0, tree.n, 1 + tree.n // _AT_ONCE)
    distances, nearest = tree.query(tree.data[left_out], np.arange(min(IDW_NEIGHBOURS, tree.n - 1)) + 2)
    around = values[nearest]
    return float(
        min(IDW_POWERS, key=lambda power: np.sum((_weighted(distances, around, power) - values[left_out]) ** 2))
    )


def _weighted(distances: Floats, values: Floats, power: float) -> Floats:
    weights = (distances[:, :1] / distances) ** power
    return np.asarray((weights * values).sum(axis=1) / weights.sum(axis=1))
