"""From a laboratory's long table, with mixed units, non-detects and dates, to a trend, in two dialogs."""

import re

import numpy as np
import pytest

from support import shared
from support.qgis import columns, run

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def toluene(qgis_app):
    return run("importsamples", FILE=shared.data_path("wells/samples.csv"), CONSTITUENT="toluene", OUTPUT="memory:")


def test_every_result_is_in_milligrams_with_its_limit(toluene):
    table, values = shared.table("wells/samples.csv"), columns(toluene["OUTPUT"])["value"]
    rows = (table["constituent"] == "Toluene") & np.isfinite(table["x"])
    expected = np.char.lstrip(table["reported"][rows], "<").astype(float)
    expected[table["units"][rows] == "ug/l"] /= 1000
    assert [float(text.lstrip("<")) for text in values] == pytest.approx(expected)
    assert [text.startswith("<") for text in values] == (table["censored"][rows] == 1).tolist()


def test_toluene_falls(toluene, tmp_path):
    """Coarser cells and fewer members than the dialog's, to save time."""
    given = {"VALUE": "value", "SURVEY": "date", "GROUP_DATES": 1, "SITES": 0, "CELL_SIZE": 4, "MEMBERS": 4}
    job = run("monitor", INPUT=toluene["OUTPUT"], **given, SUMMARY=tmp_path / "page.pdf")
    assert "Mean Toluene fell from 2005 to 2009" in job["ANSWER"] and job["GRADE"] == "caution"
    assert "218 values below a detection limit, treated as censored" in job.warnings
    found = re.search(r"the trend is (\S+)\s% a year \((\S+) to (\S+)\)", job["ANSWER"])
    rate, low, high = (float(text.replace("−", "-")) for text in found.groups())
    table = columns(toluene["OUTPUT"])
    years, values = np.array([day.year for day in table["date"]]), np.char.lstrip(table["value"], "<").astype(float)
    means = [values[years == year].mean() for year in np.unique(years)]
    plain = 100 * np.expm1(np.polyfit(np.unique(years), np.log(means), 1)[0])
    assert low < rate < 0 and low < plain < high and rate == pytest.approx(plain, rel=0.2)
