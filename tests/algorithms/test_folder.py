"""FOLDER keeps a run's results together, and they still work after it has moved."""

import shutil

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from qgis import core

from soil_monitor.algorithms.running.folder import Folder
from support.by_hand import refused, run
from support.paddock import samples, slope_raster
from support.qgis import Log, columns, coordinates, save
from support.rasters import read_map

JOB = {"VALUE": "tp", "SURVEY": "year", "CELL_SIZE": 100, "SITES": 4}
MAPS = {f"tp_{name}.tif" for name in ("status", "status_error", "change", "change_error", "change_significant")}
USUAL = MAPS | {"tp_sites.gpkg", "tp_model.json", "tp_summary.pdf", "tp_report.html", "tp_layers.qlr"}


def names(folder):
    return {file.name for file in folder.iterdir()}


@pytest.mark.slow
def test_a_folder_gets_the_usual_results_and_copies_and_can_be_moved(tmp_path, project):
    (tmp_path / "job").mkdir()
    folder = tmp_path / "job" / "résultats"
    own = {"STATUS": tmp_path / "s.tif", "DESIGN": tmp_path / "d.shp", "MODEL": tmp_path / "m.json"}
    inputs = {"INPUT": samples(), "COVARIATES": [slope_raster(tmp_path / "job")], "EXCEEDANCE_LIMIT": 6, **JOB}
    results = run("monitor", FOLDER=folder, CHANGE="TEMPORARY_OUTPUT", **inputs, **own)
    assert names(folder) == USUAL | {"tp_exceedance.tif"}
    assert (results["FOLDER"], results["CHANGE"]) == (str(folder), str(folder / "tp_change.tif"))
    assert all(results[name] == str(file) for name, file in own.items())
    assert columns(folder / "tp_sites.gpkg")["name"] == columns(own["DESIGN"])["name"]
    np.testing.assert_array_equal(coordinates(folder / "tp_sites.gpkg"), coordinates(own["DESIGN"]))

    moved = shutil.move(tmp_path / "job", tmp_path / "moved") / folder.name
    again = run("krige", MODEL=moved / "tp_model.json", CELL_SIZE=100, STATUS=tmp_path / "again.tif")
    for file in (again["STATUS"], own["STATUS"]):
        np.testing.assert_array_equal(read_map(file).values, read_map(moved / "tp_status.tif").values)
    core.QgsLayerDefinition.loadLayerDefinition(str(moved / "tp_layers.qlr"), project, project.layerTreeRoot())
    (group,) = project.layerTreeRoot().children()
    layers = [node.layer() for node in group.findLayers()]
    assert len(layers) == 7 and all(layer.isValid() and str(moved) in layer.source() for layer in layers)
    assert {layer.renderer().type() for layer in layers} == {"categorizedSymbol", "singlebandpseudocolor", "paletted"}
    (shown,) = group.checkedLayers()
    assert shown.source().endswith("tp_change.tif")


def test_a_later_run_names_what_it_left_and_a_cancelled_one_changes_nothing(tmp_path):
    job = {"INPUT": samples(), **JOB, "FOLDER": tmp_path / "out"}
    job["FOLDER"].mkdir()
    for name in ("tp_exceedance.tif", "tp_status.tif", "zinc_status.tif", "notes.txt"):
        (job["FOLDER"] / name).write_text("earlier")
    refused("interpolate", "Cancelled", Log(cancel_at=40), STATUS=job["FOLDER"] / "tp_status.tif", **job)
    results = run("interpolate", **job)
    assert "tp_exceedance.tif" in results.warnings and "zinc" not in results.warnings
    kept = {file.name for file in job["FOLDER"].iterdir() if file.read_bytes() == b"earlier"}
    assert kept == {"tp_exceedance.tif", "zinc_status.tif", "notes.txt"}


def test_a_folder_never_replaces_an_input_or_a_file(tmp_path):
    earlier_sites = save(samples(), tmp_path / "tp_sites.gpkg")
    refused("monitor", "output_is_input", INPUT=earlier_sites, FOLDER=tmp_path, **JOB)
    refused("monitor", "is a file", INPUT=samples(), FOLDER=earlier_sites, **JOB)
    raster = slope_raster(tmp_path).rename(tmp_path / "tp_exceedance.tif")
    job = {"INPUT": samples(), "COVARIATES": [raster], "EXCEEDANCE_LIMIT": 6, **JOB}
    refused("interpolate", "output_is_input", FOLDER=tmp_path, **job)


@given(subjects=st.lists(st.text("aA/.\\ (é_2", max_size=3), unique=True, max_size=8))
def test_no_two_subjects_share_a_file_or_leave_the_folder(subjects, tmp_path_factory):
    folder = Folder(tmp_path_factory.getbasetemp(), "")
    files = [folder.file("STATUS", ".tif", subject) for subject in subjects]
    assert len({file.name.lower() for file in files}) == len(subjects)
    assert all(file.parent == folder.path for file in files)
