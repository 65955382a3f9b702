"""Reading a file while another process appends to it, cuts it back or replaces it."""

import os
from collections.abc import Callable
from itertools import takewhile
from pathlib import Path
from typing import Generic, TypeVar

State = TypeVar("State")
_BATCH_BYTES = 1 << 22


class Tail(Generic[State]):
    """Folds a file's whole lines into a state, reading each line once.

    `add(state, lines)` returns the next state, and must leave the old one as it is. If the file no longer
    holds what was read, the fold starts again from `empty`.
    """

    def __init__(self, file: Path, empty: State, add: Callable[[State, list[str]], State]) -> None:
        self.file, self.empty, self.add = file, empty, add
        self._restart(0)

    def read(self) -> State:
        """The state after the last whole line. A missing file has no lines."""
        try:
            stream = self.file.open("rb")
        except FileNotFoundError:
            self._restart(0)
            return self.state
        with stream:
            status = os.fstat(stream.fileno())
            stream.seek(self.end - len(self.last_line))
            if status.st_ino != self.inode or stream.read(len(self.last_line)) != self.last_line:
                self._restart(status.st_ino)
            while self.end < status.st_size:
                stream.seek(self.end)
                lines = list(takewhile(lambda line: line.endswith(b"\n"), stream.readlines(_BATCH_BYTES)))
                if not lines:
                    break
                self.state = self.add(self.state, [line.decode(errors="replace") for line in lines])
                self.end, self.last_line = self.end + sum(map(len, lines)), lines[-1]
        return self.state

    def _restart(self, inode: int) -> None:
        self.state, self.inode, self.end, self.last_line = self.empty, inode, 0, b""
