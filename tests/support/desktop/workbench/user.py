"""The mouse and the keyboard, and what a user sees of the workbench."""

from qgis import core, gui, utils
from qgis.PyQt.QtCore import QEvent, QPointF, Qt
from qgis.PyQt.QtGui import QMouseEvent
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QAbstractButton, QApplication, QDockWidget, QScrollArea, QWidget

from .. import hands

LEFT, PLAIN = Qt.MouseButton.LeftButton, Qt.KeyboardModifier.NoModifier


def dock():
    return utils.iface.mainWindow().findChild(QDockWidget, "SoilMonitorWorkbench")


def open_workbench():
    hands.choose("Soil Monitor > Workbench")
    return dock()


def tab(title):
    """Clicks it, and returns its page."""
    bar = dock().pages.tabBar()
    index = [bar.tabText(index) for index in range(bar.count())].index(title)
    click(bar, bar.tabRect(index).center())
    return dock().tabs[index]


def find(name, within=None):
    """The visible button with this text, or the widget that a screen reader calls so."""
    found = [
        widget
        for widget in (within or dock()).findChildren(QWidget)
        if widget.isVisible()
        and name in (widget.accessibleName(), isinstance(widget, QAbstractButton) and widget.text().replace("&", ""))
    ]
    assert len(found) == 1, f"{len(found)} widgets are called “{name}”"
    return found[0]


def settle():
    """Waits until the workbench has nothing left to do."""
    quiet = 0
    while quiet < 2 and dock() is not None:
        hands.pause(0.03)
        hands.until(lambda: dock().bench.runner.is_idle, 200)
        hands.pause(0.01)
        quiet = quiet + 1 if dock().bench.runner.is_idle else 0


def error():
    return dock().status.error.text()


def mouse(widget, kind, point, modifiers=PLAIN, button=LEFT):
    """`kind` is MouseButtonPress, MouseMove or MouseButtonRelease."""
    changed = Qt.MouseButton.NoButton if kind == "MouseMove" else button
    held = Qt.MouseButton.NoButton if kind == "MouseButtonRelease" else button
    places = QPointF(point), QPointF(widget.mapToGlobal(point))
    QApplication.sendEvent(widget, QMouseEvent(getattr(QEvent.Type, kind), *places, changed, held, modifiers))


def click(widget, point=None, modifiers=PLAIN, button=LEFT):
    """A widget, or the name of one."""
    widget = find(widget) if isinstance(widget, str) else widget
    assert widget.isEnabled(), "It is greyed out."
    for page in dock().findChildren(QScrollArea):
        if page.isAncestorOf(widget):
            page.ensureWidgetVisible(widget)
    if point is None:
        point = widget.rect().center()
        if isinstance(widget, QAbstractButton):  # A check box is no wider than its text.
            point.setX(10)
    for kind in ("MouseButtonPress", "MouseButtonRelease"):
        mouse(widget, kind, point, modifiers, button)
    hands.pause(0.01)


def drag(widget, start, end, modifiers=PLAIN):
    mouse(widget, "MouseButtonPress", start, modifiers)
    for point in ((start + end) / 2, end):
        mouse(widget, "MouseMove", point, modifiers)
    mouse(widget, "MouseButtonRelease", end, modifiers)
    hands.pause(0.01)


def press(widget, key, modifiers=PLAIN):
    """`key` is such as "Space"."""
    widget.setFocus()
    QTest.keyClick(widget, getattr(Qt.Key, f"Key_{key}"), modifiers)


def on_map(x, y):
    """The pixel of the canvas's viewport at a place in the canvas's CRS."""
    return utils.iface.mapCanvas().getCoordinateTransform().transform(core.QgsPointXY(x, y)).toQPointF().toPoint()


def canvas_items():
    return len(utils.iface.mapCanvas().scene().items())


def history():
    """The Python commands in Processing's history, oldest first."""
    if hasattr(gui.QgsGui, "historyProviderRegistry"):
        entries = gui.QgsGui.historyProviderRegistry().queryEntries(providerId="processing")
        return [entry.entry["python_command"] for entry in entries]
    from processing.core.ProcessingLog import ProcessingLog

    return [entry.text for entry in ProcessingLog.getLogEntries()]


def use_model(file):
    """Makes a model file the current model, without the Model tab."""
    from soil_monitor.engine.core.progress import SILENT
    from soil_monitor.engine.storage.file import load_model
    from soil_monitor.gis.rasters.sources import located_model
    from soil_monitor.ui.desktop.workbench.frame.state import CurrentModel, lasting_posterior

    model = located_model(load_model(file), file)
    dock().bench.state.set_model(CurrentModel(file.stem, lasting_posterior(model, SILENT), str(file)))
    settle()
