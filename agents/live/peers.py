"""Whom a live agent exchanges datagrams with: which to believe, and whom to call. There is no I/O here.

A datagram is fresh if it names this agent's life and echoes one of its stamps, since neither can be known in
advance. The first fresh one from an agent makes a link, and on a link each stamp is accepted once. Any other
datagram is answered with a call, which gives its sender a life and a stamp to echo.

`now` is always in seconds, by a monotonic clock.
"""

import heapq
import math
import secrets
from collections import deque
from collections.abc import Iterator

from .datagram import Datagram, Dropped, Kind
from .host_name import Address, HostName

MOST_LINKS, _MOST_AT_ONE_ADDRESS, _MOST_CALLERS, _WINDOW = 1024, 8, 256, 256
MOST_A_SECOND = 1000
"""The datagrams that a peer may send in a second, and in one burst."""
_ANSWERS = 6
"""How many times a caller is called back, so that one call that gets through is mostly enough."""
_FIRST_CALLS, _LAST_CALLS = 0.05, 1.0
"""The seconds between two calls to a silent peer, at first and in the end."""
_LONGEST_BEAT, _LOOK_UP_GAP, _LONGEST_ROUND_TRIP = 2.0, 2.0, 60.0


class Window:
    """The latest stamps that were accepted from one life. All that are older than those count as seen."""

    def __init__(self) -> None:
        self.seen, self.heap = set[int](), list[int]()
        self.stamp_floor = 0
        """Every stamp up to this one counts as seen."""

    def accept(self, stamp: int) -> None:
        if stamp <= self.stamp_floor or stamp in self.seen:
            raise Dropped("replayed")
        self.seen.add(stamp)
        heapq.heappush(self.heap, stamp)
        if len(self.heap) > _WINDOW:
            self.stamp_floor = heapq.heappop(self.heap)
            self.seen.remove(self.stamp_floor)


class Peer:
    """Somewhere to send datagrams, with what they are to echo."""

    def __init__(self, name: str, life: int, now: float) -> None:
        self.name, self.life = name, life
        self.address: Address = ("", 0)
        self.stamp = 0
        """The latest of its stamps to have arrived, which it did at `stamped_at`."""
        self.stamped_at = now
        self.sent_at = self.called_at = -math.inf


class Sender(Peer):
    """One life of an agent, from which datagrams have come."""

    def __init__(self, first: Datagram, now: float) -> None:
        super().__init__(first.name, first.life, now)
        self.window = Window()
        self.busy_until = now
        """The time up to which it has used its rate."""

    def accept(self, datagram: Datagram, source: Address, now: float) -> None:
        """Take each stamp once, and no more than `MOST_A_SECOND`. Replays use up none of that rate."""
        self.window.accept(datagram.stamp)
        if self.busy_until > now + 1:
            raise Dropped("flooding")
        self.busy_until = max(self.busy_until, now) + 1 / MOST_A_SECOND
        if datagram.stamp > self.stamp:
            self.stamp, self.stamped_at, self.address = datagram.stamp, now, source


class Caller(Sender):
    """The sender of a datagram that may be a replay."""

    answers_left = 0


class Link(Sender):
    """An agent that has sent a fresh datagram."""

    def __init__(self, first: Datagram, echo_floor: int, now: float) -> None:
        super().__init__(first, now)
        self.echo_floor = echo_floor
        """No earlier link of this name accepted a later echo."""
        self.echo = first.echo
        """The latest echo that this link has accepted."""
        self.delay: float | None = None
        """Half of the round trip, smoothed, in seconds."""
        self.overdue_at = now
        """When it is to be called, unless it speaks."""
        self.waiting = False
        """Whether it has called, and has not been answered."""

    def measure(self, round_trip: float) -> None:
        delay = max(round_trip, 0) / 2
        self.delay = delay if self.delay is None else 0.8 * self.delay + 0.2 * delay


class Listed(Peer):
    """A neighbour's address. `name` is that of the agent that answered there, or was said to be there."""

    def __init__(self, host: str, port: int, now: float, name: str = "") -> None:
        super().__init__(name, 0, now)
        self.host, self.port, self.named_ahead = HostName(host), port, bool(name)
        self.calling_since, self.next_look_up, self.answered = now, now, False
        self.calls = deque[int](maxlen=64)
        """The stamps of the last calls. An answer from another address is known by its echo."""


