"""Cores that have only a part of a depth range."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from soil_monitor.engine import DepthOptions, Level, SoilMonitorError, combine_depths
from support.findings import by_code

UPPER = DepthOptions(0, 30, partial=True)


@pytest.mark.parametrize(
    ("top", "bottom", "values", "mean", "covered"),
    [
        ([0], [10], [7], 7, 1 / 3),
        ([10, 20], [20, 40], [4, 1], 2.5, 2 / 3),
        ([0, 25], [10, 30], [3, 6], 4, 1 / 2),
        ([0, 0], [10, 30], [9, 3], 4, 1),
        ([0, 10], [10, 30], [5, np.nan], 5, 1 / 3),
        ([0, 28], [10, 100], [5, 900], 5, 1 / 3),
    ],
    ids=["a grab", "no top", "a gap", "an overlap", "a missing value", "a layer of deeper soil"],
)
def test_a_core_counts_with_the_layers_that_it_has(top, bottom, values, mean, covered):
    rows = [[*column, whole] for column, whole in zip(([0] * len(top), top, bottom, values), (1, 0, 30, 1))]
    found = combine_depths(*rows, UPPER)
    assert found.values.tolist() == pytest.approx([mean, 1]) and found.covered.tolist() == pytest.approx([covered, 1])
    assert np.isnan(combine_depths(*rows).values[0])


@given(st.lists(st.floats(0.1, 100), min_size=4, max_size=4))
def test_a_whole_core_gives_the_same_value_either_way(values):
    rows = [0] * 4, [0, 8, 20, 45], [8, 20, 45, 60], values
    assert combine_depths(*rows, UPPER).values == combine_depths(*rows).values


def test_cores_at_other_depths_are_no_loss():
    found = combine_depths(
        [0, 1, 2, 3], [0, 0, 0, 30], [10, 10, 31, 50], [1, 2, 3, 4], DepthOptions(30, 60, partial=True)
    )
    assert np.isnan(found.values[:3]).all() and found.values[3] == 4
    assert by_code(found.findings)["cores_at_other_depths"]["count"] == 3
    assert max(each.level for each in found.findings) == Level.NOTE


def test_a_non_detect_stays_one():
    found = combine_depths([0, 1], [0, 0], [10, 30], [20, 5], UPPER, censoring=[-1, 0])
    assert (found.values.tolist(), found.censoring.tolist()) == ([20, 5], [-1, 0])


def test_a_stock_takes_no_part():
    with pytest.raises(SoilMonitorError, match="`partial`"):
        DepthOptions(quantity=1, partial=True)
