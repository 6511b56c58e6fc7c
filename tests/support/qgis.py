"""Runs the algorithms through Processing in real QGIS, and makes and reads their layers."""

import atexit
import functools
import os
import re
import shutil
import sys
import tempfile
from pathlib import Path

import numpy as np
import pytest
from qgis import core
from qgis.PyQt.QtCore import QSettings

from soil_monitor.gis.compat import new_field
from soil_monitor.gis.vectors.features import plain


@functools.cache
def start_qgis():
    profile = tempfile.mkdtemp(prefix="soil-monitor-profile-")
    atexit.register(shutil.rmtree, profile, ignore_errors=True)
    os.environ["QGIS_CUSTOM_CONFIG_PATH"] = profile
    os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
    # QGIS 3.22 would keep its settings in the home folder, where every other test process would read them.
    QSettings.setDefaultFormat(QSettings.Format.IniFormat)
    QSettings.setPath(QSettings.Format.IniFormat, QSettings.Scope.UserScope, profile)
    application = core.QgsApplication([], True, profile)
    application.initQgis()
    sys.path.append(str(Path(application.pkgDataPath()) / "python" / "plugins"))
    from processing.core.Processing import Processing

    import soil_monitor

    Processing.initialize()
    application.plugin = soil_monitor.classFactory(None)
    application.plugin.initProcessing()
    # QGIS 3.22 crashes as it ends if any test has left a layer open.
    if core.Qgis.versionInt() >= 32300:
        atexit.register(application.exitQgis)
    return application


class Log(core.QgsProcessingFeedback):
    """Keeps what the user would read. `cancel_at` presses Cancel when the progress reaches that percentage."""

    def __init__(self, cancel_at=None):
        super().__init__()
        self.warnings, self.infos, self.steps = [], [], []
        if cancel_at is not None:
            self.progressChanged.connect(lambda percent: percent >= cancel_at and self.cancel())

    def pushWarning(self, text):
        self.warnings.append(text)

    def pushInfo(self, text):
        self.infos.append(text)

    def setProgressText(self, text):
        self.steps.append(text)

    def reportError(self, text, fatalError=False):
        self.warnings.append(text)


class Results(dict):
    """An algorithm's results. `warnings` and `log` are its messages, a line each."""

    def __init__(self, results, log):
        super().__init__(results)
        self.warnings, self.log = "\n".join(log.warnings), "\n".join(log.infos)


def _values(parameters):
    def value(item):
        if isinstance(item, list):
            return [value(part) for part in item]
        return str(item) if isinstance(item, Path) else item

    return {name: value(item) for name, item in parameters.items()}


def full_id(algorithm):
    return f"soilmonitor:{algorithm}" if isinstance(algorithm, str) and ":" not in algorithm else algorithm


def run(algorithm, log=None, **parameters):
    """`processing.run`. Paths may be `Path`s."""
    start_qgis()
    import processing

    log = log or Log()
    return Results(processing.run(full_id(algorithm), _values(parameters), feedback=log), log)


def run_and_load(algorithm, **parameters):
    """As the dialog does. Returns the project's layers by name."""
    start_qgis()
    import processing

    processing.runAndLoadResults(full_id(algorithm), _values(parameters), feedback=Log())
    return {layer.name(): layer for layer in core.QgsProject.instance().mapLayers().values()}


def refused(algorithm, match, log=None, **parameters):
    """Asserts a plain error that matches, and that the outputs' folders are as they were. Returns the message."""
    folders = {value.parent for value in parameters.values() if isinstance(value, Path)}

    def contents():
        files = (file for folder in folders if folder.is_dir() for file in folder.iterdir())
        return {file: file.is_file() and file.read_bytes() for file in files if file.name[-4:] not in ("-wal", "-shm")}

    before = contents()
    with pytest.raises(core.QgsProcessingException, match=match) as error:
        run(algorithm, log, **parameters)
    assert "Traceback" not in str(error.value)
    assert contents() == before
    return str(error.value)


def refusal_code(algorithm, **parameters):
    """Asserts a refusal as `refused` does, and returns the code that it names."""
    pattern = r"add (\w+) to ACCEPT|The code of this refusal is (\w+)"
    return "".join(re.search(pattern, refused(algorithm, pattern, **parameters)).groups(""))


def layer_of(geometries, crs="EPSG:32631", kind="Point", name="samples", **columns):
    """A memory layer from WKT strings (None for no geometry) and columns. NaN stays NaN; None is NULL."""
    start_qgis()
    layer = core.QgsVectorLayer(kind, name, "memory")
    layer.setCrs(core.QgsCoordinateReferenceSystem(crs or ""))
    columns = {title: [v.item() if hasattr(v, "item") else v for v in values] for title, values in columns.items()}
    layer.dataProvider().addAttributes([new_field(title, _kind(values)) for title, values in columns.items()])
    layer.updateFields()
    features = []
    for row, wkt in enumerate(geometries):
        features.append(core.QgsFeature(layer.fields()))
        if wkt is not None:
            features[-1].setGeometry(core.QgsGeometry.fromWkt(wkt))
        features[-1].setAttributes([values[row] for values in columns.values()])
    assert layer.dataProvider().addFeatures(features)[0]
    layer.updateExtents()
    return layer


def _kind(values):
    names = {type(value).__name__ for value in values if value is not None}
    kinds = {"str": "text", "QDate": "date", "QDateTime": "datetime", "float": "real", "bool": "boolean"}
    return next((kind for name, kind in kinds.items() if name in names), "integer")


def points(xy, crs="EPSG:32631", name="samples", **columns):
    return layer_of([f"Point ({x!r} {y!r})" for x, y in np.asarray(xy, float).tolist()], crs, "Point", name, **columns)


def save(layer, path):
    """Writes a layer in the format of the path's extension, and returns the path."""
    options = core.QgsVectorFileWriter.SaveVectorOptions()
    options.driverName = core.QgsVectorFileWriter.driverForExtension(path.suffix)
    error = core.QgsVectorFileWriter.writeAsVectorFormatV3(layer, str(path), layer.transformContext(), options)
    assert error[0] == core.QgsVectorFileWriter.WriterError.NoError, error
    return path


def opened(output):
    layer = output if isinstance(output, core.QgsVectorLayer) else core.QgsVectorLayer(str(output), "", "ogr")
    assert layer.isValid()
    return layer


def columns(output):
    """A vector output's fields as lists, with None for NULL."""
    layer = opened(output)
    features = list(layer.getFeatures())
    return {name: [plain(feature[name]) for feature in features] for name in layer.fields().names()}


def coordinates(output):
    layer = opened(output)
    vertices = [feature.geometry().vertexAt(0) for feature in layer.getFeatures()]
    return np.array([(vertex.x(), vertex.y()) for vertex in vertices])
