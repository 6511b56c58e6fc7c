"""Runs one Markov chain from a starting model to draws of members. Each of its moves returns the next state."""

from __future__ import annotations

from collections.abc import Iterator
from copy import deepcopy
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.linalg import cho_solve, solve_triangular
from scipy.spatial import cKDTree
from scipy.special import logsumexp

from ..core.arrays import Floats
from ..core.errors import ConvergenceError
from ..core.progress import Progress
from ..data.samples import Places, Samples, in_survey
from ..fitting import threshold as thresholds
from ..fitting.problem import NOT_CONVERGED
from ..model.covariance import Covariance
from ..model.model import Member, Model
from ..model.record import MOST_AUTOMATIC
from ..solvers.common.interface import Likelihood
from ..solvers.common.kriging import RoughKriging
from .latent import Latent
from .mixing import effective_size, left_out_weights
from .priors import FIELD_SPREAD
from .target import State, Target

PATH = 1.5
"""The length of a Hamiltonian path, in standard deviations. A quarter turn, π/2, would give an independent draw."""
MOST_LEAPS = 8
LONGEST_NEWTON_STEP = 1.0
LARGEST_SAMPLED = 1000
"""Beyond this many observations, the parameters are drawn from a normal approximation."""
ACCEPTANCE = 0.75
ENOUGH = 12
"""A chain goes on until it is worth this many independent draws, or has run `LONGEST` times its usual length."""
LONGEST = 3
_INFORMED_STEPS = (0, 1, 3, 6)
"""The information changes little from step to step, and costs more than all the rest."""
_DRAWS_AT_A_PEAK = 2
_STRETCH = 60
_UNSETTLED = 30
_MOST_PROBES = 40
_PROBES_TIMES_SAMPLES = 40_000


def _metric_root(state: State, information: Floats) -> Floats:
    return np.linalg.cholesky(information + np.diag(state.target.prior.precision(state.spread)))


def _accepted(state: State, proposal: State | None, random: np.random.Generator, log_ratio: float = 0.0) -> State:
    """Returns the proposal or the old state, by Metropolis's rule."""
    chance = -random.exponential()
    return proposal if proposal is not None and chance < proposal.value - state.value + log_ratio else state


def newton(state: State, information: Floats) -> State:
    """Steps uphill, to the peak of the normal approximation with this information, or part of the way."""
    step = cho_solve((_metric_root(state, information), True), state.gradient)
    step *= min(1, LONGEST_NEWTON_STEP / max(np.abs(step).max(), 1e-300))
    for share in (1, 0.4, 0.1):
        moved = state.moved(state.point + share * step)
        if moved is not None and moved.value > state.value:
            return moved
    return state


def normal(peak: State, information: Floats, random: np.random.Generator) -> State:
    """Draws from the normal approximation at a peak, which is as good as the posterior for thousands of samples."""
    noise = random.standard_normal(len(peak.point))
    step = solve_triangular(_metric_root(peak, information), noise, lower=True, trans=1)
    while (drawn := peak.moved(peak.point + step)) is None:
        step /= 2
    return drawn


def hamiltonian(state: State, information: Floats, size: float, random: np.random.Generator) -> tuple[State, float]:
    """Moves by Hamiltonian Monte Carlo with leaps of about this size. Also returns the chance that the path had."""
    root = _metric_root(state, information)
    leaps = int(np.clip(round(PATH / size), 2, MOST_LEAPS))
    size *= random.uniform(0.7, 1.2)
    start = random.standard_normal(len(root))
    end = state
    momentum = start + size / 2 * solve_triangular(root, state.gradient, lower=True)
    for leap in range(leaps):
        moved = end.moved(end.point + size * solve_triangular(root, momentum, lower=True, trans=1))
        if moved is None or moved.value < state.value - 100 - len(root):
            return state, 0.0
        end = moved
        momentum = momentum + size / (1 + (leap == leaps - 1)) * solve_triangular(root, end.gradient, lower=True)
    kinetic = (start @ start - momentum @ momentum) / 2
    return _accepted(state, end, random, kinetic), float(np.exp(min(end.value - state.value + kinetic, 0)))


def threshold(state: State, edges: Floats, random: np.random.Generator) -> State:
    """Moves the threshold by Metropolis steps. Its prior is uniform over the gaps between `edges`, and within each."""
    gaps = np.arange(len(edges))
    for _ in range(2):
        reach = np.exp(random.uniform(0, np.log(len(edges))))
        rank = np.interp(state.threshold, edges, gaps) + reach * random.uniform(-1, 1)  # type: ignore[arg-type]
        if 0 < rank < gaps[-1]:
            proposal = state.target.at(state.point, state.spread, float(np.interp(rank, gaps, edges)))
            state = _accepted(state, proposal, random)
    return state


