"""The relay of the built-in local learners, simulated or live: who plays what, and when to say so.

An agent speaks at once when its play changes, and then at gaps that grow, as in "The Trickle Algorithm"
(RFC 6206). It passes on what it has heard, for up to `hops` links. There is no I/O and no clock here, and
nothing is known of the network but what the messages show.
"""

import math
from collections.abc import Collection, Hashable
from dataclasses import dataclass
from operator import attrgetter
from typing import Any, NamedTuple

from .reception import LOSSY, Reception, checksum

Play = tuple[Hashable, ...]

FORGET_AFTER = 50
"""In the simulator, the blocks without news after which an agent is forgotten."""
_TRIES, _RISK = 3, 0.002
"""An agent speaks at least so many times before it could be forgotten, and so often that the chance of losing
them all is at most the risk."""
_QUIET_GAP, _MOST_LOSS = 4, 0.9
"""The rounds in the first gap on good links, where on bad ones it is one; and the most loss planned for."""
_PASSING_GAP, _PASSING_BURST = 10, 12
"""Others' moves make an agent speak once in so many rounds on average, and so many times in a row."""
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
    """A checksum of the sender's name and its neighbours', or 0 if it wants their plays relayed to it."""
    rows: list[Row]


class News(NamedTuple):
    """What a learner is told of its news, beside the plays themselves."""

    age: float = 0.0
    """The rounds that a neighbour's move takes to arrive, on average."""
    vacated: bool = False
    """Whether a long-standing play has changed or been forgotten since the last round."""
    others: int = 0
    """How many agents it has news of."""
    lag: float = math.inf
    """The rounds that the freshest of the last round's moves took to arrive. Infinite if there was none."""
    can_rank: bool = True
    """Whether the learner may have its gains measured over only the agents that come before it."""


@dataclass(slots=True)
class _Entry:
    """The newest row about one agent, with the times at which it was sent and at which it arrived."""

    life: int
    serial: int
    hops: int
    sent: float
    arrived: float
    since: float
    """When this play was first heard."""
    play: Play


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
        self.reception = Reception(name, forget_after)
        self.serial = 0
        """How many messages it has sent."""
        self.gap = 0.0
        """The wait that follows the next message, or 0 to start again from the shortest."""
        self.due = math.inf
        """When the next message is to be sent."""
        self.passed_until, self.next_expiry = -math.inf, math.inf
        self.vacated, self.lag = False, math.inf  # gathered for the next `News`

    def meet(self, neighbours: Collection[Hashable], now: float) -> None:
        """Say whom its messages go to. A new neighbour is told all at once."""
        if self.reception.meet(neighbours, now):
            self._hurry(now)

    def announce(self, play: Play, now: float) -> None:
        if play != self.play:
            self.play = play
            self._hurry(now)

    def speak(self, now: float) -> Message:
        """The message to send to every neighbour. Call this once `due` has come, or earlier."""
        self.serial += 1
        rows = [] if self.play is None else [Row(self.life, self.serial, 0, 0, self.name, self.play)]
        if self.hops > 1:
            nearest = 2 if self.reception.in_clique() else 1
            for name in self.heard:
                if nearest <= (one := self.table[name]).hops < self.hops:
                    rows.append(Row(one.life, one.serial, one.hops, now - one.sent, name, one.play))
        self._set_timer(now)
        return Message(self.reception.reported_circle(now), rows if self.hops else [])

    def hear(self, message: Message, delay: float, now: float) -> None:
        """Take in a neighbour's message, which spent `delay` on the link."""
        farthest = 0  # the most hops that a move which is to be passed on has come
        for life, serial, hops, age, name, play in message.rows:
            if name == self.name or hops >= self.hops:
                continue
            if not hops:
                self.reception.note(name, serial, message.circle, delay, now)
            hops, entry = hops + 1, self.table.get(name)
            if entry is None:
                entry = self.table[name] = _Entry(life, -1, hops, -math.inf, now, now, play)
            if entry.life == life and serial <= entry.serial:
                if serial == entry.serial and hops < entry.hops:
                    entry.hops = hops
            elif entry.life == life or now - age >= entry.sent:
                entry.life, entry.serial, entry.hops = life, serial, hops
                entry.sent, entry.arrived = now - age, now
                if self.heard.get(name) != play:
                    self._change(name, play, now)
                    self.lag = min(self.lag, age + hops * delay)
                    farthest = max(farthest, hops if hops < self.hops else 0)
        if now + self.forget_after < self.next_expiry:
            self.next_expiry = now + self.forget_after
        if farthest and self.due > now and (farthest > 1 or not self.reception.in_clique()):
            self._pass_on(now)

    def forget(self, now: float) -> None:
        """Drop the agents of which nothing new has come for `forget_after`."""
        if now < self.next_expiry:
            return
        self.next_expiry = math.inf
        for name, entry in list(self.table.items()):
            forgotten, erased = entry.arrived + self.forget_after, entry.arrived + 2 * self.forget_after
            if now >= forgotten and name in self.heard:
                self._change(name, None, now)
            if now >= erased:
                del self.table[name]
                self.reception.contacts.pop(name, None)
            else:
                self.next_expiry = min(self.next_expiry, forgotten if now < forgotten else erased)

    def news(self) -> News:
        """What the learner is to know in this round. Call this once in each."""
        news = News(
            self.reception.age(self.round_time), self.vacated, len(self.heard), self.lag / self.round_time
        )
        self.vacated, self.lag = False, math.inf
        return news

    def state(self) -> dict[str, Any]:
        """All that it holds, as plain data."""
        fields = attrgetter(*_Entry.__slots__)
        table = [(name, fields(entry)) for name, entry in self.table.items()]
        listed = {"heard": list(self.heard.items()), "table": table}
        return vars(self) | listed | {"reception": self.reception.state()}

    def restore(self, state: dict[str, Any]) -> None:
        self.reception.restore(state["reception"])
        vars(self).update(state, heard=dict(state["heard"]), reception=self.reception)
        self.table = {name: _Entry(*entry) for name, entry in state["table"]}

    def _hurry(self, now: float) -> None:
        self.due, self.gap = min(self.due, now), 0.0

    def _set_timer(self, now: float) -> None:
        """Set when to speak next. The gaps grow, but less so the more of the neighbours' messages are lost,
        since the agent then expects to lose its own."""
        loss = min(max(self.reception.loss, self.reception.unheard(now)), _MOST_LOSS)
        tries = max(_TRIES, math.log(_RISK) / math.log(loss or _RISK))
        first = self.round_time * (1 if loss > LOSSY else _QUIET_GAP)
        gap = min(self.gap or first, self.forget_after / tries)
        early = checksum((self.name, self.serial)) / 2**34  # up to a quarter, to keep agents out of step
        self.due, self.gap = now + gap * (1 - early), gap * (2 - loss)

    def _pass_on(self, now: float) -> None:
        """Speak sooner, to pass on another agent's move. A token bucket limits how often."""
        spacing = _PASSING_GAP * self.round_time
        start = max(self.passed_until, now - (_PASSING_BURST - 1) * spacing)
        if start < self.due and self.passed_until - spacing < self.due:
            self.due, self.passed_until = max(start, now), start + spacing

    def _change(self, name: Hashable, play: Play | None, now: float) -> None:
        if name in self.heard:
            self.vacated |= now - self.table[name].since >= _STEADY * self.round_time
        if play is None:
            del self.heard[name]
            self.lag = 0.0
        else:
            self.heard[name] = self.table[name].play = play
            self.table[name].since = now
        self.changes += 1
