"""From a path to bytes, unpacked from gzip, bzip2, xz or zip, and from bytes in any encoding to UTF-8."""

import bz2
import codecs
import io
import lzma
import os
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path, PurePosixPath
from typing import Any

from ....protocol.errors import InputError
from ....protocol.words import some
from ..cells.source_table import Noted, as_input_error

try:  # ISA-L inflates 3 to 6 times as fast as zlib, but isn't built for every processor
    from isal.igzip import open as open_gzip
    from isal.isal_zlib import error as InflateError
except ImportError:
    from gzip import open as open_gzip
    from zlib import error as InflateError

MAX_BYTES = 2**30
PICK_A_LAYER = "Pick one with --sheet NAME, or with layer=NAME among the names of this file's columns."
_CHUNK = 2**22
# UTF-32 comes first, because its little-endian mark starts with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_GUESSED = ["cp1252", "cp1250", "cp1251", "cp1253", "cp1255", "cp1256", "gb18030", "cp932", "cp949", "big5"]
_DECLARED = re.compile(rb"<\?xml[^>]*encoding=[\"'](?i:(iso-8859-\d\d?|windows-125\d|shift_jis|gbk))")
SIDECARS = (".shx", ".dbf", ".prj", ".cpg")
"""The other files of a shapefile."""
_DAMAGE: Any = (OSError, EOFError, ValueError, RuntimeError, zlib.error, InflateError, lzma.LZMAError)
_OPENERS: dict[bytes, Callable[[io.BytesIO], Any]] = {b"\x1f\x8b": open_gzip, b"\xfd7zXZ\x00": lzma.open}
_OPENERS |= {b"BZh%d1AY" % level: bz2.open for level in range(1, 10)}


@dataclass
class File(Noted):
    """A file's unpacked content. `suffix` is in lower case and ignores a compressor's own."""

    name: str
    suffix: str
    data: bytes
    others: dict[str, bytes] = field(default_factory=dict)
    """The files that belong with it, by name: a shapefile's sidecars, or the further documents of a KMZ."""
    notes: list[str] = field(default_factory=list)


def sidecars(path: Path) -> list[Path]:
    """The other files of a shapefile, if this is one."""
    if path.suffix.lower() != ".shp":
        return []
    spellings = ([path.with_suffix(suffix), path.with_suffix(suffix.upper())] for suffix in SIDECARS)
    return [file for pair in spellings for file in list(filter(os.path.isfile, pair))[:1]]


def open_file(source: str | os.PathLike[str], layer: str | None = None) -> File:
    path = Path(os.path.expanduser(source))
    if path.suffix.lower() in SIDECARS:
        raise InputError(f"{path.name} is one part of a shapefile. Give the .shp file.")
    others = unpack(path.name, _read(path), MAX_BYTES, layer)
    data = others.pop(next(iter(others)))
    if not data or data.isspace():
        raise InputError(f"{path.name} is empty.")
    suffix = Path(re.sub(r"\.(gz|bz2|xz|zip)$", "", path.name.lower())).suffix
    return File(path.name, suffix, data, others | {file.name: _read(file) for file in sidecars(path)})


def _read(path: Path) -> bytes:
    try:
        if path.is_dir():
            raise InputError(f"{path} is a folder, not a file.")
        _check_bytes(path.name, path.stat().st_size, MAX_BYTES)
        with path.open("rb") as stream:
            data = stream.read(MAX_BYTES + 1)
    except FileNotFoundError:
        raise InputError(f"{path}: no such file.") from None
    except InputError:
        raise
    except (OSError, ValueError) as error:
        raise InputError(f"{path} can't be read: {getattr(error, 'strerror', error)}.") from None
    # A pipe has no size until it has been read.
    _check_bytes(path.name, len(data), MAX_BYTES)
    return data


def to_utf8(file: File, encoding: str | None) -> bytes:
    """The file's text as valid UTF-8 with no byte-order mark. A guess goes into its notes."""
    data = file.data
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{file.name} is an old .xls or a locked workbook. Save it as .xlsx or CSV.")
    if data.startswith(codecs.BOM_UTF8):
        data, encoding = data[3:], None
    elif not encoding and (declared := _DECLARED.match(data)):
        encoding = declared[1].decode()
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), encoding or _bare_utf16(data))
    if encoding:
        data = _recode(file.name, data, encoding)
    head = data[:8192]
    if len(re.findall(rb"[\x00-\x08\x0e-\x19]", head)) > 2 + len(head) // 25:
        raise InputError(f"{file.name} holds binary data, not text in a format that Pipage reads.")
    if (encoding := guess_encoding(file, data)) == "cp1252":
        # Run by run, so that a UTF-8 file with a few pasted bytes keeps its other letters.
        data = re.sub(rb"[\x80-\xff]+", lambda run: _western(run[0]), data)
    elif encoding != "utf-8":
        data = _recode(file.name, data, encoding)
    # Fixed-width exports pad with NUL, and DOS tools end with Ctrl-Z.
    data = data.replace(b"\x00", b"").removesuffix(b"\x1a")
    if data.lstrip(b" \r\n").startswith(b"```"):
        data = re.sub(rb"(?m)^```[\w-]*", b"", data)
    if not data or data.isspace():
        raise InputError(f"{file.name} is empty.")
    if data.startswith(b"version https://git-lfs"):
        raise InputError(f"{file.name} is a Git LFS pointer, not the data. Run `git lfs pull`.")
    return data


