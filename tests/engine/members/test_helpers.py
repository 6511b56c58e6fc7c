"""Helpers: what was measured at more places than the value."""

import numpy as np
import pytest

from soil_monitor import engine
from soil_monitor.engine.fitting import helpers
from soil_monitor.engine.prediction.posterior import Posterior
from support import dense

QUICK = engine.FitOptions(automatic=True, members=4)
PATTERN = engine.Exponential(120)


@pytest.fixture(autouse=True)
def coarse_surfaces(monkeypatch):
    monkeypatch.setattr(helpers, "_FEWEST_NODES", 10_000)


def simulated(count, seed):
    """Gives places, a helper with a nugget, and a value that is correlated with it at about 0.9."""
    random = np.random.default_rng(seed)
    xy = random.uniform(0, 1000, (count, 2))
    pattern, own = (np.linalg.cholesky(PATTERN.among(xy)) @ random.standard_normal((count, 2))).T
    helper = pattern + 0.3 * random.standard_normal(count)
    return xy, helper, 20 + 2 * helper + 0.7 * own + 0.5 * random.standard_normal(count)


def scores(model, xy, values):
    found = engine.predict(model, xy, ["status", "status_low", "status_high"]).values
    held = (found["status_low"] < values) & (values < found["status_high"])
    return np.sqrt(np.mean((found["status"] - values) ** 2)), held.mean()


def test_cokriging_with_given_parameters_equals_the_dense_formula():
    xy, measured, values = simulated(100, 1)
    samples = engine.Samples.from_arrays(xy[:30], values[:30])
    samples = engine.with_helpers(samples, {"helper": engine.Samples.from_arrays(xy, measured)})
    residual = engine.Exponential(200)
    model = engine.define_model(samples, [engine.Structure(residual, [[0.5]])], [[0.25]])
    (helper,) = samples.helpers
    (solver,) = Posterior.of(model).solvers
    slope = (model.mean.to_own_units @ solver.coefficients)[1]
    nodes = helper.mean.origin + helper.mean.step * np.random.default_rng(1).integers(20, 80, (40, 2))
    targets = np.vstack([nodes, xy[30:40]])

    def between(a, weights_a, b, weights_b):
        """Gives the covariances of variables that are so much of the helper, and so much of the residual."""
        same = (a[:, None] == b).all(axis=2)
        of_helper = helper.sill * dense.correlation(engine.Exponential(helper.range_parameter), a, b)
        parts = of_helper + helper.nugget * same, 0.5 * dense.correlation(residual, a, b) + 0.25 * same
        return sum(np.outer(weights_a[:, k], weights_b[:, k]) * part for k, part in enumerate(parts))

    observed = np.vstack([xy[:30], xy]), np.array([[slope, 1]] * 30 + [[1, 0]] * 100)
    wanted = targets, np.array([[slope, 1]] * 50)
    x, x_p = np.eye(2)[[0] * 30 + [1] * 100], np.eye(2)[[0] * 50]
    z = np.append(values[:30], measured)
    mean, errors = dense.krige(
        between(*observed, *observed), x, z, between(*wanted, *observed), x_p, between(*wanted, *wanted)
    )

    # The model also allows for the doubt about the slope, which the formula takes as given.
    v, x, z = dense.system(model)
    v_po = 0.5 * dense.correlation(residual, targets, xy[:30])
    x_p = dense.design(model, engine.Places(targets), 0)
    doubts = [np.diag(dense.krige(v, x[:, :k], z, v_po, x_p[:, :k], 0)[1]) for k in (1, 2)]
    found = solver.predict(engine.Places(targets), [0])
    np.testing.assert_allclose(found.mean[:, 0], mean, atol=1e-3)
    np.testing.assert_allclose(found.covariance[:, 0, 0] - doubts[1] + doubts[0], np.diag(errors), rtol=1e-3)


@pytest.mark.slow
def test_a_sensor_sharpens_the_map_and_its_error_is_kept_where_it_did_not_go(tmp_path):
    xy, helper, values = simulated(1500, 2)
    is_west = xy[:, 0] < 600
    sensed, sampled, test = np.split(np.arange(1500), [700, 780])
    sensed, sampled = sensed[is_west[sensed]], sampled[is_west[sampled]]
    samples = engine.Samples.from_arrays(xy[sampled], values[sampled])
    sensor = engine.Samples.from_arrays(xy[sensed], np.exp(helper[sensed]))
    engine.save_model(engine.fit(engine.with_helpers(samples, {"sensor": sensor}), QUICK), tmp_path / "model.json")
    model = engine.load_model(tmp_path / "model.json")
    west, east = test[is_west[test]], test[xy[test, 0] > 700]
    error, held = scores(model, xy[west], values[west])
    assert error < 0.9 * scores(engine.fit(samples, QUICK), xy[west], values[west])[0]
    assert held > 0.9
    assert scores(model, xy[east], values[east])[1] > 0.9


@pytest.mark.slow
def test_a_second_analyte_with_non_detects_helps_and_one_of_noise_is_dropped():
    xy, helper, values = simulated(200, 3)
    samples = engine.Samples.from_arrays(xy[:40], values[:40])
    limit = np.exp(np.quantile(helper, 0.3))
    is_low = np.exp(helper) < limit
    reported = np.where(is_low, limit / 2, np.exp(helper))
    analyte = engine.Samples.from_arrays(xy, reported, censoring=-1 * is_low, limits=np.full(200, limit))
    noise = engine.Samples.from_arrays(xy, np.random.default_rng(3).standard_normal(200))
    model = engine.fit(engine.with_helpers(samples, {"noise": noise, "analyte": analyte}), QUICK)
    assert model.mean.names(0) == ["intercept", "analyte"]
    assert [found.values["name"] for found in model.summary.findings if found.code == "helper_dropped"] == ["noise"]
    error, held = scores(model, xy[40:], values[40:])
    assert error < 0.7 * scores(engine.fit(samples, QUICK), xy[40:], values[40:])[0]
    assert held > 0.88


def test_a_spectrum_becomes_a_few_components_and_a_dense_track_is_averaged(monkeypatch):
    monkeypatch.setattr(helpers, "MOST_SITES", 100)
    xy, helper, values = simulated(300, 4)
    noise = np.random.default_rng(4).standard_normal((8, 300))
    bands = {f"band {k}": engine.Samples.from_arrays(xy, helper + own) for k, own in enumerate(noise)}
    first, *others = engine.with_helpers(engine.Samples.from_arrays(xy[:30] + 5, values[:30]), bands).helpers
    assert len(others) == helpers.MOST_APART - 1
    assert abs(np.corrcoef(first.at(xy)[0], helper)[0, 1]) > 0.7


@pytest.mark.parametrize("fault", ["elsewhere", "constant", "itself"])
def test_a_helper_that_cannot_help_is_refused_by_name(fault):
    xy, helper, values = simulated(60, 5)
    given = {"elsewhere": (xy + 1e5, helper), "constant": (xy, np.ones(60)), "itself": (xy, values)}[fault]
    with pytest.raises(engine.SoilMonitorError, match="“sensor”"):
        engine.with_helpers(
            engine.Samples.from_arrays(xy[:30], values[:30]), {"sensor": engine.Samples.from_arrays(*given)}
        )
