"""A temporary layer's CRS outlives the thread of the task that made it, in the real desktop."""

import numpy as np
import pytest

from support.desktop.launch import desktop_program, package, visit
from support.rasters import read_map

pytestmark = pytest.mark.skipif(not desktop_program(), reason="needs QGIS's desktop and xvfb-run")


@pytest.mark.slow
def test_a_temporary_layer_keeps_its_crs_after_a_pause(tmp_path):
    rng = np.random.default_rng(1)
    xy = rng.uniform(0, 1000, (30, 2)) + np.array([500_000, 5_540_000])
    zinc = 100 + xy[:, 0] % 1000 / 20 + rng.normal(0, 5, 30)
    np.savetxt(tmp_path / "lab.csv", np.column_stack([xy, zinc]), "%.1f", ",", header="x,y,zinc", comments="")
    seen = visit("pausing.sitting", tmp_path, package=package(tmp_path), crs="EPSG:32632")
    assert seen["surprises"] == []
    assert seen["unprotected"] == "", "The pause was too short for a CRS to decay."
    assert "32632" in seen["imported"] and "32632" in seen["project"]
    for name, code in (("imported", "32632"), ("by QGIS", "25832")):
        assert "crs" not in seen[f"findings of {name}"]
        assert read_map(tmp_path / f"{name}.tif").epsg == code
