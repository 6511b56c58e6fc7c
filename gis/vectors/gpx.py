"""Writes waypoints and a route in GPX 1.1, which field receivers read."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from qgis.PyQt.QtCore import QByteArray, QXmlStreamWriter

from ...engine.core.errors import SoilMonitorError

NAMESPACE = "http://www.topografix.com/GPX/1/1"
BACKUP_TYPE = "Backup"


@dataclass(frozen=True)
class Waypoint:
    degrees: Sequence[float]  # Longitude and latitude in WGS 84.
    name: str
    note: str = ""
    kind: str = ""


def write_gpx(path: Path, waypoints: Sequence[Waypoint], route: Sequence[Waypoint], title: str) -> None:
    content = QByteArray()
    writer = QXmlStreamWriter(content)
    writer.setAutoFormatting(True)
    writer.setAutoFormattingIndent(2)
    writer.writeStartDocument()
    _open(writer, "gpx", version="1.1", creator="Soil Monitor", xmlns=NAMESPACE)
    for point in waypoints:
        symbol = "Flag, Red" if point.kind == BACKUP_TYPE else "Flag, Blue"
        _add_point(writer, "wpt", point, desc=point.note, sym=symbol, type=point.kind)
    _open(writer, "rte")
    _add_texts(writer, name=title)
    for point in route:
        _add_point(writer, "rtept", point)
    writer.writeEndDocument()  # This closes the open elements.
    path.write_bytes(content.data())


def _open(writer: QXmlStreamWriter, tag: str, **attributes: str) -> None:
    writer.writeStartElement(tag)
    for name, value in attributes.items():
        writer.writeAttribute(name, value)


def _add_point(writer: QXmlStreamWriter, tag: str, point: Waypoint, **texts: str) -> None:
    longitude, latitude = point.degrees
    if not math.isfinite(longitude + latitude):
        raise SoilMonitorError("The sites' CRS can't be converted to longitude and latitude. Leave GPX empty.")
    _open(writer, tag, lat=f"{latitude:.9f}", lon=f"{longitude:.9f}")
    _add_texts(writer, name=point.name, **texts)
    writer.writeEndElement()


def _add_texts(writer: QXmlStreamWriter, **texts: str) -> None:
    """Adds an element for each text, in the order that GPX prescribes, without the control characters XML forbids."""
    for tag, text in texts.items():
        writer.writeTextElement(tag, "".join(filter(str.isprintable, text)))
