"""What the automatic model settles before it draws members: the transform, the mean, and the pattern's shape.

Each trial is a stationary fit, scored by how well it predicts samples left out.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import log_ndtr

from ..core.arrays import Floats
from ..core.errors import SoilMonitorError
from ..core.progress import Progress
from ..data.samples import Samples
from ..data.transforms import Identity, Logarithm, SquareRoot, Transform
from ..fitting.fit import checked_mean
from ..fitting.parametrization import Parametrization
from ..fitting.problem import Solution
from ..fitting.search import search, stationary_problem
from ..model.model import Model
from ..model.options import CorrelationModel, FitOptions
from ..model.record import MOST_AUTOMATIC, is_long_record
from ..solvers.choice import likelihood_for, solver_for
from ..validation.mixture import predicted_means
from ..validation.plausibility import back_transform_fails
from ..validation.residuals import Residuals, leave_one_out
from .censoring import with_ends_censored
from .inputs import Inputs, normal_scores
from .shrinkage import reweighed

MOST_TRIED = 500
"""The trials use about this many observations at most."""
_FOR_A_SURVEY, _MOST_OF_A_RECORD = 25, 2000
CLEAR = 1.5
"""A gain counts once it is this many standard errors."""
MOST_WEIGHED = 1500
"""The inputs are weighed on about this many observations at most."""
_TRIFLE, _TRIFLE_IF_NARROW = 0.01, 0.05
"""A transform must gain this much log density for each sample. Values such as pH, whose largest is under `_NARROW`
times their smallest, hardly bend under any."""
_NARROW = 3


@dataclass(frozen=True, eq=False)
class StationaryTrial:
    solution: Solution
    model: Model
    progress: Progress

    @classmethod
    def of(
        cls,
        samples: Samples,
        transform: Transform,
        options: FitOptions,
        inputs: Inputs | None,
        progress: Progress,
        like: StationaryTrial | None = None,
    ) -> StationaryTrial:
        """Fits the `inputs` with their priors, or without any, all the samples' covariates as they stand.

        A trial that is `like` an earlier one sets out from that one's maximum alone.
        """
        plain = samples.with_covariates(variance_covariates={})
        mean = checked_mean(plain.without_inputs() if inputs else plain, options)
        mean = inputs.mean(plain, transform, options.trend) if inputs else mean
        likelihood = likelihood_for(samples, options.solver, progress).rough()
        problem = stationary_problem(likelihood, plain, transform, mean, options)
        if like is None:
            solution = search(problem, progress).solution
        else:
            solution = problem.best_from(_starts(problem.form, like.solution), progress)
        return cls(solution, Model(samples, transform, mean, solution.covariance, options), progress.quiet())

    @cached_property
    def residuals(self) -> Residuals:
        return leave_one_out(solver_for(self.model, self.progress))

    def scores(self, stretch: float = 1.0) -> Floats:
        """Gives each sample's log density on the transformed scale, or its log probability if it is censored.

        `stretch` multiplies the variances. A sample that can't be predicted scores 0.
        """
        model = self.model
        side = self.model.censoring
        expected = self.residuals.predicted
        variance = stretch * self.residuals.variance
        density = -(np.log(2 * np.pi * variance) + (model.observations - expected) ** 2 / variance) / 2
        beyond = side * (expected - model.limits) / np.sqrt(variance)
        return np.nan_to_num(np.where(side == 0, density, log_ndtr(beyond)))

    def robust_scores(self) -> Floats:
        """Scores each sample in the data's units, with heavy tails fitted to the errors so that no wild one decides."""
        narrow = [(self.scores(stretch), self.scores(12 * stretch)) for stretch in np.geomspace(0.1, 1.2, 10)]
        mixed = [np.logaddexp(a + np.log1p(-share), b + np.log(share)) for a, b in narrow for share in (0.005, 0.1)]
        measured = (self.model.censoring == 0) & np.isfinite(self.residuals.predicted)
        slopes = self.model.transform.derivative(self.model.samples.values)
        return max(mixed, key=np.sum) + np.log(np.where(measured, slopes, 1))

    def comes_back(self) -> bool:
        """Tells whether its back-transformed predictions average near the samples."""
        found = self.residuals
        values = self.model.samples.values
        means = predicted_means(self.model.transform, found.predicted, found.variance)
        parts = [slice(None)] if self.solution.problem.form.by_time else self.model.samples.survey_rows
        return not any(back_transform_fails(values[own], means[own]) for own in parts)


def _starts(form: Parametrization, earlier: Solution) -> list[dict[str, Floats]]:
    """Starts with the earlier effective range and sills, and tries three directions where anisotropy is new."""
    (structure,) = earlier.covariance.structures
    unit = form.options.correlation_model.function(1.0, form.options.smoothness).effective_range
    ranges = (structure.correlation.effective_range / unit,)
    shapes = [form.start(ranges, azimuth)["shape 0"] for azimuth in (0, 60, 120)]
    if not form.options.anisotropy:
        shapes = shapes[:1]
    elif earlier.problem.form.options.anisotropy:
        shapes = [np.append(shapes[0][:-2], earlier.parts["shape 0"][-2:])]
    # Other samples may link the surveys otherwise.
    parts = {name: part for name, part in earlier.parts.items() if len(part) == len(form.lower[form.slices[name]])}
    return [{**form.neutral_start(), **parts, "shape 0": shape} for shape in shapes]


