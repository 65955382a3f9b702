"""Streams seeded for many blocks at once, against those seeded one by one."""

from hypothesis import given
from hypothesis import strategies as st

from pipage.agents.maths.block_streams import BlockStreams
from pipage.protocol.model.seeds import Role, stream


@given(st.integers(0, 2**200), st.integers(0, 10**6), st.integers(0, 2**31))
def test_they_are_the_plain_streams(seed, agent, first):
    keys = [(Role.SHARED,), (Role.AGENT, agent), (Role.AGENT, 0)]
    streams = BlockStreams(seed, keys)
    for block in (first, first + 1, first + 63, first + 64, 0, 0):
        for key, rng in zip(keys, streams.at(block), strict=True):
            assert rng.bit_generator.state == stream(seed, *key, block).bit_generator.state
            rng.random()
