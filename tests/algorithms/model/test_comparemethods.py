import re
from pathlib import Path

import numpy as np
import pytest

from support import farm
from support.by_hand import refused, run
from support.qgis import columns, layer_of, points
from support.surveys import simulated

SCORES = ["rmse", "gain", "gain_lo", "gain_hi", "crps", "log_score", "cover_95", "cover_50"]


@pytest.mark.slow
def test_all_five_methods_on_two_surveys_with_replicates_and_non_detects(tmp_path):
    # Most sites are shared, because plain kriging may have no best fit in a fold that keeps just two of them.
    samples = simulated(counts=(22, 22), shared=16, replicates=2, ratio=1)
    wave = np.random.default_rng(1).normal(size=len(samples.sites))[samples.site]
    values = np.exp((samples.values - 10) / 3 + wave)
    texts = [f"{value:.3f}" if value > 0.3 else "<0.3" for value in values]
    left, bottom = farm.ORIGIN
    square = (
        f"Polygon (({left} {bottom}, {left + 1000} {bottom}, {left + 1000} {bottom + 1000}, {left} {bottom + 1000}))"
    )
    results = run(
        "comparemethods",
        INPUT=points(samples.xy + farm.ORIGIN, lead=texts, year=2001 + samples.survey, wave=wave),
        VALUE="lead",
        SURVEY="year",
        MEAN_FIELDS=["wave"],
        TRANSFORM=1,
        NON_DETECTS=3,
        UNITS="ppm",
        FOLDS=2,
        SPATIAL=True,
        AREA=layer_of([square], kind="Polygon", name_of=["farm"]),
        TABLE=tmp_path / "scores.gpkg",
        REPORT=tmp_path / "report.html",
    )
    table = columns(results["TABLE"])
    assert list(table)[1:] == ["method", *SCORES]
    assert table["method"] == ["mean", "idw", "ordinary", "covariates", "automatic"]
    for name in SCORES:
        assert [cell is None for cell in table[name]] == [name in SCORES[4:]] * 2 + [False] * 3
    assert min(table["gain_lo"][3:]) > 0 and max(table["log_score"][3:]) < table["log_score"][2]
    assert results["BEST"] == table["method"][3 + np.argmin(table["rmse"][3:])]
    page = Path(results["REPORT"]).read_text(encoding="utf-8")
    assert re.search("<strong>(.*?)<", page)[1] == "The automatic model predicts better than IDW and ordinary kriging."
    assert "RMSE (ppm)" in page and "scored by the limit alone" in page and page.count("<img") == 3


def test_more_folds_than_sites_are_refused():
    refused("comparemethods", "is 81, and must be .* sites, 80", INPUT=farm.layer(), VALUE="z", SURVEY="year", FOLDS=81)
