"""The share of a zone in which a single sample would lie beyond a limit, from joint realizations of all surveys.

That is the support of the samples' own share, and it hangs little on how variance divides between nugget and short
range. A zone holds endless places, so the nugget isn't drawn: each point adds the chance that it carries a sample there
beyond the limit.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from ...core.arrays import Floats
from ...core.mixtures import standard_score
from ...core.progress import SILENT, Progress
from ...data.samples import Places
from ...model.model import Model
from ...model.record import MOST_AUTOMATIC
from ...parallel import SERIAL, Workers
from ...solvers.common.interface import Solver
from ...solvers.exact import ExactSolver
from ...solvers.weights import runs_for
from ..distributions import variances
from ..pair import Pair
from ..posterior import Posterior
from .errors import MOST_FACTORIZED, FactorizedErrors, KrigingErrors
from .zone import Zone

REALIZATIONS, REALIZATIONS_IF_LARGE = 1000, 400
REALIZATIONS_OF_A_RECORD = 160
"""For a long record whose intervals the samples' own errors will widen."""
# The points' own scatter then widens an interval by a few per cent at most.
_FEWEST_POINTS, _FOR_EACH_SAMPLE = 400, 4
# Where the share itself is given, a small zone's points only show how far it may be off.
_FEWEST_IF_MOVED = 30
# Points times surveys. Beyond this, factorizing their errors costs more than conditioning unconditional fields.
_MOST_JOINT = 500


@dataclass(frozen=True, eq=False)
class Shares:
    """Each survey's `expected` share, and its equally likely `realizations`, shaped (realizations, surveys)."""

    expected: Floats
    realizations: Floats
    levels: tuple[float, float]

    def figures(self, weights: Floats) -> Floats:
        """Computes the first five fields of an `Estimate`, for weights on the surveys or for each row of such."""
        value = weights @ self.expected
        drawn = weights @ self.realizations.T
        low, high = np.quantile(drawn, self.levels, axis=-1, method="weibull")
        probability = (np.sign(drawn).mean(axis=-1) + 1) / 2
        # The mean of a very rare event lies beyond nearly all its realizations.
        return np.array([value, np.minimum(low, value), np.maximum(high, value), drawn.var(axis=-1), probability])


@dataclass(frozen=True, eq=False)
class _Margins:
    """How far one member's predictions lie beyond the limit, and their variances. All are shaped (places, surveys)."""

    beyond: Floats
    variance: Floats
    nugget: Floats
    wide_share: float
    wide: Floats

    @classmethod
    def of(cls, solver: Solver, places: Places, pair: Pair, progress: Progress) -> _Margins:
        model = solver.model
        surveys = range(len(solver.model.labels))
        parts = []
        for part in runs_for(solver, len(places), len(surveys)):
            progress.check()
            normal = solver.predict(places.take(part), surveys)
            parts.append((normal.mean, variances(normal).copy()))
        mean, variance = (np.concatenate(column) for column in zip(*parts))
        return cls.around(model, places, pair, mean, variance)

    @classmethod
    def around(cls, model: Model, places: Places, pair: Pair, mean: Floats, variance: Floats) -> _Margins:
        beyond = (mean - model.transform.limit(float(pair.limit or 0))) * (-1 if pair.below else 1)
        term = model.covariance.nugget_term
        tails = model.tails
        squares = term.scales_at(places, range(len(model.labels))) ** 2
        wide = np.zeros_like(squares)
        if tails:
            wide.T[:] = [tails.extra_variance(model.covariance, places, survey) for survey in range(len(model.labels))]
        return cls(beyond, variance, squares * term.sills.diagonal(), tails.share if tails else 0.0, wide)

    def expected(self) -> Floats:
        """Sums each survey's chances of a sample beyond the limit over the places."""
        return self._chances(self.beyond[..., None], self.variance)[..., 0].sum(axis=0)

    def given(self, errors: Floats) -> Floats:
        """Computes shares (realizations, surveys) from the predictions' errors (places, surveys, realizations)."""
        return self._chances(self.beyond[..., None] + errors, self.nugget).mean(axis=0).T

    def _chances(self, beyond: Floats, variance: Floats) -> Floats:
        narrow = ndtr(standard_score(beyond, variance[..., None]))
        if not self.wide_share:
            return narrow
        return narrow + self.wide_share * (ndtr(standard_score(beyond, (variance + self.wide)[..., None])) - narrow)


