"""Styles points, lines and polygons. Give a field's name with `functools.partial`."""

from __future__ import annotations

from collections.abc import Callable, Collection, Sequence

import numpy as np
from qgis.core import (
    QgsCategorizedSymbolRenderer,
    QgsExpression,
    QgsFillSymbol,
    QgsGraduatedSymbolRenderer,
    QgsLineSymbol,
    QgsMarkerSymbol,
    QgsRendererCategory,
    QgsRendererRange,
    QgsSingleSymbolRenderer,
    QgsSymbol,
    QgsVectorLayer,
    QgsWkbTypes,
)

from ....engine.core.arrays import Floats
from ....engine.core.wording import round_label
from ...reports.colours import BLUE, INK, ORANGE, PALE, VERMILION, ColourScale, colour, fill, sequential
from ...reports.names.designs import KINDS

SHAPES = ("circle", "square", "triangle", "diamond", "pentagon", "star")
_FAR = 1e300
MOST_COLOURED = 200


def symbol(layer: QgsVectorLayer, colour: str, shape: str = "circle") -> QgsSymbol:
    """Makes a symbol for the layer's geometry. Dots and polygons have a dark outline, to show on any map."""
    if layer.geometryType() == QgsWkbTypes.GeometryType.LineGeometry:
        return QgsLineSymbol.createSimple({"line_color": colour, "line_width": "0.6"})
    look = {"color": colour, "outline_color": INK, "outline_width": "0.2"}
    if layer.geometryType() == QgsWkbTypes.GeometryType.PolygonGeometry:
        return QgsFillSymbol.createSimple(look)
    return QgsMarkerSymbol.createSimple({**look, "name": shape, "size": "2.4"})


def plain(layer: QgsVectorLayer, colour: str = BLUE) -> None:
    layer.setRenderer(QgsSingleSymbolRenderer(symbol(layer, colour)))


def sample_dots(layer: QgsVectorLayer) -> None:
    """Draws white dots that are the smaller the more there are, so that a map shows between them."""
    dot = symbol(layer, "white")
    if isinstance(dot, QgsMarkerSymbol):
        dot.setSize(float(np.clip(30 / np.sqrt(max(layer.featureCount(), 1)), 0.8, 2.2)))
    layer.setRenderer(QgsSingleSymbolRenderer(dot))


def outline(layer: QgsVectorLayer) -> None:
    look = {"style": "no", "outline_color": INK, "outline_width": "0.4"}
    layer.setRenderer(QgsSingleSymbolRenderer(QgsFillSymbol.createSimple(look)))


def categories(layer: QgsVectorLayer, field: str) -> None:
    """Gives each of the field's values a colour and a shape."""
    values = {str(value): value for value in layer.uniqueValues(layer.fields().lookupField(field), 100)}
    labels = sorted(values, key=lambda label: (len(label), label))
    _categorize(layer, _quoted(field), [(values[label], colour(n), label) for n, label in enumerate(labels)])


def sites(layer: QgsVectorLayer, shown: Collection[str] = KINDS) -> None:
    """Shows a design's kinds of site in colours that no survey has. Revisits are yellow, and backups crosses."""
    looks = [("#ffffff", "circle"), ("#f0e442", "square"), ("#ffffff", "triangle"), ("#f0e442", "triangle")]
    entries = []
    for value, (kind, look) in enumerate(zip(KINDS, [*looks, ("#bbbbbb", "cross_fill")])):
        if kind in shown:
            mark = symbol(layer, *look)
            mark.setSize(3.2 if look[1] == "triangle" else 2.4)
            entries.append(QgsRendererCategory(value, mark, kind))
    kind = 'if("backup", 4, if("kept", 2, 0) + if("revisit", 1, 0))'
    layer.setRenderer(QgsCategorizedSymbolRenderer(kind, entries))


def graduated(
    layer: QgsVectorLayer, field: str, scale_of: Callable[[Floats], ColourScale] = sequential, unit: str = ""
) -> None:
    """Colours a numeric field in classes, between the stops of `sequential`, `uncertainty` or `diverging`."""
    numbers = [value for feature in layer.getFeatures() if isinstance(value := feature[field], (int, float))]
    scale = scale_of(np.array(numbers, dtype=float))
    limits = [-_FAR, *scale.stops[1:-1], _FAR]
    ranges = [
        QgsRendererRange(low, high, symbol(layer, colour), _range_label(low, high, unit))
        for low, high, colour in zip(limits, limits[1:], scale.colours(len(limits) - 1))
    ]
    layer.setRenderer(QgsGraduatedSymbolRenderer(_quoted(field), ranges))


