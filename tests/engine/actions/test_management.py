"""Management zones on simulated fields whose true zones are known."""

import numpy as np
import pytest
from scipy.spatial.distance import cdist
from shapely.geometry import Point, box

from soil_monitor import engine
from soil_monitor.engine.actions import blocks
from soil_monitor.engine.actions.clusters import silhouette
from soil_monitor.engine.actions.confirmation import ZoneTest
from soil_monitor.engine.space.polygons import points_inside
from support.findings import by_code
from support.ground import assert_tiles

GRID = engine.Grid(0, 300, 5, 5, 80, 60)
X, Y = GRID.centres().T
TRUTH = np.where(np.hypot(X - 280, Y - 150) < 70, 2, X + 0.5 * Y > 220)
FIELD = Point(200, 150).buffer(190).intersection(box(0, 0, 400, 300))


def raster(values, grid=GRID):
    return engine.Raster.from_array(grid, np.reshape(values, grid.shape))


def rasters(noise=0.15, seed=0):
    errors = noise * np.random.default_rng(seed).standard_normal((2, GRID.size))
    return {"yield": raster(TRUTH + errors[0]), "height": raster(1000 * ((TRUTH == 1) + errors[1]))}


def zone_at(found, xy):
    return sum(number * points_inside(shape, xy) for number, shape in enumerate(found.polygons, 1))


@pytest.mark.parametrize("most_cells", [10_000, 1000])
def test_the_true_zones_and_their_number_are_found(most_cells, monkeypatch):
    monkeypatch.setattr(blocks, "MOST_CELLS", most_cells)
    found = engine.management_zones(rasters(), FIELD)
    zone = zone_at(found, GRID.centres())
    assert len(found.polygons) == 3 and np.mean((zone == TRUTH + 1)[zone > 0]) > 0.96
    assert_tiles(found.polygons, FIELD)
    assert found.sizes.tolist() == pytest.approx([shape.area / 1e4 for shape in found.polygons])


def test_a_zones_mean_is_that_of_the_cells_in_its_polygon():
    found = engine.management_zones(rasters(), FIELD, 3)
    zone = zone_at(found, GRID.centres())
    values = rasters()["yield"].at(GRID.centres())
    assert found.means["yield"].tolist() == pytest.approx([values[zone == each].mean() for each in (1, 2, 3)], abs=1e-6)


def test_the_silhouette_equals_its_definition():
    points = np.random.default_rng(0).standard_normal((30, 2))
    group = np.append(np.arange(29) % 3, 7)
    scores = []
    for row, distances in enumerate(cdist(points, points)[:29]):
        own = distances[(group == group[row]) & (np.arange(30) != row)].mean()
        other = min(distances[group == each].mean() for each in set(group) - {group[row]})
        scores.append((other - own) / max(own, other))
    assert silhouette(points, group) == pytest.approx(sum(scores) / 30)


def test_noisy_rasters_leave_no_patch_under_the_least_size():
    found = engine.management_zones(rasters(noise=1.5), FIELD, 5, min_hectares=0.15)
    assert min(part.area for shape in found.polygons for part in shape.geoms) >= 1500
    assert_tiles(found.polygons, FIELD)


def test_rasters_of_pure_noise_are_not_passed_off_as_zones():
    found = engine.management_zones({"noise": raster(np.random.default_rng(0).random(GRID.size))}, count=3)
    assert {"zones_merged", "rasters_lack_pattern"} & set(by_code(found.findings))


def test_samples_confirm_true_zones_and_not_others():
    rows = np.random.default_rng(0).choice(GRID.size, 90, replace=False)
    noise = np.random.default_rng(1).standard_normal(90)
    follows, ignores = (
        engine.management_zones(rasters(), samples=engine.Samples.from_arrays(GRID.centres()[rows], values))
        for values in (2 * TRUTH[rows] + noise, noise)
    )
    values = follows.test.values
    within = sum(np.sum((own - own.mean()) ** 2) for own in (values[follows.test.zone == each] for each in (1, 2, 3)))
    assert follows.test.variance_reduction == pytest.approx(1 - within / 87 / values.var(ddof=1))
    assert "zones_confirmed" in by_code(follows.findings) and "zones_explain_nothing" in by_code(ignores.findings)
    assert follows.polygons == ignores.polygons


def test_shuffled_samples_confirm_zones_no_more_than_one_time_in_twenty():
    random = np.random.default_rng(0)
    tests = [
        ZoneTest.of(1 + np.arange(30) % 4, engine.Samples.from_arrays(np.zeros((30, 2)), random.lognormal(size=30)))
        for _ in range(400)
    ]
    assert np.mean([test.confirms for test in tests]) <= 0.05


def test_among_counts_that_are_as_distinct_the_samples_choose():
    slope = {"height": raster(X)}
    rows = np.random.default_rng(0).choice(GRID.size, 120, replace=False)
    hollow = engine.Samples.from_arrays(
        GRID.centres()[rows], (np.abs(X - 200) < 66)[rows] + 0.01 * np.arange(120) % 0.1
    )
    assert len(engine.management_zones(slope).polygons) == 2
    assert len(engine.management_zones(slope, samples=hollow).polygons) == 3


def test_large_gaps_get_no_zone_and_small_ones_are_filled():
    values = np.where((X > 330) | (np.hypot(X - 100, Y - 100) < 6), np.nan, TRUTH)
    found = engine.management_zones({"yield": raster(values)}, box(0, 0, 400, 300), 3)
    assert (zone_at(found, np.array([(100, 100), (370, 150)])) > 0).tolist() == [True, False]
    assert by_code(found.findings)["field_without_zone"]["share"] == pytest.approx(70 / 400, abs=0.01)


@pytest.mark.parametrize(
    ("given", "options", "match"),
    [
        ({"far": raster(X, engine.Grid(900, 300, 5, 5, 80, 60))}, {}, "don't overlap"),
        ({"a": raster(np.where(X < 200, X, np.nan)), "b": raster(np.where(X > 200, X, np.nan))}, {}, "don't overlap"),
        ({}, {"area": box(1000, 0, 1100, 100)}, "don't overlap"),
        ({}, {"count": 5, "min_hectares": 3}, "too small"),
        ({}, {"area": box(0, 0, 10, 10)}, "too small"),
        ({}, {"count": 50}, "`count`"),
        ({"yield": raster(0 * X), "height": raster(0 * X)}, {}, "varies"),
        ({}, {"samples": engine.Samples.from_arrays([(900, 900)], [1])}, "None of the samples"),
    ],
)
def test_bad_input_is_refused(given, options, match):
    with pytest.raises(engine.SoilMonitorError, match=match):
        engine.management_zones({**rasters(), **given}, **{"count": 3, **options})
