"""Makes and reads rasters with GDAL alone, apart from the plugin's own code."""

from dataclasses import dataclass

import numpy as np
from osgeo import gdal, gdal_array, osr


def write_raster(path, values, geotransform, crs="EPSG:32631", nodata=None, scale=None, offset=None, mask=None):
    """`values` are (rows, columns) or (bands, rows, columns), and keep their type. `mask` is true where valid."""
    bands = np.asarray(values).reshape(-1, *np.shape(values)[-2:])
    kind = gdal_array.NumericTypeCodeToGDALTypeCode(bands.dtype)
    dataset = gdal.GetDriverByName("GTiff").Create(str(path), bands.shape[2], bands.shape[1], len(bands), kind)
    if geotransform:
        dataset.SetGeoTransform([float(term) for term in geotransform])
    if crs:
        dataset.SetProjection(_system(crs).ExportToWkt())
    for number, cells in enumerate(bands, 1):
        band = dataset.GetRasterBand(number)
        band.WriteArray(cells)
        for setting, value in ((band.SetNoDataValue, nodata), (band.SetScale, scale), (band.SetOffset, offset)):
            if value is not None:
                setting(value)
    if mask is not None:
        dataset.CreateMaskBand(gdal.GMF_PER_DATASET)
        dataset.GetRasterBand(1).GetMaskBand().WriteArray(np.uint8(255) * mask)
    return path


def _system(crs):
    system = osr.SpatialReference()
    system.SetFromUserInput(crs)
    system.SetAxisMappingStrategy(osr.OAMS_TRADITIONAL_GIS_ORDER)
    return system


def moved(xy, source, target):
    return np.array(osr.CoordinateTransformation(_system(source), _system(target)).TransformPoints(xy.tolist()))[:, :2]


def centres(geotransform, shape):
    x0, a, b, y0, d, e = geotransform
    row, column = (np.indices(shape) + 0.5).reshape(2, -1)
    return np.column_stack([x0 + a * column + b * row, y0 + d * column + e * row])


@dataclass(frozen=True, eq=False)
class Map:
    """`values` are (rows, columns) or (bands, rows, columns), with NaN for no data."""

    values: np.ndarray
    geotransform: tuple
    epsg: str
    descriptions: list

    @property
    def xy(self):
        return centres(self.geotransform, self.values.shape[-2:])

    def at(self, xy):
        left, width, _, top, _, height = self.geotransform
        return self.values[..., ((xy[:, 1] - top) // height).astype(int), ((xy[:, 0] - left) // width).astype(int)]


def read_map(path):
    dataset = gdal.Open(str(path))
    values = dataset.ReadAsArray().astype(float)
    assert np.isfinite(values).all()
    values[values == dataset.GetRasterBand(1).GetNoDataValue()] = np.nan
    system = dataset.GetSpatialRef()
    descriptions = [dataset.GetRasterBand(number + 1).GetDescription() for number in range(dataset.RasterCount)]
    return Map(values, dataset.GetGeoTransform(), system and system.GetAuthorityCode(None), descriptions)
