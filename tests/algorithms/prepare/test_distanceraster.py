import numpy as np
import pytest
from shapely import wkt
from shapely.geometry import LineString, Point

from support.qgis import layer_of, refused, run, run_and_load
from support.rasters import moved, read_map, write_raster
from support.shared import data_path

WALK = LineString(np.cumsum(np.random.default_rng(1).normal(0, 30, (400, 2)), axis=0)).wkt
RING = "Polygon ((0 0, 900 0, 900 700, 0 700, 0 0), (200 200, 500 250, 300 500, 200 200))"


def distance(tmp_path, features, **parameters):
    return read_map(run("distanceraster", FEATURES=features, OUTPUT=tmp_path / "d.tif", **parameters)["OUTPUT"])


@pytest.mark.parametrize(
    ("kind", "text"),
    [("LineString", WALK), ("Polygon", RING), ("MultiPoint", "MultiPoint ((0 0), (810 95), (33 640))")],
    ids=["line", "polygon", "points"],
)
def test_distances_equal_shapelys(tmp_path, backend, kind, text):
    result = distance(tmp_path, layer_of([text, None], kind=kind), CELL_SIZE=3)
    shape = wkt.loads(text).boundary if kind == "Polygon" else wkt.loads(text)
    expected = [shape.distance(Point(xy)) for xy in result.xy[::53]]
    np.testing.assert_allclose(result.values.ravel()[::53], expected, rtol=1e-6, atol=1e-6)


def test_the_everglades_canals_give_the_reference_raster(tmp_path):
    reference = data_path("everglades/canal_distance.tif")
    result = distance(tmp_path, data_path("everglades/canals.gpkg"), GRID=reference)
    expected = read_map(reference)
    assert result.geotransform == expected.geotransform
    np.testing.assert_allclose(result.values, expected.values, rtol=0, atol=0.5)  # the reference is in whole metres


def test_features_beyond_the_area_count_and_cells_beyond_it_are_empty(tmp_path):
    result = distance(tmp_path, layer_of(["Point Z (-1000 0 5)"], kind="PointZ"), AREA=layer_of([RING], kind="Polygon"))
    np.testing.assert_allclose(result.at(np.array([[1.0, 1.0], [300, 300]])), [1001, np.nan], atol=2)


def test_longitude_and_latitude_give_metres(tmp_path):
    lonlat = np.array([[3.0, 50.0], [3.1, 50.1]])
    result = distance(tmp_path, layer_of([f"Point ({x} {y})" for x, y in lonlat], "EPSG:4326"), CELL_SIZE=200)
    expected = np.linalg.norm(result.xy[:, None] - moved(lonlat, "EPSG:4326", "EPSG:32631"), axis=2).min(axis=1)
    assert result.epsg == "32631"
    np.testing.assert_allclose(result.values.ravel(), expected, rtol=1e-6)


def test_the_crs_is_the_targets_or_else_that_of_the_raster_to_match(tmp_path):
    line = layer_of(["LineString (5.0 52.0, 5.1 52.1)"], "EPSG:4326", "LineString")
    match = write_raster(tmp_path / "match.tif", np.zeros((9, 7)), (130_000, 500, 0, 455_000, 0, -500), "EPSG:28992")
    assert distance(tmp_path, line, TARGET_CRS="EPSG:3035").epsg == "3035"
    matched = distance(tmp_path, line, GRID=match)
    assert (matched.epsg, matched.geotransform) == ("28992", read_map(match).geotransform)


def test_a_curve_is_followed(tmp_path):
    result = distance(tmp_path, layer_of(["CircularString (-100 0, 100 0, -100 0)"], kind="CircularString"))
    np.testing.assert_allclose(result.values.ravel(), np.abs(np.hypot(*result.xy.T) - 100), atol=0.01)


@pytest.mark.parametrize(
    ("geometries", "parameters", "cause"),
    [
        ([None], {}, "has no geometry"),
        (["Point (0 0)"], {}, "has no size"),
        (["Point (0 0)", "Point (9000 9000)"], {"CELL_SIZE": 0.001}, "cell size of 0.001 over an extent of 9,000"),
        (["Point (0 0)", "Point (9 9)"], {"TARGET_CRS": "EPSG:4326"}, "does not keep distances"),
    ],
)
def test_impossible_input_is_refused(tmp_path, geometries, parameters, cause):
    refused("distanceraster", cause, FEATURES=layer_of(geometries), OUTPUT=tmp_path / "d.tif", **parameters)


def test_the_loaded_layer_is_named_and_shaded(tmp_path):
    canal = layer_of([WALK], kind="LineString", name="canal")
    layers = run_and_load("distanceraster", FEATURES=canal, CELL_SIZE=20, OUTPUT=tmp_path / "d.tif")
    assert layers["Distance to canal (m)"].renderer().legendSymbologyItems()[0][0] == "0"
