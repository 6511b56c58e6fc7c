"""A steady change in per cent is a trend like any other, in a record of any length."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from shapely.geometry import MultiPoint, box

from soil_monitor import engine
from soil_monitor.engine.data.comparability import Batch, odd_survey_findings
from soil_monitor.engine.prediction.answer.history import change_pairs
from soil_monitor.engine.prediction.answer.trend import Trend


def trend_of(times, means, share=0.02):
    return Trend(np.array(times, dtype=float), np.array(means), np.diag((share * np.array(means)) ** 2), 0.95)


@given(st.integers(4, 64), st.floats(0.3, 6), st.sampled_from(["decay", "to a floor", "hump", "saturation"]))
def test_no_survey_is_out_of_line_for_lying_on_a_curve(count, speed, curve):
    share = np.linspace(0, 1, count)
    fall = np.exp(-min(speed, count / 2) * share)
    hump = np.exp(-speed * (share - 0.4) ** 2)
    trend = trend_of(2000 + 60 * share, {"decay": fall, "to a floor": 0.2 + fall, "hump": hump}.get(curve, 1.2 - fall))
    assert trend.out_of_line() == () and (curve != "decay" or trend.is_steady())


@pytest.mark.parametrize("count", [5, 12, 64])
def test_one_odd_year_in_a_decay_is_found(count):
    means = np.exp(-np.linspace(0, 4, count))
    means[count // 2] *= 1.5
    assert trend_of(range(count), means).out_of_line() == (count // 2,)


def test_years_that_all_scatter_are_not_blamed():
    random = np.random.default_rng(1)
    found = [trend_of(range(30), np.exp(random.normal(0, 0.05, 30))).out_of_line() for _ in range(60)]
    assert np.mean([bool(each) for each in found]) < 0.15


def test_a_thin_survey_counts_for_little():
    variances = np.array([1e-4, 1e-4, 1e-4, 1e-4, 4.0])
    slope = Trend(np.arange(5.0), np.array([0, -1, -2, -3, -2.0]), np.diag(variances), 0.95).slope()
    assert slope.value == pytest.approx(np.polyfit(range(5), [0, -1, -2, -3, -2], 1, w=variances**-0.5)[0])


def test_a_long_gap_makes_no_odd_survey():
    random = np.random.default_rng(1)
    years = [1960, 2010, 2015, 2020]
    values = [np.exp(0.06 * (2020 - year) + random.normal(0, 0.3, 60)) for year in years]
    surveys = [Batch(str(year), own, np.arange(60), np.zeros(60, dtype=bool)) for year, own in zip(years, values)]
    assert odd_survey_findings("", surveys) and not odd_survey_findings("", surveys, years)


def test_changes_grow_linearly_with_a_long_record():
    assert len(change_pairs(24)) == 24 * 23 / 2 and len(change_pairs(120, (7, 30))) < 3 * 120
    assert {(0, 60), (59, 60), (60, 119), (7, 30)} <= set(change_pairs(120, (30, 7)))


def test_a_long_decay_has_its_half_life_and_any_change_on_demand():
    count = 26
    random = np.random.default_rng(1)
    xy = np.tile([(x, y) for x in (5, 50, 95) for y in (5, 50, 95)], (count, 1))
    years = np.repeat(2000 + np.arange(count), 9)
    samples = engine.Samples.from_arrays(
        xy, 100 * 0.5 ** ((years - 2000) / 6) * np.exp(random.normal(0, 0.1, len(xy))), years
    )
    structure = engine.Structure(engine.Exponential(50), np.full((count, count), 0.01))
    options = engine.FitOptions(transform=engine.TransformChoice.LOGARITHM)
    model = engine.define_model(samples, [structure], 0.01 * np.eye(count), options=options)
    (history,) = engine.zone_histories(model, [box(20, 20, 80, 80)], cell_size=20).zones
    assert history.in_percent and history.steady and not history.out_of_line and history.trend is history.percent_rate
    assert history.half_life == pytest.approx(6, rel=0.03) and np.isnan(history.doubling_time)
    assert (3, 9) not in history.changes
    assert history.change(3, 9).mean.value == pytest.approx(
        history.surveys[9].mean.value - history.surveys[3].mean.value
    )
    assert history.change(9, 3).percent.low < 100 < history.change(9, 3).percent.high


@pytest.mark.slow
def test_thin_surveys_of_a_long_record_are_judged_with_their_neighbours():
    random = np.random.default_rng(1)
    wells = random.uniform(0, 1000, (12, 2))
    visited = np.concatenate([random.choice(12, 4, replace=False) for _ in range(30)])
    years = np.repeat(np.arange(30), 4)
    values = np.exp(random.normal(3, 0.8, 12)[visited] + random.normal(0, 0.25, 120)) * 0.95**years
    samples = engine.Samples.from_arrays(wells[visited], values, 1990 + years)
    model = engine.fit(samples, engine.FitOptions(engine.TransformChoice.FROM_SKEW, automatic=True, members=4))
    area = engine.StudyArea(engine.Grid(0, 1000, 50, 50, 20, 20), MultiPoint(wells).convex_hull)
    history = engine.area_history(model, area)
    assert all(survey.mean.known for survey in history.surveys) and not history.out_of_line
    assert history.percent_rate.low < -5 < history.percent_rate.high < 0
