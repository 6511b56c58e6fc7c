"""The fast path for small zones against the general one, and against the dense formulas."""

from dataclasses import replace

import numpy as np
import pytest
from shapely.geometry import Point, Polygon, box

from soil_monitor.engine.data.transforms import BoxCox, Identity, Logarithm, Logit, SquareRoot
from soil_monitor.engine.model.model import Member, Tails
from soil_monitor.engine.prediction.answer.histories import zone_histories
from soil_monitor.engine.prediction.pair import Pair
from soil_monitor.engine.prediction.posterior import Posterior
from soil_monitor.engine.prediction.zones import table as table_module
from soil_monitor.engine.prediction.zones.means import members_moments
from soil_monitor.engine.prediction.zones.moments import zone_moments
from soil_monitor.engine.prediction.zones.small import is_small
from soil_monitor.engine.prediction.zones.zone import Zone
from soil_monitor.engine.solvers import exact
from soil_monitor.engine.solvers.choice import solver_for
from support.zones import Covariates, intricate_model, joint

FIELDS = [box(420, 480, 620, 600), Point(200, 800).buffer(90), box(700, 100, 701, 101)]
TRANSFORMS = [Identity(), Logarithm(1.0), SquareRoot(), BoxCox(power=0.25), Logit()]


def test_the_joint_errors_equal_a_dense_computation():
    model, surveys = intricate_model(), (2, 0, 1)
    places = Zone.of_polygon(FIELDS[0], model, Covariates(), 40).places
    mean, with_nugget, without = joint(model, places, surveys)
    found = solver_for(model).joint(places, surveys).points()
    np.testing.assert_allclose(found.prediction.mean, mean, rtol=1e-9)
    np.testing.assert_allclose(found.prediction.covariance, np.einsum("itiv->itv", with_nugget), atol=1e-10)
    np.testing.assert_allclose(found.matrix(), without, atol=1e-10)


@pytest.mark.parametrize("tails", [None, Tails(0.05, np.array([0.1, 2.0, 0.5]))], ids=["normal", "heavy tails"])
@pytest.mark.parametrize("transform", TRANSFORMS, ids=repr)
def test_small_zones_together_equal_each_by_the_general_path(transform, tails, monkeypatch):
    monkeypatch.setattr(exact, "MOST_PRECISION_IN_SINGLE", 0)  # The tests of tiles hold single precision to double.
    model, pair, surveys = intricate_model(transform), Pair(0, 2), (2, 0, 1)
    model = replace(model, members=(Member(1.0, model.covariance, tails=tails),))
    solvers, zones = Posterior.of(model), [Zone.of_polygon(field, model, Covariates(), 25) for field in FIELDS]
    assert all(is_small(solvers.solvers[0], zone, len(surveys)) for zone in zones)
    for zone, (fast,) in zip(zones, members_moments(solvers, zones, pair, surveys)):
        plain = zone_moments(solvers.solvers[0], zone, pair, surveys)
        np.testing.assert_allclose(fast.mean, plain.mean, rtol=1e-10)
        np.testing.assert_allclose(fast.weights, plain.weights, rtol=1e-10)
        for name in ("covariance", "curvature"):
            np.testing.assert_allclose(getattr(fast, name), getattr(plain, name), atol=1e-8 * plain.covariance.max())


def test_a_zones_history_does_not_depend_on_its_batch(monkeypatch):
    """Among them are zones without area, without covariates, partly covered, and too large for the fast path."""
    odd = [Polygon(), box(1300, 0, 1400, 100), box(1100, 0, 1300, 100), box(0, 0, 900, 900)]
    solvers, polygons = Posterior.of(intricate_model(Logarithm())), [odd[0], FIELDS[0], *odd[1:], *FIELDS[1:]]

    def table():
        found = zone_histories(solvers, polygons, Pair(0, 2), Covariates(), cell_size=35)
        assert [zone is not None for zone in found.zones] == [False, True, False, True, True, True, True]
        rows = [(zone, survey) for zone in found.zones if zone for survey in zone.surveys]
        return [(zone.covered, one.mean.low, one.mean.high, one.outside, one.sampled.sites) for zone, one in rows]

    together = table()
    monkeypatch.setattr(table_module, "_COVARIANCES_AT_ONCE", 1)
    np.testing.assert_allclose(table(), together, rtol=1e-9)
