"""These calls go from a model to the work: the ground to treat, and the rates to spread."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from ..actions.delineation import Delineation, delineate_limits
from ..actions.limits import JointLimits
from ..actions.prescription import Prescription, prescribe_rates
from ..actions.rule import RateRule
from ..core.progress import SILENT, Progress
from ..model.model import Model
from ..parallel import SERIAL, Workers, blas
from ..prediction.posterior import Posterior, inherited_findings
from ..space.area import StudyArea


def delineate(
    models: Sequence[Model],
    area: StudyArea,
    limits: Sequence[float],
    *,
    below: bool = False,
    confidence: float = 0.95,
    thickness: float | None = None,
    depths: Sequence[tuple[float, float]] | None = None,
    min_hectares: float | None = None,
    metres_per_unit: float = 1.0,
    seed: int = 1,
    workers: Workers = SERIAL,
    progress: Progress = SILENT,
) -> Delineation:
    """Outlines where a single sample of the last survey would pass any limit, and estimates that area and volume.

    Args:
        models: A `Model` for each substance, or for each substance and depth.
        area: The `StudyArea`, with a raster for each covariate of any model.
        limits: One for each model, in the data's units.
        below: Whether beyond means below the limits.
        confidence: For the classes of ground, and for the intervals.
        thickness: That of the soil which the models describe, in metres. It gives the volume.
        depths: In its place, each model's top and bottom in cm. The layers' volumes are added.
        min_hectares: Smaller patches join a graver neighbour, or grow. No patch is under four cells.
        metres_per_unit: The length of the coordinates' unit, such as 0.3048 for feet.
        seed: The same seed gives the same intervals. The polygons don't depend on it.
        workers: Who does the work: `Threads` or a `Cluster`. By default, the calling thread.
        progress: A `Progress`, to follow the work or cancel it.

    Returns:
        A `Delineation`.

    Example:
        >>> from soil_monitor import engine
        >>> example = engine.simulated_example()
        >>> found = engine.delineate([example.model], example.area.thinned(200), [500], thickness=0.1)
        >>> round(found.volume.value / found.hectares.value)
        1000
    """
    with blas.one_thread():
        joint = JointLimits.of([(model, area.covariates) for model in models], limits, below, confidence, progress)
        found = delineate_limits(
            joint,
            area,
            thickness=thickness,
            depths=depths,
            min_hectares=min_hectares,
            metres_per_unit=metres_per_unit,
            seed=seed,
            workers=workers,
            progress=progress,
        )
    inherited = (each for model in models for each in inherited_findings(model))
    return replace(found, findings=(*inherited, *found.findings))


def prescribe(
    model: Model,
    area: StudyArea,
    rule: Sequence[Sequence[float]],
    *,
    width: float | None = None,
    step: float | None = None,
    metres_per_unit: float = 1.0,
    workers: Workers = SERIAL,
    progress: Progress = SILENT,
) -> Prescription:
    """Gives each part of a field the mean of your rule, over what the soil of the last survey may be there.

    Args:
        model: A `Model`, from `fit`, `define_model` or `load_model`.
        area: The `StudyArea`, for its outline and its covariates. Its cells play no part.
        rule: Rows of a value and its rate a hectare, with the values rising. It is straight between the rows, and
            flat beyond the first and the last.
        width: The machine's, in the coordinates' unit. No patch is narrower. By default 12 m, or more on a vast area.
        step: The rates are rounded to multiples of this. By default, a round step that gives about a dozen.
        metres_per_unit: The length of the coordinates' unit, such as 0.3048 for feet.
        workers: Who does the work: `Threads` or a `Cluster`. By default, the calling thread.
        progress: A `Progress`, to follow the work or cancel it.

    Returns:
        A `Prescription`.

    Example:
        >>> from soil_monitor import engine
        >>> example = engine.simulated_example()
        >>> found = engine.prescribe(example.model, example.area, [(300, 100), (600, 0)], width=3000)
        >>> abs(found.total / found.need - 1) < 0.02
        True
    """
    checked = RateRule.of(rule)
    with blas.one_thread():
        found = prescribe_rates(
            Posterior.of(model, progress.quiet()),
            area.footprint,
            area.covariates,
            checked,
            width=width,
            step=step,
            metres_per_unit=metres_per_unit,
            workers=workers,
            progress=progress,
        )
    return replace(found, findings=(*inherited_findings(model), *found.findings))
