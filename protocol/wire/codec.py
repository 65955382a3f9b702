"""msgpack in and out. A message is the array [wire version, kind, field, ...].

Decoding builds only numbers, text, bytes, tuples, maps and numeric arrays, and checks every field's type.
"""

import math
from collections.abc import Callable
from itertools import product
from typing import Any, get_args

import msgpack
import numpy as np

from ..version import WIRE
from .messages import Message, Wave

_ARRAY, _BITS, _INTEGER = 1, 2, 3
_DTYPES = {dtype.str: dtype for dtype in (np.dtype(f"<{code}") for code in "bBhHiIqQefd")}
_NAMES = {dtype.newbyteorder(order): name for name, dtype in _DTYPES.items() for order in ("<", ">")}
MOST_ITEMS = 1 << 15
"""The most items in one list or map from a peer.

The unpacker reserves room for a claimed length before it reads on.
"""
_MOST_PARTS = 1 << 20
"""The most items in all of a message's lists and maps.

One byte on the wire can become an object of a hundred bytes.
"""
_MOST_INTEGER_BYTES = 64
"""The most bytes in one integer from a peer: room for any run's seed, and too few to overflow a float."""
_SMALL = 1 << 16
"""A message of up to this many bytes can't hold enough parts to be worth counting them."""

WAVE_HEAD = 17
"""The length in bytes of an encoded Wave's start: array header, version, kind and a token of 8 bytes."""

_KINDS: dict[str, Any] = {kind.__name__: kind for kind in get_args(Message)}
_SIGNATURES = {
    name: set(product(*(get_args(field) or (field,) for field in kind.__annotations__.values())))
    for name, kind in _KINDS.items()
}


class Malformed(ValueError):
    """Raised for bytes that are not a valid message."""


class OtherVersion(Malformed):
    """A message in another version of the wire protocol."""


def pack(value: Any) -> bytes:
    data: Any = msgpack.packb(value, default=_pack_extension)
    return data


def unpack(data: bytes, most_items: int = -1, tally: Callable[[Any], Any] | None = None) -> Any:
    """Decode msgpack. Lists come back as tuples, and arrays read-only.

    Each list, map and array passes through `tally`. `most_items` is given for data from a peer, whose
    integers are then limited too.
    """
    extension = unpack_extension if most_items < 0 else _unpack_peer_extension
    try:
        if tally is None:
            return msgpack.unpackb(
                data, use_list=False, ext_hook=extension, max_array_len=most_items, max_map_len=most_items
            )
        return msgpack.unpackb(
            data,
            use_list=False,
            ext_hook=lambda code, body: tally(extension(code, body)),
            list_hook=tally,
            object_hook=tally,
            max_array_len=most_items,
            max_map_len=most_items,
        )
    except (ValueError, TypeError, OverflowError) as error:
        raise Malformed(f"not msgpack that Pipage writes ({type(error).__name__})") from None


def encode(message: Message) -> bytes:
    return pack((WIRE, type(message).__name__, *message))


def decode(data: bytes) -> Message:
    parts = unpack(data, MOST_ITEMS, _Tally() if len(data) > _SMALL else None)
    if type(parts) is not tuple or len(parts) < 2 or type(parts[0]) is not int or type(parts[1]) is not str:
        raise Malformed("no version and kind")
    if parts[0] != WIRE:
        raise OtherVersion(f"wire protocol version {parts[0]}, not {WIRE}")
    fields = parts[2:]
    if tuple(map(type, fields)) not in _SIGNATURES.get(parts[1], ()):
        raise Malformed("an unknown kind, or fields of the wrong types")
    return _KINDS[parts[1]]._make(fields)


def wave_head(token: bytes) -> bytes:
    """The first WAVE_HEAD bytes of every encoded Wave with this token.

    An agent knows a sender by them before it decodes anything, and packs the rest once for all neighbours.
    """
    return encode(Wave(token, 0, None, b""))[:WAVE_HEAD]


def wave_size(number: int, rows: bytes | None, entries: bytes) -> int:
    """The encoded length of a Wave with these fields, computed without encoding it."""
    size = WAVE_HEAD + (1 if number < 1 << 7 else 2 if number < 1 << 8 else 3 if number < 1 << 16 else 5)
    size += (length := len(entries)) + (2 if length < 1 << 8 else 3 if length < 1 << 16 else 5)
    if rows is None:
        return size + 1
    return size + (length := len(rows)) + (2 if length < 1 << 8 else 3 if length < 1 << 16 else 5)


def wave_fields(data: bytes) -> tuple[int, bytes | None, bytes]:
    """The number, rows and entries of a message with a wave's head. It is quicker than `decode`."""
    try:
        _, _, _, number, rows, entries = msgpack.unpackb(data, max_array_len=6, max_map_len=0)
    except (ValueError, TypeError) as error:
        raise Malformed(f"not a wave ({type(error).__name__})") from None
    if type(number) is int and type(entries) is bytes and (rows is None or type(rows) is bytes):
        return number, rows, entries
    raise Malformed("a wave with fields of the wrong types")


class _Tally:
    parts = 0

    def __call__(self, value: Any) -> Any:
        self.parts += 4 if isinstance(value, np.ndarray | int) else 1 + len(value)
        if self.parts > _MOST_PARTS:
            raise OverflowError
        return value


def _pack_extension(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        if value.dtype == np.bool_:
            return msgpack.ExtType(_BITS, pack(("|u1", value.shape, np.packbits(value).tobytes())))
        if name := _NAMES.get(value.dtype):
            return msgpack.ExtType(
                _ARRAY, pack((name, value.shape, np.asarray(value, _DTYPES[name]).tobytes()))
            )
    if isinstance(value, int):  # past msgpack's 64 bits
        return msgpack.ExtType(_INTEGER, value.to_bytes(value.bit_length() // 8 + 1, "little", signed=True))
    if isinstance(value, np.generic):
        return value.item()
    raise TypeError(f"cannot encode {type(value).__name__}")


def _unpack_peer_extension(code: int, data: bytes) -> np.ndarray | int:
    if code == _INTEGER and len(data) > _MOST_INTEGER_BYTES:
        raise OverflowError
    return unpack_extension(code, data)


def unpack_extension(code: int, data: bytes) -> np.ndarray | int:
    if code == _INTEGER:
        return int.from_bytes(data, "little", signed=True)
    dtype, shape, body = msgpack.unpackb(data, use_list=False, max_array_len=32, max_map_len=0)
    if code not in (_ARRAY, _BITS) or dtype not in _DTYPES or any(type(n) is not int or n < 0 for n in shape):
        raise ValueError("not an array")
    flat: Any = np.frombuffer(body, _DTYPES[dtype])
    if code == _BITS:
        size = math.prod(shape)
        if len(flat) != -(-size // 8):
            raise ValueError("the bits don't match the shape")
        flat = np.unpackbits(flat, count=size).view(np.bool_)
    return flat.reshape(shape)
