"""A whole programme in one run: the same figures as one property at a time, and one document."""

import shutil
import subprocess

import numpy as np
import pytest

from soil_monitor.algorithms.steps import programme_outputs
from soil_monitor.ui.reports.programme.blocks import TablePage
from support import qgis
from support.by_hand import refused, run
from support.cluster import local_cluster
from support.programmes import limits, programme, quarters, square
from support.qgis import columns, points
from support.rasters import read_map

FACTORS = {"Pb (mg/kg)": 0.3, "Zn": 1.0}


def given(table, **more):
    return {"INPUT": points(**table), "SURVEY": "year", "AREA": square(), "CELL_SIZE": 100, "TRANSFORM": 1, **more}


def zoned():
    return {"ZONES": quarters(), "ZONE_FIELD": "part"}


def rows_of(output, field, zones):
    """The rows of one property: those of the zones, or those of the whole area."""
    table = columns(output)
    kept = [row for row, own in enumerate(table["property"]) if own == field and bool(table["zone"][row]) == zones]
    return {name: [cells[row] for row in kept] for name, cells in table.items() if name not in ("fid", "property")}


def assert_as_one_at_a_time(runner, parameters, results, field, folder, **limit):
    alone = runner(
        "monitor", **parameters, **limit, VALUE=field, SITES=0, MODEL=folder / "m.json", STATUS=folder / "s.tif"
    )
    pair = {name: parameters[name] for name in ("SCALE", "FROM_SURVEY", "TO_SURVEY") if name in parameters}
    tables = runner("blockmeans", MODEL=alone["MODEL"], **zoned(), **limit, **pair, TABLE="memory:", CHANGES="memory:")
    for name in ("TABLE", "CHANGES"):
        found = rows_of(results[name], field, zones=True)
        expected = columns(tables[name])
        assert list(found) == list(expected)
        for clear, unadjusted in zip(found.pop("clear", ()), expected.pop("clear", ())):
            assert clear in (unadjusted, 0)
        for column in found:
            assert found[column] == pytest.approx(expected[column], rel=1e-9), column
    return alone


@pytest.fixture
def pages(monkeypatch):
    """Collects the document's pages in place of drawing them."""
    found = []

    def collect(run, name, drawn, title):
        found.extend(getattr(page, "page", page) for page in drawn)

    monkeypatch.setattr(programme_outputs, "write_page", collect)
    return found


@pytest.mark.slow
def test_the_defaults_give_monitors_and_blockmeans_figures(tmp_path, pages):
    parameters = {"INPUT": points(**programme({"Pb": 0.3}, sites=20)), "SURVEY": "year", "CELL_SIZE": 100}
    results = qgis.run("monitorall", **parameters, **zoned(), VALUES=["Pb"], FOLDER=tmp_path / "all")
    alone = assert_as_one_at_a_time(qgis.run, parameters, results, "Pb", tmp_path)
    assert rows_of(results["CHANGES"], "Pb", zones=False)["low"] == pytest.approx([alone["MEAN_CHANGE_LOW"]], rel=1e-9)


@pytest.mark.slow
def test_two_properties_with_limits_give_one_document(tmp_path):
    parameters = given(programme(FACTORS))
    table = limits(property=["pb", "Cd"], limit=[8000.0, 1.0], unit=["µg/kg", None])
    results = run("monitorall", **parameters, **zoned(), VALUES=list(FACTORS), LIMITS=table, FOLDER=tmp_path / "all")
    alone = assert_as_one_at_a_time(run, parameters, results, "Pb (mg/kg)", tmp_path, EXCEEDANCE_LIMIT=8)
    whole = rows_of(results["CHANGES"], "Pb (mg/kg)", zones=False)
    expected = [alone[name] for name in ("MEAN_CHANGE", "MEAN_CHANGE_LOW", "MEAN_CHANGE_HIGH")]
    assert [*whole["change"], *whole["low"], *whole["high"]] == pytest.approx(expected, rel=1e-9)
    assert whole["clear"] == [-1] and whole["percent"][0] == pytest.approx(-70, abs=4)
    assert rows_of(results["CHANGES"], "Zn", zones=False)["clear"] == [0]
    (status,) = (tmp_path / "all").glob("Pb*status.tif")
    np.testing.assert_allclose(read_map(status).values, read_map(alone["STATUS"]).values, rtol=1e-6)
    assert "limits_unmatched" in results["FINDINGS"] and len(list((tmp_path / "all").glob("*.json"))) == 2
    if shutil.which("pdftotext"):
        text = subprocess.run(["pdftotext", results["SUMMARY"], "-"], capture_output=True, text=True).stdout
        first, zones, lead, zinc, *_ = text.split("\f")
        assert {"Pb", "Zn"} <= set(first.split()) and "NW" in zones and "Pb" in lead and "Zn" in zinc


