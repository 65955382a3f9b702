"""The relay of the built-in local learners, simulated or live: who plays what, and when to say so.

An agent speaks at once when its play changes, and then at gaps that grow, as in "The Trickle Algorithm"
(RFC 6206). It passes on what it has heard, for up to `hops` links. There is no I/O and no clock here, and
nothing is known of the network but what the messages show.
"""

import math
import zlib
from collections.abc import Collection, Hashable
from typing import Any, NamedTuple

Play = tuple[Hashable, ...]

FORGET_AFTER = 50
"""In the simulator, the blocks without news after which an agent is forgotten."""
_TRIES, _RISK = 3, 0.002
"""An agent speaks at least so many times before it could be forgotten, and so often that the chance of losing
them all is at most the risk."""
_QUIET_GAP, _LOSSY = 4, 0.05
"""The first gap is so many rounds while less than this share of messages is lost, and otherwise one round."""
_PASSING_GAP, _PASSING_BURST = 10, 4
"""Others' moves make an agent speak once in so many rounds on average, and so many times in a row."""
_KEPT, _MOST_MISSED = 0.97, 9
"""How much of the estimates of loss and delay each message keeps, and the most losses that one can reveal."""
_STEADY = 8
"""A play that has stood for so many rounds is long-standing."""


class Row(NamedTuple):
    """What a message says of one agent."""

    life: int
    """A number that the agent draws each time it starts."""
    serial: int
    """Counts the agent's messages within a life, so the higher is the newer."""
    hops: int
    """The links that the row had crossed before this one: 0 in the sender's own."""
    age: float
    """How long agents have held it, without its time on links."""
    name: Any
    play: Play


class Message(NamedTuple):
    circle: int
    """A checksum of the sender and its neighbours, or 0 if it doesn't hear them all well."""
    rows: list[Row]


class News(NamedTuple):
    """What a learner is told of its news, beside the plays themselves."""

    age: float = 0.0
    """The rounds that a neighbour's move takes to arrive, on average."""
    vacated: bool = False
    """Whether a long-standing play has changed or been forgotten since the last round."""
    others: int = 0
    """How many agents it has news of."""
    lag: float = 0.0
    """The rounds that the freshest move heard of since the last round took to arrive, or 0 if there was none."""


class _Entry(NamedTuple):
    life: int
    serial: int
    hops: int
    sent: float
    arrived: float
    since: float
    """When this play was first heard."""
    play: Play


class _Contact(NamedTuple):
    """The last message that came straight from an agent."""

    serial: int
    circle: int
    arrived: float


