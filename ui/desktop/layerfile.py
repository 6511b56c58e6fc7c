"""Writes a QGIS layer file (.qlr), which loads a run's layers as the run itself does: named, styled and folded."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from osgeo import gdal
from qgis import core
from qgis.PyQt import sip
from qgis.PyQt.QtXml import QDomDocument


@dataclass(frozen=True)
class Entry:
    file: Path
    title: str
    style: Callable[[Any], None] | None
    is_shown: bool


def layer_file_text(entries: Sequence[Entry], group_name: str, destination: Path) -> bytes:
    """Defines a group with these layers from the top down. Their paths are relative to `destination`.

    Any thread may call it, since the layers belong to no project and end here.
    """
    context = core.QgsReadWriteContext()
    context.setPathResolver(core.QgsPathResolver(str(destination)))
    document = QDomDocument("qgis-layer-definition")
    whole = document.appendChild(document.createElement("qlr")).toElement()
    definitions = document.createElement("maplayers")
    root = core.QgsLayerTreeGroup()
    group = root.addGroup(group_name)
    layers = []
    gdal.SetThreadLocalConfigOption("GDAL_PAM_ENABLED", "NO")  # Else each raster gets a file of statistics.
    try:
        for entry in entries:
            layers.append(_open(entry))
            node = group.addLayer(layers[-1])
            node.setItemVisibilityChecked(entry.is_shown)
            node.setExpanded(entry.is_shown)
            definition = definitions.appendChild(document.createElement("maplayer")).toElement()
            layers[-1].writeLayerXml(definition, document, context)
        root.writeXml(whole, context)
    finally:
        for each in (root, *layers):  # Windows could not move or replace an open file.
            sip.delete(each)
        gdal.SetThreadLocalConfigOption("GDAL_PAM_ENABLED", None)
    whole.appendChild(definitions)
    return document.toString(2).encode("utf-8")


def _open(entry: Entry) -> Any:
    kind: Any = core.QgsRasterLayer if entry.file.suffix == ".tif" else core.QgsVectorLayer
    options = kind.LayerOptions(loadDefaultStyle=False)
    options.skipCrsValidation = True
    layer = kind(str(entry.file), entry.title, "gdal" if kind is core.QgsRasterLayer else "ogr", options)
    if entry.style is not None and layer.isValid():
        entry.style(layer)
    return layer
