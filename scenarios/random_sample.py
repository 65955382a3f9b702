"""What random play earns from the rows of a table, under limits that leave it no closed form."""

from functools import cached_property

import numpy as np

from ..protocol.arrays import Floats, Ints, slices
from ..protocol.model.constraint import Constraint
from ..protocol.model.seeds import Role, stream

_MOST_WORDS, _DRAWS = 64, 1 << 20
"""A sample has 64 plays in each word, and as many words as `_DRAWS` random numbers are enough for."""
_WORDS_FOR_DETECTION = 16


class RandomSample:
    """A fixed sample of random plays. It doesn't depend on the seed, so trials can share their estimates.

    In its methods, `benefits` and `sites` have the shape (entry, row), with the entries of each table row.
    """

    def __init__(self, constraint: Constraint) -> None:
        self.constraint = constraint

    @cached_property
    def bits(self) -> Ints:
        """(site, word), with a bit for each play that has the site."""
        words = int(np.clip(_DRAWS // (64 * self.constraint.team.sites), 1, _MOST_WORDS))
        plays = self.constraint.random_sets(64 * words, stream(0, Role.SAMPLING))
        return np.packbits(plays.T.copy(), axis=1).view(np.uint64)

    def best_site(self, benefits: Floats, sites: Ints) -> Floats:
        """Each row's mean benefit over the plays. Entries must come in falling order of benefit."""
        values, words = np.zeros(benefits.shape[1]), self.bits.shape[1]
        for rows in slices(len(values), words, 1 << 15):
            served, before = np.zeros((rows.stop - rows.start, words), np.uint64), 0
            for benefit, site in zip(benefits[:, rows], sites[:, rows], strict=True):
                served |= self.bits[site]
                count = np.bitwise_count(served).sum(axis=1, dtype=np.int32)
                values[rows] += benefit * (count - before)
                before = count
        return values / (64 * words)

    def detection(self, benefits: Floats, sites: Ints) -> Floats:
        """Each row's mean chance of detection over the plays."""
        if (np.diff(benefits, axis=0) <= 0).all() and np.isin(benefits, (0, 1)).all():
            return self.best_site(benefits, sites)
        plays = np.unpackbits(self.bits[:, :_WORDS_FOR_DETECTION].copy().view(np.uint8), axis=1)
        values = np.zeros(benefits.shape[1])
        for rows in slices(len(values), plays.shape[1], 1 << 15):
            missed = np.ones((rows.stop - rows.start, plays.shape[1]))
            for benefit, site in zip(benefits[:, rows], sites[:, rows], strict=True):
                missed *= 1 - benefit[:, None] * plays[site]
            values[rows] = 1 - missed.mean(axis=1)
        return values
