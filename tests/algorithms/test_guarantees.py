"""The promises about inputs and outputs, kept by every algorithm in the toolbox."""

import gc
import json
import socket
import sys
import weakref
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest

from soil_monitor.algorithms.running.run import Run
from support import jobs
from support.by_hand import refused, run
from support.qgis import Log, points, save
from support.rasters import moved

EVERY = pytest.mark.parametrize("algorithm", jobs.IDS)


def with_earlier_outputs(algorithm, folder):
    outputs = jobs.outputs(algorithm, folder)
    for name, path in outputs.items():
        if name != "FOLDER":
            path.write_text("an earlier result")
    return {**jobs.inputs(algorithm), **outputs}


def files_of(algorithm, folder):
    return {name: path for name, path in jobs.outputs(algorithm, folder).items() if name != "FOLDER"}


def tidy(folder):
    return not [path for path in folder.iterdir() if path.name.startswith(".")]


def numbers(results):
    return {name: value for name, value in results.items() if isinstance(value, (int, float))}


@EVERY
def test_outputs_are_whole_and_text_stays_text(algorithm, tmp_path, monkeypatch, capfd):
    monkeypatch.setattr(socket, "socket", lambda *_, **__: pytest.fail("Nothing may use the network"))
    parameters = with_earlier_outputs(algorithm, tmp_path)
    capfd.readouterr()
    results = run(algorithm, **parameters)
    assert not capfd.readouterr().out, "a stray print corrupts qgis_process's JSON"
    json.dumps(results, allow_nan=False)
    declared = jobs.definition(algorithm)
    assert set(results) == {output.name() for output in declared.outputDefinitions()}
    for name, path in jobs.outputs(algorithm, tmp_path).items():
        assert results[name] == str(path)
        assert any(path.glob("*.qlr")) if name == "FOLDER" else path.read_bytes() != b"an earlier result"
    if "REPORT" in results:
        page = Path(results["REPORT"]).read_text(encoding="utf-8")
        assert "<zz>" not in page and "http" not in page.replace("http://www.w3.org", "").split("base64")[0]
    assert tidy(tmp_path)


@EVERY
@pytest.mark.slow
def test_a_run_is_freed_as_it_ends(algorithm, tmp_path, monkeypatch):
    """Until then QGIS's context keeps the inputs open, which locks them on Windows."""
    parameters, runs, enter = with_earlier_outputs(algorithm, tmp_path), [], Run.__enter__
    monkeypatch.setattr(Run, "__enter__", lambda self: runs.append(weakref.ref(self)) or enter(self))
    gc.disable()
    try:
        run(algorithm, **parameters)
        assert runs and not any(each() for each in runs)
    finally:
        gc.enable()


def test_a_refused_run_is_freed_too(tmp_path, monkeypatch):
    parameters, runs, enter = with_earlier_outputs("fitmodel", tmp_path), [], Run.__enter__
    monkeypatch.setattr(Run, "__enter__", lambda self: runs.append(weakref.ref(self)) or enter(self))
    refused("fitmodel", "Cancelled", Log(cancel_at=1e-9), **parameters)
    gc.collect()
    assert runs and not any(each() for each in runs)


@EVERY
def test_cancel_leaves_earlier_outputs_whole(algorithm, tmp_path):
    class CancelsOnceUnderWay(Log):
        def setProgressText(self, text):
            self.cancel()

        def pushInfo(self, text):
            self.cancel()

    refused(algorithm, "Cancelled", CancelsOnceUnderWay(cancel_at=1e-9), **with_earlier_outputs(algorithm, tmp_path))


@contextmanager
def disk_that_holds(size):
    """Any write beyond this many bytes of a file fails, as on a full disk."""
    import resource

    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)


@pytest.mark.skipif(sys.platform == "win32", reason="needs a limit on the size of files")
@EVERY
def test_a_full_disk_leaves_earlier_outputs_whole(algorithm, tmp_path, capfd):
    parameters = with_earlier_outputs(algorithm, tmp_path)
    with disk_that_holds(300):
        refused(algorithm, "Check that the disk", **parameters)


@pytest.mark.skipif(sys.platform == "win32", reason="needs a limit on the size of files")
@pytest.mark.parametrize("extension", ["gpkg", "shp", "csv", "geojson", "fgb", "xlsx"])
def test_a_disk_that_fills_at_the_last_moment_is_noticed(tmp_path, extension, capfd):
    xy = np.random.default_rng(1).random((2000, 2)) * 1000
    parameters = {"LAYERS": [points(xy, z=xy[:, 0])], "OUTPUT": tmp_path / f"out.{extension}"}
    run("stacksurveys", **parameters)
    with disk_that_holds(max(file.stat().st_size for file in tmp_path.iterdir()) - 8):
        refused("stacksurveys", "space", **parameters)


@EVERY
def test_an_unwritable_folder_is_refused_before_any_work(algorithm, tmp_path):
    parameters, log = with_earlier_outputs(algorithm, tmp_path), Log()
    name, path = files_of(algorithm, tmp_path).popitem()
    refused(algorithm, "Cannot write to the folder", log, **{**parameters, name: path / path.name})
    assert log.progress() == 0 and not log.infos


@EVERY
def test_an_input_is_never_overwritten(algorithm, tmp_path):
    inputs, outputs = jobs.inputs(algorithm), jobs.outputs(algorithm, tmp_path)
    files = [item for value in inputs.values() for item in np.ravel(value) if isinstance(item, Path)]
    clashes = [(name, file) for file in files for name, path in outputs.items() if path.suffix == file.suffix]
    if algorithm != "exampledata" and not clashes:
        name, path = next(iter(files_of(algorithm, tmp_path).items()))
        path.symlink_to(files[0])
        clashes = [(name, path)]
    for name, file in dict(clashes).items():
        refused(algorithm, "also an input", **{**inputs, **outputs, name: file})


@pytest.mark.parametrize("algorithm", jobs.ids_with("VALUE"))
@pytest.mark.slow
def test_a_messy_layer_gives_the_results_of_the_clean_one(algorithm, tmp_path):
    """In degrees, with decimal commas, labels in other letter case, two empty rows and a row twice."""
    table, rows = jobs.sample_columns(), [*range(100), 0, 1, 2]
    table = {name: [values[row] for row in rows] for name, values in table.items()}
    table[jobs.VALUE] = [str(value).replace(".", ",") for value in table[jobs.VALUE][:-2]] + [None, "n/a"]
    table["year"][7] = f" {table['year'][7].upper()}"
    table["xy"] = moved(np.array(table["xy"]), "EPSG:32631", "EPSG:4326")
    messy = save(points(crs="EPSG:4326", **table), tmp_path / "messy.gpkg")
    wanted = jobs.outputs(algorithm, tmp_path)
    wanted = {name: wanted[name] for name in ("MODEL", "TABLE", "OUTPUT", "FOLDER") if name in wanted}
    found = []
    for source in ({}, {"INPUT": messy}):
        results = run(algorithm, **{**jobs.inputs(algorithm), **source}, **wanted)
        found.append(numbers(results) | jobs.contents(results))
    assert found[0] and found[0].keys() == found[1].keys()
    for name in found[0]:
        np.testing.assert_allclose(found[1][name], found[0][name], rtol=1e-3, atol=1e-6, err_msg=name)
    assert "Left out 3 of 103" in results.warnings
