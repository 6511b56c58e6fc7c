"""Soil Monitor: status, change and sampling design from repeated soil surveys."""

from __future__ import annotations

from typing import Any


def classFactory(iface: Any) -> Any:
    """QGIS's entry point. QGIS is imported only here, so the engine works without it."""
    from .plugin import SoilMonitorPlugin

    return SoilMonitorPlugin(iface)
