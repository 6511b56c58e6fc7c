import contextlib
import json
from dataclasses import fields, is_dataclass, replace
from functools import reduce
from operator import getitem
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from soil_monitor.engine import SoilMonitorError, load_model, predict, save_model
from soil_monitor.engine.core.findings import Level
from soil_monitor.engine.data.transforms import Transform
from soil_monitor.engine.model.correlation import Correlation
from soil_monitor.engine.model.effects import Effect
from soil_monitor.engine.model.provenance import Provenance, RasterSource
from soil_monitor.engine.model.scales import VarianceScale
from soil_monitor.engine.storage.file import model_from_json, model_to_json
from soil_monitor.engine.storage.migrations import ADDED_IN_2, ADDED_IN_3, FORMAT_VERSION
from support import dense
from support.models import KINDS, fitted, targets

RELEASED = Path(__file__).with_name("released")
PREDICTED = {
    "format_2_automatic": [10.346052, 0.79958643, 0.62104205, 0.53127141],
    "format_2_logit": [57.674141, 387.58878, 17.464879, 230.35802],
    "format_2_shrunk": [66.726846, 364.83732, 18.654759, 489.75206],
    "format_3_inputs": [20.009954, 1.8750297],
}
"""A mixture stores no likelihood to check, so: its status, change and their variances when it was written."""
JSON = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=4),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=3), inner, max_size=2),
    max_leaves=5,
)


def assert_same(a, b):
    if is_dataclass(a):
        assert type(a) is type(b)
        a, b = ({field.name: getattr(item, field.name) for field in fields(item)} for item in (a, b))
    if isinstance(a, dict):
        assert list(a) == list(b)
        a, b = tuple(a.values()), tuple(b.values())
    if isinstance(a, tuple):
        assert len(a) == len(b)
        for pair in zip(a, b):
            assert_same(*pair)
    else:
        assert np.array_equal(a, b)


def assert_holds(new, old):
    """Asserts that a document has all that an older one has, though its objects may have gained keys."""
    if isinstance(old, dict):
        for key in old:
            assert_holds(new[key], old[key])
    elif isinstance(old, list) and old and isinstance(old[0], (dict, list)):
        assert len(new) == len(old)
        for pair in zip(new, old):
            assert_holds(*pair)
    else:
        assert new == old


@pytest.mark.parametrize("kind", KINDS)
def test_a_model_comes_back_whole(kind, tmp_path):
    save_model(fitted(kind), tmp_path / "модель 1.json")
    assert_same(fitted(kind), load_model(tmp_path / "модель 1.json"))
    assert [path.name for path in tmp_path.iterdir()] == ["модель 1.json"]


@given(st.text(), st.text(), st.floats(allow_nan=False), st.floats(1e-12, 1e12))
def test_any_names_and_numbers_survive(name, source, nodata, factor):
    model = fitted("regions")
    raster = RasterSource("east", source, name, ((nodata, np.inf),), False, True)
    samples = replace(model.samples, values=model.samples.values * factor, labels=(name, name + "+"))
    model = replace(model, samples=samples, provenance=Provenance(name, variance_covariates=(raster,)))
    assert_same(model, model_from_json(model_to_json(model)))


@pytest.mark.parametrize("path", sorted(RELEASED.glob("*.json")), ids=lambda path: path.stem)
def test_files_of_every_released_format_open_whole(path):
    model, stored = load_model(path), json.loads(path.read_text())
    if path.stem in PREDICTED:
        first, xy = model.samples.places.take(np.arange(1)), np.full((1, 2), 500.0)
        centre = targets(model, xy) if path.stem == "format_2_automatic" else replace(first, xy=xy)
        # The members' own prediction shows that they are whole. An automatic model's is then corrected.
        found = predict(replace(model, options=replace(model.options, automatic=False)), centre).values
        assert np.isfinite(list(predict(model, centre).values.values())).all()
        np.testing.assert_allclose(np.concatenate(list(found.values())), PREDICTED[path.stem], rtol=1e-6)
    else:
        v, x, z = dense.system(model)
        likelihood = dense.log_likelihood(v, x, z, x[:, :0] if model.summary.method == "ML" else x)
        assert likelihood == pytest.approx(stored["summary"]["log_likelihood"], abs=1e-6)
    assert_same(model, model_from_json(model_to_json(model)))
    rewritten = json.loads(model_to_json(model))
    assert rewritten["format_version"] == FORMAT_VERSION
    assert_holds(rewritten, {**stored, "format_version": FORMAT_VERSION})


def test_every_format_version_has_a_file():
    versions = {json.loads(path.read_text())["format_version"] for path in RELEASED.glob("*.json")}
    assert versions == set(range(1, FORMAT_VERSION + 1))


