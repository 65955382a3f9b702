"""Saying what a process waits for."""

import math
from collections.abc import Callable, Sequence

from .logs import printable

_MOST_NAMES = 3
_FIRST_REPORT = 4.0
_FREE_LINES, _RATIONED_GAP = 100, 600.0


def listed(noun: str, names: Sequence[str]) -> str:
    """Name a few things, as in "agent a", "agents a and b", or "agents a, b, c and 7 more"."""
    *first, last = [printable(name[:40]) for name in names[:_MOST_NAMES]]
    if len(names) > _MOST_NAMES:
        first, last = [*first, last], f"{len(names) - _MOST_NAMES:,} more"
    return f"{noun}s {', '.join(first)} and {last}" if first else f"{noun} {last}"


class WaitLog:
    """Reports a wait after a few seconds, and again each time that its length has doubled.

    After a hundred lines it writes one in ten minutes at most, so that a long run can't fill the disk.
    """

    def __init__(self, log: Callable[[str], None]) -> None:
        self.log, self.lines = log, 0
        self.stage: object = None
        self.since = self.quiet_until = 0.0
        self.due = math.inf

    def note(self, now: float, stage: object, awaited: Callable[[], str]) -> None:
        """Log the wait if a report is due. It counts as the same wait for as long as `stage` is unchanged."""
        if stage != self.stage:
            self.stage, self.since, self.due = stage, now, now + _FIRST_REPORT
        elif now >= max(self.due, self.quiet_until):
            self.log(f"waiting for {awaited()} ({now - self.since:.0f} s so far)")
            self.lines, self.due = self.lines + 1, now + (now - self.since)
            if self.lines >= _FREE_LINES:
                self.quiet_until = now + _RATIONED_GAP
