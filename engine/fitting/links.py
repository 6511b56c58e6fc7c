"""Which surveys are linked by shared sites, so that the nugget's covariance between them can be estimated."""

from __future__ import annotations

import numpy as np
from scipy.sparse.csgraph import connected_components

from ..arrays import Integers
from ..samples import Samples

FEWEST_LINKING = 5
"""Perfectly correlated surveys can fit fewer shared sites exactly. The likelihood may then have no maximum, and where
it has one, the variance of change is often far too small."""
FEWEST_TRUSTED = 15


def linked_sets(samples: Samples) -> Integers:
    """A number for each survey, the same for those that a chain of links joins."""
    return np.asarray(connected_components(samples.shared_sites >= FEWEST_LINKING, directed=False)[1])


def linking_sites(samples: Samples) -> Integers:
    """How many sites each pair of surveys shares, or 0 if they aren't linked."""
    group = linked_sets(samples)
    return samples.shared_sites * (group[:, None] == group)


def link_caveats(samples: Samples) -> list[str]:
    links, group, labels = linking_sites(samples), linked_sets(samples), np.array(samples.labels)
    caveats = []
    if group.any():
        parts = "; ".join(", ".join(labels[group == index]) for index in np.unique(group))
        if (links < samples.shared_sites).any():
            unlinked = f"It takes {FEWEST_LINKING} shared sites to link two surveys, and these have fewer: {parts}"
        elif group.max() == len(group) - 1:
            unlinked = "The surveys share no site"
        else:
            unlinked = f"No shared site links these groups: {parts}"
        caveats.append(
            f"{unlinked}. The nugget's correlation between them can't be estimated and is taken as 0. The variance "
            "of change rests on that, and is too large if very local differences persist."
        )
    if len(labels) > 1 and 0 < links[-2, -1] < FEWEST_TRUSTED:
        caveats.append(
            f"Surveys {labels[-2]} and {labels[-1]} share only {links[-2, -1]} of their sites, so the nugget's "
            "correlation between them is poorly known. If it is near 1, the variance of change may be too small."
        )
    return caveats
