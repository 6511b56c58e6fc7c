"""Values that a transform can't take, such as zeros and negative noise, are censored here."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy.special import ndtri

from ..core.findings import Level, Words, finding
from ..core.wording import counted, number
from ..data.samples import Samples
from ..data.transforms import Transform

MOST_NEGATIVES, MOST_IN_A_PLUME = 0.25, 0.5
"""Noise makes at most half of the results near zero negative. A property with more than these shares is signed."""
LONG_TAIL, TAIL_OF_A_PLUME = 2.0, 10.0
"""A concentration's 95th percentile lies this many times as far from its median as its 5th.

Around a plume nearly all the ground is clean, so more results are negative. Only a far longer tail tells that."""


def with_ends_censored(samples: Samples, transform: Transform) -> tuple[Samples, int]:
    """A zero under the logarithm is below the smallest positive value, and 0 and 100 under the logit likewise.

    Also returns how many there were. Values beyond the ends are left for the transform to refuse.
    """
    values, valid = samples.values, transform.valid(samples.values)
    limits = values if samples.limits is None else samples.limits
    low, high = transform.inverse(np.array([-np.inf, np.inf]))
    side = np.where(valid, 0, (values == high).astype(int) - (values == low))
    if not (side.any() and valid.any()):
        return samples, 0
    nearest = np.where(side < 0, limits[valid].min(), limits[valid].max())
    censoring = side if samples.censoring is None else np.where(side, side, samples.censoring)
    values, limits = np.where(side, (values + nearest) / 2, values), np.where(side, nearest, limits)
    return replace(samples, values=values, censoring=censoring, limits=limits), int(np.count_nonzero(side))


@finding(Level.NOTE)
def ends_censored(count: int, transform: str) -> Words:
    """Values at the very end of a transform's range are taken as censored at the nearest other value."""
    return (
        f"{counted(count, 'value')} at the end of the {transform}'s range, such as 0, "
        f"{'is' if count == 1 else 'are'} taken as censored.",
        "Each is known only to lie beyond the nearest value that can be transformed.",
    )


def with_noise_censored(samples: Samples, offset: float) -> tuple[Samples, float] | None:
    """Censors a concentration's results that lie within the laboratory's noise of zero, so that it can be transformed.

    The negative results show how far that noise reaches: to L = −(the smallest), or three of their standard deviations
    if that is less. Everything under L becomes “<L”. Returns those samples and L, or None where there is no negative
    result or the property seems to be truly signed.
    """
    values = samples.values
    negative = values[values < 0]
    if offset or not 0 < len(negative) <= MOST_IN_A_PLUME * len(values):
        return None
    low, median, high = np.quantile(values, [0.05, 0.5, 0.95])
    limit = float(min(-negative.min(), 3 * np.median(-negative) / ndtri(0.75)))
    is_plume = high - median > TAIL_OF_A_PLUME * (median - low) and high > TAIL_OF_A_PLUME * limit
    is_skewed = high - median >= LONG_TAIL * (median - low) and limit <= np.quantile(values, 0.75)
    if not (is_plume or (is_skewed and len(negative) <= MOST_NEGATIVES * len(values))):
        return None
    side = np.zeros(len(values), dtype=int) if samples.censoring is None else samples.censoring
    limits = values if samples.limits is None else samples.limits
    is_noise = limits < limit
    censored = replace(
        samples,
        values=np.where(is_noise, limit / 2, values),
        censoring=np.where(is_noise, -1, side),
        limits=np.where(is_noise, limit, limits),
    )
    return censored, limit


@finding(Level.NOTE)
def noise_censored(negatives: int, limit: float) -> Words:
    """A concentration has negative results from the laboratory's noise, so all results that near zero are censored."""
    return (
        f"The laboratory's noise seems to have put {counted(negatives, 'result')} below zero.",
        f"Every result under {number(limit)} counts as “less than {number(limit)}”, so the map stays above zero. "
        "If the property can truly be negative, set `transform` to none.",
    )
