"""Picks the solver for a set of samples, and refuses matrices that this computer can't hold."""

from __future__ import annotations

import ctypes
import os
import sys

from ..core.errors import SoilMonitorError
from ..core.progress import SILENT, Progress
from ..data.samples import Samples
from ..model.model import Model
from ..model.options import SolverKind, SolverOptions
from ..model.record import MOST_WITH_OWN
from .common.interface import Likelihood, Solver
from .exact import ExactSolver
from .exact_likelihood import ExactLikelihood
from .vecchia.likelihood import ROUGH_NEIGHBOURS, VecchiaLikelihood
from .vecchia.neighbourhoods import neighbourhood_size
from .vecchia.solver import VecchiaSolver

LARGEST_EXACT = 3000
"""The most observations that the automatic choice solves exactly."""
_MOST_WORK_AT_A_PLACE = 30_000_000
DENSE_COPIES = 9
"""The most n × n matrices that a fit holds at once."""
SPARSE_BYTES = 200
"""What a fit with a threshold holds for each neighbour of each observation."""


def is_large(samples: Samples) -> bool:
    return len(samples) > LARGEST_EXACT


def is_exact(samples: Samples, options: SolverOptions) -> bool:
    if options.kind != SolverKind.AUTOMATIC:
        return options.kind == SolverKind.EXACT
    return not (is_large(samples) or (len(samples.labels) > MOST_WITH_OWN and is_large_record(samples)))


def is_large_record(samples: Samples) -> bool:
    """Tells whether kriging every survey from all the observations would take too long."""
    return len(samples) ** 2 * len(samples.labels) > _MOST_WORK_AT_A_PLACE


def likelihood_for(samples: Samples, options: SolverOptions, progress: Progress = SILENT) -> Likelihood:
    """Builds the exact likelihood or Vecchia's, as the options and the number of samples call for."""
    _check(samples, options, progress)
    if is_exact(samples, options):
        return ExactLikelihood(samples)
    return VecchiaLikelihood.of(samples, options.neighbours, progress)


def solver_for(model: Model, progress: Progress = SILENT) -> Solver:
    """Conditions the model on its samples. The solver keeps asking `progress` whether to cancel when it is used."""
    if not model.samples.counts.all():
        raise SoilMonitorError(
            "This model was defined without samples, so it can plan a survey but predict nothing. "
            "Define or fit it with samples."
        )
    return _solver(model, model.options.solver.neighbours, progress)


def rough_solver_for(model: Model, progress: Progress = SILENT) -> Solver:
    """Builds a solver that uses fewer neighbours if the survey is large.

    It is for averages over scattered places, each of which needs a kriging system of its own.
    """
    neighbours = model.options.solver.neighbours
    return _solver(model, min(neighbours, ROUGH_NEIGHBOURS) if is_large(model.samples) else neighbours, progress)


def _solver(model: Model, neighbours: int, progress: Progress) -> Solver:
    samples = model.samples
    options = model.options.solver
    _check(samples, options, progress)
    if is_exact(samples, options):
        return ExactSolver(model, progress)
    return VecchiaSolver(model, neighbours, progress)


def _check(samples: Samples, options: SolverOptions, progress: Progress) -> None:
    """Refuses options that the solver can't work with, or that need too much memory."""
    progress.check()
    if is_exact(samples, options):
        check_dense(len(samples))
    elif options.neighbours < 1:
        raise SoilMonitorError("Vecchia's approximation needs at least one neighbour (`neighbours`). 30 is usual.")
    else:
        check_sparse(len(samples), options.neighbours, neighbourhood_size(samples.counts, options.neighbours))


def memory_limit() -> int:
    """Returns the bytes that this process can hope to use."""
    if sys.platform == "win32":
        kilobytes = ctypes.c_ulonglong(8 * 1024**2)
        ctypes.windll.kernel32.GetPhysicallyInstalledSystemMemory(ctypes.byref(kilobytes))
        return kilobytes.value * 1024
    import resource

    installed = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    cap = resource.getrlimit(resource.RLIMIT_AS)[0]
    return min(installed, cap) if cap > 0 else installed


def check_dense(observations: int) -> None:
    """Refuses an exact solve that would not fit in memory."""
    needed = DENSE_COPIES * 8 * observations**2
    limit = memory_limit()
    if needed > 0.8 * limit:
        raise SoilMonitorError(
            f"An exact solve for {observations:,} observations needs about {needed / 1e9:,.1f} GB of memory, and "
            f"{limit / 1e9:,.1f} GB is all there is. Choose the Vecchia solver (`solver`), or use fewer samples."
        )


def check_sparse(observations: int, neighbours: int, neighbourhood: int) -> None:
    """Refuses Vecchia's solver if it would not fit in memory. `neighbourhood` is the size of a kriging system."""
    needed = max(SPARSE_BYTES * observations * min(neighbours, observations), 2 * DENSE_COPIES * 8 * neighbourhood**2)
    if needed > 0.8 * memory_limit():
        raise SoilMonitorError(
            f"{neighbours} neighbours for each of {observations:,} observations need about {needed / 1e9:,.1f} GB of "
            f"memory, and {memory_limit() / 1e9:,.1f} GB is all there is. Use fewer neighbours or samples."
        )
