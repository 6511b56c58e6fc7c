"""Whatever a script or a model could use in a release is still there, unchanged. Additions are free.

`scripts/python tests/released/test_interface.py` writes the file of the version in metadata.txt. Once that version is
released, its file is never rewritten.
"""

import enum
import inspect
import json
import re
import sys
from configparser import ConfigParser
from operator import attrgetter
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
RELEASES = sorted(Path(__file__).parent.glob("*.json"))
CONSTRUCTORS = ("Pair.of", "Raster.from_array", "Samples.from_arrays", "CovariateRasters.at_samples", "Strata.of")
NEW_DEFAULTS = {
    "AUTOMATIC": True,
    "PARAMETER_UNCERTAINTY": True,
    "NON_DETECTS": 3,
    **dict.fromkeys(["monitor.TRANSFORM", "fitmodel.TRANSFORM", "comparemethods.TRANSFORM", "farmfields.TRANSFORM"], 4),
    **dict.fromkeys(["monitor.SUPPORT", "krige.SUPPORT", "summary.SUPPORT"]),
    "definemodel.CORRELATION_MODEL": 4,
}
"""The defaults that the changelog says have changed, in one algorithm or in all."""
RETIRED_CODES = {"non_detects_dropped", "fewer_members"}
"""These faults no longer occur, as the changelog says."""


def _parameter(definition):
    from soil_monitor.gis.compat import is_null

    default, flags = definition.defaultValue(), type(definition).Flag
    return {
        "type": definition.type(),
        "default": None if is_null(default) else default,
        "required": not definition.flags() & flags.FlagOptional and is_null(default),
        "options": list(definition.options()) if definition.type() == "enum" else [],
    }


def _api_entry(value):
    if inspect.isclass(value) and issubclass(value, enum.Enum):
        return [f"{member.name}={member.value}" for member in value]
    if inspect.isclass(value) and issubclass(value, Exception):
        return []
    return [_argument(found) for found in inspect.signature(value).parameters.values()]


def _argument(found):
    if isinstance(found.default, enum.Enum):
        return f"{found.name}={found.default.name}"
    return f"{found.name}={found.default!r}" if isinstance(found.default, (int, float, str)) else found.name


def _attributes(kind):
    """The properties and methods that its own help or the manual shows. Its fields are in its signature."""
    manual = (ROOT / "docs" / "python.md").read_text(encoding="utf-8").splitlines()
    texts = [kind.__doc__ or "", *(line for line in manual if f"`{kind.__name__}" in line)]
    shown = set(re.findall(r"[.`]([a-z]\w*)", " ".join(texts)))
    own = [parent for parent in kind.__mro__ if parent.__module__.startswith("soil_monitor")]
    return sorted(shown & {name for parent in own for name in vars(parent)} - {*getattr(kind, "__annotations__", ())})


def _version():
    metadata = ConfigParser(interpolation=None)
    metadata.read(ROOT / "metadata.txt", encoding="utf-8")
    return metadata["general"]["version"]


def interface(provider):
    from soil_monitor import engine
    from support.catalogue import wording_functions

    own = {algorithm.name(): algorithm for algorithm in provider.algorithms()}
    classes = {name: kind for name in engine.__all__ if inspect.isclass(kind := getattr(engine, name))}
    return {
        "parameters": {
            f"{name}.{definition.name()}": _parameter(definition)
            for name, algorithm in sorted(own.items())
            for definition in algorithm.parameterDefinitions()
        },
        "outputs": {name: sorted(output.name() for output in a.outputDefinitions()) for name, a in sorted(own.items())},
        "engine": {name: _api_entry(attrgetter(name)(engine)) for name in (*engine.__all__, *CONSTRUCTORS)},
        "attributes": {name: found for name, kind in classes.items() if (found := _attributes(kind))},
        "groups": {name: algorithm.groupId() for name, algorithm in sorted(own.items())},
        "findings": {"codes": sorted(wording_functions())},
    }


@pytest.mark.parametrize("file", RELEASES, ids=lambda file: file.stem)
def test_nothing_released_has_changed(file, qgis_app):
    released, current = json.loads(file.read_text(encoding="utf-8")), interface(qgis_app.plugin.provider)
    for name, then in released["parameters"].items():
        now = current["parameters"][name]
        default = NEW_DEFAULTS.get(name, NEW_DEFAULTS.get(name.partition(".")[2], then["default"]))
        assert (now["type"], now["default"]) == (then["type"], default), name
        assert now["options"][: len(then["options"])] == then["options"], name
        assert now["required"] <= then["required"], name
    for name, now in current["parameters"].items():
        is_new = name not in released["parameters"] and name.partition(".")[0] in released["outputs"]
        assert not (is_new and now["required"]), name
    for name, outputs in released["outputs"].items():
        assert set(outputs) <= set(current["outputs"][name]), name
    for name, entries in released["engine"].items():
        assert current["engine"][name][: len(entries)] == entries, name
    for part in ("attributes", "findings"):
        for name, entries in released.get(part, {}).items():
            assert set(entries) - RETIRED_CODES <= set(current[part][name]), name
    assert released.get("groups", {}).items() <= current["groups"].items()


def test_this_version_has_its_file():
    assert _version() in [file.stem for file in RELEASES]


@pytest.mark.parametrize("file", RELEASES, ids=lambda file: file.stem)
def test_a_model_needs_no_parameter_that_its_release_lacked(file, qgis_app):
    from qgis import core

    released = json.loads(file.read_text(encoding="utf-8"))
    for name in released["outputs"]:
        model, step = core.QgsProcessingModelAlgorithm(), core.QgsProcessingModelChildAlgorithm(f"soilmonitor:{name}")
        step.setChildId("step")
        model.addChildAlgorithm(step)
        missing = re.findall("<i>(.*?)</i>", " ".join(model.validateChildAlgorithm("step")[1]))
        assert missing or name in ("exampledata", "definemodel")
        assert not [each for each in missing if f"{name}.{each}" not in released["parameters"]], name


if __name__ == "__main__":
    sys.path.insert(0, str(Path(__file__).parents[1]))
    from support.qgis import start_qgis

    parts = interface(start_qgis().plugin.provider).items()
    lines = [",\n".join(f"{json.dumps(key)}: {json.dumps(value)}" for key, value in part.items()) for _, part in parts]
    body = ",\n".join(f'"{name}": {{\n{text}\n}}' for (name, _), text in zip(parts, lines))
    with Path(__file__).with_name(f"{_version()}.json").open("w", encoding="utf-8") as output:
        output.write(f"{{\n{body}\n}}\n")
