"""Points as a target, and the named quantities at a batch of them: the unit of work for maps and layers of points."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
from scipy.spatial import cKDTree

from ..core.arrays import Booleans, Floats
from ..core.findings import Finding, Level, Words, finding
from ..core.progress import SILENT, Progress
from ..data.samples import Places
from ..model.model import Model
from ..parallel import SERIAL, Workers
from ..solvers.common.interface import Solver
from ..solvers.common.kriging import LARGEST_BATCH
from .corrected import CorrectedPoints, corrected_prediction
from .correction import as_one_normal
from .counts import PlaceCounts, dominates
from .distributions import MeanDistribution, Mixture, PointDistribution
from .pair import Pair, is_curved
from .posterior import Posterior, Target
from .quantities import RATES, SURVEY, Quantities, check_times
from .support import Extrapolation, Support

REGIONS = "regions"
"""Names how variable the soil is in the later survey: g, or the members' mean of what stands for it."""
SUPPORTED = "supported"
"""Names 1 where the samples support a prediction, and 0 where not. `Quantities.values` reads the other names."""

_POINTS_AT_ONCE = 1024
_COVARIANCES_AT_ONCE = 300_000
_POINTS_FOR_CHECK = 1000
"""Their mean is within a thirtieth of the map's standard deviation of that of all the points."""
_OF_THE_LATER_SURVEY = {"status", "status_variance", "status_error", "status_low", "status_high", "exceedance", REGIONS}
_FROM_MEANS = {"status", "baseline", "change", "status_variance", "baseline_variance", "change_variance"}
_FROM_MEANS |= {"status_error", "change_error"}
_ALIKE_ON_ANY_SUPPORT = {"status", "baseline", "change", "rate", REGIONS, SUPPORTED}


class Points(Target):
    """Places that the model covers. Each stands for a single sample or for the local mean, as the pair says."""

    def __init__(self, places: Places, honour_samples: bool = False) -> None:
        """With `honour_samples`, a single sample at a sampled site is the sample that was taken there."""
        self.places = places
        self.honour_samples = honour_samples
        self._extrapolations: dict[Support, Extrapolation] = {}

    def predict(
        self, posterior: Posterior, pair: Pair, surveys: tuple[int, ...], workers: Workers, progress: Progress
    ) -> Quantities:
        points = [self.single_sample(solver, pair, surveys) for solver in posterior.solvers]
        return self.quantities(posterior, pair, surveys, points)

    def single_sample(self, solver: Solver, pair: Pair, surveys: Sequence[int]) -> PointDistribution:
        """Kriges with one member. A local mean honours no sample, since one core is next to nothing of a composite."""
        return PointDistribution.of(solver, self.places, surveys, self.honour_samples and not pair.local)

    def quantities(
        self, posterior: Posterior, pair: Pair, surveys: tuple[int, ...], points: Sequence[PointDistribution]
    ) -> Quantities:
        """Mixes the members' distributions of a single sample, or those of the local mean if the pair asks for it."""
        model = posterior.model
        members: Sequence[PointDistribution | MeanDistribution] = points
        smooth = []
        if pair.local:
            members = smooth = [
                point.without_nugget(solver.model, self.places, surveys)
                for point, solver in zip(points, posterior.solvers)
            ]
        if pair.local and is_curved(model.transform, pair):
            members = [point.local_mean(local.normal.covariance) for point, local in zip(points, smooth)]
        plain = Mixture(model.weights, members), pair, surveys, model.times, partial(self._supported, posterior)
        correction = posterior.correction(pair)
        if correction is None:
            return Quantities(*plain)
        normal = as_one_normal(model.weights, points)
        shared = (as_one_normal(model.weights, smooth) if pair.local else normal).covariance
        corrected = corrected_prediction(correction, surveys, normal, shared)
        return CorrectedPoints(*plain, correction=correction, corrected=corrected, corrected_surveys=surveys)

    def extrapolation(self, support: Support) -> Extrapolation:
        """Tells which places the samples don't support, and why."""
        if support not in self._extrapolations:
            self._extrapolations[support] = support.at(self.places)
        return self._extrapolations[support]

    def _supported(self, posterior: Posterior, surveys: Sequence[int]) -> Booleans:
        return ~self.extrapolation(posterior.support(surveys)).unsupported


