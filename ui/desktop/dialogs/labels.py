"""A message names a parameter as a script does. A person at the desktop knows only its label."""

from __future__ import annotations

import re
from typing import Any

from qgis.core import QgsApplication, QgsProcessingParameterDefinition

_WORDS = {"CRS", "GPX", "AIC"}  # These are words in their own right.
_ASIDE = re.compile(r" \(.*\)$|, such as .*")


def is_advanced(parameter: Any) -> bool:
    return bool(parameter.flags() & QgsProcessingParameterDefinition.Flag.FlagAdvanced)


def parameter_labels(algorithm: Any = None, with_place: bool = False) -> dict[str, str]:
    """Gives each parameter's label in quotation marks. `with_place` adds where to find the algorithm's folded ones.

    A finding that a model has kept may name a parameter of the fit, so Monitor's fill in for those that are absent.
    """
    monitor = QgsApplication.processingRegistry().algorithmById("soilmonitor:monitor")
    labels = {}
    for each in filter(None, (monitor, algorithm)):
        for parameter in each.parameterDefinitions():
            is_folded = with_place and each is algorithm and is_advanced(parameter) and not parameter.isDestination()
            place = " (under Advanced Parameters)" if is_folded else ""
            labels[parameter.name()] = f"“{_ASIDE.sub('', parameter.description())}”{place}"
    return {name: label for name, label in labels.items() if name not in _WORDS}
