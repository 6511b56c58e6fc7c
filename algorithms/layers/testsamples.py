"""Independent samples to validate a model with."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from ...engine.area import CovariateRasters
from ...engine.prediction.reach import check_near_samples
from ...engine.samples import Samples
from ...ui.numbers import listed
from .covariates import places_at_features
from .features import FeatureInput
from .labels import label_key
from .placing import in_working_crs
from .samples import SampleFields, read_table
from .sampletable import SampleTable, report_left_out

if TYPE_CHECKING:
    from ...engine.model.model import Model
    from ..run import Run


@dataclass(frozen=True, eq=False)
class TestSamples:
    """`samples` has the model's labels, and its `rows` point into the table."""

    samples: Samples
    table: SampleTable


def read_test_samples(
    run: Run, model: Model, rasters: CovariateRasters, layer: FeatureInput, fields: SampleFields
) -> TestSamples:
    table = in_working_crs(run, read_table(run, layer, fields), crs=model.provenance.crs)
    rows = table.kept
    check_near_samples(f"The layer “{layer.name}”", table.xy[rows], model.samples.xy)
    places = places_at_features(run, model, rasters, layer, [table.features[row] for row in rows], table.xy[rows])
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
