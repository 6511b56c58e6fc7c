"""Runs inside the desktop: from a spreadsheet to a saved map with the real mouse and keys, and the day after."""

from pathlib import Path

from qgis import core, utils
from qgis.PyQt.QtCore import Qt, QTimer, QUrl, pyqtSlot
from qgis.PyQt.QtGui import QDesktopServices
from qgis.PyQt.QtWidgets import (
    QApplication,
    QDialog,
    QFileDialog,
    QLineEdit,
    QTextEdit,
    QWidget,
)

from . import hands, mouse


def make(package, file, pictures=None):
    """Counts the clicks from the moment that the file is chosen."""
    QApplication.setAttribute(Qt.ApplicationAttribute.AA_DontUseNativeDialogs)
    hands.install(package)
    mouse.fill_the_screen()
    first = hands.menu_entries(dict(hands.menu_entries())["Soil Monitor"].menu())[0][0]
    mouse.choose(f"Soil Monitor > {first}")
    mouse.push("Import a Spreadsheet…", mouse.dialog())
    dialog = mouse.dialog()
    mouse.click(mouse.setting(dialog, "FILE"))
    mouse.write(file, dialog)
    mouse.clicks.clear()
    mouse.click(dialog.findChild(QLineEdit, "crsCode"))
    mouse.write("28992", dialog)
    _run(dialog)
    mouse.follow(mouse.answer().text, "zinc")
    _run(mouse.dialog())
    seen = {"before saving": _seen()}
    QTimer.singleShot(0, _name_the_project)
    mouse.push("Save All…", mouse.answer())
    hands.until(lambda: Path("meuse.qgz").exists() and not core.QgsProject.instance().isDirty(), 30)
    if pictures:
        mouse.photograph(Path(pictures) / "first_map.png")
    return {**seen, "clicks": list(mouse.clicks), "first in the menu": first}


def _run(dialog):
    log = dialog.findChild(QTextEdit, "txtLog")
    log.clear()
    mouse.push("Run", dialog)
    hands.until(lambda: not dialog.isVisible() or "failed" in log.toPlainText())
    assert not dialog.isVisible(), log.toPlainText()
    hands.pause(0.2)


def _name_the_project():
    if not isinstance(QApplication.activeModalWidget(), QFileDialog):
        QTimer.singleShot(50, _name_the_project)
        return
    hands.pause(0.2)
    mouse.write(str(Path("meuse.qgz").absolute()))
    mouse.press("Return")


def _seen():
    project = core.QgsProject.instance()
    layers = [node.layer() for node in project.layerTreeRoot().findLayers()]
    panel = mouse.answer()
    return {
        "layers": [[each.name(), each.isValid(), each.renderer().type(), each.crs().authid()] for each in layers],
        "visible": [each.name() for each in utils.iface.mapCanvas().layers()],
        "samples": layers[0].featureCount(),
        "answer": panel.text.toPlainText(),
        "buttons": [each.text() for each in (panel.page, panel.report, panel.workbench) if each.isVisible()],
        "height": panel.text.visibleRegion().boundingRect().height(),
        "layouts": [layout.name() for layout in project.layoutManager().printLayouts()],
    }


class _Browser(QWidget):
    """Stands in for the programs that would show a page."""

    opened = ()

    @pyqtSlot(QUrl)
    def show_file(self, address):
        self.opened += (address.toLocalFile(),)


def reopen(project):
    """After a restart, which has deleted every temporary file."""
    mouse.fill_the_screen()
    assert utils.iface.addProject(project)
    hands.pause(0.3)
    browser = _Browser()
    QDesktopServices.setUrlHandler("file", browser.show_file)
    for text in ("Page", "Report"):
        mouse.push(text, mouse.answer())
    QDesktopServices.unsetUrlHandler("file")
    seen = {"reopened": _seen(), "opened": browser.opened}
    return {**seen, **_workbench(), **_dialogs(), **_another_map()}


