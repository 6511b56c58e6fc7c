"""Checks what a set of samples offers a fit: enough of them, and shared sites that link the surveys."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np
from scipy.sparse.csgraph import breadth_first_order, connected_components, minimum_spanning_tree

from ..core.arrays import Booleans, Floats, Integers
from ..core.errors import SoilMonitorError
from ..core.findings import Finding, Level, Words, finding
from ..data.samples import Samples, in_survey
from ..model.mean import Mean, in_surveys
from .sills import Group, Tree, group_of

FEWEST_SITES = 10
SPARE = 3
"""Sites that each survey needs beyond the coefficients of its mean."""
FEW = 50
FEWEST_LINKING = 5
"""Perfectly correlated surveys can fit fewer shared sites exactly. The likelihood may then have no maximum, and where
it has one, the variance of change is often far too small."""
FEWEST_TRUSTED = 15

Rows = tuple[tuple[int, ...], ...]
"""A matrix as a key. What follows from one is remembered: a search asks again for each threshold and simulated set."""


def _of_survey(samples: Samples, survey: int) -> str:
    return f" of survey {samples.labels[survey]}" if len(samples.labels) > 1 else ""


def check_several_places(samples: Samples) -> None:
    if len(samples) > 1 and samples.site.max() == 0:
        raise SoilMonitorError(
            f"All {len(samples)} samples are at one place, and a model needs at least {FEWEST_SITES} different "
            "sites. Check the coordinates and the site tolerance."
        )


def check_sites(samples: Samples, mean: Mean, covariance_parameters: int = 0, pooled: bool = False) -> None:
    """Refuses samples with too few sites for the model's parameters, or whose replicates can't differ.

    Where the surveys' variances are `pooled`, a survey needs no sites to spare for its own.
    """
    check_several_places(samples)
    sites = np.diag(samples.shared_sites)
    needed = max(FEWEST_SITES, int(mean.free.sum()) + covariance_parameters + SPARE)
    if sites.sum() < needed:
        raise SoilMonitorError(
            f"Too few samples: there are {sites.sum()} at different sites, and this model needs at least {needed}. "
            "Add samples, or use fewer covariates and options."
        )
    for survey, count in enumerate(sites):
        if count < mean.free[mean.columns(survey)].sum() + (0 if pooled else SPARE):
            raise SoilMonitorError(
                f"Too few samples in survey {samples.labels[survey]}: it has {count} at different sites, and this "
                f"mean needs at least {1 + len(mean.effects) + SPARE}. Leave that survey out, or use fewer covariates."
            )
    if samples.error_sd is not None and (np.bincount(samples.visit, samples.error_sd == 0) > 1).any():
        raise SoilMonitorError(
            "Some replicates at one site have a measurement error of zero, so they can't differ. "
            "Give them an error above zero, or leave the error field out to have it fitted."
        )


def residual_spread(samples: Samples, values: Floats, residuals: Floats, pooled: bool = False) -> Floats:
    """Returns each survey's root mean square residual, or if `pooled` that of all. Refuses what has no variation."""
    if pooled:
        as_one = replace(samples, survey=np.zeros_like(samples.survey), labels=("",))
        return residual_spread(as_one, values, residuals).repeat(len(samples.labels))
    spread = np.sqrt(np.bincount(samples.survey, residuals**2) / samples.counts)
    for survey, block in enumerate(samples.survey_rows):
        if np.ptp(values[block]) <= 1e-13 * np.abs(values[block]).max():
            raise SoilMonitorError(
                f"Every value{_of_survey(samples, survey)} is {samples.values[block][0]:g}: a constant has no "
                "variation to model. Check the value field, or leave that survey out."
            )
        if spread[survey] <= 1e-7 * values[block].std():
            raise SoilMonitorError(
                f"The mean's covariates reproduce the values{_of_survey(samples, survey)} exactly, which leaves no "
                "variation to model. Check that the value itself is not among the covariates."
            )
    return spread


def region_sizes(samples: Samples, covariate: str, threshold: float) -> Floats:
    """Counts each survey's observations on the thinner side of a threshold."""
    below = np.bincount(
        samples.survey, in_survey(samples.places.variance_covariates, covariate, samples.survey) < threshold
    )
    return np.minimum(below, samples.counts - below)


def check_fixed_threshold(samples: Samples, covariate: str, threshold: float) -> None:
    """Refuses a threshold that leaves a survey too few observations on one side."""
    sizes = region_sizes(samples, covariate, threshold)
    if sizes.min() < SPARE:
        which = _of_survey(samples, int(sizes.argmin()))
        values = samples.places.variance_covariates[covariate]
        raise SoilMonitorError(
            f"The threshold {threshold:g} leaves {sizes.min():.0f} observations{which} "
            f"on one side, too few to estimate a variance. At the samples, “{covariate}” runs from {values.min():g} to "
            f"{values.max():g} with median {np.median(values):g}. Choose a threshold nearer that, or have it fitted."
        )


