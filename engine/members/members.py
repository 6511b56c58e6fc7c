"""Draws members for one model or for several candidates, and mixes them."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..core.arrays import Floats
from ..core.findings import Finding, Level, Words, finding
from ..core.progress import Progress
from ..core.wording import number
from ..fitting.estimates import named_estimates
from ..model.model import Model
from ..model.summary import FittedParameter
from ..parallel import Workers, blas
from ..parallel.workers import for_fits
from ..solvers.choice import likelihood_for
from .chain import LARGEST_SAMPLED, Draws, Start, draw
from .mixing import apportioned, candidate_weights, hedged, matched_on_map, representatives

FEWEST_EFFECTIVE = 6
"""A chain that is worth fewer independent draws than this, even when lengthened, has not mixed."""
FURTHER_DRAWS = 520
"""A mixture of 16 gets up to this many draws more, so that the seed matters little."""
_DRAWS_TIMES_SAMPLES = 110_000
_SLOWED_BY_CENSORING = 3
"""Drawn values and the parameters hold each other back, so a third censored doubles the further draws."""
_FEWEST_FURTHER = 12
_LEAST_WEIGHT = 0.15
_CLOSE_RIVAL = 15.0
"""A short chain's total log score can be this far behind by chance, so such a candidate is lengthened too."""


@dataclass(frozen=True, eq=False)
class MixedFit:
    """`model` is the heaviest candidate's, with all the members. `scores` are each candidate's, as in `Draws`."""

    model: Model
    weights: Floats
    scores: Floats
    findings: list[Finding]


def mix(starts: Sequence[Start], seed: int, workers: Workers, progress: Progress) -> MixedFit:
    """Runs a chain for each start, weighs them, and picks the members. Starts differ only in their covariances."""
    samples = starts[0].model.samples
    count = starts[0].model.options.members
    seeds = np.random.SeedSequence(seed)
    if len(starts) == 1:
        chains = [_chain((count, False, progress), (starts[0], seeds.spawn(1)[0], None))]
    else:
        chains = _candidates_chains(starts, count, seeds, for_fits(workers, len(samples)), progress)

    scores = np.array([chain.scores for chain in chains])
    weights = _weights(starts, chains)
    tailed = [index for index, start in enumerate(starts) if start.model.options.heavy_tails]
    suspect = (
        np.average([chains[k].suspect for k in tailed], axis=0, weights=weights[tailed]).round(3) if tailed else None
    )
    counts = apportioned(weights, count)
    if len(chains) == 1:
        rows = [representatives(chains[0].features, count)]
    else:
        errors = [chain.left_out[:, 1] for chain in chains]
        rows = matched_on_map([chain.on_map for chain in chains], errors, weights, counts)
    weights = weights * (counts > 0) / weights[counts > 0].sum()
    members = [
        replace(member, weight=float(weights[index] / counts[index]), candidate=index)
        for index, chain in enumerate(chains)
        for member in (chain.members[row] for row in rows[index])
    ]
    heaviest = int(weights.argmax())
    start = starts[heaviest].model
    best = chains[heaviest]
    summary = replace(start.summary, estimates=_estimates(best, start))
    model = replace(start, covariance=best.centre, summary=summary, members=tuple(members), suspect=suspect)

    effective = float(weights @ [chain.effective for chain in chains])
    findings = [sampler_unmixed(effective, count)] if effective < FEWEST_EFFECTIVE else []
    return MixedFit(model, weights, scores, findings)


def _weights(starts: Sequence[Start], chains: Sequence[Draws]) -> Floats:
    is_searched = np.array([start.model.covariance.scale.threshold is not None for start in starts])
    wild_share = max(chain.wild_share for chain in chains)
    weights = candidate_weights([chain.stretches for chain in chains], is_searched & (len(starts) > 1), wild_share)
    has_tails = np.array([start.model.options.heavy_tails for start in starts])
    return hedged(weights, np.array([chain.scores.mean() for chain in chains]), has_tails, wild_share)


