import re

import numpy as np
import pytest
from shapely.affinity import translate
from shapely.geometry import box

from support.by_hand import refused, run, run_and_load
from support.paddock import CORNER, SLOPE, VALUES, XY, holding, polygons, samples, slope_raster
from support.qgis import Log, coordinates, points
from support.rasters import read_map

FIT = {"VALUE": "tp", "SURVEY": "year", "TRANSFORM": 1}
TICKED = ("STATUS", "STATUS_VARIANCE", "CHANGE", "CHANGE_VARIANCE")


def files(folder, prefix=""):
    return {name: folder / f"{prefix}{name}.tif" for name in TICKED}


@pytest.mark.slow
def test_one_run_equals_the_separate_steps(tmp_path):
    model = {"INPUT": samples(), "VARIANCE_COVARIATES": [slope_raster(tmp_path)], **FIT}
    grid = {"AREA": polygons(translate(box(40, 40, 960, 960), *CORNER)), "CELL_SIZE": 40}
    design = {"SITES": 8, "DESIGN": "memory:", "PURPOSE": 2, **grid}
    whole = run("monitor", REPORT=tmp_path / "report.html", **model, **design, **files(tmp_path))
    fitted = run("fitmodel", MODEL=tmp_path / "model.json", **model)
    mapped = run("krige", MODEL=fitted["MODEL"], **grid, **files(tmp_path, "apart "))
    planned = run("optimizesampling", MODEL=fitted["MODEL"], **design)
    for name in ("LOG_LIKELIHOOD", "THRESHOLD", "THETA_MEDIAN"):
        assert whole[name] == fitted[name]
    for name in TICKED:
        np.testing.assert_array_equal(read_map(whole[name]).values, read_map(mapped[name]).values)
    assert whole["OBJECTIVE"] == pytest.approx(planned["OBJECTIVE"], rel=1e-9)
    np.testing.assert_array_equal(coordinates(whole["DESIGN"]), coordinates(planned["DESIGN"]))
    assert whole["MEAN_CHANGE"] == pytest.approx(np.nanmean(read_map(whole["CHANGE"]).values), rel=1e-6)
    assert 0 < whole["MEAN_CHANGE_LOW"] < whole["MEAN_CHANGE"] < whole["MEAN_CHANGE_HIGH"]
    report = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "mean tp rose from 1991 to 2003, by" in report and "The next survey has 8 sites" in report


@pytest.mark.parametrize(
    ("earlier", "period"), [("", "1990 to 2010"), ("2000", "2000 to 2010"), ("First", "1990 to 2010")]
)
def test_the_verdict_is_of_the_surveys_that_are_mapped(earlier, period):
    three = points(
        np.vstack([XY, XY[:40]]), tp=[*VALUES, *VALUES[:40] + VALUES[40:]], year=np.repeat([1990, 2000, 2010], 40)
    )
    results = run("monitor", INPUT=three, CELL_SIZE=100, FROM_SURVEY=earlier, **FIT)
    assert re.findall(r"Change from (\d+ to \d+)", results["VERDICT"]) == [period]
    assert f"from {period}" in results.log.split("Checking the model")[0]


def test_the_first_survey_has_none_before_it():
    as_one = {**FIT, "SURVEY": "", "ACCEPT": "pooled_rows"}
    assert run("monitor", INPUT=samples(), CELL_SIZE=100, FROM_SURVEY="first", **as_one)["MEAN_CHANGE"] is None


def test_numbers_come_without_any_file():
    results = run("monitor", INPUT=samples(), CELL_SIZE=50, **FIT)
    assert isinstance(results["MEAN_CHANGE"], float) and results["OBJECTIVE"] is None


def test_one_survey_gives_status_and_sites_for_status(tmp_path):
    given = {"INPUT": points(XY[:40], tp=VALUES[:40]), "VALUE": "tp", "CELL_SIZE": 50, "SITES": 5, "DESIGN": "memory:"}
    results = run("monitor", REPORT=tmp_path / "report.html", **given, **files(tmp_path))
    assert "CHANGE, CHANGE_VARIANCE" in results.warnings and "no_sites_chosen" not in results["FINDINGS"]
    assert {"STATUS", "REPORT"} <= set(results) and "CHANGE" not in results
    assert results["MEAN_CHANGE"] is None
    for_status = run("monitor", PURPOSE=2, **given)
    np.testing.assert_array_equal(coordinates(results["DESIGN"]), coordinates(for_status["DESIGN"]))
    static = run("monitor", PURPOSE=1, **given)
    assert "no_sites_chosen" in static["FINDINGS"] and "DESIGN" not in static


def test_the_means_fields_are_mapped_from_their_rasters(tmp_path):
    raster, given = [slope_raster(tmp_path)], {"INPUT": samples(tilt=holding(SLOPE)), **FIT}
    from_field = run("monitor", MEAN_FIELDS=["tilt"], FIELD_RASTERS=raster, **given)
    assert from_field["MEAN_CHANGE"] == pytest.approx(run("monitor", COVARIATES=raster, **given)["MEAN_CHANGE"])


@pytest.mark.parametrize(
    ("parameters", "cause"),
    [
        ({"CELL_SIZE": 0.001}, "cell size of 0.001"),
        ({"SITES": 6000}, "at most 5,000 sites"),
        ({"DESIGN_THRESHOLD": 3}, "only to a model with two regions"),
        ({"TO_SURVEY": "2020"}, "TO_SURVEY names the survey"),
        ({"MEAN_FIELDS": ["tilt"]}, "FIELD_RASTERS needs one raster"),
    ],
)
def test_a_mistake_is_refused_before_the_fit(tmp_path, parameters, cause):
    log = Log()
    outputs = {"DESIGN": tmp_path / "sites.gpkg", "MODEL": tmp_path / "model.json", **files(tmp_path)}
    refused("monitor", cause, log, INPUT=samples(tilt=holding(SLOPE)), **FIT, **outputs, **parameters)
    assert log.progress() == 0


def test_cancel_after_the_maps_leaves_no_file(tmp_path):
    outputs = {"DESIGN": tmp_path / "sites.gpkg", **files(tmp_path)}
    refused("monitor", "Cancelled", Log(cancel_at=55), INPUT=samples(), CELL_SIZE=50, **FIT, **outputs)


def test_outputs_are_loaded_under_their_names():
    outputs = dict.fromkeys((*TICKED, "DESIGN"), "TEMPORARY_OUTPUT")
    layers = run_and_load("monitor", INPUT=samples(), CELL_SIZE=50, SITES=5, **FIT, **outputs)
    maps = {
        f"tp {name}, single sample"
        for name in ("status 2003", "status variance 2003", "change 1991–2003", "change variance 1991–2003")
    }
    assert set(layers) == {*maps, "tp next sites"}
