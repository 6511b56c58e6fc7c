"""Many surveys, however thin, that share their variances and are correlated by time."""

from dataclasses import replace

import numpy as np
import pytest

from soil_monitor import engine
from soil_monitor.engine.prediction.posterior import Posterior
from soil_monitor.engine.solvers.weights import KrigedSums
from support import dense

BY_TIME = engine.FitOptions(survey_correlation=engine.SurveyCorrelation.BY_TIME)


def record(years, sites, seed, visited=0.6):
    """Simulates a network whose pattern fades in 15 years, and whose level falls by 0.05 a year."""
    random = np.random.default_rng(seed)
    xy = random.uniform(0, 1000, (sites, 2))
    in_time = np.linalg.cholesky(np.exp(-np.abs(years[:, None] - years) / 15))
    pattern = np.linalg.cholesky(engine.Exponential(250).among(xy)) @ random.standard_normal((sites, len(years)))
    values = pattern @ in_time.T - 0.05 * (years - years[0]) + 0.3 * random.standard_normal(pattern.shape)
    kept = random.random(values.shape) < visited
    kept[:, 1] = np.arange(sites) == 0
    site, survey = np.nonzero(kept)
    return engine.Samples.from_arrays(xy[site], values[kept], years[survey])


@pytest.fixture(scope="module")
def model():
    years = np.sort(np.random.default_rng(0).choice(np.arange(1960, 2020), 26, replace=False))
    return engine.fit(record(years, 50, 1), engine.FitOptions())


def test_the_fading_and_the_variances_are_found_despite_a_survey_of_one_sample(model):
    (structure,) = model.covariance.structures
    apart = np.abs(np.subtract.outer(model.times, model.times))
    spreads = np.sqrt(structure.sills.diagonal())
    assert np.abs(structure.sills / np.outer(spreads, spreads) - np.exp(-apart / 15)).max() < 0.15
    assert model.covariance.nugget.diagonal().mean() == pytest.approx(0.09, rel=0.4)
    assert model.samples.counts[1] == 1 and model.summary.parameters == 9


def test_all_surveys_are_kriged_as_the_dense_formula_has_it(model):
    places = engine.Places(np.random.default_rng(2).uniform(0, 1000, (8, 2)))
    mean, covariance = dense.predict(model, places, range(26))
    found = Posterior.of(model).solvers[0].predict(places, range(26))
    np.testing.assert_allclose(found.mean, mean, atol=1e-8)
    np.testing.assert_allclose(found.covariance, covariance, atol=1e-8)


def test_kriging_from_the_surveys_near_in_time_is_close_to_exact(model):
    places = engine.Places(np.random.default_rng(3).uniform(0, 1000, (60, 2)))
    windowed = replace(model, options=replace(model.options, solver=engine.SolverOptions(engine.SolverKind.VECCHIA)))
    solvers = [Posterior.of(each).solvers[0] for each in (model, windowed)]
    exact, near = (solver.predict(places, range(26)) for solver in solvers)
    errors = np.sqrt(np.einsum("mii->mi", exact.covariance))
    assert np.abs((near.mean - exact.mean) / errors).mean() < 0.1
    np.testing.assert_allclose(np.sqrt(np.einsum("mii->mi", near.covariance)), errors, rtol=0.15)
    slope = np.array(model.times) - np.mean(model.times)
    ratios = np.sqrt((near.covariance @ slope @ slope) / (exact.covariance @ slope @ slope))
    assert ratios.min() > 0.85 and ratios.max() < 1.25

    weights = np.ones((60, 1, 1)) * np.eye(26) / 60
    sums = [KrigedSums.of(solver, places, range(26), weights) for solver in solvers]
    explained = [own.explained(solver, places, range(26), weights) for own, solver in zip(sums, solvers)]
    np.testing.assert_allclose(explained[1], explained[0], atol=0.01)


@pytest.mark.slow
def test_the_automatic_model_takes_120_thin_surveys_and_no_more():
    samples = record(np.arange(1900, 2020), 6, 4, visited=0.3)
    samples = engine.Samples.from_arrays(samples.xy, samples.values, np.array(samples.labels)[samples.survey])
    model = engine.fit(samples, engine.FitOptions(automatic=True, members=2))
    rate = engine.predict(model, samples.sites + 5, ["rate", "rate_error"]).values
    assert model.options.survey_correlation == engine.SurveyCorrelation.BY_TIME and len(model.labels) > 100
    assert (np.abs(rate["rate"] + 0.05) < 0.03).all() and (rate["rate_error"] < 0.02).all()
    with pytest.raises(engine.SoilMonitorError, match="120"):
        engine.Samples.from_arrays(np.zeros((121, 2)), np.zeros(121), np.arange(1900, 2021))
