"""Takes what a run needs from the project's live layers, on their own thread before the work starts."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from qgis import core
from qgis.PyQt.QtCore import QUrl

from ...engine.core.errors import SoilMonitorError
from ...gis.compat import filter_expression, forget_cached_systems, revived
from ...gis.passwords import shown_name, without_passwords
from ...gis.rasters.sources import RasterInput
from ...gis.vectors.features import FeatureInput
from .values import evaluated, is_given

_READ = core.QgsProcessingParameters


@dataclass(frozen=True)
class ExtentInput:
    rectangle: core.QgsRectangle
    crs: core.QgsCoordinateReferenceSystem  # Invalid where neither the extent nor the project has one.


@dataclass(frozen=True)
class PointInput:
    xy: tuple[float, float]  # NaN where it can't be read.
    crs: core.QgsCoordinateReferenceSystem  # Invalid where neither the point nor the project has one.


@dataclass(frozen=True)
class DrawnInput:
    """A layer to draw: the `features` and any one `colour` of a vector layer, or else a `copy` of the layer."""

    layer_id: str
    features: FeatureInput | None = None
    colour: str = ""
    copy: Any = None


@dataclass(frozen=True)
class Inputs:
    """By parameter name. A parameter that was not given is absent."""

    features: dict[str, list[FeatureInput]] = field(default_factory=dict)
    rasters: dict[str, list[RasterInput]] = field(default_factory=dict)
    files: dict[str, list[str]] = field(default_factory=dict)
    extents: dict[str, ExtentInput] = field(default_factory=dict)
    systems: dict[str, core.QgsCoordinateReferenceSystem] = field(default_factory=dict)
    points: dict[str, PointInput] = field(default_factory=dict)
    drawn: dict[str, list[DrawnInput]] = field(default_factory=dict)
    layer_ids: dict[str, str] = field(default_factory=dict)  # Of each parameter's first vector layer.
    names: dict[str, list[str]] = field(default_factory=dict)  # Of all layers and files, for the user to read.
    sources: list[tuple[str, str]] = field(default_factory=list)  # Of all layers and files, each with its provider.


def take_inputs(algorithm: Any, parameters: dict[str, Any], context: core.QgsProcessingContext) -> Inputs:
    """Takes a snapshot of each layer, file, extent, point and CRS that was given, for use on another thread."""
    forget_cached_systems()
    inputs = Inputs()
    for definition in algorithm.parameterDefinitions():
        name = definition.name()
        kind = _kind(definition)
        value = parameters.get(name, definition.defaultValue())
        if not is_given(value):
            continue
        items = [item for item in _flattened(value) if is_given(item)]
        if kind == "source":
            layers = [_layer(definition, item, context, core.QgsVectorLayer) for item in items]
            inputs.features[name] = [_features(layer, item) for layer, item in zip(layers, items)]
            inputs.sources.extend(source for layer in layers for source in _sources(layer, context.project()))
            inputs.layer_ids[name] = layers[0].id() if layers else ""
            inputs.names[name] = [each.name for each in inputs.features[name]]
        elif kind == "drawn":
            layers = [_layer(definition, item, context, core.QgsMapLayer) for item in items]
            inputs.drawn[name] = [_drawn(layer) for layer in layers]
            inputs.sources.extend((layer.source(), layer.providerType()) for layer in layers)
            inputs.names[name] = [shown_name(layer.name(), layer.source()) for layer in layers]
        elif kind == "raster":
            inputs.rasters[name] = [_raster(_layer(definition, item, context, core.QgsRasterLayer)) for item in items]
            inputs.sources.extend((raster.source, raster.provider) for raster in inputs.rasters[name])
            inputs.names[name] = [raster.name for raster in inputs.rasters[name]]
        elif kind == "file":
            inputs.files[name] = [evaluated(item, context) for item in items]
            inputs.sources.extend((str(file), "") for file in inputs.files[name])
            inputs.names[name] = [Path(str(file)).name for file in inputs.files[name]]
        elif kind == "extent":
            rectangle = _READ.parameterAsExtent(definition, parameters, context)
            crs = _READ.parameterAsExtentCrs(definition, parameters, context)
            inputs.extents[name] = ExtentInput(rectangle, revived(crs))
        elif kind == "point":
            point = _READ.parameterAsPoint(definition, parameters, context)
            xy = (math.nan, math.nan) if point.isEmpty() else (point.x(), point.y())
            inputs.points[name] = PointInput(xy, revived(_READ.parameterAsPointCrs(definition, parameters, context)))
        elif kind == "crs":
            inputs.systems[name] = revived(_READ.parameterAsCrs(definition, parameters, context))
    return inputs


def _kind(definition: Any) -> str:
    """Gives a parameter's type. A list of layers has the type of its items."""
    if definition.type() != "multilayer":
        return definition.type()
    types = core.QgsProcessing.SourceType
    kinds = {types.TypeRaster: "raster", types.TypeFile: "file", types.TypeMapLayer: "drawn"}
    return kinds.get(definition.layerType(), "source")


