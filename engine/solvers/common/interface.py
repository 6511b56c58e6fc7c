"""Defines what fitting, validation, maps and design ask of a solver."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from scipy.sparse.linalg import LinearOperator

from ...core.arrays import Floats, Integers
from ...data.samples import Places, Samples
from ...model.covariance import Covariance
from ...model.mean import Mean
from ...model.model import Model
from ...model.options import Method


@dataclass(frozen=True, eq=False)
class Response:
    """The data's side of the log-likelihood l = constant − ½ [ln|V| + ln|P'V⁻¹P| + (z − Xβ̂)'V⁻¹(z − Xβ̂)].

    X is `design` and P is `projected`: X itself for REML, nothing for ML, and a larger design for Welham and
    Thompson's test. `values` has lost its least-squares fit on X, which changes no likelihood and saves digits.

    Coefficients with a normal prior around 0 are integrated out. Each adds an observation of itself, with the value 0:
    `prior` holds those rows of the whitened X.
    """

    values: Floats
    design: Floats
    projected: Floats
    constant: float
    prior: Floats | None = None

    @classmethod
    def from_design(cls, values: Floats, design: Floats, projected: Floats, log_spread: float = 0.0) -> Response:
        """Builds the response from z, X and P. `log_spread` is taken off the constant."""
        residuals = values - design @ np.linalg.lstsq(design, values, rcond=None)[0]
        freedom = len(values) - projected.shape[1]
        return cls(residuals, design, projected, float(-freedom / 2 * np.log(2 * np.pi) - log_spread))

    @classmethod
    def of(cls, samples: Samples, values: Floats, mean: Mean, method: Method, larger: Mean | None = None) -> Response:
        """Builds the response for a mean and a method. REML projects out the `larger` mean, if there is one."""
        design = mean.design(samples.places, samples.survey)
        if mean.precisions is not None:
            roots = np.sqrt(mean.precisions)
            free = design[:, mean.free]
            plain = cls.from_design(values, free, free, -np.log(roots[~mean.free]).sum())
            return cls(plain.values, design, design, plain.constant, np.diag(roots)[~mean.free])
        if method == Method.ML:
            return cls.from_design(values, design, design[:, :0])
        projected = design if larger is None else larger.design(samples.places, samples.survey)
        return cls.from_design(values, design, projected, (larger or mean).log_spread)


@dataclass(frozen=True, eq=False)
class Slopes:
    """How the covariance moves with each parameter. The fields' order is the parameters' order.

    `sills` holds dB (parameters, T, T) for the nugget and then each structure. `shapes` names each structure's
    parameters for `Correlation.slope`. The others hold dg or d(error variance) as (parameters, observations).
    `nugget_scale` is None where the nugget shares `scale`.
    """

    sills: tuple[Floats, ...]
    shapes: tuple[tuple[str, ...], ...]
    scale: Floats
    nugget_scale: Floats | None
    error: Floats


@dataclass(frozen=True, eq=False)
class Derivatives:
    """The gradient of l, a semi-definite stand-in for minus its Hessian, and dl/dB for each of `Slopes.sills`."""

    gradient: Floats
    information: Floats
    by_sills: tuple[Floats, ...]


class Evaluation(Protocol):
    """The likelihood at one covariance."""

    @property
    def value(self) -> float:
        """The log-likelihood l."""

    @property
    def log_determinant(self) -> float:
        """ln|V|."""

    def precision(self) -> Any:
        """Returns V⁻¹, as an array or a sparse matrix."""

    def derivatives(self, slopes: Slopes) -> Derivatives:
        """Computes the gradient and the information for the parameters that `slopes` describes."""

    def gradient(self, slopes: Slopes) -> Floats:
        """Computes the gradient alone, which may cost less than `derivatives`."""

    def for_response(self, response: Response) -> Evaluation:
        """Evaluates the same covariance with other values on the same design, without factorizing it again."""


class Likelihood(Protocol):
    """Made once for a set of sites, and evaluated for many covariances and responses, from any thread."""

    def at(self, covariance: Covariance, known_errors: Floats, response: Response) -> Evaluation | None:
        """Evaluates the likelihood at a covariance, or returns None where V isn't positive definite."""

    def rough(self) -> Likelihood:
        """Returns a much cheaper likelihood with nearly the same maxima, to find starting points, or else itself."""

    def for_sampling(self) -> Likelihood:
        """Returns one that is good to about 0.01, which is enough for a Markov chain, if that is any quicker."""


@dataclass(frozen=True, eq=False)
class Prediction:
    """Means (m, k) and error covariances (m, k, k) of k surveys at m places, on the transformed scale."""

    mean: Floats
    covariance: Floats


@dataclass(frozen=True, eq=False)
class KrigingWeights:
    """V_po V⁻¹ for unsampled places: a row for each place and then survey, a column for each of `observations`."""

    observations: Integers
    operator: LinearOperator


class Solver(Protocol):
    """A model conditioned on its samples."""

    @property
    def model(self) -> Model: ...

    @property
    def name(self) -> str:
        """For the log and the report: "exact", or the approximation and its size."""

    @property
    def batch(self) -> int:
        """How many neighbouring places are worth one call of `predict`, which then takes a fraction of a second."""

    @property
    def coefficients(self) -> Floats:
        """β̂, for the columns of `Mean.design`."""

    @property
    def coefficient_covariance(self) -> Floats:
        """(X'V⁻¹X)⁻¹."""

    def places_at_once(self, surveys: int) -> int:
        """Tells how many scattered places may be kriged in one call, for so many surveys, in little memory."""

    def solve(self, right: Floats) -> Floats:
        """Computes V⁻¹ · right."""

    def precision_at(self, rows: Integers, columns: Integers) -> Floats:
        """Computes the element of V⁻¹ at each pair of a row and a column."""

    def colour(self, noise: Floats) -> Floats:
        """Turns columns of independent standard normal values into draws from N(0, V)."""

    def solve_coloured(self, noise: Floats) -> Floats:
        """Computes `solve(colour(noise))`, in less time than either takes."""

    def predict(self, places: Places, surveys: Sequence[int], honour_samples: bool = False) -> Prediction:
        """Kriges the surveys at the places.

        Without `honour_samples`, every place counts as unsampled, and shares no nugget with a sample.
        """

    def weights(self, places: Places, surveys: Sequence[int]) -> KrigingWeights:
        """Builds the weights V_po V⁻¹ of the surveys at unsampled places."""

    def variance_of(self, observations: Integers, weights: Floats) -> Floats:
        """Computes W'VW for weights W (observations, sums), with the model's own V and not an approximation of it."""
