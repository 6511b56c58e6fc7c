"""The automatic model's figures on simulated soil that no Gaussian model describes."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import Phase, assume, given, settings
from hypothesis import strategies as st
from scipy import integrate, stats
from shapely.geometry import box

from soil_monitor import engine
from soil_monitor.benchmarks import headlines, soils
from soil_monitor.engine.data.sites import joined_revisits
from soil_monitor.engine.data.transforms import Identity, Logarithm, SquareRoot
from soil_monitor.engine.model.model import Member, Tails
from soil_monitor.engine.prediction.bounded import BoundedValues
from soil_monitor.engine.prediction.posterior import Posterior
from soil_monitor.engine.prediction.zones.means import AreaMean
from soil_monitor.engine.prediction.zones.risen import risen_share

QUICK = engine.FitOptions(automatic=True, transform=engine.TransformChoice.FROM_SKEW, members=4)
SQUARE = engine.StudyArea(engine.Grid(0, 1000, 50, 50, 20, 20))


@pytest.mark.parametrize("transform", [Identity(), SquareRoot(), Logarithm(0.5)], ids=lambda each: each.kind)
@pytest.mark.parametrize(("level", "spread"), [(0.5, 0.01), (0.5, 0.3), (0.95, 0.1), (0.2, 2.0)])
def test_bounded_moments_are_those_of_direct_integration(transform, level, spread):
    bounds = BoundedValues.around(transform, np.array([0.2, 3, 40]), is_signed=False)
    extent = bounds.high - bounds.low
    mean, deviation = bounds.low + level * extent, spread * extent
    u = np.linspace(-8, 8, 20_001)
    values = np.clip(transform.inverse(np.clip(mean + deviation * u, bounds.low, 50)), 0, 40)
    first, second, with_u = (integrate.simpson(f * stats.norm.pdf(u), x=u) for f in (values, values**2, values * u))
    expected = first, with_u / deviation, np.sqrt(second - first**2) / deviation
    assert bounds.moments(np.array([mean]), np.array([deviation]))[:, 0] == pytest.approx(expected, rel=0.01)


@pytest.mark.slow
def test_the_headline_holds_on_hard_soils():
    """This takes each soil once. `benchmarks/headlines.py` has the many repeats that show the rates."""
    cases = [soils.make(kind, layout, 1) for kind, layout in zip(soils.KINDS, ["covariate", "clustered"] * 3)]
    found = [headlines.scores(case, engine.fit(case.samples, QUICK), every=1) for case in cases]
    assert np.sum([each["area"] for each in found]) >= 13
    assert np.nanmean([each["zones"] for each in found]) >= 0.9
    assert np.mean([each["above"] for each in found]) <= 0.05


def dressed(share, seed=0, count=60):
    """Revisits a calm soil, of which this share of the sites has doubled."""
    random = np.random.default_rng(seed)
    xy = random.uniform(0, 1000, (count, 2))
    before = 30 * np.exp(0.1 * np.sin(xy[:, 0] / 200) + random.normal(0, 0.05, count))
    after = before * (1 + (np.arange(count) < share * count)) * random.normal(1, 0.02, count)
    return engine.Samples.from_arrays(np.tile(xy, (2, 1)), np.append(before, after), np.repeat([2010, 2020], count))


@pytest.mark.parametrize("solver", [engine.SolverKind.EXACT, engine.SolverKind.VECCHIA], ids=lambda each: each.name)
@pytest.mark.slow
def test_hot_spots_count_in_the_mean_and_the_map_agrees(solver):
    model = engine.fit(dressed(0.15), replace(QUICK, solver=engine.SolverOptions(solver)))
    history = engine.area_history(model, SQUARE, engine.Pair.of(model, limit=45))
    change, share = history.change(0, 1).mean, history.surveys[1].share
    assert 0 < change.low < 4.5 < change.high and share.low < 0.15 < share.high
    maps = engine.krige(model, SQUARE, ["change", "exceedance"], history.pair).values
    assert (maps["change"].mean(), maps["exceedance"].mean()) == pytest.approx((change.value, share.value), rel=1e-3)
    assert history.rate.low == pytest.approx(change.low / 10, rel=1e-3)
    for support in engine.SpatialSupport:
        drawn = engine.simulate_maps(model, SQUARE, pair=replace(history.pair, support=support))
        mean = history.surveys[1].mean
        assert drawn.area_mean.mean == pytest.approx(mean.value, abs=0.5 * mean.error)
        assert 0.8 < drawn.area_mean.values.std() / mean.error < 2  # The model's own error adds to the samples'.
        assert support == engine.SpatialSupport.LOCAL_MEAN or drawn.share.interval[0] < 0.15 < drawn.share.interval[1]


def test_members_that_differ_in_what_the_correction_removes_do_not_widen_a_mean():
    """One member discounts the hot spots and the other doesn't, so their own means are six standard errors apart."""
    random = np.random.default_rng(0)
    xy = (np.indices((10, 10)).reshape(2, -1).T + random.random((100, 2))) * 100
    hot = np.sort(random.permutation(100)[:30])
    values = random.normal(20, 1, 100) + 10 * np.isin(np.arange(100), hot)
    plain = engine.fit(engine.Samples.from_arrays(xy, values), engine.FitOptions())
    discounting = Member(0.5, plain.covariance, np.zeros(0), Tails(0.01, np.array([1e4])), hot)
    model = replace(plain, options=QUICK, members=(discounting, replace(discounting, wide=hot[:0])))
    mean = engine.area_history(model, SQUARE).surveys[0].mean
    assert mean.value == pytest.approx(values.mean(), abs=stats.sem(values))
    assert mean.error == pytest.approx(stats.sem(values), rel=0.3)


