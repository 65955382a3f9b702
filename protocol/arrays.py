"""Names for the array types, and one way to cut work into cache-sized pieces."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

Bools = NDArray[np.bool_]
# NumPy's stubs lose or misstate the type through bincount and mixed arithmetic, so these two only inform.
Floats = NDArray[Any]
Ints = NDArray[Any]


def pieces(count: int, width: int = 1, limit: int = 1 << 16) -> Iterator[slice]:
    """Slices of `count` rows of `width` entries each, with about `limit` entries in a slice."""
    rows = max(1, limit // max(1, width))
    for start in range(0, count, rows):
        yield slice(start, min(start + rows, count))
