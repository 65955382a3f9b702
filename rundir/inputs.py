"""The user's files that a run reads: recording them, and finding the same ones again to resume it."""

import hashlib
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ..protocol.errors import InputError
from ..protocol.logs import warn


def fingerprints(files: list[Path]) -> dict[str, str]:
    return {str(file): _sha256(file) for file in files}


def locate_inputs(directory: Path, record: dict[str, Any]) -> dict[str, str]:
    """Check that the inputs in `record` are as they were, and say where those that have moved are now."""
    if record["in_memory"]:
        raise InputError(
            f"{directory} can't be resumed: its {record['in_memory'][0]} was a Python object, not a file"
        )
    moved = {}
    for recorded, digest in record["inputs"].items():
        if os.path.isfile(recorded):
            if _sha256(Path(recorded)) != digest:
                raise InputError(
                    f"{recorded} has changed since the run began: put the original back, or start a new run"
                )
            continue
        copies = (file for file in _namesakes(Path(recorded), directory) if _sha256(file) == digest)
        if not (found := next(copies, None)):
            raise InputError(f"the input {recorded} is gone: put it back, or put a copy in {directory}")
        warn(f"{recorded} is gone. {found} has the same content, and takes its place.")
        moved[recorded] = str(found)
    return moved


def _namesakes(file: Path, directory: Path) -> Iterator[Path]:
    """Files whose paths end as this one's does, from the folders that a moved project would have them in."""
    for folder in (directory, Path.cwd(), *directory.parents):
        places = (folder.joinpath(*file.parts[depth:]) for depth in range(1, len(file.parts)))
        yield from filter(os.path.isfile, places)


def _sha256(file: Path) -> str:
    try:
        with file.open("rb") as stream:
            return hashlib.file_digest(stream, "sha256").hexdigest()
    except OSError as error:
        raise InputError(f"cannot read {file}: {error.strerror}") from None
