"""Kriges each helper on its own, once, into a surface that the value's model then takes as a covariate.

This is cokriging under the model  value = β · helper + a residual that is independent of the helper  (Journel, 1999,
Markov model 2). What the helper's own error adds to a map is in `model/helpers.py`.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from scipy.spatial import cKDTree
from scipy.special import log_ndtr

from ..core.arrays import Floats
from ..core.errors import SoilMonitorError
from ..core.progress import SILENT, Progress
from ..data.samples import Places, Samples
from ..data.surfaces import Helper, Surface, lattice_over
from ..data.transforms import Identity
from ..model.mean import Mean
from ..model.model import Model
from ..model.options import FitOptions, SolverKind, SolverOptions, TransformChoice
from ..parallel import blas
from ..solvers.choice import likelihood_for, solver_for
from ..solvers.leftout import LeftOut
from ..solvers.weights import compact_order
from ..space.blur import MARGIN
from ..space.nearby import hull_and_spacing
from .checks import FEWEST_SITES
from .search import search, stationary_problem
from .transform import choose_transform

MOST_APART = 5
"""More helpers than this that share their points, such as the bands of a spectrum, become this many components."""
MOST_SITES = 20_000
"""A helper with more sites is first averaged in small squares."""
_MOST_FITTED, _MOST_EXACT = 3000, 600
_NODES_FOR_A_SITE, _FEWEST_NODES, _MOST_NODES = 30, 40_000, 160_000
_AT_SITE = 0.02
"""A helper's point this near a sample's site, in the samples' spacings, was measured on that sample."""
_ROUNDS = 4
_AT_ONCE = 4096


def with_helpers(samples: Samples, helpers: Mapping[str, Samples], progress: Progress = SILENT) -> Samples:
    """Gives the samples helpers: things that were measured at more places than their value, such as a sensor's track.

    Each helper gets its own transform and variogram, and may have non-detects. Its surveys are pooled.

    Args:
        samples: The `Samples` of the value.
        helpers: The `Samples` of each helper by its name, in the same coordinates.
        progress: A `Progress`, to follow the work or cancel it.

    Returns:
        The same `Samples`, with `helpers`. The automatic model drops those that don't help.

    Example:
        >>> import numpy as np
        >>> from soil_monitor import engine
        >>> xy = np.random.default_rng(1).uniform(0, 100, (230, 2))
        >>> samples = engine.Samples.from_arrays(xy[:30], 5 + np.sin(xy[:30, 0] / 8))
        >>> sensor = engine.Samples.from_arrays(xy[30:], 40 + 9 * np.sin(xy[30:, 0] / 8))
        >>> engine.fit(engine.with_helpers(samples, {"sensor": sensor})).mean.names(0)
        ['intercept', 'sensor']
    """
    margin = MARGIN * np.ptp(samples.xy, axis=0).max()
    corners = samples.xy.min(axis=0) - margin, samples.xy.max(axis=0) + margin
    for name, helper in helpers.items():
        _refuse_the_value(name, helper, samples)
    own = {name: _transformed(name, _within(name, helper, *corners)) for name, helper in helpers.items()}
    own = _as_components(own) if len(own) > MOST_APART else own
    kriged = []
    with blas.one_thread():
        for done, (name, helper) in enumerate(own.items()):
            step = progress.part(done / len(own), (done + 1) / len(own))
            kriged.append(_kriged(name, _on_sites(helper, samples), samples, corners, step))
    return replace(samples, helpers=tuple(kriged))


def _refuse_the_value(name: str, helper: Samples, samples: Samples) -> None:
    pairs = zip(samples.xy @ (1, 1j), samples.values)
    if set(zip(helper.xy @ (1, 1j), helper.values)).issuperset(pairs):
        raise SoilMonitorError(f"The helper “{name}” is the value itself, and can't explain it. Choose another.")


