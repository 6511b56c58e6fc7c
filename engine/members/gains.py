"""Measures what each input gained, by the errors at samples left out, in the data's units."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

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
    rows: list[dict[str, Any]] = []
    for name, effects in sources.items():
        progress.check()
        columns = inputs.columns(effects, without.samples) * np.sqrt(variance / len(effects))
        widths = [effect.blur.width for effect in effects if isinstance(effect, BlurredCovariate)]
        rows.append({"name": name, "used": name in used, "alone": _rmse(plain.errors(columns)), "blurs": widths})
    rows.sort(key=lambda row: (not row["used"], row["alone"]))
    together = _rmse(_LeftOut(fitted, progress).errors())
    yield inputs_gained(_rmse(plain.errors()), together, rows[:MOST_LISTED], len(rows), len(used & sources.keys()))
    helpers = [effect.name for effect in inputs.terms if isinstance(effect, HelperValue)]
    yield from (helper_dropped(name) for name in helpers if name not in used)


def variance_findings(fitted: Model, mixture: Model, progress: Progress) -> Iterator[Finding]:
    """Sets the errors where each variance covariate is low and high beside the standard deviations that were fitted."""
    samples = fitted.samples
    if not samples.places.variance_covariates or mixture.has_variance_classes:
        return
    errors = _LeftOut(fitted, progress).errors()
    variances = mixture.weights @ [each.covariance.variance(samples.places, samples.survey) for each in mixture.members]
    rows: list[dict[str, Any]] = []
    for name in samples.places.variance_covariates:
        values = in_survey(samples.places.variance_covariates, name, samples.survey)
        lower, upper = np.quantile(values, [1 / 3, 2 / 3])
        is_low = values <= lower
        is_high = (values >= upper) & ~is_low
        if np.isfinite(errors[is_low]).any() and np.isfinite(errors[is_high]).any():
            ratio = float(np.sqrt(variances[is_high].mean() / variances[is_low].mean()))
            rows.append({"name": name, "low": _rmse(errors[is_low]), "high": _rmse(errors[is_high]), "ratio": ratio})
    rows.sort(key=lambda row: -abs(np.log(row["ratio"])))
    if rows:
        yield variance_inputs_gained(rows[:MOST_LISTED])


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
    def _solver(self) -> Any:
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
def inputs_gained(without: float, together: float, rows: Sequence[Mapping[str, Any]], given: int, used: int) -> Words:
    """What the covariates and helpers did for the map's typical error (RMSE) at samples left out."""
    gain = 1 - together / without if without else 0
    subject = f"“{rows[0]['name']}”" if given == 1 else f"the {given} inputs"
    if gain < 0.01:
        return (
            f"The map gains nothing from {subject}.",
            f"Its typical error is {number(together)} with, and {number(without)} without. What explains little is "
            "shrunk or dropped, so it does little harm.",
        )
    best = [f"“{row['name']}” ({number(row['alone'])})" for row in rows[:3] if row["used"] and row["alone"] < without]
    alone = f" Taken alone, the best {'is' if len(best) == 1 else 'are'} {listed(best)}." if best and given > 1 else ""
    dropped = f" {counted(given - used, 'input')} went unused." if used < given else ""
    return (
        f"With {subject}, the map's typical error is {percent(gain)} lower.",
        f"At samples left out it falls from {number(without)} to {number(together)}.{alone}{dropped}",
    )


@finding(Level.NOTE)
def variance_inputs_gained(rows: Sequence[Mapping[str, Any]]) -> Words:
    """How the errors, and the error map, differ between the lowest and the highest third of a variance covariate."""
    row = rows[0]
    return (
        f"The soil is modelled as {number(row['ratio'], 2)} times as variable where “{row['name']}” is high as where "
        "it is low.",
        f"The typical error at samples left out is {number(row['high'])} in its highest third, and "
        f"{number(row['low'])} in its lowest.",
    )


@finding(Level.NOTE)
def helper_dropped(name: str) -> Words:
    """A helper doesn't predict the value, and takes no part in the model."""
    return f"The helper “{name}” doesn't help, and was dropped.", "The samples follow it no more than chance would."
