"""The distance from sources to the nearest site of a set, summed over the sources, for many sets at once.

Places are float32 arrays of shape (axis, round, source), in a square whose diagonal is 1.
"""

import math
import threading
from collections.abc import Callable
from functools import cached_property

import numpy as np

from ...protocol.arrays import Floats, Ints, slices
from ...protocol.model.site_lists import SiteLists

SIDE = math.sqrt(0.5)
_CACHE = 1 << 17
"""How many float32 entries stay in a core's cache."""
_FEW_PAIRS = 0.6
"""Below this share of the pairs of a site and a round, picking them out is quicker than measuring all."""
_RANKING_PAYS = 12_000
"""How many sites a round's sets must have between them for a ranking to be the quicker way."""
RANKS = 24
"""How many of a place's nearest sites are ranked."""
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


class Nearest:
    def __init__(self, sites: Floats) -> None:
        self.sites, self.axes = sites, sites.T.copy()

    def totals(self, places: Floats, rounds: Ints, sets: SiteLists) -> Floats:
        """The summed distance for each pair of a round and a set. An empty set is at 1 from everything."""
        if len(self.sites) <= RANKS or len(sets.sites) < _RANKING_PAYS * places.shape[1]:
            return self._by_member(places, rounds, sets)
        totals, ranking = np.empty(len(sets)), self._ranking

        def total(round_: int) -> None:
            asked, own = np.flatnonzero(rounds == round_), places[:, round_]
            nearest = ranking.nearest(own)
            for some in slices(len(asked), places.shape[2], 8 * _CACHE):
                totals[asked[some]] = self._by_rank(own, nearest, sets[asked[some]])

        _on_two_threads(total, np.unique(rounds).tolist())
        return totals

    def _by_member(self, places: Floats, rounds: Ints, sets: SiteLists) -> Floats:
        """`totals` for small sets: take the least of each source's distances to all of a set's sites."""
        used, sources, sizes = sets.anywhere, places.shape[2], sets.sizes
        if not len(sets.sites):
            return np.full(len(sets), float(sources))
        sites, members = self.sites[used], (used.cumsum() - 1).take(_padded(sets))
        at_once = max(1, 2 * _CACHE // (len(sites) * sources))
        parts = list(slices(places.shape[1], limit=at_once))
        order = np.lexsort((sizes, rounds // at_once))  # sets of a size together, so that few are padded
        cuts = np.searchsorted(rounds[order] // at_once, np.arange(len(parts) + 1)).tolist()
        totals = np.zeros(len(sets))
        for part, first, last in zip(parts, cuts, cuts[1:], strict=False):
            for some in slices(last - first, sources, 8 * _CACHE):
                now = order[first:last][some]
                rows = members[now].T * (part.stop - part.start) + (rounds[now] - part.start)
                nearest = _least(places[:, part], sites, rows, sizes[now])
                totals[now] = np.sqrt(nearest, out=nearest).sum(axis=1)
        return np.where(sizes > 0, totals, sources)

    def _by_rank(self, places: Floats, ranking: Ints, sets: SiteLists) -> Floats:
        """`totals` for large sets in one round: try each source's nearest sites until a set has one."""
        sources, absent = places.shape[1], np.ascontiguousarray(~sets.rows().T)
        missing = np.ones((sources, len(sets)), bool)
        ranks = np.zeros(missing.shape, np.uint8)
        for sites in ranking:
            missing &= absent.take(sites, axis=0)
            ranks += missing.view(np.uint8)
        across, along = places[:, None] - self.axes.take(ranking, axis=1, mode="wrap")
        squares = np.square(across, out=across) + np.square(along, out=along)
        flat = np.multiply(ranks.T, sources, dtype=np.intp, order="C")
        flat += np.arange(sources)
        nearest = squares.take(flat, mode="clip")
        far, which = np.divmod(np.flatnonzero(missing), len(sets))
        for some in slices(len(far), int(sets.sizes.max()), _CACHE):
            nearest[which[some], far[some]] = self._least_of_each(places[:, far[some]], sets[which[some]])
        return np.sqrt(nearest, out=nearest).sum(axis=1)

    def _least_of_each(self, places: Floats, sets: SiteLists) -> Floats:
        """The least squared distance from each place to a set of its own."""
        across, along = places.repeat(sets.sizes, axis=1) - self.axes.take(sets.sites, axis=1, mode="wrap")
        squares = np.append(np.square(across, out=across) + np.square(along, out=along), np.float32(1))
        least = np.minimum.reduceat(squares, sets.bounds[:-1])
        return np.where(sets.sizes > 0, np.minimum(least, 1), 1)

    @cached_property
    def _ranking(self) -> NearestFirst:
        return NearestFirst(self.sites, SIDE)


def _on_two_threads(work: Callable[[int], None], items: list[int]) -> None:
    """Call `work` on each item, on two threads. The agents wait meanwhile, so a core is free.

    It uses no ThreadPoolExecutor, since that refuses work once the main thread has ended.
    """
    errors: list[BaseException] = []

    def half(first: int) -> None:
        try:
            for item in items[first::2]:
                work(item)
        except BaseException as error:
            errors.append(error)

    other = threading.Thread(target=half, args=(1,))
    other.start()
    half(0)
    other.join()
    if errors:
        raise errors[0]


def squared_distances(places: Floats, sites: Floats) -> Floats:
    """(site, ...): squared distances to places of shape (axis, ...).

    It avoids BLAS, whose rounding varies with the kernel.
    """
    shape = (-1,) + (1,) * (places.ndim - 1)
    across, along = places[0] - sites[:, 0].reshape(shape), places[1] - sites[:, 1].reshape(shape)
    np.square(across, out=across)
    across += np.square(along, out=along)
    return across


def _least(places: Floats, sites: Floats, rows: Ints, sizes: Ints) -> Floats:
    """(set, source): the least squared distance. Column n of `rows` has set n's pairs of site and round.

    If the sets have few of all the pairs, distances are found for those alone.
    """
    least = np.empty((len(sizes), places.shape[2]), np.float32)
    used = np.zeros((len(sites), places.shape[1]), bool)
    used.put(rows, True)
    which, rounds = used.nonzero()
    if few := len(which) < _FEW_PAIRS * used.size:
        sites, rows = sites[which], (used.cumsum() - 1).take(rows)
    for strip in slices(places.shape[2], len(sites), _CACHE):
        width = strip.stop - strip.start
        if few:
            offsets = places[..., strip].take(rounds, axis=1)
            offsets -= sites.T[..., None]
            squares = np.add(*np.square(offsets, out=offsets), out=offsets[0])
        else:
            squares = squared_distances(places[..., strip], sites).reshape(-1, width)
        for some in slices(len(sizes), len(rows) * width, _CACHE):
            least[some, strip] = squares.take(rows[: max(1, sizes[some.stop - 1]), some], axis=0).min(axis=0)
    return least


def _padded(sets: SiteLists) -> Ints:
    """(set, place): each set's sites, padded with repeats of its last one."""
    places = np.minimum(np.arange(sets.sizes.max()), sets.sizes[:, None] - 1)
    return sets.sites.take(sets.bounds[:-1, None] + places)
