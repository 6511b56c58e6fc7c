"""Tells how far off a zone's mean could be if its errors had fallen at other sites.

Where sites are clustered, a few lone ones carry most of the weight w. They seldom hit a rare hot spot, and then the
zone's own terms show little of the risk, though a site of little weight has hit one. So each error e stands for its
share w of the ground, any of which a heavy site might have sampled:

    v = √(w Σw²) (e − Σ w e)

A survey's mean also takes the terms of the surveys before and after it, from the places that it didn't visit itself.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..core.arrays import Booleans, Floats, Integers
from .correction import SurveyCorrection

_BY_CHANCE = 1.5
"""Sites have sought the hot ground, as wells do a plume, if their plain mean is over this many times the weighted one.

Their errors are then unlike those of the rest of the ground, and are scaled down.
"""
_AS_IF_RANDOM = 0.3
"""nΣw² is 1 on a grid, and this much more for n random sites."""


@dataclass(frozen=True, eq=False)
class Evened:
    """Holds the terms v of some zones. Each array has a column for every survey.

    Attributes:
        terms: A row for each group in each zone.
        zone: The zone of each of those rows.
        second: Σv² of each zone, pooled with the neighbouring surveys.
        third: Σv³, likewise.
        uneven: How far each survey needs them: from 0 on a grid, to 1 if its sites are random or more clustered.
    """

    terms: Floats
    zone: Integers
    second: Floats
    third: Floats
    uneven: Floats

    @classmethod
    def of(cls, surveys: Sequence[SurveyCorrection], zones: Sequence[Sequence[Floats]]) -> Evened:
        """Takes, for each zone, the weights of each survey's samples."""
        terms, moments = zip(*(_of_zone(surveys, weights) for weights in zones))
        zone = np.repeat(np.arange(len(zones)), [len(each) for each in terms])
        second, third = np.stack(moments, axis=1)
        excess = np.array([len(survey.weights) * (survey.weights @ survey.weights) - 1 for survey in surveys])
        return cls(np.concatenate(terms), zone, second, third, np.clip(excess / _AS_IF_RANDOM, 0, 1))

    @staticmethod
    def joined(parts: Sequence[Evened], has_points: Booleans) -> Evened:
        """Puts the parts' zones one after another, in the places that are marked."""
        zone = renumbered([part.zone for part in parts], [len(part.second) for part in parts], has_points)
        second, third = np.zeros((2, len(has_points), len(parts[0].uneven)))
        second[has_points] = np.concatenate([part.second for part in parts])
        third[has_points] = np.concatenate([part.third for part in parts])
        terms = np.concatenate([part.terms for part in parts])
        return Evened(terms, zone, second, third, parts[0].uneven)

    def moments(self, weights: Floats) -> tuple[Floats, Floats]:
        """Gives each zone's second and third moments, for a sum of the surveys with these weights."""
        if np.count_nonzero(weights) == 1:
            return self.second @ weights**2, self.third @ weights**3
        terms = self.terms @ weights
        # A hot spot that only one survey hit might as well have fallen to the other, and so points to neither side.
        is_revisited = np.count_nonzero(self.terms[:, weights != 0], axis=1) > 1
        zones = len(self.second)
        return np.bincount(self.zone, terms**2, zones), np.bincount(self.zone, is_revisited * terms**3, zones)


def renumbered(zones: Sequence[Integers], counts: Sequence[int], has_points: Booleans) -> Integers:
    """Turns the numbers of zones within batches, of so many zones each, into their places among all the polygons."""
    starts = np.cumsum([0, *counts])
    return np.flatnonzero(has_points)[np.concatenate([own + start for own, start in zip(zones, starts)])]


def _of_zone(surveys: Sequence[SurveyCorrection], weights: Sequence[Floats]) -> tuple[Floats, Floats]:
    """Gives one zone's terms, and its pooled moments, shaped (2, surveys)."""
    groups = np.unique(np.concatenate([survey.group[w > 0] for survey, w in zip(surveys, weights)]))
    terms = np.zeros((len(groups), len(surveys)))
    shares = np.zeros_like(terms)
    for column, (survey, w) in enumerate(zip(surveys, weights)):
        used = np.flatnonzero(w)
        w = w[used]
        sizes = np.abs(survey.values[used])
        errors = survey.errors[used]
        errors = (errors - w @ errors) * _at_most_one(_BY_CHANCE * float(w @ sizes), sizes.mean()) ** 2
        rows = np.searchsorted(groups, survey.group[used])
        shares[:, column] = np.bincount(rows, w, len(groups))
        terms[:, column] = np.bincount(rows, w * errors, len(groups))
    terms = np.divide(terms, np.sqrt(shares), out=terms, where=shares > 0)
    sizes = np.sqrt([w @ w for w in weights])
    levels = np.array([w @ np.abs(survey.values) for survey, w in zip(surveys, weights)])
    moments = [_pooled(terms, shares, levels, sizes, column) for column in range(len(surveys))]
    return terms * sizes, np.transpose(moments)


def _pooled(terms: Floats, shares: Floats, levels: Floats, sizes: Floats, own: int) -> tuple[float, float]:
    """Pools a survey's terms with its neighbours', which shrink as the mean does if theirs is higher."""
    others = [column for column in (own - 1, own + 1) if 0 <= column < len(levels)]
    unvisited = np.ix_(shares[:, own] == 0, np.array(others, dtype=int))
    scales = [_at_most_one(levels[own], levels[column]) for column in others]
    pooled = sizes[own] * np.append(terms[:, own], terms[unvisited] * scales)
    surveys = 1 + shares[unvisited].sum()
    return (pooled**2).sum() / surveys, (pooled**3).sum() / surveys


def _at_most_one(part: float, whole: float) -> float:
    return part / whole if whole > part else 1.0
