"""Puts PyQt6 under the name `qgis.PyQt`, where there is no QGIS: pytest -p support.qt6 tests/ui/desktop

QGIS's own classes and GDAL are mocks, so that modules which name them can be imported. Nothing about them is tested.
"""

import os
import sys
from importlib import import_module
from unittest.mock import MagicMock

import PyQt6

os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
qgis = MagicMock(PyQt=PyQt6)
qgis.core.QgsApplication.processingRegistry().algorithmById.return_value = None
sys.modules.update({"qgis": qgis, "qgis.PyQt": PyQt6, "osgeo": MagicMock()})
for name in ("core", "gui", "utils"):
    sys.modules[f"qgis.{name}"] = getattr(qgis, name)
for name in ("QtCore", "QtGui", "QtWidgets", "QtTest", "QtXml", "sip"):
    sys.modules[f"qgis.PyQt.{name}"] = import_module(f"PyQt6.{name}")
# Qt 6 moved these, and QGIS's own qgis/PyQt/QtWidgets.py keeps them in their old place too.
for name in ("QAction", "QActionGroup", "QShortcut"):
    setattr(PyQt6.QtWidgets, name, getattr(PyQt6.QtGui, name))

application = PyQt6.QtWidgets.QApplication([])
