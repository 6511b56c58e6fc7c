"""Computes the `History` of a study area, or of each of many polygons."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
from shapely.geometry.base import BaseGeometry

from ...core.arrays import Floats
from ...core.errors import SoilMonitorError
from ...core.progress import SILENT, Progress
from ...model.model import Model
from ...parallel import SERIAL, Workers
from ...space.area import CovariateSource, StudyArea
from ..estimate import Estimate
from ..pair import Pair
from ..posterior import Posterior
from ..zones.means import AreaMean
from ..zones.sampled import most_sites, sampled_in
from ..zones.table import Described, ZoneJob, describe_polygons, zone_names
from .course import Course
from .history import Histories, History, SurveyChange, SurveyStatus, change_pairs
from .judgement import history_findings

Hectares = Callable[[BaseGeometry], "float | None"]
"""Measures a polygon on the ground. None where that can't be done."""

_METRES = {"m": 1.0, "km": 1000.0, "ft": 0.3048}


def area_history(
    posterior: Posterior,
    area: StudyArea,
    pair: Pair,
    *,
    reached_by: Sequence[int] = (),
    hectares: Hectares | None = None,
    seed: int = 1,
    workers: Workers = SERIAL,
    progress: Progress = SILENT,
) -> History:
    """Computes an area's history on the pair's scale. The scale of medians gives means in the data's units.

    Without `hectares`, the area's size follows from the model's unit of length. For `reached_by`, see `AreaMean`.
    """
    model = posterior.model
    pair = pair.for_means()
    job = _job(posterior, pair, seed, progress)
    sampled = sampled_in(model, area.footprint, pair)
    target = AreaMean.of(model, area, most_sites(sampled), reached_by, progress)
    described = job.describe(target, [area.footprint.area * target.zones[0].covered], [sampled], workers)
    (history,) = _histories(model, described, [area.footprint], hectares)
    assert history is not None
    return replace(history, findings=(*target.findings(posterior, pair), *history_findings(model, [history], [""])))


def zone_histories(
    posterior: Posterior,
    polygons: Sequence[BaseGeometry],
    pair: Pair,
    covariates: CovariateSource | None = None,
    *,
    names: Sequence[object] | None = None,
    cell_size: float | None = None,
    centre: bool = False,
    hectares: Hectares | None = None,
    seed: int = 1,
    workers: Workers = SERIAL,
    progress: Progress = SILENT,
) -> Histories:
    """Computes each polygon's history, and the result of `zone_means`. `centre` bears on the latter alone."""
    job = _job(posterior, pair, seed, progress)
    means, described = describe_polygons(job, polygons, covariates, names, cell_size, centre, workers, progress)
    histories = _histories(posterior.model, described, polygons, hectares, progress)
    named = [name for name, history in zip(zone_names(names, len(polygons)), histories) if history]
    findings = history_findings(posterior.model, [history for history in histories if history], named)
    return Histories(tuple(histories), means, (*means.findings, *findings))


def _job(posterior: Posterior, pair: Pair, seed: int, progress: Progress) -> ZoneJob:
    """Asks, if there is a limit, for each survey's share and then for its change between every two surveys."""
    if seed < 0:
        raise SoilMonitorError("The seed (`seed`) must be zero or more.")
    weights: Floats | None = None
    if pair.limit is not None:
        single = np.eye(len(posterior.model.labels))
        pairs = change_pairs(len(single), pair.surveys)
        weights = np.array([*single, *(single[later] - single[earlier] for earlier, later in pairs)])
    return ZoneJob(posterior, pair, weights, seed, progress=progress)


def _by_unit(model: Model) -> Hectares:
    """Measures polygons by the model's unit of length, if it has one."""
    metres = _METRES.get(model.provenance.unit)
    return lambda polygon: metres and polygon.area * metres**2 / 10_000


def _histories(
    model: Model,
    described: Described,
    polygons: Sequence[BaseGeometry],
    measure: Hectares | None,
    progress: Progress = SILENT,
) -> list[History | None]:
    """Sorts the estimates, which are arrays over the zones, into a history for each zone that has points."""
    own = replace(described.own, centred=None)
    joint = described.joint
    count = len(model.labels)
    measure = measure or _by_unit(model)
    with np.errstate(all="ignore"):
        levels = [described.of_survey(survey).survey(survey) for survey in range(count)]
        means = [level.each() for level in levels]
        ucls = [level.ucl.tolist() for level in levels]
        changes = {}
        for earlier, later in change_pairs(count, own.pair.surveys):
            progress.check()
            both = (own if {earlier, later} == set(own.surveys) else joint).between(earlier, later)
            changes[earlier, later] = list(zip(both.change.each(), both.percent.each()))
    course = Course(joint, changes=dict(changes))
    histories: list[History | None] = [None] * len(polygons)
    for index, zone in enumerate(described.facts):
        progress.check()
        if not zone.points:
            continue
        size = measure(polygons[index])
        hectares = size and size * zone.covered
        shares: Sequence[Estimate | None] = zone.shares or [None] * (count + len(changes))
        extents = [share.times(hectares) if share and hectares else None for share in shares]
        statuses = tuple(
            SurveyStatus(
                label=model.labels[survey],
                time=model.times[survey] if model.times else None,
                mean=means[survey][index],
                share=shares[survey],
                hectares=extents[survey],
                sampled=zone.sampled[survey],
                outside=zone.reaches[survey].outside,
                out_of_line=False,
                ucl=ucls[survey][index],
            )
            for survey in range(count)
        )
        between = {}
        for row, ((earlier, later), of_zones) in enumerate(changes.items(), count):
            change, percent = of_zones[index]
            between[earlier, later] = SurveyChange(earlier, later, change, shares[row], extents[row], percent)
        history = History(own.pair, hectares, zone.covered, statuses, between, None, course=replace(course, zone=index))
        histories[index] = history.with_trend()
    return histories
