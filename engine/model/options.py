"""The choices that define a fit. The enums' values are the positions in the algorithms' lists."""

from __future__ import annotations

import math
from dataclasses import dataclass, fields
from enum import Enum, IntEnum
from typing import Any

from ..core.errors import SoilMonitorError
from ..core.kinds import Kind
from ..data.transforms import Transform
from .correlation import Correlation
from .scales import VarianceScale

MOST_MEMBERS = 256


class TransformChoice(IntEnum):
    """What is done to the values before they are modelled.

    Members:
        NONE: Nothing.
        LOGARITHM: The natural logarithm, for skewed values above zero.
        SQUARE_ROOT: For values of zero or more.
        BOX_COX: A power that is fitted.
        FROM_SKEW: Chosen from the values' skew.
        LOGIT: For per cent. It keeps predictions between 0 and 100.

    Example:
        >>> from soil_monitor import engine
        >>> engine.FitOptions(transform=engine.TransformChoice.LOGARITHM).transform.name
        'LOGARITHM'
    """

    NONE = 0
    LOGARITHM = 1
    SQUARE_ROOT = 2
    BOX_COX = 3
    FROM_SKEW = 4
    LOGIT = 5


class VarianceModel(IntEnum):
    """How the standard deviation follows the variance covariates.

    Members:
        TWO_REGIONS: One covariate is cut at a threshold into a calm and a variable part.
        LINEAR: It is linear in each covariate.
        LOG_LINEAR: Its logarithm is.
        CLASSES: Each class has its own.
        FIELD: It varies smoothly from place to place, with or without variance covariates.

    Example:
        >>> from soil_monitor import engine
        >>> engine.FitOptions(variance_model=engine.VarianceModel.LOG_LINEAR).variance_model.name
        'LOG_LINEAR'
    """

    TWO_REGIONS = 0
    LINEAR = 1
    LOG_LINEAR = 2
    CLASSES = 3
    FIELD = 4


class CorrelationModel(IntEnum):
    """The correlation function to fit.

    Members:
        EXPONENTIAL: A rough field, as most soil is.
        SPHERICAL: Rough, with no correlation beyond the range.
        GAUSSIAN: A very smooth field.
        MATERN: With a smoothness that is given or fitted.
        BEST_BY_AIC: Fits each, and keeps the one with the least AIC.

    Example:
        >>> from soil_monitor import engine
        >>> engine.FitOptions(correlation_model=engine.CorrelationModel.MATERN).correlation_model.name
        'MATERN'
    """

    EXPONENTIAL = 0
    SPHERICAL = 1
    GAUSSIAN = 2
    MATERN = 3
    BEST_BY_AIC = 4

    def function(self, range_parameter: float, smoothness: float | None = None) -> Correlation:
        if self is CorrelationModel.BEST_BY_AIC:
            raise SoilMonitorError("“Best by AIC” needs a fit by likelihood. Name one correlation model.")
        return kind_of(self).function(range_parameter, smoothness)


class Method(IntEnum):
    """How the parameters are estimated.

    Members:
        REML: Residual maximum likelihood, whose variances are the less biased.
        ML: Maximum likelihood, to compare the AIC of models with different means.

    Example:
        >>> from soil_monitor import engine
        >>> engine.FitOptions(method=engine.Method.ML).method.name
        'ML'
    """

    REML = 0
    ML = 1


class SurveyCorrelation(IntEnum):
    """How the surveys' patterns are correlated.

    Members:
        AUTOMATIC: Unstructured up to three surveys, Markov beyond, and by time for a long record.
        UNSTRUCTURED: A correlation for every pair of surveys.
        MARKOV: One for each consecutive pair, multiplied along the chain.
        BY_TIME: It fades with the time between surveys, which also share their variances.

    Example:
        >>> from soil_monitor import engine
        >>> engine.FitOptions(survey_correlation=engine.SurveyCorrelation.MARKOV).survey_correlation.name
        'MARKOV'
    """

    AUTOMATIC = 0
    UNSTRUCTURED = 1
    MARKOV = 2
    BY_TIME = 3


class SolverKind(IntEnum):
    """How the covariance matrix is handled.

    Members:
        AUTOMATIC: Exact up to about 3,000 observations, and Vecchia's approximation beyond.
        EXACT: With the whole matrix.
        VECCHIA: Each observation is conditioned on its neighbours alone.

    Example:
        >>> from soil_monitor import engine
        >>> engine.SolverOptions().kind.name
        'AUTOMATIC'
    """

    AUTOMATIC = 0
    EXACT = 1
    VECCHIA = 2


FAMILIES: dict[type, type[Kind]] = {
    TransformChoice: Transform,
    VarianceModel: VarianceScale,
    CorrelationModel: Correlation,
}
"""An enum's members are named as the kinds of its family are. An option also takes a kind's class itself."""


def kind_name(choice: Any) -> str:
    """Names a choice as a model file does, whether it is an enum's member or a class."""
    return choice.name.lower() if isinstance(choice, Enum) else choice.kind


def kind_of(choice: Any) -> Any:
    """Finds the class that a choice stands for. None is for one that picks among several, such as by AIC."""
    return FAMILIES[type(choice)].known.get(kind_name(choice)) if isinstance(choice, Enum) else choice


def choice_named(choices: type[Enum], name: str) -> Any:
    """Inverts `kind_name`."""
    return choices[name.upper()] if name.upper() in choices.__members__ else FAMILIES[choices].known[name]


