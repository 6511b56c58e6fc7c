"""The facts behind the verdict on a model."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.spatial import ConvexHull, Delaunay, QhullError, cKDTree

from ..core.arrays import Floats, Integers
from ..core.errors import SoilMonitorError
from ..core.findings import Finding
from ..core.progress import SILENT, Progress
from ..data.samples import Places, Samples
from ..fitting.profiles import (
    CorrelationInterval,
    correlation_interval,
    problem_of,
    structure_p_value,
)
from ..model.model import Model
from ..model.options import Method
from ..prediction.pair import Pair, Scale
from ..prediction.points import Points
from ..prediction.posterior import Posterior
from ..solvers.choice import rough_solver_for, solver_for
from ..solvers.common.interface import Solver
from .mixture import MixtureResiduals, residuals_of
from .plausibility import plausibility, suspects
from .residuals import leave_one_out
from .theta import Theta, Validation, validate
from .verdict import judged

PROBES = 1000
EVEN_STEPS = np.array([0.7548776662, 0.5698402910])
"""The multiples of this pair, less their whole parts, fill the unit square evenly at any count."""
SIMULATED_VALUES = 300_000
"""The default number of simulations falls from 1,000 to 200 as this budget runs out."""
CLEAR_DEVIANCE = 12.0
"""Of n ln(ratio of squared errors): χ²'s 5 % point for two parameters, doubled as leave-one-out counts pairs twice."""


@dataclass(frozen=True, eq=False)
class Assessment:
    """The facts about a model that its verdict and its report rest on. One without samples has only `model`.

    Attributes:
        posterior: A solver for each member.
        validation: θ, by leave-one-out or at test samples.
        explained: The share of the surveys' plain variance that the model removes at a site that is left out.
        structure_p: The P value of the spatial structure against a nugget alone. It needs a fit by likelihood.
        interval: That of the correlation between the last two surveys. It needs a fit by likelihood without
            members, since those are drawn over that correlation.
        significant: The share of the area with significant change at the interval's low end, the estimate and its
            high end.
        change_spread: The root of the mean variance of change at the same three.
        plausibility: What leave-one-out found in the model's own samples, where `validation` is of others.
        correlated: False where a test finds neighbours no more alike than distant samples.
        area: As given to `assess`, less the places that the model can't predict.
        compared: As given to `assess`.
    """

    model: Model
    posterior: Posterior | None = None
    validation: Validation | None = None
    explained: float = 0.0
    structure_p: float | None = None
    interval: CorrelationInterval | None = None
    significant: tuple[float, ...] = ()
    change_spread: tuple[float, ...] = ()
    plausibility: tuple[Finding, ...] = ()
    correlated: bool = True
    area: Places | None = None
    compared: tuple[int, ...] = ()

    @cached_property
    def findings(self) -> tuple[Finding, ...]:
        """Gives what these facts say of the model. `verdict.verdict` adds what is known of its input and its fit."""
        return tuple(judged(self))

    @property
    def theta(self) -> Theta | None:
        return self.validation.overall if self.validation else None

    def require_validation(self) -> Validation:
        if self.validation is None:
            raise SoilMonitorError("This model was defined without samples, so there is nothing to validate.")
        return self.validation

    @property
    def coefficients(self) -> tuple[Floats, Floats]:
        """Returns β̂ and its covariance over the members: that within them plus that between them."""
        assert self.posterior is not None
        weights = self.model.weights
        posterior = self.posterior.solvers
        each = np.array([solver.coefficients for solver in posterior])
        mean = weights @ each
        within = np.tensordot(weights, [solver.coefficient_covariance for solver in posterior], 1)
        between = (each - mean).T * weights @ (each - mean)
        return mean, within + between

    @property
    def mean_residuals(self) -> Floats:
        """Returns z − Xβ̂."""
        return self.model.observations - self.model.design @ self.coefficients[0]

    @property
    def suspect(self) -> Floats:
        """Gives each validated sample's probability of being wide. Without heavy tails, 1 where the verdict names
        it.
        """
        model = self.model
        residuals = self.require_validation().residuals
        if residuals.independent:
            return residuals.suspect
        if model.suspect is not None:
            return model.suspect
        return np.isin(np.arange(len(model.samples)), suspects(model, residuals)).astype(float)


