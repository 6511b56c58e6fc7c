"""Picks the solver for a set of samples."""

from __future__ import annotations

from ..errors import SoilMonitorError
from ..model.model import Model
from ..model.options import SolverKind, SolverOptions
from ..progress import SILENT, Progress
from ..samples import Samples
from .exact import ExactSolver
from .exact_likelihood import ExactLikelihood
from .interface import Likelihood, Solver
from .memory import check_dense, check_sparse
from .vecchia.likelihood import VecchiaLikelihood
from .vecchia.neighbourhoods import neighbourhood_size
from .vecchia.solver import VecchiaSolver

LARGEST_EXACT = 3000
"""The most observations that the automatic choice solves exactly."""


def is_exact(samples: Samples, options: SolverOptions) -> bool:
    return len(samples) <= LARGEST_EXACT if options.kind == SolverKind.AUTOMATIC else options.kind == SolverKind.EXACT


def solver_name(samples: Samples, options: SolverOptions) -> str:
    """The `name` of the solver that these samples get, without making it."""
    return ExactSolver.name if is_exact(samples, options) else VecchiaSolver.named(options.neighbours)


def likelihood_for(samples: Samples, options: SolverOptions, progress: Progress = SILENT) -> Likelihood:
    _check(samples, options, progress)
    if is_exact(samples, options):
        return ExactLikelihood(samples)
    return VecchiaLikelihood.of(samples, options.neighbours, progress)


def solver_for(model: Model, progress: Progress = SILENT) -> Solver:
    """The solver keeps asking `progress` whether to cancel, whenever it is used."""
    if not model.samples.counts.all():
        raise SoilMonitorError(
            "This model was defined without samples, so it can plan a survey but predict nothing. "
            "Define or fit it with samples."
        )
    options = model.options.solver
    _check(model.samples, options, progress)
    return (
        ExactSolver(model) if is_exact(model.samples, options) else VecchiaSolver(model, options.neighbours, progress)
    )


def _check(samples: Samples, options: SolverOptions, progress: Progress) -> None:
    progress.check()
    if is_exact(samples, options):
        check_dense(len(samples))
    elif options.neighbours < 1:
        raise SoilMonitorError("Vecchia's approximation needs at least one neighbour (NEIGHBOURS). 30 is usual.")
    else:
        check_sparse(len(samples), options.neighbours, neighbourhood_size(samples.counts, options.neighbours))
