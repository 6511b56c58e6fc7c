"""Reads a layer of samples: surveys, values and places. Every algorithm that takes samples comes through here."""

from __future__ import annotations

from collections import Counter
from dataclasses import replace
from itertools import islice

import numpy as np

from ...engine.core.errors import SoilMonitorError
from ...engine.core.findings import Level, Words, finding
from ...engine.data.samples import MAX_OBSERVATIONS, check_size
from ..context import Context
from ..crs import wkt
from ..numbers import is_missing
from ..vectors.features import FeatureInput, plain
from ..vectors.points import read_points, warn_of_composites
from .labels import (
    label_key,
    label_text,
    split_labels,
)
from .surveys import LONE_SURVEY, in_time_order, with_surveys
from .table import COPY, SampleFields, SampleTable
from .values import with_values


def read_table(context: Context, layer: FeatureInput, fields: SampleFields) -> SampleTable:
    """Reads a layer's samples in its own CRS, for `in_working_crs`.

    Rows that can't be used get a reason, for `report_left_out`.
    """
    table = read_rows(context, layer, fields)
    for step in (with_values, without_copies, in_time_order):
        context.progress.check()
        table = step(context, table)
        table.require_rows()
    context.progress.check()
    check_size(len(table.kept), len(table.labels))
    return table


def read_rows(context: Context, layer: FeatureInput, fields: SampleFields) -> SampleTable:
    """Reads each row's place, survey and id, and leaves its value for `with_values`."""
    for name in filter(None, (fields.value, fields.survey, fields.id, fields.error, fields.qualifier, fields.limit)):
        layer.field_index(name)
    if fields.value.lower() in ("fid", "objectid", "ogc_fid"):
        context.log.warn(row_number_as_value(fields.value))
    _refuse_too_many(context, layer, fields)
    points = read_points(layer, context.progress)
    warn_of_composites(context, layer, points)
    count = len(points.features)
    survey = np.full(count, LONE_SURVEY, dtype=object)
    reasons = np.full(count, "", dtype=object)
    unread = np.zeros(count), np.zeros(count, dtype=int), np.zeros(count)
    table = SampleTable(
        layer, fields, points.features, np.arange(count), points.xy, wkt(layer.crs), *unread, survey, (), reasons
    )
    table = replace(table, progress=context.progress)
    table.require_rows()
    table = with_surveys(context, table)
    if fields.id:
        table = replace(table, ids=np.array([label_text(value) for value in table.column(fields.id)]))
    return table.without(np.isnan(table.xy[:, 0]), "no geometry")


def _refuse_too_many(context: Context, layer: FeatureInput, fields: SampleFields) -> None:
    """Counts without keeping anything, so that a layer of any size is refused in the same time and memory."""
    if 0 <= layer.most <= MAX_OBSERVATIONS:
        return
    value = layer.field_index(fields.value)
    usable = (feature for feature in layer.read(context.progress) if not is_missing(plain(feature.attribute(value))))
    if fields.surveys and fields.survey and not fields.group_dates:
        chosen = {label_key(label) for label in split_labels(fields.surveys)}
        survey = layer.field_index(fields.survey)
        usable = (feature for feature in usable if label_key(plain(feature.attribute(survey))) in chosen)
    if next(islice(usable, MAX_OBSERVATIONS, None), None) is not None:
        raise SoilMonitorError(
            f"Layer “{layer.name}” has more observations than the limit of {MAX_OBSERVATIONS:,}. "
            "Split the area, or choose fewer surveys (SURVEYS)."
        )


def without_copies(context: Context, table: SampleTable) -> SampleTable:
    """Leaves out each row that repeats an earlier one in place and in every field but the file's row number."""
    rows = table.kept
    place_and_value = list(zip(table.xy[rows, 0].tolist(), table.xy[rows, 1].tolist(), table.values[rows].tolist()))
    counts = Counter(place_and_value)
    compared = [index for index in range(table.layer.fields.count()) if index not in table.layer.row_keys]
    seen = set()
    copies = []
    for row, key in zip(rows, place_and_value):
        if counts[key] > 1:
            feature = table.features[row]
            whole = (key, feature.geometry().asWkt(), *(repr(plain(feature.attribute(index))) for index in compared))
            if whole in seen:
                copies.append(row)
            seen.add(whole)
    return table.without(np.array(copies, dtype=int), COPY)


@finding(Level.SUSPICION)
def row_number_as_value(field: str) -> Words:
    """The value field only numbers the rows."""
    return f"The value field is “{field}”, which only numbers the rows.", "Choose the measured property."
