"""Lets a CRS be typed as its code. QGIS's own chooser starts on “No CRS”, and takes six clicks from there."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsCoordinateReferenceSystem
from qgis.PyQt.QtWidgets import QLineEdit

from .sections import tr


def add_code_box(wrapper: Any, context: Any) -> None:
    """Puts a box beside a CRS parameter's chooser, which then shows the name of what is typed."""
    chooser = wrapper.wrappedWidget()
    box = QLineEdit(chooser)
    box.setObjectName("crsCode")
    box.setAccessibleName(tr("EPSG code"))
    box.setPlaceholderText(tr("or type its EPSG code"))
    box.setToolTip(tr("Such as 4326, for longitude and latitude from a GPS."))
    box.setFixedWidth(box.fontMetrics().horizontalAdvance(box.placeholderText()) + 24)

    def follow(text: str) -> None:
        code = text.strip().upper()
        crs = QgsCoordinateReferenceSystem.fromOgcWmsCrs(code if ":" in code else f"EPSG:{code}")
        wrapper.setParameterValue(crs if crs.isValid() else None, context)

    box.textEdited.connect(follow)
    chooser.layout().addWidget(box)
