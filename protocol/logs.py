"""Log lines, and text that is safe to show in a terminal."""

import contextlib
import os
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import TextIO

Progress = Callable[[str, int, int], None]
"""Takes what is going on, and how much of how much is done."""


def printable(text: str) -> str:
    """The text with control characters escaped, so that a name in a file can't steer the terminal."""
    return "".join(c if c.isprintable() or c == "\n" else c.encode("unicode_escape").decode() for c in text)


def log(file: TextIO, text: str) -> None:
    _print(file, f"{time.strftime('%Y-%m-%d %H:%M:%S')} {text}")


def warn(*texts: str) -> None:
    for text in texts:
        _print(sys.stderr, f"pipage: warning: {text}")


def shown_path(path: Path) -> str:
    """The path relative to the working directory, if it lies there, which holds outside a container too."""
    with contextlib.suppress(OSError, ValueError):
        near = str(path.absolute().relative_to(Path.cwd()))
        return os.path.join(".", near) if near.startswith("-") else near
    return str(path)


def _print(file: TextIO | None, text: str) -> None:
    # A closed stream ends no run, and a full disk is reported where results are written.
    with contextlib.suppress(OSError, ValueError):
        if file:
            print(printable(text), file=file, flush=True)
