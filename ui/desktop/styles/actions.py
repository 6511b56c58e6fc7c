"""Styles the layers that say what to do: ground to treat, management zones, rates, and sites to keep."""

from __future__ import annotations

from collections.abc import Sequence

from qgis.core import QgsCategorizedSymbolRenderer, QgsExpression, QgsRendererCategory, QgsVectorLayer

from ...reports.colours import BLUE, GREY, PALE
from .features import symbol

_OPACITY = 0.8


def filled_classes(
    layer: QgsVectorLayer, field: str, classes: Sequence[tuple[object, str, str]], opacity: float = _OPACITY
) -> None:
    """Fills polygons by a field. Each class is a value, a colour and a label."""
    entries = [QgsRendererCategory(value, symbol(layer, colour), label) for value, colour, label in classes]
    layer.setRenderer(QgsCategorizedSymbolRenderer(QgsExpression.quotedColumnRef(field), entries))
    layer.setOpacity(opacity)


def kept_or_dropped(layer: QgsVectorLayer, field: str) -> None:
    """Shows the sites to keep as dots, and those that can go as crosses."""
    looks = ((1, BLUE, "circle", "Keep"), (0, GREY, "cross_fill", "Can go"), (-1, PALE, "diamond", "Not judged"))
    entries = [QgsRendererCategory(value, symbol(layer, colour, shape), label) for value, colour, shape, label in looks]
    layer.setRenderer(QgsCategorizedSymbolRenderer(f"coalesce({QgsExpression.quotedColumnRef(field)}, -1)", entries))
