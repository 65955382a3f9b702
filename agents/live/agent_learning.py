"""Drives one agent's local learners: it names their sites, and takes gains in any form and order."""

from collections.abc import Mapping, Sequence, Set
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ...protocol.arrays import Floats, Ints
from ...protocol.errors import InputError
from ...protocol.model.move import Move
from ...protocol.model.schedule import Block, Schedule
from ...protocol.model.seeds import name_key
from ...protocol.model.team import Team
from ..algorithms.local_bandit import LocalBandit
from ..algorithms.local_greedy import LocalGreedy
from ..algorithms.local_slots import Choice, LocalSlots, Renumbering
from ..exchange.trickle import News
from ..learner import Seat
from ..maths.leaders import MEMORIES
from ..maths.sampling import distinct_minima
from ..maths.scale import RobustScore
from .seating import Change, Names, SiteIndex, seated

NO_HORIZON = 1 << 62
_SAVED_VALUES = ("all_gains", "drawn", "changed", "ranked")
_SAVED_PARTS = ("greedy", "bandit", "totals")

Gains = float | Mapping[str, float]
"""The gain of what was played, or a gain for each site by name."""


class AgentRound(NamedTuple):
    """One round, with sites given by name so that it survives a change of sites. Saved agents hold these."""

    number: int
    play: Names
    picks: Names
    """The site of each slot."""
    closed: Names = ()
    leaders: Names = ()
    """If `local-greedy` chose the play, the best site for each memory length and slot."""


