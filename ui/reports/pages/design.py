"""Writes the report of an optimized design."""

from __future__ import annotations

from collections.abc import Sequence

from ....engine.core.arrays import Floats
from ....engine.core.findings import Finding, Level, Statement
from ....engine.core.wording import counted, listed, number, percent
from ....engine.design.budget import BudgetCurves, Layout
from ....engine.design.evaluation import DesignEvaluation
from ....engine.design.nextsurvey import component_names
from ....engine.design.optimize import Design
from ....engine.design.problem import DesignProblem
from ....engine.design.properties import Property
from ....engine.design.regions import THIRDS, sampled_regions
from ....engine.design.thinning import SmallerNetworks
from ..colours import BLUE
from ..document import Picture, Report, Table
from ..names.areas import METRIC, AreaUnits
from ..names.designs import (
    aim,
    as_judged,
    criterion_unit,
    headed,
    mapped,
    objective_text,
    objective_unit,
    of_what,
    precision_words,
    settlement_words,
    subject,
    support_name,
    support_text,
    trip_text,
)
from ..plots.designs import draw_budgets, draw_dropped, draw_sites, draw_trip, draw_variance, map_height
from ..plots.figures import legend, panels, picture
from ..plots.maps import map_panels, show_outline
from .thinning import thinning_picture, thinning_statement, thinning_table


def design_report(
    design: Design,
    curves: BudgetCurves,
    findings: Sequence[Finding] = (),
    networks: SmallerNetworks | None = None,
    hectares: float | None = None,
    units: AreaUnits = METRIC,
) -> Report:
    """Builds the report: how many sites, how they compare with other layouts, their map and the assumptions.

    `hectares` is the size of the area in which a limit is to be settled.
    """
    problem = design.problem
    verdict = [
        *([thinning_statement(design, networks)] if networks else []),
        _summary(design),
        *settled(design.evaluation, hectares, units),
        *precision(problem, design.objective),
        *_trip(design),
        *_rivals(design, curves),
        *([] if networks else curves.worth_of_more(design)),
        *findings,
    ]
    pictures = [_map(design), _budget_picture(design, curves)]
    tables = [_budget_table(design, curves), *_property_table(design), *region_table(problem, design.xy)]
    if networks:
        pictures.insert(1, thinning_picture(design, networks))
        tables.insert(0, thinning_table(design, networks))
    tables.append(assumptions_table(problem, design.evaluation))
    kind = "More samples" if problem.options.settles else "Next survey"
    return Report(f"{kind} of {subject(problem)}", verdict, pictures, tables, f"Planned for {aim(problem)}")


def settled(evaluation: DesignEvaluation, hectares: float | None, units: AreaUnits) -> list[Statement]:
    """States how much undecided ground the sites should settle, if that is their purpose."""
    if evaluation.settlement is None:
        return []
    return [Statement(Level.NOTE, *settlement_words(evaluation.settlement, hectares, units))]


def _summary(design: Design) -> Statement:
    """States how many sites to sample, and how their criterion compares with that of evenly spread sites."""
    problem = design.problem
    sites = counted(len(design.xy), "site")
    revisits = sum(sample is not None for sample in problem.previous_ids(design.xy))
    back = f", {revisits:,} of them at earlier sites" if revisits else ", none of them at an earlier site"
    sampled_before = any(len(each.model.samples) for each in problem.properties)
    against = f"{percent(design.gain, 1)} below" if design.gain > 0 else "the same as"
    if problem.options.settles:
        detail = f"With them, {objective_text(problem, design.objective)} of the area should be misjudged, {against}"
    elif len(problem.properties) > 1:
        detail = f"Averaged over the properties, their {problem.measure.title} is {against}"
    else:
        detail = (
            f"For {mapped(problem)} ({of_what(as_judged(problem))}), they give a {problem.measure.title} of "
            f"{objective_text(problem, design.objective)}, which is {against}"
        )
    detail += f" that of evenly spread sites.{support_text(problem)}"
    if design.search.target is not None:
        detail += (
            f" They are the fewest found to reach {design.search.target:g} {objective_unit(problem)}".rstrip() + "."
        )
    return Statement(Level.NOTE, f"Sample {sites}{back if sampled_before else ''}.", detail)


