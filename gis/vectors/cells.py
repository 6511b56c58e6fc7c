"""Turns cells of a grid into polygons."""

from __future__ import annotations

import numpy as np
from osgeo import gdal, ogr

from ...engine.core.arrays import Booleans
from ...engine.space.grid import Grid


def cells_as_polygon(cells: Booleans, grid: Grid) -> bytes:
    """Outlines the marked cells as one multipolygon, in WKB."""
    raster = gdal.GetDriverByName("MEM").Create("", grid.columns, grid.rows, 1, gdal.GDT_Byte)
    raster.SetGeoTransform((grid.left, grid.cell_width, 0, grid.top, 0, -grid.cell_height))
    band = raster.GetRasterBand(1)
    band.WriteRaster(0, 0, grid.columns, grid.rows, cells.astype(np.uint8).tobytes())
    in_memory = "MEM" if int(gdal.VersionInfo()) >= 3110000 else "Memory"
    store = gdal.GetDriverByName(in_memory).Create("", 0, 0, 0, gdal.GDT_Unknown)
    parts = store.CreateLayer("parts")
    whole = ogr.Geometry(ogr.wkbMultiPolygon)
    gdal.Polygonize(band, band, parts, -1)
    for part in parts:
        whole.AddGeometry(part.GetGeometryRef())
    return bytes(whole.ExportToWkb())
