"""The Sites tab."""

import numpy as np
from numpy.testing import assert_allclose
from osgeo import gdal
from qgis import core, utils
from qgis.PyQt.QtCore import Qt

from soil_monitor.engine.core.wording import number, percent
from soil_monitor.ui.desktop.workbench.frame.runs import temporary_file

from .. import hands
from . import pointing, scenes, user
from .pointing import CORNER, MEMORY

SITES = CORNER + np.array([[200, 200], [800, 200], [500, 500], [200, 800], [800, 800], [350, 650]])


def _planned():
    """Five sites and a backup."""
    ranks = ["0"] * 5 + ["1"]
    names = [f"S00{count}" for count in range(1, 6)] + ["B001"]
    layer = pointing.points(SITES, name="plan", backup=ranks, revisit=ranks, visit=ranks, site=names)
    renaming = {"FIELD": "site", "NEW_NAME": "name", "OUTPUT": temporary_file("plan.gpkg")}
    file = scenes.processing.run("native:renametablefield", {"INPUT": layer, **renaming})["OUTPUT"]
    return pointing.added(core.QgsVectorLayer(file, "plan"))


def _opened(cell_size, surveys=2):
    model, layer, tab = pointing.defined(surveys, 30), _planned(), user.tab("Sites")
    user.click("Criterion and cells")
    _type("Cell size", cell_size)
    user.click("Criterion and cells")
    user.settle()
    return model, layer, tab


def _type(name, value):
    box = user.find(name)
    box.setFocus()
    box.selectAll()
    user.QTest.keyClicks(box, str(value))
    user.press(box, "Enter")


def _assert_as_evaluatesampling(tab, model, layer, **options):
    assert not user.error(), user.error()
    found = scenes.run("evaluatesampling", MODEL=model, DESIGN=layer, VARIANCE=MEMORY, OUTPUT=MEMORY, **options)
    shown, raster = tab.judgement.evaluation, gdal.Open(found["VARIANCE"])
    assert_allclose(shown.objective, found["OBJECTIVE"], rtol=1e-9)
    assert number(found["OBJECTIVE"], 4) in tab.headline.text() and "≈" not in tab.headline.text()
    variances = raster.ReadAsArray()
    variances[variances == raster.GetRasterBand(1).GetNoDataValue()] = np.nan
    assert_allclose(shown.preview_errors**2, variances, rtol=1e-5)
    losses = [loss / found["OBJECTIVE"] for loss in scenes.column(found["OUTPUT"], "loss") if isinstance(loss, float)]
    assert [row[2] for row in pointing.cells(tab.table)] == [percent(loss, 2) for loss in losses]
    return found["OBJECTIVE"]


def check_sites_are_moved_added_and_dropped_and_saved_as_they_were_judged():
    model, layer, tab = _opened(16)  # More cells than a draft has.
    start = _assert_as_evaluatesampling(tab, model, layer, CELL_SIZE=16)
    pointing.turn_the_map()
    earlier = tab.editor.draft.revisits.model.samples.xy
    sample = earlier[np.hypot(*(earlier[:, None] - SITES).T).min(axis=0).argmax()]
    pointing.drag(SITES[0], sample + 4)
    pointing.click(pointing.at(520, 120), modifiers=Qt.KeyboardModifier.ShiftModifier)
    pointing.click(SITES[4], right=True)
    pointing.click(SITES[5], right=True)  # A backup is no site.
    scenes.choose("Map", "Effect of the changes")
    dropped, added = pointing.colour_at(SITES[4] - 35), pointing.colour_at(pointing.at(520, 160))
    scenes.choose("Map", "Standard error")
    assert dropped.red() > dropped.blue() and added.blue() > added.red(), (dropped.name(), added.name())
    pointing.click(SITES[2], right=True)
    user.click("Undo")
    scenes.settled()
    rows = [["S001", "moved, revisit"], ["S002", ""], ["S003", ""], ["S004", ""], ["S006", "added"]]
    assert [row[:2] for row in pointing.cells(tab.table)] == rows
    judged = tab.judgement.question.xy

    user.click("Save…")
    dialog = scenes.open_dialog("editsites")
    dialog.run()
    dialog.close()
    saved = hands.layer("lead next sites, changed by hand")
    sites = [feature for feature in saved.getFeatures() if not feature["backup"]]
    assert [list(feature.geometry().asPoint()) for feature in sites] == judged.tolist()
    assert [feature["name"] for feature in sites] == [row[0] for row in rows] and (judged[0] == sample).all()
    objective = _assert_as_evaluatesampling(tab, model, saved, CELL_SIZE=16)
    assert percent(abs(objective / start - 1), 2) in tab.headline.text()
    assert ("worse" in tab.headline.text()) == (objective > start)
    assert "editsites" in user.history()[-1] and layer.featureCount() == 6 and not layer.isEditable()
    again = eval(user.history()[-1], {"processing": scenes.processing})["DESIGN"]
    assert [each.geometry().asWkb() for each in again.getFeatures()] == [
        f.geometry().asWkb() for f in saved.getFeatures()
    ]
    pointing.turn_the_map(pointing.CRS, 0)


