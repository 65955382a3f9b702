"""Runs an agent's `Trickle` in the simulator, where the clock counts blocks and a block has one step."""

from functools import lru_cache
from typing import Any

from ...protocol.model.briefing import Briefing
from ...protocol.model.schedule import Block, Schedule
from ...protocol.model.team import Team
from ...protocol.wire.codec import MOST_ITEMS, Malformed, pack, unpack
from .mailbox import Mailbox
from .rule import Exchange, ExchangeSteps, Payload
from .sender_links import SenderLinks
from .trickle import FORGET_AFTER, Message, Play, Trickle


class TrickleRule(Exchange):
    """A message is [block, circle, rows]. Agents are named by their seats, and sites by their numbers."""

    carries_plays = works_in_pieces = True
    links: SenderLinks

    def __init__(self, briefing: Briefing, links: SenderLinks) -> None:
        super().__init__(briefing, links)
        self.trickle, self.mailbox = Trickle(briefing.seat, self.schedule.hops, FORGET_AFTER), Mailbox(links)
        self.most_picks = briefing.team.most_picks
        self.met: dict[int, int] | None = None
        self.latest, self.owed = b"", tuple[int, ...]()
        """Its last message, and the neighbours whose links have been too busy for it."""

    @classmethod
    def wave_bytes(cls, team: Team, schedule: Schedule) -> int:
        return 12 + 3 * team.most_picks

    def fits(self, payload: Payload) -> bool:
        return self.mailbox.fits(payload) and all(
            self._is_message(body) for _, body in unpack(payload[1] or b"\x90")
        )

    def spread(self, block: Block, shared: Play) -> ExchangeSteps:
        """Announce the agent's play, speak if that is due, and take in what arrives."""
        trickle, links, now = self.trickle, self.links, block.number
        if links.receivers is not self.met:
            self.met = links.receivers
            trickle.meet(self.met, now)
        trickle.announce(shared, now)
        if now >= trickle.due:
            self.latest, self.owed = pack((now, *trickle.speak(now))), tuple(links.receivers)
        if self.owed:
            free, self.owed = self.owed, ()
            if busy := links.busy_through(0):
                self.owed = tuple(one for one in free if one in busy)
                free = tuple(one for one in free if one not in busy)
            self.mailbox.outbox.append((free, self.latest))
        for _, body in (yield from self.mailbox.swap(0)):
            sent, message = _read(body)
            trickle.hear(message, now - sent, now)
        trickle.forget(now)

    def state(self) -> dict[str, Any]:
        parts = {"trickle": self.trickle.state(), "mailbox": self.mailbox.state()}
        return parts | {"latest": self.latest, "owed": self.owed}

    def restore(self, state: dict[str, Any]) -> None:
        self.trickle.restore(state["trickle"])
        self.mailbox.restore(state["mailbox"])
        self.latest, self.owed = state["latest"], state["owed"]

    def _is_message(self, body: bytes) -> bool:
        try:
            sent, (circle, rows) = _read(body)
            numbers = [sent, circle, *(number for row in rows for number in (*row[:5], *row[5]))]
            shaped = all(len(row) == 6 and len(row[5]) <= self.most_picks for row in rows)
        except (Malformed, TypeError, ValueError, LookupError):
            return False
        return shaped and all(type(number) is int and 0 <= number < 1 << 32 for number in numbers)


@lru_cache(maxsize=4096)
def _read(body: bytes) -> tuple[int, Message]:
    """A message is decoded once for all the agents of a process that receive it."""
    sent, circle, rows = unpack(body, MOST_ITEMS)
    return sent, Message(circle, rows)
