"""Finds the plugin's temporary results in a project, and moves them to a folder where they stay."""

from __future__ import annotations

import os
from collections.abc import Sequence
from itertools import count
from pathlib import Path
from typing import Any

from qgis import core

from ..results import RESULT
from .outcome import Outcome


def is_temporary(file: str) -> bool:
    folder = Path(os.path.realpath(core.QgsProcessingUtils.tempFolder()))
    return folder in Path(os.path.realpath(file)).parents and os.path.isfile(file)


def _file_of(layer: Any) -> str:
    return layer.source().split("|")[0]


def temporary_layers(project: Any) -> list[Any]:
    """Lists the layers that a run loaded, and that end with QGIS."""
    ours = [layer for layer in project.mapLayers().values() if layer.customProperty(RESULT)]
    return [layer for layer in ours if layer.providerType() == "memory" or is_temporary(_file_of(layer))]


def temporary_files(outcomes: Sequence[Outcome]) -> list[tuple[Outcome, str]]:
    """Lists each temporary page, report and model, as its run and its output's name."""
    return [(each, name) for each in outcomes for name, file in each.files.items() if is_temporary(file)]


def keep(project: Any, outcomes: Sequence[Outcome], folder: Path) -> None:
    """Copies all that is temporary to the folder, and has the layers and the outcomes use the copies.

    No file is replaced. A layer that is being edited stays as it is.
    """
    from ....gis.context import Context
    from ....gis.results.copies import copy_features, copy_file, copy_model, plain_name

    folder.mkdir(parents=True, exist_ok=True)
    for outcome, name in temporary_files(outcomes):
        source = Path(outcome.files[name])
        file = _free_file(folder, plain_name(outcome.subject, name.partition(" ")[0]), source.suffix)
        if name.startswith("MODEL"):
            copy_model(Context(), source, file, file)
        else:
            copy_file(source, file)
        outcome.files[name] = str(file)
    for layer in temporary_layers(project):
        is_raster = isinstance(layer, core.QgsRasterLayer)
        if layer.isEditable() or not (layer.providerType() == "memory" or is_temporary(_file_of(layer))):
            continue  # Or it shared its file with a layer that has been kept.
        stem = plain_name(str(layer.customProperty(RESULT)), "OUTPUT")
        file = _free_file(folder, stem, ".tif" if is_raster else ".gpkg")
        if is_raster:
            copy_file(Path(layer.source()), file)
        else:
            copy_features(layer, file)
        for twin in [other for other in project.mapLayers().values() if other.source() == layer.source()]:
            _use(twin, file, "gdal" if is_raster else "ogr")


def _free_file(folder: Path, stem: str, ending: str) -> Path:
    names = (f"{stem}{f'_{number}' * (number > 1)}{ending}" for number in count(1))
    return next(folder / name for name in names if not os.path.lexists(folder / name))


def _use(layer: Any, file: Path, provider: str) -> None:
    """Points a layer to its copy. It keeps its id, name, style, filter and CRS."""
    crs = layer.crs()
    subset = layer.subsetString() if provider == "ogr" else ""
    layer.setDataSource(str(file), layer.name(), provider, core.QgsDataProvider.ProviderOptions())
    layer.setCrs(crs)
    if subset:
        layer.setSubsetString(subset)
