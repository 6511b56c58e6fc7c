"""Surveys that share only a few sites."""

from dataclasses import replace

import numpy as np
import pytest

from soil_monitor.engine import ConvergenceError, FitOptions, Method, Samples, fit, predict
from soil_monitor.engine.fitting import checks
from soil_monitor.engine.model.covariance import Structure
from support import dense
from support.findings import by_code
from support.surveys import places_at, simulated


def dense_likelihood(model):
    v, x, z = dense.system(model)
    return dense.log_likelihood(v, x, z, x[:, :0] if model.options.method == Method.ML else x)


def test_one_shared_site_would_leave_the_likelihood_without_a_maximum():
    model = fit(simulated(shared=1, ratio=1), FitOptions(method=Method.ML))

    def likelihood(gap):
        matrix = np.array([[1, 1 - gap], [1 - gap, 1]])
        structure = Structure(model.covariance.structures[0].correlation, matrix)
        covariance = replace(model.covariance, structures=(structure,), nugget=matrix)
        return dense_likelihood(replace(model, covariance=covariance))

    # Each tenfold step towards a perfect correlation gains the same.
    assert np.diff([likelihood(10.0**-power) for power in (6, 7, 8)]) == pytest.approx(np.log(10) / 2, abs=0.01)


@pytest.mark.slow
def test_one_shared_site_would_often_leave_change_less_variance_than_its_nugget_alone_has(monkeypatch):
    places, of_nugget = places_at(np.random.default_rng(0).uniform(0, 1000, (50, 2))), 2 * 0.2 * (1 - 0.3)

    def too_small():
        models = (fit(simulated(seed, shared=1, ratio=1), FitOptions()) for seed in range(15))
        return sum(predict(model, places).values["change_variance"].mean() < of_nugget for model in models)

    without_link = too_small()
    monkeypatch.setattr(checks, "FEWEST_LINKING", 1)
    assert too_small() > 2 * without_link


@pytest.mark.parametrize(
    ("shared", "parameters", "code"),
    [(2, 6, "surveys_unlinked"), (4, 6, "surveys_unlinked"), (5, 7, "few_revisits"), (15, 7, None)],
)
def test_it_takes_five_to_estimate_the_nuggets_correlation_and_fifteen_to_trust_it(shared, parameters, code):
    model = fit(simulated(shared=shared, ratio=1), FitOptions())
    assert model.summary.parameters == parameters
    assert (model.covariance.nugget[0, 1] == 0) == (shared < 5)
    assert model.summary.log_likelihood == pytest.approx(dense_likelihood(model))
    findings = by_code(model.summary.findings)
    assert findings.keys() & {"surveys_unlinked", "few_revisits"} == ({code} if code else set())
    if code == "surveys_unlinked":
        assert (findings[code]["some_shared"], findings[code]["needed"]) == (True, 5)
    if code == "few_revisits":
        assert findings[code]["shared"] == shared


@pytest.mark.parametrize("structure", [1, 2], ids=["unstructured", "Markov"])
@pytest.mark.parametrize("second", [20, 3], ids=["linked through the second", "the last unlinked"])
def test_the_model_has_the_likelihood_that_it_reports_when_some_pairs_share_few(second, structure):
    """The first two surveys share 20 sites, the first and last 2, and the last two `second`."""
    full = simulated(counts=(60, 60, 60), shared=60, ratio=1)
    sites = [range(30), [*range(20), *range(30, 50)], [28, 29, *range(30, 30 + second), *range(50, 60)]]
    rows = np.concatenate([60 * survey + np.array(own) for survey, own in enumerate(sites)])
    samples = Samples.from_arrays(full.xy[rows], full.values[rows], full.survey[rows])
    assert samples.shared_sites[np.triu_indices(3, 1)].tolist() == [20, 2, second]
    model = fit(samples, FitOptions(survey_correlation=structure))
    assert model.summary.log_likelihood == pytest.approx(dense_likelihood(model))
    assert model.covariance.nugget[2, :2].any() == (second == 20)


@pytest.mark.slow
def test_two_shared_sites_can_leave_no_best_fit_and_the_advice_works():
    """Perfectly correlated surveys without a nugget fit their one contrast exactly, so the likelihood has no bound."""
    samples = simulated(counts=(10, 10), shared=2, ratio=1).with_covariates(variance_covariates={})
    with pytest.raises(ConvergenceError, match=r"share just two sites .* automatic model"):
        fit(samples, FitOptions())
    model = fit(samples, FitOptions(automatic=True))
    at_a_site = predict(model, samples.xy[-1:] + 1).values
    assert at_a_site["change_variance"][0] > 0.05 * samples.values.var()