def _stored_at(path):
    """Every value that the files have under these keys. A star stands for every item of a list."""
    found = [json.loads(file.read_text()) for file in RELEASED.glob("*.json")]
    for key in path.split("."):
        if key == "*":
            found = [item for items in found for item in items]
        else:
            found = [holder[key] for holder in found if holder and key in holder]
    return found


def test_the_files_use_all_that_the_format_can_hold():
    unused = {**ADDED_IN_2, **ADDED_IN_3, "provenance.times": [], "provenance.attributes": []}
    unused["members.*.covariance.structures.*.scaled"] = unused.pop("covariance.structures.*.scaled")
    unused.update({"members.*.tails": None, "members.*.wide": [], "members.*.drawn": [], "summary.findings": []})
    unused.update(
        {"members.*.covariance.structures.*.correlation.ratio": 1, "members.*.covariance.scale.covariates": []}
    )
    assert not [path for path, plain in unused.items() if all(value == plain for value in _stored_at(path))]
    assert {side for sides in _stored_at("samples.censoring") if sides for side in sides} == {-1, 0, 1}
    for family, paths in (
        (Transform, ["transform"]),
        (Effect, ["mean.effects.*"]),
        (Correlation, ["covariance.structures.*.correlation"]),
        (VarianceScale, ["covariance.scale", "members.*.covariance.scale"]),
    ):
        own = {name for name, kind in family.known.items() if kind.__module__.startswith("soil_monitor.engine")}
        assert own == {name for path in paths for name in _stored_at(f"{path}.kind")}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda text: text[: len(text) // 2], "isn't valid JSON"),
        (lambda text: "[" * 100_000, "isn't valid JSON"),
        (lambda text: '{"type": "FeatureCollection"}', "not a Soil Monitor model"),
        (
            lambda text: text.replace(f'"format_version": {FORMAT_VERSION}', '"format_version": 99'),
            "newer release.*Update",
        ),
        (lambda text: text.replace('"nugget": [[', '"nugget": [[-1'), "covariance.nugget"),
        (lambda text: text.replace('"values": [', '"values": [1, '), "damaged"),
    ],
)
def test_a_bad_file_is_named_for_what_it_is(change, message):
    with pytest.raises(SoilMonitorError, match=message):
        model_from_json(change(model_to_json(fitted("plain"))))


@given(st.text() | st.binary())
def test_any_text_gives_the_plugins_own_error(text):
    with pytest.raises(SoilMonitorError):
        model_from_json(text)


def _paths(value, path=()):
    yield path
    children = value.items() if isinstance(value, dict) else enumerate(value[:2]) if isinstance(value, list) else ()
    for key, child in children:
        yield from _paths(child, (*path, key))


@settings(max_examples=400)
@given(st.sampled_from([*KINDS, "automatic"]), st.integers(0, 10**6), JSON)
@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_any_damage_gives_a_usable_model_or_the_plugins_own_error(kind, position, value):
    whole = fitted(kind) if kind in KINDS else load_model(RELEASED / "format_2_automatic.json")
    node = document = json.loads(model_to_json(whole))
    paths = list(_paths(document))[1:]
    *parents, last = paths[position % len(paths)]
    for key in parents:
        node = node[key]
    node[last] = value
    with contextlib.suppress(SoilMonitorError):
        model = model_from_json(json.dumps(document))
        assert predict(model, targets(whole, np.full((1, 2), 500.0))).values["status"].shape == (1,)


@settings(max_examples=100)
@given(st.sampled_from(list(KINDS)), st.integers(0, 10**6), st.sampled_from(["extra", "value_units", "member"]))
def test_an_unknown_key_anywhere_is_an_error(kind, position, key):
    document = json.loads(model_to_json(fitted(kind)))
    paths = [path for path in _paths(document) if "values" not in path and path[:2] != ("samples", "places")]
    objects = [found for path in paths if isinstance(found := reduce(getitem, path, document), dict)]
    objects[position % len(objects)][key] = ""
    with pytest.raises(SoilMonitorError, match=f"{key}” is not a key"):
        model_from_json(json.dumps(document))


def test_a_file_of_format_1_cannot_have_the_keys_of_format_2():
    stored = json.loads((RELEASED / "format_1_plain.json").read_text())
    with pytest.raises(SoilMonitorError, match="members” is not a key"):
        model_from_json(json.dumps({**stored, "members": []}))


def test_the_warnings_of_a_released_file_become_findings():
    stored = json.loads((RELEASED / "format_1_plain.json").read_text())
    stored["summary"].update(bounds=["At a bound."], warnings=["Left out 3.", "At a bound."])
    findings = model_from_json(json.dumps(stored)).summary.findings
    assert [(found.level, found.detail) for found in findings] == [
        (Level.NOTE, "Left out 3."),
        (Level.CAUTION, "At a bound."),
    ]
