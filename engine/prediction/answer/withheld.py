"""Takes out of a result each number that a finding says is wrong, and leaves NaN in its place."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import Any

import numpy as np

from ...core.arrays import Booleans, Floats
from ...core.findings import Finding, Level, Words, finding
from ...core.wording import number
from ...data.samples import Places
from ...model.model import Model
from ...model.record import with_neighbours
from ...space.area import Cells, StudyArea
from ..counts import outside_survey, possible_range
from ..estimate import WITHHELD
from ..ground import Ground
from ..maps import Maps
from ..pair import Pair, Scale, is_curved
from ..posterior import inflated_surveys
from ..quantities import RATES, SURVEY
from ..support import Support
from .history import History
from .judgement import trend_findings

_FROM_QUANTILES = ("_low", "_high", "_probability", "_significant", "exceedance")
"""The endings of the quantities that a single sample's far tail has no bearing on."""
_OF_ALL_MEANS = ("mean_unlike_samples", "share_unlike_samples", "survey_out_of_line", "rate_not_steady")
_FEWEST_TO_COMPARE = 10


@finding(Level.PROBLEM)
def implausible_mean(survey: str, observed: float, transform: str) -> Words:
    """The map averages over twice what its samples do, through a tail that no sample shows. No mean is given."""
    return (
        f"In the data's units, the map{f' of survey {survey}' if survey else ''} is far too high.",
        f"It averages over twice the samples' {number(observed)}, so its values and means are withheld. The "
        f"transform, {transform}, does not suit these values. Choose a milder `transform`, "
        "or map medians (`scale` 2) of a single sample.",
    )


def as_withheld(model: Model, findings: Iterable[Finding]) -> list[Finding]:
    """Adds to each finding that has voided some numbers that they are left out."""
    codes = {"extrapolated", "means_extrapolated", *(["impossible_values"] if model.members else [])}
    ending = " What can't be judged is left empty."
    return [
        replace(found, detail=found.detail.removesuffix(ending) + ending) if found.code in codes else found
        for found in findings
    ]


def is_far_from_samples(observed: Floats, mean: float) -> bool:
    """Says whether a mean is three standard errors and a factor of 2 from that of two samples or more.

    Under 40 samples the factor is larger, because few skewed values often average well below their true mean.
    """
    count = len(observed)
    gap = mean - observed.mean()
    size = np.abs(observed).mean()
    factor = max(2, 1 + 40 / count)
    material = gap > (factor - 1) * size or -gap > (1 - 1 / factor) * size
    return bool(material and abs(gap) > 3 * observed.std(ddof=1) / np.sqrt(count))


@dataclass(frozen=True)
class Doubts:
    """What the findings void. Surveys are given by their positions.

    Attributes:
        means: The surveys whose means in the data's units are wrong everywhere.
        unsupported: The surveys whose values are wrong wherever their own samples don't support them.
        extrapolated_means: Those among them that miss a third of the area, so that they have no mean for it.
        driven: Whether an extrapolated trend or covariate drives the figures of the whole area.
    """

    means: frozenset[int] = frozenset()
    unsupported: frozenset[int] = frozenset()
    extrapolated_means: frozenset[int] = frozenset()
    driven: bool = False

    @classmethod
    def of(cls, model: Model, findings: Sequence[Finding]) -> Doubts:
        """Reads from a run's findings which surveys' numbers they void."""

        def named(*labels: str) -> set[int]:
            """A finding that names no survey is of them all."""
            return {survey for survey, label in enumerate(model.labels) if label in labels or not any(labels)}

        unsupported: set[int] = set()
        extrapolated_means: set[int] = set()
        driven = False
        for found in findings:
            if found.code == "means_extrapolated":
                extrapolated_means |= named(*found.values["surveys"])
            elif found.code == "outside_survey" and not found.values.get("withheld"):
                unsupported |= named(found.values["survey"])
            elif found.code == "extrapolated":
                unsupported |= named()
                driven |= bool(found.values["drivers"])
        means = inflated_surveys(model, findings)
        return cls(frozenset(means), frozenset(unsupported | extrapolated_means), frozenset(extrapolated_means), driven)