def _bare_utf16(data: bytes) -> str | None:
    even, odd = data[0:400:2], data[1:400:2]
    if odd.count(0) > len(odd) / 2 and not even.count(0):
        return "utf-16-le"
    if even.count(0) > len(even) / 2 and not odd.count(0):
        return "utf-16-be"
    return None


def _recode(name: str, data: bytes, encoding: str) -> bytes:
    out = io.BytesIO()
    try:
        for text in _decoded(data, encoding):
            out.write(text.encode())
    except LookupError:
        raise InputError(f"{name}, line 1: the XML declares an unknown encoding.") from None
    except UnicodeError:
        line = data.decode(encoding, "replace").partition("\ufffd")[0].count("\n") + 1
        raise InputError(
            f"{name}, line {line}: the text is not valid {encoding}. Name its encoding with --encoding."
        ) from None
    return out.getvalue()


def _decoded(data: bytes, encoding: str) -> Iterator[str]:
    """The text in pieces, since all of it could take four times the memory."""
    return codecs.iterdecode((data[at : at + _CHUNK] for at in range(0, len(data), _CHUNK)), encoding)


def _is_utf8(data: bytes) -> bool:
    try:
        for _ in () if data.isascii() else _decoded(data, "utf-8"):
            pass
    except UnicodeError:
        return False
    return True


def guess_encoding(file: File, data: bytes) -> str:
    """UTF-8 if `data` is valid as that, and else the likeliest code page, with a note."""
    if _is_utf8(data):
        return "utf-8"
    sample = b"".join(islice((line[:2000] for line in io.BytesIO(data) if not line.isascii()), 500))
    runs, encoding = re.findall(rb"[\x80-\xff]+", sample), "cp1252"
    # Western text has accented letters one or two at a time, which is too little for statistics.
    if sum(len(run) for run in runs if len(run) <= 2 or _is_utf8(run)) < 0.8 * sum(map(len, runs)):
        from charset_normalizer import from_bytes

        words = b" ".join(re.findall(rb"[^,;\t\r\n\x80-\xff]{0,20}[\x80-\xff][^,;\t\r\n]*", sample))
        best = from_bytes(words, cp_isolation=_GUESSED).best()
        encoding = best.encoding if best else "latin-1"
    file.notes.append(f"{file.name} is not UTF-8; guessed {encoding}. If names look wrong, set --encoding.")
    return encoding


def _western(run: bytes) -> bytes:
    return run if _is_utf8(run) else run.decode("cp1252", "replace").encode()


def _check_bytes(name: str, size: float, limit: int, caveat: str = "") -> None:
    if size > limit:
        raise InputError(
            f"{name} holds more than the limit of {limit / 2**20:,.0f} MiB, once unpacked{caveat}."
        )


def unpack(name: str, data: bytes, limit: int, layer: str | None = None) -> dict[str, bytes]:
    """The content by file name: first the file to read, and then any of an archive that belong with it."""
    with as_input_error(f"{name}: the compressed data is cut short or damaged", *_DAMAGE, zipfile.BadZipFile):
        for mark, opener in _OPENERS.items():
            if data.startswith(mark):
                data = _inflate(name, opener, data, limit)
                break
        return _unzip(name, data, limit, layer) if data.startswith(b"PK\x03\x04") else {name: data}


class _SmallReads(io.BytesIO):
    """Gives little at a time, so that its position says how much has been unpacked."""

    def read(self, size: int | None = -1) -> bytes:
        return super().read(min(size or 0, 16 + self.tell() // 64))


def _inflate(name: str, opener: Callable[[io.BytesIO], Any], data: bytes, limit: int) -> bytes:
    """The unpacked bytes. They are measured first, so that a file past the limit never fills memory."""
    size, packed = 0, _SmallReads(data)
    with opener(packed) as stream:
        while chunk := stream.read(2**18):
            size += len(chunk)
            _check_bytes(name, size, limit)
            if size > limit / 16:  # unpacking all of it could take minutes
                expected = size * len(data) / (packed.tell() + 100)  # its end marks hold no data
                _check_bytes(name, expected / 1.05, limit, ", to judge by its start. If not, unpack it first")
    with opener(io.BytesIO(data)) as stream:
        return stream.read(size)


def _unzip(name: str, data: bytes, limit: int, layer: str | None) -> dict[str, bytes]:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        members = {m.filename: m for m in archive.infolist() if not (m.is_dir() or "__MACOSX" in m.filename)}
        workbook = "[Content_Types].xml" in members
        wanted = list(members) if workbook else _wanted(name, list(members), layer)
        _check_bytes(name, sum(members[file].file_size for file in wanted), limit)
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
        raise InputError(f"{name} is an archive of {len(files)} files ({some(files)}). {PICK_A_LAYER}")
    sidecars = [paths[files[0]].with_suffix(suffix) for suffix in SIDECARS]
    return files + [file for file in paths if paths[file] in sidecars]
