"""The best map of one survey, and whether it beats IDW and ordinary kriging, in three dialogs."""

import numpy as np
import pytest
from qgis import core

from support import shared
from support.qgis import columns, coordinates, run
from support.rasters import read_map

pytestmark = pytest.mark.slow

# The value, and cells that are coarser than the dialog's, to save time.
SURVEYS = {"amhara": ("SOM", 3000), "vindum": ("som", 8)}


@pytest.fixture(scope="module", params=SURVEYS)
def survey(request, qgis_app):
    folder, (value, cell_size) = shared.data_path(request.param), SURVEYS[request.param]
    rasters = sorted(folder.glob("*.tif"))
    crs = core.QgsRasterLayer(str(rasters[0])).crs()
    samples = run("importsamples", FILE=folder / "samples.csv", CRS=crs, OUTPUT="memory:")["OUTPUT"]
    return {"INPUT": samples, "VALUE": value, "COVARIATES": rasters}, np.array(columns(samples)[value]), cell_size


def test_the_map_follows_the_samples(survey, tmp_path):
    given, values, cell_size = survey
    job = run("monitor", **given, CELL_SIZE=cell_size, MEMBERS=4, STATUS=tmp_path / "status.tif")
    assert job["GRADE"] != "problem" and "gain in log score" in job["VERDICT"]
    mapped = read_map(job["STATUS"]).at(coordinates(given["INPUT"]))
    known = np.isfinite(mapped)
    assert known.mean() > 0.8 and np.corrcoef(mapped[known], values[known])[0, 1] > 0.5


def test_the_comparison_says_whether_it_beats_idw_and_kriging(survey):
    given, values, _ = survey
    job = run("comparemethods", **given, FOLDS=2, TABLE="memory:")
    table = columns(job["TABLE"])
    rmse, covered = (dict(zip(table["method"], table[name])) for name in ("rmse", "cover_95"))
    assert list(rmse) == ["mean", "idw", "ordinary", "covariates", "automatic"]
    assert rmse["automatic"] < rmse["mean"] == pytest.approx(values.std(), rel=0.05)
    assert covered["automatic"] == pytest.approx(0.95, abs=3 * np.sqrt(0.95 * 0.05 / len(values)))
    assert job["BEST"] != "mean" and "than that of IDW" in job.log and "than that of ordinary kriging" in job.log
