"""What `local-greedy` and `local-bandit` share: slots that each hold a site, and the gains in each slot."""

import numpy as np

from ...protocol.arrays import Floats, Ints
from ...protocol.model.move import Move
from ...protocol.model.schedule import Block
from ..learner import Learner, Seat
from ..maths.gain_scale import GainScale
from ..maths.sampling import as_set, distinct_minima


class BlockStreams(dict[int, np.random.Generator]):
    """A block's random generators, keyed by an agent's index in the seat, and each made on first use."""

    def __init__(self, seat: Seat, block: Block) -> None:
        self.seat, self.block = seat, block

    def __missing__(self, place: int) -> np.random.Generator:
        return self.setdefault(place, self.seat.rng(self.block, place))


class LocalSlots(Learner):
    """An agent has one slot for each unit of its budget. A subclass moves them, and learns from the gains."""

    needs_team = False

    def __init__(self, seat: Seat) -> None:
        super().__init__(seat)
        count = len(seat.agents)
        self.agents = (count,) * self.plays_for_many
        """The shape of the arrays' leading agent axis: (number of agents,) if `plays_for_many`, else ()."""
        self.slots, self.sites = seat.budget // count, seat.sites // count
        """The number of slots and the number of sites that each agent has."""
        self.picks = np.tile(np.arange(self.slots), (*self.agents, 1))
        """Each slot's site. An agent's slots all hold different sites."""
        self.scale = GainScale(self.agents)

    def move_slots(self, block: Block, streams: BlockStreams) -> None:
        raise NotImplementedError

    def offered(self, scores: Floats) -> Floats:
        """The scores (..., slot, site) that the slots choose by. A live agent bars its closed sites here."""
        return scores

    def site_values(self) -> Floats:
        """(slot, site): the long-run worth of each site, up to a constant for each slot."""
        raise NotImplementedError

    def act(self, block: Block, views: Floats) -> Move:
        seat, streams = self.seat, BlockStreams(self.seat, block)
        if block.number == 0:
            first = [
                streams[place].permutation(self.sites)[: self.slots] for place in range(len(seat.agents))
            ]
            self.picks = np.array(first).reshape(self.picks.shape)
        if self.slots:
            self.move_slots(block, streams)
        play = as_set(self.picks + np.arange(0, seat.sites, self.sites)[:, None], seat.sites)
        return Move(play[None].repeat(block.length, axis=0))

    def preference(self) -> Floats:
        each = self.site_values().reshape(len(self.seat.agents), self.slots, self.sites)
        return np.concatenate([as_set(distinct_minima(-own), self.sites) for own in each]).astype(float)

    def ranks(self) -> Ints:
        """Each slot's index in the feedback, which is ordered by site and not by slot."""
        return self.picks.argsort().argsort()
