"""Keeps the score off the round's path: judged blocks wait, and are totalled and written many at a time."""

import time

from .channel.shared_channel import SharedChannel
from .interrupts import undisturbed
from .metrics.block_result import BlockResult
from .metrics.recorder import Recorder
from .metrics.totals import Totals
from .referee import Referee

_LONGEST_WAIT = 0.1
"""The most seconds that a judged block waits, so that the files are fresh enough to watch."""
_MOST_NUMBERS = 1 << 18
"""The waiting blocks are scored as soon as they hold more numbers than this."""


class Scorekeeper:
    def __init__(
        self, referee: Referee, totals: Totals, recorder: Recorder, channel: SharedChannel | None
    ) -> None:
        self.referee, self.totals, self.recorder, self.channel = referee, totals, recorder, channel
        self.waiting: list[BlockResult] = []
        self.numbers, self.due = 0, 0.0

    def add(self, result: BlockResult) -> None:
        """Take a block that has just been judged."""
        if self.waiting and result.block.length != self.waiting[0].block.length:
            self.catch_up()
        self.waiting.append(result)
        self.numbers += result.plays.size + result.values.size + len(result.probes.points.sites)
        self.numbers += sum(map(len, result.traces))
        if (
            self.numbers > _MOST_NUMBERS
            or time.monotonic() > self.due
            or self.recorder.needs_now(result.block)
        ):
            self.catch_up()

    def catch_up(self) -> None:
        """Bring the totals and the files up to the last block judged."""
        if self.waiting:
            scored = self.referee.score(self.waiting)
            with undisturbed():
                self.waiting, self.numbers = [], 0
                self.recorder.append(self.totals.add(scored), scored, self.channel)
        self.due = time.monotonic() + _LONGEST_WAIT
