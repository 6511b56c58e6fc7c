"""Do the automatic model's intervals hold on hard soil? For the area's change, mean and share, for zones and for cells.

Without --soils it takes those of `soils.py`, in each layout. --soils names a module with others and with a yardstick.
"""

from __future__ import annotations

import argparse
import runpy
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
from shapely.geometry import box

from .. import engine
from ..engine.core.arrays import Floats
from . import soils

FIGURES = ("change", "mean", "share")
ZONES_ACROSS = 3, 4
"""On 780 ha these rows and columns give zones of 65 ha."""


def intervals(history: engine.History) -> Floats:
    """Lists the lower and upper limits of the figures."""
    last = len(history.surveys) - 1
    estimates = history.change(0, last).mean, history.surveys[last].mean, history.surveys[last].share
    return np.array([(each.low, each.high) for each in estimates if each])


def holds(history: engine.History, truth: Floats, limit: float) -> Floats:
    """Gives 1 for each figure whose interval holds the truth, and NaN for one that is withheld."""
    figures = np.array([np.mean(truth[-1] - truth[0]), truth[-1].mean(), np.mean(truth[-1] > limit)])
    low, high = intervals(history).T
    return np.where(np.isnan(low), np.nan, (low - 1e-9 <= figures) & (figures <= high + 1e-9))


def zones(case: soils.Case) -> Iterator[tuple[Any, Floats]]:
    """Yields each rectangle, with its part of the truth."""
    grid = case.grid
    lines = (np.array_split(np.arange(count), parts) for count, parts in zip(grid.shape, ZONES_ACROSS))
    for rows, columns in product(*lines):
        centres = box(grid.x[columns[0]], grid.y[rows[-1]], grid.x[columns[-1]], grid.y[rows[0]])
        yield centres.buffer(grid.cell_width / 2, join_style=2), case.truth[:, rows[:, None], columns]


def scores(case: soils.Case, model: engine.Model, every: int = 5) -> dict[str, Floats]:
    """Scores one fit against the truth. It takes `every` so many zones: by default, one in each row."""
    pair = engine.Pair.of(model, limit=case.limit)
    area = engine.StudyArea(case.grid, covariates=case.covariates).thinned(2500)
    history = engine.area_history(model, area, pair)
    shapes, truths = zip(*list(zones(case))[::every])
    of_zones = engine.zone_histories(model, shapes, case.covariates, pair, cell_size=40).zones
    rows, columns = np.random.default_rng(0).integers(case.grid.shape, size=(1500, 2)).T
    places = case.covariates.at_samples(np.column_stack([case.grid.x[columns], case.grid.y[rows]]))
    high = engine.predict(model, places, ["status_high"], pair).values["status_high"]
    return {
        "area": holds(history, case.truth, case.limit),
        "width": np.ptp(intervals(history), axis=1),
        "zones": np.array([holds(zone, truth, case.limit) for zone, truth in zip(of_zones, truths) if zone]),
        "above": np.mean(case.truth[-1, rows, columns] > high + 1e-9),
    }


def outside_case(module: dict[str, Any], kind: str, seed: int) -> tuple[soils.Case, Floats]:
    """Makes a case of another module's soil, and gives the widths of its yardstick's intervals."""
    made = module["make"](kind, seed)
    rows, columns, cell = module["ROWS"], module["COLUMNS"], module["CELL"]
    samples = engine.Samples.from_arrays(made.xy, made.values, made.year, censoring=-made.below.astype(int))
    truth = np.reshape([made.before, made.after], (2, rows, columns))[:, ::-1]
    grid = engine.Grid(0, rows * cell, cell, cell, columns, rows)
    yardstick = module["yardstick"](made)
    widths = np.array([np.ptp(yardstick[name][1:]) for name in FIGURES])
    return soils.Case(samples, grid, truth, made.limit, engine.CovariateRasters()), widths


def trial(given: argparse.Namespace, layout: str, kind: str, seed: int) -> dict[str, Floats]:
    """Makes, fits and scores one case."""
    if given.soils:
        case, widths = outside_case(runpy.run_path(given.soils), kind, seed)
    else:
        case, widths = soils.make(kind, layout, seed), np.full(3, np.nan)
    file = given.models and given.models / f"{layout}.{kind}.{seed}.json"
    model = engine.load_model(file) if file and file.exists() else engine.fit(case.samples)
    if file:
        engine.save_model(model, file)
    found = scores(case, model)
    return {**found, "width": found["width"] / widths}


def show(name: str, trials: list[dict[str, Floats]]) -> None:
    area, width, above = (np.array([each[part] for each in trials]) for part in ("area", "width", "above"))
    of_zones = np.concatenate([each["zones"] for each in trials])
    held = " ".join(f"{share:4.0%}" for share in np.nanmean(area, axis=0))
    widths = " ".join(f"{ratio:4.2f}" for ratio in np.median(width, axis=0))
    rest = f"{np.nanmean(of_zones):6.1%}   {above.mean():5.1%}   {np.isnan(area).sum():3}"
    print(f"{name:26} {held}   {np.nanmean(area):6.1%}   {widths}   {rest}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--soils", help="a Python file with KINDS, make and yardstick")
    parser.add_argument("--kinds", nargs="+", help="only these soils")
    parser.add_argument("--layouts", nargs="+", choices=soils.LAYOUTS, default=soils.LAYOUTS)
    parser.add_argument("--repeats", type=int, default=20)
    parser.add_argument("--models", type=Path, help="a folder in which to keep the fits, and to find them again")
    parser.add_argument("--jobs", type=int, help="how many processes; by default one for each core")
    given = parser.parse_args()
    kinds = given.kinds or (runpy.run_path(given.soils)["KINDS"] if given.soils else soils.KINDS)
    print(f"{'':26} held: {', '.join(FIGURES)}, all; widths over the yardstick's; zones; cells above; withheld")
    with ProcessPoolExecutor(given.jobs) as pool:
        for layout in ("even",) if given.soils else given.layouts:
            trials: list[dict[str, Floats]] = []
            for kind in kinds:
                trials += pool.map(partial(trial, given, layout, kind), range(given.repeats))
                show(f"{layout}, {kind}", trials[-given.repeats :])
            show(f"{layout}, all", trials)


if __name__ == "__main__":
    main()
