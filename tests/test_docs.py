"""The manual's code runs, its links lead somewhere, and its reference is current.

Each page runs from top to bottom beside the simulated example's files and a model of them. One with shell commands
runs in a copy of the checkout.
"""

import importlib
import json
import os
import re
import runpy
import shutil
import subprocess
import sys

import pytest

from soil_monitor.gis.compat import MODELS_TAKE_DEFAULTS
from soil_monitor.ui.desktop.menu.manual import anchor
from support.by_hand import run
from support.desktop.launch import ROOT
from support.shell import copy_of_checkout, qgis_process_environment

PAGES = [path.relative_to(ROOT).as_posix() for path in (*ROOT.glob("*.md"), *sorted(ROOT.glob("docs/**/*.md")))]
GUIDE = [page for page in PAGES if page.startswith("docs/guide/")]
BLOCK = re.compile(r"^ *```(\w*)\n(.*?)^ *```$", re.MULTILINE | re.DOTALL)
BENCHMARK = re.compile(r"-m (soil_monitor\.benchmarks\.\w+)")
# These run this very suite, or take minutes. test_install.py covers pip without downloading.
NOT_RUN = re.compile(r"scripts/test|\.ci/run|scripts/screenshots|-m soil_monitor\.benchmarks|pip install")


def text(page):
    return (ROOT / page).read_text(encoding="utf-8")


def commands(block):
    lines = block.replace("\\\n", " ").splitlines()
    return [line for line in map(str.strip, lines) if line and not line.startswith("#") and not NOT_RUN.search(line)]


def runnable(page):
    blocks = BLOCK.findall(text(page))
    return [(kind, code) for kind, code in blocks if kind == "python" or (kind == "sh" and commands(code))]


@pytest.fixture(scope="module")
def example(qgis_app, tmp_path_factory):
    folder = tmp_path_factory.mktemp("example")
    files = {name: folder / f"{name.lower()}.gpkg" for name in ("SAMPLES", "AREA", "CANAL")}
    files.update({name: folder / f"{name.lower()}.tif" for name in ("TYPHA", "CANAL_DISTANCE")})
    run("exampledata", **files)
    samples = {"INPUT": files["SAMPLES"], "VALUE": "tp", "SURVEY": "year", "TRANSFORM": 1}
    run("fitmodel", **samples, VARIANCE_COVARIATES=[files["TYPHA"]], MODEL=folder / "model.json")
    return folder


@pytest.mark.parametrize("page", [page for page in PAGES if runnable(page)])
@pytest.mark.slow
def test_the_code_runs(page, example, tmp_path, monkeypatch):
    folder = tmp_path / "plugins" / "soil_monitor"
    if "sh" in dict(runnable(page)):
        copy_of_checkout(folder)
    shutil.copytree(example, folder, dirs_exist_ok=True)
    monkeypatch.chdir(folder)
    environment = qgis_process_environment(tmp_path, folder.parent)
    environment.update(SOIL_MONITOR_QGIS=sys.executable, XDG_CACHE_HOME=str(tmp_path / "cache"))
    namespace, enable = {}, "qgis_process plugins enable soil_monitor"
    for kind, code in runnable(page):
        if kind == "python":
            exec(compile(code, page, "exec"), namespace)
            continue
        lines = commands(code)
        if "qgis_process" in code and enable not in text(page):
            lines.insert(0, f"{enable} || true")  # It fails where an earlier block has done it.
        done = subprocess.run(["bash", "-exc", "\n".join(lines)], env=environment, capture_output=True, text=True)
        assert done.returncode == 0, done.stdout + done.stderr


@pytest.mark.parametrize("page", PAGES)
def test_what_a_page_names_exists(page):
    for kind, code in BLOCK.findall(text(page)):
        assert kind in ("python", "sh", "json", "text"), f"Say what this block is:\n{code}"
        if kind == "json":
            json.loads(code)
    for module in BENCHMARK.findall(text(page).replace("benchmarks.NAME", "")):
        assert callable(importlib.import_module(module).main)
    for script in re.findall(r"(?<![\w/])(?:scripts|\.ci)/[\w-]+(?:\.\w+)?", text(page)):
        assert os.access(ROOT / script, os.R_OK if "." in script[1:] else os.X_OK), script
    for link in re.findall(r"\]\((?!https?:)([^)]+)\)", BLOCK.sub("", text(page))):
        file, _, fragment = link.partition("#")
        target = (ROOT / page).parent / file if file else ROOT / page
        assert target.exists(), link
        if fragment:
            assert fragment in map(anchor, re.findall(r"^#+ (.*)", text(target), re.MULTILINE)), link


def test_the_start_page_leads_to_every_page():
    listed = re.findall(r"\]\(([\w/-]+\.md)\)", text("docs/README.md"))
    assert {f"docs/{name}" for name in ("README.md", *listed)} == {page for page in PAGES if page.startswith("docs/")}


@pytest.mark.parametrize("page", GUIDE)
def test_the_guide_names_real_settings(page, qgis_app):
    """What stands in “quotes” is a setting or a choice of some dialog that the page names in **bold**."""
    words = " ".join(BLOCK.sub("", text(page)).split())
    bold = {title.lower().rpartition(" > ")[2].rstrip("…") for title in re.findall(r"\*\*(.+?)\*\*", words)}
    labels = set()
    for dialog in qgis_app.plugin.provider.algorithms():
        title = dialog.displayName().lower()
        if bold & {title, title.partition(":")[0]}:
            for parameter in dialog.parameterDefinitions():
                labels |= {parameter.description(), *(parameter.options() if parameter.type() == "enum" else ())}
    assert set(re.findall("“(.+?)”", words)) - labels == set()


def test_the_algorithm_reference_is_current(qgis_app):
    if not MODELS_TAKE_DEFAULTS:
        pytest.skip("The reference is of the newest QGIS. This one marks more parameters as optional")
    reference = runpy.run_path(str(ROOT / "scripts" / "reference.py"))["reference"]
    current = text("docs/algorithms.md") == reference(qgis_app.plugin.provider)
    assert current, "Renew it: scripts/python scripts/reference.py"


def test_the_list_of_findings_is_current(qgis_app):
    findings = runpy.run_path(str(ROOT / "scripts" / "reference.py"))["findings"]
    assert text("docs/findings.md") == findings(), "Renew it: scripts/python scripts/reference.py"
