"""The sampler's parts, each against a formula or a count that doesn't use it."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal, sparse, stats
from scipy.spatial.distance import cdist

from soil_monitor.engine import Exponential, FitOptions, Samples, SolverOptions
from soil_monitor.engine.core.progress import SILENT
from soil_monitor.engine.data.transforms import Identity
from soil_monitor.engine.members import latent as latent_module
from soil_monitor.engine.members.candidates import _with_long_range
from soil_monitor.engine.members.latent import Latent
from soil_monitor.engine.members.mixing import (
    apportioned,
    candidate_weights,
    effective_size,
    hedged,
    left_out_weights,
    representatives,
    stacking_weights,
)
from soil_monitor.engine.members.target import Target
from soil_monitor.engine.model.mean import Mean
from soil_monitor.engine.model.scales import VarianceField
from soil_monitor.engine.solvers.choice import likelihood_for
from support import dense
from support.models import KINDS, fitted


def with_field(model):
    covariance = replace(_with_long_range(model), scale=VarianceField.flat(model.samples), nugget_scale=None)
    return replace(model, covariance=covariance, options=replace(model.options, structures=2, separate_nugget=False))


@pytest.mark.parametrize("solver", [1, 2], ids=["exact", "vecchia"])
@pytest.mark.parametrize("kind", [*KINDS, "field"])
def test_the_gradient_is_the_posteriors(kind, solver):
    model = with_field(fitted("log_linear")) if kind == "field" else fitted(kind)
    model, random = replace(model, options=replace(model.options, heavy_tails=True)), np.random.default_rng(1)
    target = Target(model, likelihood_for(model.samples, SolverOptions(solver, 8)), random, SILENT)
    target.latent.wide[::9] = True
    target.latent.clean[::9] += 0.05
    state = target.at(0.9 * target.prior.start(), 0.4, None)
    direction = 1e-6 * random.standard_normal(len(state.point))
    slope = (state.moved(state.point + direction).value - state.moved(state.point - direction).value) / 2
    assert state.gradient @ direction == pytest.approx(slope, rel=2e-3)
    np.testing.assert_allclose(state.derivatives[0], state.gradient)


def test_wide_samples_are_drawn_as_often_as_enumeration_says(monkeypatch):
    """With the share and the width all but fixed by their priors, and eight samples."""
    monkeypatch.setattr(latent_module, "SHARE_PRIOR", (2e5, 8e5))
    monkeypatch.setattr(latent_module, "FACTOR_PRIOR", (1e6, 1e6))
    model = fitted("plain")
    model = replace(model, samples=model.samples.take(slice(8)), options=FitOptions(heavy_tails=True))
    v, x, z = dense.system(model)
    v = v / v[0, 0] * z.var() / 3
    v, z = v / z.var(), z / z.std()
    model = replace(model, samples=replace(model.samples, values=z))
    choices = np.array(list(product((0, 1), repeat=8)))
    logs = [dense.log_likelihood(v + np.diag(c), x, z, x) + stats.bernoulli.logpmf(c, 0.2).sum() for c in choices]
    expected = np.exp(logs) @ choices / np.exp(logs).sum()

    latent, precision, drawn = Latent(model, np.zeros(8), np.random.default_rng(1)), np.linalg.inv(v), []
    for _ in range(4000):
        latent.sweep(precision, np.ones(8), 1)
        drawn.append([latent.wide.copy(), latent.left_out(precision, np.ones(8))[2]])
    assert np.ptp(expected) > 0.15
    np.testing.assert_allclose(np.mean(drawn[100:], axis=0), [expected] * 2, atol=0.04)


@pytest.mark.parametrize("persistence", [0.0, 0.5, 0.9])
def test_effective_size_of_an_autoregression(persistence):
    series = signal.lfilter([1], [1, -persistence], np.random.default_rng(1).standard_normal(10_000))
    assert effective_size(series[:, None]) == pytest.approx(10_000 * (1 - persistence) / (1 + persistence), rel=0.3)


def test_left_out_weights_undo_a_samples_pull_on_its_parameter():
    random = np.random.default_rng(1)
    values = random.standard_normal(8)
    means = random.normal(values.mean(), 8**-0.5, (20_000, 1))
    expected = stats.norm.logpdf(values, (values.sum() - values) / 7, np.sqrt(8 / 7))
    scores = stats.norm.logpdf(values, means)
    np.testing.assert_allclose(np.log((left_out_weights(scores) * np.exp(scores)).sum(axis=0)), expected, atol=0.02)


def test_stacking_finds_the_mixture_that_made_the_data():
    random = np.random.default_rng(1)
    values = random.standard_normal(5000) * np.where(random.random(5000) < 0.3, 4, 1)
    scores = np.array([stats.norm.logpdf(values, centre, spread) for centre, spread in ((0, 1), (0, 4), (9, 1))])
    np.testing.assert_allclose(stacking_weights(scores), [0.7, 0.3, 0], atol=0.03)


@pytest.mark.parametrize("as_stored", [np.asarray, sparse.csr_matrix], ids=["dense", "sparse"])
def test_the_non_detects_of_one_site_are_drawn_as_rejection_sampling_draws_them(as_stored):
    """The site's three results are all but equal, so one at a time they would hardly move."""
    random = np.random.default_rng(1)
    xy = np.column_stack([[0, 0, 0, *range(1, 9)], np.zeros(11)])
    values = np.append([0.0, 0.5, 0.2], random.normal(0.3, 1, 8))
    samples = Samples.from_arrays(xy, values, censoring=-1 * (np.arange(11) < 3))
    model = replace(fitted("plain"), samples=samples, mean=Mean.of(samples, 0), transform=Identity())
    model = replace(model, options=FitOptions(censored=True))
    v = np.exp(-cdist(xy, xy) / 2) + 1e-5 * np.eye(11)
    flat_mean = v + 1e4
    weights = np.linalg.solve(flat_mean[3:, 3:], flat_mean[3:, :3]).T
    free = random.multivariate_normal(weights @ values[3:], flat_mean[:3, :3] - weights @ flat_mean[3:, :3], 100_000)
    expected = free[(free < values[:3]).all(axis=1)]

    latent, precision, drawn = Latent(model, np.zeros(11), random), as_stored(np.linalg.inv(v)), []
    for _ in range(1500):
        latent.sweep(precision, np.ones(11), 1)
        drawn.append(latent.drawn)
    np.testing.assert_allclose(np.mean(drawn, axis=0), expected.mean(axis=0), atol=0.06)
    np.testing.assert_allclose(np.std(drawn, axis=0), expected.std(axis=0), rtol=0.12)


