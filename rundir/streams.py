"""The tables that a run writes block by block, and the checkpoints that they can be cut back to."""

import contextlib
import os
import zlib
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, BinaryIO

from ..protocol.storage import draft_of, read_sealed, write_sealed
from ..protocol.version import VERSION
from ..protocol.wire.codec import Malformed
from .csv_files import as_csv
from .folders import BLOCK_COLUMNS, MESSAGE_COLUMNS, RunFolder, metric_columns
from .frames import Frame

Position = tuple[int, int]
"""How far a table has come: its size and its CRC-32."""


class Streams:
    """A run's open tables. Each one's size and checksum are kept, so that a checkpoint can name them."""

    def __init__(self, folder: RunFolder, trace: bool, frames: bool, metrics: Iterable[str] = ()) -> None:
        self.folder = folder
        self.headers: dict[Path, tuple[str, ...]] = {
            folder.blocks_file: (*BLOCK_COLUMNS, *metric_columns(metrics))
        }
        if frames:
            self.headers[folder.frames_file] = Frame._fields
        if trace:
            self.headers[folder.rounds_file] = ("round", "reward", "sites")
            self.headers[folder.probes_file] = ("round", "agent", "value", "sites")
            self.headers[folder.messages_file] = MESSAGE_COLUMNS
        self.open: dict[str, BinaryIO] = {}
        self.positions: dict[str, Position] = {}

    def rewind(self, checkpoint: dict[str, Any]) -> None:
        """Open the tables and cut them back to the checkpoint. One that it doesn't name starts afresh."""
        self.close()
        positions = checkpoint.get("positions", {})
        for file, header in self.headers.items():
            self.positions[file.name] = positions.get(file.name, (0, 0))
            self.open[file.name] = stream = file.open("ab", buffering=0)
            stream.truncate(self.positions[file.name][0])
            if file.name not in positions:
                self.append(file, [header])

    def append(self, file: Path, rows: Iterable[Iterable[Any]]) -> None:
        data, name = memoryview(as_csv(rows)), file.name
        size, crc = self.positions[name]
        self.positions[name] = size + len(data), zlib.crc32(data, crc)
        try:
            while data:
                data = data[self.open[name].write(data) :]
        except OSError as error:
            with contextlib.suppress(OSError):
                self.open[name].truncate(size)  # leave no half row
            raise OSError(error.errno, error.strerror, str(file)) from None

    def save_checkpoint(self, state: dict[str, Any]) -> None:
        for stream in self.open.values():
            os.fsync(stream.fileno())
        write_sealed(self.folder.checkpoint_file, state | {"version": VERSION, "positions": self.positions})

    def load_checkpoint(self, log: Callable[[str], None]) -> dict[str, Any] | None:
        """The checkpoint, if it is sound and from this release. Without one, the run starts over."""
        if not self.folder.checkpoint_file.exists():
            return None
        try:
            checkpoint = read_sealed(self.folder.checkpoint_file)
            if checkpoint["version"] != VERSION:
                raise Malformed("another release wrote it")
            for file in self.headers:
                if not _reaches(file, checkpoint["positions"].get(file.name)):
                    raise Malformed(f"{file.name} has changed")
        except Malformed as error:
            log(f"starting over, because the checkpoint is of no use: {error}")
            return None
        return checkpoint

    def close(self) -> None:
        while self.open:
            with contextlib.suppress(OSError):
                self.open.popitem()[1].close()


def drop_checkpoint(folder: RunFolder) -> None:
    for file in (folder.checkpoint_file, draft_of(folder.checkpoint_file)):
        file.unlink(missing_ok=True)


def _reaches(file: Path, position: Position | None) -> bool:
    """Whether the file still begins with the bytes that it held at that position."""
    if not (position and file.exists()):
        return False
    left, crc = position[0], 0
    with file.open("rb") as stream:
        while chunk := stream.read(min(left, 1 << 20)):
            left, crc = left - len(chunk), zlib.crc32(chunk, crc)
    return (left, crc) == (0, position[1])
