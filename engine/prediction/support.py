"""These tests tell where the samples support a prediction, and where it is an extrapolation.

A survey supports a place that lies in the region which it sampled, and whose covariates and trend terms are like those
of its samples. Neither test uses the fitted covariance, which cannot know what happens where nobody went.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.ndimage import distance_transform_edt
from shapely.geometry import MultiPoint

from ..core.arrays import Booleans, Floats, Integers
from ..core.errors import SoilMonitorError
from ..data.samples import Places, in_survey
from ..fitting.checks import FEWEST_SITES
from ..model.effects import ClassIndicator
from ..model.model import Model
from ..model.record import with_neighbours
from ..space.grid import Bounds, Grid
from ..space.nearby import hull_and_spacing
from ..space.polygons import HULL_MARGIN, centres_inside, outline

FAR = 0.25
"""A covariate or a coordinate is far outside the samples' range once it is this share of that range beyond an end."""
EDGE, GAP = 0.75, 3.0
"""In a survey's spacings: how far its region reaches beyond its hull, and from its nearest site."""

MUCH, MOST = 0.15, 2 / 3
"""The unsupported shares of an area that can be a problem, and that always are."""
BY_CHANCE = 2
"""The few sites of an area-wide survey leave about this many sites' worth of the area outside their region."""
SITES_MISSED = 0.15
"""A survey left out a part of the area, and not a thinly sampled fringe, if this share of all sites lies there."""

_NODES_IN_MARGIN = 6
_HARMLESS = 0.5
"""At this distance, the doubt about shrunk terms adds only a quarter to the variance."""


@dataclass(frozen=True, eq=False)
class SampledRegion:
    """The places near a set of sites, held on a lattice so that a look-up costs little beside kriging.

    Their spacing s is the side of the square that each site stands for. Random sites leave a place over 3s from all of
    them with probability exp(−9π), so such a gap was left out, however sparse the survey.
    """

    sites: int
    lattice: Grid
    inside: Booleans

    @classmethod
    def of(cls, sites: Floats, margin: float, gap: float = GAP) -> SampledRegion:
        """Marks what lies within `margin` plus `EDGE` spacings of the hull, and `margin` plus `gap` of a site."""
        if not len(sites) or not margin:
            return cls(len(sites), Grid(0, 0, 1, 1, 1, 1), np.zeros((1, 1), dtype=bool))
        corners, spacing = hull_and_spacing(sites)
        size = (margin + EDGE * spacing) / _NODES_IN_MARGIN
        # At least a cell beyond the margin, so that rounding to the lattice cuts nothing off it.
        hull = MultiPoint(corners.tolist()).convex_hull.buffer(margin + max(EDGE * spacing, size), 4)
        lattice = Grid.from_corner(Bounds(*hull.buffer(2 * size).bounds), size)
        empty = np.ones(lattice.shape, dtype=bool)
        empty[_cell(lattice, sites)] = False
        near = distance_transform_edt(empty, sampling=size) <= margin + gap * max(spacing, size)
        return cls(len(sites), lattice, near & centres_inside(outline(hull), lattice.x, lattice.y))

    def contains(self, xy: Floats) -> Booleans:
        return self.inside[_cell(self.lattice, xy)]


def _cell(lattice: Grid, xy: Floats) -> tuple[Integers, Integers]:
    """Finds the row and the column of each place. One beyond the lattice gets a cell of its rim."""
    rows = np.clip((lattice.top - xy[:, 1]) / lattice.cell_height, 0, lattice.rows - 1)
    columns = np.clip((xy[:, 0] - lattice.left) / lattice.cell_width, 0, lattice.columns - 1)
    return rows.astype(np.intp), columns.astype(np.intp)


