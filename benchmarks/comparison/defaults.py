"""Whole jobs with the defaults, which no peer does. Each is judged against a time on two cores.

The real surveys are read from the folder that the variable SOIL_MONITOR_DATA names.
"""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from osgeo import gdal

from . import jobs, plugin
from .lines import Line, at_most, worst
from .others import PeerMissing
from .plugin import Step
from .surveys import CRS, SIDE, Surveys, simulate

Job = Callable[[Path, int], list[Step]]
"""Takes a folder and a seed. The last of its steps is timed."""


def _data(name: str) -> Path:
    folder = Path(os.environ.get("SOIL_MONITOR_DATA", ""), name)
    if not folder.is_dir():
        raise PeerMissing(f"it needs SOIL_MONITOR_DATA to name the folder that holds {name}/")
    return folder.resolve()


def _outputs(folder: Path, **more: str) -> dict[str, Path]:
    files = {**{name: f"{name}.tif" for name in jobs.MAPS}, "SUMMARY": "summary.pdf", **more}
    return {name: folder / file for name, file in files.items()}


def everglades(folder: Path, seed: int) -> list[Step]:
    """monitor on the Everglades: maps, a limit, 100 sites, the page and the report"""
    data = _data("everglades")
    reading = Step("importsamples", {"FILE": data / "samples.csv", "CRS": "EPSG:4269", "OUTPUT": folder / "in.gpkg"})
    given = {"INPUT": folder / "in.gpkg", "VALUE": "tp", "SURVEY": "survey", "AREA": data / "area.gpkg", "SEED": seed}
    given.update(VARIANCE_COVARIATES=[str(data / "canal_distance.tif")], EXCEEDANCE_LIMIT=500)
    outputs = _outputs(folder, EXCEEDANCE="limit.tif", DESIGN="sites.gpkg", REPORT="report.html")
    return [reading, Step("monitor", {**given, **outputs})]


def norway(folder: Path, seed: int) -> list[Step]:
    """monitorall on Norway's moss: seven metals in three surveys and 19 counties, with the maps and the document"""
    data = _data("norway")
    layers = {year: folder / f"{year}.gpkg" for year in ("1985", "1990", "2005")}
    workbook = {"FILE": data / "moss.xlsx", "CRS": "EPSG:4326"}
    steps = [Step("importsamples", {**workbook, "SHEET": f"mosses_{year}", "OUTPUT": layers[year]}) for year in layers]
    stacking = {"LAYERS": [*map(str, layers.values())], "LABELS": ", ".join(layers), "OUTPUT": folder / "all.gpkg"}
    given = {"INPUT": stacking["OUTPUT"], "VALUES": ["Zn", "Cu", "Pb", "Cd", "Ni", "Cr", "As"], "SURVEY": "survey"}
    given.update(AREA=data / "counties.gpkg", ZONES=data / "counties.gpkg", ZONE_FIELD="name", SEED=seed)
    return [*steps, Step("stacksurveys", stacking), Step("monitorall", {**given, "FOLDER": folder / "results"})]


def idaho(folder: Path, seed: int) -> list[Step]:
    """monitor on Idaho's tritium: 12,378 results in 64 years, with a limit, five maps and the page"""
    table = {"FILE": _data("idaho") / "results.csv", "CRS": "EPSG:4269", "OUTPUT": folder / "in.gpkg"}
    given = {"INPUT": table["OUTPUT"], "VALUE": "result_va", "SURVEY": "sample_dt", "GROUP_DATES": 1, "SEED": seed}
    given.update(EXCEEDANCE_LIMIT=20_000, SITES=0)
    return [Step("importsamples", table), Step("monitor", {**given, **_outputs(folder)})]


def example(folder: Path, seed: int) -> list[Step]:
    """monitor on the example: five maps, 100 sites, the page and the report"""
    return jobs.monitoring(folder, seed)


