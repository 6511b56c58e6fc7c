"""A long record is kriged a few surveys at a time, from those near in time, so that the work grows only linearly."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...core.arrays import Floats, Integers

BLOCK = 8
"""So many surveys are kriged together."""
_FEWEST_BESIDE = 2


def blocks(count: int) -> list[slice]:
    """Cuts so many surveys into runs that are kriged together."""
    return [slice(first, min(first + BLOCK, count)) for first in range(0, count, BLOCK)]


def window(surveys: Sequence[int], sites: Integers) -> tuple[int, ...]:
    """Lists these surveys and those beside them: on each side, as many as have the sites of the largest survey."""
    near = set(surveys)
    for survey in surveys:
        for others in (np.arange(survey)[::-1], np.arange(survey + 1, len(sites))):
            enough = int(np.searchsorted(np.cumsum(sites[others]), sites.max())) + 1
            near.update(others[: np.clip(enough, _FEWEST_BESIDE, BLOCK)].tolist())
    return tuple(sorted(near))


def joined(parts: Sequence[Floats], prior: Floats) -> Floats:
    """Joins the blocks of what the samples explain, V_po V⁻¹V_op, into one matrix for each place.

    The share of the `prior` covariance that even the best-known survey leaves unexplained is left between all
    surveys: that is the distance to the nearest sites. Whatever else is left is independent between blocks.
    """
    runs = blocks(prior.shape[1])
    known = np.hstack([np.einsum("mii->mi", part) for part in parts])
    share = (known / np.maximum(np.einsum("mii->mi", prior), 1e-300)).max(axis=1)
    explained = prior * np.clip(share, 0, 1)[:, None, None]
    for run, part in zip(runs, parts):
        explained[:, run, run] = part
    return explained
