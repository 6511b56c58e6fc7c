"""Means over zones as a target. Every mean, change, rate and share of a polygon or of a study area comes from here."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from copy import copy
from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import cKDTree

from ...core.arrays import Booleans, Floats, Integers
from ...core.errors import SoilMonitorError
from ...core.findings import Finding, Level
from ...core.progress import SILENT, Progress
from ...data.samples import Places
from ...model.model import Model
from ...model.record import MOST_AUTOMATIC, is_long_record
from ...parallel import SERIAL, Workers
from ...solvers.common.interface import Prediction
from ...solvers.weights import runs_for
from ...space.area import StudyArea
from ..corrected import CorrectedMeans, corrected_moments
from ..correction import Correction, as_one_normal
from ..counts import PlaceCounts
from ..distributions import Mixture, PointDistribution, mixed_moments, variances
from ..estimate import Estimate
from ..evidence import Evidence
from ..pair import Pair, Scale, is_curved
from ..points import Points, is_dominated
from ..posterior import MEMBERS_OF_A_RECORD, Posterior, Target, inflated_surveys
from ..quantities import Quantities
from ..support import MUCH, Support
from .moments import FEWEST_PAIRED, Moments, paired_for, zone_moments
from .shares import zone_shares
from .small import is_small, small_moments
from .zone import Zone, joined

_MOSTLY = 0.5
_CELLS_FOR_MEAN = 30_000
"""Beside the interval, the error of averaging an area over no more cells than this is slight."""
_CELLS_FOR_A_RECORD = 2500
_FEWEST_FOR_DIFFERENCES = 1500
"""How members differ from one another is smoother than the map itself, and needs no more points than this."""
_FEWEST_FOR_VARIANCE, _FEWEST_FOR_A_RECORD = 7000, 750
_POINTS_FOR_A_SITE = 40
_FEWEST_AVERAGED, _POINTS_FOR_MANY = 300, 3500
"""The error of averaging over a lattice falls faster with its points than a mean's own does with its sites."""
_SHIFTS = ((1, 1), (0, 1), (1, 0))
_SITES_FOR_FEWER_MEMBERS = 50

_Spread = tuple[list[int], Posterior, list[Prediction]]
"""Some zones' positions, a posterior, and each of its members' moments in those zones."""


@dataclass(frozen=True)
class Reach:
    """How well one survey's samples reach a zone.

    Attributes:
        outside: The share of the zone that they don't support.
        dominated: Whether places that a trend or a covariate drives dominate the zone's mean.
        judged: Whether the survey's figures are given for the zone.
    """

    outside: float
    dominated: bool
    judged: bool


