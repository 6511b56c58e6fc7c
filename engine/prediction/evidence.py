"""Widens the interval of a zone's figure to what the samples' own errors show.

Each sample has the error e of its corrected prediction, and weighs as much of the zone as is nearest to it, w. A figure
is a sum of surveys with weights a. Each group of close samples then gives one term, which pairs the revisits:

    u = Σ a w (e − Σ w e),    se = √Σu²,    γ = Σu³/se³

An arm of the interval is se (t + γ) on the side that γ points to, and se t on the other. A zone with few sites shows
little of its own errors. But what surprised the model elsewhere can happen in it too, so that is added to the model's
own arm. So is the whole ground's error, which the correction hands on to every zone. The longer of the two arms counts.
Where the sites are uneven, a mean's arms are lengthened further: see `evened.py`.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from ..core.arrays import Booleans, Floats, Integers
from .correction import Correction
from .estimate import Estimate
from .evened import Evened, renumbered

_FEW_SITES = 10.0
_FEWEST_DEGREES = 8
_MOST_SKEW = 2.0
_MOST_FOR_A_SHARE = 1.5
"""A share is known no better than from this many times as many random sites as the survey has."""


@dataclass(frozen=True, eq=False)
class Evidence:
    """Holds the terms u of some zones, before the surveys are summed. Each array has a column for every survey.

    Attributes:
        terms: A row for each group in each zone.
        zone: The zone of each of those rows.
        squares: Σw² of each zone, which is one over the number of sites that it is worth.
        surprises: The terms of the whole ground, of the surprising part of each error alone.
        ground_terms: The same, of the whole errors.
        pulls: How far the correction moves each zone, as a multiple of how far it moves the whole ground.
        ground_squares: Σw² of the whole ground.
        doubts: `Correction.doubts`.
        pooled: Whether thin surveys have their neighbours' errors too, which hides how each differs from the next.
        evened: The same errors as if they had fallen at other sites. A share has none, since its errors are bounded.
    """

    terms: Floats
    zone: Integers
    squares: Floats
    surprises: Floats
    ground_terms: Floats
    pulls: Floats
    ground_squares: Floats
    doubts: Floats
    pooled: bool = False
    evened: Evened | None = None

    @classmethod
    def of(
        cls,
        correction: Correction,
        zones: Sequence[Floats],
        errors: Sequence[Floats],
        surprises: Sequence[Floats],
        doubts: Floats,
        pulls: Floats,
        of_means: bool = False,
    ) -> Evidence:
        """Takes the points of each zone, and each survey's errors with their surprising parts."""
        surveys = correction.surveys
        groups = 1 + max(int(survey.group.max()) for survey in surveys)

        def terms(weights: Sequence[Floats], errors: Sequence[Floats]) -> Floats:
            columns = [np.bincount(each.group, w * (e - w @ e), groups) for each, w, e in zip(surveys, weights, errors)]
            rows = np.column_stack(columns)
            return rows[rows.any(axis=1)]

        weights = [[survey.weights_in(points) for survey in surveys] for points in zones]
        own = [terms(of_zone, errors) for of_zone in weights]
        squares = np.array([[each @ each for each in of_zone] for of_zone in weights])
        zone = np.repeat(np.arange(len(zones)), [len(each) for each in own])
        whole = [survey.weights for survey in surveys]
        ground_squares = np.array([each @ each for each in whole])
        pooled = not all(survey.own.all() for survey in surveys)
        of_ground = terms(whole, surprises), terms(whole, errors)
        evened = Evened.of(surveys, weights) if of_means else None
        return cls(np.concatenate(own), zone, squares, *of_ground, pulls, ground_squares, doubts, pooled, evened)

    @staticmethod
    def joined(parts: Sequence[Evidence], has_points: Booleans) -> Evidence:
        """Puts the parts' zones one after another, in the places that are marked."""
        zone = renumbered([part.zone for part in parts], [len(part.squares) for part in parts], has_points)
        squares = np.ones((len(has_points), parts[0].squares.shape[1]))
        squares[has_points] = np.concatenate([part.squares for part in parts])
        pulls = np.zeros(len(has_points))
        pulls[has_points] = np.concatenate([part.pulls for part in parts])
        terms = np.concatenate([part.terms for part in parts])
        evened = parts[0].evened and Evened.joined([part.evened for part in parts if part.evened], has_points)
        return replace(parts[0], terms=terms, zone=zone, squares=squares, pulls=pulls, evened=evened)

    def covariance(self, zone: int) -> Floats:
        """Gives the covariances of one zone's surveys, by its own errors."""
        terms = self.terms[self.zone == zone]
        return terms.T @ terms

    def widened(self, model: Estimate, weights: Floats, level: float) -> Estimate:
        """Widens the model's estimates of a sum of the surveys, whose upper limits are its quantiles at this level."""
        sites = (weights @ weights) / (self.squares @ weights**2)
        ground_sites = float((weights @ weights) / (self.ground_squares @ weights**2))
        terms = self.terms @ weights
        own, third = (np.bincount(self.zone, terms**power, len(sites)) for power in (2, 3))
        skew = _skew(own, third)
        trust = _trust(sites, ground_sites)
        own = own * trust

        terms = self.surprises @ weights
        smallness = np.maximum(ground_sites / sites - 1, 0)
        surprise = smallness * (terms @ terms)
        surprise_skew = _skew(surprise, smallness**2 * (terms**3).sum())
        terms = self.ground_terms @ weights
        handed_on = np.maximum(1 - sites / ground_sites, 0) * self.pulls**2 * (terms @ terms)

        normal = special.ndtri(level)
        student = special.stdtrit(np.maximum(sites - 1, _FEWEST_DEGREES), level)
        arms = []
        for side, arm in ((-1, model.value - model.low), (1, model.high - model.value)):
            by_errors = np.sqrt(own) * (student + np.maximum(side * skew, 0))
            by_model = np.hypot(np.maximum(arm, 0), np.sqrt(surprise) * (normal + np.maximum(side * surprise_skew, 0)))
            by_model = np.hypot(by_model, normal * np.sqrt(handed_on))
            arms.append(np.maximum(by_errors, by_model))
        variance = np.maximum(own, model.variance + surprise + handed_on)

        if self.evened:
            evened, cubes = self.evened.moments(weights)
            # Cornish and Fisher's term for a studentized mean.
            lean = np.clip(_skew(evened, cubes), -1, 1) * (2 * normal**2 + 1) / 6
            by_evened = np.sqrt(evened * trust) * (student + np.maximum([-lean, lean], 0))
            need = np.average(self.evened.uneven, weights=weights**2)
            arms = [arm + need * np.maximum(longer - arm, 0) for arm, longer in zip(arms, by_evened)]
            variance = variance + need * np.maximum(evened * trust - variance, 0)

        doubts = (np.abs(weights) @ np.where(side * weights < 0, *self.doubts) for side in (-1, 1))
        down, up = (arm + doubt * np.minimum(sites / ground_sites, 1) for arm, doubt in zip(arms, doubts))
        return with_arms(model.value, down, up, variance, level)

    def widened_share(self, model: Estimate, survey: int, level: float) -> Estimate:
        """Widens one survey's shares to Wilson's interval, for as many random sites as would give their variance."""
        share = model.value
        variance = self.widened(model, np.eye(len(self.ground_squares))[survey], level).variance
        with np.errstate(divide="ignore", invalid="ignore"):
            sites = np.fmin(share * (1 - share) / variance, _MOST_FOR_A_SHARE / self.ground_squares[survey])
        # No share is less well known than from the zone's own sites with no model, whatever a misfit model may say.
        own_sites = 1 / self.squares[:, survey]
        least, most = _wilson(share, own_sites, level)
        low, high = _wilson(share, np.maximum(sites, own_sites), level)
        variance = np.minimum(variance, ((most - least) / (2 * special.ndtri(level))) ** 2)
        return Estimate(
            share, np.clip(model.low, least, low), np.clip(model.high, high, most), variance, model.probability
        )


