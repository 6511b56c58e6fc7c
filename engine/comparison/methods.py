"""Whether the model predicts better than simpler methods do."""

from __future__ import annotations

from collections.abc import Container, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from shapely.geometry.base import BaseGeometry

from ..core.arrays import Booleans, Floats, Integers
from ..core.errors import SoilMonitorError
from ..core.findings import Finding, Level, Warned, Words, finding
from ..core.progress import SILENT, Progress
from ..core.wording import capitalized, counted, number
from ..data.samples import Samples
from ..fitting.checks import check_sites
from ..members.fit import censored_at_ends
from ..model.mean import Mean
from ..model.options import FitOptions, kind_of
from ..model.record import is_long_record
from ..parallel import SERIAL, Workers
from ..prediction.support import check_near_samples
from ..space.area import study_area
from ..space.grid import GridOptions
from .folds import fold_distances, map_distances, random_folds, spatial_folds
from .heldout import HeldOut, Interpolator, cross_validate
from .ranking import Gain, MethodScores, Ranking

AREA_CELLS = 3000
SLIGHT_SHARE = 0.05
"""Fewer of the samples than this may go unscored without a caution."""
LEAST_SHARE = 1 / 3
"""A method that would leave fewer of the samples than this for all to be scored on is not scored."""
FARTHER = 1.5
"""Where the map's cells lie this many times as far from the samples as the tested ones did, the scores flatter it."""
_COSTS = dict(zip(Interpolator, (0.1, 0.2, 1, 1, 30)))


@dataclass(frozen=True, eq=False)
class MethodComparison(Warned):
    """What `compare_methods` returns.

    Attributes:
        rows: By the method's name: its `rmse`, `gain`, `gain_lo`, `gain_hi`, `crps`, `log_score`, `cover_95` and
            `cover_50`. `gain` is ordinary kriging's RMSE less the method's. A score that it lacks is NaN.
        best: The method to advise: that with the least RMSE among those with an error map, unless the mean or IDW
            clearly beats it. One that is within 2 % of that RMSE wins if its log score is better.
        over_idw: By the method's name, IDW's RMSE less its own: the `value`, and its interval's `low` and `high`.
        predicted: By the method's name, each sample's prediction when its fold was left out, or NaN.
        fold: Each sample's fold.
        scored: Which samples the scores are of: those that every method predicted.
        fold_distances: From each sample to the nearest of its survey in another fold.
        map_distances: From cells of the area to the nearest sample of each survey.
        findings: Each `Finding`, beginning with whether the most elaborate method beats IDW and ordinary kriging.

    Example:
        >>> from soil_monitor import engine
        >>> samples = engine.simulated_example().samples.only(0)
        >>> list(engine.compare_methods(samples, folds=2, methods=[]).rows)
        ['idw', 'ordinary']
    """

    rows: Mapping[str, MethodScores]
    best: str
    over_idw: Mapping[str, Gain]
    predicted: Mapping[str, Floats]
    fold: Integers
    scored: Booleans
    fold_distances: Floats
    map_distances: Floats
    findings: tuple[Finding, ...]


def compare_methods(
    samples: Samples,
    options: FitOptions | None = None,
    *,
    folds: int = 10,
    spatial: bool = False,
    area: BaseGeometry | None = None,
    methods: Sequence[str] | None = None,
    seed: int = 1,
    workers: Workers = SERIAL,
    progress: Progress = SILENT,
) -> MethodComparison:
    """Cross-validates the survey's mean, IDW, ordinary kriging, kriging with covariates and the automatic model.

    Args:
        samples: The `Samples`, with any covariates. Without covariates or a trend, there is no row for them.
        options: `FitOptions`, for the transform, the trend, the correlation function and the solver.
        folds: How many parts the sites are divided into. Each is predicted from the others.
        spatial: Whether to leave out neighbouring sites together, so that tests lie as far from samples as cells do.
        area: A shapely polygon that holds those cells. By default, the samples' convex hull with a margin.
        methods: Which of "mean", "covariates" and "automatic" to set beside "idw" and "ordinary". By default, all.
        seed: For the folds, the automatic model and the bootstrap. The same seed gives the same result.
        workers: Who does the work: `Threads` or a `Cluster`. By default, the calling thread.
        progress: A `Progress`, to follow the work or cancel it.

    Returns:
        A `MethodComparison`.

    Example:
        >>> import numpy as np
        >>> from soil_monitor import engine
        >>> random = np.random.default_rng(1)
        >>> xy = random.uniform(0, 100, (40, 2))
        >>> samples = engine.Samples.from_arrays(xy, np.sin(xy[:, 0] / 15) + random.normal(0, 0.2, 40))
        >>> rows = engine.compare_methods(samples, folds=3, methods=["mean"]).rows
        >>> rows["mean"].gain_hi < 0
        True
    """
    options = options or FitOptions()
    chosen = _chosen(samples, options, methods)
    samples, _ = censored_at_ends(samples, options)
    _check(samples, options, seed)
    cells = study_area(GridOptions(), area, samples.xy).thinned(AREA_CELLS).cells().places.xy
    check_near_samples("The area", cells, samples.xy)
    division = spatial_folds(samples, folds, cells, seed, progress) if spatial else random_folds(samples, folds, seed)
    costs = np.cumsum([0.0, *(_COSTS[method] for method in chosen)])
    held_out = {}
    usable = {}
    scored = np.ones(len(samples), dtype=bool)
    for method, start, end in zip(chosen, costs, costs[1:]):
        step = progress.part(start / costs[-1], end / costs[-1])
        held_out[method] = cross_validate(method, samples, division, options, seed=seed, workers=workers, progress=step)
        common = scored & np.isfinite(held_out[method].scores.predicted)
        if common.mean() >= LEAST_SHARE:
            usable[method] = held_out[method].scores
            scored = common
        elif method in (Interpolator.IDW, Interpolator.ORDINARY):
            raise SoilMonitorError(
                f"With {folds} folds, {method.phrase} can't be fitted to the samples that are left. Raise `folds`, so "
                f"that fewer are left out at a time, or add samples. {' '.join(held_out[method].failures[:1])}".rstrip()
            )
    ranking = Ranking.of(usable, scored, division.cluster, seed, progress)
    distances = fold_distances(samples, division), map_distances(samples, cells)
    findings = [*ranking.findings(), *_caveats(held_out, usable, scored), *_distance_findings(*distances, spatial)]
    if samples.censoring is not None:
        findings.append(censored_scored(int(np.count_nonzero(samples.censoring))))
    return MethodComparison(
        {method.value: ranking.row(method) for method in chosen},
        ranking.best.value,
        {method.value: ranking.gain(method, Interpolator.IDW) for method in usable},
        {method.value: each.scores.predicted for method, each in held_out.items()},
        division.fold,
        scored,
        *distances,
        tuple(findings),
    )


