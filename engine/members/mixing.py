"""From chains of draws to a few weighted members."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy.special import logsumexp, softmax

from ..core.arrays import Booleans, Floats, Integers
from ..parallel import local

PRIOR_SAMPLES = 0.5
"""Each candidate's weight starts from this many samples that it alone predicts, so that none is bet on by chance."""
TOLERATED, HANDICAP = 0.04, 1.5
"""In the logarithm of the mean squared error: the excess that chance explains, and the cost of each unit beyond."""
MOST_KEPT = 0.25
EARNED, MOST_EARNED = 6.0, 0.5
RULING = 0.3, 0.6
"""The wild samples' share of the squared errors: what normal soil may show by chance, and where they rule."""
REFUTED = 0.15, 0.25
"""How far behind normal tails may be in mean log density and still be credible, and where they no longer are."""
CHAIN_ERROR = 2.0
"""A candidate's total score is uncertain by about this much more, since its chain is short."""
NEARLY_TIED = 5.0
"""Two chains' total scores can differ by this much by chance."""


def effective_size(series: Floats) -> float:
    """Counts the independent draws that the worst-mixing column is worth, by Geyer's initial positive sequence."""
    centred = series - series.mean(axis=0)
    count = len(series)
    times = [1.0]
    for column in centred.T:
        covariances = np.correlate(column, column, "full")[count - 1 :]
        pairs = covariances[: count // 2 * 2].reshape(-1, 2).sum(axis=1)
        kept = pairs[: np.argmax(np.append(pairs, 0) <= 0)]
        times.append(2 * kept.sum() / covariances[0] - 1 if covariances[0] > 0 else count)
    return count / max(times)


def left_out_weights(scores: Floats) -> Floats:
    """Weighs the draws, for each sample, as those of a fit without it. `scores` is (draws, samples).

    A draw's importance weight is the inverse of the density that it gave the sample, truncated as Ionides advises.
    """
    return softmax(np.minimum(-scores, logsumexp(-scores, axis=0) - np.log(len(scores)) / 2), axis=0)


def candidate_weights(stretches: Sequence[Floats], is_searched: Booleans, wild_share: float) -> Floats:
    """Weighs the candidates by their log densities and errors at samples left out. The last is ordinary kriging.

    Each has its `Draws.stretches`. One that `is_searched` took its covariate from these very samples, so its errors
    flatter it, and set no standard for the others.

    Log densities reward the error map far more than the map. So a candidate whose errors are clearly larger than the
    best one's is handicapped: 10 % more root mean square error costs about 0.23 in every score. Where the best
    scores come with such errors, a few wild samples rule the errors and no ranking by them is sure. Ordinary kriging
    then keeps a share, as large as the handicap that the scores alone would have accepted.

    Heavy tails gain their score at the wild samples themselves, which says nothing of whether those should pull the
    map. So ordinary kriging also keeps a share wherever its own errors are the smaller: 6 % for each 1 % in variance,
    up to `wild_share`, the share of the squared errors that lies at wild samples.
    """
    squares = np.array([np.log(np.mean(own[:, 1] ** 2, axis=1) + 1e-300).mean() for own in stretches])
    handicaps = HANDICAP * np.maximum(squares - squares[~is_searched].min() - TOLERATED, 0)
    turns = range(max(len(own) for own in stretches))
    scores = np.array([[own[turn % len(own), 0] for own in stretches] for turn in turns])
    by_scores_alone = np.mean([stacking_weights(each) for each in scores], axis=0)
    in_doubt = min(by_scores_alone @ handicaps, MOST_KEPT) * (handicaps[-1] < MOST_KEPT)
    weights = _by_scores(scores - handicaps[:, None])
    kept = max(in_doubt, min(EARNED * (weights @ squares - squares[-1]), wild_share, MOST_EARNED))
    weights *= 1 - kept
    weights[-1] += kept
    return weights


def hedged(weights: Floats, scores: Floats, has_tails: Booleans, wild_share: float) -> Floats:
    """Leaves half of the weight to the candidates without heavy tails, where wild samples rule the errors.

    A wild sample may be a mistake or a hot spot, and only its few neighbours can tell which. Their errors flatter heavy
    tails, since which samples are wild was drawn with all of them in view. `scores` are the mean log densities.
    """
    behind = scores.max() - scores.max(where=~has_tails, initial=-np.inf)
    wanted = np.interp(wild_share, RULING, (0, 0.5)) * np.interp(behind, REFUTED, (1, 0))
    held = weights[~has_tails].sum()
    if held >= wanted:
        return weights
    moved = (wanted - held) / (1 - held)
    return (1 - moved) * weights + moved * ~has_tails / np.count_nonzero(~has_tails)


def _by_scores(scores: Floats) -> Floats:
    """Weighs the candidates on one stretch of each at a time. `scores` is (stretches, candidates, samples).

    Stacking hedges, and leaves a true model only about half the weight. The chance of being the best doesn't hedge at
    all. So the weights are the mean of the two. Candidates whose totals are nearly tied then share theirs, since
    another seed could rank them the other way.
    """
    weights = np.mean([(stacking_weights(each) + _chances_of_being_best(each)) / 2 for each in scores], axis=0)
    totals = scores.sum(axis=2).mean(axis=0)
    return weights @ softmax(-(((totals[:, None] - totals) / NEARLY_TIED) ** 2) / 2, axis=1)


def _chances_of_being_best(scores: Floats) -> Floats:
    """Averages weights in proportion to exp(total score) over the totals' sampling error (pseudo-BMA+)."""
    # The same deviates every time: they only stand for an integral.
    deviates, of_chains = np.random.default_rng(0).standard_normal((2, 2000, len(scores)))
    root = np.linalg.qr((scores - scores.mean(axis=1, keepdims=True)).T, mode="r")
    return softmax(scores.sum(axis=1) + deviates @ root + CHAIN_ERROR * of_chains, axis=1).mean(axis=0)


def stacking_weights(scores: Floats) -> Floats:
    """Finds by EM the weights under which the candidates' mixture best predicts the samples left out."""
    densities = np.exp(scores - scores.max(axis=0))
    weights = np.full(len(scores), 1 / len(scores))
    for _ in range(500):
        local.check()
        before = weights
        weights = weights * (densities @ (1 / (weights @ densities))) + PRIOR_SAMPLES
        weights /= weights.sum()
        if np.abs(weights - before).max() < 1e-8:
            break
    return weights


def apportioned(weights: Floats, count: int) -> Integers:
    """Shares out `count` members among the candidates, by Sainte-Laguë's rule."""
    quotients = weights[:, None] / (2 * np.arange(count) + 1)
    return np.bincount(np.argsort(-quotients, axis=None, kind="stable")[:count] // count, minlength=len(weights))


def representatives(features: Floats, count: int) -> list[int]:
    """Picks rows whose features have nearly the means and variances of all, which thinning would leave to chance."""
    centred = features - features.mean(axis=0)
    standardized = centred / np.maximum(centred.std(axis=0), 1e-12)
    moments = np.hstack([standardized, (standardized**2 - np.mean(standardized**2, axis=0)) / np.sqrt(2)])
    return _exchanged([moments], np.ones(1) / count, np.array([count]))[0]


def matched_on_map(
    on_map: Sequence[Floats], errors: Sequence[Floats], weights: Floats, counts: Integers
) -> list[list[int]]:
    """Picks so many draws of each candidate that their mixture has the means and variances of all on the map.

    `on_map` holds each candidate's `Draws.on_map`, which covers only a few places. So the draws' `errors` at the
    samples left out are matched too, and count as much as the means. Hot spots show in those.
    """
    mean = weights @ [draws[:, 0].mean(axis=0) for draws in on_map]
    squares = [draws[:, 1] + (draws[:, 0] - mean) ** 2 for draws in on_map]
    variance = np.maximum(weights @ [each.mean(axis=0) for each in squares], 1e-300)
    error = weights @ [draws.mean(axis=0) for draws in errors]
    unit = np.sqrt(max(float(error @ error), 1e-300) / len(mean))
    # A relative error in a variance counts twice one in a mean, since the error maps are what the seed sways.
    gaps = [
        np.hstack([(draws[:, 0] - mean) / np.sqrt(variance), each / variance - 1, (own - error) / unit])
        for draws, each, own in zip(on_map, squares, errors)
    ]
    return _exchanged(gaps, weights / weights[counts > 0].sum() / np.maximum(counts, 1), counts)


def _exchanged(gaps: Sequence[Floats], weights: Floats, counts: Integers) -> list[list[int]]:
    """Picks `counts` rows of each array, each with that array's weight, whose weighted sum is nearly zero.

    It starts from evenly spaced rows, and exchanges one at a time for the row that does best in its place.
    """
    chosen = [np.linspace(0, len(rows) - 1, count).round().astype(int).tolist() for rows, count in zip(gaps, counts)]
    total = sum(weight * rows[own].sum(axis=0) for weight, rows, own in zip(weights, gaps, chosen))
    for _ in range(3):
        for weight, rows, own in zip(weights, gaps, chosen):
            for place in range(len(own)):
                local.check()
                total -= weight * rows[own[place]]
                misfits = np.square(total + weight * rows).sum(axis=1)
                misfits[own[:place] + own[place + 1 :]] = np.inf
                own[place] = int(misfits.argmin())
                total += weight * rows[own[place]]
    return [sorted(own) for own in chosen]
