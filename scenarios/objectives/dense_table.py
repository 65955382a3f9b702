"""The best-site objective on tables of shape (round, site, target), in which most entries are above 0."""

import numpy as np

from ...protocol.arrays import Floats, Ints, padded_ranges, slices
from ...protocol.model.site_lists import SiteLists
from .formulas import best_site_gradient

_AT_ONCE = 1 << 20


def stacked(tables: list[Floats]) -> Floats:
    """The tables of some rounds as one array. Rounds with fewer targets get targets that pay nothing."""
    if len(tables) == 1 and tables[0].size:
        return tables[0][None]
    whole = np.zeros((len(tables), len(tables[0]), max(1, *(table.shape[1] for table in tables))))
    for place, table in zip(whole, tables, strict=True):
        place[:, : table.shape[1]] = table
    return whole


def served(tables: Floats, rounds: Ints, sets: SiteLists) -> Floats:
    """(set, target): the largest benefit among each set's sites, in its round."""
    best = np.zeros((len(sets), tables.shape[2]))
    for part in slices(len(sets), tables[0].size, _AT_ONCE):
        some = sets if part.stop - part.start == len(sets) else sets[part]
        if len(filled := some.sizes.nonzero()[0]):
            rows = tables[rounds[part].repeat(some.sizes), some.sites]
            best[part.start + filled] = np.maximum.reduceat(rows, some.bounds[filled])
    return best


def gains(tables: Floats, rounds: Ints, sets: SiteLists, firsts: Ints, counts: Ints) -> Floats:
    """For each set, the gains of `counts` sites from `firsts` on, padded with 0."""
    sites, asked = padded_ranges(firsts, counts)
    rises = np.empty(sites.shape)
    for part in slices(len(sets), sites.shape[1] * tables.shape[2], _AT_ONCE):
        leads = tables[rounds[part, None], sites[part]] - served(tables, rounds[part], sets[part])[:, None]
        rises[part] = np.maximum(leads, 0).sum(axis=2)
    return rises * asked


def gains_over(table: Floats, given: list[int], sites: slice) -> Floats:
    """The gains of some sites over one set, in one round's table."""
    leads = table[sites] - np.maximum.reduce(table.take(given, axis=0), initial=0.0)
    return np.add.reduce(np.maximum(leads, 0.0, out=leads), axis=1)


def gradients(tables: Floats, rounds: Ints, points: Floats) -> Floats:
    """The gradient of the multilinear extension at each point, in that point's round."""
    order = np.argsort(-tables, axis=1, kind="stable")
    falling, slopes = np.take_along_axis(tables, order, 1), np.empty(points.shape)
    for part in slices(len(points), tables[0].size, _AT_ONCE):
        count = part.stop - part.start
        places = order[rounds[part]].swapaxes(0, 1) + points.shape[1] * np.arange(count)[:, None]
        each = best_site_gradient(falling[rounds[part]].swapaxes(0, 1), points[part].ravel()[places])
        slopes[part] = np.bincount(places.ravel(), each.ravel(), count * points.shape[1]).reshape(count, -1)
    return slopes
