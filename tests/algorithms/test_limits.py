"""Each stated limit is refused with its reason, and with no more than a little memory to spare."""

import re
import sys
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest
from qgis.core import QgsVectorLayer

from support import jobs
from support.by_hand import refused, run
from support.farm import ORIGIN, clean_fit, parameters
from support.qgis import points

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="caps memory as Linux does")


@contextmanager
def memory_to_spare(megabytes=400):
    import resource

    clean_fit()  # Loads the libraries, whose own buffers are no part of the test.
    used = int(re.search(r"VmData:\s*(\d+)", Path("/proc/self/status").read_text())[1]) * 1024
    limits = resource.getrlimit(resource.RLIMIT_DATA)
    resource.setrlimit(resource.RLIMIT_DATA, (used + megabytes * 2**20, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_DATA, limits)


def many_rows(folder, count):
    path = folder / "many.csv"
    path.write_text("x,y,z,year\n" + "".join(f"{row % 1000},{row // 1000},{row % 97},1\n" for row in range(count)))
    return path


@pytest.mark.slow
def test_too_many_observations(tmp_path):
    path, out = many_rows(tmp_path, 500_200), tmp_path / "out"
    source = QgsVectorLayer(f"{path.as_uri()}?xField=x&yField=y&crs=EPSG:32631&detectTypes=no", "many", "delimitedtext")
    with memory_to_spare():
        refused("fitmodel", "limit of 500,000", **parameters(source, MODEL=out))
        refused("stacksurveys", "limit is 500,000", LAYERS=[source], OUTPUT=out)
        refused("importsamples", "limit of 500,000", FILE=path, CRS="EPSG:32631", OUTPUT=out)


def yearly(surveys):
    random = np.random.default_rng(1)
    places = ORIGIN + random.uniform(0, 1000, (4 * surveys, 2))
    return points(places, z=random.normal(size=len(places)), year=1901 + np.arange(len(places)) % surveys)


def test_too_many_surveys(tmp_path):
    with memory_to_spare():
        refused("fitmodel", "121 surveys.*limit is 120", **parameters(yearly(121), MODEL=tmp_path / "m"))


def test_a_model_by_hand_takes_a_long_record(tmp_path):
    assert run("fitmodel", **parameters(yearly(25), MODEL=tmp_path / "model.json"))["OBSERVATIONS"] == 100


@pytest.mark.slow
def test_an_exact_solve_too_large_for_memory(tmp_path):
    rng = np.random.default_rng(1)
    source = points(ORIGIN + rng.uniform(0, 1e4, (60_000, 2)), z=rng.normal(size=60_000))
    with memory_to_spare():
        refused("fitmodel", "60,000.*Vecchia", **parameters(source, SURVEY=None, SOLVER=1, MODEL=tmp_path / "m"))


@pytest.mark.parametrize("algorithm", ["monitor", "optimizesampling"])
def test_too_many_sites(tmp_path, algorithm):
    job = {**jobs.inputs(algorithm), **jobs.outputs(algorithm, tmp_path), "SITES": 5001}
    with memory_to_spare():
        refused(algorithm, "5,000", **job)


@pytest.mark.parametrize("algorithm", jobs.ids_with("MAX_CELLS"))
def test_too_many_cells(tmp_path, algorithm):
    job = {**jobs.inputs(algorithm), **jobs.outputs(algorithm, tmp_path), "CELL_SIZE": 0.001}
    with memory_to_spare():
        assert "0.001" in refused(algorithm, "MAX_CELLS", **job)
