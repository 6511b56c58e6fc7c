"""The sites group: the next survey's sites, as a layer and for a field receiver."""

from __future__ import annotations

from contextlib import contextmanager
from typing import TYPE_CHECKING

from ..form import Form
from ..translation import tr

if TYPE_CHECKING:
    from collections.abc import Iterator

    from ...engine.arrays import Floats
    from ...engine.design.evaluation import VarianceSink
    from ...engine.design.optimize import Design
    from ...engine.design.options import Constraints, SearchOptions
    from ...engine.design.problem import DesignProblem
    from ...engine.progress import Progress
    from ..run import Run


def declare_sites(form: Form, optional: bool = False) -> None:
    help = tr(
        "Each has a name, and its longitude and latitude in WGS 84. Where revisit is 1, the site is exactly that of "
        "the earlier sample prev_id."
    )
    (form.ticked if optional else form).layer_output("DESIGN", tr("Sites of the next survey"), help)
    help = tr("The same sites as named waypoints.")
    form.optional.file_output("GPX", tr("Sites for a GPS receiver"), help, tr("GPX files (*.gpx)"))
    declare_objective(form)


def declare_objective(form: Form) -> None:
    form.number_result("OBJECTIVE", tr("The design's criterion"))


def plan_sites(
    run: Run,
    problem: DesignProblem,
    search: SearchOptions,
    progress: Progress,
    constraints: Constraints | None = None,
) -> Design:
    """Optimizes the design and writes DESIGN and GPX. The result's `objective` is OBJECTIVE."""
    from ...engine.design.optimize import optimize_design

    check_gpx(run, problem.properties[0].model.provenance.crs)
    run.step(tr("Choosing the sites"))
    design = optimize_design(problem, search, constraints, workers=run.workers, progress=progress)
    run.warn(*design.warnings)
    _write_sites(run, design)
    return design


def check_gpx(run: Run, crs: str) -> None:
    from ...engine.errors import SoilMonitorError

    if run.wants("GPX") and not crs:
        raise SoilMonitorError(
            "GPX holds longitude and latitude, which can't be found because the samples have no CRS. "
            "Assign them one and fit again, or leave GPX empty."
        )


@contextmanager
def variance_sink(run: Run, problem: DesignProblem) -> Iterator[VarianceSink | None]:
    """Takes the windows of VARIANCE, the map that the sites leave, if that was asked for."""
    from ...ui.names.designs import variance_description, variance_name
    from ...ui.styles import rasters
    from ..layers.geotiff import GeoTiff

    if not run.wants("VARIANCE"):
        yield None
        return
    crs, descriptions = problem.properties[0].model.provenance.crs, [variance_description(problem)]
    with GeoTiff(run.output("VARIANCE"), problem.area.grid, crs, descriptions, run.progress) as file:
        yield file.write
    run.present("VARIANCE", variance_name(problem), rasters.variance)


def _write_sites(run: Run, design: Design) -> None:
    import numpy as np

    from ...ui.names.designs import site_names, subject
    from ...ui.styles import features
    from ..layers.gpx import write_gpx
    from ..layers.writing import write_points

    crs = design.problem.properties[0].model.provenance.crs
    names, previous = site_names(len(design.xy)), design.problem.previous_ids(design.xy)
    degrees = _degrees(run, design.xy, crs)
    columns = {
        "name": names,
        "revisit": [int(sample is not None) for sample in previous],
        "prev_id": np.array(previous, dtype=object),  # text, even where all are empty
        "lon": degrees[:, 0],
        "lat": degrees[:, 1],
    }
    write_points(run, "DESIGN", design.xy, crs, columns)  # type: ignore[arg-type]
    run.present("DESIGN", f"{subject(design.problem)} next sites", features.sites)
    if run.wants("GPX"):
        notes = ["New site" if sample is None else f"Revisit of {sample}" for sample in previous]
        write_gpx(run.output("GPX"), degrees, names, notes)


def _degrees(run: Run, xy: Floats, crs: str) -> Floats:
    from ..layers.crs import reproject

    return reproject(xy, crs, "EPSG:4326", run.context) if crs else xy * float("nan")