@pytest.mark.slow
def test_three_surveys_on_the_transformed_scale_and_backwards(tmp_path, pages):
    parameters = given(programme({"Pb": 0.3}, (2000, 2010, 2020)), SCALE=1, FROM_SURVEY="2020", TO_SURVEY="2010")
    results = run("monitorall", **parameters, **zoned(), VALUES=["Pb"], FOLDER=tmp_path / "all")
    alone = assert_as_one_at_a_time(run, parameters, results, "Pb", tmp_path)
    whole = rows_of(results["CHANGES"], "Pb", zones=False)
    assert whole["change"][-1] == pytest.approx(-alone["MEAN_CHANGE"], rel=1e-6) and whole["clear"] == [-1] * 3
    assert pages[0].blocks[0].columns[1:3] == ["2010", "2020"]


def test_a_refused_property_gets_a_page_and_the_rest_go_on(tmp_path, pages):
    table = {**programme({"Cu": 2.0, "Hg": 1.0}), "Se": ["<0.5"] * 60, "note": ["dry"] * 60}
    table["Hg"] = [None] * 30 + table["Hg"][30:].tolist()
    results = run("monitorall", **given(table), VALUES=["Se", "cu", "note", "Hg"], FOLDER=tmp_path)
    assert results["REFUSED"] == "Se;note" and "property_refused" in results["FINDINGS"]
    assert columns(results["TABLE"])["property"] == ["Cu", "Cu", "Hg"]
    assert columns(results["CHANGES"])["clear"] == [1]
    assert {file.name.split("_")[0] for file in tmp_path.glob("*_*")} == {"Cu", "Hg"}
    assert not list(tmp_path.glob("Hg_change*"))
    assert [isinstance(page, TablePage) for page in pages[:5]] == [True, True, False, True, False]
    assert [(row[0].text, row[-1].text) for row in pages[0].blocks[0].rows] == [("Cu", "3"), ("Hg", "5")]


@pytest.mark.slow
def test_threads_and_a_cluster_give_the_same_tables(tmp_path, monkeypatch, pages):
    monkeypatch.setattr("soil_monitor.engine.programme.fits.for_fits", lambda workers, observations: workers)
    found = []
    for threads in "12":
        monkeypatch.setenv("SOIL_MONITOR_THREADS", threads)
        results = run("monitorall", **given(programme(FACTORS)), VALUES=list(FACTORS), FOLDER=tmp_path / threads)
        found.append(columns(results["CHANGES"]))
    with local_cluster(tmp_path) as cluster:
        cluster.add_workers(1)
        monkeypatch.setenv("SOIL_MONITOR_SCHEDULER", cluster.address)
        results = run("monitorall", **given(programme(FACTORS)), VALUES=list(FACTORS), FOLDER=tmp_path / "cluster")
    assert cluster.address in results.log
    assert found[0] == found[1] == columns(results["CHANGES"])


def test_without_any_result_nothing_is_written(tmp_path):
    parameters = given(programme(FACTORS), VALUES=list(FACTORS), FOLDER=tmp_path / "all")
    refused("monitorall", "FROM_SURVEY", **parameters, FROM_SURVEY="1999")


@pytest.mark.parametrize(
    "table",
    [
        {"property": ["Zinc"], "limit": [1.0]},
        {"property": ["Zn", "zn"], "limit": [1.0, 2.0]},
        {"property": ["Zn"], "limit": ["5 mg/kg"]},
        {"property": ["Zn"], "limit": [1.0], "below": ["sometimes"]},
        {"property": ["Zn"], "standard": [1.0]},
    ],
)
def test_limits_that_cannot_be_used_are_refused_at_once(table, tmp_path):
    log = qgis.Log()
    parameters = given(programme(FACTORS), VALUES=list(FACTORS), FOLDER=tmp_path / "all")
    refused("monitorall", "“limits”", log, **parameters, LIMITS=limits(**table))
    assert log.progress() == 0
