from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from scipy import optimize, stats
from scipy.spatial.distance import cdist

from soil_monitor import engine
from soil_monitor.engine import FitOptions, Places, Samples, SoilMonitorError, SolverOptions, Threads, fit, predict
from soil_monitor.engine.core.findings import codes
from soil_monitor.engine.members import chain
from soil_monitor.engine.storage.file import model_from_json, model_to_json
from support.models import EAST, KINDS, fitted, targets
from support.surveys import simulated

ALL = {"parameter_uncertainty": True, "heavy_tails": True, "censored": True, "members": 4}
PLACES = np.array([[200.0, 300.0], [500.0, 500.0], [850.0, 700.0]])


def soil(count, seed, spread=lambda xy: 1.0):
    random = np.random.default_rng(seed)
    xy = random.uniform(0, 1000, (count, 2))
    root = np.linalg.cholesky(0.7 * np.exp(-cdist(xy, xy) / 100) + 0.3 * np.eye(count))
    return xy, spread(xy) * (root @ random.standard_normal(count))


def censored(samples, share=0.2):
    limit = np.quantile(samples.values, share)
    values = np.maximum(samples.values, limit)
    return replace(samples, values=values, limits=values, censoring=-(samples.values < limit).astype(int))


def found(model):
    return {each.code for each in model.summary.findings}


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_of_model_gets_members_that_are_saved_whole(kind):
    plain = fitted(kind)
    model = fit(censored(plain.samples), replace(plain.options, **ALL), cells=EAST)
    assert len(model.members) == 4 and model.weights.sum() == pytest.approx(1)
    limits = model.transform.forward(model.samples.limits)[model.censoring != 0]
    assert all((member.drawn < limits).all() for member in model.members)
    loaded = model_from_json(model_to_json(model))
    assert model_to_json(loaded) == model_to_json(model)
    ours, again, usual = (predict(each, targets(plain, PLACES)).values for each in (model, loaded, plain))
    np.testing.assert_array_equal(ours["status_variance"], again["status_variance"])
    assert (np.abs(ours["status"] - usual["status"]) < 1.5 * np.sqrt(ours["status_variance"])).all()


def test_options_that_have_nothing_to_act_on_leave_the_released_model():
    samples = fitted("plain").samples
    assert model_to_json(fit(samples, FitOptions(censored=True))) == model_to_json(fitted("plain"))
    assert not fit(censored(samples), FitOptions()).members


def test_the_best_single_fit_stays_beside_its_members():
    model = fit(fitted("plain").samples, FitOptions(parameter_uncertainty=True, members=3))
    # Its samples are fitted in order of place, which rounds differently.
    assert len(model.members) == 3
    assert model.summary.log_likelihood == pytest.approx(fitted("plain").summary.log_likelihood, rel=1e-12)
    np.testing.assert_allclose(model.covariance.nugget, fitted("plain").covariance.nugget, rtol=1e-9)


@pytest.mark.parametrize("solver", [1, 2], ids=["exact", "vecchia"])
@pytest.mark.slow
def test_without_a_spatial_part_the_fit_is_tobits(solver):
    """Tobit's regression is what R's survreg fits to censored normal values."""
    random = np.random.default_rng(3)
    xy, values = random.uniform(0, 1000, (200, 2)), random.normal(5, 2, 200)
    side = (values > 8).astype(int) - (values < 4.5)
    values = np.clip(values, 4.5, 8)

    def loss(point):
        normal = stats.norm(point[0], np.exp(point[1]))
        return -np.choose(side + 1, [normal.logcdf(values), normal.logpdf(values), normal.logsf(values)]).sum()

    mean, log_spread = optimize.minimize(loss, [5, 0.5]).x
    options = FitOptions(censored=True, max_range_parameter=0.01, solver=SolverOptions(solver, 5))
    result = predict(fit(Samples.from_arrays(xy, values, censoring=side), options), PLACES).values
    np.testing.assert_allclose(result["status"], mean, atol=0.05)
    np.testing.assert_allclose(np.sqrt(result["status_variance"]), np.exp(log_spread), rtol=0.04)


@pytest.mark.parametrize(("transform", "ends"), [(1, [0.0]), (5, [0.0, 100.0])])
def test_values_at_a_transforms_ends_are_censored(transform, ends):
    xy, values = soil(40, 1)
    values = 100 / (1 + np.exp(-values))
    values[: len(ends)] = ends
    samples = Samples.from_arrays(xy, values)
    with pytest.raises(SoilMonitorError, match="transform needs values"):
        fit(samples, FitOptions(transform=transform))
    model = fit(samples, FitOptions(transform=transform, censored=True, members=4))
    assert "ends_censored" in found(model) and model.censoring[: len(ends)].tolist() == [-1, 1][: len(ends)]
    assert model.samples.limits[0] == values[len(ends) :].min()
    assert (predict(model, PLACES).values["status"] > 0).all()


def test_wild_samples_are_found_and_pull_the_map_less():
    xy, values = soil(100, 4)
    wild = values + 8 * (np.arange(100) < 3)
    clean, plain, robust = (
        fit(Samples.from_arrays(xy, each), FitOptions(heavy_tails=heavy))
        for each, heavy in ((values, False), (wild, False), (wild, True))
    )
    assert np.flatnonzero(robust.suspect > 0.5).tolist() == [0, 1, 2]
    clean, plain, robust = (predict(each, xy + 5).values["status"] for each in (clean, plain, robust))
    assert np.abs(robust - clean).mean() < np.abs(plain - clean).mean() / 2


