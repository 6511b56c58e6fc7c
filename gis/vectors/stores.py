"""Finds the files and tables that a layer is made of, so that no output replaces one.

Replaces tables of a GeoPackage or an SQLite file in one transaction, so that a failure leaves the old ones.

QGIS drops the old table first, and doesn't tell when the new one can't be committed.
"""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from osgeo import gdal, ogr
from qgis import core

from ..gdalfiles import checked
from ..rasters.locations import Address, anchored, locate, vrt_sources
from . import formats
from .writing import unwritten

_SERVERS = ("postgres", "postgresraster", "mssql", "oracle", "hana")
_DEFAULT_SCHEMAS = ("", "public", "dbo")


@dataclass(frozen=True)
class Store:
    """A file, or a table in a file or in a server's database.

    Without a `table`, it is the whole file. A layer that is a query has that in `query`, and may read any table there.
    """

    file: str = ""
    table: str = ""
    query: str = ""
    database: str = ""
    schema: str = ""

    def replaces(self, other: Store) -> bool:
        """Tells whether writing this store would destroy some of the other.

        Servers are not told apart, since one has many names. A connection that names no database may mean any.
        """
        if self.file or other.file:
            is_same_place = same_file(self.file, other.file)
        else:
            is_same_place = self.database == other.database or not (self.database and other.database)
        if not is_same_place:
            return False
        if not (self.table and other.table) or re.search(rf"\b{re.escape(self.table)}\b", other.query, re.IGNORECASE):
            return True
        is_same_schema = self.schema == other.schema or {self.schema, other.schema} <= set(_DEFAULT_SCHEMAS)
        return is_same_schema and self.table.casefold() == other.table.casefold()


def same_file(first: str | os.PathLike[str], second: str | os.PathLike[str]) -> bool:
    return bool(first and second) and file_identity(first) == file_identity(second)


def file_identity(path: str | os.PathLike[str]) -> tuple[int, int] | str:
    """Gives what all the names of one file share, whether or not it exists yet."""
    try:
        status = os.stat(path)
    except (OSError, ValueError):
        return os.path.normcase(os.path.realpath(path))
    return status.st_dev, status.st_ino


def server_table(source: str) -> Store:
    """Reads the table from the source of a layer in a server's database, such as PostGIS."""
    uri = core.QgsDataSourceUri(source)
    query = uri.table() if uri.table().startswith("(") else ""
    return Store(table=uri.table(), query=query, database=uri.database(), schema=uri.schema())


def made_of(source: str, provider: str) -> Iterator[Store]:
    """Yields what a layer reads: its own file or table, the files beside that, and the sources of a VRT.

    Without a provider, the source is a plain file, which GDAL is not to open.
    """
    if provider in _SERVERS:
        yield server_table(source)
        return
    parts = core.QgsProviderRegistry.instance().decodeUri(provider, source) if provider else {}
    table = str(parts.get("layerName") or "")
    subset = str(parts.get("subset") or "")
    query = subset if re.search(r"\bselect\b", subset, re.IGNORECASE) else ""
    if source.startswith("PG:"):
        schema, _, table = table.rpartition(".")
        yield Store(table=table, query=query, database=server_table(source[3:].split("|")[0]).database, schema=schema)
    elif provider == "ogr":
        name = source.split("|")[0]
        yield from _files(name, table or _first_table(name, parts.get("layerId") or 0), query)
    elif provider == "gdal":
        yield from _files(Address.of(source).name, table)
    elif provider == "spatialite":
        yield Store(parts["path"], table, query or table)
    elif path := parts.get("path") if provider else source:
        yield Store(path)


def _first_table(name: str, position: int) -> str:
    """Names the table that a source means where it gives only a database's file."""
    database = open_database(name)
    return database.GetLayer(position).GetName() if database and position < database.GetLayerCount() else ""


def _files(name: str, table: str = "", query: str = "", within: tuple[str, ...] = ()) -> Iterator[Store]:
    """Yields the files of the dataset that GDAL knows by this name. It may be a source `within` some VRTs."""
    location = locate(name)
    if location is None or name in within:
        return
    file = _on_disk(location.path)
    yield Store(file, table, query + _view(file, table))
    with suppress(OSError):  # What can't be opened can't be read either, and is refused for that.
        if checked(gdal.IdentifyDriverEx, location.openable, allowed_drivers=["VRT", "OGR_VRT"]):
            for member in vrt_sources(location.openable):
                # A relative path is the VRT's own, or else the working folder's.
                for folder in (os.path.dirname(location.path), os.getcwd()):
                    yield from _files(anchored(member, folder), within=(*within, name))
        elif not location.in_archive:
            dataset = checked(gdal.OpenEx, name)
            beside = (dataset.GetFileList() or []) if dataset else []
            del dataset
            yield from (Store(other) for other in beside if not same_file(other, file))


