"""The widgets that need no layers, under mouse and keys. They run on QGIS's Qt, and with support/qt6.py on PyQt6."""

import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from qgis.PyQt.QtCore import QEvent, QPoint, QPointF, Qt, QThread, QUrl
from qgis.PyQt.QtGui import QColor, QHelpEvent, QMouseEvent, QPalette, QWheelEvent
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QApplication, QDockWidget, QLabel, QMainWindow, QToolButton, QWidget

from soil_monitor.engine.core.findings import Level, Statement
from soil_monitor.ui.desktop.docks import show_as_tab
from soil_monitor.ui.desktop.menu.manual import Manual, pages
from soil_monitor.ui.desktop.threads import on_main_thread
from soil_monitor.ui.desktop.workbench.frame import widgets
from soil_monitor.ui.desktop.workbench.frame.chart import Boxes, Chart, Dots, Line
from soil_monitor.ui.desktop.workbench.frame.colours import Theme, ramp_of
from soil_monitor.ui.desktop.workbench.frame.plot import Panel, Plot, PlotGroup
from soil_monitor.ui.desktop.workbench.model.knobs import Knob, Knobs
from soil_monitor.ui.desktop.workbench.model.table import TrialTable
from soil_monitor.ui.desktop.workbench.pointing.table import Table
from soil_monitor.ui.reports.colours import sequential

LEFT, PLAIN = Qt.MouseButton.LeftButton, Qt.KeyboardModifier.NoModifier
X = np.array([1.0, 2.0, 3.0])


@pytest.fixture(autouse=True)
def show(request, monkeypatch):
    """Shows a widget until the test ends. An error in a handler, which Qt would only print, fails the test."""
    if QApplication.instance() is None:
        request.getfixturevalue("qgis_app")
    errors, shown = [], []
    monkeypatch.setattr(sys, "excepthook", lambda _kind, error, _trace: errors.append(error))

    def show(widget, width=500, height=400):
        shown.append(widget)
        widget.resize(width, height)
        widget.show()
        widget.grab()
        return widget

    yield show
    for widget in shown:
        widget.close()
    if errors:
        raise errors[0]


def heard(signal):
    calls = []
    signal.connect(lambda *arguments: calls.append(arguments))
    return calls


@pytest.fixture
def plot(show):
    plot = Plot("Samples")
    marks = [
        Boxes(np.array([[0.0, 0.0, 0.5, 1.0]]), 2, "bar"),
        Line(X, X - 1, 1, "line", low=X - 1.2, high=X - 0.8),
        Dots(X, X, 0, "dots", ids=np.array([10, 20, 30]), size=12),
    ]
    plot.show_chart(Chart(marks, "x", "y", ramp=ramp_of(sequential(X)), describe="sample {}".format))
    return show(plot)