@dataclass(frozen=True, eq=False)
class Withholding:
    """Applies the ground and the doubts to the quantities of one pair, which are named as in `Quantities`."""

    ground: Ground
    pair: Pair
    doubts: Doubts

    def at(self, name: str, values: Floats, places: Places) -> Floats:
        """Returns a quantity at some places, without the values that can't be judged."""
        hidden = np.nan if name != "supported" else 0 * values
        return self._everywhere(name, np.where(self.unjudged(self.surveys_of(name), places), hidden, values))

    def block(self, name: str, values: Floats, cells: Callable[[], Cells]) -> Floats:
        """Does the same for a block of a map. Its `cells` are asked for only where the place matters."""
        surveys = self.surveys_of(name)
        if self.ground.is_whole(surveys) and self.doubts.unsupported.isdisjoint(surveys):
            return self._everywhere(name, values)
        return cells().spread(self.at(name, values[cells().mask], cells().places))

    def maps(self, maps: Maps) -> Maps:
        """Does the same for whole maps."""
        cells = cache(replace(self.ground.area, grid=maps.grid).cells)
        return replace(maps, values={name: self.block(name, values, cells) for name, values in maps.values.items()})

    def judge_maps(self, maps: Maps) -> list[Finding]:
        """Checks the mean of what is shown of each survey's map against the samples there."""
        shown = self.maps(maps).values
        return [
            found
            for name, values in shown.items()
            if _is_level(name) and np.isfinite(values).any()
            for found in self.judge_mean(self.surveys_of(name)[0], float(np.nanmean(values, dtype=float)))
        ]

    def judge_mean(self, survey: int, mean: float, area: StudyArea | None = None) -> list[Finding]:
        """Checks a survey's mean against its samples in an area, which is by default all that it reached."""
        model = self.ground.model
        in_doubt = self.doubts.driven or survey in self.doubts.means
        if in_doubt or model.transform.linear or self.pair.scale != Scale.DATA_UNITS:
            return []
        samples = model.samples
        inside = (area or self.ground.area).contains(samples.xy)
        own = samples.values[inside & with_neighbours(samples, model.options, survey)]
        if len(own) < _FEWEST_TO_COMPARE or not mean > own.mean() or not is_far_from_samples(own, mean):
            return []
        return [implausible_mean(self.ground.label(survey), float(own.mean()), model.transform.name)]

    def surveys_of(self, name: str) -> tuple[int, ...]:
        """Lists the surveys that a quantity rests on."""
        if name.startswith(("status", "exceedance")):
            return (self.pair.later,)
        if name.startswith("baseline"):
            return self.pair.surveys[:1]
        if name.startswith(("change", "supported")):
            return self.pair.surveys
        if name.startswith(SURVEY):
            return (int(name.removeprefix(SURVEY)),)
        return tuple(range(len(self.ground.model.labels))) if name in RATES else ()

    def judged_history(self, history: History, area: StudyArea) -> History:
        """Withholds the figures of each survey that is in doubt, and its changes. The trend is then of the rest."""
        short = self._short_of_ground(area)
        no_share = set(range(len(history.surveys))) if self.doubts.driven else short
        findings = [found for survey in sorted(short) for found in self.ground.findings([survey])]
        for survey, status in enumerate(history.surveys):
            if survey not in no_share:
                findings += self.judge_mean(survey, status.mean.value, area)
        no_mean = no_share | Doubts.of(self.ground.model, findings).means
        if self.pair.scale != Scale.TRANSFORMED:
            no_mean |= self.doubts.means
        if not any(history.surveys[survey].mean.known for survey in no_mean):
            return replace(history, findings=(*history.findings, *findings))

        def judged(figures: Any, *surveys: int) -> Any:
            """Takes the figures of one survey, or of the change between two."""
            if no_share.intersection(surveys):
                figures = replace(figures, share=figures.share and WITHHELD, hectares=figures.hectares and WITHHELD)
            if no_mean.isdisjoint(surveys):
                return figures
            if len(surveys) == 2:
                return replace(figures, mean=WITHHELD, percent=WITHHELD)
            return replace(figures, mean=WITHHELD, ucl=np.nan)

        history = replace(
            history,
            surveys=tuple(judged(each, survey) for survey, each in enumerate(history.surveys)),
            changes={surveys: judged(change, *surveys) for surveys, change in history.changes.items()},
        ).with_trend()
        kept = [found for found in (*history.findings, *findings) if found.code not in _OF_ALL_MEANS]
        return replace(history, findings=(*kept, *trend_findings([history], [""])))

    def _short_of_ground(self, area: StudyArea) -> set[int]:
        """Finds the other surveys that missed much of the ground which the pair's two have in common."""
        short = {survey for survey in self.ground.left_out if self.ground.misses_much([survey], area.footprint)}
        return (short | self.doubts.extrapolated_means) - set(self.pair.surveys)

    def _everywhere(self, name: str, values: Floats) -> Floats:
        """Withholds what is wrong at any place: a mean that the back-transform has inflated, or an impossible value."""
        is_quantile = self.pair.scale == Scale.MEDIANS or name.endswith(_FROM_QUANTILES)
        rests_on_tail = is_curved(self.ground.model.transform, self.pair) and (self.pair.local or not is_quantile)
        if rests_on_tail and name != "supported" and self.doubts.means.intersection(self.surveys_of(name)):
            return np.full_like(values, np.nan)
        if not _is_level(name):
            return values
        lowest, highest = self._possible
        return np.where((values < lowest) | (values > highest), np.nan, values)

    def unjudged(self, surveys: Sequence[int], places: Places) -> Booleans:
        """Marks the places that one of these surveys left out, or is in doubt at."""
        unjudged = np.full(len(places), len(surveys) > 1 and not self._share_ground(tuple(surveys)))
        for survey in surveys:
            unjudged |= self.ground.misses(survey, places.xy)
        for survey in self.doubts.unsupported.intersection(surveys):
            covered = self.ground.model.covers(places)
            unjudged[covered] |= self._supports[survey].at(places.take(covered)).unsupported
        return unjudged

    @cached_property
    def _share_ground(self) -> Callable[[tuple[int, ...]], bool]:
        return cache(lambda surveys: self.ground.shared_by(surveys) is not None)

    @cached_property
    def _supports(self) -> dict[int, Support]:
        return {survey: Support.of(self.ground.model, [survey]) for survey in self.doubts.unsupported}

    @cached_property
    def _possible(self) -> tuple[float, float]:
        """A model by hand gives the textbook's kriging, overshoots included."""
        model = self.ground.model
        return possible_range(model, self.pair.scale) if model.members else (-np.inf, np.inf)


