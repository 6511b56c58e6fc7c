"""Finds how far each group of inputs is to be shrunk, and which of those on trial are worth taking.

With the covariance V held up to a factor, and D the coefficients' prior variances, the evidence for D is

    −½ [ln|I + DA| + ν ln(z'Pz − b'(D⁻¹ + A)⁻¹b)],    A = Z'PZ,    b = Z'Pz

where P is the REML projection without the inputs Z, and ν the degrees of freedom. Each group's share has a lognormal
prior. The covariance is then fitted again under the new D, and so on in turn.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy import linalg, optimize

from ..core.arrays import Floats
from ..core.progress import Progress
from ..data.samples import Samples
from ..model.derived import Component
from ..model.effects import Effect
from ..model.mean import Mean
from ..model.model import Model
from ..solvers.choice import solver_for
from .inputs import Group, Inputs, projected_products

SHARE = (np.log(0.08), 2.0)
"""The mean and the standard deviation of a share's logarithm."""
WORTHWHILE = 2.5
"""A group on trial is taken if it raises the log evidence by this much."""
IDLE = 0.02
"""A component is dropped if the samples take less than this share off its coefficient's variance."""
_BOUNDS = (np.log(1e-5), np.log(1e3))


def by_survey(columns: Floats, samples: Samples) -> Floats:
    """Gives each survey its own copy of the columns, with zeros in the other surveys' rows."""
    return linalg.block_diag(*(columns[own] for own in samples.survey_rows))


def reweighed(inputs: Inputs, fitted: Model, progress: Progress) -> Inputs:
    """Gives the groups their likeliest shares under a fitted covariance, and takes those on trial that earn it."""
    evidence = _Evidence.of(inputs, fitted, progress)
    best = evidence.maximized(np.array([group.share for group in inputs.groups]))
    while waiting := np.flatnonzero(best.shares == 0).tolist():
        progress.check()
        tried = (evidence.maximized(best.shares + 0.1 * np.eye(len(best.shares))[group]) for group in waiting)
        better = max(tried, key=lambda peak: peak.value)
        if better.value < best.value + WORTHWHILE:
            break
        best = better
    informed = dict(zip(evidence.effects, best.informed.reshape(len(fitted.labels), -1).max(axis=0)))
    groups = (_pruned(group, best.factor * share, informed) for group, share in zip(inputs.groups, best.shares))
    return replace(inputs, groups=tuple(group for group in groups if group.effects))


def _pruned(group: Group, share: float, informed: dict[Effect, float]) -> Group:
    kept = [not (share and isinstance(effect, Component) and informed[effect] < IDLE) for effect in group.effects]
    return Group(tuple(each for each, is_kept in zip(group.effects, kept) if is_kept), group.weights[kept], share)


@dataclass(frozen=True, eq=False)
class _Peak:
    """`factor` is that of V, and `informed` the share that the samples take off each coefficient's variance."""

    shares: Floats
    value: float
    gradient: Floats
    factor: float
    informed: Floats


@dataclass(frozen=True, eq=False)
class _Evidence:
    """`products` is [Z, z]' P [Z, z], and D is the groups' shares times their rows of `weights`."""

    effects: list[Effect]
    products: Floats
    weights: Floats
    freedom: int

    @classmethod
    def of(cls, inputs: Inputs, fitted: Model, progress: Progress) -> _Evidence:
        samples = fitted.samples
        effects = list(dict.fromkeys(effect for group in inputs.groups for effect in group.effects))
        weights = np.zeros((len(inputs.groups), len(effects)))
        for row, group in zip(weights, inputs.groups):
            row[[effects.index(effect) for effect in group.effects]] = group.weights
        plain = replace(fitted, mean=Mean.of(samples.without_inputs(), fitted.options.trend))
        products = projected_products(by_survey(inputs.columns(effects, samples), samples), solver_for(plain, progress))
        units = inputs.units(samples, fitted.transform)
        return cls(effects, products, np.kron(units, weights), len(samples) - plain.mean.size)

    def maximized(self, start: Floats) -> _Peak:
        """Climbs from these shares. Those that are 0 stay so."""
        taken = start > 0

        def peak(logarithms: Floats) -> _Peak:
            shares = np.zeros(len(start))
            shares[taken] = np.exp(logarithms)
            return self.at(shares)

        def loss(logarithms: Floats) -> tuple[float, Floats]:
            found = peak(logarithms)
            return -found.value, -found.gradient[taken]

        point = np.clip(np.log(start[taken]), *_BOUNDS)
        if taken.any():
            point = optimize.minimize(loss, point, jac=True, bounds=[_BOUNDS] * len(point), options={"gtol": 0.02}).x
        return peak(point)

    def at(self, shares: Floats) -> _Peak:
        """Evaluates the log evidence plus the shares' log prior, with its gradient by their logarithms."""
        variances = shares @ self.weights
        used = np.flatnonzero(variances)
        roots = np.sqrt(variances[used])
        system = np.eye(len(used)) + self.products[np.ix_(used, used)] * np.outer(roots, roots)
        inverse = np.linalg.inv(system)
        pull = roots * self.products[-1, used]
        scaled = inverse @ pull
        factor = max(self.products[-1, -1] - pull @ scaled, 1e-12 * self.products[-1, -1]) / self.freedom
        excess = np.log(np.where(shares > 0, shares, np.exp(SHARE[0]))) - SHARE[0]
        value = -(np.linalg.slogdet(system)[1] + self.freedom * np.log(factor) + excess @ excess / SHARE[1] ** 2) / 2
        informed = np.zeros(len(variances))
        informed[used] = 1 - inverse.diagonal()
        by_variance = (scaled**2 / factor - informed[used]) / (2 * variances[used])
        gradient = shares * (self.weights[:, used] @ by_variance) - excess / SHARE[1] ** 2
        return _Peak(shares, float(value), gradient, float(factor), informed)
