"""Hands the estimate from a probability sample on to a later step's page, as the file FIGURES."""

from __future__ import annotations

from ...engine.core.errors import SoilMonitorError
from ...engine.core.findings import Level
from ...engine.core.wording import counted, with_unit
from ...engine.model.provenance import Provenance
from ...engine.sampling.estimates import MeanEstimates
from ...ui.reports.answer.audited import Audited
from ...ui.reports.names.estimates import cells
from ...ui.reports.pages.estimates import estimate_answers, estimate_columns
from ..running.run import Run

_METHOD = (
    "Data and method. The means and their change are those of a probability sample, with no model of the soil. Their "
    "intervals allow for the choice of sites, but not for a laboratory's bias."
)


def write_audited(run: Run, found: MeanEstimates, provenance: Provenance, is_carbon: bool, basis: str) -> None:
    """Writes FIGURES. `basis` is the soil of a stock, or empty."""
    unit = provenance.value_unit
    level, *others = estimate_answers(found, unit, is_carbon)
    sites = estimate_columns(found)["sites"]
    table = [["Survey", "Sites", with_unit("Mean", unit), "Interval"]]
    table += [[label, f"{n:,}", *cells(mean.estimate)] for label, n, mean in zip(found.labels, sites, found.means)]
    period = " to ".join(found.labels[survey] for survey in found.pair.surveys)
    design = f"{counted(len(found.sites), 'site')} in {counted(len(found.names), 'stratum', 'strata')}"
    audited = Audited(
        title=f"{'Soil carbon' if is_carbon else provenance.value_name}, {period}",
        subtitle=" · ".join(filter(None, [with_unit(provenance.value_name, unit), basis, design])),
        answers=[*others, level],
        table=table,
        labels=found.labels,
        times=found.times,
        means=[[mean.value, mean.low, mean.high] for mean in found.means],
        method=_METHOD + " The maps are of the project's own sites, not less the controls." * bool(found.controls),
        findings=[each for each in run.log.findings if each.level >= Level.CAUTION],
    )
    run.output("FIGURES").write_text(audited.json(), encoding="utf-8")


def read_audited(run: Run) -> Audited | None:
    """Reads FIGURES, if given. What that step found counts towards this run's grade."""
    if not run.files("FIGURES"):
        return None
    file = run.file("FIGURES")
    try:
        audited = Audited.from_json(file.read_text(encoding="utf-8"))
    except (ValueError, TypeError, KeyError):
        raise SoilMonitorError(
            f"“{file.name}”, given for FIGURES, was not written by “Estimate means from a random sample”. Give that "
            "algorithm's figures for a page, or none."
        ) from None
    run.log.record(*audited.findings)
    return audited
