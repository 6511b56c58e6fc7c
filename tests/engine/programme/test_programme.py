"""A programme's verdicts hold the false discovery rate, and change nothing else."""

import pickle
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import stats

from soil_monitor import engine
from soil_monitor.benchmarks.programmes import AREA, ZONES, programme
from soil_monitor.engine.programme.verdicts import adjusted
from support.discoveries import benjamini_hochberg

BY_HAND = engine.FitOptions()


def history_of(score):
    change = engine.Estimate(score, score - 1.959964, score + 1.959964, 1.0, stats.norm.cdf(score))
    return engine.History(
        engine.Pair(0, 1), None, 1.0, (None, None), {(0, 1): engine.SurveyChange(0, 1, change, None, None)}, None
    )


@pytest.mark.parametrize("has_members", [True, False])
def test_verdicts_are_benjamini_and_hochbergs_over_all_properties_and_zones(has_members):
    scores = np.random.default_rng(1).normal(np.linspace(-4, 1, 6)[:, None], 1, (6, 11))
    model = SimpleNamespace(members=[1] * has_members, samples=SimpleNamespace(shared_sites=np.full((2, 2), 45)))
    found, tests = adjusted([model] * 6, [[*map(history_of, row), None] for row in scores], 0.95)
    changes = [zone.change(0, 1).mean for row in found for zone in row[:-1]]
    tails = (stats.norm() if has_members else stats.t(15)).sf(np.abs(scores.ravel()))
    expected = np.sign(scores.ravel()) * benjamini_hochberg(2 * tails, 0.05)
    assert tests == 66 and [change.clear for change in changes] == expected.tolist()
    assert 0 < np.count_nonzero(expected) < sum(change.direction != 0 for change in changes)
    assert [change.value for change in changes] == scores.ravel().tolist()
    assert [zone.change(1, 0).mean.clear for row in found for zone in row[:-1]] == (-expected).tolist()


class ThroughPickle:
    """Sends all work and results through pickle, as a cluster does."""

    def map(self, function, shared, items):
        for item in items:
            sent = pickle.loads(pickle.dumps((function, shared, item)))
            yield pickle.loads(pickle.dumps(sent[0](*sent[1:])))


def test_each_property_gets_what_it_gets_alone_and_a_refusal_stops_no_other():
    own = programme(1, 1)
    properties = {"flat": replace(own["2"], values=np.ones(60)), "0": own["0"], "1": own["1"]}
    found = engine.monitor_all(properties, AREA, ZONES[:2], options=BY_HAND, limits={"1": 10}, workers=ThroughPickle())
    assert list(found.properties) == ["0", "1"] and list(found.refused) == ["flat"] and found.tests == 6
    model = engine.fit(own["1"], BY_HAND)
    pair = engine.Pair(0, 1, limit=10)
    alone = [engine.area_history(model, AREA, pair), *engine.zone_histories(model, ZONES[:2], pair=pair).zones]
    for history, expected in zip([found.properties["1"].area, *found.properties["1"].zones], alone):
        assert history.change(0, 1).mean.low == pytest.approx(expected.change(0, 1).mean.low)
        assert history.surveys[1].share.high == pytest.approx(expected.surveys[1].share.high)


def test_a_limit_for_no_property_is_refused():
    with pytest.raises(engine.SoilMonitorError):
        engine.monitor_all(programme(1, 0), AREA, limits={"zinc": 1})


def test_a_long_table_gives_each_constituent_its_own_rows_in_its_commonest_unit():
    xy = [(0, 0), (0, 0), (50, 0), (0, 50), (50, 50), (9, 9)]
    table = (
        xy,
        ["Pb", "C", "Pb ", "Pb", "C", "C"],
        [12, 2.1, 30, 500, 1.7, np.nan],
        [2020, 2020, 2010, 2020, 2020, 2010],
    )
    found = engine.all_constituents(*table, censoring=[0, 0, 0, -1, 0, 0], units=["ppm", "%", "ppm", "ug/kg", "%", "%"])
    lead = found["Pb"]
    assert list(found) == ["Pb", "C"] and found["C"].labels == ("2020",)
    assert lead.rows.tolist() == [2, 0, 3] and lead.values.tolist() == [30, 12, 0.5]
    assert lead.censoring.tolist() == [0, 0, -1] and lead.limits[2] == 0.5
    with pytest.raises(engine.SoilMonitorError, match="mg/L"):
        engine.all_constituents(*table, units=["mg/kg", "%", "mg/L", "mg/kg", "%", "%"])
    with pytest.raises(engine.SoilMonitorError, match="6 places"):
        engine.all_constituents(*table, units=["mg/kg"])


def test_units_that_are_equally_common_give_one_result_in_any_order():
    rows = [((0, 0), 2.0, "mg/kg"), ((50, 0), 3000.0, "ug/kg")]
    for xy, values, units in (zip(*rows), zip(*reversed(rows))):
        assert sorted(engine.all_constituents(xy, ["Pb", "Pb"], values, units=units)["Pb"].values) == [2, 3]
