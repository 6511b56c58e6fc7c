"""From the Everglades' table to a page, hectares and a helicopter's sites: in two dialogs, and as a model."""

import re

import numpy as np
import pytest
from qgis import core
from scipy import stats

from support import shared
from support.qgis import columns, run
from support.rasters import read_map

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def job(qgis_app, tmp_path_factory):
    """Coarser cells and fewer members than the dialog's, to save time."""
    folder, data = tmp_path_factory.mktemp("everglades"), shared.data_path("everglades")
    samples = run("importsamples", FILE=data / "samples.csv", CRS="EPSG:4269", OUTPUT="memory:")["OUTPUT"]
    given = {"VALUE": "tp", "SURVEY": "survey", "UNITS": "mg/kg", "AREA": data / "area.gpkg", "EXCEEDANCE_LIMIT": 500}
    given.update(VARIANCE_COVARIATES=[data / "canal_distance.tif"], SITES=80, BACKUPS=20, CELL_SIZE=3000, MEMBERS=4)
    files = {"SUMMARY": "page.pdf", "CHANGE": "change.tif", "CHANGE_SIGNIFICANT": "clear.tif", "GPX": "sites.gpx"}
    outputs = {name: folder / file for name, file in files.items()}
    return run("monitor", INPUT=samples, **given, **outputs, DESIGN="memory:")


def phosphorus(survey):
    table = shared.table("everglades/samples.csv")
    return table["tp"][(table["survey"] == survey) & np.isfinite(table["tp"])]


def test_phosphorus_has_not_clearly_changed(job):
    assert "no clear change from 1995-96 to 2014" in job["ANSWER"] and job["GRADE"] != "problem"
    # The surveys are probability samples, so their plain means are a fair check.
    first, last = phosphorus("1995-96"), phosphorus("2014")
    error = np.hypot(stats.sem(first), stats.sem(last))
    assert job["MEAN_CHANGE"] == pytest.approx(last.mean() - first.mean(), abs=error)
    assert job["MEAN_CHANGE_LOW"] < 0 < job["MEAN_CHANGE_HIGH"]
    assert np.nanmean(np.abs(read_map(job["CHANGE_SIGNIFICANT"]).values)) < 0.1


def test_the_page_the_layers_and_the_verdict_are_of_one_period(job):
    change = read_map(job["CHANGE"])
    assert np.nanmean(change.values) == pytest.approx(job["MEAN_CHANGE"], abs=1) and change.epsg == "26917"
    assert "Change from 1995-96 to 2014" in job["VERDICT"] and "smooth variance field" in job["VERDICT"]
    with open(job["SUMMARY"], "rb") as page:
        assert len(re.findall(rb"/Type /Page\b", page.read())) == 1


def test_the_hectares_above_500_agree_with_the_samples_share(job):
    found = re.search(r"On (\S+) ha \(95.% interval (\S+) to (\S+)\).* in 2014 was above 500 mg/kg", job["ANSWER"])
    hectares, low, high = (float(text.replace(",", "")) for text in found.groups())
    mapped = np.isfinite(read_map(job["CHANGE"]).values).sum() * 3000**2 / 1e4
    assert low < hectares < high and low < np.mean(phosphorus("2014") > 500) * mapped < high


def test_eighty_sites_on_a_route_and_twenty_ranked_backups(job):
    sites = columns(job["DESIGN"])
    assert sorted(sites["backup"]) == [0] * 80 + list(range(1, 21))
    assert sorted(filter(None, sites["visit"])) == list(range(1, 81))
    with open(job["GPX"], encoding="utf-8") as gpx:
        assert gpx.read().count("<wpt") == 100


def model_of(steps):
    """Builds a Processing model whose inputs are SURVEYS and the file CHANGE. A tuple stands for a step's output."""
    source = core.QgsProcessingModelChildParameterSource
    model = core.QgsProcessingModelAlgorithm("everglades", "own")
    for name in ("SURVEYS", "CHANGE"):
        model.addModelParameter(core.QgsProcessingParameterString(name), core.QgsProcessingModelParameter(name))
    for name, parameters in steps.items():
        step = core.QgsProcessingModelChildAlgorithm(f"soilmonitor:{name}")
        step.setChildId(name)
        for key, value in parameters.items():
            if value is None:
                step.addParameterSources(key, [source.fromModelParameter(key)])
            elif isinstance(value, tuple):
                step.addParameterSources(key, [source.fromChildOutput(*value)])
            else:
                step.addParameterSources(key, [source.fromStaticValue(value)])
        model.addChildAlgorithm(step)
    return model


def test_a_model_with_a_covariate_at_points_runs_for_one_period_after_another(qgis_app, tmp_path):
    """The distance to a canal, read at 300 points, stands for a covariate that was measured in the field."""
    import processing

    data = shared.data_path("everglades")
    area = str(data / "area.gpkg")
    spread = run("native:randompointsinpolygons", INPUT=area, POINTS_NUMBER=300, SEED=1, OUTPUT="memory:")["OUTPUT"]
    reading = {"INPUT": spread, "RASTERCOPY": data / "canal_distance.tif", "COLUMN_PREFIX": "canal"}
    measured = run("native:rastersampling", **reading, OUTPUT=tmp_path / "canal.gpkg")["OUTPUT"]
    job = {"INPUT": ("importsamples", "OUTPUT"), "VALUE": "tp", "SURVEY": "survey", "SURVEYS": None, "CHANGE": None}
    job.update(VARIANCE_COVARIATES=("interpolatecovariate", "OUTPUT"), HELPER=measured, HELPER_FIELDS=["canal1"])
    model = model_of(
        {
            "importsamples": {"FILE": str(data / "samples.csv"), "CRS": "EPSG:4269"},
            "interpolatecovariate": {"INPUT": measured, "VALUE": "canal1", "AREA": area, "CELL_SIZE": 1000},
            "monitor": {**job, "AREA": area, "CELL_SIZE": 3000, "MEMBERS": 4, "SITES": 0},
        }
    )
    for earlier, later in (("1995-96", "2005"), ("2005", "2014")):
        file = str(tmp_path / f"{later}.tif")
        found = processing.run(model, {"SURVEYS": f"{earlier}, {later}", "CHANGE": file})["CHILD_RESULTS"]["monitor"]
        before, after = phosphorus(earlier), phosphorus(later)
        error = np.hypot(stats.sem(before), stats.sem(after))
        assert found["MEAN_CHANGE"] == pytest.approx(after.mean() - before.mean(), abs=2 * error)
        assert np.nanmean(read_map(file).values) == pytest.approx(found["MEAN_CHANGE"], abs=error / 10)
        assert f"from {earlier} to {later}" in found["VERDICT"] and found["GRADE"] != "problem"
