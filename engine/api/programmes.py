"""These calls sort a programme's results by property, and monitor every one."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from numpy.typing import ArrayLike
from shapely.geometry.base import BaseGeometry

from ..core.arrays import Floats
from ..core.errors import SoilMonitorError
from ..core.findings import Finding, Warned
from ..core.progress import SILENT, Progress
from ..core.wording import listed
from ..data.samples import Places, Samples
from ..data.units import commonest_first, conversion_factors
from ..members.fit import fit
from ..model.model import Model
from ..model.options import FitOptions
from ..model.provenance import Provenance
from ..parallel import SERIAL, Workers
from ..prediction.answer.histories import Hectares, area_history, zone_histories
from ..prediction.answer.history import History
from ..prediction.answer.withheld import Doubts, Withholding, as_withheld
from ..prediction.ground import Ground
from ..prediction.pair import Pair
from ..prediction.posterior import Posterior, inherited_findings
from ..programme.fits import fit_each
from ..programme.verdicts import adjusted
from ..space.area import StudyArea
from ..space.polygons import repaired


@dataclass(frozen=True, eq=False)
class PropertyResult(Warned):
    """One property of a `Programme`. The verdicts of its changes allow for all the programme's tests.

    Attributes:
        model: Its `Model`, for maps and designs.
        area: The `History` of the area, or of the part that the pair's two surveys both reached.
        zones: A `History` for each zone, or None where it has no area or no covariates.
        findings: Each `Finding` about the model and the results.

    Example:
        >>> from soil_monitor import engine
        >>> example = engine.simulated_example()
        >>> found = engine.monitor_all({"tp": example.samples}, example.area.thinned(200), options=engine.FitOptions())
        >>> found.properties["tp"].area.pair.surveys
        (0, 1)
    """

    model: Model
    area: History
    zones: tuple[History | None, ...]
    findings: tuple[Finding, ...]


@dataclass(frozen=True, eq=False)
class Programme:
    """What `monitor_all` returns.

    Attributes:
        properties: A `PropertyResult` under the name of each property that has one.
        refused: The `SoilMonitorError` of each other property.
        tests: How many changes were judged together.

    Example:
        >>> from soil_monitor import engine
        >>> example = engine.simulated_example()
        >>> found = engine.monitor_all({"tp": example.samples.take([0, -1])}, example.area)
        >>> list(found.refused), found.tests
        (['tp'], 0)
    """

    properties: Mapping[str, PropertyResult]
    refused: Mapping[str, SoilMonitorError]
    tests: int


def all_constituents(
    places: Places | ArrayLike,
    constituents: ArrayLike,
    values: ArrayLike,
    survey: ArrayLike | None = None,
    *,
    censoring: ArrayLike | None = None,
    units: ArrayLike | None = None,
) -> dict[str, Samples]:
    """Sorts a laboratory's long table, which has a row for each result, into the properties that `monitor_all` takes.

    Args:
        places: Each row's x and y, or `Places` with covariates.
        constituents: The name of what each row measured.
        values: The results. That of a non-detect is its limit. A row with NaN is left out.
        survey: Each row's survey.
        censoring: −1 for a result below its limit, 1 for one above, and otherwise 0.
        units: Each row's unit. A constituent's results are converted to its commonest, or refused if they can't be.

    Returns:
        The `Samples` of each constituent, under its name. Their `rows` are those of the table.

    Example:
        >>> from soil_monitor import engine
        >>> xy = [(0, 0), (0, 0), (50, 0), (0, 50), (50, 50)]
        >>> units = ["mg/kg", "%", "mg/kg", "µg/kg", "%"]
        >>> found = engine.all_constituents(xy, ["Pb", "C", "Pb", "Pb", "C"], [12, 2.1, 30, 8000, 1.7], units=units)
        >>> list(found), found["Pb"].values.tolist()
        (['Pb', 'C'], [12.0, 30.0, 8.0])
    """
    places = places if isinstance(places, Places) else Places(np.asarray(places, dtype=float))
    names = np.char.strip(np.asarray(constituents, dtype=str))
    numbers = np.asarray(values, dtype=float)
    optional = [None if column is None else np.asarray(column) for column in (survey, censoring, units)]
    if any(column is not None and column.shape != (len(places),) for column in (names, numbers, *optional)):
        raise SoilMonitorError(f"Every column of the table needs one entry for each of its {len(places)} places.")
    found = {}
    for name in dict.fromkeys(names[~np.isnan(numbers)].tolist()):
        rows = np.flatnonzero((names == name) & ~np.isnan(numbers))
        labels, sides, own_units = (None if column is None else column[rows] for column in optional)
        factors = 1.0 if own_units is None else _to_commonest(name, own_units.astype(str).tolist())
        samples = Samples.from_arrays(places.take(rows), numbers[rows] * factors, labels, censoring=sides)
        found[name] = replace(samples, rows=rows[samples.rows])
    return found


def _to_commonest(constituent: str, units: list[str]) -> Floats:
    """Gives the factor that takes each result to the unit that most of them have."""
    distinct = commonest_first(Counter(units))
    factors = conversion_factors(distinct, distinct[0])
    if factors is None:
        raise SoilMonitorError(
            f"The results of {constituent} are in {listed(distinct)}, which don't convert into each other. "
            "Keep the rows of one unit, or give the others a name of their own."
        )
    return np.array([factors[unit] for unit in units])


def monitor_all(
    properties: Mapping[str, Samples],
    area: StudyArea,
    zones: Sequence[BaseGeometry] = (),
    *,
    options: FitOptions | None = None,
    limits: Mapping[str, float] | None = None,
    below: Collection[str] = (),
    earlier: object = None,
    later: object = None,
    confidence: float = 0.95,
    hectares: Hectares | None = None,
    seed: int = 1,
    workers: Workers = SERIAL,
    progress: Progress = SILENT,
) -> Programme:
    """Fits every property, and estimates its history in the area and in each zone. One that is refused stops no other.

    Args:
        properties: Each property's `Samples`, under its name. They need not share their sites or surveys.
        area: The `StudyArea`, with a raster for each covariate that the samples carry.
        zones: Shapely polygons. They may overlap.
        options: `FitOptions` for all. Without any, each gets the automatic model, which also chooses the transform.
        limits: The limit of each property that has one, under its name.
        below: The names of the properties that should not be below their limit.
        earlier: The label of the baseline. By default, each property's first survey.
        later: The label of the survey to compare with it. By default, each property's last.
        confidence: For the intervals. The verdicts hold the false discovery rate at 1 less this.
        hectares: As for `area_history`.
        seed: For the fits and for the intervals of shares.
        workers: Who does the work: `Threads` or a `Cluster`. By default, the calling thread.
        progress: A `Progress`, to follow the work or cancel it.

    Returns:
        A `Programme`.

    Example:
        >>> from soil_monitor import engine
        >>> example = engine.simulated_example()
        >>> field = example.area.polygon.centroid.buffer(500)
        >>> options = engine.FitOptions(transform=engine.TransformChoice.LOGARITHM)
        >>> engine.monitor_all({"tp": example.samples}, example.area.thinned(200), [field], options=options).tests
        2
    """
    limits = limits or {}
    if unknown := sorted({*limits, *below} - set(properties)):
        raise SoilMonitorError(f"The limits name {listed(unknown)}, and the properties are {listed(properties, 30)}.")
    Pair(None, 0, confidence=confidence)  # Refuses an impossible confidence before any fit.
    job = _Job(area, [repaired(zone) for zone in zones], hectares, seed, workers)
    fits = [
        (name, partial(fit, samples, options, provenance=Provenance(name), seed=seed))
        for name, samples in properties.items()
    ]
    results = {}
    refused = {}
    largest = max(map(len, properties.values()), default=0)
    for done, (name, model) in enumerate(fit_each(fits, len(fits), largest, workers, progress)):
        try:
            if isinstance(model, SoilMonitorError):
                raise model
            pair = replace(_surveys(model, earlier, later), confidence=confidence, limit=limits.get(name))
            part = progress.part(done / len(fits), (done + 1) / len(fits))
            results[name] = job.result(model, replace(pair, below=name in below), part)
        except SoilMonitorError as error:
            refused[name] = error
    models = [each.model for each in results.values()]
    histories, tests = adjusted(models, [[each.area, *each.zones] for each in results.values()], confidence)
    for (name, result), (whole, *own) in zip(list(results.items()), histories):
        results[name] = replace(result, area=whole or result.area, zones=tuple(own))
    return Programme(results, refused, tests)


def _surveys(model: Model, earlier: object, later: object) -> Pair:
    """Makes the pair of these labels, which by default is the first survey and the last."""
    pair = Pair.of(model, earlier, later)
    return replace(pair, earlier=0) if earlier is None and pair.earlier is not None else pair


@dataclass(frozen=True, eq=False)
class _Job:
    """Holds what is the same for every property."""

    area: StudyArea
    zones: Sequence[BaseGeometry]
    hectares: Hectares | None
    seed: int
    workers: Workers

    def result(self, model: Model, pair: Pair, progress: Progress) -> PropertyResult:
        posterior = Posterior.of(model, progress.quiet())
        ground = Ground.of(model, self.area)
        findings = [*inherited_findings(model), *ground.findings(pair.surveys)]
        whole = self._of_area(posterior, ground, pair, findings, progress.part(0, 0.5))
        if not self.zones:
            return PropertyResult(model, whole, (), (*findings, *whole.findings))
        found = zone_histories(
            posterior,
            self.zones,
            pair,
            self.area.covariates,
            hectares=self.hectares,
            seed=self.seed,
            workers=self.workers,
            progress=progress.part(0.5, 1),
        )
        every = dict.fromkeys([*findings, *whole.findings, *found.findings])
        return PropertyResult(model, whole, found.zones, tuple(every))

    def _of_area(
        self, posterior: Posterior, ground: Ground, pair: Pair, known: Sequence[Finding], progress: Progress
    ) -> History:
        """Answers for the ground that both surveys reached. Without any, it answers for the later survey's."""
        area = ground.shared_by(pair.surveys)
        if area is None:
            area = ground.reached_by(pair.later)
            pair = replace(pair, earlier=None)
        history = area_history(
            posterior,
            area,
            pair,
            reached_by=pair.surveys,
            hectares=self.hectares,
            seed=self.seed,
            workers=self.workers,
            progress=progress,
        )
        findings = tuple(as_withheld(posterior.model, ground.restated(history.findings)))
        withholding = Withholding(ground, pair, Doubts.of(posterior.model, [*known, *findings]))
        return withholding.judged_history(replace(history, findings=findings), area)
