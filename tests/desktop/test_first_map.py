"""The first ten minutes on a laptop's screen, with the real mouse and keys, and the project on the day after."""

import shutil
from pathlib import Path

import pytest

from support.desktop.launch import desktop_program, package, visit
from support.shared import data_path

pytestmark = [
    pytest.mark.skipif(not (desktop_program() and shutil.which("xdotool")), reason="needs the desktop and xdotool"),
    pytest.mark.slow,
]
SCREEN = "1366x768"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("first map")


@pytest.fixture(scope="module")
def made(folder):
    file = shutil.copyfile(data_path("meuse/samples.csv"), folder / "samples.csv")
    return visit("first_map.make", folder, SCREEN, package=package(folder), file=file)


@pytest.fixture(scope="module")
def moved(made, folder):
    (folder / "déplacé").mkdir()
    for name in ("meuse.qgz", "meuse results"):
        shutil.move(folder / name, folder / "déplacé")
    return folder / "déplacé"


@pytest.fixture(scope="module")
def later(folder, moved):
    return visit("first_map.reopen", folder, SCREEN, project=moved / "meuse.qgz")


def test_a_saved_map_takes_under_ten_clicks(made):
    assert made["surprises"] == [] and len(made["clicks"]) < 10, made["clicks"]
    seen = made["before saving"]
    assert seen["visible"] == [name for name, *_ in seen["layers"][:2]] and seen["visible"][0] == "samples"
    assert "good" in seen["answer"] and seen["height"] > 400 and len(seen["buttons"]) == 3


def test_all_is_there_after_a_restart_and_a_move(made, later, moved):
    assert later["surprises"] == []
    for part in ("layers", "visible", "samples", "answer", "buttons", "layouts"):
        assert later["reopened"][part] == made["before saving"][part], part
    assert [layer[1:] for layer in later["reopened"]["layers"][1:]] == [
        [True, "singlebandpseudocolor", "EPSG:28992"]
    ] * 2
    kept = [moved / "meuse results" / f"zinc_{name}" for name in ("summary.pdf", "report.html", "model.json")]
    assert list(map(Path, [*later["opened"], later["model offered"]])) == kept


def test_the_workbench_opens_on_the_run_at_full_height(later):
    assert later["workbench"] == ["History", "zinc", 155] and later["workbench height"] > 550
    assert 150 < float(later["history"].split()[1]) < 300  # The sample there is 213.


def test_dialogs_are_short_and_preset_nothing(later):
    assert later["outputs"] == ["FOLDER", "SUMMARY", "STATUS", "CHANGE", "DESIGN"]
    assert later["ticks"] == [False, True] and later["help"] and later["preset"] == []


def test_a_dialog_remembers_all_but_units_limits_and_suspicions(later):
    assert later["remembered"] == "zinc" and later["recalled in sight"]
    assert later["next time"] == {
        "VALUE": "lead",
        "CELL_SIZE": 40,
        **dict.fromkeys(["UNITS", "ACCEPT", "EXCEEDANCE_LIMIT"]),
    }


def test_an_error_names_the_label_and_unfolds_it(later):
    assert "SMOOTHNESS" not in later["error"] and "“Smoothness" in later["error"] and later["remedy in sight"]


def test_the_odd_sample_is_one_click_away(later):
    assert later["odd one selected"]


def test_saving_the_project_keeps_a_later_run_too(later, moved):
    names = {file.name for file in (moved / "meuse results").iterdir()}
    assert {f"lead_{name}" for name in ("status.tif", "exceedance.tif", "summary.pdf", "model.json")} <= names
    assert all(is_valid for _, is_valid, *_ in later["at the end"]["layers"])
