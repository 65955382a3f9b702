"""Finds out whether one of an agent's sites should replace the leading site of a rival.

A site that covers much the same as a rival's seems worth little while the rival plays, so no ordinary deal
would swap them. An agent therefore has some blocks' gains measured without the rival's site. If it would then
gain more than that site does, its note challenges the rival to hand over the site's rights.
"""

import random
from collections.abc import Hashable, Mapping

from ...protocol.state import Stateful
from .gain_estimates import GainEstimates
from .notes import Note, rounded

Leads = Mapping[Hashable, tuple[str, Note]]
"""The others' leading sites, each with its agent's name and note."""

_RIVALS, _FIRST_UPDATES = 3, 20
_OFTEN, _SELDOM = 0.35, 0.15
"""The share of the blocks that is measured without a rival's site: `_OFTEN` where gains are noisy, `_SELDOM`
where they repeat, and none where they drift."""
_ENOUGH, _REVIEW_GAP = 60, 16
"""Noisy gains need `_ENOUGH` measurements, and are then reviewed after every `_REVIEW_GAP`."""
_MARGIN, _DOUBT = 0.03, 1.0
"""A challenge must beat the site by the share `_MARGIN` of its value, plus `_DOUBT` standard errors."""
_PATIENCE = 20
"""How long a challenge stands, as a multiple of the time that news takes to arrive."""


class Takeovers(Stateful):
    """One agent's trials without its rivals' sites, and its challenge.

    In the methods, `usual` is the agent's estimates beside all the plays that it hears of.
    """

    def __init__(self, sites: int, slots: int) -> None:
        self.shape = sites, slots
        self.rivals: list[Hashable] = [None] * _RIVALS
        """The others' leading sites that are on trial. None is a free place."""
        self.estimates = [GainEstimates(sites, slots) for _ in range(_RIVALS)]
        """For each of `rivals`, what the agent's own sites would add if that site were not played."""
        self.ignored: Hashable = None
        """The site that is left out of this block's gains, if any."""
        self.challenge: tuple[str, float] | tuple[()] = ()
        """A rival, and the value of its leading site below which it should give that up."""
        self.challenged: Hashable = None
        """The site that `challenge` is aimed at."""
        self.until = 0.0
        """The block in which `challenge` lapses."""

    def measured(self, usual: GainEstimates) -> GainEstimates:
        """The estimates that this block's gains update: those without the `ignored` site, if there is one."""
        return usual if self.ignored is None else self.estimates[self.rivals.index(self.ignored)]

    def won(self, played: frozenset[Hashable], number: int) -> GainEstimates | None:
        """The estimates without the challenged site, once it is no longer played. Ends a lapsed challenge."""
        if self.challenge and self.challenged not in played and self.challenged in self.rivals:
            return self.estimates[self.rivals.index(self.challenged)]
        if number > self.until:
            self.challenge = ()
        return None

    def due(self, leads: Leads, usual: GainEstimates) -> bool:
        """Whether to review the site that has just been ignored. One that hardly overlaps loses its place."""
        without = self.measured(usual)
        if self.challenge or self.ignored not in leads or not (is_settled(without) and is_settled(usual)):
            return False
        if not without.is_still and without.updates % _REVIEW_GAP:
            return False
        gains_without, _ = without.expected()
        gains_beside, _ = usual.expected()
        _, note = leads[self.ignored]
        if (gains_without - gains_beside).max() > _MARGIN * note.lead.value:
            return True
        if len(leads) > _RIVALS:
            self.rivals[self.rivals.index(self.ignored)] = None
        return False

    def review(self, gain: float, leads: Leads, without: GainEstimates, number: int, age: float) -> None:
        """Challenge the ignored site if the team would surely `gain` more without it than it adds."""
        name, note = leads[self.ignored]
        doubt = 0.0 if without.is_still else _DOUBT * without.noise / without.tries.max() ** 0.5
        if (most := rounded(gain / (1 + _MARGIN) - doubt)) > note.lead.value:
            self.challenge, self.challenged = (name, most), self.ignored
            self.until = number + _PATIENCE * (1 + age)

    def pick(self, leads: Leads, usual: GainEstimates, rng: random.Random) -> None:
        """Choose which site to leave out of this block's gains. Those that add most are the likeliest."""
        chance = 0.0
        if usual.is_still:
            chance = _SELDOM
        elif usual.model == 0:
            chance = _OFTEN
        if usual.updates < _FIRST_UPDATES or rng.random() >= chance:
            return
        place, new = rng.randrange(_RIVALS), [site for site in leads if site not in self.rivals]
        if new and self.rivals[place] not in leads and not self.challenge:
            self.rivals[place], self.estimates[place] = rng.choice(new), GainEstimates(*self.shape)
        if known := [site for site in self.rivals if site in leads]:
            (self.ignored,) = rng.choices(known, [leads[site][1].lead.value for site in known])


def leads_of(notes: Mapping[str, Note], plays: Mapping[str, tuple[Hashable, ...]]) -> Leads:
    """Look up each note's leading site in its agent's play."""
    return {
        plays[name][note.lead.place]: (name, note)
        for name, note in notes.items()
        if note.lead.value and note.lead.place < len(plays[name])
    }


def is_settled(estimates: GainEstimates) -> bool:
    """Whether the estimates are sure enough to make a challenge by, or to give in to one."""
    return estimates.is_still or (estimates.model == 0 and estimates.tries.max() >= _ENOUGH)
