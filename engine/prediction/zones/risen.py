"""Estimates the share of a zone in which the local mean rose, from joint realizations of two surveys.

The area of *clear* change is only a floor, and touchy where many cells lie near the threshold. This is neither.
"""

from __future__ import annotations

import numpy as np

from ...core.arrays import Floats
from ...core.progress import SILENT, Progress
from ...parallel import SERIAL, Workers
from ...solvers.exact import ExactSolver
from ..estimate import Estimate
from ..pair import Pair
from ..posterior import Posterior
from .errors import FactorizedErrors, KrigingErrors
from .zone import Zone

_POINTS = 400
_DRAWS = 200
"""Each draw of the errors serves twice, with either sign."""


def risen_share(
    posterior: Posterior, zone: Zone, pair: Pair, seed: int = 1, workers: Workers = SERIAL, progress: Progress = SILENT
) -> Estimate:
    """Gives the share from 0 to 1, with the interval that holds the pair's confidence of the realizations."""
    posterior = posterior.for_spread(pair)
    counts = np.diff(np.round(np.cumsum(posterior.model.weights) * _DRAWS).astype(int), prepend=0)
    members = [(member, int(count)) for member, count in enumerate(counts) if count]
    drawn = []
    for shares in workers.map(_of_member, (posterior, zone.thinned(_POINTS), pair, seed, progress.quiet()), members):
        drawn.append(shares)
        progress.update(len(drawn) / len(members))
    shares = np.concatenate(drawn)
    low, high = np.quantile(shares, pair.levels).tolist()
    share = float(shares.mean())
    return Estimate(share, min(low, share), max(high, share), float(shares.var()))


def _of_member(job: tuple[Posterior, Zone, Pair, int, Progress], item: tuple[int, int]) -> Floats:
    """Draws one member's shares. A local mean is the back-transformed value with the nugget averaged out."""
    posterior, zone, pair, seed, progress = job
    member, count = item
    solver = posterior.solvers[member]
    transform = solver.model.transform
    surveys = list(pair.surveys)
    nugget = solver.model.covariance.nugget_term.at_points(zone.places, surveys)
    generator = np.random.default_rng([seed, member])
    # The smaller matrix is factorized: that of the points' errors, or that of the points and the samples.
    if isinstance(solver, ExactSolver) and len(solver.model.samples) > len(zone) * len(surveys):
        joint = solver.joint(zone.places, surveys).points()
        predicted = joint.prediction.mean
        errors = FactorizedErrors(joint).draw(generator, count)
    else:
        predicted = solver.predict(zone.places, surveys).mean
        errors = KrigingErrors(solver, zone, progress).draw(generator, count)[:, surveys]
    shares = []
    for error in np.concatenate([errors, -errors], axis=2).transpose(2, 0, 1):
        with np.errstate(over="ignore", invalid="ignore"):
            before, after = transform.moments(predicted + error, nugget)[0].T
        shares.append(np.mean(after > before))
    return np.array(shares)
