"""`pipage.Rights`: one agent's part of the limits that a team shares. There is no I/O and no clock here.

An agent holds its first share, plus the running totals that it has heard of, less those that it has given.
A total that has been heard is never above the one that was given, so the holdings never add up to more than
the limit. Each total runs from one *life* of an agent to one life of another, so an agent that starts anew
with nothing kept can count nothing that it has already spent or passed on.
"""

import math
import zlib
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import astuple, dataclass
from typing import Any, NamedTuple

from ...protocol.model.limits import OwnLimits

LARGEST = 1 << 62
"""Every life and every total is below this."""
NO_LIMITS = OwnLimits((), 1.0, None, ())


class Total(NamedTuple):
    """What a message says of its sender's dealings in one limit with one life of another agent."""

    name: str
    life: int
    limit: str
    given: int
    heard: int
    unconfirmed: int
    """The part of `given` that the other is not known to have heard of."""


class Statement(NamedTuple):
    """What `Rights.message` says."""

    life: int
    totals: list[Total]
    checksum: int
    """A checksum of the sender's team-wide limits. Amounts mean the same only where two agents' agree."""


@dataclass(slots=True)
class _Account:
    """The running totals of one limit between this agent and one life of another."""

    given: int = 0
    heard: int = 0
    confirmed: int = 0
    """The part of `given` that the other has said it has heard of."""


class Rights:
    """What an agent may spend of each limit. Rights are handed over and never copied, whatever the network
    does to the messages.

    A node that sets `keeps_limits = True` finds its own in `self.rights`. Amounts are dicts of whole numbers
    by limit: `"sites"`, `"cost"`, or `"group "` and a group's name. A cost is counted in `unit`s.
    """

    def __init__(self, name: str, sites: Sequence[str], limits: OwnLimits, life: int) -> None:
        self._name, self._limits, self._life = name, limits, life
        self._checksum = _checksum(limits)
        self._dissenters: set[str] = set()
        """The agents whose messages are ignored, since they have other limits."""
        self._columns = {site: column for column, site in enumerate(sites)}
        self._held = {limit.name: 0 for limit in limits.shared}
        self._accounts: dict[tuple[str, int, str], _Account] = {}
        """The accounts, by the other agent's name, its life, and the limit."""
        self._lives: dict[str, int] = {}
        """The life in which each other agent was last heard."""
        self._waiting: dict[str, list[str]] = {}
        """For each other agent, the limits in which its last message asked for a gift to be confirmed."""

    @property
    def held(self) -> dict[str, int]:
        """How much it holds of each shared limit that its sites draw on."""
        return dict(self._held)

    @property
    def costs(self) -> dict[str, int]:
        """The cost of each own site, in `unit`s. It is empty if no limit is on costs."""
        return dict(zip(self._columns, self._limits.costs, strict=False))

    @property
    def unit(self) -> float:
        """What one unit of `"cost"` is in the terms of the sites' costs."""
        return self._limits.unit

    def needs(self, sites: Iterable[str]) -> dict[str, int]:
        """How much of each shared limit a play of these sites takes."""
        columns = self._numbered(sites)
        return {limit.name: sum(limit.uses[n] for n in columns) for limit in self._limits.shared}

    def lacks(self, sites: Iterable[str]) -> dict[str, int]:
        """What it would have to be given to play these sites. Empty if it holds enough."""
        return {
            key: need - self._held[key] for key, need in self.needs(sites).items() if need > self._held[key]
        }

    def allows(self, sites: Iterable[str]) -> bool:
        """Whether it holds enough to play these sites, and they are within its own cost limit."""
        sites, costs, most = list(sites), self._limits.costs, self._limits.cost_limit
        affordable = most is None or sum(costs[n] for n in self._numbered(sites)) <= most
        return affordable and not self.lacks(sites)

    def give(self, to: str, amounts: Mapping[str, int]) -> bool:
        """Give up these amounts at once. They reach `to` with any later `message` that it hears.

        Returns False, and gives nothing, if it holds too little or has not yet heard from that agent.
        """
        if not all(type(amount) is int and amount >= 0 for amount in amounts.values()):
            raise ValueError(f"amounts of rights are whole numbers from 0, not {dict(amounts)}")
        if to not in self._lives or any(amount > self._held.get(key, 0) for key, amount in amounts.items()):
            return False
        gifts = [(key, amount, self._account(to, key)) for key, amount in amounts.items() if amount]
        if any(account.given + amount >= LARGEST for _, amount, account in gifts):
            return False
        for key, amount, account in gifts:
            self._held[key] -= amount
            account.given += amount
        return True

    def message(self, to: Collection[str] | None = None) -> list[Any]:
        """A body with the running totals that are still to be confirmed. Send it again and again.

        Args:
            to: The agents that it is meant for, which keeps it short. By default it is for all.
        """
        totals = [
            [name, life, key, one.given, one.heard, one.given - one.confirmed]
            for (name, life, key), one in self._accounts.items()
            if (one.given > one.confirmed or key in self._waiting.get(name, ()))
            and life == self._lives[name]
            and (to is None or name in ([to] if isinstance(to, str) else to))
        ]
        return [self._life, totals, self._checksum]

    def hear(self, sender: str, message: Any) -> None:
        """Take in another agent's `message`, however late or often it comes.

        It is ignored if that agent was given other team-wide limits. Raises ValueError, and changes nothing,
        if it is no such message.
        """
        life, totals, checksum = read_message(message)
        if checksum != self._checksum:
            self._dissenters.add(sender)
            return
        self._dissenters.discard(sender)
        self._lives[sender], self._waiting[sender] = life, []
        for total in totals:
            if (total.name, total.life) == (self._name, self._life) and total.limit in self._held:
                account = self._account(sender, total.limit)
                self._held[total.limit] += self._credit(account, total)
                account.confirmed = max(account.confirmed, min(total.heard, account.given))
                if total.unconfirmed:
                    self._waiting[sender].append(total.limit)

    def _credit(self, account: _Account, total: Total) -> int:
        """Note a total, and return what is new in it."""
        before, account.heard = account.heard, max(account.heard, total.given)
        return account.heard - before

    def _account(self, name: str, limit: str) -> _Account:
        return self._accounts.setdefault((name, self._lives[name], limit), _Account())

    def _numbered(self, sites: Iterable[str]) -> set[int]:
        try:
            return {self._columns[site] for site in sites}
        except KeyError as error:
            raise ValueError(f"{error} is not one of the agent's own sites") from None


