import numpy as np
import pytest
from numpy.testing import assert_allclose

from soil_monitor.engine.core.errors import Cancelled
from soil_monitor.engine.core.progress import Progress
from soil_monitor.engine.model.options import SolverKind, SolverOptions
from soil_monitor.engine.solvers.choice import likelihood_for
from soil_monitor.engine.solvers.vecchia import factor
from support import dense
from support.forms import FORMS, problem_at

EXACT, FEW, ALL = SolverOptions(SolverKind.EXACT), *(SolverOptions(SolverKind.VECCHIA, m) for m in (6, 500))
every_form = pytest.mark.parametrize("name", FORMS)


@pytest.fixture(autouse=True)
def several_stacks(monkeypatch):
    monkeypatch.setattr(factor, "STACK_ELEMENTS", 2000)


def derivatives(problem, vector):
    point = problem.at(vector)
    return point.evaluation.derivatives(problem.form.slopes(vector, point.covariance))


def differences(function, vector, step=1e-5):
    return np.array([(function(vector + e) - function(vector - e)) / (2 * step) for e in step * np.eye(len(vector))])


def naive_precision(v, neighbours):
    """Each observation regressed on its neighbours, one at a time."""
    root = np.zeros_like(v)
    for i, near in enumerate(neighbours.T):
        near = near[near < len(v)]
        slopes = np.linalg.solve(v[np.ix_(near, near)], v[near, i])
        root[i, i], root[i, near] = 1, -slopes
        root[i] /= np.sqrt(v[i, i] - slopes @ v[near, i])
    return root.T @ root


@every_form
def test_with_every_neighbour_it_is_the_exact_likelihood(name):
    (exact, vector, _), (vecchia, _, _) = problem_at(name, EXACT), problem_at(name, ALL)
    assert vecchia.at(vector).value == pytest.approx(exact.at(vector).value, abs=1e-9)
    found, expected = derivatives(vecchia, vector), derivatives(exact, vector)
    assert_allclose(found.gradient, expected.gradient, atol=1e-8)
    assert_allclose(found.by_sills, expected.by_sills, atol=1e-8)


@every_form
def test_it_is_the_product_of_conditional_densities(name):
    problem, vector, model = problem_at(name, FEW)
    v, x, z = dense.system(model)
    precision, evaluation = naive_precision(v, problem.likelihood.ordering.neighbours), problem.at(vector).evaluation
    assert_allclose(evaluation.precision().toarray(), precision, atol=1e-9)
    assert evaluation.log_determinant == pytest.approx(-np.linalg.slogdet(precision)[1], abs=1e-9)
    if name != "Welham–Thompson":
        projected = x[:, :0] if model.options.method else x
        assert evaluation.value == pytest.approx(
            dense.log_likelihood(np.linalg.inv(precision), x, z, projected), abs=1e-8
        )


@every_form
def test_the_gradient_is_that_of_the_approximation(name):
    problem, vector, _ = problem_at(name, FEW)
    expected = differences(lambda moved: problem.at(moved).evaluation.value, vector)
    assert_allclose(derivatives(problem, vector).gradient, expected, atol=1e-5)
    point = problem.at(vector)
    assert_allclose(point.evaluation.gradient(problem.form.slopes(vector, point.covariance)), expected, atol=1e-5)


@pytest.mark.parametrize("name", ["replicates, two regions", "two structures, anisotropy", "own nugget scale"])
def test_with_every_neighbour_the_information_is_fishers(name):
    problem, vector, model = problem_at(name, ALL)
    places, survey = model.samples.places, model.samples.survey

    def matrix(moved):
        covariance = problem.form.covariance(moved)
        return dense.covariance(covariance, places, survey, places, survey) + np.diag(covariance.error[survey])

    relative = np.linalg.inv(matrix(vector)) @ differences(matrix, vector)
    assert_allclose(
        derivatives(problem, vector).information, np.einsum("jab,kba->jk", relative, relative) / 2, atol=1e-5
    )


def test_a_singular_covariance_has_no_likelihood():
    problem, _, model = problem_at("replicates, two regions", FEW)
    no_error = -model.covariance.error[model.samples.survey]
    assert problem.likelihood.at(model.covariance, no_error, problem.response) is None


def test_cancel_reaches_into_an_evaluation():
    problem, _, model = problem_at("one survey", FEW)
    cancelled = []
    likelihood = likelihood_for(model.samples, FEW, Progress(cancelled=lambda: bool(cancelled)))
    cancelled.append(True)
    with pytest.raises(Cancelled):
        likelihood.at(model.covariance, problem.known_errors, problem.response)
