"""What `feasible` and `reward-only` have in common.

An agent has one slot for each unit of budget, and a slot holds one of the agent's sites. A set of at most
one site per slot is feasible, whatever has been learnt or heard.
"""

from functools import lru_cache

import numpy as np

from ...protocol.arrays import Floats, Ints
from ...protocol.model.constraint import Budgets
from ...protocol.model.schedule import Block
from ...protocol.model.seeds import Role, stream
from ...protocol.model.team import Team
from ..learner import Learner, Seat
from .guard import Guard


class SlotLearner(Learner):
    """Each slot learns in two ways, and a guard picks one of them for each round.

    *Plain* holds the site that a Kalman filter values most. It learns fast, but can stop at a local optimum.
    *Boosted* draws from exponential weights. It learns slowly, and is the way out.
    """

    def __init__(self, seat: Seat) -> None:
        super().__init__(seat)
        self.slots, self.sites = seat.budget // len(seat.agents), seat.sites // len(seat.agents)
        """The number of slots and the number of sites that each agent has."""
        self.guard, first = Guard(), sum(seat.team.picks[: seat.agent])
        own = first_picks(seat.team, seat.seed)[first : first + seat.budget]
        self.picks = (own - seat.span.start) % self.sites
        """Each slot's site in plain play. An agent's slots all hold different sites."""
        self.usage = np.zeros(seat.sites)
        """How often the guard's leading mode held each site, over about the last fifth of the rounds."""

    def note_usage(self, block: Block, held: Ints) -> None:
        """Update `usage` after a block in which the guard's leading mode held the sites `held`."""
        step = 5 * block.length / (block.start + 5 * block.length)
        self.usage *= 1 - step
        self.usage[held] += step

    def preference(self) -> Floats:
        ranks = (-self.usage.reshape(-1, self.sites)).argsort(kind="stable").argsort()
        return (ranks < self.slots).ravel().astype(float)


@lru_cache(1)
def first_picks(team: Team, seed: int) -> Ints:
    """The team's site in each of its slots at the start: random, and known to every agent."""
    return np.flatnonzero(Budgets(team).random_sets(1, stream(seed, Role.SHARED)))
