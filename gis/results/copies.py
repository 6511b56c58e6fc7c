"""Gives a run's results plain names, and copies them to a folder where they are to stay."""

from __future__ import annotations

import re
import shutil
from pathlib import Path
from typing import Any

from qgis import core

from ...engine.storage.file import load_model, save_model
from ..compat import crs_to_write, layer_crs
from ..context import Context
from ..rasters.sources import located_model, portable_model

_PLAIN = {"DESIGN": "sites", "GPX": "sites", "REJECTED": "left_out"}
_LONGEST_SUBJECT = 40


def file_stem(subject: str) -> str:
    """Turns a user's text into the start of a file name that every system takes."""
    return re.sub(r"\W+", "_", subject).strip("_")[:_LONGEST_SUBJECT]


def plain_name(subject: str, output: str) -> str:
    """Names an output's file, without its ending: “zinc_status”. OUTPUT needs no more than its subject."""
    own = "" if output == "OUTPUT" and file_stem(subject) else _PLAIN.get(output, output.lower())
    return "_".join(filter(None, [file_stem(subject), own]))


def copy_model(context: Context, source: Path, destination: Path, staged: Path) -> None:
    """Writes a model's file at `staged`, with the paths to its rasters as `destination` needs them."""
    model = located_model(load_model(source, context.progress), source)
    save_model(portable_model(context, model, destination, staged), staged, context.progress)


def copy_features(layer: Any, file: Path) -> None:
    """Writes a vector layer to a new GeoPackage."""
    options = core.QgsVectorFileWriter.SaveVectorOptions()
    options.driverName = "GPKG"
    if not _has_row_keys(layer):
        options.layerOptions = [f"FID={_free_field(layer)}"]
    writer = core.QgsVectorFileWriter.create(
        str(file),
        layer.fields(),
        layer.wkbType(),
        crs_to_write(layer_crs(layer), ".gpkg"),
        layer.transformContext(),
        options,
    )
    subset = layer.subsetString()
    layer.setSubsetString("")  # A filter hides features, which must not be lost.
    try:
        is_open = writer.hasError() == core.QgsVectorFileWriter.WriterError.NoError
        if not (is_open and all(map(writer.addFeature, layer.getFeatures())) and writer.flushBuffer()):
            raise OSError(f"{file.name}: {writer.errorMessage()}")
    finally:
        del writer  # Closes the file.
        layer.setSubsetString(subset)


def _has_row_keys(layer: Any) -> bool:
    """Tells whether the layer's field `fid` can number a GeoPackage's rows, as it does if it came from one."""
    index = layer.fields().lookupField("fid")
    return index < 0 or layer.primaryKeyAttributes() == [index]


def _free_field(layer: Any) -> str:
    name = "fid"
    while layer.fields().lookupField(name) >= 0:
        name += "_"
    return name


def copy_file(source: Path, file: Path) -> None:
    shutil.copyfile(source, file)
