"""Layers of sites in a model's CRS, and the map of the variances that a design leaves."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from ...engine.design.evaluation import VarianceSink
from ...engine.design.problem import DesignProblem
from ...engine.errors import SoilMonitorError
from ...ui.reports.designwords import variance_description, variance_name
from ...ui.styles import rasters
from .crs import reproject
from .features import FeatureInput
from .geotiff import GeoTiff
from .points import Points, read_points

if TYPE_CHECKING:
    from ..run import Run


def read_sites(run: Run, layer: FeatureInput, crs: str) -> Points:
    """In `crs`. A feature without geometry has NaN for its place."""
    points = read_points(layer, run.progress)
    empty = np.isnan(points.xy[:, 0])
    if empty.all():
        raise SoilMonitorError(f"The layer “{layer.name}” has no points. Check its filter and selection.")
    if empty.any():
        run.warn(f"Left out {np.count_nonzero(empty):,} of the features in “{layer.name}”, which have no geometry.")
    if points.composites:
        run.warn(
            f"{points.composites:,} of the features in “{layer.name}” hold several points. Each is taken as one site "
            "at their mean. To make a site of every point, use “Multipart to singleparts” first."
        )
    if crs and not layer.crs.isValid():
        run.warn(f"“{layer.name}” has no CRS, and is taken to be in the model's. If it is not, set its CRS in QGIS.")
    xy = reproject(points.xy, layer.crs, crs, run.context)
    if np.isnan(xy[~empty]).any():
        raise SoilMonitorError(f"Some points of “{layer.name}” can't be taken to the model's CRS. Check their CRS.")
    return replace(points, xy=xy)


@contextmanager
def variance_sink(run: Run, problem: DesignProblem) -> Iterator[VarianceSink | None]:
    """Takes the windows of VARIANCE, if that was asked for."""
    if not run.wants("VARIANCE"):
        yield None
        return
    crs, descriptions = problem.properties[0].model.provenance.crs, [variance_description(problem)]
    with GeoTiff(run.output("VARIANCE"), problem.area.grid, crs, descriptions, run.progress) as file:
        yield file.write
    run.present("VARIANCE", variance_name(problem), rasters.variance)
