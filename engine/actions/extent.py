"""Estimates how much ground is beyond any of several limits, with an interval from joint realizations.

Each model is simulated alone. At each cell its realizations are ranked, which gives standard normal errors u with the
model's own pattern in space. Mixing the models' errors by R^½ gives them the correlation R, and limit k is then passed
where uₖ > Φ⁻¹(1 − pₖ). So the realizations agree with each model's map of chances pₖ.

One model's share is the posterior's own, as on its page. Where that interval is wider than the realizations', the
difference is carried into every sum that the model is a part of.

A model by hand takes the soil for Gaussian, which hot spots are not. So its interval is widened to hold the one that
its left-out samples give, as the automatic model's is already.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import special

from ..core.arrays import Booleans, Floats
from ..core.progress import Progress
from ..parallel import Workers
from ..prediction.estimate import Estimate
from ..prediction.simulation.conditional import GridCells
from ..prediction.zones.means import AreaMean
from ..space.area import Cells, StudyArea
from .copula import chance_of_any
from .depths import SoilLayer
from .limits import ChanceMaps, JointLimits, ModelLimit

REALIZATIONS = 400
CELLS = 4000
"""The cells' own scatter then adds under a hundredth of the area to an interval's width."""
_MOST_NODES = 400_000
_NEAR = 0.25
"""An error within so many standard deviations of its threshold is near enough to show what moving that would do."""


@dataclass(frozen=True, eq=False)
class Extents:
    """Estimates shares of a study area. `areas` are the parts of it that each model's samples reached."""

    limits: JointLimits
    area: StudyArea
    areas: Sequence[StudyArea]
    chances: ChanceMaps
    seed: int
    workers: Workers
    progress: Progress

    def total(self, layers: Sequence[SoilLayer]) -> Estimate:
        """Estimates the sum over layers of each one's thickness, times the share in which it passes any limit."""
        if len(self.limits.parts) == 1:
            return self.of_model(0).times(sum(layer.thickness for layer in layers))
        value = sum(layer.thickness * self._expected(layer.models) for layer in layers)
        shares = [self._beyond[list(layer.models)].any(axis=0).mean(axis=1) for layer in layers]
        drawn = np.array([layer.thickness for layer in layers]) @ shares
        effects = np.array([self._effect(model, layers) for model in range(len(self._own))])
        added = effects * self._missing_arms
        arms = np.sqrt(self._arms(drawn) ** 2 + np.einsum("ak,kl,al->a", added, self.limits.correlation, added))
        # No layer is less polluted than any one of its models says.
        ends = np.array([(each.low, each.high) for each in self._own])
        floors = sum(layer.thickness * ends[list(layer.models)].max(axis=0) for layer in layers)
        low, high = np.clip(value + arms * (-1, 1), floors, sum(layer.thickness for layer in layers)).tolist()
        if math.isnan(low + high):
            return Estimate(math.nan, math.nan, math.nan, math.nan)
        reach = special.ndtri(self._levels[1])
        found = Estimate(value, min(low, value), max(high, value), ((high - low) / (2 * reach)) ** 2)
        return self._holding_the_samples(found, effects, sum(layer.thickness for layer in layers))

    def of_model(self, model: int) -> Estimate:
        """Estimates the share that is beyond one model's limit."""
        return self._holding_the_samples(self._own[model], np.eye(len(self._own))[model], 1.0)

    def _holding_the_samples(self, found: Estimate, effects: Floats, most: float) -> Estimate:
        """Widens an interval to hold that of the estimate plus its bias, whose arms are no shorter than its own."""
        biases, errors = effects * self._biases
        bias = biases.sum()
        arm = special.ndtri(self._levels[1]) * math.sqrt(errors @ self.limits.correlation @ errors)
        low = np.min([found.low, found.low + bias, found.value + bias - arm])
        high = np.max([found.high, found.high + bias, found.value + bias + arm])
        return replace(found, low=float(np.maximum(low, 0)), high=float(np.minimum(high, most)))

    @cached_property
    def _biases(self) -> Floats:
        """Holds a row of each model's `bias` and a row of its standard error, which are 0 if it is corrected."""
        found = np.zeros((len(self.areas), 2))
        for row, part, area, chances in zip(found, self.limits.parts, self.areas, self._each):
            if part.posterior.correction(part.pair) is None:
                row[:] = np.isfinite(chances).mean() * np.array(part.bias(area.thinned(10 * CELLS).cells().places.xy))
        return found.T

    @cached_property
    def _own(self) -> list[Estimate]:
        """Estimates each model's own share of the whole area. Ground that its samples did not reach counts as 0."""
        found = []
        for index, (part, area) in enumerate(zip(self.limits.parts, self.areas)):
            progress = self._step(index)
            samples = part.model.samples
            sites = int(np.count_nonzero(area.contains(samples.xy) & (samples.survey == part.pair.later)))
            target = AreaMean.of(part.model, area, sites, part.pair.surveys, progress.quiet())
            share = part.posterior.share(target, part.pair, seed=self.seed, workers=self.workers, progress=progress)
            found.append(share.each()[0].times(float(np.isfinite(self._each[index]).mean())))
        return found

    def _step(self, index: int) -> Progress:
        """Gives the progress of one of the steps: each model's share, and with several each one's realizations."""
        count = len(self.limits.parts)
        steps = 2 * count if count > 1 else 1
        return self.progress.part(index / steps, (index + 1) / steps)

    @cached_property
    def _each(self) -> Floats:
        return self.chances.each[:, self.area.inside(self.area.grid.whole)]

    @property
    def _levels(self) -> tuple[float, float]:
        return self.limits.parts[0].pair.levels

    def _expected(self, models: Sequence[int]) -> float:
        """Averages the chance that any of these models passes its limit."""
        if len(models) == 1:
            return float(self._own[models[0]].value)
        if len(models) == len(self.limits.parts):
            return float(np.nansum(self.chances.any, dtype=float) / self._each.shape[1])
        correlation = self.limits.correlation[np.ix_(models, models)]
        chances = np.nan_to_num(self._each[list(models)])
        return float(chance_of_any(chances, correlation, self.progress.quiet()).mean(dtype=float))

    def _arms(self, drawn: Floats) -> Floats:
        """Measures from the realizations' mean down and up to the ends of their interval."""
        return np.asarray(np.abs(np.quantile(drawn, self._levels, method="weibull") - drawn.mean()))

    @cached_property
    def _missing_arms(self) -> Floats:
        """What each model's own arms have beyond those of its realizations, in quadrature, shaped (2, models)."""
        own = np.array([(each.value - each.low, each.high - each.value) for each in self._own])
        drawn = np.array([self._arms(each.mean(axis=1)) for each in self._beyond])
        return np.asarray(np.sqrt(np.maximum(own**2 - drawn**2, 0)).T)

    def _effect(self, model: int, layers: Sequence[SoilLayer]) -> float:
        """Finds how fast the total rises with one model's share. It does so only where no other limit is passed."""
        near = np.abs(self._excess[model]) < _NEAR
        effect = 0.0
        for layer in (each for each in layers if model in each.models):
            others = self._beyond[[other for other in layer.models if other != model]].any(axis=0)
            effect += layer.thickness * (1 - float(others[near].mean()) if near.any() else 1)
        return effect

    @cached_property
    def _beyond(self) -> Booleans:
        return self._excess > 0

    @cached_property
    def _excess(self) -> Floats:
        """uₖ − Φ⁻¹(1 − pₖ) on a coarser grid, shaped (models, realizations, cells)."""
        count = len(self._own)  # The shares come first, as `_step` has it.
        grid = self.area.grid
        step = math.ceil(math.sqrt(max(self._each.shape[1] / CELLS, grid.size / _MOST_NODES)))
        coarse = replace(self.area, grid=grid.thinned(step))
        inside = coarse.inside(coarse.grid.whole)
        rows, columns = (np.arange(min(step // 2, length - 1), length, step) for length in grid.shape)
        chances = np.nan_to_num(self.chances.each[:, rows][:, :, columns][:, inside])
        errors = [
            self._errors(part, part.own_area(coarse), self.seed * count + index, self._step(count + index))[:, inside]
            for index, part in enumerate(self.limits.parts)
        ]
        values, vectors = np.linalg.eigh(self.limits.correlation)
        root = (vectors * np.sqrt(values) @ vectors.T).astype(np.float32)
        return np.asarray(np.tensordot(root, errors, 1) + special.ndtri(chances)[:, None])

    def _errors(self, part: ModelLimit, area: StudyArea, seed: int, progress: Progress) -> Floats:
        """Draws a model's standard normal errors, shaped (realizations, rows, columns). Noise fills its gaps."""
        random = np.random.default_rng(seed)
        cells = area.cells()
        covered = part.model.covers(cells.places)
        mask = cells.mask.copy()
        mask[cells.mask] = covered
        errors = np.zeros((REALIZATIONS, *mask.shape), dtype=np.float32)
        gaps = area.inside(area.grid.whole) & ~mask
        errors[:, gaps] = random.standard_normal((REALIZATIONS, int(gaps.sum())))
        if not covered.any():
            return errors
        target = GridCells(area.grid, Cells(cells.window, mask, cells.places.take(covered)))
        drawn = np.empty((int(covered.sum()), REALIZATIONS))
        realizations = part.posterior.draw(
            target, part.pair, REALIZATIONS, seed=seed, workers=self.workers, progress=progress
        )
        for each in realizations:
            drawn[:, each.number] = -each.values if part.pair.below else each.values
        errors[:, mask] = _normal_scores(drawn, random).T
        return errors


def _normal_scores(values: Floats, random: np.random.Generator) -> Floats:
    """Turns each row into standard normal values in the same order, one from each of its equally likely slices."""
    jitter = random.uniform(1e-6, 1 - 1e-6, values.shape)
    untied = values + 1e-9 * jitter * (np.abs(values) + 1e-30)  # Less than single precision tells apart.
    ranks = np.empty(values.shape)
    np.put_along_axis(ranks, np.argsort(untied, axis=1), np.arange(values.shape[1]), axis=1)
    return np.asarray(special.ndtri((ranks + jitter) / values.shape[1]))
