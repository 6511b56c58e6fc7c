"""The name, the unit and the colours of each kriged map, for layers, bands and reports alike."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ...engine.arrays import Floats
from ...engine.model.model import Model
from ...engine.prediction.quantities import Pair, Scale
from ..numbers import percent
from ..plots.palette import BLUE, PALE, VERMILION
from . import scales
from .scales import ColourScale

SIGNIFICANCE = ((-1, BLUE, "Decrease"), (0, PALE, "No clear change"), (1, VERMILION, "Increase"))
_MOST_CLASSES = 8
_SUBJECTS = {
    "change_probability": "probability of increase",
    "change_significant": "significant change",
    "regions": "variance scale",
}


@dataclass(frozen=True)
class MapNames:
    """Maps are known by their names in the engine, such as `change_variance`."""

    model: Model
    pair: Pair
    centred: bool = False

    def title(self, name: str) -> str:
        """Such as “tp change 1991–2003”."""
        subject = _SUBJECTS.get(name, name.replace("_", " "))
        if name == "exceedance":
            subject = f"probability above {self.pair.limit:g}{' in' if self._when(name) else ''}"
        if self.centred:
            subject = subject.replace("change", "centred change").replace("increase", "change above the mean")
        return f"{self.model.provenance.value_name} {subject} {self._when(name)}".strip()

    def layer_name(self, name: str) -> str:
        """The title, which says so where the values are on the transformed scale."""
        return self.title(name) + (f" ({self.model.transform.name})" if self._transformed(name) else "")

    def description(self, name: str) -> str:
        return f"{self.title(name)}: {self.unit(name)}"

    def unit(self, name: str) -> str:
        if name == "change_significant":
            return f"-1 decrease, 0 unclear, 1 increase, at {percent(self.pair.confidence, 1)} confidence"
        if name in ("change_probability", "exceedance"):
            return "probability from 0 to 1"
        if name == "regions":
            return "the factor g on the standard deviation"
        if self._transformed(name):
            return f"on the transformed scale ({self.model.transform.name})"
        if name.endswith("variance"):
            return "in the data's units, squared"
        return f"{'medians' if self.pair.scale == Scale.MEDIANS else 'means'} in the data's units"

    def _transformed(self, name: str) -> bool:
        if self.model.transform.linear or name in (*_SUBJECTS, "exceedance"):
            return False
        return self.pair.scale == Scale.TRANSFORMED or (self.pair.scale == Scale.MEDIANS and name.endswith("variance"))

    def _when(self, name: str) -> str:
        labels = [self.model.labels[survey] for survey in self.pair.surveys]
        if self.model.labels == ("1",):
            return ""
        return "–".join(labels) if name.startswith("change") else labels[0 if name.startswith("baseline") else -1]


def colour_scale(name: str, maps: Mapping[str, Floats]) -> ColourScale:
    """Status and baseline share one scale, and so do their variances."""
    if name == "exceedance":
        return scales.PROBABILITY
    if name == "change_probability":
        return scales.TWO_SIDED_PROBABILITY
    twins = {name, name.replace("status", "baseline"), name.replace("baseline", "status")}
    values = np.concatenate([maps[twin].ravel() for twin in twins if twin in maps])
    if name == "regions":
        levels = np.unique(values[np.isfinite(values)])
        if 0 < len(levels) <= _MOST_CLASSES:
            return ColourScale(tuple(sorted({float(f"{level:.3g}") for level in levels})), scales.UNCERTAINTY, False)
    if name.endswith("variance") or name == "regions":
        return scales.uncertainty(values)
    return scales.diverging(values) if name.startswith("change") else scales.sequential(values)
