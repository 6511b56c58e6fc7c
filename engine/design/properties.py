"""Describes one soil property of a design problem: its model's members, its covariates and its earlier sites."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.optimize import nnls

from ..core.arrays import Floats, Integers
from ..core.findings import Finding, Level, Words, finding
from ..core.wording import about, percent
from ..data.samples import Places
from ..model.covariance import Covariance
from ..model.model import Model
from ..model.scales import TwoRegions, VarianceScale
from ..space.area import CovariateSource
from ..space.raster import Raster
from .criteria import MEASURES
from .earlier import EarlierSurveys
from .nextsurvey import ModelPoints, NextSurvey
from .options import DesignOptions
from .revisits import Revisits

MOST_MEMBERS = 4
_PLACES = 200
_LEVEL, _CANDIDATES, _EVENNESS = 10.0, 0.3, 0.2
"""How much an error counts in `few_members`, beside the semivariances' relative error at a place: one in their
criterion, in a candidate's weight, and in a member's weight."""
SLIGHT_SHARE = 0.05
"""Less of the area than this may be left out without a caution, as along the edge of a raster."""


def few_members(model: Model, options: DesignOptions) -> tuple[tuple[Model, ...], Floats]:
    """Picks at most `MOST_MEMBERS` of `member_models`, the heaviest first, with weights that sum to 1.

    Together they come closest to the whole mixture's semivariances at the samples, and to its weights of candidates.
    """
    weights = model.weights
    if len(weights) > MOST_MEMBERS:
        weights = _matching_weights(_features(model, options), weights)
    chosen = np.argsort(-weights, kind="stable")[: np.count_nonzero(weights)]
    return tuple(model.member_models[index] for index in chosen), weights[chosen] / weights.sum()


def _matching_weights(features: Floats, weights: Floats) -> Floats:
    """Finds weights for a few members, whose features then come closest to the whole mixture's.

    Members are added one at a time, each the best so far, and then each is twice exchanged for a better.
    """
    wanted = features @ weights
    chosen: list[int] = []
    for _ in range(3 * MOST_MEMBERS):
        others = chosen[1 - MOST_MEMBERS :]
        rest = (index for index in range(len(weights)) if index not in others)
        chosen = min(([*others, index] for index in rest), key=lambda tried: nnls(features[:, tried], wanted)[1])
    matching = np.zeros(len(weights))
    matching[chosen] = nnls(features[:, chosen], wanted)[0]
    return matching


def _features(model: Model, options: DesignOptions) -> Floats:
    """Builds what the few members must match, with a row for each feature and a column for each member."""
    semivariances = np.stack([_semivariances(NextSurvey.of(each, options)) for each in model.member_models], axis=-1)
    by_place = semivariances.reshape(-1, len(model.members))
    overall = MEASURES[options.criterion].total(semivariances.swapaxes(1, 2), np.ones(semivariances.shape[1]))
    candidates = np.array([member.candidate for member in model.members])

    def relative(rows: Floats) -> Floats:
        return np.asarray(rows / np.maximum(rows @ model.weights, 1e-300)[:, None] / np.sqrt(len(rows)))

    return np.vstack(
        [
            relative(by_place),
            _LEVEL * relative(overall),
            np.full(len(candidates), 10 * _LEVEL),  # holds the weights' sum at 1
            _CANDIDATES * (np.unique(candidates)[:, None] == candidates),
            _EVENNESS * np.eye(len(candidates)),
        ]
    )


def _semivariances(survey: NextSurvey) -> Floats:
    """Computes the semivariance of what is mapped, over the samples' usual spacing, at some of the samples.

    The first row is without the nugget, and the second with it.
    """
    samples = survey.model.samples
    points = survey.points(samples.places.take(np.arange(0, len(samples), len(samples) // _PLACES + 1)))
    spacing = np.array([samples.largest_separation / np.sqrt(len(samples.sites))])
    *structures, nugget = survey.covariance.term_variances(points.in_survey(survey.target))
    reached = (1 - part.correlation.at(spacing) for part in survey.covariance.structures)
    spatial = sum((share * variance for share, variance in zip(reached, structures)), np.zeros_like(nugget))
    return np.array([spatial, spatial + nugget])


def threshold_covariate(model: Model) -> str | None:
    """Names the covariate whose two regions carry the most weight, or returns None if no member has two regions."""
    weights: dict[str, float] = {}
    for member, weight in zip(model.member_models, model.weights):
        if (name := cut_covariate(member.covariance)) is not None:
            weights[name] = weights.get(name, 0.0) + weight
    return max(weights, key=weights.__getitem__, default=None)


def cut_covariate(covariance: Covariance) -> str | None:
    """Names the covariate that a threshold cuts, if any."""
    return covariance.scale.covariate if isinstance(covariance.scale, TwoRegions) else None


def with_threshold(model: Model, threshold: float) -> tuple[Model, float]:
    """Replaces the threshold of each member that cuts `threshold_covariate`, and also gives those members' weight.

    A model that might have had two regions, and has none, is left as it is. Any other is refused.
    """
    name = threshold_covariate(model)
    if name is None and model.options.automatic:
        return model, 0.0
    if name is None or not model.members:
        return replace(model, covariance=model.covariance.with_threshold(threshold)), 1.0

    def moved(covariance: Covariance) -> Covariance:
        return covariance.with_threshold(threshold) if cut_covariate(covariance) == name else covariance

    members = tuple(replace(member, covariance=moved(member.covariance)) for member in model.members)
    weight = sum(member.weight for member in members if cut_covariate(member.covariance) == name)
    return replace(model, covariance=moved(model.covariance), members=members), weight


def prior_variance(model: Model, places: Places, survey: int) -> Floats:
    """Computes the soil's variance before any sampling, averaged over the members."""
    return model.weights @ [each.covariance.variance(places, survey) for each in model.member_models]


