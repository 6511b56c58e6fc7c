"""Each survey's sources are shifted to the largest of their medians."""

import numpy as np

from support.farm import clean, layer
from support.qgis import columns, points, run


def aligned(source, **options):
    results = run("alignsources", INPUT=source, VALUE="z", SOURCE="lab", OUTPUT="memory:", **options)
    return columns(results["OUTPUT"])["aligned"], results.warnings


def test_by_hand():
    source = points(
        clean()[0][:10],
        z=["1", "2", "9", "10", "14", "5", "<4", "NA", "3", "7"],
        lab=["A", "a ", "A", "B", "B", "A", "B", "B", None, "A"],
        year=[1, 1, 1, 1, 1, 2, 2, 2, 2, 2],
    )
    values, warnings = aligned(source, SURVEY="year")
    assert values == [11, 12, 19, 10, 14, 5, 6, None, None, 7]
    assert "1 with no source" in warnings and "unreliable" in warnings


def test_a_laboratorys_offset_is_removed():
    values, labs = clean()[1], np.array(["A", "B"] * 50)
    first, second = (aligned(layer(z=values - offset * (labs == "B"), lab=labs))[0] for offset in (3, 8))
    np.testing.assert_allclose(first, second)
    np.testing.assert_allclose(first[::2], values[::2])


def test_one_source_a_survey_changes_nothing_and_says_so():
    values, warnings = aligned(layer(lab=clean()[2]), SURVEY="year")
    assert values == clean()[1].tolist() and "nothing was shifted" in warnings
