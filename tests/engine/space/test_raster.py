import numpy as np
from scipy.interpolate import RegularGridInterpolator

from soil_monitor.engine.space.grid import Grid
from soil_monitor.engine.space.raster import BLOCK, Raster

GRID = Grid(493178.9540505862, 5181132.218992705, 0.1, 0.3, 1300, 700)
VALUES = np.random.default_rng(1).normal(size=GRID.shape)


def test_bilinear_values_equal_scipys_and_are_read_in_small_blocks():
    shapes = []

    def read(window):
        shapes.append(window.shape)
        return VALUES[window.slices][..., None]

    xy = np.random.default_rng(2).uniform([GRID.x[0], GRID.y[-1]], [GRID.x[-1], GRID.y[0]], (500, 2))
    # scipy 1.10.0 takes only axes that are contiguous in memory.
    expected = RegularGridInterpolator((GRID.y[::-1].copy(), GRID.x), VALUES[::-1])(xy[:, ::-1])
    np.testing.assert_allclose(Raster(GRID.geotransform, *GRID.shape, read).at(xy), expected, atol=1e-7)
    assert np.max(shapes) <= BLOCK + 3


def test_on_its_own_grid_a_raster_is_read_unchanged():
    assert (Raster.from_array(GRID, VALUES).at(GRID.centres()) == VALUES.ravel()).all()


def test_data_reach_to_the_edge_of_their_cells_and_no_further():
    raster = Raster.from_array(Grid(0, 1, 1, 1, 3, 1), [[1, 3, np.nan]])
    x = np.array([-0.01, 0.01, 1.0, 1.99, 2.01, np.nan, np.inf])
    values = raster.at(np.column_stack([x, np.full(7, 0.9)]))
    np.testing.assert_allclose(values, [np.nan, 1, 2, 3, np.nan, np.nan, np.nan])


def test_a_sample_on_nodata_takes_the_nearest_valid_cell_within_two():
    raster = Raster.from_array(Grid(0, 1, 1, 1, 9, 1), [[1, np.nan, 2, *[np.nan] * 5, 3]])
    x = np.array([0.5, 1.4, 1.6, 4.5, 5.5, -1.5, -2.5, np.inf])
    values, moved = raster.at_samples(np.column_stack([x, np.full(8, 0.5)]))
    np.testing.assert_array_equal(values, [1, 1, 2, 2, np.nan, 1, np.nan, np.nan])
    assert moved.tolist() == [False, True, True, True, False, True, False, False]


def test_bands_are_kept_apart():
    raster = Raster.from_array(GRID, np.dstack([VALUES, -VALUES]))
    xy, values = GRID.centres(), np.column_stack([VALUES.ravel(), -VALUES.ravel()])
    np.testing.assert_array_equal(raster.at_samples(xy[:9])[0], np.column_stack([VALUES[0, :9], -VALUES[0, :9]]))
    np.testing.assert_array_equal(raster.at(xy), values)
