"""Cheaper forms of common NumPy steps, for arrays so small that a call costs more than its arithmetic."""

import math
from functools import lru_cache

import numpy as np

from ...protocol.arrays import Floats, Ints


@lru_cache(maxsize=32)
def row_starts(shape: tuple[int, ...]) -> Ints:
    """In an array of this shape, the flat index at which each row along the last axis starts."""
    starts = np.arange(0, math.prod(shape), shape[-1]).reshape(shape[:-1])
    starts.flags.writeable = False
    return starts


def largest(values: Floats) -> Floats:
    """`values.max(axis=-1)`."""
    if values.shape[-1] == 1:
        return values[..., 0]
    return values.take(row_starts(values.shape) + values.argmax(axis=-1))


def least(values: Floats) -> Floats:
    """`values.min(axis=-1)`."""
    return values.take(row_starts(values.shape) + values.argmin(axis=-1))
