"""The automatic model, censoring, heavy tails and the logit, through Processing."""

import json

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from soil_monitor.engine import load_model
from support.by_hand import run
from support.findings import in_model_file
from support.qgis import columns, points
from support.rasters import read_map
from support.shared import data_path

AUTOMATIC_MODEL = {"AUTOMATIC": True, "TRANSFORM": 4, "NON_DETECTS": 3}
ORIGIN = np.array([500_000, 5_200_000])


def soil(count, seed=1):
    random = np.random.default_rng(seed)
    xy = random.uniform(0, 1000, (count, 2))
    root = np.linalg.cholesky(0.7 * np.exp(-cdist(xy, xy) / 200) + 0.3 * np.eye(count))
    return xy + ORIGIN, root @ random.standard_normal(count)


def reported(values, limits):
    limits = np.broadcast_to(limits, len(values))
    return [f"<{limit:.3f}" if value < limit else f"{value:.3f}" for value, limit in zip(values, limits)]


def test_two_limits_make_no_false_change_whether_censored_or_substituted(tmp_path):
    xy, logarithms = soil(160)
    year = np.repeat([2010, 2020], 80)
    texts = reported(np.exp(logarithms), np.exp(np.quantile(logarithms, [0.45, 0.05]))[(year == 2020) * 1])
    job = {"VALUE": "z", "SURVEY": "year", "TRANSFORM": 1, "SCALE": 1, "SITES": 0, "CELL_SIZE": 100}
    job["MODEL"] = "TEMPORARY_OUTPUT"
    complete = run("monitor", INPUT=points(xy, z=np.exp(logarithms), year=year), **job)
    at_limit, censored = (run("monitor", INPUT=points(xy, z=texts, year=year), NON_DETECTS=k, **job) for k in (1, 3))
    assert "limits_differ" in in_model_file(at_limit) and at_limit["MEAN_CHANGE_LOW"] < 0 < at_limit["MEAN_CHANGE_HIGH"]
    assert censored["GRADE"] != "problem" and "many_non_detects" not in censored["FINDINGS"]
    assert complete["MEAN_CHANGE_LOW"] < censored["MEAN_CHANGE"] < complete["MEAN_CHANGE_HIGH"]
    assert censored["MEAN_CHANGE_LOW"] < 0 < censored["MEAN_CHANGE_HIGH"]


def test_an_algorithm_that_cannot_censor_says_what_it_did():
    xy, logarithms = soil(50)
    job = {"INPUT": points(xy, z=reported(np.exp(logarithms), 0.5)), "VALUE": "z", "TABLE": "memory:"}
    asked, halved = run("variogram", NON_DETECTS=3, **job), run("variogram", **job)
    assert "taken as half the limit" in asked.warnings and columns(asked["TABLE"]) == columns(halved["TABLE"])


def test_the_winner_of_a_selection_gets_members_for_its_non_detects(tmp_path):
    xy, logarithms = soil(40)
    layer = points(xy, z=reported(np.exp(logarithms), 0.5), east=xy[:, 0])
    job = {"VALUE": "z", "TRANSFORM": 1, "MEAN_FIELDS": ["east"], "NON_DETECTS": 3, "MODEL": tmp_path / "model.json"}
    model = load_model(run("selectcovariates", INPUT=layer, **job)["MODEL"])
    assert len(model.members) == 16 and len(model.members[0].drawn) == np.sum(logarithms < np.log(0.5))


def test_the_logit_keeps_per_cents_and_their_limits_in_range(tmp_path):
    xy, logits = soil(60)
    layer = points(xy, z=np.round(100 / (1 + np.exp(-3 * logits))))
    maps = {name: tmp_path / f"{name}.tif" for name in ("STATUS_LOW", "STATUS", "STATUS_HIGH")}
    results = run(
        "monitor", INPUT=layer, VALUE="z", TRANSFORM=5, NON_DETECTS=3, MEMBERS=4, CELL_SIZE=50, SITES=0, **maps
    )
    low, status, high = (values[np.isfinite(values)] for values in (read_map(results[name]).values for name in maps))
    assert results["TRANSFORM_USED"] == "logit" and np.ptp(status) > 50
    assert ((low >= 0) & (low < status) & (status < high) & (high <= 100)).all()


def test_heavy_tails_name_the_slip_and_members_follow_the_seed(tmp_path):
    xy, logarithms = soil(60)
    layer = points(xy, z=np.exp(0.3 * logarithms) * np.where(np.arange(60) == 7, 10, 1))
    job = {"INPUT": layer, "VALUE": "z", "TRANSFORM": 1, "HEAVY_TAILS": True, "MEMBERS": 5}
    runs = [run("fitmodel", **job, SEED=seed, MODEL=tmp_path / f"{k}.json") for k, seed in enumerate((1, 1, 2))]
    first, again, other = (json.loads((tmp_path / f"{k}.json").read_text()) for k in range(3))
    assert first["format_version"] == 3 and len(first["members"]) == 5
    assert first["members"] == again["members"] != other["members"]
    assert "suspect_sample" in runs[0]["FINDINGS"] and first["suspect"][7] > 0.9
    assert 8 in in_model_file(runs[0])["suspect_sample"]["rows"]


@pytest.mark.slow
def test_hot_spots_with_low_limits_map_near_their_mean(tmp_path):
    """The logarithm of such limits has a variance that multiplies the mean many times over."""
    xy, logarithms = soil(70)
    values = np.where(logarithms > np.quantile(logarithms, 0.2), 8 * np.exp(0.5 * logarithms), 0)
    job = {"INPUT": points(xy, z=reported(values, 0.01)), "VALUE": "z", "SITES": 0, "CELL_SIZE": 50}
    assert "back_transform" in run("monitor", **job, TRANSFORM=1, STATUS=tmp_path / "log.tif")["FINDINGS"]
    results = run("monitor", **job, **AUTOMATIC_MODEL, STATUS=tmp_path / "status.tif")
    assert results["GRADE"] != "problem"
    assert np.nanmean(read_map(results["STATUS"]).values) == pytest.approx(values.mean(), rel=1 / 3)


@pytest.mark.slow
def test_missouri_maps_with_its_many_limits(tmp_path):
    layer = run("importsamples", FILE=data_path("missouri/samples.csv"), OUTPUT=tmp_path / "samples.gpkg")["OUTPUT"]
    job = {"VALUE": "reported", **AUTOMATIC_MODEL, "SITES": 0, "CELL_SIZE": 20}
    results = run("monitor", INPUT=layer, **job, STATUS=tmp_path / "status.tif")
    assert results["GRADE"] != "problem" and "sampler_unmixed" not in results["FINDINGS"]
    assert 0.5 < np.nanmean(read_map(results["STATUS"]).values) < 5
