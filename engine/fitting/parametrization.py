"""The covariance as a function of one vector, with its derivatives."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..core.arrays import Array, Floats
from ..core.errors import SoilMonitorError
from ..data.samples import Samples
from ..model.correlation import Correlation, Shape
from ..model.covariance import Covariance, Structure
from ..model.options import FitOptions, SurveyCorrelation, kind_of
from ..model.record import MOST_WITH_OWN, is_long_record
from ..model.scales import VarianceScale
from ..solvers.common.interface import Slopes
from .checks import FEWEST_LINKING, linked_groups, linking_sites
from .sills import Sills, group_of
from .timesills import TimeSills

MAX_UNSTRUCTURED = 12
SMALLEST_RATIO = 0.02
SMALLEST_ERROR = 1e-4
"""As a share of the survey's standard deviation. Replicates that agree exactly would take it to zero."""

Parts = Mapping[str, Floats]
"""The vector's parts by name. Models that differ in one part can start from each other's."""


@dataclass(frozen=True, eq=False)
class Parametrization:
    """Maps the optimizer's vector to a covariance, and back.

    The vector's parts are "nugget", "sills k" and "shape k" for each structure k, "scale", "nugget scale" and "error".
    `units` is each survey's rough standard deviation, which makes the search independent of the data's units.
    """

    samples: Samples
    options: FitOptions
    units: Floats
    scale: VarianceScale

    @cached_property
    def by_time(self) -> bool:
        return is_long_record(self.samples, self.options)

    @cached_property
    def markov(self) -> bool:
        """Tells whether correlations between surveys multiply along a chain, or each pair has its own."""
        surveys = len(self.units)
        choice = self.options.survey_correlation
        if choice == SurveyCorrelation.UNSTRUCTURED and surveys > MAX_UNSTRUCTURED:
            raise SoilMonitorError(
                f"Unstructured correlations among {surveys} surveys are too many to estimate: the limit is "
                f"{MAX_UNSTRUCTURED} surveys. Choose the Markov structure."
            )
        if choice == SurveyCorrelation.MARKOV and surveys > MOST_WITH_OWN:
            raise SoilMonitorError(
                f"The Markov structure takes at most {MOST_WITH_OWN} surveys, and there are {surveys}. "
                "Set `survey_correlation` to automatic, or to by time."
            )
        return choice != SurveyCorrelation.UNSTRUCTURED and (choice != SurveyCorrelation.AUTOMATIC or surveys > 3)

    @cached_property
    def nugget(self) -> Sills:
        if self.by_time:
            revisits = np.trace(self.samples.shared_sites) - len(self.samples.sites)
            return TimeSills.of(self.samples, self.units, revisits >= FEWEST_LINKING and self.options.fixed_nugget != 0)
        groups = () if self.options.fixed_nugget == 0 else linked_groups(linking_sites(self.samples), self.markov)
        return Sills(self.units, groups)

    @cached_property
    def sills(self) -> Sills:
        if self.by_time:
            return TimeSills.of(self.samples, self.units)
        return Sills(self.units, (group_of(range(len(self.units)), self.markov),) if len(self.units) > 1 else ())

    @cached_property
    def _shapes(self) -> tuple[Shape, ...]:
        """Lists those of the correlation function's own parameters that are fitted."""
        shapes = kind_of(self.options.correlation_model).shapes
        return tuple(shape for shape in shapes if shape.name != "smoothness" or self.options.smoothness is None)

    @cached_property
    def shape_names(self) -> tuple[str, ...]:
        """Names the elements of a "shape" part. The azimuth is in radians, and the others are logarithms."""
        anisotropy = ("azimuth", "ratio") if self.options.anisotropy else ()
        return ("range_parameter", *(shape.name for shape in self._shapes), *anisotropy)

    @cached_property
    def range_limits(self) -> tuple[float, float]:
        largest = self.options.max_range_parameter or self.samples.largest_separation
        return min(self.samples.spacing, largest) / 100, largest

    @cached_property
    def error_surveys(self) -> Floats:
        """Returns a row that marks its surveys, for each error variance that is fitted. A long record has one."""
        is_fitted = self.samples.replicated & (self.samples.error_sd is None)
        if self.by_time:
            return np.ones((int(is_fitted.any()), len(self.units)))
        return np.eye(len(self.units))[is_fitted]

    @property
    def separate_nugget(self) -> bool:
        return self.options.separate_nugget and self.scale.vector.size > 0 and self.options.fixed_nugget != 0

    @cached_property
    def _bounds(self) -> dict[str, tuple[Floats, Floats]]:
        """Gives the lower and upper bounds of each part, in the vector's order. Equal bounds fix a parameter."""
        lower = -self.nugget.bound
        upper = self.nugget.bound
        if self.options.fixed_nugget is not None:
            held = slice(self.nugget.deviations)
            lower[held] = upper[held] = np.sqrt(self.options.fixed_nugget) / self.units[held]
            if self.by_time:
                lower[1] = upper[1] = 0  # Nor does it grow with time.
        bounds = {"nugget": (lower, upper)}
        structures = range(self.options.structures)
        bounds.update({f"sills {k}": (-self.sills.bound, self.sills.bound) for k in structures})
        limits = {"range_parameter": self.range_limits, "ratio": (SMALLEST_RATIO, 1)}
        limits.update({shape.name: shape.limits for shape in self._shapes})
        shape = np.array([np.log(limits[name]) if name in limits else (-np.inf, np.inf) for name in self.shape_names])
        bounds.update({f"shape {k}": (shape[:, 0], shape[:, 1]) for k in structures})
        reach = self.scale.bound * self.scale.estimable(self.samples).ravel()
        bounds["scale"] = (-reach, reach)
        bounds["nugget scale"] = (-reach, reach) if self.separate_nugget else (reach[:0], reach[:0])
        errors = np.ones(len(self.error_surveys))
        bounds["error"] = (errors * np.log(SMALLEST_ERROR), errors * np.inf)
        return bounds

    @cached_property
    def slices(self) -> dict[str, slice]:
        ends = np.cumsum([len(lower) for lower, _ in self._bounds.values()])
        return {name: slice(end - len(lower), end) for (name, (lower, _)), end in zip(self._bounds.items(), ends)}

    @cached_property
    def lower(self) -> Floats:
        return np.concatenate([lower for lower, _ in self._bounds.values()])

    @cached_property
    def upper(self) -> Floats:
        return np.concatenate([upper for _, upper in self._bounds.values()])

    @property
    def count(self) -> int:
        """Counts the parameters that the data determine. A nugget covariance without a shared site isn't one."""
        unshared = self.samples.shared_sites == 0
        groups = () if self.markov else self.nugget.groups
        undetermined = sum(unshared[np.ix_(group.members, group.members)].sum() // 2 for group in groups)
        return int((self.lower < self.upper).sum() - undetermined)

    def split(self, vector: Array) -> dict[str, Array]:
        return {name: vector[own] for name, own in self.slices.items()}

    def join(self, parts: Parts) -> Floats:
        """Joins parts into a vector within the bounds. A missing or empty part is zero, so that a scale has g = 1."""
        vector = np.zeros(len(self.lower))
        for name, own in self.slices.items():
            if len(parts.get(name, ())) and own.stop > own.start:
                vector[own] = parts[name]
        return np.clip(vector, self.lower, self.upper)

    def start(self, ranges: tuple[float, ...], azimuth: float = 0.0) -> dict[str, Floats]:
        """Makes a neutral point, with a range parameter for each structure and the azimuth in degrees."""
        parts = {"nugget": self.nugget.vector(0.35, 0.1), "error": np.full(len(self.error_surveys), np.log(0.3))}
        for k, length in enumerate(ranges):
            shape = {
                "range_parameter": np.log(length),
                **{own.name: np.log(own.start) for own in self._shapes},
                "azimuth": np.radians(azimuth),
                "ratio": -0.4,
            }
            parts[f"sills {k}"] = self.sills.vector(0.7 / len(ranges), 0.5)
            parts[f"shape {k}"] = np.array([shape[name] for name in self.shape_names])
        return parts

    def neutral_start(self) -> dict[str, Floats]:
        """Makes a start whose ranges lie between the samples' spacing and their extent."""
        middle = float(np.sqrt(self.samples.spacing * self.samples.largest_separation)) / 2
        return self.start(tuple(middle * 4**k for k in range(self.options.structures)))

    def parts_of(self, covariance: Covariance) -> dict[str, Floats]:
        """Inverts `covariance`, so that a search can go on from a fitted model."""
        errors = self.error_surveys @ (covariance.error / self.units**2) / self.error_surveys.sum(axis=1)
        errors = np.maximum(errors, SMALLEST_ERROR**2)
        parts = {"nugget": self.nugget.vector_of(covariance.nugget), "error": np.log(errors) / 2}
        parts["scale"] = covariance.scale.vector.ravel()
        parts["nugget scale"] = covariance.scale_of_nugget.vector.ravel()
        for k, structure in enumerate(covariance.structures):
            parts[f"sills {k}"] = self.sills.vector_of(structure.sills)
            parts[f"shape {k}"] = self._shape(structure.correlation)
        return parts

    def _shape(self, correlation: Correlation) -> Floats:
        values = {name: getattr(correlation, name) for name in self.shape_names}
        return np.array([np.radians(value) if name == "azimuth" else np.log(value) for name, value in values.items()])

    def _correlation(self, shape: Floats) -> Correlation:
        values = {
            name: float(np.degrees(element) % 180 if name == "azimuth" else np.exp(element))
            for name, element in zip(self.shape_names, shape)
        }
        return replace(self.options.correlation_model.function(1.0, self.options.smoothness), **values)

    def _scale(self, vector: Floats) -> VarianceScale:
        return self.scale.with_vector(vector.reshape(self.scale.vector.shape), self.samples)

    def covariance(self, vector: Floats) -> Covariance:
        """Builds the covariance that a vector stands for."""
        parts = self.split(vector)
        structures = tuple(
            Structure(self._correlation(parts[f"shape {k}"]), self.sills.matrix(parts[f"sills {k}"]))
            for k in range(self.options.structures)
        )
        return Covariance(
            structures,
            self.nugget.matrix(parts["nugget"]),
            self._scale(parts["scale"]),
            self._scale(parts["nugget scale"]) if self.separate_nugget else None,
            np.exp(2 * parts["error"]) @ self.error_surveys * self.units**2,
        )

    @property
    def matrices(self) -> list[tuple[Sills, slice]]:
        """Lists the nugget's `Sills` and then each structure's, with their slices of the vector."""
        structures = [(self.sills, self.slices[f"sills {k}"]) for k in range(self.options.structures)]
        return [(self.nugget, self.slices["nugget"]), *structures]

    def slopes(self, vector: Floats, covariance: Covariance) -> Slopes:
        """Differentiates the pieces of the covariance by the vector's elements, for the likelihood's gradient."""
        return Slopes(
            tuple(form.slopes(vector[own]) for form, own in self.matrices),
            (self.shape_names,) * self.options.structures,
            covariance.scale.slopes(self.samples),
            covariance.nugget_scale.slopes(self.samples) if covariance.nugget_scale else None,
            (2 * self.error_surveys * covariance.error)[:, self.samples.survey],
        )
