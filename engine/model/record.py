"""Tells a long record from a few surveys. Its surveys share their variances, and are correlated by time."""

from __future__ import annotations

import numpy as np

from ..core.arrays import Booleans
from ..data.samples import Samples
from .options import FitOptions, SurveyCorrelation

MOST_WITH_OWN = 24
"""The most surveys that can each have variances of their own."""
MOST_AUTOMATIC = 6
"""The automatic model takes more surveys than this as a long record, and one less if some survey is `THIN`."""
THIN = 8
_ENOUGH_ALONE, _ENOUGH_JOINED, _MOST_JOINED = 15, 35, 11


def is_long_record(samples: Samples, options: FitOptions) -> bool:
    """Tells whether the surveys share their variances, and are correlated by the time between them."""
    surveys = len(samples.labels)
    if options.survey_correlation != SurveyCorrelation.AUTOMATIC:
        return options.survey_correlation == SurveyCorrelation.BY_TIME and surveys > 1
    if not options.automatic:
        return surveys > MOST_WITH_OWN
    has_thin = np.diag(samples.shared_sites).min() < THIN
    return bool(surveys > MOST_AUTOMATIC - 2 * has_thin)


def with_neighbours(samples: Samples, options: FitOptions, survey: int) -> Booleans:
    """Marks a survey's samples. A thin survey of a long record is joined by enough of the nearest in time.

    Its own few sites show neither where the record has ground, nor how far the soil may stray from the model.
    """
    if not is_long_record(samples, options):
        return samples.survey == survey
    nearest = np.argsort(np.abs(np.arange(len(samples.labels)) - survey), kind="stable")[:_MOST_JOINED]
    visits = np.cumsum(np.diag(samples.shared_sites)[nearest])
    is_thin = visits[0] < _ENOUGH_ALONE
    return np.isin(samples.survey, nearest[: 1 + is_thin * int(np.searchsorted(visits, _ENOUGH_JOINED))])