@dataclass(frozen=True, eq=False)
class Property:
    """One soil property's next survey, and where its covariates come from.

    `earlier` is under the best single fit. The criterion is the mean over `members`, by their `shares`.
    `threshold_share` is the weight of the members whose threshold the design replaces, or None if it gives none.
    `stakes` is its map from `stakes.py`, if the design has one.
    """

    earlier: EarlierSurveys
    covariates: CovariateSource
    members: tuple[EarlierSurveys, ...]
    shares: Floats
    threshold_share: float | None
    stakes: Raster | None = None

    @classmethod
    def of(cls, model: Model, covariates: CovariateSource, options: DesignOptions, subject: str) -> Property:
        model, moved = (model, None) if options.threshold is None else with_threshold(model, options.threshold)
        best = EarlierSurveys(NextSurvey.of(model, options, subject))
        models, shares = few_members(model, options)
        members = tuple(best if each is model else EarlierSurveys(NextSurvey.of(each, options)) for each in models)
        return cls(best, covariates, members, shares, moved)

    @property
    def survey(self) -> NextSurvey:
        return self.earlier.survey

    @property
    def model(self) -> Model:
        return self.survey.model

    def revisited(self, xy: Floats) -> Integers:
        """Finds the latest sample taken at each place, or −1."""
        return self.revisits.samples_at(xy)

    def points(self, places: Places) -> list[ModelPoints]:
        """Describes the places as each member sees them."""
        return [member.survey.points(places) for member in self.members]

    def cells(self, places: Places) -> list[ModelPoints]:
        """Describes cells as each member sees them, with what is at stake in each."""
        if self.stakes is None:
            return self.points(places)
        stakes = self.stakes.at(places.xy).reshape(len(places), self.stakes.bands)
        return [replace(points, stakes=stakes) for points in self.points(places)]

    def sites(self, xy: Floats) -> list[ModelPoints]:
        """Describes sites as each member sees them.

        A site within the tolerance of an earlier one is that site, and takes covariates as a sample does.
        """
        sample = self.revisited(xy)
        snapped = np.array(xy, dtype=float)
        snapped[sample >= 0] = self.model.samples.xy[sample[sample >= 0]]
        return self.points(self.covariates.at_samples(snapped))

    def coverage_findings(self, xy: Floats, subject: str) -> Iterator[Finding]:
        """Reports where, among cells that stand for the area, the model says less than the user may think."""
        places = self.covariates.at(xy)
        scale = self.model.covariance.scale
        last = self.survey.last
        known = np.all([points.known for points in self.points(places)], axis=0)
        places = places.take(known)
        if not known.all():
            share = np.mean(~known)
            yield design_area_left_out(share, subject).at(Level.NOTE if share < SLIGHT_SHARE else Level.CAUTION)
        if held := np.count_nonzero(scale.held(places, last)):
            yield design_scale_held(held / len(xy), subject)
        given = self.threshold_share is not None
        covariate = threshold_covariate(self.model)
        if self.threshold is not None and len(np.unique(self._cut_scale.regions(places, last).index)) == 1:
            found = design_threshold_divides_nothing(self.threshold, given, subject)
            yield found if given else found.at(Level.NOTE)
        if self.threshold_share == 0:
            yield design_threshold_unused()
        elif self.threshold_share is not None and self.threshold_share < 1 - 1e-9:
            yield design_threshold_in_part(covariate or "", self.threshold_share)

    @property
    def threshold(self) -> float | None:
        """The design's own if it applies to any member, and otherwise the best fit's."""
        return self._cut_scale.threshold

    @property
    def _cut_scale(self) -> VarianceScale:
        """The variance model that holds `threshold`."""
        name = threshold_covariate(self.model)
        members = self.model.member_models if self.threshold_share else ()
        return next((m for m in members if cut_covariate(m.covariance) == name), self.model).covariance.scale

    @property
    def tolerance(self) -> float:
        return self.revisits.tolerance

    @cached_property
    def revisits(self) -> Revisits:
        return Revisits(self.model)


