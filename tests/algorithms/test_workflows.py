"""The Processing models give what their steps give by hand."""

import json
import subprocess
import sys

import numpy as np
import pytest
from qgis import core, utils
from shapely.geometry import box

from soil_monitor.engine.storage.file import load_model
from support import qgis
from support.by_hand import run
from support.paddock import CORNER, polygons
from support.pages import assert_tidy, texts
from support.qgis import columns, coordinates, layer_of, opened, save
from support.rasters import read_map

RESTARTED = """
import json, runpy, sys
runpy.run_path(sys.argv[1] + "/conftest.py")
sys.path.insert(0, sys.argv[1])
from support.qgis import run
run(sys.argv[2], **json.loads(sys.argv[3]))
"""


@pytest.fixture
def data(tmp_path):
    made = run("exampledata", **{name: tmp_path / f"{name.lower()}.gpkg" for name in ("SAMPLES", "AREA", "CANAL")})
    return {"INPUT": made["SAMPLES"], "VALUE": "tp", "SURVEY": "year"}, made


@pytest.mark.parametrize("name", ["marchantstudy", "farmfields", "soilcarbon", "contaminatedland"])
def test_listed_valid_and_explained_also_after_a_refresh(name):
    registry = core.QgsApplication.processingRegistry()
    for _ in range(2):
        listed = registry.algorithmById(f"soilmonitor:{name}")
        assert listed.validate() == (True, [])
        assert listed.destinationParameterDefinitions()
        assert all(parameter.help() for parameter in listed.parameterDefinitions())
        assert "kriging" in listed.tags()
        registry.providerById("soilmonitor").refreshAlgorithms()


@pytest.mark.parametrize("name", ["marchantstudy", "farmfields", "soilcarbon", "contaminatedland"])
def test_every_step_has_something_to_make_as_the_dialog_opens(name):
    listed = core.QgsApplication.processingRegistry().algorithmById(f"soilmonitor:{name}")
    outputs = listed.destinationParameterDefinitions()
    made = [each for each in outputs if each.createByDefault() or not each.checkValueIsAcceptable(None)]
    ticked = {each.name().split(":")[0] for each in made}
    last_steps = {step for step in listed.childAlgorithms() if not listed.dependentChildAlgorithms(step)}
    assert last_steps <= ticked


def test_marchants_study_leaves_a_model_that_maps_after_a_restart(data, tmp_path, request):
    samples, made = data
    job = {**samples, "COVER": "typha", "CANAL": made["CANAL"], "AREA": made["AREA"], "CELL_SIZE": 500}
    job.update({"SITES": 12, "SIMULATIONS": 3, "ALPHA": 0.25, "EFFORT": 0.1})
    job.update({"step1:Cover": "TEMPORARY_OUTPUT", "step2:Distance to the canal": "TEMPORARY_OUTPUT"})
    job.update({"step3:Model": tmp_path / "model.json", "step4:Change of the median": tmp_path / "change.tif"})
    job.update({"step5:Sites for change": tmp_path / "a.gpkg", "step6:Sites of a static network": tmp_path / "b.gpkg"})
    # Another process, whose temporary rasters go when it ends.
    tests = request.config.rootpath / "tests"
    command = [sys.executable, "-c", RESTARTED, tests, "marchantstudy", json.dumps(job, default=str)]
    subprocess.run(command, check=True)

    (cover,) = load_model(tmp_path / "model.json").provenance.variance_covariates
    assert "typha" in cover.name and cover.source.startswith("model.json.rasters/")
    again = run("krige", MODEL=tmp_path / "model.json", AREA=made["AREA"], SCALE=2, CHANGE=tmp_path / "again.tif")
    before, after = read_map(tmp_path / "change.tif"), read_map(again["CHANGE"])
    assert np.isfinite(before.values).sum() > 2000
    np.testing.assert_allclose(after.values, before.at(after.xy.reshape(-1, 2)).reshape(after.values.shape), rtol=1e-6)
    for_change, static = coordinates(tmp_path / "a.gpkg"), coordinates(tmp_path / "b.gpkg")
    assert len(for_change) == len(static) == 12 and not np.allclose(for_change, static)


@pytest.mark.slow
def test_the_farm_gives_the_means_of_its_fields(data, tmp_path):
    samples, _ = data
    x, y = coordinates(samples["INPUT"]).mean(axis=0)
    squares = [core.QgsRectangle(x + east, y, x + east + 900, y + 900).asWktPolygon() for east in (-3000, 0)]
    zones = save(layer_of(squares, "EPSG:32617", "Polygon", field=["West", "East"]), tmp_path / "fields.gpkg")
    outputs = {"step2:Report": tmp_path / "report.html", "step2:Validated samples": tmp_path / "checked.gpkg"}
    every_third = core.QgsFeatureRequest().setFilterExpression("$id % 3 = 0")
    outputs["step1:Model"] = "TEMPORARY_OUTPUT"
    samples["INPUT"] = save(opened(samples["INPUT"]).materialize(every_third), tmp_path / "fewer.gpkg")
    qgis.run("farmfields", **samples, ZONES=zones, **outputs, **{"step3:Field means": tmp_path / "means.gpkg"})
    model = qgis.run("fitmodel", **samples, MODEL=tmp_path / "model.json")["MODEL"]
    by_hand = qgis.run("blockmeans", MODEL=model, ZONES=zones, OUTPUT=tmp_path / "by hand.gpkg")["OUTPUT"]
    assert columns(tmp_path / "means.gpkg") == columns(by_hand)
    checked, given = columns(tmp_path / "checked.gpkg"), columns(samples["INPUT"])
    assert len(checked["theta"]) == 70 and checked["typha"] == given["typha"]
    assert "Validation" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_the_carbon_models_page_has_the_random_samples_answer_alone(project, monkeypatch, tmp_path):
    monkeypatch.setattr(utils, "iface", object())
    random = np.random.default_rng(2)
    xy = np.tile(CORNER + random.uniform(0, 1000, (30, 2)), (2, 1))
    carbon = np.tile(random.normal(2, 0.3, 30), 2) + np.repeat([0, 0.2], 30) + random.normal(0, 0.05, 60)
    cores = qgis.points(xy, c=carbon, year=np.repeat([2010, 2020], 30), depth=["0-30"] * 60, density=[1.25] * 60)
    given = {"VALUE": "c", "SURVEY": "year", "TOP": "depth", "BULK_DENSITY": "density", "FIXED_DEPTH": True}
    given.update(STRATA=polygons(box(*CORNER, *(CORNER + 1000))), SINGLE_FIT=True, CELL_SIZE=100)
    qgis.run("soilcarbon", INPUT=cores, **given, **{"step1:Stocks": "memory:", "step3:Page": tmp_path / "page.pdf"})
    (layout,) = project.layoutManager().printLayouts()
    words = texts(layout)
    stocks = (carbon * 1.25 * 30).reshape(2, 30).mean(axis=1)
    assert f"{np.diff(stocks)[0]:.2f}" in words["answer 1"] and words["column 3"] == "{:.1f} {:.1f}".format(*stocks)
    assert " ".join(words.values()).count("2010 to 2020 the mean") == 1
    assert_tidy(layout)
    model = core.QgsApplication.processingRegistry().createAlgorithmById("soilmonitor:soilcarbon")
    assert not model.parameterDefinition("step3:Report of the map").createByDefault()
