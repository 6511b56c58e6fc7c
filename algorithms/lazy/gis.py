"""These are the names that the algorithms use of `gis/`."""

from ...gis.crs import (
    crs_name,
    is_planar,
    reproject,
    same_crs,
    samples_without_crs,
    unit_name,
    units_per_metre,
    wkt,
    working_crs,
)
from ...gis.numbers import marked, number_list, read_numbers
from ...gis.rasters.geotiff import GeoTiff
from ...gis.rasters.reading import open_raster, raster_grid
from ...gis.rasters.sources import ROLES, describe_raster, describe_rasters, located_model
from ...gis.samples.attributes import fields_from_layer
from ...gis.samples.checks import check_samples
from ...gis.samples.covariates import model_covariates, places_at_features
from ...gis.samples.described import describing_columns, stock_basis
from ...gis.samples.designs import drawn_weights, earlier_step, is_planned_for_a_map, split_controls, weight_findings
from ...gis.samples.labels import find_label, label_key, label_text, read_labels, split_labels
from ...gis.samples.longtable import long_table_findings, one_constituent, with_unit_column
from ...gis.samples.placing import warn_if_misplaced
from ...gis.samples.reading import read_table
from ...gis.samples.records import read_records
from ...gis.samples.stacking import field_parts, layer_parts, stacked
from ...gis.samples.stocks import carbon_factor
from ...gis.samples.strata import hectares, read_land, read_spread, read_strata
from ...gis.samples.surveys import LONE_SURVEY
from ...gis.samples.table import SampleFields
from ...gis.samples.testsamples import read_test_samples
from ...gis.samples.widetable import LongColumns, all_constituents
from ...gis.tables.axes import Axes
from ...gis.tables.fieldsheet import with_sheet_crs
from ...gis.tables.files import read_sheets
from ...gis.tables.header import choose_sheet
from ...gis.tables.table import read_sheet
from ...gis.vectors.designs import counted_sites, names_of_sites
from ...gis.vectors.features import plain
from ...gis.vectors.points import read_sites, read_targets
from ...gis.vectors.shapes import extent_bounds, read_area, read_polygons, read_shapes, to_working_crs
