from dataclasses import astuple, replace
from functools import partial

import numpy as np
import pytest
from scipy import stats
from scipy.spatial.distance import cdist
from shapely.geometry import box

from soil_monitor import engine
from soil_monitor.engine.comparison.heldout import Interpolator
from soil_monitor.engine.comparison.ranking import Ranking
from soil_monitor.engine.comparison.scores import SampleScores
from soil_monitor.engine.core.progress import SILENT
from support.surveys import simulated
from support.workers import Elsewhere

compare = partial(engine.compare_methods, folds=3, methods=["mean", "covariates"])
ONE = simulated(counts=(45,), ratio=1)


def codes(found):
    return {each.code: each.level for each in found.findings}


def naive_idw(xy, values, targets):
    def weighted(distances, power):
        return distances**-power @ values / (distances**-power).sum(axis=1)

    among = cdist(xy, xy) + np.diag(np.full(len(xy), np.inf))
    power = min(np.arange(0.5, 6.1, 0.25), key=lambda power: np.sum((weighted(among, power) - values) ** 2))
    return weighted(cdist(targets, xy), power)


def test_every_score_is_that_of_a_plain_loop_over_the_folds():
    samples = simulated(counts=(25, 25), shared=10, ratio=1, mean=["wave"])
    samples, options = replace(samples, values=np.exp(samples.values - 10)), engine.FitOptions(transform=1)
    found, y = compare(samples, options), samples.values
    predicted, normals = {name: np.zeros(50) for name in found.rows}, {}
    for fold, survey in np.ndindex(3, 2):
        test, known = ((samples.survey == survey) & ((found.fold == fold) == side) for side in (True, False))
        predicted["mean"][test] = y[known].mean()
        predicted["idw"][test] = naive_idw(samples.xy[known], y[known], samples.xy[test])
        for name, own in (("ordinary", samples.with_covariates(covariates={})), ("covariates", samples)):
            model, pair = engine.fit(own.take(found.fold != fold), options), engine.Pair(None, survey, engine.Scale(1))
            at = engine.predict(model, own.places.take(test), ["status", "status_variance"], pair).values
            normals.setdefault(name, np.zeros((2, 50)))[:, test] = at["status"], np.sqrt(at["status_variance"])
    for name, (mean, deviation) in normals.items():
        lognormal, w, row = (
            stats.lognorm(deviation, scale=np.exp(mean)),
            (np.log(y) - mean) / deviation,
            found.rows[name],
        )
        predicted[name], normal = lognormal.mean(), stats.norm.cdf
        crps = y * (2 * normal(w) - 1) - 2 * lognormal.mean() * (normal(w - deviation) + normal(deviation / 2**0.5) - 1)
        assert row.crps == pytest.approx(crps.mean(), rel=1e-3)
        assert row.log_score == pytest.approx(-lognormal.logpdf(y).mean())
        assert (row.cover_95, row.cover_50) == (np.mean(np.abs(w) < 1.96), np.mean(np.abs(w) < 0.6745))
    rmse = {name: np.sqrt(np.mean((each - y) ** 2)) for name, each in predicted.items()}
    assert list(found.rows) == ["mean", "idw", "ordinary", "covariates"]
    for name, row in found.rows.items():
        assert (row.rmse, row.gain) == pytest.approx((rmse[name], rmse["ordinary"] - rmse[name]))
        assert row.gain_lo <= row.gain <= row.gain_hi
        assert np.isnan(astuple(row)[4:]).all() == (name in ("mean", "idw"))


def test_results_depend_on_the_seed_alone_and_the_work_can_be_followed_and_cancelled():
    shares = []
    found = compare(ONE, spatial=True, progress=engine.Progress(shares.append))
    assert "covariates" not in found.rows and shares == sorted(shares) and shares[-1] == pytest.approx(1)
    assert (
        str(compare(ONE, spatial=True, workers=Elsewhere()).rows) == str(found.rows) != str(compare(ONE, seed=2).rows)
    )
    shares.clear()
    with pytest.raises(engine.Cancelled):
        compare(ONE, progress=engine.Progress(shares.append, lambda: len(shares) > 6))


def test_a_class_seen_once_costs_every_method_that_sample_alone():
    found = compare(ONE.with_covariates(classes={"soil": np.where(np.arange(45) == 7, "peat", "clay")}))
    assert np.flatnonzero(~found.scored).tolist() == [7] and codes(found)["samples_not_scored"] == engine.Level.NOTE
    errors = np.delete(found.predicted["idw"] - ONE.values, 7)
    assert found.rows["idw"].rmse == pytest.approx(np.sqrt(np.mean(errors**2)))


