"""The whole example through Processing, files included; then its maps on a million cells and on 25 million."""

from __future__ import annotations

import resource
import sys
import time
from pathlib import Path
from typing import Any

from osgeo import gdal
from qgis.core import QgsProcessingFeedback

from .headless import scratch_qgis, timed

MAPS = ("STATUS", "STATUS_VARIANCE", "CHANGE", "CHANGE_VARIANCE")
LOGARITHM = 1


class Steps(QgsProcessingFeedback):
    """Notes when each step begins."""

    def __init__(self) -> None:
        super().__init__()
        self.starts = [("Reading", time.perf_counter())]

    def setProgressText(self, text: str | None) -> None:
        self.starts.append((text or "", time.perf_counter()))


def mapped_cells(path: str) -> int:
    dataset = gdal.Open(path)
    band = dataset.GetRasterBand(1)
    count = 0
    for row in range(0, band.YSize, 256):
        count += int((band.ReadAsArray(0, row, band.XSize, min(256, band.YSize - row)) != band.GetNoDataValue()).sum())
        band.FlushCache()
    return count


def peak_megabytes() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e6 / 1024)


def whole_job(folder: Path, example: dict[str, Any], maps: dict[str, Path]) -> dict[str, Any]:
    steps = Steps()
    inputs = {"INPUT": example["SAMPLES"], "AREA": example["AREA"], "VARIANCE_COVARIATES": [example["TYPHA"]]}
    files = {"MODEL": "model.json", "DESIGN": "sites.gpkg", "GPX": "sites.gpx", "REPORT": "report.html"}
    outputs = {**maps, **{name: folder / file for name, file in files.items()}}
    seconds, results = timed("monitor", steps, VALUE="tp", SURVEY="year", TRANSFORM=LOGARITHM, **inputs, **outputs)
    ends = [start for _, start in steps.starts[1:]] + [time.perf_counter()]
    print(
        f"monitor: {seconds:.1f} s for {results['OBSERVATIONS']} samples, a fitted threshold, "
        f"{mapped_cells(results['STATUS']):,} cells, 100 sites and the report"
    )
    for (step, start), end in zip(steps.starts, ends):
        print(f"  {end - start:5.1f} s  {step}")
    return results


def main() -> None:
    with scratch_qgis() as folder:
        files = {"SAMPLES": "samples.gpkg", "AREA": "area.gpkg", "TYPHA": "typha.tif"}
        _, example = timed("exampledata", **{name: folder / file for name, file in files.items()})
        maps: dict[str, Any] = {name: folder / f"{name}.tif" for name in MAPS}
        model = whole_job(folder, example, maps)["MODEL"]
        for cell_size in (23.8, 4.75):
            seconds, results = timed("krige", MODEL=model, AREA=example["AREA"], CELL_SIZE=cell_size, **maps)
            peak, cells = peak_megabytes(), mapped_cells(results["STATUS"])
            print(
                f"krige: {seconds:.2f} s for four maps of {cells:,} cells ({1e6 * seconds / cells:.2f} µs a cell); "
                f"the process has peaked at {peak:.0f} MB"
            )


if __name__ == "__main__":
    main()
