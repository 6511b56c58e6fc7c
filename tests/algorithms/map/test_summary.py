"""The one page, read from the layout that the desktop gets."""

import re
import shutil
import threading
from pathlib import Path

import numpy as np
import pytest
from qgis import core, utils
from qgis.PyQt.QtCore import QEventLoop
from shapely.affinity import translate
from shapely.geometry import LineString, box

from soil_monitor.algorithms.steps import page as step
from soil_monitor.ui.desktop import threads as desktop_threads
from support.by_hand import refused, run
from support.paddock import CORNER, EXTENT, SURVEY, VALUES, XY, define, polygons, samples, slope_raster
from support.pages import assert_tidy, drawn, items, key, printed, texts
from support.qgis import Log, layer_of, points
from support.rasters import moved, read_map
from support.shared import data_path

GRID = {"EXTENT": EXTENT, "CELL_SIZE": 50}
HOSTILE = "Φώσφορος [% 1+1 %] <b>x</b> $CURRENT_DATE [%]"


@pytest.fixture(scope="module")
def model(qgis_app, tmp_path_factory):
    return define(tmp_path_factory.mktemp("model"), TRANSFORM=1, UNITS="mg/kg")["MODEL"]


@pytest.fixture
def desktop(project, monkeypatch):
    monkeypatch.setattr(utils, "iface", object())
    return project.layoutManager()


def page(desktop, folder, **parameters):
    results = run("summary", PDF=folder / "page.pdf", **parameters)
    assert Path(results["PDF"]).read_bytes().startswith(b"%PDF")
    return results, desktop.printLayouts()[-1]


def figure(pattern, text):
    return float(re.search(pattern, text)[1].replace(",", "").replace("−", "-"))


def test_the_numbers_are_those_of_the_maps(model, desktop, tmp_path):
    area = polygons(box(*CORNER, *(CORNER + 1000)))
    results, layout = page(desktop, tmp_path, MODEL=model, EXCEEDANCE_LIMIT=6, AREA=area, **GRID)
    files = {name: tmp_path / f"{name}.tif" for name in ("CHANGE", "EXCEEDANCE", "CHANGE_SIGNIFICANT")}
    run("krige", MODEL=model, EXCEEDANCE_LIMIT=6, **GRID, **files)
    change, exceedance, signs = (read_map(file).values for file in files.values())
    words = texts(layout)
    assert " ".join(results["ANSWER"].split()) == " ".join(words[f"answer {n}"] for n in (1, 2, 3))
    assert figure(r"rose from 1991 to 2003, by (\S+) mg/kg", words["answer 1"]) == pytest.approx(
        change.mean(), rel=5e-3
    )
    assert figure(r"(\S+) mg/kg a year", words["answer 1"]) == pytest.approx(change.mean() / 12, rel=5e-3)
    assert figure(r"rose clearly on .*?\((\S+) ha", words["answer 2"]) == pytest.approx(
        (signs == 1).sum() / 4, abs=0.06
    )
    assert figure(r"On (\S+) ha", words["answer 3"]) == pytest.approx(exceedance.sum() / 4, rel=0.02)
    assert results["GRADE"] in words["trust question"]
    assert not re.search(r"θ|nugget|sill|\b[A-Z]+_[A-Z]+\b", " ".join(words.values()))
    assert_tidy(layout)
    for name in ("status", "change"):
        shown, found = items(layout)[f"{name} map"], items(layout)
        assert all(found[f"{name} {part}"].linkedMap() == shown for part in ("scale bar", "north arrow"))
        assert shown.extent().contains(core.QgsRectangle(*CORNER, *(CORNER + 1000)))
    areas = {label: sum(part.area() for part in drawn(layout, "change", label)) for label in key(layout, "change")}
    assert sum(area for label, area in areas.items() if label.startswith("Up")) == 2500 * (signs == 1).sum()
    assert areas["Clear rise"] == 2500 * (signs == 1).sum() > 0
    assert sum(area for label, area in areas.items() if label.startswith("Not clear")) == 2500 * (signs == 0).sum()
    assert {"Sample, 1991", "Sample, 2003"} <= set(areas)


