"""Matrices between surveys that are semi-definite for every value of their parameters.

B = σσ' ∘ R. The standard deviations σ may take either sign, so that zero is no barrier, and R is built group by group.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np

from ..core.arrays import Booleans, Floats, Integers
from ..model.covariance import correlation_matrix


@dataclass(frozen=True)
class Group(ABC):
    """The correlations among some surveys. The first parameter alone sets that between the first two `members`."""

    members: tuple[int, ...]

    shift: ClassVar[float]
    """R is linear or sinusoidal in each parameter, so [R(ψ + shift) − R(ψ − shift)]/2 is exactly its derivative."""
    bound: ClassVar[float]

    @property
    @abstractmethod
    def size(self) -> int:
        """Counts the group's parameters ψ."""

    @abstractmethod
    def matrices(self, parameters: Floats) -> Floats:
        """Builds R for each row of parameters."""

    @abstractmethod
    def parameter_for(self, correlation: float) -> float:
        """Gives the first parameter's value at which the first two members have this correlation."""

    @abstractmethod
    def parameters_of(self, correlations: Floats) -> Floats:
        """Inverts `matrices` for one matrix."""

    def slopes(self, parameters: Floats) -> Floats:
        """Returns dR (rows, size, members, members) for each row of parameters."""
        steps = self.shift * np.eye(self.size)
        above, below = (self.matrices((parameters[:, None] + step).reshape(-1, self.size)) for step in (steps, -steps))
        return (above - below).reshape(len(parameters), self.size, *above.shape[1:]) / 2

    def bends(self, parameters: Floats, weights: Floats) -> Floats:
        """Returns the second derivatives of Σ weights ∘ R."""
        steps = self.shift * np.eye(self.size)
        return ((self.slopes(parameters + steps) - self.slopes(parameters - steps)) * weights).sum(axis=(2, 3)) / 2


@dataclass(frozen=True)
class Tree(Group):
    """Each member but the first is correlated with an earlier one, and correlations multiply along the paths."""

    parents: tuple[int, ...]

    shift = 1.0
    bound = 1.0

    @classmethod
    def chain(cls, members: Sequence[int]) -> Tree:
        return cls(tuple(members), tuple(range(len(members) - 1)))

    @property
    def size(self) -> int:
        return len(self.parents)

    def matrices(self, parameters: Floats) -> Floats:
        matrices = np.ones((len(parameters), len(self.members), len(self.members)))
        for child, parent in enumerate(self.parents, start=1):
            row = parameters[:, child - 1, None] * matrices[:, parent, :child]
            matrices[:, child, :child] = matrices[:, :child, child] = row
        return matrices

    def slopes(self, parameters: Floats) -> Floats:
        return np.tile(1 - np.eye(2), (len(parameters), 1, 1, 1)) if self.size == 1 else super().slopes(parameters)

    def bends(self, parameters: Floats, weights: Floats) -> Floats:
        return np.zeros((1, 1)) if self.size == 1 else super().bends(parameters, weights)

    def parameter_for(self, correlation: float) -> float:
        return correlation

    def parameters_of(self, correlations: Floats) -> Floats:
        return correlations[np.arange(1, len(self.members)), self.parents]


@dataclass(frozen=True)
class Unstructured(Group):
    """R = LL', where each row of the triangular L is a point on a sphere, given by its angles.

    This is the spherical parametrization of Pinheiro and Bates (1996).
    """

    shift = np.pi / 2
    bound = np.inf

    @property
    def size(self) -> int:
        return len(self.members) * (len(self.members) - 1) // 2

    def matrices(self, parameters: Floats) -> Floats:
        count = len(self.members)
        angles = np.zeros((len(parameters), count, count))
        rows, columns = np.tril_indices(count, -1)
        angles[:, rows, columns] = parameters
        factor = np.cos(angles)
        factor[:, :, 1:] *= np.cumprod(np.sin(angles), axis=2)[:, :, :-1]
        return factor @ factor.transpose(0, 2, 1)

    def parameter_for(self, correlation: float) -> float:
        return float(np.arccos(correlation))

    def parameters_of(self, correlations: Floats) -> Floats:
        factor = np.linalg.cholesky(correlations + 1e-8 * np.eye(len(correlations)))
        rest = np.sqrt(np.cumsum(factor[:, ::-1] ** 2, axis=1)[:, ::-1])
        rows, columns = np.tril_indices(len(factor), -1)
        return np.arctan2(rest[rows, columns + 1], factor[rows, columns])