def test_in_a_large_survey_a_zone_with_few_sites_keeps_the_spread_of_all_members(monkeypatch):
    random = np.random.default_rng(0)
    xy = random.uniform(0, 1000, (100, 2))
    plain = engine.fit(
        engine.Samples.from_arrays(xy, 20 + np.sin(xy[:, 0] / 90) + random.normal(0, 0.3, 100)), engine.FitOptions()
    )
    (structure,) = plain.covariance.structures
    varied = (
        replace(plain.covariance, structures=(replace(structure, sills=structure.sills * 2**k),)) for k in range(8)
    )
    model = replace(plain, options=QUICK, members=tuple(Member(1 / 8, each, np.zeros(0)) for each in varied))

    def errors():
        zones = engine.zone_histories(model, [box(0, 0, 1000, 1000), box(400, 400, 480, 480)], cell_size=40).zones
        return [zone.surveys[0].mean.error for zone in zones]

    of_all = errors()
    monkeypatch.setattr("soil_monitor.engine.prediction.posterior.is_large", lambda samples: True)
    whole, small = errors()
    assert small == pytest.approx(of_all[1], rel=1e-6)
    assert whole != pytest.approx(of_all[0], rel=1e-6)


@pytest.mark.slow
def test_the_share_that_rose_is_all_of_it_for_a_general_rise_and_open_for_none():
    shares = []
    for samples in (dressed(1), dressed(0)):
        model = engine.fit(samples, QUICK)
        shares.append(risen_share(Posterior.of(model), AreaMean.of(model, SQUARE).zones[0], engine.Pair(0, 1)))
    assert shares[0].low > 0.99 and shares[1].low < 0.5 < shares[1].high


