"""Labels become polygons that tile the area, and tidying them only ever errs on the safe side."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage
from shapely.geometry import Point, box
from shapely.ops import unary_union

from soil_monitor import engine
from soil_monitor.engine.actions.classes import classed_polygons
from soil_monitor.engine.actions.outlines import Faces
from soil_monitor.engine.actions.patches import NO_LABEL, Mosaic
from soil_monitor.engine.space.polygons import points_inside
from support.ground import GRID, assert_tiles

SEEDS = st.integers(0, 10_000)
FRAME = box(*GRID.bounds)
MIDDLE = Point(500_100, 4_000_100)
AREAS = st.sampled_from(
    [
        FRAME,
        MIDDLE.buffer(97).difference(MIDDLE.buffer(23)),
        FRAME.difference(box(500_120, 0, 500_131, 5e6)).difference(box(500_003, 4_000_050, 500_090, 4_000_054)),
    ]
)


def speckled(seed, smoothing):
    noise = ndimage.gaussian_filter(np.random.default_rng(seed).standard_normal(GRID.shape), smoothing)
    return np.searchsorted(np.quantile(noise, [0.55, 0.85]), noise)


def labels_at(patches, xy):
    found = np.full(len(xy), -1)
    for label, polygons in patches.items():
        found[points_inside(unary_union(polygons), xy)] = label
    return found


@given(SEEDS, st.sampled_from([0, 1, 3]), AREAS, st.booleans())
def test_faces_tile_the_area_and_keep_each_centre_in_its_class(seed, smoothing, area, smooth):
    labels = speckled(seed, smoothing)
    faces = Faces.of(labels, GRID, area, smooth)
    patches = faces.dissolved(faces.mosaic.labels)
    assert_tiles([polygon for polygons in patches.values() for polygon in polygons], area)
    inside = points_inside(area, GRID.centres())
    assert (labels_at(patches, GRID.centres()) == labels.ravel())[inside].all()


def test_a_disc_of_cells_loses_its_stairs_and_keeps_its_size():
    labels = (np.hypot(*(GRID.centres() - MIDDLE.coords[0]).T) < 70).reshape(GRID.shape).astype(int)
    faces = Faces.of(labels, GRID, FRAME)
    (disc,) = faces.dissolved(faces.mosaic.labels)[1]
    assert abs(disc.area / (labels.sum() * GRID.cell_area) - 1) < 0.02
    assert disc.length < 1.02 * np.sqrt(4 * np.pi * disc.area)  # With stairs, it would be 1.27 times a circle's.


@given(SEEDS, st.sampled_from([0, 1, 3]), AREAS, st.sampled_from([0, 900, 4000]))
def test_small_patches_go_and_no_ground_moves_to_a_better_class(seed, smoothing, area, least):
    classes = speckled(seed, smoothing)
    failed = np.random.default_rng(seed).uniform(GRID.bounds[:2], GRID.bounds[2:], (3, 2))
    patches = classed_polygons(classes, engine.StudyArea(GRID, area), failed, least)
    polygons = [polygon for each in patches.values() for polygon in each]
    assert_tiles(polygons, area)
    assert min(polygon.area for polygon in polygons) >= max(least, 4 * GRID.cell_area)
    inside = points_inside(area, GRID.centres())
    assert (labels_at(patches, GRID.centres()) >= classes.ravel())[inside].all()
    assert (labels_at(patches, failed) != engine.GroundClass.WITHIN).all()


def test_a_lone_hot_spot_grows_to_the_least_size_and_no_further():
    classes = np.zeros(GRID.shape, dtype=int)
    classes[9, 9] = engine.GroundClass.BEYOND
    patches = classed_polygons(classes, engine.StudyArea(GRID), np.zeros((0, 2)), 3000)
    assert sorted(patches) == [0, 2] and 3000 <= patches[2][0].area < 4500


@given(SEEDS, st.integers(2, 60))
def test_merged_cells_leave_no_small_patch_and_spare_the_large(seed, least):
    labels = speckled(seed, 0.7)
    mosaic, piece = Mosaic.of_cells(labels)
    merged = mosaic.merged(least).labels[piece]
    assert min(np.bincount(ndimage.label(merged == each)[0].ravel())[1:].min() for each in np.unique(merged)) >= least
    assert (merged == labels)[mosaic.sizes[piece] >= least].all()


def test_nothing_is_merged_into_ground_that_is_left_out():
    mosaic, piece = Mosaic.of_cells(np.array([[NO_LABEL] * 6 + [0] + [NO_LABEL] * 6 + [1, 1, NO_LABEL, 1, 1]]))
    assert mosaic.merged(2).labels[piece].tolist() == [[NO_LABEL] * 6 + [0] + [NO_LABEL] * 6 + [1] * 5]
