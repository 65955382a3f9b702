"""The generators of `seeds.stream` for one block after another, in a fraction of its time.

Most of that time goes into NumPy's `SeedSequence`. The last stage of its hash, which NumPy promises never to
change, is done here for many streams and blocks at once.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.random.bit_generator import ISeedSequence

from ...protocol.arrays import Ints
from ...protocol.model.seeds import Role, stream

_BLOCKS_AT_ONCE = 64
_INTO_POOL, _OUT_OF_POOL = (0x43B0D7E5, 0x931E8875), (0x8B51F9DD, 0x58F38DED)
"""For each of SeedSequence's two hashes: its first constant, and the factor from one constant to the next."""
_POOL_FACTOR, _WORD_FACTOR = 0xCA01F9DD, 0x4973F715


class BlockStreams:
    def __init__(self, seed: int, keys: Sequence[tuple[Role, *tuple[int, ...]]]) -> None:
        sequences: list[Any] = [stream(seed, *key).bit_generator.seed_seq for key in keys]
        self.pools = np.array([own.pool for own in sequences])
        self.constants = np.array([_constants(*_INTO_POOL, 4 * len(own.entropy), 4) for own in sequences])
        self.blocks, self.states = range(0), np.empty(0)
        """Some blocks' numbers, and (block, key, word): what seeds their generators."""

    def at(self, block: int) -> list[np.random.Generator]:
        """`stream(seed, *key, block)` for each key. The block's number must fit in 32 bits."""
        if block not in self.blocks:
            self.blocks = range(block, block + _BLOCKS_AT_ONCE)
            words = _hashed(np.array(self.blocks, np.uint32)[:, None, None], self.constants)
            pools = _folded(_POOL_FACTOR * self.pools - _WORD_FACTOR * words)
            states = _hashed(np.tile(pools, 2), _constants(*_OUT_OF_POOL, 0, 8))
            self.states = states.astype("<u4").view("<u8").astype(np.uint64)
        seeds: list[Any] = [*map(_Seed, self.states[block - self.blocks.start])]
        return [np.random.Generator(np.random.PCG64(seed)) for seed in seeds]


class _Seed(ISeedSequence):
    def __init__(self, state: Ints) -> None:
        self.state = state

    def generate_state(self, n_words: int, dtype: Any = np.uint32) -> Ints:
        return self.state


def _constants(first: int, factor: int, done: int, count: int) -> Ints:
    """The constants for hashing `count` words after `done` others. Each word takes its own and the next."""
    return np.array([first * pow(factor, done + n, 1 << 32) % (1 << 32) for n in range(count + 1)], np.uint32)


def _hashed(words: Ints, constants: Ints) -> Ints:
    return _folded((words ^ constants[..., :-1]) * constants[..., 1:])


def _folded(words: Ints) -> Ints:
    return words ^ words >> 16
