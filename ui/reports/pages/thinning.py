"""The parts of a design's report that say which sites of a network can go, and at what cost."""

from __future__ import annotations

from ....engine.core.findings import Level, Statement
from ....engine.core.wording import counted, listed, percent, with_unit
from ....engine.design.optimize import Design
from ....engine.design.options import DesignScale
from ....engine.design.thinning import SmallerNetworks
from ..colours import INK, colour, marker
from ..document import Cell, Picture, Table
from ..plots.figures import legend, panels, picture


def _scale_name(networks: SmallerNetworks, scale: DesignScale) -> str:
    in_units = scale == DesignScale.DATA_UNITS or len(networks.errors) == 1
    return "in the data's units" if in_units else "on the transformed scale"


def thinning_statement(design: Design, networks: SmallerNetworks) -> Statement:
    """States how many sites can go, and how much the error then rises."""
    kept = len(design.xy)
    whole = len(design.annealer.candidates.xy)
    row = networks.sites.tolist().index(kept)
    rises = (f"{percent(networks.rises(each)[row], 1)} {_scale_name(networks, each)}" for each in networks.errors)
    return Statement(
        Level.NOTE,
        f"Keep {kept:,} of the {counted(whole, 'site')}, and let {whole - kept:,} go.",
        f"Beside all {networks.sites[0]:,}, the standard error rises by {listed(rises)}. A site that a permit names, "
        "or that guards a boundary, belongs in `keep`.",
    )


def thinning_picture(design: Design, networks: SmallerNetworks) -> Picture:
    """Plots the rise in error against the number of sites that are kept."""
    figure, (axes,) = panels(1, height=3.8)
    for series, scale in enumerate(networks.errors):
        label = f"Error {_scale_name(networks, scale)}"
        axes.plot(networks.sites, 100 * networks.rises(scale), color=colour(series), marker=marker(series), label=label)
    axes.axvline(len(design.xy), color=INK, linestyle="--", linewidth=0.9, label="This design")
    axes.set(xlabel="Sites kept", ylabel="Rise in the standard error (%)", xlim=(0, None))
    legend(axes)
    return picture(figure, "What each smaller network costs", _caption(design, networks))


def thinning_table(design: Design, networks: SmallerNetworks) -> Table:
    """Tabulates each network's error and its rise, on each scale. Several properties have only a mean rise."""
    properties = design.problem.properties
    columns: dict[str, list[Cell]] = {"Sites kept": networks.sites.tolist()}
    columns["Sites dropped"] = (len(design.annealer.candidates.xy) - networks.sites).tolist()
    for scale, errors in networks.errors.items():
        name = _scale_name(networks, scale)
        in_units = scale == DesignScale.DATA_UNITS or len(networks.errors) == 1
        if len(properties) == 1:
            unit = properties[0].model.provenance.value_unit if in_units else ""
            columns[with_unit(f"Error {name}", unit)] = errors[:, 0].tolist()
        columns[f"Rise {name} (%)"] = [f"{100 * rise:.1f}" for rise in networks.rises(scale)]
    return Table("Smaller networks", list(columns), list(zip(*columns.values())), _caption(design, networks))


def _caption(design: Design, networks: SmallerNetworks) -> str:
    caption = "Each network is the best found of its size"
    if len(networks.errors) == 1:
        return f"{caption}."
    return (
        f"{caption}, for the error {_scale_name(networks, design.problem.options.scale)}. An error in the data's "
        "units is that on the transformed scale, times the slope of the back-transform at the last survey's level."
    )
