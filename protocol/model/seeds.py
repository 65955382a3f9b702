"""All randomness, as streams keyed by (seed, role, ...), so that no result depends on timing."""

import hashlib
import math
from enum import IntEnum

import numpy as np

from ..arrays import Floats, Ints

_MIX_STEPS = [
    (np.array(factor, np.uint64), np.array(shift, np.uint64))
    for factor, shift in ((0x9E3779B97F4A7C15, 30), (0xBF58476D1CE4E5B9, 27), (0x94D049BB133111EB, 31))
]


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


def name_key(seed: int, name: str) -> int:
    """64 bits that follow from a seed and an agent's name."""
    return int.from_bytes(hashlib.blake2b(f"{seed:x} {name}".encode(), digest_size=8).digest())


def hashed_uniforms(keys: Ints, numbers: Ints | int, shape: tuple[int, ...]) -> Floats:
    """For each 64-bit key and number, an array of this shape in [0, 1) that follows from the two.

    `keys` and `numbers` are broadcast together. For many keys this is far cheaper than a stream for each.
    """
    starts = mix(keys[..., None] + mix(np.array(numbers).astype(np.uint64)[..., None]))
    words = mix(starts + np.arange(math.prod(shape), dtype=np.uint64))
    return unit_interval(words).reshape(starts.shape[:-1] + shape)


def mix(state: Ints) -> Ints:
    """The SplitMix64 finaliser."""
    for factor, shift in _MIX_STEPS:
        state = state * factor
        state ^= state >> shift
    return state


def unit_interval(words: Ints) -> Floats:
    """Maps 64-bit words evenly to [0, 1)."""
    return (words >> np.uint64(11)) * 2.0**-53
