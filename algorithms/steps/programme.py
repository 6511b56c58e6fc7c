"""Monitors each property of a programme with the steps of `monitoring.py` and `zones.py`, and judges all together."""

from __future__ import annotations

import traceback
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

from ...engine.core.errors import Cancelled, SoilMonitorError
from ...engine.core.findings import Level, Words, finding
from ...engine.core.wording import about, listed
from ...engine.model.model import Model
from ...engine.prediction.answer.history import Histories, History
from ...engine.prediction.pair import Pair, SpatialSupport
from ...engine.prediction.posterior import Posterior
from ...engine.programme.fits import Fit, fit_each
from ...gis.samples.standards import Limit, read_limits
from ...ui.reports.answer.answer import Zones
from ..parameters.maps import TICKED
from ..running.folder import older_results_in_folder
from ..running.labels import with_labels
from ..running.run import Run
from ..running.translation import tr
from .fit import as_saved
from .monitoring import Job, Monitored, finish_job, read_job
from .programme_outputs import Finished, write_programme
from .propertyrun import PropertyRun
from .summary import judged_history
from .surveys import fit_call
from .zones import ZoneLayer, read_zones, zones_of


@dataclass(frozen=True, eq=False)
class _Started:
    """A property that has been read, and waits for its fit."""

    run: PropertyRun
    job: Job


def monitor_programme(run: Run) -> dict[str, Any]:
    """Makes every output. It fails only if no property has a result."""
    fields = _read_fields(run)
    table = run.optional_features("LIMITS")
    limits = read_limits(run.gis, table, fields) if table else {}
    zones = read_zones(run)
    errors: dict[str, str] = {}
    finished = {}
    fits = _started(run, fields, limits, errors)
    most = max(run.features("INPUT").most, 0)
    for started, model in fit_each(fits, len(fields), most, run.workers, run.progress):
        part = started.run
        with _sparing_the_others(run, part, errors):
            if isinstance(model, SoilMonitorError):
                with started.job.data.table.named_in_errors():
                    raise model
            finished[part.field] = _finish(part, started.job, model, zones)
    if not finished:
        raise SoilMonitorError(_all_refused(errors))
    return write_programme(run, [finished.get(field) or (field, errors[field]) for field in fields], zones)


def _read_fields(run: Run) -> list[str]:
    """Lists the properties' fields as the layer spells them, each once."""
    layer = run.features("INPUT")
    fields = [layer.fields.at(layer.field_index(name)).name() for name in run.fields("VALUES")]
    if not fields:
        raise SoilMonitorError("Choose the fields of the properties (VALUES).")
    return list(dict.fromkeys(fields))


def _started(
    run: Run, fields: Sequence[str], limits: dict[str, Limit], errors: dict[str, str]
) -> Iterator[tuple[_Started, Fit]]:
    """Reads each property only when a worker is about to be free, so that few are in memory at once."""
    for position, field in enumerate(fields):
        progress = run.progress.part(0.95 * position / len(fields), 0.95 * (position + 1) / len(fields))
        part = PropertyRun(run, field, progress)
        job = None
        with _sparing_the_others(run, part, errors):
            part.step(tr("Reading the samples"))
            job = _with_limit(read_job(part), limits.get(field))
            part.step(tr("Fitting the model"))
        if job is not None:
            yield _Started(part, job), fit_call(part, job.data)


def _with_limit(job: Job, limit: Limit | None) -> Job:
    if limit is None:
        return job
    about_values = job.data.provenance
    value = limit.in_unit(about_values.value_name, about_values.value_unit)
    return replace(job, pair=replace(job.pair, limit=value, below=limit.below))


def _finish(run: PropertyRun, job: Job, model: Model, zones: ZoneLayer | None) -> Finished:
    """Writes a property's maps and model, and estimates its history in the area and in the zones."""
    maps = [name for name in TICKED if job.pair.earlier is not None or not name.startswith("CHANGE")]
    maps += ["EXCEEDANCE"] * (job.pair.limit is not None)
    for name in (*maps, "MODEL"):
        run.add_output(name)
    whole = run.progress
    run.progress = whole.part(0, 0.7 if zones else 1)
    found = finish_job(run, replace(job, names=[name.lower() for name in maps], answering=True), model)
    if found.answer is None:
        raise SoilMonitorError(" ".join(each.text for each in run.log.findings if each.code == "drawing_failed"))
    run.progress = whole.part(0.7, 1)
    for_tables = replace(found.pair.for_means(), support=SpatialSupport.SINGLE_SAMPLE)
    answer = found.answer
    saved = replace(found.posterior, model=as_saved(found.assessment, job.of_input))
    tabled = _histories(run, found, saved, for_tables, zones)
    shown = tabled
    if for_tables.scale != answer.pair.scale or for_tables.surveys != tuple(sorted(for_tables.surveys)):
        earlier = answer.pair.earlier if answer.scope.apart is None else answer.scope.apart
        forwards = replace(for_tables, earlier=earlier, later=answer.pair.later, scale=answer.pair.scale)
        shown = _histories(run, found, saved, forwards, zones)
    if zones and shown[1]:
        answer = replace(answer, zones=Zones(zones.labels, zones.shapes(run, model), shown[1].means))
    check = found.assessment.theta
    return Finished(run.field, answer, for_tables, *tabled, shown[1], tuple(run.log.findings), check)


def _histories(
    run: Run, found: Monitored, saved: Posterior, pair: Pair, zones: ZoneLayer | None
) -> tuple[History, Histories | None]:
    """Gives the area's and the zones' histories on the pair's scale. The zones' are from the model as `saved`."""
    answer = found.answer
    assert answer is not None
    area = answer.history
    if pair.scale != answer.pair.scale:
        ground = found.ground.reached_by(*answer.pair.surveys)
        on_scale = replace(answer.pair, scale=pair.scale)
        area = judged_history(run, found.posterior, found.ground, ground, on_scale, run.progress.quiet())
    if zones is None:
        return area, None
    return area, zones_of(run, saved, zones, pair, found.ground.area.covariates)


@contextmanager
def _sparing_the_others(run: Run, part: PropertyRun, errors: dict[str, str]) -> Iterator[None]:
    """Turns one property's error into a finding. Cancel, and a want of disk or memory, still stop the whole run."""
    try:
        yield
    except (Cancelled, MemoryError, OSError):
        raise
    except Exception as error:
        if isinstance(error.__cause__, OSError):
            raise
        if not isinstance(error, SoilMonitorError):
            run.feedback.pushDebugInfo(traceback.format_exc())
        errors[part.field] = with_labels(str(error) or type(error).__name__, run.algorithm, run.own_words)
        run.warn(property_refused(part.field, str(error), getattr(error, "code", "")))
        if not part.wants("MODEL"):
            part.add_output("MODEL")
        if older := part.drop_outputs():
            run.warn(older_results_in_folder(tuple(older)))


def _all_refused(errors: dict[str, str]) -> str:
    """Words the reasons, with each that several properties share only once."""
    fields_of: dict[str, list[str]] = {}
    for field, reason in errors.items():
        fields_of.setdefault(reason, []).append(field)
    if len(fields_of) == 1:
        return next(iter(fields_of))
    return "\n".join(["No property has a result.", *(about(listed(own), why) for why, own in fields_of.items())])


@finding(Level.CAUTION)
def property_refused(field: str, reason: str, code: str) -> Words:
    """One of many properties has no result. The others went on."""
    return f"There is no result for “{field}”.", reason
