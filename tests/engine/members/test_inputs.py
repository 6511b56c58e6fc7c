"""Covariates that are shrunk while the covariance is fitted, and rasters at several scales."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from scipy.ndimage import gaussian_filter

from soil_monitor import engine
from soil_monitor.engine.core.progress import SILENT
from soil_monitor.engine.data.transforms import Identity
from soil_monitor.engine.fitting.search import stationary_problem
from soil_monitor.engine.members.choices import screened
from soil_monitor.engine.solvers.choice import likelihood_for
from support import dense

QUICK = engine.FitOptions(automatic=True, members=2)


def field(count, seed):
    """Gives places, a smooth covariate, and values that follow it."""
    random = np.random.default_rng(seed)
    xy = random.uniform(0, 1000, (count, 2))
    good = np.sin(xy[:, 0] / 40) + 0.5 * random.standard_normal(count)
    return xy, good, 10 + good + np.cos(xy[:, 1] / 200) + 0.3 * random.standard_normal(count), random


def named(columns):
    return {f"c{number}": column for number, column in enumerate(columns)}


def held_out(places, values, fitted):
    model = engine.fit(engine.Samples.from_arrays(places.take(slice(fitted)), values[:fitted]), QUICK)
    found = engine.predict(model, places.take(slice(fitted, None)), ["status", "supported"]).values
    return model, np.sqrt(np.mean((found["status"] - values[fitted:]) ** 2)), found["supported"].mean()


@pytest.mark.parametrize("solver", [engine.SolverOptions(1), engine.SolverOptions(2, 100)])
def test_the_likelihood_has_the_covariates_in_the_covariance(solver):
    xy, good, values, random = field(25, 1)
    samples = engine.Samples.from_arrays(
        engine.Places(xy, named(good + 0.3 * random.standard_normal((28, 25)))), values
    )
    options = engine.FitOptions(solver=solver)
    mean = screened(samples, options, 1, SILENT).mean(samples, Identity(), 0)
    problem = stationary_problem(likelihood_for(samples, solver), samples, Identity(), mean, options)
    vector = problem.form.join(problem.form.neutral_start())
    model = engine.Model(samples, Identity(), mean, problem.form.covariance(vector))
    v, x = dense.system(model)[0], model.design
    assert x.shape[1] > len(samples)
    expected = dense.log_likelihood(v + x[:, 1:] / mean.precisions[1:] @ x[:, 1:].T, x[:, :1], values)
    assert problem.at(vector).value == pytest.approx(expected, abs=1e-7)
    slopes = [(problem.at(vector + h).value - problem.at(vector - h).value) / 2e-5 for h in 1e-5 * np.eye(len(vector))]
    assert problem.at(vector).derivatives()[0] == pytest.approx(slopes, abs=1e-5)


def test_single_precision_gives_the_same_likelihood_and_gradient():
    xy, _, values, _ = field(300, 2)
    samples = engine.Samples.from_arrays(xy, values)
    exact = likelihood_for(samples, engine.SolverOptions())
    model = engine.fit(samples, engine.FitOptions())
    problem = stationary_problem(exact, samples, Identity(), model.mean, model.options)
    for nugget in (0.5, 0.05, 1e-5):
        vector = problem.form.join({"nugget": [nugget], "sills 0": [1.0], "shape 0": [np.log(3000)]})
        double, single = (replace(problem, likelihood=each).at(vector) for each in (exact, exact.for_sampling()))
        assert single.value == pytest.approx(double.value, rel=1e-5, abs=0.01)
        assert single.derivatives()[0] == pytest.approx(double.derivatives()[0], rel=1e-3, abs=0.01)


@pytest.mark.slow
def test_more_covariates_of_noise_than_samples_cost_next_to_nothing():
    xy, good, values, random = field(460, 3)
    _, plain, _ = held_out(engine.Places(xy), values, 60)
    _, clean, _ = held_out(engine.Places(xy, {"good": good}), values, 60)
    noise = named(random.standard_normal((600, 460)))
    model, noisy, supported = held_out(engine.Places(xy, {**noise, "good": good}), values, 60)
    assert noisy < 1.03 * clean < 0.7 * plain
    assert supported > 0.9
    (gains,) = (found.values for found in model.summary.findings if found.code == "inputs_gained")
    assert (gains["names"][0], gains["dropped"], gains["given"]) == ("good", 600, 601)
    assert gains["together"] == pytest.approx(noisy, rel=0.3)


@pytest.mark.slow
def test_many_weak_covariates_are_used_together():
    xy, _, values, random = field(500, 4)
    weak = random.standard_normal((40, 500))
    _, error, _ = held_out(engine.Places(xy, named(weak)), values + 0.4 * weak.sum(axis=0), 150)
    assert error < 0.5 * np.std(0.4 * weak.sum(axis=0))


@pytest.mark.slow
def test_soil_that_follows_a_blurred_raster_is_mapped_from_it(tmp_path):
    random = np.random.default_rng(5)
    grid = engine.Grid(0, 1000, 5, 5, 200, 200)
    cells = gaussian_filter(random.standard_normal(grid.shape), 1)
    wide = gaussian_filter(cells, 5)
    rasters = {"height": engine.Raster.from_array(grid, cells)}
    xy = random.uniform(0, 1000, (90, 2))
    values = engine.Raster.from_array(grid, wide / wide.std()).at(xy) + 0.3 * random.standard_normal(90)
    area = engine.StudyArea(grid, covariates=engine.CovariateRasters(rasters)).thinned(2000)
    samples = engine.Samples.from_arrays(area.covariates.at_samples(xy), values)
    truth = engine.Raster.from_array(grid, wide / wide.std()).at(area.cells().places.xy)
    engine.save_model(engine.fit(engine.with_blurs(samples, rasters), QUICK), tmp_path / "model.json")
    models = engine.fit(samples, QUICK), engine.load_model(tmp_path / "model.json")
    sharp, blurred = (np.std(engine.krige(each, area, ["status"]).values["status"].ravel() - truth) for each in models)
    assert blurred < 0.5 * sharp
    assert 1 <= len(models[1].samples.blurs) < 3


@settings(max_examples=8, deadline=None, derandomize=True, phases=[Phase.generate])
@given(st.integers(12, 30), st.integers(1, 60), st.integers(0, 1000), st.sampled_from([1e-6, 1, 1e6]))
def test_any_covariates_give_finite_priors_that_ignore_their_units(count, width, seed, unit):
    xy, good, values, random = field(count, seed)
    columns = [np.ones(count), good, good, *random.standard_normal((width, count)).round()]
    variances = []
    for factor in (1, unit):
        samples = engine.Samples.from_arrays(engine.Places(xy, named(np.array(columns) * factor)), values)
        variances.append(list(screened(samples, QUICK, 1, SILENT).variances().values()))
    assert np.isfinite(variances).all()
    assert variances[0] == pytest.approx(variances[1])


def test_too_many_covariates_and_the_value_itself_are_refused():
    xy, _, values, _ = field(20, 6)
    with pytest.raises(engine.SoilMonitorError, match="1,000"):
        engine.Samples.from_arrays(engine.Places(xy, named(np.zeros((1001, 20)))), values)
    with pytest.raises(engine.SoilMonitorError, match="copy"):
        engine.fit(engine.Samples.from_arrays(engine.Places(xy, {"copy": 2 * values}), values))


@pytest.mark.slow
def test_values_in_a_narrow_band_stay_untransformed():
    xy, _, values, _ = field(150, 7)
    acidity = 5.5 * np.exp(0.08 * (values - 10))
    assert engine.fit(engine.Samples.from_arrays(xy, acidity), replace(QUICK, transform=4)).transform.linear
