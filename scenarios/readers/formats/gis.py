"""Shapefiles, GeoPackages, KML and GPX, read by GDAL through pyogrio.

GDAL picks a driver by a file's name and first bytes, and some of its drivers fetch URLs or open other files.
So it never sees the user's file, only a copy in an empty folder, under a name and with a start that fit one
driver alone.
"""

import contextlib
import re
import sqlite3
import tempfile
import warnings
from collections.abc import Collection
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ....protocol.errors import InputError
from ....protocol.words import counted, some
from ..cells.options import ReadOptions
from ..cells.shapes import geo_library
from ..cells.source_table import SourceTable, as_text
from .data_frames import memory_table
from .decoding import PICK_A_LAYER, File, guess_encoding, to_utf8

_ROOT = re.compile(rb"\s*(?:(?:<\?.*?\?>|<!--.*?-->|<!DOCTYPE[^>]*>)\s*)*+(<(?:\w+:)?(kml|gpx))\b", re.DOTALL)
_KML_STYLING = {"id", "altitudeMode", "tessellate", "extrude", "visibility", "drawOrder", "icon"}
_PLAIN_SQL = re.compile(
    r"(?i)CREATE (?:TABLE|(?:UNIQUE )?INDEX|TRIGGER|VIEW|"
    r"VIRTUAL TABLE (?:\"[^\"]*\"|\w+) USING (?:rtree|fts\d))\b"
)


def is_gis(data: bytes) -> bool:
    return data.startswith((b"\0\0\x27\x0a", b"SQLite format 3\0")) or bool(_ROOT.match(data[:20_000]))


def gis_table(file: File, options: ReadOptions) -> SourceTable:
    pyogrio = geo_library("pyogrio", f"{file.name} is a GIS file")
    with contextlib.ExitStack() as stack, warnings.catch_warnings(action="ignore"):
        try:
            folder = stack.enter_context(tempfile.TemporaryDirectory())
            paths, encoding = _copy(file, Path(folder), options.encoding)
        except OSError as error:
            raise file.error(
                f"its temporary copy can't be written ({error.strerror}). Make room, or set "
                "TMPDIR to another folder."
            ) from None
        except sqlite3.Error as error:
            raise InputError(f"{file.name} is cut short or damaged ({error}).") from None
        try:
            layers = [(path, name, shape) for path in paths for name, shape in pyogrio.list_layers(path)]
            picked = _pick(file.name, layers, options, pyogrio)
            parts = [_read_layer(pyogrio, path, name, encoding) for path, name, _ in picked]
        except InputError:
            raise
        except (RuntimeError, ValueError, OSError) as error:
            cause = re.sub(rf"{re.escape(folder)}\W\w+\.\w+|; It might.*", "", str(error))
            raise InputError(f"{file.name} is cut short or damaged ({cause}).") from None
    columns = _stacked(parts, _KML_STYLING if paths[0].endswith(".kml") else ())
    if not columns:
        raise InputError(f"{file.name} has no features. Links to other files are not followed.")
    table = memory_table(file.name, columns)
    table.unit, table.crs = "feature", parts[0][0]["crs"] or "none"
    table.geometry = list(columns).index("geometry") if "geometry" in columns else None
    if len(parts) > 1:
        file.note(f"read {counted(len(parts), 'folder')} together. layer=NAME picks one.")
    return table


def _read_layer(pyogrio: Any, path: str, layer: str, encoding: str | None) -> Any:
    """A layer as pyogrio gives it. One null makes floats of integers, so long ones are read again."""
    read = partial(pyogrio.raw.read, path, layer, encoding)
    meta, features, shapes, fields = read(force_2d=True, datetime_as_string=True, return_fids=True)
    fields = list(fields)
    for at, (name, declared, cells) in enumerate(zip(meta["fields"], meta["dtypes"], fields, strict=True)):
        if declared == "int64" and cells.dtype.kind == "f" and (np.abs(cells) >= 2**53).any():
            stated, fields[at] = ~np.isnan(cells), np.full(len(cells), None)
            fields[at][stated] = read(columns=[name], fids=features[stated], read_geometry=False)[3][0]
    return meta, features, shapes, fields