def _candidates_chains(
    starts: Sequence[Start], count: int, seeds: np.random.SeedSequence, workers: Workers, progress: Progress
) -> list[Draws]:
    """Runs a short chain for each candidate, and then continues those that have earned some weight."""

    def run(starts: Sequence[Start], lengths: dict[int, int | None], progress: Progress) -> Iterator[tuple[int, Draws]]:
        own = seeds.spawn(len(starts))
        jobs = [(starts[index], own[index], length) for index, length in lengths.items()]
        for done, found in enumerate(zip(lengths, workers.map(_chain, (count, True, progress.quiet()), jobs)), 1):
            progress.update(done / len(jobs))
            yield found

    observations = len(starts[0].model.samples)
    # With many samples a chain is slow, and so is lengthened only once it has earned some weight.
    first = count if observations > LARGEST_SAMPLED else None
    chains = [chain for _, chain in run(starts, dict.fromkeys(range(len(starts)), first), progress.part(0, 0.5))]
    weights = _weights(starts, chains)
    further = min(FURTHER_DRAWS, _DRAWS_TIMES_SAMPLES / observations) * min(count / 16, 1) ** 2
    further *= 1 + min(_SLOWED_BY_CENSORING * np.mean(starts[0].model.censoring != 0), 1)
    if first and weights @ [chain.effective for chain in chains] < FEWEST_EFFECTIVE:
        further = max(further, 2 * first)
    totals = np.array([chain.scores.sum() for chain in chains])
    rivals = (totals >= totals.max() - _CLOSE_RIVAL) & (first is None)
    shares = weights + rivals / max(rivals.sum(), 1)
    shares = np.where(shares >= _LEAST_WEIGHT * shares.sum(), shares, 0)
    lengths = np.round(further * shares / shares.sum()).astype(int).tolist()
    resumed = [replace(start, position=chain.end) for start, chain in zip(starts, chains)]
    longest_first = sorted(enumerate(lengths), key=lambda each: -each[1])
    for index, chain in run(
        resumed, {k: length for k, length in longest_first if length >= _FEWEST_FURTHER}, progress.part(0.5, 1)
    ):
        chains[index] = chains[index].joined(chain)
    return chains


def _chain(shared: tuple[int, bool, Progress], job: tuple[Start, np.random.SeedSequence, int | None]) -> Draws:
    """Runs one chain, on the rough likelihood if it is one of several for a large survey."""
    count, among_several, progress = shared
    start, seed, length = job
    likelihood = likelihood_for(start.model.samples, start.model.options.solver, progress)
    if among_several and len(start.model.samples) > LARGEST_SAMPLED:
        likelihood = likelihood.rough()
    # The library's threads would change the rounding, and with it the whole path.
    with blas.one_thread():
        random = np.random.default_rng(seed)
        return draw(start, likelihood.for_sampling(), count, among_several, random, progress, length)


def _estimates(chain: Draws, start: Model) -> tuple[FittedParameter, ...]:
    """Lists the parameters at the chain's centre, with the draws' standard deviation as the standard error."""
    draws = [{(e.name, e.survey): e.value for e in named_estimates(m.covariance, start.samples)} for m in chain.members]

    def error(estimate: FittedParameter) -> float | None:
        spread = float(np.std([drawn.get((estimate.name, estimate.survey), estimate.value) for drawn in draws]))
        return spread if spread > 1e-9 * abs(estimate.value) else None

    return tuple(replace(found, standard_error=error(found)) for found in named_estimates(chain.centre, start.samples))


@finding(Level.CAUTION)
def sampler_unmixed(effective: float, members: int) -> Words:
    """The sampler moved too slowly for the members to be a fair draw."""
    return (
        "The sampler has not mixed, so the intervals may be too narrow, and may change with the seed.",
        f"Its draws are worth only {number(effective, 2)} independent ones. Raise `members` above {members}, which "
        "lengthens the run, or compare the maps from another seed. A survey that is nearly all non-detects is a "
        "common cause.",
    )
