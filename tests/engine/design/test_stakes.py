"""Designs that settle a limit, or that count errors in the data's units, against dense draws."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special

from soil_monitor import engine
from soil_monitor.engine.design.budget import budget_curves
from soil_monitor.engine.design.evaluation import evaluate_design
from soil_monitor.engine.design.optimize import optimize_design
from soil_monitor.engine.design.options import SearchOptions
from soil_monitor.engine.design.problem import DesignProblem
from soil_monitor.engine.design.settling import misjudged, undecided
from soil_monitor.engine.design.thinning import sites_to_keep, smaller_networks
from support import design as made
from support import ground
from support.findings import by_code
from support.ground import AREA, GRID

XY, LOGARITHMS = ground.samples(25)
MODELS = [ground.model(XY, own) for own in LOGARITHMS]
SITES = ground.samples(8, seed=5)[0]
SETTLE = engine.DesignOptions(engine.Purpose.SETTLE_LIMIT, limits=(1.5,))
IN_UNITS = engine.DesignOptions(engine.Purpose.STATUS, persistence=0.7, scale=engine.DesignScale.DATA_UNITS)


@given(st.floats(-4, 4), st.floats(0, 0.98))
def test_the_chances_of_a_wrong_and_of_no_judgement_equal_their_integrals(margin, explained):
    scores = special.ndtri((np.arange(20_000) + 0.5) / 20_000)
    chances = special.ndtr((margin + np.sqrt(explained) * scores) / np.sqrt(1 - explained))
    wrong = misjudged(np.array([margin]), np.array([explained]))
    assert wrong[0] == pytest.approx(np.minimum(chances, 1 - chances).mean(), abs=1.5e-3)
    assert undecided(margin, explained, 0.9) == pytest.approx(np.mean(np.abs(chances - 0.5) < 0.4), abs=1e-3)


def test_the_criterion_is_the_share_that_kriging_with_the_new_samples_misjudges():
    cells = GRID.centres()
    mean, covariance = ground.kriged(XY, LOGARITHMS[0], np.vstack([SITES, cells]))
    truths = mean + np.random.default_rng(0).standard_normal((3000, len(mean))) @ np.linalg.cholesky(covariance).T
    values = np.hstack([np.tile(LOGARITHMS[0], (3000, 1)), truths[:, : len(SITES)]])
    maps, left = ground.kriged(np.vstack([XY, SITES]), values, cells)
    margins = (maps - np.log(1.5)) / np.sqrt(left.diagonal())
    problem = DesignProblem.of(MODELS[0], AREA, SETTLE)
    written = []
    found = evaluate_design(problem, SITES, losses=True, sink=lambda _, block: written.append(block))
    np.testing.assert_allclose(written[0].ravel(), left.diagonal(), rtol=1e-5)
    assert found.objective == pytest.approx(
        np.mean((margins > 0) != (truths[:, len(SITES) :] > np.log(1.5))), abs=0.002
    )
    assert found.settlement.undecided_after == pytest.approx(np.mean(np.abs(margins) < 1.645), abs=0.005)
    assert found.losses[0] == pytest.approx(evaluate_design(problem, SITES[1:]).objective - found.objective, rel=1e-4)


def test_sites_that_settle_a_limit_beat_those_for_status_and_go_to_undecided_ground():
    options = replace(SETTLE, limits=(1.5, 2.5))
    problem = DesignProblem.of(MODELS[0], AREA, options, more=[(MODELS[1], AREA.covariates)])
    plan = engine.plan_survey(MODELS[0], AREA, 6, options, effort=0.2, more_models=MODELS[1:])
    for_status = engine.plan_survey(MODELS[0], AREA, 6, engine.DesignOptions(engine.Purpose.STATUS), effort=0.2)
    assert plan.objective == pytest.approx(evaluate_design(problem, plan.xy).settlement.misjudged_after)
    assert plan.objective < evaluate_design(problem, for_status.xy).settlement.misjudged_after
    chances = problem.limits.chances([AREA] * 2).any
    assert (np.abs(engine.Raster.from_array(GRID, chances).at(plan.xy) - 0.5) < 0.45).all()
    assert 0 < plan.settled < plan.undecided == pytest.approx(np.mean(np.abs(chances - 0.5) < 0.45), abs=0.005)


def test_a_few_sites_can_settle_a_limit_under_a_mixture_with_many_terms_in_its_mean():
    model, area = made.mixture()
    model = replace(model, mean=type(model.mean).of(model.samples, trend=2))
    plan = engine.plan_survey(model, area, 2, replace(SETTLE, limits=(0.5,), persistence=0.3), effort=0.05, backups=1)
    assert plan.xy.shape == (2, 2) and 0 < plan.objective < 0.5 and "persistence_unused" in by_code(plan.findings)


@pytest.mark.parametrize(
    "changes", [{"limits": ()}, {"limits": (1, 2)}, {"criterion": engine.Criterion.MAXIMUM_VARIANCE}]
)
def test_settling_refuses_what_it_cannot_do(changes):
    with pytest.raises(engine.SoilMonitorError, match=next(iter(changes))):
        DesignProblem.of(MODELS[0], AREA, replace(SETTLE, **changes))


@pytest.mark.parametrize("criterion", list(engine.Criterion))
def test_an_error_in_the_datas_units_is_the_transformed_one_times_the_mean_slope(criterion):
    mean, covariance = ground.kriged(XY, LOGARITHMS[0], GRID.centres())
    deviation = np.sqrt(covariance.diagonal())
    # The mean of exp z over the z under the largest sample.
    slope = np.exp(mean + deviation**2 / 2) * special.ndtr((LOGARITHMS[0].max() - mean) / deviation - deviation)
    variances = made.dense_variances(MODELS[0], AREA, SITES, engine.Purpose.STATUS, made.extended(MODELS[0], 0.7))
    found = evaluate_design(DesignProblem.of(MODELS[0], AREA, replace(IN_UNITS, criterion=criterion)), SITES)
    assert found.objective == pytest.approx(made.criteria(slope**2 * variances)[criterion], rel=0.02)


def test_a_mean_change_in_the_datas_units_weighs_each_cell_by_its_slope():
    problem = DesignProblem.of(MODELS[0], AREA, replace(IN_UNITS, purpose=engine.Purpose.MEAN_CHANGE))
    slope = problem.properties[0].stakes.at(GRID.centres())
    between = made.extended(MODELS[0], 0.7)
    dense = made.dense_variances(MODELS[0], AREA, SITES, engine.Purpose.CHANGE, between, slope) * slope.mean() ** 2
    assert evaluate_design(problem, SITES).objective == pytest.approx(dense) and not problem.findings


def test_a_thinned_network_keeps_the_plume_in_the_datas_units_and_is_judged_on_both_scales():
    xy = GRID.centres().reshape(20, 20, 2)[1::3, 1::3].reshape(-1, 2)
    plume = 6 * np.exp(-np.sum((xy - (500_050, 4_000_050)) ** 2, axis=1) / 45**2)
    model = ground.model(xy, plume)
    kept = {}
    for scale in engine.DesignScale:
        problem = DesignProblem.of(model, AREA, replace(IN_UNITS, scale=scale))
        design = optimize_design(problem, SearchOptions(8, effort=0.2), engine.Constraints(candidates=xy))
        marks = sites_to_keep(design, np.vstack([xy, (0, 0), (np.nan, np.nan)]))
        assert sum(marks[:-2]) == 8 and marks[-2:] == [None, None]
        kept[scale] = np.array(marks[:-2])[plume > 3].sum()
    assert kept[engine.DesignScale.DATA_UNITS] >= 4 > 2 >= kept[engine.DesignScale.TRANSFORMED]
    networks = smaller_networks(design, budget_curves(design))
    row = networks.sites.tolist().index(8)
    for scale in engine.DesignScale:
        whole, own = (evaluate_design(problem.on_scale(scale), each).objective for each in (xy, design.xy))
        assert networks.errors[scale][[0, row], 0] == pytest.approx(np.sqrt([whole, own]))
    assert networks.sites[0] == len(xy) and (np.diff(networks.rises(scale)) > 0).all()


def test_a_mixture_judged_on_fewer_cells_gives_the_same_sites_and_three_digits():
    model, area = made.mixture()
    fine = replace(area, grid=engine.Grid(500_000, 4_001_000, 6.25, 6.25, 192, 160))
    problem = DesignProblem.of(model, fine)
    whole, quick = (optimize_design(problem, SearchOptions(6, effort=0.02, every_cell=each)) for each in (True, False))
    assert quick.evaluation.cells < whole.evaluation.cells / 3 and np.array_equal(quick.xy, whole.xy)
    assert quick.objective == pytest.approx(whole.objective, rel=5e-3)
