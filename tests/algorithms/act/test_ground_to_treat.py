"""From models to the polygons, the volume and the next sites, through Processing."""

import numpy as np
import pytest
from shapely.ops import unary_union

from soil_monitor.engine.space.polygons import points_inside
from soil_monitor.gis.vectors.shapes import shape_of
from support import ground
from support.qgis import columns, coordinates, layer_of, opened, points, refused, run, run_and_load, save
from support.rasters import read_map


def test_polygons_area_and_volume_in_any_unit_of_length(site, tmp_path):
    outputs = {"OUTPUT": tmp_path / "ground.shp", "PROBABILITY": tmp_path / "p.tif", "SUMMARY": tmp_path / "page.pdf"}
    found = run(
        "delineate", **site.given, MORE_MODELS=site.more, LIMITS="2, 3", THICKNESS=0.4, MIN_HECTARES=0.05, **outputs
    )
    table = columns(found["OUTPUT"])
    shapes = [shape_of(feature.geometry()) for feature in opened(found["OUTPUT"]).getFeatures()]
    ground.assert_tiles(shapes, site.shape)
    assert sum(table["hectares"]) == pytest.approx(site.hectares) and min(table["hectares"]) >= 0.05
    chances = read_map(found["PROBABILITY"])
    within = unary_union([shape for shape, kind in zip(shapes, table["class"]) if kind == "within"])
    assert within.area > 0 and (chances.values.ravel()[points_inside(within, chances.xy)] < 0.05).all()
    assert not points_inside(within, site.xy[(site.values > [[2], [3]]).any(axis=0)]).any()
    assert found["HECTARES"] == pytest.approx(site.hectares * np.nanmean(chances.values))
    assert found["HECTARES_LOW"] < found["HECTARES"] < found["HECTARES_HIGH"]
    for end in ("", "_LOW", "_HIGH"):
        assert found[f"VOLUME{end}"] == pytest.approx(4000 * found[f"HECTARES{end}"])
    assert outputs["SUMMARY"].read_bytes().startswith(b"%PDF")


def test_the_volumes_of_two_depths_add_up_to_those_of_each(site):
    given = {**site.given, "BELOW": True, "OUTPUT": "memory:"}
    upper = run("delineate", **given, LIMITS="0.5", THICKNESS=0.3, PROBABILITY="TEMPORARY_OUTPUT")
    lower = run("delineate", **{**given, "MODEL": site.more[0]}, LIMITS="0.6", THICKNESS=0.7)
    both = run("delineate", **given, MORE_MODELS=site.more, LIMITS="0.5,0.6", DEPTHS="0-30, 30–100 cm")
    assert both["VOLUME"] == pytest.approx(upper["VOLUME"] + lower["VOLUME"])
    assert max(upper["HECTARES"], lower["HECTARES"]) < both["HECTARES"] < upper["HECTARES"] + lower["HECTARES"]
    kriged = run("krige", **site.given, EXCEEDANCE_LIMIT=0.5, BELOW=True, EXCEEDANCE="TEMPORARY_OUTPUT")
    np.testing.assert_array_equal(read_map(upper["PROBABILITY"]).values, read_map(kriged["EXCEEDANCE"]).values)


def test_limits_and_depths_that_do_not_match_the_models_are_refused(site, tmp_path):
    given = {**site.given, "OUTPUT": tmp_path / "ground.gpkg"}
    refused("delineate", "LIMITS has 1 number for 2 models", **given, MORE_MODELS=site.more, LIMITS="2")
    refused("delineate", "LIMITS has 2 numbers for 1 model", **given, LIMITS="1,000")
    refused("delineate", "LIMITS", **given, LIMITS="2 mg/kg")
    refused("delineate", "DEPTHS", **given, LIMITS="2", DEPTHS="topsoil")


