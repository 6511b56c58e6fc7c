"""Maps and points of a model with members, against dense formulas and brute-force draws."""

import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import norm

from soil_monitor import engine
from soil_monitor.engine import Pair, Scale, SpatialSupport
from soil_monitor.engine.api.arguments import QUANTITIES
from soil_monitor.engine.data.transforms import BoxCox, Identity, Logarithm, Logit, SquareRoot
from soil_monitor.engine.model.model import Member, Tails
from soil_monitor.engine.model.options import SolverKind, SolverOptions
from soil_monitor.engine.prediction.matching import matching_points
from soil_monitor.engine.solvers.common.interface import Prediction
from soil_monitor.engine.space.area import StudyArea
from soil_monitor.engine.space.grid import Grid
from support.mixtures import dense_parts, drawn, mixed_model
from support.workers import Elsewhere
from support.zones import Covariates, intricate_model

# The middle four lie on the seam, where the members or the surveys differ in their region.
PLACES = Covariates().at(np.array([[100, 300], [420, 500], [480, 800], [510, 200], [560, 600], [900, 900.0]]))
AREA = StudyArea(Grid(0.0, 1000.0, 40.0, 40.0, 25, 25), None, Covariates())
CURVED = pytest.mark.parametrize("transform", [Logarithm(), SquareRoot(), Logit()], ids=lambda each: each.kind)
SUPPORTS = pytest.mark.parametrize("support", SpatialSupport, ids=lambda each: each.name)
LOCAL, SIGNS, DRAWS = SpatialSupport.LOCAL_MEAN, np.array([-1, 1]), 200_000


def predicted(model, pair, places=PLACES):
    return engine.predict(model, places, QUANTITIES, replace(pair, limit=pair.limit or 5)).values


@SUPPORTS
def test_untransformed_results_equal_the_dense_mixture(support):
    model = mixed_model(Identity())
    found, parts = predicted(model, Pair(0, 2, confidence=0.9, limit=2.2, support=support)), []
    for weight, member in zip(model.weights, model.member_models):
        mean, covariance, nugget, share, extra = dense_parts(member, PLACES, (0, 2))
        for wide in np.ndindex(2, 2):
            added = -nugget if support == LOCAL else (extra * wide)[:, :, None] * np.eye(2)
            parts.append((weight * np.where(wide, share, 1 - share).prod(), mean, covariance + added))
    weights, means, covariances = map(np.array, zip(*parts))
    for name, contrast, beyond in (("status", (0, 1), "exceedance"), ("change", SIGNS, "change_probability")):
        each = norm(means @ contrast, np.sqrt(covariances @ contrast @ contrast))
        assert_allclose(found[name], weights @ each.mean())
        assert_allclose(found[f"{name}_error"] ** 2, weights @ (each.var() + each.mean() ** 2) - found[name] ** 2)
        assert_allclose(weights @ each.cdf(found[f"{name}_low"]), 0.05)
        assert_allclose(weights @ each.cdf(found[f"{name}_high"]), 0.95)
        assert_allclose(found[beyond], weights @ each.sf(2.2 if name == "status" else 0))
    below = predicted(model, Pair(0, 2, limit=2.2, support=support, below=True))
    assert_allclose(below["exceedance"], 1 - found["exceedance"])


@CURVED
@SUPPORTS
def test_results_in_the_datas_units_agree_with_draws(transform, support):
    """Limits of change are approximate. Each tail of 2.5 % is right to 0.8 of a point, seam included."""
    model, local = mixed_model(transform), support == LOCAL
    found = predicted(model, Pair(0, 2, support=support))
    full = drawn(model, PLACES, (0, 2), DRAWS, local)
    capped = full if local else drawn(model, PLACES, (0, 2), DRAWS, capped=True)
    for name, contrast, slack in (("status", (0, 1), 0.005 if local else 0.0015), ("change", SIGNS, 0.008)):
        values = capped @ contrast
        assert (np.abs(found[name] - values.mean(axis=0)) < 4 * values.std(axis=0) / DRAWS**0.5).all()
        assert_allclose(found[f"{name}_error"], values.std(axis=0), rtol=0.04)
        assert_allclose(np.mean(full @ contrast < found[f"{name}_low"], axis=0), 0.025, atol=slack)
        assert_allclose(np.mean(full @ contrast > found[f"{name}_high"], axis=0), 0.025, atol=slack)
    assert_allclose(found["change_probability"], np.mean(full @ SIGNS > 0, axis=0), atol=0.012)


@CURVED
def test_the_local_mean_has_the_points_mean_and_less_error(transform):
    point, local = (predicted(mixed_model(transform), Pair(0, 2, support=support)) for support in SpatialSupport)
    for name in ("status", "change"):
        assert_allclose(local[name], point[name], rtol=1e-9)
        assert (local[f"{name}_error"] < point[f"{name}_error"]).all()


@SUPPORTS
@pytest.mark.parametrize("transform", [Identity(), Logarithm(), Logit()], ids=lambda each: each.kind)
@pytest.mark.parametrize(("surveys", "sign"), [((0, 2), 1), ((2, 0), -1)])
def test_significance_probability_and_limits_agree(transform, support, surveys, sign):
    pair, places = Pair(*surveys, confidence=0.5, support=support), AREA.cells().places
    found = predicted(mixed_model(transform), pair, places)
    by_limits = 1.0 * (found["change_low"] > 0) - (found["change_high"] < 0)
    assert set(by_limits) == {0, sign}
    assert_array_equal(by_limits, 1.0 * (found["change_probability"] > 0.75) - (found["change_probability"] < 0.25))
    assert_array_equal(found["change_significant"], by_limits * found["supported"])


