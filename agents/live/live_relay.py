"""The simulator's relay, for a live agent: shared by two threads, and of bounded size whatever it hears.

`now` is always in seconds, by a monotonic clock.
"""

import secrets
import threading
from collections.abc import Collection
from typing import Any

from ..exchange.trickle import Message, News, Row, Trickle
from ..limits.notes import split_plays
from .rows import LARGEST, MOST_BYTES, MOST_ITEMS, MOST_PLAY_BYTES, play_bytes
from .seating import Names

_ROOM = MOST_BYTES - MOST_PLAY_BYTES - 32
"""The bytes for others' rows, so that a message holds them all beside the agent's own."""
_SLOWEST_LINK = 3.0
"""The seconds that a row is supposed to spend on one link, at most."""
_SAME_ROUND = 0.5
"""A message that takes less than this share of a round counts as arriving at once, as in the simulator."""
_FIRST_ROUND, _SHORTEST_ROUND = 0.1, 0.005
"""The seconds that a round is taken to last before one has been measured, and at least."""


class LiveRelay:
    def __init__(self, name: str, hops: int, forget_after: float, most_play_bytes: int, now: float) -> None:
        self.name, self.most_play_bytes, self.started = name, most_play_bytes, now
        self.trickle = Trickle(name, hops, forget_after, life=secrets.randbelow(LARGEST))
        self.trickle.round_time = _FIRST_ROUND
        self.lock = threading.Lock()
        self.sizes: dict[str, int] = {}
        """For each name in the table, the bytes of its longest row."""
        self.rounds, self.round_began = 0, now
        self.namesake = False
        """Whether another living agent has been heard to use this one's name."""

    def heard(self, now: float) -> dict[str, Names]:
        return split_plays(self.table(now))[0]

    def table(self, now: float) -> dict[str, Any]:
        """The plays heard. That of an agent which shares limits ends in its note."""
        with self.lock:
            self.trickle.forget(now)
            heard: dict[str, Any] = dict(self.trickle.heard)
        return dict(sorted(heard.items()))

    def begin_round(self, now: float) -> News:
        """Measure the length of a round, and return what the learner is to know in this one."""
        with self.lock:
            trickle, length = self.trickle, max(now - self.round_began, _SHORTEST_ROUND)
            if self.rounds:
                trickle.round_time += (length - trickle.round_time) / min(self.rounds, 8)
            self.rounds, self.round_began = self.rounds + 1, now
            trickle.forget(now)
            return trickle.news()

    def announce(self, play: Names, now: float) -> bool:
        """Set the agent's own play, and return whether it has changed."""
        with self.lock:
            changed = play != self.trickle.play
            self.trickle.announce(play, now)
            return changed

    def meet(self, neighbours: Collection[str], now: float) -> None:
        with self.lock:
            self.trickle.meet(neighbours, now)

    def speak(self, now: float) -> Message:
        with self.lock:
            self.trickle.forget(now)
            return self.trickle.speak(now)

    def hear(self, message: Message, delay: float, now: float) -> int:
        """Take in a neighbour's message. Returns how many of its rows there was no room for."""
        with self.lock:
            trickle = self.trickle
            trickle.forget(now)
            self.namesake |= any(self._is_namesake(row, now) for row in message.rows if row.name == self.name)
            rows = [
                row
                for row in message.rows
                if row.name != self.name and row.hops < trickle.hops and row.age < trickle.forget_after
            ]
            fitting = self._fitting(rows)
            timely = delay < _SAME_ROUND * trickle.round_time
            trickle.hear(Message(message.circle, fitting), 0 if timely else delay, now)
            return len(rows) - len(fitting)

    def _is_namesake(self, row: Row, now: float) -> bool:
        """Whether a row with this agent's name is from another life, and was sent since this one started.

        Ages leave out the time on links, so a relayed row is given some slack.
        """
        slack = min(self.trickle.forget_after, _SLOWEST_LINK * row.hops)
        return row.life != self.trickle.life and now - row.age > self.started + slack

    def _fitting(self, rows: list[Row]) -> list[Row]:
        """The rows that there is room for. Agents that are in the table keep their places."""
        if len(self.sizes) != len(self.trickle.table):
            self.sizes = {name: self.sizes[name] for name in self.trickle.table}
        sizes, fitting, room = self.sizes, [], _ROOM - sum(self.sizes.values())
        for row in rows:
            size, before = play_bytes(row.name, row.play), sizes.get(row.name, 0)
            if size <= min(self.most_play_bytes, room + before) and (before or len(sizes) < MOST_ITEMS - 1):
                sizes[row.name] = max(size, before)
                room -= max(size - before, 0)
                fitting.append(row)
        return fitting
