"""Runs inside the desktop. Each visit is one sitting at QGIS, and returns what it saw."""

import re
import sys
from pathlib import Path

from qgis import core, gui, utils
from qgis.PyQt.QtCore import Qt, QUrl
from qgis.PyQt.QtWidgets import QDialog, QDockWidget, QMainWindow, QTextEdit

from . import hands, mouse

STEP = re.compile(
    r"\*\*(?P<menu>[^*]+ > [^*]+)\*\*"
    r"|add (?P<files>`[^`]+`(?: and `[^`]+`)*) to the project"
    r"|(?P<table>^\|[^|\n]+\| (?:Setting|Row 1) \|.*\n(?:\|.*\n)+)"
    r"|\]\(\.\./images/(?P<picture>\w+)\.png\)",
    re.MULTILINE,
)


QUICKER = {"Members": "2", "Choose the model automatically": "No"}
"""For the fits after the first, which alone has the defaults."""


def plugin_folder():
    return Path(sys.modules["soil_monitor"].__file__).parent


def tutorial(package, pictures=None):
    """Does what the installed tutorial says, step by step. With a folder for `pictures`, only as far as they go."""
    hands.install(package)
    mouse.fill_the_screen()
    steps = []
    for step in STEP.finditer((plugin_folder() / "docs/guide/tutorial.md").read_text(encoding="utf-8")):
        if step["menu"]:
            hands.choose(step["menu"])
            steps.append({"title": step["menu"], "layers": hands.layer_tree()})
        elif step["files"]:
            for file in map(Path, re.findall("`(.+?)`", step["files"])):
                core.QgsProject.instance().addMapLayer(core.QgsVectorLayer(str(file.absolute()), file.stem))
        elif step["table"]:
            steps.append(_follow(step["table"], pictures, is_first=len(steps) == 2))
        elif pictures and step["picture"] in ("example", "results"):
            mouse.photograph(Path(pictures) / f"{step['picture']}.png")
        elif pictures and step["picture"] == "summary":
            (layout,) = core.QgsProject.instance().layoutManager().printLayouts()
            assert core.QgsLayoutExporter(layout).renderPageToImage(0, dpi=110).save(f"{pictures}/summary.png")
        elif pictures and step["picture"] == "report":  # The last picture.
            break
    return {"steps": steps, "folder": str(plugin_folder())}


def tour():
    """After a restart: the rest of the menu, every dialog, and a reload."""
    return {
        "manual": _read_manual(),
        "menu": _open_from_menu(),
        "toolbox": _toolbox(),
        **_open_everything(),
        **_reload(),
    }


def _follow(table, pictures, is_first):
    (title, *columns), _, *rows = ([cell.strip() for cell in line.split("|")[1:-1]] for line in table.splitlines())
    from_menu = hands.windows(gui.QgsProcessingAlgorithmDialogBase)
    dialog = (hands.Dialog if columns == ["Setting"] else hands.BatchDialog)(title)
    before = from_menu and _described(dialog)
    quicker = QUICKER if not is_first and dialog.algorithm.parameterDefinition("MEMBERS") else {}
    for column in range(len(columns)):
        dialog.fill({**quicker, **{label: cells[column] for label, *cells in rows}})
    if pictures and is_first:
        mouse.photograph(Path(pictures) / "monitor.png")
    already_filled = bool(before) and before == _described(dialog)
    return {"title": title, "already filled": already_filled, **_run(dialog)}


def _described(dialog):
    """With a layer always as its source, since a dialog may hold its id instead."""
    context = hands.context()
    definition = dialog.algorithm.parameterDefinition
    return {name: definition(name).valueAsPythonString(value, context) for name, value in dialog.values().items()}


def _run(dialog):
    from processing.core.ProcessingResults import resultsList

    earlier = len(resultsList.getResults())
    log = dialog.run()
    hands.pause(0.01)
    if dialog.window.isVisible():  # One with an answer has made way for it.
        dialog.close()
    hands.surprises.extend(f"A window: {window.windowTitle()}" for window in hands.windows(QDialog))
    listed = resultsList.getResults()[earlier:]
    reports = [result.filename for result in listed if not result.filename.endswith(".pdf")]
    texts = [
        re.sub(r"<style.*?</style>|<[^>]*>", "", Path(file).read_text("utf-8"), flags=re.DOTALL) for file in reports
    ]
    for file in reports[:1]:
        if not Path("report.html").exists():  # The first, before QGIS deletes it.
            Path("report.html").write_bytes(Path(file).read_bytes())
    renderers = {
        node.name(): node.layer().renderer() for node in core.QgsProject.instance().layerTreeRoot().findLayers()
    }
    styles = {name: renderer.type() for name, renderer in renderers.items() if renderer}
    layouts = [layout.name() for layout in core.QgsProject.instance().layoutManager().printLayouts()]
    shown = [layer.name() for layer in utils.iface.mapCanvas().layers()]
    seen = {
        "shown": shown,
        "answer": mouse.answer().text.toPlainText(),
        "log": log,
        "reports": texts,
        "layers": hands.layer_tree(),
        "styles": styles,
    }
    return {**seen, "listed": [result.name for result in listed], "layouts": layouts}


