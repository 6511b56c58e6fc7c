"""The optimizer on functions whose maximum is known, with a curvature that misleads it."""

from types import SimpleNamespace

import numpy as np
import pytest

from soil_monitor.engine.fitting.optimizer import maximize

VALLEY = np.array([[500.0, -499.0], [-499.0, 500.0]])
FREE = np.full(2, np.inf)


def search(hessian, estimate, start):
    """Maximizes −½ x'Hx."""

    def evaluate(x):
        return SimpleNamespace(value=-x @ hessian @ x / 2, derivatives=lambda: (-hessian @ x, estimate))

    return maximize(evaluate, np.array(start), -FREE, FREE)


@pytest.mark.parametrize("scale", [1, 1e5], ids=["near the maximum", "far below it"])
@pytest.mark.parametrize("error", [510, 600, 900])
def test_a_curvature_that_bends_the_wrong_way_across_a_valley_is_overcome(scale, error):
    wrong = VALLEY - error * np.array([[1, -1], [-1, 1]])
    optimum = search(scale * VALLEY, scale * wrong, [0.7, 0.69])
    assert optimum.converged
    assert optimum.point.value == pytest.approx(0, abs=1e-6)
