"""Runs inside the desktop: the real mouse and keys, through xdotool. Whatever is clicked must be on the screen."""

import subprocess

from qgis import gui, utils
from qgis.PyQt.QtCore import QPoint, Qt
from qgis.PyQt.QtGui import QTextCursor
from qgis.PyQt.QtWidgets import (
    QAbstractButton,
    QApplication,
    QComboBox,
    QDockWidget,
    QGroupBox,
    QScrollArea,
    QToolButton,
)

from . import hands

clicks = []
"""What was clicked so far."""


def _xdotool(*arguments):
    subprocess.run(["xdotool", *map(str, arguments)], check=True)
    hands.pause(0.12)


def fill_the_screen():
    window = utils.iface.mainWindow()
    window.setGeometry(QApplication.primaryScreen().geometry())
    hands.pause(0.1)
    window.resizeDocks([window.findChild(QDockWidget, "Layers")], [295], Qt.Orientation.Horizontal)
    hands.pause(0.1)


def click(widget, point=None, what=""):
    point = widget.rect().center() if point is None else point
    at = widget.mapToGlobal(point)
    under = QApplication.widgetAt(at)
    assert widget.isVisible() and (under is widget or widget.isAncestorOf(under)), f"{what or widget} is out of sight"
    clicks.append(what or type(widget).__name__)
    pixel = at * widget.devicePixelRatioF()
    _xdotool("mousemove", pixel.x(), pixel.y(), "click", 1)


def tick(box):
    click(box, QPoint(8, box.height() // 2))


def unfold(title, window):
    (box,) = [each for each in window.findChildren(QGroupBox) if each.title() == title]
    arrow = box.findChild(QToolButton, "collapseButton", Qt.FindChildOption.FindDirectChildrenOnly)
    window.mainWidget().findChild(QScrollArea).ensureWidgetVisible(arrow)
    click(arrow, what=title)


def write(text, widget=None):
    """Types into the widget's window. There is no window manager to give that the keyboard."""
    _focus(widget)
    _xdotool("type", "--delay", 5, text)


def press(key, widget=None):
    _focus(widget)
    _xdotool("key", key)


def _focus(widget):
    window = widget.window() if widget else QApplication.activeModalWidget()
    if window is not None and not window.isActiveWindow():
        _xdotool("windowfocus", int(window.winId()))


def choose(path):
    """Such as "Project > New"."""
    menu = utils.iface.mainWindow().menuBar()
    for text in path.split(" > "):
        action = dict(hands.menu_entries(menu))[text]
        hands.until(menu.isVisible, 10)
        click(menu, menu.actionGeometry(action).center(), text)
        menu = action.menu()


def push(text, within):
    found = within.findChildren(QAbstractButton)
    (button,) = [each for each in found if each.text().replace("&", "") == text and each.isVisible()]
    click(button, what=text)


def pick(box, text):
    """Opens a list and clicks an entry."""
    box = box if isinstance(box, QComboBox) else box.findChild(QComboBox)
    click(box)
    view = box.view()
    hands.until(view.isVisible, 10)
    hands.pause(QApplication.doubleClickInterval() / 1000)  # A list ignores a click that follows at once.
    index = box.model().index(box.findText(text, Qt.MatchFlag.MatchStartsWith), 0)
    view.scrollTo(index)
    click(view.viewport(), view.visualRect(index).center(), text)


def follow(browser, text):
    """Clicks the first link with this text."""
    found = browser.document().find(text)
    while not found.charFormat().isAnchor():
        assert not found.isNull(), f"No link “{text}” in {browser.toPlainText()}"
        found = browser.document().find(text, found)
    cursor = QTextCursor(found)
    cursor.setPosition(found.selectionStart())
    click(browser.viewport(), browser.cursorRect(cursor).center() + QPoint(3, 0), text)


def dialog():
    hands.until(lambda: hands.windows(gui.QgsProcessingAlgorithmDialogBase), 30)
    hands.pause(0.2)
    (window,) = hands.windows(gui.QgsProcessingAlgorithmDialogBase)
    return window


def setting(window, name):
    """A parameter's widget, scrolled into view as by the wheel."""
    widget = window.mainWidget().wrappers[name].wrappedWidget()
    window.mainWidget().findChild(QScrollArea).ensureWidgetVisible(widget)
    return widget


def answer():
    return utils.iface.mainWindow().findChild(QDockWidget, "SoilMonitorAnswer")


def photograph(file):
    """Takes the whole screen, with any dialog and menu."""
    hands.pause(0.4)
    hands.until(lambda: not utils.iface.mapCanvas().isDrawing())
    assert QApplication.primaryScreen().grabWindow(0).save(str(file))