@pytest.mark.parametrize(("crs", "units", "is_us"), [(32631, 0, 0), (32631, 2, 1), (2285, 0, 1), (2285, 1, 0)])
def test_areas_are_in_the_readers_units(desktop, tmp_path, crs, units, is_us):
    crs, corner, metres = f"EPSG:{crs}", *((CORNER, 1) if crs == 32631 else (np.array([1.27e6, 2e5]), 1200 / 3937))
    layer = points(XY[:40] - CORNER + corner, crs, tp=VALUES[:40])
    area = layer_of([box(*corner, *(corner + 1000)).wkt], crs, "Polygon")
    given = {"AREA": area, "CELL_SIZE": 100, "EXCEEDANCE_LIMIT": -99, "AREA_UNITS": units}
    run("interpolate", INPUT=layer, VALUE="tp", SUMMARY=tmp_path / "page.pdf", **given)
    (layout,) = desktop.printLayouts()
    words = texts(layout)
    size = (1000 * metres) ** 2 / (4046.856 if is_us else 10_000)
    assert figure(rf"(\S+) {'acres' if is_us else 'ha'}", words["subtitle"]) == pytest.approx(size, rel=0.005)
    assert float(words["column 3"]) == pytest.approx(size, rel=0.005)  # All of it, which needs no interval.
    assert items(layout)["status scale bar"].unitLabel() == ("ft" if is_us else "m")


def test_background_is_drawn_in_the_maps_crs_and_no_layer_of_the_page_is_offered(model, desktop, project, tmp_path):
    ends = moved(CORNER + np.array([(-9e4, 500), (0, 500), (1000, 500)]), "EPSG:32631", "EPSG:4326")
    road = layer_of([LineString(ends).wkt, None], "EPSG:4326", "LineString", name=HOSTILE)
    elsewhere = layer_of(["Point (100 0)"], "EPSG:4326", name="far")
    photograph = project.addMapLayer(core.QgsRasterLayer(str(slope_raster(tmp_path)), "photograph"))
    _, layout = page(desktop, tmp_path, MODEL=model, BACKGROUND=[road, elsewhere, photograph], **GRID)
    own, beneath = items(layout)["status map"].layers()
    assert beneath == photograph and "far" not in key(layout, "status")
    assert any(label.startswith(HOSTILE[:15]) for label in key(layout, "status"))
    lines = [item.geometry() for item in own.items().values() if item.type() == "linestring"]
    line = min(lines, key=lambda each: each.xAt(0))
    assert (line.endPoint().x(), line.endPoint().y()) == pytest.approx(CORNER + np.array([1000, 500]), abs=0.01)
    assert not core.QgsProcessingUtils.compatibleVectorLayers(project)
    assert core.QgsProcessingUtils.compatibleRasterLayers(project) == [photograph]
    assert_tidy(layout)


@pytest.mark.parametrize(("paper", "shape"), [(0, box(50, 480, 950, 510)), (1, box(480, 50, 510, 950))])
def test_long_texts_and_thin_areas_fit_and_text_stays_text(desktop, tmp_path, paper, shape):
    name, labels = f"{HOSTILE} {'n' * 90}", [f"{year} {'W' * 40}" for year in (1991, 2003)]
    layer = points(XY, **{name: VALUES, "year": [labels[survey] for survey in SURVEY]})
    fitted = run("fitmodel", INPUT=layer, VALUE=name, SURVEY="year", UNITS="[%] " * 20, MODEL=tmp_path / "m.json")
    shape, title = translate(shape, *CORNER), f"{HOSTILE} " * 8
    zones = {"ZONES": layer_of([shape.wkt, None], kind="Polygon", n=[HOSTILE * 3, None]), "ZONE_FIELD": "n"}
    given = {"MODEL": fitted["MODEL"], "AREA": polygons(shape), "CELL_SIZE": 15, "EXCEEDANCE_LIMIT": 6, **zones}
    _, layout = page(desktop, tmp_path, TITLE=title, PAPER=paper, **given)
    words = texts(layout)
    assert words["title"] == title.strip() and "of 2 zones" in words["answer 2"]
    assert HOSTILE.partition("%] ")[2] in words["answer 1"]  # The name's first bracket is read as its unit.
    assert layout.pageCollection().page(0).pageSize().height() == pytest.approx([297, 279.4][paper])
    assert all(label.mode() == label.Mode.ModeFont for label in items(layout, core.QgsLayoutItemLabel).values())
    assert_tidy(layout)


