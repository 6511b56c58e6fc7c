"""Status and change at given points."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy.spatial import cKDTree

from ..model.model import Model
from ..progress import SILENT, Progress
from ..samples import Places
from ..solvers.interface import Prediction, Solver
from .quantities import Pair, Quantities

CHUNK = 4096


def at_sites(model: Model, places: Places) -> Places:
    """The places, with a sample's own coordinates wherever they are within the site tolerance of it."""
    distance, nearest = cKDTree(model.samples.xy).query(places.xy)
    same_site = distance <= model.provenance.site_tolerance
    return replace(places, xy=np.where(same_site[:, None], model.samples.xy[nearest], places.xy))


def predict_points(solver: Solver, places: Places, pair: Pair, progress: Progress = SILENT) -> Quantities:
    """A sample at the same site is honoured. Where the model lacks a covariate or a class, everything is NaN."""
    model, size = solver.model, len(pair.surveys)
    covered = np.flatnonzero(model.covers(places))
    targets = at_sites(model, places.take(covered))
    mean, covariance = np.full((len(places), size), np.nan), np.full((len(places), size, size), np.nan)
    for start in range(0, len(covered), CHUNK):
        progress.update(start / len(covered))
        rows = slice(start, start + CHUNK)
        part = solver.predict(targets.take(rows), pair.surveys, honour_samples=True)
        mean[covered[rows]], covariance[covered[rows]] = part.mean, part.covariance
    return Quantities(Prediction(mean, covariance), model.transform, pair)
