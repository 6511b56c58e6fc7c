import numpy as np
import pytest

from soil_monitor import engine
from soil_monitor.engine import FitOptions, Pair, SoilMonitorError, SolverOptions
from support.surveys import simulated

SAMPLES = simulated(counts=(25, 25), shared=10)
STRUCTURES = [engine.Structure(engine.Exponential(200), np.ones((2, 2)))]
MODEL = engine.define_model(SAMPLES, STRUCTURES, np.eye(2))
AREA = engine.StudyArea(engine.Grid(0, 1000, 100, 100, 10, 10))


@pytest.mark.parametrize(
    ("samples", "options"),
    [
        (SAMPLES, FitOptions(solver=SolverOptions(2, 10.0))),
        (SAMPLES, FitOptions(anisotropy=0, structures=1.0, trend=np.int64(1))),
        (SAMPLES.with_covariates(covariates={"east": SAMPLES.xy[:, :1]}), FitOptions()),
    ],
)
def test_a_model_that_can_be_made_can_be_saved_and_loaded(samples, options, tmp_path):
    model = engine.define_model(samples, STRUCTURES, np.eye(2), options)
    engine.save_model(model, tmp_path / "model.json")
    loaded = engine.load_model(tmp_path / "model.json")
    assert loaded.options == model.options
    assert np.array_equal(loaded.design, model.design)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: FitOptions(transform="log"), "“transform” can't be 'log'"),
        (lambda: FitOptions(structures=1.5), "“structures” can't be 1.5"),
        (lambda: FitOptions(max_range_parameter=np.inf), "finite"),
        (lambda: SolverOptions(neighbours=-1), "NEIGHBOURS"),
        (lambda: engine.define_model(SAMPLES, [], np.eye(2)), "needs a spatial structure"),
        (lambda: engine.predict(MODEL, [[1, 1]], pair=Pair(2001, 2002)), "Pair.of"),
        (lambda: engine.krige(MODEL, AREA, pair=Pair(-2, -1)), "Pair.of"),
        (lambda: engine.validate(MODEL, simulations=0), "at least one simulation"),
        (lambda: engine.validate(MODEL, seed=-1), "seed"),
        (lambda: engine.compare_models(SAMPLES, None, seed=-1), "seed"),
        (lambda: engine.plan_survey(MODEL, AREA, seed=-1), "SEED"),
    ],
)
def test_a_mistaken_call_is_refused_with_its_remedy(call, message):
    with pytest.raises(SoilMonitorError, match=message):
        call()


def test_a_plan_gives_each_warning_once():
    constraints = engine.Constraints(candidates=AREA.grid.centres())
    (warning,) = engine.plan_survey(MODEL, AREA, 4, constraints=constraints, effort=0.01).warnings
    assert "The design takes 0.95" in warning
