"""The decoder gives back what was encoded, and answers all other bytes with Malformed."""

import contextlib
import subprocess
import sys
from typing import get_args

import msgpack
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays

from pipage.protocol.version import WIRE
from pipage.protocol.wire.codec import Malformed, OtherVersion, decode, encode, pack, wave_size
from pipage.protocol.wire.messages import Message, Start, Wave

INTEGERS = st.integers(-(2**63), 2**64 - 1)
ARRAYS = arrays(st.sampled_from(["?", "u1", "<i4", ">i8", "<f8"]), array_shapes(min_dims=0, min_side=0))
PLAIN = st.recursive(
    st.none() | st.booleans() | INTEGERS | st.floats() | st.text() | st.binary(),
    lambda inner: st.lists(inner, max_size=3).map(tuple) | st.dictionaries(st.text(), inner, max_size=3),
    max_leaves=6,
)
FIELDS = {
    float: st.floats(allow_nan=False),
    float | None: st.none() | st.floats(allow_nan=False),
    int: INTEGERS,
    bool: st.booleans(),
    str: st.text(),
    bytes: st.binary(),
    bytes | None: st.none() | st.binary(),
    tuple: st.lists(PLAIN, max_size=3).map(tuple),
    dict: st.dictionaries(st.text(), PLAIN, max_size=3),
    np.ndarray: ARRAYS,
}
FIELDS[tuple | None] = st.none() | FIELDS[tuple]
MESSAGES = st.one_of(
    st.builds(kind, **{name: FIELDS[field] for name, field in kind.__annotations__.items()})
    for kind in get_args(Message)
)


def check(data):
    with contextlib.suppress(Malformed):
        message = decode(data)
        assert all(map(isinstance, message, type(message).__annotations__.values()))


@given(MESSAGES)
def test_a_message_survives_the_wire(message):
    decoded = decode(encode(message))
    assert type(decoded) is type(message)
    np.testing.assert_equal(tuple(decoded), tuple(message))


@settings(max_examples=150)
@given(MESSAGES, st.integers(0, 10**6), st.integers(0, 3), st.binary(max_size=6))
def test_a_damaged_message_is_malformed_or_well_typed(message, place, removed, added):
    data = encode(message)
    place %= len(data)
    check(data[:place] + added + data[place + removed :])
    check(added + data[place:])
    with pytest.raises(Malformed):
        decode(data[:place])


@settings(max_examples=150)
@given(
    st.integers(0, 3),
    st.sampled_from(["|u1", "<f8", "|O", "<U1"]) | PLAIN,
    st.lists(st.integers(-1, 3) | INTEGERS, max_size=3) | PLAIN,
    st.binary(max_size=16) | PLAIN,
)
def test_a_forged_array_is_malformed_or_numeric(code, dtype, shape, body):
    array = msgpack.ExtType(code, pack((dtype, shape, body)))
    with contextlib.suppress(Malformed):
        values = decode(pack((WIRE, "Answer", 1, 1, array, array, False, None))).values
        assert values.dtype.kind in "biuf" and values.nbytes <= 8 * len(body)


def test_another_version_is_told_from_rubbish():
    with pytest.raises(OtherVersion, match=f"version {WIRE + 1}, not {WIRE}"):
        decode(pack((WIRE + 1, "Whatever", {})))


def test_few_bytes_cannot_stand_for_very_many_objects():
    for peers in ([0] * 40_000, [[{}] * 10_000] * 100):
        with pytest.raises(Malformed):
            decode(encode(Start(1, 0, {}, (), (), peers)))
    large = Start(1, 0, {"a": (1, 2)}, (), (bytes(100_000),), ((0,) * 2000,) * 4)
    assert decode(encode(large)) == large


def test_a_short_fuzzing_run(root):
    fuzz = [sys.executable, root / "benchmarks" / "fuzz.py", "--inputs=5000"]
    done = subprocess.run(fuzz, capture_output=True, text=True)
    assert done.returncode == 0 and "5,000 inputs" in done.stdout, done.stdout + done.stderr


@pytest.mark.parametrize("number", [0, 127, 128, 255, 256, 65_535, 65_536, 2**32 - 1])
def test_a_waves_size_is_known_without_encoding_it(number):
    rows, entries = (None, b"", bytes(256))[number % 3], bytes(min(number, 70_000))
    assert wave_size(number, rows, entries) == len(encode(Wave(bytes(8), number, rows, entries)))
