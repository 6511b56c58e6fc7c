"""Finds where each output goes, and refuses one that would destroy an input or another output."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from qgis import core

from ...engine.core.errors import SoilMonitorError
from ...engine.core.findings import Level, Log, Words, finding
from ...engine.core.wording import listed
from ...gis.passwords import without_passwords
from ...gis.vectors import formats
from ...gis.vectors.stores import Store, database_tables, file_identity, made_of, server_table
from .staging import companions
from .values import evaluated, is_given

LAYER = "sink"
"""The kind of an output that is a vector layer or a table."""
TEMPORARY = "TEMPORARY_OUTPUT"
_PROVIDER_PREFIX = re.compile(r"\w{2,}:|/vsi\w+/")  # memory:, ogr:, /vsimem/, but not a drive letter
# A part of a format that may as well be someone's own table, and the index that stands beside it where it is not.
_DATA_PARTS = {".tab": (".dat", ".id"), ".shp": (".dbf", ".shx")}


@finding(Level.NOTE)
def output_renamed(asked: str, written: str) -> Words:
    """An output's name ended in no known format, so an ending was added."""
    return f"“{asked}” names no format that QGIS writes, so the output is “{written}”.", ""


@finding(Level.NOTE)
def other_tables_kept(file: str, table: str) -> Words:
    """An output's file is a database with other tables, so the output became one more table in it."""
    return f"“{file}” holds other tables, which are kept. The output is its table “{table}”.", ""


@finding(Level.REFUSAL)
def output_is_input(output: str, target: str, part: str) -> Words:
    """An output would replace an input, or something that an input is made of, such as the source of a VRT."""
    return (
        f"The output {output}, “{target}”, would replace “{part}”, which is also an input or a part of one.",
        "Choose another name.",
    )


@finding(Level.REFUSAL)
def output_destroys_data(output: str, target: str, lost: str) -> Words:
    """An output would destroy data that are no earlier output, such as a database's tables."""
    return f"The output {output}, “{target}”, would destroy {lost}.", "Choose another name."


@dataclass(frozen=True)
class Destination:
    """An output is a file at `path`, or else a `table` of a database, or else a layer in memory.

    `kind` is its parameter's type. It `is_temporary` if the user named no place for it.
    """

    name: str
    label: str
    target: str  # As QGIS spells it, with any password.
    definition: core.QgsProcessingOutputLayerDefinition  # Says whether to load the layer, and how to create it.
    path: Path | None = None
    table: Store | None = None
    geometry_column: str = ""
    kind: str = LAYER
    is_temporary: bool = False

    @classmethod
    def at(cls, name: str, label: str, path: Path, kind: str, project: Any = None) -> Destination:
        """Makes a file whose place the user did not name. With a `project`, it is loaded there."""
        definition = core.QgsProcessingOutputLayerDefinition(str(path), project)
        return cls(name, label, str(path), definition, path, kind=kind, is_temporary=True)

    @property
    def is_layer(self) -> bool:
        return self.kind != "fileDestination"

    @property
    def shown(self) -> str:
        return without_passwords(self.target)

    @property
    def database_file(self) -> Path | None:
        """Gives the GeoPackage or SQLite file, where the output replaces one of its tables."""
        if self.table is None or formats.ending(self.table.file) not in formats.DATABASES:
            return None
        return None if self.definition.useRemapping() else Path(self.table.file)

    @property
    def replaced(self) -> list[Store]:
        """Lists what writing it would replace: the table, or the file and those that go with it."""
        if self.path is None:
            return [self.table] if self.table else []
        return [Store(str(file)) for file in (self.path, *sorted(companions(self.path)))]


