"""Maps a live agent's named sites, which come and go, to a learner's numbered sites and slots."""

from collections.abc import Collection, Iterable, Sequence

import numpy as np

from ...protocol.arrays import Bools, Floats, Ints
from ..maths.sampling import refilled

Names = tuple[str, ...]


class SiteIndex:
    """One agent's sites, numbered in the order given."""

    def __init__(self, names: Iterable[str]) -> None:
        self.names = tuple(names)
        self.places = {name: n for n, name in enumerate(self.names)}

    def numbers(self, names: Iterable[str]) -> Ints:
        """The number of each named site, or -1 for a site that is not in the index."""
        return np.array([self.places.get(name, -1) for name in names], int)

    def named(self, numbers: Ints) -> Names:
        return tuple(self.names[n] for n in numbers.tolist())

    def among(self, names: Collection[str]) -> Bools:
        chosen, numbers = np.zeros(len(self.names), bool), self.numbers(names)
        chosen[numbers[numbers >= 0]] = True
        return chosen


def seated(chosen: Bools, picks: Ints) -> Ints:
    """New picks that hold as many of the `chosen` sites as fit.

    A chosen site that is already held keeps its slot, and slots that are not needed keep their sites.
    """
    slots, sites = (~chosen[picks]).nonzero()[0], np.setdiff1d(chosen.nonzero()[0], picks)
    picks = picks.copy()
    picks[slots[: len(sites)]] = sites[: len(slots)]
    return picks


class Change:
    """How an agent's slots and sites follow from those that it had before sites were added or removed."""

    def __init__(self, old: SiteIndex, new: SiteIndex, picks: Ints, slots: int) -> None:
        self.sites = old.numbers(new.names)
        """Each site's old number, or -1 for a new site."""
        held = new.numbers(old.named(picks))
        kept = np.sort((held < 0).argsort(kind="stable")[:slots])
        self.slots = np.append(kept, np.zeros(slots - len(kept), int))
        """The old slot that each new slot continues.

        The number of slots can change when the budget exceeds the number of sites.
        """
        self.held = np.append(held[kept], np.full(slots - len(kept), -1))

    def carried(self, table: Floats, stand_ins: Ints | Sequence[int]) -> Floats:
        """Renumber a table (..., slot, site).

        A new site copies the entry of the site that `stand_ins` gives for the old slot.
        """
        sites = np.where(self.sites < 0, np.asarray(stand_ins)[self.slots, None], self.sites)
        return np.ascontiguousarray(table[..., self.slots[:, None], sites])

    def picks(self, values: Floats) -> Ints:
        """The new picks: each slot keeps its site or, if it has none, takes the best free one."""
        return refilled(self.held, values, np.zeros(len(self.sites), bool))
