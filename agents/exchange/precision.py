"""Numbers on the wire in fewer bits."""

import numpy as np

from ...protocol.arrays import Floats


def narrowed(values: Floats, bits: int) -> bytes:
    """Encode numbers in [0, 1] as float64, or below 64 bits as the nearest multiples of 1 / (2^bits - 1)."""
    if bits == 64:
        return values.tobytes()
    return np.rint(values.clip(0, 1) * (2**bits - 1)).astype(f"<u{bits // 8}").tobytes()


def widened(data: bytes | memoryview, bits: int) -> Floats:
    return np.frombuffer(data) if bits == 64 else np.frombuffer(data, f"<u{bits // 8}") / (2**bits - 1)


def holds(data: bytes, count: int, bits: int) -> bool:
    """Whether `data` encodes exactly `count` finite numbers of `bits` bits each."""
    return 8 * len(data) == count * bits and (bits < 64 or bool(np.isfinite(np.frombuffer(data)).all()))


def bytes_for(largest: int) -> int:
    """The size in bytes of the narrowest unsigned integer that can hold `largest`."""
    return np.min_scalar_type(largest).itemsize