def judged_points(
    model: Model, pair: Pair, places: Places, values: dict[str, Floats], findings: Sequence[Finding]
) -> tuple[dict[str, Floats], list[Finding]]:
    """Withholds from quantities at points, as on a map of the ground near the samples, and restates the findings."""
    ground = Ground.near_samples(model)
    doubts = Doubts.of(model, findings)
    # Points may lie beyond that ground, where only a survey's own region tells.
    doubts = replace(doubts, unsupported=doubts.unsupported.union(ground.left_out))
    withholding = Withholding(ground, pair, doubts)
    values = {name: withholding.at(name, column, places) for name, column in values.items()}
    labels = {ground.label(survey) for survey in doubts.unsupported}
    restated = [
        found
        for found in as_withheld(model, findings)
        if found.code not in ("outside_survey", "unsampled_fringe") or found.values["survey"] not in labels
    ]
    for survey in sorted(doubts.unsupported.intersection(pair.surveys)):
        if share := float(withholding.unjudged([survey], places).mean()):
            restated.append(outside_survey(ground.label(survey), share, "points", True).at(Level.CAUTION))
    return values, restated + [found for found in ground.findings(pair.surveys) if found.code == "no_common_ground"]


def _is_level(name: str) -> bool:
    """Says whether a quantity is the predicted value of one survey."""
    return name in ("status", "baseline") or name.startswith(SURVEY)
