"""`Places` hold coordinates and covariates, and `Samples` the observations made at them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Union

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import ConvexHull, QhullError
from scipy.spatial.distance import pdist

from ..core.arrays import Array, Booleans, Floats, Integers
from ..core.errors import SoilMonitorError
from .censoring import checked_censoring
from .sites import median_spacing, site_numbers
from .surfaces import Blur, Helper
from .times import time_order

MAX_OBSERVATIONS = 500_000
MAX_SURVEYS = 120
MAX_COVARIATES = 1000

Survey = Union[int, Integers]
"""A survey's position in time order: one for all places, or one for each."""


@dataclass(frozen=True, eq=False)
class Places:
    """Planar coordinates, and the covariates there by name.

    A covariate holds a value for each place, or a column of them for each survey. NaN is no data.

    Args:
        xy: Coordinates shaped (places, 2).
        covariates: Numbers that explain the mean.
        classes: Classes, as numbers or text, that explain the mean.
        variance_covariates: What explains the variance.

    Example:
        >>> from soil_monitor import engine
        >>> engine.Places([[0, 0], [5, 5]], {"height": [12.0, float("nan")]}).complete.tolist()
        [True, False]
    """

    xy: Floats
    covariates: Mapping[str, Array] = field(default_factory=dict)
    classes: Mapping[str, Array] = field(default_factory=dict)
    variance_covariates: Mapping[str, Array] = field(default_factory=dict)

    def __post_init__(self) -> None:
        xy = np.asarray(self.xy, dtype=float)
        if xy.size and (xy.ndim != 2 or xy.shape[1] != 2):
            raise SoilMonitorError("Coordinates must be an array with a row for each place and columns x and y.")
        object.__setattr__(self, "xy", xy.reshape(-1, 2))
        for role in ("covariates", "classes", "variance_covariates"):
            arrays = {name: self._checked(name, values, role) for name, values in getattr(self, role).items()}
            object.__setattr__(self, role, arrays)

    def _checked(self, name: str, values: ArrayLike, role: str) -> Array:
        array = np.asarray(values)
        array = array.astype(str if role == "classes" and array.dtype.kind in "OUS" else float, copy=False)
        if array.ndim not in (1, 2) or len(array) != len(self):
            raise SoilMonitorError(f"The covariate “{name}” needs one value for each of the {len(self)} places.")
        return array

    def __len__(self) -> int:
        return len(self.xy)

    def take(self, index: Any) -> Places:
        roles = (self.covariates, self.classes, self.variance_covariates)
        return Places(self.xy[index], *({name: values[index] for name, values in role.items()} for role in roles))

    @classmethod
    def joined(cls, parts: Sequence[Places]) -> Places:
        """Joins places one after another. A single column beside a column for each survey is repeated."""

        def join(arrays: list[Array]) -> Array:
            shape = max(array.shape[1:] for array in arrays)
            widened = [each if each.shape[1:] == shape else np.repeat(each[:, None], shape[0], 1) for each in arrays]
            return np.concatenate(widened)

        roles = zip(*((part.covariates, part.classes, part.variance_covariates) for part in parts))
        joined = ({name: join([part[name] for part in role]) for name in role[0]} for role in roles)
        return cls(np.concatenate([part.xy for part in parts]), *joined)

    @property
    def of_the_mean(self) -> list[Array]:
        """Lists the columns of the covariates and of the classes."""
        return [*self.covariates.values(), *self.classes.values()]

    @property
    def complete(self) -> Booleans:
        """Marks where the coordinates and every covariate have data."""
        complete = np.isfinite(self.xy).all(axis=1)
        for role in (self.covariates, self.classes, self.variance_covariates):
            for values in role.values():
                if values.dtype.kind == "f":
                    complete &= np.isfinite(values) if values.ndim == 1 else np.isfinite(values).all(axis=1)
        return complete


def in_survey(covariates: Mapping[str, Array], name: str, survey: Survey) -> Array:
    """Returns a covariate's values in a survey. A survey after the last column takes the last."""
    if name not in covariates:
        raise SoilMonitorError(f"The model needs the covariate “{name}”. Give its values for these places.")
    values = covariates[name]
    if values.ndim == 1:
        return values
    return values[np.arange(len(values)), np.minimum(survey, values.shape[1] - 1)]


