"""Tells a long record from a few surveys. Its surveys share their variances, and are correlated by time."""

from __future__ import annotations

import numpy as np

from ..data.samples import Samples
from .options import FitOptions, SurveyCorrelation

MOST_WITH_OWN = 24
"""The most surveys that can each have variances of their own."""
MOST_AUTOMATIC = 6
"""The automatic model takes more surveys than this as a long record, and one less if some survey is `THIN`."""
THIN = 8


def is_long_record(samples: Samples, options: FitOptions) -> bool:
    """Tells whether the surveys share their variances, and are correlated by the time between them."""
    surveys = len(samples.labels)
    if options.survey_correlation != SurveyCorrelation.AUTOMATIC:
        return options.survey_correlation == SurveyCorrelation.BY_TIME and surveys > 1
    if not options.automatic:
        return surveys > MOST_WITH_OWN
    has_thin = np.diag(samples.shared_sites).min() < THIN
    return bool(surveys > MOST_AUTOMATIC - 2 * has_thin)
