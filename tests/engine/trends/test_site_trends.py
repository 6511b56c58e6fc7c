"""Each site's own trend, against R, scipy and the naive formulas."""

from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from soil_monitor import engine
from soil_monitor.engine.core.discoveries import discoveries
from support.discoveries import benjamini_hochberg


def one(times, values, censoring=None):
    return engine.site_trends(["A"] * len(times), times, values, censoring).sites[0]


def scrambled(count):
    steps = np.arange(1, count + 1)
    return steps, steps * 17 % (count + 1) + steps / 3.1


@pytest.mark.parametrize(
    ("series", "tau", "p"),
    [
        ((range(8), [3.1, 2.2, 4.5, 4.0, 6.3, 5.1, 7.7, 6.9]), 0.714285714286, 0.0141369047619),
        ((range(9), [5, 5, 4, 6, 3, 3, 3, 1, 2]), -0.707106781187, 0.0102241442941),
        (([1, 1, 2, 3, 3, 3, 4, 5, 6, 6], [2, 3, 3, 2, 4, 5, 5, 5, 8, 7]), 0.775, 0.00372544337697),
        (scrambled(40), 0.174358974359, 0.116171348927),
        (scrambled(60), 0.169491525424, 0.0556996259666),
    ],
)
def test_made_up_series_give_what_r_gave(series, tau, p):
    """The figures are those of cor.test(method = "kendall") in R 4.6.1."""
    site = one(*series)
    assert (site.tau, site.p) == pytest.approx((tau, p), rel=1e-10)


@given(st.integers(0, 10**6), st.integers(3, 30), st.booleans(), st.booleans())
def test_any_series_gives_what_scipy_and_the_naive_slope_give(seed, count, tied_times, tied_values):
    random = np.random.default_rng(seed)
    times = np.append([2000, 2021], np.round(random.uniform(2000, 2020, count), 0 if tied_times else 9))
    values = np.append([1, 30], np.round(random.uniform(2, 9, count), 0 if tied_values else 9))
    site = one(times, values)
    assert (site.tau, site.p) == pytest.approx(tuple(stats.kendalltau(times, values)), rel=1e-9)
    pairs = [(i, j) for i, j in combinations(range(len(times)), 2) if times[i] != times[j]]
    for found, scaled in ((site.slope.value, values), (np.log1p(site.percent.value / 100), np.log(values))):
        assert found == pytest.approx(np.median([(scaled[j] - scaled[i]) / (times[j] - times[i]) for i, j in pairs]))
    if site.slope.known and not (tied_times and tied_values):  # scipy leaves out a term for ties in both.
        assert (site.slope.low, site.slope.high) == pytest.approx(tuple(stats.theilslopes(values, times))[2:])


def test_a_limit_that_fell_is_no_trend():
    site = one(range(8), [10, 10, 10, 5, 5, 3, 2, 1], [-1, -1, -1, -1, -1, 0, 0, -1])
    assert site.verdict == engine.Verdict.UNJUDGED and np.isnan([site.p, site.slope.value]).all()
    site = one(range(8), [40, 30, 10, 10, 5, 3, 2, 1], [0, 0, 0, -1, -1, 0, 0, -1])
    assert (site.tau, site.p) == pytest.approx(tuple(stats.kendalltau(range(8), [4, 3, 2, 1, 1, 1, 1, 1])))
    np.testing.assert_equal(site.beyond(7), [1, 1, 1, np.nan, 0, 0, 0, 0])


def test_short_flat_and_signed_series():
    assert one(range(4), [1, 2, 3, 4]).verdict == engine.Verdict.UNJUDGED
    assert not one(range(4), [1, 2, 3, 4]).slope.known
    assert one(range(6), [2] * 6).verdict == engine.Verdict.UNCLEAR
    signed = one(range(6), [-2, -1, 0, 1, 2, 3])
    assert (signed.verdict, signed.slope.value) == (engine.Verdict.ROSE, 1) and np.isnan(signed.percent.value)


def test_replicates_add_no_evidence():
    values = np.array([1, 3, 2, 5, 4, 4.5])
    assert one(range(6), values).verdict == engine.Verdict.UNCLEAR
    tripled = one(np.repeat(range(6), 3), np.repeat(values, 3))
    assert tripled.p < 0.01 and tripled.verdict == engine.Verdict.UNCLEAR


@given(st.lists(st.one_of(st.floats(0, 0.06), st.floats(0, 1), st.just(np.nan)), max_size=30))
def test_discoveries_are_benjamini_and_hochbergs(p_values):
    assert discoveries(p_values, 0.05).tolist() == benjamini_hochberg(p_values, 0.05)


def test_verdicts_allow_for_the_number_of_sites():
    random = np.random.default_rng(1)
    slopes = np.repeat([0, 0.3, -0.3], [160, 20, 20])
    values = random.normal(size=(200, 12)) + slopes[:, None] * np.arange(12)
    trends = engine.site_trends(np.repeat(range(200), 12), np.tile(range(12), 200), values.ravel())
    passed = benjamini_hochberg([site.p for site in trends.sites], 0.05)
    assert [site.verdict for site in trends.sites] == [np.sign(s.tau) * p for s, p in zip(trends.sites, passed)]
    assert 0 < sum(passed) < sum(site.p < 0.05 for site in trends.sites) and not trends.findings


def test_seasons_are_reported():
    months = np.arange(48) / 12
    values = np.sin(2 * np.pi * months) + np.random.default_rng(1).normal(0, 0.3, (5, 48))
    trends = engine.site_trends(np.repeat(range(5), 48), np.tile(months, 5), values.ravel())
    assert [found.code for found in trends.findings] == ["visits_not_independent"]


@pytest.mark.parametrize("arguments", [(["A"], [1, 2], [1, 2]), ([], [], []), (["A", "A"], [1, 2], [1, np.nan])])
def test_bad_arrays_are_refused(arguments):
    with pytest.raises(engine.SoilMonitorError):
        engine.site_trends(*arguments)


def test_the_slope_sees_through_non_detects():
    values = 100 * 0.5 ** np.arange(12)
    site = one(range(12), np.maximum(values, 5), -1 * (values < 5))
    assert site.percent.value == pytest.approx(-50) and site.verdict == engine.Verdict.FELL
