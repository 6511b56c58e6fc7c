"""Remembers each dialog's last run in the project, whose layers and fields its settings name."""

from __future__ import annotations

import json
import re
from collections.abc import Mapping
from typing import Any

from qgis import core

_SCOPE = "soil_monitor"
# These were checked for one property, or are in its units. Carried over unseen to the next, they would be wrong.
_NEVER = re.compile(
    r"ACCEPT|TITLE|MODEL|BELOW|OFFSET|RULE|STEP|MINIMUM|MAXIMUM|DIFFERENCE|STANDARD_DEVIATION|TARGET_OBJECTIVE"
    r"|FIXED_NUGGET|ERROR_FIELD|QUALIFIER_FIELD|CARBON|\w*UNIT\w*|\w*LIMIT\w*"
)
_LAYERS = ("source", "vector", "raster", "multilayer")


def plain_settings(algorithm: Any, parameters: Mapping[str, Any], project: Any) -> dict[str, Any]:
    """Gives the inputs as values that JSON can hold, with a layer of the project as its id."""
    settings = {}
    for parameter in algorithm.parameterDefinitions():
        value = parameters.get(parameter.name())
        if parameter.type() in _LAYERS:
            value = [_layer(each, project) for each in value] if isinstance(value, list) else _layer(value, project)
        elif isinstance(value, core.QgsCoordinateReferenceSystem):
            value = value.authid()
        items = value if isinstance(value, list) else [value]
        if not parameter.isDestination() and all(isinstance(item, (str, int, float)) for item in items):
            settings[parameter.name()] = value
    return {name: value for name, value in settings.items() if value not in ("", [])}


def _layer(value: Any, project: Any) -> Any:
    if isinstance(value, core.QgsProcessingFeatureSourceDefinition):
        value = value.source.staticValue()
    if isinstance(value, core.QgsMapLayer):
        return value.id()
    if not isinstance(value, str) or project.mapLayer(value):
        return value
    found = core.QgsProcessingUtils.mapLayerFromString(value, _context(project), allowLoadingNewLayers=False)
    return None if found is None else found.id()


def _context(project: Any) -> Any:
    context = core.QgsProcessingContext()
    context.setProject(project)
    return context


def remember(algorithm: Any, parameters: Mapping[str, Any], project: Any) -> None:
    settings = plain_settings(algorithm, parameters, project)
    kept = {
        name: value
        for name, value in settings.items()
        if not _NEVER.fullmatch(name) and value != algorithm.parameterDefinition(name).defaultValue()
    }
    project.writeEntry(_SCOPE, f"dialogs/{algorithm.name()}", json.dumps(kept))


def remembered(algorithm: Any, project: Any) -> dict[str, Any]:
    """Gives the last run's settings, or none if one of its layers has gone."""
    try:
        stored = dict(json.loads(project.readEntry(_SCOPE, f"dialogs/{algorithm.name()}", "{}")[0]))
    except (ValueError, TypeError):
        return {}
    known = {name: value for name, value in stored.items() if algorithm.parameterDefinition(name)}
    for name, value in known.items():
        ids = value if isinstance(value, list) else [value]
        if algorithm.parameterDefinition(name).type() in _LAYERS and not all(project.mapLayer(str(one)) for one in ids):
            return {}
    return {name: value for name, value in known.items() if not _NEVER.fullmatch(name)}