def _share_of_area(share: float) -> str:
    return f"About {100 * share:.3g} % of the area"


@finding(Level.CAUTION)
def design_area_left_out(share: float, subject: str = "") -> Words:
    """The model can't describe part of the area, so the design ignores it. It is a note for a small part."""
    return (
        about(subject, f"{_share_of_area(share)} is left out of the design."),
        "A covariate has no data there, or the class was never sampled. To plan for that land, extend the rasters or "
        "use a model without them.",
    )


@finding(Level.NOTE)
def design_scale_held(share: float, subject: str = "") -> Words:
    """In part of the area a variance covariate lies beyond its sampled range."""
    return (
        about(subject, f"{_share_of_area(share)} has variance covariates beyond the samples'."),
        "There the design holds g, the factor on the soil's standard deviation, at the end of its sampled range.",
    )


@finding(Level.CAUTION)
def design_threshold_divides_nothing(threshold: float, given: bool, subject: str = "") -> Words:
    """The whole area lies in one of the model's two regions. It is a note if the threshold is the model's own."""
    return (
        about(subject, f"The whole area lies on one side of the design's threshold, {threshold:g}."),
        "If that is not meant, check its unit." if given else "So the design treats it as one region.",
    )


@finding(Level.CAUTION)
def design_threshold_unused() -> Words:
    """A threshold was given for the design, but the automatic model has no two regions for it to divide."""
    return (
        "The design's threshold is not used.",
        "The automatic model found no two regions. To plan for a region that may spread, fit two regions without "
        "`automatic`, or give `weights`.",
    )


@finding(Level.NOTE)
def design_threshold_in_part(covariate: str, weight: float) -> Words:
    """Only some of the mixture's members have two regions, and the design's threshold applies to those alone."""
    return (
        f"The design's threshold applies to {percent(weight)} of the model.",
        f"That is the weight of the members that have two regions of {covariate}. The others stay as they were fitted.",
    )