def _stacked(parts: list[Any], ignored: Collection[str]) -> dict[str, np.ndarray]:
    """The layers' fields end to end, without those that no feature fills: KML and GPX have many."""
    layers = [
        dict(zip(meta["fields"], fields, strict=True)) | ({} if shapes is None else {"geometry": shapes})
        for meta, _, shapes, fields in parts
    ]
    blanks = [np.full(max(map(len, layer.values()), default=0), None) for layer in layers]
    columns = {}
    for field in dict.fromkeys(field for layer in layers for field in layer if field not in ignored):
        cells = np.concatenate([layer.get(field, blank) for layer, blank in zip(layers, blanks, strict=True)])
        if any(map(as_text, cells)):
            columns[field] = cells
    return columns


def _copy(file: File, folder: Path, encoding: str | None) -> tuple[list[str], str | None]:
    """Writes the file into `folder`. Returns the paths that GDAL may open, and the encoding to tell it."""
    if file.data.startswith(b"SQLite"):
        (path := folder / "layers.gpkg").write_bytes(file.data)
        with contextlib.closing(sqlite3.connect(path)) as database:
            for name, sql in database.execute("SELECT name, sql FROM sqlite_master WHERE sql NOT NULL"):
                if not _PLAIN_SQL.match(str(sql)):
                    raise file.error(f"its table {name!r} refers to data outside the file.")
        return [str(path)], None
    if file.data.startswith(b"\0"):
        parts = {Path(name).suffix.lower(): data for name, data in file.others.items()}
        if ".shx" not in parts or ".dbf" not in parts:
            raise file.error("a shapefile needs its .shx and .dbf files beside the .shp.")
        for suffix, data in (parts | {".shp": file.data}).items():
            (folder / f"layer{suffix}").write_bytes(data)
        # Byte 29 may name the code page. 0x57 stands for whichever one the writer's machine had.
        if not encoding and ".cpg" not in parts and parts[".dbf"][29:30] in (b"\0", b"\x57"):
            records = parts[".dbf"][int.from_bytes(parts[".dbf"][8:10], "little") :]
            encoding = guess_encoding(file, re.sub(rb"[ \0]{2,}", b"\n", records))
        return [str(folder / "layer.shp")], encoding
    paths = []
    for data in (file.data, *file.others.values()):
        text = to_utf8(replace(file, data=data), encoding)
        if root := _ROOT.match(text):
            paths.append(folder / f"part{len(paths)}.{root[2].decode()}")
            paths[-1].write_bytes(root[1] + b" " * 2**16 + text[root.end() :])
    return list(map(str, paths)), None


def _pick(name: str, layers: list[Any], options: ReadOptions, pyogrio: Any) -> list[Any]:
    """The layer that was asked for; else KML's folders, GPX's first kind of point, or the only layer."""
    titles = some([repr(title) for _, title, _ in layers], 20)
    if len(layers) > 1 and (wanted := options.layer):
        if not (found := [layer for layer in layers if layer[1].casefold() == wanted.casefold()]):
            raise InputError(f"{name} has no layer {wanted!r}. Its layers are {titles}.")
        return found
    if not layers or layers[0][0].endswith(".kml"):
        return layers
    if layers[0][0].endswith(".gpx"):
        points = [layer for layer in layers if layer[2].startswith("Point")]
        return [layer for layer in points if len(pyogrio.read_bounds(*layer[:2], max_features=1)[0])][:1]
    if len(layers := [layer for layer in layers if layer[2]] or layers) > 1:
        raise InputError(f"{name} has the layers {titles}. {PICK_A_LAYER}")
    return layers
