"""A shell as a user has it: a copy of the checkout, and qgis_process with a profile of its own."""

import os
import shutil
import sys
from pathlib import Path

from support.desktop.launch import ROOT, without_checkout


def copy_of_checkout(folder):
    unwanted = shutil.ignore_patterns(".git", ".*_cache", "__pycache__", "build", "dist", "*.egg-info", "demo-output")
    return shutil.copytree(ROOT, folder, ignore=unwanted)


def qgis_process_environment(folder, plugins):
    """`plugins` is a folder that holds soil_monitor."""
    programs = Path(sys.base_prefix) / "bin"
    path = [str(programs), os.environ["PATH"]]
    # Debian's launcher passes an option that the program refuses.
    if (programs / "qgis_process.bin").exists():
        (folder / "bin").mkdir()
        (folder / "bin" / "qgis_process").symlink_to(programs / "qgis_process.bin")
        path.insert(0, str(folder / "bin"))
    return {
        **without_checkout(),
        "PATH": os.pathsep.join(path),
        "QGIS_PLUGINPATH": str(plugins),
        "QGIS_CUSTOM_CONFIG_PATH": str(folder / "profile"),
        "QT_QPA_PLATFORM": "offscreen",
    }
