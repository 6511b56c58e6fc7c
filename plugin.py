"""What QGIS loads and unloads."""

from __future__ import annotations

from contextlib import ExitStack
from typing import Any

from qgis.core import QgsApplication

from .algorithms.provider import SoilMonitorProvider
from .gis.compat import mend_batch_reports


class SoilMonitorPlugin:
    def __init__(self, iface: Any) -> None:
        self.iface = iface  # None under qgis_process
        self.provider: SoilMonitorProvider | None = None
        self._desktop = ExitStack()

    def initProcessing(self) -> None:
        if self.provider is None:
            self.provider = SoilMonitorProvider()
            QgsApplication.processingRegistry().addProvider(self.provider)
            self.provider.add_workflows()
            self.provider.algorithmsLoaded.emit()

    def initGui(self) -> None:
        self.initProcessing()
        if self.iface is not None:
            from .algorithms import borrowed
            from .ui.desktop.menu.menu import Menu
            from .ui.desktop.results import name_reports

            self._desktop.callback(Menu(self.iface, self.provider, borrowed).remove)
            self._desktop.callback(mend_batch_reports())
            self._desktop.callback(name_reports())

    def unload(self) -> None:
        self._desktop.close()
        if self.provider is not None:
            QgsApplication.processingRegistry().removeProvider(self.provider)
            self.provider = None