def test_one_survey_without_a_crs_gives_shares_and_no_change(desktop, tmp_path):
    fitted = run("fitmodel", INPUT=points(XY[:40], crs="", tp=VALUES[:40]), VALUE="tp", MODEL=tmp_path / "m.json")
    _, layout = page(desktop, tmp_path, MODEL=fitted["MODEL"], CELL_SIZE=50, EXCEEDANCE_LIMIT=4, BELOW=True)
    words = texts(layout)
    assert "change" not in " ".join(words.values()).lower() and "lowest tenth" in words["answer 2"]
    assert (
        "% of the ground near the samples" in words["answer 3"]
        and "below 4" in words["answer 3"]
        and " ha" not in words["answer 3"]
    )
    assert "time plot" not in items(layout) and items(layout)["chance scale bar"].unitLabel() == "units"
    assert_tidy(layout)


@pytest.mark.slow
def test_the_first_and_last_surveys_are_compared_and_a_spike_is_named(tmp_path):
    noise = np.random.default_rng(1).normal(0, 0.1, 120)
    values = np.concatenate([VALUES[:40] + shift for shift in (0, 6, 1)]) + noise
    layer = points(np.tile(XY[:40], (3, 1)), tp=values, year=np.repeat([2000, 2005, 2010], 40))
    given = {"INPUT": layer, "VALUE": "tp", "SURVEY": "year", "CELL_SIZE": 100}
    results = run("monitor", REPORT=tmp_path / "r.html", SUMMARY=tmp_path / "s.pdf", MODEL=tmp_path / "m.json", **given)
    assert "rose from 2000 to 2010" in results["ANSWER"] and "2005 is out of line" in results["ANSWER"]
    assert results["MEAN_CHANGE"] == pytest.approx(1, abs=0.2)
    opening, rest = (tmp_path / "r.html").read_text(encoding="utf-8").split("<h2>For the specialist")
    assert "θ" not in opening and "θ" in rest and opening.count('class="grade') == 1
    order = ["rose from 2000 to 2010", "Grade: ", "in each survey", "All surveys", "Change between", "Baseline and"]
    assert sorted(order, key=opening.index) == order
    backwards = {"MODEL": results["MODEL"], "FROM_SURVEY": "2010", "TO_SURVEY": "2005", "CELL_SIZE": 100}
    assert "fell from 2005 to 2010" in run("summary", PDF=tmp_path / "p.pdf", **backwards)["ANSWER"]


def test_the_layout_outlives_its_files_and_earlier_layouts_stay(model, desktop, project, tmp_path):
    for _ in range(2):
        _, layout = page(desktop, tmp_path / "run", MODEL=model, **GRID)
    assert [each.name() for each in desktop.printLayouts()] == [
        f"Monitoring of tp, 1991 to 2003{n}" for n in ("", " (2)")
    ]
    assert not project.layerTreeRoot().children()
    before, name = printed(layout), layout.name()
    shutil.rmtree(tmp_path / "run")
    assert project.write(str(tmp_path / "saved.qgz"))
    project.clear()
    assert project.read(str(tmp_path / "saved.qgz"))
    # A project rounds positions, which shifts the smoothing of edges by a few of the 255 greys.
    np.testing.assert_allclose(printed(desktop.layoutByName(name)).astype(int), before, atol=10)
    desktop.clear()
    page(desktop, tmp_path, MODEL=model, **GRID)
    assert project.count() == 2


def test_a_script_gets_the_pdf_and_no_layout(model, project):
    assert Path(run("summary", MODEL=model, PDF="TEMPORARY_OUTPUT", **GRID)["PDF"]).stat().st_size > 10_000
    assert not project.layoutManager().layouts() and not project.count()


def test_a_background_run_draws_on_the_main_thread(model, tmp_path, monkeypatch):
    threads, write = [], step.write_pdf
    monkeypatch.setattr(step, "write_pdf", lambda *given: (threads.append(threading.get_ident()), write(*given)))
    algorithm = core.QgsApplication.processingRegistry().algorithmById("soilmonitor:summary")
    context, log, loop = core.QgsProcessingContext(), Log(), QEventLoop()
    task = core.QgsProcessingAlgRunnerTask(
        algorithm, {"MODEL": model, "PDF": str(tmp_path / "p.pdf"), **GRID}, context, log
    )
    task.executed.connect(lambda *_: loop.quit())
    core.QgsApplication.taskManager().addTask(task)
    loop.exec()
    assert threads == [threading.get_ident()] and (tmp_path / "p.pdf").exists()


