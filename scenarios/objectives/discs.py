"""The share of a square that a set of equal discs covers, counted on a grid of cells.

The grid is cut into tiles of 8 × 8 cells, and what a disc covers of a tile is one 64-bit word. What a disc
adds to a set then takes a few word operations, however large the square is.
"""

import math
from collections.abc import Iterator
from functools import cached_property

import numpy as np
from scipy.sparse import coo_array

from ...protocol.arrays import Bools, Floats, Ints, ranges, slices
from ...protocol.model.site_lists import SiteLists

_AT_ONCE = 1 << 19
_TILE = 8


class Discs:
    def __init__(self, centres: Floats, radius: float, side: float, across: int) -> None:
        """The square runs from 0 to `side`, with `across` cells each way. A cell counts by its centre."""
        self.centres, self.radius, self.side, self.across = centres, radius, side, across
        self.cell_share, cell = across**-2, side / across
        self.width = min(math.ceil(2 * radius / cell) + 1, across)
        self.corners = np.clip(np.floor((centres - radius) / cell), 0, across - self.width).astype(int)
        """The first cell of each disc's window, which is the `width` × `width` cells that hold the disc."""
        every = np.arange(len(centres))
        self.own = self._masks(every, every)
        """The cells that each disc covers in its window, as packed bits."""
        self.tiles, self.words = self._tiled()
        """(disc, place): the number of each tile around the disc, and the cells that it covers there."""
        self.tile_count = int(self.tiles.max()) + 1

    def cells(self) -> coo_array:
        """(cell, disc): 1 where the disc covers the cell."""
        discs, places = self._bits(self.own).nonzero()
        x, y = np.divmod(np.arange(self.width**2), self.width)
        cells = (self.corners @ [self.across, 1])[discs] + (x * self.across + y)[places]
        entries = cells.astype(np.int32), discs.astype(np.int32)
        return coo_array((np.ones(len(cells)), entries), (self.across**2, len(self.own)))

    def gains(self, sets: SiteLists, discs: Ints) -> Floats:
        """(set, place): what each disc in row n of `discs` adds to set n."""
        if len(sets.sites) > 4 * discs.size:  # smaller sets cost less than thinning them would
            sets = self._near(sets, discs)
        cells = np.empty(discs.shape)
        for part, covered, _ in self._unions(sets):
            places = self._places(discs[part], np.arange(part.stop - part.start)[:, None])
            cells[part] = _count(self.words.take(discs[part], axis=0) & ~covered.take(places))
        return cells * self.cell_share

    def gains_over(self, given: list[int], discs: slice) -> Floats:
        """What each of these discs adds to one set."""
        covered = np.zeros(self.tile_count, np.uint64)
        np.bitwise_or.at(covered, self.tiles.take(given, axis=0), self.words.take(given, axis=0))
        return _count(self.words[discs] & ~covered.take(self.tiles[discs])).astype(float) * self.cell_share

    def values(self, sets: SiteLists) -> Floats:
        """The share that each set covers."""
        cells = np.empty(len(sets.sites))
        for part, covered, places in self._unions(sets):
            words, numbers = covered[places], np.arange(places.size, dtype=np.uint64).reshape(places.shape)
            covered[places] = numbers  # of a set's discs on one tile, only the one whose number stays counts
            counted = _count(words * (covered[places] == numbers))
            cells[sets.bounds[part.start] : sets.bounds[part.stop]] = counted
        return np.bincount(sets.which(), cells, len(sets)) * self.cell_share

    def gradients(self, points: Floats, wanted: Bools) -> Floats:
        """The gradient of the multilinear extension at each point, for the discs that are `wanted`.

        A disc's entry is the sum over its cells of the chance that no other disc covers the cell.
        """
        (which, discs), (counts, overlapping, shared) = wanted.nonzero(), self._overlaps
        gradients, starts = np.zeros(points.shape), counts.cumsum() - counts
        for part in slices(len(discs), self.width**2 * int(counts.max()), _AT_ONCE):
            some, lengths = discs[part], counts[discs[part]]
            others = overlapping[entries := ranges(starts[some], lengths)]
            chances = points[which[part].repeat(lengths), others] * (others != some.repeat(lengths))
            misses = 1 - chances[:, None] * self._bits(shared[entries])
            missed = np.multiply.reduceat(misses, lengths.cumsum() - lengths)
            gradients[which[part], some] = (missed * self._bits(self.own[some])).sum(axis=1)
        return gradients * self.cell_share

    def _unions(self, sets: SiteLists) -> Iterator[tuple[slice, Ints, Ints]]:
        """Yield the sets a few at a time: their slice, the cells they cover, and their discs' `_places`.

        The cells are a flattened (set, tile) array of words. It is reused, so that a small set costs little
        on a large square.
        """
        per_set = max(self.tile_count, self.words.shape[1] * len(sets.sites) // max(1, len(sets)))
        covered = np.zeros(min(len(sets), _AT_ONCE // per_set or 1) * self.tile_count, np.uint64)
        for part in slices(len(sets), per_set, _AT_ONCE):
            some = sets if part == slice(0, len(sets)) else sets[part]
            places = self._places(some.sites, some.which())
            np.bitwise_or.at(covered, places.ravel(), self.words.take(some.sites, axis=0).ravel())
            yield part, covered, places
            covered[places] = 0

    def _places(self, discs: Ints, which: Ints) -> Ints:
        """Where the tiles of these discs are in a flattened (set, tile), given each disc's set."""
        return self.tiles.take(discs, axis=0) + (which * self.tile_count)[..., None]

    def _near(self, sets: SiteLists, discs: Ints) -> SiteLists:
        """The sets, less their discs that are too far away to overlap any in their row of `discs`."""
        sites, sizes = sets.sites, sets.sizes
        for corners in self.corners.T.astype(np.int32, order="C"):
            asked, found = corners.take(discs), corners.take(sites)
            low, high = asked.min(axis=1) - self.width, asked.max(axis=1) + self.width
            near = np.flatnonzero((low.repeat(sizes) < found) & (found < high.repeat(sizes)))
            sites, sizes = sites[near], np.diff(near.searchsorted(sizes.cumsum()), prepend=0)
        return SiteLists(sites, sizes, sets.width)

    @cached_property
    def _overlaps(self) -> tuple[Ints, Ints, Ints]:
        """For each disc, how many discs it overlaps, itself included; those discs; and the cells shared."""
        from scipy.spatial import KDTree  # slow to load

        found = KDTree(self.centres).query_ball_point(self.centres, 2 * self.radius, return_sorted=True)
        counts, others = np.array([len(discs) for discs in found]), np.concatenate(found)
        return counts, others, self._masks(np.arange(len(counts)).repeat(counts), others)

    def _tiled(self) -> tuple[Ints, Ints]:
        """Make `tiles` and `words`. Only the tiles around some disc get a number."""
        span, firsts = math.ceil((self.width + _TILE - 1) / _TILE), self.corners // _TILE
        words = np.empty((len(firsts), span**2), np.uint64)
        for part in slices(len(firsts), (span * _TILE) ** 2, _AT_ONCE):
            inside = self._inside(firsts[part] * _TILE, span * _TILE, self.centres[part])
            by_tile = inside.reshape(-1, span, _TILE, span, _TILE).swapaxes(2, 3)
            words[part] = np.packbits(by_tile).view(np.uint64).reshape(-1, span**2)
        x, y = firsts.T[:, :, None] + np.indices((span, span)).reshape(2, 1, -1)
        return np.unique(x * (y.max() + 1) + y, return_inverse=True)[1].reshape(words.shape), words

    def _masks(self, windows: Ints, discs: Ints) -> Ints:
        """For each m, as packed bits: the cells in the window of `windows[m]` that `discs[m]` covers."""
        masks = np.empty((len(discs), math.ceil(self.width**2 / 8)), np.uint8)
        for part in slices(len(discs), self.width**2, _AT_ONCE):
            inside = self._inside(self.corners[windows[part]], self.width, self.centres[discs[part]])
            masks[part] = np.packbits(inside.reshape(len(inside), -1), axis=1)
        return masks

    def _inside(self, corners: Ints, width: int, centres: Floats) -> Bools:
        """(m, x, y): the cells that the disc at `centres[m]` covers, of `width` each way from a corner."""
        cells = corners[:, :, None] + np.arange(width) + 0.5
        squares = np.square(cells * (self.side / self.across) - centres[:, :, None])
        squares[cells > self.across] = np.inf
        return squares[:, 0, :, None] + squares[:, 1, None, :] <= self.radius**2

    def _bits(self, masks: Ints) -> Ints:
        return np.unpackbits(masks, axis=1, count=self.width**2)


def _count(words: Ints) -> Floats:
    """The set bits along the last axis. A product is the quickest sum of short rows."""
    return np.bitwise_count(words) @ np.ones(words.shape[-1], np.float32)
