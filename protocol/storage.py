"""Files that are either whole or absent, whenever the process dies."""

import contextlib
import hashlib
import os
import stat
from collections.abc import Iterator
from contextvars import ContextVar
from pathlib import Path
from typing import Any

from .wire.codec import Malformed, pack, unpack

_SYNCED = ContextVar("synced", default=True)


@contextlib.contextmanager
def unsynced() -> Iterator[None]:
    """Meanwhile, writes don't wait for the disk. They outlast the process, but perhaps not a power cut."""
    token = _SYNCED.set(False)
    try:
        yield
    finally:
        _SYNCED.reset(token)


def draft_of(path: Path) -> Path:
    """Where a file is written before it takes its place: a name that no file of the user's has."""
    return path.with_name(f".{path.name[:200]}.pipage-draft")


def write_atomically(path: Path, data: bytes) -> None:
    draft = draft_of(path)
    try:
        draft.unlink(missing_ok=True)
        with draft.open("xb") as file:
            _hand_over(file.fileno(), path.parent)
            file.write(data)
            file.flush()
            if _SYNCED.get():
                os.fsync(file.fileno())
        draft.replace(path)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from None  # a failed write names no file
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()


def make_folder(path: Path) -> None:
    """Make a folder unless it exists. Whoever may write in its parent may write in it too."""
    with contextlib.suppress(FileExistsError):
        path.mkdir()
        if os.name == "posix":
            made = os.open(path, os.O_DIRECTORY | os.O_NOFOLLOW)
            with contextlib.suppress(OSError):
                os.fchmod(made, stat.S_IMODE(path.parent.stat().st_mode))
            _hand_over(made, path.parent)
            os.close(made)


def _hand_over(descriptor: int, folder: Path) -> None:
    """As root, give an open file to the owner of its folder, who must be able to replace it."""
    if os.name == "posix" and os.geteuid() == 0 and (owner := folder.stat()).st_uid:
        with contextlib.suppress(OSError):  # some file systems have no owners
            os.fchown(descriptor, owner.st_uid, owner.st_gid)


def write_sealed(path: Path, value: Any) -> None:
    """Write a value as msgpack after its SHA-256, so that damage is noticed."""
    body = pack(value)
    write_atomically(path, hashlib.sha256(body).digest() + body)


def read_sealed(path: Path) -> Any:
    data = path.read_bytes()
    if hashlib.sha256(data[32:]).digest() != data[:32]:
        raise Malformed("its checksum is wrong")
    return unpack(data[32:])


def remove_socket_folder(folder: Path) -> None:
    """Remove a folder's sockets, and the folder if that empties it. Several processes may do so at once."""
    with contextlib.suppress(OSError):
        for entry in folder.iterdir():
            if entry.is_socket():
                entry.unlink(missing_ok=True)
        folder.rmdir()
