"""The variance models that a mixture tries, each as a model for its chain to start from."""

from __future__ import annotations

from dataclasses import replace

from ..core.errors import SoilMonitorError
from ..core.progress import Progress
from ..data.samples import in_survey
from ..fitting import threshold
from ..fitting.problem import Problem, Solution
from ..fitting.threshold import scan
from ..model.covariance import Covariance, Structure
from ..model.model import Model
from ..model.options import FitOptions, VarianceModel, kind_of
from ..model.scales import VarianceField
from ..model.summary import Candidate
from ..solvers.choice import solver_for
from ..solvers.common.interface import Response
from .chain import Start
from .priors import RANGES

GENTLE_SPREAD = 0.2
MOST_THRESHOLDS = 2
"""Two regions are tried for this many variance covariates: those whose best threshold gains the most."""
PROMISING = 3.0
"""A search gains about this much log-likelihood from a threshold that isn't there."""


def candidate_starts(plain: Model, solution: Solution, progress: Progress) -> list[tuple[Candidate, Start]]:
    """Lists the candidates, the slowest first. The last is `plain`, the stationary model that `solution` found."""
    samples = plain.samples
    options = plain.options
    stationary = plain.covariance

    def start(covariance: Covariance, options: FitOptions = options, field_spread: float | None = None) -> Start:
        own = replace(options, structures=len(covariance.structures))
        return Start(replace(plain, covariance=covariance, options=own), field_spread)

    given = kind_of(options.variance_model)
    field = VarianceField.flat(samples.with_covariates(variance_covariates={}) if given.categorical else samples)
    beside_long_range = replace(_with_long_range(plain), scale=field)
    # A strong field and heavy tails both discount the wildest samples. Where those are real soil, the map needs them.
    normal = replace(options, automatic=False, heavy_tails=False)
    found = [
        (Candidate("field_and_long_range"), start(beside_long_range)),
        (Candidate("gentle_field"), start(beside_long_range, normal, GENTLE_SPREAD)),
        (Candidate("field"), start(replace(stationary, scale=field))),
    ]
    if options.automatic and options.variance_model in (VarianceModel.TWO_REGIONS, VarianceModel.FIELD):
        regions = [] if solution.problem.form.by_time else _two_regions(plain, solution, progress)
        found += [(Candidate("two_regions", name), start(covariance)) for name, covariance in regions]
    elif options.automatic and samples.places.variance_covariates:
        found.append((Candidate(given.kind), start(replace(stationary, scale=given.flat(samples)))))
    return [*found, (Candidate("stationary"), start(stationary, normal))]


def _with_long_range(plain: Model) -> Covariance:
    """Splits the structure into a short one that g scales and a long one that it doesn't, so g can't bend the level."""
    (structure,) = plain.covariance.structures
    separation = plain.samples.largest_separation
    (short, _), (long, _) = RANGES[2]
    ranges = min(structure.correlation.range_parameter / 2, short * separation), long * separation
    parts = (
        Structure(replace(structure.correlation, range_parameter=length), share * structure.sills, scaled)
        for length, share, scaled in zip(ranges, (0.3, 0.5), (True, False))
    )
    return replace(plain.covariance, structures=tuple(parts))


def _two_regions(plain: Model, solution: Solution, progress: Progress) -> list[tuple[str, Covariance]]:
    """Fits two regions for each of the variance covariates whose best threshold gains the most."""
    samples = plain.samples
    gains = {}
    stationary = solution.recast(samples, ramp=False)
    if not samples.places.variance_covariates:
        return []
    stationary = replace(stationary, problem=_less_shrunk_terms(stationary.problem, plain, progress).rough())
    without = stationary.problem.at(stationary.vector)
    assert without is not None
    for name in samples.places.variance_covariates:
        try:
            thresholds = threshold.candidates(samples, name)
        except SoilMonitorError:  # too few samples on one side, wherever the cut
            continue
        values = in_survey(samples.places.variance_covariates, name, samples.survey)
        gains[name] = scan(stationary, values, thresholds, progress).log_likelihoods.max() - without.log_likelihood
    names = [name for name in sorted(gains, key=gains.__getitem__, reverse=True) if gains[name] > PROMISING]
    return [
        (name, threshold.search(stationary, name, progress.quiet(), margin=0)[0].covariance)
        for name in names[:MOST_THRESHOLDS]
    ]


def _less_shrunk_terms(problem: Problem, plain: Model, progress: Progress) -> Problem:
    """Takes the shrunk terms off the values, since a scan of thresholds costs the cube of the mean's columns."""
    free = plain.mean.free
    if free.all():
        return problem
    values = plain.observations - plain.design[:, ~free] @ solver_for(plain, progress).coefficients[~free]
    design = plain.design[:, free]
    return replace(problem, response=Response.from_design(values, design, design))