def check_sites_are_changed_from_the_keyboard_for_any_purpose():
    model, _, tab = _opened(50, surveys=1)
    assert not user.error() and tab.map.image.picture is not None, user.error()
    _type("Persistence", 0.7)
    area = pointing.added(pointing.layer_of("Polygon", [pointing.square(100, 900)], name="field"))
    scenes.choose("Area", "field")
    for key in ("Home", "Down", "Delete", "End"):
        user.press(tab.table, key)
    for text, name in (("500700, 5700710", "Move"), ("500300, 5700400", "Add")):
        pointing.type_place(text)
        user.press(user.find(name), "Space")
    assert [row[0] for row in pointing.cells(tab.table)] == ["S001", "S003", "S004", "S005", "S006"]
    expected = pointing.points([*SITES[[0, 2, 3]], pointing.at(700, 710), pointing.at(300, 400)])
    for purpose, name in ((3, "The area's mean change"), (0, "Change since the last survey")):
        scenes.choose("Purpose", name)
        user.settle()
        _assert_as_evaluatesampling(tab, model, expected, AREA=area, CELL_SIZE=50, PERSISTENCE=0.7, PURPOSE=purpose)
    pointing.type_place("3, 51")
    user.click("Add")
    assert "far from all samples" in user.error() and len(pointing.cells(tab.table)) == 5
    user.click("Plan…")
    dialog = scenes.open_dialog("optimizesampling")
    assert [dialog.values()[name] for name in ("MODEL", "PERSISTENCE", "CELL_SIZE")] == [model, 0.7, 50]
    dialog.close()


def check_delete_drops_a_site_and_no_feature():
    _, layer, tab = _opened(80)
    utils.iface.setActiveLayer(layer)
    layer.startEditing()
    layer.selectByIds([1])
    pointing.click(SITES[2])
    user.press(utils.iface.mapCanvas(), "Delete")
    assert layer.featureCount() == 6 and tab.editor.draft.edits.removed == [2]
    layer.deleteFeature(2)
    hands.pause(0.1)
    user.settle()
    assert "no longer apply" in user.error() and len(tab.judgement.question.xy) == 4
    layer.rollBack()


def check_sites_leave_nothing_behind():
    _, layer, tab = _opened(80)
    canvas, project, state = utils.iface.mapCanvas(), core.QgsProject.instance(), user.dock().bench.state

    def is_blank():
        return tab.map.image.picture is None and not any(len(shape.xy) for shape in tab.editor.sketch.shapes)

    pointing.click(SITES[1], right=True)
    current = state.model
    for leave, come_back in (
        (lambda: user.tab("Data"), lambda: user.tab("Sites")),
        (lambda: state.set_model(None), lambda: state.set_model(current)),
    ):
        leave()
        assert is_blank() and canvas.mapTool() is not tab.editor.pointer
        come_back()
        scenes.settled()
        assert not is_blank() and len(tab.judgement.question.xy) == 4, "The changes stay."
    user.mouse(canvas.viewport(), "MouseButtonPress", pointing.pixel(SITES[0]))
    user.mouse(canvas.viewport(), "MouseMove", pointing.pixel(SITES[0] + 99))
    project.removeMapLayer(layer.id())
    scenes.settled()
    user.mouse(canvas.viewport(), "MouseButtonRelease", pointing.pixel(SITES[0] + 99))
    assert is_blank() and not tab.choices.sites.layer_id and not tab.headline.text()
    pointing.click(SITES[2])
    assert tab.detail.text().startswith("1 site,")
    user.click(canvas.viewport(), pointing.pixel(SITES[0]))
    utils.iface.newProject(False)
    scenes.settled()
    assert is_blank() and not pointing.cells(tab.table)

    _opened(16)
    user.click(canvas.viewport(), pointing.pixel(CORNER + 600))
    assert utils.unloadPlugin("soil_monitor")
    try:
        hands.until(lambda: not core.QgsApplication.taskManager().countActiveTasks())
        assert canvas.mapTool() and "soil_monitor" not in type(canvas.mapTool()).__module__
        assert not [item for item in canvas.scene().items() if "soil_monitor" in type(item).__module__]
        assert sorted(each.name() for each in project.mapLayers().values()) == ["plan", "samples"]
        project.removeAllMapLayers()
        canvas.zoomOut()
    finally:
        assert utils.loadPlugin("soil_monitor") and utils.startPlugin("soil_monitor")