def _settle_types(options: Any) -> None:
    """Gives each choice, switch and count the type of its default, which is the only one that a model file takes."""
    for field in fields(options):
        if isinstance(field.default, int):
            given = getattr(options, field.name)
            family = FAMILIES.get(type(field.default))
            if family and given in family.known.values():
                object.__setattr__(options, field.name, choice_named(type(field.default), given.kind))  # type: ignore[arg-type]
                continue
            try:
                settled = type(field.default)(given)
            except (TypeError, ValueError, OverflowError):
                settled = None
            if settled is None or settled != given:
                raise SoilMonitorError(
                    f"The option “{field.name}” can't be {given!r}. Its default is {field.default!r}."
                )
            object.__setattr__(options, field.name, settled)


@dataclass(frozen=True)
class SolverOptions:
    """The solver, for `FitOptions`.

    Args:
        kind: A `SolverKind`.
        neighbours: In Vecchia's approximation. More are closer to the exact result, and slower.

    Example:
        >>> from soil_monitor import engine
        >>> engine.FitOptions(solver=engine.SolverOptions(engine.SolverKind.VECCHIA, 20)).solver.neighbours
        20
    """

    kind: SolverKind = SolverKind.AUTOMATIC
    neighbours: int = 30

    def __post_init__(self) -> None:
        _settle_types(self)
        if self.neighbours < 0:
            raise SoilMonitorError("The number of neighbours (`neighbours`) can't be negative. 30 is usual.")


@dataclass(frozen=True)
class FitOptions:
    """The samples say which covariates there are: without variance covariates, the model is stationary.

    Args:
        transform: A `TransformChoice`, or a transform's class.
        offset: Added to the values before the transform.
        trend: The degree of a polynomial in the coordinates: 0, 1 or 2.
        variance_model: A `VarianceModel`, or a variance model's class.
        fixed_threshold: Between two regions, in the covariate's unit. By default it is fitted.
        ramp: With two regions, whether the mean changes with the distance from the calmer.
        separate_nugget: Whether the nugget follows the variance covariates in a way of its own.
        correlation_model: A `CorrelationModel`, or a correlation function's class.
        smoothness: Matérn's ν. By default it is fitted.
        structures: How many spatial structures: 1 or 2.
        anisotropy: Whether the range depends on the direction.
        fixed_nugget: A variance on the transformed scale. By default it is fitted.
        max_range_parameter: An upper bound for the search, in the coordinates' unit.
        method: A `Method`.
        survey_correlation: A `SurveyCorrelation`.
        solver: `SolverOptions`.
        automatic: Whether to weigh many candidate models by the data. It implies the next three. An option that
            only a model by hand can honour, such as `ramp`, turns it off.
        parameter_uncertainty: Whether results allow for the uncertainty of the fitted parameters.
        heavy_tails: Whether a few samples may have much larger errors than the rest.
        censored: Whether a censored sample counts as beyond its limit, and not as its substitute.
        members: How many sets of parameters stand for that uncertainty.

    Example:
        >>> from soil_monitor import engine
        >>> engine.FitOptions(transform=engine.TransformChoice.LOGARITHM, trend=1).method.name
        'REML'
    """

    transform: TransformChoice | type[Transform] = TransformChoice.NONE
    offset: float = 0.0
    trend: int = 0
    variance_model: VarianceModel | type[VarianceScale] = VarianceModel.TWO_REGIONS
    fixed_threshold: float | None = None
    ramp: bool = False
    separate_nugget: bool = False
    correlation_model: CorrelationModel | type[Correlation] = CorrelationModel.EXPONENTIAL
    smoothness: float | None = None
    structures: int = 1
    anisotropy: bool = False
    fixed_nugget: float | None = None
    max_range_parameter: float | None = None
    method: Method = Method.REML
    survey_correlation: SurveyCorrelation = SurveyCorrelation.AUTOMATIC
    solver: SolverOptions = SolverOptions()
    automatic: bool = False
    parameter_uncertainty: bool = False
    heavy_tails: bool = False
    censored: bool = False
    members: int = 16

    def __post_init__(self) -> None:
        _settle_types(self)
        if self.automatic:
            for implied in ("parameter_uncertainty", "heavy_tails", "censored"):
                object.__setattr__(self, implied, True)
        if not 1 <= self.members <= MOST_MEMBERS:
            raise SoilMonitorError(f"`members` must be from 1 to {MOST_MEMBERS}. 16 is usual.")
        if self.structures not in (1, 2):
            raise SoilMonitorError("A model has one or two spatial structures.")
        if self.fixed_nugget is not None and not 0 <= self.fixed_nugget < math.inf:
            raise SoilMonitorError("The fixed nugget is a variance, and must be zero or more.")
        if self.max_range_parameter is not None and not 0 < self.max_range_parameter < math.inf:
            raise SoilMonitorError("The largest range parameter must be finite and greater than zero.")

    @property
    def by_hand_only(self) -> list[str]:
        """Names the options that are set, and that a mixture of candidate models would settle for itself."""
        is_set = {
            "fixed_threshold": self.fixed_threshold is not None,
            "ramp": self.ramp,
            "separate_nugget": self.separate_nugget,
            "structures": self.structures != 1,
            "method": self.method != Method.REML,
            "correlation_model": self.correlation_model == CorrelationModel.BEST_BY_AIC,
        }
        return [name for name in is_set if is_set[name]]


AUTOMATIC_MODEL = FitOptions(transform=TransformChoice.FROM_SKEW, automatic=True)
