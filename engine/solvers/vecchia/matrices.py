"""Builds the covariance matrix K of each observation with its neighbours, for a stack of observations at a time.

This is `Covariance.between` and `cholesky` for thousands of small matrices at once, which a call for each can't match.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...core.arrays import Array, Floats, Integers
from ...data.samples import Places, Samples
from ...model.covariance import Covariance
from . import stacks


def padded(values: Array, filler: float = 0) -> Array:
    """Adds one entry to the last axis, for the dummy observation that stands for no neighbour."""
    longer = np.full((*values.shape[:-1], values.shape[-1] + 1), filler, dtype=values.dtype)
    longer[..., :-1] = values
    return longer


def _once_each(function: Callable[[Floats], Floats], scales: Sequence[Floats]) -> tuple[Floats, ...]:
    """Applies the function to each term's g, but only once to an array that several terms share."""
    found = {key: function(g) for key, g in {id(g): g for g in scales}.items()}
    return tuple(found[id(g)] for g in scales)


@dataclass(frozen=True, eq=False)
class Observed:
    """A covariance at the observations. The last is a dummy for no neighbour: it has variance 1, and is independent.

    `site` is None where no two observations share one.
    """

    covariance: Covariance
    xy: Floats
    survey: Integers
    site: Integers | None
    scales: tuple[Floats, ...]
    errors: Floats

    @classmethod
    def of(cls, samples: Samples, covariance: Covariance, errors: Floats) -> Observed:
        return cls.at(samples.places, samples.survey, samples.site, covariance, errors)

    @classmethod
    def at(cls, places: Places, survey: Integers, site: Integers, covariance: Covariance, errors: Floats) -> Observed:
        """Evaluates g at the places, and adds the dummy. `site` numbers the sites from 0, and skips no number."""
        scales = _once_each(padded, covariance.scaled_places(places, survey).scales)
        xy = np.vstack([places.xy - places.xy[0], (0, 0)])
        shared = padded(site.astype(np.int32)) if site.max() + 1 < len(site) else None
        return cls(covariance, xy, padded(survey.astype(np.int8)), shared, scales, padded(errors, 1))


@dataclass(frozen=True, eq=False)
class _SharedSites:
    """Pairs of observations at one site.

    It holds their flat positions in the packed matrices and in `MatrixStack.members`, and the nugget's sill for each.
    """

    packed: Integers
    first: Integers
    second: Integers
    sills: Floats

    def times(self, values: Floats | float, vectors: Floats) -> Floats:
        """Multiplies vectors by the symmetric matrices that have these values at the pairs, and zeros elsewhere."""
        product = np.zeros(vectors.shape)
        for vector, sums in zip(vectors, product.reshape(len(vectors), -1)) if len(self.packed) else ():
            sums += np.bincount(self.first, values * vector.take(self.second), len(sums))
            sums += np.bincount(self.second, values * vector.take(self.first), len(sums))
        return product