def _is_slight(model: Model, zone: Zone) -> bool:
    """Tells whether a zone has so few points that they only show how far a share that is given may be off."""
    return len(zone) * len(model.labels) <= _MOST_JOINT


def zone_shares(
    posterior: Posterior,
    zone: Zone,
    pair: Pair,
    samples: int,
    seed: int,
    workers: Workers = SERIAL,
    progress: Progress = SILENT,
    expected: Floats | None = None,
) -> Shares:
    """Draws a zone's shares, whatever the other zones. `samples` is the most that any survey has in it.

    The realizations are moved along with each survey's `expected` share, which by default is the model's own.
    """
    model = posterior.model
    fewer = zone.thinned(max(_FEWEST_POINTS, _FOR_EACH_SAMPLE * samples))
    if expected is not None and _is_slight(model, zone):
        fewer = zone.staggered(_FEWEST_IF_MOVED + _FEWEST_IF_MOVED * samples // 2)
    count = REALIZATIONS if len(fewer) <= MOST_FACTORIZED else REALIZATIONS_IF_LARGE
    if expected is not None and len(model.labels) > MOST_AUTOMATIC:
        count = REALIZATIONS_OF_A_RECORD
    # Each error serves twice, with either sign.
    counts = np.diff(np.round(np.cumsum(model.weights) * count / 2).astype(int), prepend=0)
    on_fewer = np.zeros(len(model.labels))
    drawn = []
    alone = len(counts) == 1
    job = posterior, fewer, pair, seed, progress.part(0, 0.8) if alone else progress.quiet()
    for member, (own, shares) in enumerate((SERIAL if alone else workers).map(_of_member, job, enumerate(counts))):
        progress.update(0.8 * (member + 1) / len(counts))
        on_fewer += model.weights[member] * own
        drawn += shares
    realizations = np.concatenate(drawn)
    if expected is None and len(fewer) == len(zone):
        return Shares(np.clip(on_fewer, 0, 1), realizations, pair.levels)
    if expected is None:
        expected = _expected(posterior, zone.places, pair, progress.part(0.8, 1))
    return Shares(expected, _moved(realizations, np.clip(on_fewer, 0, 1), expected), pair.levels)


def _of_member(job: tuple[Posterior, Zone, Pair, int, Progress], item: tuple[int, int]) -> tuple[Floats, list[Floats]]:
    """Computes a member's expected shares, and its realizations from so many draws of the errors."""
    (posterior, zone, pair, seed, progress), (member, count) = job, item
    solver = posterior.solvers[member]
    surveys = range(len(posterior.model.labels))
    drawn = []
    joint = None
    if isinstance(solver, ExactSolver) and len(zone) * len(surveys) <= _MOST_JOINT:
        joint = solver.joint(zone.places, surveys).points()
        margins = _Margins.around(solver.model, zone.places, pair, joint.prediction.mean, variances(joint.prediction))
    else:
        margins = _Margins.of(solver, zone.places, pair, progress)
    if count:
        errors = FactorizedErrors(joint) if joint else KrigingErrors(solver, zone, progress)
        generator = np.random.default_rng([seed, member])
        for first in range(0, count, errors.batch):
            progress.update(first / count)
            some = errors.draw(generator, min(errors.batch, count - first))
            drawn += [margins.given(some), margins.given(-some)]
    return margins.expected() / len(zone), drawn


def _expected(posterior: Posterior, places: Places, pair: Pair, progress: Progress) -> Floats:
    """Averages the chances over many places, which the members share out by their weights."""
    turns = np.arange(len(places)) * (np.sqrt(5) - 1) / 2 % 1
    members = np.searchsorted(np.cumsum(posterior.model.weights)[:-1], turns, "right")
    total = np.zeros(len(posterior.model.labels))
    for member in np.unique(members):
        progress.update(member / len(posterior.solvers))
        total += _Margins.of(posterior.solvers[member], places.take(members == member), pair, progress).expected()
    return total / len(places)


def _moved(shares: Floats, before: Floats, after: Floats) -> Floats:
    """Moves shares by the ratio of odds that takes `before` to `after`, which keeps them between 0 and 1."""
    beyond = shares * after * (1 - before)
    within = (1 - shares) * before * (1 - after)
    return np.divide(beyond, beyond + within, out=shares.copy(), where=beyond + within > 0)
