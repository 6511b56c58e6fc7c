from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from soil_monitor.engine.core.errors import SoilMonitorError
from soil_monitor.engine.data.samples import Samples
from soil_monitor.engine.data.transforms import Identity
from soil_monitor.engine.design.evaluation import evaluate_design
from soil_monitor.engine.design.moves import MovingSystem
from soil_monitor.engine.design.options import Criterion, DesignOptions, Purpose
from soil_monitor.engine.design.problem import DesignProblem
from soil_monitor.engine.design.variances import DesignKriging
from soil_monitor.engine.model.correlation import Gaussian, Matern, Spherical
from soil_monitor.engine.model.covariance import Covariance, Structure
from soil_monitor.engine.model.mean import Mean
from soil_monitor.engine.model.model import Model
from soil_monitor.engine.model.ramp import CovariateCells, Ramp
from soil_monitor.engine.model.scales import LogLinear, TwoRegions
from soil_monitor.engine.parallel import Threads
from soil_monitor.engine.space.area import CovariateRasters, StudyArea
from soil_monitor.engine.space.grid import Grid
from support import design as made

MODEL, AREA = made.two_regions()
# Scattered sites, one at a cell's centre, and revisits to a shared site and to one of each survey alone.
SITES = np.vstack([made.scattered(16, 5), made.GRID.centres()[[200]], MODEL.samples.xy[[0, 20, 50]]])


