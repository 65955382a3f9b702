"""How fast an agent's world changes, as far as its gains and its news show."""

import sys
from typing import Any

import numpy as np

from ...protocol.arrays import Bools, Floats, Ints
from ...protocol.state import Stateful
from .small_arrays import largest, least

_KEPT, _LAG_KEPT = 0.965, 0.7
"""How much of the means, and of the mean lag, each round keeps."""
_REPEAT, _STILL = 0.25, 0.5
"""A repeated round takes `stillness` the share `_REPEAT` of the way to 1. Above `_STILL` a world is still."""
_ALIKE = 0.6
"""Sites are alike if their gains' range is less than this share of the best gain."""
_SMALL = 0.01
"""Gains are summed at this size, so that the largest floats don't overflow."""
_OUTRUN = 0.5
"""News is outrun if a best site changes more than so many times while it travels."""
_DISTURBED, _DISTURBED_WEIGHT = 3, 0.05
"""For so many rounds after a move, a change of leader may be due to it, and so counts for little."""
_MEANS = ("stillness", "lag", "turns", "chances", "spreads", "sizes")


class Pace(Stateful):
    """Discounted means for each agent. Rounds in which all its sites gain the same are left out of them."""

    saved_attributes = ("gains", "leaders", "picks", "changed", "quiet", *_MEANS)

    def __init__(self, agents: int, slots: int, sites: int) -> None:
        self._keep(np.zeros((agents, slots, sites)))
        self.leaders, self.picks = np.zeros((2, agents, slots), int)
        self.changed = np.zeros(agents, bool)
        """Whether the last round's gains differed from those before."""
        self.quiet = np.zeros(agents, int)
        """The rounds since a move that might change the gains."""
        self.stillness = np.zeros(agents)
        """From 0 to 1. It rises when a round's gains are exactly those of the last, and otherwise fades."""
        self.lag = np.zeros(agents)
        """How late it heard of the moves that changed its gains."""
        self.turns, self.chances = np.zeros((2, agents))
        """Discounted counts: `turns` of the changes of a slot's best site, and `chances` of the rounds."""
        self.spreads, self.sizes = np.zeros((2, agents))
        """Discounted sums: `spreads` of the range of each round's gains, and `sizes` of the largest gain."""
        self.still = np.zeros(agents, bool)
        """Whether the world stands still, so that gains change only when agents move. `hear` sets it."""
        self.alike = np.zeros(agents, bool)
        """Whether the agent covers much the same wherever it plays, as a robot does whose sites are moves.
        `hear` sets it."""

    def restore(self, state: dict[str, Any]) -> None:
        super().restore(state)
        self._keep(self.gains)

    def _keep(self, gains: Floats) -> None:
        """Keep a round's gains, with the least, the range and the largest magnitude of each slot's."""
        self.gains, self.worst, best = gains, least(gains), largest(gains)
        self._ranges, self._peaks = best - self.worst, np.maximum(best, -self.worst)

    @property
    def contrast(self) -> Floats:
        """(agent, slot): the range of the last round's gains, as a share of the best."""
        return self._ranges / np.maximum(self._peaks, sys.float_info.min)

    @property
    def idle(self) -> Bools:
        """Whether no site gained anything in the last round, and its sites are alike or have never paid."""
        idle = self.alike | np.logical_not(self.sizes)
        return idle & ~self.gains.any(axis=(1, 2)) if np.count_nonzero(idle) else idle

    def outruns(self, age: Floats) -> Bools:
        """Whether news of this age misleads, since its sender is likely to have gone elsewhere by now."""
        return ~(self.still | self.alike) & (self.turns * age > _OUTRUN * self.chances)

    def hear(self, lag: Floats, picks: Ints) -> None:
        """Take in how late the last round's moves were heard of, which is infinite if there were none.

        Gains that change though nobody has moved show that the world is not still. A slot's gains also
        depend on the agent's other slots, so with several the moves in its own `picks` count too.
        """
        heard = np.isfinite(lag)
        self.quiet += 1
        self.quiet[heard] = 0
        self.stillness[self.changed & (self.quiet > 1)] = 0
        if np.count_nonzero(felt := self.changed & heard):
            np.putmask(self.lag, felt, _LAG_KEPT * self.lag + (1 - _LAG_KEPT) * lag)
        if picks.shape[1] > 1:
            self.quiet[(picks != self.picks).nonzero()[0]] = 0
        self.picks, self.still = picks, self.stillness > _STILL
        self.alike = ~self.still & (self.spreads < _ALIKE * self.sizes)

    def update(self, gains: Floats, leaders: Ints) -> None:
        """Take in a round's gains (agent, slot, site), and the site that each slot then thought best."""
        change = largest(np.abs(gains - self.gains).reshape(len(gains), -1))
        self._keep(gains)
        size, spread = largest(self._peaks), largest(self._ranges)
        self.changed, counted = change > 1e-9 * size, np.sign(spread)  # a range is never negative
        risen = self.stillness + counted * _REPEAT * (1 - self.stillness)
        self.stillness = np.where(self.changed, _KEPT * self.stillness, risen)
        kept = np.where(counted, _KEPT, 1.0)
        weight = np.where(self.quiet < _DISTURBED, _DISTURBED_WEIGHT * counted, counted)
        turned, slots = leaders != self.leaders, leaders.shape[1]
        self.turns = kept * self.turns + weight * (turned.sum(axis=1) / slots if slots > 1 else turned[:, 0])
        self.chances = kept * self.chances + weight
        self.spreads = kept * self.spreads + _SMALL * spread
        self.sizes = kept * self.sizes + _SMALL * size * counted
        self.leaders = leaders

    def inherit(self, old: "Pace") -> None:
        """Keep the means from before the agent's sites changed."""
        for name in _MEANS:
            setattr(self, name, getattr(old, name))
