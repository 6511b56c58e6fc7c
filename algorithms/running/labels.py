"""Messages name parameters as scripts do. A person at the desktop sees only their labels."""

from __future__ import annotations

import re
from collections.abc import Collection
from typing import Any

from qgis import utils
from qgis.core import QgsProcessingParameterDefinition

from ..lazy import ui
from .translation import tr

_NAME = re.compile(r"\b[A-Z][A-Z_]{3,}\b")  # Not CRS or GPX, which are words in their own right.


def for_the_reader(message: str, algorithm: Any, own_words: Collection[str] = (), with_place: bool = False) -> str:
    """Names parameters by their labels in the desktop, and else by their names. The user's `own_words` stay."""
    labels = {} if utils.iface is None else ui.parameter_labels(algorithm, with_place)
    return ui.with_parameter_names(message, {name: label for name, label in labels.items() if name not in own_words})


def with_labels(message: str, algorithm: Any, own_words: Collection[str] = ()) -> str:
    """Words a warning or an error. Outside the desktop, it adds where the dialog has each parameter that is named."""
    message = for_the_reader(message, algorithm, own_words, with_place=True)
    places = []
    for name in dict.fromkeys(_NAME.findall(message)) if utils.iface is None else ():
        parameter = algorithm.parameterDefinition(name)
        if parameter is None:
            continue
        if parameter.flags() & QgsProcessingParameterDefinition.Flag.FlagAdvanced:
            places.append(tr("{0} is “{1}”, under Advanced Parameters").format(name, parameter.description()))
        elif parameter.description().upper() != name.replace("_", " "):
            places.append(tr("{0} is “{1}”").format(name, parameter.description()))
    return tr("{0} In the dialog, {1}.").format(message, "; ".join(places)) if places else message
