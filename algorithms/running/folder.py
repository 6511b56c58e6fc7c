"""FOLDER keeps a run's results under plain names, with a layer file that loads them styled."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from qgis import core

from ...engine.core.errors import SoilMonitorError
from ...engine.core.findings import Level, Words, finding
from ...engine.core.wording import listed
from ...gis.context import Context
from ...gis.results.copies import copy_features, copy_file, copy_model, file_stem, plain_name
from .destinations import LAYER, Destination
from .staging import Staging

_ENDINGS = {LAYER: ".gpkg", "rasterDestination": ".tif"}
_SHEETS = (".xlsx", ".ods", ".csv")  # A field sheet keeps its format.


@finding(Level.NOTE)
def older_results_in_folder(files: tuple[str, ...]) -> Words:
    """The folder holds results of an earlier run for the same value, which this run did not make again."""
    names = listed(f"“{name}”" for name in files)
    return "The folder also holds results of an earlier run.", f"These were not made again, and are as before: {names}."


class Folder:
    """Names the files of a folder of results. The `subject` starts their names, so that properties can share it."""

    def __init__(self, path: Path, subject: str) -> None:
        if path.exists() and not path.is_dir():
            raise SoilMonitorError(f"FOLDER, “{path}”, is a file. Give a folder.")
        self.path = path
        self.subject = subject
        self._stems: dict[str, str] = {}

    def file(self, output: str, ending: str, subject: str | None = None) -> Path:
        return self.path / f"{plain_name(self._stem(self.subject if subject is None else subject), output)}{ending}"

    def _stem(self, subject: str) -> str:
        """Numbers the subjects that would share a name, also on a disk that ignores the case of letters."""
        if subject not in self._stems:
            taken = {stem.lower() for stem in self._stems.values()}
            stem = file_stem(subject)
            options = (stem, *(file_stem(f"{stem[:35]} {number}") for number in range(2, len(taken) + 2)))
            self._stems[subject] = next(option for option in options if option.lower() not in taken)
        return self._stems[subject]

    @property
    def layer_file(self) -> Destination:
        return Destination.at("FOLDER", "", self.file("layers", ".qlr"), "fileDestination")

    def place_of(self, destination: Destination) -> Destination:
        """Gives an output's place in the folder."""
        ending = destination.path.suffix if destination.path else ""
        if destination.is_temporary or ending.lower() not in _SHEETS:
            ending = _ENDINGS.get(destination.kind, ending)
        file = self.file(destination.name, ending)
        return replace(destination, target=str(file), path=file, table=None, geometry_column="")

    def older_files(self, outputs: list[str], written: set[Path]) -> tuple[str, ...]:
        """Lists the files that bear the name of one of these outputs, and are not of this run."""
        stems = {self.file(output, "").name for output in outputs}
        files = sorted(self.path.iterdir()) if self.path.is_dir() else []
        return tuple(file.name for file in files if file.stem in stems and file not in written)


def write_copies(context: Context, sources: Mapping[Path, Destination], staging: Staging) -> None:
    """Stages a copy of each file for its place in the folder."""
    for source, copy in sources.items():
        assert copy.path is not None
        staged = staging.path(copy.path)
        if copy.name == "MODEL":
            copy_model(context, source, copy.path, staged)
        elif source.suffix.lower() != copy.path.suffix and copy.kind == LAYER:
            options = core.QgsVectorLayer.LayerOptions(loadDefaultStyle=False)
            options.skipCrsValidation = True
            copy_features(core.QgsVectorLayer(str(source), "", "ogr", options), staged)
        else:
            copy_file(source, staged)
