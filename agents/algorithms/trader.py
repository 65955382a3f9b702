"""`local-greedy` and `local-bandit` under limits: one agent's choice of play, and its trade in rights.

The simulator and a live agent run this same class. Whatever it believes, it plays only what its `Rights`
allow, and that alone keeps the limits.
"""

import math
import random
from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np

from ...protocol.arrays import Bools, Floats
from ...protocol.model.limits import OwnLimits
from ...protocol.state import Stateful
from ..exchange.trickle import News, Play
from ..limits.deals import gain_without, gifts
from ..limits.notes import MOST_OFFERS, Lead, Note, read_note, rounded, split_plays
from ..limits.options import Option, Options
from ..limits.rights import Rights, Statement, read_message
from ..limits.takeovers import Leads, Takeovers, is_settled, leads_of
from ..limits.worth import Overlaps, Worth
from .local_greedy import move_chance

_STALE, _REFRESH = 0.03, 64
"""It searches again when an estimate has moved by this share of the best, and after so many blocks."""
_MARGIN = 0.005
"""The least improvement that it moves for, as a share of the new play's value."""
_EAGER, _IDLE = 0.5, 0.02
"""The chance that it looks for a deal in a block: if it has news that it has not acted on, and otherwise."""
_TURN = 6
"""The blocks after which a gift that is not confirmed is told anew."""
_REST = 8
"""The trips of news that a challenger is given to move in."""

Found = list[tuple[tuple[int, ...], float]]
"""The options of a search: the present play, the best allowed play, and then all in a random order."""