def assess(
    model: Model,
    *,
    test: Samples | None = None,
    censored: bool = False,
    area: Places | None = None,
    compared: tuple[int, ...] = (),
    simulations: int | None = None,
    seed: int = 1,
    progress: Progress = SILENT,
) -> Assessment:
    """Validates a model, tests its spatial structure, and finds how firm its map of change is.

    It validates by leave-one-out, or at `test` samples, whose limits count as inequalities with `censored`.

    `area` is an even spread of places in the study area. By default they fill the samples' convex hull. `compared`
    are the surveys whose change is judged, by default the last two.
    """
    if not len(model.samples):
        return Assessment(model, compared=compared)
    posterior = Posterior.of(model, progress)
    quiet = progress.quiet()
    simulations = simulations or int(np.clip(SIMULATED_VALUES // len(model.samples), 200, 1000))
    left_out = residuals_of(posterior, progress=quiet)
    residuals = left_out if test is None else residuals_of(posterior, test, censored=censored, progress=quiet)
    validation = validate(model, residuals, simulations=simulations, seed=seed, progress=progress.part(0, 0.3))
    implausible = () if test is None else tuple(plausibility(model, left_out, quiet))
    # A site is left out of every survey at once, because most of a map has no earlier sample to lean on.
    revisited = model.samples.site.max() < model.samples.visit.max()
    by_site = residuals_of(posterior, whole_sites=True, progress=quiet) if revisited else left_out
    discounted = np.zeros(0, dtype=int) if model.suspect is None else suspects(model, left_out, quiet)
    area = area.take(model.covers(area)) if area else None
    explained = _explained(model.samples, by_site, discounted)
    facts = Assessment(model, posterior, validation, explained, plausibility=implausible, area=area, compared=compared)
    by_likelihood = model.summary.method in Method.__members__
    if not by_likelihood:
        return replace(facts, correlated=_beats_its_mean(model, by_site, discounted, quiet)) if model.members else facts
    problem = problem_of(model, progress)
    p_value = structure_p_value(model, problem, progress)
    facts = replace(facts, structure_p=p_value, correlated=not p_value > 0.05)
    # Surveys that are correlated by time have no parameter for the last two alone, which the profile needs.
    if len(model.labels) == 1 or model.members or not problem.form.sills.groups:
        return facts
    area = area or probes(model.samples)
    interval = correlation_interval(model, problem, progress.part(0.4, 0.95))
    low, high = (rough_solver_for(replace(model, covariance=end), progress) for end in interval.at_ends)
    significant, spread = zip(*(_change(each, area) for each in (low, *posterior.solvers, high)))
    return replace(facts, interval=interval, significant=significant, change_spread=spread)


def probes(samples: Samples) -> Places:
    """Fills the samples' convex hull with points, each with the covariates of the nearest sample."""
    centre = samples.xy.mean(axis=0)
    sites = samples.sites - centre
    try:
        axes = np.linalg.svd(sites, full_matrices=False)[2]
        turned = sites @ axes.T
        box = turned.min(axis=0) + np.arange(2 * PROBES)[:, None] * EVEN_STEPS % 1 * np.ptp(turned, axis=0)
        outline = turned[ConvexHull(turned).vertices]
        xy = box[Delaunay(outline).find_simplex(box) >= 0][:PROBES] @ axes
    except (QhullError, ValueError):  # the sites lie on one line
        xy = sites[0] + np.linspace(0, 1, PROBES)[:, None] * (sites[-1] - sites[0])
    nearest = cKDTree(samples.xy).query(xy + centre)[1]
    return replace(samples.places.take(nearest), xy=xy + centre)


def _explained(samples: Samples, left_out: MixtureResiduals, discounted: Integers) -> float:
    """Computes one less the squared errors of the model over those of each survey's plain mean, on the transformed
    scale.

    The `discounted` samples take no part: heavy tails keep them from the map, yet they would swamp both sums.
    """
    kept = np.ones(len(samples))
    kept[discounted] = 0
    values = left_out.observed * kept
    survey = samples.survey
    visit = samples.visit
    others = np.bincount(survey, kept)[survey] - np.bincount(visit, kept)[visit]
    known = np.isfinite(left_out.predicted) & (others > 0) & (kept > 0)
    plain = (np.bincount(survey, values)[survey] - np.bincount(visit, values)[visit])[known] / others[known]
    before = np.sum((values[known] - plain) ** 2)
    after = np.sum((values - left_out.predicted)[known] ** 2)
    return float(1 - after / before) if before > after else 0.0


def _beats_its_mean(model: Model, left_out: MixtureResiduals, discounted: Integers, progress: Progress) -> bool:
    """Tells whether the members predict clearly better than the same mean does with a nugget alone."""
    member = model.member_models[int(model.weights.argmax())]
    covariance = member.covariance
    nugget = np.diag(np.diag(covariance.nugget + covariance.partial_sills))
    structures = tuple(replace(structure, sills=0 * nugget) for structure in covariance.structures)
    alone = replace(member, covariance=replace(covariance, structures=structures, nugget=nugget))
    plain = leave_one_out(solver_for(alone, progress), whole_sites=True).predicted
    errors = np.delete(left_out.observed - [plain, left_out.predicted], discounted, axis=1)
    errors = errors[:, np.isfinite(errors).all(axis=0)]
    before, after = np.square(errors).sum(axis=1)
    return bool(before > after * np.exp(CLEAR_DEVIANCE / max(errors.shape[1], 1)))


def _change(solver: Solver, area: Places) -> tuple[float, float]:
    """Returns the share of the area with significant change, and the root of the mean variance of change."""
    pair = Pair.of(solver.model, scale=Scale.TRANSFORMED)
    change = Posterior(solver.model, (solver,)).estimate(Points(area), pair)
    return float(np.abs(change.direction).mean()), float(np.sqrt(change.variance.mean()))
