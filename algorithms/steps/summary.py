"""Works out the answer for a manager, and puts it on one page."""

from __future__ import annotations

from dataclasses import replace
from functools import cache, partial

import numpy as np

from ...engine.core.progress import Progress
from ...engine.prediction.answer.histories import area_history
from ...engine.prediction.answer.history import History
from ...engine.prediction.answer.judgement import without_repeats
from ...engine.prediction.answer.suspects import without_suspects
from ...engine.prediction.answer.withheld import Doubts, Withholding, as_withheld
from ...engine.prediction.counts import not_yet_said
from ...engine.prediction.ground import Ground
from ...engine.prediction.maps import Maps
from ...engine.prediction.pair import Pair, Scale
from ...engine.prediction.posterior import Posterior
from ...engine.prediction.zones.means import AreaMean
from ...engine.prediction.zones.risen import risen_share
from ...engine.space.area import Outline, StudyArea, area_not_given
from ...engine.validation.theta import Theta
from ...ui.reports.answer.answer import Answer, Scope, answer_maps
from ...ui.reports.answer.page import default_title, page_answers, summary_page
from ..running.run import Run
from ..running.translation import tr
from .maps import read_withholding, write_maps
from .page import read_area_units, write_page
from .zones import hectares_in

PAGE_CELLS = 30_000


def answer_pair(pair: Pair) -> Pair:
    """Turns a pair into the page's, which runs forwards in time and is in the data's units."""
    pair = replace(pair, scale=Scale.DATA_UNITS)
    if pair.earlier is None:
        return pair
    earlier, later = sorted(pair.surveys)
    return replace(pair, earlier=earlier, later=later)


def find_answer(
    run: Run, posterior: Posterior, ground: Ground, pair: Pair, progress: Progress, maps: Maps | None = None
) -> Answer:
    """Answers for the ground that both surveys reached. Without any, it answers for the later survey alone.

    `maps` are any that were already made for this pair.
    """
    run.warn(*ground.findings(pair.surveys))
    area = ground.shared_by(pair.surveys)
    apart = None
    if area is None:
        area = ground.reached_by(pair.later)
        apart = pair.earlier
        pair = replace(pair, earlier=None)
        maps = None
    if maps is None or not set(answer_maps(pair)) <= set(maps.values):
        maps = write_maps(run, posterior, ground, pair, answer_maps(pair), progress.part(0, 0.4), PAGE_CELLS)
        progress = progress.part(0.4, 1)
    history = judged_history(run, posterior, ground, area, pair, progress.part(0, 0.65))
    maps = read_withholding(run, ground, pair).maps(maps)
    left_out = None
    if area is not ground.area:
        left_out = np.isfinite(maps.values["supported"]) & ~replace(area, grid=maps.grid).inside(maps.grid.whole)
        maps = replace(maps, values={name: np.where(left_out, np.nan, each) for name, each in maps.values.items()})
    centred = run.flag("CENTRE_CHANGE") and pair.earlier is not None
    scope = Scope(area.origin, left_out, apart)
    units = read_area_units(run, posterior.model.provenance.crs)
    answer = Answer(posterior.model, history, maps, centred, scope=scope, area_units=units)
    return _with_details(run, answer, posterior, area, progress.part(0.65, 1))


def _with_details(run: Run, answer: Answer, posterior: Posterior, area: StudyArea, progress: Progress) -> Answer:
    """Adds the share of the area that rose, and the answer without any suspects that it hangs on."""
    pair = answer.pair
    history = answer.history
    sites = max(survey.sampled.sites for survey in history.surveys)
    target = cache(partial(AreaMean.of, posterior.model, area, sites, pair.surveys, progress.quiet()))
    headline = history.surveys[pair.later].mean if pair.earlier is None else history.change(*pair.surveys).mean
    if without := without_suspects(posterior, target, pair, headline):
        run.warn(without.finding)
    risen = None
    # The share is the model's own, and takes its draws under a detection limit on trust, which the headline doesn't.
    is_in_doubt = posterior.model.censoring.any() and not headline.direction
    if pair.earlier is not None and headline.known and not answer.centred and not is_in_doubt:
        risen = risen_share(posterior, target().zones[0], pair, run.integer("SEED"), run.workers, progress)
    return replace(answer, risen=risen, without_suspects=without)


def judged_history(
    run: Run, posterior: Posterior, ground: Ground, area: StudyArea, pair: Pair, progress: Progress
) -> History:
    """Averages all surveys over the area, and withholds what can't be judged. Only a given area has hectares."""
    run.step(tr("Averaging over the area"))
    is_given = area.origin == Outline.GIVEN
    measure = hectares_in(run, posterior.model.provenance.crs if is_given else "")
    seed = run.integer("SEED")
    history = area_history(
        posterior,
        area,
        pair,
        reached_by=pair.surveys,
        hectares=measure,
        seed=seed,
        workers=run.workers,
        progress=progress,
    )
    findings = as_withheld(posterior.model, ground.restated(history.findings))
    if not is_given:
        findings = [area_not_given() if found.code == "hectares_unknown" else found for found in findings]
    withholding = Withholding(ground, pair, Doubts.of(posterior.model, [*run.log.findings, *findings]))
    history = withholding.judged_history(replace(history, findings=tuple(findings)), area)
    run.warn(*not_yet_said(without_repeats(history.findings, run.log.findings), run.log.findings))
    return history


def answer_text(answer: Answer) -> str:
    return "\n".join(sentence for _, sentence in page_answers(answer))


def tell_answer(run: Run, answer: Answer) -> str:
    """Gives the answer to the log and to the desktop's panel, and returns it as ANSWER."""
    run.outcome.title = run.text("TITLE").strip() or default_title(answer)
    run.outcome.answers = page_answers(answer)
    run.feedback.pushInfo(answer_text(answer))
    return answer_text(answer)


def write_summary(run: Run, name: str, answer: Answer, check: Theta | None) -> None:
    """Call it last, since the page gives the grade of all that the run has found."""
    write_page(run, name, summary_page(answer, run.log.findings, check, run.text("TITLE")))
