"""Small fitted models that between them use every part of the model."""

from dataclasses import replace
from functools import cache

import numpy as np

from soil_monitor.engine import CovariateCells, FitOptions, fit
from support.surveys import places_at, simulated

_X, _Y = np.meshgrid(np.arange(50, 1000, 100.0), np.arange(50, 1000, 100.0))
EAST = CovariateCells(_X[None] / 10, lambda rows, columns: np.column_stack([_X[rows, columns], _Y[rows, columns]]))

KINDS = {
    "plain": ({"counts": (40,)}, {}),
    "regions": ({"variance": ["east"], "replicates": 4}, {"transform": 1, "ramp": True, "correlation_model": 1}),
    "linear": ({"variance": ["east"], "mean": ["wave"]}, {"variance_model": 1, "transform": 2, "structures": 2}),
    "log_linear": (
        {"variance": ["east"], "classes": ["zone"]},
        {"variance_model": 2, "separate_nugget": True, "trend": 2},
    ),
    "classes": (
        {"variance": ["zone"]},
        {"variance_model": 3, "correlation_model": 3, "smoothness": 1.2, "anisotropy": True},
    ),
    "markov": ({"counts": (20,) * 4}, {"correlation_model": 2, "transform": 3, "offset": -5.0, "method": 1}),
}


@cache
def fitted(kind):
    data, options = KINDS[kind]
    samples = simulated(**{"counts": (36, 40), "shared": 12, **data})
    if kind == "linear":
        samples = replace(samples, error_sd=np.full(len(samples), 0.1), ids=np.arange(len(samples)).astype(str))
    return fit(samples, FitOptions(**options), cells=EAST)


def targets(model, xy):
    """Places with the model's covariates."""
    places = model.samples.places
    return places_at(xy, places.covariates, places.classes, places.variance_covariates)
