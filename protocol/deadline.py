"""When a search for the best fixed set must end."""

import math
import time


class OutOfTime(Exception):
    pass


class Deadline:
    def __init__(self, seconds: float = math.inf) -> None:
        self.end = time.monotonic() + seconds

    @property
    def left(self) -> float:
        """The seconds until the deadline; negative once it has passed."""
        return self.end - time.monotonic()

    def check(self) -> None:
        if self.left <= 0:
            raise OutOfTime


class Effort(Deadline):
    """A limit on how often a search may call `check`, in place of a time limit, so that the search ends at
    the same point on every machine."""

    def __init__(self, checks: int) -> None:
        super().__init__()
        self.checks = checks

    def check(self) -> None:
        self.checks -= 1
        if self.checks < 0:
            raise OutOfTime


NEVER = Deadline()
