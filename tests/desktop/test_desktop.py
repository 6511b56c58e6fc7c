"""A new user's first day, in the real desktop: install the ZIP in a new profile, and follow the tutorial."""

import json
import re
from xml.etree import ElementTree

import numpy as np
import pytest

from soil_monitor.algorithms.running.base import GROUPS
from support.desktop.launch import desktop_program, package, visit
from support.desktop.practice import write_practice_files
from support.jobs import IDS
from support.rasters import read_map
from support.shared import data_path

pytestmark = [pytest.mark.skipif(not desktop_program(), reason="needs QGIS's desktop and xvfb-run"), pytest.mark.slow]
EXAMPLE = ["Samples", "Canal", "Marsh", "Typha cover", "Canal distance", "True change of log tp 1991–2003"]
EXAMPLE = [f"{name} (simulated)" for name in EXAMPLE]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("my données")


@pytest.fixture(scope="module")
def seen(folder):
    write_practice_files(folder)
    return visit("tutorial", folder, package=package(folder))


@pytest.fixture(scope="module")
def toured(seen, folder):
    return visit("tour", folder)


@pytest.fixture(scope="module")
def real(seen, folder):
    return visit("real_transect", folder, file=data_path("gilgai/transect.csv"), most_changes=1)


def step(seen, title, number=0):
    return [step for step in seen["steps"] if step["title"].startswith(title)][number]


def example_maps():
    names = ["change 1991–2003", "status 2003", "status standard error 2003", "change standard error 1991–2003"]
    others = ["significant change 1991–2003", "probability above 500 mg/kg in 2003"]
    layers = [*(f"tp {name}, local mean (mg/kg)" for name in names), *(f"tp {name}, local mean" for name in others)]
    return {"tp maps 1991–2003": ["tp next sites", *layers]}


def waypoints(file):
    return np.array(
        [[float(point.get(axis)) for axis in ("lon", "lat")] for point in ElementTree.parse(file).findall("{*}wpt")]
    )


def test_the_plugin_runs_from_the_profile_without_a_complaint(seen, toured, folder):
    assert seen["folder"].startswith(str(folder / "qgis"))
    assert seen["surprises"] == toured["surprises"] == []


def test_the_first_five_minutes(seen):
    assert step(seen, "Soil Monitor > Load")["layers"] == EXAMPLE
    run = step(seen, "Monitor")
    assert run["already filled"]
    assert run["layers"] == [*EXAMPLE[:2], example_maps(), *EXAMPLE[2:]]
    assert run["shown"] == [*EXAMPLE[:2], "tp change 1991–2003, local mean (mg/kg)", *EXAMPLE[2:4]]
    assert "Grade" in run["answer"] and "500 mg/kg" in run["answer"]
    assert run["styles"]["tp change 1991–2003, local mean (mg/kg)"] == "singlebandpseudocolor"
    assert run["styles"]["tp next sites"] == "categorizedSymbol"
    (report,) = run["reports"]
    assert all(word in report for word in ("1991", "2003", "two regions", "Typha cover", "above 500 mg/kg"))
    title = "Phosphorus in a simulated marsh"
    assert run["layouts"] == [title] and sorted(run["listed"]) == [title, f"Summary page: {title}"]


def test_a_spreadsheet_becomes_a_map_of_change_and_a_gpx_file(seen, folder):
    assert len(np.unique(waypoints(folder / "sites.gpx"), axis=0)) == 30
    assert np.abs(waypoints(folder / "sites.gpx") - [-80.35, 26.5]).max() < 0.3
    change = read_map(folder / "change 2003.tif").values
    assert np.isfinite(change).sum() * 200**2 == pytest.approx(570e6, rel=0.02)
    assert np.nanmean(change) > 0  # The simulated mean rises.


def test_a_batch_over_two_properties_and_one_design_for_both(seen, folder):
    assert len(step(seen, "Fit a model")["reports"]) == 3  # With QGIS's own summary.
    assert {f"{name} change 1991–2003, local mean" for name in ("tp", "carbon")} <= step(seen, "Map status")[
        "styles"
    ].keys()
    (report,) = step(seen, "Plan the next survey")["reports"]
    assert "tp" in report and "carbon" in report
    assert len(waypoints(folder / "both.gpx")) == 30


def test_a_third_survey_validates_the_old_model_and_gives_aligned_maps(seen, folder):
    assert re.search(r"\b60\b", step(seen, "Validate")["reports"][0])
    assert "tp change 1991–2010, local mean" in step(seen, "Monitor", -1)["styles"]
    old, new = (read_map(folder / f"change {year}.tif") for year in (2003, 2010))
    np.testing.assert_array_equal(old.xy, new.xy)
    np.testing.assert_array_equal(np.isnan(old.values), np.isnan(new.values))
    assert "2010" in json.dumps(json.loads((folder / "model 2010.json").read_text(encoding="utf-8")))


def test_the_manual_opens_with_its_pictures_and_links(toured):
    manual = toured["manual"]
    assert list(manual["pages"])[:3] == ["Start with your question", "From a spreadsheet to a saved map", "Tutorial"]
    assert len(manual["pages"]) > 5 and min(manual["pages"].values()) > 500
    assert len(manual["picture widths"]) > 4 and min(manual["picture widths"]) > 500
    assert manual["linked heading"] == "Validate a model"


def test_every_dialog_opens_with_its_help_and_the_models_open_as_valid_copies(toured):
    assert toured["helps"].keys() == {*IDS, "contaminatedland", "farmfields", "marchantstudy", "soilcarbon"}
    assert min(map(len, toured["helps"].values())) > 150
    steps = {"contaminatedland": 9, "farmfields": 3, "marchantstudy": 6, "soilcarbon": 3}
    assert toured["designs"] == {name: [count, [], ""] for name, count in steps.items()}


def test_the_menu_and_the_toolbox_read_in_the_order_of_the_work(toured):
    assert list(toured["menu"].values()) == ["interpolate", "monitor", "importsamples", "samplesize", "firstsurvey"]
    assert toured["toolbox"] == [*GROUPS.values(), "Workflows"]


def test_the_plugin_unloads_and_reloads(toured):
    """Counts menus, providers, settings and windows."""
    assert (toured["unloaded"], toured["reloaded"]) == ([0, 0, 0, 0], [1, 1, 2, 0])
    assert toured["again"] == EXAMPLE


def test_a_missing_library_gives_one_message(toured):
    (message,) = toured["without scipy"]
    assert "scipy" in message and "Install" in message


def test_both_transect_methods_on_a_real_transect_after_a_restart(real):
    assert real["surprises"] == [] and len(real["runs"]) == 2
    for run in real["runs"]:
        assert "categorizedSymbol" in run["styles"].values()
        assert "365" in run["reports"][0] and "pH00" in run["reports"][0]
