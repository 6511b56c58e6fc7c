"""Makes the symbols of the page's maps and of their keys. Lines have a white casing, to show on any colour."""

from __future__ import annotations

from typing import Any

import numpy as np
from qgis import core
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtGui import QColor

from ...reports.answer.classes import Pattern
from ...reports.colours import GREY, INK


def of_class(pattern: Pattern, colour: str, opacity: float) -> Any:
    """Makes the symbol of a map's class: an outline, hatching or a fill."""
    if pattern == Pattern.OUTLINE:
        return _fill(_stroke("white", 0.6), _stroke("black", 0.3))
    if pattern == Pattern.DASHED:
        return _fill(_stroke("white", 0.6), _stroke("black", 0.3, Qt.PenStyle.DashLine))
    if pattern == Pattern.EDGE:
        return _fill(_stroke(GREY, 0.12))
    if pattern == Pattern.HATCHED:
        lines = core.QgsLinePatternFillSymbolLayer()
        lines.setDistance(1.1)
        lines.setLineAngle(45)
        lines.setSubSymbol(_made_of(core.QgsLineSymbol(), _stroke(GREY, 0.18)))
        return _fill(lines)
    # The edge closes the hairlines that a viewer would show between classes.
    symbol = core.QgsFillSymbol.createSimple({"color": colour, "outline_color": colour, "outline_width": "0.05"})
    symbol.setOpacity(opacity)
    return symbol


def zone_outline() -> Any:
    return _fill(_stroke("white", 0.45), _stroke(INK, 0.25, Qt.PenStyle.DotLine))


def cased_line(colour: str) -> Any:
    return _made_of(core.QgsLineSymbol(), _stroke("white", 0.45), _stroke(colour, 0.25))


def marker(colour: str, shape: str, count: int) -> Any:
    """Makes a marker that is the smaller the more there are, so that they never hide the map."""
    size = float(np.clip(18 / np.sqrt(max(count, 1)), 0.3, 1.4))
    look = {"name": shape, "color": colour, "size": str(size), "outline_color": INK, "outline_width": str(size / 9)}
    return core.QgsMarkerSymbol.createSimple(look)


def at_vertices(marker: Any) -> Any:
    markers = core.QgsMarkerLineSymbolLayer.create({"placement": "vertex", "rotate": "0"})
    markers.setSubSymbol(marker.clone())
    return _made_of(core.QgsLineSymbol(), markers)


def swatch(symbol: Any) -> Any:
    """Turns a marker or a line into a fill, which a rectangle of the key can show."""
    if isinstance(symbol, core.QgsLineSymbol):
        line = core.QgsGeometryGeneratorSymbolLayer.create({"SymbolType": "Line", "geometryModifier": _ACROSS})
        line.setSubSymbol(symbol.clone())
        return _fill(line)
    centre = core.QgsCentroidFillSymbolLayer()
    larger = symbol.clone()
    larger.setSize(1.4)
    centre.setSubSymbol(larger)
    return _fill(centre)


_ACROSS = (
    "make_line(make_point(x_min($geometry), y(centroid($geometry))), "
    "make_point(x_max($geometry), y(centroid($geometry))))"
)


def _fill(*parts: Any) -> Any:
    return _made_of(core.QgsFillSymbol(), *parts)


def _made_of(symbol: Any, *parts: Any) -> Any:
    """Gives a symbol these layers. Its constructor would, in QGIS 3.22, leave them for Python to delete."""
    symbol.deleteSymbolLayer(0)
    for part in parts:
        symbol.appendSymbolLayer(part)
    return symbol


def _stroke(colour: str, width: float, style: Any = Qt.PenStyle.SolidLine) -> Any:
    line = core.QgsSimpleLineSymbolLayer(QColor(colour), width)
    line.setPenJoinStyle(Qt.PenJoinStyle.RoundJoin)
    line.setPenStyle(style)
    return line