@dataclass(frozen=True, eq=False)
class Samples:
    """Observations in the data's units, sorted by survey.

    Equal coordinates are one site. Make them with `from_arrays`.

    Attributes:
        places: The `Places`, with their covariates.
        values: What was measured. Where that is censored, a substitute such as half the limit.
        survey: Each observation's survey, as a position in `labels`.
        labels: The surveys' names, in time order.
        rows: Each observation's position in the arrays given to `from_arrays`.
        error_sd: The standard deviation of each measurement's error, if known.
        ids: The observations' names, if any.
        censoring: −1 where the true value is only known to lie below its limit, 1 where above, and 0 where it was
            measured. None without censoring.
        limits: Those limits, or None. A measured value's limit is itself.
        blurs: Blurred copies of the covariates' rasters, from `with_blurs`.
        helpers: What was measured at more places, from `with_helpers`.

    Example:
        >>> from soil_monitor import engine
        >>> samples = engine.Samples.from_arrays([[0, 0], [5, 5], [0, 0]], [7.1, 6.4, 6.8], survey=[2020, 2010, 2010])
        >>> samples.labels, samples.values.tolist()
        (('2010', '2020'), [6.4, 6.8, 7.1])
    """

    places: Places
    values: Floats
    survey: Integers
    labels: tuple[str, ...]
    rows: Integers
    error_sd: Floats | None = None
    ids: Array | None = None
    censoring: Integers | None = None
    limits: Floats | None = None
    blurs: tuple[Blur, ...] = ()
    helpers: tuple[Helper, ...] = ()

    @classmethod
    def from_arrays(
        cls,
        places: Places | ArrayLike,
        values: ArrayLike,
        survey: Sequence[Any] | Array | None = None,
        labels: Sequence[Any] | None = None,
        error_sd: ArrayLike | None = None,
        ids: Sequence[str] | Array | None = None,
        censoring: ArrayLike | None = None,
        limits: ArrayLike | None = None,
    ) -> Samples:
        """Checks observations, and sorts them by survey.

        `survey` holds each row's label, and `labels` their order in time: by default, as `time_order` has it.

        `censoring` is −1, 0 or 1 for each row. `limits` is read where that is not 0, and is by default `values`.
        """
        places = places if isinstance(places, Places) else Places(np.asarray(places, dtype=float))
        numbers = np.asarray(values, dtype=float)
        if survey is None:
            survey = np.full(len(places), labels[0] if labels else "1")
        row_labels = np.asarray(survey)
        errors = None if error_sd is None else np.asarray(error_sd, dtype=float)
        names = None if ids is None else np.asarray(ids, dtype=str)
        if any(
            column is not None and column.shape != (len(places),) for column in (numbers, row_labels, errors, names)
        ):
            raise SoilMonitorError(f"Values, surveys, errors and ids need one entry for each of {len(places)} places.")
        distinct, position = np.unique(row_labels, return_inverse=True)
        order = tuple(_in_time_order(distinct) if labels is None else map(str, labels))
        unknown = [str(label) for label in distinct if str(label) not in order]
        if unknown or len(set(order)) < len(order):
            raise SoilMonitorError(f"The labels ({', '.join(order)}) must name each survey of the samples once.")
        index = np.array([order.index(str(label)) for label in distinct], dtype=int)[position]
        samples = cls(
            places,
            numbers,
            index,
            order,
            np.arange(len(places)),
            errors,
            names,
            *checked_censoring(numbers, censoring, limits),
        )
        samples._check()
        return samples.take(np.argsort(index, kind="stable"))

    def _check(self) -> None:
        check_size(len(self), len(self.labels))
        check_covariate_count(len(self.places.of_the_mean))
        missing = np.count_nonzero(~(np.isfinite(self.values) & self.places.complete))
        if missing:
            raise SoilMonitorError(f"{missing} samples lack a value, a coordinate or a covariate. Leave them out.")
        if self.error_sd is not None and not (np.isfinite(self.error_sd) & (self.error_sd >= 0)).all():
            raise SoilMonitorError("Every measurement error must be a standard deviation of zero or more.")

    def __len__(self) -> int:
        return len(self.values)

    def take(self, index: Any) -> Samples:
        """Takes a subset, by a mask or by positions that keep the surveys in order. The labels stay."""
        optional = (self.error_sd, self.ids, self.censoring, self.limits)
        error_sd, ids, censoring, limits = (None if column is None else column[index] for column in optional)
        if censoring is not None and not censoring.any():
            censoring = limits = None
        places = self.places.take(index)
        values = self.values[index]
        survey = self.survey[index]
        columns = self.rows[index], error_sd, ids, censoring, limits
        return Samples(places, values, survey, self.labels, *columns, self.blurs, self.helpers)

    def only(self, survey: int) -> Samples:
        """Returns one survey on its own, with its own column of each covariate."""
        one = self.take(self.survey == survey)
        roles = (one.places.covariates, one.places.classes, one.places.variance_covariates)
        places = Places(one.xy, *({name: in_survey(role, name, survey) for name in role} for role in roles))
        return replace(one, places=places, survey=np.zeros(len(one), dtype=int), labels=(self.labels[survey],))

    def with_covariates(self, **roles: Mapping[str, Array]) -> Samples:
        """Returns the same observations with other `covariates`, `classes` or `variance_covariates`."""
        return replace(self, places=replace(self.places, **roles))  # type: ignore[arg-type]

    def without_inputs(self) -> Samples:
        """Returns the same observations with nothing that could explain their mean or their variance."""
        return replace(self, places=Places(self.xy), blurs=(), helpers=())

    def site_means(self) -> Floats:
        """Averages replicates: a row for each of `sites`, and a column for each survey. NaN is no visit."""
        shape = len(self.sites), len(self.labels)
        cell = np.ravel_multi_index((self.site, self.survey), shape)
        size = shape[0] * shape[1]
        counts = np.bincount(cell, minlength=size)
        return (np.bincount(cell, self.values, size) / np.where(counts, counts, np.nan)).reshape(shape)

    @property
    def xy(self) -> Floats:
        return self.places.xy

    @cached_property
    def counts(self) -> Integers:
        """Counts the observations in each survey."""
        return np.bincount(self.survey, minlength=len(self.labels))

    @cached_property
    def survey_rows(self) -> tuple[slice, ...]:
        """Gives each survey's run of observations."""
        return tuple(slice(int(end - count), int(end)) for end, count in zip(np.cumsum(self.counts), self.counts))

    @cached_property
    def site(self) -> Integers:
        """Numbers the observations, so that those at the same place share a number."""
        return site_numbers(self.xy)

    @cached_property
    def sites(self) -> Floats:
        """Gives the coordinates of each `site`, in order of x and then y."""
        return self.xy[np.unique(self.site, return_index=True)[1]]

    @cached_property
    def visit(self) -> Integers:
        """Numbers the observations, so that replicates share a number: those at one place in one survey."""
        return np.unique(self.survey * len(self) + self.site, return_inverse=True)[1]

    @cached_property
    def replicated(self) -> Booleans:
        """Tells for each survey whether it has replicates."""
        repeated = np.bincount(self.visit)[self.visit] > 1
        return np.bincount(self.survey[repeated], minlength=len(self.labels)) > 0

    @cached_property
    def shared_sites(self) -> Integers:
        """Counts the sites that each pair of surveys has in common, and on the diagonal each survey's own."""
        visited = np.zeros((len(self), len(self.labels)))
        visited[self.site, self.survey] = 1
        return (visited.T @ visited).astype(int)

    @cached_property
    def largest_separation(self) -> float:
        """Measures the distance between the farthest two sites, which lie on the convex hull."""
        xy = self.sites
        if len(xy) < 2:
            return 0.0
        try:
            outer = xy[ConvexHull(xy - xy[0]).vertices]
        except QhullError:  # the sites lie on one line
            outer = xy[np.concatenate([xy.argmin(axis=0), xy.argmax(axis=0)])]
        return float(pdist(outer[:: 1 + len(outer) // 5000]).max())

    @cached_property
    def spacing(self) -> float:
        """Measures the median distance from a site to its nearest neighbour."""
        return median_spacing(self.sites)


def _in_time_order(found: Array) -> list[str]:
    """Sorts labels by time. A column of floats holds the year 98 as 98.0, which is read as 98."""
    labels = {f"{label:.15g}" if found.dtype.kind == "f" else str(label): str(label) for label in found}
    return [labels[label] for label in time_order(list(labels))[0]]


def check_size(observations: int, surveys: int = 1) -> None:
    """Refuses more observations or surveys than the engine can take."""
    if observations > MAX_OBSERVATIONS:
        raise SoilMonitorError(
            f"There are {observations:,} observations, and the limit is {MAX_OBSERVATIONS:,}. "
            "Split the area, or use fewer surveys."
        )
    if surveys > MAX_SURVEYS:
        raise SoilMonitorError(
            f"There are {surveys} surveys, and the limit is {MAX_SURVEYS}. "
            "Check that the survey field holds one label for each campaign, such as the year, or choose fewer."
        )


def check_covariate_count(count: int) -> None:
    if count > MAX_COVARIATES:
        raise SoilMonitorError(
            f"There are {count:,} covariates, and the limit is {MAX_COVARIATES:,}. Of a spectrum, take every few bands."
        )
