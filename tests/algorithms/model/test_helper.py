"""A helper goes through the algorithms, from the fit to maps, zones, validation, comparison and design."""

import numpy as np
import pytest
from qgis import core

from soil_monitor.engine import load_model
from support.farm import ORIGIN
from support.qgis import columns, layer_of, points, refused, run, save
from support.rasters import read_map


def pattern(xy):
    return np.sin(xy[:, 0] / 45) * np.cos(xy[:, 1] / 60)


@pytest.fixture(scope="module")
def given(tmp_path_factory):
    folder = tmp_path_factory.mktemp("helper")
    random = np.random.default_rng(1)
    xy, track = random.uniform(0, 1000, (40, 2)), random.uniform(0, 1000, (900, 2))
    readings = [f"{value:.2f}" if value > 9 else "<9" for value in 20 + 14 * pattern(track) + random.normal(0, 1, 900)]
    samples = save(points(xy + ORIGIN, z=(8 + 2 * pattern(xy) + random.normal(0, 0.2, 40)).tolist()), folder / "z.gpkg")
    sensor = save(points(track + ORIGIN, name="track", eca=readings), folder / "track.gpkg")
    return {"INPUT": samples, "VALUE": "z", "HELPER": sensor, "HELPER_FIELDS": ["eca"]}


@pytest.mark.slow
def test_the_whole_job_takes_a_helper(given, tmp_path):
    square = core.QgsRectangle(*ORIGIN, *(ORIGIN + 1000)).asWktPolygon()
    area = save(layer_of([square], kind="Polygon", zone=["all"]), tmp_path / "area.gpkg")
    files = {"MODEL": tmp_path / "model.json", "STATUS": tmp_path / "status.tif", "REPORT": tmp_path / "report.html"}
    run("monitor", **given, **files, AREA=area, CELL_SIZE=25, SITES=0, MEMBERS=4)
    x, y = np.meshgrid(np.arange(12.5, 1000, 25), np.arange(987.5, 0, -25))
    truth = 8 + 2 * pattern(np.column_stack([x.ravel(), y.ravel()]))
    assert np.std(read_map(files["STATUS"]).values.ravel() - truth) < 0.5 * truth.std()
    assert "inputs_gained" in [found.code for found in load_model(files["MODEL"]).summary.findings]
    assert "eca" in files["REPORT"].read_text(encoding="utf-8")

    model = {"MODEL": files["MODEL"]}
    zone = columns(run("blockmeans", **model, ZONES=area, OUTPUT=tmp_path / "zones.gpkg")["OUTPUT"])
    assert zone["status_lo"][0] < truth.mean() < zone["status_hi"][0]
    assert 0.3 < run("validate", **model)["THETA_MEAN"] < 2
    sites = run("optimizesampling", **model, AREA=area, SITES=5, PURPOSE=2, EFFORT=0.1, DESIGN=tmp_path / "sites.gpkg")
    assert sites["OBJECTIVE"] > 0
    run("simulate", **model, AREA=area, CELL_SIZE=50, REALIZATIONS=4, REPORT=tmp_path / "simulation.html")
    assert run("comparemethods", **given, FOLDS=2, MEMBERS=2)["BEST"] in ("automatic", "covariates")


def test_a_helper_needs_its_fields(given, tmp_path):
    refused("fitmodel", "HELPER_FIELDS", **{**given, "HELPER_FIELDS": None}, MODEL=tmp_path / "model.json")
