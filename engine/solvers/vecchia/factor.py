"""Approximates V⁻¹ by U'U.

Row i of the sparse U turns observation i into its standardized error given its neighbours.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import TypeVar

import numpy as np
from scipy import sparse

from ...core.arrays import Floats, Integers
from ...core.progress import Progress
from ...parallel import local
from . import stacks
from .matrices import MatrixStack, Observed
from .ordering import Ordering

STACK_ELEMENTS = 1_000_000
"""The size of a stack of matrices. Smaller ones fit the processor's cache better, but make threads wait for Python."""

Result = TypeVar("Result")


def for_each_stack(
    function: Callable[[slice, MatrixStack], Result],
    ordering: Ordering,
    observed: Observed,
    progress: Progress,
    vectors: int = 0,
) -> list[Result]:
    """Calls the function, over threads, with each run of observations and their stack of covariance matrices.

    `vectors` is how many vectors the function makes for each matrix, which limits the size of a stack.
    """

    def of_run(rows: slice) -> Result:
        members = np.vstack([ordering.neighbours[:, rows], np.arange(rows.start, rows.stop)])
        return function(rows, MatrixStack(observed, members, scratch))

    count, total = ordering.neighbours.shape
    scratch = stacks.Scratch()
    width = np.clip(vectors, max(count + 1, 20), max(5 * count, 20))
    return local.each(of_run, local.runs(total, max(STACK_ELEMENTS // int((count + 1) * width), 8)), progress)


@dataclass(frozen=True, eq=False)
class SparseFactor:
    """The factor U. `entries[:, i]` is its row i: at the neighbours of observation i, and last at itself."""

    ordering: Ordering
    entries: Floats

    @classmethod
    def of(cls, ordering: Ordering, observed: Observed, progress: Progress) -> SparseFactor | None:
        """Computes each row u = R⁻¹(0, …, 0, 1)', where R'R is an observation's covariance with its neighbours.

        Returns None where one of those covariances isn't positive definite.
        """
        entries = np.empty((len(ordering.neighbours) + 1, len(ordering.order)), order="F")

        def fill(rows: slice, stack: MatrixStack) -> bool:
            factor = stack.factor()
            last = np.zeros(stack.members.shape)
            if factor is not None:
                last[-1] = 1
                entries[:, rows] = stacks.backward_each(factor, last)
            return factor is not None

        return cls(ordering, entries) if all(for_each_stack(fill, ordering, observed, progress)) else None

    @cached_property
    def matrix(self) -> sparse.csr_matrix:
        real, columns, starts = self.ordering.pattern
        # A copy, because scipy sorts a matrix's columns in their place whenever it likes.
        return sparse.csr_matrix((self.entries.T[real], columns.copy(), starts), shape=(len(real),) * 2)

    @cached_property
    def precision(self) -> sparse.csr_matrix:
        """U'U."""
        return self.matrix.T.tocsr() @ self.matrix

    @property
    def log_determinant(self) -> float:
        """ln|V|."""
        return float(-2 * np.log(self.entries[-1]).sum())

    def whiten(self, right: Floats) -> Floats:
        return self.matrix @ right

    @cached_property
    def _generations(self) -> list[tuple[Integers, sparse.csr_matrix]]:
        """Groups of rows of U whose neighbours all lie in earlier groups."""
        neighbours = np.ascontiguousarray(self.ordering.neighbours.T)
        depth = np.zeros(len(neighbours) + 1, dtype=int)
        for row in self.ordering.order:
            depth[row] = depth.take(neighbours[row]).max(initial=0) + 1
        groups = np.split(np.argsort(depth[:-1], kind="stable"), np.cumsum(np.bincount(depth[:-1]))[1:-1])
        return [(rows, self.matrix[rows]) for rows in groups]

    def colour(self, noise: Floats, progress: Progress) -> Floats:
        """Computes U⁻¹ · noise, by substitution."""
        columns = noise.reshape(len(noise), -1)
        values = np.zeros(columns.shape)
        for rows, part in self._generations:
            progress.check()
            values[rows] = (columns[rows] - part @ values) / self.entries[-1, rows, None]
        return values.reshape(noise.shape)
