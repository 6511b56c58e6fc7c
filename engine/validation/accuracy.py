"""Measures a map's accuracy in the data's units, whatever scale the model was fitted on."""

from __future__ import annotations

import numpy as np

from ..prediction.pair import Pair
from .assessment import Assessment


def rmse_in_units(assessment: Assessment, survey: int) -> float:
    """Gives √mean((y − ŷ)²) over a survey's samples, where ŷ is the map's value without that sample.

    The automatic model's predictions are corrected as its map is. A non-detect counts with a value below its limit.
    """
    model = assessment.model
    left_out = assessment.require_validation().residuals
    correction = assessment.posterior and assessment.posterior.correction(Pair(None, survey))
    if correction:
        errors = correction.surveys[survey].errors[correction.surveys[survey].own]
    else:
        values = np.where(left_out.censoring, model.transform.inverse(left_out.observed), model.samples.values)
        errors = (values - left_out.means)[model.samples.survey == survey]
    return float(np.sqrt(np.nanmean(errors**2)))