def precision(problem: DesignProblem, objective: float) -> list[Statement]:
    """States how small a change can be detected, if the design is for the mean change of one property."""
    if not problem.options.of_area_mean or len(problem.properties) > 1:
        return []
    return [Statement(Level.NOTE, *precision_words(problem, objective))]


def _trip(design: Design) -> list[Statement]:
    return [Statement(Level.NOTE, "In the field.", trip_text(design.trip))] if design.trip else []


def _map(design: Design) -> Picture:
    problem = design.problem
    figure, (axes,) = map_panels(1, problem.properties[0].model.provenance.unit, height=map_height(problem, 6.2))
    draw_variance(axes, problem, design.evaluation)
    if (excluded := design.constraints.exclude) is not None:
        show_outline(axes, excluded, color=BLUE, linewidth=1.6, linestyle="--", label="Excluded land")
    draw_sites(axes, problem, design.xy, design.xy[design.kept], over_last=not design.thins_network)
    if design.thins_network:
        draw_dropped(axes, design)
    draw_trip(axes, design)
    legend(axes, below=True)
    caption = f"The background is each cell's variance of {mapped(problem)} that will remain. Darker is less certain."
    if problem.options.settles:
        caption = "The background is each cell's chance of being put on the wrong side, once these sites are sampled."
    return picture(figure, "The new sites" if problem.options.settles else "The next survey's sites", caption)


def region_table(problem: DesignProblem, xy: Floats) -> list[Table]:
    """Tabulates how densely each part of the area is sampled. There is no table for an area of one part."""
    if problem.has_stakes:  # The sites then follow the stakes, and not the variance.
        return []
    rows = [
        (each.name, each.scale, 100 * each.area_share, each.sites, each.density)
        for each in sampled_regions(problem, xy)
    ]
    if not rows:
        return []
    if rows[0][0] in THIRDS:
        columns = ("Part of the area", "Relative SD", "Area (%)", "Sites", "Density over the average")
        caption = "The area is ranked by the soil's standard deviation (SD) in the model, given here over its mean."
        return [Table("Sites by how much the soil varies", columns, rows, caption)]
    columns = ("Region", "Scale g", "Area (%)", "Sites", "Density over the average")
    return [Table("Sites by region", columns, rows, "g multiplies the standard deviation of the soil.")]


def assumptions_table(problem: DesignProblem, evaluation: DesignEvaluation) -> Table:
    """Tabulates what the criterion rests on: the support, the members, the persistence and the kriging."""
    rows = [
        ("Criterion", problem.measure.title + (", weighted" if problem.weights else "")),
        (
            "A cell of the map stands for" if problem.options.of_area_mean else "A cell stands for",
            support_name(problem.options.support),
        ),
        ("Cells", f"{evaluation.cells:,}"),
    ]
    if not problem.options.settles and not all(each.model.transform.linear for each in problem.properties):
        rows.append(("Scale of the errors", "the data's units" if problem.options.in_units else "transformed"))
    for each in problem.properties:
        whose = f", {each.model.provenance.value_name}" if len(problem.properties) > 1 else ""
        if each.model.members:
            rows.append((f"Members averaged{whose}", f"{len(each.members)} of {len(each.model.members)}"))
        if each.survey.uses_persistence:
            rows.append((f"Persistence{whose}", _persistence(each)))
        rows.append((f"Earlier observations used{whose}", f"{len(each.earlier):,}"))
        if each.threshold is not None:
            rows.append((f"Threshold{whose}", number(each.threshold, 4)))
    rows.append(
        (
            "Kriging of the map" if problem.options.of_area_mean else "Kriging",
            "exact" if evaluation.exact else "from the nearest observations and sites",
        )
    )
    caption = "The model's parameters are taken as known."
    if any(each.model.members for each in problem.properties):
        caption = "Members are sets of parameters that all fit the samples. The criterion is the mean over a few."
    if any(each.survey.uses_persistence for each in problem.properties):
        caption += (
            " The next survey is taken to vary as the last one did, with a mean of its own. Persistence is the "
            "correlation between the two."
        )
    return Table("Assumptions", ("What", "Value"), rows, caption)