class Trickle:
    """One agent's table of the plays that it has heard of, and its timer.

    Times are by the agent's own clock, in any unit: blocks in the simulator, and seconds live.
    """

    def __init__(self, name: Hashable, hops: int, forget_after: float, life: int = 0) -> None:
        self.name, self.hops, self.forget_after, self.life = name, hops, forget_after, life
        self.round_time = 1.0
        """How long a round takes. No gap is shorter, unless the agent would then be forgotten."""
        self.play: Play | None = None
        self.heard: dict[Any, Play] = {}
        """The newest play of each other agent that still counts."""
        self.changes = 0
        """How many times `heard` has changed."""
        self.table: dict[Any, _Entry] = {}
        """A forgotten agent stays here for a while, so that an old row can't bring it back."""
        self.contacts: dict[Any, _Contact] = {}
        self.neighbours: frozenset[Any] = frozenset()
        self.circle = 0
        self.serial, self.gap, self.due = 0, 0.0, math.inf
        """The messages sent, the gap that follows the next one, and when that one is due."""
        self.passed_until, self.next_expiry = -math.inf, math.inf
        self.received = self.missed = self.delays = 0.0
        """Discounted sums over the messages heard: of one, of those lost before each, and of their delays."""
        self.vacated, self.lag = False, math.inf
        """Since the last round: whether a long-standing play has gone, and the least time that a move took."""

    @property
    def loss(self) -> float:
        """The share of its neighbours' messages that don't reach it. It expects the same of its own."""
        return self.missed / (self.missed + self.received or 1)

    def meet(self, neighbours: Collection[Hashable], now: float) -> None:
        """Say whom its messages go to. A new neighbour is told all at once."""
        if (names := frozenset(neighbours)) != self.neighbours:
            if names - self.neighbours:
                self._hurry(now)
            for name in self.neighbours - names:
                self.contacts.pop(name, None)
            self.neighbours, self.circle = names, sum(map(_checksum, (self.name, *names))) % 0xFFFFFFFF + 1

    def announce(self, play: Play, now: float) -> None:
        if play != self.play:
            self.play = play
            self._hurry(now)

    def speak(self, now: float) -> Message:
        """The message to send to every neighbour. Call this once `due` has come, or earlier."""
        self.serial += 1
        rows = [] if self.play is None else [Row(self.life, self.serial, 0, 0, self.name, self.play)]
        nearest = 2 if self._all_hear_all() else 1
        for name in self.heard if self.hops > 1 else ():
            life, serial, hops, sent, _, _, play = self.table[name]
            if nearest <= hops < self.hops:
                rows.append(Row(life, serial, hops, now - sent, name, play))
        gap = min(
            self.gap or self.round_time * (1 if self.loss > _LOSSY else _QUIET_GAP), self._longest_gap()
        )
        early = (
            _checksum((self.name, self.serial)) / 2**34
        )  # up to a quarter, so that agents fall out of step
        self.due, self.gap = now + gap * (1 - early), gap * (2 - self.loss)
        return Message(self.circle if self._hears_well(now) else 0, rows if self.hops else [])

    def hear(self, message: Message, delay: float, now: float) -> None:
        """Take in a neighbour's message, which spent `delay` on the link."""
        table, moved = self.table, []
        for life, serial, hops, age, name, play in message.rows:
            if name == self.name or hops >= self.hops:
                continue
            if not hops:
                self._note_contact(name, _Contact(serial, message.circle, now), delay)
            old = table.get(name)
            if old and old.life == life and serial <= old.serial:
                if serial == old.serial and hops + 1 < old.hops:
                    table[name] = old._replace(hops=hops + 1)
            elif not old or old.life == life or now - age >= old.sent:
                stays = old and self.heard.get(name) == play
                if not stays:
                    self._change(name, play, now)
                    moved.append(hops + 1)
                    self.lag = min(self.lag, age + (hops + 1) * delay)
                table[name] = _Entry(
                    life, serial, hops + 1, now - age, now, old.since if stays else now, play
                )
        self.next_expiry = min(self.next_expiry, now + self.forget_after)
        if moved and self.due > now and any(hops < self.hops for hops in moved):
            self._pass_on(moved, now)

    def forget(self, now: float) -> None:
        """Drop the agents of which nothing new has come for `forget_after`."""
        if now < self.next_expiry:
            return
        limit = now - self.forget_after
        for name, entry in list(self.table.items()):
            if entry.arrived <= limit and name in self.heard:
                self._change(name, None, now)
            if entry.arrived <= limit - self.forget_after:
                del self.table[name]
                self.contacts.pop(name, None)
        times = (
            entry.arrived + self.forget_after * (name not in self.heard) for name, entry in self.table.items()
        )
        self.next_expiry = min(times, default=math.inf) + self.forget_after

    def standing(self, since: float) -> dict[Any, Play]:
        """The plays that it has been hearing from this time on, or for longer."""
        return {name: play for name, play in self.heard.items() if self.table[name].since <= since}

    def news(self) -> News:
        """What the learner is to know in this round. Call this once in each."""
        waiting = self.missed / (self.received or 1)  # for a repeat, if the first word of a move is lost
        age = self.delays / (self.received or 1) / self.round_time + waiting
        news = News(
            age, self.vacated, len(self.heard), self.lag / self.round_time if self.lag < math.inf else 0
        )
        self.vacated, self.lag = False, math.inf
        return news

    def state(self) -> dict[str, Any]:
        """All that it holds, as plain data."""
        listed = {name: list(getattr(self, name).items()) for name in ("heard", "table", "contacts")}
        return vars(self) | listed | {"neighbours": sorted(self.neighbours)}

    def restore(self, state: dict[str, Any]) -> None:
        vars(self).update(state, heard=dict(state["heard"]), neighbours=frozenset(state["neighbours"]))
        self.table = {name: _Entry(*entry) for name, entry in state["table"]}
        self.contacts = {name: _Contact(*contact) for name, contact in state["contacts"]}

    def _hurry(self, now: float) -> None:
        self.due, self.gap = min(self.due, now), 0.0

    def _pass_on(self, moved: list[int], now: float) -> None:
        """Speak sooner, to pass on moves that have come so many hops. A token bucket limits this."""
        if max(moved) == 1 and self._all_hear_all():
            return
        spacing = _PASSING_GAP * self.round_time
        start = max(self.passed_until, now - (_PASSING_BURST - 1) * spacing)
        if start < self.due and self.passed_until - spacing < self.due:
            self.due, self.passed_until = max(start, now), start + spacing

    def _change(self, name: Hashable, play: Play | None, now: float) -> None:
        if name in self.heard:
            self.vacated |= now - self.table[name].since >= _STEADY * self.round_time
        if play is None:
            del self.heard[name]
        else:
            self.heard[name] = play
        self.changes += 1

    def _note_contact(self, name: Hashable, contact: _Contact, delay: float) -> None:
        last = self.contacts.get(name)
        missed = min(max(contact.serial - last.serial - 1, 0), _MOST_MISSED) if last else 0
        self.contacts[name] = contact
        self.received = _KEPT * self.received + 1
        self.missed = _KEPT * self.missed + missed
        self.delays = _KEPT * self.delays + delay

    def _longest_gap(self) -> float:
        return self.forget_after / max(_TRIES, math.log(_RISK) / math.log(self.loss or _RISK))

    def _hears_well(self, now: float) -> bool:
        """Whether every neighbour comes through, or it is too early to tell."""
        overdue = now - 1.5 * self.forget_after / _TRIES
        timely = sum(contact.arrived >= overdue for contact in self.contacts.values())
        return not self.contacts or (self.loss <= _LOSSY and timely >= len(self.neighbours))

    def _all_hear_all(self) -> bool:
        """Whether its neighbours hear each other well, so that it need not pass on their plays."""
        return bool(self.circle) and all(contact.circle == self.circle for contact in self.contacts.values())


def _checksum(value: Hashable) -> int:
    return zlib.crc32(repr(value).encode())
