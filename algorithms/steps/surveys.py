"""Joins the samples, mean, variance and correlation groups into what a fit takes.

A group that an algorithm doesn't declare reads as its defaults.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from ...engine.core.errors import SoilMonitorError
from ...engine.core.progress import Progress
from ...engine.data.samples import Places, Samples
from ...engine.data.times import survey_times, time_order
from ...engine.fitting.checks import check_several_places
from ...engine.fitting.helpers import with_helpers
from ...engine.members.fit import fit
from ...engine.model.model import Model
from ...engine.model.options import FitOptions
from ...engine.model.provenance import Provenance
from ...engine.model.ramp import CovariateCells
from ...engine.parallel import local
from ...engine.space.blur import MOST_RASTERS, with_blurs
from ...engine.space.raster import Raster
from ...gis.crs import crs_name, is_planar, unit_name, wkt
from ...gis.rasters.reading import covariate_cells, open_raster
from ...gis.samples.attributes import attributes
from ...gis.samples.checks import check_samples
from ...gis.samples.described import value_name_and_unit
from ...gis.samples.helpers import read_helpers
from ...gis.samples.labels import split_labels
from ...gis.samples.observations import merge_revisits, observations
from ...gis.samples.placing import in_working_crs
from ...gis.samples.reading import read_table
from ...gis.samples.surveys import check_order, order_findings
from ...gis.samples.table import SampleTable
from ..parameters.correlation import read_correlation
from ..parameters.fit import read_members
from ..parameters.maps import check_rate
from ..parameters.mean import read_helper_fields, read_mean_covariates, read_trend
from ..parameters.samples import read_sample_fields, read_times, read_transform, read_units
from ..parameters.variance import read_variance, read_variance_covariates
from ..running.run import Run
from ..running.translation import tr
from .layers import write_features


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

    def require_several_places(self) -> None:
        """Raises the fit's own refusal of samples at one place, for callers that first draw an area around them."""
        with self.table.named_in_errors():
            check_several_places(self.samples)


def read_surveys(
    run: Run, options: FitOptions | None = None, like: Provenance | None = None, blurred: bool = False
) -> SurveyData:
    """Reads and checks the samples with their covariates, warns of the rows left out, and writes REJECTED.

    `like` is an earlier model's provenance, whose CRS is kept, and whose covariates serve where none are given.
    The rasters are also `blurred` if that is asked for, or if the options are those of the automatic model.
    """
    options = options or read_fit_options(run)
    provenance = _read_provenance(run)
    if like:
        kinds = ["covariates", "classes", "variance_covariates", "fields"]
        if run.text("VALUE") == like.value_name:
            kinds.append("value_unit")
        provenance = replace(provenance, **{kind: getattr(provenance, kind) or getattr(like, kind) for kind in kinds})
    fields = read_sample_fields(run)
    helper_fields = read_helper_fields(run)
    crs = like.crs if like and like.crs else None
    table = read_table(run.gis, run.features("INPUT"), fields)
    check_order(run.gis, table)
    table = in_working_crs(run.gis, table, _covariate_systems(provenance), crs)
    run.progress.check()
    table, tolerance = merge_revisits(run.gis, table, run.optional_number("SITE_TOLERANCE"))
    run.progress.check()
    check_samples(run.gis, table)
    run.progress.check()
    name, unit = value_name_and_unit(table)
    provenance = replace(provenance, value_name=name, value_unit=provenance.value_unit or unit)
    provenance = replace(provenance, crs=table.crs, unit=unit_name(table.crs), site_tolerance=tolerance)
    samples, table = observations(run.gis, table, provenance)
    if options.automatic and fields.non_detects.is_final:
        samples = replace(samples, censoring=None, limits=None)  # It would censor what the user chose to substitute.
    report_left_out(run, table)
    _require_every_survey(samples, table)
    provenance = replace(provenance, times=read_times(run, samples.labels) or table.times)
    check_rate(run, samples.labels, provenance.times or survey_times(samples.labels))
    if helper_fields:
        samples = _with_helpers(run, samples, helper_fields, table)
    if blurred or options.automatic:
        samples = with_blurs(samples, _opened(run, provenance, len(samples.labels)), run.progress.quiet())
    data = SurveyData(samples, options, provenance, table)
    if run.wants("MODEL"):
        fields_kept = attributes(table.layer, data.features, run.progress)
        data = replace(data, provenance=replace(provenance, attributes=fields_kept))
    if options.ramp and not like and provenance.variance_covariates:
        return replace(data, cells=read_cells(run, data, provenance.variance_covariates[0].name))
    return data


