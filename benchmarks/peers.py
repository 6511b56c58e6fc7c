"""The plugin through Processing, files included, beside gstat, nlme, PyKrige, GSTools and GPBoost on the same work.

The R peers need `Rscript` with gstat and nlme. The others are installed from PyPI on first use, in a virtual
environment of their own in the cache folder. The exit status is 1 if any answers disagree.
"""

from __future__ import annotations

import argparse
import os
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path

from .comparison import defaults, fits, growth, jobs, large, maps
from .comparison.lines import Line
from .comparison.others import PeerMissing, linear_algebra_of_r

ROWS = {"move": maps.annealing_move, "growth-samples": growth.with_samples, "growth-cells": growth.with_cells}
OVER_SETS: dict[str, Callable[..., Iterator[Line]]] = {
    "members": maps.with_members,
    "cokriging-210": maps.small_cokriging,
    "cokriging-1000": maps.larger_cokriging,
    "kriging-1000": maps.kriging,
    "reml-1000": fits.reml,
    **defaults.ROWS,
    "fields": jobs.many_fields,
    "points": jobs.many_points,
    "without-blas": jobs.without_blas,
    "fit-50000": large.fit,
    "predict-50000": large.prediction,
    "predict-200000": large.larger_prediction,
    "whole-500000": large.largest,
}
"""Rows that also take the number of data sets, or None for their own."""


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m soil_monitor.benchmarks.peers", description=__doc__)
    rows: dict[str, Callable[..., Iterator[Line]]] = {**OVER_SETS, **ROWS}
    parser.add_argument("rows", nargs="*", help=f"any of {', '.join(rows)}; by default all")
    parser.add_argument("--sets", type=int, help="how many data sets each row uses; fewer give a quicker look")
    arguments = parser.parse_args()
    names = arguments.rows or list(rows)
    if set(names) - set(rows):
        parser.error(f"the rows are {', '.join(rows)}")
    if arguments.sets is not None and arguments.sets < 1:
        parser.error("--sets takes 1 or more")
    print(f"{os.cpu_count()} cores, with a load of {os.getloadavg()[0]:.1f} before the start")
    with suppress(PeerMissing):
        print(f"R's BLAS is {linear_algebra_of_r()}; only an optimized one, such as OpenBLAS, is fair to it")
    agreed = True
    for name in names:
        print(f"\n{name}: {rows[name].__doc__}", flush=True)
        with tempfile.TemporaryDirectory() as folder:
            try:
                for line in rows[name](Path(folder), *[arguments.sets] * (name in OVER_SETS)):
                    print(f"  {line}", flush=True)
                    agreed &= line.agrees
            except PeerMissing as missing:
                print(f"  skipped: {missing}")
    return 0 if agreed else 1


if __name__ == "__main__":
    sys.exit(main())
