"""One map from one layer."""

import numpy as np
import pytest

from support import qgis
from support.by_hand import run, run_and_load
from support.paddock import VALUES, XY
from support.qgis import columns, layer_of, points
from support.rasters import read_map
from support.shared import table

ONE = {"VALUE": "tp", "CELL_SIZE": 50}


def samples():
    return points(XY[:40], tp=VALUES[:40])


def test_it_gives_monitors_map(tmp_path):
    names = ("STATUS", "STATUS_ERROR")
    ours, monitors = (
        run(each, INPUT=samples(), **ONE, **{name: tmp_path / f"{each} {name}.tif" for name in names})
        for each in ("interpolate", "monitor")
    )
    for name in names:
        np.testing.assert_array_equal(read_map(ours[name]).values, read_map(monitors[name]).values)


def test_rmse_is_in_the_datas_units_after_a_logarithm(tmp_path):
    """Each sample is predicted again by a model with the same parameters that lacks it."""
    results = run("interpolate", INPUT=samples(), TRANSFORM=1, MODEL=tmp_path / "m.json", **ONE)
    errors = []
    for row in range(40):
        others = np.delete(np.arange(40), row)
        given = {"INPUT": points(XY[others], tp=VALUES[others]), "VALUE": "tp", "TRANSFORM": 1}
        less = run("definemodel", FROM_MODEL=results["MODEL"], MODEL=tmp_path / "less.json", **given)
        at = run("predictpoints", MODEL=less["MODEL"], TARGETS=points(XY[[row]]), OUTPUT="memory:")
        errors.append(VALUES[row] - columns(at["OUTPUT"])["status"][0])
    assert results["RMSE"] == pytest.approx(np.sqrt(np.mean(np.square(errors))), rel=0.01)


def test_a_limit_loads_its_map_and_one_map_shows_under_the_samples(project):
    layer = project.addMapLayer(samples())
    cover = project.addMapLayer(layer_of([None], kind="Polygon", name="cover"))
    maps = dict.fromkeys(("STATUS", "STATUS_ERROR"), "TEMPORARY_OUTPUT")
    run_and_load("interpolate", INPUT=layer, EXCEEDANCE_LIMIT=4, **ONE, **maps)
    first, *results, last = project.layerTreeRoot().findLayers()
    assert (first.layer(), last.layer()) == (layer, cover)
    assert [(node.itemVisibilityChecked(), node.isExpanded()) for node in results] == [(1, 1), (0, 0), (0, 0)]
    chances = read_map(results[-1].layer().source()).values
    assert 0 <= np.nanmin(chances) < np.nanmax(chances) <= 1


@pytest.mark.slow
def test_one_real_survey_with_the_defaults_is_graded_good(tmp_path):
    meuse = table("meuse/samples.csv")
    layer = points(np.column_stack([meuse["x"], meuse["y"]]), "EPSG:28992", zinc=meuse["zinc"])
    results = qgis.run("interpolate", INPUT=layer, VALUE="zinc", CELL_SIZE=40, STATUS=tmp_path / "zinc.tif")
    assert results["GRADE"] == "good"
    assert 150 < results["RMSE"] < 0.7 * np.std(meuse["zinc"])
