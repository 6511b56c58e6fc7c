"""The Data tab's controls, named as the algorithms' parameters, choose the samples, and `Reading` keeps them read."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from qgis.core import QgsApplication, QgsMapLayerProxyModel, QgsProject, QgsRasterLayer
from qgis.gui import QgsCheckableComboBox, QgsFieldComboBox, QgsMapLayerComboBox
from qgis.PyQt.QtCore import QEvent, QLocale, QObject, Qt, QTimer, pyqtSignal
from qgis.PyQt.QtGui import QDoubleValidator
from qgis.PyQt.QtWidgets import QCheckBox, QLineEdit, QVBoxLayout, QWidget

from .....engine.core.progress import Progress
from ..frame.layers import LayerWatcher, kept_expression, layer_with
from ..frame.runner import in_words
from ..frame.runs import new_context
from ..frame.state import Bench, CurrentSamples
from ..frame.widgets import Form, choice, control, folded
from ..frame.words import tr

CHANNEL = "samples"
_PAUSE = 50  # ms: an edit of many features is read once
FIELDS = ("VALUE", "SURVEY", "ID_FIELD", "QUALIFIER_FIELD", "ERROR_FIELD")
RASTERS = ("COVARIATES", "CLASS_COVARIATES", "VARIANCE_COVARIATES")
_OF_THE_LAYER = ("UNITS", "OFFSET", "DETECTION_LIMIT", "ACCEPT")
_LISTS = ("TRANSFORM", "NON_DETECTS")  # Their first choice isn't the default, so it must be passed on too.


class Ticks(QgsCheckableComboBox):
    """Lets any number of items be ticked, also from the keyboard."""

    def __init__(self, when_empty: str) -> None:
        super().__init__()
        self.setDefaultText(when_empty)
        self.setSeparator(", ")
        self.view().installEventFilter(self)

    def offer(self, items: Sequence[tuple[str, str]], ticked: Sequence[str]) -> None:
        """Fills the list without a signal. Each item is a key and its text."""
        was = self.blockSignals(True)
        self.clear()
        for row, (key, text) in enumerate(items):
            self.addItem(text, key)
            self.setItemCheckState(row, Qt.CheckState.Checked if key in ticked else Qt.CheckState.Unchecked)
        self.blockSignals(was)

    def ticked(self) -> list[str]:
        return [self.itemData(row) for row in range(self.count()) if self.itemCheckState(row) == Qt.CheckState.Checked]

    def keyPressEvent(self, event: Any) -> None:
        if event.key() in (Qt.Key.Key_Space, Qt.Key.Key_Down):
            self.showPopup()
        else:
            super().keyPressEvent(event)

    def eventFilter(self, watched: Any, event: Any) -> bool:
        if event.type() == QEvent.Type.KeyPress and event.key() == Qt.Key.Key_Space and watched is self.view():
            self.toggleItemCheckState(self.view().currentIndex().row())
            return True
        return super().eventFilter(watched, event)


class Choices(QWidget):
    """Holds a control for each input of Fit a model that says how the samples are read."""

    changed = pyqtSignal()

    def __init__(self, bench: Bench) -> None:
        super().__init__()
        self._fitmodel = QgsApplication.processingRegistry().createAlgorithmById("soilmonitor:fitmodel")
        self.controls: dict[str, Any] = {}
        self.layer = self._add("INPUT", QgsMapLayerComboBox(), tr("Samples"))
        self.layer.setFilters(QgsMapLayerProxyModel.Filter.PointLayer)
        main = [self.layer, self._field("VALUE", tr("Value")), self._field("SURVEY", tr("Survey field"))]
        self.surveys = control(Ticks(tr("All")), tr("Surveys"), tr("The surveys to use. With none ticked, all are."))
        self._main = Form(*main, self.surveys, self._list("TRANSFORM", tr("Transform")))
        more = Form(
            self._add("COVARIATES", Ticks(tr("None")), tr("Mean rasters")),
            self._add("CLASS_COVARIATES", Ticks(tr("None")), tr("Class rasters")),
            self._add("VARIANCE_COVARIATES", Ticks(tr("None")), tr("Variance rasters")),
            self._list("TREND", tr("Trend")),
            self._list("GROUP_DATES", tr("Group dates")),
            self._field("ID_FIELD", tr("Site names")),
            self._add("UNITS", QLineEdit(), tr("Units")),
            self._number("OFFSET", tr("Offset")),
            self._list("NON_DETECTS", tr("Non-detects")),
            self._number("DETECTION_LIMIT", tr("Detection limit")),
            self._field("QUALIFIER_FIELD", tr("Qualifier field")),
            self._add("NEGATIVE_IS_LIMIT", QCheckBox(), tr("Negative is a limit")),
            self._field("ERROR_FIELD", tr("Error field")),
            self._add("ACCEPT", QLineEdit(), tr("Accepted")),
        )
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(2)
        layout.addWidget(self._main)
        layout.addWidget(folded(tr("Covariates and more"), more))
        self._connect(bench)
        if bench.iface.activeLayer() in [self.layer.layer(row) for row in range(self.layer.count())]:
            self.layer.setLayer(bench.iface.activeLayer())
        self._list_rasters()
        self._layer_changed()

    def parameters(self) -> dict[str, Any]:
        """Returns the parameters that are set, which are none until a layer and a value are chosen."""
        values = {name: self._value(name) for name in self.controls}
        if not (values["INPUT"] and values["VALUE"]):
            return {}
        if 0 < len(self.surveys.ticked()) < self.surveys.count():
            values["SURVEYS"] = ",".join(map(_quoted, self.surveys.ticked()))
        return {name: value for name, value in values.items() if value or name in _LISTS}

    def take_up(self, settings: dict[str, Any]) -> None:
        """Sets the controls to a run's parameters, if the project has its samples."""
        layer = layer_with(settings.get("INPUT", ""))
        if layer is None:
            return
        was = self.blockSignals(True)
        self.layer.setLayer(layer)
        for name, widget in list(self.controls.items())[1:]:
            value = settings.get(name, self._fitmodel.parameterDefinition(name).defaultValue())
            if name in FIELDS:
                widget.setField(value or "")
            elif name in RASTERS:
                widget.offer(
                    [(widget.itemData(row), widget.itemText(row)) for row in range(widget.count())], value or []
                )
            elif isinstance(widget, QLineEdit):
                widget.setText(
                    QLocale().toString(float(value), "g", 12) if widget.validator() and value else value or ""
                )
            elif isinstance(widget, QCheckBox):
                widget.setChecked(bool(value))
            else:
                widget.setCurrentIndex(int(value))
        self.blockSignals(was)
        self.changed.emit()

    def offer_surveys(self, labels: Sequence[str]) -> None:
        self.surveys.offer([(label, label) for label in labels], labels)
        self._main.show_row(self.surveys, len(labels) > 1)

    def _accept(self, code: str) -> None:
        box = self.controls["ACCEPT"]
        box.setText(", ".join(filter(None, [box.text().strip(), code])))
        self.changed.emit()

    def _add(self, name: str, widget: Any, label: str) -> Any:
        self.controls[name] = control(widget, label, self._fitmodel.parameterDefinition(name).help())
        return widget

    def _field(self, name: str, label: str) -> Any:
        box = self._add(name, QgsFieldComboBox(), label)
        box.setAllowEmptyFieldName(True)
        return box

    def _list(self, name: str, label: str) -> Any:
        definition = self._fitmodel.parameterDefinition(name)
        box = self._add(name, choice(label, "", definition.options()), label)
        box.setCurrentIndex(definition.defaultValue())
        return box

    def _number(self, name: str, label: str) -> Any:
        box = self._add(name, QLineEdit(), label)
        box.setValidator(QDoubleValidator(box))
        return box

    def _value(self, name: str) -> Any:
        widget = self.controls[name]
        if widget is self.layer:
            return widget.currentLayer() and widget.currentLayer().id()
        if name in FIELDS:
            return widget.currentField()
        if name in RASTERS:
            return widget.ticked()
        if isinstance(widget, QLineEdit):
            return QLocale().toDouble(widget.text())[0] if widget.validator() else widget.text()
        return widget.isChecked() if isinstance(widget, QCheckBox) else widget.currentIndex()

    def _connect(self, bench: Bench) -> None:
        self.layer.layerChanged.connect(self._layer_changed)
        bench.state.suspicion_accepted.connect(self._accept)
        # What was checked for one property says nothing of the next.
        self.controls["VALUE"].currentIndexChanged.connect(self.controls["ACCEPT"].clear)
        for name in ("SURVEY", "GROUP_DATES"):
            self.controls[name].currentIndexChanged.connect(lambda: self.offer_surveys([]))
        for widget in (*list(self.controls.values())[1:], self.surveys):
            signals = ("checkedItemsChanged", "currentIndexChanged", "editingFinished", "toggled")
            next(getattr(widget, name) for name in signals if hasattr(widget, name)).connect(self.changed)
        project = QgsProject.instance()
        bench.listen(project.layersAdded, self._list_rasters)
        bench.listen(project.layersRemoved, self._list_rasters)
        bench.listen(project.layerTreeRoot().nameChanged, self._list_rasters)

    def _layer_changed(self, *_: Any) -> None:
        layer = self.layer.currentLayer()
        if layer is not None and layer is self.controls["VALUE"].layer():
            return
        was = self.blockSignals(True)
        for name in FIELDS:
            self.controls[name].setLayer(layer)
            self.controls[name].setField("")
        for name in _OF_THE_LAYER:
            self.controls[name].clear()
        self.controls["GROUP_DATES"].setCurrentIndex(0)
        self.offer_surveys([])
        self.blockSignals(was)
        self.changed.emit()

    def _list_rasters(self, *_: Any) -> None:
        layers = [layer for layer in QgsProject.instance().mapLayers().values() if isinstance(layer, QgsRasterLayer)]
        layers.sort(key=QgsRasterLayer.name)
        items = [(layer.id(), layer.name()) for layer in layers if layer.providerType() == "gdal"]
        for name in RASTERS:
            self.controls[name].offer(items, self.controls[name].ticked())
        self.changed.emit()


