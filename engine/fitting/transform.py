"""Chooses the transform of the values."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy.optimize import minimize_scalar

from ..core.arrays import Floats
from ..core.findings import Finding, Level, Words, finding
from ..core.progress import SILENT, Progress
from ..data.robust import octile_skew, skew
from ..data.samples import Samples
from ..data.transforms import BoxCox, Identity, Logarithm, SquareRoot, Transform, sensible_offset
from ..model.mean import Mean
from ..model.options import CorrelationModel, FitOptions, Method, TransformChoice, kind_of
from ..model.record import is_long_record
from ..solvers.choice import likelihood_for
from ..solvers.common.interface import Response
from .checks import check_sites, residual_spread
from .search import search, stationary_problem

SKEWED, OCTILE_SKEWED = 1.0, 0.2
LARGEST_POWER = 2.0


def choose_transform(
    samples: Samples, options: FitOptions, progress: Progress = SILENT
) -> tuple[Transform, list[Finding]]:
    """Returns the transform that the options name or the values call for, and findings about it."""
    if options.transform not in (TransformChoice.BOX_COX, TransformChoice.FROM_SKEW):
        return kind_of(options.transform)(options.offset), []
    mean = Mean.of(samples, options.trend)
    is_long = is_long_record(samples, options)
    check_sites(samples, mean, pooled=is_long)
    if options.transform == TransformChoice.BOX_COX:
        return _box_cox(samples, mean, options, progress)
    return _from_skew(samples, mean, options.offset, is_long)


def _from_skew(samples: Samples, mean: Mean, offset: float, is_long: bool) -> tuple[Transform, list[Finding]]:
    """Picks the valid transform that leaves the least skew, or none unless residuals are skewed to the right."""

    def pooled(transform: Transform) -> Floats:
        """Pools the surveys' least-squares residuals, each divided by its survey's spread."""
        values = transform.forward(samples.values)
        residuals = Response.of(samples, values, mean, Method.ML).values
        return residuals / residual_spread(samples, values, residuals, is_long)[samples.survey]

    def bulk_skew(transform: Transform) -> float:
        """Measures the skew without the extreme 1 % at each end, or a single outlier would choose."""
        ordered = np.sort(pooled(transform))
        cut = 1 + len(samples) // 100
        return skew(ordered[cut:-cut])

    plain = pooled(Identity(offset))
    if skew(plain) <= SKEWED and octile_skew(plain) <= OCTILE_SKEWED:
        return Identity(offset), []
    every = (Identity(offset), SquareRoot(offset), Logarithm(offset))
    valid = [transform for transform in every if transform.valid(samples.values).all()]
    best = min(valid, key=lambda transform: abs(bulk_skew(transform)))
    if len(valid) < len(every) and bulk_skew(best) > SKEWED:
        return best, [still_skewed(sensible_offset(samples.values))]
    return best, []


def _box_cox(samples: Samples, mean: Mean, options: FitOptions, progress: Progress) -> tuple[Transform, list[Finding]]:
    """Fits Box and Cox's (1964) power λ, by maximizing l(z) + Σ ln(dz/dy).

    The likelihood is ML's, since under REML the choice would depend on the units.
    """
    BoxCox(options.offset).forward(samples.values)  # Refuses values of zero or less.
    geometric_mean = float(np.exp(np.log(samples.values + options.offset).mean()))
    likelihood = likelihood_for(samples, options.solver, progress)
    options = replace(options, method=Method.ML)
    if options.correlation_model == CorrelationModel.BEST_BY_AIC:
        options = replace(options, correlation_model=CorrelationModel.EXPONENTIAL)
    tried = []

    def loss(power: float) -> float:
        tried.append(power)
        progress.update(1 - 0.8 ** len(tried))
        # A fixed nugget is on the scale of the final transform, so only without one may the unit change.
        transform = BoxCox(options.offset, power, 1.0 if options.fixed_nugget else geometric_mean)
        found = search(stationary_problem(likelihood, samples, transform, mean, options), progress.quiet())
        value = found.solution.polished(progress).log_likelihood
        return -value - float(np.log(transform.derivative(samples.values)).sum())

    best = minimize_scalar(loss, bounds=(0, LARGEST_POWER), method="bounded", options={"xatol": 0.002})
    power = round(float(best.x), 3)
    if power < 0.01:
        return Logarithm(options.offset), [power_at_bound(0)]
    findings = [power_at_bound(LARGEST_POWER)] if power > LARGEST_POWER - 0.01 else []
    return BoxCox(options.offset, power, geometric_mean if geometric_mean**power < 1e-4 else 1.0), findings


@finding(Level.CAUTION)
def still_skewed(offset: float) -> Words:
    """The values call for the logarithm, which zeros or negative values rule out."""
    return (
        "The values stay skewed, but some are zero or less.",
        f"An offset (`offset`) of about {offset:g} would allow the logarithm.",
    )


@finding(Level.NOTE)
def power_at_bound(power: float) -> Words:
    """The Box–Cox power is as far as the fit allows."""
    if power == 0:
        return "The Box–Cox power ended at its lower bound, 0, which is the logarithm.", ""
    return f"The Box–Cox power ended at its upper bound, {power:g}.", ""
