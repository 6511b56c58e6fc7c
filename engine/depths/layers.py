"""Turns rows into each core's unbroken run of layers, and sums down it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.interpolate import PchipInterpolator

from ..core.arrays import Array, Floats, Integers
from .carbon import impossible_layers
from .conventions import DENSEST, LIGHTEST
from .options import DepthOptions

NO_VALUE = "no value"
NO_DEPTH = "a depth that is missing or unreadable"
TOO_RICH = "more carbon than so dense a soil can hold"
GAP = "a gap between layers"
OVERLAP = "layers that overlap"
TOO_SHALLOW = "too shallow a core"
NO_TOP = "a gap above its first layer"
ELSEWHERE = "no layer at these depths"


@dataclass(frozen=True, eq=False)
class Rows:
    """The rows in cm, g/cm³ and fractions, with NaN for what is missing. `core` counts from 0, and has no gaps."""

    core: Integers
    top: Floats
    bottom: Floats
    values: Floats
    density: Floats
    coarse: Floats


def core_layers(rows: Rows, options: DepthOptions) -> tuple[list[list[Layer]], Integers]:
    """Lists each core's layers from the top down, and gives each row's layer: a number that replicates share, or −1.

    A layer's fine soil in Mg/ha is 100 × density × thickness × (1 − coarse share), and its stock is that times the
    concentration.
    """
    placed = np.flatnonzero(~np.isnan(rows.top + rows.bottom) & (rows.top != rows.bottom))
    ends = np.sort(np.column_stack([rows.top, rows.bottom])[placed], axis=1)
    keys, first, position = np.unique(
        np.column_stack([rows.core[placed], ends]), axis=0, return_index=True, return_inverse=True
    )
    position = position.ravel()

    def averaged(column: Floats) -> Floats:
        known = ~np.isnan(column[placed])
        counts = np.bincount(position[known], minlength=len(keys))
        return np.bincount(position[known], column[placed][known], len(keys)) / np.where(counts, counts, np.nan)

    values = averaged(rows.values)
    density = averaged(rows.density)
    faults = np.select([np.isnan(values), np.isnan(density)], [NO_VALUE, "no bulk density"], "").astype(object)
    of_rows = _faults(rows, options)[placed]
    faults[position[of_rows != ""]] = of_rows[of_rows != ""]
    thickness = keys[:, 2] - keys[:, 1]
    mass = 100 * density * thickness * (1 - np.nan_to_num(averaged(rows.coarse)))
    amount = mass * values / options.value_unit.whole if options.is_stock else values * thickness
    cores: list[list[Layer]] = [[] for _ in range(rows.core.max() + 1)]
    columns = (*keys.T, mass, amount, faults, placed[first])
    for core, *layer in zip(*(column.tolist() for column in columns)):
        cores[int(core)].append(Layer(*layer))
    layer_of_row = np.full(len(rows.core), -1)
    layer_of_row[placed] = position
    return cores, layer_of_row


def _faults(rows: Rows, options: DepthOptions) -> Array:
    """Says what is impossible about each row, if anything."""
    wrong = {
        "a layer upside down": rows.top > rows.bottom,
        "an impossible bulk density": (rows.density < LIGHTEST) | (rows.density > DENSEST),
        "an impossible coarse share": (rows.coarse < 0) | (rows.coarse > 1),
    }
    if options.is_stock:
        wrong["an impossible concentration"] = (rows.values < 0) | (rows.values > options.value_unit.whole)
        wrong[TOO_RICH] = impossible_layers(rows.values, rows.density, options)
    return np.select(list(wrong.values()), list(wrong), "")


class Layer(NamedTuple):
    """A layer of a core, with one of its rows. `amount` is its stock, or for a mean its value times its thickness."""

    top: float
    bottom: float
    mass: float
    amount: float
    fault: str
    row: int


@dataclass(frozen=True, eq=False)
class Profile:
    """The `depth` of each boundary, with the `mass` and the `amount` above it. Empty if no layer can be used.

    `end` says why it goes no deeper, and `row` is the row to look at for that.
    """

    depth: Floats
    mass: Floats
    amount: Floats
    end: str
    row: int

    @classmethod
    def of(cls, layers: Sequence[Layer], start: float) -> Profile:
        """Finds the run of layers that holds the depth `start`. `layers` are in order of their tops.

        Above the mineral surface a core starts where its forest floor does, since nothing lies higher.
        """
        start = max(start, min(layers[0].top, 0))
        run: list[Layer] = []
        end = TOO_SHALLOW
        row = layers[-1].row
        reached = -np.inf
        for position, layer in enumerate(layers):
            following = layers[position + 1].top if position + 1 < len(layers) else np.inf
            fault = layer.fault or (OVERLAP if layer.top < reached or following < layer.bottom else "")
            if layer.top > max(reached, start):
                end = GAP if position else NO_TOP
                row = layer.row
                break
            if fault and layer.bottom > start:
                end = fault
                row = layer.row
                break
            if fault or layer.top != reached:
                run = []
            if not fault:
                run.append(layer)
            reached = max(reached, layer.bottom)
        if not run or run[-1].bottom <= start:
            return cls.empty(end, row)
        mass, amount = np.cumsum([(0, 0), *((layer.mass, layer.amount) for layer in run)], axis=0).T
        return cls(np.array([run[0].top, *(layer.bottom for layer in run)]), mass, amount, end, row)

    @classmethod
    def empty(cls, end: str, row: int) -> Profile:
        return cls(np.empty(0), np.empty(0), np.empty(0), end, row)

    def reaches(self, depth: float) -> bool:
        return bool(len(self.depth) and self.depth[-1] >= depth)

    def masses(self, depths: Sequence[float]) -> Floats:
        return along(self.depth, self.mass, depths)

    def mineral_mass(self, depth: float = np.inf) -> float:
        """Weighs the fine soil from the mineral surface down to a depth, or to the run's end."""
        return float(np.ptp(self.masses([0, depth])))


