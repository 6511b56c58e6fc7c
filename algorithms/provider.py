"""The Processing provider finds one algorithm in each module of the group folders."""

from __future__ import annotations

import importlib
import pkgutil
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from qgis.core import QgsApplication, QgsProcessingProvider, QgsProject
from qgis.PyQt.QtGui import QIcon

from ..gis.compat import raster_format
from .parameters.model import forget_last_model
from .running import settings
from .running.base import GROUPS, ICON, Algorithm
from .workflows import workflows


def algorithm_classes() -> Iterator[type[Algorithm]]:
    for group in GROUPS:
        for found in pkgutil.iter_modules([str(Path(__file__).parent / group)]):
            module = importlib.import_module(f".{group}.{found.name}", __package__)
            for member in vars(module).values():
                if isinstance(member, type) and issubclass(member, Algorithm) and member.__module__ == module.__name__:
                    yield member


class SoilMonitorProvider(QgsProcessingProvider):
    def id(self) -> str:
        return "soilmonitor"

    def name(self) -> str:
        return "Soil Monitor"

    def icon(self) -> QIcon:
        return QIcon(ICON)

    def svgIconPath(self) -> str:
        return ICON

    def load(self) -> bool:
        settings.register(self.name(), self.icon())
        QgsProject.instance().cleared.connect(self._forget)
        self.refreshAlgorithms()
        return True

    def unload(self) -> None:
        settings.unregister()

    def _forget(self) -> None:
        """Forgets the last model. It is a method so that Qt ends the connection when the provider goes."""
        forget_last_model()

    def loadAlgorithms(self) -> None:
        for algorithm in algorithm_classes():
            self.addAlgorithm(algorithm())
        if QgsApplication.processingRegistry().providerById(self.id()) is self:
            self.add_workflows()

    def add_workflows(self) -> None:
        """Adds the models. They find their steps in the registry, where a provider arrives after its first load."""
        for workflow in workflows():
            self.addAlgorithm(workflow)

    def supportedOutputRasterLayerExtensions(self) -> list[str]:
        return ["tif", "tiff"]

    def supportedOutputRasterLayerFormatAndExtensions(self) -> list[Any]:
        """Lists the raster formats for QGIS 4, which asks this instead of the extensions alone."""
        return [raster_format("GTiff", extension) for extension in self.supportedOutputRasterLayerExtensions()]

    def defaultRasterFileFormat(self) -> str:
        return "GTiff"

    def defaultRasterFileExtension(self) -> str:
        return "tif"