class MatrixStack:
    """Many small covariance matrices K, packed as in `stacks`.

    `members` (size, stack) lists each matrix's observations: the neighbours, and last the observation itself. The
    matrices last until the thread makes another stack with the same `scratch`.
    """

    def __init__(self, observed: Observed, members: Integers, scratch: stacks.Scratch) -> None:
        self._scratch = scratch
        self.observed = observed
        self.members = members
        self.packing = stacks.packing(len(members))
        self.survey = observed.survey.take(members).astype(np.intp)
        *self.scales, self.nugget_scale = _once_each(lambda g: g.take(members), observed.scales)
        self._xy = observed.xy.take(members, axis=0)
        self._blocks = stacks.blocks(len(self.packing.rows), members.shape[1])
        self._distances, self.rho = zip(*map(self._correlated, range(len(observed.covariance.structures))))

    def _packed(self, *name: object) -> Floats:
        """Takes the scratch array of this name, in the shape of the packed matrices."""
        return self._scratch.array(name, len(self.packing.rows), self.members.shape[1])

    def _pairs(self, operation: np.ufunc, first: Array, second: Array, block: slice) -> Array:
        """Computes operation(first[i], second[j]) for each element (i, j) in a block of the packed matrices."""
        values = first.take(self.packing.rows[block], axis=0)
        return operation(values, second.take(self.packing.columns[block], axis=0), out=values)

    def _correlated(self, structure: int) -> tuple[Floats, Floats]:
        """Computes one structure's scaled distances and ρ."""
        correlation = self.observed.covariance.structures[structure].correlation
        x, y = np.ascontiguousarray(np.moveaxis(correlation.scaled(self._xy), -1, 0))
        distances = self._packed("distances", structure)
        rho = self._packed("rho", structure)
        for block in self._blocks:
            dx = self._pairs(np.subtract, x, x, block)
            dy = self._pairs(np.subtract, y, y, block)
            dx *= dx
            dy *= dy
            dx += dy
            rho[block] = correlation.of_scaled(np.sqrt(dx, out=distances[block]))
        return distances, rho

    def slope(self, structure: int, name: str) -> Floats:
        """Computes `Correlation.slope` for one structure. The result lasts until the next call."""
        correlation = self.observed.covariance.structures[structure].correlation
        slope = self._packed("slope")
        for block in self._blocks:
            offsets = self._pairs(np.subtract, self._xy, self._xy, block) if name in ("azimuth", "ratio") else None
            slope[block] = correlation.slope(
                name, self._distances[structure][block], self.rho[structure][block], offsets
            )
        return slope

    @cached_property
    def _shared(self) -> _SharedSites:
        """The pairs of different observations in a matrix that lie at one site, and so share the nugget."""
        packing = self.packing
        stack = self.members.shape[1]
        packed = np.zeros(0, dtype=int)
        if self.observed.site is not None:
            site = self.observed.site.take(self.members)
            same = site.take(packing.rows, axis=0) == site.take(packing.columns, axis=0)
            same[packing.diagonal] = False
            packed = np.flatnonzero(same)
        pair, matrix = np.divmod(packed, stack)
        first = packing.rows[pair] * stack + matrix
        second = packing.columns[pair] * stack + matrix
        sills = self.observed.covariance.nugget[self.survey.take(first), self.survey.take(second)]
        return _SharedSites(packed, first, second, sills)

    @cached_property
    def _own_nugget(self) -> Floats:
        return np.diag(self.observed.covariance.nugget).take(self.survey)

    def same_site(self) -> Floats:
        """Builds the nugget's packed correlations: 1 within a site, and else 0."""
        rho = np.zeros((len(self.packing.rows), self.members.shape[1]))
        rho[self.packing.diagonal] = 1
        rho.ravel()[self._shared.packed] = 1
        return rho

    def site_sums(self, vectors: Floats) -> Floats:
        """Multiplies vectors (count, size, stack) by the nugget's correlations, which sums them over each site."""
        return vectors + self._shared.times(1.0, vectors)

    def nugget_times(self, vectors: Floats) -> Floats:
        """Multiplies vectors by the nugget's covariance matrices, without g."""
        return self._own_nugget * vectors + self._shared.times(self._shared.sills, vectors)

    def structured(self, structures: Sequence[int]) -> Floats:
        """Computes Σ_k B_k[t_i, t_j] ρ_k over some structures k, without g. t_i is the survey of observation i."""
        covariance = self.observed.covariance
        matrix = self._packed("structured", *structures)
        first = self.survey * covariance.surveys  # B[t_i, t_j] is at first[i] + t_j in the flattened sills.
        for block in self._blocks:
            pairs = self._pairs(np.add, first, self.survey, block) if covariance.surveys > 1 else 0
            (rho, sills), *others = (
                (self.rho[k][block], covariance.structures[k].sills.take(pairs)) for k in structures
            )
            np.multiply(rho, sills, out=matrix[block])
            for rho, sills in others:
                matrix[block] += rho * sills
        return matrix

    def _with_scales(self) -> Iterator[Floats]:
        """Yields the structures' part of K, as one sum for each group of them that shares a g."""
        terms = self.observed.covariance.structure_terms
        for scale in dict.fromkeys(term.scale for term in terms):
            sharing = [k for k, term in enumerate(terms) if term.scale is scale]
            matrix = self.structured(sharing)
            g = self.scales[sharing[0]]
            for block in self._blocks if (g != 1).any() else ():
                matrix[block] *= self._pairs(np.multiply, g, g, block)
            yield matrix

    def matrix(self) -> Floats:
        """Builds K from the structures, the nugget and the errors."""
        matrix, *others = self._with_scales()
        shared = self._shared
        g = self.nugget_scale
        for other in others:
            matrix += other
        matrix.ravel()[shared.packed] += shared.sills * g.take(shared.first) * g.take(shared.second)
        matrix[self.packing.diagonal] += self._own_nugget * g**2 + self.observed.errors.take(self.members)
        return matrix

    def factor(self) -> Floats | None:
        """Computes R with R'R = K, or returns None where some K is singular."""
        return stacks.cholesky_each(self.matrix(), len(self.members), self._scratch)