@pytest.mark.parametrize("dark", [False, True])
def test_a_plot_draws_its_dots_in_the_themes_colours(plot, dark):
    palette = plot.palette()
    palette.setColor(QPalette.ColorRole.WindowText, QColor("white" if dark else "black"))
    plot.setPalette(palette)
    picture = plot.grab().toImage()
    assert picture.pixelColor(plot.position(2, 2)) == QColor(Theme(dark).colour(0))
    assert picture.pixelColor(2, 2 + plot.height() // 4) == QColor(Theme(dark).colour("paper"))


def test_an_empty_plot_shows_its_message(plot):
    plot.clear()
    blank = plot.grab().toImage()
    plot.clear("No samples")
    assert plot.grab().toImage() != blank


def test_a_click_picks_a_dot_and_a_drag_all_in_its_box(plot):
    picked = heard(plot.picked)
    QTest.mouseClick(plot, LEFT, Qt.KeyboardModifier.ShiftModifier, plot.position(2, 2))
    QTest.mousePress(plot, LEFT, PLAIN, plot.position(1.5, 1.5))
    end = plot.position(3.1, 3.1)
    move = QMouseEvent(QEvent.Type.MouseMove, QPointF(end), QPointF(end), Qt.MouseButton.NoButton, LEFT, PLAIN)
    QApplication.sendEvent(plot, move)
    plot.grab()
    QTest.mouseRelease(plot, LEFT, PLAIN, end)
    assert [(ids.tolist(), adds) for ids, adds in picked] == [([20], True), ([20, 30], False)]


def test_keys_and_tooltips_reach_the_dots(plot):
    picked = heard(plot.picked)
    for key in (Qt.Key.Key_End, Qt.Key.Key_Left, Qt.Key.Key_Space, Qt.Key.Key_Escape):
        QTest.keyClick(plot, key)
    assert [ids.tolist() for ids, _ in picked] == [[20], []]
    QApplication.sendEvent(plot, QHelpEvent(QEvent.Type.ToolTip, plot.position(1, 1), QPoint()))
    assert plot.accessibleDescription() == "sample 10"


def test_a_group_shows_the_chosen_plot_or_all(show):
    group = show(PlotGroup([Panel(name, name, "", (row, 0, 6), (0, 3 * row, 3)) for row, name in enumerate("ab")]))
    QTest.mouseClick(group.chooser, LEFT, PLAIN, group.chooser.tabRect(1).center())
    assert [plot.isVisible() for plot in group.plots] == [False, True]
    group.arrange(True)
    assert [plot.isVisible() for plot in group.plots] == [True, True]


def test_a_knob_follows_its_slider_and_its_box(show):
    knob = show(Knob("Range", "", (0, 1e6), logarithmic=True))
    moved = heard(knob.moved)
    knob.show_value(100, (10, 1000))
    QTest.keyClick(knob.slider, Qt.Key.Key_End)
    knob.box.selectAll()
    QTest.keyClicks(knob.box, "250")
    QTest.keyClick(knob.box, Qt.Key.Key_Return)
    assert moved == [(1000,), (250,)]


def test_knobs_are_off_without_a_trial(show):
    knobs = show(Knobs(QWidget()))
    assert knobs.knobs and not any(knob.isEnabled() for knob in knobs.knobs.values())


def test_a_list_without_the_focus_ignores_the_wheel(show):
    box = widgets.choice("Shape", "", "abc")
    show(widgets.Form(widgets.choice("First", ""), box))
    buttons = Qt.MouseButton.NoButton
    turn = QWheelEvent(QPointF(), QPointF(), QPoint(), QPoint(0, -120), buttons, PLAIN, Qt.ScrollPhase(0), False)
    QApplication.sendEvent(box, turn)
    assert box.currentIndex() == 0
    QTest.keyClick(box, Qt.Key.Key_Down)
    assert box.currentIndex() == 1


def test_a_folded_part_opens_from_the_keyboard(show):
    content = QLabel("More")
    holder = show(widgets.folded("Title", content))
    assert not content.isVisible()
    QTest.keyClick(holder.findChild(QToolButton), Qt.Key.Key_Space)
    assert content.isVisible()


def test_a_legend_shows_its_ramp(show):
    legend = show(widgets.Legend())
    ramp = ramp_of(sequential(X), "zinc")
    legend.show_ramp(ramp)
    assert {"zinc", ramp.low, ramp.high} <= {label.text() for label in legend.findChildren(QLabel)}


def test_findings_are_plain_text_with_the_gravest_first(show):
    findings = show(widgets.Findings("Findings"))
    findings.show_findings([Statement(Level.GOOD, "<b>fine", ""), Statement(Level.PROBLEM, "grave", "")])
    assert findings.toPlainText().index("grave") < findings.toPlainText().index("<b>fine")


def test_a_table_keeps_its_choice_and_reports_delete(show):
    table = show(Table("Sites", {"Name": "", "Value": ""}))
    table.show_rows([("a", "1"), ("b", "2")], chosen=0)
    QTest.keyClick(table, Qt.Key.Key_Down)
    assert table.chosen == 1
    table.show_rows([("a", "1"), ("c", "3")], chosen=1)
    assert table.selectedItems()[0].text(0) == "c"
    for each in (table, show(TrialTable())):
        deleted = heard(each.delete_pressed)
        QTest.keyClick(each, Qt.Key.Key_Delete)
        assert deleted == [()]


def test_a_dock_becomes_the_front_tab(show):
    window = QMainWindow()
    toolbox, dock = QDockWidget("Toolbox"), QDockWidget("Ours")
    for each in (toolbox, dock):
        window.addDockWidget(Qt.DockWidgetArea.RightDockWidgetArea, each)
    show_as_tab(show(window), dock, 200)
    assert window.tabifiedDockWidgets(dock) == [toolbox]


def test_the_manual_shows_every_page_and_follows_a_link(show):
    manual = show(Manual(show(QWidget())))
    for row in range(len(pages())):
        manual.contents.setCurrentRow(row)
        assert len(manual.text.toPlainText()) > 200
    manual.follow(QUrl("docs/algorithms.md"))  # The last page is the README.
    assert pages()[manual.contents.currentRow()].name == "algorithms.md"
    QTest.keyClicks(manual.search, "SURVEY")
    QTest.keyClick(manual.search, Qt.Key.Key_Return)
    assert manual.text.textCursor().selectedText().upper() == "SURVEY"


def test_a_worker_hands_work_to_the_main_thread():
    application = QApplication.instance()
    with ThreadPoolExecutor(1) as pool:
        answer = pool.submit(on_main_thread, lambda: QThread.currentThread() == application.thread())
        while not answer.done():
            QTest.qWait(10)
    assert answer.result()
