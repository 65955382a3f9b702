"""Log lines, and text that is safe to show in a terminal."""

import contextlib
import time
from typing import TextIO


def printable(text: str) -> str:
    """Control characters written out, so that a name in a file can't steer the terminal."""
    return "".join(c if c.isprintable() or c == "\n" else c.encode("unicode_escape").decode() for c in text)


def log(file: TextIO, text: str) -> None:
    with contextlib.suppress(OSError):  # a full disk is reported where results are written
        print(time.strftime("%Y-%m-%d %H:%M:%S"), printable(text), file=file, flush=True)
