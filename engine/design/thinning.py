"""Says what each smaller network costs in error, where a design chooses among sites that exist already."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import cKDTree

from ..core.arrays import Floats, Integers
from ..core.progress import SILENT, Progress
from ..parallel import SERIAL, Workers
from .annealing import Annealer
from .budget import BudgetCurves, Layout
from .evaluation import criteria_in
from .optimize import Design
from .options import DesignScale


@dataclass(frozen=True, eq=False)
class SmallerNetworks:
    """The best networks found of each size, from the whole one down.

    `errors` holds for each scale the standard errors, shaped (networks, properties). That is the criterion, or its
    square root if it is a variance. Without a transform there is only one scale.
    """

    sites: Integers
    errors: dict[DesignScale, Floats]

    def rises(self, scale: DesignScale) -> Floats:
        """Gives the share by which each network's error exceeds the whole one's, averaged over the properties."""
        errors = self.errors[scale]
        return np.asarray((errors / errors[0]).mean(axis=1) - 1)


def smaller_networks(
    design: Design, curves: BudgetCurves, workers: Workers = SERIAL, progress: Progress = SILENT
) -> SmallerNetworks | None:
    """Judges the curves' optimized networks on both scales. Returns None if the design thins no network."""
    if not design.thins_network:
        return None
    problem = design.problem
    candidates = design.annealer.candidates
    networks = [each.chosen for each in reversed(curves.of(Layout.OPTIMIZED)) if each.chosen is not None]
    annealers = {problem.options.scale: design.annealer}
    if not all(each.model.transform.linear for each in problem.properties):
        other = DesignScale(1 - problem.options.scale)
        rescaled = problem.on_scale(other, workers, progress.part(0, 0.3))
        annealers[other] = Annealer(replace(candidates, problem=rescaled), design.annealer.references)
    errors = {}
    for turn, (scale, annealer) in enumerate(annealers.items()):
        criteria = []
        for index, chosen in enumerate(networks):
            progress.part(0.3, 1).update((turn + index / len(networks)) / len(annealers))
            sites = candidates.locations.take(chosen)
            criteria.append(criteria_in(annealer.candidates.problem, sites, annealer.overview, progress))
        errors[scale] = np.sqrt(criteria) if problem.measure.is_variance else np.array(criteria)
    return SmallerNetworks(np.array([len(each) for each in networks]), errors)


def sites_to_keep(design: Design, xy: Floats) -> list[int | None]:
    """Marks points with 1 if they are in the design, 0 if not, and None if they could not have been."""
    marks: list[int | None] = [None] * len(xy)
    placed = np.flatnonzero(np.isfinite(xy).all(axis=1))
    distance, nearest = cKDTree(design.annealer.candidates.xy).query(design.problem.sites(xy[placed]).xy)
    is_candidate = distance <= design.problem.properties[0].tolerance
    for row, is_chosen in zip(placed[is_candidate], np.isin(nearest[is_candidate], design.chosen)):
        marks[row] = int(is_chosen)
    return marks
