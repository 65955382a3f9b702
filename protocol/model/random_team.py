"""Uniform play at full budget, as the algorithm `random` draws it."""

from functools import lru_cache

import numpy as np

from ..arrays import Bools
from .limited import Limited
from .limits import Limits
from .schedule import Block, Schedule, power
from .seeds import Role, stream
from .team import Team


def random_schedule(horizon: int) -> Schedule:
    return Schedule(horizon, power(horizon, 1 / 3))


def random_plays(team: Team, agents: range, seed: int, block: Block, limits: Limits | None = None) -> Bools:
    """Some agents' uniformly random plays for a block, as (round, their site).

    Each agent draws a number for each of its sites from a stream of its own, and plays those with the lowest.
    Under further limits, all agents draw the same allowed set for the whole team, and play their parts of it.
    """
    if limits:
        plays = _allowed_plays(team, limits, seed, block.number, block.length)
        return plays[:, team.offsets[agents.start] : team.offsets[agents.stop]].copy()
    draws = np.hstack(
        [stream(seed, Role.AGENT, i, block.number).random((block.length, team.sizes[i])) for i in agents]
    )
    owners = team.owners[team.offsets[agents.start] : team.offsets[agents.stop]]
    ranks = np.lexsort((draws, np.broadcast_to(owners, draws.shape))).argsort() - owners.searchsorted(owners)
    return ranks < team.roster.places[2, owners]


@lru_cache(1)
def _allowed_plays(team: Team, limits: Limits, seed: int, block: int, rounds: int) -> Bools:
    """The team's random plays under limits. They are cached, so that a process's agents draw them once."""
    return Limited(team, limits).random_sets(rounds, stream(seed, Role.SHARED, block))


class RandomTeam:
    """The whole team's random plays, for a world in which their reward is known only by playing them."""

    def __init__(self, team: Team, horizon: int, seed: int, limits: Limits | None = None) -> None:
        self.team, self.seed, self.schedule = team, seed, random_schedule(horizon)
        self.limits = limits
        self.drawn = -1, np.empty(0, bool)

    def play(self, round_: int) -> Bools:
        number, place = divmod(round_, self.schedule.block_length)
        if self.drawn[0] != number:
            everyone, block = range(self.team.agents), self.schedule.block(number)
            self.drawn = number, random_plays(self.team, everyone, self.seed, block, self.limits)
        return self.drawn[1][place]