def gain(scores: Floats, others: Floats) -> tuple[float, float]:
    """Computes the mean difference between paired scores, and its standard error."""
    both = np.isfinite(scores) & np.isfinite(others)  # A zero under the square root has an infinite density.
    differences = scores[both] - others[both]
    return float(differences.mean()), float(differences.std(ddof=1) / np.sqrt(len(differences)))


def thinned(samples: Samples, seed: int, most: int = MOST_TRIED) -> Samples:
    """Picks about `most` samples. Each survey keeps the same sites where it can, and a small one keeps all."""
    if len(samples.labels) > MOST_AUTOMATIC and len(samples) > most:
        # A long record needs more to show anything of space, and can't spare any for replicates.
        samples = samples.take(np.sort(np.unique(samples.visit, return_index=True)[1]))
        most = max(most, min(_FOR_A_SURVEY * len(samples.labels), _MOST_OF_A_RECORD))
    if len(samples) <= most:
        return samples
    ranks = np.random.default_rng(seed).permutation(len(samples))[samples.site]
    fewest = min(40, most // len(samples.labels) // 2)
    kept = np.maximum(samples.counts * most // len(samples), np.minimum(samples.counts, fewest))
    last = np.array([np.sort(ranks[own])[count - 1] for own, count in zip(samples.survey_rows, kept)])
    return samples.take(ranks <= last[samples.survey])


def screened(samples: Samples, options: FitOptions, seed: int, progress: Progress) -> Inputs:
    """Groups the inputs, by a trial on the values' ranks."""
    screening = None
    if samples.places.covariates:
        scores = normal_scores(thinned(samples, seed))
        trial = StationaryTrial.of(
            scores.without_inputs(), Identity(), replace(options, fixed_nugget=None), None, progress
        )
        screening = solver_for(replace(trial.model, samples=scores), progress)
    return Inputs.of(samples, screening, is_long_record(samples, options))


def weighed(
    inputs: Inputs, samples: Samples, transform: Transform, options: FitOptions, seed: int, progress: Progress
) -> Inputs:
    """Fits the covariance and the inputs' shrinkage in turn."""
    trial = None
    for step, most in enumerate((MOST_TRIED, MOST_WEIGHED) if inputs.groups else ()):
        some = thinned(samples, seed, most)
        trial = StationaryTrial.of(some, transform, options, inputs, progress.part(step / 2, (step + 1) / 2), trial)
        inputs = reweighed(inputs, trial.model, progress)
    return inputs


def best_transform(samples: Samples, options: FitOptions, inputs: Inputs | None, progress: Progress) -> Transform:
    """Picks the transform that predicts best, among those whose back-transform holds."""
    # Zeros are scored as censored under all three, since a density and a probability can't be compared.
    samples = with_ends_censored(samples, Logarithm(options.offset))[0]
    transforms = [kind(options.offset) for kind in (Identity, SquareRoot, Logarithm)]
    if not transforms[-1].valid(samples.values).all():
        return transforms[0]
    middle = StationaryTrial.of(samples, transforms[1], options, inputs, progress.part(0, 0.6))
    ends = [StationaryTrial.of(samples, each, options, inputs, progress.quiet(), middle) for each in transforms[::2]]
    trials = [ends[0], middle, ends[1]]
    # Untransformed values are the easiest to explain, so they win a near tie.
    is_narrow = samples.values.max() + options.offset < _NARROW * (samples.values.min() + options.offset)
    trifle = max(2, len(samples) * (_TRIFLE_IF_NARROW if is_narrow else _TRIFLE))
    scores = [trial.robust_scores().sum() + trifle * trial.model.transform.linear for trial in trials]
    sound = [trial.model.transform.linear or trial.comes_back() for trial in trials]
    return transforms[int(np.where(sound, scores, -np.inf).argmax())]


def refined(
    samples: Samples, transform: Transform, options: FitOptions, inputs: Inputs | None, progress: Progress
) -> tuple[StationaryTrial, list[str]]:
    """Tries each refinement that is open, and returns the trial with those that clearly predict better, by name."""
    open_choices: dict[str, tuple[bool, dict[str, object]]] = {
        "trend": (not options.trend and not is_long_record(samples, options), {"trend": 1}),
        "smoothness": (
            options.correlation_model == CorrelationModel.EXPONENTIAL,
            {"correlation_model": CorrelationModel.MATERN, "smoothness": 1.5},
        ),
        "anisotropy": (not options.anisotropy, {"anisotropy": True}),
    }
    best = StationaryTrial.of(samples, transform, options, inputs, progress.part(0, 0.25))
    adopted: list[str] = []
    for step, (name, (is_open, change)) in enumerate(open_choices.items(), start=1):
        if not is_open:
            continue
        tried = replace(best.model.options, **change)  # type: ignore[arg-type]
        try:
            trial = StationaryTrial.of(samples, transform, tried, inputs, progress.part(step / 4, (step + 1) / 4), best)
            scores = trial.robust_scores()
        except SoilMonitorError:  # too few samples for it, or all on one line
            continue
        mean, error = gain(scores, best.robust_scores())
        # Two more parameters that were fitted to these same samples gain about 2 by chance.
        if mean - 2 / len(scores) > CLEAR * error:
            best = trial
            adopted.append(name)
    return best, adopted
