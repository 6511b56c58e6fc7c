import pytest

from soil_monitor.engine.prediction.estimate import Estimate
from soil_monitor.ui.reports.names.estimates import telling_apart


@pytest.mark.parametrize(
    ("figures", "written"),
    [
        ((10.603, 10.581, 10.629), ["10.60", "10.58", "10.63"]),
        ((470.4, 420.2, 530.9), ["470", "420", "531"]),
        ((0.0, 0.0, 1.234), ["0", "0", "1.23"]),
        ((5.0, 5 - 1e-9, 5 + 1e-9), ["5.00"] * 3),
    ],
)
def test_a_narrow_interval_gets_the_digits_that_it_needs(figures, written):
    assert list(map(telling_apart(Estimate(*figures, 0.0)), figures)) == written
