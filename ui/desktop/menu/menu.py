"""Builds the Soil Monitor menu."""

from __future__ import annotations

import html
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsApplication,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsProcessingModelAlgorithm,
    QgsProcessingOutputLayerDefinition,
    QgsProject,
    QgsReferencedRectangle,
)
from qgis.gui import QgsDockWidget, QgsFilterLineEdit, QgsMessageBar
from qgis.PyQt import sip
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtGui import QIcon
from qgis.PyQt.QtWidgets import QMenu, QTreeView
from qgis.utils import OverrideCursor, isPluginLoaded

from ....gis.compat import model_saved
from ..answer.panel import AnswerPanel
from ..answer.record import Record, document
from ..signals import signals
from .manual import Manual

# From the top of the layer tree down.
FILES = {
    "SAMPLES": "samples.gpkg",
    "CANAL": "canal.gpkg",
    "AREA": "marsh.gpkg",
    "TYPHA": "typha.tif",
    "CANAL_DISTANCE": "canal_distance.tif",
    "TRUE_CHANGE": "true_change.tif",
}
HIDDEN = ("CANAL_DISTANCE", "TRUE_CHANGE")
_ROLE = "soil_monitor/example"


class Menu(QMenu):
    def __init__(self, iface: Any, provider: Any, borrowed: Any) -> None:
        super().__init__(iface.mainWindow())
        self._iface = iface
        self._borrowed = borrowed
        self._workbench: Any = None
        self._manual: Manual | None = None
        self._dialogs: list[Any] = []
        self._taken_up: Any = None
        self.record = Record(iface, borrowed.offer_in_dialogs)
        self.answer = AnswerPanel(iface, self.record)
        self.setObjectName("soilMonitorMenu")
        self.setTitle(self.tr("Soil Monitor"))
        self._fill(provider)
        iface.mainWindow().menuBar().insertMenu(iface.firstRightStandardMenu().menuAction(), self)
        self._connections = ExitStack()
        for signal, slot in (
            (signals().dialog_wanted, self._open_filled),
            (signals().help_wanted, self._open_help),
            (signals().workbench_wanted, self._take_up_the_answer),
        ):
            signal.connect(slot)
            self._connections.callback(signal.disconnect, slot)

    def _fill(self, provider: Any) -> None:
        theme = QgsApplication.getThemeIcon
        models = [each for each in provider.algorithms() if isinstance(each, QgsProcessingModelAlgorithm)]
        self._add(self, theme("/mIconRaster.svg"), self.tr("Kriging: Make a Map…"), self._open, "interpolate")
        self._add(self, provider.icon(), self.tr("Monitor…"), self._open, "monitor", monitor_parameters)
        self._add(self, theme("/mActionOpenTable.svg"), self.tr("Import Samples…"), self._open, "importsamples")
        self.addSeparator()
        self._add(self, theme("/processingResult.svg"), self.tr("Answer"), self.answer.open)
        self._add(self, theme("/histogram.svg"), self.tr("Workbench"), self._open_workbench)
        self.addSeparator()
        self._add(self, theme("/mActionCalculateField.svg"), self.tr("How Many Samples…"), self._open, "samplesize")
        self._add(self, theme("/mIconPointLayer.svg"), self.tr("Plan a First Survey…"), self._open, "firstsurvey")
        workflows = self.addMenu(theme("/processingModel.svg"), self.tr("Workflows"))
        self._add(self, theme("/processingAlgorithm.svg"), self.tr("All Tools"), self._show_toolbox, provider.name())
        designer = self.addMenu(theme("/processingModel.svg"), self.tr("Open in the Model Designer"))
        for model in models:
            self._add(workflows, QIcon(), f"{model.displayName()}…", self._open, model.name())
            self._add(designer, QIcon(), model.displayName(), self._open_copy, model.toVariant())
        self.addSeparator()
        self._add(self, theme("/mActionFileOpen.svg"), self.tr("Load the Example"), self._load_example)
        manual = self.addAction(theme("/mActionHelpContents.svg"), self.tr("Manual"))
        manual.triggered.connect(lambda: self._open_manual())

    def remove(self) -> None:
        self._iface.mainWindow().menuBar().removeAction(self.menuAction())
        self._connections.close()
        for dialog in self._dialogs:
            if not sip.isdeleted(dialog):
                dialog.close()
        if self._workbench is not None:
            self._workbench.remove()
        if self._manual is not None:
            self._manual.close()
            self._manual.deleteLater()
        self.answer.remove()
        self.record.close()
        self.deleteLater()

    def _add(self, menu: QMenu, icon: QIcon, text: str, act: Callable[..., Any], *arguments: Any) -> None:
        """Adds an entry that needs Processing. An error that the user can mend becomes one message."""

        def triggered() -> None:
            bar: QgsMessageBar = self._iface.messageBar()
            if not isPluginLoaded("processing"):
                message = self.tr("Enable Processing first, under Plugins > Manage and Install Plugins > Installed.")
                bar.pushCritical(self.title(), message)
                return
            try:
                act(*arguments)
            except QgsProcessingException as error:
                bar.pushCritical(self.title(), html.escape(str(error), quote=False))

        menu.addAction(icon, text).triggered.connect(triggered)

    def _load_example(self) -> None:
        if not self._iface.newProject(True):
            return
        with OverrideCursor(Qt.CursorShape.WaitCursor):
            load_example(self._iface, self.tr("Soil Monitor example (simulated)"))
        message = self.tr("These data are simulated. Choose Soil Monitor > Monitor… to map their change.")
        self._iface.messageBar().pushInfo(self.title(), message)

    def _open(self, algorithm: str, parameters: Callable[[], dict[str, Any]] = dict) -> None:
        import processing

        dialog = processing.createAlgorithmDialog(f"soilmonitor:{algorithm}", parameters())
        # Without a reference, Python collects its half of the dialog, and Run then does nothing.
        self._dialogs = [*(other for other in self._dialogs if not sip.isdeleted(other)), dialog]
        dialog.show()

    def _open_filled(self, algorithm: str, parameters: dict[str, Any]) -> None:
        self._open(algorithm, lambda: parameters)

    def _open_workbench(self) -> None:
        """Opens the workbench, on the run whose answer is shown unless it has been on that before."""
        if self._workbench is None:
            with OverrideCursor(Qt.CursorShape.WaitCursor), self._borrowed.required_libraries():
                from ..workbench.dock import Workbench

                self._workbench = Workbench(self._iface, self._borrowed)
        outcome = self.answer.outcome
        model = outcome and document(outcome, "MODEL")
        if outcome and model and outcome is not self._taken_up:
            self._taken_up = outcome
            self._workbench.take_up(model, outcome.settings)
        self._workbench.open()

    def _take_up_the_answer(self) -> None:
        if self._workbench is not None and not self._workbench.is_on_the_run:
            self._taken_up = None
        self._open_workbench()

    def _show_toolbox(self, section: str) -> None:
        """Shows Processing's toolbox, with the plugin's section open at the top."""
        toolbox = self._iface.mainWindow().findChild(QgsDockWidget, "ProcessingToolbox")
        toolbox.setUserVisible(True)
        toolbox.findChild(QgsFilterLineEdit).clear()
        tree = toolbox.findChild(QTreeView)
        for row in range(tree.model().rowCount()):
            index = tree.model().index(row, 0)
            if index.data() == section:
                tree.expand(index)
                tree.setCurrentIndex(index)
                tree.scrollTo(index, QTreeView.ScrollHint.PositionAtTop)

    def _open_copy(self, definition: Any) -> None:
        """Opens a copy of a model in the designer. It has no file, so saving it cannot change the plugin's own."""
        from processing.modeler.ModelerDialog import ModelerDialog

        model = QgsProcessingModelAlgorithm()
        model.loadVariant(definition)
        designer = ModelerDialog.create(model)
        model_saved(designer).connect(QgsApplication.processingRegistry().providerById("model").refreshAlgorithms)
        designer.show()

    def _open_help(self, algorithm: Any) -> None:
        self._open_manual().show_algorithm(algorithm.displayName())

    def _open_manual(self) -> Manual:
        self._manual = self._manual or Manual(self._iface.mainWindow())
        self._manual.show()
        self._manual.raise_()
        self._manual.activateWindow()
        return self._manual


