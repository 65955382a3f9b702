"""Many sets of sites as lists of site numbers, which unlike rows of booleans don't grow with the team."""

from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np

from ..arrays import Bools, Ints, ranges

_DENSE_AT_ONCE = 1 << 20


class SiteLists:
    def __init__(self, sites: Ints, sizes: Ints, width: int) -> None:
        """`sites` has the sets end to end, each in rising order. `width` is the team's number of sites."""
        self.sites, self.sizes, self.width = sites, sizes, width

    @classmethod
    def of_rows(cls, rows: Bools) -> "SiteLists":
        which, sites = np.divmod(np.flatnonzero(rows), rows.shape[1])
        return cls(sites, np.bincount(which, minlength=len(rows)), rows.shape[1])

    @classmethod
    def of_one(cls, sites: Sequence[int] | Ints, width: int) -> "SiteLists":
        return cls(np.sort(np.array(sites, int)), np.array([len(sites)]), width)

    @classmethod
    def of_slots(cls, slots: Ints, width: int) -> "SiteLists":
        """Build from an array (set, slot) with a site or -1 in each slot.

        Sites may be in any order, and repeat.
        """
        slots = np.sort(slots)
        kept = slots >= 0
        kept[:, 1:] &= slots[:, 1:] != slots[:, :-1]
        return cls(slots[kept], kept.sum(axis=1), width)

    @classmethod
    def of_pairs(cls, which: Ints, sites: Ints, count: int, width: int) -> "SiteLists":
        """`count` sets, where set `which[m]` holds `sites[m]`. Pairs may come in any order, and twice."""
        keys = np.sort(which.astype(np.int64) * width + sites)
        first = np.ones(len(keys), bool)
        first[1:] = keys[1:] != keys[:-1]
        which, sites = np.divmod(keys[first], width)
        return cls(sites, np.bincount(which, minlength=count), width)

    @classmethod
    def joined(cls, parts: Sequence["SiteLists"]) -> "SiteLists":
        sites, sizes = np.concatenate([p.sites for p in parts]), np.concatenate([p.sizes for p in parts])
        return cls(sites, sizes, parts[0].width)

    def __len__(self) -> int:
        return len(self.sizes)

    def __getitem__(self, chosen: Ints | slice) -> "SiteLists":
        """Some of the sets, by their numbers."""
        sizes = self.sizes[chosen]
        if isinstance(chosen, slice):
            first, last, _ = chosen.indices(len(self))
            return SiteLists(self.sites[self.bounds[first] : self.bounds[last]], sizes, self.width)
        return SiteLists(self.sites[ranges(self.bounds[chosen], sizes)], sizes, self.width)

    @cached_property
    def bounds(self) -> Ints:
        """Set n is `sites[bounds[n] : bounds[n + 1]]`."""
        bounds = np.zeros(len(self.sizes) + 1, np.int64)
        self.sizes.cumsum(out=bounds[1:])
        return bounds

    def which(self) -> Ints:
        """For each entry of `sites`, the set that it belongs to."""
        return np.arange(len(self.sizes)).repeat(self.sizes)

    def rows(self) -> Bools:
        """The sets as a boolean array (set, site)."""
        rows = np.zeros((len(self), self.width), bool)
        rows.ravel()[np.arange(0, rows.size, self.width).repeat(self.sizes) + self.sites] = True
        return rows

    def rows_in_parts(self) -> Iterator[Bools]:
        """The boolean rows, a few at a time. Every part but the last has a multiple of 8 rows."""
        count = 8 * max(1, _DENSE_AT_ONCE // (8 * self.width))
        return (self[first : first + count].rows() for first in range(0, len(self), count))

    def each_row(self) -> Iterator[Bools]:
        return (row for rows in self.rows_in_parts() for row in rows)

    def contains(self, which: Ints, sites: Ints) -> Bools:
        """For each m, whether set `which[m]` holds `sites[m]`."""
        if len(self) * self.width <= _DENSE_AT_ONCE:
            return self._flat_rows[which * self.width + sites]
        keys, found = self._keys, self.anywhere[sites]
        likely = found.nonzero()[0]
        wanted = which[likely] * self.width + sites[likely]
        found[likely] = keys.take(keys.searchsorted(wanted), mode="clip") == wanted
        return found

    @cached_property
    def anywhere(self) -> Bools:
        """For each site, whether some set holds it."""
        return np.bincount(self.sites, minlength=self.width) > 0

    @cached_property
    def _flat_rows(self) -> Bools:
        return self.rows().ravel()

    @cached_property
    def _keys(self) -> Ints:
        return self.which() * self.width + self.sites