def _workbench():
    from .workbench import user

    mouse.choose("Soil Monitor > All Tools")  # It would leave the workbench half of the height.
    mouse.choose("Soil Monitor > Workbench")
    user.settle()
    canvas = utils.iface.mapCanvas()
    centre = next(hands.layer("samples").getFeatures("zinc = 213")).geometry().asPoint()
    mouse.click(canvas.viewport(), user.on_map(centre.x(), centre.y()))
    user.settle()
    dock = user.dock()
    tab = dock.tabs[dock.pages.currentIndex()]
    return {
        "workbench": [
            tab.title,
            dock.bench.state.samples.parameters["VALUE"],
            len(dock.bench.state.model.model.samples),
        ],
        "workbench height": dock.height(),
        "history": tab.headline.text(),
    }


def _dialogs():
    """Monitor's and the carbon model's, as they open."""
    mouse.choose("Soil Monitor > Monitor…")
    dialog = mouse.dialog()
    wrappers = dialog.mainWidget().wrappers
    outputs = [each.name() for each in dialog.algorithm().destinationParameterDefinitions()]
    seen = {"outputs": [name for name in outputs if wrappers[name].wrappedWidget().isVisible()], "ticks": []}
    for title in ("Advanced Parameters", "The model"):
        mouse.unfold(title, dialog)
    for _ in ("automatic", "by hand"):
        seen["ticks"].append(wrappers["HEAVY_TAILS"].wrappedWidget().isVisible())
        mouse.tick(mouse.setting(dialog, "AUTOMATIC"))
    mouse.unfold("Advanced Parameters", dialog)  # QGIS would remember it unfolded.
    mouse.push("Help", dialog)
    (manual,) = [window for window in hands.windows(QDialog) if hasattr(window, "contents")]
    seen["help"] = manual.text.textCursor().block().text() == dialog.algorithm().displayName()
    for window in (manual, dialog):
        window.close()
    mouse.choose("Soil Monitor > Workflows > Soil carbon: from cores to change…")
    dialog = mouse.dialog()
    fields = [each.name() for each in dialog.algorithm().parameterDefinitions() if each.type() == "field"]
    seen["preset"] = [name for name in fields if dialog.mainWidget().wrappers[name].parameterValue()]
    dialog.close()
    krige = core.QgsApplication.processingRegistry().createAlgorithmById("soilmonitor:krige")
    return {**seen, "model offered": krige.parameterDefinition("MODEL").defaultValueForGui()}


def _another_map():
    """With a slip of the decimal point, after a mistake, and saved from QGIS's own menu."""
    samples = hands.layer("samples")
    odd = next(samples.getFeatures("zinc = 213"))
    samples.dataProvider().changeAttributeValues({odd.id(): {samples.fields().lookupField("lead"): 9000}})
    mouse.choose("Soil Monitor > Kriging: Make a Map…")
    dialog = mouse.dialog()
    seen = {"remembered": dialog.mainWidget().wrappers["VALUE"].parameterValue()}
    mouse.pick(mouse.setting(dialog, "VALUE"), "lead")
    by_hand = {"AUTOMATIC": False, "PARAMETER_UNCERTAINTY": False, "TRANSFORM": 1, "CELL_SIZE": 40, "REPORT": None}
    dialog.setParameters({**by_hand, "UNITS": "ppm", "EXCEEDANCE_LIMIT": 200, "ACCEPT": "x", "SMOOTHNESS": 1})
    mouse.push("Run", dialog)
    log = dialog.findChild(QTextEdit, "txtLog")
    hands.until(lambda: "failed" in log.toPlainText(), 30)
    seen["error"] = log.toPlainText().rpartition("}")[2]
    mouse.push("Change Parameters", dialog)
    seen["remedy in sight"] = mouse.setting(dialog, "SMOOTHNESS").isVisible()
    dialog.setParameters({"SMOOTHNESS": None})
    _run(dialog)
    mouse.follow(mouse.answer().text, "Show")
    seen["odd one selected"] = samples.selectedFeatureIds() == [odd.id()]
    mouse.choose("Project > Save")
    hands.until(lambda: not core.QgsProject.instance().isDirty(), 30)
    mouse.choose("Soil Monitor > Kriging: Make a Map…")
    values = mouse.dialog().createProcessingParameters()
    seen["recalled in sight"] = mouse.setting(mouse.dialog(), "TRANSFORM").isVisible()
    seen["next time"] = {
        name: values[name] or None for name in ("VALUE", "CELL_SIZE", "UNITS", "ACCEPT", "EXCEEDANCE_LIMIT")
    }
    mouse.dialog().close()
    return {**seen, "at the end": _seen()}
