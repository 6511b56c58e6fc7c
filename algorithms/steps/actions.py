"""Writes the layers that say what to do: the ground to treat, management zones and rates."""

from __future__ import annotations

import math
from functools import partial

import numpy as np
from qgis import core
from shapely.geometry.base import BaseGeometry

from ...engine.actions.delineation import Delineation
from ...engine.actions.limits import JointLimits
from ...engine.actions.management import ManagementZones
from ...engine.core.errors import SoilMonitorError
from ...engine.core.wording import round_label
from ...gis.crs import system
from ...gis.rasters.geotiff import GeoTiff
from ...gis.samples.strata import hectares
from ...gis.vectors.building import Columns
from ...gis.vectors.shapes import geometry_of
from ...ui.desktop.styles import rasters
from ...ui.desktop.styles.actions import filled_classes
from ...ui.reports.colours import fill
from ...ui.reports.names.actions import GROUND_COLOURS, limits_passed, substances
from ...ui.reports.pages.prescription import PrescriptionWords
from ..running.run import Run
from .layers import write_geometries

_DEGREES = "EPSG:4326"
_TYPES = core.QgsWkbTypes.Type


def metres_per_unit(run: Run, area: BaseGeometry, crs: str) -> float:
    """Gives the length of the CRS's unit that makes the area's hectares come out as on the ground."""
    return math.sqrt(1e4 * float(hectares(run.gis, [area], crs)[0]) / area.area)


def write_delineation(run: Run, found: Delineation, limits: JointLimits) -> None:
    """Writes OUTPUT and PROBABILITY."""
    crs = limits.parts[0].model.provenance.crs
    subject = substances(limits)
    columns: Columns = {"class": [kind.name.lower() for kind in found.classes], "hectares": found.sizes}
    write_geometries(run, "OUTPUT", map(geometry_of, found.polygons), _TYPES.Polygon, crs, columns)
    classes = [(kind.name.lower(), colour, kind.name.title()) for kind, colour in GROUND_COLOURS.items()]
    run.present("OUTPUT", f"{subject} ground to treat", partial(filled_classes, field="class", classes=classes))
    run.show_only("OUTPUT")
    if run.wants("PROBABILITY"):
        band = f"Probability that {limits_passed(limits)}, from 0 to 1"
        with GeoTiff(run.output("PROBABILITY"), found.grid, crs, [band], run.progress) as file:
            file.write_band(found.probability)
        run.present("PROBABILITY", f"{subject} probability of passing a limit", rasters.probability)


def write_management_zones(run: Run, found: ManagementZones, crs: str) -> None:
    """Writes OUTPUT, with a feature for each zone."""
    numbers = range(1, len(found.polygons) + 1)
    columns = {"zone": np.array(numbers), "hectares": found.sizes, **found.means}
    write_geometries(run, "OUTPUT", map(geometry_of, found.polygons), _TYPES.MultiPolygon, crs, columns)
    classes = [(number, fill(number - 1), f"Zone {number}") for number in numbers]
    run.present("OUTPUT", "Management zones", partial(filled_classes, field="zone", classes=classes))


def write_prescription(run: Run, words: PrescriptionWords) -> None:
    """Writes OUTPUT in WGS 84. Only the corners are moved, so neighbours still share their borders exactly."""
    found = words.found
    provenance = words.model.provenance
    transform = core.QgsCoordinateTransform(system(provenance.crs), system(_DEGREES), run.gis.transforms)
    polygons = [geometry_of(polygon) for polygon in found.polygons]
    try:
        for polygon in polygons:
            polygon.transform(transform)
    except core.QgsCsException:
        raise SoilMonitorError("The field has no longitude and latitude. Check the samples' CRS.") from None
    if not transform.isValid():
        raise SoilMonitorError("The samples' CRS has no link to longitude and latitude, which a controller needs.")
    columns = {"rate": found.rates, "hectares": found.sizes}
    write_geometries(run, "OUTPUT", polygons, _TYPES.Polygon, _DEGREES, columns)
    unit = words.rate_units.text
    classes = [(rate, colour, f"{round_label(rate)} {unit}".rstrip()) for rate, colour in words.colours().items()]
    # Rates differ by shades, which a layer that showed through would falsify.
    style = partial(filled_classes, field="rate", classes=classes, opacity=1)
    run.present("OUTPUT", f"{provenance.value_name} prescription", style)
