"""Debian's QGIS puts GSL's matrix product in place of numpy's. The log says so, and its remedy works."""

import os
import subprocess
import sys
from ctypes.util import find_library

import pytest

JOB = """
from qgis.core import QgsProcessingFeedback
from soil_monitor.benchmarks.headless import scratch_qgis, timed
with scratch_qgis() as folder:
    log = QgsProcessingFeedback()
    timed("exampledata", log, SAMPLES=folder / "samples.gpkg")
    print(log.textLog())
"""


@pytest.mark.skipif(sys.base_prefix != "/usr" or not find_library("openblas"), reason="needs Debian's libraries")
@pytest.mark.parametrize(
    ("first", "slow"), [("", False), ("libgslcblas.so.0", True), ("libopenblas.so.0 libgslcblas.so.0", False)]
)
def test_the_log_gives_the_remedy_only_when_gsl_comes_first(first, slow):
    environment = {**os.environ, "LD_PRELOAD": first}
    done = subprocess.run([sys.executable, "-c", JOB], env=environment, capture_output=True, text=True, check=True)
    assert ("LD_PRELOAD=libopenblas.so.0" in done.stdout) == slow
