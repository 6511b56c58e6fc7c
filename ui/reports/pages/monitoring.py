"""Sets the answer, all surveys, the maps and the next survey's sites ahead of a fit's report."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ....engine.core.findings import Level, Statement
from ....engine.core.wording import confidence_level, counted, percent
from ....engine.design.optimize import Design
from ....engine.prediction.estimate import Estimate
from ....engine.prediction.maps import Maps
from ....engine.prediction.pair import Pair
from ..answer.answer import Answer
from ..answer.page import default_title, subtitle
from ..answer.sentences import sentences
from ..answer.tables import survey_tables, time_pictures
from ..document import Cell, Picture, Report, Table
from ..names.designs import aim, as_judged, mapped, objective_text, support_name
from ..names.estimates import change_clause
from ..names.maps import MapNames
from ..names.values import modelled_phrase
from ..plots.figures import picture
from ..plots.maps import kriged_maps, sites_map

_CHANGE = ["change", "change_significant"]


def shown_maps(pair: Pair) -> list[str]:
    """Lists the maps that the report needs."""
    names = ["status", "status_error", "regions", "supported"]
    return names if pair.earlier is None else [*names, "baseline", "change", "change_error", "change_significant"]


def with_results(
    report: Report,
    naming: MapNames,
    maps: Maps,
    change: Statement | None,
    design: Design | None,
    answer: Answer | None = None,
    title: str = "",
) -> Report:
    """Adds the answer, the maps and any design to a fit's report.

    `naming` and `maps` are those of the layers. The `answer` may span more surveys.
    """
    answer = answer and replace(answer, audited=None)  # This report is the model's own.
    results: list[Picture | Table | Statement] = [] if answer is None else _all_surveys(answer, naming)
    results += [*_map_pictures(naming, maps), *_support_pictures(naming, maps)]
    if design is not None:
        revisit = np.array([sample is not None for sample in design.problem.previous_ids(design.xy)])
        target = "the area's mean change" if design.problem.options.of_area_mean else "the map"
        caption = f"The sites are placed to leave as little uncertainty in {target} as the search could."
        results.append(picture(sites_map(maps, naming, design.xy, revisit), "The next survey", caption))
        results.append(_sites(design, int(revisit.sum())))
    usual = default_title(answer) if answer else f"Monitoring of {naming.model.provenance.value_name}"
    return replace(
        report,
        title=title.strip() or usual,
        subtitle=subtitle(answer) if answer else report.subtitle,
        answer=sentences(answer) if answer else (),
        results=results,
        verdict=[*([change] if change else []), *report.verdict],
        tables=[table for table in (_summary(naming, maps), *report.tables) if table.rows],
    )


def _all_surveys(answer: Answer, of_layers: MapNames) -> list[Picture | Table | Statement]:
    """Shows all surveys against time, with the answer's own map of change unless the layers show the same."""
    parts: list[Picture | Table | Statement] = [*time_pictures(answer), *survey_tables(answer)]
    if answer.pair.earlier is not None and answer.pair.surveys != of_layers.pair.surveys:
        naming = MapNames(answer.model, answer.pair, answer.centred)
        caption = f"{_significance(naming, answer.maps)} The layers, and the maps below, are of other surveys."
        parts += _pictures(naming, answer.maps, [(f"Change from {answer.period}", _CHANGE, caption)])
    return parts


def mean_change_statement(naming: MapNames, change: Estimate, ground: str) -> Statement:
    """Words the mean change over the ground of this name."""
    model = naming.model
    period = " to ".join(model.labels[survey] for survey in naming.pair.surveys)
    subject = f"mean {model.provenance.value_name}"
    clause = change_clause(subject, change, period, naming.symbol("change"), naming.pair.confidence)
    scale = f"The change is {naming.unit('change')}." if naming.is_transformed("change") else ""
    return Statement(Level.NOTE, f"Over {ground}, {clause}.", scale)