class Means(Target):
    """The mean over each of some zones. A survey that can't be judged in a zone has NaN there."""

    def __init__(self, zones: Sequence[Zone], sites: Sequence[int] = ()) -> None:
        """`sites` holds the most sites that any survey has in each zone, since more of them call for more points."""
        self.zones = zones
        self.sites = sites or [0] * len(zones)
        places, self._runs = joined(zones)
        self._points = Points(places)
        self._kriged: dict[tuple[object, ...], tuple[list[list[PointDistribution]], list[Integers]]] = {}
        self._reaches: dict[tuple[Support, Scale], list[Reach]] = {}

    def predict(
        self, posterior: Posterior, pair: Pair, surveys: tuple[int, ...], workers: Workers, progress: Progress
    ) -> Quantities:
        check_scale(pair)
        if posterior.correction(pair) is None:
            return self.quantities(posterior, pair, surveys, self._moments(posterior, pair, surveys, workers, progress))
        spread = self._spread(posterior, pair, surveys, workers, progress.part(0, 0.5))
        return self._corrected(posterior, pair, surveys, spread, workers, progress.part(0.5, 1))

    def _for_spread(self, posterior: Posterior, pair: Pair) -> list[Posterior]:
        """Gives each zone the members that its spread is taken from. Fewer serve only where its samples rule it."""
        fewer = posterior.for_spread(pair)
        return [fewer if sites >= _SITES_FOR_FEWER_MEMBERS else posterior for sites in self.sites]

    def _spread(
        self, posterior: Posterior, pair: Pair, surveys: tuple[int, ...], workers: Workers, progress: Progress
    ) -> list[_Spread]:
        """Computes the model's own errors on the transformed scale, for each set of zones that share their members."""
        transformed = replace(pair, scale=Scale.TRANSFORMED)
        wanted = self._for_spread(posterior, pair)
        found = []
        done = 0
        for some in dict.fromkeys(wanted):
            rows = [index for index, own in enumerate(wanted) if own is some]
            part = progress.part(done / len(wanted), (done + len(rows)) / len(wanted))
            moments = self._coarse(some, rows)._moments(some, transformed, surveys, workers, part)
            members = [Prediction(*member) for member in zip(*(np.stack(each, axis=1) for each in zip(*moments)))]
            found.append((rows, some, members))
            done += len(rows)
        return found

    def _coarse(self, posterior: Posterior, rows: Sequence[int]) -> Means:
        """Thins some zones to as many points as the variance of a mean needs, which is a floor under the samples'."""
        is_long = len(posterior.model.labels) > MOST_AUTOMATIC
        coarse = copy(self)
        coarse.sites = [self.sites[row] for row in rows]
        counts = (
            max(_FEWEST_FOR_A_RECORD, 5 * sites) if is_long else max(_FEWEST_FOR_VARIANCE, 20 * sites)
            for sites in coarse.sites
        )
        coarse.zones = [self.zones[row].thinned(count) for row, count in zip(rows, counts)]
        return coarse

    def _moments(
        self, posterior: Posterior, pair: Pair, surveys: tuple[int, ...], workers: Workers, progress: Progress
    ) -> list[tuple[Floats, Floats]]:
        """Computes each zone's means and covariances, stacked for the members."""
        first = posterior.solvers[0]
        has_few_members = len(posterior.solvers) == 1 or (
            len(surveys) > MOST_AUTOMATIC and len(posterior.solvers) <= MEMBERS_OF_A_RECORD
        )
        in_full = [zone for zone in self.zones if has_few_members or is_small(first, zone, len(surveys))]
        found = {}
        with np.errstate(all="ignore"):
            for zone, members in zip(in_full, members_moments(posterior, in_full, pair, surveys, progress)):
                found[zone] = stacked(members)
            for index, zone in enumerate(self.zones):
                if zone not in found:
                    fewest = max(_FEWEST_FOR_DIFFERENCES, self._points_for_differences(posterior.model, index))
                    found[zone] = _by_difference(posterior, zone, pair, surveys, fewest, workers, progress)
        return [found[zone] for zone in self.zones]

    def _corrected(
        self,
        posterior: Posterior,
        pair: Pair,
        surveys: tuple[int, ...],
        spread: Sequence[_Spread],
        workers: Workers,
        progress: Progress,
    ) -> Quantities:
        """Averages the corrected map. The model's errors are those of the `spread`, times the slope.

        The correction would take out each member's own bias at the samples, so that is no doubt between the members.
        """
        model = posterior.model
        correction = posterior.correction(pair)
        assert correction is not None
        ground_pull = 0.0
        for survey in surveys:
            progress.check()
            ground_pull += correction.surveys[survey].pull

        def at_points(members: Sequence[PointDistribution]) -> Floats:
            normal = as_one_normal(model.weights, members)
            mean, slope, _ = corrected_moments(correction, surveys, normal)
            deviation = np.sqrt(variances(normal))
            return np.stack([mean, slope * deviation, deviation], axis=1)

        mean, slope, deviation = self._averaged(posterior, surveys, at_points, workers, progress).swapaxes(0, 1)
        pulls = slope.sum(axis=1) / max(ground_pull, 1e-300)
        slope = slope / np.maximum(deviation, 1e-300)
        covariance = slope[:, :, None] * slope[:, None]
        for rows, some, members in spread:
            biases = (some.correction(pair) or correction).biases[:, list(surveys)]
            unbiased = [
                Prediction(each.mean - own * deviation[rows], each.covariance) for each, own in zip(members, biases)
            ]
            covariance[rows] *= mixed_moments(some.model.weights, unbiased).covariance
        kept = self.judged(posterior, pair, surveys)
        covariance = np.where(kept[:, :, None] & kept[:, None], covariance, np.nan)
        curved = is_curved(model.transform, pair)
        mean = np.where(kept, mean if curved else mean + model.transform.offset, np.nan)
        mixture = Mixture.of_means(np.ones(1), model.transform, mean[None], covariance[None], curved)
        errors = [survey.errors for survey in correction.surveys]
        surprises = [survey.surprises for survey in correction.surveys]
        evidence = Evidence.of(correction, self._xy, errors, surprises, correction.doubts, pulls, of_means=True)
        lowest = 0.0 if model.samples.values.min() >= 0 else -np.inf
        return CorrectedMeans(mixture, pair, surveys, model.times, evidence=evidence, lowest=lowest)

    @property
    def _xy(self) -> list[Floats]:
        return [zone.places.xy for zone in self.zones]

    def _averaged(
        self,
        posterior: Posterior,
        surveys: Sequence[int],
        at_points: Callable[[Sequence[PointDistribution]], Floats],
        workers: Workers,
        progress: Progress,
    ) -> Floats:
        """Averages a function of the members' distributions over some of each zone's points."""
        key = (*posterior.solvers, *surveys)
        if key not in self._kriged:  # The means and the shares both ask.
            self._kriged = {key: self._at_some_points(posterior, surveys, workers, progress)}
        parts, runs = self._kriged[key]
        values = np.concatenate([at_points(members) for members in parts])
        return np.array([values[run].mean(axis=0) for run in runs])

    def _at_some_points(
        self, posterior: Posterior, surveys: Sequence[int], workers: Workers, progress: Progress
    ) -> tuple[list[list[PointDistribution]], list[Integers]]:
        """Kriges some of each zone's points with each member, in parts. Also gives each zone's rows among them."""
        fewest = [
            max(min(_POINTS_FOR_A_SITE * sites, _POINTS_FOR_MANY + 6 * sites), _FEWEST_AVERAGED) for sites in self.sites
        ]
        if len(surveys) > MOST_AUTOMATIC:
            fewest = [max(count // 4, _FEWEST_AVERAGED) for count in fewest]
        places, runs = joined([zone.staggered(count) for zone, count in zip(self.zones, fewest)])
        posterior = posterior.for_grid()
        order = cKDTree(places.xy).indices  # A run of points then lies together, and shares its neighbours.
        pieces = [places.take(order[part]) for part in runs_for(posterior.solvers[0], len(places), len(surveys))]
        parts = []
        for members in workers.map(_kriged, (posterior, surveys), pieces):
            parts.append(members)
            progress.update(len(parts) / len(pieces))
        return parts, np.split(np.argsort(order), [run.start for run in runs[1:]])

    def quantities(
        self, posterior: Posterior, pair: Pair, surveys: tuple[int, ...], moments: Sequence[tuple[Floats, Floats]]
    ) -> Quantities:
        """Mixes each zone's members' moments, without the surveys that can't be judged there or that overflow."""
        model = posterior.model
        means, covariances = (np.stack(each, axis=1) for each in zip(*moments))
        finite = np.isfinite(means) & np.isfinite(np.einsum("mzii->mzi", covariances))
        kept = finite.all(axis=0) & self.judged(posterior, pair, surveys)
        curved = is_curved(model.transform, pair)
        if curved:
            kept &= ~np.isin(surveys, list(inflated_surveys(model, model.summary.findings)))
        means = np.where(kept, means, np.nan)
        covariances = np.where(kept[:, :, None] & kept[:, None], covariances, np.nan)
        return Quantities(
            Mixture.of_means(model.weights, model.transform, means, covariances, curved), pair, surveys, model.times
        )

    def share(
        self, posterior: Posterior, pair: Pair, weights: Floats, seed: int, workers: Workers, progress: Progress
    ) -> Estimate:
        judged = self.judged(posterior, pair, range(len(posterior.model.labels)))
        correction = posterior.correction(pair)
        expected = None if correction is None else self._corrected_shares(posterior, correction, pair, progress.quiet())
        figures = np.full((len(self.zones), 5, *weights.shape[:-1]), np.nan)
        members = [posterior] * len(self.zones) if expected is None else self._for_spread(posterior, pair)
        for index in np.flatnonzero(judged.any(axis=1)).tolist():
            own = None if expected is None else expected[index]
            some = members[index]
            shares = zone_shares(some, self.zones[index], pair, self.sites[index], seed, workers, progress, own)
            is_void = np.abs(weights) @ ~judged[index] > 0
            figures[index] = np.where(is_void, np.nan, shares.figures(weights))
        if correction is None:
            return Estimate(*figures.swapaxes(0, 1))
        return self._widened_shares(correction, pair, figures, weights)

    def _corrected_shares(self, posterior: Posterior, correction: Correction, pair: Pair, progress: Progress) -> Floats:
        """Averages each survey's corrected chances of a sample beyond the limit."""

        def at_points(members: Sequence[PointDistribution]) -> Floats:
            mixture = Mixture(posterior.model.weights, members)
            return np.column_stack(
                [own.chances(mixture.of_survey(t), pair) for t, own in enumerate(correction.surveys)]
            )

        return self._averaged(posterior, range(len(correction.surveys)), at_points, SERIAL, progress)

    def _widened_shares(self, correction: Correction, pair: Pair, figures: Floats, weights: Floats) -> Estimate:
        """Widens the model's `figures` of the shares by the samples' errors, for each row of weights."""
        errors = [own.is_beyond(pair) - own.chances(own.mixture, pair) for own in correction.surveys]
        surprises = [each * (own.surprises != 0) for each, own in zip(errors, correction.surveys)]
        evidence = Evidence.of(
            correction, self._xy, errors, surprises, np.zeros((2, len(errors))), np.ones(len(self.zones))
        )
        columns = []
        for row, own in zip(np.atleast_2d(weights), figures.reshape(len(figures), 5, -1).T):
            if np.count_nonzero(row) == 1 == row.sum():
                found = evidence.widened_share(Estimate(*own), int(row.argmax()), pair.levels[1])
            else:
                found = evidence.widened(Estimate(*own), row, pair.levels[1])
            low, high = np.clip([found.low, found.high], row[row < 0].sum(), row[row > 0].sum())
            columns.append([found.value, low, high, found.variance, found.probability])
        return Estimate(*np.transpose(columns).reshape(figures.shape).swapaxes(0, 1))

    def reaches(self, posterior: Posterior, pair: Pair, survey: int) -> list[Reach]:
        """Tells how well a survey's samples reach each zone."""
        support = posterior.support([survey])
        if (support, pair.scale) not in self._reaches:
            alone = replace(pair, earlier=None, later=survey)
            self._reaches[support, pair.scale] = [
                self._reach(posterior, alone, index) for index in range(len(self.zones))
            ]
        return self._reaches[support, pair.scale]

    def counts(self, support: Support, index: int) -> PlaceCounts:
        """Counts the points of one zone that some surveys' samples don't support."""
        found = self._points.extrapolation(support).take(self._runs[index])
        return PlaceCounts.of(support, self.zones[index].places, found)

    def judged(self, posterior: Posterior, pair: Pair, surveys: Sequence[int]) -> Booleans:
        """Tells which surveys can be judged in each zone, shaped (zones, surveys)."""
        return np.array([[reach.judged for reach in self.reaches(posterior, pair, survey)] for survey in surveys]).T

    def _reach(self, posterior: Posterior, alone: Pair, index: int) -> Reach:
        """A zone can't be judged if it is mostly extrapolated, or if that would be a problem for a map of it."""
        support = posterior.support(alone.surveys)
        found = self._points.extrapolation(support).take(self._runs[index])
        outside = float(found.unsupported.mean())
        if not outside:
            return Reach(0.0, dominated=False, judged=True)
        dominated = is_dominated(posterior, self.zones[index].places, found.driven, alone)
        findings = self.counts(support, index).support_findings(support, "", dominated)
        problems = {found.code for found in findings if found.level >= Level.PROBLEM}
        is_left_out = self._is_left_out(posterior, alone.later, index, "outside_survey" in problems)
        return Reach(outside, dominated, outside <= _MOSTLY and not is_left_out and problems <= {"outside_survey"})

    def _is_left_out(self, posterior: Posterior, survey: int, index: int, is_outside: bool) -> bool:
        """Says whether much of a zone `is_outside` a survey's region, or in ground that its map would leave empty."""
        return is_outside or bool(posterior.ground.misses(survey, self.zones[index].places.xy).mean() > MUCH)

    def _points_for_differences(self, model: Model, index: int) -> int:
        return 10 * self.sites[index]


class AreaMean(Means):
    """The mean over a study area: that of its map's own cells, thinned where they are many."""

    def __init__(self, zone: Zone, sites: int = 0, reached_by: Sequence[int] = ()) -> None:
        """`reached_by` lists the surveys for which the area is already cut to the ground that they reached."""
        super().__init__([zone], [sites])
        self.reached_by = reached_by

    @classmethod
    def of(
        cls, model: Model, area: StudyArea, sites: int = 0, reached_by: Sequence[int] = (), progress: Progress = SILENT
    ) -> AreaMean:
        cells = _CELLS_FOR_A_RECORD if is_long_record(model.samples, model.options) else _CELLS_FOR_MEAN
        return cls(Zone.of_area(area, model, cells, progress), sites, reached_by)

    def _is_left_out(self, posterior: Posterior, survey: int, index: int, is_outside: bool) -> bool:
        return survey not in self.reached_by and super()._is_left_out(posterior, survey, index, is_outside)

    def findings(self, posterior: Posterior, pair: Pair) -> list[Finding]:
        """Says how much of the area the pair's surveys don't support."""
        support = posterior.support(pair.surveys)
        dominated = any(self.reaches(posterior, pair, survey)[0].dominated for survey in pair.surveys)
        return self.counts(support, 0).support_findings(support, "cells", dominated)

    def _points_for_differences(self, model: Model, index: int) -> int:
        return 4 * int(model.samples.counts.max())


def _kriged(job: tuple[Posterior, Sequence[int]], places: Places) -> list[PointDistribution]:
    posterior, surveys = job
    return [PointDistribution.of(solver, places, surveys) for solver in posterior.solvers]


def check_scale(pair: Pair) -> None:
    """Refuses the scale of medians, since a mean of medians is no mean of the soil."""
    if pair.scale == Scale.MEDIANS:
        raise SoilMonitorError("A zone has a mean, not a median. Choose the data's units or the transformed scale.")


def members_moments(
    posterior: Posterior, zones: Sequence[Zone], pair: Pair, surveys: Sequence[int], progress: Progress = SILENT
) -> list[Sequence[Moments]]:
    """Computes the moments of each zone for each member, over all its points. Small zones are taken together."""
    solvers = posterior.solvers
    found: dict[Zone, Sequence[Moments]] = {}
    if small := [zone for zone in zones if is_small(solvers[0], zone, len(surveys))]:
        places, runs = joined(small)
        curved = is_curved(posterior.model.transform, pair)
        by_member = [small_moments(solver, places, runs, surveys, curved) for solver in solvers]
        found = dict(zip(small, zip(*by_member)))
    paired = paired_for(len(surveys))
    for zone in zones:
        if zone not in found:
            found[zone] = [zone_moments(solver, zone, pair, surveys, progress, paired) for solver in solvers]
    return [found[zone] for zone in zones]


def stacked(members: Sequence[Moments]) -> tuple[Floats, Floats]:
    """Stacks the members' means, and their covariances."""
    return np.array([each.mean for each in members]), np.array([each.covariance for each in members])


def _by_difference(
    posterior: Posterior,
    zone: Zone,
    pair: Pair,
    surveys: Sequence[int],
    fewest: int,
    workers: Workers,
    progress: Progress,
) -> tuple[Floats, Floats]:
    """Computes the members' stacked moments for a large zone, at little more than the cost of one member's.

    The first member is summed over the zone. How the others differ from it is smoother, and is summed over fewer
    points: at least `fewest`. The members take turns on four lattices, whose errors largely cancel in the mixture.
    """
    others = len(posterior.solvers) - 1
    lattices = [zone.thinned(fewest)]
    if lattices[0] is not zone:
        lattices += [zone.thinned(fewest, shift) for shift in _SHIFTS[: others - 1]]
    turns = [member % len(lattices) for member in range(others)]
    items = [(0, lattice) for lattice in range(len(lattices))] + list(enumerate(turns, 1))
    coarse = []
    for moments in workers.map(_coarse_moments, (posterior, lattices, pair, surveys, progress.quiet()), items):
        coarse.append(moments)
        progress.part(0, 0.7).update(len(coarse) / len(items))
    if lattices[0] is zone and not is_curved(posterior.model.transform, pair):
        return np.array([mean for mean, _ in coarse]), np.array([covariance for _, covariance in coarse])
    whole = zone_moments(posterior.solvers[0], zone, pair, surveys, progress.part(0.7, 1), paired_for(len(surveys)))
    means = [whole.mean]
    covariances = [whole.covariance]
    for lattice, (mean, covariance) in zip(turns, coarse[len(lattices) :]):
        first_mean, first_covariance = coarse[lattice]
        # The linear map that takes the first member's coarse covariance to its own leaves every member's positive.
        stretch = _root(whole.covariance) @ np.linalg.pinv(_root(first_covariance))
        means.append(mean + (whole.mean - first_mean))
        covariances.append(stretch @ covariance @ stretch.T)
    return np.array(means), np.array(covariances)


def _coarse_moments(
    job: tuple[Posterior, list[Zone], Pair, Sequence[int], Progress], item: tuple[int, int]
) -> tuple[Floats, Floats]:
    """Computes one member's mean and covariance on one of the coarse lattices."""
    posterior, lattices, pair, surveys, progress = job
    member, lattice = item
    paired = paired_for(len(surveys), FEWEST_PAIRED)
    with np.errstate(all="ignore"):
        found = zone_moments(posterior.solvers[member], lattices[lattice], pair, surveys, progress, paired)
    return found.mean, found.covariance


def _root(covariance: Floats) -> Floats:
    """Computes the symmetric square root of a covariance matrix."""
    values, vectors = np.linalg.eigh(np.nan_to_num(covariance, posinf=0, neginf=0))
    return vectors * np.sqrt(np.maximum(values, 0)) @ vectors.T
