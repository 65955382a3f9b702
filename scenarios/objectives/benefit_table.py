"""Objectives that are sums over the rows of a sparse table: one row for an event or a scenario."""

from __future__ import annotations

import copy
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ...protocol.arrays import Floats, Ints, padded_ranges, ranges, slices
from ...protocol.deadline import NEVER, Deadline
from ...protocol.model.site_lists import SiteLists
from ...protocol.model.team import Team
from ..random_sample import RandomSample
from .formulas import best_site_gradient, best_site_random, detection_gradient, detection_random

if TYPE_CHECKING:
    from scipy.sparse import csc_array, csr_array

_ENTRIES_AT_ONCE = 1 << 18


class EntriesBySite(NamedTuple):
    """Some of a table's entries, sorted by round and then by site, so that a site's are quick to find."""

    keys: Ints
    """Each entry's round × the number of sites + its site."""
    entries: Ints
    """Each entry's place in the table's data."""
    rows: Ints


@dataclass(frozen=True)
class BenefitTable:
    """Row r gives a set its weight × (its largest benefit), or under `detection` × (1 - Π (1 - benefit))."""

    benefits: csr_array
    weights: Floats
    detection: bool = False

    @cached_property
    def sites(self) -> int:
        return self.benefits.shape[1]  # pyright: ignore[reportOptionalSubscript]

    @cached_property
    def lengths(self) -> Ints:
        return np.diff(self.benefits.indptr)

    @cached_property
    def longest(self) -> int:
        return int(self.lengths.max(initial=1))

    def served(self, rows: Ints, sets: SiteLists, which: Ints) -> Floats:
        """For each m, what row `rows[m]` gives the set `sets[which[m]]`, before its weight."""
        served = np.zeros(len(rows))
        for part in slices(len(rows), self.longest, _ENTRIES_AT_ONCE):
            counts = self.lengths.take(rows[part])
            entries = ranges(self.benefits.indptr.take(rows[part]), counts)
            if len(entries):
                got, filled = self.benefits.data[entries], counts > 0
                got *= sets.contains(which[part].repeat(counts), self.benefits.indices[entries])
                starts = (counts.cumsum() - counts)[filled]
                served[part][filled] = (
                    1 - np.multiply.reduceat(1 - got, starts)
                    if self.detection
                    else np.maximum.reduceat(got, starts)
                )
        return served

    def rises(self, served: Floats, benefits: Floats) -> Floats:
        """What a site with these benefits adds to rows that already get `served`."""
        return (1 - served) * benefits if self.detection else np.maximum(benefits - served, 0.0)

    def gains(
        self, rows: Ints, row_rounds: Ints, rounds: Ints, sets: SiteLists, firsts: Ints, counts: Ints
    ) -> Floats:
        """For each round and set, the gains of `counts` sites from `firsts` on, padded with 0.

        Row `rows[m]` counts in round `row_rounds[m]`. A set is valued only on rows that those sites reach.
        """
        gains = np.zeros((len(sets), counts.max()))
        for part in slices(len(rows), self.longest, _ENTRIES_AT_ONCE):
            self.add_gains(gains, self.by_site(rows[part], row_rounds[part]), rounds, sets, firsts, counts)
        return gains

    def dense_gains(self, rows: slice, sets: SiteLists, firsts: Ints, counts: Ints) -> Floats:
        """The same result as `gains`, for a single round of few rows: each set is valued on all of them."""
        table, count = self.benefits, rows.stop - rows.start
        entries = slice(table.indptr[rows.start], table.indptr[rows.stop])
        benefits = np.zeros((self.sites, count), table.data.dtype)
        benefits[table.indices[entries], np.arange(count).repeat(self.lengths[rows])] = table.data[entries]
        sites, asked = padded_ranges(firsts, counts)
        got, served = benefits.take(sets.sites, axis=0), np.zeros((len(sets), count), benefits.dtype)
        if self.detection:
            missed = 1 - served
            np.multiply.at(missed, sets.which(), 1 - got)
            served = 1 - missed
            asked &= ~np.take_along_axis(sets.rows(), sites, 1)
        else:
            np.maximum.at(served, sets.which(), got)
        rises = self.rises(served[:, None].astype(float), benefits.take(sites, axis=0)) * self.weights[rows]
        return rises.cumsum(axis=2)[..., -1] * asked  # unlike `sum`, this adds in the order that `gains` does

    def by_site(self, rows: Ints, row_rounds: Ints) -> EntriesBySite:
        """The entries of these rows, sorted for `add_gains`. Row `rows[m]` is in round `row_rounds[m]`."""
        lengths = self.lengths[rows]
        entries = ranges(self.benefits.indptr[rows], lengths)
        keys = row_rounds.repeat(lengths) * self.sites + self.benefits.indices[entries]
        order = keys.argsort(kind="stable")
        return EntriesBySite(keys[order], entries[order], rows.repeat(lengths)[order])

    def add_gains(
        self, gains: Floats, index: EntriesBySite, rounds: Ints, sets: SiteLists, firsts: Ints, counts: Ints
    ) -> None:
        """Add to `gains` what the rows in `index` give. Only rows that the asked sites reach are read."""
        starts, stops = index.keys.searchsorted(rounds * self.sites + [firsts, firsts + counts])
        for some in slices(len(sets), int((stops - starts).max()), _ENTRIES_AT_ONCE):
            found = stops[some] - starts[some]
            askers = np.arange(some.start, some.stop).repeat(found)
            met = ranges(starts[some], found)
            sites = self.benefits.indices[index.entries[met]]
            absent = ~sets.contains(askers, sites)
            askers, met, sites = askers[absent], met[absent], sites[absent]
            pairs, places = np.unique(askers * len(self.weights) + index.rows[met], return_inverse=True)
            which, reached = np.divmod(pairs, len(self.weights))
            served = self.served(reached, sets, which)[places]
            rises = self.rises(served, self.benefits.data[index.entries[met]])
            np.add.at(gains, (askers, sites - firsts[askers]), rises * self.weights[index.rows[met]])

    def gradients(self, rows: Ints, points: Floats, which: Ints) -> Floats:
        """For each point, the gradient of the multilinear extension of the rows that `which` gives it."""
        total = np.zeros(points.size)
        formula = detection_gradient if self.detection else best_site_gradient
        for part, benefits, sites in self._padded(rows, self.longest):
            places = which[part] * points.shape[1] + sites
            gradient = formula(benefits, points.ravel()[places]) * self.weights[rows[part]]
            np.add.at(total, places.ravel(), gradient.ravel())
        return total.reshape(points.shape)

    def random_values(self, rows: Ints, team: Team, sample: RandomSample | None = None) -> Floats:
        """What each row gives random play: exactly if that is uniform at full budget, or else by `sample`."""
        values = np.zeros(len(rows))
        formula = partial(detection_random if self.detection else best_site_random, team=team)
        if sample:
            formula = sample.detection if self.detection else sample.best_site
        for part, benefits, sites in self._padded(rows, self.longest // 4):
            values[part] = formula(benefits, sites)
        return values * self.weights[rows]

    def _padded(self, rows: Ints, width: int) -> Iterator[tuple[slice, Floats, Ints]]:
        """Benefits and sites as (entry, row) arrays, in the order that the formulas need, padded with 0."""
        for part in slices(len(rows), width, _ENTRIES_AT_ONCE):
            counts = self.lengths[rows[part]]
            real = np.arange(max(1, counts.max())) < counts[:, None]
            entries = ranges(self.benefits.indptr[rows[part]], counts)
            benefits, sites = np.zeros(real.shape), np.zeros(real.shape, int)
            benefits[real], sites[real] = self.benefits.data[entries], self.benefits.indices[entries]
            order = np.arange(real.shape[1]) if self.detection else np.argsort(-benefits, axis=1)
            places = (order + np.arange(0, real.size, real.shape[1])[:, None]).T.copy()
            yield part, benefits.take(places), sites.take(places)


class TableAverage:
    """A table's rows, each counted by its share of the rounds. A cover is what each row gets."""

    def __init__(self, table: BenefitTable, shares: Floats) -> None:
        self.table = table
        self.weights = table.weights * shares
        self.columns: csc_array = table.benefits.tocsc()
        self.deadline = NEVER

    def until(self, deadline: Deadline) -> TableAverage:
        hurried = copy.copy(self)
        hurried.deadline = deadline
        return hurried

    def cover(self, sites: list[int]) -> Floats:
        cover = np.zeros(len(self.weights))
        for site in sites:
            self.add(cover, site)
        return cover

    def add(self, cover: Floats, site: int) -> Floats:
        rows, benefits = self._entries(slice(site, site + 1))
        covered = cover[rows]
        if self.table.detection:
            cover[rows] = covered + self.table.rises(covered, benefits)
        else:
            cover[rows] = np.maximum(covered, benefits)
        return cover

    def remove(self, cover: Floats, site: int, remaining: list[int]) -> Floats:
        rows, benefits = self._entries(slice(site, site + 1))
        if not self.table.detection:
            rows = rows[benefits >= cover[rows]]
        chosen = SiteLists.of_one(remaining, len(self.columns.indptr) - 1)
        cover = cover.copy()
        cover[rows] = self.table.served(rows, chosen, np.zeros(len(rows), int))
        return cover

    def value(self, cover: Floats) -> float:
        return float((cover * self.weights).sum())

    def gains(self, cover: Floats, sites: slice) -> Floats:
        """What each of these sites adds to the cover. A large range is done in halves, to save memory."""
        self.deadline.check()
        bounds: Any = self.columns.indptr[sites.start : sites.stop + 1]
        if bounds[-1] - bounds[0] > _ENTRIES_AT_ONCE and len(bounds) > 2:
            middle = (sites.start + sites.stop) // 2
            halves = slice(sites.start, middle), slice(middle, sites.stop)
            return np.concatenate([self.gains(cover, half) for half in halves])
        rows, benefits = self._entries(sites)
        one_site, weights = len(bounds) == 2, self.weights
        if not (one_site and len(rows) == len(cover)):  # a site that reaches every row needs no gathering
            cover, weights = cover.take(rows), weights.take(rows)
        rises = self.table.rises(cover, benefits) * weights
        if one_site:
            return rises.sum(keepdims=True)
        gains, used = np.zeros(len(bounds) - 1), bounds[1:] > bounds[:-1]
        if len(rises):
            gains[used] = np.add.reduceat(rises, bounds[:-1][used] - bounds[0])
        return gains

    def ceiling(self) -> float:
        """The value of all sites together, or more, which no set can exceed."""
        table, reached = self.table, self.table.lengths > 0
        most = reached.astype(float)
        if not table.detection and reached.any():  # SciPy's own max has another shape in each release
            most[reached] = np.maximum.reduceat(table.benefits.data, table.benefits.indptr[:-1][reached])
        return self.value(most)

    def seconds(self, sites: slice) -> float:
        return 5e-5 + 8e-9 * len(self._entries(sites)[0]) + 2e-9 * len(self.weights)

    def _entries(self, sites: slice) -> tuple[Ints, Floats]:
        entries = slice(self.columns.indptr[sites.start], self.columns.indptr[sites.stop])
        return self.columns.indices[entries], self.columns.data[entries]