def test_medians_are_the_mixtures():
    model = mixed_model(Logarithm())
    found = predicted(model, Pair(0, 2, Scale.MEDIANS))["status"]
    assert_allclose(np.mean(drawn(model, PLACES, (0, 2), DRAWS)[..., 1] < found, axis=0), 0.5, atol=0.005)


def test_a_very_wide_tail_widens_the_limits_and_hardly_moves_the_mean():
    model = intricate_model(Logarithm())
    wild = replace(model, members=(Member(1.0, model.covariance, tails=Tails(0.03, np.full(3, 20.0))),))
    plain, found = (predicted(each, Pair(0, 2, confidence=0.99)) for each in (model, wild))
    assert_allclose(found["status"], plain["status"], rtol=0.02)
    assert (found["status_high"] > 3 * plain["status_high"]).all()
    assert (found["change_high"] > 3 * plain["change_high"]).all()


def test_a_sample_is_honoured_in_its_own_survey_but_not_in_a_local_mean():
    model = intricate_model(Logarithm())
    covariance = replace(model.covariance, error=np.full(3, 1e-10))
    model = replace(model, members=(Member(1.0, covariance, tails=Tails(0.1, np.ones(3))),))
    samples = model.samples
    alone = np.flatnonzero((np.bincount(samples.site)[samples.site] == 1) & (samples.survey == 2))
    places = samples.places.take(alone)
    found = predicted(model, Pair(0, 2, confidence=0.99), places)
    assert_allclose([found["status_low"], found["status_high"]], [samples.values[alone]] * 2, rtol=1e-4)
    assert (found["change_error"] > 0.1).all()
    nearby = replace(places, xy=places.xy + 1e-5)
    local = [predicted(model, Pair(0, 2, support=LOCAL), each)["status_error"] for each in (places, nearby)]
    assert_allclose(*local, rtol=1e-4)


def test_the_scale_does_not_depend_on_where_a_member_puts_one():
    model = intricate_model()
    plain = replace(model.covariance, nugget_scale=None)
    ratios, factor = plain.scale.ratios, np.outer(plain.scale.ratios, plain.scale.ratios)
    flipped = replace(
        plain,
        structures=tuple(replace(part, sills=part.sills * factor) for part in plain.structures),
        nugget=plain.nugget * factor,
        scale=replace(plain.scale, cut=-50.0, covariate="west", ratios=1 / ratios),
    )

    def with_west(places):
        east = places.variance_covariates["east"]
        return replace(places, variance_covariates={"east": east, "west": -east - 1e-9})

    samples = replace(model.samples, places=with_west(model.samples.places))
    model = replace(model, samples=samples, members=(Member(0.5, plain), Member(0.5, flipped)))
    g, sampled = (plain.scale.at(places, 2) for places in (PLACES, samples.places.take(samples.survey == 2)))
    assert_allclose(engine.predict(model, with_west(PLACES), ["regions"]).values["regions"], g / sampled.mean())


def test_only_a_local_mean_with_a_known_nugget_gets_a_caution():
    def cautioned(model, support, names=None):
        found = engine.predict(model, PLACES, names, Pair(0, 2, support=support)).findings
        return "local_mean_taken_as_known" in [each.code for each in found]

    assert cautioned(intricate_model(), LOCAL) and not cautioned(intricate_model(), LOCAL, ["status"])
    assert not cautioned(mixed_model(), LOCAL) and not cautioned(intricate_model(), SpatialSupport.SINGLE_SAMPLE)


def test_workers_and_solvers_give_the_same_maps():
    model, pair = mixed_model(Logarithm()), Pair(1, 2, limit=8, support=LOCAL)
    expected = engine.krige(model, AREA, QUANTITIES, pair).values
    elsewhere = engine.krige(model, AREA, QUANTITIES, pair, workers=Elsewhere()).values
    options = replace(model.options, solver=SolverOptions(SolverKind.VECCHIA, len(model.samples)))
    approximate = engine.krige(replace(model, options=options), AREA, QUANTITIES, pair).values
    for name in QUANTITIES:
        assert_array_equal(elsewhere[name], expected[name])
        assert_allclose(approximate[name], expected[name], rtol=1e-4, atol=1e-5)


@pytest.mark.slow
def test_memory_does_not_grow_with_members_times_cells():
    def peak(copies):
        model = mixed_model(Logarithm())
        members = tuple(replace(member, weight=member.weight / copies) for member in model.members * copies)
        area = StudyArea(Grid(0.0, 1000.0, 7.5, 7.5, 128, 128), None, Covariates())
        tracemalloc.start()
        engine.krige(replace(model, members=members), area, ["change_error", "change_probability"])
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    assert peak(16) < 1.5 * peak(4)


@pytest.mark.parametrize("transform", [Logarithm(2.0), SquareRoot(), BoxCox(power=0.1), Logit()], ids=lambda t: t.kind)
def test_the_matching_point_of_a_point_is_itself(transform):
    rng = np.random.default_rng(3)
    mean = rng.uniform(-7 if isinstance(transform, Logit) else 1, 7, (500, 2))
    deviation, correlation = np.exp(rng.uniform(-5, 0.4, (500, 2))), rng.uniform(-0.9, 1, (500, 1, 1))
    covariance = deviation[:, :, None] * deviation[:, None] * np.where(np.eye(2), 1, correlation)
    found = matching_points(transform, Prediction(*transform.moments(mean, covariance)))
    assert_allclose(found.mean, mean, atol=1e-4)
    assert_allclose(found.covariance, covariance, rtol=1e-3)
