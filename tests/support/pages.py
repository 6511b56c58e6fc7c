"""Reads a summary page from its layout."""

import itertools

import numpy as np
from qgis import core
from qgis.PyQt.QtCore import QRectF
from qgis.PyQt.QtGui import QImage


def items(layout, kind=core.QgsLayoutItem):
    return {item.id(): item for item in layout.items() if isinstance(item, kind) and item.id()}


def texts(layout):
    """As they are printed, on one line."""
    labels = items(layout, core.QgsLayoutItemLabel)
    return {name: " ".join(label.currentText().split()) for name, label in labels.items()}


def key(layout, name):
    """The labels of a map's key, from the top down."""
    words = texts(layout)
    return [words[f"{name} key {n}"] for n in range(1, len(words)) if f"{name} key {n}" in words]


def drawn(layout, name, label):
    """The shapes that a map draws with the symbol of this entry of its key."""

    def look(symbol):
        return [part.properties() for part in symbol.symbolLayers()]

    found = items(layout)
    wanted = look(found[f"{name} swatch {key(layout, name).index(label) + 1}"].symbol())
    shapes = [item for item in found[f"{name} map"].layers()[0].items().values() if item.type() == "polygon"]
    return [item.geometry().clone() for item in shapes if look(item.symbol()) == wanted]


def printed(layout, dpi=60):
    """The page in grey."""
    image = core.QgsLayoutExporter(layout).renderPageToImage(0, dpi=dpi)
    grey = image.convertToFormat(QImage.Format.Format_Grayscale8)
    rows = np.frombuffer(grey.constBits().asstring(grey.sizeInBytes()), np.uint8).reshape(grey.height(), -1)
    return rows[:, : grey.width()]


def assert_tidy(layout):
    """No two items overlap, and all keep clear of the paper's edge."""
    printed(layout, 30)
    paper = QRectF(layout.pageCollection().page(0).rect()).adjusted(10, 10, -10, -10)
    boxes = {
        name: item.mapRectToScene(item.rect()).adjusted(0.1, 0.1, -0.1, -0.1) for name, item in items(layout).items()
    }
    boxes = {name: box for name, box in boxes.items() if not name.endswith("rule")}
    outside = [name for name, box in boxes.items() if not paper.contains(box)]
    overlaps = [(a, b) for a, b in itertools.combinations(boxes, 2) if boxes[a].intersects(boxes[b])]
    assert not outside and not overlaps, (outside, overlaps)
