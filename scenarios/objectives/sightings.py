"""The share of the people present who are seen, in each of some rounds."""

from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from ...protocol.arrays import Floats, Ints, ranges
from ...protocol.model.site_lists import SiteLists
from ...protocol.model.team import Team
from .benefit_table import BenefitTable, EntriesBySite


class Sightings:
    """People are counted before the count is divided, so values and gains don't depend on a sum's order."""

    def __init__(self, seen_by: csr_array, present: Ints, team: Team) -> None:
        """`seen_by` is (person, site), with 1 where the site sees the person.

        Its rows go round by round, and round t has `present[t]` of them, which is at least 1.
        """
        self.present, self.team = present, team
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
        """For each round and set, the gains of `counts` sites from `firsts` on; then 0."""
        gains = np.zeros((len(sets), counts.max()))
        self.table.add_gains(gains, self._by_site, rounds, sets, firsts, counts)
        return gains / self.present[rounds, None]

    @cached_property
    def random_values(self) -> Floats:
        """What random play at full budget earns in each round, on average."""
        chances = self.table.random_values(np.arange(len(self.row_rounds)), self.team)
        return np.bincount(self.row_rounds, chances) / self.present

    @cached_property
    def _by_site(self) -> EntriesBySite:
        return self.table.by_site(np.arange(len(self.row_rounds)), self.row_rounds)

    def _rows(self, rounds: Ints) -> tuple[Ints, Ints]:
        """The rows of these rounds, and for each row its place in `rounds`."""
        counts = self.present[rounds]
        return ranges(self.firsts[rounds], counts), np.arange(len(rounds)).repeat(counts)
