"""Measures what each input gained, by the errors at samples left out, in the data's units."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..core.arrays import Floats
from ..core.findings import Finding, Level, Words, finding
from ..core.progress import Progress
from ..core.wording import counted, listed, number, percent
from ..data.samples import in_survey
from ..model.derived import BlurredCovariate, Component, HelperValue
from ..model.effects import Effect
from ..model.model import Model
from ..solvers.choice import solver_for
from ..solvers.common.interface import Solver
from ..validation.mixture import predicted_means
from .inputs import Inputs

MOST_LISTED = 12
_SHARE_ALONE = 0.3


def input_findings(inputs: Inputs, without: Model, fitted: Model, progress: Progress) -> Iterator[Finding]:
    """Compares two stationary models: one `without` inputs, and one that is `fitted` with them."""
    used = {_source(part) for effect in fitted.mean.effects for part in effect.parts}
    sources: dict[str, list[Effect]] = {}
    for effect in inputs.terms:
        is_idle_blur = isinstance(effect, BlurredCovariate) and effect.blur not in fitted.mean.blurs
        if not (isinstance(effect, Component) or is_idle_blur):
            sources.setdefault(_source(effect), []).append(effect)
    plain = _LeftOut(without, progress)
    variance = _SHARE_ALONE * inputs.units(without.samples, without.transform).mean()
    rows = []
    for name, effects in sources.items():
        progress.check()
        columns = inputs.columns(effects, without.samples) * np.sqrt(variance / len(effects))
        widths = [effect.blur.width for effect in effects if isinstance(effect, BlurredCovariate)]
        rows.append((name, name in used, _rmse(plain.errors(columns)), widths))
    rows.sort(key=lambda row: (not row[1], row[2]))
    errors = _rmse(plain.errors()), _rmse(_LeftOut(fitted, progress).errors())
    yield inputs_gained(*errors, len(rows), len(sources.keys() - used), *map(list, zip(*rows[:MOST_LISTED])))
    helpers = [effect.name for effect in inputs.terms if isinstance(effect, HelperValue)]
    yield from (helper_dropped(name) for name in helpers if name not in used)


def variance_findings(fitted: Model, mixture: Model, progress: Progress) -> Iterator[Finding]:
    """Sets the errors where each variance covariate is low and high beside the standard deviations that were fitted."""
    samples = fitted.samples
    if not samples.places.variance_covariates or mixture.has_variance_classes:
        return
    errors = _LeftOut(fitted, progress).errors()
    variances = mixture.weights @ [each.covariance.variance(samples.places, samples.survey) for each in mixture.members]
    rows = []
    for name in samples.places.variance_covariates:
        values = in_survey(samples.places.variance_covariates, name, samples.survey)
        lower, upper = np.quantile(values, [1 / 3, 2 / 3])
        is_low = values <= lower
        is_high = (values >= upper) & ~is_low
        if np.isfinite(errors[is_low]).any() and np.isfinite(errors[is_high]).any():
            ratio = float(np.sqrt(variances[is_high].mean() / variances[is_low].mean()))
            rows.append((name, _rmse(errors[is_low]), _rmse(errors[is_high]), ratio))
    rows.sort(key=lambda row: -abs(np.log(row[-1])))
    if rows:
        yield variance_inputs_gained(*map(list, zip(*rows[:MOST_LISTED])))


def _source(effect: Effect) -> str:
    """Names the input that an effect comes from."""
    own = effect.blur if isinstance(effect, BlurredCovariate) else effect
    return getattr(own, "covariate", effect.name)


def _rmse(errors: Floats) -> float:
    return float(np.sqrt(np.nanmean(errors**2))) if np.isfinite(errors).any() else 0.0


@dataclass(frozen=True, eq=False)
class _LeftOut:
    """The error of leaving out sample i is (Pz)_i / P_ii, where P is the model's REML projection."""

    model: Model
    progress: Progress

    @cached_property
    def _solver(self) -> Solver:
        return solver_for(self.model, self.progress)

    @cached_property
    def _solved_design(self) -> Floats:
        return self._solver.solve(self.model.design)

    @cached_property
    def _diagonal(self) -> Floats:
        rows = np.arange(len(self.model.samples))
        of_mean = (self._solved_design @ self._solver.coefficient_covariance * self._solved_design).sum(axis=1)
        return self._solver.precision_at(rows, rows) - of_mean

    def _projected(self, columns: Floats) -> Floats:
        of_mean = self._solver.coefficient_covariance @ (self._solved_design.T @ columns)
        return self._solver.solve(columns) - self._solved_design @ of_mean

    def errors(self, columns: Floats | None = None) -> Floats:
        """Gives the errors in the data's units, with further columns in the mean whose coefficients have variance 1."""
        model = self.model
        solved = self._projected(model.observations)
        diagonal = self._diagonal
        if columns is not None:
            projected = self._projected(columns)
            weights = projected @ np.linalg.inv(np.eye(columns.shape[1]) + columns.T @ projected)
            solved = solved - weights @ (columns.T @ solved)
            diagonal = diagonal - (weights * projected).sum(axis=1)
        variance = 1 / np.where(diagonal > 1e-9 * diagonal.max(), diagonal, np.nan)
        means = predicted_means(model.transform, model.observations - solved * variance, variance)
        return model.samples.values - np.minimum(means, model.samples.values.max())


@finding(Level.NOTE)
def inputs_gained(
    without: float,
    together: float,
    given: int,
    dropped: int,
    names: Sequence[str],
    used: Sequence[bool],
    alone: Sequence[float],
    blurs: Sequence[Sequence[float]],
) -> Words:
    """What the covariates and helpers did for the map's typical error (RMSE) at samples left out."""
    gain = 1 - together / without if without else 0
    subject = f"“{names[0]}”" if given == 1 else f"the {given} inputs"
    if gain < 0.01:
        return (
            f"The map gains nothing from {subject}.",
            f"Its typical error is {number(together)} with, and {number(without)} without. What explains little is "
            "shrunk or dropped, so it does little harm.",
        )
    best = [
        f"“{name}” ({number(error)})" for name, is_used, error in zip(names, used, alone) if is_used and error < without
    ]
    singly = f" Taken alone, the best {'is' if len(best) == 1 else 'are'} {listed(best[:3])}." * bool(
        best and given > 1
    )
    unused = f" {counted(dropped, 'input')} went unused." if dropped else ""
    return (
        f"With {subject}, the map's typical error is {percent(gain)} lower.",
        f"At samples left out it falls from {number(without)} to {number(together)}.{singly}{unused}",
    )


@finding(Level.NOTE)
def variance_inputs_gained(
    names: Sequence[str], low: Sequence[float], high: Sequence[float], ratios: Sequence[float]
) -> Words:
    """How the errors, and the error map, differ between the lowest and the highest third of a variance covariate."""
    return (
        f"The soil is {number(ratios[0], 2)} times as variable where “{names[0]}” is high as where it is low.",
        f"The typical error at samples left out is {number(high[0])} in its highest third, and {number(low[0])} in its "
        "lowest.",
    )


@finding(Level.NOTE)
def helper_dropped(name: str) -> Words:
    """A helper doesn't predict the value, and takes no part in the model."""
    return f"The helper “{name}” doesn't help, and was dropped.", "The samples follow it no more than chance would."