@pytest.mark.slow
@settings(max_examples=7, deadline=None, phases=[Phase.generate])  # Shrinking would fit hundreds of models.
@given(
    seed=st.integers(0, 1000),
    spread=st.sampled_from([0.3, 1.0, 2.0]),
    decimals=st.sampled_from([0, 1, 6]),
    zeros=st.sampled_from([0, 0, 0.5]),
    noise=st.sampled_from([0, 0, 0.2]),
    censored=st.sampled_from([0, 0.4, 0.9]),
)
def test_every_figure_is_finite_and_near_the_samples(seed, spread, decimals, zeros, noise, censored):
    random = np.random.default_rng(seed)
    xy = random.uniform(0, 1000, (80, 2))
    values = 3 * np.exp(spread * (0.7 * np.sin(xy[:, 0] / 150) + 0.7 * random.normal(size=80)))
    values = np.round(values * (random.random(80) >= zeros) + noise * random.normal(size=80), decimals)
    limit = np.quantile(values, censored)
    below = (values < limit) & (limit > 0)
    samples = engine.Samples.from_arrays(xy, np.where(below, limit, values), np.arange(80) % 2, censoring=-1 * below)
    assume(all(np.ptp(samples.values[rows]) for rows in samples.survey_rows))  # A constant survey is refused.
    model = engine.fit(samples, QUICK)

    history = engine.area_history(model, SQUARE, engine.Pair.of(model, limit=float(values.mean())))
    change = history.change(0, 1)
    for each in (change.mean, change.share, *(part for one in history.surveys for part in (one.mean, one.share))):
        assert np.isfinite([each.low, each.high, each.variance]).all() and each.low <= each.value <= each.high
    names = [name + part for name in ("status", "change") for part in ("_low", "", "_high", "_error")]
    for support in engine.SpatialSupport:
        maps = engine.krige(model, SQUARE, names, engine.Pair.of(model, support=support)).values
        cells = np.array([maps[name] for name in names]).reshape(2, 4, -1)
        assert np.abs(cells).max() <= 4 * np.abs(samples.values).max()
        assert (np.diff(cells[:, :3], axis=1) >= 0).all()
        assert maps["status"].max() <= np.float32(samples.values.max()) * (1 + 1e-6)
        assert samples.values.min() < 0 or maps["status_low"].min() >= 0


@pytest.mark.slow
def test_the_order_of_the_rows_changes_nothing():
    samples = soils.make("trace", "25 samples", 1).samples
    order = np.random.default_rng(0).permutation(len(samples))
    columns = samples.xy[order], samples.values[order], samples.survey[order]
    shuffled = engine.Samples.from_arrays(*columns, censoring=samples.censoring[order])
    first, second = (engine.predict(engine.fit(each, QUICK), [[900, 1200]]).values for each in (samples, shuffled))
    assert np.ravel(list(first.values())) == pytest.approx(np.ravel(list(second.values())), rel=1e-6)


@pytest.mark.slow
def test_a_negative_result_of_noise_leaves_the_transform_on_and_signed_values_keep_their_sign():
    random = np.random.default_rng(3)
    xy = random.uniform(0, 1000, (60, 2))
    pattern = np.sin(xy[:, 0] / 150) + 0.6 * random.normal(size=60)
    amounts = np.exp(1.2 * pattern)
    amounts[amounts.argmin()] = -0.1
    model = engine.fit(engine.Samples.from_arrays(xy, amounts), QUICK)
    assert not model.transform.linear and engine.krige(model, SQUARE).values["status"].min() > 0
    signed = engine.fit(engine.Samples.from_arrays(xy, 100 * pattern), QUICK)
    assert not signed.censoring.any() and engine.krige(signed, SQUARE).values["status"].min() < -30


@given(st.integers(0, 10_000), st.integers(12, 60))
def test_revisits_a_few_metres_off_are_joined_and_nothing_else_is(seed, revisited):
    random = np.random.default_rng(seed)
    lattice = 300 * (np.indices((10, 6)).reshape(2, -1).T + random.uniform(0.2, 0.8, (2, 60, 2)))
    first, second = lattice[0], lattice[1] + 150
    survey = np.repeat([0, 1], 60)
    apart = np.vstack([first, second])
    assert np.array_equal(joined_revisits(apart, survey)[0], apart)
    second[:revisited] = first[:revisited] + random.uniform(-3, 3, (revisited, 2))
    joined = joined_revisits(np.vstack([first, second]), survey)[0]
    assert (joined[60:] == first).all(axis=1)[:revisited].mean() > 0.8 and np.array_equal(joined[:60], first)
    one_survey = np.vstack([first, first + 1])
    assert np.array_equal(joined_revisits(one_survey, 0 * survey)[0], one_survey)


@pytest.mark.slow
def test_a_revisit_that_slips_into_a_hollow_makes_no_clear_rise_in_other_zones():
    """Carbon falls by 7 % everywhere, but the correction of the last survey lifts the whole map."""
    case = soils.make("hollows", "three surveys", 1)
    model = engine.fit(case.samples)
    shapes = [shape for shape, _ in headlines.zones(case)]
    zones = engine.zone_histories(model, shapes, cell_size=40).zones
    assert [zone.change(0, 2).mean.low < 0 for zone in zones] == [True] * 12