def _with_helpers(run: Run, samples: Samples, fields: list[str], table: SampleTable) -> Samples:
    run.step(tr("Kriging the helpers"))
    helpers = read_helpers(run.gis, run.features("HELPER"), fields, table.crs)
    with local.using(run.workers):
        return with_helpers(samples, helpers, run.progress.quiet())


def _opened(run: Run, provenance: Provenance, surveys: int) -> dict[str, Raster]:
    """Opens the rasters that are to be blurred."""
    sources = provenance.covariates[:MOST_RASTERS]
    return {source.name: open_raster(run.gis, source, provenance.crs, surveys) for source in sources}


def fit_surveys(run: Run, data: SurveyData, progress: Progress) -> Model:
    workers = run.workers  # A cluster that can't do the work is refused before the fit.
    run.step(tr("Fitting the model"))
    with data.table.named_in_errors():
        return fit_call(run, data)(progress=progress, workers=workers)


def fit_call(run: Run, data: SurveyData) -> Callable[..., Model]:
    """Prepares the call of `fit`, which then lacks only `progress` and `workers`. It can be sent to a cluster."""
    seed = run.integer("SEED")
    return partial(fit, data.samples, data.options, provenance=data.provenance, cells=data.cells, seed=seed)


def read_cells(run: Run, data: SurveyData, name: str) -> CovariateCells:
    """Reads the variance raster of that name on its own grid, for the ramp."""
    source = next(source for source in data.provenance.variance_covariates if source.name == name)
    return covariate_cells(run.gis, source, data.provenance.crs, len(data.samples.labels))


def _require_every_survey(samples: Samples, table: SampleTable) -> None:
    """Refuses a survey without usable samples. Dropping it here would hand its band of each raster to the next."""
    for label, count in zip(samples.labels, samples.counts):
        if not count:
            raise SoilMonitorError(
                f"No sample of survey {label} in layer “{table.layer.name}” can be used: {table.left_out()}. "
                "Give covariates that cover it, or leave it out of SURVEYS."
            )


def read_no_surveys(run: Run, labels: set[str]) -> tuple[Samples, Provenance]:
    """Reads what a model without samples has: its surveys, its covariates, and CRS or else the covariates' CRS."""
    provenance = _read_provenance(run)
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
    order = split_labels(run.text("SURVEYS"))
    if not order:
        order = time_order(sorted(labels))[0]
        run.warn(*order_findings("The table of covariances", order))
    samples = Samples.from_arrays(places, [], labels=order)
    return samples, replace(provenance, crs=crs, unit=unit_name(crs), fields=(), times=read_times(run, samples.labels))


def _read_provenance(run: Run) -> Provenance:
    return replace(
        read_mean_covariates(run), variance_covariates=read_variance_covariates(run), value_unit=read_units(run)
    )


def _covariate_systems(provenance: Provenance) -> list[str]:
    """Lists the covariates' CRSs, in the order in which covariates lend a map its grid."""
    return [source.crs for source in (*provenance.covariates, *provenance.variance_covariates, *provenance.classes)]


def read_fit_options(run: Run) -> FitOptions:
    options = FitOptions()
    for read in (read_transform, read_trend, read_variance, read_correlation, read_members):
        options = read(run, options)
    return options


def report_left_out(run: Run, table: SampleTable) -> None:
    """Counts the rows that were left out in a warning, and lists them in REJECTED if that was asked for."""
    rows = np.flatnonzero(table.reasons != "")
    if len(rows):
        has_list = run.algorithm.parameterDefinition("REJECTED") is not None
        run.warn(table.left_out_finding(name_features=not has_list))
    features = [table.features[row] for row in rows]
    write_features(run, "REJECTED", table.layer, features, {"reason": table.reasons[rows].astype(str)})
    run.present("REJECTED", f"{table.layer.name} left out")
