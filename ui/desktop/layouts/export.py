"""Exports the page as a PDF, or as a layout of the user's project. Both need `on_main_thread`."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import count
from pathlib import Path
from typing import Any

from qgis import core
from qgis.PyQt import sip

from ....gis.compat import TEXT_AS_TEXT
from ...reports.names.values import shortened
from .layers import LAYER_NAME
from .sheet import Sheet
from .summary import AnyPage, summary_layout

_OURS = "soil_monitor/summary"


def write_pdf(title: str, pages: Sequence[AnyPage], sheet: Sheet, file: Path) -> None:
    """Writes the pages as a PDF, from a project of its own so that the user's plays no part."""
    project = core.QgsProject()
    try:
        about = project.metadata()
        about.setTitle(title)
        about.setAuthor("")
        project.setMetadata(about)
        settings = core.QgsLayoutExporter.PdfExportSettings()
        settings.textRenderFormat = TEXT_AS_TEXT
        settings.forceVectorOutput = True
        settings.appendGeoreference = False
        if len(pages) == 1:
            layout = summary_layout(project, pages, sheet)
            project.layoutManager().addLayout(layout)
            result = core.QgsLayoutExporter(layout).exportToPdf(str(file), settings)
        else:
            result, _ = core.QgsLayoutExporter.exportToPdf(_report(project, pages, sheet), str(file), settings)
    finally:
        project.clear()
        sip.delete(project)
    # Qt doesn't report a write that a full disk refuses.
    if result != core.QgsLayoutExporter.ExportResult.Success or b"%%EOF" not in file.read_bytes()[-32:]:
        raise OSError(f"QGIS could not finish {file.name}")


def _report(project: Any, pages: Sequence[AnyPage], sheet: Sheet) -> Any:
    """Gives each page a layout of its own, since the time to export one grows with the square of its items."""
    report = core.QgsReport(project)
    project.layoutManager().addLayout(report)
    for page in pages:
        section = core.QgsReportSectionLayout(report)
        section.setBody(summary_layout(project, [page], sheet))
        section.setBodyEnabled(True)
        report.appendChild(section)
    return report


def add_to_project(project: Any, title: str, pages: Sequence[AnyPage], sheet: Sheet) -> Any:
    """Adds the pages to the project as a new layout, and replaces no earlier one."""
    _remove_unused_layers(project)
    earlier = set(project.mapLayers())
    project.addMapLayers([layer for layer in sheet.beneath if layer.id() not in earlier], False)
    layout = summary_layout(project, pages, sheet)
    manager = project.layoutManager()
    for layer in _layers_of(layout):
        if layer.id() not in earlier:
            layer.setCustomProperty(_OURS, True)
    title = shortened(title, 60)
    names = (title if number == 1 else f"{title} ({number})" for number in count(1))
    layout.setName(next(name for name in names if manager.layoutByName(name) is None))
    manager.addLayout(layout)
    return layout


def _layers_of(layout: Any) -> list[Any]:
    return [layer for item in layout.items() if isinstance(item, core.QgsLayoutItemMap) for layer in item.layers()]


def _is_a_pages(layer: Any) -> bool:
    """Tells whether a layer was added for a page. QGIS 3.22 saves no property of an annotation layer."""
    is_drawing = isinstance(layer, core.QgsAnnotationLayer) and layer.name().startswith(LAYER_NAME)
    return is_drawing or bool(layer.customProperty(_OURS))


def _remove_unused_layers(project: Any) -> None:
    """Removes the layers of pages that the user has deleted. Outside the layer tree, nobody else could."""
    used = {layer.id() for layout in project.layoutManager().printLayouts() for layer in _layers_of(layout)}
    used.update(project.layerTreeRoot().findLayerIds())
    ours = [name for name, layer in project.mapLayers().items() if _is_a_pages(layer)]
    project.removeMapLayers([name for name in ours if name not in used])
