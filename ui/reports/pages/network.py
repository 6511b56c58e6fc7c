"""Writes the report of a given set of sites."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ....engine.core.arrays import Floats
from ....engine.core.findings import Finding, Level, Statement
from ....engine.core.wording import counted, percent
from ....engine.design.evaluation import DesignEvaluation
from ....engine.design.problem import DesignProblem
from ..colours import INK
from ..document import Picture, Report, Table
from ..names.areas import METRIC, AreaUnits
from ..names.designs import (
    aim,
    as_judged,
    headed,
    mapped,
    objective_text,
    objective_unit,
    of_what,
    subject,
    support_text,
)
from ..plots.designs import draw_area, draw_sites, draw_variance, map_height
from ..plots.figures import legend, picture
from ..plots.maps import colour_bar, map_panels, show_points
from .design import assumptions_table, precision, region_table, settled

LISTED = 20


def network_report(
    problem: DesignProblem,
    xy: Floats,
    names: Sequence[str],
    evaluation: DesignEvaluation,
    findings: Sequence[Finding] = (),
    hectares: float | None = None,
    units: AreaUnits = METRIC,
) -> Report:
    """Builds the report: the sites' criterion, and which would be missed least. `evaluation` must have its losses."""
    assert evaluation.losses is not None
    shares = evaluation.relative_losses
    order = np.argsort(shares, kind="stable")
    least = order[0]
    most = order[-1]
    objective = objective_text(problem, evaluation.objective)
    verdict = [
        Statement(
            Level.NOTE,
            f"With {counted(len(xy), 'site')}, the {problem.measure.title} will be {objective}.",
            f"It is of {mapped(problem)} ({of_what(as_judged(problem))}).{support_text(problem)}",
        ),
        *settled(evaluation, hectares, units),
        *precision(problem, evaluation.objective),
    ]
    if np.isfinite(shares[least]):
        dearest = f"costs {percent(shares[most], 2)}" if np.isfinite(shares[most]) else "can't be dropped"
        detail = f"Dropping it raises the criterion by {percent(shares[least], 2)}. "
        detail += f"The most valuable, {names[most]}, {dearest}."
        verdict.append(Statement(Level.NOTE, f"The site that would be missed least is {names[least]}.", detail))
    rows = [
        (names[site], float(evaluation.losses[site]), float(100 * shares[site]))
        for site in order[:LISTED]
        if np.isfinite(shares[site])
    ]
    caption = "Each loss is for dropping that site alone. Neighbours cover for each other, so losses don't add up."
    cheapest = Table(
        "The sites that would be missed least",
        ("Site", headed("Loss", objective_unit(problem)), "Loss (%)"),
        rows,
        caption,
    )
    return Report(
        f"Sites for {subject(problem)}",
        [*verdict, *findings],
        [_maps(problem, xy, shares, evaluation)],
        [*([cheapest] if rows else []), *region_table(problem, xy), assumptions_table(problem, evaluation)],
        f"Evaluated for {aim(problem)}",
    )


def _maps(problem: DesignProblem, xy: Floats, shares: Floats, evaluation: DesignEvaluation) -> Picture:
    """Maps the variance that will remain, and beside it the loss if each site is dropped."""
    figure, (left, right) = map_panels(
        2, problem.properties[0].model.provenance.unit, height=min(map_height(problem, 2.8), 5)
    )
    draw_variance(left, problem, evaluation)
    draw_sites(left, problem, xy)
    legend(left, below=True)
    finite = np.isfinite(shares)
    if finite.any():
        colour_bar(show_points(right, xy[finite], 100 * shares[finite]), right, "Rise in the criterion (%)")
    right.plot(*xy[~finite].T, "*", color=INK, markersize=10)
    draw_area(right, problem)
    left.set_title("Doubt that will remain" if problem.options.settles else "Variance that will remain")
    right.set_title("Loss if dropped")
    caption = "Darker ground is less certain. Drop sites where the loss is small."
    return picture(figure, "The sites and their worth", caption + ("" if finite.all() else " A star can't be dropped."))