def weighed(scores, errors, searched=(), wild_share=1):
    stretches = np.stack([scores, errors], axis=1)[:, None]
    return candidate_weights(stretches, np.isin(np.arange(len(scores)), searched), wild_share)


def test_nearly_tied_candidates_keep_their_weights_when_chance_swaps_their_ranks():
    random = np.random.default_rng(1)
    scores, errors = random.normal(0, 0.1, (3, 200)), np.tile(random.standard_normal(200), (3, 1))
    scores -= scores.mean(axis=1, keepdims=True)
    ahead, behind = (weighed(scores + np.array([[lead], [0], [-30]]) / 200, errors) for lead in (2, -2))
    assert np.abs(ahead - behind).max() < 0.05 and ahead[2] < 0.02
    assert weighed(scores + np.array([[20], [0], [-30]]) / 200, errors)[0] > 0.95


def test_the_flattering_errors_of_a_searched_threshold_handicap_no_other_candidate():
    random = np.random.default_rng(1)
    scores, errors = random.normal([[0.55], [0.5], [0]], 0.1, (3, 2000)), random.standard_normal(2000)
    assert weighed(scores, np.outer([1, 0.9, 1.2], errors))[0] < 0.1
    assert weighed(scores, np.outer([1, 0.9, 1.2], errors), searched=[1])[0] > 0.9


