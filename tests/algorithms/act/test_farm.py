"""Management zones and prescriptions through Processing."""

import numpy as np
import pytest
from shapely.ops import unary_union

from soil_monitor.gis.vectors.shapes import shape_of
from support import ground, shared
from support.qgis import columns, opened, points, refused, run
from support.rasters import moved, read_map, write_raster

RULE = [0.3, 4000, "1,5", 0]


def test_a_prescription_is_a_shapefile_in_degrees_whose_total_is_that_of_realizations(site, tmp_path):
    outputs = {"OUTPUT": tmp_path / "lime.shp", "SUMMARY": tmp_path / "page.pdf"}
    found = run("prescribe", **site.given, RULE=RULE, RATE_UNITS="kg/ha", STEP=50, **outputs)
    layer = opened(found["OUTPUT"])
    table = columns(layer)
    assert layer.crs().authid() == "EPSG:4326" and layer.fields().field("rate").isNumeric()
    shapes = [shape_of(feature.geometry()) for feature in layer.getFeatures()]
    ground.assert_tiles(shapes, unary_union(shapes))
    centre = moved(np.array(site.shape.centroid.coords), site.crs, "EPSG:4326")[0]
    assert unary_union(shapes).centroid.coords[0] == pytest.approx(tuple(centre), abs=3e-5)
    assert sum(table["hectares"]) == pytest.approx(site.hectares) and not np.any(np.array(table["rate"]) % 50)
    assert found["TOTAL"] == pytest.approx(np.dot(table["rate"], table["hectares"]))
    drawn = read_map(run("simulate", **site.given, REALIZATIONS=300, OUTPUT=tmp_path / "drawn.tif")["OUTPUT"]).values
    totals = site.hectares * np.nanmean(np.interp(drawn, [0.3, 1.5], [4000, 0]), axis=(1, 2))
    assert found["TOTAL"] == pytest.approx(totals.mean(), abs=4 * totals.std() / np.sqrt(300))
    by_acre = run("prescribe", **site.given, RULE=RULE, RATE_UNITS="lb/ac", STEP=50, OUTPUT="memory:")
    assert by_acre["TOTAL"] == pytest.approx(2.47105 * found["TOTAL"], rel=1e-5)


def test_a_rule_out_of_order_or_incomplete_is_refused(site, tmp_path):
    given = {**site.given, "OUTPUT": tmp_path / "lime.shp"}
    refused("prescribe", "RULE is not in order", **given, RULE=[1.5, 0, 0.3, 4000])
    refused("prescribe", "Each row of RULE", **given, RULE=[0.3, 4000, 1.5, ""])


@pytest.mark.parametrize("crs", ["EPSG:32631", "EPSG:4326", ""])
def test_zones_need_no_area_in_any_crs(crs, tmp_path):
    values = np.repeat([[2.0] * 10 + [8.0] * 30], 20, axis=0)
    in_degrees = crs == "EPSG:4326"
    cells = (3, 9e-5, 0, 0.01, 0, -9e-5) if in_degrees else (500_000, 10, 0, 1000, 0, -10)
    rasters = [write_raster(tmp_path / f"{name}.tif", values, cells, crs) for name in ("conductivity 2019", "zone")]
    found = run("managementzones", RASTERS=rasters, OUTPUT=tmp_path / "zones.shp", REPORT=tmp_path / "report.html")
    table = columns(found["OUTPUT"])
    assert (found["COUNT_USED"], found["VARIANCE_REDUCTION"], table["zone"]) == (2, None, [1, 2])
    assert table["hectares"] == pytest.approx([2, 6], rel=0.06 if in_degrees else 1e-6)
    assert len(table) == 4 and table["conductivi"] == pytest.approx([2, 8], abs=0.2 * in_degrees)


def test_rasters_apart_and_a_small_field_are_refused(tmp_path):
    values = np.random.default_rng(0).random((20, 20))
    here, there = (write_raster(tmp_path / f"{x}.tif", values, (x, 10, 0, 1000, 0, -10)) for x in (500_000, 600_000))
    refused("managementzones", "don't overlap", RASTERS=[here, there], OUTPUT=tmp_path / "zones.gpkg")
    refused("managementzones", "too small", RASTERS=[here], COUNT=5, MIN_HECTARES=1, OUTPUT=tmp_path / "zones.gpkg")


@pytest.mark.slow
def test_a_real_fields_samples_confirm_its_zones(tmp_path):
    folder = shared.data_path("vindum")
    table = shared.table("vindum/samples.csv")
    samples = points(np.column_stack([table["x"], table["y"]]), "EPSG:25832", som=table["som"])
    given = {"RASTERS": sorted(folder.glob("*.tif")), "AREA": folder / "area.gpkg", "INPUT": samples, "VALUE": "som"}
    found = run("managementzones", **given, OUTPUT="memory:", REPORT=tmp_path / "report.html")
    assert found["GRADE"] == "good" and found["VARIANCE_REDUCTION"] > 0.3