def _within(name: str, helper: Samples, low: Floats, high: Floats) -> Samples:
    """Keeps a helper's points around the samples, as one survey without covariates."""
    near = helper.take(((helper.xy >= low) & (helper.xy <= high)).all(axis=1))
    if len(near) < FEWEST_SITES or len(near.sites) < FEWEST_SITES:
        raise SoilMonitorError(
            f"The helper “{name}” has a value at fewer than {FEWEST_SITES} places near the samples. "
            "Check the CRS of both and the helper's field, or leave the helper out."
        )
    if not np.ptp(near.values):
        raise SoilMonitorError(f"The helper “{name}” is {near.values[0]:g} everywhere near the samples. Leave it out.")
    return Samples.from_arrays(near.xy, near.values, censoring=near.censoring, limits=near.limits)


def _transformed(name: str, helper: Samples) -> Samples:
    """Transforms a helper's values and limits as their skew calls for."""
    transform, _ = choose_transform(helper, FitOptions(TransformChoice.FROM_SKEW))
    limits = None if helper.limits is None else transform.limits(helper.limits)
    return replace(helper, values=transform.forward(helper.values), limits=limits)


def _as_components(helpers: Mapping[str, Samples]) -> dict[str, Samples]:
    """Replaces many helpers by their leading principal components, at the sites that have them all."""
    keys = [each.sites @ (1, 1j) for each in helpers.values()]
    shared, counts = np.unique(np.concatenate(keys), return_counts=True)
    shared = shared[counts == len(helpers)]
    if len(shared) < max(FEWEST_SITES, min(map(len, keys)) / 2):
        raise SoilMonitorError(
            f"More than {MOST_APART} helpers must be measured at the same points, and these {len(helpers)} share "
            f"only {len(shared):,}. Give fewer."
        )
    columns = np.column_stack([each.site_means()[np.isin(own, shared), 0] for own, each in zip(keys, helpers.values())])
    columns = (columns - columns.mean(axis=0)) / np.maximum(columns.std(axis=0), 1e-300)
    variances, vectors = np.linalg.eigh(columns.T @ columns)
    leading = vectors[:, variances > 1e-8 * variances[-1]].T[::-1][:MOST_APART]
    xy = np.column_stack([shared.real, shared.imag])
    return {
        f"component {number} of {len(helpers)} helpers": Samples.from_arrays(xy, columns @ vector)
        for number, vector in enumerate(leading, 1)
    }


def _on_sites(helper: Samples, samples: Samples) -> Samples:
    """Moves each of a helper's points that all but coincides with a sample's site onto it."""
    reach = _AT_SITE * min(samples.spacing, helper.spacing)
    site = cKDTree(samples.sites).query(helper.xy, distance_upper_bound=reach)[1]
    is_near = site < len(samples.sites)
    xy = helper.xy.copy()
    xy[is_near] = samples.sites[site[is_near]]
    return replace(helper, places=Places(xy))


def _kriged(name: str, helper: Samples, samples: Samples, corners: tuple[Floats, Floats], progress: Progress) -> Helper:
    """Fits a helper's variogram, and kriges it on a lattice between the corners."""
    if helper.censoring is not None:
        helper = _with_expected_values(helper, progress.part(0, 0.2))
    measured = helper.site_means()[:, 0]
    model = _fitted(_in_squares(helper.sites, measured), progress.part(0.2, 0.5))
    low, high = corners
    count = np.clip(_NODES_FOR_A_SITE * len(model.samples), _FEWEST_NODES, _MOST_NODES)
    step = math.sqrt(np.prod(high - low) / count)
    nodes = lattice_over(low, high, step)
    mean, variance = _local_means(model, nodes, progress.part(0.5, 1))
    spacing = hull_and_spacing(model.samples.sites)[1] or model.samples.spacing
    distances = cKDTree(model.samples.sites).query(nodes)[0]
    is_shared = np.isin(samples.sites @ (1, 1j), helper.sites @ (1, 1j)).mean() >= 0.5
    (structure,) = model.covariance.structures
    return Helper(
        name,
        Surface.rounded(low, step, mean),
        Surface.rounded(low, step, variance),
        sill=float(structure.sills[0, 0]),
        nugget=float(model.covariance.nugget[0, 0]),
        range_parameter=structure.correlation.range_parameter,
        spacing=float(spacing),
        usual_variance=float(np.median(variance[distances <= max(spacing, step)])),
        sites=helper.sites if is_shared else np.zeros((0, 2)),
        measured=measured if is_shared else np.zeros(0),
    )


