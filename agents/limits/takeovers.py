"""Finds out whether one of an agent's sites should replace the leading site of a rival.

A site that covers much the same as a rival's seems worth little while the rival plays, so no ordinary deal
would swap them. An agent therefore has some blocks' gains measured without the rival's site. If it would then
gain more than that site does, its note challenges the rival to hand over the site's rights.
"""

import random
from collections.abc import Hashable, Mapping

from ...protocol.state import Stateful
from .notes import Note, rounded
from .worth import Worth

Leads = Mapping[Hashable, tuple[str, Note]]
"""The others' leading sites, each with its agent's name and note."""

_RIVALS, _FIRST_UPDATES = 3, 20
_OFTEN, _SELDOM = 0.35, 0.15
"""The share of the blocks that is measured without a rival's site: where gains are noisy, and where they
repeat. Where they drift there are none."""
_ENOUGH, _REVIEW_GAP = 60, 16
"""Noisy gains need so many measurements, and are then reviewed once in so many."""
_MARGIN, _DOUBT = 0.03, 1.0
"""A challenge must gain this share of the site's value, and so many standard errors."""
_PATIENCE = 20
"""A challenge stands for so many trips of news."""


class Takeovers(Stateful):
    def __init__(self, sites: int, slots: int) -> None:
        self.shape = sites, slots
        self.rivals: list[Hashable] = [None] * _RIVALS
        self.worths = [Worth(sites, slots) for _ in range(_RIVALS)]
        """Some of the others' leading sites, and for each what its own would add if that were not played."""
        self.ignored: Hashable = None
        """The site that is left out of this block's gains, if any."""
        self.challenge: tuple[str, float] | tuple[()] = ()
        """A rival, and the value of its leading site below which it should give that up."""
        self.challenged: Hashable = None
        self.until = 0.0
        """That site, and the block in which the challenge lapses."""

    def measured(self, usual: Worth) -> Worth:
        """Where this block's gains belong."""
        return usual if self.ignored is None else self.worths[self.rivals.index(self.ignored)]

    def won(self, played: frozenset[Hashable], number: int) -> Worth | None:
        """If the challenged site is no longer played, the estimates that hold from now on."""
        if self.challenge and self.challenged not in played and self.challenged in self.rivals:
            return self.worths[self.rivals.index(self.challenged)]
        if number > self.until:
            self.challenge = ()
        return None

    def due(self, leads: Leads, usual: Worth) -> bool:
        """Whether to review the site that has just been ignored. One that hardly overlaps loses its place."""
        worth = self.measured(usual)
        if self.challenge or self.ignored not in leads or not (is_settled(worth) and is_settled(usual)):
            return False
        if not worth.is_still and worth.updates % _REVIEW_GAP:
            return False
        if (worth.estimates()[0] - usual.estimates()[0]).max() > _MARGIN * leads[self.ignored][1].lead.value:
            return True
        if len(leads) > _RIVALS:
            self.rivals[self.rivals.index(self.ignored)] = None
        return False

    def review(self, gain: float, leads: Leads, worth: Worth, number: int, age: float) -> None:
        """Challenge the ignored site if the team would surely `gain` more without it than it adds."""
        name, note = leads[self.ignored]
        doubt = 0.0 if worth.is_still else _DOUBT * worth.noise / worth.tries.max() ** 0.5
        if (most := rounded(gain / (1 + _MARGIN) - doubt)) > note.lead.value:
            self.challenge, self.challenged = (name, most), self.ignored
            self.until = number + _PATIENCE * (1 + age)

    def pick(self, leads: Leads, usual: Worth, rng: random.Random) -> None:
        """Choose which site to leave out of this block's gains. Those that add most are the likeliest."""
        chance = _SELDOM if usual.is_still else _OFTEN * (not usual.model)
        if usual.updates < _FIRST_UPDATES or rng.random() >= chance:
            return
        place, new = rng.randrange(_RIVALS), [site for site in leads if site not in self.rivals]
        if new and self.rivals[place] not in leads and not self.challenge:
            self.rivals[place], self.worths[place] = rng.choice(new), Worth(*self.shape)
        if known := [site for site in self.rivals if site in leads]:
            (self.ignored,) = rng.choices(known, [leads[site][1].lead.value for site in known])


def leads_of(notes: Mapping[str, Note], plays: Mapping[str, tuple[Hashable, ...]]) -> Leads:
    leading = ((name, note) for name, note in notes.items() if note.lead.value)
    return {
        plays[name][note.lead.place]: (name, note)
        for name, note in leading
        if note.lead.place < len(plays[name])
    }


def is_settled(worth: Worth) -> bool:
    """Whether its estimates are sure enough to make a challenge by, or to give in to one."""
    return worth.is_still or (not worth.model and worth.tries.max() >= _ENOUGH)
