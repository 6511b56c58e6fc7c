"""A design problem holds the properties to be mapped, the cells that count, and how much each counts."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy.linalg import block_diag

from ..actions.limits import JointLimits
from ..core.arrays import Booleans, Floats
from ..core.errors import SoilMonitorError
from ..core.findings import Finding, Level, Words, finding, texts
from ..core.progress import SILENT, Progress
from ..core.wording import counted
from ..model.model import Model
from ..parallel import SERIAL, Workers
from ..prediction.pair import Pair
from ..prediction.points import local_mean_findings
from ..space.area import CovariateSource, StudyArea
from ..space.grid import Grid, Window
from .criteria import MEASURES, Measure, MisjudgedShare, VarianceOfMean
from .earlier import EarlierSurveys
from .meanchange import AreaMean
from .nextsurvey import ModelPoints
from .options import DesignOptions, DesignScale
from .properties import Property
from .stakes import margin_maps, slope_map

SAMPLE_CELLS = 160_000
COARSE_CELLS = 20_000

Weights = Callable[[Floats], Floats]
"""How much each of some places counts. NaN counts as 0."""


@dataclass(frozen=True, eq=False)
class Locations:
    """The same places as each of `DesignProblem.members` sees them."""

    points: tuple[ModelPoints, ...]

    def __len__(self) -> int:
        return len(self.points[0])

    def take(self, index: Any) -> Locations:
        return Locations(tuple(points.take(index) for points in self.points))

    @property
    def xy(self) -> Floats:
        return self.points[0].xy

    @property
    def known(self) -> Booleans:
        return np.asarray(np.all([points.known for points in self.points], axis=0))


@dataclass(frozen=True, eq=False)
class WeightedCells:
    """Cells, with how much each counts in the criterion."""

    locations: Locations
    weights: Floats

    def __len__(self) -> int:
        return len(self.weights)

    def take(self, index: Any) -> WeightedCells:
        return WeightedCells(self.locations.take(index), self.weights[index])


@dataclass(frozen=True, eq=False)
class DesignProblem:
    """What to plan for: one or more properties, the area, the purpose and criterion, and the cells' weights.

    `limits` are those that the design is to settle, if any.
    """

    properties: tuple[Property, ...]
    area: StudyArea
    options: DesignOptions
    weights: Weights | None = None
    limits: JointLimits | None = None

    @classmethod
    def of(
        cls,
        model: Model,
        area: StudyArea,
        options: DesignOptions | None = None,
        weights: Weights | None = None,
        more: Sequence[tuple[Model, CovariateSource]] = (),
        *,
        workers: Workers = SERIAL,
        progress: Progress = SILENT,
    ) -> DesignProblem:
        """Sets up the problem.

        `more` are other properties that the same sites must serve. The threshold is for the first model alone.
        """
        options = options or DesignOptions()
        if len(model.samples):
            options = options.after(len(model.labels))
        limits = None
        if options.settles:
            models = [(model, area.covariates), *more]
            limits = JointLimits.of(models, options.limits, options.below, options.confidence, progress)
        subject = model.provenance.value_name if more else ""
        properties = [Property.of(model, area.covariates, options, subject)]
        for other, covariates in more:
            try:
                name = other.provenance.value_name
                properties.append(Property.of(other, covariates, replace(options, threshold=None), name))
            except SoilMonitorError as error:
                raise SoilMonitorError(f"The model of {other.provenance.value_name}: {error}") from error
        return cls(tuple(properties), area, options, weights, limits)._with_stakes(workers, progress)

    def on_scale(self, scale: DesignScale, workers: Workers = SERIAL, progress: Progress = SILENT) -> DesignProblem:
        """Returns the same problem with its errors on another scale."""
        return replace(self, options=replace(self.options, scale=scale))._with_stakes(workers, progress)

    def _with_stakes(self, workers: Workers, progress: Progress) -> DesignProblem:
        """Gives each property the map of stakes that the options call for, or none."""
        count = len(self.properties)
        margins = margin_maps(self.limits, self.area, workers, progress) if self.limits else [None] * count
        properties = []
        for index, (each, stakes) in enumerate(zip(self.properties, margins)):
            if self.options.in_units and not each.model.transform.linear:
                step = progress.part(index / count, (index + 1) / count)
                stakes = slope_map(each.model, replace(self.area, covariates=each.covariates), workers, step)
            properties.append(replace(each, stakes=stakes))
        return replace(self, properties=tuple(properties))

    @property
    def has_stakes(self) -> bool:
        return any(each.stakes is not None for each in self.properties)

    def importance(self, cells: WeightedCells) -> Floats:
        """Says how densely to look at each cell, around a mean of 1: mostly by its stakes, and a little everywhere."""
        if not self.has_stakes:
            return np.ones(len(cells))
        own = [member.survey.importance(points) for member, points in zip(self.members, cells.locations.points)]
        return 0.2 + 0.8 * np.mean([each / (each.mean() or 1) for each in own], axis=0)

    @cached_property
    def members(self) -> tuple[EarlierSurveys, ...]:
        """The members of every property, one property after another."""
        return tuple(member for each in self.properties for member in each.members)

    @cached_property
    def shares(self) -> Floats:
        """The weights, shaped (properties, members), that take the members' criteria to the properties'."""
        return np.asarray(block_diag(*(each.shares for each in self.properties)))

    @property
    def measure(self) -> Measure:
        if self.options.settles:
            return MisjudgedShare()
        return VarianceOfMean() if self.options.of_area_mean else MEASURES[self.options.criterion]

    @cached_property
    def coarse_cells(self) -> Floats:
        """The centres of enough cells to tell shares of the area by, whatever their weights."""
        return self.area.thinned(COARSE_CELLS).cells().places.xy

    @property
    def warnings(self) -> tuple[str, ...]:
        return texts(self.findings)

    @cached_property
    def findings(self) -> tuple[Finding, ...]:
        found = self.limits.findings if self.limits else []
        if self.options.settles and self.options.persistence is not None:
            found.append(persistence_unused())
        if self.options.limits and not self.options.settles:
            found.append(design_limits_unused())
        for each in self.properties:
            subject = each.model.provenance.value_name if len(self.properties) > 1 else ""
            found += [*each.survey.findings, *each.coverage_findings(self.coarse_cells, subject)]
            if self.options.of_area_mean:
                if not (each.model.transform.linear or self.options.in_units):
                    found.append(mean_change_transformed(each.model.transform.name, each.model.provenance.value_name))
                continue
            found += local_mean_findings(each.model, Pair(None, each.survey.last, support=self.options.support))
        return tuple(found)

    def sites(self, xy: Floats) -> Locations:
        """Describes sites at these coordinates as each member sees them."""
        return Locations(tuple(points for each in self.properties for points in each.sites(xy)))

    def site_findings(self, xy: Floats) -> Iterator[Finding]:
        """Reports what is doubtful about sites that the user gives."""
        if outside := int(np.count_nonzero(~self.area.contains(xy))):
            found = sites_outside_area(outside, len(xy))
            yield found if outside > len(xy) / 2 else found.at(Level.NOTE)
        places = len(np.unique(self.sites(xy).xy, axis=0))
        if places < len(xy):
            yield sites_coincide(len(xy), places)

    def previous_ids(self, xy: Floats) -> list[str | None]:
        """Gives the id of the latest sample at each site, or its row's number if samples have no ids, or else None."""
        return [sample and sample[0] for sample in self.previous_samples(xy)]

    def previous_samples(self, xy: Floats) -> list[tuple[str, str] | None]:
        """Gives each of `previous_ids` with the label of its survey."""
        named = zip(*(each.revisits.named(xy) for each in self.properties))
        return [next(filter(None, site), None) for site in named]

    def tiles(self) -> Iterator[tuple[Window, Booleans, WeightedCells]]:
        """Yields each window of the grid, with the mask of its cells that every model covers, and those cells."""
        return (self._tile(self.area, window) for window in self.area.grid.windows())

    @property
    def sample(self) -> WeightedCells:
        """The cells that guide a search: all that count, or every k-th row and column of a large grid."""
        return self._sampled[0]

    @cached_property
    def area_means(self) -> tuple[AreaMean, ...]:
        """Each member's mean change over `sample`."""
        cells, grid = self._sampled
        pairs = zip(self.members, cells.locations.points)
        weights = cells.weights / cells.weights.sum()
        return tuple(
            AreaMean(member.survey, points, weights if points.stakes is None else weights * points.stakes[:, 0], grid)
            for member, points in pairs
        )

    @cached_property
    def _sampled(self) -> tuple[WeightedCells, Grid]:
        cells = self._counted(area := self.area.thinned(SAMPLE_CELLS))
        if len(cells) < SAMPLE_CELLS / 16 and area is not self.area:
            # The covariates or the weights cover a small part of the area.
            share = max(len(cells), 1) / SAMPLE_CELLS
            cells = self._counted(area := self.area.thinned(int(SAMPLE_CELLS / share / 4)))
        if not len(cells):
            raise self.no_cells()
        return cells, area.grid

    def _counted(self, area: StudyArea) -> WeightedCells:
        """Gathers the area's cells that every model covers and whose weight is above zero."""
        whole = (self._tile(area, window)[2] for window in area.grid.windows())
        tiles = [tile.take(tile.weights > 0) for tile in whole]
        locations = Locations(tuple(map(ModelPoints.joined, zip(*(tile.locations.points for tile in tiles)))))
        return WeightedCells(locations, np.concatenate([tile.weights for tile in tiles]))

    def _tile(self, area: StudyArea, window: Window) -> tuple[Window, Booleans, WeightedCells]:
        cells = area.cells(window)
        places = [cells.places, *(each.covariates.at(cells.places.xy) for each in self.properties[1:])]
        locations = Locations(tuple(at for each, seen in zip(self.properties, places) for at in each.cells(seen)))
        known = locations.known
        mask = cells.mask.copy()
        mask[cells.mask] = known
        return window, mask, WeightedCells(locations.take(known), self._weights_at(cells.places.xy[known]))

    def _weights_at(self, xy: Floats) -> Floats:
        if self.weights is None:
            return np.ones(len(xy))
        weights = np.asarray(self.weights(xy), dtype=float)
        if (weights < 0).any() or np.isinf(weights).any():
            raise SoilMonitorError(
                "`weights` has negative or infinite values in the area. Give weights of zero or more, and declare any "
                "code for missing values as the raster's nodata."
            )
        return np.nan_to_num(weights)

    def no_cells(self) -> SoilMonitorError:
        """Makes the error for an area in which nothing counts."""
        if self.weights is None:
            return SoilMonitorError(
                "No cell of the area counts: each lacks a covariate. Check that the area and the covariates overlap."
            )
        return SoilMonitorError(
            "No cell of the area counts: each lacks a covariate, or has a weight of zero or none. "
            "Check that the area, the covariates and `weights` overlap."
        )


