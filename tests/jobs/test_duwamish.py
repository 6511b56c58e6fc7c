"""From a laboratory's table of sediment cores to the ground to treat, with the outputs that the dialog ticks."""

import pytest
from qgis import core

from support import shared
from support.qgis import columns, run

pytestmark = pytest.mark.slow


def test_one_dialog_gives_the_area_the_volume_each_units_limit_and_new_sites(qgis_app):
    """Coarser cells than the dialog's, to save time."""
    data = shared.data_path("duwamish")
    workflow = core.QgsApplication.processingRegistry().algorithmById("soilmonitor:contaminatedland")
    outputs = workflow.destinationParameterDefinitions()
    ticked = [each.name() for each in outputs if each.createByDefault() or not each.checkValueIsAcceptable(None)]
    given = {"FILE": data / "results.csv", "CRS": "EPSG:2285", "CONSTITUENT": "Total PCBs", "LIMIT": 240, "SITES": 15}
    given.update(TOP="UpperDepth_cm", BOTTOM="LowerDepth_cm", CELL_SIZE=40)
    given.update(AREA=data / "area.gpkg", ZONES=data / "units.gpkg", ZONE_FIELD="unit")
    job = run("contaminatedland", **given, **dict.fromkeys(ticked, "TEMPORARY_OUTPUT"))

    found = job["CHILD_RESULTS"]["step6"]
    site = sum(columns(job["step6:Ground to treat"])["hectares"])
    assert 0.2 * site < found["HECTARES_LOW"] < found["HECTARES"] < found["HECTARES_HIGH"] < site
    assert 3000 * found["HECTARES"] < found["VOLUME"] < 10_000 * found["HECTARES"]
    units = columns(job["step7:Means by unit, upper layer"])
    assert len(units["zone"]) == 3 and all(ucl > mean for ucl, mean in zip(units["ucl"], units["mean"]))
    assert job["step9:New sites"].featureCount() == 15
