"""Real and simulated surveys as the engine's `Samples`."""

import numpy as np
import pytest

from soil_monitor.engine.data.samples import Places, Samples
from soil_monitor.engine.model.correlation import Exponential
from soil_monitor.engine.model.covariance import Covariance, Structure
from soil_monitor.engine.model.scales import TwoRegions
from support import dense
from support.shared import cell_values, table


def _read(folder, value, survey=None, labels=None, mean=(), classes=(), variance=(), fields=(), xy=None):
    columns = table(f"{folder}/samples.csv")
    xy = np.column_stack([columns["x"], columns["y"]]) if xy is None else xy(columns)
    named = np.full(len(xy), "1") if survey is None else np.array([str(v).removesuffix(".0") for v in columns[survey]])
    roles = [{name: cell_values(f"{folder}/{name}.tif", xy) for name in names} for names in (mean, classes, variance)]
    roles[0].update({name: columns[name] for name in fields})
    places = Places(xy, *roles)
    kept = np.isfinite(columns[value]) & places.complete & (True if labels is None else np.isin(named, labels))
    return Samples.from_arrays(places.take(kept), columns[value][kept], named[kept])


def meuse(**rasters):
    return _read("meuse", "zinc", **{"mean": ["sqrt_dist"], **rasters})


def cookfarm(labels=("1998", "2015"), value="pH", **rasters):
    return _read("cookfarm", value, "year", labels, **{"mean": ["twi"], **rasters})


def moss():
    return _read("moss", "Zn", "year", fields=["log_dist2road"])


def northsea():
    return _read("northsea", "PCB138", "year")


def everglades(labels=("1995-96", "2005"), **rasters):
    osr = pytest.importorskip("osgeo.osr")

    def projected(columns):
        source, target = osr.SpatialReference(), osr.SpatialReference()
        source.ImportFromEPSG(4269)
        source.SetAxisMappingStrategy(osr.OAMS_TRADITIONAL_GIS_ORDER)
        target.ImportFromEPSG(26917)
        points = np.column_stack([columns["lon"], columns["lat"]]).tolist()
        return np.array(osr.CoordinateTransformation(source, target).TransformPoints(points))[:, :2]

    return _read("everglades", "tp", "survey", labels, xy=projected, **rasters)


def places_at(xy, mean=(), classes=(), variance=()):
    """Smooth made-up covariates in a square of side 1000: `east`, `wave`, and the classes of `zone`."""
    known = {"east": xy[:, 0] / 10, "wave": np.sin(xy[:, 1] / 150), "zone": np.floor(xy[:, 1] / 334)}
    return Places(xy, *({name: known[name] for name in names} for names in (mean, classes, variance)))


def simulated(seed=1, counts=(50, 50), shared=20, replicates=0, ratio=0.4, **covariates):
    """Exponential fields with a = 200, whose standard deviation is `ratio` times as large where `east` < 50."""
    rng = np.random.default_rng(seed)
    common, surveys = rng.uniform(0, 1000, (shared, 2)), len(counts)
    parts = [np.vstack([common, rng.uniform(0, 1000, (count - shared, 2))]) for count in counts]
    parts = [np.vstack([part, part[:replicates]]) for part in parts]
    xy, survey = np.vstack(parts), np.repeat(np.arange(surveys), [len(part) for part in parts])
    lag = np.abs(np.subtract.outer(np.arange(surveys), np.arange(surveys)))
    regions = TwoRegions("east", 50.0, np.full(surveys, ratio))
    truth = Covariance((Structure(Exponential(200.0), 0.7**lag),), 0.2 * 0.3**lag, regions)
    everything = places_at(xy, variance=["east"])
    matrix = dense.covariance(truth, everything, survey, everything, survey) + 0.05 * bool(replicates) * np.eye(len(xy))
    values = 10 + 0.5 * survey + np.linalg.cholesky(matrix) @ rng.standard_normal(len(xy))
    return Samples.from_arrays(places_at(xy, **covariates), values, 2001 + survey)
