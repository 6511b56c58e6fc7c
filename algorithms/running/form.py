"""Declares an algorithm's parameters and results, each in one call."""

from __future__ import annotations

import html
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from qgis import core

from ...gis.compat import MODELS_TAKE_DEFAULTS
from .translation import tr

_SOURCE = core.QgsProcessing.SourceType
_NUMBER = core.QgsProcessingParameterNumber.Type
_FLAG = core.QgsProcessingParameterDefinition.Flag
GEOMETRIES = {
    "point": _SOURCE.TypeVectorPoint,
    "line": _SOURCE.TypeVectorLine,
    "polygon": _SOURCE.TypeVectorPolygon,
    "any": _SOURCE.TypeVectorAnyGeometry,
    "table": _SOURCE.TypeVector,
}


class _TextResult(core.QgsProcessingOutputString):
    def valueAsFormattedString(self, value: Any, context: Any) -> tuple[str, bool]:
        """Escapes the text, since QGIS 3.44 logs it as HTML, where “<0.5” would open a tag. 3.22 does it itself."""
        text, is_known = self.valueAsString(value, context)
        return html.escape(text).replace("\n", "<br>"), is_known


@dataclass(frozen=True)
class Form:
    """Adds parameters and results to an algorithm.

    Every method takes the name, the label and the help. `form.advanced.optional.number(...)` sets the flags.
    """

    algorithm: core.QgsProcessingAlgorithm
    is_advanced: bool = False
    is_optional: bool = False
    is_ticked: bool = False

    @property
    def advanced(self) -> Form:
        return replace(self, is_advanced=True)

    @property
    def optional(self) -> Form:
        return replace(self, is_optional=True)

    @property
    def ticked(self) -> Form:
        """Marks an optional destination that the dialog makes unless told not to."""
        return replace(self, is_optional=True, is_ticked=True)

    @property
    def added(self) -> Form:
        """Marks a parameter with a default that a released algorithm has gained, and that users' models lack."""
        return replace(self, is_optional=self.is_optional or not MODELS_TAKE_DEFAULTS)

    def add(self, parameter: Any, help: str) -> Any:
        """Adds a parameter with this form's flags. QGIS would drop a second one of the same name in silence."""
        parameter.setHelp(help)
        if self.is_advanced:
            parameter.setFlags(parameter.flags() | _FLAG.FlagAdvanced)
        if self.is_optional:
            parameter.setFlags(parameter.flags() | _FLAG.FlagOptional)
        if parameter.isDestination():
            parameter.setCreateByDefault(self.is_ticked or not self.is_optional)
        if not self.algorithm.addParameter(parameter):
            raise ValueError(f"{self.algorithm.name()} declares a name twice, after {self._names()[-1]}")
        return parameter

    def move_here(self, *names: str) -> None:
        """Makes parameters that their groups have declared advanced or not, as this form is."""
        for parameter in map(self.algorithm.parameterDefinition, names):
            if bool(parameter.flags() & _FLAG.FlagAdvanced) != self.is_advanced:
                parameter.setFlags(parameter.flags() ^ _FLAG.FlagAdvanced)

    def tick(self, name: str) -> None:
        """Has the dialog make an optional output that its group has declared unticked."""
        self.algorithm.parameterDefinition(name).setCreateByDefault(True)

    def show_only_outputs(self, *names: str) -> None:
        """Makes every other output so far advanced, which folds it in the dialog and hides it in the batch table."""
        outputs = [output.name() for output in self.algorithm.destinationParameterDefinitions()]
        self.advanced.move_here(*(name for name in outputs if name not in names))

    def _names(self) -> list[str]:
        return [parameter.name() for parameter in self.algorithm.parameterDefinitions()]

    def features(self, name: str, label: str, help: str, geometry: str = "point") -> Any:
        """Adds a vector layer, whose `geometry` is point, line, polygon, any or table."""
        return self.add(core.QgsProcessingParameterFeatureSource(name, label, [GEOMETRIES[geometry]]), help)

    def feature_layers(self, name: str, label: str, help: str, geometry: str = "point") -> Any:
        return self.add(core.QgsProcessingParameterMultipleLayers(name, label, GEOMETRIES[geometry]), help)

    def field(self, name: str, label: str, help: str, parent: str = "INPUT") -> Any:
        """Adds a field of any type, since numbers often come as text. It starts on none: the first is often `fid`."""
        parameter = core.QgsProcessingParameterField(name, label, parentLayerParameterName=parent)
        if not self.is_optional:
            parameter.setGuiDefaultValueOverride("")
        return self.add(parameter, help)

    def fields(self, name: str, label: str, help: str, parent: str = "INPUT") -> Any:
        parameter = core.QgsProcessingParameterField(name, label, parentLayerParameterName=parent, allowMultiple=True)
        return self.add(parameter, help)

    def raster(self, name: str, label: str, help: str) -> Any:
        return self.add(core.QgsProcessingParameterRasterLayer(name, label), help)

    def rasters(self, name: str, label: str, help: str) -> Any:
        return self.add(core.QgsProcessingParameterMultipleLayers(name, label, _SOURCE.TypeRaster), help)

    def map_layers(self, name: str, label: str, help: str) -> Any:
        """Adds a list of layers of any kind, to draw."""
        return self.add(core.QgsProcessingParameterMultipleLayers(name, label, _SOURCE.TypeMapLayer), help)

    def file(self, name: str, label: str, help: str, filter: str) -> Any:
        return self.add(core.QgsProcessingParameterFile(name, label, fileFilter=filter), help)

    def files(self, name: str, label: str, help: str) -> Any:
        return self.add(core.QgsProcessingParameterMultipleLayers(name, label, _SOURCE.TypeFile), help)

    def number(
        self,
        name: str,
        label: str,
        help: str,
        default: float | None = None,
        minimum: float | None = None,
        maximum: float | None = None,
        decimals: int = 12,
    ) -> Any:
        """Adds a decimal number. The widget rounds to `decimals`, so one in the data's units needs many."""
        parameter = _bounded(core.QgsProcessingParameterNumber(name, label, _NUMBER.Double, default), minimum, maximum)
        parameter.setMetadata({"widget_wrapper": {"decimals": decimals}})
        return self.add(parameter, help)

    def integer(
        self,
        name: str,
        label: str,
        help: str,
        default: int | None = None,
        minimum: int | None = None,
        maximum: int | None = None,
    ) -> Any:
        parameter = core.QgsProcessingParameterNumber(name, label, _NUMBER.Integer, default)
        return self.add(_bounded(parameter, minimum, maximum), help)

    def choice(self, name: str, label: str, help: str, options: Sequence[str], default: int | None = 0) -> Any:
        return self.add(core.QgsProcessingParameterEnum(name, label, list(options), defaultValue=default), help)

    def flag(self, name: str, label: str, help: str, default: bool = False) -> Any:
        return self.add(core.QgsProcessingParameterBoolean(name, label, default), help)

    def text(self, name: str, label: str, help: str, default: str | None = None) -> Any:
        return self.add(core.QgsProcessingParameterString(name, label, default), help)

    def crs(self, name: str, label: str, help: str, default: str | None = None) -> Any:
        return self.add(core.QgsProcessingParameterCrs(name, label, default), help)

    def extent(self, name: str, label: str, help: str) -> Any:
        return self.add(core.QgsProcessingParameterExtent(name, label), help)

    def point(self, name: str, label: str, help: str) -> Any:
        return self.add(core.QgsProcessingParameterPoint(name, label), help)

    def seed(self) -> Any:
        help = tr("The same seed gives the same result, whatever the number of threads.")
        return self.integer("SEED", tr("Random seed"), help, default=1, minimum=0)

    def layer_output(self, name: str, label: str, help: str, geometry: str = "point") -> Any:
        return self.add(core.QgsProcessingParameterFeatureSink(name, label, GEOMETRIES[geometry]), help)

    def raster_output(self, name: str, label: str, help: str) -> Any:
        return self.add(core.QgsProcessingParameterRasterDestination(name, label), help)

    def file_output(self, name: str, label: str, help: str, filter: str) -> Any:
        return self.add(core.QgsProcessingParameterFileDestination(name, label, filter), help)

    def folder_output(self, name: str, label: str, help: str) -> Any:
        return self.add(core.QgsProcessingParameterFolderDestination(name, label), help)

    def report(self) -> Any:
        help = tr("One self-contained page: a grade and what calls for action, then pictures and tables.")
        return self.ticked.file_output("REPORT", tr("Report"), help, tr("HTML files (*.html)"))

    def number_result(self, name: str, label: str) -> None:
        self._add_result(core.QgsProcessingOutputNumber(name, label))

    def text_result(self, name: str, label: str) -> None:
        self._add_result(_TextResult(name, label))

    def flag_result(self, name: str, label: str) -> None:
        self._add_result(core.QgsProcessingOutputBoolean(name, label))

    def layers_result(self, name: str, label: str) -> None:
        self._add_result(core.QgsProcessingOutputMultipleLayers(name, label))

    def _add_result(self, output: Any) -> None:
        name = output.name()
        if not self.algorithm.addOutput(output):
            raise ValueError(f"{self.algorithm.name()} declares {name} twice")


def _bounded(parameter: Any, minimum: float | None, maximum: float | None) -> Any:
    if minimum is not None:
        parameter.setMinimum(minimum)
    if maximum is not None:
        parameter.setMaximum(maximum)
    return parameter
