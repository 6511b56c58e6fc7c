"""Delineates simulated contaminated sites, and counts how often the answers hold.

Each site has two correlated analytes, with hot spots that no Gaussian model describes. Neither the truth nor the
verdict on it uses the engine's simulation.

    scripts/python -m soil_monitor.benchmarks.contaminated --truths 100 --model hand
"""

from __future__ import annotations

import argparse
import time
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from .. import engine
from ..engine.actions.limits import JointLimits
from ..engine.core.arrays import Floats, Integers
from ..engine.space.polygons import points_inside

SIDE, CELL = 50, 4.0
GRID = engine.Grid(0, SIDE * CELL, CELL, CELL, SIDE, SIDE)
AREA = engine.StudyArea(GRID)
NEW_SAMPLES = 15
MODELS = {
    "hand": lambda: engine.FitOptions(transform=engine.TransformChoice.LOGARITHM),
    "default": lambda: None,
}


@dataclass(frozen=True)
class Site:
    """The true `values` of a single sample in each cell, shaped (analytes, cells), and the analytes' `limits`."""

    values: Floats
    limits: tuple[float, ...]

    @property
    def is_beyond(self) -> np.ndarray:
        return np.asarray((self.values > np.array(self.limits)[:, None]).any(axis=0))


def site(random: np.random.Generator) -> Site:
    """Makes lognormal ground with two to six spills of 5 to 60 times its level. Most spills hold both analytes."""

    def pair(smoothing: float, correlation: float) -> Floats:
        noise = random.standard_normal((2, 3 * SIDE, 3 * SIDE))
        fields = ndimage.gaussian_filter(noise, (0, smoothing, smoothing), mode="wrap")
        first, second = (fields / fields.std())[:, :SIDE, :SIDE].reshape(2, -1)
        return np.array([first, correlation * first + np.sqrt(1 - correlation**2) * second])

    correlation = random.uniform(0.4, 0.9)
    logs = 0.7 * pair(random.uniform(5, 10), correlation) + 0.25 * pair(1.5, correlation)
    logs += random.uniform(0.1, 0.35) * pair(0, correlation)
    xy = GRID.centres()
    values = np.exp(logs)
    for _ in range(random.integers(2, 7)):
        distance = np.hypot(*(xy - random.uniform(0, SIDE * CELL, 2)).T) / random.uniform(6, 20)
        strengths = np.exp(random.uniform(np.log(5), np.log(60), 2)) * (random.random(2) < 0.8)
        values *= 1 + strengths[:, None] * np.exp(-(distance**4))
    shares = random.uniform(0.05, 0.3, 2)
    return Site(values, tuple(float(np.quantile(own, 1 - share)) for own, share in zip(values, shares)))


def fitted(truth: Site, cells: Integers, kind: str) -> list[engine.Model]:
    """Fits each analyte to samples from these cells, which lie a little off their centres."""
    xy = GRID.centres()[cells] + 0.01
    return [engine.fit(engine.Samples.from_arrays(xy, own[cells]), MODELS[kind]()) for own in truth.values]


def delineated(truth: Site, models: list[engine.Model]) -> dict[str, float]:
    """Compares a delineation with the truth."""
    found = engine.delineate(models, AREA, truth.limits)
    xy = GRID.centres()
    within = np.zeros(len(xy), dtype=bool)
    for polygon, kind in zip(found.polygons, found.classes):
        within |= points_inside(polygon, xy) & (kind == engine.GroundClass.WITHIN)
    true = truth.is_beyond.sum() * GRID.cell_area / 1e4
    alone = (truth.values > np.array(truth.limits)[:, None]).sum(axis=1) * GRID.cell_area / 1e4
    return {
        "held": found.hectares.low <= true <= found.hectares.high,
        "held alone": np.mean([each.low <= own <= each.high for each, own in zip(found.by_model, alone)]),
        "too low": true > found.hectares.high,
        "width": (found.hectares.high - found.hectares.low) / true,
        "within": within.mean(),
        "missed": (within & truth.is_beyond).mean(),
    }


