import numpy as np
import pytest

from soil_monitor.engine import Samples, SoilMonitorError
from soil_monitor.engine.data.sites import merge_sites

SITES = np.random.default_rng(0).uniform(0, 5000, (60, 2))


def test_rows_are_sorted_by_survey_and_remember_their_place():
    samples = Samples.from_arrays(
        SITES[:4], [1, 2, 3, 4], ["spring", "autumn", "spring", "autumn"], ["spring", "autumn"]
    )
    assert (samples.values.tolist(), samples.rows.tolist()) == ([1, 3, 2, 4], [0, 2, 1, 3])


@pytest.mark.parametrize("revisited", [5, 60])
def test_revisits_a_few_centimetres_off_are_one_site(revisited):
    merged, moved = merge_sites(np.vstack([SITES, SITES[:revisited] + 0.03]))
    assert moved == revisited
    assert (merged[:revisited] == merged[60:]).all()


@pytest.mark.parametrize("xy", [SITES / 5000, SITES / 1e6, np.mgrid[:20, :20].reshape(2, -1).T * 0.05])
def test_sites_of_a_small_plot_stay_apart(xy):
    assert merge_sites(xy)[1] == 0


def test_a_tolerance_that_chains_the_sites_together_is_refused():
    with pytest.raises(SoilMonitorError, match="chains together"):
        merge_sites(SITES, 900)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((SITES, np.ones(59)), "one entry for each"),
        ((SITES, np.full(60, np.nan)), "60 samples lack"),
        ((np.tile(SITES, (3, 1)), np.ones(180), np.arange(180) % 121), "limit is 120"),
        ((SITES, np.ones(60), ["a"] * 60, ["b"]), "name each survey"),
    ],
)
def test_arrays_that_do_not_fit_are_refused(arguments, message):
    with pytest.raises(SoilMonitorError, match=message):
        Samples.from_arrays(*arguments)


def test_censoring_follows_its_rows():
    given = {"censoring": [1, 0, -1, 0], "limits": [40, np.nan, 1, 0]}
    samples = Samples.from_arrays(SITES[:4], [40, 2, 0.5, 3], [2, 1, 1, 2], **given)
    assert (samples.censoring.tolist(), samples.limits.tolist()) == ([0, -1, 1, 0], [2, 1, 40, 3])
    assert (samples.only(1).censoring.tolist(), samples.only(1).limits.tolist()) == ([1, 0], [40, 3])
    for nothing in (samples.take([0, 3]), Samples.from_arrays(SITES[:2], [1, 2], censoring=[0, 0])):
        assert nothing.censoring is None and nothing.limits is None


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"limits": [1, 1]}, "need `censoring`"),
        ({"censoring": [1]}, "one entry for each"),
        ({"censoring": [True, False]}, "must be −1"),
        ({"censoring": [-1, 0], "limits": [np.nan, 1]}, "needs a limit"),
        ({"censoring": [-1, 0], "limits": [0.5, 1]}, "on its side"),
    ],
)
def test_censoring_that_does_not_fit_is_refused(given, message):
    with pytest.raises(SoilMonitorError, match=message):
        Samples.from_arrays(SITES[:2], [1, 2], **given)
