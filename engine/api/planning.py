"""These calls plan the sites of a first survey or of the next, and the route through them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike
from shapely.geometry.base import BaseGeometry

from ..core.arrays import Floats
from ..core.errors import SoilMonitorError
from ..core.findings import Finding, texts
from ..core.progress import SILENT, Progress
from ..design.optimize import optimize_design
from ..design.options import Constraints, DesignOptions, SearchOptions
from ..design.problem import DesignProblem
from ..design.route import Route, short_route
from ..model.model import Model
from ..parallel import SERIAL, Workers, blas
from ..prediction.posterior import inherited_findings
from ..sampling.draws import Allocation
from ..sampling.first import FirstOptions, FirstSurvey, SamplingMethod, plan_first_survey
from ..sampling.strata import Strata
from ..space.area import CovariateRasters, StudyArea


@dataclass(frozen=True, eq=False)
class Plan:
    """What `plan_survey` returns.

    Attributes:
        xy: The next survey's sites, shaped (sites, 2).
        objective: Their criterion over the area's cells, on the options' scale. Lower is better.
        warnings: The findings as text.
        findings: Each `Finding` about the result, after the model's own cautions and problems.
        backups: Spare sites, shaped (backups, 2), from rank 1 on. They play no part in `objective`.
        undecided: For sites that settle a limit: the share of the area that is undecided now. Otherwise None.
        settled: The share of the area by which they should lessen that.

    Example:
        >>> from soil_monitor import engine
        >>> example = engine.simulated_example()
        >>> area = example.area.thinned(200)
        >>> plan = engine.plan_survey(example.model, area, sites=5, effort=0.01)
        >>> plan.objective > 0
        True
    """

    xy: Floats
    objective: float
    warnings: tuple[str, ...]
    findings: tuple[Finding, ...] = ()
    backups: Floats = field(default_factory=lambda: np.zeros((0, 2)))
    undecided: float | None = None
    settled: float | None = None


def plan_survey(
    model: Model,
    area: StudyArea,
    sites: int = 100,
    options: DesignOptions | None = None,
    constraints: Constraints | None = None,
    *,
    effort: float = 1.0,
    seed: int = 1,
    workers: Workers = SERIAL,
    progress: Progress = SILENT,
    backups: int = 0,
    target: float | None = None,
    more_models: Sequence[Model] = (),
) -> Plan:
    """Chooses the sites that make the next survey's map most precise: by default, its map of change.

    Args:
        model: A `Model`, from `fit`, `define_model` or `load_model`.
        area: The `StudyArea`, with a raster for each of the model's covariates.
        sites: How many to choose.
        options: The purpose and the criterion, as `DesignOptions`.
        constraints: Where sites must or may not be, as `Constraints`.
        effort: The length of the search, relative to the usual.
        seed: The same seed gives the same result.
        workers: Who does the work: `Threads` or a `Cluster`. By default, the calling thread.
        progress: A `Progress`, to follow the work or cancel it.
        backups: How many spare sites to rank as well. They obey the constraints, and change none of the sites.
        target: Finds the fewest sites whose criterion is this or less. The search for them starts at `sites`.
        more_models: Models of other properties that the sites must serve too. The area has their covariates.

    Returns:
        A `Plan`.

    Example:
        >>> from soil_monitor import engine
        >>> example = engine.simulated_example()
        >>> area = example.area.thinned(200)
        >>> engine.plan_survey(example.model, area, sites=5, effort=0.01).xy.shape
        (5, 2)
    """
    search = SearchOptions(sites, target, effort, seed, backups)
    more = [(other, area.covariates) for other in more_models]
    with blas.one_thread():
        problem = DesignProblem.of(model, area, options, more=more, workers=workers, progress=progress.quiet())
        design = optimize_design(problem, search, constraints, workers=workers, progress=progress)
    findings = (*(found for each in (model, *more_models) for found in inherited_findings(each)), *design.findings)
    plan = Plan(design.xy, float(design.objective), texts(findings), findings, design.backups)
    settlement = design.evaluation.settlement
    return plan if settlement is None else replace(plan, undecided=settlement.undecided, settled=settlement.settled)


def plan_route(xy: ArrayLike, start: ArrayLike | None = None, *, progress: Progress = SILENT) -> Route:
    """Finds a short route that visits each site once, in straight lines.

    Args:
        xy: The sites' planar coordinates, shaped (sites, 2).
        start: x and y of where the trip sets out. The route begins at the site nearest to it.
        progress: A `Progress`, to cancel the work.

    Returns:
        A `Route`.

    Example:
        >>> from soil_monitor import engine
        >>> engine.plan_route([(0, 0), (300, 400), (0, 400)]).length
        700.0
    """
    sites = np.array(xy, dtype=float)
    origin = None if start is None else np.array(start, dtype=float)
    if sites.ndim != 2 or sites.shape[1] != 2 or not len(sites) or not np.isfinite(sites).all():
        raise SoilMonitorError("`xy` must hold a finite x and y for each of one or more sites, shaped (sites, 2).")
    if origin is not None and (origin.shape != (2,) or not np.isfinite(origin).all()):
        raise SoilMonitorError("`start` must be a finite x and y, or None.")
    return short_route(sites, origin, progress)


def first_survey(
    area: BaseGeometry,
    sites: int = 100,
    method: SamplingMethod = SamplingMethod.STRATIFIED_RANDOM,
    *,
    covariates: CovariateRasters | None = None,
    strata: Strata | None = None,
    strata_count: int | None = None,
    allocation: Allocation = Allocation.BY_AREA,
    spread: Mapping[str, float] | None = None,
    exclude: BaseGeometry | None = None,
    backups: int = 0,
    metres_per_unit: float = 1.0,
    seed: int = 1,
    progress: Progress = SILENT,
) -> FirstSurvey:
    """Chooses where to sample an area that has no samples yet.

    Args:
        area: A shapely polygon or multipolygon, in planar coordinates.
        sites: How many, from 2 to 5,000.
        method: A `SamplingMethod`.
        covariates: `CovariateRasters`, whose `covariates` and `classes` make the strata or spread the sites.
        strata: Your own `Strata`. By default they are classes of the covariates, or else compact parts of equal area.
        strata_count: How many strata to make. By default that follows from the number of sites.
        allocation: How the strata share the sites, as an `Allocation`.
        spread: For `Allocation.BY_SPREAD`: the standard deviation that you expect in each stratum, by its name.
        exclude: A polygon of land that gets no site, and that no weight counts.
        backups: How many spare sites to add. They change none of the others.
        metres_per_unit: The length of the coordinates' unit, such as 0.3048 for feet.
        seed: The same seed gives the same sites. The strata don't depend on it.
        progress: A `Progress`, to follow the work or cancel it.

    Returns:
        A `FirstSurvey`.

    Example:
        >>> from shapely.geometry import box
        >>> from soil_monitor import engine
        >>> survey = engine.first_survey(box(0, 0, 1000, 1000), sites=20)
        >>> survey.xy.shape, len(survey.strata), round(float(survey.weight.sum()), 6)
        ((20, 2), 4, 100.0)
    """
    if not 0 < metres_per_unit < np.inf:
        raise SoilMonitorError(f"`metres_per_unit` is {metres_per_unit}. Give a number above zero.")

    def hectares(shapes: Sequence[BaseGeometry]) -> Floats:
        return np.array([shape.area for shape in shapes]) * metres_per_unit**2 / 1e4

    options = FirstOptions(sites, SamplingMethod(method), strata_count, Allocation(allocation), backups, seed)
    by_name = None if spread is None else {str(name): value for name, value in spread.items()}
    rasters = covariates or CovariateRasters()
    return plan_first_survey(area, options, hectares, rasters, strata, by_name, exclude, progress)
