"""A run's outputs are written out of sight, take their places together, and are then loaded."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any

from qgis.core import QgsProcessingUtils

from ...engine.core.findings import Log
from ...gis.context import Context
from ...gis.results.copies import plain_name
from ...gis.vectors.stores import NewTable, replace_tables
from ...ui.desktop.layerfile import Entry, layer_file_text
from .destinations import (
    LAYER,
    Destination,
    InputGuard,
    find_destinations,
    find_folder,
    refuse_shared,
    sparing_other_data,
)
from .folder import Folder, older_results_in_folder, write_copies
from .loading import Look, Place, group_of_run, load_on_completion
from .staging import Staging

_OVER_RASTERS = 1_000_000  # A rank in the layer tree.
_FILES = {"MODEL": ".json", "REPORT": ".html", "SUMMARY": ".pdf"}


class Outputs:
    """Holds the outputs that were asked for, and those that FOLDER implies.

    Attributes:
        destinations: By the output's name.
        project: The project into which the run loads its layers, if it loads any.
        looks: The name and the style of each layer.
        deferred: For a layer in memory or on a server, the call that makes it and returns its id.
        front: The one layer to show. By default, that is every vector layer and the first raster.
    """

    def __init__(self, algorithm: Any, parameters: dict[str, Any], context: Any, log: Log, subject: str) -> None:
        self._algorithm = algorithm
        self._log = log
        self.subject = subject
        self.destinations = find_destinations(algorithm, parameters, context, log)
        projects = (each.definition.destinationProject for each in self.destinations.values())
        self.project = next((project for project in projects if project is not None), None)
        path = find_folder(algorithm, parameters, context)
        self.folder = None if path is None else Folder(path, subject)
        self.looks: dict[str, Look] = {}
        self.deferred: dict[str, Callable[[], str]] = {}
        self.front = ""
        self._copies: dict[str, Destination] = {}  # In the folder, of the outputs that have a place of their own.
        self._tables: dict[str, NewTable] = {}
        # Each stage is made from the one before, once that is in place.
        self._own, self._copied, self._listed = Staging(), Staging(), Staging()
        if self.folder is not None:
            self._use_folder(self.folder)
        everything = [*self.destinations.values(), *self._copies.values(), *self._layer_file]
        refuse_shared(everything)
        self.guard = InputGuard(everything)

    @property
    def _layer_file(self) -> list[Destination]:
        return [] if self.folder is None else [self.folder.layer_file]

    def _use_folder(self, folder: Folder) -> None:
        """Sends the temporary outputs and the usual ones to the folder, and plans a copy of every other."""
        given = dict(self.destinations)
        self.destinations.clear()
        for parameter in self._algorithm.destinationParameterDefinitions():
            name = parameter.name()
            if name not in given:
                if name != "FOLDER" and parameter.createByDefault():
                    self.destinations[name] = self._implied(name, None)
                continue
            place = folder.place_of(given[name])
            self.destinations[name] = place if given[name].is_temporary else given[name]
            if self.destinations[name].path != place.path and (given[name].path or given[name].database_file):
                self._copies[name] = place

    def _implied(self, name: str, project: Any, subject: str | None = None) -> Destination:
        """Makes an output in the folder, or else a temporary one. An undeclared one is a raster, unless a document."""
        parameter = self._algorithm.parameterDefinition(name)
        kind = "fileDestination" if name in _FILES else "rasterDestination"
        label = name.capitalize()
        if parameter is not None and parameter.isDestination():
            kind = parameter.type()
            label = parameter.description()
        ending = {LAYER: ".gpkg", "rasterDestination": ".tif"}.get(kind) or _FILES.get(name)
        ending = ending or f".{parameter.defaultFileExtension()}"
        if self.folder is None:
            path = Path(QgsProcessingUtils.generateTempFilename(plain_name(subject or self.subject, name) + ending))
        else:
            path = self.folder.file(name, ending, subject)
        return Destination.at(name, label, path, kind, project)

    def add(self, name: str, subject: str | None) -> None:
        """Adds an output. An earlier one of this name stays, under a key of its own."""
        if name in self.destinations:
            key = f"{name} {len(self.destinations)}"
            kept = {key if each == name else each: place for each, place in self.destinations.items()}
            self.destinations.clear()
            self.destinations.update(kept)
            if name in self.looks:
                self.looks[key] = self.looks.pop(name)
        self.destinations[name] = self._implied(name, self.project, subject)
        self.guard.watch(self.destinations[name])
        self._reserve(name)

    def reserve(self) -> None:
        """Proves that all can be written, and that nothing else would be lost."""
        for name in self.destinations:
            self._reserve(name)
        for staging, files in ((self._copied, self._copies.values()), (self._listed, self._layer_file)):
            for file in files:
                # A copy replaces its whole file, so that may hold no other tables.
                path = sparing_other_data(file, file.kind == LAYER, Log()).path
                assert file.path is not None
                if path is None:
                    sparing_other_data(file, False, self._log)
                staging.reserve(file.path)

    def _reserve(self, name: str) -> None:
        destination = self.destinations[name]
        destination = self.destinations[name] = sparing_other_data(destination, destination.kind == LAYER, self._log)
        if destination.path is not None:
            self._own.reserve(destination.path)
        elif destination.table is not None and destination.table.file:
            folder = self._own.beside(Path(destination.table.file))
            if destination.database_file:
                table = NewTable(destination.table.table, destination.geometry_column, folder / "table.gpkg")
                self._tables[name] = table

    def clean(self) -> None:
        self.deferred.clear()
        self.looks.clear()
        for staging in 2 * (self._listed, self._copied, self._own):  # One may have made the folder that another is in.
            staging.clean()

    def is_staged(self, name: str) -> bool:
        return self.destinations[name].path is not None or name in self._tables

    def staged(self, name: str) -> Path:
        if name in self._tables:
            return self._tables[name].staged
        path = self.destinations[name].path
        assert path is not None
        return self._own.path(path)

    def commit(self, context: Context, group: str) -> dict[str, str]:
        """Puts all that was written in its place, and returns each output's file or layer."""
        written = {
            name: destination.target
            for name, destination in self.destinations.items()
            if self.is_staged(name) and self.staged(name).exists()
        }
        with ExitStack() as undo:  # Files can be put back, and so go before the databases.
            undo.enter_context(self._own.committed())
            if self.folder is not None:
                self._fill_folder(self.folder, context, list(written), group, undo)
            written.update({name: write() for name, write in self.deferred.items()})
            written.update(self._write_tables([name for name in written if name in self._tables]))
        return written

    def _fill_folder(self, folder: Folder, context: Context, written: list[str], group: str, undo: ExitStack) -> None:
        """Adds the copies and the layer file."""
        copies = {name: copy for name, copy in self._copies.items() if name in written}
        sources = {self.destinations[name].path or self.staged(name): copy for name, copy in copies.items()}
        write_copies(context, sources, self._copied)
        undo.enter_context(self._copied.committed())
        kept = {name: path for name in written if (path := copies.get(name, self.destinations[name]).path)}
        entries = []
        for name, is_shown in self._top_down([name for name in kept if self.destinations[name].is_layer]).items():
            look = self.looks.get(name, Look())
            entries.append(Entry(kept[name], look.title or self.destinations[name].label, look.style, is_shown))
        file = folder.layer_file.path
        assert file is not None
        self._listed.path(file).write_bytes(layer_file_text(entries, group, file))
        undo.enter_context(self._listed.committed())
        declared = [parameter.name() for parameter in self._algorithm.destinationParameterDefinitions()]
        if older := folder.older_files(declared, set(kept.values())):
            self._log.warn(older_results_in_folder(older))

    def _write_tables(self, names: list[str]) -> dict[str, str]:
        """Puts the staged tables into their databases, and returns the source of each."""
        files = {name: self.destinations[name].database_file for name in names}
        for file in dict.fromkeys(filter(None, files.values())):
            replace_tables(file, [self._tables[name] for name in names if files[name] == file])
        return {name: f"{files[name]}|layername={self._tables[name].name}" for name in names}

    def _top_down(self, names: list[str]) -> dict[str, bool]:
        """Orders layers for the layer tree, and says of each whether it is shown."""
        vectors = [name for name in names if self.destinations[name].kind == LAYER]
        rasters = sorted((name for name in names if name not in vectors), key=lambda name: name != self.front)
        shown = [self.front] if self.front in names else [*vectors, *rasters[:1]]
        return {name: name in shown for name in (*vectors, *rasters)}

    def load(self, context: Any, written: Mapping[str, str], group_name: str, samples: str) -> None:
        """Has QGIS load the layers into one group. If they hold a map, that lies under the layer `samples`, an id."""
        names = [
            name
            for name, destination in self.destinations.items()
            if name in written and destination.is_layer and destination.definition.destinationProject is not None
        ]
        group, earlier = group_of_run(context, group_name)
        if any(self.destinations[name].kind != LAYER for name in names):
            group.lie_under(samples)
        for position, (name, is_shown) in enumerate(self._top_down(names).items()):
            destination = self.destinations[name]
            rank = _OVER_RASTERS * (destination.kind == LAYER) + earlier + len(names) - position
            look = replace(self.looks.get(name, Look()), stem=plain_name(self.subject, destination.name))
            load_on_completion(context, destination, written[name], look, Place(group, rank, is_shown))
