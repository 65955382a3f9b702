"""One agent's local learners with no horizon, whose rounds may be answered in any order."""

import hashlib
from collections.abc import Mapping, Sequence, Set
from typing import Any, NamedTuple

import numpy as np

from ...protocol.arrays import Floats, Ints
from ...protocol.errors import InputError
from ...protocol.model.schedule import Block, Schedule
from ...protocol.model.seeds import Role, stream
from ...protocol.model.team import Team
from ...protocol.wire.codec import pack
from ..learner import Seat
from ..maths.sampling import distinct_minima
from ..maths.scale import RobustScore
from .back_off import BackOff
from .live_learners import LiveBandit, LiveGreedy
from .seating import Change, Names, SiteIndex, refilled, seated
from .tours import Tours

_NO_HORIZON = Schedule(1 << 62, 1)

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

    `local-greedy` chooses the play if the latest feedback had the gains of all sites.
    """

    def __init__(self, name: str, sites: Names, budget: int, seed: int) -> None:
        self.name, self.budget = name, budget
        self.seed = int.from_bytes(hashlib.sha256(pack((name, seed))).digest()[:16], "little")
        """Mixes in the name, or agents with one seed would enter and leave a site together."""
        self._seat(sites)
        self.picks = stream(self.seed, Role.AGENT).permutation(len(sites))[:budget]
        """Each slot's usual site. A slot leaves a closed site only for the round in which it is closed."""
        self.tours, self.back_off, self.all_gains = Tours(), BackOff(), False
        self.totals = RobustScore(least_limit=3.0)
        """Where several sites share one gain, this scores it against the usual gain, and each slot learns
        that score."""
        self.heard: dict[str, Names] = {}
        """The other agents' plays, as known at the last draw."""
        self.drawn = self.changed = 0
        """How many rounds have been drawn, and how many had been when the sites last changed."""

    def draw(self, closed: Set[str], heard: Mapping[str, Names]) -> AgentRound:
        self.drawn += 1
        index, shut, rng = self.index, self.index.among(closed), stream(self.seed, Role.SAMPLING, self.drawn)
        if heard.keys() != self.heard.keys():
            self.back_off.forget()
        has_news, self.heard = heard != self.heard, dict(heard)
        trial = -1 if self.all_gains else self.tours.trial(self.drawn, heard, len(shut), rng)
        picks = (self.greedy if self.all_gains else self.bandit).choose(
            self._block(), self.picks, shut, trial
        )
        resting = np.where(shut[self.picks], self.picks, picks)
        if self.all_gains and self.back_off.holds((resting != self.picks).any(), has_news, rng):
            resting, picks = self.picks, refilled(self.picks, self._values(), shut)
        self.picks, leaders = resting, index.named(self.greedy.leaders.ravel()) if self.all_gains else ()
        play = index.named(np.sort(picks[~shut[picks]]))
        return AgentRound(self.drawn, play, index.named(picks), tuple(sorted(closed)), leaders)

    def learn(self, round_: AgentRound, told: Gains | list[Gains]) -> bool:
        """Learn from a round's gains, and return False if it could teach nothing.

        If `told` is a list, it has an entry for each site played.
        """
        entries = told if isinstance(told, list) else [told] * len(round_.play)
        if len(entries) != len(round_.play):
            raise InputError(f"a list of gains needs one entry for each site played: {list(round_.play)}")
        rows = {
            site: self._row(round_, site, entry) for site, entry in zip(round_.play, entries, strict=True)
        }
        picks = self.index.numbers(round_.picks)
        if not len(rows) == len(picks) == len(self.picks) or (picks < 0).any():
            return False
        gains = np.array([rows[site] for site in round_.picks])
        own = gains[np.arange(len(picks)), picks]
        if isinstance(told, float) and len(picks) > 1:
            own[:] = self.totals.update(own[:1])
        self.bandit.teach(self._block(), picks, own)
        if any(isinstance(entry, Mapping) and len(entry) > len(picks) for entry in entries):
            self._teach_greedy(round_, picks, gains)
            self.all_gains = True
        elif len(picks) + len(round_.closed) < len(self.index.names):  # some open site had no gain
            self.all_gains = False
        if not self.all_gains and self.bandit.surprised.any() and round_.number < self.drawn:
            self.picks = picks.copy()  # go back to the site with the surprising gain
        return True

    def replay(self, play: Sequence[str], told: Gains | list[Gains]) -> bool:
        """Learn from any play at full budget. Sites that are not its own are ignored."""
        if (chosen := self.index.among(play)).sum() != len(self.picks):
            return False
        own = tuple(site for site in dict.fromkeys(play) if site in self.index.places)
        self.learn(AgentRound(0, own, self.index.named(seated(chosen, self.picks))), told)
        self.picks = self._best()
        return True

    def prefer(self, sites: Set[str]) -> None:
        """Give these sites a head start, which gains can overturn."""
        self.picks = seated(chosen := self.index.among(sites), self.picks)
        for learner in (self.greedy, self.bandit):
            learner.favour(chosen[self.picks].nonzero()[0], self.picks)

    def start_from_best(self) -> None:
        self.picks = self._best()
        self.bandit.surprised[:] = False

    def change_sites(self, sites: Names) -> None:
        was, greedy, bandit = self.index, self.greedy, self.bandit
        self._seat(sites)
        change = Change(was, self.index, self.picks, self.greedy.seat.budget)
        self.greedy.inherit(greedy, change)
        self.bandit.inherit(bandit, change)
        self.picks, self.changed, self.tours.ahead = change.picks(self._values()), self.drawn, []

    def preference(self) -> Names:
        return self.index.named(np.sort(self._best()))

    def state(self) -> dict[str, Any]:
        own = {"picks": self.picks, "all_gains": self.all_gains, "drawn": self.drawn, "changed": self.changed}
        return own | {"heard": self.heard} | {key: part.state() for key, part in self._parts().items()}

    def restore(self, state: dict[str, Any]) -> None:
        self.picks, self.all_gains = state["picks"].copy(), state["all_gains"]
        self.drawn, self.changed, self.heard = state["drawn"], state["changed"], state["heard"]
        for key, part in self._parts().items():
            part.restore(state[key])

    def _parts(self) -> dict[str, Any]:
        return {key: getattr(self, key) for key in ("greedy", "bandit", "tours", "back_off", "totals")}

    def _seat(self, sites: Names) -> None:
        seat = Seat(Team((self.name,), (len(sites),), (self.budget,)), _NO_HORIZON, self.seed, range(1))
        self.index, self.greedy, self.bandit = SiteIndex(sites), LiveGreedy(seat), LiveBandit(seat)

    def _block(self) -> Block:
        """The current round as a block.

        It is never block 0, in which a learner would draw its first sites itself.
        """
        return Block(max(self.drawn, 1), self.drawn, 1, 0)

    def _values(self) -> Floats:
        return (self.greedy if self.all_gains else self.bandit).site_values()

    def _best(self) -> Ints:
        return distinct_minima(-self._values())

    def _row(self, round_: AgentRound, site: str, entry: Gains) -> Floats:
        """The gain of each site in the slot that held `site`, with NaN for those that are not known."""
        places, gains = self.index.places, entry if isinstance(entry, Mapping) else {site: entry}
        needed = {site}
        if round_.number > self.changed and isinstance(entry, Mapping):
            if unknown := gains.keys() - places.keys():
                raise InputError(f"there is a gain for {min(unknown)!r}, which is not a site of {self.name}")
            if gains.keys() != set(round_.play):
                needed = places.keys() - set(round_.closed)
        if missing := needed - gains.keys():
            raise InputError(f"there is no gain for {min(missing)!r}: give those of all open sites")
        return np.array([gains.get(name, np.nan) for name in places])

    def _teach_greedy(self, round_: AgentRound, picks: Ints, gains: Floats) -> None:
        """Teach `local-greedy` a round. If it named no best sites for that round, or some have been removed,
        all its memory lengths get equal credit."""
        leaders, named = self.greedy.leaders, self.index.numbers(round_.leaders)
        leaders[:] = named.reshape(leaders.shape) if len(named) and named.min() >= 0 else picks
        self.greedy.teach(self._block(), picks, gains)
