"""Reads a layer of cores, combines their depths, and writes the results."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from ...engine.core.arrays import Floats, Integers
from ...engine.core.findings import Level, Words, finding
from ...engine.core.wording import counted, listed
from ...engine.depths.cores import CoreValues, combine_depths
from ...engine.depths.layers import NO_VALUE, TOO_RICH
from ...engine.depths.options import DepthOptions
from ...gis.context import Context
from ...gis.numbers import marked
from ...gis.samples import cores as layers
from ...gis.samples import stocks
from ...gis.samples.depths import read_depths
from ...gis.samples.described import VALUE, field_meaning, value_name_and_unit
from ..parameters.samples import read_sample_fields
from ..running.run import Run
from ..running.translation import tr
from .layers import write_features, write_points

_ROLES = ("TOP", "BOTTOM", "BULK_DENSITY", "COARSE")


def write_cores(run: Run, options: DepthOptions) -> tuple[CoreValues, dict[str, str]]:
    """Writes OUTPUT and REJECTED. It also returns the fields that say what the cores' value is."""
    layer = run.features("INPUT")
    context = replace(run.gis, progress=run.progress.quiet())
    of_layers = [name for name in map(run.text, _ROLES) if name]
    for name in of_layers:
        layer.field_index(name)
    run.step(tr("Reading the layers"))
    cores = layers.read_cores(context, layer, read_sample_fields(run), run.optional_number("SITE_TOLERANCE"))
    table = cores.table
    name, unit = value_name_and_unit(table)
    depths = read_depths(context, table, run.text("TOP"), run.text("BOTTOM"), options.depth_unit)
    options = replace(options, substance=name, depth_unit="cm" if depths.has_unit else "")
    values, censoring = cores.values()
    density = coarse = None
    if options.is_stock:
        value_unit, factor = stocks.concentration_unit(
            run.log, table.where(table.fields.value), unit, options.value_unit
        )
        values = factor * values
        density, coarse, in_per_cent = _density_and_stones(run, context, cores)
        options = replace(options, value_unit=value_unit, coarse_in_per_cent=in_per_cent)
    core = layers.core_numbers(cores, depths.top[cores.rows])

    run.step(tr("Combining the depths"))
    with table.named_in_errors():
        found = combine_depths(
            core,
            depths.top[cores.rows],
            depths.bottom[cores.rows],
            values,
            options,
            bulk_density=density,
            coarse=coarse,
            survey=table.survey[cores.rows].astype(str),
            progress=run.progress.part(0.1, 0.8),
            censoring=censoring,
        )
    layers.check_layers(context, cores, core, found.layer, of_layers)
    run.warn(*found.findings)
    _report_left_out(run, context, cores, core, found)
    described = stocks.description(name, unit, options, found.reference_mass)
    _write_kept(run, context, cores, core, found, described)
    return found, described


def _density_and_stones(
    run: Run, context: Context, cores: layers.CoreTable
) -> tuple[Floats | None, Floats | None, bool | None]:
    """Reads both in the units that they state, and says whether the stones are then known to be per cent."""
    density_field = run.text("BULK_DENSITY")
    coarse_field = run.text("COARSE")
    if not density_field:
        return None, None, None
    density = cores.numbers(context, density_field)
    factors = stocks.stated_factors(cores.table, density_field, stocks.density_factor)
    if factors is not None:
        density = density * factors
    if not coarse_field:
        return density[cores.rows], None, None
    coarse = cores.numbers(context, coarse_field)
    per_cent = stocks.coarse_per_cent(run.log, cores.table, coarse_field, coarse, density)
    if per_cent is not None:
        return density[cores.rows], per_cent[cores.rows], True
    has_signs = any(str(cell).rstrip().endswith("%") for cell in cores.table.probe(coarse_field))
    return density[cores.rows], coarse[cores.rows], has_signs or None


def _write_kept(
    run: Run, context: Context, cores: layers.CoreTable, core: Integers, found: CoreValues, described: dict[str, str]
) -> None:
    """Writes a point for each core that was kept, with the fields that its rows share."""
    table = cores.table
    kept = np.flatnonzero(found.reasons == "")
    run.info(f"Combined {counted(len(cores.rows), 'row')} into {counted(len(kept), 'core')}.")
    own: dict[str, Any] = {VALUE: marked(found.values[kept], found.censoring[kept])}
    if not np.isnan(found.soil_mass).all():
        own.update(soil_mass=found.soil_mass[kept], reach_cm=found.depth[kept])
    if run.flag("PARTIAL"):
        own["covered"] = found.covered[kept]
    own.update({name: np.full(len(kept), text) for name, text in described.items()})
    if table.fields.group_dates and table.times:
        times = dict(zip(table.labels, table.times))
        own["mean_year"] = [times[label] for label in table.survey[cores.rows[found.rows[kept]]]]
    roles = {role: run.text(role) for role in _ROLES if run.text(role)}
    units = [field_meaning(table, field, role in ("TOP", "BOTTOM")).column for role, field in roles.items()]
    of_layers = [*roles.values(), *units, field_meaning(table, table.fields.value).column, *table.describing]
    shared = layers.shared_columns(context, cores, core, kept, of_layers)
    columns = {f"{name}_2" if name.lower() in own else name: column for name, column in shared.items()}
    places = layers.core_places(cores, cores.rows[found.rows[kept]])
    write_points(run, "OUTPUT", places, table.layer.crs, {**columns, **own})


def _report_left_out(run: Run, context: Context, cores: layers.CoreTable, core: Integers, found: CoreValues) -> None:
    """Writes REJECTED, with one row of each core that was left out, and the rows that belong to no core."""
    table = cores.table
    reasons = table.reasons.copy()
    reasons[cores.rows[(found.layer < 0) | (found.reasons[core] != "")]] = ""
    if (reasons != "").any():
        run.warn(replace(table, reasons=reasons).left_out_finding(name_features=True))
    too_rich = np.flatnonzero(found.reasons == TOO_RICH)
    if len(too_rich):
        run.warn(cores_impossible(listed(layers.core_names(context, cores, core, too_rich), 10)))
    lost = np.flatnonzero(found.reasons != "")
    why = np.where(np.isnan(cores.placed.xy[:, 0]) | (table.survey == ""), table.reasons, "")
    shown = cores.rows[found.rows[lost]]
    # The table knows why a value is missing.
    why[shown] = np.where(found.reasons[lost] == NO_VALUE, table.reasons[shown], found.reasons[lost])
    rows = np.flatnonzero(why != "")
    features = [table.features[row] for row in rows]
    write_features(run, "REJECTED", table.layer, features, {"reason": why[rows].astype(str)})
    run.present("REJECTED", f"{table.layer.name} left out")


@finding(Level.CAUTION)
def cores_impossible(cores: str) -> Words:
    """Cores with the carbon of peat and the bulk density of mineral soil were left out."""
    return (
        f"These cores would hold more carbon than so dense a soil can, and are not summed: {cores}.",
        "Peat has a bulk density of about 0.1 to 0.3 g/cm³. Give those layers theirs, or correct their carbon.",
    )
