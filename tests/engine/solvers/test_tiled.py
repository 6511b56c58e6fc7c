"""Kriging by tile against kriging in full, which other tests hold to the dense formula."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from soil_monitor import engine
from soil_monitor.engine.model.model import Member
from soil_monitor.engine.solvers import exact, tiled
from soil_monitor.engine.solvers.common import kriging
from soil_monitor.engine.solvers.common.kriging import SimpleKriging
from soil_monitor.engine.solvers.exact import ExactSolver
from support.models import fitted, targets
from support.surveys import simulated


def cells(corner, size, columns=64, rows=64):
    return corner + size * np.stack(np.meshgrid(np.arange(columns), np.arange(rows)), axis=-1).reshape(-1, 2)


def with_correlations(model, *correlations, nugget=1.0):
    first = model.covariance.structures[0]
    structures = tuple(replace(first, correlation=each, scaled=not index) for index, each in enumerate(correlations))
    return replace(
        model, covariance=replace(model.covariance, structures=structures, nugget=model.covariance.nugget * nugget)
    )


def compare(model, places, surveys):
    """Returns how many places were kriged in full."""
    solver, counts, original = ExactSolver(model), [], SimpleKriging.unsampled
    full = solver.predict(places, surveys)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(SimpleKriging, "unsampled", lambda *given: counts.append(len(given[1])) or original(*given))
        quick = solver.for_grid().predict(places, surveys)
    errors = np.sqrt(np.einsum("mii->mi", full.covariance))
    assert np.abs((quick.mean - full.mean) / errors).max() < 1e-5
    assert np.abs((quick.covariance - full.covariance) / errors[:, None] / errors[:, :, None]).max() < 1e-5
    return sum(counts)


@pytest.fixture(scope="module")
def model():
    samples = simulated(counts=(120, 130, 60), shared=20, variance=["east"], mean=["wave"], replicates=4)
    return engine.fit(samples, engine.FitOptions(variance_model=2))


@given(
    st.sampled_from([engine.Exponential, engine.Gaussian, lambda *given: engine.Matern(*given, smoothness=1.5)]),
    st.floats(0.5, 3.5),
    st.floats(0, 180),
    st.sampled_from([1, 0.5, 0.05]),
    st.sampled_from([(0,), (2, 0), (0, 1, 2)]),
    st.floats(-200, 900),
    st.floats(0.2, 4),
)
def test_tiles_agree_with_kriging_in_full(model, kind, log_range, azimuth, ratio, surveys, corner, size):
    changed = with_correlations(model, kind(10**log_range, azimuth, ratio), engine.Exponential(700))
    compare(changed, targets(model, cells(corner, size)), surveys)


def test_a_fine_grid_is_interpolated_with_its_gaps_and_in_any_order(model):
    xy = np.random.default_rng(0).permutation(cells(300, 1.5))
    xy = xy[np.hypot(*(xy - 330).T) > 20]
    assert compare(model, targets(model, xy), (0, 1)) < 0.01 * len(xy)


@pytest.mark.parametrize("shape", [(3000, 1), (1, 3000)])
def test_a_single_line_of_cells(model, shape):
    assert compare(model, targets(model, cells(400, 0.02, *shape)), (0, 1)) < 30


def test_a_correlation_with_a_kink_is_kriged_in_full():
    model = fitted("regions")
    assert compare(model, targets(model, cells(300, 1)), (0, 1)) == 64**2


def test_a_tile_whose_corners_disagree_is_kriged_in_full(model, monkeypatch):
    monkeypatch.setattr(tiled.Tile, "near", lambda *_: np.zeros(0, dtype=int))
    assert compare(model, targets(model, cells(300, 2)), (0, 1)) > 64**2


def test_no_nugget_and_a_very_smooth_correlation_lose_nothing():
    model = engine.fit(simulated(counts=(250,)), engine.FitOptions())
    compare(with_correlations(model, engine.Matern(120, smoothness=3), nugget=0), targets(model, cells(300, 2)), (0,))


@pytest.fixture(scope="module")
def clustered():
    """Has half its samples in three tight clusters."""
    random = np.random.default_rng(1)
    xy = np.vstack([random.uniform(0, 1000, (300, 2)), *random.normal([[[300]], [[450]], [[800]]], 15, (3, 100, 2))])
    samples = engine.Samples.from_arrays(xy, np.sin(xy[:, 0] / 90) + random.normal(0, 0.2, 600), np.arange(600) % 2)
    sills = np.array([[1, 0.9], [0.9, 1]])
    return engine.define_model(samples, [engine.Structure(engine.Exponential(100), sills)], 0.3 * np.eye(2))


def as_member(model):
    return ExactSolver(replace(model, member=Member(1.0, model.covariance)))


@pytest.mark.parametrize(("by_neighbours", "lean"), [(False, False), (True, False), (False, True), (True, True)])
@pytest.mark.parametrize(
    ("correlation", "nugget"),
    [
        (engine.Exponential(100), 1),
        (engine.Exponential(2000), 5),
        (engine.Exponential(300, 40, 0.1), 1e-4),
        (engine.Matern(150, smoothness=1.5), 1e-4),
        (engine.Matern(80, 120, 0.3, smoothness=2.5), 0.1),
    ],
)
def test_a_members_map_is_within_a_hundredth_of_a_standard_error(
    clustered, correlation, nugget, by_neighbours, lean, monkeypatch
):
    monkeypatch.setattr(exact, "FEWEST_OBSERVATIONS", 0 if by_neighbours else 1000)
    model = with_correlations(clustered, correlation, nugget=nugget)
    places = engine.Places(cells(250, 4))
    full = ExactSolver(model).predict(places, (0, 1))
    monkeypatch.setattr(kriging, "_MOST_WITH_BOTH", 0 if lean else 1000)
    quick = as_member(model).for_grid().predict(places, (0, 1))
    for contrast in np.array([[1, 0], [0, 1], [-1, 1]]):
        local, rough = (
            np.sqrt((each.covariance - model.covariance.nugget) @ contrast @ contrast) for each in (full, quick)
        )
        assert np.abs((quick.mean - full.mean) @ contrast / local).max() < 0.01
        assert np.abs(rough / local - 1).max() < 0.01


@pytest.mark.parametrize(("nugget", "precision"), [(1, np.float32), (0.05, np.float32), (1e-4, np.float64)])
def test_a_members_large_factor_is_in_single_precision_only_where_that_is_harmless(
    clustered, nugget, precision, monkeypatch
):
    model = with_correlations(clustered, engine.Matern(150, 40, 0.3, smoothness=1.5), nugget=nugget)
    double = ExactSolver(model)
    monkeypatch.setattr(kriging, "_MOST_WITH_BOTH", 0)
    single = as_member(model)
    assert single._factor.inverse.dtype == precision
    rows = np.arange(600)
    assert single.precision_at(rows, rows) == pytest.approx(double.precision_at(rows, rows), rel=1e-4)
    places = engine.Places(cells(280, 4, 10, 20))
    runs = [slice(0, 100), slice(100, 200)]
    quick, full = (solver.joint(places, (0, 1)).means(runs) for solver in (single, double))
    for contrast in np.array([[1, 0], [-1, 1]]):
        rough, error = (np.sqrt(each.covariance @ contrast @ contrast) for each in (quick, full))
        assert np.abs((quick.mean - full.mean) @ contrast / error).max() < 0.002
        assert np.abs(rough / error - 1).max() < 0.002
