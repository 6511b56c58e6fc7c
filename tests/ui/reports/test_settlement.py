from types import SimpleNamespace

from soil_monitor.ui.reports.names.areas import METRIC, US
from soil_monitor.ui.reports.names.designs import settlement_words


def test_the_ground_to_settle_is_in_the_readers_units():
    shares = SimpleNamespace(undecided=0.5, settled=0.25, misjudged=0.1, misjudged_after=0.05)
    assert "10.0 ha" in settlement_words(shares, 40, METRIC)[0]
    assert "24.7 acres" in settlement_words(shares, 40, US)[0]
