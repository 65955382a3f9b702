"""What `local-greedy` and `local-bandit` share: slots that each hold a site, and the gains in each slot."""

import numpy as np

from ...protocol.arrays import Floats
from ...protocol.model.move import Move
from ...protocol.model.schedule import Block
from ..learner import Learner, Seat
from ..maths.gain_scale import GainScale
from ..maths.sampling import as_set, distinct_minima


class LocalSlots(Learner):
    """An agent has one slot for each unit of its budget. A subclass moves them, and learns from the gains."""

    def __init__(self, seat: Seat) -> None:
        super().__init__(seat)
        self.picks = np.arange(seat.budget)
        """Each slot's site. No two are the same."""
        self.scale = GainScale()

    def move_slots(self, block: Block, rng: np.random.Generator) -> None:
        raise NotImplementedError

    def offered(self, scores: Floats) -> Floats:
        """The scores (..., slot, site) that the slots choose by. A live agent bars its closed sites here."""
        return scores

    def site_values(self) -> Floats:
        """(slot, site): the long-run worth of each site, up to a constant for each slot."""
        raise NotImplementedError

    def act(self, block: Block, views: Floats) -> Move:
        seat, rng = self.seat, self.seat.rng(block)
        if block.number == 0:
            self.picks = rng.permutation(seat.sites)[: seat.budget]
        if seat.budget:
            self.move_slots(block, rng)
        return Move(as_set(self.picks, seat.sites)[None].repeat(block.length, axis=0))

    def known_rounds(self, values: Floats) -> list[Floats]:
        """The rounds whose gains are all finite. Feedback goes in order of site; these go by slot."""
        by_slot = values[:, self.picks.argsort().argsort()]
        return [gains for gains in by_slot if gains.size and np.isfinite(gains).all()]

    def preference(self) -> Floats:
        return as_set(distinct_minima(-self.site_values()), self.seat.sites).astype(float)
