"""Independent samples to validate a model with."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from ...engine.errors import SoilMonitorError
from ...engine.samples import Samples
from ...ui.numbers import listed
from .covariates import places_at_features
from .labels import label_key
from .placing import in_working_crs
from .samples import NonDetects, SampleFields, read_table
from .sampletable import SampleTable, report_left_out

if TYPE_CHECKING:
    from ...engine.model.model import Model
    from ..run import Run


@dataclass(frozen=True, eq=False)
class TestSamples:
    """`samples` has the model's labels, and its `rows` point into the table."""

    samples: Samples
    table: SampleTable


def read_test_samples(run: Run, model: Model) -> TestSamples | None:
    layer = run.optional_features("TEST")
    if layer is None:
        return None
    value = run.text("TEST_VALUE") or model.provenance.value_name
    if not run.text("TEST_VALUE") and layer.fields.lookupField(value) < 0:
        raise SoilMonitorError(f"The test layer “{layer.name}” has no field “{value}”. Name its field in TEST_VALUE.")
    fields = SampleFields(value, run.text("TEST_SURVEY"), non_detects=NonDetects(run.choice("NON_DETECTS")))
    table = in_working_crs(run, read_table(run, layer, fields), crs=model.provenance.crs)
    rows = table.kept
    places = places_at_features(run, model, layer, [table.features[row] for row in rows], table.xy[rows])
    covered, valid = model.covers(places), model.transform.valid(table.values[rows])
    table = table.without(rows[~covered], "no data in a covariate, or a class that the model lacks")
    table = table.without(rows[~valid], f"a value outside the range of the {model.transform.title} transform")
    table.require_rows()
    report_left_out(run, table)
    labels = _model_labels(run, model, table, bool(fields.survey))
    survey = np.array([labels[label] for label in table.survey[table.kept]])
    samples = Samples.from_arrays(places.take(covered & valid), table.values[table.kept], survey, model.labels)
    return TestSamples(replace(samples, rows=table.kept[samples.rows]), table)


def _model_labels(run: Run, model: Model, table: SampleTable, labelled: bool) -> dict[str, str]:
    """The model's survey that predicts each of the test's: its own, or else the last."""
    known = {label_key(label): label for label in model.labels} if labelled else {}
    others = [label for label in table.labels if label_key(label) not in known]
    if labelled and others and len(model.labels) > 1:
        run.warn(
            f"The model has no survey {listed(others)}, so those test samples are compared with its last, "
            f"{model.labels[-1]}. Their errors include any change since then."
        )
    elif not labelled and len(model.labels) > 1:
        run.warn(
            f"Without TEST_SURVEY, all test samples are compared with the model's last survey, {model.labels[-1]}."
        )
    return {label: known.get(label_key(label), model.labels[-1]) for label in table.labels}