def with_arms(value: Floats, down: Floats, up: Floats, variance: Floats, level: float) -> Estimate:
    """Makes an estimate whose probability of being above zero passes `level` just where its interval leaves zero."""
    with np.errstate(divide="ignore", invalid="ignore"):
        score = np.where(value == 0, 0, special.ndtri(level) * value / np.where(value > 0, down, up))
    return Estimate(value, value - down, value + up, variance, special.ndtr(score))


def _wilson(share: Floats, sites: Floats, level: float) -> tuple[Floats, Floats]:
    """Gives Wilson's limits for a share that was seen among so many random sites."""
    pull = special.ndtri(level) ** 2 / sites
    centre = (share + pull / 2) / (1 + pull)
    half = np.sqrt(pull * share * (1 - share) + pull**2 / 4) / (1 + pull)
    return np.clip(centre - half, 0, share), np.clip(centre + half, share, 1)


def _trust(sites: Floats, ground_sites: float) -> Floats:
    """Gives the share of a zone's own squared errors that counts: all of it for the whole ground, or for many sites.

    The errors are those of single samples, and a small zone's estimate doesn't rest on its one or two samples alone.
    """
    return np.maximum(np.minimum(sites / ground_sites, 1) ** 0.75, sites**2 / (sites**2 + _FEW_SITES**2))


def _skew(second: Floats, third: Floats) -> Floats:
    skew = np.divide(third, second**1.5, out=np.zeros_like(second, dtype=float), where=second > 1e-200)
    return np.clip(skew, -_MOST_SKEW, _MOST_SKEW)
