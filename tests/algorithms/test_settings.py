"""The provider's settings decide where the work is done."""

import socket

import numpy as np
import pytest

from soil_monitor.algorithms.running import settings
from soil_monitor.engine.core.errors import SoilMonitorError
from soil_monitor.engine.core.progress import SILENT
from soil_monitor.engine.parallel import Cluster, Threads
from support.by_hand import refused, run
from support.cluster import local_cluster, until
from support.qgis import Log, columns
from support.rasters import read_map


@pytest.fixture
def option(monkeypatch):
    """Sets what the options dialog sets."""
    from processing.core.ProcessingConfig import ProcessingConfig

    for name in (settings.THREADS, settings.SCHEDULER):
        monkeypatch.delenv(name, raising=False)
    yield ProcessingConfig.setSettingValue
    ProcessingConfig.setSettingValue(settings.THREADS, 0)
    ProcessingConfig.setSettingValue(settings.SCHEDULER, "")


@pytest.fixture
def job(tmp_path):
    data = run("exampledata", SAMPLES=tmp_path / "samples.gpkg", AREA=tmp_path / "area.gpkg")
    return {"INPUT": data["SAMPLES"], "VALUE": "tp", "SURVEY": "year", "TRANSFORM": 1, "AREA": data["AREA"]}


def workers():
    return settings.workers(SILENT, print)


def test_environment_overrides_the_thread_setting(option, monkeypatch):
    option(settings.THREADS, 5)
    assert workers() == Threads(5)
    monkeypatch.setenv(settings.THREADS, "3")
    assert workers() == Threads(3)
    monkeypatch.setenv(settings.THREADS, "many")
    with pytest.raises(SoilMonitorError, match="whole number"):
        workers()


def test_algorithms_give_the_same_on_a_cluster(option, monkeypatch, job, tmp_path):
    model = {"MODEL": run("fitmodel", **job, MODEL=tmp_path / "model.json")["MODEL"]}
    grid = {**model, "AREA": job["AREA"], "CELL_SIZE": 600}

    def results(name):
        maps = run("krige", **grid, CENTRE_CHANGE=True, CHANGE=tmp_path / f"{name}.tif")
        drawn = run("simulate", **grid, REALIZATIONS=4, OUTPUT=tmp_path / f"{name} simulated.tif")
        zones = run("blockmeans", **model, ZONES=job["AREA"], CELL_SIZE=600, OUTPUT="memory:")
        design = run("evaluatesampling", **grid, DESIGN=job["INPUT"], OUTPUT="memory:")
        rasters = [read_map(path).values for path in (maps["CHANGE"], drawn["OUTPUT"])]
        return maps.log, [*rasters, columns(zones["OUTPUT"])["change_var"], columns(design["OUTPUT"])["loss"]]

    with local_cluster(tmp_path) as local:
        local.add_workers(1)
        option(settings.SCHEDULER, local.address)
        log, found = results("cluster")
        assert f"Dask cluster at {local.address}" in log
        until(local.is_idle)
        monkeypatch.setenv(settings.SCHEDULER, "")
        log, expected = results("threads")
        assert "Dask" not in log
    for ours, theirs in zip(found, expected):
        np.testing.assert_array_equal(ours, theirs)


@pytest.mark.slow
def test_an_unreachable_scheduler_stops_the_job_before_the_fit(option, monkeypatch, job, tmp_path):
    pytest.importorskip("distributed")
    monkeypatch.setattr("soil_monitor.engine.parallel.Cluster", lambda *given: Cluster(*given, patience=0.3))
    log = Log()
    with socket.socket() as port:
        port.bind(("127.0.0.1", 0))
        monkeypatch.setenv(settings.SCHEDULER, f"127.0.0.1:{port.getsockname()[1]}")
        refused("monitor", "doesn't answer", log, **job, STATUS=tmp_path / "status.tif")
    assert not log.steps