@cache
def automatic(workers=1, seed=1):
    xy, values = soil(120, 5, lambda xy: np.exp((xy[:, 0] - 500) / 400))
    return fit(Samples.from_arrays(xy, values), FitOptions(automatic=True), seed=seed, workers=Threads(workers))


@pytest.mark.slow
def test_the_automatic_model_finds_the_variance_from_the_data_alone():
    model = automatic()
    west, _, east = np.sqrt(predict(model, [[150, 500], [500, 500], [850, 500]]).values["status_variance"])
    assert 2.5 < east / west < 9  # in truth 5.8
    assert "better_than_kriging" in found(model) and not codes(model.summary.findings)
    stationary = [each.summary.candidates[-1] for each in (model, automatic(seed=2), automatic(seed=3))]
    assert {each.kind for each in stationary} == {"stationary"} and np.mean([each.weight for each in stationary]) < 0.2
    assert model_to_json(model_from_json(model_to_json(model))) == model_to_json(model)


@pytest.mark.slow
def test_members_depend_on_the_seed_alone(monkeypatch):
    monkeypatch.setattr("soil_monitor.engine.members.members.for_fits", lambda workers, observations: workers)
    assert model_to_json(automatic(workers=3)) == model_to_json(automatic()) != model_to_json(automatic(seed=2))


@pytest.mark.slow
def test_on_stationary_soil_the_field_is_nearly_flat_and_says_so():
    xy, values = soil(150, 6)
    model = fit(Samples.from_arrays(xy, values), FitOptions(variance_model=engine.VarianceModel.FIELD))
    scales = [member.covariance.scale.at(model.samples.places, 0) for member in model.members]
    assert (model.weights @ np.log(scales)).std() < 0.12
    assert "no_gain_over_kriging" in found(model) and model.suspect is None


@pytest.mark.slow
@pytest.mark.parametrize(
    "samples",
    [
        lambda: Samples.from_arrays(*soil(15, 1)),
        lambda: Samples.from_arrays(np.column_stack([np.arange(40.0), np.zeros(40)]), soil(40, 1)[1]),
        lambda: censored(simulated(counts=(20,) * 4, shared=8, replicates=4, variance=["east"], classes=["zone"])),
    ],
    ids=["15 samples", "a transect", "four surveys with replicates"],
)
def test_the_automatic_model_takes_awkward_surveys(samples):
    model = fit(samples(), FitOptions(automatic=True, transform=4, members=6))
    at = model.samples.places.take(slice(5))
    result = predict(model, replace(at, xy=at.xy + 0.5)).values
    assert np.ptp(model.samples.values) > np.sqrt(result["status_variance"]).max() > 0
    assert model.samples.values.min() < result["status"].mean() < model.samples.values.max()


@pytest.mark.slow
def test_covariates_are_shrunk_as_the_ridge_formula_has_it():
    xy, values = soil(60, 7)
    smooth = np.sin(xy @ np.random.default_rng(7).normal(0, 3 / np.ptp(xy), (2, 20))).T
    noise = dict(zip("abcdefghijklmnopqrst", smooth))
    model = fit(Samples.from_arrays(Places(xy, noise), values), FitOptions(automatic=True, members=1))
    (member,) = model.member_models
    at, x, z = (member.samples.places, member.samples.survey), member.design, member.observations
    v = member.covariance.between(*at, *at) + np.diag(member.error_variances)
    weighted = np.linalg.solve(v, x).T
    ridge, plain = (np.linalg.solve(weighted @ x + np.diag(k * model.mean.precisions), weighted @ z) for k in (1, 0))
    np.testing.assert_allclose(engine.solvers.choice.solver_for(member).coefficients, ridge, atol=1e-8)
    assert np.linalg.norm(ridge[1:]) < np.linalg.norm(plain[1:]) / 2


@pytest.mark.slow
def test_the_normal_approximation_of_large_surveys_agrees_with_the_chain(monkeypatch):
    """At the size where one takes over from the other. With 300 samples, its variances would be 6 % too large."""
    samples = censored(Samples.from_arrays(*soil(chain.LARGEST_SAMPLED, 8)))
    options = FitOptions(**{**ALL, "members": 16}, solver=SolverOptions(2, 10))
    places = samples.xy[:200] + 20
    sampled = predict(fit(samples, options), places).values
    monkeypatch.setattr(chain, "LARGEST_SAMPLED", 100)
    approximated = predict(fit(samples, options), places).values
    gaps = (approximated["status"] - sampled["status"]) / np.sqrt(sampled["status_variance"])
    assert np.abs(gaps).mean() < 0.05
    assert np.abs(approximated["status_variance"] / sampled["status_variance"] - 1).mean() < 0.06


def test_a_chain_that_sticks_says_so(monkeypatch):
    monkeypatch.setattr(chain, "hamiltonian", lambda state, *_: (state, 0.0))
    monkeypatch.setattr(chain, "exchange", lambda state, _: state)
    model = fit(fitted("plain").samples, FitOptions(parameter_uncertainty=True))
    assert "sampler_unmixed" in codes(model.summary.findings)


def test_sampling_shows_progress_and_can_be_cancelled():
    seen = []
    progress = engine.Progress(seen.append, lambda: bool(seen) and seen[-1] > 0.6)
    with pytest.raises(engine.Cancelled):
        fit(fitted("plain").samples, FitOptions(heavy_tails=True), progress=progress)
    assert 0.6 < max(seen) < 0.65 and len(set(seen)) > 20
