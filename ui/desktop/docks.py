"""Shows a dock at the window's full height. Under the toolbox, on a laptop, it would get a few lines."""

from __future__ import annotations

from typing import Any

from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QDockWidget

_RIGHT = Qt.DockWidgetArea.RightDockWidgetArea


def show_as_tab(window: Any, dock: QDockWidget, width: int) -> None:
    """Makes the docks on the right into tabs, with this one in front. One that the user has moved stays there."""

    def is_on_the_right(each: QDockWidget) -> bool:
        return window.dockWidgetArea(each) == _RIGHT and not each.isFloating()

    dock.show()
    if is_on_the_right(dock):
        tabs = window.tabifiedDockWidgets(dock)
        for other in window.findChildren(QDockWidget):
            if other is not dock and other not in tabs and other.isVisible() and is_on_the_right(other):
                window.tabifyDockWidget(dock, other)
        window.resizeDocks([dock], [max(width, dock.width())], Qt.Orientation.Horizontal)
    dock.raise_()