def along(position: Floats, total: Floats, wanted: Sequence[float] | Floats) -> Floats:
    """Interpolates a running total within the layers by a monotone cubic (PCHIP), which keeps each layer's sum."""
    distinct = np.diff(position, prepend=-np.inf) > 0  # A layer of nothing but stones adds no mass.
    position = position[distinct]
    total = total[distinct]
    inside = np.clip(wanted, position[0], position[-1])
    nearest = position.searchsorted(inside)
    return total[nearest] if (position[nearest] == inside).all() else PchipInterpolator(position, total)(inside)


def mean_of_part(layers: Sequence[Layer], top: float, bottom: float) -> tuple[float, float, float]:
    """Averages whatever a core has between two depths. Gives the mean, the deepest depth used, and the cm covered.

    Where layers overlap, they share that depth equally. The mean is NaN if no layer `lies_in` the range.
    """
    used = [layer for layer in layers if not layer.fault and lies_in(layer, top, bottom)]
    if not used:
        return np.nan, np.nan, 0.0
    tops, bottoms, amounts = np.array([(layer.top, layer.bottom, layer.amount) for layer in used]).T
    cuts = np.unique(np.clip([tops, bottoms], top, bottom))
    holds = (tops <= cuts[:-1, None]) & (cuts[1:, None] <= bottoms)
    thickness = np.diff(cuts) * holds.any(axis=1)
    values = holds @ (amounts / (bottoms - tops)) / np.maximum(holds.sum(axis=1), 1)
    return float(thickness @ values / thickness.sum()), float(cuts[-1]), float(thickness.sum())


def lies_in(layer: Layer, top: float, bottom: float) -> bool:
    """Tells whether half the layer is in the range, or half the range in the layer. Any other samples other soil."""
    shared = min(layer.bottom, bottom) - max(layer.top, top)
    return 2 * shared >= min(layer.bottom - layer.top, bottom - top)
