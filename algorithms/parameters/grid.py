"""The grid group: where to map, and on which cells."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ..form import Form
from ..translation import tr
from .model import read_map_covariates

if TYPE_CHECKING:
    from shapely.geometry.base import BaseGeometry

    from ...engine.area import CovariateRasters, StudyArea
    from ...engine.arrays import Floats
    from ...engine.grid import Bounds, Grid, GridOptions
    from ...engine.model.model import Model
    from ..run import Run


def declare_grid(form: Form, otherwise: str = tr("the samples' convex hull with a margin")) -> None:
    """`otherwise` names the area that is used when none is given."""
    help = tr("Cells whose centre lies outside these polygons get no data. By default, the area is {0}.")
    form.optional.features("AREA", tr("Area"), help.format(otherwise), "polygon")
    help = tr(
        "In the CRS's units, which are metres for longitude and latitude. By default, the cells are those of the "
        "first covariate, or else of a round size that gives about 100,000."
    )
    form.optional.number("CELL_SIZE", tr("Cell size (CRS units; metres for degrees)"), help, minimum=0, decimals=6)
    more = form.advanced.optional
    help = tr("Fixes the top-left corner. Without it, the edges lie on multiples of the cell size, so that maps align.")
    more.extent("EXTENT", tr("Extent"), help)
    help = tr("The output gets this raster's extent and cells, unless an extent or a cell size is given too.")
    more.raster("GRID", tr("Raster to match"), help)
    help = tr("A larger grid is refused at once, since it usually comes from a cell size in the wrong unit.")
    form.advanced.integer("MAX_CELLS", tr("Largest number of cells"), help, default=250_000_000, minimum=1)


def read_model_area(run: Run, model: Model) -> StudyArea:
    """The area with the model's covariates. It reads their files, so keep it on this thread."""
    return read_study_area(run, model.provenance.crs, model.samples.xy, read_map_covariates(run, model))


def read_study_area(run: Run, crs: str, sample_xy: Floats, covariates: CovariateRasters | None = None) -> StudyArea:
    import numpy as np

    from ...engine.area import study_area
    from ...engine.prediction.reach import check_near_samples
    from ...ui.numbers import percent

    options, polygon = read_grid_options(run, crs), read_polygon(run, crs)
    area = study_area(options, polygon, sample_xy, covariates)
    beyond = 0 if polygon is None or options.extent else 1 - area.footprint.area / polygon.area
    if beyond > 0.01:
        run.warn(f"{percent(beyond)} of the area lies beyond the raster that gives the grid, and is left out.")
    check_near_samples("The area to map", np.reshape(area.grid.bounds, (2, 2)), sample_xy)
    log_grid(run, area.grid)
    return area


def read_polygon(run: Run, crs: str) -> BaseGeometry | None:
    from ..layers.shapes import read_area

    layer = run.optional_features("AREA")
    return None if layer is None else read_area(run, layer, crs)


def log_grid(run: Run, grid: Grid) -> None:
    run.info(f"Grid: {grid.columns:,} columns by {grid.rows:,} rows, cell size {grid.cell_width:.10g}.")


def read_grid_options(run: Run, crs: str) -> GridOptions:
    from ...engine.grid import GridOptions

    most = run.integer("MAX_CELLS") if run.given("MAX_CELLS") else GridOptions.max_cells
    return GridOptions(run.optional_number("CELL_SIZE"), _extent(run, crs), _match(run, crs), most)


def _extent(run: Run, crs: str) -> Bounds | None:
    from shapely.geometry import box

    from ...engine.errors import SoilMonitorError
    from ...engine.grid import Bounds
    from ..layers.shapes import to_working_crs

    extent = run.extent("EXTENT")
    if extent is None:
        return None
    corners = extent.rectangle
    if corners.isEmpty() or not corners.isFinite():
        raise SoilMonitorError("EXTENT has no area. Give it as xmin,xmax,ymin,ymax, or leave it empty.")
    frame = box(corners.xMinimum(), corners.yMinimum(), corners.xMaximum(), corners.yMaximum())
    if extent.crs.isValid():
        frame = to_working_crs(run, "EXTENT", extent.crs, [frame], crs)[0]
    return Bounds(*frame.bounds)


def _match(run: Run, crs: str) -> Grid | None:
    from ..layers.rasters import raster_grid
    from ..layers.rastersources import describe_raster

    layer = run.raster("GRID")
    return None if layer is None else raster_grid(run, describe_raster(layer), crs)
