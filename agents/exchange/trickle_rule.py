"""Runs agents' `Trickle`s in the simulator, where the clock counts blocks and a block has one step."""

from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import Any

from ...protocol.model.briefing import Briefing
from ...protocol.model.schedule import Block, Schedule
from ...protocol.model.team import Team
from ...protocol.wire.codec import MOST_ITEMS, Malformed, pack, unpack
from ..limits.notes import without_note
from .mailroom import Mailroom
from .rule import ExchangeFacts, ExchangeSteps
from .trickle import FORGET_AFTER, Message, Play, Trickle


class TrickleRule(ExchangeFacts):
    """Runs a crew's `Trickle`s. A message is [block, circle, rows], with agents and sites by number."""

    carries_plays = works_in_pieces = True

    def __init__(self, briefings: Sequence[Briefing], mailroom: Mailroom) -> None:
        self.mailroom, first = mailroom, briefings[0]
        self.trickles = [Trickle(one.seat, first.schedule.hops, FORGET_AFTER) for one in briefings]
        self.met: list[Any] = [None] * len(briefings)
        """The receivers that each agent was last told of."""
        self.owed: dict[int, tuple[tuple[int, ...], bytes]] = {}
        """By seat: the neighbours whose links have been too busy for its last message, and that message."""

    @classmethod
    def wave_bytes(cls, team: Team, schedule: Schedule) -> int:
        return 12 + 3 * team.most_picks

    def spread(self, block: Block, plays: Iterable[Play]) -> ExchangeSteps:
        """Each agent announces its play, speaks if that is due, and takes in what arrives."""
        mailroom, now, first = self.mailroom, block.number, self.mailroom.seats.start
        agents = zip(self.trickles, mailroom.links, plays, strict=True)
        for place, (trickle, links, play) in enumerate(agents):
            if links.receivers is not self.met[place]:
                self.met[place] = links.receivers
                trickle.meet(links.receivers, now)
            trickle.announce(play, now)
            if now >= trickle.due:
                self.owed[first + place] = links.receivers, pack((now, *trickle.speak(now)))
        self._hand_over()
        for seat, arrived in (yield from mailroom.swap(0)).items():
            hear = self.trickles[seat - first].hear
            for _, body in arrived:
                sent, message = _read(body)
                hear(message, now - sent, now)
        for trickle in self.trickles:
            trickle.forget(now)

    def states(self) -> list[Any]:
        agents = zip(self.mailroom.seats, self.trickles, strict=True)
        return [(trickle.state(), self.owed.get(seat)) for seat, trickle in agents]

    def restore(self, states: Sequence[Any]) -> None:
        for seat, trickle, (own, owed) in zip(self.mailroom.seats, self.trickles, states, strict=True):
            trickle.restore(own)
            if owed:
                self.owed[seat] = owed

    def _hand_over(self) -> None:
        """Send what is owed over the links that are free. A newer message replaces one that still waits."""
        owed, self.owed = self.owed, {}
        for seat, (receivers, body) in owed.items():
            if not receivers:
                continue
            if busy := self.mailroom.links_of(seat).busy_through(0):
                self.owed[seat] = tuple(one for one in receivers if one in busy), body
                receivers = tuple(one for one in receivers if one not in busy)
            self.mailroom.outboxes[seat].append((receivers, body))


def is_message(most_picks: int, has_notes: bool, body: bytes) -> bool:
    """Whether a body from another process is well formed."""
    try:
        sent, (circle, rows) = _read(body)
        numbers: list[Any] = [sent, circle]
        for life, serial, hops, age, name, play in rows:
            sites = without_note(play) if has_notes else play
            if len(sites) > most_picks:
                return False
            numbers += life, serial, hops, age, name, *sites
    except (Malformed, TypeError, ValueError, LookupError):
        return False
    return all(type(number) is int and 0 <= number < 1 << 32 for number in numbers)


@lru_cache(maxsize=4096)
def _read(body: bytes) -> tuple[int, Message]:
    """Decode a message and the block it was sent in. It is cached, since many agents receive one message."""
    sent, circle, rows = unpack(body, MOST_ITEMS)
    return sent, Message(circle, rows)
