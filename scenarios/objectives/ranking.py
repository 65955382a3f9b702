"""The nearest few sites to each of many places, in order."""

import math

import numpy as np

from ...protocol.arrays import Floats, Ints

RANKS = 24
_CANDIDATES, _CELLS_FOR_A_SITE, _MOST_CELLS = 40, 25, 1 << 17
_PLACE_BITS = 63
"""A mask for the low bits of a sort key, which hold a candidate's place."""


class NearestFirst:
    """Ranks the sites nearest to places in a square that has a corner at the origin.

    It gives a k-d tree's order in a fraction of its time: each cell of a lattice keeps candidates, which
    include the nearest sites of any place in that cell.
    """

    def __init__(self, sites: Floats, side: float) -> None:
        from scipy.spatial import KDTree  # slow to load, and only large teams need it

        self.tree, self.across = KDTree(sites), math.isqrt(min(_CELLS_FOR_A_SITE * len(sites), _MOST_CELLS))
        self.cell = side / self.across
        centres = (np.indices((self.across, self.across)).reshape(2, -1).T + 0.5) * self.cell
        distances, candidates = map(np.asarray, self.tree.query(centres, _CANDIDATES + 1))
        self.sure = distances[:, -1] > distances[:, RANKS - 1] + 1.42 * self.cell
        """The cells where even a move from the centre to a corner lets no other site in."""
        self.candidates = np.minimum(candidates[:, :-1], len(sites) - 1)
        self.sure &= len(sites) > _CANDIDATES
        self.axes = sites.astype(float).T.take(self.candidates, axis=1)

    def nearest(self, places: Floats) -> Ints:
        """(rank, place): the `RANKS` nearest sites of each place. `places` is (axis, place)."""
        exact = places.astype(float)
        column, row = np.minimum(exact / self.cell, self.across - 1).astype(np.intp)
        cells = column * self.across + row
        squares = self.axes.take(cells, axis=1)
        squares -= exact[:, :, None]
        keys = np.add(*np.square(squares, out=squares), out=squares[0]).view(np.int64)
        keys &= ~_PLACE_BITS  # sorting is far quicker than argsort
        keys |= np.arange(_CANDIDATES)
        keys.sort()
        ranking = np.bitwise_and(keys[:, :RANKS].T, _PLACE_BITS, order="C")
        ranking = self.candidates.take(np.add(ranking, cells * _CANDIDATES, out=ranking), mode="wrap")
        if len(unsure := (~self.sure[cells]).nonzero()[0]):
            ranking[:, unsure] = np.transpose(self.tree.query(places.T[unsure], RANKS)[1])
        return ranking
