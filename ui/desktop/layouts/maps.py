"""Adds the page's maps, each with its heading, legend, scale bar and north arrow, as large as their box allows."""

from __future__ import annotations

import base64
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from qgis import core
from qgis.PyQt.QtCore import QPointF, QRectF
from qgis.PyQt.QtGui import QColor

from ....engine.space.grid import Bounds
from ...reports.answer.page import Page
from ...reports.colours import GREY, INK
from .layers import Drawing
from .sheet import Sheet
from .text import Type, add_label, place

HEADING, KEY = Type(9.5, bold=True), Type(7.5)
_GAP, _STRIP, _ARROW = 4.0, 9.0, 5.0
_SWATCH, _ROW = (5.0, 2.9), 3.9
_LEAST_WIDTH, _LEAST_HEIGHT = 45.0, 18.0
_NORTH = (
    '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 20 32" width="20" height="32">'
    f'<path d="M6.5 10V1l7 9V1" fill="none" stroke="{INK}" stroke-width="1.3" stroke-linejoin="bevel"/>'
    f'<path d="M10 13l6 18-6-5-6 5z" fill="{INK}"/></svg>'
)


@dataclass(frozen=True)
class _Arrangement:
    """`columns` of maps, with legends of `key_columns` below them, or else beside. Lengths are in millimetres."""

    columns: int
    key_columns: int
    cell: QRectF
    heading: float
    width: float
    height: float


def add_maps(layout: Any, page: Page, drawings: Sequence[Drawing], sheet: Sheet, box: QRectF) -> float:
    """Adds the maps in the arrangement that shows them largest, and returns the y at which they end."""
    labels = [[label for label, _ in drawing.key] for drawing in drawings]
    key_width = _SWATCH[0] + 3 + max(KEY.width(label) for each in labels for label in each or [""])
    entries = max(1, *map(len, labels))
    bounds = page.bounds
    options = [
        _arrange(page, box, columns, below, key_width, entries)
        for columns in sorted({1, len(drawings)})
        for below in (False, True)
    ]
    best = max(options, key=lambda option: _millimetres_per_unit(option, bounds, entries))
    scale = min(best.width / bounds.width, best.height / bounds.height) / 1.04
    width = min(best.width, max(1.04 * scale * bounds.width, _LEAST_WIDTH))
    height = min(best.height, max(1.04 * scale * bounds.height, _LEAST_HEIGHT))
    key_height = math.ceil(entries / (best.key_columns or 1)) * _ROW
    used = best.heading + (height + _STRIP + key_height if best.key_columns else max(height + _STRIP, key_height))
    for index, (shown, drawing) in enumerate(zip(page.maps, drawings)):
        row, column = divmod(index, best.columns)
        x = box.x() + column * (best.cell.width() + _GAP)
        y = box.y() + row * (used + _GAP)
        add_label(layout, f"{shown.name} heading", shown.heading, HEADING, x, y, best.cell.width())
        frame = QRectF(x, y + best.heading, width, height)
        item = _add_map(layout, shown.name, [drawing.layer, *sheet.beneath], frame, bounds, scale)
        _add_scale_bar(layout, shown.name, item, frame, scale, sheet.in_feet)
        _add_north_arrow(layout, shown.name, item, frame)
        corner = QPointF(x, frame.bottom() + _STRIP) if best.key_columns else QPointF(frame.right() + 2, frame.y())
        _add_key(layout, shown.name, drawing, corner, best.key_columns or 1, key_width)
    return y + used


