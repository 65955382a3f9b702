"""Names for the array types, and ways to keep array work in cache."""

from collections.abc import Iterator
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

Bools = NDArray[np.bool_]
# NumPy's stubs lose or misstate the dtype through bincount and mixed arithmetic, so these two aliases are for
# the reader, and their dtype is not checked.
Floats = NDArray[Any]
Ints = NDArray[Any]


def slices(count: int, width: int = 1, limit: int = 1 << 16) -> Iterator[slice]:
    """Slices of `count` rows of `width` entries each, with about `limit` entries in a slice."""
    rows = max(1, limit // max(1, width))
    for start in range(0, count, rows):
        yield slice(start, min(start + rows, count))


def ranges(starts: Ints, counts: Ints) -> Ints:
    """The ranges [start, start + count), end to end."""
    ends = counts.cumsum()
    return np.arange(ends[-1] if len(ends) else 0) + (starts - (ends - counts)).repeat(counts)


def padded_ranges(starts: Ints, counts: Ints) -> tuple[Ints, Bools]:
    """The ranges [start, start + count) as rows, padded with their starts, and which entries are real."""
    places = np.arange(counts.max())
    real = places < counts[:, None]
    return starts[:, None] + places * real, real


@cache
def keep_freed_memory() -> None:
    """Stop glibc from returning each mid-sized temporary to the kernel, to fault it in again a moment later.

    Freeing one large block raises its thresholds to that size. Elsewhere this does nothing.
    """
    np.empty(1 << 22, np.uint8)
