"""What every correlation function has in common."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
from scipy.optimize import brentq
from scipy.spatial.distance import cdist, pdist, squareform

from ...core.arrays import Floats
from ...core.document import Node
from ...core.errors import SoilMonitorError
from ...core.kinds import Kind

EFFECTIVE_CORRELATION = 0.05


@dataclass(frozen=True)
class Shape:
    """A positive parameter besides the range: its field's name, a report's name for it, and how a fit looks for it."""

    name: str
    title: str
    start: float
    limits: tuple[float, float]


@dataclass(frozen=True)
class Correlation(Kind, ABC):
    """ρ(h/a), where a is the range parameter.

    With geometric anisotropy, a holds along `azimuth` (degrees clockwise from north), and `ratio` · a across it.
    """

    range_parameter: float
    azimuth: float = 0.0
    ratio: float = 1.0

    title: ClassVar[str]
    shapes: ClassVar[tuple[Shape, ...]] = ()
    starts: ClassVar[int] = 1
    """From how many range parameters a fit sets out: more where the likelihood has several maxima."""
    analytic: ClassVar[bool] = False
    """Whether ρ has no kink at any distance but zero, so that a map may interpolate what far samples add."""

    def __post_init__(self) -> None:
        if not (0 < self.range_parameter < np.inf and 0 < self.ratio < np.inf and np.isfinite(self.azimuth)):
            raise SoilMonitorError("The range parameter and the anisotropy ratio must be greater than zero.")

    @classmethod
    def function(cls, range_parameter: float, smoothness: float | None = None) -> Correlation:
        """Makes the function with this range. `smoothness` counts only for one that has a smoothness."""
        given = {"smoothness": smoothness} if smoothness is not None and cls.has_smoothness() else {}
        return cls(range_parameter, **given)

    @classmethod
    def has_smoothness(cls) -> bool:
        return any(shape.name == "smoothness" for shape in cls.shapes)

    def stored(self) -> dict[str, Any]:
        own = {shape.name: getattr(self, shape.name) for shape in self.shapes}
        return {"range_parameter": self.range_parameter, "azimuth": self.azimuth, "ratio": self.ratio, **own}

    @classmethod
    def from_stored(cls, node: Node) -> Correlation:
        own = {shape.name: node[shape.name].positive() for shape in cls.shapes}
        return cls(node["range_parameter"].positive(), node["azimuth"].number(), node["ratio"].positive(), **own)

    @abstractmethod
    def of_scaled(self, x: Floats) -> Floats:
        """Evaluates ρ at x = h/a, in a new array."""

    @abstractmethod
    def decay(self, x: Floats, rho: Floats) -> Floats:
        """Evaluates −x dρ/dx, which is also dρ/d(ln a)."""

    def at(self, distance: Floats) -> Floats:
        """Evaluates ρ at distances along the azimuth."""
        return self.of_scaled(np.asarray(distance, dtype=float) / self.range_parameter)

    def scaled(self, xy: Floats) -> Floats:
        """Takes coordinates, or offsets, to a frame where the correlation is isotropic with a = 1."""
        if self.ratio == 1:
            return xy / self.range_parameter
        sine = np.sin(np.radians(self.azimuth))
        cosine = np.cos(np.radians(self.azimuth))
        x = xy[..., 0]
        y = xy[..., 1]
        # Not a matrix product, whose rounding may depend on a row's position: one site must stay one point.
        return np.stack([x * sine + y * cosine, (x * cosine - y * sine) / self.ratio], axis=-1) / self.range_parameter

    def scaled_offsets(self, xy: Floats, origin: Floats) -> Floats:
        """Gives `scaled(xy - origin).T` quickly, but for rounding."""
        east = xy[:, 0] - origin[0]
        north = xy[:, 1] - origin[1]
        return self._axes[0] * east + self._axes[1] * north

    @cached_property
    def _axes(self) -> Floats:
        return self.scaled(np.eye(2))[:, :, None]

    def at_offsets(self, offsets: Floats) -> Floats:
        """Evaluates ρ for separations given as (dx, dy) along the last axis."""
        scaled = self.scaled(offsets)
        return self.of_scaled(np.sqrt(scaled[..., 0] ** 2 + scaled[..., 1] ** 2))

    def between(self, xy_a: Floats, xy_b: Floats) -> Floats:
        """Evaluates ρ, with a row for each of `xy_a` and a column for each of `xy_b`."""
        origin = xy_b[0] if len(xy_b) else 0.0
        return self.of_scaled(cdist(self.scaled(xy_a - origin), self.scaled(xy_b - origin)))

    def between_in(self, precision: type, xy_a: Floats, xy_b: Floats) -> Floats:
        """Does the same in this precision. Single is several times as quick as double."""
        if precision is np.float64:
            return self.between(xy_a, xy_b)
        first, second = (self.scaled_offsets(xy, xy_b[0]).astype(np.float32) for xy in (xy_a, xy_b))
        east = first[0][:, None] - second[0]
        north = first[1][:, None] - second[1]
        east *= east
        east += np.square(north, out=north)
        return self.of_scaled(np.sqrt(east, out=east)).astype(np.float32, copy=False)

    def among(self, xy: Floats) -> Floats:
        """Evaluates ρ between points and themselves, with each pair computed once."""
        rho = squareform(self.of_scaled(pdist(self.scaled(xy - xy[0]))))
        np.fill_diagonal(rho, 1)
        return rho

    def longest_first(self) -> Correlation:
        """Returns the same ellipse, with the range parameter along its longer axis."""
        if self.ratio <= 1:
            return self
        azimuth = (self.azimuth + 90) % 180
        return replace(self, range_parameter=self.range_parameter * self.ratio, azimuth=azimuth, ratio=1 / self.ratio)

    @cached_property
    def effective_range(self) -> float:
        """Finds the distance at which the correlation has fallen to 0.05."""
        scaled = brentq(lambda x: self.of_scaled(np.array([x]))[0] - EFFECTIVE_CORRELATION, 0, 100)
        return float(self.range_parameter * scaled)

    def named(self) -> dict[str, float]:
        """Gives the parameters other than the range, as a report shows them."""
        anisotropy = {"Azimuth of the longest range (°)": self.azimuth, "Shortest over longest range": self.ratio}
        own = {shape.title: getattr(self, shape.name) for shape in self.shapes}
        return own if (self.azimuth, self.ratio) == (0, 1) else {**own, **anisotropy}

    def slope(self, name: str, x: Floats, rho: Floats, offsets: Floats | None = None) -> Floats:
        """Differentiates ρ by a parameter's logarithm, or by the azimuth in radians. Anisotropy needs the offsets."""
        if any(shape.name == name for shape in self.shapes):
            step = 1e-4  # Such a parameter seldom has a derivative in closed form.
            above, below = (replace(self, **{name: getattr(self, name) * np.exp(sign * step)}) for sign in (1, -1))
            return (above.of_scaled(x) - below.of_scaled(x)) / (2 * step)
        decay = self.decay(x, rho)
        if name == "range_parameter":
            return decay
        assert offsets is not None
        sine = np.sin(np.radians(self.azimuth))
        cosine = np.cos(np.radians(self.azimuth))
        along = (offsets[..., 0] * sine + offsets[..., 1] * cosine) / self.range_parameter
        across = (offsets[..., 0] * cosine - offsets[..., 1] * sine) / (self.range_parameter * self.ratio)
        factor = across**2 if name == "ratio" else along * across * (1 / self.ratio - self.ratio)
        return np.divide(decay * factor, x**2, out=np.zeros_like(x), where=x > 0)
