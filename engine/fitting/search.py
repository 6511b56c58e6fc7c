"""Finds the highest maximum of the likelihood, for a given transform, mean and correlation function."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..core.arrays import Floats
from ..core.errors import SoilMonitorError
from ..core.progress import Progress
from ..data.samples import Samples
from ..data.transforms import Transform
from ..model.mean import Mean
from ..model.model import known_errors
from ..model.options import FitOptions, VarianceModel, kind_of
from ..model.record import is_long_record
from ..model.scales import Stationary, TwoRegions, VarianceScale
from ..model.summary import ThresholdProfile
from ..solvers.choice import is_large
from ..solvers.common.interface import Likelihood, Response
from . import threshold
from .checks import check_fixed_threshold, residual_spread
from .parametrization import Parametrization, Parts
from .problem import SCOUTING, Problem, Solution, best_of

SMALL = 400
"""Up to this many observations the likelihood often has several maxima, and more starts cost little."""


@dataclass(frozen=True, eq=False)
class Maximum:
    """The best solution that a search found, with the threshold's `profile` if that was searched for too."""

    solution: Solution
    profile: ThresholdProfile | None = None

    @property
    def parameters(self) -> int:
        """Counts the covariance's parameters, a fitted threshold included."""
        return self.solution.problem.form.count + (self.profile is not None)

    def polished(self, progress: Progress) -> Maximum:
        """Tries other correlations between the surveys, and takes the best maximum to the final tolerance."""
        problem = self.solution.problem
        others = (problem.solve(start, SCOUTING, progress) for start in _other_correlations(self.solution))
        return replace(self, solution=best_of([self.solution, *others]).polished(progress))


def _other_correlations(solution: Solution) -> list[dict[str, Floats]]:
    """Makes starts with extreme correlations between the surveys.

    Small surveys say little of how they are correlated, and each extreme can be a maximum of its own.
    """
    form = solution.problem.form
    surveys = len(solution.problem.form.units)
    if len(form.samples) > SMALL or surveys == 1 or form.by_time:
        return []
    longest = np.append(np.log(form.range_limits[1]), solution.parts["shape 0"][1:])
    starts = []
    for of_sills, of_nugget, shape in ((-0.9, 0.5, longest), (0.9, -0.5, solution.parts["shape 0"])):
        fresh = {"sills 0": form.sills.vector(0.5, of_sills), "nugget": form.nugget.vector(0.5, of_nugget)}
        starts.append({**solution.parts, **fresh, "shape 0": shape})
    return starts


def stationary_problem(
    likelihood: Likelihood, samples: Samples, transform: Transform, mean: Mean, options: FitOptions
) -> Problem:
    """Sets up the likelihood of a model whose variance is the same everywhere."""
    values = transform.forward(samples.values)
    response = Response.of(samples, values, mean, options.method)
    units = residual_spread(samples, values, response.values, is_long_record(samples, options))
    form = Parametrization(samples, options, units, Stationary())
    return Problem(likelihood, response, known_errors(samples, transform), form)


def fit_stationary(problem: Problem, progress: Progress) -> Solution:
    """Fits one isotropic structure, then anisotropy, and then a second structure, as the options ask.

    Grows the model a step at a time, so that a larger one never fits worse than the one inside it.
    """
    options = problem.form.options
    form = problem.form
    plain = replace(problem, form=replace(form, options=replace(options, structures=1, anisotropy=False)))
    starts = [plain.form.start((length,)) for length in _starting_ranges(form)]
    # Several starts are there to reach different maxima, which the rough likelihood might merge.
    if len(starts) == 1:
        starts = [dict(plain.nearer(starts[0], progress))]
    best = _from_each(plain, starts, progress.part(0, 1 / (options.structures + options.anisotropy)))
    if options.anisotropy:
        anisotropic = replace(problem, form=replace(form, options=replace(options, structures=1)))
        shapes = [(0.0, 0.0), *((np.radians(azimuth), -0.4) for azimuth in (0, 45, 90, 135))]
        starts = [{**best.parts, "shape 0": np.append(best.parts["shape 0"], shape)} for shape in shapes]
        best = _from_each(
            anisotropic, starts, progress.part(1 / (options.structures + 1), 2 / (options.structures + 1))
        )
    if options.structures == 2:
        best = _from_each(problem, _second_structure(form, best.parts), progress.part(0.67, 1))
    return best


def _from_each(problem: Problem, starts: list[dict[str, Floats]], progress: Progress) -> Solution:
    """Climbs from each start, and keeps the highest maximum."""
    solutions = []
    for done, start in enumerate(starts):
        progress.update(done / len(starts))
        solutions.append(problem.solve(start, SCOUTING, progress))
    return best_of(solutions)


