"""The provider offers the Processing models in resources/models as algorithms."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis import utils
from qgis.core import QgsProcessingModelAlgorithm
from qgis.PyQt.QtGui import QIcon

from .running.base import ICON
from .running.dialog import dialog_for
from .running.translation import tr

FOLDER = Path(ICON).parent / "models"
# QGIS ticks a model's output as its step's is ticked, whatever the file says. This one has a second answer.
_UNTICKED = {("soilcarbon", "step3:Report of the map")}


class Workflow(QgsProcessingModelAlgorithm):
    """Its id is its file's name, so that the model's own name can be a title."""

    def __init__(self, file: Path) -> None:
        super().__init__()
        self.file = file
        if not self.fromFile(str(file)):
            raise ValueError(f"{file} is not a Processing model")
        for parameter in self.parameterDefinitions():
            if parameter.type() == "field" and not parameter.checkValueIsAcceptable(None):
                parameter.setGuiDefaultValueOverride("")  # Else each would start on the layer's first field.
            if (file.stem, parameter.name()) in _UNTICKED:
                parameter.setCreateByDefault(False)

    def name(self) -> str:
        return self.file.stem

    def groupId(self) -> str:
        return "workflows"

    def group(self) -> str:
        return tr("Workflows")

    def shortHelpString(self) -> str:
        return self.helpContent()["ALG_DESC"]

    def tags(self) -> list[str]:
        """Gathers the tags of the model's steps."""
        steps = (step.algorithm() for step in self.childAlgorithms().values())
        return sorted({"model", "workflow", *(tag for step in steps if step for tag in step.tags())})

    def icon(self) -> QIcon:
        return QIcon(ICON)

    def svgIconPath(self) -> str:
        return ICON

    def createCustomParametersWidget(self, parent: Any = None) -> Any:
        return dialog_for(self, parent)

    def prepareAlgorithm(self, parameters: dict[str, Any], context: Any, feedback: Any) -> bool:
        """Tells the desktop that the steps which follow are one run."""
        if utils.iface is not None:
            from ..ui.desktop.signals import signals
            from ..ui.desktop.threads import on_main_thread

            on_main_thread(lambda: signals().workflow_started.emit(self.displayName()))
        return super().prepareAlgorithm(parameters, context, feedback)

    def processAlgorithm(self, parameters: dict[str, Any], context: Any, feedback: Any) -> dict[str, Any]:
        """Gives a script the defaults that the dialog shows. QGIS would pass nothing for an input that is left out."""
        inputs = (each for each in self.parameterDefinitions() if not each.isDestination())
        defaults = {each.name(): each.defaultValue() for each in inputs if each.defaultValue() is not None}
        return super().processAlgorithm({**defaults, **parameters}, context, feedback)

    def createInstance(self) -> Workflow:
        return Workflow(self.file)


def workflows() -> list[Workflow]:
    return [Workflow(file) for file in sorted(FOLDER.glob("*.model3"))]
