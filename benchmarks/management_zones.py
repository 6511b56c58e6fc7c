"""Times management zones over 25 million cells of three simulated rasters, through Processing.

scripts/python -m soil_monitor.benchmarks.management_zones
"""

from __future__ import annotations

import resource
import time
from pathlib import Path

import numpy as np

from ..engine.space.grid import Grid
from ..gis.crs import wkt
from ..gis.rasters.geotiff import GeoTiff
from .headless import scratch_qgis, timed

GRID = Grid(500_000, 5_005_000, 1, 1, 5000, 5000)


def write_raster(path: Path, seed: int) -> str:
    """Writes waves of several lengths with noise on top, a window at a time."""
    random = np.random.default_rng(seed)
    waves = random.normal(0, 1 / 200, (12, 2))
    phases = random.uniform(0, 2 * np.pi, 12)
    with GeoTiff(path, GRID, wkt("EPSG:32631"), [path.stem]) as file:
        for window in GRID.windows():
            x, y = GRID.axes(window)
            pattern = (np.exp(1j * (np.outer(y, waves[:, 1]) + phases)) @ np.exp(1j * np.outer(waves[:, 0], x))).real
            file.write(window, pattern + random.standard_normal(window.shape))
    return str(path)


def main() -> None:
    with scratch_qgis() as folder:
        rasters = [write_raster(folder / f"raster{seed}.tif", seed) for seed in range(3)]
        began = time.process_time()
        _, found = timed("managementzones", RASTERS=rasters, OUTPUT=folder / "zones.gpkg", REPORT=folder / "zones.html")
        seconds = time.process_time() - began
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(f"{found['COUNT_USED']} zones over {GRID.size:,} cells.")
    print(f"{seconds:.1f} s of processor time, and {megabytes:.0f} MB at most, with QGIS itself.")


if __name__ == "__main__":
    main()
