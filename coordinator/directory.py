"""Claiming a directory for results: never over other results unasked, never two writers at once."""

import contextlib
import hashlib
import itertools
import json
import os
import secrets
import shutil
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from ..protocol.errors import InputError
from ..protocol.storage import remove_socket_folder, write_atomically

_LOCK = ".lock"
_MARKS = ("setup.json", "sweep.json", "reproduce.json")
_SOCKETS = ".sockets"
"""Holds the name of the run's socket folder, so that the next writer can remove what a killed run left."""
_OURS = (
    *_MARKS,
    *("scenario.toml", "summary.json", "checkpoint.bin", "checkpoint.bin.part"),
    *("blocks.csv", "curve.csv", "played.csv", "rounds.csv", "probes.csv"),
    *("trials.csv", "claims.csv", "claims.md", "report.html"),
    *("logs", "figures", "trials", "studies"),
)


def fresh_path(label: str) -> Path:
    """A new folder in runs/."""
    stem = f"{time.strftime('%Y%m%d-%H%M%S')}-{label}"
    for suffix in itertools.chain([""], (f"-{n}" for n in itertools.count(2))):
        path = Path("runs", stem + suffix)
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
def claim(path: Path, *, resume: bool = False, force: bool = False) -> Iterator[None]:
    """Hold `path` for writing. `force` removes Pipage's own files from it, and no others."""
    lock = FileLock(path / _LOCK)
    try:
        path.mkdir(parents=True, exist_ok=True)
        lock.acquire(timeout=0)
    except Timeout:
        raise InputError(f"{path} is in use by another Pipage process") from None
    except OSError as error:
        raise InputError(f"cannot write to {path}: {error.strerror}") from None
    try:
        if not resume:
            _clear(path, force)
        _remove_sockets(path)
        yield
    finally:
        with contextlib.suppress(OSError):
            (path / _LOCK).unlink()
        lock.release()


@contextlib.contextmanager
def socket_folder(path: Path) -> Iterator[str]:
    """A folder that no other user can enter, for the run in `path`, whose own name may be too long."""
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


def _clear(path: Path, force: bool) -> None:
    taken = [path / name for name in _OURS if os.path.lexists(path / name)]
    if taken and not any(entry.name in _MARKS for entry in taken):
        raise InputError(f"{path} has a {taken[0].name} that is not from a Pipage run: choose another --out")
    if taken and not force:
        raise InputError(
            f"{path} already holds results: choose another --out, finish them with `pipage resume`, or "
            "replace them with --force"
        )
    for entry in reversed(taken):
        shutil.rmtree(entry) if entry.is_dir() and not entry.is_symlink() else entry.unlink()


def write_json(path: Path, value: Any) -> None:
    write_atomically(path, (json.dumps(value, indent=2, ensure_ascii=False, allow_nan=False) + "\n").encode())


def fingerprints(files: list[Path]) -> dict[str, str]:
    found = {}
    for file in files:
        try:
            with file.open("rb") as stream:
                found[str(file)] = hashlib.file_digest(stream, "sha256").hexdigest()
        except OSError as error:
            raise InputError(f"cannot read {file}: {error.strerror}") from None
    return found


def check_unchanged(recorded: dict[str, str]) -> None:
    for file, digest in fingerprints([Path(file) for file in recorded]).items():
        if digest != recorded[file]:
            raise InputError(
                f"{file} has changed since the run began: put the original back, or start a new run"
            )
