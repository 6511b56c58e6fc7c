"""Several models, each with a limit, give one chance that a single sample would pass any of them."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations

import numpy as np
from scipy.spatial import cKDTree

from ..core.arrays import Booleans, Floats, Integers
from ..core.errors import SoilMonitorError
from ..core.findings import Finding, Level, Words, finding
from ..core.mixtures import NormalMixture
from ..core.progress import SILENT, Progress
from ..core.wording import counted, listed, number, round_label
from ..model.model import Model
from ..parallel import SERIAL, Workers
from ..prediction.maps import map_area
from ..prediction.pair import Pair
from ..prediction.points import SUPPORTED
from ..prediction.posterior import Posterior
from ..solvers.leftout import LeftOut
from ..space.area import CovariateSource, StudyArea
from .copula import FEWEST_SHARED, chance_of_any, error_correlation

_FAR_FACTOR = 100
"""A limit that is this many times beyond every sample, on the side that they all pass, may be in another unit."""


@dataclass(frozen=True, eq=False)
class ModelLimit:
    """One model and its limit. The `pair` asks for a single sample of the last survey, in the data's units."""

    posterior: Posterior
    covariates: CovariateSource
    pair: Pair

    @property
    def model(self) -> Model:
        return self.posterior.model

    @property
    def name(self) -> str:
        return self.model.provenance.value_name

    @property
    def limit(self) -> float:
        assert self.pair.limit is not None
        return self.pair.limit

    def own_area(self, area: StudyArea) -> StudyArea:
        """Gives the area this model's covariates."""
        return replace(area, covariates=self.covariates)

    def sample_sides(self) -> tuple[Floats, Integers]:
        """Gives the last survey's places, with 1 for a sample beyond the limit, and −1 for one within it.

        It is 0 for a result such as <500 beside a limit of 240, which could be on either side.
        """
        samples = self.model.samples.take(self.model.samples.survey == self.pair.later)
        side = -1 if self.pair.below else 1
        if samples.censoring is None or samples.limits is None:
            return samples.xy, np.where(side * (samples.values - self.limit) > 0, 1, -1)
        excess = side * (np.where(samples.censoring == 0, samples.values, samples.limits) - self.limit)
        towards = side * samples.censoring
        is_beyond = np.where(towards > 0, excess >= 0, (excess > 0) & (towards == 0))
        is_within = (excess <= 0) & (towards <= 0)
        return samples.xy, is_beyond.astype(int) - is_within

    def bias(self, cells: Floats) -> tuple[float, float]:
        """Estimates by how much the map's share beyond the limit is too small, with the standard error of that.

            b = Σ w e,    se² = Σ w² (e − b)²,    e = I − p

        I is 1 for a sample beyond the limit, p its chance by the other sites, and w the share of the `cells` that is
        nearest to it.
        """
        samples = self.model.samples
        left_out = [LeftOut(solver, samples.site) for solver in self.posterior.solvers]
        predicted, variances = np.array([(each.predicted, each.variance) for each in left_out]).swapaxes(0, 1)
        rows = samples.survey_rows[self.pair.later]
        mixture = NormalMixture(self.model.weights, predicted[:, rows], variances[:, rows])
        chances = mixture.beyond(self.model.transform.limit(self.limit), self.pair.below)
        xy, sides = self.sample_sides()
        errors = np.nan_to_num((sides > 0) - chances) * (sides != 0)
        sites, site = np.unique(xy, axis=0, return_inverse=True)
        by_site = np.bincount(site.ravel(), errors) / np.bincount(site.ravel())
        weights = np.bincount(cKDTree(sites).query(cells)[1], minlength=len(sites)) / len(cells)
        bias = float(weights @ by_site)
        return bias, float(np.linalg.norm(weights * (by_site - bias)))


@dataclass(frozen=True, eq=False)
class ChanceMaps:
    """Maps of the chance that a sample would pass a limit. All but `any` have an entry for each model.

    Attributes:
        each: Each model's own chance, with NaN where it has none.
        any: The chance for any of the models that have one there, with NaN where none has.
        supported: Where each model's samples support its chance.
        findings: Those of each model's map.
    """

    each: Floats
    any: Floats
    supported: Booleans
    findings: tuple[tuple[Finding, ...], ...]


