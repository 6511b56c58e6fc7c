"""Small problems that between them hold every kind of model, at a point that is no optimum."""

from dataclasses import replace

import numpy as np

from soil_monitor.engine.data.transforms import Identity
from soil_monitor.engine.fitting.search import flat_scale, stationary_problem
from soil_monitor.engine.model.mean import Mean
from soil_monitor.engine.model.model import Model
from soil_monitor.engine.model.options import FitOptions
from soil_monitor.engine.solvers.choice import likelihood_for
from soil_monitor.engine.solvers.common.interface import Response
from support.surveys import simulated

BY_TIME = {"survey_correlation": 3, "variance_model": 2}
# The arguments of `simulated`, and those of `FitOptions`.
FORMS = {
    "one survey": ({"counts": (70,)}, {}),
    "no shared site, ML": ({"shared": 0, "mean": ["wave"]}, {"method": 1, "correlation_model": 1}),
    "replicates, two regions": ({"replicates": 6, "variance": ["east"]}, {"fixed_threshold": 50.0}),
    "two structures, anisotropy": ({"mean": ["wave"]}, {"structures": 2, "anisotropy": True}),
    "own nugget scale": ({"variance": ["east", "wave"]}, {"variance_model": 2, "separate_nugget": True}),
    "three surveys, classes": ({"counts": (30, 25, 30), "variance": ["zone"]}, {"variance_model": 3}),
    "Markov, Matérn": ({"counts": (18,) * 5, "shared": 9}, {"correlation_model": 3}),
    "by time": ({"counts": (7,) * 11, "shared": 5, "replicates": 2, "variance": ["wave"]}, BY_TIME),
    "known errors, linear": ({"replicates": 4, "variance": ["wave"]}, {"variance_model": 1, "correlation_model": 2}),
    "Welham–Thompson": ({"mean": ["wave"]}, {}),
}


def problem_at(name, solver):
    """A problem with this `SolverOptions`, a vector of its parameters, and the model there."""
    data, settings = FORMS[name]
    samples, options = simulated(**{"counts": (45, 40), **data}), FitOptions(**settings, solver=solver)
    rng = np.random.default_rng(2)
    if name.startswith("known errors"):
        samples = replace(samples, error_sd=rng.uniform(0.1, 0.4, len(samples)))
    mean = Mean.of(samples, 0)
    problem = stationary_problem(likelihood_for(samples, solver), samples, Identity(), mean, options)
    problem = problem.with_scale(flat_scale(samples, options))
    if name == "Welham–Thompson":
        larger = Mean.of(samples, 1)
        problem = replace(problem, response=Response.of(samples, samples.values, mean, options.method, larger))
    form = problem.form
    vector = form.join(form.start((150.0, 40.0)[: options.structures], azimuth=30))
    vector = np.clip(vector + rng.uniform(-0.15, 0.15, len(vector)), form.lower, form.upper)
    return problem, vector, Model(samples, Identity(), mean, form.covariance(vector), options)
