"""Runs the plugin through Processing, in a fresh QGIS for each comparison, so that the peak memory is its own."""

from __future__ import annotations

import multiprocessing
import os
import resource
import sys
import tempfile
import time
from collections.abc import Iterator, Mapping
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from osgeo import gdal

from ...engine.core.arrays import Floats
from ...engine.space.grid import Grid
from .surveys import CRS, NUGGET, RANGE_PARAMETER, SIDE, Surveys, sills, simulate

gdal.UseExceptions()
MAPS = ("STATUS", "STATUS_VARIANCE", "CHANGE", "CHANGE_VARIANCE")
ONE_MODEL = {"AUTOMATIC": False, "PARAMETER_UNCERTAINTY": False, "TRANSFORM": 0}
"""What the peers fit: a single model of the values as they stand."""


@dataclass(frozen=True)
class Step:
    """A step that is repeated counts with its median time."""

    algorithm: str
    parameters: Mapping[str, Any]
    repeats: int = 1


@dataclass(frozen=True)
class Outcome:
    """`megabytes` is the most that QGIS and the plugin together had held when the step ended.

    `stall` is the longest time for which the progress bar stood still, and `processor` the time of all threads.
    """

    seconds: float
    results: Mapping[str, Any]
    megabytes: float
    stall: float
    processor: float


def sets(folder: Path, count: int | None) -> Iterator[tuple[int, Path]]:
    """A seed and a new folder for each data set: by default three."""
    for seed in range(1, 1 + (count or 3)):
        own = folder / f"set-{seed}"
        own.mkdir(parents=True)
        yield seed, own


def as_layer(surveys: Surveys, folder: Path, name: str = "samples") -> Path:
    """Writes a CSV file for the peers, and a GeoPackage for the plugin."""
    options = ["X_POSSIBLE_NAMES=x", "Y_POSSIBLE_NAMES=y", "AUTODETECT_TYPE=YES"]
    table = gdal.OpenEx(str(surveys.write(folder / f"{name}.csv")), gdal.OF_VECTOR, open_options=options)
    gdal.VectorTranslate(str(folder / f"{name}.gpkg"), table, format="GPKG", dstSRS=CRS, reproject=False)
    return folder / f"{name}.gpkg"


def fitting(layer: Path, **more: Any) -> Step:
    model = layer.with_suffix(".json")
    return Step("fitmodel", {"INPUT": layer, "VALUE": "z", "SURVEY": "survey", "MODEL": model, **ONE_MODEL, **more})


def defining(layer: Path, surveys: int) -> Step:
    """The true model."""
    rows = [[t + 1, v + 1, NUGGET * (t == v), float(sills(2)[t, v])] for t in range(surveys) for v in range(t, surveys)]
    given = fitting(layer, RANGE_PARAMETER=RANGE_PARAMETER, COVARIANCES=[cell for row in rows for cell in row])
    return replace(given, algorithm="definemodel")


def square_grid(side: int) -> Grid:
    return Grid(0.0, SIDE, SIDE / side, SIDE / side, side, side)


def on_grid(layer: Path, grid: Grid) -> dict[str, Any]:
    extent = f"0,{SIDE},0,{SIDE} [{CRS}]"
    return {"MODEL": layer.with_suffix(".json"), "EXTENT": extent, "CELL_SIZE": grid.cell_width}


def mapping(layer: Path, grid: Grid, surveys: int, repeats: int = 1) -> Step:
    files = {name: layer.with_name(f"{name}-{grid.size}.tif") for name in MAPS[: 2 * surveys]}
    return Step("krige", {**on_grid(layer, grid), "SUPPORT": 0, **files}, repeats)


def mapped_values(outcome: Outcome) -> Floats:
    """A row for each cell and a column for each map."""
    paths = [outcome.results[name] for name in MAPS if outcome.results.get(name)]
    return np.column_stack([gdal.Open(path).ReadAsArray().ravel() for path in paths]).astype(float)


def run(folder: Path, *steps: Step) -> list[Outcome]:
    """A small fit and map go first and untimed, as the peers' libraries are loaded before their clocks start."""
    layer = as_layer(simulate(40, 40), Path(tempfile.mkdtemp(dir=folder)), "warm-up")
    warm_up = fitting(layer), mapping(layer, square_grid(10), 2)
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
        return process.submit(_in_qgis, (*warm_up, *steps)).result()[len(warm_up) :]


def _in_qgis(steps: tuple[Step, ...]) -> list[Outcome]:
    from qgis.core import QgsProcessingFeedback

    from ..headless import scratch_qgis, timed

    outcomes = []
    with scratch_qgis():
        for step in steps:
            feedback = QgsProcessingFeedback()
            moves = [time.perf_counter()]
            feedback.progressChanged.connect(lambda _, moves=moves: moves.append(time.perf_counter()))
            start = time.process_time()
            seconds, results = zip(*(timed(step.algorithm, feedback, **step.parameters) for _ in range(step.repeats)))
            stall = float(np.diff([*moves, time.perf_counter()]).max())
            processor = (time.process_time() - start) / step.repeats
            outcomes.append(Outcome(float(np.median(seconds)), results[-1], _peak_megabytes(), stall, processor))
    return outcomes


def _peak_megabytes() -> float:
    """Linux counts the parent's peak in a child's `ru_maxrss`, so its own mark is read instead."""
    if sys.platform == "darwin":
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
    status = Path(f"/proc/{os.getpid()}/status").read_text()
    return int(status.split("VmHWM:")[1].split()[0]) * 1024 / 1e6