@dataclass(frozen=True, eq=False)
class JointLimits:
    """The models and their limits, which are all upper limits or all lower ones."""

    parts: tuple[ModelLimit, ...]

    @classmethod
    def of(
        cls,
        models: Sequence[tuple[Model, CovariateSource]],
        limits: Sequence[float],
        below: bool = False,
        confidence: float = 0.95,
        progress: Progress = SILENT,
    ) -> JointLimits:
        """Checks the limits against the models, and conditions each model on its samples."""
        check_limits([model for model, _ in models], limits)
        if not 0.5 <= confidence < 1:
            raise SoilMonitorError(f"`confidence` is {confidence:g}. Give a level from 0.5 to under 1, such as 0.95.")
        parts = []
        for (model, covariates), limit in zip(models, limits):
            pair = Pair(None, len(model.labels) - 1, confidence=confidence, limit=float(limit), below=below)
            parts.append(ModelLimit(Posterior.of(model, progress.quiet()), covariates, pair))
        return cls(tuple(parts))

    @cached_property
    def _errors(self) -> tuple[Floats, Integers]:
        return error_correlation([part.posterior for part in self.parts])

    @property
    def correlation(self) -> Floats:
        """The correlations between the models' errors at one place."""
        return self._errors[0]

    @property
    def findings(self) -> list[Finding]:
        """Reports limits that seem to be in another unit, and models that share too few sites to be correlated."""
        found = [each for part in self.parts for each in _far_limit(part)]
        for first, second in combinations(range(len(self.parts)), 2):
            if (shared := int(self._errors[1][first, second])) < FEWEST_SHARED:
                found.append(errors_taken_as_independent([self.parts[first].name, self.parts[second].name], shared))
        return found

    def chances(self, areas: Sequence[StudyArea], workers: Workers = SERIAL, progress: Progress = SILENT) -> ChanceMaps:
        """Maps the chances, each model's on its own one of the `areas`, which have one grid."""
        each = np.empty((len(self.parts), *areas[0].grid.shape), dtype=np.float32)
        supported = np.empty(each.shape, dtype=bool)
        findings = []
        share = 0.9 / len(self.parts)
        for index, (part, area) in enumerate(zip(self.parts, areas)):
            step = progress.part(index * share, (index + 1) * share)
            maps = map_area(part.posterior, area, part.pair, ["exceedance", SUPPORTED], workers=workers, progress=step)
            each[index] = maps.values["exceedance"]
            supported[index] = (maps.values[SUPPORTED] == 1) & np.isfinite(each[index])
            findings.append(maps.findings)
        if not np.isfinite(each).all(axis=0).any():
            raise SoilMonitorError(
                "No part of the area can be judged by every model. Check that their samples and covariates overlap."
            )
        known = np.isfinite(each).any(axis=0)
        of_any = np.full(known.shape, np.nan, dtype=np.float32)
        of_any[known] = chance_of_any(np.nan_to_num(each[:, known]), self.correlation, progress.part(0.9, 1))
        return ChanceMaps(each, of_any, supported, tuple(findings))

    def sample_sides(self) -> tuple[Floats, Integers]:
        """Gives every sampled place once, with the worst of its `ModelLimit.sample_sides`."""
        xy, sides = (np.concatenate(column) for column in zip(*(part.sample_sides() for part in self.parts)))
        places, place = np.unique(xy, axis=0, return_inverse=True)
        worst = np.full(len(places), -1)
        np.maximum.at(worst, place.ravel(), sides)
        return places, worst


def check_limits(models: Sequence[Model], limits: Sequence[float]) -> None:
    """Refuses limits that don't match the models one for one, and a model without samples."""
    names = listed(f"“{model.provenance.value_name}”" for model in models)
    if len(limits) != len(models) or not len(models):
        raise SoilMonitorError(
            f"`limits` has {counted(len(limits), 'number')} for {counted(len(models), 'model')} ({names}). Give one "
            "limit for each model, in that order, with commas only between them: 240, 1000."
        )
    for model, limit in zip(models, limits):
        name = model.provenance.value_name
        if not math.isfinite(limit):
            raise SoilMonitorError(f"The limit for “{name}” is {limit}. Give a finite number in the data's units.")
        if not model.samples.counts[-1]:
            raise SoilMonitorError(
                f"The model of “{name}” has no samples in its last survey, so it can't show where a limit is passed. "
                "Fit one to samples."
            )


def _far_limit(part: ModelLimit) -> list[Finding]:
    """Doubts a limit that lies orders of magnitude from all the samples."""
    values = part.model.samples.values
    lowest = float(values.min())
    highest = float(values.max())
    if part.limit > _FAR_FACTOR * highest > 0 or 0 < _FAR_FACTOR * part.limit < lowest:
        return [limit_far_from_samples(part.name, part.limit, lowest, highest, part.model.provenance.value_unit)]
    return []


@finding(Level.CAUTION)
def limit_far_from_samples(name: str, limit: float, lowest: float, highest: float, unit: str) -> Words:
    """A limit is over a hundred times above or below every sample, as if it were in another unit or another model's."""
    span = f"{number(lowest)} to {number(highest)} {unit}".rstrip()
    return (
        f"The limit of {round_label(limit)} for “{name}” is far from its samples, which run from {span}.",
        "Check its unit, and that the limits are in the order of the models.",
    )


@finding(Level.NOTE)
def errors_taken_as_independent(names: Sequence[str], shared: int) -> Words:
    """Two models share too few sites to show how their errors are correlated."""
    return (
        f"The models of {listed(f'“{name}”' for name in names)} share {counted(shared, 'site')}.",
        "Their errors are taken as independent. If the two rise and fall together, that overstates the ground where "
        "either limit is passed.",
    )