def of_size(samples: int) -> Job:
    def job(folder: Path, seed: int) -> list[Step]:
        layer = plugin.as_layer(simulate(samples // 2, samples // 2, seed=seed), folder)
        return [Step("monitor", {"INPUT": layer, "VALUE": "z", "SURVEY": "survey", "SITES": 0, **_outputs(folder)})]

    job.__doc__ = f"monitor on {samples:,} samples in two surveys: the fit, five maps and the page"
    return job


def fields(folder: Path, seed: int) -> list[Step]:
    """means and shares beyond a limit for 1,000 fields of 14 ha, from the automatic model"""
    *before, last = jobs.field_means(folder, seed, AUTOMATIC=True)
    return [*before, replace(last, parameters={**last.parameters, "EXCEEDANCE_LIMIT": 500})]


def _fitting(layer: Path, **more: Any) -> list[Step]:
    return [Step("fitmodel", {"INPUT": layer, "VALUE": "z", "MODEL": layer.with_suffix(".json"), **more})]


def many_surveys(folder: Path, seed: int) -> list[Step]:
    """the fit of 20 surveys of the same 40 sites"""
    random = np.random.default_rng(seed)
    first = simulate(40, seed=seed)
    values = first.values + np.cumsum(random.normal(0, 0.2, (20, 40)), axis=0) + random.normal(0, 0.3, (20, 40))
    surveys = Surveys(np.tile(first.xy, (20, 1)), values.ravel(), np.repeat(np.arange(2001, 2021), 40))
    return _fitting(plugin.as_layer(surveys, folder), SURVEY="survey")


def many_covariates(folder: Path, seed: int) -> list[Step]:
    """the fit of 300 samples with 100 covariates, which all tell a little"""
    random = np.random.default_rng(seed)
    one = simulate(300, seed=seed)
    columns = random.standard_normal((300, 100)) + np.sin(one.xy @ random.normal(0, 10 / SIDE, (2, 100)))
    names = [f"c{number}" for number in range(100)]
    table = np.column_stack([one.xy, one.values + columns @ random.normal(0, 0.1, 100), columns])
    np.savetxt(folder / "wide.csv", table, delimiter=",", header=",".join(["x", "y", "z", *names]), comments="")
    options = ["X_POSSIBLE_NAMES=x", "Y_POSSIBLE_NAMES=y", "AUTODETECT_TYPE=YES"]
    source = gdal.OpenEx(str(folder / "wide.csv"), gdal.OF_VECTOR, open_options=options)
    gdal.VectorTranslate(str(folder / "wide.gpkg"), source, format="GPKG", dstSRS=CRS, reproject=False)
    return _fitting(folder / "wide.gpkg", MEAN_FIELDS=names)


@dataclass(frozen=True)
class Row:
    """Runs a job on some data sets, or with some seeds, and sets the worst beside the aims."""

    job: Job
    seconds: float | None = None
    megabytes: float | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "__doc__", self.job.__doc__)

    def __call__(self, folder: Path, sets: int | None = None) -> Iterator[Line]:
        runs = [plugin.run(own, *self.job(own, seed))[-1] for seed, own in plugin.sets(folder, sets)]
        yield worst("time", [run.seconds for run in runs], "s", self.seconds)
        yield worst("processor time", [run.processor for run in runs], "s")
        yield worst("memory", [run.megabytes for run in runs], "MB", self.megabytes)
        stall = max(run.stall for run in runs)
        yield at_most(f"the progress bar stood still for {stall:.1f} s", stall, 2)


ROWS: dict[str, Callable[..., Iterator[Line]]] = {
    "everglades": Row(everglades, 60),
    "norway": Row(norway, 360),
    "idaho": Row(idaho, 180),
    "example": Row(example, 15),
    "default-200": Row(of_size(200)),
    "default-2000": Row(of_size(2000), 60, 1000),
    "default-20000": Row(of_size(20_000), 180, 2000),
    "default-200000": Row(of_size(200_000)),
    "default-fields": Row(fields, 10),
    "many-surveys": Row(many_surveys, 20),
    "many-covariates": Row(many_covariates, 20),
}
