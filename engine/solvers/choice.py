"""Picks the solver for a set of samples."""

from __future__ import annotations

from ..errors import SoilMonitorError
from ..model.model import Model
from ..model.options import SolverOptions
from ..progress import SILENT, Progress
from ..samples import Samples
from .exact import ExactSolver
from .exact_likelihood import ExactLikelihood
from .interface import Likelihood, Solver
from .memory import check_dense


def likelihood_for(samples: Samples, options: SolverOptions, progress: Progress = SILENT) -> Likelihood:
    progress.check()
    check_dense(len(samples))
    return ExactLikelihood(samples)


def solver_for(model: Model, progress: Progress = SILENT) -> Solver:
    if not model.samples.counts.all():
        raise SoilMonitorError(
            "This model was defined without samples, so it can plan a survey but predict nothing. "
            "Define or fit it with samples."
        )
    progress.check()
    check_dense(len(model.samples))
    return ExactSolver(model)