def load_example(iface: Any, title: str) -> None:
    """Adds the example to the current project. Its files lie in the user's profile, where a saved project finds
    them.
    """
    import processing
    from processing.gui.Postprocessing import handleAlgorithmResults

    project = QgsProject.instance()
    context = QgsProcessingContext()
    feedback = QgsProcessingFeedback()
    context.setProject(project)
    folder = Path(QgsApplication.qgisSettingsDirPath()) / "soil_monitor_example"
    folder.mkdir(exist_ok=True)
    outputs = {name: QgsProcessingOutputLayerDefinition(str(folder / file), project) for name, file in FILES.items()}
    algorithm = QgsApplication.processingRegistry().createAlgorithmById("soilmonitor:exampledata")
    processing.run(algorithm, outputs, lambda *_: None, feedback, context)
    handleAlgorithmResults(algorithm, context, feedback)
    by_file = {Path(layer.source().split("|")[0]).name: layer for layer in project.mapLayers().values()}
    layers = {name: by_file[file] for name, file in FILES.items()}
    _arrange(project.layerTreeRoot(), layers)
    marsh = layers["AREA"]
    project.setTitle(title)
    project.setCrs(marsh.crs())
    iface.mapCanvas().setReferencedExtent(QgsReferencedRectangle(marsh.extent().scaled(1.1), marsh.crs()))
    iface.setActiveLayer(layers["SAMPLES"])
    project.setDirty(False)


def _arrange(root: Any, layers: dict[str, Any]) -> None:
    """Orders the layers in no group, because Processing would put later results inside the active layer's group."""
    loaded = root.children()
    for name, layer in layers.items():
        layer.setCustomProperty(_ROLE, name)
        node = root.addLayer(layer)
        node.setItemVisibilityChecked(name not in HIDDEN)
        node.setExpanded(name not in HIDDEN)
    for node in loaded:
        root.removeChildNode(node)


def monitor_parameters() -> dict[str, Any]:
    """Returns what fills Monitor's dialog while the example is loaded, and else nothing."""
    layers = {layer.customProperty(_ROLE): layer.id() for layer in QgsProject.instance().mapLayers().values()}
    if not {"SAMPLES", "TYPHA", "AREA"} <= layers.keys():
        return {}
    return {
        "INPUT": layers["SAMPLES"],
        "VALUE": "tp",
        "SURVEY": "year",
        "UNITS": "mg/kg",
        "VARIANCE_COVARIATES": [layers["TYPHA"]],
        "AREA": layers["AREA"],
        "TITLE": "Phosphorus in a simulated marsh",
        "EXCEEDANCE_LIMIT": 500,
    }
