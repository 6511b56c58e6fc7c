"""From decades of results at wells to the plume's decay, each well's trend, and the wells to keep."""

import re

import numpy as np
import pytest

from support import shared
from support.qgis import columns, run

pytestmark = pytest.mark.slow
READING = {"VALUE": "result_va", "SURVEY": "sample_dt", "GROUP_DATES": 1}


@pytest.fixture(scope="module")
def wells(qgis_app):
    return run("importsamples", FILE=shared.data_path("idaho/results.csv"), CRS="EPSG:4269", OUTPUT="memory:")["OUTPUT"]


def test_the_plume_decays_and_a_smaller_network_is_marked(wells, tmp_path):
    """Seven of the years, with coarser cells and fewer members than the dialog's, to save time."""
    quicker = {"SURVEYS": "1990, 1995, 2000, 2005, 2010, 2015, 2020", "CELL_SIZE": 3000, "MEMBERS": 2, "SITES": 0}
    outputs = {"SUMMARY": tmp_path / "page.pdf", "MODEL": tmp_path / "model.json"}
    job = run("monitor", INPUT=wells, **READING, **quicker, **outputs)
    assert (
        re.search(r"trend is −\d\S*\s% a year", job["ANSWER"])
        and job["MEAN_CHANGE"] < 0
        and "survey_out_of_line" not in job["FINDINGS"]
    )

    thinning = {"CANDIDATES": wells, "SITES": 40, "DESIGN_SCALE": 1, "CELL_SIZE": 3000, "EFFORT": 0.1}
    network = columns(
        run("optimizesampling", MODEL=job["MODEL"], **thinning, DESIGN="memory:", NETWORK="memory:")["NETWORK"]
    )
    kept = {name for name, keep in zip(network["site_nm"], network["keep"]) if keep == 1}
    assert 40 <= len(kept) < len(set(network["site_nm"])) / 2


def test_far_more_wells_fall_than_rise(wells):
    job = run("sitetrends", INPUT=wells, **READING, ID_FIELD="site_nm", OUTPUT="memory:")
    clear = np.array(columns(job["OUTPUT"])["clear"])
    assert (clear == -1).sum() > max(30, 5 * (clear == 1).sum())
