"""The relay's rows as msgpack, in a message over TCP or in the bodies of datagrams.

A row is [life, serial, hops, age in ms, name, sites]. If its agent shares limits, a note follows the sites.
"""

from collections.abc import Iterable
from typing import Any

import msgpack

from ...protocol.wire.codec import Malformed, pack, unpack
from ..exchange.trickle import Message, Row
from ..limits.notes import without_note
from .datagram import MOST_BODY_BYTES

MOST_BYTES, MOST_PLAY_BYTES, MOST_ITEMS = 1 << 18, 1 << 16, 4096
"""Limits on the bytes of a message over TCP, and so of the table; on the bytes of one agent's name and sites;
and on the number of rows, or of sites in a row."""
MOST_DATAGRAM_PLAY_BYTES = MOST_BODY_BYTES - 10
"""A row must fit in one datagram, beside the circle and the openings of two lists."""
LARGEST = 1 << 62
"""Every number in a row is below this."""
_NUMBER_BYTES = 32
_OPENING = ("pipage-live", 1)


def play_bytes(name: str, sites: Iterable[Any]) -> int:
    """The most bytes that the row for this play takes."""
    return _NUMBER_BYTES + len(pack((name, sites)))


def tcp_message(rows: Iterable[Row]) -> bytes:
    return pack((*_OPENING, list(map(_plain, rows))))


def from_tcp_message(data: bytes) -> Message:
    *opening, rows = _unpacked(data, (str, int, tuple))
    if tuple(opening) != _OPENING:
        raise Malformed("another version")
    return Message(0, list(map(_row, rows)))


def datagram_bodies(message: Message) -> list[bytes]:
    """Each body is [circle, rows], with as many of the rows as fit."""
    parts, room = [[]], MOST_DATAGRAM_PLAY_BYTES
    for row in map(_plain, message.rows):
        if (size := len(pack(row))) > room:
            parts.append([])
            room = MOST_DATAGRAM_PLAY_BYTES
        parts[-1].append(row)
        room -= size
    return [pack((message.circle, rows)) for rows in parts]


def from_datagram_body(body: bytes) -> Message:
    circle, rows = _unpacked(body, (int, tuple))
    return Message(circle, list(map(_row, rows)))


def _unpacked(data: bytes, types: tuple[type, ...]) -> Any:
    try:  # a dry run, since unpacking reserves room for every list that is claimed, however deep
        walker = msgpack.Unpacker(max_buffer_size=MOST_BYTES)
        walker.feed(data)
        walker.skip()
    except (ValueError, msgpack.UnpackException):
        raise Malformed("not whole msgpack") from None
    items = unpack(data, MOST_ITEMS)
    if type(items) is not tuple or tuple(map(type, items)) != types:
        raise Malformed("not a live agent's message")
    return items


def _plain(row: Row) -> tuple[Any, ...]:
    return row.life, row.serial, row.hops, max(int(1000 * row.age), 0), row.name, row.play


def _row(items: Any) -> Row:
    if not (
        type(items) is tuple
        and tuple(map(type, items)) == (int, int, int, int, str, tuple)
        and all(0 <= number < LARGEST for number in items[:4])
        and all(type(site) is str for site in without_note(items[5]))
    ):
        raise Malformed("a bad row")
    life, serial, hops, age, name, play = items
    return Row(life, serial, hops, age / 1000, name, play)