class Trader(Stateful):
    """Its saved state leaves out its rights, which must never go back in time by themselves."""

    saved_attributes = (
        *("worth", "options", "takeovers", "play", "found", "basis"),
        *("note", "notes", "has_news", "lead", "heard", "upset", "rests_until"),
    )

    def __init__(
        self, name: str, sites: Sequence[str], slots: int, limits: OwnLimits, rights: Rights, key: int
    ) -> None:
        """`name` is the one in its `rights`, and its random numbers follow from `key`."""
        self.name, self.sites, self.rights, self.key = name, sites, rights, key
        self.totals = {limit.name: limit.total for limit in limits.shared}
        self.worth, self.options = Worth(len(sites), slots), Options(limits, len(sites), slots)
        self.takeovers, self.rests_until = Takeovers(len(sites), slots), 0.0
        """After it has been taken over, it learns nothing before this block, while its rival moves in."""
        self.room = math.inf
        """The bytes that its note may take."""
        self.play: tuple[int, ...] = ()
        self.found: Found = []
        self.basis: tuple[Floats, tuple[object, ...]] = np.zeros(len(sites)), ()
        """The estimates that the search went by, and its other inputs."""
        self.note, self.notes = b"", dict[str, bytes]()
        """What it tells the others beside its play, if it shares any limit; and what they have told it."""
        self.has_news, self.lead = False, (0, 0.0)
        """Whether it may find a new deal; and the site of its play that adds most, with what it adds."""
        self.heard, self.upset = frozenset[Hashable](), False
        """The others' sites, and whether they have just changed."""

    def choose(
        self, number: int, news: News, heard: Mapping[Any, Play], closed: Bools, ahead: int | None
    ) -> tuple[int, ...]:
        """Take in the others' plays and notes, trade, and return the sites to play in this block.

        `ahead` is None if it learns the gains of all its sites, and otherwise the rounds that are left to
        profit by a trial. The block's gains are to be measured without the site `takeovers.ignored`.
        """
        rng, held, age = random.Random(self.key + (number << 64)), self.rights.held, news.age
        said, basis = (self.rights.message(self.notes), self.takeovers.challenge), self.basis
        plays, notes = self._hear(heard)
        if ahead is None:
            self._give_in(number, age, notes)
            self._challenge(number, news, leads_of(notes, plays), notes, closed, rng)
            estimates = self.worth.estimates()
        else:
            estimates = self.worth.hopes(self.options.shares, (note.rate for note in notes.values()), ahead)
        self._search(number, *estimates, closed, rng)
        chance = _EAGER / (1 + age) if self.has_news else _IDLE
        if notes and any(self.rights.held.values()) and rng.random() < chance:
            notes[self.name], self.has_news = self._note(self.found, number), False
            for name, amounts in gifts(self.name, notes, self.totals, rng).items():
                self.rights.give(name, amounts)
            self._search(number, *estimates, closed, rng)
        before, self.play = self.play, self._move(age, held != self.rights.held, rng)
        self.options.count_move(before, self.play, number)
        if self.play != before:
            self._search(number, *estimates, closed, rng)
        to_say = self.rights.message(self.notes), self.takeovers.challenge
        if self.totals and (basis is not self.basis or to_say != said or to_say[0][1]):
            self.note = self._note(self.found, number).packed(self.room)
        return self.play

    def learn(self, rows: Sequence[tuple[Sequence[int], Floats]]) -> None:
        """Take in gains as `Worth.update` does."""
        if not self.rests_until:
            self.takeovers.measured(self.worth).update(rows, self.upset)

    def start_anew(self) -> None:
        """Forget all that it has said and been told, as it must if it was restored without its rights."""
        self.note, self.notes, self.basis = b"", {}, (self.basis[0], ())
        self.takeovers.challenge, self.lead = (), (0, 0.0)

    def named(self, sites: Sequence[int]) -> list[str]:
        return [self.sites[site] for site in sites]

    def limits_held_nearby(self) -> set[str]:
        """The shared limits of which it holds some, or any agent that it hears does."""
        others = [zip(note.limits, note.held, strict=True) for note in map(read_note, self.notes.values())]
        return {limit for held in (self.rights.held.items(), *others) for limit, amount in held if amount}

    def _hear(self, heard: Mapping[Any, Play]) -> tuple[dict[str, Play], dict[str, Note]]:
        plays, packed = split_plays({str(name): play for name, play in heard.items()})
        notes = {name: read_note(data) for name, data in packed.items()}
        sites = frozenset().union(*plays.values())
        for name, note in notes.items():
            if packed[name] != self.notes.get(name):
                self.rights.hear(name, note.statement)
                self.has_news = True
        self.notes, self.heard, self.upset = packed, sites, sites != self.heard
        return plays, notes

    def _give_in(self, number: int, age: float, notes: dict[str, Note]) -> None:
        """Hand over the rights of its leading site, if a challenger would gain more by them."""
        site, value = self.lead
        if number >= self.rests_until:
            self.rests_until = 0.0
        for name, note in notes.items() if value and is_settled(self.worth) else ():
            if note.challenge and note.challenge[0] == self.name and value < note.challenge[1]:
                self.play = tuple(other for other in self.play if other != site)
                kept, held = self.rights.needs(self.named(self.play)), self.rights.held
                self.rights.give(name, {key: held[key] - kept[key] for key in held if key in note.limits})
                self.worth.lose(site)
                self.takeovers = Takeovers(*self.takeovers.shape)
                self.rests_until = number + _REST * (1 + age)
                return

    def _challenge(
        self, number: int, news: News, leads: Leads, notes: dict[str, Note], closed: Bools, rng: random.Random
    ) -> None:
        """See how its challenge has fared, or make one, and choose what to ignore in this block."""
        takeovers = self.takeovers
        if worth := takeovers.won(self.heard, number):
            self.worth, self.takeovers = worth, Takeovers(*takeovers.shape)
            return
        if takeovers.due(leads, self.worth):
            worth, rival = takeovers.measured(self.worth), leads[takeovers.ignored][0]
            found = self._options(*worth.estimates(), closed, rng, most_added=1)
            trial = notes | {self.name: self._note(found, number)}
            gain = found[1][1] - found[0][1] + gain_without(rival, self.name, trial, self.totals, rng)
            takeovers.review(gain, leads, worth, number, news.age)
        takeovers.ignored = None
        if news.can_rank:
            takeovers.pick(leads, self.worth, rng)

    def _search(
        self, number: int, alone: Floats, overlaps: Overlaps, closed: Bools, rng: random.Random
    ) -> None:
        """Bring `found` up to date, if it is not."""
        held = tuple(self.rights.held.values())
        gains = alone - sum(overlaps[site] for site in self.play if site in overlaps)
        inputs = held, self.play, closed.tobytes(), (number + self.key) // _REFRESH
        if inputs == self.basis[1] and np.abs(gains - self.basis[0]).max() <= _STALE * np.abs(alone).max():
            return
        self.found = self._options(alone, overlaps, closed, rng)
        self.play, self.basis, self.has_news = self.found[0][0], (gains, inputs), True
        adds = {site: gains[site] + (overlaps[site][site] if site in overlaps else 0) for site in self.play}
        site = max(adds, key=adds.__getitem__, default=0)
        self.lead = site, rounded(adds.get(site, 0.0))

    def _options(
        self, alone: Floats, overlaps: Overlaps, closed: Bools, rng: random.Random, most_added: int = 8
    ) -> Found:
        held = np.array([*self.rights.held.values()], float)
        present, *others = self.options.search(self.play, alone, overlaps, held, closed, most_added)
        ranked = sorted([present, *others], key=lambda one: -one.value)
        best = next(one for one in ranked if self.rights.allows(self.named(one.sites)))
        return [(sites, value) for sites, value in (present, best, *rng.sample(ranked, len(ranked)))]

    def _move(self, age: float, traded: bool, rng: random.Random) -> tuple[int, ...]:
        """The best play that is allowed: at once after a trade, and otherwise warily."""
        present, best = map(Option._make, self.found[:2])
        if self.rights.allows(self.named(self.play)):
            if best.value - present.value <= _MARGIN * abs(best.value):
                return self.play
            improvement = np.array(1 - present.value / best.value)
            if self.play and not traded and rng.random() >= move_chance(improvement, np.array(age)):
                return self.play
        return tuple(sorted(best.sites))

    def _note(self, found: Found, number: int) -> Note:
        """It offers its best allowed play, playing nothing, the plays nearest in value, and a few at random.

        Its totals take turns to come first, in case they don't all fit.
        """
        _, best, *others = map(Option._make, found)
        nearest = sorted(others, key=lambda one: abs(one.value - best.value))[: MOST_OFFERS // 2]
        offers: dict[tuple[int, ...], float] = {}
        for sites, value in (best, Option((), 0.0), *nearest, *others):
            if len(offers) < MOST_OFFERS:
                offers.setdefault(self._needs(sites), rounded(value))
        listed = [(value, needs) for needs, value in offers.items()]
        listed[2:] = sorted(listed[2:], key=lambda offer: abs(offer[0] - best.value))
        (life, totals, checksum), held = read_message(self.rights.message(self.notes)), self.rights.held
        turn = number // _TURN % 128 if any(total.unconfirmed for total in totals) else 0
        first = number // _TURN % len(totals) if totals and self.room < math.inf else 0
        (site, value), rate = self.lead, rounded(self.worth.rate(self.options.shares))
        lead = Lead(self.play.index(site) if value else 0, value, self._needs((site,)))
        statement, challenge = (
            Statement(life, totals[first:] + totals[:first], checksum),
            self.takeovers.challenge,
        )
        return Note(statement, rate, (*held,), (*held.values(),), (*listed,), lead, challenge, turn)

    def _needs(self, sites: Sequence[int]) -> tuple[int, ...]:
        return tuple(self.rights.needs(self.named(sites)).values())
