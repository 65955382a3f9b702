"""Searches for an agent's best play for each amount of rights."""

from collections.abc import Callable, Iterator, Mapping
from typing import NamedTuple

import numpy as np

from ...protocol.arrays import Bools, Floats, Ints
from ...protocol.model.limits import OwnLimits
from ...protocol.state import Stateful

_BEAM = 4
"""At each depth the search keeps about this many sets of each of the three kinds in `_promising`."""
_CAUTION = 0.03
"""The gains of a move of several sites are divided by 1 + this × the number of such moves made lately."""


class Option(NamedTuple):
    sites: tuple[int, ...]
    value: float
    """What it is expected to add to the plays heard of."""


class Options(Stateful):
    """A beam search. It drops some sites of the present play and then adds others, so that it weighs one
    dear site against several cheap ones, and values a small change by gains that have just been measured."""

    saved_attributes = ("large_moves",)

    def __init__(self, limits: OwnLimits, sites: int, slots: int) -> None:
        columns = [(limit.uses, limit.total) for limit in limits.shared]
        if limits.cost_limit is not None:
            columns.append((limits.costs, limits.cost_limit))
        self.slots, self.shared = slots, len(limits.shared)
        self.uses = np.array([uses for uses, _ in columns], float).reshape(-1, sites).T
        """(site, limit): the shared limits, and then its own cost limit if it has one."""
        self.totals = np.array([total for _, total in columns], float)
        self.shares = np.minimum(self.uses / np.maximum(self.totals, 1), 1).max(axis=1, initial=0.0)
        """For each site, the largest share of any limit that it takes."""
        self.large_moves = 0.0
        """A discounted count of its moves of several sites at once. Their values are guesses, so the more it
        has made the less it expects of another, or it could go round in circles."""

    def count_move(self, before: tuple[int, ...], after: tuple[int, ...], number: int) -> None:
        """Note the change of play, if any, in the block of this number."""
        added, dropped = len({*after} - {*before}), len({*before} - {*after})
        is_large = added > 0 and max(added, dropped) > 1
        self.large_moves += is_large - self.large_moves / (100 + number)

    def needs(self, sites: tuple[int, ...]) -> Floats:
        return self.uses[list(sites)].sum(axis=0)

    def search(
        self,
        play: tuple[int, ...],
        alone: Floats,
        overlaps: Mapping[int, Floats],
        held: Floats,
        closed: Bools,
        most_added: int,
    ) -> list[Option]:
        """Return the present play without its closed sites, and then each play that none beats for its needs.

        `alone` has each site's gain, and `overlaps` what playing a site takes off the gain of each. `held` is
        the agent's rights, which guide the beam. The plays returned may need more.
        """

        def gains(sites: tuple[int, ...]) -> Floats:
            return np.maximum(alone - sum(overlaps[site] for site in sites if site in overlaps), 0.0)

        play = tuple(site for site in play if not closed[site])
        reductions = list(self._reductions(play, gains))
        empty = reductions[-1]
        found = beam = [Option(sites, value - empty.value) for sites, value in reductions]
        room, barred = np.append(held, self.totals[self.shared :]), closed.copy()
        barred[list(play)] = True
        for depth in range(min(self.slots, most_added)):
            if not (beam := [option for option in beam if len(option.sites) < self.slots]):
                break
            added = np.array([gains(option.sites) for option in beam])
            for row, option in zip(added, beam, strict=True):
                row[list(option.sites)] = 0.0
                if depth or len(option.sites) < len(play) - 1:
                    row /= 1 + _CAUTION * self.large_moves
            needs = np.array([self.needs(option.sites) for option in beam])[:, None] + self.uses
            rows, sites = ((added > 0) & ~barred & (needs <= self.totals).all(axis=-1)).nonzero()
            values = np.array([option.value for option in beam])[rows] + added[rows, sites]
            needs = needs[rows, sites]
            front = undominated(values, needs)
            grown = {n: Option((*beam[rows[n]].sites, sites.item(n)), values.item(n)) for n in front.tolist()}
            found = found + list(grown.values())
            beam = [grown[n] for n in front[self._promising(values[front], needs[front], room)].tolist()]
        values = np.array([one.value for one in found])
        needs = np.array([self.needs(one.sites) for one in found])
        return [found[0], *(found[n] for n in undominated(values, needs[:, : self.shared]).tolist() if n)]

    def _reductions(self, play: tuple[int, ...], gains: Callable[..., Floats]) -> Iterator[Option]:
        """The play; the play less each site; and what is left as the sites that pay least for their needs go
        one by one, down to none. Their values are measured from the play's."""
        value, sizes = 0.0, self._sizes(self.uses)
        yield Option(play, value)
        for depth in range(len(play)):
            rests = {site: tuple(other for other in play if other != site) for site in play}
            losses = {site: gains(rest).item(site) for site, rest in rests.items()}
            worst = min(play, key=lambda site: losses[site] / sizes[site])
            for site in (worst,) if depth else play:
                yield Option(rests[site], value - losses[site])
            play, value = rests[worst], value - losses[worst]

    def _promising(self, values: Floats, needs: Floats, room: Floats) -> Ints:
        """Choose the sets to grow further: the best that fit in `room`, the best for their needs, and an even
        spread. The sets come in falling order of value."""
        fitting = np.flatnonzero((needs <= room).all(axis=1))[:_BEAM]
        thrifty = (-values / self._sizes(needs)).argsort(kind="stable")[:_BEAM]
        return np.unique([*fitting, *thrifty, *range(0, len(values), len(values) // _BEAM + 1)]).astype(int)

    def _sizes(self, needs: Floats) -> Floats:
        """Each row of needs as one positive number: the sum of its shares of the limits."""
        return (needs / np.maximum(self.totals, 1)).sum(axis=-1) + 1e-6


def undominated(values: Floats, needs: Floats) -> Ints:
    """In falling order of value, the rows for which no other is worth as much and needs no more."""
    left, kept = np.lexsort((needs.sum(axis=1), -values)), []
    while len(left):
        kept.append(left[0])
        left = left[(needs[left] < needs[left[0]]).any(axis=1)]
    return np.array(kept, int)