def elaborate():
    """Three surveys, with nearly everything that a model can hold."""
    cover = made.raster(lambda r, c: np.dstack([c + 0.1 * r + shift for shift in (0, 1, 3)]))
    rasters = CovariateRasters(
        {"height": made.raster(lambda r, c: np.dstack([np.sin(r / 3 + t) + np.cos(c / 5) for t in range(3)]))},
        {"soil": made.raster(lambda r, c: (r // 4 + c // 8) % 3, categorical=True)},
        {"cover": cover},
    )
    area = StudyArea(made.GRID, None, rasters)
    samples = made.samples_in(area, (25, 30, 35), error_sd=np.linspace(0.05, 0.3, 90))
    chain = 0.7 ** np.abs(np.subtract.outer(range(3), range(3))) * np.outer((1, 0.8, 1.2), (1, 0.8, 1.2))
    structures = Structure(Matern(150, 30, 0.5, 1.5), 0.5 * chain), Structure(Spherical(900), 0.1 * np.eye(3) + 0.2)
    regions = TwoRegions("cover", 14, np.array([0.5, 0.7, 0.4]))
    scale = LogLinear.flat(samples).with_vector(np.array([[0.3], [0.1], [0.4]]), samples)
    bands = np.moveaxis(cover.read(made.GRID.whole), 2, 0)
    ramp = Ramp.of(regions, CovariateCells(bands, lambda r, c: cover.place(r + 0.5, c + 0.5)))
    covariance = Covariance(structures, 0.1 * chain, scale, regions, np.array([0, 0.01, 0.02]))
    return Model(samples, Identity(), Mean.of(samples, trend=1, extra=[ramp]), covariance), area


def evaluated(model, area, xy, weights=None, losses=False, **options):
    return evaluate_design(DesignProblem.of(model, area, DesignOptions(**options), weights), xy, losses=losses)


@pytest.mark.parametrize("purpose", made.MAPS)
@pytest.mark.parametrize(("persistence", "threshold"), [(None, None), (0.4, 8.0)])
def test_criteria_under_two_regions_equal_a_dense_computation(purpose, persistence, threshold):
    formula = made.two_region_formula(persistence, threshold or made.THRESHOLD)
    dense = made.dense_variances(MODEL, AREA, SITES, purpose, formula)
    for criterion, expected in zip(Criterion, made.criteria(dense)):
        options = {"purpose": purpose, "criterion": criterion, "persistence": persistence, "threshold": threshold}
        found = evaluated(MODEL, AREA, SITES, **options)
        assert found.objective == pytest.approx(expected, rel=1e-9)
    np.testing.assert_allclose(found.preview.ravel(), dense, rtol=1e-6)


@pytest.mark.parametrize("purpose", made.MAPS)
def test_an_elaborate_model_with_weights_equals_a_dense_computation(purpose):
    model, area = elaborate()
    weights = made.raster(lambda r, c: np.where(r < 3, np.nan, c % 7))
    dense = made.dense_variances(model, area, SITES, purpose, made.extended(model))
    for criterion, expected in zip(Criterion, made.criteria(dense, np.nan_to_num(weights.at(made.GRID.centres())))):
        found = evaluated(model, area, SITES, weights.at, purpose=purpose, criterion=criterion)
        assert found.objective == pytest.approx(expected, rel=1e-8)


@pytest.mark.parametrize("purpose", [Purpose.STATUS, Purpose.STATIC_NETWORK])
def test_a_model_without_samples(purpose):
    none = Samples.from_arrays(AREA.covariates.at(np.empty((0, 2))), [], labels=["a", "b"])
    model = replace(MODEL, samples=none, mean=Mean.of(none))
    dense = made.dense_variances(model, AREA, SITES, purpose, made.two_region_formula())
    assert evaluated(model, AREA, SITES, purpose=purpose).objective == pytest.approx(dense.mean(), rel=1e-9)
    with pytest.raises(SoilMonitorError, match="static network"):
        evaluated(model, AREA, SITES)


@pytest.mark.parametrize("criterion", Criterion)
def test_a_loss_is_the_rise_when_the_site_is_dropped(criterion):
    model, area = elaborate()
    whole = evaluated(model, area, SITES, losses=True, criterion=criterion)
    without = [evaluated(model, area, np.delete(SITES, site, 0), criterion=criterion).objective for site in range(20)]
    np.testing.assert_allclose(whole.objective + whole.losses, without, rtol=1e-8)


def test_a_site_that_the_mean_needs_has_an_infinite_loss_and_cannot_be_left_out():
    model, area = elaborate()
    soil = area.covariates.at_samples(SITES).classes["soil"]
    xy = np.vstack([SITES[soil == 2][:1], SITES[soil != 2]])
    losses = evaluated(model, area, xy, losses=True).losses
    assert np.isinf(losses[0])
    assert np.isfinite(losses[1:]).all()
    with pytest.raises(SoilMonitorError, match="soil = 2"):
        evaluated(model, area, xy[1:])


def test_a_doubled_site_adds_nothing_and_a_near_miss_is_a_revisit():
    plain, doubled = (evaluated(MODEL, AREA, xy, losses=True) for xy in (SITES, np.vstack([SITES, SITES[:1]])))
    assert doubled.objective == pytest.approx(plain.objective, rel=1e-7)
    assert doubled.losses[[0, -1]] == pytest.approx(0, abs=1e-7)
    moved = np.vstack([SITES[:-3], SITES[-3:] + 0.03])
    assert evaluated(MODEL, AREA, moved).objective == plain.objective


def test_windows_and_threads_do_not_change_the_result():
    area = replace(AREA, grid=Grid(500_000, 4_001_000, 1.5, 100, 800, 10))
    problem, written = DesignProblem.of(MODEL, area), np.zeros(area.grid.shape)
    found = evaluate_design(
        problem, SITES, sink=lambda at, block: written.__setitem__(at.slices, block), workers=Threads(2)
    )
    assert found.objective == evaluate_design(problem, SITES).objective
    assert written.mean() == pytest.approx(found.objective, rel=1e-6)
    np.testing.assert_array_equal(found.preview, written[1::2, 1::2])


def test_fitted_persistence_is_held_with_a_warning_and_one_survey_is_planned_for_status():
    covariance = Covariance((Structure(Gaussian(200), np.ones((2, 2))),), np.array([[0.1, -0.1], [-0.1, 0.1]]))
    problem = DesignProblem.of(replace(MODEL, covariance=covariance), AREA)
    assert problem.properties[0].survey.persistence.tolist() == [0.95, 0]
    assert ["is 1.000" in problem.warnings[0], "is -1.000" in problem.warnings[1]] == [True, True]
    one = MODEL.samples.only(1)
    model = Model(one, Identity(), Mean.of(one), Covariance((Structure(Spherical(500), np.eye(1)),), 0.2 * np.eye(1)))
    with pytest.raises(SoilMonitorError, match="`persistence`"):
        DesignProblem.of(model, AREA, DesignOptions(Purpose.STATIC_NETWORK))
    by_default = DesignProblem.of(model, AREA)
    assert [found.code for found in by_default.findings] == ["persistence_assumed"]
    status = made.dense_variances(model, AREA, SITES, Purpose.STATUS, made.extended(model, 0.8))
    assert evaluate_design(by_default, SITES).objective == pytest.approx(status.mean(), rel=1e-9)
    dense = made.dense_variances(model, AREA, SITES, Purpose.CHANGE, made.extended(model, 0.7))
    assert evaluated(model, AREA, SITES, persistence=0.7).objective == pytest.approx(dense.mean(), rel=1e-9)


@pytest.mark.parametrize("purpose", made.MAPS)
def test_low_rank_moves_equal_a_new_kriging(purpose):
    problem = DesignProblem.of(*elaborate(), DesignOptions(purpose))
    earlier, cells = problem.properties[0].earlier, problem.sample.locations.points[0]
    sites, size = problem.sites(SITES).points[0], cells.terms.shape[1]
    system = MovingSystem(earlier.given(np.arange(len(earlier))), sites, cells, np.eye(size), np.zeros((size, size)))
    places = np.vstack([made.scattered(28, 9), MODEL.samples.xy[1:3]])
    destinations, xy = system.destinations(problem.sites(places).points[0]), SITES.copy()
    for destination, slot in enumerate(np.random.default_rng(0).integers(20, size=30)):
        system.move(
            destinations,
            destination,
            slot,
            system.effect(destinations, slice(destination, destination + 1), np.array([slot])),
        )
        xy[slot] = places[destination]
    fresh = DesignKriging(earlier, problem.sites(xy).points[0], problem.measure).at(cells).values
    np.testing.assert_allclose(system.variances, fresh, rtol=1e-5)


@pytest.mark.parametrize("purpose", made.MAPS)
def test_local_kriging_of_many_observations_is_close_to_exact(purpose):
    model, area = made.two_regions((700, 800))
    problem = DesignProblem.of(model, area, DesignOptions(purpose))
    parts = problem.properties[0].earlier, problem.sites(made.scattered(150, 3)).points[0], problem.measure
    cells = problem.sample.locations.points[0]
    exact, local = (DesignKriging(*parts, exact_limit=limit).at(cells).values for limit in (4000, 0))
    assert local.mean() == pytest.approx(exact.mean(), rel=2e-3)
    np.testing.assert_allclose(local, exact, rtol=0.02)


@given(st.integers(0, 10_000), st.sampled_from(made.MAPS), st.sampled_from(Criterion))
def test_one_more_site_never_hurts(seed, purpose, criterion):
    xy = made.scattered(6, seed + 1)
    fewer, more = (evaluated(MODEL, AREA, xy[:count], purpose=purpose, criterion=criterion) for count in (5, 6))
    assert 0 < more.objective <= fewer.objective


def test_the_user_is_warned_where_the_model_says_less_than_it_seems_to():
    assert not DesignProblem.of(MODEL, AREA).warnings
    assert (
        "one side of the design's threshold" in DesignProblem.of(MODEL, AREA, DesignOptions(threshold=99)).warnings[0]
    )
    model, area = elaborate()
    other_soil = replace(area.covariates, classes={"soil": made.raster(lambda r, c: np.where(r < 5, 7, c % 3), True)})
    left_out, held = DesignProblem.of(model, replace(area, covariates=other_soil)).warnings
    assert left_out.startswith("About 25 % of the area is left out")
    assert "holds g" in held


def test_what_a_fit_leaves_of_a_zero_variance_has_no_persistence_and_no_warning():
    covariance = replace(MODEL.covariance, nugget=np.array([[1e-14, 1e-7], [1e-7, 1]]) / 10)
    problem = DesignProblem.of(replace(MODEL, covariance=covariance), AREA)
    assert (problem.properties[0].survey.persistence[-1], problem.warnings) == (0, ())
