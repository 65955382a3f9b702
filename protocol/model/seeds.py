"""All randomness, as streams keyed by (seed, role, ...), so that no result depends on timing."""

from enum import IntEnum

import numpy as np


class Role(IntEnum):
    AGENT = 1
    SHARED = 2
    ROUNDING = 3
    ADVERSARY = 4
    LAYOUT = 5
    GRAPH = 6
    FAULTS = 7
    SAMPLING = 8
    SEARCH = 9
    OBSERVING = 10


def _bits(seed: int, role: Role, *key: int) -> np.random.PCG64:
    """The bit generator of `SeedSequence(seed, spawn_key=(role, *key))`.

    The 32-bit words are joined here because SeedSequence is slow at it.
    """
    words = b"".join([_words(seed).ljust(16, b"\0"), *map(_words, (role, *key))])
    return np.random.PCG64(np.random.SeedSequence(np.frombuffer(words, "<u4")))


def _words(number: int) -> bytes:
    return (number := int(number)).to_bytes(-(-number.bit_length() // 32) * 4 or 4, "little")


def stream(seed: int, role: Role, *key: int) -> np.random.Generator:
    return np.random.Generator(_bits(seed, role, *key))


def adversary_stream(seed: int, position: int) -> np.random.Generator:
    """The adversary's one stream from its `position`-th 64-bit draw on.

    Rounds then get the same draws however an algorithm groups them into blocks.
    """
    return np.random.Generator(_bits(seed, Role.ADVERSARY).advance(position))
