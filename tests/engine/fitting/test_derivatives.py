"""The likelihood against the textbook formula, and its derivatives against differences, for every kind of model."""

import numpy as np
import pytest

from soil_monitor.engine import FitOptions, Model
from soil_monitor.engine.data.transforms import Logarithm
from soil_monitor.engine.fitting.search import flat_scale, stationary_problem
from soil_monitor.engine.model.mean import Mean
from soil_monitor.engine.solvers.choice import likelihood_for
from support import dense
from support.surveys import simulated

KINDS = {
    "one survey": ({"counts": (30,)}, {}),
    "replicates and ML": ({"replicates": 5, "mean": ["wave"], "classes": ["zone"]}, {"method": 1, "trend": 1}),
    "two regions": ({"variance": ["east"]}, {"fixed_threshold": 50, "correlation_model": 1}),
    "own nugget scale": ({"variance": ["east", "wave"]}, {"variance_model": 1, "separate_nugget": True}),
    "log-linear, Gaussian": ({"variance": ["wave"]}, {"variance_model": 2, "correlation_model": 2}),
    "classes": ({"variance": ["zone"]}, {"variance_model": 3, "structures": 2}),
    "Matérn, anisotropic": ({}, {"correlation_model": 3, "anisotropy": True}),
    "three surveys": ({"counts": (25, 25, 25)}, {}),
    "Markov": ({"counts": (22,) * 5}, {}),
    "by time": ({"counts": (12,) * 9, "replicates": 3}, {"survey_correlation": 3}),
}


@pytest.fixture(params=KINDS)
def case(request):
    data, options = KINDS[request.param]
    samples, options = simulated(**{"counts": (30, 35), "shared": 10, **data}), FitOptions(transform=1, **options)
    mean = Mean.of(samples, options.trend)
    problem = stationary_problem(likelihood_for(samples, options.solver), samples, Logarithm(), mean, options)
    problem = problem.with_scale(flat_scale(samples, options))
    start = problem.form.join(problem.form.neutral_start())
    return problem, start + np.random.default_rng(0).uniform(-0.15, 0.15, len(start)), mean


def test_the_likelihood_is_the_textbook_one(case):
    problem, vector, mean = case
    v, x, z = dense.system(Model(problem.form.samples, Logarithm(), mean, problem.form.covariance(vector)))
    projected = x[:, :0] if problem.form.options.method else x
    assert problem.at(vector).value == pytest.approx(dense.log_likelihood(v, x, z, projected), abs=1e-7)


def test_the_gradient_equals_central_differences(case):
    problem, vector, _ = case
    steps = 1e-5 * np.eye(len(vector))
    differences = [(problem.at(vector + step).value - problem.at(vector - step).value) / 2e-5 for step in steps]
    assert problem.at(vector).derivatives()[0] == pytest.approx(differences, rel=1e-5, abs=1e-5)


def test_the_information_is_the_average_information(case):
    problem, vector, mean = case

    def system(at):
        return dense.system(Model(problem.form.samples, Logarithm(), mean, problem.form.covariance(at)))

    v, x, z = system(vector)
    inverse = np.linalg.inv(v)
    p = inverse - inverse @ x @ np.linalg.solve(x.T @ inverse @ x, x.T @ inverse)
    steps = 1e-5 * np.eye(len(vector))
    u = np.column_stack([(system(vector + step)[0] - system(vector - step)[0]) / 2e-5 @ p @ z for step in steps])
    point = problem.at(vector)
    found = point.evaluation.derivatives(problem.form.slopes(vector, point.covariance)).information
    assert found == pytest.approx(u.T @ p @ u / 2, rel=1e-4, abs=1e-4)


def test_a_covariance_gives_its_own_parameters_back(case):
    problem, vector, _ = case
    again = problem.form.join(problem.form.parts_of(problem.form.covariance(vector)))
    assert problem.at(again).value == pytest.approx(problem.at(vector).value, abs=1e-5)
