"""Runs inside the desktop: imports samples, waits as a person would, and then uses the temporary layers."""

from pathlib import Path

from qgis import core
from qgis.PyQt.QtCore import QThreadPool
from qgis.PyQt.QtWidgets import QTextEdit

from . import hands


def sitting(package, crs):
    hands.install(package)
    tasks = core.QgsApplication.taskManager()
    pool = tasks.threadPool() if hasattr(tasks, "threadPool") else QThreadPool.globalInstance()
    pool.setExpiryTimeout(1000)  # An idle thread ends after 30 seconds by default.
    project = core.QgsProject.instance()
    project.setCrs(core.QgsCoordinateReferenceSystem(crs))
    imported = _run("soilmonitor:importsamples", FILE=str(Path("lab.csv").absolute()), CRS="ProjectCrs")
    by_qgis = _run("native:reprojectlayer", INPUT=imported.id(), TARGET_CRS="EPSG:25832")
    made = []
    task = core.QgsTask.fromFunction("A CRS", lambda _: made.append(core.QgsCoordinateReferenceSystem("EPSG:2154")))
    tasks.addTask(task)
    hands.until(lambda: made, 30)
    hands.pause(3)
    seen = {"imported": imported.crs().toWkt(), "project": project.crs().toWkt(), "unprotected": made[0].toWkt()}
    for name, layer in (("imported", imported), ("by QGIS", by_qgis)):
        status = str(Path(f"{name}.tif").absolute())
        given = {"INPUT": layer.id(), "VALUE": "zinc", "CELL_SIZE": 200, "STATUS": status}
        given.update(AUTOMATIC=False, PARAMETER_UNCERTAINTY=False, REPORT=None, SITES=0)
        seen[f"findings of {name}"] = _results("soilmonitor:monitor", given)["FINDINGS"]
    return seen


def _run(algorithm, **parameters):
    """Returns the temporary layer that the algorithm adds to the project."""
    project = core.QgsProject.instance()
    before = set(project.mapLayers())
    _results(algorithm, parameters)
    (new,) = set(project.mapLayers()) - before
    return project.mapLayer(new)


def _results(algorithm, parameters):
    import processing

    window, finished = processing.createAlgorithmDialog(algorithm, parameters), []
    window.algorithmFinished.connect(lambda worked, results: finished.append((worked, results)))
    window.show()
    window.runAlgorithm()
    hands.until(lambda: finished, 200)
    hands.pause()
    worked, results = finished[0]
    assert worked, window.findChild(QTextEdit, "txtLog").toPlainText()
    window.close()
    return results
