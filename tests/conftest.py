"""Makes the checkout importable as `soil_monitor`, whatever its folder is called."""

import importlib.util
import sys
from pathlib import Path

import pytest
from hypothesis import settings

ROOT = Path(__file__).resolve().parents[1]

spec = importlib.util.spec_from_file_location("soil_monitor", ROOT / "__init__.py")
sys.modules["soil_monitor"] = importlib.util.module_from_spec(spec)
spec.loader.exec_module(sys.modules["soil_monitor"])

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def qgis_app():
    """Real QGIS with the provider loaded. Tests that don't ask for it run without QGIS."""
    from support.qgis import start_qgis

    return start_qgis()


def pytest_collection_modifyitems(items):
    """The longest jobs go first, so that no worker is left alone with one at the end."""
    longest = {"test_desktop.py": 0, "test_docs.py": 1, "test_install.py": 2}
    items.sort(key=lambda item: longest.get(item.path.name, len(longest)))
