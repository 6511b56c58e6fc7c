"""The provider's settings stand under Options > Processing > Providers. Environment variables override them."""

from __future__ import annotations

import os
from collections.abc import Callable
from typing import TYPE_CHECKING

from qgis.core import QgsSettings
from qgis.PyQt.QtGui import QIcon

from ...gis.compat import is_null
from ..lazy import engine
from .translation import tr

if TYPE_CHECKING:
    from ...engine.core.progress import Progress
    from ...engine.parallel import Workers

THREADS = "SOIL_MONITOR_THREADS"
SCHEDULER = "SOIL_MONITOR_SCHEDULER"


def register(group: str, icon: QIcon) -> None:
    try:
        from processing.core.ProcessingConfig import ProcessingConfig, Setting
    except ImportError:  # A standalone script needs no options dialog.
        return
    ProcessingConfig.settingIcons[group] = icon
    ProcessingConfig.addSetting(Setting(group, THREADS, tr("Threads (0 for one a core)"), 0, valuetype=Setting.INT))
    label = tr("Dask scheduler, such as tcp://host:8786 (empty for this computer)")
    ProcessingConfig.addSetting(Setting(group, SCHEDULER, label, "", valuetype=Setting.STRING))
    ProcessingConfig.readSettings()


def unregister() -> None:
    try:
        from processing.core.ProcessingConfig import ProcessingConfig
    except ImportError:
        return
    for name in (THREADS, SCHEDULER):
        if name in ProcessingConfig.settings:
            ProcessingConfig.removeSetting(name)


def setting(name: str) -> str:
    """Reads a setting, or the environment variable that overrides it.

    A variable that is set but empty overrides too, so that one run can do without the cluster.
    """
    value = os.environ.get(name, QgsSettings().value(f"Processing/Configuration/{name}"))
    return "" if is_null(value) else str(value).strip()


def workers(progress: Progress, log: Callable[[str], None]) -> Workers:
    """Gives the Dask cluster if one is set, and checks it at once. Otherwise it gives this machine's threads."""
    if address := setting(SCHEDULER):
        cluster = engine.Cluster(address, progress)
        log(tr("Using the Dask cluster at {0}, with {1} threads.").format(address, cluster.threads()))
        return cluster
    return threads(progress)


def threads(progress: Progress) -> Workers:
    """Gives this machine's threads, whether or not there is a cluster."""
    text = setting(THREADS) or "0"
    if not text.isdecimal():
        raise engine.SoilMonitorError(
            f"The number of threads is set to “{text}”. Set {THREADS}, or the provider's setting in the "
            "Processing options, to a whole number: 0 uses every core."
        )
    return engine.Threads(int(text), progress) if int(text) else engine.Threads(progress=progress)
