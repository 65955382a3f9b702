"""Drawing sites for slots. An agent has one slot for each unit of its budget."""

import math

import numpy as np

from ...protocol.arrays import Bools, Floats, Ints
from .small_arrays import row_starts

_TINY = np.float32(1e-20)


def draw(weights: Floats, uniforms: Floats) -> Ints:
    """A site for each slot of `weights` (slot, site), by inverting its distribution function."""
    return (weights[:, :-1].cumsum(axis=1) <= uniforms[:, None]).sum(axis=1)


def exponential_keys(weights: Floats, noise: Floats) -> Floats:
    """noise / weights. For standard exponential noise, the site of least key is a draw from `weights`."""
    return noise / (weights.astype(np.float32) + _TINY)


def distinct_minima(keys: Floats) -> Ints:
    """From keys (..., slot, site): each slot in turn takes its site of least key among those still free."""
    taken, picks = np.zeros(keys.shape[:-2] + keys.shape[-1:], bool), np.empty(keys.shape[:-1], int)
    for slot in range(keys.shape[-2]):
        picks[..., slot] = best = np.where(taken, np.inf, keys[..., slot, :]).argmin(axis=-1)
        taken.put(row_starts(taken.shape) + best, True)
    return picks


def spread_maxima(scores: Floats) -> Ints:
    """Pick a site for each probe from scores (agent, probe, site). Each probe in turn takes its best site
    among those that its agent has taken least often. Finite scores must be of size about 1."""
    agents, probes, sites = scores.shape
    penalties, picks = np.zeros((agents, sites)), np.empty((probes, agents), int)
    firsts = sites * np.arange(agents)
    for probe, own in enumerate(scores.swapaxes(0, 1)):
        picks[probe] = best = (own - penalties).argmax(axis=1)
        penalties.ravel()[firsts + best] += 1e6
    return picks.T


def improved(picks: Ints, scores: Floats) -> Ints:
    """Each slot moves to its best site that no slot holds, if that scores more than its own.

    `picks` are distinct and stay so: of two slots that want one site, the later stays where it is.
    """
    free = scores.copy()
    free[:, picks] = -np.inf
    moved = picks.tolist()
    for slot, site in enumerate(free.argmax(axis=1).tolist()):
        if free[slot, site] > scores[slot, moved[slot]] and site not in moved:
            moved[slot] = site
    return np.array(moved)


def without_clashes(picks: Ints, wanted: Ints) -> Ints:
    """Each slot takes the site that it wants, unless an earlier slot wants it too: then it keeps its own.

    Both are (..., slot). No slot wants a site that another holds.
    """
    if picks.shape[-1] == 1:
        return wanted
    slots = np.arange(picks.shape[-1])
    first_to_want = (wanted[..., :, None] == wanted[..., None, :]).argmax(axis=-1)
    return np.where(first_to_want == slots, wanted, picks)


def refilled(picks: Ints, values: Floats, closed: Bools) -> Ints:
    """Give each slot with no site (-1) or a closed one its best free open site, while any is left."""
    picks, taken = picks.copy(), closed.copy()
    taken[picks[picks >= 0]] = True
    for slot in ((picks < 0) | closed[picks]).nonzero()[0]:
        if not taken.all():
            picks[slot] = np.where(taken, -np.inf, values[slot]).argmax()
            taken[picks[slot]] = True
    return picks


def topped_up(draws: Ints, spares: Ints) -> Ints:
    """The draws, with each repeated site replaced by an unused one of `spares`, which has as many sites as
    `draws`, all distinct."""
    sites, seen = draws.tolist(), set()
    unused = iter(sorted(set(spares.tolist()) - set(sites)))
    for slot, site in enumerate(sites):
        if site in seen:
            sites[slot] = next(unused)
        seen.add(site)
    return np.array(sites)


def at_sites(values: Floats, sites: Ints) -> Floats:
    """`np.take_along_axis` on the last axis, in a fraction of its time."""
    return values.take(row_starts(values.shape)[..., None] + sites)


def as_set(picks: Ints, sites: int) -> Bools:
    chosen = np.zeros(sites, bool)
    chosen[picks] = True
    return chosen


def as_sets(picks: Ints, sites: int) -> Bools:
    """(..., site): whether any slot of `picks` (..., slot) holds the site."""
    held = np.zeros((*picks.shape[:-1], sites), bool)
    held.put(row_starts(held.shape)[..., None] + picks, True)
    return held


def boost_level(uniform: float, lowest: float = 0.0) -> float:
    """Draw z in [lowest, 1] with density ∝ e^(z - 1), by inverting its distribution function."""
    return math.log(math.exp(lowest) + uniform * (math.e - math.exp(lowest)))