def misjudged(truth: Site, models: list[engine.Model]) -> tuple[float, float]:
    """Gives the share of the ground on the wrong side of a chance of one half, and the share that is undecided."""
    limits = JointLimits.of([(model, AREA.covariates) for model in models], truth.limits)
    chance = limits.chances([AREA] * len(models)).any.ravel()
    return float(np.mean((chance > 0.5) != truth.is_beyond)), float(np.mean((chance > 0.05) & (chance < 0.95)))


def resampled(truth: Site, cells: Integers, models: list[engine.Model], kind: str, seed: int) -> dict[str, float]:
    """Adds samples in three ways, fits again, and measures the ground that is then misjudged."""
    free = np.setdiff1d(np.arange(GRID.size), cells)
    where = engine.Constraints(candidates=GRID.centres()[free])
    ways = {
        "limit": engine.DesignOptions(engine.Purpose.SETTLE_LIMIT, limits=truth.limits),
        "status": engine.DesignOptions(engine.Purpose.STATUS),
    }
    added = {"random": np.random.default_rng(seed).choice(free, NEW_SAMPLES, replace=False)}
    found = dict(zip(("before", "undecided before"), misjudged(truth, models)))
    for way, options in ways.items():
        plan = engine.plan_survey(models[0], AREA, NEW_SAMPLES, options, where, effort=0.25, more_models=models[1:])
        added[way] = ((GRID.top - plan.xy[:, 1]) // CELL * SIDE + plan.xy[:, 0] // CELL).astype(int)
        if plan.settled is not None:
            found["promised"] = plan.settled
    for way, more in added.items():
        found[way], found[f"undecided {way}"] = misjudged(truth, fitted(truth, np.append(cells, more), kind))
    return found


def report_area(column: dict[str, Floats]) -> None:
    wrong = column["missed"] / np.maximum(column["within"], 1e-9)
    print(f"The area's interval held {column['held'].sum():.0f} times in {len(wrong)}.")
    print(
        f"It was too low {column['too low'].sum():.0f} times, and {np.median(column['width']):.0%} of the truth wide."
    )
    print(f"That of one analyte alone held {column['held alone'].mean():.0%} of the time.")
    print(f"Called within: {column['within'].mean():.1%} of the ground.")
    print(f"Of that, beyond a limit: {column['missed'].sum() / column['within'].sum():.2%}.")
    print(f"At worst it was {wrong.max():.1%}, and it was over 5 % on {np.sum(wrong > 0.05)} sites.")


def report_design(column: dict[str, Floats]) -> None:
    print(f"Misjudged before: {column['before'].mean():.2%}. With sites for the limit: {column['limit'].mean():.2%}.")
    for way in ("status", "random"):
        gain = column[way] - column["limit"]
        error = gain.std(ddof=1) / np.sqrt(len(gain))
        print(f"  {way}: {column[way].mean():.2%}, or {gain.mean():.2%} ± {error:.2%} more.", end=" ")
        print(f"It did better {np.sum(gain < 0)} times in {len(gain)}.")
    settled = column["undecided before"] - column["undecided limit"]
    print(f"Settled: {settled.mean():.1%} of the area, against {column['promised'].mean():.1%} promised.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--truths", type=int, default=100)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--samples", type=int, default=60)
    parser.add_argument("--model", choices=MODELS, default="hand")
    parser.add_argument("--only", choices=("area", "design"))
    given = parser.parse_args()
    rows = []
    for seed in range(given.first, given.first + given.truths):
        random = np.random.default_rng(seed)
        truth = site(random)
        cells = random.choice(GRID.size, given.samples, replace=False)
        models = fitted(truth, cells, given.model)
        rows.append({} if given.only == "design" else delineated(truth, models))
        if given.only != "area":
            rows[-1].update(resampled(truth, cells, models, given.model, seed))
    column = {name: np.array([row[name] for row in rows], dtype=float) for name in rows[0]}
    if given.only != "design":
        report_area(column)
    if given.only != "area":
        report_design(column)
    print(f"{time.process_time():.0f} s of processor time.")


if __name__ == "__main__":
    main()
