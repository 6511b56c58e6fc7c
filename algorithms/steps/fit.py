"""Checks a fitted model, and writes its file and its report."""

from __future__ import annotations

import errno
import traceback
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from ...engine.core.errors import Cancelled
from ...engine.core.findings import Finding, Level, Words, finding
from ...engine.core.progress import Progress
from ...engine.model.model import Model
from ...engine.space.area import StudyArea
from ...engine.storage.file import save_model
from ...engine.validation.assessment import PROBES, Assessment, assess
from ...engine.validation.verdict import OF_THE_MIXTURE, still_true, verdict
from ...gis.rasters.sources import portable_model
from ...ui.reports.document import Report, verdict_text
from ...ui.reports.pages.fit import fit_report
from ..parameters.model import offer_in_dialogs
from ..running.run import Run
from ..running.translation import tr

_DISK_FULL = (errno.ENOSPC, errno.EFBIG)


def write_fit(
    run: Run,
    model: Model,
    progress: Progress | None = None,
    extend: Callable[[Report], Report] | None = None,
    assessment: Assessment | None = None,
    findings: Sequence[Finding] = (),
    of_input: Sequence[Finding] | None = None,
    once_judged: Callable[[Assessment], None] | None = None,
) -> dict[str, Any]:
    """Validates the model, writes MODEL and REPORT, and returns the numbers.

    `extend` adds to the fit's report, and `findings` open the verdict. A run that has called `check_model` gives its
    `assessment`. The model file keeps the findings `of_input`: by
    default all that the run has made, so a run that has also mapped must give them. `once_judged` is called before
    the report is written, and what it finds joins the verdict.
    """
    of_input = list(run.log.findings if of_input is None else of_input)
    assessment = assessment or check_model(run, model, progress or run.progress.quiet())
    if assessment.posterior:
        run.info(f"Solver: {assessment.posterior.name}.")
    lines = give_verdict(run, assessment, findings)
    model = as_saved(assessment, of_input, findings)
    if run.wants("MODEL"):
        file = run.output("MODEL")
        saved = assessment.posterior.keeping_means(model) if assessment.posterior else model
        save_model(portable_model(run.gis, saved, run.destination("MODEL"), file), file, run.progress)
        offer_in_dialogs(run.destination("MODEL"))
    known = len(run.log.findings)
    if once_judged:
        once_judged(assessment)
    if run.wants("REPORT"):
        run.step(tr("Writing the report"))
        with sparing_the_rest(run, "report", "REPORT"):
            report = fit_report(assessment, [*lines, *run.log.findings[known:]])
            (extend(report) if extend else report).write(run.output("REPORT"))
    lines += run.log.findings[known:]
    theta = assessment.theta
    return {
        "LOG_LIKELIHOOD": model.summary.log_likelihood,
        "AIC": model.summary.aic,
        "FITTED_RANGE_PARAMETER": max(
            structure.correlation.range_parameter for structure in model.covariance.structures
        ),
        "THRESHOLD": model.covariance.scale.threshold,
        "OBSERVATIONS": len(model.samples),
        "THETA_MEAN": theta and theta.mean,
        "THETA_MEDIAN": theta and theta.median,
        "TRANSFORM_USED": model.transform.name,
        "VERDICT": verdict_text(lines),
    }


def check_model(
    run: Run, model: Model, progress: Progress, area: StudyArea | None = None, compared: tuple[int, ...] = ()
) -> Assessment:
    """Cross-validates the model and warns of its problems, so that later steps withhold what they void.

    The verdict speaks of the `area`, by default the samples' hull, and of the change between the surveys `compared`.
    """
    run.step(tr("Checking the model by cross-validation"))
    places = None if area is None else area.thinned(PROBES).cells().places
    assessment = assess(model, area=places, compared=compared, seed=run.integer("SEED"), progress=progress)
    run.warn(*(found for found in assessment.findings if found.level == Level.PROBLEM))
    return assessment


def give_verdict(run: Run, assessment: Assessment, opening: Sequence[Finding] = ()) -> list[Finding]:
    """Records the findings of the model and of its assessment, and logs the verdict on all that the run has found."""
    run.log.findings[:] = still_true(assessment, run.log.findings)
    run.log.record(*(found for found in assessment.findings if found.level == Level.PROBLEM))
    known = still_true(assessment, assessment.model.summary.findings)
    run.log.record(*(found for found in known if found.code in OF_THE_MIXTURE))
    run.warn(*known)
    return log_verdict(run, [*opening, *verdict(assessment, run.log.findings)])


def as_saved(assessment: Assessment, of_input: Sequence[Finding], opening: Sequence[Finding] = ()) -> Model:
    """Stores what was found in the model, where it stays long after the log is gone."""
    model = assessment.model
    known = list(dict.fromkeys(still_true(assessment, [*of_input, *model.summary.findings])))
    findings = (*known, *(found for found in (*opening, *assessment.findings) if found.level >= Level.CAUTION))
    return replace(model, summary=model.summary.with_findings(findings))


def log_verdict(run: Run, findings: Iterable[Finding]) -> list[Finding]:
    """Records these findings, and logs and returns them with all that the run found before."""
    own = [run.log.admit(found) for found in findings]
    lines = list(dict.fromkeys([*own, *run.log.findings]))
    run.log.record(*lines)
    run.info(verdict_text(lines))
    return lines


@contextmanager
def sparing_the_rest(run: Run, part: str, output: str = "") -> Iterator[None]:
    """Turns a fault within into a finding, and leaves `output` out, so that the run's other outputs survive.

    It stays an error where that is all the run was to write, or where the disk is full.
    """
    try:
        yield
    except Cancelled:
        raise
    except Exception as error:
        if set(run.destinations) == {output} or getattr(error, "errno", None) in _DISK_FULL:
            raise
        run.feedback.pushDebugInfo(traceback.format_exc())
        run.warn(drawing_failed(part, str(error) or type(error).__name__))
        if output:
            run.output(output).unlink(missing_ok=True)


@finding(Level.CAUTION)
def drawing_failed(part: str, reason: str) -> Words:
    """The summary page, the report or the answer in them could not be made. The maps and the model are kept."""
    return (
        f"The {part} could not be made.",
        f"The cause was: “{reason}”. The other outputs are whole. Any earlier file of its name is left as it was.",
    )
