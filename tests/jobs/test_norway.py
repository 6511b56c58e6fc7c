"""From a workbook of national surveys to one document on the metals, by county."""

import numpy as np
import pytest

from support import shared
from support.qgis import columns, run

pytestmark = pytest.mark.slow
YEARS = ("1985", "2005")


def test_lead_fell_in_the_country_and_in_the_south(qgis_app, tmp_path):
    """Two metals in two surveys, with coarser cells and fewer members than the dialog's, to save time."""
    data = shared.data_path("norway")
    workbook = {"FILE": data / "moss.xlsx", "CRS": "EPSG:4326", "OUTPUT": "memory:"}
    sheets = [run("importsamples", **workbook, SHEET=f"mosses_{year}")["OUTPUT"] for year in YEARS]
    samples = run("stacksurveys", LAYERS=sheets, LABELS=", ".join(YEARS), OUTPUT="memory:")["OUTPUT"]
    given = {"AREA": data / "counties.gpkg", "ZONES": data / "counties.gpkg", "ZONE_FIELD": "name"}
    given.update(VALUES=["Pb", "Ni"], SURVEY="survey", CELL_SIZE=20_000, MEMBERS=2, FOLDER=tmp_path / "all")
    job = run("monitorall", INPUT=samples, **given, SUMMARY=tmp_path / "moss.pdf", TABLE="memory:", CHANGES="memory:")

    changes = columns(job["CHANGES"])
    lead = {zone: row for row, zone in enumerate(changes["zone"]) if changes["property"][row] == "Pb"}
    whole = next(row for zone, row in lead.items() if not zone)
    before, after = np.mean(columns(sheets[0])["Pb"]), np.mean(columns(sheets[1])["pb"])
    assert changes["pct_lo"][whole] < 100 * (after / before - 1) < changes["pct_hi"][whole]
    assert changes["clear"][whole] == changes["clear"][lead["Vest-Agder"]] == -1 and len(lead) == 20
    assert min(columns(job["TABLE"])["low"]) >= 0 and (tmp_path / "moss.pdf").stat().st_size
