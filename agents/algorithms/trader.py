"""`local-greedy` and `local-bandit` under limits: one agent's choice of play, and its trade in rights.

The simulator and a live agent run this same class. Whatever it believes, it plays only what its `Rights`
allow, and that alone keeps the limits.
"""

import math
import random
from collections.abc import Hashable, Iterable, Mapping, Sequence

import numpy as np

from ...protocol.arrays import Bools, Floats
from ...protocol.model.limits import OwnLimits
from ...protocol.state import Stateful
from ..limits.deals import gifts
from ..limits.notes import MOST_OFFERS, Note, read_note
from ..limits.options import Option, Options
from ..limits.rights import Rights, read_message
from ..limits.worth import Worth
from .local_greedy import move_chance

_STALE, _REFRESH = 0.03, 64
"""It searches again when an estimate has moved by this share of the best, and after so many blocks."""
_MARGIN = 0.005
"""The least improvement that it moves for, as a share of the new play's value."""
_EAGER, _IDLE = 0.5, 0.02
"""The chance that it looks for a deal in a block: if it has news that it has not acted on, and otherwise."""


class Trader(Stateful):
    """Its saved state leaves out its rights, which must never go back in time by themselves."""

    saved_attributes = (
        "worth",
        "options",
        "play",
        "found",
        "basis",
        "note",
        "notes",
        "has_news",
        "rate",
        "heard",
    )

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
        """The options of the last search: its play, its best allowed play, and the others at random."""
        self.basis: tuple[Floats, tuple[object, ...]] = np.zeros(len(sites)), ()
        """The estimates that the search went by, and its other inputs."""
        self.note, self.notes = b"", dict[str, bytes]()
        """What it tells the others beside its play, if it shares any limit; and what they have told it."""
        self.has_news, self.rate, self.heard = False, 0.0, frozenset[Hashable]()

    def choose(
        self, number: int, age: float, notes: Mapping[str, bytes], closed: Bools, ahead: int | None
    ) -> tuple[int, ...]:
        """Take in the others' notes, trade, and return the sites to play in the block of this number.

        `age` is the blocks that news takes to arrive. `ahead` is None if it learns the gains of all its
        sites, and otherwise the rounds that are left to profit by a trial.
        """
        rng, held, basis = random.Random(self.key + (number << 64)), self.rights.held, self.basis
        messages = self.rights.message(self.notes)
        self._hear(notes)
        rates = (read_note(note).rate for note in notes.values())
        estimates = (
            self.worth.estimates() if ahead is None else self.worth.hopes(self.options.shares, rates, ahead)
        )
        self._search(number, *estimates, closed, rng)
        if (
            notes
            and any(self.rights.held.values())
            and rng.random() < (_EAGER / (1 + age) if self.has_news else _IDLE)
        ):
            self._deal(number, rng)
            self._search(number, *estimates, closed, rng)
        before, self.play = self.play, self._move(age, held != self.rights.held, rng)
        self.options.count_move(before, self.play, number)
        if self.play != before:
            self._search(number, *estimates, closed, rng)
        if self.totals and (basis is not self.basis or messages[1] or messages != self.rights.message(notes)):
            self.note = self._note(number).packed(self.room)
        return self.play

    def learn(self, rows: Sequence[tuple[Sequence[int], Floats]], heard: Iterable[Hashable]) -> None:
        """Take in gains as `Worth.update` does. They were measured over the others' sites in `heard`."""
        before, self.heard = self.heard, frozenset(heard)
        self.worth.update(rows, before != self.heard)

    def start_anew(self) -> None:
        """Forget all that it has said and been told, as it must if it was restored without its rights."""
        self.note, self.notes, self.basis = b"", {}, (self.basis[0], ())

    def named(self, sites: Sequence[int]) -> list[str]:
        return [self.sites[site] for site in sites]

    def _hear(self, notes: Mapping[str, bytes]) -> None:
        for name, data in notes.items():
            if data != self.notes.get(name):
                note, self.has_news = read_note(data), True
                self.rights.hear(name, (note.life, note.totals))
        self.notes = dict(notes)

    def _search(
        self, number: int, alone: Floats, overlaps: dict[int, Floats], closed: Bools, rng: random.Random
    ) -> None:
        """Bring `found` up to date, if it is not."""
        held = tuple(self.rights.held.values())
        gains = alone - sum(overlaps[site] for site in self.play if site in overlaps)
        inputs = held, self.play, closed.tobytes(), (number + self.key) // _REFRESH
        if inputs == self.basis[1] and np.abs(gains - self.basis[0]).max() <= _STALE * np.abs(alone).max():
            return
        present, *others = self.options.search(self.play, alone, overlaps, np.array(held, float), closed)
        ranked = sorted([present, *others], key=lambda one: -one.value)
        best = next(one for one in ranked if self.rights.allows(self.named(one.sites)))
        self.found = [(sites, value) for sites, value in (present, best, *rng.sample(ranked, len(ranked)))]
        self.play, self.basis, self.has_news = present.sites, (gains, inputs), True
        self.rate = _rounded(self.worth.rate(self.options.shares))

    def _deal(self, number: int, rng: random.Random) -> None:
        notes = {name: read_note(note) for name, note in self.notes.items()} | {self.name: self._note(number)}
        for name, amounts in gifts(self.name, notes, self.totals, rng).items():
            self.rights.give(name, amounts)
        self.has_news = False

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

    def _note(self, number: int) -> Note:
        """It offers its best allowed play, playing nothing, the plays nearest in value, and a few at random.

        Its totals take turns to come first, in case they don't all fit.
        """
        _, best, *others = map(Option._make, self.found)
        nearest = sorted(others, key=lambda one: abs(one.value - best.value))[: MOST_OFFERS // 2]
        offers: dict[tuple[int, ...], float] = {}
        for sites, value in (best, Option((), 0.0), *nearest, *others):
            if len(offers) < MOST_OFFERS:
                offers.setdefault(tuple(self.rights.needs(self.named(sites)).values()), _rounded(value))
        listed = [(value, needs) for needs, value in offers.items()]
        listed[2:] = sorted(listed[2:], key=lambda offer: abs(offer[0] - best.value))
        (life, totals), held = read_message(self.rights.message(self.notes)), self.rights.held
        turn = number // 8 % len(totals) if totals and self.room < math.inf else 0
        return Note(life, totals[turn:] + totals[:turn], self.rate, (*held,), (*held.values(),), (*listed,))


def _rounded(value: float) -> float:
    """To three digits, so that a note changes only when there is something to tell."""
    return float(f"{max(value, 0.0):.3g}")
