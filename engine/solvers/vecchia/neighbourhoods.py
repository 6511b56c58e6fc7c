"""Builds the kriging system of each patch when it is first needed, and keeps it for a while."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache, partial
from typing import Any

import numpy as np
from scipy import sparse

from ...core.arrays import Floats, Integers
from ...core.progress import SILENT, Progress
from ...data.samples import Places
from ...model.covariance import Covariance
from ...model.model import Model
from ...model.record import MOST_WITH_OWN
from ...parallel import local
from ..common.kriging import Moments, Observations, SimpleKriging
from .matrices import Observed
from .patches import QUERY_CENTRES, Patches, Share
from .stacks import Scratch
from .together import Group, most_places

PER_NEIGHBOUR = 4
"""A patch takes this many sites of each survey for every neighbour of the likelihood."""
FULL_SURVEYS = 4
"""With more surveys than this each gives fewer sites, down to half."""
IN_A_WINDOW = 11
"""A patch of a long record takes this many visits in all for every neighbour."""
KEPT_BYTES, KEPT_SYSTEMS = 200_000_000, 300
"""What one model keeps of its patches' systems. The members of a mixture share twice that."""


def quota(neighbours: int, surveys: int) -> int:
    """Counts the sites that a patch takes from each survey."""
    return int(PER_NEIGHBOUR * neighbours * np.clip(FULL_SURVEYS / surveys, 0.5, 1))


def neighbourhood_size(counts: Integers, neighbours: int) -> int:
    """Computes the size of a patch's kriging system, for surveys with these numbers of sites."""
    size = int(np.minimum(counts, quota(neighbours, len(counts))).sum())
    return min(size, IN_A_WINDOW * neighbours) if len(counts) > MOST_WITH_OWN else size


@dataclass(frozen=True, eq=False)
class Visits:
    """Replicates averaged by the inverse of their error variances, which loses nothing and frees room for sites."""

    averaging: sparse.csr_matrix
    places: Places
    survey: Integers
    site: Integers
    errors: Floats

    @classmethod
    def of(cls, model: Model) -> Visits:
        """Averages the replicates that have the same g. Where some have no error, only those count."""
        samples = model.samples
        covariance = model.covariance
        errors = model.error_variances
        keys = np.array([samples.visit, *covariance.scaled_places(samples.places, samples.survey).scales])
        order = np.lexsort(keys[::-1])
        is_first = np.append(True, np.diff(keys.take(order, axis=1)).any(axis=0))
        first = order[is_first]
        visit = np.empty_like(order)
        visit[order] = np.cumsum(is_first) - 1
        has_exact = np.bincount(visit, errors == 0)[visit] > 0
        weights = np.where(has_exact, errors == 0, 1 / np.where(has_exact, 1, errors))
        weights /= np.bincount(visit, weights)[visit]
        averaging = sparse.csr_matrix((weights, (visit, np.arange(len(visit)))))
        errors = np.bincount(visit, weights**2 * errors)
        return cls(averaging, samples.places.take(first), samples.survey[first], samples.site[first], errors)


@dataclass(frozen=True, eq=False)
class Neighbourhood:
    """The visits that one patch is predicted from, and their kriging system."""

    visits: Integers
    kriging: SimpleKriging


def _neighbourhood(
    covariance: Covariance, visits: Visits, columns: Floats, patches: Patches, patch: int
) -> Neighbourhood:
    chosen = patches.neighbours_of(patch)
    observations = Observations(covariance, visits.places.take(chosen), visits.survey[chosen], visits.errors[chosen])
    return Neighbourhood(chosen, SimpleKriging(observations, columns[chosen]))


class Neighbourhoods:
    """All the patches' systems. Nearness is measured where the structure with the largest sill is isotropic."""

    def __init__(
        self, model: Model, visits: Visits, columns: Floats, neighbours: int, window: Sequence[int], progress: Progress
    ) -> None:
        """`columns` has a row for each visit, and one of zeros. A long record uses only a `window` of surveys."""
        self._covariance = model.covariance
        self.progress = progress
        progress.check()
        self.visits = visits
        self._observed = Observed.at(visits.places, visits.survey, visits.site, model.covariance, visits.errors)
        self._columns = columns
        self._frame = max(model.covariance.structures, key=lambda part: np.trace(part.sills)).correlation
        sites = np.bincount(visits.survey)
        per_survey = max(IN_A_WINDOW * neighbours // len(window), 1) if window else quota(neighbours, len(sites))
        self.size = int(np.minimum(sites[list(window)] if window else sites, per_survey).sum())
        self._patches = Patches(self._in_frame(visits.places.xy), visits.survey, per_survey, progress, window)
        sharing = (model.options.members if model.member else 1) * (len(sites) // 4 if window else 1)
        self._kept_bytes = KEPT_BYTES // max(sharing, 1) * (2 if model.member else 1)

    def __getstate__(self) -> dict[str, Any]:
        """Leaves out the stored systems and the progress: another process can't ask this one whether to cancel."""
        return {**{name: value for name, value in vars(self).items() if name != "_stored"}, "progress": SILENT}

    def _in_frame(self, xy: Floats) -> Floats:
        return self._frame.scaled(xy - self.visits.places.xy[0])

    @cached_property
    def _stored(self) -> Callable[[int], Neighbourhood]:
        # Not a bound method, whose reference cycle would keep the systems until the garbage collector next runs.
        make = partial(_neighbourhood, self._covariance, self.visits, self._columns, self._patches)
        return lru_cache(int(np.clip(self._kept_bytes // (2 * 8 * self.size**2), 2, KEPT_SYSTEMS)))(make)

    def around(self, xy: Floats) -> Iterator[tuple[Share, Neighbourhood]]:
        """Yields each patch that covers some of the places: its share of them, and its kriging system."""
        shares = list(self._patches.shares(self._in_frame(xy)))
        self._patches.remember([share.patch for share in shares])
        for share in shares:
            self.progress.check()
            yield share, self._stored(share.patch)

    def unsampled(self, xy: Floats, surveys: Sequence[int], scales: Floats) -> Iterator[tuple[Share | Group, Moments]]:
        """Yields `SimpleKriging.unsampled` for each patch or group of patches, at its `rows` of the places."""
        most = most_places(self.size, len(surveys))
        shares = list(self._patches.shares(self._in_frame(xy)))
        self._patches.remember([share.patch for share in shares if len(share.rows) > most])
        for share in (share for share in shares if len(share.rows) > most):
            self.progress.check()
            yield share, self._stored(share.patch).kriging.unsampled(xy[share.rows], surveys, scales[..., share.rows])
        shares = [share for share in shares if len(share.rows) <= most]
        xy = xy - self.visits.places.xy[0]
        scratch = Scratch()
        for run in local.runs(len(shares), QUERY_CENTRES):
            neighbours = self._patches.neighbours([share.patch for share in shares[run]])
            for group in Group.all_of(shares[run], neighbours, len(self.visits.survey)):
                self.progress.check()
                yield group, group.unsampled(self._observed, self._columns, xy, surveys, scales, scratch)