@dataclass(frozen=True, eq=False)
class Leverage:
    """The Mahalanobis distance of a place's covariates and trend terms from those of a survey's samples.

    The limit is 1.5 times the samples' largest, which for one evenly spread covariate is `FAR` beyond its range.
    """

    columns: list[int]
    centre: Floats
    whitening: Floats
    limit: float

    @classmethod
    def of(cls, model: Model, survey: int) -> Leverage | None:
        """Sets up the test for a survey. Returns None where the mean has no covariate or trend term."""
        effects = [model.mean.effects[term.effect] for term in model.mean.kept[survey]]
        columns = [column for column, effect in enumerate(effects, 1) if not isinstance(effect, ClassIndicator)]
        terms = model.design[model.samples.survey == survey, model.mean.columns(survey)][:, columns]
        if not terms.size:
            return None
        centre = terms.mean(axis=0)
        if model.mean.precisions is None:
            whitening = np.linalg.pinv(np.linalg.qr(terms - centre, mode="r"))
            largest = np.linalg.norm((terms - centre) @ whitening, axis=1).max()
            return cls(columns, centre, whitening, float((1 + 2 * FAR) * largest))
        # Terms that are shrunk may be as many as the samples, so each sample is measured against the others alone.
        variance = (model.covariance.partial_sills + model.covariance.nugget)[survey, survey]
        prior = np.diag(np.sqrt(variance * model.mean.precisions[model.mean.columns(survey)][columns]))
        whitening = np.linalg.pinv(np.linalg.qr(np.vstack([terms - centre, prior]), mode="r"))
        leverage = min(np.square((terms - centre) @ whitening).sum(axis=1).max(), 0.999)
        limit = (1 + 2 * FAR) * math.sqrt(leverage / (1 - leverage))
        return cls(columns, centre, whitening, max(limit, _HARMLESS))

    def exceeded(self, terms: Floats) -> Booleans:
        """Marks the places, a row of the mean's `terms` each, whose distance is over the limit."""
        whitened = (terms[:, self.columns] - self.centre) @ self.whitening
        return np.asarray(np.einsum("ij,ij->i", whitened, whitened) > self.limit**2)


@dataclass(frozen=True, eq=False)
class Extrapolation:
    """Why places are not supported. Each mask has a value for each place.

    They lie `outside` a survey's region, `beyond` the hull of all surveys, or even `far` from it. An `extreme`
    covariate is far outside its range. `driven` marks where that holds for the mean, or the leverage is too high.
    """

    outside: dict[int, Booleans]
    beyond: Booleans
    far: Booleans
    extreme: dict[str, Booleans]
    driven: Booleans

    @property
    def unsupported(self) -> Booleans:
        return np.asarray(np.any([*self.outside.values(), self.driven], axis=0))

    def take(self, run: slice) -> Extrapolation:
        outside = {survey: mask[run] for survey, mask in self.outside.items()}
        extreme = {name: mask[run] for name, mask in self.extreme.items()}
        return Extrapolation(outside, self.beyond[run], self.far[run], extreme, self.driven[run])