def sample_findings(samples: Samples) -> list[Finding]:
    """Cautions about surveys with few samples."""
    small = samples.counts < FEW
    labels = np.array(samples.labels)[small].tolist() if len(samples.labels) > 1 else []
    return [few_samples(labels, samples.counts[small].tolist(), FEW)] if small.any() else []


@finding(Level.CAUTION)
def few_samples(surveys: Sequence[str], counts: Sequence[int], enough: int) -> Words:
    """A survey has too few samples for its variance to be well known."""
    which = in_surveys([f"{label} ({count})" for label, count in zip(surveys, counts)]) or f" ({counts[0]})"
    return (
        f"There are fewer than {enough} samples{which}, so the variances are poorly known.",
        "Treat the error maps as rough.",
    )


def _rows(matrix: Integers | Booleans) -> Rows:
    return tuple(map(tuple, matrix.tolist()))


@lru_cache(maxsize=16)
def _components(joined: Rows) -> tuple[int, ...]:
    return tuple(connected_components(np.array(joined), directed=False)[1].tolist())


def linked_sets(samples: Samples) -> Integers:
    """Returns a number for each survey, the same for those that a chain of links joins."""
    return np.array(_components(_rows(samples.shared_sites >= FEWEST_LINKING)))


def linking_sites(samples: Samples) -> Integers:
    """Counts the sites that each pair of surveys shares, or 0 if they aren't linked."""
    group = linked_sets(samples)
    return samples.shared_sites * (group[:, None] == group)


def linked_groups(links: Integers, markov: bool) -> tuple[Group, ...]:
    """Finds the nugget's groups: surveys that a chain of `linking_sites` joins.

    A Markov nugget follows the survey order where consecutive surveys share sites, and else the strongest links.
    """
    return _linked_groups(_rows(links), markov)


@lru_cache(maxsize=16)
def _linked_groups(links: Rows, markov: bool) -> tuple[Group, ...]:
    sets = np.array(_components(links))
    groups: list[Group] = []
    for members in (np.flatnonzero(sets == index) for index in np.unique(sets)):
        if len(members) > 2 and markov:
            groups.append(_spanning_tree(members, np.array(links)[np.ix_(members, members)]))
        elif len(members) > 1:
            groups.append(group_of(members.tolist(), markov))
    return tuple(groups)


def _spanning_tree(members: Integers, shared: Integers) -> Tree:
    """Joins surveys by the cheapest links: consecutive surveys first, and then those that share the most sites."""
    positions = np.arange(len(members))
    apart = np.abs(positions[:, None] - positions)
    costs = np.where(apart == 1, 1, 2 + 1 / (1 + shared))
    costs[(shared == 0) | (apart == 0)] = 0  # scipy's mark for no link
    order, parents = breadth_first_order(minimum_spanning_tree(costs), 0, directed=False)
    position_in_order = np.argsort(order)
    return Tree(tuple(members[order].tolist()), tuple(position_in_order[parents[order[1:]]].tolist()))


def link_findings(samples: Samples) -> list[Finding]:
    """Says which surveys share too few sites for the nugget's correlation between them to be known."""
    links = linking_sites(samples)
    group = linked_sets(samples)
    labels = samples.labels
    findings = []
    if group.any():
        groups = [np.array(labels)[group == index].tolist() for index in np.unique(group)]
        findings.append(surveys_unlinked(groups, bool((links < samples.shared_sites).any()), FEWEST_LINKING))
    if len(labels) > 1 and 0 < links[-2, -1] < FEWEST_TRUSTED:
        findings.append(few_revisits(labels[-2], labels[-1], int(links[-2, -1])))
    return findings


@finding(Level.NOTE)
def surveys_unlinked(groups: Sequence[Sequence[str]], some_shared: bool, needed: int) -> Words:
    """Surveys share too few sites to show whether very local differences last from one to the next."""
    parts = "; ".join(", ".join(group) for group in groups)
    if some_shared:
        headline = f"It takes {needed} shared sites to link two surveys, and these have fewer: {parts}."
    elif all(len(group) == 1 for group in groups):
        headline = "The surveys share no site."
    else:
        headline = f"No shared site links these groups: {parts}."
    return headline, (
        "The nugget's correlation between them can't be estimated and is taken as 0. The variance of change rests on "
        "that, and is too large if very local differences persist."
    )


@finding(Level.CAUTION)
def few_revisits(earlier: str, later: str, shared: int) -> Words:
    """The last two surveys share only a few sites, on which the variance of change then rests."""
    return (
        f"Surveys {earlier} and {later} share only {shared} of their sites, so the nugget's correlation between them "
        "is poorly known.",
        "If it is near 1, the variance of change may be too small.",
    )
