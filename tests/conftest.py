"""Makes the checkout importable as `soil_monitor`, whatever its folder is called."""

import gc
import importlib.util
import sys
from collections import Counter
from itertools import chain
from pathlib import Path

import pytest
from hypothesis import settings

ROOT = Path(__file__).resolve().parents[1]
LONGEST = (
    "tests/desktop/",
    "tests/test_docs.py",
    "tests/algorithms/test_guarantees.py",
    "tests/jobs/",
    "tests/scripts/",
    "tests/algorithms/test_side_by_side.py",
)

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


def pytest_configure(config):
    config.option.loadscopereorder = False  # Or xdist would order the files by their number of tests.


def pytest_collection_modifyitems(items):
    """The longest files go first and those with no slow test last, so that no worker is left alone at the end."""
    with_slow_tests = {item.path for item in items if item.get_closest_marker("slow")}

    def turn(item):
        is_long = (item.nodeid.startswith(start) for start in LONGEST)
        return [not each for each in (*is_long, item.path in with_slow_tests)]

    items.sort(key=turn)


def pytest_collection_finish():
    gc.freeze()  # Or every full collection of garbage would walk through all the modules and tests again.


def pytest_terminal_summary(terminalreporter, config):
    """With --durations, lists the slowest files too, since a worker takes a whole file."""
    if config.option.durations is None:
        return
    seconds = Counter()
    for report in chain.from_iterable(terminalreporter.stats.values()):
        if isinstance(report, pytest.TestReport):
            seconds[report.nodeid.partition("::")[0]] += report.duration
    terminalreporter.section("slowest files")
    for file, total in seconds.most_common(config.option.durations or None):
        terminalreporter.line(f"{total:.1f}s {file}")
