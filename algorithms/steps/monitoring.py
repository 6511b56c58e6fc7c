"""Does the whole job in one run: fit, check, map, answer, and plan the next survey.

A group of parameters that the algorithm doesn't declare reads as its defaults, and its outputs are not made.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from ...engine.core.errors import SoilMonitorError
from ...engine.core.findings import Finding
from ...engine.core.progress import Progress
from ...engine.design.options import SearchOptions
from ...engine.members.chain import LARGEST_SAMPLED
from ...engine.model.model import Model
from ...engine.model.options import VarianceModel
from ...engine.model.record import MOST_AUTOMATIC
from ...engine.prediction.estimate import Estimate
from ...engine.prediction.ground import Ground
from ...engine.prediction.maps import Maps
from ...engine.prediction.pair import Pair
from ...engine.prediction.posterior import Posterior
from ...engine.prediction.requests import no_sites_chosen
from ...engine.space.area import StudyArea
from ...engine.validation.assessment import Assessment
from ...gis.crs import wkt
from ...gis.samples.covariates import open_covariates
from ...ui.reports.answer.answer import Answer, answer_maps, ground_name
from ...ui.reports.answer.audited import Audited
from ...ui.reports.names.maps import MapNames
from ...ui.reports.names.suspects import suspect_rows, suspects_finding
from ...ui.reports.pages.monitoring import mean_change_statement, shown_maps, with_results
from ..parameters.design import read_design
from ..parameters.grid import read_study_area
from ..parameters.maps import wanted_maps
from ..parameters.model import read_field_rasters
from ..parameters.pair import read_pair, with_default_support
from ..parameters.sites import check_sites, wants_sites
from ..running.run import Run
from .audited import read_audited
from .fit import check_model, sparing_the_rest, write_fit
from .maps import write_maps
from .sites import plan_sites, read_problem
from .summary import answer_pair, find_answer, judged_history, tell_answer, write_summary
from .surveys import SurveyData, fit_surveys, read_surveys

PREVIEW_CELLS = 50_000


@dataclass(frozen=True, eq=False)
class Job:
    """All that is read, and may be refused, before the fit.

    Attributes:
        of_input: The findings about the samples, which the model's file keeps.
        names: The maps to write.
        search: How to plan the next sites, if any are wanted.
        answering: Whether the answer in words is needed.
    """

    data: SurveyData
    of_input: list[Finding]
    pair: Pair
    names: list[str]
    search: SearchOptions | None
    area: StudyArea
    answering: bool
    audited: Audited | None


@dataclass(frozen=True, eq=False)
class Monitored:
    """What the job found. `results` holds the fit's numbers, ANSWER, and OBJECTIVE where sites were planned."""

    results: dict[str, Any]
    assessment: Assessment
    pair: Pair
    change: Estimate | None
    answer: Answer | None
    posterior: Posterior
    ground: Ground


def monitor(run: Run) -> Monitored:
    """Reads the samples, fits them, and makes every output that the run wants."""
    if run.shows_results and not run.wants("MODEL"):
        run.add_output("MODEL")
    job = read_job(run)
    return finish_job(run, job, fit_surveys(run, job.data, _stage(run, job, "fit")))


def read_job(run: Run) -> Job:
    data = read_surveys(run)
    data.require_several_places()
    of_input = list(run.log.findings)
    pair = read_pair(run, data.samples.labels)
    answering = run.wants("REPORT") or run.wants("SUMMARY") or run.shows_results
    names = wanted_maps(run, pair, limit_is_used=answering)
    search = _read_search(run, data)
    return Job(data, of_input, pair, names, search, _read_area(run, data), answering, read_audited(run))


def finish_job(run: Run, job: Job, model: Model) -> Monitored:
    """Checks the model, and makes the maps, the answer, the sites and the documents."""
    area = job.area
    search = job.search
    pair = with_default_support(run, job.pair, model)
    problem = search and read_problem(run, model, area)
    ground = Ground.of(model, area)
    answered = ground.shared_by(pair.surveys) or ground.reached_by(pair.later)
    assessment = check_model(run, model, _stage(run, job, "check"), answered, pair.surveys)

    posterior = assessment.posterior or Posterior.of(model, run.progress.quiet())
    naming = MapNames(model, pair, run.flag("CENTRE_CHANGE"))
    maps = _map(run, job, posterior, ground, pair)
    run.show_only("CHANGE" if "change" in job.names and _shows_clear_change(maps) else "STATUS")
    answer = _answer(run, job, posterior, ground, pair, maps) if job.answering else None
    answer = answer and replace(answer, audited=job.audited)
    change = _mean_change(run, job, posterior, ground, pair, answer)
    where = ground_name(area.origin, answered is not area, len(pair.surveys))
    statement = change and mean_change_statement(naming, change, where)
    if statement and job.audited is None:
        run.info(statement.text)
    design = plan_sites(run, problem, search, _stage(run, job, "sites")) if problem and search else None

    parts = {"naming": naming, "change": statement, "design": design, "answer": answer, "title": run.text("TITLE")}
    extend = partial(with_results, maps=maps, **parts) if maps else None  # type: ignore[arg-type]
    page = partial(_write_page, run, answer) if answer and run.wants("SUMMARY") else None
    results = write_fit(run, model, None, extend, assessment, of_input=job.of_input, once_judged=page)
    results["ANSWER"] = tell_answer(run, answer) if answer else ""
    _tell_suspects(run, job.data)
    if design:
        results["OBJECTIVE"] = design.objective
    return Monitored(results, assessment, pair, change, answer, posterior, ground)


