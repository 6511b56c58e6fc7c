import importlib.util
import json
import os
import re
import shutil
import subprocess
import sys
from configparser import ConfigParser
from pathlib import Path
from zipfile import ZipFile

import pytest

ROOT = Path(__file__).resolve().parents[2]
PLUGIN_FOLDERS = {"algorithms", "engine", "gis", "ui", "resources", "docs"}


def plugin_files():
    paths = [path for folder in PLUGIN_FOLDERS for path in (ROOT / folder).rglob("*")]
    paths += [ROOT / name for name in ("__init__.py", "plugin.py", "metadata.txt", "README.md")]
    return {
        f"soil_monitor/{path.relative_to(ROOT).as_posix()}"
        for path in paths
        if path.is_file() and "__pycache__" not in path.parts and not path.name.startswith(".")
    }


def version():
    metadata = ConfigParser(interpolation=None)
    metadata.read(ROOT / "metadata.txt", encoding="utf-8")
    return metadata["general"]["version"]


def test_the_zip_holds_the_plugin_and_no_tests_or_scripts(tmp_path):
    subprocess.run([sys.executable, ROOT / "scripts" / "package", tmp_path / "a folder"], check=True, cwd=tmp_path)
    with ZipFile(tmp_path / "a folder" / f"soil_monitor-{version()}.zip") as archive:
        names = set(archive.namelist())
        assert archive.read("soil_monitor/plugin.py") == (ROOT / "plugin.py").read_bytes()
    assert names == plugin_files() | {"soil_monitor/LICENSE", "soil_monitor/CHANGELOG.md"}


def test_the_wheel_holds_the_same_plugin(tmp_path):
    source = shutil.copytree(ROOT, tmp_path / "source", ignore=shutil.ignore_patterns(".*", "build", "demo-output"))
    build = "import sys; from setuptools import build_meta; build_meta.build_wheel(sys.argv[1])"
    subprocess.run([sys.executable, "-c", build, tmp_path], check=True, cwd=source, capture_output=True)
    with ZipFile(tmp_path / f"soil_monitor-{version()}-py3-none-any.whl") as archive:
        assert {name for name in archive.namelist() if ".dist-info/" not in name} == plugin_files()


def packaged(folder, *options):
    done = subprocess.run(
        [sys.executable, ROOT / "scripts" / "package", folder, *options], capture_output=True, text=True
    )
    metadata = ConfigParser()  # As QGIS reads it.
    if done.returncode == 0:
        with ZipFile(done.stdout.strip()) as archive:
            archive.extractall(folder)
        metadata.read(folder / "soil_monitor" / "metadata.txt", encoding="utf-8")
    return metadata, done.stderr


def test_the_contacts_are_those_given_and_none_is_invented(tmp_path):
    contacts = {key: f"https://example.org/soil%20monitor/{key}" for key in ("repository", "tracker", "homepage")}
    contacts["email"] = "soil@example.org"
    metadata, message = packaged(tmp_path, *(f"--{key}={value}" for key, value in contacts.items()))
    assert {key: metadata["general"][key] for key in contacts} == contacts and "also needs" not in message
    assert metadata["general"]["version"] == version()
    assert version() in metadata["general"]["changelog"]
    metadata, message = packaged(tmp_path, "--tracker", contacts["tracker"])
    assert [key for key in contacts if metadata["general"].get(key)] == ["tracker"]
    assert "--repository, --homepage, --email" in message
    assert "must be an email address" in packaged(tmp_path, "--email", "nobody")[1]


@pytest.mark.slow
def test_bandit_finds_just_the_rules_that_an_upload_is_told_to_skip(tmp_path):
    """These two have `can_be_skipped` in bandit_rules.json of qgis/QGIS-Plugins-Website. Look up any other there."""
    environment = dict(os.environ)
    if importlib.util.find_spec("bandit") is None:
        environment["PYTHONPATH"] = str(tmp_path / "tools")
        subprocess.run(
            [sys.executable, "-m", "pip", "install", "-q", "--target", tmp_path / "tools", "bandit"], check=True
        )
    named = set(re.findall(r"rule (B\d+)", packaged(tmp_path)[1]))
    command = [
        sys.executable,
        "-m",
        "bandit",
        "-qr",
        "--ignore-nosec",
        "-f",
        "json",
        "-o",
        "found.json",
        "soil_monitor",
    ]
    subprocess.run(command, cwd=tmp_path, env=environment)
    report = json.loads((tmp_path / "found.json").read_text())
    assert not report["errors"] and report["metrics"]["_totals"]["loc"] > 10_000
    assert not [(found["test_id"], found["filename"]) for found in report["results"] if found["test_id"] not in named]
    assert named == {found["test_id"] for found in report["results"]} <= {"B101", "B311"}