def exchange(state: State, random: np.random.Generator) -> State:
    """Tries the nugget's variances in the structure, and the structure's in the nugget.

    Samples far apart can't tell a nugget from a short range, and small steps seldom lead from the one to the other.
    """
    proposed = state.target.prior.exchanged(state.point, random)
    return state if proposed is None else _accepted(state, state.moved(proposed[0]), random, proposed[1])


def _spread_prior(spread: Floats | float) -> Floats:
    return -(((np.log(spread) - FIELD_SPREAD[0]) / FIELD_SPREAD[1]) ** 2) / 2


def field_spread(state: State, random: np.random.Generator) -> State:
    """τ twice over: with the field held, which mixes where the data are strong, and with the field stretched alike."""
    field = state.target.prior.of_scale
    spreads = np.exp(FIELD_SPREAD[0] + FIELD_SPREAD[1] * (np.linspace(-5, 5, 400) + random.uniform(0, 0.025)))
    squares = state.point[field] @ state.point[field]
    density = _spread_prior(spreads) - field.sum() * np.log(spreads) - squares / (2 * spreads**2)
    state = replace(state, spread=float(spreads[np.argmax(density + random.gumbel(size=len(spreads)))]))
    stretch = np.exp(0.3 * random.standard_normal())
    proposal = state.target.at(np.where(field, stretch, 1) * state.point, stretch * state.spread, state.threshold)
    ratio = _spread_prior(stretch * state.spread) - _spread_prior(state.spread) + field.sum() * np.log(stretch)
    return _accepted(state, proposal, random, float(ratio))


def likeliest_spread(state: State, information: Floats) -> State:
    """Steps towards the τ of the greatest evidence, under the normal approximation here (MacKay's update)."""
    field = state.target.prior.of_scale
    root = _metric_root(state, information)
    variances = cho_solve((root, True), np.eye(len(root))).diagonal()[field]
    determined = field.sum() - variances.sum() / state.spread**2
    # The prior counts as this many elements of the field.
    weight = 1 / (2 * FIELD_SPREAD[1] ** 2)
    squares = state.point[field] @ state.point[field] + weight * np.exp(2 * FIELD_SPREAD[0])
    return replace(state, spread=float(np.sqrt(squares / (determined + weight))))


def samples(state: State, rounds: int) -> State:
    """Draws the censored values and the wide samples afresh."""
    state.target.latent.sweep(state.precision, state.g, rounds)
    return state.with_new_values()


@dataclass(frozen=True, eq=False)
class Position:
    """Holds where a chain stopped, and the shape and `size` of the leaps that it had learnt, so that it can go on."""

    point: Floats
    spread: float
    threshold: float | None
    latent: Latent
    information: Floats
    size: float


@dataclass(frozen=True, eq=False)
class Start:
    """A chain draws models of the same form as this one. `field_spread` holds a variance field's τ, else drawn too."""

    model: Model
    field_spread: float | None = None
    position: Position | None = None