def test_a_main_thread_that_only_waits_is_no_deadlock(monkeypatch):
    monkeypatch.setattr(desktop_threads, "PATIENCE", 0.0)
    done = []
    worker = threading.Thread(target=lambda: desktop_threads.on_main_thread(lambda: done.append(1)))
    worker.start()
    worker.join()
    core.QgsApplication.processEvents()
    assert done == [1]


@pytest.mark.parametrize(
    ("broken", "lost"),
    [("page.write_pdf", "SUMMARY"), ("fit.fit_report", "REPORT"), ("summary.area_history", "SUMMARY")],
)
def test_a_fault_in_drawing_spares_the_maps_and_the_model(tmp_path, monkeypatch, broken, lost):
    monkeypatch.setattr(f"soil_monitor.algorithms.steps.{broken}", lambda *_, **__: 1 / 0)
    outputs = {"STATUS": tmp_path / "s.tif", "MODEL": tmp_path / "m.json", lost: tmp_path / "page"}
    results = run("monitor", INPUT=samples(), VALUE="tp", SURVEY="year", CELL_SIZE=100, **outputs)
    assert "drawing_failed" in results["FINDINGS"] and lost not in results
    assert {file.name for file in tmp_path.iterdir()} == {"s.tif", "m.json"}


def test_a_model_without_samples_is_refused(tmp_path):
    given = {"CRS": "EPSG:32631", "RANGE_PARAMETER": 100, "COVARIANCES": [1, 1, 0.1, 1], "MODEL": tmp_path / "m.json"}
    refused("summary", "no samples", MODEL=run("definemodel", **given)["MODEL"], PDF=tmp_path / "p.pdf", **GRID)


def test_monitors_dialog_shows_what_the_answer_needs():
    monitor = core.QgsApplication.processingRegistry().algorithmById("soilmonitor:monitor")
    advanced = core.QgsProcessingParameterDefinition.Flag.FlagAdvanced
    assert not [
        name for name in ("UNITS", "EXCEEDANCE_LIMIT", "BELOW") if monitor.parameterDefinition(name).flags() & advanced
    ]
    assert monitor.parameterDefinition("SUMMARY").createByDefault()


def test_the_results_viewer_tells_reports_apart():
    from processing.core.ProcessingResults import resultsList

    from soil_monitor.ui.desktop.results import name_reports

    report = run(
        "fitmodel",
        INPUT=points(XY, **{"<i> Zn": VALUES}),
        VALUE="<i> Zn",
        MODEL="TEMPORARY_OUTPUT",
        REPORT="TEMPORARY_OUTPUT",
    )["REPORT"]
    stop = name_reports()
    for file in (report, __file__):
        resultsList.addResult(None, "Report", None, file)
    stop()
    assert [result.name for result in resultsList.getResults()[-2:]] == ["Model of ‹i› Zn", "Report"]
    assert Path(report).name == "fitmodel_i_Zn_report.html"


@pytest.mark.slow
def test_real_carbon_rose_and_one_survey_is_out_of_line(desktop, tmp_path):
    file = data_path("cookfarm/samples.csv")
    table = np.genfromtxt(file, delimiter=",", names=True)
    layer = core.QgsVectorLayer(f"{file.as_uri()}?xField=x&yField=y&crs=EPSG:26911", "farm", "delimitedtext")
    given = {"VALUE": "organic_carbon", "SURVEY": "year", "UNITS": "%", "AREA": data_path("cookfarm/area.gpkg")}
    run("monitor", INPUT=layer, CELL_SIZE=20, SUMMARY=tmp_path / "page.pdf", **given)
    (layout,) = desktop.printLayouts()
    words = texts(layout)
    first, last = (np.nanmean(table["organic_carbon"][table["year"] == year]) for year in (1998, 2015))
    # The sites cover the farm evenly, so their plain means must nearly agree.
    rise = figure(r"rose from 1998 to 2015, by (\S+) percentage points", words["answer 1"])
    assert rise == pytest.approx(last - first, abs=0.02)
    assert "2008 is out of line" in words["answer 1"] and "2008" in words["trust"]
    assert_tidy(layout)
