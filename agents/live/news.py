"""What a live agent has heard: the simulator's relay table, kept with no common clock. There is no I/O here.

A row is about one *life* of an agent, which is a random number drawn at each start. Within a life the higher
count is newer. A row also carries its age, to which each holder adds by its own clock. Ages decide when a row
is forgotten, and which life speaks for a name, so an agent that restarts is believed at once.
"""

import secrets
from typing import Any, NamedTuple

import msgpack
import numpy as np

from ...protocol.wire.codec import Malformed, pack, unpack
from ..exchange.play_tables import AGENT, BLOCK, HOPS, SITES
from ..exchange.relay_table import merged, passed_on
from .seating import Names

_OPENING = ("pipage-live", 1)
"""The first two items of a message.

The third is its rows, each [life, count, hops, age in ms, name, sites].
"""
MOST_BYTES, MOST_PLAY_BYTES, MOST_ITEMS = 1 << 18, 1 << 16, 4096
"""Limits on the bytes of a message, and so of the table; on the bytes of one agent's name and sites; and on
the number of rows, or of sites in a row."""
_NUMBER_BYTES, _LARGEST = 32, 1 << 62
_SLOWEST_LINK = 3.0
"""The seconds that a row is supposed to spend on one link, at most."""
_SENT = SITES
"""The column that holds when the row left its agent, in ms by this agent's clock."""


class Row(NamedTuple):
    life: int
    count_: int
    hops: int
    age: int
    name: str
    sites: Names


class Play(NamedTuple):
    sent: float
    sites: Names


def rows_of(data: bytes) -> list[Row]:
    try:  # a dry run, since unpacking reserves room for every list that is claimed, however deep
        walker = msgpack.Unpacker(max_buffer_size=MOST_BYTES)
        walker.feed(data)
        walker.skip()
    except (ValueError, msgpack.UnpackException):
        raise Malformed("not whole msgpack") from None
    message: Any = unpack(data, MOST_ITEMS)
    if type(message) is not tuple or tuple(map(type, message)) != (str, int, tuple):
        raise Malformed("not a live agent's message")
    if message[:2] != _OPENING or not all(map(_is_row, message[2])):
        raise Malformed("another version, or a bad row")
    return list(map(Row._make, message[2]))


def play_bytes(name: str, sites: Names) -> int:
    """The most bytes that the row for this play takes in a message."""
    return _NUMBER_BYTES + len(pack((name, sites)))


def _is_row(row: Any) -> bool:
    return (
        type(row) is tuple
        and tuple(map(type, row)) == (int, int, int, int, str, tuple)
        and all(0 <= number < _LARGEST for number in row[:4])
        and all(type(site) is str for site in row[5])
    )


class News:
    """A live agent's table of the plays it has heard of. `now` is always in seconds, by a monotonic clock."""

    def __init__(self, name: str, hops: int, forget_after: float, now: float) -> None:
        self.name, self.hops, self.forget_after, self.started = name, hops, forget_after, now
        self.life, self.count = secrets.randbelow(_LARGEST), 0
        self.table = np.empty((0, _SENT + 1), np.int64)
        self.contents: dict[tuple[int, int], tuple[str, Names, int]] = {}
        """Each row's name, sites and size in bytes, keyed by (life, count)."""
        self.speaking = self.table
        """For each name, the row of the life that was heard from last."""
        self.plays: dict[str, Play] = {}
        """Each other agent's latest play.

        The dict is replaced and never changed, so another thread may read it.
        """
        self.namesake = False
        """Whether another living agent has been heard to use this one's name."""

    def message(self, play: Names | None, now: float) -> bytes:
        """Encode a message with the agent's own play, if it has made one, and the rows that it passes on."""
        self.count += 1
        rows = [Row(self.life, self.count, 0, 0, self.name, play)] if self.hops and play is not None else []
        for life, count, hops, sent in passed_on(self.speaking, self.hops).tolist():
            rows.append(Row(life, count, hops, max(_ms(now) - sent, 0), *self.contents[life, count][:2]))
        return pack((*_OPENING, rows))

    def take(self, rows: list[Row], now: float) -> int:
        """Merge these rows and forget old ones. Returns how many there was no room for."""
        for row in rows:
            if row.name == self.name and row.life != self.life:
                # It may be from this agent's own last life, if it was relayed: ages leave out time on links.
                slack = min(self.forget_after, _SLOWEST_LINK * row.hops)
                self.namesake |= now - row.age / 1000 > self.started + slack
        rows = [row for row in rows if row.name != self.name and row.hops < self.hops]
        arrived = np.array([(*row[:3], _ms(now) - row.age) for row in rows], np.int64).reshape(-1, _SENT + 1)
        for row in rows:
            if row[:2] not in self.contents:
                self.contents[row.life, row.count_] = row.name, row.sites, play_bytes(row.name, row.sites)
        table = merged(self._fresh(self.table, now), self._fresh(arrived, now))
        self.table = self._fitting(table)
        self.contents = {key: self.contents[key] for key in _keys(self.table)}
        by_time = self.table[self.table[:, _SENT].argsort()]
        last = {self.contents[key][0]: (n, key) for n, key in enumerate(_keys(by_time))}
        self.speaking = by_time[[n for n, _ in last.values()]]
        self.plays = {
            name: Play(by_time.item(n, _SENT) / 1000, self.contents[key][1])
            for name, (n, key) in sorted(last.items())
        }
        return len(table) - len(self.table)

    def heard(self, now: float) -> dict[str, Names]:
        return {name: play.sites for name, play in self.plays.items() if now - play.sent < self.forget_after}

    def _fresh(self, table: np.ndarray, now: float) -> np.ndarray:
        return table[now - table[:, _SENT] / 1000 < self.forget_after]

    def _fitting(self, table: np.ndarray) -> np.ndarray:
        """The rows that fit in a message beside the agent's own: known lives first, and then near ones."""
        sizes = np.array([self.contents[key][2] for key in _keys(table)], int)
        order = np.lexsort((sizes, table[:, HOPS], ~np.isin(table[:, AGENT], self.table[:, AGENT])))
        order = order[sizes[order] <= MOST_PLAY_BYTES][: MOST_ITEMS - 1]
        return table[order[sizes[order].cumsum() <= MOST_BYTES - MOST_PLAY_BYTES - _NUMBER_BYTES]]


def _keys(table: np.ndarray) -> list[tuple[int, int]]:
    return list(zip(table[:, AGENT].tolist(), table[:, BLOCK].tolist(), strict=True))


def _ms(seconds: float) -> int:
    return int(seconds * 1000)