def _flattened(value: Any) -> list[Any]:
    """Lists the leaves. In a model, one entry of a list of layers can be another algorithm's list."""
    return [leaf for item in value for leaf in _flattened(item)] if isinstance(value, (list, tuple)) else [value]


def _layer(definition: Any, value: Any, context: core.QgsProcessingContext, expected: type) -> Any:
    """Opens one layer at a time, since QGIS drops a list's unreadable layers in silence."""
    value = evaluated(value, context)
    hints = core.QgsProcessingUtils.LayerHint
    known = {core.QgsRasterLayer: (hints.Raster, "raster"), core.QgsVectorLayer: (hints.Vector, "vector")}
    hint, kind = known.get(expected, (hints.UnknownType, "map"))
    is_layer = isinstance(value, core.QgsMapLayer)
    layer = value if is_layer else core.QgsProcessingUtils.mapLayerFromString(str(value), context, True, hint)
    if not isinstance(layer, expected) or not layer.isValid():  # type: ignore[attr-defined]
        shown = shown_name(value.name(), value.source()) if is_layer else without_passwords(str(value))
        raise SoilMonitorError(
            f"“{shown}”, given for {definition.name()}, cannot be opened as a {kind} "
            "layer. Check that the file is there and opens in QGIS."
        )
    return layer


def _sources(layer: Any, project: Any, within: tuple[str, ...] = ()) -> Iterator[tuple[str, str]]:
    """Yields the source and provider of a vector layer, and of those that it joins or, if it is virtual, queries."""
    if layer is None or layer.id() in within:
        return
    yield layer.source(), layer.providerType()
    others = [join.joinLayer() for join in layer.vectorJoins()]
    if layer.providerType() == "virtual":
        embedded = core.QgsVirtualLayerDefinition.fromUrl(QUrl.fromEncoded(layer.source().encode())).sourceLayers()
        yield from ((each.source(), each.provider()) for each in embedded if not each.isReferenced())
        project = project or core.QgsProject.instance()
        others += [project.mapLayer(needed.layerId()) for needed in layer.dependencies()]
    for other in others:
        yield from _sources(other, project, (*within, layer.id()))


def _features(layer: core.QgsVectorLayer, value: Any) -> FeatureInput:
    if not isinstance(value, core.QgsProcessingFeatureSourceDefinition):
        return FeatureInput.of(layer)
    return FeatureInput.of(layer, value.selectedFeaturesOnly, filter_expression(value), value.featureLimit)


def _drawn(layer: Any) -> DrawnInput:
    if not isinstance(layer, core.QgsVectorLayer):
        return DrawnInput(layer.id(), copy=layer.clone())
    renderer = layer.renderer()
    # Outside a project, a layer's colour is one that QGIS drew at random.
    has_colour = layer.project() is not None and isinstance(renderer, core.QgsSingleSymbolRenderer)
    return DrawnInput(layer.id(), FeatureInput.of(layer), renderer.symbol().color().name() if has_colour else "")


def _raster_name(layer: core.QgsRasterLayer) -> str:
    """Names a raster. In a Processing model all are called OUTPUT, so the band's description serves there."""
    described = layer.bandName(1).split(": ")[1:2]  # Such as "Band 1: tp status: means in the data's units".
    return described[0] if layer.name() == "OUTPUT" and described else shown_name(layer.name(), layer.source())


def _raster(layer: core.QgsRasterLayer) -> RasterInput:
    provider = layer.dataProvider()
    return RasterInput(
        name=_raster_name(layer),
        source=layer.source(),
        provider=layer.providerType(),
        crs=revived(layer.crs()).toWkt(core.QgsCoordinateReferenceSystem.WktVariant.WKT_PREFERRED),
        nodata=tuple((span.min(), span.max()) for span in provider.userNoDataValues(1)),
        uses_source_nodata=provider.useSourceNoDataValue(1) or not provider.sourceHasNoDataValue(1),
    )
