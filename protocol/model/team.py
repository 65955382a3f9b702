"""The roster: who owns which sites, and how many each is meant to pick."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import accumulate

import numpy as np

from ..arrays import Ints


@dataclass(frozen=True)
class Team:
    """Agents' names, numbers of sites (N_i) and budgets (κ_i). Sites are numbered agent by agent."""

    names: tuple[str, ...]
    sizes: tuple[int, ...]
    budgets: tuple[int, ...]

    @property
    def agents(self) -> int:
        return len(self.sizes)

    @property
    def sites(self) -> int:
        return self.offsets[-1]

    @cached_property
    def offsets(self) -> tuple[int, ...]:
        return tuple(accumulate(self.sizes, initial=0))

    @cached_property
    def picks(self) -> tuple[int, ...]:
        """How many sites each agent picks at full budget: min(κ_i, N_i)."""
        return tuple(map(min, self.budgets, self.sizes))

    @cached_property
    def owners(self) -> Ints:
        return np.repeat(np.arange(self.agents), self.sizes)

    def span(self, agent: int) -> slice:
        """That agent's sites among the team's."""
        return slice(self.offsets[agent], self.offsets[agent + 1])

    def picks_of(self, agent: int) -> int:
        return self.picks[agent]

    @cached_property
    def slots(self) -> int:
        return sum(self.picks)

    @cached_property
    def most_sites(self) -> int:
        return max(self.sizes)

    @cached_property
    def most_picks(self) -> int:
        return max(self.picks)

    @cached_property
    def roster(self) -> "PartialRoster":
        """The team as a `PartialRoster` that holds every agent."""
        places = np.array([self.offsets[:-1], self.sizes, self.picks])
        return PartialRoster(
            self.agents, self.sites, self.most_sites, self.most_picks, np.arange(self.agents), places
        )


@dataclass(frozen=True, eq=False)
class PartialRoster:
    """What an agent on local feedback needs of the team: its dimensions, and the agents it can hear of."""

    agents: int
    sites: int
    most_sites: int
    most_picks: int
    members: Ints
    """The numbers of the agents in this roster, in rising order."""
    places: Ints
    """Three rows: each member's first site, its number of sites, and how many it picks."""

    @property
    def roster(self) -> "PartialRoster":
        return self

    def only(self, members: Ints) -> "PartialRoster":
        return replace(self, members=members, places=self.places_of(members))

    def places_of(self, agents: Ints) -> Ints:
        """The columns of `places` for these agents, with zeros for an agent that is not a member."""
        found = self.members.searchsorted(agents)
        is_member = self.members.take(found, mode="clip") == agents
        return self.places.take(found, axis=1, mode="clip") * is_member

    def span(self, agent: int) -> slice:
        first, size, _ = self.places[:, self.members.searchsorted(agent)].tolist()
        return slice(first, first + size)

    def picks_of(self, agent: int) -> int:
        return self.places.item(2, self.members.searchsorted(agent))
