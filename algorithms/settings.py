"""The provider's settings, under Options > Processing > Providers. Environment variables override them."""

from __future__ import annotations

import os
from typing import TYPE_CHECKING

from qgis.core import QgsSettings
from qgis.PyQt.QtGui import QIcon

from .translation import tr

if TYPE_CHECKING:
    from ..engine.parallel import Workers

THREADS = "SOIL_MONITOR_THREADS"


def register(group: str, icon: QIcon) -> None:
    try:
        from processing.core.ProcessingConfig import ProcessingConfig, Setting
    except ImportError:  # A standalone script needs no options dialog.
        return
    ProcessingConfig.settingIcons[group] = icon
    ProcessingConfig.addSetting(Setting(group, THREADS, tr("Threads (0 for one a core)"), 0, valuetype=Setting.INT))
    ProcessingConfig.readSettings()


def unregister() -> None:
    try:
        from processing.core.ProcessingConfig import ProcessingConfig
    except ImportError:
        return
    if THREADS in ProcessingConfig.settings:
        ProcessingConfig.removeSetting(THREADS)


def setting(name: str) -> str:
    return os.environ.get(name, "").strip() or str(QgsSettings().value(f"Processing/Configuration/{name}", "")).strip()


def workers() -> Workers:
    from ..engine.errors import SoilMonitorError
    from ..engine.parallel import Threads

    text = setting(THREADS) or "0"
    if not text.isdecimal():
        raise SoilMonitorError(
            f"The number of threads is set to “{text}”. Set {THREADS}, or the provider's setting in the "
            "Processing options, to a whole number: 0 uses every core."
        )
    return Threads(int(text)) if int(text) else Threads()
