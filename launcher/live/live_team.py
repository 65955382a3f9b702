"""A team for a real system: no simulator, no horizon. Ask for the sites, then tell it the reward."""

from collections.abc import Hashable, Iterable, Mapping
from os import PathLike
from pathlib import Path
from typing import Self, SupportsFloat

from ...agents.live.migration import FORMAT, upgraded_team
from ...agents.live.seating import Names
from ...agents.live.team_learning import TeamLearning, TeamRound
from ...protocol.errors import InputError
from ...protocol.storage import write_sealed
from .ask_tell import AskTell, among_known, is_whole, saved, site_names


class LiveTeam(AskTell[TeamRound, TeamLearning]):
    """`reward-only` learners for `sites`, which maps each agent to its sites.

    `budget` is one number for all, or a number by agent. Blocks grow with the rounds played so far.
    For limits on costs or on the whole team, use a `LiveAgent` for each agent.
    """

    def __init__(
        self,
        sites: Mapping[str, Iterable[str]],
        budget: int | Mapping[str, int] = 1,
        seed: int = 0,
    ) -> None:
        self._sites = _by_agent(sites)
        budgets = (
            {str(a): k for a, k in budget.items()}
            if isinstance(budget, Mapping)
            else dict.fromkeys(self._sites, budget)
        )
        ids = _distinct(self._sites)
        if not (
            budgets.keys() <= self._sites.keys()
            and all(is_whole(k, 1) for k in budgets.values())
            and is_whole(seed, 0)
        ):
            raise InputError(
                "budgets must be whole numbers from 1, for the team's own agents, and the seed from 0"
            )
        in_order = tuple(int(budgets.get(name, 1)) for name in self._sites)
        super().__init__(TeamLearning(self._sites, in_order, int(seed)), ids)

    @property
    def sites(self) -> dict[str, list[str]]:
        """The sites that each agent chooses from."""
        return self._named(self._sites.values())

    @property
    def recommendation(self) -> dict[str, list[str]]:
        """The sites that each agent has learnt to prefer, with no exploration."""
        return self._named(self._learning.preference())

    def ask(self, *, closed: Iterable[str] = (), round: Hashable = None) -> dict[str, list[str]]:
        """This round's sites, by agent. They stay the same until `tell`.

        Args:
            closed: Sites that can't be played in this round.
            round: A name for the round, such as a number or a time. A new name starts a new round, whether
                or not the earlier ones have been told their rewards.
        """
        return self._named(self._ask(closed, round, self._learning.draw).play)

    def tell(self, reward: SupportsFloat, *, round: Hashable = None) -> None:
        """What the whole team earned with the sites of the last `ask`, or of the `round` with that name."""
        self._tell(reward, round)

    def add_sites(self, sites: Mapping[str, Iterable[str]]) -> None:
        """Give some of the agents more sites to choose from."""
        added = _by_agent(sites)
        if unknown := added.keys() - self._sites.keys():
            raise InputError(f"the team has no agent {min(unknown)!r}")
        self._change({agent: own + added.get(agent, ()) for agent, own in self._sites.items()})

    def remove_sites(self, sites: Iterable[str]) -> None:
        """Take these sites away for good. What has been learnt about the others stays."""
        gone = among_known(sites, self._known, "the list to remove")
        self._change({agent: tuple(s for s in own if s not in gone) for agent, own in self._sites.items()})

    def save(self, path: str | PathLike[str]) -> None:
        """Write the team's state, atomically. A loaded team goes on exactly as this one would."""
        learning = self._learning
        team = (self._sites, dict(zip(self._sites, learning.budgets, strict=True)), learning.seed)
        write_sealed(Path(path), {"format": FORMAT, "team": team} | self._state())

    @classmethod
    def load(cls, path: str | PathLike[str]) -> Self:
        """A team that `save` wrote, in this release or an earlier one."""
        with saved(path, "team", (1, 2, FORMAT)) as state:
            team = cls(*state["team"])
            team._restore(upgraded_team(state, team._learning), TeamRound)
        return team

    def _change(self, sites: dict[str, Names]) -> None:
        if sites != self._sites:
            self._known, self._sites = _distinct(sites), sites
            self._learning.change_sites(sites)

    def _played(self, round_: TeamRound) -> Iterable[str]:
        return (site for own in round_.play for site in own)

    def _named(self, sites: Iterable[Names]) -> dict[str, list[str]]:
        return dict(zip(self._sites, map(list, sites), strict=True))


def _by_agent(sites: Mapping[str, Iterable[str]]) -> dict[str, Names]:
    if not isinstance(sites, Mapping) or any(isinstance(owned, str) for owned in sites.values()):
        raise InputError("sites must map each agent to a list of its sites")
    return {str(agent): site_names(owned) for agent, owned in sites.items()}


def _distinct(sites: dict[str, Names]) -> set[str]:
    ids = [site for owned in sites.values() for site in owned]
    if not sites or not all(sites.values()) or len(set(ids)) < len(ids):
        raise InputError("every agent needs at least one site, and no site may appear twice")
    return set(ids)
