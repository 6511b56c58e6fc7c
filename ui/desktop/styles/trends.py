"""Styles sites by their trend, with the marks of the report's map."""

from __future__ import annotations

from qgis.core import QgsCategorizedSymbolRenderer, QgsRendererCategory, QgsVectorLayer

from ....engine.prediction.estimate import Verdict
from ...reports.pages.sitetrends import TREND_MARKS
from .features import symbol


def trend_arrows(layer: QgsVectorLayer) -> None:
    """Shows a rising site as a triangle that points up, a falling one pointing down, and the rest as small dots."""
    entries = []
    for rank, (verdict, (label, colour, marker)) in enumerate(TREND_MARKS.items()):
        mark = symbol(layer, colour, "circle" if marker == "o" else "equilateral_triangle")
        mark.setSize(1.8 if marker == "o" else 3.6)
        mark.setAngle(180 if marker == "v" else 0)
        mark.symbolLayer(0).setRenderingPass(len(TREND_MARKS) - rank)
        entries.append(QgsRendererCategory(int(verdict), mark, label))
    renderer = QgsCategorizedSymbolRenderer(f'coalesce(to_int("clear"), {int(Verdict.UNJUDGED)})', entries)
    renderer.setUsingSymbolLevels(True)
    layer.setRenderer(renderer)