@finding(Level.CAUTION)
def sites_outside_area(count: int, total: int) -> Words:
    """Some of the evaluated sites lie outside the area. It is a note unless they are most of them."""
    return (
        f"{count:,} of the {counted(total, 'site')} {'lies' if count == 1 else 'lie'} outside the area.",
        "Such sites still inform the map." + (" Check their CRS." if count == total else ""),
    )


@finding(Level.CAUTION)
def sites_coincide(points: int, places: int) -> Words:
    """Several of the evaluated points are one site, so their losses understate that site's worth."""
    return (
        f"The {points:,} points lie at only {counted(places, 'place')}.",
        "Those at one place count as replicates, so each has little or no loss. If the layer holds several surveys, "
        "filter it to one.",
    )


@finding(Level.NOTE)
def mean_change_transformed(transform: str, name: str) -> Words:
    """The variance of the area's mean change is on the transformed scale."""
    return (
        f"The variance of the mean change is that of the {transform} of {name}.",
        "It is not in the data's units, and neither is a target for it. To plan in those, set `design_scale`.",
    )


@finding(Level.NOTE)
def persistence_unused() -> Words:
    """A persistence was given for sites that settle a limit, which add to the last survey."""
    return "`persistence` is not used.", "Sites that settle a limit add to the last survey, and plan no later one."


@finding(Level.CAUTION)
def design_limits_unused() -> Words:
    """Limits were given for a design whose purpose takes none."""
    return "The limits play no part in this design.", "To plan for them, set `purpose` to settle a limit."
