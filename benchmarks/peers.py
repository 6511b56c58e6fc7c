"""The plugin through Processing, files included, beside gstat, nlme, PyKrige, GSTools and GPBoost on the same work.

The R peers need `Rscript` with gstat and nlme. The others are installed from PyPI on first use, in a virtual
environment of their own in the cache folder. The exit status is 1 if any answers disagree.
"""

from __future__ import annotations

import argparse
import os
import sys
import tempfile
from contextlib import suppress
from pathlib import Path

from .comparison import fits, growth, maps
from .comparison.others import PeerMissing, linear_algebra_of_r

ROWS = {
    "cokriging-210": maps.small_cokriging,
    "cokriging-1000": maps.larger_cokriging,
    "kriging-1000": maps.kriging,
    "reml-1000": fits.reml,
    "move": maps.annealing_move,
    "fit-50000": fits.large_fit,
    "predict-50000": maps.large_prediction,
    "growth-samples": growth.with_samples,
    "growth-cells": growth.with_cells,
}


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m soil_monitor.benchmarks.peers", description=__doc__)
    parser.add_argument("rows", nargs="*", help=f"any of {', '.join(ROWS)}; by default all")
    names = parser.parse_args().rows or list(ROWS)
    if set(names) - set(ROWS):
        parser.error(f"the rows are {', '.join(ROWS)}")
    print(f"{os.cpu_count()} cores, with a load of {os.getloadavg()[0]:.1f} before the start")
    with suppress(PeerMissing):
        print(f"R's BLAS is {linear_algebra_of_r()}; only an optimized one, such as OpenBLAS, is fair to it")
    agreed = True
    for name in names:
        print(f"\n{name}: {ROWS[name].__doc__}", flush=True)
        with tempfile.TemporaryDirectory() as folder:
            try:
                for line in ROWS[name](Path(folder)):
                    print(f"  {line}", flush=True)
                    agreed &= line.agrees
            except PeerMissing as missing:
                print(f"  skipped: {missing}")
    return 0 if agreed else 1


if __name__ == "__main__":
    sys.exit(main())