def _on_disk(path: str) -> str:
    """Cuts the path of a member of an archive down to the archive."""
    whole = path
    while not os.path.exists(whole) and os.path.dirname(whole) != whole:
        whole = os.path.dirname(whole)
    return whole if os.path.isfile(whole) else path


def _view(file: str, table: str) -> str:
    """Returns the query behind a view in a database file, or nothing."""
    sql = database_tables(file).get(table, "") if table else ""
    return f" {sql}" if sql.upper().startswith("CREATE VIEW") else ""


def open_database(file: str | os.PathLike[str], flags: int = gdal.OF_READONLY) -> Any:
    """Opens a GeoPackage or an SQLite file. Returns None for any other, and for one that is missing."""
    drivers = ["GPKG", "SQLite"]
    if not os.path.isfile(file) or not checked(gdal.IdentifyDriverEx, os.fspath(file), allowed_drivers=drivers):
        return None
    return checked(gdal.OpenEx, os.fspath(file), gdal.OF_VECTOR | gdal.OF_RASTER | flags, allowed_drivers=drivers)


def database_tables(file: str | os.PathLike[str]) -> dict[str, str]:
    """Returns the definition of each table and view in a database file by its name, but for the format's own."""
    database = open_database(file)
    if database is None:
        return {}
    rows = checked(database.ExecuteSQL, "SELECT name, sql FROM sqlite_master WHERE type IN ('table', 'view')")
    tables = {row.GetField("name"): row.GetField("sql") for row in rows}
    database.ReleaseResultSet(rows)
    is_own = re.compile(r"gpkg_|rtree_|sqlite_|(geometry_columns|spatial_ref_sys|ogr_empty_table)$").match
    return {name: sql for name, sql in tables.items() if not is_own(name)}


@dataclass(frozen=True)
class NewTable:
    """`staged` is a GeoPackage whose one layer is to become the table."""

    name: str
    geometry_column: str
    staged: Path


def replace_tables(file: Path, tables: Sequence[NewTable]) -> None:
    """Creates the file if it is missing. Its other tables are untouched, and QGIS may have it open."""
    is_new = not file.exists()
    held: list[Any] = []  # The one reference, so that the file closes even while a traceback holds this frame.
    try:
        held.append(_create(file) if is_new else open_database(file, gdal.OF_UPDATE))
        if held[0] is None:
            raise OSError("it is not a GeoPackage or an SQLite file that can be changed")
        _do(held[0].StartTransaction)
        for table in tables:
            _copy(table, held[0])
        _do(held[0].CommitTransaction)
        return
    except OSError as error:
        reason = str(error)
        if held and held[0] is not None:
            _roll_back(held[0])
    finally:
        with suppress(OSError):
            checked(held.clear)
    if is_new:
        file.unlink(missing_ok=True)
    raise unwritten(str(file), reason)


def _create(file: Path) -> Any:
    driver = gdal.GetDriverByName(formats.DATABASES[formats.ending(file.name)])
    return checked(driver.Create, str(file), 0, 0, 0, gdal.GDT_Unknown)


def _do(function: Callable[..., int], *arguments: Any) -> None:
    if checked(function, *arguments) != ogr.OGRERR_NONE:
        raise OSError("the database refused the change")


def _copy(table: NewTable, database: Any) -> None:
    staged = open_database(table.staged)
    source = staged.GetLayer(0)
    options = ["OVERWRITE=YES", f"GEOMETRY_NAME={table.geometry_column or 'geom'}"]
    if database.GetDriver().ShortName == "SQLite":
        options += ["LAUNDER=NO", "FID=fid"]
    layer = checked(database.CreateLayer, table.name, source.GetSpatialRef(), source.GetGeomType(), options)
    if layer is None:
        raise OSError(f"the table “{table.name}” cannot be made")
    for field in source.schema:
        _do(layer.CreateField, field)
    for feature in source:
        copy = ogr.Feature(layer.GetLayerDefn())
        copy.SetFrom(feature)
        _do(layer.CreateFeature, copy)
    _do(layer.SyncToDisk)  # Builds the spatial index, which GDAL would leave until after the commit.


def _roll_back(database: Any) -> None:
    """Makes the database read-only, and rolls its transaction back.

    SQLite may have rolled back already. GDAL would then go on to describe the old table as the new one.
    """
    with suppress(OSError):
        checked(database.ExecuteSQL, "PRAGMA query_only = 1")
    with suppress(OSError):
        checked(database.RollbackTransaction)
