"""From a few hand samples and a yield monitor's track to a map, zones and a prescription."""

import numpy as np
import pytest

from support import shared
from support.qgis import columns, points, run
from support.rasters import read_map

pytestmark = pytest.mark.slow


def test_the_sensor_sharpens_the_map_from_which_zones_and_rates_follow(qgis_app, tmp_path):
    """Every seventh hand sample makes the map, and the rest judge it. The cells are coarser than the dialog's."""
    data, table = shared.data_path("paddock"), shared.table("paddock/samples.csv")
    xy, values = np.column_stack([table["Easting"], table["Northing"]]), table["Hand_Sample"]
    taken = np.arange(len(xy)) % 7 == 0
    track = run("importsamples", FILE=data / "yield.csv", CRS="EPSG:28354", OUTPUT="memory:")["OUTPUT"]
    given = {"INPUT": points(xy[taken], "EPSG:28354", z=values[taken]), "VALUE": "z", "AREA": data / "area.gpkg"}
    sensor = {"HELPER": track, "HELPER_FIELDS": ["Yld Mass(Dry)(tonne/ha)"], "MODEL": tmp_path / "model.json"}
    plain = run("interpolate", **given, CELL_SIZE=2, STATUS=tmp_path / "plain.tif")
    helped = run("interpolate", **given, **sensor, CELL_SIZE=2, STATUS=tmp_path / "helped.tif")
    errors = [np.nanmean((read_map(job["STATUS"]).at(xy[~taken]) - values[~taken]) ** 2) for job in (plain, helped)]
    assert errors[1] < errors[0]

    zones = run("managementzones", **given, RASTERS=[helped["STATUS"]], OUTPUT="memory:")
    assert zones["VARIANCE_REDUCTION"] > 0.5
    rule = {"RULE": [1, 120, 2.5, 0], "RATE_UNITS": "kg/ha"}
    rates = run("prescribe", MODEL=helped["MODEL"], AREA=given["AREA"], **rule, OUTPUT=tmp_path / "rates.shp")
    hectares = sum(columns(zones["OUTPUT"])["hectares"])
    assert rates["TOTAL"] / hectares == pytest.approx(np.interp(values, [1, 2.5], [120, 0]).mean(), rel=0.1)
