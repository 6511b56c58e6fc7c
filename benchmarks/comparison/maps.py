"""Kriging. A slow peer does an even sample of the cells, and its time is scaled up to them all."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from ...engine.core.arrays import Integers
from ...engine.example import example
from ...engine.parallel import blas
from ...engine.space.area import StudyArea
from ...engine.space.grid import Grid
from ...engine.storage.file import load_model
from ..design import SITES, move_time
from . import plugin
from .lines import Line, difference, ratio, ratios
from .others import Answer, ask
from .surveys import sills, simulate

MILLION = plugin.square_grid(1000)
FLOAT32 = 1e-5


Mapped = tuple[Path, plugin.Outcome]


def _mapped(folder: Path, sets: int | None, *counts: int) -> list[Mapped]:
    """Each data set's folder, and its maps from the true model."""
    runs = []
    for seed, own in plugin.sets(folder, sets):
        layer = plugin.as_layer(simulate(*counts, seed=seed), own)
        steps = plugin.defining(layer, len(counts)), plugin.mapping(layer, MILLION, len(counts))
        runs.append((own, plugin.run(own, *steps)[1]))
    return runs


def sampled(task: str, folder: Path, grid: Grid, cells: int) -> tuple[Integers, Answer]:
    chosen = np.linspace(0, grid.size - 1, cells).astype(int)
    row, column = np.divmod(chosen, grid.columns)
    return chosen, ask(task, folder, np.column_stack([grid.x[column], grid.y[row]]))


def _exactly(peer: str, runs: list[Mapped], cells: int, aim: float | None = None) -> Iterator[Line]:
    pairs, largest = [], 0.0
    for folder, ours in runs:
        chosen, theirs = sampled(peer.lower(), folder, MILLION, cells)
        pairs.append((theirs.seconds_for(MILLION.size), ours.seconds))
        largest = max(largest, np.abs(plugin.mapped_values(ours)[chosen] - theirs.values).max())
    yield ratios(peer, pairs, aim=aim)
    yield difference(f"largest difference in any map at {cells:,} cells", largest, FLOAT32)


def with_members(folder: Path, sets: int | None = None) -> Iterator[Line]:
    """status, change and variances from 16 members, beside one model in gstat; 90 + 120 samples, a million cells"""
    for title, option in (("one variance model", "PARAMETER_UNCERTAINTY"), ("the automatic model", "AUTOMATIC")):
        pairs = []
        for seed, own in plugin.sets(folder / option, sets):
            layer = plugin.as_layer(simulate(90, 120, seed=seed), own)
            ours = plugin.run(own, plugin.fitting(layer, **{option: True}), plugin.mapping(layer, MILLION, 2))[1]
            pairs.append((sampled("gstat", own, MILLION, 50_000)[1].seconds_for(MILLION.size), ours.seconds))
        yield ratios("gstat", pairs, f"{title}: ", 5)


def small_cokriging(folder: Path, sets: int | None = None) -> Iterator[Line]:
    """status, change and their variances from 90 + 120 samples, on a million cells"""
    yield from _exactly("gstat", _mapped(folder, sets, 90, 120), 100_000, aim=30)


def larger_cokriging(folder: Path, sets: int | None = None) -> Iterator[Line]:
    """status, change and their variances from 500 + 500 samples, on a million cells"""
    yield from _exactly("gstat", _mapped(folder, sets, 500, 500), 10_000, aim=40)


def kriging(folder: Path, sets: int | None = None) -> Iterator[Line]:
    """status and its variance from one survey of 1,000 samples, on a million cells"""
    runs = _mapped(folder, sets, 1000)
    for peer, cells in (("gstat", 10_000), ("PyKrige", 30_000), ("GSTools", 3_000)):
        yield from _exactly(peer, runs, cells)


def annealing_move(folder: Path) -> Iterator[Line]:
    """judging one move of 100 new sites after 90 + 120 samples, at 2,025 cells (timed in the engine, on one core)"""
    every, grid = simulate(90, 120, SITES), plugin.square_grid(45)
    earlier, sites = (every.take(chosen) for chosen in (every.survey < 3, every.survey == 3))
    layer, design = plugin.as_layer(earlier, folder), plugin.as_layer(sites, folder, "sites")
    evaluating = plugin.Step("evaluatesampling", {**plugin.on_grid(layer, grid), "DESIGN": design})
    ours = plugin.run(folder, plugin.defining(layer, 2), evaluating)[1].results["OBJECTIVE"]
    every.write(folder / "samples.csv")
    answers = [ask("gstat", folder, grid.centres(grid.whole).reshape(-1, 2), sills(3)) for _ in range(3)]
    made = replace(example(1), model=load_model(layer.with_suffix(".json")), area=StudyArea(grid))
    with blas.one_thread():
        seconds = float(np.median([move_time(made, grid.size) for _ in range(3)]))
    yield ratio("a new kriging in gstat", float(np.median([answer.seconds for answer in answers])), seconds, aim=1000)
    yield difference("relative difference in the criterion", abs(ours / answers[0].values[:, 3].mean() - 1), FLOAT32)
