"""Where a model's numbers came from. The engine only carries this; it never opens a raster."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class RasterSource:
    """`name` is the covariate's key in `Places`. `crs` (WKT) and `nodata` (closed ranges) add to the file's own."""

    name: str
    source: str
    crs: str = ""
    nodata: tuple[tuple[float, float], ...] = ()
    use_source_nodata: bool = True
    per_survey: bool = False


@dataclass(frozen=True)
class Provenance:
    """`crs` is the working CRS as WKT. `fields` names the mean's covariates that are fields of the samples."""

    value_name: str = "value"
    crs: str = ""
    unit: str = ""
    covariates: tuple[RasterSource, ...] = ()
    classes: tuple[RasterSource, ...] = ()
    variance_covariates: tuple[RasterSource, ...] = ()
    fields: tuple[str, ...] = ()
    site_tolerance: float = 0.0