def _starting_ranges(form: Parametrization) -> Floats:
    """Spreads range parameters evenly in their logarithm, between the samples' spacing and their extent."""
    samples = form.samples
    correlation = form.options.correlation_model.function(1.0, form.options.smoothness)
    count = max(correlation.starts, 3 if len(samples) <= SMALL else 1)
    positions = np.linspace(0.1, 0.9, count) if count > 1 else np.array([0.65])
    effective = 1.5 * samples.spacing * (samples.largest_separation / samples.spacing) ** positions
    return np.unique(np.clip(effective / correlation.effective_range, *form.range_limits))


def _second_structure(form: Parametrization, one: Parts) -> list[dict[str, Floats]]:
    """Makes starts with a second structure, from the fit with `one`.

    The first two add a structure without variance, so that they fit no worse. The others give it a share of the sill.
    """
    starts = []
    for log_factor, share in ((-1.5, 0.0), (1.5, 0.0), (-2.0, 0.3), (2.0, 0.3), (-1.0, 0.5)):
        shape = one["shape 0"].copy()
        first = one["sills 0"].copy()
        shape[0] += log_factor
        first[: form.sills.deviations] *= np.sqrt(1 - share)
        starts.append({**one, "sills 0": first, "sills 1": form.sills.vector(0.7 * share, 0.5), "shape 1": shape})
    return starts


def fit_variance(stationary: Solution, progress: Progress) -> Maximum:
    """Fits the variance model that the options and the samples' variance covariates ask for."""
    form = stationary.problem.form
    scale = flat_scale(form.samples, form.options)
    if not scale.vector.size:
        return Maximum(stationary)
    if isinstance(scale, TwoRegions) and form.options.fixed_threshold is None:
        return Maximum(*threshold.search(stationary, scale.covariate, progress))
    problem = stationary.problem.with_scale(scale)
    first = _from_each(problem, [stationary.parts], progress.part(0, 0.4))
    # With a long range, g imitates a pattern in the mean whichever way it slopes, and each way is a local maximum.
    others = [{**stationary.parts, "scale": -first.parts["scale"]}]
    if len(form.samples) <= SMALL:
        others.append(problem.form.neutral_start())
    progress.update(0.4)
    return Maximum(best_of([first, *(problem.solve(start, SCOUTING, progress) for start in others)]))


def flat_scale(samples: Samples, options: FitOptions) -> VarianceScale:
    """Makes the variance model with g = 1 everywhere. A threshold that is still to be found is NaN."""
    names = list(samples.places.variance_covariates)
    two_regions = bool(names) and options.variance_model == VarianceModel.TWO_REGIONS
    for what, wanted in (("A fixed threshold", options.fixed_threshold is not None), ("The ramp", options.ramp)):
        if wanted and not two_regions:
            raise SoilMonitorError(
                f"{what} belongs to a model with two regions. Give one variance covariate and choose that "
                "variance model, or leave this option out."
            )
    kind = kind_of(options.variance_model)
    if kind.integrated:
        raise SoilMonitorError(f"The variance model “{kind.title}” has no single best fit to compare. Choose another.")
    scale = kind.flat(samples) if names or not kind.needs_covariates else Stationary()
    if not two_regions:
        return scale
    if options.fixed_threshold is None:
        threshold.candidates(samples, names[0])  # Refuses a covariate that no threshold can cut.
        return scale
    check_fixed_threshold(samples, names[0], options.fixed_threshold)
    return scale.with_threshold(options.fixed_threshold)


def search(problem: Problem, progress: Progress) -> Maximum:
    """Fits the stationary model and then its variance model. A large survey starts on the rough likelihood."""
    rough = problem.rough() if is_large(problem.form.samples) else problem
    if rough is not problem:
        return _refined(search(rough, progress.part(0, 0.5)), problem.likelihood, progress.part(0.5, 1))
    flat = flat_scale(problem.form.samples, problem.form.options)
    middle = 0.4 if flat.vector.size else 1.0
    return fit_variance(fit_stationary(problem, progress.part(0, middle)), progress.part(middle, 1))


def _refined(rough: Maximum, likelihood: Likelihood, progress: Progress) -> Maximum:
    """Climbs from the rough likelihood's maximum to that of the `likelihood` itself."""
    progress.update(0)
    problem = replace(rough.solution.problem, likelihood=likelihood)
    if rough.profile is None or not isinstance(problem.form.scale, TwoRegions):
        return Maximum(problem.best_from([rough.solution.parts], progress))
    # So near the winner, a scan hardly falls short of the profile: only a candidate that it puts ahead is refitted.
    held = replace(rough.solution, problem=problem)
    return Maximum(*threshold.search(held, problem.form.scale.covariate, progress, margin=0))
