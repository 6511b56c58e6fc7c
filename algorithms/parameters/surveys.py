"""Reads the samples, mean, variance and correlation groups together, into what a fit takes.

A group that an algorithm doesn't declare reads as its defaults.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from .samples import read_sample_fields

if TYPE_CHECKING:
    from ...engine.model.options import FitOptions
    from ...engine.model.provenance import Provenance
    from ...engine.model.ramp import CovariateCells
    from ...engine.samples import Samples
    from ..layers.sampletable import SampleTable
    from ..run import Run


@dataclass(frozen=True, eq=False)
class SurveyData:
    """`samples.rows` points into `table`. `cells` is the variance raster, where the options ask for the ramp."""

    samples: Samples
    options: FitOptions
    provenance: Provenance
    table: SampleTable
    cells: CovariateCells | None = None

    @property
    def features(self) -> list[Any]:
        """Each observation's feature."""
        return [self.table.features[row] for row in self.samples.rows]


def read_surveys(run: Run) -> SurveyData:
    """Also warns of the rows that were left out, and writes REJECTED."""
    from ..layers.crs import unit_name
    from ..layers.observations import merge_revisits, observations
    from ..layers.placing import in_working_crs
    from ..layers.samples import read_table

    options, provenance = read_fit_options(run), read_covariates(run)
    fields = read_sample_fields(run)
    table = in_working_crs(run, read_table(run, run.features("INPUT"), fields), covariate_systems(provenance))
    table, tolerance = merge_revisits(run, table, run.optional_number("SITE_TOLERANCE"))
    provenance = replace(
        provenance, value_name=fields.value, crs=table.crs, unit=unit_name(table.crs), site_tolerance=tolerance
    )
    samples, table = observations(run, table, provenance)
    _require_every_survey(samples, table)
    data = SurveyData(samples, options, provenance, table)
    if options.ramp and provenance.variance_covariates:
        return replace(data, cells=read_cells(run, data, provenance.variance_covariates[0].name))
    return data


def read_cells(run: Run, data: SurveyData, name: str) -> CovariateCells:
    """The variance raster of that name on its own grid, for the ramp."""
    from ..layers.rasters import covariate_cells

    source = next(source for source in data.provenance.variance_covariates if source.name == name)
    return covariate_cells(run, source, data.provenance.crs, len(data.samples.labels))


def _require_every_survey(samples: Samples, table: SampleTable) -> None:
    """Dropping a survey here would hand its band of each raster to the next."""
    from ...engine.errors import SoilMonitorError

    for label, count in zip(samples.labels, samples.counts):
        if not count:
            raise SoilMonitorError(
                f"No sample of survey {label} in layer “{table.layer.name}” can be used: {table.left_out()}. "
                "Give covariates that cover it, or leave it out of SURVEYS."
            )


def read_no_surveys(run: Run, labels: set[str]) -> tuple[Samples, Provenance]:
    """For a model without samples: its surveys, its covariates, and CRS or else the covariates' CRS."""
    import numpy as np

    from ...engine.errors import SoilMonitorError
    from ...engine.samples import Places, Samples
    from ..layers.crs import crs_name, is_planar, unit_name, wkt
    from ..layers.labels import split_labels, time_order

    provenance = read_covariates(run)
    systems = [crs for crs in (wkt(run.crs("CRS")), *covariate_systems(provenance)) if crs]
    crs = next(filter(is_planar, systems), "")
    if systems and not crs:
        raise SoilMonitorError(
            f"{crs_name(systems[0])} does not keep distances, and without samples no local CRS can be chosen. "
            "Give a projected CRS, such as the area's UTM zone."
        )
    run.info(f"The model has no samples. Its distances are those of {crs_name(crs)}.")
    roles = (provenance.covariates, provenance.classes, provenance.variance_covariates)
    places = Places(np.empty((0, 2)), *({source.name: np.empty(0) for source in role} for role in roles))
    samples = Samples.from_arrays(places, [], labels=split_labels(run.text("SURVEYS")) or time_order(sorted(labels))[0])
    return samples, replace(provenance, crs=crs, unit=unit_name(crs), fields=())


def read_covariates(run: Run) -> Provenance:
    from ...engine.errors import SoilMonitorError
    from ...engine.model.provenance import Provenance
    from ..layers.rastersources import describe_rasters

    fields, per_survey = tuple(dict.fromkeys(run.fields("MEAN_FIELDS"))), run.flag("BAND_PER_SURVEY")
    if run.text("VALUE") in fields:
        raise SoilMonitorError(f"“{run.text('VALUE')}” cannot explain itself. Take it out of MEAN_FIELDS.")
    covariates = describe_rasters(run.rasters("COVARIATES"), per_survey, fields)
    taken = [*fields, *(source.name for source in covariates)]
    return Provenance(
        covariates=covariates,
        classes=describe_rasters(run.rasters("CLASS_COVARIATES"), per_survey, taken),
        variance_covariates=describe_rasters(run.rasters("VARIANCE_COVARIATES"), per_survey),
        fields=fields,
    )


def covariate_systems(provenance: Provenance) -> list[str]:
    """In the order in which covariates lend a map its grid."""
    return [source.crs for source in (*provenance.covariates, *provenance.variance_covariates, *provenance.classes)]


def read_fit_options(run: Run) -> FitOptions:
    from ...engine.model import options

    neighbours = run.integer("NEIGHBOURS") if run.given("NEIGHBOURS") else options.SolverOptions.neighbours
    return options.FitOptions(
        transform=options.TransformChoice(run.choice("TRANSFORM")),
        offset=run.optional_number("OFFSET") or 0.0,
        trend=run.choice("TREND"),
        variance_model=options.VarianceModel(run.choice("VARIANCE_MODEL")),
        fixed_threshold=run.optional_number("FIXED_THRESHOLD"),
        ramp=run.flag("RAMP"),
        separate_nugget=run.flag("SEPARATE_NUGGET"),
        correlation_model=options.CorrelationModel(run.choice("CORRELATION_MODEL")),
        smoothness=run.optional_number("SMOOTHNESS"),
        structures=run.integer("STRUCTURES") if run.given("STRUCTURES") else 1,
        anisotropy=run.flag("ANISOTROPY"),
        fixed_nugget=run.optional_number("FIXED_NUGGET"),
        max_range_parameter=run.optional_number("MAX_RANGE_PARAMETER"),
        method=options.Method(run.choice("METHOD")),
        survey_correlation=options.SurveyCorrelation(run.choice("SURVEY_CORRELATION")),
        solver=options.SolverOptions(options.SolverKind(run.choice("SOLVER")), neighbours),
    )