PointTarget = Callable[[Places, bool], Points]
"""Makes the target for some places: `Points` itself, or a kind of it such as `Centring.points` gives."""


def is_dominated(posterior: Posterior, places: Places, driven: Booleans, pair: Pair) -> bool:
    """Tells whether the places that a trend or a covariate drives dominate the mean of all, in the pair's surveys."""
    if driven.all() or not driven.any():
        return False
    means = []
    with np.errstate(all="ignore"):
        for rows in (np.flatnonzero(driven), np.flatnonzero(~driven)):
            some = np.sort(np.random.default_rng(0).permutation(rows)[:_POINTS_FOR_CHECK])
            means.append(posterior.predict(Points(places.take(some)), pair).moments.mean.mean(axis=0))
        whole = np.average(means, axis=0, weights=[driven.sum(), (~driven).sum()])
    return dominates(posterior.support(pair.surveys), whole, means[1], pair.scale)


def local_mean_findings(model: Model, pair: Pair) -> list[Finding]:
    """Warns of a local mean whose nugget is taken as known. Only members that differ in the nugget leave it open."""
    nuggets = {member.covariance.nugget.tobytes() for member in model.member_models}
    return [local_mean_taken_as_known()] if pair.local and len(nuggets) == 1 else []


@dataclass(frozen=True, eq=False)
class PointJob:
    """The named quantities of one pair, which workers compute a batch of places at a time."""

    posterior: Posterior
    pair: Pair
    names: Sequence[str]
    target: PointTarget
    honour_samples: bool
    dtype: type

    def __post_init__(self) -> None:
        if not set(RATES).isdisjoint(self.names):
            check_times(self.posterior.model.labels, self.posterior.model.times)
        _ = self.support, self.posterior.correction(self.pair)  # Made here, once, and not by each worker.

    @property
    def support(self) -> Support:
        """The tests of the surveys that the quantities rest on. Status alone doesn't rest on the earlier one."""
        of_later = set(self.names) <= _OF_THE_LATER_SURVEY
        return self.posterior.support([self.pair.later] if of_later else self.pair.surveys)

    @property
    def batch(self) -> int:
        """How many cells to take at once. The members share out one solver's batch, which bounds time and memory.

        A power of two makes a batch of a map's cells a rectangle.
        """
        solvers = self.posterior.solvers
        return int(np.clip(2 ** int(np.log2(solvers[0].batch / len(solvers))), _POINTS_AT_ONCE, LARGEST_BATCH))

    def findings(self, counts: PlaceCounts, noun: str) -> tuple[Finding, ...]:
        """Turns the counts of all the batches into findings."""
        names = {name for name in self.names if not name.startswith(SURVEY)}
        local = [] if names <= _ALIKE_ON_ANY_SUPPORT else local_mean_findings(self.posterior.model, self.pair)
        return (*counts.findings(self.support, self.pair.scale, noun), *local)

    def values_at(self, places: Places) -> tuple[Floats, PlaceCounts]:
        """Computes a row for each name, with NaN where the model cannot predict, and counts the places."""
        values: Floats = np.full((len(self.names), len(places)), np.nan, dtype=self.dtype)
        complete = int(places.complete.sum())
        covered = self.posterior.model.covers(places)
        gaps = PlaceCounts(without_data=len(places) - complete, unsampled_class=complete - int(covered.sum()))
        if not covered.any():
            return values, gaps
        with np.errstate(over="ignore", invalid="ignore"):
            named, counts = self._at_covered(places if covered.all() else places.take(covered))
            for row, name in zip(values, self.names):
                row[covered] = named[name]
        values[np.isinf(values)] = np.nan
        overflowed = int(np.count_nonzero(np.isnan(values).any(axis=0) & covered))
        return values, replace(gaps, overflowed=overflowed) + counts

    def _at_covered(self, places: Places) -> tuple[dict[str, Floats], PlaceCounts]:
        points = self.target(places, self.honour_samples)
        found = points.extrapolation(self.support)
        named = {SUPPORTED: (~found.unsupported).astype(float)} if SUPPORTED in self.names else {}
        if REGIONS in self.names:
            named[REGIONS] = self._variance_scale(places)
        if of_all := [name for name in self.names if name in RATES or name.startswith(SURVEY)]:
            named.update(self._over_all_surveys(places, of_all))
        means = None
        if of_pair := [name for name in self.names if name not in named]:
            quantities = self.posterior.predict(points, self.pair)
            named.update(quantities.values(of_pair))
            if not _FROM_MEANS.isdisjoint(of_pair):
                means = quantities.moments.mean[:, -len(self.support.regions) :]
        return named, PlaceCounts.of(self.support, places, found, means, self.pair.scale)

    def _over_all_surveys(self, places: Places, names: Sequence[str]) -> dict[str, Floats]:
        """Computes rates and surveys' values, which are never centred, a few places at a time."""
        step = max(_COVARIANCES_AT_ONCE // len(self.posterior.model.labels) ** 2, 1)
        parts = []
        for first in range(0, len(places), step):
            points = Points(places.take(slice(first, first + step)), self.honour_samples)
            parts.append(self.posterior.predict(points, self.pair, all_surveys=True).values(names))
        return {name: np.concatenate([part[name] for part in parts]) for name in names}

    def _variance_scale(self, places: Places) -> Floats:
        """Computes g, or with members the mean of each one's standard deviation over its own mean at the samples.

        Members put g = 1 in different places, and some leave a structure unscaled, so their g can't be averaged.
        """
        model = self.posterior.model
        if not model.members:
            return model.covariance.scale.at(places, self.pair.later)
        return model.weights / self._sampled_deviations @ self._deviations(places)

    @cached_property
    def _sampled_deviations(self) -> Floats:
        samples = self.posterior.model.samples
        return self._deviations(samples.places.take(samples.survey == self.pair.later)).mean(axis=1)

    def _deviations(self, places: Places) -> Floats:
        members = self.posterior.model.members
        return np.sqrt([member.covariance.variance(places, self.pair.later) for member in members])


def values_at_points(
    posterior: Posterior,
    places: Places,
    pair: Pair,
    names: Sequence[str],
    *,
    target: PointTarget = Points,
    workers: Workers = SERIAL,
    progress: Progress = SILENT,
) -> tuple[dict[str, Floats], tuple[Finding, ...]]:
    """Computes the named quantities at any places, and the findings. A single sample honours one at the same site."""
    places = on_sites(posterior.model, places)
    # In a tree's order a run of points lies together, so that they share a large survey's neighbourhoods.
    order = cKDTree(np.where(np.isfinite(places.xy), places.xy, 0)).indices
    starts = range(0, len(places), _POINTS_AT_ONCE)
    batches = (places.take(order[start : start + _POINTS_AT_ONCE]) for start in starts)
    job = PointJob(posterior, pair, names, target, honour_samples=True, dtype=float)
    parts = []
    counts = PlaceCounts()
    for values, more in workers.map(PointJob.values_at, job, batches):
        parts.append(values)
        counts += more
        progress.update(len(parts) / len(starts))
    findings = job.findings(counts, "points")
    return dict(zip(names, np.hstack(parts)[:, np.argsort(order)])), findings


def on_sites(model: Model, places: Places) -> Places:
    """Moves each place that is within the site tolerance of a sample onto that sample's coordinates."""
    sites = model.samples.xy
    xy = places.xy.copy()
    known = np.flatnonzero(np.isfinite(xy).all(axis=1))
    distance, nearest = cKDTree(sites).query(xy[known])
    is_near = distance <= model.provenance.site_tolerance
    xy[known[is_near]] = sites[nearest[is_near]]
    return replace(places, xy=xy)


@finding(Level.CAUTION)
def local_mean_taken_as_known() -> Words:
    """The local mean was asked of a model without parameter uncertainty, so its intervals may be far too narrow."""
    return (
        "The local mean's errors and limits take the model's nugget as known.",
        "They hang on how the variance divides between the nugget and short distances, which samples seldom settle, "
        "so they may be far too narrow. Fit with `parameter_uncertainty`, or set `support` to a single sample.",
    )
