from types import SimpleNamespace

import numpy as np
import pytest
from shapely.geometry import Point

from soil_monitor.gis.crs import units_per_metre
from support import ground
from support.qgis import layer_of, points, run, save


@pytest.fixture(scope="package", params=["EPSG:32631", "EPSG:2285"], ids=["metres", "feet"])
def site(qgis_app, request, tmp_path_factory):
    """Two analytes' model files and a round area of 2.83 ha, in a CRS of metres and in one of feet."""
    crs = request.param
    unit = 1 / units_per_metre(crs)  # QGIS 3.22 has only one kind of foot.
    folder = tmp_path_factory.mktemp("site")
    xy, logarithms = ground.samples(50)
    origin = np.array([500_000, 4_000_000] if unit == 1 else [1_275_000, 195_000])
    xy = origin + (xy - (500_000, 4_000_000)) / unit
    samples = points(xy, crs, lead=np.exp(logarithms[0]), zinc=np.exp(logarithms[1]))
    known = {"TRANSFORM": 1, "RANGE_PARAMETER": ground.RANGE / unit, "COVARIANCES": [1, 1, ground.NUGGET, ground.SILL]}
    models = [
        run("definemodel", INPUT=samples, VALUE=name, **known, MODEL=folder / f"{name}.json")["MODEL"]
        for name in ("lead", "zinc")
    ]
    shape = Point(origin + 100 / unit).buffer(95 / unit)
    area = save(layer_of([shape.wkt], crs, "Polygon"), folder / "area.gpkg")
    given = {"MODEL": models[0], "AREA": area, "CELL_SIZE": 10 / unit}
    return SimpleNamespace(
        given=given,
        more=models[1:],
        xy=xy,
        values=np.exp(logarithms),
        shape=shape,
        hectares=shape.area * unit**2 / 1e4,
        crs=crs,
        unit=unit,
    )