def _chosen(samples: Samples, options: FitOptions, names: Sequence[str] | None) -> list[Interpolator]:
    """Lists the methods to compare, from the simplest. IDW and ordinary kriging are always among them."""
    known = [method.value for method in Interpolator]
    if unknown := [name for name in names or () if name not in known]:
        raise SoilMonitorError(f"There is no method “{unknown[0]}”. Give `methods` as a list from: {', '.join(known)}.")
    wanted = {"idw", "ordinary", *(known if names is None else names)}
    if not (samples.places.covariates or samples.places.classes or samples.helpers or options.trend):
        wanted -= {"covariates"}
    return [method for method in Interpolator if method.value in wanted]


def _check(samples: Samples, options: FitOptions, seed: int) -> None:
    """Refuses at once what would fail in every fold."""
    if seed < 0:
        raise SoilMonitorError("`seed` must be zero or more.")
    check_sites(samples, Mean((), ((),) * len(samples.labels)), pooled=is_long_record(samples, options))
    if kind := kind_of(options.transform):
        kind(options.offset).forward(samples.values)


def _caveats(
    held_out: Mapping[Interpolator, HeldOut], usable: Container[Interpolator], scored: Booleans
) -> Iterator[Finding]:
    """Says which methods and samples could not be scored."""
    causes: list[str] = []
    for method, each in held_out.items():
        if method not in usable:
            yield method_not_scored(method.phrase, "".join(each.failures[:1]))
            continue
        causes += each.failures
        if impossible := int(np.count_nonzero(np.isinf(each.scores.log_score[scored]))):
            yield values_ruled_out(method.phrase, impossible)
    if not scored.all():
        left_out = samples_not_scored(int(np.count_nonzero(~scored)), len(scored), "".join(causes[:1]))
        yield left_out.at(Level.NOTE) if np.mean(~scored) < SLIGHT_SHARE else left_out


def _distance_findings(tested: Floats, mapped: Floats, spatial: bool) -> list[Finding]:
    """Notes where the map's cells lie much farther from the samples than the tested samples did."""
    ratio = float(np.median(mapped) / np.median(tested))
    return [map_farther_than_tests(ratio, spatial)] if ratio > FARTHER else []


@finding(Level.CAUTION)
def method_not_scored(method: str, cause: str) -> Words:
    """A method could predict too few of the samples left out, so its row is empty."""
    cause = f"A fold's fit said: {cause}" if cause else "Their classes have no sample in the other folds."
    return (
        f"{capitalized(method)} could not be scored.",
        f"It predicted too few of the samples. Raise `folds`, or use fewer covariates. {cause}",
    )


@finding(Level.CAUTION)
def samples_not_scored(count: int, total: int, cause: str) -> Words:
    """Some method could not predict some samples, so no method is scored on them. It is a note for a few."""
    cause = f"A fold could not be fitted: {cause}" if cause else "No other fold has a sample of their class."
    return (
        f"{count:,} of the {total:,} samples {'is' if count == 1 else 'are'} left out of every method's scores.",
        f"{cause} Raising `folds` may help.",
    )


@finding(Level.CAUTION)
def values_ruled_out(method: str, count: int) -> Words:
    """The transform chosen without some samples can't take their values, so the log score is infinite."""
    return (
        f"{capitalized(method)} took the value of {counted(count, 'sample')} to be impossible.",
        "So its log score is infinite, and left empty in the table. Choose a `transform` or an `offset` that takes "
        "every value.",
    )


@finding(Level.NOTE)
def censored_scored(count: int) -> Words:
    """Censored samples are scored by their side of the limit alone."""
    return (
        f"{capitalized(counted(count, 'censored sample'))} {'is' if count == 1 else 'are'} scored by the limit alone.",
        "A prediction on the right side of it has no error. The automatic model is fitted to the limits, and the "
        "other methods to substitutes.",
    )


@finding(Level.NOTE)
def map_farther_than_tests(ratio: float, spatial: bool) -> Words:
    """The area's cells lie much farther from the samples than the tested samples did, so the scores flatter the map."""
    remedy = "No division of these samples reaches so far." if spatial else "Set `spatial` for scores like the map's."
    return (
        "The map's errors will be larger than these.",
        f"A typical cell is {number(ratio, 2)} times as far from the nearest sample as a tested sample was. {remedy}",
    )
