"""`anaconda`: Xu and Tzoumas, "Performance-Aware Self-Configurable Multi-Agent Networks" (CDC 2024)."""

import math
from collections import defaultdict
from typing import Annotated

import numpy as np

from ....protocol import checks
from ....protocol.arrays import Floats
from ....protocol.model.move import Heard, Move
from ....protocol.model.schedule import Block, Schedule
from ....protocol.model.team import Team
from ...learner import Seat
from ...maths.hedge import reweighted
from ...maths.sampling import draw
from .slot_draws import Rate, SlotDraws

Alpha = Annotated[int, checks.whole(0, checks.MOST_AGENTS), "how many neighbours an agent listens to at most"]


class Anaconda(SlotDraws):
    """A rival: each agent learns which neighbours to listen to, and its best answer to those, from all gains.

    An agent with no more than `alpha` neighbours listens to them all.
    """

    saved_attributes = ("gains", "losses")

    def __init__(self, seat: Seat, *, rate: Rate = 1.0, alpha: Alpha = 5) -> None:
        super().__init__(seat)
        self.rate, self.alpha = rate, alpha
        self.gains = np.zeros((seat.budget, seat.sites))
        """(slot, site): the total normalised gains, from which Hedge's weights follow."""
        self.losses: defaultdict[int, Floats] = defaultdict(lambda: np.zeros(alpha))
        """For each neighbour, its total loss in each of `alpha` EXP3-IX learners.

        Each learner picks one neighbour.
        """

    @classmethod
    def plan(cls, team: Team, horizon: int, *, alpha: Alpha = 5) -> Schedule:
        contexts = max(team.picks) + min(alpha, team.agents) + 1
        return Schedule.local(horizon, "all-gains", hops=min(alpha, 1), contexts=contexts)

    def chances(self) -> Floats:
        step = self.rate * math.sqrt(8 * math.log(self.seat.sites) / self.seat.schedule.horizon)
        return reweighted(np.ones(1), step * self.gains)

    def listen(self, block: Block, heard: Heard) -> list[list[int]]:
        """The sets to measure gains over: one for each slot and then, if the agent must choose among its
        neighbours, one for each prefix of those chosen."""
        chosen, prefixes = sorted(heard), []
        if len(chosen) > self.alpha:
            count, horizon = len(chosen), self.seat.schedule.horizon
            step = self.rate * math.sqrt(2 * math.log(count) / (count * horizon))
            chances = reweighted(np.ones(1), -step * np.array([self.losses[n] for n in chosen]).T)
            drawn = draw(chances, self.rng.random(self.alpha))
            self.chosen = chosen = [chosen[n] for n in drawn]
            self.divisors = chances[np.arange(self.alpha), drawn] + step / 2
            prefixes = [_sites(heard, chosen[:length]) for length in range(self.alpha + 1)]
        others, own = _sites(heard, chosen), self.own_sites()
        return [others + own[:slot] + own[slot + 1 :] for slot in range(len(own))] + prefixes

    def learn(self, block: Block, move: Move, rewards: Floats, values: Floats) -> None:
        if np.isnan(values).any():
            return
        gains, prefixes = values[0, : self.seat.budget], values[0, self.seat.budget :]
        largest = gains.max(axis=1, keepdims=True)
        self.gains += gains / np.where(largest > 0, largest, 1)
        if len(prefixes):  # a neighbour earns what it adds to f(a) - f(a | heard), as a share of f(a)
            played = prefixes[:, move.plays[0]].sum(axis=1)
            earned = -np.diff(played) / (played[0] or 1)
            for picker, loss in enumerate((1 - earned) / self.divisors):
                self.losses[self.chosen[picker]][picker] += loss


def _sites(heard: Heard, agents: list[int]) -> list[int]:
    return [site for agent in agents for site in heard[agent][0].tolist()]
