"""Predicts each group of samples from all the others, without solving the system again."""

from __future__ import annotations

from functools import cached_property

import numpy as np
from scipy import sparse

from ..core.arrays import Floats, Integers
from ..core.blas import product
from .common.interface import Solver


class LeftOut:
    """For a group B, the errors are P_BB⁻¹ (Pz)_B with covariance P_BB⁻¹ (Dubrule, 1983), and β is estimated anew.

    P = V⁻¹ − V⁻¹X (X'V⁻¹X)⁻¹ X'V⁻¹ is the REML projection. A group that the others can't predict gets NaN.
    """

    def __init__(self, solver: Solver, group: Integers) -> None:
        self._solver = solver
        solved_design = solver.solve(solver.model.design)
        self._coefficient_weights = solved_design @ solver.coefficient_covariance
        self._inverse = _block_inverses(solver, group, solved_design, self._coefficient_weights)

    @cached_property
    def variance(self) -> Floats:
        """The variance of each sample's error, which includes its own error of measurement."""
        return self._inverse.diagonal()

    @property
    def predicted(self) -> Floats:
        """Each sample's prediction, on the transformed scale."""
        model = self._solver.model
        solved = self._solver.solve(model.observations - model.design @ self._solver.coefficients)
        return model.observations - self.errors(solved)

    def errors(self, solved: Floats) -> Floats:
        """Turns V⁻¹z into the errors."""
        design = self._solver.model.design
        return self._inverse @ (solved - product(self._coefficient_weights, product(design.T, solved)))


def _block_inverses(
    solver: Solver, group: Integers, solved_design: Floats, coefficient_weights: Floats
) -> sparse.csr_matrix:
    """Builds the block-diagonal matrix of P_BB⁻¹, with a block B for each group of observations.

    `solved_design` is V⁻¹X, and `coefficient_weights` is V⁻¹X (X'V⁻¹X)⁻¹. Blocks of one size are inverted together.
    """
    survey = solver.model.samples.survey
    order = np.argsort(group, kind="stable")
    sizes = np.bincount(group)
    by_size = [order[sizes[group[order]] == size].reshape(-1, size) for size in np.unique(sizes[sizes > 0])]
    rows = np.concatenate([np.repeat(members, members.shape[1], axis=1).ravel() for members in by_size])
    columns = np.concatenate([np.tile(members, members.shape[1]).ravel() for members in by_size])
    ends = np.cumsum([members.size * members.shape[1] for members in by_size])
    parts = []
    for members, elements in zip(by_size, np.split(solver.precision_at(rows, columns), ends[:-1])):
        size = members.shape[1]
        precision = elements.reshape(-1, size, size)
        blocks = precision - coefficient_weights[members] @ solved_design[members].transpose(0, 2, 1)
        # The only sample of its class determines a coefficient, and can't be predicted without itself.
        replicates = (survey[members][:, :, None] == survey[members][:, None, :]).astype(float)
        left, whole = (replicates @ (matrix * replicates).sum(axis=2)[..., None] for matrix in (blocks, precision))
        alone = (left < 1e-9 * whole).any(axis=(1, 2))
        blocks[alone] = np.eye(size)
        inverses = np.where(alone[:, None, None], np.nan, np.linalg.inv(blocks))
        parts.append(inverses.ravel())
    return sparse.csr_matrix((np.concatenate(parts), (rows, columns)), shape=(len(group),) * 2)
