"""Telling the user what is going on: a bar on a terminal, and elsewhere a line every few seconds."""

import contextlib
import sys
import threading
import time
from collections.abc import Iterator

from ..protocol.logs import Progress, log, printable

_PAUSE, _LONGEST_PAUSE = 5.0, 60.0
"""The least and the most seconds between two lines of progress."""
_STALL = 15.0
"""After so many seconds with no progress, work counts as stalled."""


def quiet(stage: str, done: int, total: int) -> None:
    pass


def progress_bar() -> contextlib.AbstractContextManager[Progress]:
    return _bar() if sys.stderr.isatty() else progress_lines()


@contextlib.contextmanager
def progress_lines(stalls_only: bool = False) -> Iterator[Progress]:
    """Log the progress every few seconds, and more rarely the longer that nothing moves.

    A thread writes the lines, so that they go on while the caller is blocked.
    """
    latest, since, finished = ("Starting", 0, 0), time.monotonic(), threading.Event()

    def note(stage: str, done: int, total: int) -> None:
        nonlocal latest, since
        if (stage, done, total) != latest:
            latest, since = (stage, done, total), time.monotonic()

    def write() -> None:
        written = time.monotonic()
        while not finished.wait(_PAUSE / 5):
            (stage, done, total), now = latest, time.monotonic()
            stalled = now - since
            due = now - written >= min(max(_PAUSE, stalled / 3), _LONGEST_PAUSE)
            if due and (stalled >= _STALL or not stalls_only):
                line = f"{stage}: {done:,} of {total:,}" if total else stage
                log(sys.stderr, f"{line} (for {stalled:.0f} s)" if stalled >= _PAUSE else line)
                written = now

    writer = threading.Thread(target=write, daemon=True)
    writer.start()
    try:
        yield note
    finally:
        finished.set()
        writer.join(1)


@contextlib.contextmanager
def _bar() -> Iterator[Progress]:
    from rich import progress as rich
    from rich.console import Console

    columns = (
        rich.TextColumn("{task.description}", markup=False),
        rich.BarColumn(),
        rich.TaskProgressColumn(),
        rich.TimeRemainingColumn(),
    )
    with rich.Progress(*columns, console=Console(stderr=True), transient=True, refresh_per_second=5) as bar:
        shown = ""

        def show(stage: str, done: int, total: int) -> None:
            nonlocal shown
            if stage != shown:
                for task in bar.task_ids:
                    bar.remove_task(task)
                bar.add_task(printable(shown := stage), total=total or None)
            bar.update(bar.task_ids[0], completed=done)

        yield show
