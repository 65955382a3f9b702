"""What `local-greedy` and `local-bandit` share: an agent has one slot for each unit of its budget, and each
slot holds a site. The simulator and a live agent run the same classes."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ...protocol.arrays import Bools, Floats, Ints
from ...protocol.model.move import Move
from ...protocol.model.schedule import TRICKLE, Block, Schedule
from ..exchange.trickle import News
from ..learner import Learner, Seat
from ..maths.gain_scale import GainScale
from ..maths.sampling import as_sets, distinct_minima, refilled

HEAD_START = 0.15
"""The lead of a site that a simulated run recommends, in units of scaled gain."""


class Choice(NamedTuple):
    """The memo of a Move: all that is needed to learn from its gains, however late they come."""

    picks: Ints
    """The site that each slot played."""
    leaders: Ints | None = None
    """Under `local-greedy`, (memory, slot): the site that each of its memories would have played."""
    ranked: Bools | bool = False
    """Whether its gains are to be measured over only the plays of the agents that come before it."""


class Renumbering(NamedTuple):
    """How slots and sites follow from those that an agent had before sites were added or removed."""

    slots: Ints
    """The old slot that each slot continues."""
    sites: Ints
    """Each site's old number, or -1 for a new site."""


def trickle_schedule(horizon: int, feedback: str, hops: int, block_length: int) -> Schedule:
    return replace(Schedule.local(horizon, feedback, hops=hops, block_length=block_length), exchange=TRICKLE)


class LocalSlots(Learner):
    """Holds each slot's site, and plays those. A subclass moves the slots, and learns from their gains.

    Under limits, `trader.py` plays in its place, with the same schedule and feedback.
    """

    needs_team = False

    def __init__(self, seat: Seat) -> None:
        super().__init__(seat)
        count = len(seat.agents)
        self.agents = (count,) if self.plays_for_many else ()
        """The shape of the arrays' first axis, which is for agents if the learner `plays_for_many`."""
        self.slots, self.sites = seat.budget // count, seat.sites // count
        self.picks = np.tile(np.arange(self.slots), (*self.agents, 1))
        """Each slot's site. An agent's slots all hold different sites."""
        self.scale = GainScale(self.agents)

    def act(self, block: Block, views: Floats) -> Move:
        """Choose with all sites open. `views` has a row for each agent, with the fields of its `News`."""
        return self.choose(block, views, np.zeros(self.sites, bool))

    def choose(self, block: Block, views: Floats, closed: Bools) -> Move:
        """Move the slots and play their sites. A slot whose site is `closed` borrows another."""
        before, news = self.picks, News(*views.T.reshape(-1, *self.agents))
        picks, leaders, ranked = self.moved(block, news, closed) if self.slots else Choice(before)
        self.picks = picks
        if np.count_nonzero(closed):
            self.picks = np.where(closed[before], before, picks)
            values = self.site_values().reshape(-1, self.sites)
            picks = refilled(picks.ravel(), values, closed).reshape(picks.shape)
        plays = as_sets(picks, self.sites).reshape(1, -1).repeat(block.length, axis=0)
        return Move(plays, memo=Choice(picks, leaders, ranked))

    def hold(self, picks: Ints) -> None:
        """Put the slots on these sites."""
        self.picks = picks.reshape(self.picks.shape).copy()

    def preference(self) -> Floats:
        return as_sets(distinct_minima(-self.site_values()), self.sites).ravel().astype(float)

    def moved(self, block: Block, news: News, closed: Bools) -> Choice:
        """Where the slots go in this block. None moves to a closed site."""
        raise NotImplementedError

    def site_values(self) -> Floats:
        """(slot, site): the long-run worth of each site, up to a constant for each slot."""
        raise NotImplementedError

    def favour(self, slots: Ints, picks: Ints) -> None:
        """In these slots of one agent, give the picked sites a head start, which gains can overturn."""
        raise NotImplementedError

    def inherit(self, old: Any, change: Renumbering) -> None:
        """Take over what one of its class knew of other sites. A new site starts level with the best."""
        raise NotImplementedError


def feedback_order(picks: Ints) -> Ints:
    """Each slot's index in the feedback, which is ordered by site and not by slot."""
    return picks.argsort().argsort()
