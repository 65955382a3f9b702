"""The share of a square that a set of equal discs covers, counted on a grid of cells.

Each disc keeps, as bits, which of its cells each overlapping disc covers too. What a disc adds to a set then
takes a few word operations, however large the square is.
"""

import math
from collections.abc import Iterator

import numpy as np
from scipy.sparse import coo_array

from ...protocol.arrays import Bools, Floats, Ints, ranges, slices
from ...protocol.model.site_lists import SiteLists

_AT_ONCE = 1 << 19


class Discs:
    def __init__(self, centres: Floats, radius: float, side: float, across: int) -> None:
        """The square runs from 0 to `side`, with `across` cells each way. A cell counts by its centre."""
        from scipy.spatial import KDTree  # slow to load

        self.centres, self.radius, self.side, self.across = centres, radius, side, across
        self.cell_share, cell = across**-2, side / across
        self.width = min(math.ceil(2 * radius / cell) + 1, across)
        self.corners = np.clip(np.floor((centres - radius) / cell), 0, across - self.width).astype(int)
        """Of each disc's window: the `width` × `width` cells that hold it."""
        overlapping = KDTree(centres).query_ball_point(centres, 2 * radius, return_sorted=True)
        self.counts = np.array([len(discs) for discs in overlapping])
        self.bounds, self.others = np.append(0, self.counts.cumsum()), np.concatenate(overlapping)
        """A disc's entries name the discs that it overlaps, itself included."""
        every = np.arange(len(centres))
        self.own, self.shared = self._masks(every, every), self._masks(every.repeat(self.counts), self.others)

    def cells(self) -> coo_array:
        """(cell, disc): 1 where the disc covers the cell."""
        discs, places = self._bits(self.own).nonzero()
        x, y = (self.corners[discs] + np.column_stack(np.divmod(places, self.width))).T
        return coo_array((np.ones(len(x)), (x * self.across + y, discs)), (self.across**2, len(self.own)))

    def gains(self, sets: SiteLists, which: Ints, discs: Ints) -> Floats:
        """For each m, what `discs[m]` adds to the set `sets[which[m]]`."""
        return self._uncovered(sets, which, discs, earlier_only=False) * self.cell_share

    def values(self, sets: SiteLists) -> Floats:
        """Each set's share: the sum of what each of its discs adds to the earlier ones."""
        which, discs = sets.which(), sets.sites.astype(int)
        cells = self._uncovered(sets, which, discs, earlier_only=True)
        return np.bincount(which, cells, len(sets)) * self.cell_share

    def gradients(self, points: Floats, wanted: Bools) -> Floats:
        """Of the multilinear extension, where `wanted`: each cell of a disc, times the chance of no other."""
        which, discs = wanted.nonzero()
        gradients = np.zeros(points.shape)
        for part, pairs, entries in self._entries(discs, self.width**2, np.arange(len(self.others))):
            others = self.others[entries]
            chances = points[which[part][pairs], others] * (others != discs[part][pairs])
            firsts = np.searchsorted(pairs, np.arange(part.stop - part.start))
            missed = np.multiply.reduceat(1 - chances[:, None] * self._bits(self.shared[entries]), firsts)
            gradients[which[part], discs[part]] = (missed * self._bits(self.own[discs[part]])).sum(axis=1)
        return gradients * self.cell_share

    def _uncovered(self, sets: SiteLists, which: Ints, discs: Ints, earlier_only: bool) -> Ints:
        left = self.own[discs]
        for part, pairs, entries in self._entries(discs, 1, sets.anywhere[self.others].nonzero()[0]):
            others = self.others[entries]
            present = sets.contains(which[part][pairs], others)
            if earlier_only:
                present &= others < discs[part][pairs]
            pairs = pairs[present]
            if len(firsts := np.diff(pairs, prepend=-1).nonzero()[0]):
                masks = self.shared.take(entries[present], axis=0)
                left[part.start + pairs[firsts]] &= ~np.bitwise_or.reduceat(masks, firsts)
        return np.bitwise_count(left).sum(axis=1, dtype=int)

    def _entries(self, discs: Ints, size: int, among: Ints) -> Iterator[tuple[slice, Ints, Ints]]:
        """The discs in parts. With each come its entries `among` some, and their discs' places in it."""
        bounds = among.searchsorted(self.bounds)
        for part in slices(len(discs), size * int(self.counts.max()), _AT_ONCE):
            counts = bounds[discs[part] + 1] - (starts := bounds[discs[part]])
            yield part, np.arange(len(counts)).repeat(counts), among[ranges(starts, counts)]

    def _masks(self, windows: Ints, discs: Ints) -> Ints:
        """For each m, as 64-bit words: the cells in the window of `windows[m]` that `discs[m]` covers."""
        masks = np.zeros((len(discs), 8 * math.ceil(self.width**2 / 64)), np.uint8)
        for part in slices(len(discs), self.width**2, _AT_ONCE):
            cells = self.corners[windows[part], :, None] + np.arange(self.width) + 0.5
            squares = np.square(cells * (self.side / self.across) - self.centres[discs[part], :, None])
            inside = squares[:, 0, :, None] + squares[:, 1, None, :] <= self.radius**2
            packed = np.packbits(inside.reshape(len(inside), -1), axis=1)
            masks[part, : packed.shape[1]] = packed
        return masks.view(np.uint64)

    def _bits(self, masks: Ints) -> Ints:
        return np.unpackbits(masks.view(np.uint8), axis=1, count=self.width**2)