def find_destinations(algorithm: Any, parameters: dict[str, Any], context: Any, log: Log) -> dict[str, Destination]:
    """Returns the outputs that were asked for, by name."""
    found = {}
    for parameter in algorithm.destinationParameterDefinitions():
        name = parameter.name()
        value = parameters.get(name)
        if not is_given(value) or name == "FOLDER":
            continue
        is_defined = isinstance(value, core.QgsProcessingOutputLayerDefinition)
        definition: Any = value if is_defined else core.QgsProcessingOutputLayerDefinition()
        # Unlike parameterAsOutputLayer, this doesn't queue a layer for loading that may never be written.
        target = core.QgsProcessingParameters.parameterAsFileOutput(
            parameter, {name: definition.sink if is_defined else value}, context
        )
        given = definition.sink.staticValue() if is_defined else value
        is_temporary = isinstance(given, str) and (given == TEMPORARY or given.startswith("memory:"))
        if is_temporary and target.endswith((".html", ".pdf")):
            target = _named_page(Path(target), algorithm, parameters)
        if not target:
            continue
        destination = Destination(name, parameter.description(), target, definition)
        destination = replace(destination, kind=parameter.type(), is_temporary=is_temporary)
        is_plain_path = not (_PROVIDER_PREFIX.match(target) or "|" in target or definition.useRemapping())
        if parameter.type() == "sink" and not is_plain_path:
            found[name] = _with_table(destination)
        else:
            path = _file(parameter, target, log)
            found[name] = replace(destination, target=str(path), path=path)
    return found


def find_folder(algorithm: Any, parameters: dict[str, Any], context: Any) -> Path | None:
    """Returns FOLDER, if the algorithm has one and it was given."""
    parameter = algorithm.parameterDefinition("FOLDER")
    value = evaluated(parameters.get("FOLDER"), context)
    if parameter is None or not is_given(value):
        return None
    target = core.QgsProcessingParameters.parameterAsFileOutput(parameter, {"FOLDER": value}, context)
    if _PROVIDER_PREFIX.match(target):
        raise SoilMonitorError("FOLDER must be a folder on a disk.")
    return Path(os.path.abspath(target))


def _named_page(file: Path, algorithm: Any, parameters: dict[str, Any]) -> str:
    """Gives a name such as monitor_zinc_report.html, where QGIS would call every one REPORT.html."""
    value = parameters.get("VALUE")
    subject = re.sub(r"\W+", "_", value).strip("_")[:30] if isinstance(value, str) else ""
    words = dict.fromkeys(filter(None, [algorithm.name(), subject, "report" if file.suffix == ".html" else "summary"]))
    return str(file.with_name("_".join(words) + file.suffix))


def _with_table(destination: Destination) -> Destination:
    """Reads a target such as ogr:dbname='a.gpkg' table="b" (geom), a.gpkg|layername=b, or postgres://dbname=…"""
    target = destination.target
    if target.startswith(("memory:", "/vsi")):
        return destination
    if not _PROVIDER_PREFIX.match(target):
        parts = core.QgsProviderRegistry.instance().decodeUri("ogr", target)
        file = Path(os.path.abspath(parts["path"]))
        return replace(destination, table=Store(str(file), parts.get("layerName") or file.stem))
    provider, _, source = target.partition(":")
    source = source.removeprefix("//")
    if provider not in ("ogr", "spatialite"):
        return replace(destination, table=server_table(source))
    uri = core.QgsDataSourceUri(source)
    file = Path(os.path.abspath(uri.database() or source))
    table = Store(str(file), uri.table() or file.stem)
    return replace(destination, table=table, geometry_column=uri.geometryColumn())


def _file(parameter: Any, target: str, log: Log) -> Path:
    kind = parameter.type()
    if _PROVIDER_PREFIX.match(target):
        raise SoilMonitorError(f"{parameter.name()} must be a file on a disk. Give a path, or TEMPORARY_OUTPUT.")
    path = Path(os.path.abspath(target))
    if kind != "fileDestination" and not path.suffix and not path.is_dir():
        path = path.with_name(f"{path.name}.{parameter.defaultFileExtension()}")
    if kind == "rasterDestination" and path.suffix.lower() not in (".tif", ".tiff"):
        raise SoilMonitorError(f"{parameter.name()} is written as a GeoTIFF. End “{path.name}” in .tif.")
    return _vector_file(parameter, path, log) if kind == "sink" and not path.is_dir() else path