def _arrange(page: Page, box: QRectF, columns: int, below: bool, key_width: float, entries: int) -> _Arrangement:
    """Works out the room for each map in so many `columns`, with the legends `below` or else beside."""
    rows = len(page.maps) // columns
    cell = QRectF(0, 0, (box.width() + _GAP) / columns - _GAP, (box.height() + _GAP) / rows - _GAP)
    heading = max(HEADING.height(shown.heading, cell.width()) for shown in page.maps) + 1
    width = cell.width()
    height = cell.height() - heading - _STRIP
    if not below:
        return _Arrangement(columns, 0, cell, heading, width - key_width - 2, height)
    key_columns = max(1, min(int(width // (key_width + 1)), entries))
    return _Arrangement(columns, key_columns, cell, heading, width, height - math.ceil(entries / key_columns) * _ROW)


def _millimetres_per_unit(option: _Arrangement, bounds: Bounds, entries: int) -> float:
    """Gives the maps' scale in an arrangement. It is below zero where that has no room."""
    key_fits = option.key_columns or entries * _ROW <= option.height + _STRIP
    if not key_fits or option.width < 30 or option.height < 10:
        return -1.0
    return min(option.width / bounds.width, option.height / bounds.height)


def _add_map(layout: Any, name: str, layers: list[Any], frame: QRectF, bounds: Bounds, scale: float) -> Any:
    item = place(layout, core.QgsLayoutItemMap(layout), f"{name} map", frame)
    item.setCrs(layers[0].crs())
    item.setLayers(layers)
    item.setKeepLayerSet(True)
    item.setDrawAnnotations(False)
    x = (bounds.left + bounds.right) / 2
    y = (bounds.bottom + bounds.top) / 2
    across = frame.width() / scale / 2
    up = frame.height() / scale / 2
    item.zoomToExtent(core.QgsRectangle(x - across, y - up, x + across, y + up))
    item.setFrameEnabled(True)
    item.setFrameStrokeColor(QColor(GREY))
    item.setFrameStrokeWidth(core.QgsLayoutMeasurement(0.15))
    return item


def _add_scale_bar(layout: Any, name: str, linked: Any, frame: QRectF, scale: float, in_feet: bool) -> None:
    """Adds a bar of a round length below a map. `scale` is in millimetres per unit of the map."""
    units = core.QgsUnitTypes.DistanceUnit
    crs = linked.layers()[0].crs()
    longest = min(35.0, frame.width() - _ARROW - 18) / scale
    unit = units.DistanceUnknownUnit
    symbol = "units"
    if crs.isValid() and crs.mapUnits() != units.DistanceUnknownUnit:
        factor = core.QgsUnitTypes.fromUnitToUnitFactor
        long, short = ((units.DistanceKilometers, "km"), (units.DistanceMeters, "m"))
        if in_feet:
            long, short = ((units.DistanceMiles, "mi"), (units.DistanceFeet, "ft"))
        unit, symbol = long if longest * factor(crs.mapUnits(), long[0]) >= 1 else short
        longest *= factor(crs.mapUnits(), unit)
    power = 10.0 ** math.floor(math.log10(longest))
    bar = core.QgsLayoutItemScaleBar(layout)
    box = QRectF(frame.x(), frame.bottom() + 1, 1, 1)
    place(layout, bar, f"{name} scale bar", box)
    bar.setStyle("Line Ticks Up")
    bar.setLinkedMap(linked)
    bar.setUnits(unit)
    bar.setUnitLabel(symbol)
    bar.setNumberOfSegmentsLeft(0)
    bar.setNumberOfSegments(1)
    bar.setUnitsPerSegment(power * max(digit for digit in (1, 2, 5) if digit * power <= longest * (1 + 1e-9)))
    bar.setTextFormat(KEY.format())
    bar.setHeight(1.5)
    bar.setLabelBarSpace(0.8)
    bar.setBoxContentSpace(0.3)
    bar.update()
    bar.attemptSetSceneRect(box)  # It grows to its least size.


def _add_north_arrow(layout: Any, name: str, linked: Any, frame: QRectF) -> None:
    box = QRectF(frame.right() - _ARROW, frame.bottom() + 1, _ARROW, _STRIP - 2)
    arrow = add_picture(layout, f"{name} north arrow", _NORTH.encode(), box, is_svg=True)
    arrow.setLinkedMap(linked)
    if linked.layers()[0].crs().isValid():
        arrow.setNorthMode(core.QgsLayoutItemPicture.NorthMode.TrueNorth)


def add_picture(layout: Any, name: str, data: bytes, box: QRectF, is_svg: bool = False) -> Any:
    """Adds a picture with its data embedded, so that the layout needs no file for it."""
    picture = core.QgsLayoutItemPicture(layout)
    formats = core.QgsLayoutItemPicture.Format
    place(layout, picture, name, box)
    picture.setPicturePath(
        f"base64:{base64.b64encode(data).decode()}", formats.FormatSVG if is_svg else formats.FormatRaster
    )
    return picture


def _add_key(layout: Any, name: str, drawing: Drawing, corner: QPointF, columns: int, width: float) -> None:
    """Adds a swatch and a label for each entry, in columns of this `width`."""
    rows = math.ceil(len(drawing.key) / columns)
    for index, (label, symbol) in enumerate(drawing.key):
        column, row = divmod(index, rows)
        x = corner.x() + column * width
        y = corner.y() + row * _ROW
        swatch = core.QgsLayoutItemShape(layout)
        swatch.setSymbol(symbol)
        place(layout, swatch, f"{name} swatch {index + 1}", QRectF(x, y + 0.2, *_SWATCH))
        indent = _SWATCH[0] + 1.5
        add_label(layout, f"{name} key {index + 1}", label, KEY, x + indent, y, width - indent - 0.5)
