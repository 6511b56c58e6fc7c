"""How time and memory grow with the samples and with the cells."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

from . import plugin
from .lines import Line, at_most, duration
from .surveys import simulate

STEEPEST = 12


def _tenfold(what: str, small: plugin.Outcome, large: plugin.Outcome) -> Line:
    factor = large.seconds / small.seconds
    text = f"{what}: {duration(small.seconds)}, then {duration(large.seconds)} and {large.megabytes:.0f} MB at the peak"
    return at_most(f"{text}, {factor:.1f} times as long", factor, STEEPEST)


def with_samples(folder: Path) -> Iterator[Line]:
    """two surveys of 5,000 samples in all, then of 50,000"""
    steps = []
    for count in (2_500, 25_000):
        layer = plugin.as_layer(simulate(count, count), folder, f"samples-{count}")
        steps += [plugin.fitting(layer), plugin.mapping(layer, plugin.square_grid(1000), 2)]
    small_fit, small_map, large_fit, large_map = plugin.run(folder, *steps)
    yield _tenfold("fitmodel", small_fit, large_fit)
    yield _tenfold("four maps of a million cells", small_map, large_map)


def with_cells(folder: Path) -> Iterator[Line]:
    """four maps from 90 + 120 samples, on 2.5 million cells, then on 25 million"""
    layer = plugin.as_layer(simulate(90, 120), folder)
    maps = (plugin.mapping(layer, plugin.square_grid(side), 2) for side in (1581, 5000))
    _, small, large = plugin.run(folder, plugin.defining(layer, 2), *maps)
    yield _tenfold("krige", small, large)
    yield at_most(f"{large.megabytes:.0f} MB for 25 million cells, QGIS included", large.megabytes, 1000)
