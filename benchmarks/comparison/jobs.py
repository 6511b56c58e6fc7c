"""Whole jobs on the simulated example, which no peer does. Each is judged against a time on two cores."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import contextmanager
from ctypes.util import find_library
from pathlib import Path
from typing import Any

from osgeo import ogr, osr

from ...engine.example import example
from ..zones import fields
from . import plugin
from .lines import Line, at_most, worst
from .others import PeerMissing
from .plugin import Step
from .surveys import CRS, simulate

MAPS = ("STATUS", "STATUS_ERROR", "CHANGE", "CHANGE_ERROR", "CHANGE_SIGNIFICANT")


def _example(folder: Path, seed: int) -> tuple[Step, dict[str, Any]]:
    """The step that writes it, and the parameters that fit it."""
    files = {"SAMPLES": folder / "samples.gpkg", "AREA": folder / "area.gpkg", "TYPHA": folder / "typha.tif"}
    given = {"INPUT": files["SAMPLES"], "VALUE": "tp", "SURVEY": "year", "VARIANCE_COVARIATES": [str(files["TYPHA"])]}
    return Step("exampledata", {**files, "SEED": seed}), {**given, "MODEL": folder / "model.json"}


def monitoring(folder: Path, seed: int) -> list[Step]:
    writing, given = _example(folder, seed)
    files = {"DESIGN": "sites.gpkg", "REPORT": "report.html", "SUMMARY": "summary.pdf"}
    outputs = {name: folder / file for name, file in {**files, **{name: f"{name}.tif" for name in MAPS}}.items()}
    where = {"AREA": writing.parameters["AREA"]}
    return [writing, Step("monitor", {**given, **where, **outputs})]


def field_means(folder: Path, seed: int, **options: Any) -> list[Step]:
    writing, given = _example(folder, seed)
    reference = osr.SpatialReference()
    reference.SetFromUserInput(CRS)
    file = ogr.GetDriverByName("GPKG").CreateDataSource(str(folder / "fields.gpkg"))
    layer = file.CreateLayer("fields", reference, ogr.wkbPolygon)
    for polygon in fields(example(seed), 5, 1000)[0]:
        feature = ogr.Feature(layer.GetLayerDefn())
        feature.SetGeometry(ogr.CreateGeometryFromWkb(polygon.wkb))
        layer.CreateFeature(feature)
    del layer, file
    averaging = {"MODEL": given["MODEL"], "ZONES": folder / "fields.gpkg", "OUTPUT": folder / "means.gpkg"}
    fitting = Step("fitmodel", {**given, **plugin.ONE_MODEL, "TRANSFORM": 1, **options})
    return [writing, fitting, Step("blockmeans", averaging)]


def _points(folder: Path, seed: int) -> list[Step]:
    layer = plugin.as_layer(simulate(90, 120, seed=seed), folder)
    targets = plugin.as_layer(simulate(100_000, seed=seed), folder, "targets")
    predicting = {"MODEL": layer.with_suffix(".json"), "TARGETS": targets, "OUTPUT": folder / "predicted.gpkg"}
    return [plugin.defining(layer, 2), Step("predictpoints", predicting)]


def _seconds(folder: Path, steps: list[Step]) -> float:
    return plugin.run(folder, *steps)[-1].seconds


def many_fields(folder: Path, sets: int | None = None) -> Iterator[Line]:
    """status and change for 1,000 fields of 14 ha, after a logarithm"""
    yield worst("one model", [_seconds(own, field_means(own, seed)) for seed, own in plugin.sets(folder, sets)], "s", 2)


def many_points(folder: Path, sets: int | None = None) -> Iterator[Line]:
    """all fields of Predict at points for 100,000 points, from 210 samples"""
    yield worst("predictpoints", [_seconds(own, _points(own, seed)) for seed, own in plugin.sets(folder, sets)], "s", 3)


@contextmanager
def _plain_loops() -> Iterator[None]:
    """New processes get GSL's CBLAS in numpy, as Debian's desktop does. scipy keeps OpenBLAS."""
    library = find_library("gslcblas")
    if library is None or "LD_PRELOAD" in os.environ:
        raise PeerMissing("it needs Linux with GSL's CBLAS (Debian: libgslcblas0), and LD_PRELOAD unset")
    os.environ["LD_PRELOAD"] = library
    try:
        yield
    finally:
        del os.environ["LD_PRELOAD"]


def _kriging(folder: Path, seed: int, samples: int, side: int) -> list[Step]:
    layer = plugin.as_layer(simulate(samples // 2, samples // 2, seed=seed), folder)
    return [plugin.defining(layer, 2), plugin.mapping(layer, plugin.square_grid(side), 2)]


def _fitting(folder: Path, seed: int, samples: int) -> list[Step]:
    return [plugin.fitting(plugin.as_layer(simulate(samples, seed=seed), folder))]


def without_blas(folder: Path, sets: int | None = None) -> Iterator[Line]:
    """how many times as long each job takes where numpy multiplies matrices in plain loops"""
    jobs = {
        "a million cells from 1,000 samples": lambda own, seed: _kriging(own, seed, 1000, 1000),
        "REML, 1,000 samples": lambda own, seed: _fitting(own, seed, 1000),
        "the automatic example": monitoring,
        "1,000 fields": field_means,
        "100,000 points": _points,
        "a fit to 50,000 samples": lambda own, seed: _fitting(own, seed, 50_000),
        "102,400 cells from 50,000 samples": lambda own, seed: _kriging(own, seed, 50_000, 320),
    }
    for index, (title, job) in enumerate(jobs.items()):
        factors = []
        for seed, own in plugin.sets(folder / str(index), sets or 1):
            steps = job(own, seed)
            usual = _seconds(own, steps)
            with _plain_loops():
                factors.append(_seconds(own, steps[-1:]) / usual)
        yield at_most(f"{title}: {max(factors):.2f} at worst over {len(factors)} sets", max(factors), 1.5)