def test_sites_that_settle_limits_need_no_persistence_and_say_what_they_settle(site, tmp_path):
    given = {**site.given, "PURPOSE": 4, "SITES": 4, "EFFORT": 0.05, "DESIGN": tmp_path / "sites.gpkg"}
    refused("optimizesampling", "EXCEEDANCE_LIMIT", **given)
    refused("optimizesampling", "LIMITS has 1", **given, MORE_MODELS=site.more, EXCEEDANCE_LIMIT=2)
    both = run("optimizesampling", **given, MORE_MODELS=site.more, LIMITS="2,3", REPORT=tmp_path / "report.html")
    assert len(coordinates(both["DESIGN"])) == 4 and both["OBJECTIVE"] < both["START_OBJECTIVE"]
    assert 0 < both["SETTLED_HECTARES"] < both["UNDECIDED_HECTARES"] < site.hectares and both["GRADE"] == "good"
    one = run("optimizesampling", **given, EXCEEDANCE_LIMIT=2)
    judged = run(
        "evaluatesampling", **site.given, PURPOSE=4, EXCEEDANCE_LIMIT=2, DESIGN=one["DESIGN"], REPORT="TEMPORARY_OUTPUT"
    )
    assert (judged["OBJECTIVE"], judged["SETTLED_HECTARES"]) == pytest.approx(
        (one["OBJECTIVE"], one["SETTLED_HECTARES"])
    )


def test_the_existing_sites_come_back_marked_to_keep(site, tmp_path):
    wells = points(site.xy, site.crs, well=[f"W{row}" for row in range(len(site.xy))])
    given = {**site.given, "CANDIDATES": wells, "SITES": 10, "EFFORT": 0.05, "DESIGN_SCALE": 1}
    found = run("optimizesampling", **given, DESIGN="memory:", NETWORK="memory:", REPORT=tmp_path / "report.html")
    marks = columns(found["NETWORK"])
    kept = site.xy[[mark == 1 for mark in marks["keep"]]]
    assert sorted(map(tuple, kept)) == sorted(map(tuple, coordinates(found["DESIGN"]))) and marks["well"][3] == "W3"
    assert [mark is not None for mark in marks["keep"]] == points_inside(site.shape, site.xy).tolist()
    assert (tmp_path / "report.html").read_text(encoding="utf-8").count("<figure>") == 3


def test_the_layer_is_loaded_with_its_three_classes(site, project):
    layers = run_and_load("delineate", **site.given, LIMITS="2", OUTPUT="TEMPORARY_OUTPUT")
    (layer,) = layers.values()
    assert [each.value() for each in layer.renderer().categories()] == ["beyond", "undecided", "within"]


@pytest.mark.slow
def test_the_shipped_model_goes_from_a_table_of_cores_to_the_work(tmp_path):
    """With the defaults. A third of the cores are grabs, which count for the upper layer alone."""
    xy, logarithms = ground.samples(24)
    rows = ["x,y,top,bottom,analyte,result,unit"]
    for core, ((x, y), (upper, lower)) in enumerate(zip(xy, 100 * np.exp(logarithms.T))):
        layers = [(0, 30, upper), (30, 80, lower)] if core % 3 else [(0, 10, upper)]
        rows += [f"{x},{y},{top},{bottom},Lead,{value:.1f},mg/kg" for top, bottom, value in layers]
    (tmp_path / "results.csv").write_text("\n".join(rows))
    square = "Polygon ((500000 4000000, 500200 4000000, 500200 4000200, 500000 4000200, 500000 4000000))"
    area = save(layer_of([square], kind="Polygon"), tmp_path / "site.gpkg")
    given = {"FILE": tmp_path / "results.csv", "CRS": "EPSG:32631", "CONSTITUENT": "Lead", "VALUE": "value"}
    given.update(
        TOP="top", BOTTOM="bottom", LIMIT=150.5, MIDDLE_DEPTH=30, TO_DEPTH=80, AREA=area, SITES=3, CELL_SIZE=10
    )
    wanted = ["step2:Cores, upper layer", "step4:Cores, lower layer", "step6:Ground to treat", "step9:New sites"]
    wanted += ["step7:Means by unit, upper layer", "step8:Means by unit, lower layer"]
    outputs = {name: tmp_path / f"{name[:5]}.gpkg" for name in wanted}
    outputs.update({"step3:Model, upper layer": "TEMPORARY_OUTPUT", "step5:Model, lower layer": "TEMPORARY_OUTPUT"})
    found = run("contaminatedland", **given, **outputs)
    upper, lower, polygons, sites, *means = (columns(outputs[name]) for name in wanted)
    assert (len(upper["value"]), len(lower["value"]), len(sites["name"])) == (24, 16, 3)
    assert sum(polygons["hectares"]) == pytest.approx(4) and all(each["ucl"][0] > each["mean"][0] for each in means)
    volume = found["CHILD_RESULTS"]["step6"]["VOLUME"]
    assert volume == pytest.approx(3000 * means[0]["hectares"][0] + 5000 * means[1]["hectares"][0], rel=0.02)