def group_of(members: Sequence[int], markov: bool) -> Group:
    """Groups surveys with the latest first, so that one parameter holds the correlation between the last two."""
    members = sorted(members, reverse=True)
    return Tree.chain(members) if markov or len(members) < 3 else Unstructured(tuple(members))


@dataclass(frozen=True, eq=False)
class Sills:
    """B from a vector: each survey's σ as a multiple of `units`, and then each group's parameters."""

    units: Floats
    groups: tuple[Group, ...]

    @property
    def deviations(self) -> int:
        """Counts the standard deviations with which the vector begins."""
        return len(self.units)

    @cached_property
    def _parts(self) -> list[tuple[Group, slice, tuple[Integers, ...]]]:
        """Lists each group with its slice of the vector and its cells of the matrix."""
        ends = len(self.units) + np.cumsum([group.size for group in self.groups], dtype=int)
        return [
            (group, slice(end - group.size, end), np.ix_(group.members, group.members))
            for group, end in zip(self.groups, ends)
        ]

    @property
    def bound(self) -> Floats:
        """Gives the largest absolute value of each parameter."""
        return np.concatenate(
            [np.full(len(self.units), np.inf), *(np.full(group.size, group.bound) for group in self.groups)]
        )

    def vector(self, variance_share: float, correlation: float) -> Floats:
        """Makes a start in which every survey has this share of its variance, and each link this correlation."""
        correlations = (np.full(group.size, group.parameter_for(correlation)) for group in self.groups)
        return np.concatenate([np.full(len(self.units), np.sqrt(variance_share)), *correlations])

    def vector_of(self, sills: Floats) -> Floats:
        """Inverts `matrix`."""
        correlations = correlation_matrix(sills)
        np.fill_diagonal(correlations, 1)
        groups = (group.parameters_of(correlations[cells]) for group, _, cells in self._parts)
        return np.concatenate([np.sqrt(np.diag(sills)) / self.units, *groups])

    def _correlations(self, vector: Floats) -> Floats:
        correlations = np.eye(len(self.units))
        for group, own, cells in self._parts:
            correlations[cells] = group.matrices(vector[None, own])[0]
        return correlations

    def matrix(self, vector: Floats) -> Floats:
        spread = vector[: len(self.units)] * self.units
        return spread[:, None] * spread * self._correlations(vector)

    def _correlation_slopes(self, vector: Floats) -> Floats:
        slopes = np.zeros((len(vector), len(self.units), len(self.units)))
        for group, own, cells in self._parts:
            slopes[own][:, cells[0], cells[1]] = group.slopes(vector[None, own])[0]
        return slopes

    def slopes(self, vector: Floats) -> Floats:
        """Returns dB for each parameter."""
        surveys = len(self.units)
        spread = vector[: len(self.units)] * self.units
        slopes = self._correlation_slopes(vector) * np.outer(spread, spread)
        rows = np.eye(surveys)[:, :, None] * (np.outer(self.units, spread) * self._correlations(vector))
        slopes[:surveys] = rows + rows.transpose(0, 2, 1)
        return slopes

    def bends(self, vector: Floats, by_sills: Floats) -> Floats:
        """Returns the second derivatives of Σ dl/dB ∘ B. On a boundary such as σ = 0 they are all of l's curvature."""
        surveys = len(self.units)
        spread = vector[: len(self.units)] * self.units
        bends = np.zeros((len(vector), len(vector)))
        bends[:, :surveys] = 2 * (self._correlation_slopes(vector) * by_sills) @ spread * self.units
        bends += bends.T.copy()
        bends[:surveys, :surveys] = 2 * by_sills * self._correlations(vector) * np.outer(self.units, self.units)
        for group, own, cells in self._parts:
            bends[own, own] = group.bends(vector[own], (by_sills * np.outer(spread, spread))[cells])
        return bends


def completed(sills: Floats, known: Booleans) -> Floats:
    """Replaces the unknown covariances by those that maximize the determinant: no partial correlation is invented."""
    correlations = correlation_matrix(sills)
    np.fill_diagonal(correlations, 1 + 1e-10)
    unknown = list(zip(*np.nonzero(np.triu(~known, 1))))
    for _ in range(1000):
        before = correlations.copy()
        for i, j in unknown:
            rest = np.setdiff1d(np.arange(len(sills)), (i, j))
            through_rest = np.linalg.lstsq(correlations[np.ix_(rest, rest)], correlations[rest, j], rcond=None)[0]
            correlations[i, j] = correlations[j, i] = correlations[i, rest] @ through_rest
        if np.abs(correlations - before).max() < 1e-12:
            break
    return np.where(known, sills, correlations * np.sqrt(np.outer(np.diag(sills), np.diag(sills))))
