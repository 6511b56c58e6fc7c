"""The weak priors, in coordinates that have no bounds and in which the posterior is roughly normal.

Each survey's standard deviation is all but flat in its logarithm, and the shares of the nugget and the structures in
it are uniform. So are the correlations between surveys. Everything else is normal on the scale on which it is fitted.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..core.arrays import Array, Floats
from ..fitting.parametrization import Parametrization
from ..fitting.sills import Unstructured
from ..model.covariance import Covariance
from ..model.options import kind_of

RANGES = {1: [(1 / 10, 1.5)], 2: [(1 / 30, 1.2), (1 / 3, 0.8)]}
"""By the number of structures: the median range parameter over the largest separation, and its log's spread."""
LONGEST_RANGE = 10.0
LEVEL_SPREAD = 3.0
ERROR = (np.log(0.3), 2.5)
SHAPE_SPREAD = 0.8
FIELD_SPREAD = (np.log(0.3), 0.6)
"""Of log τ, where τ is the standard deviation of a variance field's log g."""


class Prior:
    """A point η holds the free parameters of `form`: log σ, artanh of correlations, and the others as they are.

    The variance scale's part is whitened by its `prior_root`, and has the standard deviation `spread`.
    """

    def __init__(self, form: Parametrization, start: Covariance) -> None:
        self.form = form
        self._scaled = [structure.scaled for structure in start.structures]
        self._start = form.join(form.parts_of(start))
        size = len(self._start)
        surveys = form.sills.deviations
        self._lower = form.lower.copy()
        self._upper = form.upper.copy()
        deviation, correlation, angle = np.zeros((3, size), dtype=bool)
        centre = np.zeros(size)
        spread = np.full(size, np.inf)
        survey = np.zeros(size, dtype=int)
        for sills, own in form.matrices:
            deviation[own][:surveys] = True
            survey[own][:surveys] = range(surveys)
            correlation[own][surveys:] = True
            angles = [isinstance(group, Unstructured) for group in sills.groups for _ in range(group.size)]
            angle[own][surveys : surveys + len(angles)] = angles
        for k in range(form.options.structures):
            own = form.slices[f"shape {k}"]
            centre[own], spread[own] = self._shape_priors(k, own)
        centre[form.slices["error"]], spread[form.slices["error"]] = ERROR

        scales = [form.slices[name] for name in ("scale", "nugget scale")]
        free = form.lower < form.upper
        for own in scales:
            free[own] = False
            self._lower[own] = -np.inf
            self._upper[own] = np.inf
        root = form.scale.prior_root(form.samples)
        parts = [np.eye(size)[:, own] @ root for own in scales if own.stop > own.start]
        self._matrix = np.hstack([np.eye(size)[:, free], *parts])
        self._held = np.where(self._matrix.any(axis=1), 0.0, self._start)
        self.of_scale = np.arange(self._matrix.shape[1]) >= free.sum()

        def of_free(values: Array) -> Array:
            return np.append(values[free], np.zeros(self.of_scale.sum(), dtype=values.dtype))

        self._deviation, self._correlation, self._angle = map(of_free, (deviation, correlation, angle))
        self._centre = of_free(centre)
        self._precision = of_free(1 / spread**2)
        self._surveys = of_free(survey)[self._deviation] == np.arange(surveys)[:, None]
        self._position = np.where(free, np.cumsum(free) - 1, -1)

    def exchanged(self, point: Floats, random: np.random.Generator) -> tuple[Floats, float] | None:
        """Proposes a point at which the nugget and the first structure have each other's sills. None if one is fixed.

        Half of the time the range is drawn afresh from its prior. Also gives the log ratio of the proposals' densities.
        """
        form = self.form
        nugget, structure, shape = (self._position[form.slices[name]] for name in ("nugget", "sills 0", "shape 0"))
        if len(nugget) != len(structure) or form.nugget.groups != form.sills.groups:
            nugget, structure = nugget[: form.sills.deviations], structure[: form.sills.deviations]
        if min(nugget.min(), shape[0]) < 0:
            return None
        proposal = point.copy()
        proposal[nugget], proposal[structure] = point[structure], point[nugget]
        if random.random() < 0.5:
            return proposal, 0.0
        centre, spread = self._centre[shape[0]], self._precision[shape[0]] ** -0.5
        before, after = (point[shape[0]] - centre) / spread, random.standard_normal()
        proposal[shape[0]] = centre + spread * after
        return proposal, float(after**2 - before**2) / 2

    def _shape_priors(self, structure: int, own: slice) -> Floats:
        form = self.form
        separation = self.form.samples.largest_separation
        share, spread = RANGES[form.options.structures][structure]
        if form.options.max_range_parameter is None:
            self._upper[own.start] = np.log(LONGEST_RANGE * separation)
        priors = {shape.name: np.log(shape.start) for shape in kind_of(form.options.correlation_model).shapes}
        # A ratio above 1 is the same ellipse turned by a right angle, so it needs no bound there.
        priors.update(ratio=0.0, azimuth=dict(zip(form.shape_names, self._start[own])).get("azimuth", 0.0))
        if "ratio" in form.shape_names:
            self._upper[own.stop - 1] = -self._lower[own.stop - 1]
        others = [(priors[name], SHAPE_SPREAD) for name in form.shape_names[1:]]
        return np.transpose([(np.log(share * separation), spread), *others])

    def start(self) -> Floats:
        """Gives the point of the starting covariance, moved off any edge."""
        point = np.linalg.lstsq(self._matrix, self._start - self._held, rcond=None)[0]
        point[self._deviation] = np.log(np.maximum(np.abs(point[self._deviation]), 0.1))
        point[self._angle] = np.cos(point[self._angle])
        point[self._correlation] = np.arctanh(np.clip(point[self._correlation], -0.95, 0.95))
        return point

    def vector(self, point: Floats) -> tuple[Floats, Floats]:
        """Gives the form's vector at a point, and its derivatives by the point."""
        values = point.copy()
        slopes = np.ones(len(point))
        values[self._deviation] = slopes[self._deviation] = np.exp(point[self._deviation])
        values[self._correlation] = np.tanh(point[self._correlation])
        slopes[self._correlation] = 1 - values[self._correlation] ** 2
        values[self._angle] = np.arccos(values[self._angle])
        slopes[self._angle] = -np.sqrt(slopes[self._angle])
        vector = self._held + self._matrix @ values
        within = (self._lower <= vector) & (vector <= self._upper)
        return np.clip(vector, self._lower, self._upper), self._matrix * slopes * within[:, None]

    def covariance(self, vector: Floats) -> Covariance:
        covariance = self.form.covariance(vector)
        structures = (replace(part, scaled=scaled) for part, scaled in zip(covariance.structures, self._scaled))
        return replace(covariance, structures=tuple(structures))

    def log_density(self, point: Floats, spread: float) -> tuple[float, Floats]:
        """Gives the log density and its gradient, up to a constant that doesn't depend on `spread`."""
        pull = self._normal_precision(spread) * (self._centre - point)
        value = pull @ (point - self._centre) / 2 - self.of_scale.sum() * np.log(spread)
        gradient = pull
        variances = np.exp(2 * point[self._deviation])
        totals = self._surveys @ variances
        shares = variances / (totals @ self._surveys)
        levels = np.log(totals) / (2 * LEVEL_SPREAD)
        value += np.log(shares).sum() - levels @ levels / 2
        weights = 2 * self._surveys.sum(axis=1) + levels / LEVEL_SPREAD
        gradient[self._deviation] += 2 - shares * (weights @ self._surveys)
        correlations = point[self._correlation]
        value -= 2 * np.logaddexp(correlations, -correlations).sum()
        gradient[self._correlation] -= 2 * np.tanh(correlations)
        return float(value), gradient

    def _normal_precision(self, spread: float) -> Floats:
        return np.where(self.of_scale, 1 / spread**2, self._precision)

    def precision(self, spread: float) -> Floats:
        """Gives roughly the inverse of each coordinate's variance."""
        return self._normal_precision(spread) + 1.2 * (self._deviation | self._correlation)
