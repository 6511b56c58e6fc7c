"""The layers of the code depend on each other in one direction only."""

import ast
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
FORBIDDEN = {
    "engine": {"algorithms", "ui", "qgis", "processing", "matplotlib", "osgeo", "rasterio"},
    "ui": {"algorithms"},
    "algorithms": set(),
}
NOWHERE = {"PyQt5", "PyQt6", "multiprocessing", "soil_monitor"}


def imported(file):
    """The top-level package, or the plugin's own top-level folder, of every import in a file."""
    package = file.relative_to(ROOT).parts[:-1]
    for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"), feature_version=(3, 9))):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".")[0] for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = package[: len(package) + 1 - node.level] if node.level else ()
            yield (*base, *(node.module or node.names[0].name).split("."))[0]


@pytest.mark.parametrize("folder", FORBIDDEN)
def test_imports_go_one_way(folder):
    files = list((ROOT / folder).rglob("*.py"))
    assert files
    wrong = {str(file): set(imported(file)) & (FORBIDDEN[folder] | NOWHERE) for file in files}
    assert not {file: names for file, names in wrong.items() if names}


def test_loading_the_provider_imports_nothing_heavy():
    pytest.importorskip("qgis.core")
    script = f"""
import runpy, sys
from qgis.core import QgsApplication
application = QgsApplication([], False)
runpy.run_path({str(ROOT / "tests" / "conftest.py")!r})
before = set(sys.modules)
from soil_monitor.algorithms.provider import algorithm_classes
for algorithm in algorithm_classes():
    algorithm().initAlgorithm()
print(*set(sys.modules) - before)
"""
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout.split()
    assert "soil_monitor.algorithms.base" in loaded
    heavy = ("numpy", "scipy", "shapely", "matplotlib", "rasterio", "osgeo", "dask")
    heavy += ("soil_monitor.engine", "soil_monitor.ui", "soil_monitor.algorithms.layers")
    assert not [name for name in loaded if name.startswith(heavy)]