def _vector_file(parameter: Any, path: Path, log: Log) -> Path:
    ending = formats.ending(path.name)
    if ending in formats.UNFIT:
        raise SoilMonitorError(
            f"Could not write “{path}”: a {ending} file cannot hold the fields of {parameter.name()}. "
            "Choose a GeoPackage (.gpkg), and export from that."
        )
    if ending == ".dbf" and path.with_suffix(".shp").exists():
        raise SoilMonitorError(f"The output “{path}” is part of a shapefile, and would ruin it. Choose another name.")
    if formats.is_known(path.name):
        return path
    renamed = path.with_name(f"{path.name}.{parameter.defaultFileExtension()}")
    log.warn(output_renamed(path.name, str(renamed)))
    return renamed


def refuse_shared(destinations: Iterable[Destination]) -> None:
    earlier: list[tuple[Destination, set[object]]] = []
    for destination in destinations:
        # The disk is asked once for each file, and not for each pair of them.
        files: set[object] = {store.file and file_identity(store.file) for store in destination.replaced}
        for other, its_files in earlier:
            if files & its_files and (_overwrites(destination, other) or _overwrites(other, destination)):
                raise SoilMonitorError(
                    f"{other.name} and {destination.name} would both be written to “{destination.shown}”. "
                    "Give each a file of its own."
                )
        earlier.append((destination, files))


def _overwrites(first: Destination, second: Destination) -> bool:
    return any(store.replaces(other) for store in first.replaced for other in second.replaced[:1])


class InputGuard:
    """Refuses the outputs that would replace what an input is made of."""

    def __init__(self, destinations: Iterable[Destination]) -> None:
        self._at_risk: list[tuple[Destination, Store]] = []
        self._sources: dict[str, str] = {}
        for destination in destinations:
            self.watch(destination)

    def watch(self, destination: Destination) -> None:
        """Adds an output, and checks it against the inputs so far."""
        stores = [store for store in destination.replaced if not store.file or os.path.exists(store.file)]
        at_risk = [(destination, store) for store in stores]
        self._at_risk += at_risk
        for source, provider in self._sources.items():
            _check(source, provider, at_risk)

    def protect(self, source: str, provider: str = "gdal") -> None:
        """Checks the source of a layer, or without a provider a plain file."""
        if source not in self._sources:
            self._sources[source] = provider
            _check(source, provider, self._at_risk)


def _check(source: str, provider: str, at_risk: list[tuple[Destination, Store]]) -> None:
    for part in made_of(source, provider) if at_risk else ():
        for destination, store in at_risk:
            if store.replaces(part):
                raise output_is_input(destination.name, destination.shown, part.file or store.table).refusal()


def sparing_other_data(destination: Destination, is_layer: bool, log: Log) -> Destination:
    """Makes a layer a table of the file at its path, if that holds other tables. Refuses any other loss of data."""
    path = destination.path
    if path is None or not os.path.isdir(path.parent):
        return destination
    for ending in _DATA_PARTS.keys() & {path.suffix.lower()}:
        data, index = (path.with_suffix(part) for part in _DATA_PARTS[ending])
        if os.path.exists(data) and not os.path.exists(index) and not os.path.exists(path):
            raise output_destroys_data(destination.name, destination.shown, f"“{data.name}”").refusal()
    tables = list(database_tables(path))
    name = path.name.split(".")[0] or path.stem  # As QGIS would call the table.
    own = [table for table in tables if _laundered(table) in (_laundered(name), _laundered(path.stem))][:1]
    if not tables or (is_layer and tables == own):
        return destination
    if not is_layer or formats.ending(path.name) not in formats.DATABASES:
        lost = f"a database that holds {listed((f'“{table}”' for table in tables), 3)}"
        raise output_destroys_data(destination.name, destination.shown, lost).refusal()
    table = own[0] if own else name
    log.warn(other_tables_kept(str(path), table))
    return replace(destination, path=None, table=Store(str(path), table))


def _laundered(name: str) -> str:
    """Spells a table's name as GDAL would in an SQLite file."""
    return re.sub(r"\W", "_", name).lower()
