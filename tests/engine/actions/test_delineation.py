"""The chance of any limit, the area and the volume, against dense formulas and draws from them."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special, stats
from shapely.geometry import box

from soil_monitor import engine
from soil_monitor.engine.actions.copula import chance_of_any
from soil_monitor.engine.actions.depths import soil_layers
from soil_monitor.engine.actions.limits import JointLimits, ModelLimit
from support import ground
from support.findings import by_code
from support.ground import AREA, GRID

XY, LOGARITHMS = ground.samples()
MODELS = [ground.model(XY, own, name) for own, name in zip(LOGARITHMS, ("lead", "zinc"))]
LIMITS = [1.5, 2.0]
HECTARES = 4.0


def joint(models, limits, **options):
    return JointLimits.of([(model, AREA.covariates) for model in models], limits, **options)


@given(st.integers(2, 4), st.integers(0, 1000))
def test_the_chance_of_any_equals_the_normal_integral(count, seed):
    random = np.random.default_rng(seed)
    correlation = np.corrcoef(random.standard_normal((count, 9)) + random.uniform(0, 2) * random.standard_normal(9))
    chances = special.ndtr(random.normal(-1, 1, (count, 3)))
    normal = stats.multivariate_normal(np.zeros(count), correlation, seed=0)
    expected = 1 - normal.cdf(-special.ndtri(chances).T)
    np.testing.assert_allclose(chance_of_any(chances, correlation), expected, atol=0.005)


def test_certain_chances_stay_certain():
    chances = np.array([[0, 1, 0, 1, 0.3], [0, 0, 0.2, 1, 1]])
    assert chance_of_any(chances, np.array([[1, 0.9], [0.9, 1]])).tolist() == [0, 1, 0.2, 1, 1]


@pytest.mark.parametrize("correlation", [-0.5, 0, 0.8])
def test_the_correlation_is_that_of_the_errors_when_each_shared_site_is_left_out(correlation):
    def errors(xy, values):
        fits = [ground.kriged(np.delete(xy, row, 0), np.delete(values, row), xy[[row]]) for row in range(len(xy))]
        return np.array([(value - mean[0]) / np.sqrt(variance[0, 0]) for value, (mean, variance) in zip(values, fits)])

    xy, (first, second) = ground.samples(60, correlation)
    found = joint([ground.model(xy, first), ground.model(xy[:9:-1], second[:9:-1])], LIMITS).correlation
    ranks = stats.rankdata([errors(xy, first)[10:], errors(xy[10:], second[10:])], axis=1)
    assert found[0, 1] == pytest.approx(np.corrcoef(special.ndtri(ranks / 51))[0, 1])


def test_models_without_shared_sites_are_independent_and_say_so():
    limits = joint([MODELS[0], ground.model(XY + 3, LOGARITHMS[1])], LIMITS)
    assert limits.correlation[0, 1] == 0 and by_code(limits.findings)["errors_taken_as_independent"]["shared"] == 0


@pytest.mark.parametrize("below", [False, True])
def test_the_map_the_area_and_the_volume_equal_those_of_dense_joint_draws(below, monkeypatch):
    monkeypatch.setattr(ModelLimit, "bias", lambda *_: (0.0, 0.0))
    limits = [0.3, 0.4] if below else LIMITS
    found = engine.delineate(MODELS, AREA, limits, below=below, depths=[(0, 20), (10, 50)])
    means, covariance = ground.kriged(XY, LOGARITHMS, GRID.centres())
    noise = np.random.default_rng(1).standard_normal((2, 4000, GRID.size)) @ np.linalg.cholesky(covariance).T
    drawn = means[:, None] + np.tensordot(np.linalg.cholesky(found.correlation), noise, 1)
    beyond = (drawn > np.log(limits)[:, None, None]) != below
    np.testing.assert_allclose(found.probability.ravel(), beyond.any(axis=0).mean(axis=0), atol=0.035)
    area = HECTARES * beyond.any(axis=0).mean(axis=1)
    volume = 1e4 * (0.1 * HECTARES * beyond[0].mean(axis=1) + 0.1 * area + 0.3 * HECTARES * beyond[1].mean(axis=1))
    for estimate, truths in ((found.hectares, area), (found.volume, volume)):
        assert estimate.value == pytest.approx(truths.mean(), abs=0.06 * truths.std())
        # The ends come from 400 realizations, and have a standard error of 0.13 standard deviations.
        assert (estimate.low, estimate.high) == pytest.approx(
            np.quantile(truths, [0.025, 0.975]), abs=0.5 * truths.std()
        )


def test_a_model_given_twice_adds_no_ground():
    once = engine.delineate(MODELS[:1], AREA, [1.5], thickness=0.5)
    twice = engine.delineate([MODELS[0]] * 2, AREA, [1.5, 1.5])
    assert twice.hectares.value == pytest.approx(once.hectares.value, rel=0.03)
    assert once.volume.high == pytest.approx(5000 * once.hectares.high) and twice.volume is None


def test_a_model_by_hand_that_misfits_gets_an_interval_that_holds_the_samples_share():
    """Nine tenths of the samples are just under the limit, which no Gaussian model can follow."""
    xy = GRID.centres()[::3] + 1
    values = np.where(np.arange(len(xy)) % 10, -0.05, 3.0)
    found = engine.delineate([ground.model(xy, values)], AREA, [1.0])
    assert found.hectares.low < 0.1 * HECTARES < found.hectares.value / 3


def test_a_sample_is_beyond_within_or_unclear():
    values = [1, 9, 0.5, 4, 3, 7]
    censored = engine.Samples.from_arrays(XY[:6], values, censoring=[0, 0, -1, -1, 1, 1], limits=[1, 9, 1, 8, 3, 7])
    part = joint([ground.model(XY[:6], np.log(values))], [5]).parts[0]
    part = replace(part, posterior=replace(part.posterior, model=replace(part.model, samples=censored)))
    assert part.sample_sides()[1].tolist() == [-1, 1, -1, 0, 0, 1]
    assert replace(part, pair=replace(part.pair, below=True)).sample_sides()[1].tolist() == [1, -1, 1, 0, 0, -1]


def test_ground_that_a_model_did_not_reach_is_never_within():
    xy, values = ground.samples(120)
    west = xy[:, 0] < 500_070
    found = engine.delineate([ground.model(xy, values[0]), ground.model(xy[west], values[1][west])], AREA, [60, 60])
    within = [each for each, kind in zip(found.polygons, found.classes) if kind == engine.GroundClass.WITHIN]
    assert within and not any(each.intersects(box(500_120, 0, 6e5, 5e6)) for each in within)
    assert np.isnan(found.probability[:, -5:]).all() and by_code(found.findings)["ground_not_judged"]["share"] > 0.4


def test_layers_come_from_the_depths_the_names_or_the_thickness():
    def layers(names, thickness=None, depths=None):
        found, findings = soil_layers(names, thickness, depths)
        return [(round(each.thickness, 9), each.models) for each in found], list(by_code(findings))

    stated = ["lead at 0–30 cm", "zinc at 0–30 cm", "lead at 30–100 cm"]
    assert layers(["a", "b"]) == ([], [])
    assert layers(["a", "b"], 0.4) == layers(stated[:2], 0.4) == ([(0.4, (0, 1))], [])
    assert layers(stated) == ([(0.3, (0, 1)), (0.7, (2,))], [])
    assert layers(stated, 0.3) == ([(0.3, (0, 1)), (0.7, (2,))], ["thickness_unused"])
    assert layers(["a", "b"], depths=[(0, 10), (50, 60)]) == ([(0.1, (0,)), (0.1, (1,))], [])
    with pytest.raises(engine.SoilMonitorError, match="`depths`"):
        layers([*stated, "copper"], 0.3)


@pytest.mark.parametrize(
    ("options", "named"),
    [
        ({"limits": [1.5]}, "limits"),
        ({"limits": [1.5, float("nan")]}, "zinc"),
        ({"thickness": 0}, "thickness"),
        ({"depths": [(0, 30)]}, "depths"),
        ({"depths": [(0, 30), (60, 30)]}, "depths"),
        ({"min_hectares": 5}, "min_hectares"),
        ({"confidence": 0.05}, "confidence"),
    ],
)
def test_bad_input_is_refused(options, named):
    with pytest.raises(engine.SoilMonitorError, match=named):
        engine.delineate(MODELS, AREA, **{"limits": LIMITS, **options})


def test_a_limit_in_another_unit_is_doubted_and_all_is_then_within():
    found = engine.delineate(MODELS[:1], AREA, [1e5])
    assert "limit_far_from_samples" in by_code(found.findings) and found.hectares.high < 1e-6
    assert found.hectares_of(engine.GroundClass.BEYOND) == 0 and found.hectares_of(engine.GroundClass.WITHIN) > 3.8
