"""Rates against the rule summed over dense draws, on fields of awkward shapes."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special
from shapely.affinity import rotate
from shapely.geometry import box
from shapely.ops import unary_union

from soil_monitor import engine
from soil_monitor.engine.actions.rateunits import RateUnits
from soil_monitor.engine.actions.rule import RateRule
from support import ground
from support.findings import by_code
from support.ground import AREA, GRID, assert_tiles

XY, (LOGARITHMS, _) = ground.samples()
MODEL = ground.model(XY, LOGARITHMS)
RULE = [(0.2, 4000), (0.6, 1000), (1.5, 0)]
SCORES = special.ndtri((np.arange(2000) + 0.5) / 2000)


def expected_rates(rule, xy):
    mean, covariance = ground.kriged(XY, LOGARITHMS, xy)
    values = np.exp(mean[:, None] + np.sqrt(covariance.diagonal())[:, None] * SCORES)
    return np.interp(values, *np.transpose(rule)).mean(axis=1)


@pytest.mark.parametrize("rule", [RULE, [(0.999, 300), (1, 0)], [(0, 0), (1e4, 1e4)], [(0.1, 0), (1, 80), (4, 20)]])
def test_the_total_is_the_rules_mean_over_what_the_soil_may_be(rule):
    found = engine.prescribe(MODEL, AREA, rule, width=20)
    xy = np.random.default_rng(0).random((GRID.size, 2)) * 10 - 5 + GRID.centres()
    assert found.total == pytest.approx(4 * expected_rates(rule, xy).mean(), rel=0.015)
    assert found.total == pytest.approx(found.rates @ found.sizes) == pytest.approx(found.need, rel=0.005)


def test_each_rate_is_the_mean_over_its_polygon_rounded_to_the_step():
    found = engine.prescribe(MODEL, AREA, RULE, width=40, step=100)
    for polygon, rate in list(zip(found.polygons, found.rates))[::4]:
        left, bottom, right, top = polygon.bounds
        area = engine.StudyArea(
            engine.Grid(left, top, 5, 5, round((right - left) / 5), round((top - bottom) / 5)), polygon
        )
        assert rate % 100 == 0 and rate == pytest.approx(expected_rates(RULE, area.cells().places.xy).mean(), abs=55)


@settings(max_examples=8)
@given(st.floats(0, 90), st.sampled_from([12, 18.3, 36]))
def test_no_polygon_is_narrower_than_the_machine(angle, width):
    field = box(500_030, 4_000_035, 500_170, 4_000_165).difference(box(500_060, 4_000_090, 500_140, 4_000_093))
    field = rotate(field, angle)
    found = engine.prescribe(MODEL, engine.StudyArea(GRID, field), RULE, width=width)
    assert_tiles(found.polygons, field)
    assert not any(polygon.buffer(-0.499 * width).is_empty for polygon in found.polygons)
    assert found.total == pytest.approx(found.need, rel=0.02)


def test_a_strip_that_the_machine_cannot_enter_is_left_out_and_named():
    field = unary_union([box(500_000, 4_000_000, 500_150, 4_000_200), box(500_180, 4_000_000, 500_185, 4_000_200)])
    found = engine.prescribe(MODEL, engine.StudyArea(GRID, field), RULE, width=20)
    assert found.sizes.sum() == pytest.approx(3)
    assert by_code(found.findings)["field_left_out"]["share"] == pytest.approx(1 / 31)


def test_no_rate_passes_the_rules_highest_and_a_coarse_step_is_named():
    found = engine.prescribe(MODEL, AREA, [(500, 4600), (600, 0)], width=50, step=1000)
    assert found.rates.tolist() == [4000] and {"rounding_moves_total", "rule_misses_samples"} <= set(
        by_code(found.findings)
    )


@pytest.mark.parametrize(
    "rule", [[], [(1, 2)], [(2, 0), (1, 5)], [(1, 0), (1, 5)], [(1, 0), (2, -5)], [(1, 0), (2, np.nan)], [(1, 0), (2,)]]
)
def test_a_bad_rule_is_refused(rule):
    with pytest.raises(engine.SoilMonitorError, match="`rule`"):
        RateRule.of(rule)


@pytest.mark.parametrize(
    ("options", "named"), [({"step": 5000}, "step"), ({"width": 300}, "wide"), ({"width": 0.01}, "cells")]
)
def test_a_step_or_a_width_that_cannot_be_meant_is_refused(options, named):
    with pytest.raises(engine.SoilMonitorError, match=named):
        engine.prescribe(MODEL, AREA, RULE, **options)


@pytest.mark.parametrize(
    ("text", "product", "on_a_hectare"),
    [
        ("", "", 1),
        ("kg N/ha", "kg N", 1),
        ("t ha-1", "t", 1),
        ("lb per acre", "lb", 2.47105),
        ("g/m²", "g", 1e4),
        ("lbs/1,000 sq. ft.", "lbs", 107.639),
    ],
)
def test_the_total_is_for_the_area_that_the_units_name(text, product, on_a_hectare):
    units = RateUnits.of(text)
    assert (units.product, units.amount(1)) == (product, pytest.approx(on_a_hectare, rel=1e-5))


@pytest.mark.parametrize("text", ["kg", "kg/field", "lb/a"])
def test_units_without_a_known_area_are_refused(text):
    with pytest.raises(engine.SoilMonitorError, match="`rate_units`"):
        RateUnits.of(text)