@dataclass(frozen=True, eq=False)
class Support:
    """The tests of some of a model's surveys. A place is supported if it passes those of each."""

    model: Model
    regions: dict[int, SampledRegion]
    leverages: dict[int, Leverage]
    bounds: Bounds
    margin: float

    @classmethod
    def of(cls, model: Model, surveys: Sequence[int]) -> Support:
        """Sets up the tests, with a margin of a twentieth of the samples' extent."""
        bounds = Bounds.around(model.samples.xy)
        margin = HULL_MARGIN * max(bounds.width, bounds.height)
        regions = {t: SampledRegion.of(survey_sites(model, t), margin) for t in surveys}
        leverages = {t: leverage for t in surveys if (leverage := Leverage.of(model, t))}
        return cls(model, regions, leverages, bounds, margin)

    @cached_property
    def hull(self) -> SampledRegion:
        """The region within the hull of all the surveys, gaps included."""
        return SampledRegion.of(self.model.samples.sites, self.margin, math.inf)

    def distant(self, xy: Floats) -> tuple[dict[int, Booleans], Booleans, Booleans]:
        """Marks the places outside each survey's region, those beyond the hull of all, and those far from it."""
        outside = {survey: ~region.contains(xy) for survey, region in self.regions.items()}
        beyond = np.all(list(outside.values()), axis=0)
        far = beyond.copy()
        if beyond.any():
            xy = xy[beyond]
            reach = FAR * max(self.bounds.width, self.bounds.height)
            far[beyond] = (np.abs(xy - np.clip(xy, self.bounds[:2], self.bounds[2:])) > reach).any(axis=1)
            beyond[beyond] = ~self.hull.contains(xy)
        return outside, beyond, far

    def at(self, places: Places) -> Extrapolation:
        """Runs every test on places that the model covers."""
        model = self.model
        surveys = list(self.regions)
        outside, beyond, far = self.distant(places.xy)
        roles = ["covariates"] if model.covariance.scale.categorical else ["variance_covariates", "covariates"]
        extreme = {
            name: np.any([_extreme(model, places, role, name, survey) for survey in surveys], axis=0)
            for role in roles
            for name in getattr(model.samples.places, role)
            if role != "covariates" or name in model.mean.covariates
        }
        driven = np.zeros(len(places), dtype=bool)
        for survey, leverage in self.leverages.items():
            driven |= leverage.exceeded(model.mean.terms(places, survey))
        for name in model.mean.covariates:
            driven |= extreme[name]
        return Extrapolation(outside, beyond, far, extreme, driven)

    def unexplained(self, survey: int, outside: float) -> float:
        """Takes from the share of an area that lies outside a survey's region what so few sites leave by chance."""
        return outside - BY_CHANCE / max(self.regions[survey].sites, 1)

    def leaves_out(self, survey: int, outside: float, beyond: float) -> bool:
        """Says whether a survey left out a part of an area, given the shares outside its region and beyond the hull."""
        sites_missed = np.mean(~self.regions[survey].contains(self.model.samples.sites))
        is_a_part = sites_missed >= SITES_MISSED or beyond >= MUCH
        return bool(outside >= MOST or (is_a_part and self.unexplained(survey, outside) >= MUCH))


def survey_sites(model: Model, survey: int) -> Floats:
    """Lists the places that a survey sampled, each once. A thin survey of a long record has its neighbours' too."""
    samples = model.samples
    return samples.sites[np.unique(samples.site[with_neighbours(samples, model.options, survey)])]


def _extreme(model: Model, places: Places, role: str, name: str, survey: int) -> Booleans:
    """Marks the places where a covariate is `FAR` beyond its range in a survey. `role` names a field of `Places`."""
    sampled = in_survey(getattr(model.samples.places, role), name, survey)[model.samples.survey == survey]
    values = in_survey(getattr(places, role), name, survey)
    if len(sampled) < FEWEST_SITES and model.mean.precisions is not None:  # A thin survey of a long record.
        sampled = in_survey(getattr(model.samples.places, role), name, survey)
    margin = FAR * np.ptp(sampled)
    return (values < sampled.min() - margin) | (values > sampled.max() + margin)


def check_near_samples(subject: str, xy: Floats, sample_xy: Floats) -> None:
    """Refuses places that all lie ten times further off than the samples spread: the usual cause is a wrong CRS."""
    xy = xy[np.isfinite(xy).all(axis=1)]
    if not len(xy) or not len(sample_xy):
        return
    asked = Bounds.around(xy)
    sampled = Bounds.around(sample_xy)
    gap = max(np.max(np.subtract(a[:2], b[2:])) for a, b in ((asked, sampled), (sampled, asked)))
    if gap > 10 * max(sampled.width, sampled.height):
        raise SoilMonitorError(
            f"{subject} ({asked}) lies far from all samples ({sampled}), so a prediction would only be their mean. "
            "Check the CRS of both."
        )
