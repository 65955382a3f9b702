"""Unpacking gzip, bzip2, xz and zip, and finding out quickly when the content is past a limit."""

import bz2
import io
import lzma
import zipfile
import zlib
from collections.abc import Callable
from pathlib import PurePosixPath
from typing import Any

from ....protocol.errors import InputError
from ..cells.source_table import some

try:  # ISA-L inflates 3 to 6 times as fast as zlib, but isn't built for every processor
    from isal.igzip import open as open_gzip
    from isal.isal_zlib import error as InflateError
except ImportError:
    from gzip import open as open_gzip
    from zlib import error as InflateError

SIDECARS = (".shx", ".dbf", ".prj", ".cpg")
"""The other files of a shapefile."""
_DAMAGE: Any = (OSError, EOFError, ValueError, RuntimeError, zlib.error, InflateError, lzma.LZMAError)
_OPENERS: dict[bytes, Callable[[io.BytesIO], Any]] = {b"\x1f\x8b": open_gzip, b"\xfd7zXZ\x00": lzma.open}
_OPENERS |= {b"BZh%d1AY" % level: bz2.open for level in range(1, 10)}


def check_size(name: str, size: float, limit: int, caveat: str = "") -> None:
    if size > limit:
        raise InputError(
            f"{name} holds more than the limit of {limit / 2**20:,.0f} MiB, once unpacked{caveat}."
        )


def unpack(name: str, data: bytes, limit: int, layer: str | None = None) -> dict[str, bytes]:
    """The content by file name: first the file to read, and then any of an archive that belong with it."""
    try:
        for mark, opener in _OPENERS.items():
            if data.startswith(mark):
                data = _inflate(name, opener, data, limit)
                break
        return _unzip(name, data, limit, layer) if data.startswith(b"PK\x03\x04") else {name: data}
    except InputError:
        raise
    except (*_DAMAGE, zipfile.BadZipFile) as error:
        raise InputError(f"{name}: the compressed data is cut short or damaged ({error}).") from None


class _Trickle(io.BytesIO):
    """Gives little at a time, so that its position says how much has been unpacked."""

    def read(self, size: int | None = -1) -> bytes:
        return super().read(min(size or 0, 16 + self.tell() // 64))


def _inflate(name: str, opener: Callable[[io.BytesIO], Any], data: bytes, limit: int) -> bytes:
    """Measure first, so that a file past the limit is refused without filling memory."""
    size, packed = 0, _Trickle(data)
    with opener(packed) as stream:
        while chunk := stream.read(2**18):
            size += len(chunk)
            check_size(name, size, limit)
            if size > limit / 16:  # unpacking all of it could take minutes
                expected = size * len(data) / (packed.tell() + 100)  # its end marks hold no data
                check_size(name, expected / 1.05, limit, ", to judge by its start. If not, unpack it first")
    with opener(io.BytesIO(data)) as stream:
        return stream.read(size)


def _unzip(name: str, data: bytes, limit: int, layer: str | None) -> dict[str, bytes]:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        members = {m.filename: m for m in archive.infolist() if not (m.is_dir() or "__MACOSX" in m.filename)}
        workbook = "[Content_Types].xml" in members
        wanted = list(members) if workbook else _wanted(name, list(members), layer)
        check_size(name, sum(members[file].file_size for file in wanted), limit)
        return {name: data} if workbook else {f: _member(name, archive, members[f], limit) for f in wanted}


def _member(name: str, archive: zipfile.ZipFile, member: zipfile.ZipInfo, limit: int) -> bytes:
    if member.compress_type == zipfile.ZIP_BZIP2:  # zipfile wouldn't stop at the stated size
        member.compress_type, member.file_size = zipfile.ZIP_STORED, member.compress_size
        del member.CRC
        return _inflate(name, bz2.open, archive.read(member), limit)
    with archive.open(member) as stream:
        return stream.read(member.file_size)


def _wanted(name: str, files: list[str], layer: str | None) -> list[str]:
    """The stops of a GTFS feed, the documents of a KMZ, a shapefile with its sidecars, or the only file."""
    paths = {file: PurePosixPath(file.lower()) for file in files}
    files = [file for file in files if paths[file].suffix not in SIDECARS]
    files = [file for file in files if str(layer).lower() in (paths[file].stem, paths[file].name)] or files
    stops = [file for file in files if paths[file].name == "stops.txt"]
    files = stops or [file for file in files if paths[file].suffix in (".shp", ".gpkg", ".kml")] or files
    if len(files) != 1 and {paths[file].suffix for file in files} != {".kml"}:
        raise InputError(
            f"{name} is an archive of {len(files)} files ({some(files)}). Give one table or graph file, or "
            "pick one with layer=NAME among the names of its columns."
        )
    sidecars = [paths[files[0]].with_suffix(suffix) for suffix in SIDECARS]
    return files + [file for file in paths if paths[file] in sidecars]
