"""A helper is known only as well as it was kriged, and its error ε reaches the value as β ε.

The samples have shown what that does where they lie, so the fitted covariance holds it already. What a place has
beyond that is added as two more structures, each scaled by the helper's own standard error there:

- *near*: the error among the helper's sites, which is correlated over about their spacing;
- *far*: the further error away from them, which is correlated as the helper itself is.

Where the samples were measured for the helper too, its nugget is added at every other place. Then a point's mean and
variance are exactly those of cokriging. Several helpers' errors are taken to go together, which errs on the safe side.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from weakref import WeakKeyDictionary

import numpy as np

from ..core.arrays import Floats
from ..data.samples import Places, Samples, Survey
from ..data.surfaces import Helper
from .correlation import Exponential
from .covariance import Covariance, Structure, correlation_matrix
from .scales import Stationary, VarianceScale

NEAR, FAR, NUGGET = range(3)
_SLIGHT = 0.002
"""An error with less than this share of the value's own variance isn't worth a structure."""

_AT_PLACES: WeakKeyDictionary[Places, dict[Helper, Floats]] = WeakKeyDictionary()


def helper_at(helper: Helper, places: Places) -> Floats:
    """Gives `Helper.at`, and remembers it, since each member asks for the same places several times."""
    known = _AT_PLACES.setdefault(places, {})
    if helper not in known:
        known[helper] = helper.at(places.xy)
    return known[helper]


@dataclass(frozen=True, eq=False)
class HelperErrors:
    """`slopes` holds β, shaped (helpers, surveys). `at_samples` is each helper's mean variance at the samples."""

    helpers: Sequence[Helper]
    slopes: Floats
    at_samples: Sequence[float]

    @classmethod
    def of(cls, helpers: Sequence[Helper], slopes: Floats, samples: Samples) -> HelperErrors:
        return cls(helpers, slopes, [float(helper_at(helper, samples.places)[1].mean()) for helper in helpers])

    def deviation(self, part: int, places: Places, survey: Survey) -> Floats:
        """Sums |β| times the standard deviation of one part of each helper's error."""
        total = np.zeros(len(places))
        for helper, slopes, shown in zip(self.helpers, self.slopes, self.at_samples):
            _, variance, nugget = helper_at(helper, places)
            own = (
                np.minimum(variance, helper.usual_variance) - shown,
                variance - max(helper.usual_variance, shown),
                nugget,
            )[part]
            total += np.abs(slopes)[np.minimum(survey, len(slopes) - 1)] * np.sqrt(np.maximum(own, 0))
        return total

    def added_to(self, covariance: Covariance) -> Covariance:
        """Returns the covariance with the helpers' errors."""
        sizes = np.abs(self.slopes)
        leading = int((sizes.sum(axis=1) * np.sqrt([helper.sill for helper in self.helpers])).argmax())
        helper = self.helpers[leading]
        usual = {
            NEAR: [max(each.usual_variance - shown, 0) for each, shown in zip(self.helpers, self.at_samples)],
            FAR: [each.sill for each in self.helpers],
            NUGGET: [each.nugget * bool(len(each.sites)) for each in self.helpers],
        }
        levels = {part: np.maximum(np.sqrt(variances) @ sizes, 1e-100) for part, variances in usual.items()}
        own = np.diag(covariance.partial_sills + covariance.nugget)
        structures = list(covariance.structures)
        for part, reach in ((NEAR, min(helper.spacing / 2, helper.range_parameter)), (FAR, helper.range_parameter)):
            if part == FAR or (levels[part] ** 2 > _SLIGHT * own).any():
                signed = np.copysign(levels[part], self.slopes[leading])
                scale = _Spread(self, part, levels[part])
                structures.append(BorrowedStructure(Exponential(reach), np.outer(signed, signed), scale=scale))
        covariance = replace(covariance, structures=tuple(structures))
        return self._with_nugget(covariance, levels[NUGGET]) if any(usual[NUGGET]) else covariance

    def _with_nugget(self, covariance: Covariance, level: Floats) -> Covariance:
        """Raises the nugget by the helpers', under a scale that leaves it as it was at their sites."""
        own = np.diag(covariance.nugget)
        total = own + level**2
        correlations = correlation_matrix(covariance.nugget)
        np.fill_diagonal(correlations, 1)
        scale = _NuggetSpread(self, covariance.scale_of_nugget, own, total)
        return replace(covariance, nugget=correlations * np.sqrt(np.outer(total, total)), nugget_scale=scale)


@dataclass(frozen=True, eq=False)
class BorrowedStructure(Structure):
    """A structure with a g of its own."""

    scale: VarianceScale | None = None

    def scale_in(self, covariance: Covariance) -> VarianceScale:
        assert self.scale is not None
        return self.scale


@dataclass(frozen=True, eq=False)
class _Spread(Stationary):
    """g is one part of the helpers' error, over each survey's `level` of it. Nothing in it is fitted."""

    errors: HelperErrors
    part: int
    level: Floats

    def at(self, places: Places, survey: Survey) -> Floats:
        return self.errors.deviation(self.part, places, survey) / self.level[np.minimum(survey, len(self.level) - 1)]


@dataclass(frozen=True, eq=False)
class _NuggetSpread(Stationary):
    """g² is the value's `own` nugget under its `scale`, plus the helpers', over the `total` of both."""

    errors: HelperErrors
    scale: VarianceScale
    own: Floats
    total: Floats

    @property
    def of_tails(self) -> VarianceScale:
        return self.scale

    def at(self, places: Places, survey: Survey) -> Floats:
        last = np.minimum(survey, len(self.own) - 1)
        own = self.scale.at(places, survey) ** 2 * self.own[last]
        return np.sqrt((own + self.errors.deviation(NUGGET, places, survey) ** 2) / self.total[last])
