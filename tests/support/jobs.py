"""A small valid job for any algorithm, put together from its parameters' names."""

import atexit
import functools
import shutil
import tempfile
from pathlib import Path

import numpy as np
from qgis import core

from soil_monitor.algorithms.provider import algorithm_classes
from support import jobs_actions, jobs_desktop, jobs_programmes
from support.by_hand import run
from support.farm import ORIGIN, clean
from support.qgis import columns, layer_of, points, save, start_qgis
from support.rasters import read_map, write_raster

IDS = [algorithm.__module__.split(".")[-1] for algorithm in algorithm_classes()]


def ids_with(parameter):
    algorithms = [algorithm() for algorithm in algorithm_classes()]
    for algorithm in algorithms:
        algorithm.initAlgorithm()
    return [algorithm.name() for algorithm in algorithms if algorithm.parameterDefinition(parameter)]


# Text that would act as markup, as mathtext, as an expression or as a format if it were not kept as text.
MARKUP = "<zz>$\\x{_}$'%s"
VALUE, LABELS = f"z {MARKUP}", [f"{year} {MARKUP}" for year in (2001, 2002)]
_OPTIONAL_BUT_USED = {
    "RANGE_PARAMETER",
    "COVARIANCES",
    "INPUT",
    "VALUE",
    "SURVEY",
    "POSITION",
    "COVARIATES",
    "CELL_SIZE",
    "EXCEEDANCE_LIMIT",
}
_QUICKER = {"SITES": 5, "EFFORT": 0.1, "SIMULATIONS": 100, "REALIZATIONS": 5, "MAX_CHANGES": 1, "LEVELS": 2}
_SPECIAL = {
    "comparemodels": {"SIMULATIONS": 3, "ALPHA": 0.25},
    "comparemethods": {"FOLDS": 2, "SURVEY": None, "COVARIATES": []},
    "transectmodel": {"SIMULATIONS": 0, "SPLINES": 4},
    "comparestrategies": {"SPACINGS": "200"},
    "editsites": {"DROP": "2", "ADD": (ORIGIN + 500).tolist()},
    "firstsurvey": {"BACKUPS": 2},
    "combinedepths": {"TOP": "layer"},
    "samplesize": {"DIFFERENCE": 0.5},
}


def definition(algorithm):
    start_qgis()
    return core.QgsApplication.processingRegistry().createAlgorithmById(f"soilmonitor:{algorithm}")


def sample_columns():
    xy, values, years = clean()
    labels = [LABELS[year - 2001] for year in years]
    others = {"lab": ["A", "B"] * 50, "metres": [*range(100)], "layer": ["0-30"] * 100}
    return {"xy": xy, VALUE: values.tolist(), "year": labels, **others}


@functools.cache
def _values():
    folder, (left, bottom) = Path(tempfile.mkdtemp(prefix="soil données ")), ORIGIN
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    samples = save(points(**sample_columns()), folder / "samples.gpkg")
    east = np.tile(np.arange(14.0), (14, 1)) + np.random.default_rng(1).random((14, 14))
    raster = write_raster(folder / "east $x_$.tif", east, (left - 200, 100, 0, bottom + 1200, 0, -100))
    square = core.QgsRectangle(left, bottom, left + 1000, bottom + 1000).asWktPolygon()
    zones = save(layer_of([square], kind="Polygon", zone=[MARKUP]), folder / "zones.gpkg")
    sites = save(points(clean()[0][:6] + 5, name="sites", site=range(6)), folder / "sites.gpkg")
    (folder / "table.csv").write_text("x,y,z\n" + "".join(f"{x},{y},1\n" for x, y in clean()[0]))
    values = {"INPUT": samples, "VALUE": VALUE, "SURVEY": "year", "COVARIATES": [raster]}
    model = run("fitmodel", **values, MODEL=folder / "model.json")["MODEL"]
    return {
        **values,
        **_QUICKER,
        "MODEL": Path(model),
        "VARIANCE_COVARIATES": [raster],
        "CELL_SIZE": 100,
        "EXCEEDANCE_LIMIT": 10,
        "FILE": folder / "table.csv",
        "CRS": "EPSG:32631",
        "LAYERS": [samples, sites],
        "SOURCE": "lab",
        "FEATURES": zones,
        "ZONES": zones,
        "AREA": zones,
        "STRATA": zones,
        "TARGETS": sites,
        "DESIGN": sites,
        "POSITION": "metres",
        "RANGE_PARAMETER": 200,
        "COVARIANCES": [LABELS[0], LABELS[0], 0.2, 1, LABELS[1], LABELS[1], 0.2, 1, *LABELS, 0, 0.5],
    }


def inputs(algorithm):
    found, optional = definition(algorithm), core.QgsProcessingParameterDefinition.Flag.FlagOptional
    needed = [
        parameter.name()
        for parameter in found.parameterDefinitions()
        if not parameter.isDestination()
        and (not parameter.flags() & optional or parameter.name() in _OPTIONAL_BUT_USED)
    ]
    special = {**_SPECIAL, **jobs_actions.SPECIAL, **jobs_desktop.SPECIAL, **jobs_programmes.SPECIAL}.get(algorithm, {})
    if callable(special):
        special = special(_values())
    return {**{name: _values()[name] for name in needed if name in _values()}, **special}


def outputs(algorithm, folder):
    """Every output, as a file in the folder."""
    found = definition(algorithm)
    return {
        parameter.name(): folder / f"{parameter.name()} ñ.{parameter.defaultFileExtension()}"
        for parameter in found.destinationParameterDefinitions()
    }


def contents(results):
    """The numbers in TABLE, or else in OUTPUT, by column. Empty cells are dropped."""
    output = results.get("TABLE") or results.get("OUTPUT") or ""
    if output.endswith(".tif"):
        return {"cells": read_map(output).values}
    table = columns(output) if output else {}
    real = {name: [cell for cell in cells if isinstance(cell, float)] for name, cells in table.items() if name != VALUE}
    return {name: cells for name, cells in real.items() if cells}
