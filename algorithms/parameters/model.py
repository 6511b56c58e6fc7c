"""The model group: a model file, and rasters that replace those it remembers."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

from ..form import Form
from ..translation import tr

if TYPE_CHECKING:
    from pathlib import Path

    from ...engine.model.model import Model
    from ...engine.solvers.interface import Solver
    from ..run import Run

_last_written: list[Path] = []


def offer_in_dialogs(file: Path) -> None:
    """A model file is no layer, so a temporary one could otherwise be found only in the log. Scripts get no default."""
    _last_written[:] = [file]


def declare_model(form: Form, rasters: bool = True) -> None:
    """Without `rasters`, for an algorithm that never reads the covariates."""
    help = tr("The file that a fit wrote. It holds the samples, and remembers its rasters.")
    parameter = form.file("MODEL", tr("Model file"), help, tr("Model files (*.json);;All files (*.*)"))
    if _last_written and _last_written[0].exists():
        parameter.setGuiDefaultValueOverride(str(_last_written[0]))
    if not rasters:
        return
    more = form.advanced.optional
    help = tr("Only if the model's rasters have moved: the whole list again, in its first order.")
    more.rasters("COVARIATES", tr("Replace the covariates of the mean"), help)
    more.rasters("CLASS_COVARIATES", tr("Replace the class covariates"), help)
    more.rasters("VARIANCE_COVARIATES", tr("Replace the covariates of the variance"), help)
    declare_field_rasters(form)


def declare_field_rasters(form: Form) -> None:
    help = tr("To map a model whose mean uses fields of the samples: a raster for each field, in the same order.")
    form.advanced.optional.rasters("FIELD_RASTERS", tr("Rasters for the mean's fields"), help)


def read_model(run: Run) -> Model:
    """MODEL, with any replacement rasters in its provenance. No raster is opened yet."""
    from ...engine.errors import SoilMonitorError
    from ..layers.rastersources import ROLES, describe_raster

    model = read_model_file(run, run.file("MODEL"))
    lists = {}
    for role, parameter in ROLES.items():
        layers, remembered = run.rasters(parameter), getattr(model.provenance, role)
        if layers and len(layers) != len(remembered):
            names = ", ".join(f"“{source.name}”" for source in remembered) or "none"
            raise SoilMonitorError(
                f"{parameter} replaces the model's rasters list for list. It has {len(layers)}, and the model has "
                f"{len(remembered)} ({names}). To use other covariates, fit again."
            )
        if layers:
            lists[role] = tuple(describe_raster(new, old.name, old.per_survey) for new, old in zip(layers, remembered))
    return replace(model, provenance=replace(model.provenance, **lists))  # type: ignore[arg-type]


def read_solver(run: Run, model: Model) -> Solver:
    """The model conditioned on its samples, by the solver that the log then names."""
    from ...engine.solvers.choice import solver_for

    solver = solver_for(model, run.progress.quiet())
    run.info(f"Solver: {solver.name}.")
    return solver


def read_model_file(run: Run, file: Path) -> Model:
    from ...engine.model.file import load_model
    from ..layers.rastersources import located_model

    return located_model(load_model(file), file)