def _quoted(label: str) -> str:
    return '"{}"'.format(label.replace('"', '""')) if {",", '"'} & set(label) else label


class Reading(QObject):
    """Keeps the shared samples equal to what the chosen layer holds, less those that are left out."""

    selection_changed = pyqtSignal()
    changed = pyqtSignal()  # It has begun, failed or been cancelled.

    def __init__(self, bench: Bench, parent: QObject) -> None:
        super().__init__(parent)
        self._bench = bench
        self.parameters: dict[str, Any] = {}
        self.left_out: frozenset[int] = frozenset()
        self._watcher: LayerWatcher | None = None
        self._timer = QTimer(self)
        self._timer.setSingleShot(True)
        self._timer.timeout.connect(self._read)
        bench.cleanup.callback(self._close)

    @property
    def is_busy(self) -> bool:
        return self._timer.isActive() or self._bench.runner.is_busy(CHANNEL)

    def choose(self, parameters: dict[str, Any]) -> None:
        """Takes new parameters, watches their layer for edits, and reads the samples again."""
        if parameters == self.parameters:
            return
        if parameters.get("INPUT") != self.parameters.get("INPUT"):
            self.left_out = frozenset()
        self.parameters = parameters
        self._close()
        if layer := layer_with(parameters.get("INPUT", "")):
            self._watcher = LayerWatcher(layer, (parameters.get(name, "") for name in FIELDS), self.again)
            self._watcher.connect(layer.selectionChanged, lambda *_: self.selection_changed.emit())
            self._watcher.connect(layer.willBeDeleted, self._close)
            for signal in (layer.committedFeaturesAdded, layer.committedFeaturesRemoved, layer.dataSourceChanged):
                self._watcher.connect(signal, self._renumbered)
        self.again()

    def leave_out(self, ids: Iterable[int]) -> None:
        self.left_out = frozenset(ids)
        self.again()

    def again(self) -> None:
        """Forgets the samples, and reads them again after a short pause."""
        if not self._timer.isActive():
            self._timer.start(_PAUSE)
            self._bench.runner.cancel(CHANNEL)
            self._bench.state.set_samples(None)
            self.changed.emit()

    def _renumbered(self, *_: Any) -> None:
        """Puts all samples back, since saving can give features other ids and the wrong ones would be left out."""
        if self.left_out:
            self._bench.iface.messageBar().pushInfo(
                "Soil Monitor", tr("The layer's features may have new ids, so the samples that were left out are back.")
            )
        self.leave_out(())

    def _close(self) -> None:
        self._timer.stop()
        if self._watcher:
            self._watcher.close()

    def _read(self) -> None:
        """Starts a task that reads the samples as an algorithm would, and shares them with the tabs."""
        bench = self._bench
        parameters = self.parameters
        left_out = self.left_out
        if layer_with(parameters.get("INPUT", "")) is None:
            self.changed.emit()
            return
        try:
            read = bench.borrowed.survey_reader(parameters, new_context(), kept_expression(left_out))
        except Exception as error:
            bench.show_error(CHANNEL, in_words(error))
            self.changed.emit()
            return

        def work(progress: Progress) -> CurrentSamples:
            data, findings = read(progress)
            ids = np.array([feature.id() for feature in data.features], dtype=np.int64)
            known = data.samples, data.options, data.provenance
            return CurrentSamples(parameters["INPUT"], parameters, *known, ids, tuple(findings), left_out)

        bench.runner.start(CHANNEL, tr("Reading the samples"), work, bench.state.set_samples, self.changed.emit)
