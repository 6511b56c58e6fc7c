"""Divides a field into management zones by its rasters, and tests them against samples."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from ..lazy import engine, gis, np, ui
from ..running.base import Algorithm
from ..running.form import Form
from ..running.translation import tr
from ..steps import steps

if TYPE_CHECKING:
    from shapely.geometry.base import BaseGeometry

    from ...engine.model.provenance import RasterSource
    from ..running.run import Run
    from ..steps.surveys import SurveyData


class MakeManagementZones(Algorithm):
    title = tr("Management zones")
    help = tr(
        "Use this to divide a field into a few zones that can be sampled or managed apart. Give rasters that follow "
        "the soil, such as conductivity, yield, a vegetation index or elevation. Places with similar values form a "
        "zone, and small patches join their neighbours.\n"
        "Any rasters give zones, so test them: with soil samples, the report says how much of the samples' variance "
        "the zones explain, and says so if they explain nothing."
    )
    keywords = "management zones, precision agriculture, k-means, clustering, yield, conductivity, silhouette, field"

    def declare(self, form: Form) -> None:
        help = tr("Amounts, in any CRS and of any cell size. They all count alike, so leave out near copies.")
        form.rasters("RASTERS", tr("Rasters"), help)
        help = tr("By default, the ground where every raster has data.")
        form.optional.features("AREA", tr("Field"), help, "polygon")
        help = tr("0 takes the most distinct number from 2 to 8. Any samples choose among near ties.")
        form.integer("COUNT", tr("Number of zones (0 to choose)"), help, default=0, minimum=0, maximum=20)
        help = tr("A smaller patch joins a neighbour. By default, a two-hundredth of the field.")
        form.optional.number("MIN_HECTARES", tr("Smallest patch (ha)"), help, minimum=0, decimals=6)
        help = tr("Soil samples to test the zones by. They have no part in drawing their lines.")
        form.optional.features("INPUT", tr("Samples to test the zones by"), help)
        form.optional.field("VALUE", tr("Value field"), tr("The measured property, such as organic matter."))
        help = tr("If the layer holds several surveys. The last is used.")
        form.advanced.optional.field("SURVEY", tr("Survey field, such as the year"), help)
        form.advanced.seed()
        help = tr("A feature for each zone, with its number in zone, its hectares, and each raster's mean.")
        form.layer_output("OUTPUT", tr("Management zones"), help, "polygon")
        form.report()
        form.text_result("ANSWER", tr("The answer in words"))
        form.number_result("COUNT_USED", tr("Number of zones"))
        form.number_result(
            "VARIANCE_REDUCTION", tr("Share of the samples' variance that the zones explain, from 0 to 1")
        )

    def execute(self, run: Run) -> dict[str, Any]:
        sources = gis.describe_rasters(run.rasters("RASTERS"), taken=["zone", "hectares"])
        if not sources:
            raise engine.SoilMonitorError("Zones need at least one raster. Give RASTERS.")
        run.step(tr("Reading the rasters"))
        area, crs = _read_field(run, sources)
        data = _read_samples(run, crs)
        rasters = {source.name: gis.open_raster(run.gis, source, crs) for source in sources}
        found = engine.management_zones(
            rasters,
            area,
            run.integer("COUNT"),
            min_hectares=run.optional_number("MIN_HECTARES"),
            samples=data.samples if data else None,
            metres_per_unit=steps.metres_per_unit(run, engine.common_frame(rasters) if area is None else area, crs),
            seed=run.integer("SEED"),
            progress=run.progress.part(0, 0.9),
        )
        run.warn(*found.findings)
        steps.write_management_zones(run, found, crs)
        tested = data.provenance if data else None
        answer = "\n".join(sentence for _, sentence in ui.management_answers(found, tested))
        run.info(answer)
        if run.wants("REPORT"):
            run.step(tr("Writing the report"))
            ui.management_report(found, tested, gis.unit_name(crs), run.log.findings).write(run.output("REPORT"))
        reduction = found.test and found.test.variance_reduction
        return {"ANSWER": answer, "COUNT_USED": len(found.polygons), "VARIANCE_REDUCTION": reduction}


def _read_field(run: Run, sources: tuple[RasterSource, ...]) -> tuple[BaseGeometry | None, str]:
    """Reads the field, if one is given, and chooses a planar CRS: the field's, else a raster's, else a local one."""
    systems = [source.crs for source in sources if source.crs]
    if (layer := run.optional_features("AREA")) is not None:
        return gis.read_land(run.gis, layer, systems)
    if not systems:
        run.info("Hectares are computed as if the coordinates were metres.")
        return None, ""
    first = next(source for source in sources if source.crs)
    corners = np.reshape(gis.open_raster(run.gis, first, first.crs).bounds, (2, 2))
    return None, gis.working_crs(run.gis, first.crs, corners, systems)


def _read_samples(run: Run, crs: str) -> SurveyData | None:
    if run.optional_features("INPUT") is None:
        if run.text("VALUE"):
            raise engine.SoilMonitorError("VALUE names a field of the samples, and there are none. Give INPUT too.")
        return None
    return steps.read_surveys(run, like=engine.Provenance(crs=crs))
