"""What a node sends or observes, as bytes and back. Nothing is pickled."""

import reprlib
from functools import lru_cache
from typing import Any

import msgpack
import numpy as np

from .codec import Malformed, pack, unpack_extension

MOST_BODY_BYTES = 1 << 20


class _Short(reprlib.Repr):
    def repr_int(self, x: int, level: int) -> str:
        """Show a huge number by its size, since Python refuses to write out thousands of digits."""
        return super().repr_int(x, level) if x.bit_length() < 4096 else f"<{x.bit_length():,} bits>"


_SHORT = _Short()
_SHORT.maxlist = _SHORT.maxdict = 12
_SHORT.maxstring = _SHORT.maxother = _LONGEST_TEXT = 120


def pack_body(body: Any) -> bytes:
    """Encode a body, or raise a ValueError whose text can follow "its message" or "its observation"."""
    try:
        data = pack(body)
    except (TypeError, ValueError, OverflowError, RecursionError) as error:
        raise ValueError(
            f"can't be packed ({error}): use None, numbers, text, bytes, NumPy arrays, lists and dicts"
        ) from None
    if len(data) > MOST_BODY_BYTES:
        raise ValueError(f"has {len(data):,} bytes, and the limit is {MOST_BODY_BYTES:,}")
    return data


def unpack_body(data: bytes) -> Any:
    """A fresh copy that its receiver may change. A tuple comes back as a list, unless it was a dict's key."""
    try:
        return msgpack.unpackb(data, ext_hook=_extension, object_pairs_hook=_mapping, strict_map_key=False)
    except (ValueError, TypeError, OverflowError, RecursionError) as error:
        raise Malformed(f"not a body that Pipage writes ({type(error).__name__})") from None


_unpack_once = lru_cache(4096)(unpack_body)
_SHORT_VALUES = {*range(0x80), *range(0xA0, 0xC5), *range(0xCA, 0xD4), 0xD9, *range(0xE0, 0x100)}
"""The first bytes of msgpack's numbers, None, booleans, and text or bytes of up to 255 bytes."""
READERS = [_unpack_once if first in _SHORT_VALUES else unpack_body for first in range(256)]
"""By a body's first byte, what unpacks it. A value that nobody can change is unpacked once for all."""


def body_text(data: bytes) -> str:
    """The body on one short line, as Python would write it."""
    text = _SHORT.repr(unpack_body(data)).replace("\n", "")
    return text if len(text) <= _LONGEST_TEXT else text[: _LONGEST_TEXT - 3] + "..."


def _extension(code: int, data: bytes) -> Any:
    value = unpack_extension(code, data)
    return value.copy() if isinstance(value, np.ndarray) else value


def _mapping(pairs: list[tuple[Any, Any]]) -> dict[Any, Any]:
    return {_hashable(key): value for key, value in pairs}


def _hashable(key: Any) -> Any:
    return tuple(map(_hashable, key)) if type(key) is list else key