def surprises(layer: QgsVectorLayer, theta: str, suspect: str = "", likely: float = 0.5) -> None:
    """Shows most validated samples small and grey, and the odd ones large. `suspect` above `likely` is oddest.

    The limits on θ are the 95 % and 99.9 % points of χ² with one degree of freedom.
    """
    value = f"if({_quoted(suspect)} > {likely}, 99, {_quoted(theta)})" if suspect else _quoted(theta)
    classes = (
        (0.0, 3.84, PALE, 1.6, "Inside its 95 % interval"),
        (3.84, 10.83, ORANGE, 3.0, "Outside it, as 1 in 20 should be"),
        (10.83, _FAR, VERMILION, 4.6, "Outside its 99.9 % interval" + ", or suspect" * bool(suspect)),
    )
    ranges = []
    for rank, (low, high, shade, size, label) in enumerate(classes):
        mark = symbol(layer, shade)
        mark.symbolLayer(0).setRenderingPass(rank)
        if isinstance(mark, QgsMarkerSymbol):
            mark.setSize(size)
        ranges.append(QgsRendererRange(low, high, mark, label))
    renderer = QgsGraduatedSymbolRenderer(value, ranges)
    renderer.setUsingSymbolLevels(True)
    layer.setRenderer(renderer)


def _categorize(layer: QgsVectorLayer, expression: str, classes: Sequence[tuple[object, str, str]]) -> None:
    entries = [
        QgsRendererCategory(value, symbol(layer, colour, SHAPES[index % len(SHAPES)]), label)
        for index, (value, colour, label) in enumerate(classes)
    ]
    layer.setRenderer(QgsCategorizedSymbolRenderer(expression, entries))


def _quoted(field: str) -> str:
    return str(QgsExpression.quotedColumnRef(field))


def _range_label(low: float, high: float, unit: str) -> str:
    if (low, high) == (-_FAR, _FAR):
        return "All values"
    start = round_label(low)
    end = round_label(high)
    if low == -_FAR:
        label = f"≤ {end}"
    elif high == _FAR:
        label = f"> {start}"
    else:
        label = f"{start} to {end}"
    return f"{label} {unit}".rstrip()


def segments(layer: QgsVectorLayer, field: str, count: int) -> None:
    """Colours a transect's segments as the report does. An outline would blacken the dots where they crowd."""

    def dot(number: int) -> QgsRendererCategory:
        look = {"color": colour(number - 1), "outline_style": "no", "size": "2.4"}
        return QgsRendererCategory(number, QgsMarkerSymbol.createSimple(look), f"Segment {number}")

    dots = [dot(number) for number in range(1, count + 1)]
    layer.setRenderer(QgsCategorizedSymbolRenderer(QgsExpression.quotedColumnRef(field), dots))


def change_points(layer: QgsVectorLayer, levels: int) -> None:
    """Draws rings that grow with the level, so that changes at one place, and the point under them, all show."""

    def ring(level: int) -> QgsRendererCategory:
        look = {"color": "0,0,0,0", "outline_color": INK, "outline_width": "0.4", "size": str(2.5 + 2 * level)}
        return QgsRendererCategory(level, QgsMarkerSymbol.createSimple(look), f"Level {level}")

    layer.setRenderer(QgsCategorizedSymbolRenderer("level", [ring(level) for level in range(1, levels + 1)]))


def strata(layer: QgsVectorLayer, labels: Sequence[object], lines: bool = True) -> None:
    """Fills strata with the report's colours, translucent. Strata of raster cells are too intricate for `lines`."""
    if len(labels) > MOST_COLOURED:
        outline(layer)
        return
    look = {"outline_style": "solid" if lines else "no", "outline_color": INK, "outline_width": "0.2"}
    entries = [
        QgsRendererCategory(label, QgsFillSymbol.createSimple({**look, "color": fill(index)}), str(label))
        for index, label in enumerate(labels)
    ]
    layer.setRenderer(QgsCategorizedSymbolRenderer("stratum", entries))
    layer.setOpacity(0.8)
