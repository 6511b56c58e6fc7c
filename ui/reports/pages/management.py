"""Words a field's management zones, and writes their report."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from shapely.geometry.polygon import orient
from shapely.ops import unary_union

from ....engine.actions.confirmation import ZoneTest
from ....engine.actions.management import ManagementZones
from ....engine.core.findings import Finding, Level
from ....engine.core.wording import counted, listed, number, percent, with_unit
from ....engine.model.provenance import Provenance
from ....engine.space.grid import Bounds
from ....engine.space.polygons import polygon_parts, rings
from ..colours import BLUE, INK, fill
from ..document import Cell, Picture, Report, Table
from ..plots.figures import legend, panels, picture
from ..plots.maps import map_panels, row_height, show_points


def management_answers(found: ManagementZones, tested: Provenance | None) -> list[tuple[str, str]]:
    """Gives each question with its answer. `tested` describes the samples' value, if there are any."""
    sizes = listed(map(number, found.sizes), 20)
    zones = f"{counted(len(found.polygons), 'zone')}, of {sizes} ha. No patch is under {number(found.min_hectares)} ha."
    test = found.test
    if test is None or tested is None:
        verdict = "No samples were given, so it is not known whether the soil differs between them."
    elif np.isnan(test.variance_reduction):
        verdict = "The samples in the zones are too few, or too alike, to tell."
    else:
        explained = f"{percent(test.variance_reduction)} of the variance of {tested.value_name}"
        among = f"among {counted(len(test.values), 'sample')}"
        verdict = f"Yes. The zones explain {explained} {among}."
        if test.finding.level != Level.GOOD:
            verdict = f"No. The zones explain nothing to speak of: {explained} {among}."
    return [("What are the zones?", zones), ("Do samples confirm them?", verdict)]


def management_report(
    found: ManagementZones, tested: Provenance | None, unit: str, findings: Sequence[Finding] = ()
) -> Report:
    """Builds the report: the zones' map, the samples in each, the rasters' means, and how the number was chosen."""
    results: list[Picture | Table] = [_map(found, unit)]
    if found.test is not None and tested is not None:
        label = with_unit(tested.value_name, tested.value_unit)
        results += [_samples_picture(found, found.test, label), _samples_table(found, found.test, label)]
    return Report(
        "Management zones",
        findings,
        [_silhouettes(found)] if len(found.silhouettes) > 1 else [],
        subtitle=f"From {listed(found.means, 6)}",
        answer=management_answers(found, tested),
        results=[*results, _rasters_table(found)],
    )


def _map(found: ManagementZones, unit: str) -> Picture:
    bounds = Bounds(*unary_union([zone.envelope for zone in found.polygons]).bounds)
    figure, (axes,) = map_panels(1, unit, height=row_height(bounds, 1))
    for index, zone in enumerate(found.polygons):
        outlines = [ring for part in polygon_parts(zone) for ring in rings(orient(part))]
        path = Path.make_compound_path(*(Path(ring, closed=True) for ring in outlines))
        axes.add_patch(PathPatch(path, facecolor=fill(index), edgecolor=INK, linewidth=0.5, label=f"Zone {index + 1}"))
    if found.test is not None:
        show_points(axes, found.test.xy, color=INK, s=5, linewidths=0, label="Sample")
    margin = 0.03 * max(bounds.width, bounds.height)
    axes.set(xlim=(bounds.left - margin, bounds.right + margin), ylim=(bounds.bottom - margin, bounds.top + margin))
    legend(axes, below=True)
    return picture(figure, "The zones", f"They are numbered by their mean of {next(iter(found.means))}, lowest first.")


def _samples_picture(found: ManagementZones, test: ZoneTest, label: str) -> Picture:
    figure, (axes,) = panels(1, height=3.6)
    across = np.random.default_rng(0).uniform(-0.2, 0.2, len(test.zone))
    colours = [fill(zone - 1) for zone in test.zone]
    axes.scatter(test.zone + across, test.values, s=16, c=colours, edgecolors=INK, linewidths=0.3)
    for zone in np.unique(test.zone):
        mean = test.values[test.zone == zone].mean()
        axes.plot([zone - 0.3, zone + 0.3], [mean, mean], color=INK, linewidth=2)
    axes.set(
        xlabel="Zone", ylabel=label, xticks=range(1, len(found.polygons) + 1), xlim=(0.4, len(found.polygons) + 0.6)
    )
    caption = "Each dot is a sample, and each bar a zone's mean. Zones are useful where their dots overlap little."
    return picture(figure, "The samples in each zone", caption)


def _samples_table(found: ManagementZones, test: ZoneTest, label: str) -> Table:
    rows: list[list[Cell]] = []
    for zone, hectares in enumerate(found.sizes.tolist(), 1):
        own = test.values[test.zone == zone]
        mean = float(own.mean()) if len(own) else None
        rows.append([str(zone), hectares, len(own), mean, float(own.std(ddof=1)) if len(own) > 1 else None])
    return Table(f"{label} by zone", ("Zone", "Hectares", "Samples", "Mean", "Standard deviation"), rows)


def _rasters_table(found: ManagementZones) -> Table:
    zones = [f"Zone {zone}" for zone in range(1, len(found.polygons) + 1)]
    rows = [[name, *means.tolist(), 100 * found.explained[name]] for name, means in found.means.items()]
    caption = "The last column is the share of the raster's variance that lies between the zones."
    return Table("Each raster's mean in each zone", ("Raster", *zones, "Explained (%)"), rows, caption)


def _silhouettes(found: ManagementZones) -> Picture:
    figure, (axes,) = panels(1, height=3)
    axes.plot(list(found.silhouettes), list(found.silhouettes.values()), "o-", color=BLUE)
    axes.plot(found.chosen, found.silhouettes[found.chosen], "o", markersize=13, markerfacecolor="none", color=INK)
    axes.set(xlabel="Number of zones", ylabel="Silhouette", xticks=list(found.silhouettes))
    caption = (
        "The cells were grouped by k-means on the standardized rasters. The silhouette says how much nearer a cell "
        "is to its own group than to the next, from −1 to 1. "
    )
    if found.silhouettes[found.chosen] == max(found.silhouettes.values()):
        caption += "The number with the highest was taken."
    else:
        caption += "Several are nearly as high, and the samples chose among those. Their test allows for that choice."
    return picture(figure, "How the number of zones was chosen", caption)