@pytest.mark.parametrize("folds", [2, 3])
def test_a_fold_that_cant_be_fitted_is_left_out_for_all(folds):
    """Without its one other value, the survey is a constant."""
    found = compare(replace(ONE, values=1.0 + (np.arange(45) == 7)), folds=folds)
    assert (found.scored == (found.fold != found.fold[7])).all()
    assert codes(found)["samples_not_scored"] == engine.Level.CAUTION


def test_a_method_that_cant_be_fitted_at_all_has_an_empty_row():
    many = {str(index): column for index, column in enumerate(np.random.default_rng(0).normal(size=(28, 45)))}
    found = compare(ONE.with_covariates(covariates=many))
    assert np.isnan(astuple(found.rows["covariates"])).all() and found.scored.all()
    assert "method_not_scored" in codes(found)


def test_a_transform_is_chosen_without_the_test_samples():
    values = np.where(np.arange(45) == 7, -0.1, np.exp(1.5 * (ONE.values - 10)))
    found = compare(replace(ONE, values=values), engine.FitOptions(transform=4))
    assert found.rows["ordinary"].log_score == np.inf and np.isfinite(found.rows["ordinary"].crps)
    assert "values_ruled_out" in codes(found)


@pytest.mark.parametrize(("transform", "censored"), [(2, False), (4, False), (1, True)])
def test_zeros_have_finite_scores(transform, censored):
    samples = replace(ONE, values=np.maximum(ONE.values - np.quantile(ONE.values, 0.2), 0) ** 2)
    found = compare(samples, engine.FitOptions(transform=transform, censored=censored))
    assert np.isfinite(astuple(found.rows["ordinary"])).all()


def test_a_map_far_from_the_samples_is_noted():
    assert "map_farther_than_tests" in codes(compare(ONE, area=box(0, 0, 4000, 1000)))
    assert "map_farther_than_tests" not in codes(compare(ONE, area=box(0, 0, 1000, 1000)))


@pytest.mark.parametrize(
    ("samples", "arguments", "message"),
    [
        (ONE, {"folds": 1}, "from 2 to the number of sites, 45"),
        (ONE, {"folds": 46}, "from 2 to the number of sites, 45"),
        (ONE, {"folds": 2.5}, "whole number"),
        (ONE, {"methods": ["spline"]}, "no method “spline”"),
        (ONE, {"seed": -1}, "seed"),
        (ONE, {"area": box(1e6, 1e6, 1.001e6, 1.001e6)}, "CRS"),
        (ONE.take(np.arange(8)), {}, "Too few samples"),
        (ONE.take(np.arange(12)), {}, "Raise `folds`"),
        (replace(ONE, values=ONE.values - 10), {"options": engine.FitOptions(transform=1)}, "^The logarithm"),
    ],
)
def test_what_cant_be_compared_is_refused(samples, arguments, message):
    with pytest.raises(engine.SoilMonitorError, match=message):
        compare(samples, **arguments)


def ranked(**sizes):
    """Errors of these sizes, which are mostly the same for all methods."""
    random = np.random.default_rng(1)
    common, test = random.normal(size=200), engine.Samples.from_arrays(random.random((200, 2)), np.zeros(200))
    errors = {name: common + 0.5 * random.normal(size=200) for name in sizes}
    scores = {
        Interpolator(name): SampleScores.of_points(sizes[name] * each / np.sqrt(np.mean(each**2)), test)
        for name, each in errors.items()
    }
    return Ranking.of(scores, np.ones(200, dtype=bool), np.arange(200), 1, SILENT)


@pytest.mark.parametrize(
    ("idw", "ordinary", "best", "signs"),
    [
        (1.02, 1.01, "ordinary", (0, 0)),
        (1.5, 1.01, "ordinary", (1, 0)),
        (1.5, 1.4, "automatic", (1, 1)),
        (0.6, 1.5, "idw", (-1, 1)),
    ],
)
def test_a_tie_goes_to_a_method_with_an_error_map_and_is_called_one(idw, ordinary, best, signs):
    ranking = ranked(mean=3, idw=idw, ordinary=ordinary, automatic=1)
    first = ranking.findings()[0]
    assert (ranking.best.value, first.code, first.values["signs"]) == (best, "methods_compared", signs)
    assert (first.level == engine.Level.CAUTION) == (-1 in signs)
