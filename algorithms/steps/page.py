"""Draws any page as a PDF, with the page group's paper, units and background, and offers it as a layout."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from qgis import core, utils
from shapely.geometry import box
from shapely.geometry.base import BaseGeometry
from shapely.ops import linemerge

from ...engine.core.findings import Log
from ...gis.crs import system
from ...gis.vectors.shapes import shape_of, to_working_crs
from ...ui.desktop.layouts.export import add_to_project, write_pdf
from ...ui.desktop.layouts.sheet import Overlay, Sheet
from ...ui.desktop.layouts.summary import AnyPage
from ...ui.desktop.results import list_result
from ...ui.desktop.threads import on_main_thread
from ...ui.reports.answer.page import Page
from ...ui.reports.names.areas import METRIC, US, AreaUnits
from ..running.inputs import DrawnInput
from ..running.run import Run
from ..running.translation import tr

_AS_THE_CRS, _METRIC, _US = range(3)
_MOST_TO_EDIT = 8  # Pages. A layout of more would hold up the desktop, and each saving of the project.
_FOOT = 0.3048
_DETAIL = 1 / 2000  # Of the map's size: what print can show.


def read_area_units(run: Run, crs: str) -> AreaUnits:
    """Reads AREA_UNITS. There are several kinds of foot, which differ by less than a thousandth."""
    choice = run.choice("AREA_UNITS")
    metres = core.QgsUnitTypes.fromUnitToUnitFactor(
        system(crs).mapUnits(), core.QgsUnitTypes.DistanceUnit.DistanceMeters
    )
    return US if choice == _US or (choice == _AS_THE_CRS and abs(metres / _FOOT - 1) < 1e-3) else METRIC


def write_page(run: Run, name: str, page: Page | Sequence[AnyPage], title: str = "") -> None:
    """Writes a page, or several of one area, to the PDF output `name`. In the desktop they also become a layout.

    The `title` names the file and the layout. By default it is that of the first usual page.
    """
    run.step(tr("Drawing the page"))
    pages: list[AnyPage] = [page] if isinstance(page, Page) else list(page)
    usual = [each for each in pages if isinstance(each, Page)]
    title = title or usual[0].title
    run.outcome.title = title
    if len(pages) == len(usual) == 1:
        run.outcome.answers = list(usual[0].answers)
    mapped = next((each for each in usual if each.maps), None)
    crs = mapped.crs if mapped else ""
    drawn = run.inputs.drawn.get("BACKGROUND", [])
    overlays = [_overlay(run, each, mapped) for each in drawn if mapped and each.features is not None]
    beneath = [each for each in drawn if each.copy is not None and crs]
    sheet = Sheet(
        run.choice("PAPER"),
        read_area_units(run, crs).in_feet,
        [each for each in overlays if each.lines or len(each.points)],
        [each.copy for each in beneath],
    )
    on_main_thread(partial(write_pdf, title, pages, sheet, run.output(name)), run.progress.check)
    if utils.iface is not None and len(pages) <= _MOST_TO_EDIT and (project := run.context.project()) is not None:
        run.afterwards.append(partial(_offer, run, project, name, title, pages, sheet, beneath))


def _overlay(run: Run, drawn: DrawnInput, page: Page) -> Overlay:
    """Reads what a vector layer has near the page's maps. Its faults say nothing of the results, and aren't logged."""
    layer = drawn.features
    assert layer is not None
    context = replace(run.gis, log=Log())
    size = max(page.bounds.width, page.bounds.height)
    view = box(*page.bounds).buffer(size / 2).envelope
    # Far away, the layer may have no place in the page's CRS.
    (near,) = to_working_crs(context, layer.name, system(page.crs), [view], layer.crs.toWkt())
    window = core.QgsRectangle(*near.bounds)
    shapes = (shape_of(each.geometry()) for each in layer.read(run.progress) if each.geometry().intersects(window))
    clipped = [part.intersection(near) for shape in shapes for part in _outlines(shape)]
    moved = to_working_crs(context, layer.name, layer.crs, clipped, page.crs)
    parts = [part for shape in moved for part in _outlines(shape)]
    lines = [part for part in parts if part.geom_type != "Point"]
    joined = _outlines(linemerge(lines).simplify(size * _DETAIL)) if lines else ()
    points = np.array([(part.x, part.y) for part in parts if part.geom_type == "Point"]).reshape(-1, 2)
    is_filled = core.QgsWkbTypes.geometryType(layer.wkb_type) == core.QgsWkbTypes.GeometryType.PolygonGeometry
    return Overlay(layer.name, [np.array(line.coords) for line in joined], points, "" if is_filled else drawn.colour)


def _outlines(shape: BaseGeometry) -> Iterator[BaseGeometry]:
    """Yields a shape's single points and lines, with a polygon as its rings."""
    if hasattr(shape, "geoms"):
        for part in shape.geoms:
            yield from _outlines(part)
    elif shape.geom_type == "Polygon":
        yield from _outlines(shape.boundary)
    elif not shape.is_empty:
        yield shape


def _offer(
    run: Run, project: Any, name: str, title: str, pages: list[AnyPage], sheet: Sheet, beneath: list[DrawnInput]
) -> None:
    def add() -> str:
        list_result(run.algorithm.icon(), tr("Summary page: {0}").format(title), run.destination(name))
        own = [project.mapLayer(each.layer_id) or each.copy.clone() for each in beneath]
        return add_to_project(project, title, pages, replace(sheet, beneath=own)).name()

    try:
        run.outcome.layout = on_main_thread(add)
        run.info(tr("To edit the page, open Project > Layouts > {0}.").format(run.outcome.layout))
    except Exception as error:  # The outputs are in place, and must still be loaded.
        run.feedback.pushWarning(tr("The page could not be added to the project: {0}").format(error))
