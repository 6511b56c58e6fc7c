"""A new correlation function or variance model is one class in one new file."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from soil_monitor.engine.model.correlation import Exponential

ROOT = Path(__file__).resolve().parents[3]
CORRELATION = """
from dataclasses import dataclass
from .base import Correlation, Shape

@dataclass(frozen=True)
class Cauchy(Correlation):
    power: float = 1.0

    kind = "cauchy"
    title = "Cauchy"
    shapes = (Shape("power", "Power", 1.0, (0.1, 10)),)

    def of_scaled(self, x):
        return (1 + x) ** -(2 + self.power)

    def decay(self, x, rho):
        return (2 + self.power) * x * rho / (1 + x)
"""
SCALE = """
from dataclasses import dataclass
import numpy as np
from .base import Regions, VarianceScale

@dataclass(frozen=True, eq=False)
class Eastward(VarianceScale):
    slopes_by_survey: np.ndarray

    kind = title = "eastward"
    needs_covariates = False

    @classmethod
    def flat(cls, samples):
        return cls(np.zeros((len(samples.labels), 1)))

    def stored(self):
        return {"slopes": self.slopes_by_survey}

    @classmethod
    def from_stored(cls, node, samples):
        return cls(node["slopes"].array(len(samples.labels), 1))

    @property
    def vector(self):
        return self.slopes_by_survey

    def with_vector(self, vector, samples):
        return Eastward(vector)

    def features(self, places, survey):
        return places.xy[:, :1] / 500 - 1

    def named(self):
        return {"Slope to the east": self.slopes_by_survey[:, 0]}

    def regions(self, places, survey):
        return Regions((places.xy[:, 0] > 500).astype(int), ("west", "east"))
"""
JOB = """
import json
import numpy as np
from scipy.spatial.distance import cdist
from shapely.geometry import box
from soil_monitor import engine
from soil_monitor.engine.model.correlation import Correlation
from soil_monitor.engine.model.scales import VarianceScale

def covariance(a, b, length, power, sill, nugget, slope):
    distances, g = cdist(a, b), [np.exp(slope * (xy[:, 0] / 500 - 1)) for xy in (a, b)]
    return np.outer(*g) * (sill * (1 + distances / length) ** -(2 + power) + nugget * (distances == 0))

random = np.random.default_rng(1)
xy = random.uniform(0, 1000, (200, 2))
values = np.linalg.cholesky(covariance(xy, xy, 400, 1, 1, 0.2, 1)) @ random.standard_normal(200)
kinds = {"correlation_model": Correlation.known["cauchy"], "variance_model": VarianceScale.known["eastward"]}
engine.save_model(engine.fit(engine.Samples.from_arrays(xy, values), engine.FitOptions(**kinds)), "model.json")
model = engine.load_model("model.json")
area = engine.StudyArea(engine.Grid.covering((0, 0, 1000, 1000), 200), box(0, 0, 1000, 1000))
mapped = engine.krige(model, area).values["status"]

(structure,), slope = model.covariance.structures, model.covariance.scale.vector[0, 0]
shape = structure.correlation.range_parameter, structure.correlation.power
fitted = *shape, structure.sills[0, 0], model.covariance.nugget[0, 0], slope
cells = np.array([(x, y) for y in range(900, 0, -200) for x in range(100, 1000, 200)], float)
precision = np.linalg.inv(covariance(xy, xy, *fitted))
mean = precision.sum(axis=0) @ values / precision.sum()
dense = mean + covariance(cells, xy, *fitted) @ precision @ (values - mean)
print(json.dumps({"slope": slope, "gap": np.abs(mapped.ravel() - dense).max()}))
"""


def test_new_kinds_are_fitted_saved_loaded_and_mapped(tmp_path):
    engine = shutil.copytree(ROOT / "engine", tmp_path / "soil_monitor" / "engine")
    (engine.parent / "__init__.py").touch()
    (engine / "model" / "correlation" / "cauchy.py").write_text(CORRELATION)
    (engine / "model" / "scales" / "eastward.py").write_text(SCALE)
    done = subprocess.run([sys.executable, "-c", JOB], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    found, stored = json.loads(done.stdout), json.loads((tmp_path / "model.json").read_text())
    assert found["slope"] == pytest.approx(1, abs=0.3) and found["gap"] < 1e-5
    assert stored["covariance"]["structures"][0]["correlation"]["kind"] == "cauchy"
    assert (stored["covariance"]["scale"]["kind"], stored["format_version"]) == ("eastward", 3)


def test_a_name_is_taken_once():
    with pytest.raises(TypeError, match="Exponential already has"):
        type("Twin", (Exponential,), {"kind": "exponential"})