def _persistence(of: Property) -> str:
    """Words the persistence of each component. Members may differ in their structures, so a mixture gets a range."""
    found = [member.survey.persistence for member in of.members]
    if len(found) == 1:
        return listed(
            f"{value:.2f} for the {name}" for name, value in zip(component_names(len(found[0]) - 1), found[0])
        )
    structures = [value for each in found for value in each[:-1]]
    nuggets = [each[-1] for each in found]
    spans = ("–".join(dict.fromkeys(f"{end(values):.2f}" for end in (min, max))) for values in (structures, nuggets))
    return listed(f"{span} for the {name}" for name, span in zip(component_names(1), spans))


def _rivals(design: Design, curves: BudgetCurves) -> list[Statement]:
    """States how other layouts compare with the design."""
    findings = []
    rivals = (("a square grid", Layout.GRID), ("a random design", Layout.RANDOM))
    needs = [
        f"{name} needs {_needed(curves, layout, design.objective)} sites"
        for name, layout in rivals
        if curves.of(layout)
    ]
    if needs:
        findings.append(Statement(Level.NOTE, f"To match this design, {listed(needs)}."))
    for revisit in curves.of(Layout.REVISIT):
        equal = _needed(curves, Layout.OPTIMIZED, revisit.objective)
        reached = objective_text(design.problem, revisit.objective)
        headline = f"Revisiting all {revisit.sites:,} sites of the last survey gives {reached}."
        findings.append(Statement(Level.NOTE, headline, f"An optimized design needs {equal} sites for that."))
    return findings


def _needed(curves: BudgetCurves, layout: Layout, objective: float) -> str:
    """Words how many sites a layout needs to reach this objective, or a bound where its curve doesn't cross it."""
    curve = curves.of(layout)
    count = curves.sites_needed(layout, objective)
    if count is not None:
        return f"about {count:,}"
    return f"more than {curve[-1].sites:,}" if curve[-1].objective > objective else f"at most {curve[0].sites:,}"


def _objective_name(problem: DesignProblem) -> str:
    title = problem.measure.title.capitalize()
    is_relative = len(problem.properties) > 1 and not problem.options.settles
    return f"{title}, relative" if is_relative else headed(title, objective_unit(problem))


def _budget_picture(design: Design, curves: BudgetCurves) -> Picture:
    figure, (axes,) = panels(1, height=4.2)
    draw_budgets(axes, curves, len(design.xy), design.objective, design.search.target)
    axes.set(xlabel="Number of sites", ylabel=_objective_name(design.problem))
    legend(axes)
    caption = (
        "Find the precision that you need on the left, and read the number of sites below. Other sizes were optimized "
        "only briefly, so a full search does a little better. Grids and random designs keep to the same constraints"
    )
    caption += "; revisiting the last survey doesn't." if curves.of(Layout.REVISIT) else "."
    if len(design.problem.properties) > 1 and not design.problem.options.settles:
        caption += f" Evenly spread sites give 1 when there are {design.search.sites:,}."
    return picture(figure, "What more sites would buy", caption)


def _budget_table(design: Design, curves: BudgetCurves) -> Table:
    rows = [(layout.value.capitalize(), each.sites, each.objective) for layout in Layout for each in curves.of(layout)]
    return Table(
        "The criterion by number of sites", ("Layout", "Sites", _objective_name(design.problem)), rows, digits=4
    )


def _property_table(design: Design) -> list[Table]:
    """Tabulates each property's criterion and gain, if there are several."""
    properties = design.problem.properties
    if design.problem.options.settles:  # Their criteria are only parts of one share.
        return []
    rows = [
        (
            headed(of_what(as_judged(design.problem, each.model)), criterion_unit(design.problem, each.model)),
            float(even),
            float(final),
            float(100 * (1 - final / even)) if even else None,
        )
        for each, even, final in zip(properties, design.start_criteria, design.evaluation.criteria)
    ]
    columns = ("Property", "Evenly spread", "This design", "Gain (%)")
    return [Table(f"The {design.problem.measure.title} of each property", columns, rows)] if len(properties) > 1 else []
