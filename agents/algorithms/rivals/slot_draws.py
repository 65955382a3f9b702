"""What the rivals share. Each is published for one action an agent, and runs once for each slot."""

from typing import Annotated

import numpy as np

from ....protocol import checks
from ....protocol.arrays import Floats
from ....protocol.model.move import Heard, Move
from ....protocol.model.schedule import Block
from ...learner import Learner, Seat
from ...maths.hedge import FixedShare
from ...maths.sampling import as_set, distinct_minima, draw

Rate = Annotated[float, checks.real(0, 1e100), "multiplies every published step size"]


class SlotDraws(Learner):
    """Each slot draws its site on its own, as an agent would. Two may draw the same."""

    needs_team = False

    def __init__(self, seat: Seat) -> None:
        super().__init__(seat)
        self.picks = np.zeros(seat.budget, int)

    def chances(self) -> Floats:
        """(slot, site): the chance that the slot draws the site."""
        raise NotImplementedError

    def act(self, block: Block, views: Floats) -> Move:
        self.rng = self.seat.rng(block)
        self.picks = draw(self.chances(), self.rng.random(self.seat.budget))
        return Move(as_set(self.picks, self.seat.sites)[None])

    def own_sites(self) -> list[int]:
        """Each slot's site, in the team's numbering."""
        return (self.seat.span.start + self.picks).tolist()

    def preference(self) -> Floats:
        return as_set(distinct_minima(-self.chances()), self.seat.sites).astype(float)


class SequentialDraws(SlotDraws):
    """Each slot draws from a forecaster, which learns the best answer to the slots and agents before it."""

    forecaster: FixedShare

    @classmethod
    def memory(cls, seat: Seat) -> int:
        return FixedShare.memory(seat.budget, seat.sites, seat.schedule.horizon)

    def chances(self) -> Floats:
        return self.forecaster.chances()

    def predecessors(self, heard: Heard) -> list[list[int]]:
        """For each slot, the sites of the agents before this one and of its own earlier slots."""
        before = [site for agent in heard if agent < self.seat.agent for site in heard[agent][0].tolist()]
        return [before + self.own_sites()[:slot] for slot in range(self.seat.budget)]
