"""Starts the desktop on a virtual screen, and has it run one of the visits in visits.py."""

import json
import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[3]
# Whatever QGIS itself would fetch at its start is turned off.
SETTINGS = r"""
[core]
NewsFeed\httpsfeedqgisorg\disabled=true
httpsfeedqgisorg\disabled=true

[app]
news-feed\items\httpsfeedqgisorg\disabled=true

[plugin-manager]
automatically-check-for-updates=false

[fonts]
downloadMissingFonts=false

[PythonPlugins]
processing=true
"""


def desktop_program():
    """The desktop that belongs to this Python, if there is a virtual screen for it."""
    return shutil.which("xvfb-run") and shutil.which("qgis", path=Path(sys.base_prefix) / "bin")


def package(folder):
    written = subprocess.run([sys.executable, ROOT / "scripts" / "package", folder], check=True, capture_output=True)
    return Path(written.stdout.decode().strip())


def without_checkout(*first):
    """The environment, with no way to import the checkout's soil_monitor."""
    paths = [path for path in os.environ.get("PYTHONPATH", "").split(os.pathsep) if path]
    paths = [*map(str, first), *(path for path in paths if not (Path(path) / "soil_monitor").exists())]
    kept = {name: value for name, value in os.environ.items() if not name.startswith("SOIL_MONITOR_")}
    return {**kept, "PYTHONPATH": os.pathsep.join(paths)}


def visit(name, folder, screen="1400x1000", **arguments):
    """Returns what the visit saw. A second visit to the same folder is a restart with the same profile.

    A visit that isn't in visits.py is named with its module, such as "workbench.sitting.checks".
    """
    module = name.rpartition(".")[0] or "visits"
    profiles, seen = folder / "qgis", folder / f"{name}.json"
    settings = profiles / "profiles" / "default" / "QGIS" / "QGIS3.ini"
    if not settings.exists():
        settings.parent.mkdir(parents=True)
        settings.write_text(SETTINGS)
    arguments = {key: value and str(value) for key, value in arguments.items()}
    script = folder / "start.py"
    call = f"hands.start({name.rpartition('.')[2]}, {arguments}, {str(seen)!r})"
    imports = f"from support.desktop import hands\nfrom support.desktop.{module} import {name.rpartition('.')[2]}"
    script.write_text(f"{imports}\n{call}")
    environment = {**without_checkout(ROOT / "tests"), "QT_QPA_PLATFORM": "xcb"}
    environment.pop("QGIS_CUSTOM_CONFIG_PATH", None)
    command = [
        "xvfb-run",
        "-a",
        "-s",
        f"-screen 0 {screen}x24 -dpi 96",
        desktop_program(),
        "--nologo",
        "--noversioncheck",
    ]
    command += ["--lang", "en_US", "--profiles-path", profiles, "--code", script]
    log = folder / f"{name}.log"
    with log.open("w") as output:
        process = subprocess.Popen(
            command, env=environment, cwd=folder, stdout=output, stderr=output, start_new_session=True
        )
        try:
            process.wait(900)
        finally:
            if process.poll() is None:
                os.killpg(process.pid, signal.SIGTERM)
    assert seen.exists(), log.read_text()
    result = json.loads(seen.read_text())
    assert "failure" not in result, result["failure"]
    return result