def _show_map(file):
    window = utils.iface.mainWindow()
    window.findChild(QDockWidget, "Browser").hide()
    window.resizeDocks([window.findChild(QDockWidget, "Layers")], [290], Qt.Orientation.Horizontal)
    utils.iface.messageBar().clearWidgets()
    hands.pause(0.5)
    utils.iface.mapCanvas().zoomToFullExtent()
    hands.photograph(window, file)


def _read_manual():
    hands.choose("Soil Monitor > Manual")
    (manual,) = [window for window in hands.windows(QDialog) if window.windowTitle() == "Soil Monitor Manual"]
    pages = {}
    for row in range(manual.contents.count()):
        manual.contents.setCurrentRow(row)
        pages[manual.contents.item(row).text()] = len(manual.text.toPlainText())
    manual.contents.setCurrentRow(0)
    manual.text.anchorClicked.emit(QUrl("guide/tutorial.md"))
    document = manual.text.document()
    names = re.findall(r'<img src="([^"]+)"', document.toHtml())
    widths = [document.resource(document.ResourceType.ImageResource, QUrl(name)).width() for name in names]
    manual.text.anchorClicked.emit(QUrl("../algorithms.md#validate-a-model"))
    linked = manual.text.textCursor().block().text()
    return {"pages": pages, "picture widths": widths, "linked heading": linked}


def _open_from_menu():
    """The algorithm that each entry opens."""
    opened = {}
    for text, _ in hands.menu_entries(dict(hands.menu_entries())["Soil Monitor"].menu()):
        if text.endswith("…"):
            hands.choose(f"Soil Monitor > {text}")
            (dialog,) = hands.windows(gui.QgsProcessingAlgorithmDialogBase)
            opened[text] = dialog.algorithm().name()
            dialog.close()
    return opened


def _toolbox():
    """The groups as they are shown, from the top down."""
    hands.choose("Soil Monitor > All Tools")
    tree = utils.iface.mainWindow().findChild(gui.QgsProcessingToolboxTreeView)
    section, model = tree.currentIndex(), tree.model()
    assert tree.isVisible() and tree.isExpanded(section)
    return [model.index(row, 0, section).data() for row in range(model.rowCount(section))]


def _open_everything():
    """Opens every dialog, and both models in the designer."""
    helps, designs = {}, {}
    for algorithm in core.QgsApplication.processingRegistry().providerById("soilmonitor").algorithms():
        dialog = hands.Dialog(algorithm.displayName())
        helps[algorithm.name()] = dialog.window.findChild(QTextEdit, "textShortHelp").toPlainText()
        dialog.close()
        if algorithm.groupId() == "workflows":
            hands.choose(f"Soil Monitor > Open in the Model Designer > {algorithm.displayName()}")
            (designer,) = [window for window in hands.windows(QMainWindow) if hasattr(window, "model")]
            model = designer.model()
            designs[algorithm.name()] = [len(model.childAlgorithms()), model.validate()[1], model.sourceFilePath()]
            designer.close()
    return {"helps": helps, "designs": designs}


def _reload():
    def present():
        from processing.core.ProcessingConfig import ProcessingConfig

        hands.pause()
        menus = [text for text, _ in hands.menu_entries()].count("Soil Monitor")
        providers = [item.id() for item in core.QgsApplication.processingRegistry().providers()].count("soilmonitor")
        settings = sum(name.startswith("SOIL_MONITOR") for name in ProcessingConfig.settings)
        return [menus, providers, settings, len(hands.windows(QDialog))]

    hands.choose("Soil Monitor > Monitor…")
    assert utils.unloadPlugin("soil_monitor")
    unloaded = present()
    assert utils.loadPlugin("soil_monitor") and utils.startPlugin("soil_monitor")
    reloaded = present()
    assert "scipy" not in sys.modules, "Opening dialogs should import nothing heavy."
    sys.modules["scipy"] = None
    hands.choose("Soil Monitor > Load the Example")
    messages = [item.text() for item in utils.iface.messageBar().items() if item.level() == core.Qgis.Critical]
    del sys.modules["scipy"]
    hands.choose("Soil Monitor > Load the Example")
    return {"unloaded": unloaded, "reloaded": reloaded, "without scipy": messages, "again": hands.layer_tree()}


def real_transect(file, most_changes, pictures=None):
    """A text file with no CRS. The plugin is already installed."""
    project = core.QgsProject.instance()
    source = f"{Path(file).as_uri()}?type=csv&xField=x&yField=y"
    project.addMapLayer(core.QgsVectorLayer(source, "gilgai", "delimitedtext"))
    runs = []
    for method, settings in (("wavelets", {}), ("a mixed model", {"Most change points": most_changes})):
        dialog = hands.Dialog(f"Transect: changes of variance by {method}")
        dialog.fill({"Transect points": "gilgai", "Value field": "pH00", **settings})
        runs.append(_run(dialog))
    if pictures:
        _show_map(Path(pictures) / "gilgai.png")
    return {"runs": runs}
