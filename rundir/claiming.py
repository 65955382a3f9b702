"""Claiming a directory for results: never over other results unasked, never two writers at once."""

import contextlib
import itertools
import os
import secrets
import sys
import tempfile
import time
from collections.abc import Collection, Iterator
from pathlib import Path

from filelock import FileLock, Timeout

from ..protocol.errors import InputError
from ..protocol.storage import remove_socket_folder
from .folders import Folder
from .ownership import SOLUTION, in_the_way, marks_in, own_files

_LOCK = ".pipage-lock"
_SOCKETS = ".pipage-sockets"
"""Holds the name of the run's socket folder, so that the next writer can remove what a killed run left."""


def fresh_path(label: str) -> Path:
    """A new folder in runs/."""
    stem = f"{time.strftime('%Y%m%d-%H%M%S')}-{label}"
    for n in itertools.count(1):
        path = Path("runs", stem if n == 1 else f"{stem}-{n}")
        try:
            path.mkdir(parents=True)
        except FileExistsError:
            if not path.exists():
                break
        except OSError:
            break
        else:
            return path.absolute()
    raise InputError(f"cannot create a folder in {Path('runs').absolute()}: choose another place with --out")


@contextlib.contextmanager
def claim(path: Path) -> Iterator[None]:
    """Hold `path` for writing."""
    lock = FileLock(path / _LOCK)
    try:
        path.mkdir(parents=True, exist_ok=True)
        lock.acquire(timeout=0.2)  # `is_claimed` holds it for a moment
    except Timeout:
        raise InputError(f"{path} is in use by another Pipage process") from None
    except OSError as error:
        raise InputError(f"cannot write to {path}: {error.strerror}") from None
    try:
        _remove_sockets(path)
        yield
    finally:
        with contextlib.suppress(OSError):
            (path / _LOCK).unlink()
        lock.release()


def is_claimed(path: Path) -> bool:
    """Whether a living process holds `path`. It writes nothing, so any user may ask."""
    if sys.platform == "win32":
        return (path / _LOCK).exists()
    import fcntl

    try:
        with (path / _LOCK).open("rb") as lock:
            fcntl.flock(lock, fcntl.LOCK_SH | fcntl.LOCK_NB)
    except OSError as error:
        return isinstance(error, BlockingIOError)
    return False


@contextlib.contextmanager
def socket_folder(path: Path) -> Iterator[str]:
    """A private folder for the sockets of the run in `path`, which may itself be too long a name."""
    folder = Path(tempfile.gettempdir(), f"pipage-{secrets.token_hex(5)}")
    try:
        (path / _SOCKETS).write_bytes(bytes(folder))
        folder.mkdir(mode=0o700)
        yield str(folder)
    finally:
        _remove_sockets(path)


def _remove_sockets(path: Path) -> None:
    with contextlib.suppress(OSError, ValueError):
        folder = Path(os.fsdecode((path / _SOCKETS).read_bytes()))
        if folder.name.startswith("pipage-"):
            remove_socket_folder(folder)
    with contextlib.suppress(OSError):
        (path / _SOCKETS).unlink()


def clear(folder: Folder, inputs: Collection[Path], *, force: bool, report: bool, trace: bool) -> None:
    """Make way for new work. Only Pipage's own files are ever removed, and only with `force`.

    The `inputs` of the new work never are. `report` and `trace` say whether it will write those files.
    """
    path = folder.path
    unwritten = set() if trace else {"rounds.csv", "probes.csv", "messages.csv"}
    if not report:
        unwritten.add("report.html")
    if foreign := next(in_the_way(path, folder.mark, unwritten), None):
        raise InputError(
            f"{foreign} is not from a Pipage run, or has been edited: move it, or choose another --out"
        )
    ours = list(own_files(path))
    if ours and not force:
        resume = "" if marks_in(path) == [SOLUTION] else "finish them with `pipage resume`, "
        raise InputError(
            f"{path} already holds results: choose another --out, {resume}or replace them with --force"
        )
    if read := {file.resolve() for file in ours} & {file.resolve() for file in inputs}:
        raise InputError(f"--force would remove {min(read)}, which this work reads: choose another --out")
    for file in ours:
        file.unlink(missing_ok=True)
    for emptied in sorted({f for file in ours for f in file.relative_to(path).parents[:-1]}, reverse=True):
        with contextlib.suppress(OSError):  # it holds something of the user's
            (path / emptied).rmdir()
