"""Tests the intervals of means on uneven sites, with the samples' differences from their mean as errors."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy.spatial import cKDTree

from soil_monitor.engine.prediction.estimate import Estimate
from soil_monitor.engine.prediction.evidence import Evidence

GROUND = (np.indices((40, 40)).reshape(2, -1).T + 0.5) / 40
GRID = (np.indices((8, 8)).reshape(2, -1).T + 0.5) / 8
LATER = np.array([0.0, 1.0])


def clustered(random):
    return np.vstack([random.random((20, 2)), 0.3 + 0.15 * random.random((44, 2))])


def spills(random):
    """Draws values whose mean is 26."""
    return random.normal(20, 4, 64) + (random.random(64) < 0.06) * random.exponential(100, 64)


def survey(xy, values, first_group):
    def weights_in(points):
        return np.bincount(cKDTree(xy).query(points)[1], minlength=len(xy)) / len(points)

    weights = weights_in(GROUND)
    parts = {"values": values, "errors": values - weights @ values, "own": np.ones(len(xy), dtype=bool)}
    return SimpleNamespace(group=first_group + np.arange(len(xy)), weights_in=weights_in, weights=weights, **parts)


def evidence(surveys, zones=(GROUND,), evened=True):
    errors = [each.errors for each in surveys]
    rest = [0 * each for each in errors], np.zeros((2, 2)), np.ones(len(zones))
    return Evidence.of(SimpleNamespace(surveys=surveys), zones, errors, *rest, of_means=evened)


def arms(of, weights=LATER):
    found = of.widened(Estimate(*np.zeros((4, len(of.squares)))), weights, 0.975)
    return np.array([-found.low, found.high])


def test_rare_spills_between_clustered_sites_are_missed_less_than_half_as_often():
    random = np.random.default_rng(0)
    misses = []
    for _ in range(400):
        surveys = [survey(clustered(random), spills(random), first) for first in (0, 64)]
        short = 26 - surveys[1].weights @ surveys[1].values
        misses.append([arms(evidence(surveys, evened=evened))[1, 0] < short for evened in (False, True)])
    plain, evened = np.mean(misses, axis=0)
    assert evened < plain / 2


@pytest.mark.parametrize("weights", [LATER, np.array([-1.0, 1.0])], ids=["mean", "change"])
def test_a_grid_keeps_its_own_interval(weights):
    random = np.random.default_rng(1)
    surveys = [survey(GRID, spills(random), first) for first in (0, 64)]
    assert arms(evidence(surveys), weights) == pytest.approx(arms(evidence(surveys, evened=False), weights))


def test_a_revisit_shows_that_a_hot_spot_has_gone_and_other_sites_do_not():
    random = np.random.default_rng(2)
    xy = clustered(random)
    clean = random.normal(20, 4, 64)
    dirty = clean + 150 * (np.arange(64) % 16 == 0)

    def upper(before, first_group):
        return arms(evidence([survey(xy, before, 0), survey(xy, clean, first_group)]))[1, 0]

    assert upper(dirty, 0) == pytest.approx(upper(clean, 0))
    assert upper(dirty, 64) > 2 * upper(dirty, 0)


def test_wells_in_a_plume_say_nothing_of_the_ground_around_it():
    random = np.random.default_rng(3)
    xy = np.vstack([GRID, 0.5 + 0.1 * random.random((100, 2))])
    values = np.append(random.normal(20, 4, 64), random.exponential(5000, 100))
    surveys = [survey(xy, values, 0)] * 2
    assert arms(evidence(surveys)) == pytest.approx(arms(evidence(surveys, evened=False)))


def test_zones_in_batches_get_the_intervals_of_zones_together():
    random = np.random.default_rng(4)
    surveys = [survey(clustered(random), spills(random), first) for first in (0, 32)]
    zones = np.array_split(GROUND, 3)
    joined = Evidence.joined([evidence(surveys, zones[:1]), evidence(surveys, zones[1:])], np.array([1, 0, 1, 1]) > 0)
    for weights in (LATER, np.array([-1.0, 1.0])):
        assert arms(joined, weights)[:, [0, 2, 3]] == pytest.approx(arms(evidence(surveys, zones), weights))