def _in_squares(sites: Floats, values: Floats) -> Samples:
    """Averages the sites, and their values, in the smallest squares that leave at most `MOST_SITES`."""
    square = np.arange(len(sites))
    side = np.ptp(sites, axis=0).max() / MOST_SITES**0.5 / 8
    while square.max() >= MOST_SITES:
        side *= 1.4
        column, row = ((sites - sites.min(axis=0)) // side).astype(np.int64).T
        square = np.unique(column << 32 | row, return_inverse=True)[1]
    x, y, means = (np.bincount(square, each) / np.bincount(square) for each in (*sites.T, values))
    return Samples.from_arrays(np.column_stack([x, y]), means)


def _fitted(helper: Samples, progress: Progress) -> Model:
    """Fits a stationary exponential covariance by REML, to scattered pairs of neighbours where the sites are many."""
    some = helper
    if len(helper) > _MOST_FITTED:
        seeds = np.random.default_rng(0).choice(len(helper), _MOST_FITTED // 2, replace=False)
        some = helper.take(np.unique(cKDTree(helper.xy).query(helper.xy[seeds], 2)[1]))
    kind = SolverKind.VECCHIA if len(helper) > _MOST_EXACT else SolverKind.EXACT
    options = FitOptions(solver=SolverOptions(kind, neighbours=15))
    likelihood = likelihood_for(some, options.solver, progress)
    solution = search(stationary_problem(likelihood, some, Identity(), Mean.of(some), options), progress).solution
    covariance = solution.covariance
    covariance = replace(covariance, nugget=np.maximum(covariance.nugget, 1e-6 * helper.values.var()))
    return Model(helper, Identity(), Mean.of(helper), covariance, options)


def _with_expected_values(helper: Samples, progress: Progress) -> Samples:
    """Replaces each censored value by its mean beyond its limit, given the others: μ ± σ φ(a)/Φ(a)."""
    side = helper.censoring
    assert side is not None and helper.limits is not None
    filled = Samples.from_arrays(helper.xy, helper.values)
    for done in range(_ROUNDS):
        step = progress.part(done / _ROUNDS, (done + 1) / _ROUNDS)
        left_out = LeftOut(solver_for(_fitted(filled, step), step), np.arange(len(filled)))
        deviation = np.sqrt(left_out.variance)
        beyond = side * (left_out.predicted - helper.limits) / deviation
        ratio = np.exp(-(beyond**2 + np.log(2 * np.pi)) / 2 - log_ndtr(beyond))
        filled = replace(filled, values=np.where(side, left_out.predicted + side * deviation * ratio, helper.values))
    return filled


def _local_means(model: Model, nodes: Floats, progress: Progress) -> Floats:
    """Kriges the local mean and the variance of its error, each in the shape of the lattice."""
    solver = solver_for(model, progress)
    xy = nodes.reshape(-1, 2)
    order = compact_order(*np.divmod(np.arange(len(xy)), nodes.shape[1]))
    found = np.empty((2, len(xy)))
    for start in range(0, len(xy), _AT_ONCE):
        progress.update(start / len(xy))
        rows = order[start : start + _AT_ONCE]
        prediction = solver.predict(Places(xy[rows]), [0])
        found[0, rows] = prediction.mean[:, 0]
        found[1, rows] = np.maximum(prediction.covariance[:, 0, 0] - model.covariance.nugget[0, 0], 0)
    return found.reshape(2, *nodes.shape[:2])
