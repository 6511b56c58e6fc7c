import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from soil_monitor.engine import Exponential, Pair, Places, Structure, define_model, predict
from soil_monitor.engine.solvers.choice import solver_for
from support import dense, surveys
from support.models import KINDS, fitted, targets
from support.shared import cell_values, reference


def test_cokriging_equals_gstat():
    expected = reference("peers")["cookfarm_cokriging"]["points"]
    structure = Structure(Exponential(60), np.array([[0.08, 0.055], [0.055, 0.07]]))
    model = define_model(surveys.cookfarm(), [structure], [[0.03, 0.008], [0.008, 0.02]])
    xy, names = np.column_stack([expected["x"], expected["y"]]), list(expected)[2:]
    found = predict(model, Places(xy, {"twi": cell_values("cookfarm/twi.tif", xy)}), names).values
    for name in names:
        assert found[name] == pytest.approx(expected[name], abs=1e-6)


@pytest.mark.parametrize("honour_samples", [False, True])
@pytest.mark.parametrize("kind", KINDS)
def test_predictions_equal_the_dense_formula(kind, honour_samples):
    model = fitted(kind)
    places = targets(model, np.vstack([np.random.default_rng(0).uniform(0, 1000, (300, 2)), model.samples.xy[::5]]))
    chosen = Pair.of(model).surveys
    found = solver_for(model).predict(places, chosen, honour_samples)
    mean, covariance = dense.predict(model, places, chosen, honour_samples)
    assert found.mean == pytest.approx(mean, abs=1e-6)
    assert found.covariance == pytest.approx(covariance, abs=1e-6)


def test_a_sample_is_honoured_at_a_point_but_makes_no_spike_on_a_map():
    model = fitted("classes")
    solver, own = solver_for(model), model.samples.take(model.samples.survey == 1)
    at_point = solver.predict(own.places, [1], honour_samples=True)
    assert at_point.mean[:, 0] == pytest.approx(own.values)
    assert at_point.covariance == pytest.approx(0, abs=1e-9)
    on_map, beside = (solver.predict(targets(model, own.xy + shift), [1]) for shift in (0, 1e-6))
    assert on_map.covariance == pytest.approx(beside.covariance, abs=1e-5)


@given(st.sampled_from(list(KINDS)), st.integers(0, 99), st.sampled_from([0, 1e-9, 1, 500]), st.integers(0, 2))
def test_variances_are_never_negative(kind, seed, distance, scale):
    model = fitted(kind)
    xy = model.samples.xy + distance * np.random.default_rng(seed).normal(size=model.samples.xy.shape)
    values = predict(model, targets(model, xy), pair=Pair.of(model, scale=scale)).values
    assert not any((values[name] < 0).any() for name in values if name.endswith("variance"))
