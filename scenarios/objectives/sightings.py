"""The share of the people present who are seen, in each of some rounds."""

from collections.abc import Iterable
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array, vstack

from ...protocol.arrays import Floats, Ints, ranges
from ...protocol.model.site_lists import SiteLists
from ...protocol.model.team import Team
from ..random_sample import RandomSample
from .benefit_table import BenefitTable, EntriesBySite, TableAverage


class Sightings:
    """Who is seen from which site in some rounds, and what sets of sites earn from that.

    People are counted before the count is divided, so values and gains don't depend on the order of a sum.
    """

    def __init__(
        self, seen_by: csr_array, present: Ints, team: Team, sample: RandomSample | None = None
    ) -> None:
        """`seen_by` is (person, site), with 1 where the site sees the person.

        Its rows go round by round, and round t has `present[t]` of them, which is at least 1.
        """
        self.present, self.team, self.sample = present, team, sample
        self.firsts = present.cumsum() - present
        self.row_rounds = np.arange(len(present)).repeat(present)
        # Detection with a chance of 1 is coverage, and its formulas need no sorting.
        self.table = BenefitTable(seen_by, np.ones(len(self.row_rounds)), detection=True)

    def values(self, rounds: Ints, sets: SiteLists) -> Floats:
        rows, which = self._rows(rounds)
        return np.bincount(which, self.table.served(rows, sets, which), len(rounds)) / self.present[rounds]

    def gradients(self, rounds: Ints, points: Floats) -> Floats:
        rows, which = self._rows(rounds)
        return self.table.gradients(rows, points, which) / self.present[rounds, None]

    def gains(self, rounds: Ints, sets: SiteLists, firsts: Ints, counts: Ints) -> Floats:
        """For each round and set, the gains of `counts` sites from `firsts` on, padded with 0."""
        gains = np.zeros((len(sets), counts.max()))
        self.table.add_gains(gains, self._by_site, rounds, sets, firsts, counts)
        return gains / self.present[rounds, None]

    @cached_property
    def random_values(self) -> Floats:
        """What random play at full budget earns in each round, on average."""
        chances = self.table.random_values(np.arange(len(self.row_rounds)), self.team, self.sample)
        return np.bincount(self.row_rounds, chances) / self.present

    @cached_property
    def _by_site(self) -> EntriesBySite:
        return self.table.by_site(np.arange(len(self.row_rounds)), self.row_rounds)

    def _rows(self, rounds: Ints) -> tuple[Ints, Ints]:
        """The rows of these rounds, and for each row its place in `rounds`."""
        counts = self.present[rounds]
        return ranges(self.firsts[rounds], counts), np.arange(len(rounds)).repeat(counts)


def mean_sightings(batches: Iterable[tuple[csr_array, Ints]], rounds: int) -> TableAverage:
    """The mean objective of `rounds` rounds, from batches of the (person, site) table and the head counts.

    People whom the same sites see share a row, so the table stops growing however long the horizon is.
    """
    tables: list[BenefitTable] = []
    for seen_by, present in batches:
        tables.append(BenefitTable(seen_by, (1 / present).repeat(present)))
        if sum(len(table.weights) for table in tables) > 2 * len(tables[0].weights):
            tables = [_merged(tables)]
    table = _merged(tables)
    # Annealing counts rows and ignores their weights, so a heavy row is split into rows of about the mean.
    copies = np.rint(table.weights / table.weights.mean()).astype(int).clip(1)
    rows = np.arange(len(copies)).repeat(copies)
    table = BenefitTable(csr_array(table.benefits[rows]), (table.weights / copies)[rows])
    return TableAverage(table, np.full(len(rows), 1 / rounds))


def _merged(tables: list[BenefitTable]) -> BenefitTable:
    """One row for each set of sites, with the total weight of the rows that have that set.

    A set is known by the sum of a random 64-bit number for each of its sites.
    """
    seen_by = csr_array(vstack([table.benefits for table in tables]))
    numbers = np.random.default_rng(0).integers(2**64, size=tables[0].sites, dtype=np.uint64)
    _, firsts, kinds = np.unique(seen_by.astype(np.uint64) @ numbers, return_index=True, return_inverse=True)
    weights = np.bincount(kinds, np.concatenate([table.weights for table in tables]))
    return BenefitTable(csr_array(seen_by[firsts]), weights)
