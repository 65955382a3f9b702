"""Uniform play at full budget, as the algorithm `random` draws it."""

import numpy as np

from ..arrays import Bools
from .schedule import Block, Schedule, power
from .seeds import Role, stream
from .team import Team


def random_schedule(horizon: int) -> Schedule:
    return Schedule(horizon, power(horizon, 1 / 3))


def random_plays(team: Team, agents: range, seed: int, block: Block) -> Bools:
    """Some agents' uniformly random plays for a block, as (round, their site).

    Each agent draws a number for each of its sites from a stream of its own, and plays those with the lowest.
    """
    draws = np.hstack(
        [stream(seed, Role.AGENT, i, block.number).random((block.length, team.sizes[i])) for i in agents]
    )
    owners = team.owners[team.offsets[agents.start] : team.offsets[agents.stop]]
    ranks = np.lexsort((draws, np.broadcast_to(owners, draws.shape))).argsort() - owners.searchsorted(owners)
    return ranks < team.roster.places[2, owners]


class RandomTeam:
    """The whole team's random plays, for a world in which their reward is known only by playing them."""

    def __init__(self, team: Team, horizon: int, seed: int) -> None:
        self.team, self.seed, self.schedule = team, seed, random_schedule(horizon)
        self.drawn = -1, np.empty(0, bool)

    def play(self, round_: int) -> Bools:
        number, place = divmod(round_, self.schedule.block_length)
        if self.drawn[0] != number:
            self.drawn = (
                number,
                random_plays(self.team, range(self.team.agents), self.seed, self.schedule.block(number)),
            )
        return self.drawn[1][place]