class Peers:
    def __init__(self, name: str, forget_after: float, now: float) -> None:
        self.name, self.forget_after, self.started = name, forget_after, now
        self.life, self.stamp = 1 + secrets.randbelow((1 << 64) - 1), 0
        self.beat = min(forget_after / 3, _LONGEST_BEAT)
        """The longest time for which a link is sent nothing."""
        self.listed: list[Listed] = []
        self.links: dict[str, Link] = {}
        self.callers: dict[int, Caller] = {}
        """The callers by their lives, with the one that called last at the end."""
        self.forgotten_echo = 0
        """The latest echo of any link that is forgotten. A new link needs a later one."""
        self.refused = 0
        """How many callers were given up without a link."""

    def address_to(self, peer: Peer, kind: Kind, body: bytes, now: float) -> Datagram:
        self.stamp = max(self.stamp + 1, _micros(now - self.started))
        peer.sent_at = now
        if isinstance(peer, Listed):
            peer.calls.append(self.stamp)
        held = _micros(now - peer.stamped_at) if peer.life else 0
        return Datagram(kind, self.life, self.stamp, peer.life, peer.stamp, held, self.name, body)

    def admit(self, datagram: Datagram, source: Address, now: float) -> Link | None:
        """The link that a fresh datagram came over, or None for a first call. Any other is `Dropped`."""
        if datagram.life == self.life:
            return self._admit_own(datagram)
        if not self._is_fresh(datagram, now):
            self._call_back(datagram, source, now)
            if datagram.to:
                raise Dropped("replayed")
            return None
        link = self._link_for(datagram, source, now)
        link.accept(datagram, source, now)
        link.echo = max(link.echo, datagram.echo)
        link.measure(self._round_trip(datagram, now))
        self._plan_calls(link, datagram, now)
        return link

    def forget(self, now: float) -> None:
        for link in [link for link in self.links.values() if now - link.stamped_at >= self.forget_after]:
            self.forgotten_echo = max(self.forgotten_echo, self.links.pop(link.name).echo)

    def to_call(self, now: float) -> tuple[list[Peer], float]:
        """The peers that are to be called now, and when to ask again."""
        due, later = [], now + self.beat
        for peer, silent_since in self._silent(now):
            gap = min(max(_FIRST_CALLS, (now - silent_since) / 20), _LAST_CALLS, self.forget_after / 20)
            if now >= max(silent_since, peer.called_at + gap):
                peer.called_at = now
                if peer.address[0]:  # its host has been found
                    due.append(peer)
                if isinstance(peer, Caller):
                    peer.answers_left -= 1
                    self.refused += not peer.answers_left and peer.name not in self.links
            later = min(later, max(silent_since, peer.called_at + gap))
        return due, later

    def hurry(self, name: str, now: float) -> None:
        """Call a neighbour as if it had only just fallen silent."""
        for listed in self.listed:
            if listed.name == name:
                listed.calling_since = now
        if link := self.links.get(name):
            link.overdue_at = max(link.overdue_at, now)

    def _is_fresh(self, datagram: Datagram, now: float) -> bool:
        """Whether it names this life, and echoes a recent stamp that no earlier link can have accepted."""
        return (
            datagram.to == self.life
            and self._echo_floor(datagram) < datagram.echo <= self.stamp
            and self._round_trip(datagram, now) < _LONGEST_ROUND_TRIP
        )

    def _echo_floor(self, datagram: Datagram) -> int:
        """No earlier link of its name, from this life or another, accepted a later echo than this."""
        if not (link := self.links.get(datagram.name)):
            return self.forgotten_echo
        return link.echo_floor if link.life == datagram.life else link.echo

    def _round_trip(self, datagram: Datagram, now: float) -> float:
        return now - self.started - (datagram.echo + datagram.held) / 1e6

    def _link_for(self, fresh: Datagram, source: Address, now: float) -> Link:
        """The link of its name and life. A new one replaces any other of that name."""
        link = self.links.get(fresh.name)
        if link and link.life == fresh.life:
            return link
        if not (link or self._has_room(source)):
            raise Dropped("flooding")
        link = self.links[fresh.name] = Link(fresh, self._echo_floor(fresh), now)
        return link

    def _plan_calls(self, link: Link, accepted: Datagram, now: float) -> None:
        """Stop calling back the sender of a fresh datagram. If that is a call, note that it is owed an
        answer, and otherwise put off the link's next call."""
        if caller := self.callers.get(link.life):
            caller.answers_left = 0
        if accepted.kind == Kind.CALL:
            link.waiting = True
            self._match_listed(link, accepted.echo)
        else:
            link.overdue_at = now + 1.25 * self.beat

    def _silent(self, now: float) -> Iterator[tuple[Peer, float]]:
        """Each peer that may need a call, with the time from which it does."""
        yield from ((caller, now) for caller in self.callers.values() if caller.answers_left)
        yield from ((link, link.overdue_at) for link in self.links.values())
        for listed in self.listed:
            link = self.links.get(listed.name) if listed.answered else None
            if link and now < link.overdue_at:
                listed.calling_since = link.overdue_at
                continue
            if now >= listed.next_look_up:
                listed.next_look_up = now + _LOOK_UP_GAP
                listed.host.look_up()
            listed.address = listed.host.found, listed.port
            if not (link and link.address == listed.address):
                yield listed, listed.calling_since

    def _call_back(self, datagram: Datagram, source: Address, now: float) -> None:
        caller = self.callers.get(datagram.life) or Caller(datagram, now)
        caller.accept(datagram, source, now)
        caller.answers_left = _ANSWERS
        self.callers.pop(caller.life, None)
        self.callers[caller.life] = caller
        if len(self.callers) > _MOST_CALLERS:
            self.refused += bool(self.callers.pop(next(iter(self.callers))).answers_left)

    def _has_room(self, source: Address) -> bool:
        there = sum(link.address == source for link in self.links.values())
        return len(self.links) < MOST_LINKS and there < _MOST_AT_ONE_ADDRESS

    def _match_listed(self, link: Link, echo: int) -> None:
        for listed in self.listed:
            if echo in listed.calls or listed.address == link.address:
                listed.name, listed.answered = link.name, True

    def _admit_own(self, datagram: Datagram) -> None:
        """Take the agent's own call as an answer, and drop any other datagram of its own as a replay.

        An agent may list its own address, as when all of a team are given one list.
        """
        for listed in self.listed:
            if datagram.stamp in listed.calls:
                listed.calls.remove(datagram.stamp)
                listed.answered, listed.calling_since = True, -math.inf
                return
        raise Dropped("replayed")


def _micros(seconds: float) -> int:
    return max(int(seconds * 1e6), 0)
