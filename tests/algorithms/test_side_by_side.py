"""In the real desktop: two algorithms at once, and a batch of twelve with one bad row."""

import json
import os
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest

from support.farm import clean, clean_fit
from support.qgis import points, save

TESTS = Path(__file__).resolve().parents[1]
BAD_ROW = 4


@pytest.fixture(scope="module")
def seen(tmp_path_factory, qgis_app):
    if not (shutil.which("qgis") and shutil.which("xvfb-run")):
        pytest.skip("needs the QGIS desktop and xvfb-run")
    folder = tmp_path_factory.mktemp("desktop")
    (folder / "soil_monitor").symlink_to(TESTS.parent)
    xy, values, years = clean()
    fields = {f"z{row}": np.ones(100) if row == BAD_ROW else values * (row + 1) for row in range(12)}
    save(points(xy, year=years, **fields), folder / "samples.gpkg")
    # The news feed is the desktop's own use of the network.
    settings = folder / "settings.ini"
    settings.write_text("[core]\nNewsFeed\\httpsfeedqgisorg\\disabled=true\nhttpsfeedqgisorg\\disabled=true\n")
    command = [
        "xvfb-run",
        "--auto-servernum",
        "qgis",
        "--nologo",
        "--noversioncheck",
        "--profiles-path",
        str(folder / "profile"),
    ]
    command += ["--globalsettingsfile", str(settings), "--code", str(TESTS / "support" / "desktop_jobs.py")]
    environment = {**os.environ, "QGIS_PLUGINPATH": str(folder), "SOIL_MONITOR_TEST_FOLDER": str(folder)}
    environment["QT_QPA_PLATFORM"] = "xcb"  # The desktop of QGIS 3.22 crashes as it starts off screen.
    finished = subprocess.run(command, env=environment, capture_output=True, text=True, timeout=600)
    assert (folder / "seen.json").exists(), finished.stderr
    seen = json.loads((folder / "seen.json").read_text())
    assert "failure" not in seen, seen["failure"]
    return {**seen, "files": {file.name for file in (folder / "batch").iterdir()}}


def likelihoods(rows):
    """Multiplying 100 values with 2 means by k lowers the REML likelihood by 98 ln k."""
    return pytest.approx({f"z{row}": clean_fit()["LOG_LIKELIHOOD"] - 98 * np.log(row + 1) for row in rows}, abs=1e-4)


def test_two_algorithms_run_at_once(seen):
    assert seen["two"] == {"running": 2, "likelihoods": likelihoods([0, 1])}


def test_one_bad_row_does_not_spoil_a_batch(seen):
    good = set(range(12)) - {BAD_ROW}
    assert seen["batch"]["likelihoods"] == likelihoods(good)
    assert list(seen["batch"]["errors"]) == [f"z{BAD_ROW}"]
    assert "constant" in seen["batch"]["errors"][f"z{BAD_ROW}"]
    assert seen["files"] == {f"z{row}.json" for row in good}