def _checksum(limits: OwnLimits) -> int:
    """CRC-32 of the team's budget, cost limit and unit of cost, as docs/protocol.md states it."""
    totals = {limit.name: limit.total for limit in limits.shared}
    power = round(math.log10(limits.unit)) if "cost" in totals else ""
    return zlib.crc32(f"{totals.get('sites', '')},{totals.get('cost', '')},{power}".encode())


def read_message(message: Any) -> Statement:
    """Check a result of `Rights.message` that came from a peer. Raises ValueError if it is none."""
    try:
        life, rows, checksum = message
        totals = [Total(*row) for row in rows]
        numbers = [life, checksum, *(number for total in totals for number in (total.life, *total[3:]))]
        named = all(type(total.name) is type(total.limit) is str for total in totals)
        if named and all(type(number) is int and 0 <= number < LARGEST for number in numbers):
            return Statement(life, totals, checksum)
    except (TypeError, ValueError):
        pass
    raise ValueError("this is not a result of Rights.message")


# What follows is for the code that runs an agent. An algorithm that used it could copy rights.


def grant(rights: Rights, share: Mapping[str, int]) -> None:
    """Add a first share. The shares that a team is ever granted must add up to no more than its limits."""
    for limit, amount in share.items():
        rights._held[limit] += amount


def dissenters(rights: Rights) -> set[str]:
    """The agents whose last message showed that they have other team-wide limits."""
    return set(rights._dissenters)


def first_share(limits: OwnLimits) -> dict[str, int]:
    return {limit.name: limit.first_share for limit in limits.shared}


def rights_state(rights: Rights) -> tuple[Any, ...]:
    """All that has changed, as plain data. Only the newest state of a life may ever be restored, unless the
    whole team and its messages go back to the same moment."""
    accounts = tuple((key, astuple(account)) for key, account in rights._accounts.items())
    waiting = tuple((name, tuple(limits)) for name, limits in rights._waiting.items())
    return rights._life, rights.held, accounts, dict(rights._lives), waiting


def restore_rights(rights: Rights, state: Sequence[Any]) -> None:
    rights._life, held, accounts, lives, waiting = state
    rights._held, rights._lives = dict(held), dict(lives)
    rights._accounts = {tuple(key): _Account(*account) for key, account in accounts}
    rights._waiting = {name: list(limits) for name, limits in waiting}
