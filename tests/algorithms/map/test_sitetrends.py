"""Each site's own trend, through Processing."""

from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from support.farm import ORIGIN
from support.qgis import columns, coordinates, points, refusal_code, refused, run

DAYS = [f"{2001 + visit // 2}-{3 + 6 * (visit % 2):02}-{10 + visit}" for visit in range(10)]
SERIES = {
    "deep": [f"{100 * 0.8**visit:.4f}" for visit in range(10)],
    "shallow": ["<2", "<2", "1.5", "3", "4", "6", "7", "9", "12", "15"],
    "clean <b>": ["<5"] * 5 + ["<1"] * 5,
    "even": ["5", "7", "4", "6", "8", "3", "6.5", "5.5", "4.5", "6.2"],
}
PLACES = ORIGIN + np.array([[0, 0], [0, 0], [500, 0], [0, 500]])


def wells(**changes):
    table = {
        "xy": np.repeat(PLACES, 10, axis=0),
        "well": np.repeat(list(SERIES), 10),
        "day": DAYS * 4,
        "z": [value for values in SERIES.values() for value in values],
        **changes,
    }
    return {"INPUT": points(**table), "VALUE": "z", "SURVEY": "day", "OUTPUT": "memory:"}


def test_wells_with_dates_non_detects_and_a_limit(tmp_path):
    results = run("sitetrends", **wells(), ID_FIELD="well", EXCEEDANCE_LIMIT=14, REPORT=tmp_path / "report.html")
    found = columns(results["OUTPUT"])
    assert found["site"] == list(SERIES) and found["n"] == [10] * 4
    assert found["clear"] == [-1, 1, None, 0] and (results["RISING"], results["FALLING"]) == (1, 1)
    assert found["beyond"] == [0, 1, 0, 0] and found["n_beyond"] == [9, 1, 0, 0] and found["n_tied"] == [0, 3, 10, 0]
    assert found["pct_lo"][0] < found["percent"][0] == pytest.approx(-36, abs=0.5)
    assert found["half_life"][0] == pytest.approx(np.log(2) / -np.log(0.64), rel=0.02)
    assert (found["tau"][1], found["p"][1]) == pytest.approx(tuple(stats.kendalltau(range(10), [0, 0, *range(8)])))
    np.testing.assert_allclose(coordinates(results["OUTPUT"]), PLACES)
    page = Path(results["REPORT"]).read_text(encoding="utf-8")
    assert page.count("<svg") == 4 and page.count('class="open"') == 2 and "<b>" not in page


def test_without_names_places_are_the_sites_even_a_little_apart():
    jitter = np.random.default_rng(1).normal(0, 0.01, (40, 2))
    places = np.repeat(ORIGIN + np.array([[0, 0], [900, 900], [500, 0], [0, 500]]), 10, axis=0)
    assert columns(run("sitetrends", **wells(xy=places + jitter))["OUTPUT"])["clear"] == [-1, 1, None, 0]


def test_grouped_dates_give_each_site_its_median():
    found = columns(run("sitetrends", **wells(), ID_FIELD="well", GROUP_DATES=1)["OUTPUT"])
    medians = np.array(SERIES["even"], dtype=float).reshape(5, 2).mean(axis=1)
    assert found["n"] == [5] * 4 and found["tau"][3] == pytest.approx(stats.kendalltau(range(5), medians)[0])


def test_what_would_mix_series_is_refused():
    assert refusal_code("sitetrends", **wells()) == "sites_share_a_place"
    reused = np.repeat(["A", "B", "C", "C"], 10)
    assert refusal_code("sitetrends", **wells(well=reused), ID_FIELD="well") == "one_name_many_places"
    refused("sitetrends", "ID_FIELD", **wells(well=[f"S{row}" for row in range(40)]), ID_FIELD="well")


def test_rounds_need_their_times():
    given = {**wells(day=[*range(1, 11)] * 4), "ID_FIELD": "well"}
    refused("sitetrends", "TIMES", **given)
    times = ",".join(str(2000 + visit) for visit in range(10))
    assert columns(run("sitetrends", **given, TIMES=times)["OUTPUT"])["percent"][0] == pytest.approx(-20, abs=1e-3)
