"""Runs inside the desktop: chooses from menus, fills dialogs by their labels, and clicks Run."""

import gc
import json
import sys
import time
import traceback
from pathlib import Path

from qgis import core, gui, utils
from qgis.PyQt.QtCore import QEventLoop, QMetaObject, Qt, QTimer
from qgis.PyQt.QtWidgets import (
    QApplication,
    QDialogButtonBox,
    QLineEdit,
    QMessageBox,
    QPushButton,
    QTextEdit,
    QToolButton,
)

surprises = []
"""Python errors and warnings, and message boxes other than the offer to save the project."""


def start(visit, arguments, file):
    def run():
        try:
            seen = {**visit(**arguments), "surprises": surprises}
        except BaseException:
            seen = {"failure": "\n".join([traceback.format_exc(), *surprises])}
        Path(file).write_text(json.dumps(seen, indent=1))
        core.QgsProject.instance().clear()
        utils.iface.actionExit().trigger()

    def logged(message, tag, level):
        if "soil_monitor" in message and level != core.Qgis.MessageLevel.Info:
            surprises.append(f"{tag}: {message}")

    sys.excepthook = lambda *error: surprises.append("".join(traceback.format_exception(*error)))
    core.QgsApplication.messageLog().messageReceived.connect(logged)
    watchman = QTimer(utils.iface.mainWindow())
    watchman.timeout.connect(_answer_message_box)
    watchman.start(200)
    QTimer.singleShot(0, run)


def _answer_message_box():
    box = QApplication.activeModalWidget()
    if isinstance(box, QMessageBox):
        discard = box.button(QMessageBox.StandardButton.Discard) or box.button(QMessageBox.StandardButton.Yes)
        if "project" not in box.text() or discard is None:
            surprises.append(f"Message box: {box.text()}")
        (discard.click if discard else box.reject)()
    elif box is not None and surprises:  # After an error, nobody else would close it.
        box.close()


def pause(seconds=0.05):
    loop = QEventLoop()
    QTimer.singleShot(round(1000 * seconds), loop.quit)
    loop.exec()


def until(condition, seconds=300):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "gave up waiting"
        pause(0.01)


def install(package):
    import pyplugin_installer

    pyplugin_installer.instance().installFromZipFile(package)
    assert utils.isPluginLoaded("soil_monitor")


def menu_entries(menu=None):
    actions = (menu or utils.iface.mainWindow().menuBar()).actions()
    return [(action.text().replace("&", ""), action) for action in actions]


def choose(path):
    """Such as "Project > New"."""
    menu = None
    for text in path.split(" > "):
        action = dict(menu_entries(menu))[text]
        menu = action.menu()
    action.trigger()
    gc.collect()  # As will happen while a person reads the window.
    pause()


def windows(kind):
    return [window for window in QApplication.topLevelWidgets() if isinstance(window, kind) and window.isVisible()]


def layer(name):
    layers = core.QgsProject.instance().mapLayersByName(name)
    assert layers, f"No layer “{name}” among {layer_tree()}"
    return layers[-1]


def layer_tree(group=None):
    """Names from the top down, with a dictionary for a group."""
    nodes = (group or core.QgsProject.instance().layerTreeRoot()).children()
    return [{node.name(): layer_tree(node)} if core.QgsLayerTree.isGroup(node) else node.name() for node in nodes]


def algorithm(title):
    found = [item for item in core.QgsApplication.processingRegistry().algorithms() if item.displayName() == title]
    assert len(found) == 1, f"{len(found)} algorithms are called “{title}”"
    return found[0]


class Dialog:
    """The one that is open, or else a new one."""

    def __init__(self, title):
        import processing

        self.algorithm = algorithm(title)
        opened = windows(gui.QgsProcessingAlgorithmDialogBase)
        self.window = opened[0] if opened else processing.createAlgorithmDialog(self.algorithm.id())
        assert self.window.algorithm().id() == self.algorithm.id()
        self.window.show()

    def fill(self, settings):
        for label, text in settings.items():
            parameter = self.parameter(label)
            wrapper = self.window.mainWidget().wrappers[parameter.name()]
            if parameter.type() == "multilayer" and text.startswith("`"):
                self._add_file(wrapper.wrappedWidget(), _file(text))
            else:
                wrapper.setParameterValue(_value(parameter, text), context())

    def _add_file(self, widget, file):
        """Through the file chooser, because a list that is set in any other way keeps only layers."""

        def pick():
            chooser = QApplication.activeModalWidget()
            chooser.findChild(QLineEdit, "fileNameEdit").setText(file)
            QMetaObject.invokeMethod(chooser, "accept")

        QApplication.setAttribute(Qt.ApplicationAttribute.AA_DontUseNativeDialogs)
        widget.findChild(QToolButton).click()
        (add,) = [button for button in self.window.findChildren(QPushButton) if button.text().startswith("Add File")]
        QTimer.singleShot(0, pick)
        add.click()
        add.parent().button(QDialogButtonBox.StandardButton.Ok).click()
        until(lambda: self._run_button().isEnabled())

    def _run_button(self):
        return self.window.buttonBox().button(QDialogButtonBox.StandardButton.Ok)

    def values(self):
        return self.window.createProcessingParameters()

    def parameter(self, label):
        found = [item for item in self.algorithm.parameterDefinitions() if item.description() == label]
        assert len(found) == 1, f"“{self.algorithm.displayName()}” has {len(found)} settings called “{label}”"
        return found[0]

    def run(self):
        """Returns the log."""
        button = self._run_button()
        button.click()
        until(button.isEnabled)
        log = self.window.findChild(QTextEdit, "txtLog").toPlainText()
        bar = [item.text() for item in self.window.messageBar().items()]
        assert "completed in" in log and "failed" not in log and not bar, f"{bar}\n{log}"
        return log

    def close(self):
        self.window.close()
        pause()


class BatchDialog(Dialog):
    def __init__(self, title):
        from processing.gui.BatchAlgorithmDialog import BatchAlgorithmDialog

        self.algorithm = algorithm(title)
        self.window = BatchAlgorithmDialog(self.algorithm.create(), parent=utils.iface.mainWindow())
        self.window.mainWidget().checkLoadLayersOnCompletion.setChecked(True)
        self.window.show()
        self._rows = 0

    def fill(self, settings):
        """Each call fills another row."""
        panel, row = self.window.mainWidget(), self._rows
        if row == panel.batchRowCount():
            panel.btnAdd.click()
        for label, text in settings.items():
            parameter = self.parameter(label)
            column = panel.parameter_to_column[parameter.name()]
            if parameter.isDestination():
                panel.tblParameters.cellWidget(row + 1, column).setValue(_file(text))
            elif text:
                panel.wrappers[row][column].setParameterValue(_value(parameter, text), context())
        self._rows += 1


def context():
    from processing.tools.dataobjects import createContext

    return createContext()


def _file(text):
    return str(Path(text.strip("`")).absolute())


def _value(parameter, text):
    """What a person picks where the manual says `text`. A name in backticks is a file."""
    kind = parameter.type()
    if kind == "multilayer":
        return [layer(part).id() for part in text.split("; ")]
    if text.startswith("`"):
        return _file(text)
    if kind in ("source", "raster"):
        return layer(text).id()
    if kind == "boolean":
        return {"Yes": True, "No": False}[text]
    if kind == "enum":
        return parameter.options().index(text)
    return float(text) if kind in ("number", "distance") else text


def photograph(widget, file):
    canvas = utils.iface.mapCanvas()
    pause(0.5)
    until(lambda: not canvas.isDrawing())
    assert widget.grab().save(str(file))
