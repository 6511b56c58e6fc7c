"""The style of a transect's change points."""

from __future__ import annotations

from qgis.core import QgsCategorizedSymbolRenderer, QgsMarkerSymbol, QgsRendererCategory, QgsVectorLayer

from ..plots import palette


def change_points(layer: QgsVectorLayer, levels: int) -> None:
    """Rings that grow with the level, so that changes at one place, and the point under them, all show."""

    def ring(level: int) -> QgsRendererCategory:
        look = {"color": "0,0,0,0", "outline_color": palette.INK, "outline_width": "0.4", "size": str(2.5 + 2 * level)}
        return QgsRendererCategory(level, QgsMarkerSymbol.createSimple(look), f"Level {level}")

    layer.setRenderer(QgsCategorizedSymbolRenderer("level", [ring(level) for level in range(1, levels + 1)]))
