from types import SimpleNamespace

import pytest

from support import design as made
from support.qgis import points, run
from support.rasters import write_raster

CRS = "EPSG:32631"


@pytest.fixture(scope="package")
def defined(tmp_path_factory):
    """The two-region model of `support.design` as a model file, with the parameters that give its grid."""
    folder, (model, area) = tmp_path_factory.mktemp("design"), made.two_regions()
    samples, cover = model.samples, area.covariates.variance_covariates["cover"]
    raster = write_raster(folder / "cover.tif", cover.read(made.GRID.whole)[..., 0], made.GRID.geotransform, CRS)
    ids = [f"s<{row}>" for row in range(len(samples))]
    layer = points(samples.xy, CRS, zinc=samples.values, year=2000 + samples.survey, code=ids)
    pairs = ((0, 0), (1, 1), (0, 1))
    rows = [cell for t, v in pairs for cell in (2000 + t, 2000 + v, float(made.NUGGET[t, v]), float(made.SILLS[t, v]))]
    run(
        "definemodel",
        INPUT=layer,
        VALUE="zinc",
        SURVEY="year",
        ID_FIELD="code",
        COVARIANCES=rows,
        VARIANCE_COVARIATES=[raster],
        FIXED_THRESHOLD=made.THRESHOLD,
        SD_RATIOS="0.3, 0.5",
        RANGE_PARAMETER=made.RANGE,
        MODEL=folder / "model.json",
    )
    given = {"MODEL": str(folder / "model.json"), "GRID": str(raster)}
    return SimpleNamespace(model=model, area=area, ids=ids, given=given, crs=CRS)
