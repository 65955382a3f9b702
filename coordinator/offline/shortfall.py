"""A best-site table as the exact solver sees it: what a set falls short by, and cuts that bound that.

A row's shortfall is its largest benefit less the one that it gets. A constant that is in all of a row's
benefits, as in the p-median, is thus in no sum here unless the row goes unserved.

For any level u ≥ 0, a row with benefits b falls short by at least max b - u - Σ (b_j - u)⁺ y_j, where y_j
is 1 for a chosen site. That is a Benders cut, and the levels are the multipliers of a Lagrangian bound.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.sparse import csc_array, csr_array

from ...protocol.arrays import Bools, Floats, Ints, ranges

_GROUPS = 100
"""Rows form about this many groups, plus one for each site.

More groups make the linear program slower, and fewer make it need more cuts.
"""


class Cuts(NamedTuple):
    """For each group of rows: shortfall ≥ constant - slopes @ y."""

    constants: Floats
    slopes: csr_array


class Shortfall:
    def __init__(self, table: csr_array, tops: Floats, weights: Floats) -> None:
        """Each row of `table` lists its benefits best first, and `tops` has each row's largest.

        Both are already multiplied by the row's weight.
        """
        leaders = [table.indices.take(table.indptr[:-1] + rank, mode="clip") for rank in (3, 2, 1, 0)]
        order = np.lexsort(leaders)
        self.table, self.tops, self.weights = csr_array(table[order]), tops[order], weights[order]
        self.groups = _groups(leaders[-1][order])
        """(group, row). Rows with the same best sites share their cuts, which keeps the program small."""

    @classmethod
    def above(cls, floor: Floats, benefits: csr_array, weights: Floats) -> "Shortfall | None":
        """The shortfall when each row gets at least its `floor` from any set.

        None if no site adds to that.
        """
        table = csr_array(benefits, dtype=float, copy=True)
        table.data = np.maximum(table.data - floor.repeat(np.diff(table.indptr)), 0)
        table.eliminate_zeros()
        if not len(rows := np.flatnonzero((np.diff(table.indptr) > 0) & (weights > 0))):
            return None
        table, weights = _distinct_rows(csr_array(table[rows]), weights[rows])
        table = _best_first(table)
        table.data *= weights.repeat(np.diff(table.indptr))
        return cls(table, table.data[table.indptr[:-1]], weights)

    def among(self, allowed: Bools) -> "Shortfall":
        """A smaller, faster table that gives the same shortfalls for sets of the `allowed` sites."""
        table = self.table.copy()
        table.data *= allowed[table.indices]
        table.eliminate_zeros()
        return Shortfall(table, self.tops, self.weights)

    @cached_property
    def columns(self) -> csc_array:
        return self.table.tocsc()

    def entries(self, sites: Ints) -> tuple[Ints, Floats]:
        """The rows that these sites reach, and the benefits there."""
        starts = self.columns.indptr
        entries = ranges(starts[sites], starts[sites + 1] - starts[sites])
        return self.columns.indices[entries], self.columns.data[entries]

    def of(self, sites: Ints) -> float:
        """The total shortfall of the set of these sites."""
        served = np.zeros(len(self.tops))
        np.maximum.at(served, *self.entries(sites))
        return float((self.tops - served).sum())

    def levels(self, y: Floats) -> Floats:
        """The levels u that give the tightest cuts at y.

        A row's level is the benefit at which the y of its sites, summed from the best one down, reach 1.
        """
        table, y, levels = self.table, np.maximum(y, 0), np.zeros(len(self.tops))
        rows = np.flatnonzero(np.diff(table.indptr))
        entries, lacking = table.indptr[rows].astype(np.intp), np.full(len(rows), 1 - 1e-6)
        while len(rows):  # most rows get there within their first few entries
            lacking -= y.take(table.indices.take(entries))
            full = np.flatnonzero(lacking <= 0)
            levels[rows.take(full)] = table.data.take(entries.take(full))
            rest = np.flatnonzero((lacking > 0) & (entries + 1 < table.indptr.take(rows + 1)))
            rows, entries, lacking = rows.take(rest), entries.take(rest) + 1, lacking.take(rest)
        return levels

    def excess(self, levels: Floats) -> csr_array:
        """The excess (b - u)⁺ of each benefit over its row's level."""
        table = self.table
        above = np.flatnonzero(table.data > levels.repeat(np.diff(table.indptr)))
        starts = np.searchsorted(above, table.indptr)
        rises = table.data[above] - levels.repeat(np.diff(starts))
        return csr_array((rises, table.indices[above], starts), shape=table.shape)

    def cuts(self, levels: Floats) -> Cuts:
        return Cuts(self.groups @ (self.tops - levels), csr_array(self.groups @ self.excess(levels)))

    def step(self) -> float:
        """A number that all shortfalls are multiples of, as when points are counted; 0 if none is found."""
        step = float(self.table.data.min())
        multiples = np.divide(self.table.data, step)
        return step if multiples.max() < 1e8 and np.allclose(multiples, np.rint(multiples), 5e-13, 0) else 0.0


def _distinct_rows(table: csr_array, weights: Floats) -> tuple[csr_array, Floats]:
    """Merge equal rows, found by a 64-bit hash, and add up their weights. A coverage table shrinks a lot."""
    salts = np.random.PCG64(0).random_raw(int(table.indices.max()) + 1)
    hashes = salts[table.indices] ^ table.data.view(np.uint64)
    for odd in (0xBF58476D1CE4E5B9, 0x94D049BB133111EB):
        hashes ^= hashes >> np.uint64(31)
        hashes *= np.uint64(odd)
    sums = np.add.reduceat(hashes ^ hashes >> np.uint64(31), table.indptr[:-1])
    _, firsts, kinds = np.unique(sums, return_index=True, return_inverse=True)
    return csr_array(table[firsts]), np.bincount(kinds, weights)


def _best_first(table: csr_array) -> csr_array:
    """Each row's entries in falling order of benefit. Two plain sorts are far quicker than one lexsort."""
    if table.data.min() == table.data.max():
        return table  # entries are in site order, so similar rows already begin alike
    falling = np.argsort(np.negative(table.data))
    rows = np.repeat(np.arange(len(table.indptr) - 1), np.diff(table.indptr))
    order = falling[np.sort(rows[falling] << 32 | np.arange(len(rows))) & 0xFFFFFFFF]
    return csr_array((table.data[order], table.indices[order], table.indptr), shape=table.shape)


def _groups(best: Ints) -> csr_array:
    """A (group, row) matrix of ones that puts the rows in groups, given each row's best site.

    A group is a run of rows with the same best site, and has at most about 1 / `_GROUPS` of the rows.
    """
    rows = np.arange(len(best))
    opens = np.diff([rows * _GROUPS // len(rows), best], prepend=-1).any(axis=0)
    starts = np.append(np.flatnonzero(opens), len(rows))
    return csr_array((np.ones(len(rows)), rows, starts), shape=(len(starts) - 1, len(rows)))