def _stage(run: Run, job: Job, name: str) -> Progress:
    """Gives a stage its part of the progress bar, by the time that those which are wanted usually take."""
    times = {"fit": 35, "check": 5, "maps": 15, "answer": 12, "sites": 15 * bool(job.search)}
    count = len(job.data.samples)
    if count > LARGEST_SAMPLED and len(job.data.samples.labels) > MOST_AUTOMATIC:
        times.update(answer=25)
    elif count > LARGEST_SAMPLED:
        times.update(fit=10 + count // 15_000, check=5 + count // 70_000, maps=25, answer=35 + count // 15_000)
    times["documents"] = 1 + 4 * run.wants("SUMMARY") + 6 * run.wants("REPORT")
    before = sum(list(times.values())[: list(times).index(name)])
    return run.progress.part(before / sum(times.values()), (before + times[name]) / sum(times.values()))


def _tell_suspects(run: Run, data: SurveyData) -> None:
    """Gives the desktop the suspects that the verdict names, and where the layer has them."""
    found = suspects_finding(run.log.findings)
    if found is None:
        return
    features = dict(zip((data.samples.rows + 1).tolist(), data.features))
    points = (features[row].geometry().vertexAt(0) for row in found.values["rows"])
    run.outcome.suspects = suspect_rows(found)
    run.outcome.places = [[point.x(), point.y()] for point in points]
    run.outcome.crs = wkt(data.table.layer.crs)


def _read_area(run: Run, data: SurveyData) -> StudyArea:
    by_class = data.options.variance_model == VarianceModel.CLASSES
    fields = read_field_rasters(run, data.provenance.fields)
    covariates = open_covariates(run.gis, data.samples, data.provenance, by_class, fields)
    return read_study_area(run, data.provenance.crs, data.samples.xy, covariates)


def _read_search(run: Run, data: SurveyData) -> SearchOptions | None:
    """None where no design is to be made. Whatever is wrong with its options is refused before the fit."""
    if not wants_sites(run) or not run.integer("SITES"):
        return None
    options = read_design(run)
    search = SearchOptions(run.integer("SITES"), seed=run.integer("SEED"))
    if options.lacks_persistence(len(data.samples.labels)):
        run.warn(no_sites_chosen())
        return None
    two_regions = data.provenance.variance_covariates and data.options.variance_model == VarianceModel.TWO_REGIONS
    if options.threshold is not None and not two_regions:
        raise SoilMonitorError("DESIGN_THRESHOLD applies only to a model with two regions. Leave it empty.")
    check_sites(run, data.provenance.crs)
    return search


def _map(run: Run, job: Job, posterior: Posterior, ground: Ground, pair: Pair) -> Maps | None:
    """Makes the maps that were asked for and those that the report shows. For the report alone, they are coarse."""
    names = job.names
    shown = shown_maps(pair) if run.wants("REPORT") else []
    if (names or shown) and job.answering and answer_pair(pair) == pair:
        shown += answer_maps(pair)
    if not names and not shown:
        return None
    cells = None if names else PREVIEW_CELLS
    return write_maps(run, posterior, ground, pair, sorted({*names, *shown}), _stage(run, job, "maps"), cells)


def _shows_clear_change(maps: Maps | None) -> bool:
    """Tells whether the map of change is fit to be the first that is seen. Else its colours would suggest too much."""
    signs = maps.values.get("change_significant") if maps else None
    return signs is not None and bool((np.abs(signs) == 1).any())


def _mean_change(
    run: Run, job: Job, posterior: Posterior, ground: Ground, pair: Pair, answer: Answer | None
) -> Estimate | None:
    """Averages change over the ground that both surveys reached. Returns None where it can't be judged."""
    run.warn(*ground.findings(pair.surveys))
    area = ground.shared_by(pair.surveys)
    if pair.earlier is None or area is None:
        return None
    pair = pair.for_means()
    if answer is not None and answer.pair.scale == pair.scale:
        return _if_known(answer.history.change(*pair.surveys).mean)
    with sparing_the_rest(run, "mean change", ""):
        history = judged_history(run, posterior, ground, area, replace(pair, limit=None), _stage(run, job, "answer"))
        return _if_known(history.change(*pair.surveys).mean)
    return None


def _if_known(change: Estimate) -> Estimate | None:
    return change if change.known else None


def _answer(run: Run, job: Job, posterior: Posterior, ground: Ground, pair: Pair, maps: Maps | None) -> Answer | None:
    asked = answer_pair(pair)
    progress = _stage(run, job, "answer")
    with sparing_the_rest(run, "answer for all surveys", "SUMMARY" if run.wants("SUMMARY") else ""):
        return find_answer(run, posterior, ground, asked, progress, maps if asked == pair else None)
    return None


def _write_page(run: Run, answer: Answer, assessment: Assessment) -> None:
    with sparing_the_rest(run, "summary page", "SUMMARY"):
        write_summary(run, "SUMMARY", answer, assessment.theta)
