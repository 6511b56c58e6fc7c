"""Draws each of the page's maps as an annotation layer.

Such a layer is saved inside the project, and unlike a vector layer it is not offered in every dialog's lists.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from qgis import core
from qgis.PyQt.QtCore import Qt
from shapely import wkb
from shapely.geometry.base import BaseGeometry

from ....engine.core.arrays import Floats
from ....gis.vectors.cells import cells_as_polygon
from ...reports.answer.classes import MapClass, Pattern
from ...reports.answer.page import Page, PageMap
from ...reports.colours import INK
from ...reports.names.values import shortened
from . import symbols
from .sheet import Sheet
from .text import Type

LAYER_NAME = "Summary page: "
_MOST_NAMED_ZONES = 120
_MOST_ITEMS = 60  # Of one class. Each item stores its symbol, so a speckled map would swell the project.
_OVER_A_PICTURE = 0.75  # The opacity of a map's colours.
_OVERLAY_COLOURS = ("#000000", "#e7298a", "#7f3b08", "#00441b")


@dataclass(frozen=True, eq=False)
class Drawing:
    """A map's layer, and its key: each entry's label, and a fill symbol for its swatch."""

    layer: Any
    key: Sequence[tuple[str, Any]]


def draw_map(page: Page, shown: PageMap, sheet: Sheet) -> Drawing:
    """Draws from the bottom up: the classes, the user's layers, the zones and the samples."""
    options = core.QgsAnnotationLayer.LayerOptions(core.QgsCoordinateTransformContext())
    layer = core.QgsAnnotationLayer(f"{LAYER_NAME}{shown.name}", options)
    layer.setCrs(core.QgsCoordinateReferenceSystem(page.crs))
    opacity = _OVER_A_PICTURE if sheet.beneath else 1.0
    key = [(each.label, symbols.of_class(each.pattern, each.colour, opacity)) for each in shown.classes]
    items: list[Any] = []
    for each, (_, symbol) in sorted(zip(shown.classes, key), key=lambda pair: _height(pair[0])):
        items += _polygons(_shape(each, page), symbol)
    for number, overlay in enumerate(sheet.overlays):
        colour = overlay.colour or _OVERLAY_COLOURS[number % len(_OVERLAY_COLOURS)]
        line = symbols.cased_line(colour)
        marker = symbols.marker(colour, "square", len(overlay.points))
        items += [*(_line(xy, line) for xy in overlay.lines), *_points(overlay.points, marker)]
        key.append((shortened(overlay.name, 24), symbols.swatch(line if overlay.lines else marker)))
    if page.zones:
        dashes = symbols.zone_outline()
        items += [item for _, shape in page.zones for item in _polygons(shape, dashes)]
        key.append(("Zones", dashes))
    count = sum(len(marks.xy) for marks in shown.marks)
    for marks in (marks for marks in shown.marks if len(marks.xy)):
        marker = symbols.marker(marks.colour, marks.shape, count)
        items += _points(marks.xy, marker)
        key.append((marks.label, symbols.swatch(marker)))
    for height, item in enumerate([*items, *_zone_names(page)]):
        item.setZIndex(height)
        layer.addItem(item)
    return Drawing(layer, key)


def _height(each: MapClass) -> int:
    """Puts the colours lowest, and the bold outlines over the thin edge."""
    return (each.pattern != Pattern.PLAIN) + (each.pattern in (Pattern.OUTLINE, Pattern.DASHED))


def _shape(each: MapClass, page: Page) -> BaseGeometry:
    if isinstance(each.cells, BaseGeometry):
        return each.cells
    assert page.grid is not None
    return wkb.loads(cells_as_polygon(each.cells, page.grid))


def _curve(xy: Any) -> core.QgsLineString:
    x, y = np.asarray(xy)[:, :2].T.tolist()
    return core.QgsLineString(x, y)


def _polygons(shape: BaseGeometry, symbol: Any) -> Iterator[Any]:
    """Yields an item for each of the larger parts. Specks join the largest as further rings, which Qt fills too."""
    parts = [part for part in getattr(shape, "geoms", [shape]) if part.geom_type == "Polygon" and not part.is_empty]
    parts.sort(key=lambda part: -part.area)
    specks = [ring for part in parts[_MOST_ITEMS:] for ring in (part.exterior, *part.interiors)]
    for rank, part in enumerate(parts[:_MOST_ITEMS]):
        polygon = core.QgsPolygon()
        polygon.setExteriorRing(_curve(part.exterior.coords))
        for ring in (*part.interiors, *(() if rank else specks)):
            polygon.addInteriorRing(_curve(ring.coords))
        item = core.QgsAnnotationPolygonItem(polygon)
        item.setSymbol(symbol.clone())
        yield item


def _line(xy: Floats, symbol: Any) -> Any:
    item = core.QgsAnnotationLineItem(_curve(xy))
    item.setSymbol(symbol.clone())
    return item


def _points(xy: Floats, marker: Any) -> list[Any]:
    """Draws all the points as one item: an invisible line with a marker at each vertex."""
    return [_line(np.vstack([xy, xy[-1:]]), symbols.at_vertices(marker))] if len(xy) else []


def _zone_names(page: Page) -> Iterator[Any]:
    """Names the zones from the largest down, but none whose name would lie on another's."""
    if len(page.zones) > _MOST_NAMED_ZONES:
        return
    halo = core.QgsTextBufferSettings()
    halo.setEnabled(True)
    halo.setSize(0.6)
    face = Type(7, True, INK)
    look = face.format()
    look.setBuffer(halo)
    units_per_millimetre = max(page.bounds.width, page.bounds.height) / 70  # For about the smallest map.
    taken: list[Any] = []
    for name, shape in sorted(page.zones, key=lambda zone: -zone[1].area):
        inside = shape.representative_point()
        place = core.QgsPointXY(inside.x, inside.y)
        box = core.QgsRectangle.fromCenterAndSize(
            place, face.width(name) * units_per_millimetre, 2.5 * units_per_millimetre
        )
        if name and not any(box.intersects(other) for other in taken):
            taken.append(box)
            item = core.QgsAnnotationPointTextItem(name.replace("[%", "[\u2060%"), place)  # Else it is an expression.
            item.setFormat(look)
            item.setAlignment(Qt.AlignmentFlag.AlignHCenter)
            yield item