class AgentLearning:
    """Runs `local-greedy` and `local-bandit` side by side, and each learns what it can from every round.

    `local-greedy` chooses the play in the first round, and if the latest feedback had the gains of all sites.
    """

    def __init__(self, name: str, sites: Names, budget: int, seed: int, horizon: int = NO_HORIZON) -> None:
        self.name, self.budget, self.seed, self.horizon = name, budget, seed, horizon
        self._seat(sites)
        self.all_gains: bool | None = None
        """Whether the latest feedback had the gains of all sites. None before the first round."""
        self.totals = RobustScore(least_limit=3.0)
        """Where several sites share one gain, this scores it against the usual gain, and each slot learns
        that score."""
        self.drawn = 0
        self.changed = 0
        """How many rounds had been drawn when the sites last changed."""
        self.ranked = False
        """Whether only the agents whose names come before its own count for the last round's gains."""

    @property
    def chooser(self) -> LocalSlots:
        return self.bandit if self.all_gains is False else self.greedy

    @property
    def picks(self) -> Ints:
        """Each slot's usual site. A slot leaves a closed site only for the round in which it is closed."""
        return self.chooser.picks.ravel()

    def draw(self, closed: Set[str], news: News) -> AgentRound:
        index, shut = self.index, self.index.among(closed)
        picks, leaders, ranked = self.chooser.choose(_block(self.drawn), np.array(news, float), shut).memo
        self._hold(self.picks)
        self.ranked, self.all_gains = bool(np.any(ranked)), bool(self.all_gains)
        self.drawn, picks = self.drawn + 1, picks.ravel()
        play = index.named(np.sort(picks[~shut[picks]]))
        named = () if leaders is None else index.named(leaders.ravel())
        return AgentRound(self.drawn, play, index.named(picks), tuple(sorted(closed)), named)

    def learn(self, round_: AgentRound, told: Gains | list[Gains]) -> bool:
        """Learn from a round's gains, and return False if it could teach nothing.

        If `told` is a list, it has an entry for each site played.
        """
        entries = told if isinstance(told, list) else [told] * len(round_.play)
        if len(entries) != len(round_.play):
            raise InputError(f"a list of gains needs one entry for each site played: {list(round_.play)}")
        rows = {
            site: gains_row(self.index, self.name, round_, site, entry, self.changed)
            for site, entry in zip(round_.play, entries, strict=True)
        }
        picks = self.index.numbers(round_.picks)
        if not len(rows) == len(picks) == len(self.picks) or (picks < 0).any():
            return False
        gains = np.array([rows[site] for site in round_.picks])
        own = gains[np.arange(len(picks)), picks]
        if isinstance(told, float) and len(picks) > 1:
            own[:] = self.totals.update(own[:1])
        _teach(self.bandit, round_, Choice(picks), own)
        if any(isinstance(entry, Mapping) and len(entry) > len(picks) for entry in entries):
            _teach(self.greedy, round_, Choice(picks[None], self._leaders(round_)), gains)
            self.all_gains = True
        elif len(picks) + len(round_.closed) < len(self.index.names):  # some open site had no gain
            self.all_gains = False
        self._hold(self.picks)
        return True

    def replay(self, play: Sequence[str], told: Gains | list[Gains]) -> bool:
        """Learn from any play at full budget. Sites that are not its own are ignored."""
        if (chosen := self.index.among(play)).sum() != len(self.picks):
            return False
        own = tuple(site for site in dict.fromkeys(play) if site in self.index.places)
        self.learn(AgentRound(0, own, self.index.named(seated(chosen, self.picks))), told)
        self._hold(self._best())
        return True

    def prefer(self, sites: Set[str]) -> None:
        """Give these sites a head start, which gains can overturn."""
        self._hold(seated(chosen := self.index.among(sites), self.picks))
        for learner in (self.greedy, self.bandit):
            learner.favour(chosen[self.picks].nonzero()[0], self.picks)

    def start_from_best(self) -> None:
        self._hold(self._best())
        self.bandit.surprised[:] = False

    def change_sites(self, sites: Names) -> None:
        was, picks, greedy, bandit = self.index, self.picks, self.greedy, self.bandit
        self._seat(sites)
        change = Change(was, self.index, picks, self.greedy.slots)
        self.greedy.inherit(greedy, Renumbering(change.slots, change.sites))
        self.bandit.inherit(bandit, Renumbering(change.slots, change.sites))
        self._hold(change.picks(self._values()))
        self.changed = self.drawn

    def preference(self) -> Names:
        return self.index.named(np.sort(self._best()))

    def state(self) -> dict[str, Any]:
        plain = {name: getattr(self, name) for name in _SAVED_VALUES}
        return plain | {name: getattr(self, name).state() for name in _SAVED_PARTS}

    def restore(self, state: dict[str, Any]) -> None:
        for name in _SAVED_VALUES:
            setattr(self, name, state[name])
        for name in _SAVED_PARTS:
            getattr(self, name).restore(state[name])

    def _seat(self, sites: Names) -> None:
        team = Team((self.name,), (len(sites),), (self.budget,))
        seat = Seat(team, Schedule(self.horizon, 1), self.seed, range(1), team.names)
        self.index, self.greedy = SiteIndex(sites), LocalGreedy(seat)
        # Every live agent has seat 0, so without its name all would enter and leave a site together.
        self.bandit = LocalBandit(replace(seat, seed=name_key(self.seed, self.name)))

    def _hold(self, picks: Ints) -> None:
        self.greedy.hold(picks)
        self.bandit.hold(picks)

    def _values(self) -> Floats:
        return self.chooser.site_values().reshape(-1, self.chooser.sites)

    def _best(self) -> Ints:
        return distinct_minima(-self._values())

    def _leaders(self, round_: AgentRound) -> Ints | None:
        """The sites that `local-greedy`'s memories named for a round, unless one has since been removed."""
        named = self.index.numbers(round_.leaders)
        return named.reshape(1, len(MEMORIES), -1) if len(named) and named.min() >= 0 else None


def gains_row(
    index: SiteIndex, agent: str, round_: AgentRound, site: str | None, entry: Gains, changed: int = 0
) -> Floats:
    """The gain of each site in the slot that held `site`, with NaN for those that are not known.

    Rounds up to the number `changed` were drawn when the agent had other sites.
    """
    places, gains = index.places, entry if isinstance(entry, Mapping) else {str(site): entry}
    needed = {site} if site is not None else set[str]()
    if round_.number > changed and isinstance(entry, Mapping):
        if unknown := gains.keys() - places.keys():
            raise InputError(f"there is a gain for {min(unknown)!r}, which is not a site of {agent}")
        if gains.keys() != set(round_.play):
            needed = places.keys() - set(round_.closed)
    if missing := needed - gains.keys():
        raise InputError(f"there is no gain for {min(missing)!r}: give those of all open sites")
    return np.array([gains.get(name, np.nan) for name in places])


def _block(number: int) -> Block:
    return Block(number, number, 1, 0)


def _teach(learner: LocalSlots, round_: AgentRound, choice: Choice, gains: Floats) -> None:
    """Give a learner each slot's gains in a round as the simulator would: in the order of their sites."""
    move, order = Move(np.empty(0, bool), memo=choice), choice.picks.ravel().argsort()
    learner.learn(_block(max(round_.number - 1, 0)), move, np.empty(0), gains[None, order])
