"""Reads a layer of helpers: what was measured at more places than the value."""

from __future__ import annotations

from collections.abc import Sequence

from ...engine.core.errors import SoilMonitorError
from ...engine.data.censoring import NonDetects
from ...engine.data.samples import Samples, check_covariate_count
from ..context import Context
from ..vectors.features import FeatureInput
from .placing import in_working_crs
from .reading import read_table
from .table import SampleFields

MOST_VALUES = 5_000_000


def read_helpers(context: Context, layer: FeatureInput, fields: Sequence[str], crs: str) -> dict[str, Samples]:
    """Reads each field as samples of one survey in the working `crs`, with its own non-detects."""
    check_covariate_count(len(fields))
    if layer.most * len(fields) > MOST_VALUES and len(fields) > 1:
        raise SoilMonitorError(
            f"The helpers have {layer.most * len(fields):,} values in all, and the limit is {MOST_VALUES:,}. "
            "Choose fewer HELPER_FIELDS."
        )
    helpers = {}
    for field in fields:
        table = read_table(context, layer, SampleFields(field, non_detects=NonDetects.CENSORED))
        table = in_working_crs(context, table, crs=crs)
        rows = table.kept
        helpers[field] = Samples.from_arrays(
            table.xy[rows], table.values[rows], censoring=table.censoring[rows], limits=table.limits[rows]
        )
    return helpers
