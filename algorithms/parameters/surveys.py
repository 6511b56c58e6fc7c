"""Joins the samples, mean, variance and correlation groups into what a fit takes.

A group that an algorithm doesn't declare reads as its defaults.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from .correlation import read_correlation
from .mean import read_mean_covariates, read_trend
from .samples import read_sample_fields, read_transform
from .variance import read_variance, read_variance_covariates

if TYPE_CHECKING:
    from ...engine.model.options import FitOptions
    from ...engine.model.provenance import Provenance
    from ...engine.model.ramp import CovariateCells
    from ...engine.samples import Samples
    from ..layers.sampletable import SampleTable
    from ..run import Run


@dataclass(frozen=True, eq=False)
class SurveyData:
    """`samples.rows` are rows of the layer. `cells` is the variance raster, where the options ask for the ramp."""

    samples: Samples
    options: FitOptions
    provenance: Provenance
    table: SampleTable
    cells: CovariateCells | None = None

    @property
    def features(self) -> list[Any]:
        """Each observation's feature."""
        return [self.table.features[row] for row in self.table.layer_rows.searchsorted(self.samples.rows)]


def read_surveys(run: Run) -> SurveyData:
    """Also warns of the rows that were left out, and writes REJECTED."""
    from ..layers.crs import unit_name
    from ..layers.observations import merge_revisits, observations
    from ..layers.placing import in_working_crs
    from ..layers.samples import read_table

    options, provenance = read_fit_options(run), _read_covariates(run)
    fields = read_sample_fields(run)
    table = in_working_crs(run, read_table(run, run.features("INPUT"), fields), _covariate_systems(provenance))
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

    provenance = _read_covariates(run)
    systems = [crs for crs in (wkt(run.crs("CRS")), *_covariate_systems(provenance)) if crs]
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


def _read_covariates(run: Run) -> Provenance:
    return replace(read_mean_covariates(run), variance_covariates=read_variance_covariates(run))


def _covariate_systems(provenance: Provenance) -> list[str]:
    """In the order in which covariates lend a map its grid."""
    return [source.crs for source in (*provenance.covariates, *provenance.variance_covariates, *provenance.classes)]


def read_fit_options(run: Run) -> FitOptions:
    from ...engine.model.options import FitOptions

    options = FitOptions()
    for read in (read_transform, read_trend, read_variance, read_correlation):
        options = read(run, options)
    return options