def test_the_weights_pass_over_a_slightly_better_score_with_a_clearly_worse_map():
    random = np.random.default_rng(1)
    scores, errors = random.normal([[0.05], [0]], 0.2, (2, 2000)), random.standard_normal(2000)
    assert weighed(scores, np.outer([1.01, 1], errors), wild_share=0.05)[0] > 0.9
    assert weighed(scores, np.outer([1.01, 1], errors))[0] == pytest.approx(1 - 6 * 0.02, abs=0.02)
    assert weighed(scores, np.outer([1.1, 1], errors))[0] < 0.1


@given(st.lists(st.floats(0.001, 1), min_size=4, max_size=4), st.floats(0, 1))
def test_normal_tails_keep_half_of_the_weight_where_wild_samples_rule(sizes, wild_share):
    weights, has_tails = np.array(sizes) / sum(sizes), np.array([True, False, True, False])
    found = hedged(weights, 0.1 * has_tails, has_tails, wild_share)
    assert found.sum() == pytest.approx(1) and found[0] / found[2] == pytest.approx(weights[0] / weights[2])
    assert wild_share < 0.6 or found[~has_tails].sum() == pytest.approx(max(weights[~has_tails].sum(), 0.5))
    assert wild_share > 0.3 or (found == weights).all()
    assert (hedged(weights, 0.5 * has_tails, has_tails, wild_share) == weights).all()  # The samples refute them.


@given(st.lists(st.floats(0.001, 1), min_size=1, max_size=6), st.integers(1, 64))
def test_members_are_apportioned_by_weight(sizes, count):
    weights = np.array(sizes) / sum(sizes)
    counts = apportioned(weights, count)
    assert counts.sum() == count and np.abs(counts - count * weights).max() < 2


@given(st.integers(0, 1000))
def test_representatives_have_the_draws_moments(seed):
    features = np.random.default_rng(seed).standard_normal((120, 6))
    rows = representatives(features, 16)
    assert len(set(rows)) == 16
    # Chance alone would leave a mean 0.25 off.
    assert np.sqrt(np.mean((features[rows].mean(axis=0) - features.mean(axis=0)) ** 2)) < 0.12


@given(st.floats(0, 180), st.floats(0.1, 10))
def test_folding_an_ellipse_keeps_its_correlations(azimuth, ratio):
    given, offsets = Exponential(100, azimuth, ratio), np.random.default_rng(1).normal(0, 100, (20, 2))
    assert given.longest_first().ratio <= 1
    np.testing.assert_allclose(given.longest_first().at_offsets(offsets), given.at_offsets(offsets))


def test_ordinary_kriging_keeps_a_share_only_where_the_best_scores_cost_accuracy():
    random = np.random.default_rng(1)
    scores, errors = random.normal([[0.5], [0.4], [0]], 0.1, (3, 2000)), random.standard_normal(2000)
    np.testing.assert_allclose(weighed(scores, np.outer([1.2, 1, 1], errors)), [0, 0.75, 0.25], atol=0.01)
    np.testing.assert_allclose(weighed(scores, np.outer([1, 1, 1], errors)), [1, 0, 0], atol=0.02)


@pytest.mark.parametrize("kind", ["plain", "field"])
def test_without_samples_an_exchange_of_nugget_and_structure_would_always_be_accepted(kind):
    model = with_field(fitted("log_linear")) if kind == "field" else fitted(kind)
    random = np.random.default_rng(1)
    prior = Target(model, likelihood_for(model.samples, SolverOptions()), random, SILENT).prior
    point = 0.5 * random.standard_normal(len(prior.start()))
    before = prior.covariance(prior.vector(point)[0])
    ratios = []
    for proposal, ratio in (prior.exchanged(point, random) for _ in range(8)):
        after = prior.covariance(prior.vector(proposal)[0])
        np.testing.assert_allclose(after.nugget.diagonal(), before.structures[0].sills.diagonal())
        assert prior.log_density(proposal, 0.3)[0] + ratio == pytest.approx(prior.log_density(point, 0.3)[0])
        ratios.append(ratio)
    assert 0 < np.count_nonzero(ratios) < len(ratios)