def _significance(naming: MapNames, maps: Maps) -> str:
    """Words the caption of a map of change: its colours, and how much of it rose or fell significantly."""
    signs = maps.values["change_significant"]
    if not np.isfinite(signs).any():
        return "Where it changed can't be judged."
    up, down = (float(np.mean(signs[np.isfinite(signs)] == sign)) for sign in (1, -1))
    meaning = (
        "Red is above the area's mean change, and blue below"
        if naming.centred
        else "Red is an increase, and blue a decrease"
    )
    return (
        f"{meaning}. At {confidence_level(naming.pair.confidence)} confidence, change is significantly upward in "
        f"{percent(up)} of this map and downward in {percent(down)}. Each cell is tested alone, so an unclear one may "
        f"well have changed. {_support(naming)}"
    )


def _support(naming: MapNames) -> str:
    if naming.pair.local:
        return "A cell stands for the local mean: a composite of many cores around its centre."
    return "A cell stands for a single sample, which is harder to predict than the local mean."


def _sites(design: Design, revisits: int) -> Statement:
    """States the next survey's size, and its criterion beside that of evenly spread sites."""
    problem = design.problem
    model = as_judged(problem)
    if problem.options.settles:
        purpose = aim(problem)
    elif problem.options.of_area_mean:
        purpose = f"{aim(problem)} ({modelled_phrase(model)})"
    else:
        purpose = f"a map of {mapped(problem)} ({modelled_phrase(model)}, {support_name(problem.options.support)})"
    return Statement(
        Level.NOTE,
        f"The next survey has {counted(len(design.xy), 'site')}, with {counted(revisits, 'revisit')}.",
        f"For {purpose}, they leave a {problem.measure.title} of {objective_text(problem, design.objective)}. "
        f"Evenly spread sites would leave {objective_text(problem, design.start_objective)}.",
    )


def _support_pictures(naming: MapNames, maps: Maps) -> list[Picture]:
    """Draws where the samples support the maps, unless they support every cell."""
    supported = maps.values["supported"]
    share = float(np.mean(supported[np.isfinite(supported)] == 0))
    if not share:
        return []
    caption = (
        f"The samples don't support {percent(share)} of the area. It is outside the region that a survey sampled, or "
        "beyond the covariates of its samples."
    )
    return [picture(kriged_maps(maps, naming, ["supported"]), "Where the samples support the maps", caption)]


def _map_pictures(naming: MapNames, maps: Maps) -> list[Picture]:
    """Draws status and its error, and with two surveys also the baseline, the change and its error."""
    unit = naming.unit
    if naming.pair.earlier is None:
        caption = f"Status is given as {unit('status')}. Its standard error is {unit('status_error')}. "
        caption += _support(naming)
        return _pictures(naming, maps, [("Status", ["status", "status_error"], caption)])
    groups = [
        ("Baseline and status", ["baseline", "status"], f"Both maps share one scale: {unit('status')}."),
        ("Change", _CHANGE, _significance(naming, maps)),
        (
            "How far the maps can be trusted",
            ["status_error", "change_error"],
            f"Darker is less certain. Standard errors are {unit('status_error')}.",
        ),
    ]
    return _pictures(naming, maps, groups)


def _pictures(naming: MapNames, maps: Maps, groups: list[tuple[str, list[str], str]]) -> list[Picture]:
    """Draws each group of maps under its title and caption, but for the maps that are wholly withheld."""
    kept = [(title, _with_values(maps, names), caption) for title, names, caption in groups]
    return [picture(kriged_maps(maps, naming, names), title, caption) for title, names, caption in kept if names]


def _with_values(maps: Maps, names: list[str]) -> list[str]:
    return [name for name in names if name in maps.values and np.isfinite(maps.values[name]).any()]


def _summary(naming: MapNames, maps: Maps) -> Table:
    """Tabulates three percentiles of each main map."""
    names = _with_values(maps, ["baseline", "status", "change", "status_error", "change_error"])
    rows: list[list[Cell]] = [
        [naming.layer_name(name), *np.nanquantile(maps.values[name], [0.05, 0.5, 0.95]).tolist()] for name in names
    ]
    return Table("The maps", ["Map", "5th percentile", "Median", "95th percentile"], rows, "Over the area's cells.")
