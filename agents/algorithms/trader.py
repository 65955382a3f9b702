"""`local-greedy` and `local-bandit` under limits: one agent's choice of play, and its trade in rights.

The simulator and a live agent run this same class. Whatever it believes, it plays only what its `Rights`
allow, and that alone keeps the limits.
"""

import math
from collections.abc import Hashable, Iterable, Mapping, Sequence

import numpy as np

from ...protocol.arrays import Bools, Floats
from ...protocol.model.limits import OwnLimits
from ...protocol.model.seeds import Role, stream
from ...protocol.state import Stateful
from ..limits.deals import gifts
from ..limits.notes import MOST_OFFERS, Note, read_note
from ..limits.options import Option, Options
from ..limits.rights import Rights, read_message
from ..limits.worth import Worth
from .local_greedy import move_chance

_STALE, _REFRESH = 0.02, 64
"""It searches again when an estimate has moved by this share of the best, and after so many blocks."""
_MARGIN = 0.005
_EAGER, _IDLE = 0.5, 0.03
"""The chance that it looks for a deal in a block: while it has news that it has not acted on, and otherwise."""
_OPTIMISM, _UNTRIED = 1.5, 1.1


class Trader(Stateful):
    """Its saved state leaves out its rights, which must never go back in time by themselves."""

    saved_attributes = ("worth", "play", "found", "basis", "note", "notes", "has_news", "rate", "heard")

    def __init__(
        self, name: str, sites: Sequence[str], slots: int, limits: OwnLimits, rights: Rights, key: int
    ) -> None:
        """`name` is the one in its `rights`, and its random numbers follow from `key`."""
        self.name, self.sites, self.rights, self.key = name, sites, rights, key
        self.totals = {limit.name: limit.total for limit in limits.shared}
        self.worth, self.options = Worth(len(sites), slots), Options(limits, len(sites), slots)
        self.room = math.inf
        """The bytes that its note may take."""
        self.play: tuple[int, ...] = ()
        self.found: list[tuple[tuple[int, ...], float]] = []
        """The options of the last search, of which the first is the play."""
        self.basis: tuple[Floats, tuple[object, ...]] = np.zeros(len(sites)), ()
        """The estimates of that search, and all else that it went by."""
        self.note = b""
        """What it tells the others beside its play. It is empty if it shares no limit."""
        self.notes: dict[str, bytes] = {}
        self.has_news, self.rate = False, 0.0
        self.heard: frozenset[Hashable] = frozenset()

    def choose(
        self, number: int, age: float, notes: Mapping[str, bytes], closed: Bools, ahead: int | None
    ) -> tuple[int, ...]:
        """Take in the others' notes, trade, and return the sites to play in the block of this number.

        Args:
            age: The blocks that news takes to arrive.
            ahead: If it learns only the gains of what it plays, the rounds that are left to profit by trials.
        """
        rng, held = stream(self.key, Role.AGENT, number), self.rights.held
        self._hear(notes)
        alone, overlaps = self._estimates(ahead, rng)
        self._search(number, alone, overlaps, closed, rng)
        chance = (_EAGER / (1 + age) if self.has_news else _IDLE) * bool(self.worth.updates or ahead)
        if notes and any(self.rights.held.values()) and rng.random() < chance:
            heard = {name: read_note(note) for name, note in notes.items()} | {self.name: self._note(number)}
            for name, amounts in gifts(self.name, heard, self.totals, rng).items():
                self.rights.give(name, amounts)
            self.has_news = False
        if self._move(age, held != self.rights.held, rng):
            self._search(number, alone, overlaps, closed, rng)
        if self.totals:
            self.note = self._note(number).packed(self.room)
        return self.play

    def learn(self, rows: Sequence[tuple[Sequence[int], Floats]], heard: Iterable[Hashable]) -> None:
        """Take in gains as `Worth.update` does. They were measured over the others' sites in `heard`."""
        before, self.heard = self.heard, frozenset(heard)
        self.worth.update(rows, before != self.heard)

    def named(self, sites: Sequence[int]) -> list[str]:
        return [self.sites[site] for site in sites]

    def _hear(self, notes: Mapping[str, bytes]) -> None:
        for name, data in notes.items():
            if data != self.notes.get(name):
                note, self.has_news = read_note(data), True
                self.rights.hear(name, (note.life, note.totals))
        self.notes = dict(notes)

    def _estimates(self, ahead: int | None, rng: np.random.Generator) -> tuple[Floats, dict[int, Floats]]:
        """A site that only a trial can show is taken to be a little better than any that is known of."""
        worth, (alone, overlaps) = self.worth, self.worth.estimates()
        if ahead is None and worth.updates:
            return alone, overlaps
        best = max([float(alone.max()), *(read_note(note).rate for note in self.notes.values())])
        if ahead is None:
            return rng.uniform(0.5, 1, len(alone)) * 1e-100, overlaps
        keenness, best = min(ahead / 1000, 1.0) ** 0.3, best or 1e-100
        bonus = _OPTIMISM * keenness * max(worth.noise, 0.02 * best) / np.sqrt(np.maximum(worth.tries, 1e-9))
        return np.where(
            worth.tries > 0, np.minimum(alone + bonus, np.maximum(alone, _UNTRIED * best)), _UNTRIED * best
        ), overlaps

    def _search(
        self, number: int, alone: Floats, overlaps: dict[int, Floats], closed: Bools, rng: np.random.Generator
    ) -> None:
        held = tuple(self.rights.held.values())
        gains = alone - sum(overlaps[site] for site in self.play if site in overlaps)
        facts = held, self.play, closed.tobytes(), (number + self.key) // _REFRESH
        if facts == self.basis[1] and np.abs(gains - self.basis[0]).max() <= _STALE * np.abs(alone).max():
            return
        present, *others = self.options.search(self.play, alone, overlaps, np.array(held, float), closed)
        self.found = [tuple(one) for one in (present, *(others[n] for n in rng.permutation(len(others))))]
        self.play, self.basis, self.has_news = present.sites, (gains, facts), True
        self.rate = max(float(self.worth.estimates()[0].max()), 0.0)

    def _best_allowed(self) -> Option:
        ranked = sorted(map(Option._make, self.found), key=lambda one: -one.value)
        return next(one for one in ranked if self.rights.allows(self.named(one.sites)))

    def _move(self, age: float, traded: bool, rng: np.random.Generator) -> bool:
        """Take the best play that is allowed: at once after a trade, and otherwise warily."""
        best, present = self._best_allowed(), Option(*self.found[0])
        if self.rights.allows(self.named(self.play)):
            if best.value - present.value <= _MARGIN * best.value:
                return False
            chance = move_chance(np.array(1 - present.value / best.value), np.array(age))
            if self.play and not traded and rng.random() >= chance:
                return False
        self.play = tuple(sorted(best.sites))
        return True

    def _note(self, number: int) -> Note:
        """Its best allowed play, playing nothing, and the plays nearest to the first in value, with a few at
        random. Its totals take turns to come first, in case they don't all fit."""
        best = self._best_allowed()
        others = [Option(*one) for one in self.found if one[0] not in (best.sites, ())]
        nearest = sorted(others, key=lambda one: abs(one.value - best.value))[: MOST_OFFERS // 2 - 1]
        chosen = [*dict.fromkeys([best, Option((), 0.0), *nearest, *others])][:MOST_OFFERS]
        offers = [
            (max(value, 0.0), tuple(self.rights.needs(self.named(sites)).values())) for sites, value in chosen
        ]
        life, totals = read_message(self.rights.message(self.notes))
        turn = number // 8 % len(totals) if len(totals) > 1 and self.room < math.inf else 0
        held = self.rights.held
        return Note(
            life, totals[turn:] + totals[:turn], self.rate, tuple(held), tuple(held.values()), tuple(offers)
        )