@dataclass(frozen=True, eq=False)
class Draws:
    """Holds a chain's equally likely `members`, and arrays with a row for each of them.

    Attributes:
        members: The draws.
        features: Their parameters, which tell them apart.
        on_map: Their means and variances of status and change at a few places, shaped (draws, 2, quantities).
        left_out: What `Latent.left_out` gives for each.
        centre: The covariance at the mean of the sampler's coordinates.
        effective: The number of independent draws that the chain is worth.
        end: Where it stopped.
    """

    members: list[Member]
    features: Floats
    on_map: Floats
    left_out: Floats
    centre: Covariance
    effective: float
    end: Position

    def joined(self, later: Draws) -> Draws:
        """Adds the chain's continuation, which takes the place of up to `_UNSETTLED` of the first draws.

        Only a single chain's members are chosen by their `features`.
        """
        first = min(len(later.members) // 4, _UNSETTLED, len(self.members) // 2)
        return replace(
            max(self, later, key=lambda draws: draws.effective),
            members=self.members[first:] + later.members,
            on_map=np.concatenate([self.on_map[first:], later.on_map]),
            left_out=np.concatenate([self.left_out[first:], later.left_out]),
            effective=self.effective * (1 - first / len(self.members)) + later.effective,
            end=later.end,
        )

    @cached_property
    def stretches(self) -> Floats:
        """Gives each sample's log density and error when it is left out, shaped (stretches, 2, samples).

        A longer run of draws finds more faults in itself, so chains are compared on stretches of about one length.
        """
        found = []
        for part in np.array_split(self.left_out, max(len(self.left_out) // _STRETCH, 1)):
            importance = left_out_weights(part[:, 0])
            found.append([logsumexp(part[:, 0], axis=0, b=importance), (importance * part[:, 1]).sum(axis=0)])
        return np.array(found, dtype=float)

    @property
    def scores(self) -> Floats:
        """Gives each sample's log density when it is left out."""
        return self.stretches[:, 0].mean(axis=0)

    @property
    def suspect(self) -> Floats:
        """Gives each sample's chance of having the wide nugget."""
        return self.left_out[:, 2].mean(axis=0)

    @property
    def wild_share(self) -> float:
        """Gives the share of the squared errors that lies at samples with the wide nugget."""
        squares = np.mean(self.stretches[:, 1] ** 2, axis=0)
        return float(self.suspect @ squares / (squares.sum() or 1))


def draw(
    start: Start,
    likelihood: Likelihood,
    count: int,
    among_several: bool,
    random: np.random.Generator,
    progress: Progress,
    length: int | None = None,
) -> Draws:
    """Runs a chain for at least `count` draws, or for just `length` if that is given.

    A candidate that is `among_several` supplies only its share of the members, and makes do with half the effort. That
    halves the chain's usual length, and the number of samples beyond which the posterior is taken as normal.
    """
    effort = 0.5 if among_several else 1.0
    model = start.model
    chain = _Chain(start, Target(model, likelihood, random, progress), random)
    small = len(model.samples) <= effort * LARGEST_SAMPLED
    usual = effort * np.clip(30_000 / len(model.samples), 60, 120) * max(count / 16, 1) if small else 8
    usual = max(round(usual), count)
    settled = 0.3 if small else 0.6
    states = (
        chain.sampled(usual // 3, progress.part(0, settled)) if small else chain.approximated(progress.part(0, settled))
    )
    latent = chain.target.latent
    on_probes = RoughKriging(model, _probes(model.samples))
    members: list[Member] = []
    points, left_out, watched, on_map = [], [], [], []
    for state in states:
        progress.part(settled, 1).update(len(members) / (length or usual))
        members.append(Member(1.0, _folded(state.covariance), latent.drawn, latent.tails, np.flatnonzero(latent.wide)))
        points.append(state.point)
        left_out.append(latent.left_out(state.precision, state.g).astype(np.float32))
        watched.append(_watched(state, model))
        if among_several:  # Only a mixture's members are matched on the map.
            on_map.append(on_probes.moments(state.covariance, state.precision, latent.clean))
        if len(members) % (length or usual) == 0:
            effective = effective_size(np.array(watched))
            if length or effective >= effort * ENOUGH or len(members) == LONGEST * usual:
                break
    prior = chain.target.prior
    centre = _folded(prior.covariance(prior.vector(np.mean(points, axis=0))[0]))
    if chain.edges is not None:
        centre = centre.with_threshold(np.median(np.array([each.covariance.scale.threshold for each in members])))
    features = np.hstack([np.array(points)[:, ~prior.of_scale], watched, _scale_features(members, model)])
    return Draws(members, features, np.array(on_map), np.array(left_out), centre, effective, chain.position)


def _probes(samples: Samples) -> Places:
    """Picks a few places among the samples. Each has a sample's covariates, and lies halfway to a site near it."""
    count = int(np.clip(_PROBES_TIMES_SAMPLES // len(samples), 4, _MOST_PROBES))
    places = samples.places.take(np.linspace(0, len(samples) - 1, count).round().astype(int))
    near = cKDTree(samples.sites).query(places.xy, k=[min(4, len(samples.sites))])[1][:, 0]
    return replace(places, xy=(places.xy + samples.sites[near]) / 2)


def _folded(covariance: Covariance) -> Covariance:
    """Turns an anisotropy ratio above 1, which the chain allows and a model doesn't, into the same shape below 1."""
    structures = (replace(part, correlation=part.correlation.longest_first()) for part in covariance.structures)
    return replace(covariance, structures=tuple(structures))


def _scale_features(members: list[Member], start: Model) -> Floats:
    """Finds the main ways in which log g at the samples differs among the draws."""
    samples = start.samples.take(slice(None, None, 1 + len(start.samples) // LARGEST_SAMPLED))
    logarithms = np.log([member.covariance.scale.at(samples.places, samples.survey) for member in members])
    patterns, sizes, _ = np.linalg.svd(logarithms - logarithms.mean(axis=0), full_matrices=False)
    return patterns[:, sizes > 1e-6][:, :8]


def _watched(state: State, start: Model) -> list[float]:
    """Lists what a map hangs on: each survey's variance of prediction, and the level of the censored values.

    A long record counts as two halves.
    """
    variances = np.log(state.precision.diagonal())
    drawn = state.target.latent.drawn
    rows = start.samples.survey_rows
    parts = [variances[own] for own in rows] if len(rows) <= MOST_AUTOMATIC else np.array_split(variances, 2)
    return [*(part.mean() for part in parts), *([drawn.mean()] if len(drawn) else [])]


class _Chain:
    position: Position
    """This holds where the chain stands. Under the normal approximation, that is its peak."""

    def __init__(self, start: Start, target: Target, random: np.random.Generator) -> None:
        self.target = target
        self._random = random
        self._start = start
        self._draws_spread = start.model.covariance.scale.integrated and start.field_spread is None
        self.edges = _threshold_edges(start.model)
        if start.position:
            target.latent = deepcopy(start.position.latent)
        # Censored neighbours hold each other in place, so the more there are, the more rounds they need.
        self._rounds = 3 + round(12 * np.mean(start.model.censoring != 0))

    def _others(self, state: State) -> State:
        """Moves whatever the likelihood's gradient can't: the threshold, and the censored and wide samples."""
        if self.edges is not None:
            state = threshold(state, self.edges, self._random)
        return samples(state, self._rounds) if self.target.latent.active else state

    def _at(self, point: Floats, spread: float, threshold: float | None) -> State:
        state = self.target.at(point, spread, threshold)
        if state is None:
            raise ConvergenceError(NOT_CONVERGED)
        return state

    def _first(self, progress: Progress) -> tuple[State, Floats, float]:
        """Gives the state to set out from, with the information there and the size of a leap."""
        if earlier := self._start.position:
            return self._at(earlier.point, earlier.spread, earlier.threshold), earlier.information, earlier.size
        state, information = self._peak(progress)
        return state, information, 0.9 / len(state.point) ** 0.2

    def _peak(self, progress: Progress) -> tuple[State, Floats]:
        """Climbs to near the top, and gives the information there. Where samples are drawn too, the top moves on."""
        spread = float(np.exp(FIELD_SPREAD[0])) if self._draws_spread else self._start.field_spread or 1.0
        cut = None if self.edges is None else self._start.model.covariance.scale.threshold
        state = self._at(self.target.prior.start(), spread, cut)
        latent = self.target.latent
        steps = 12 if latent.active else 8
        for step in range(steps):
            progress.update(step / steps)
            latent.scale_tails(state.precision, state.g)
            state = self._others(state)
            if step in _INFORMED_STEPS or step == steps - 1:
                information = state.derivatives[1]
            state = newton(state, information)
            state = likeliest_spread(state, information) if self._draws_spread else state
        return state, information

    def _stand_at(self, state: State, information: Floats, size: float) -> None:
        self.position = Position(state.point, state.spread, state.threshold, self.target.latent, information, size)

    def approximated(self, progress: Progress) -> Iterator[State]:
        """Yields states without end. The peak follows the samples and the threshold that are drawn."""
        peak, information, size = self._first(progress)
        while True:
            self._stand_at(peak, information, size)
            for _ in range(_DRAWS_AT_A_PEAK):
                state = self._others(normal(peak, information, self._random))
                yield state
            if self.edges is not None:
                peak = newton(self.target.at(peak.point, peak.spread, state.threshold) or peak, information)
            elif self.target.latent.active:
                peak = newton(peak.with_new_values(), information)

    def sampled(self, warm_up: int, progress: Progress) -> Iterator[State]:
        """Yields states without end. The leaps' shape and size are learnt during the warm-up, and then held."""
        state, information, size = self._first(progress.part(0, 0.2))
        learnt = warm_up if self._start.position else 0
        step = 0
        while True:
            state, chance = hamiltonian(state, information, size, self._random)
            if step < warm_up:
                progress.update(0.2 + 0.8 * step / warm_up)
                if step % 2:
                    information = information + (state.derivatives[1] - information) / (1.5 + (learnt + step) / 4)
                size = min(size * np.exp((chance - ACCEPTANCE) / np.sqrt(4 + learnt + step)), 0.9)
            state = exchange(state, self._random)
            state = self._others(field_spread(state, self._random) if self._draws_spread else state)
            step += 1
            if step > warm_up:
                self._stand_at(state, information, size)
                yield state


def _threshold_edges(start: Model) -> Floats | None:
    """Lists the covariate's values between which a fitted threshold may lie, or gives None without one."""
    if start.covariance.scale.threshold is None or start.options.fixed_threshold is not None:
        return None
    samples, name = start.samples, start.covariance.scale.covariate  # type: ignore[attr-defined]
    values = np.unique(in_survey(samples.places.variance_covariates, name, samples.survey))
    first, last = np.searchsorted(values, thresholds.candidates(samples, name)[[0, -1]])
    return values[first - 1 : last + 1]
