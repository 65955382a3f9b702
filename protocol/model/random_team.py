"""Uniform play at full budget, as the algorithm `random` draws it."""

import numpy as np

from ..arrays import Bools
from .constraint import Budgets
from .schedule import Block, Schedule, power
from .seeds import Role, stream
from .team import Team


def random_schedule(horizon: int) -> Schedule:
    return Schedule(horizon, power(horizon, 1 / 3))


def random_plays(team: Team, agent: int, seed: int, block: Block) -> Bools:
    """One agent's uniformly random plays for a block, as (round, own site)."""
    alone = Budgets(Team(("",), (team.sizes[agent],), (team.picks[agent],)))
    return alone.random_sets(block.length, stream(seed, Role.AGENT, agent, block.number))


class RandomTeam:
    """The whole team's random plays, for a world in which their reward is known only by playing them."""

    def __init__(self, team: Team, horizon: int, seed: int) -> None:
        self.team, self.seed, self.schedule = team, seed, random_schedule(horizon)
        self.drawn = -1, np.empty(0, bool)

    def play(self, round_: int) -> Bools:
        number, place = divmod(round_, self.schedule.block_length)
        if self.drawn[0] != number:
            block, agents = self.schedule.block(number), range(self.team.agents)
            self.drawn = number, np.hstack([random_plays(self.team, i, self.seed, block) for i in agents])
        return self.drawn[1][place]
