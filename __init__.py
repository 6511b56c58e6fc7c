"""Soil Monitor: status, change and sampling design from repeated soil surveys."""

from __future__ import annotations

import sys
from typing import Any

# When QGIS reloads or upgrades a plugin, it forgets only the modules that an import statement named.
# The others would mix the old code with the new.
for _stale in [name for name in sys.modules if name.startswith(f"{__name__}.")]:
    del sys.modules[_stale]


def classFactory(iface: Any) -> Any:
    """QGIS's entry point. QGIS is imported only here, so the engine works without it."""
    from .plugin import SoilMonitorPlugin

    return SoilMonitorPlugin(iface)
