"""Long messages between hosts travel in pieces.

ZeroMQ takes only a whole message as a sign of life, so one that outlasts the time-out on a slow link would
look like a death. Each piece is such a sign.
"""

import itertools
from collections.abc import Callable, Iterator

from .codec import Malformed, decode, encode
from .links import CONTROL_LIMIT, IN_FLIGHT
from .messages import Answer, Commit, Message, Piece, Ping, Receipt, Start

PIECE = 1 << 12
"""Bytes of a message in one piece: a fifth of a second at 20 kB/s."""
PIECE_HEAD = encode(Piece(b"", 0, 0, 0, b""))[:8]
"""Array header, version and kind: how every encoded Piece begins."""


def cut(data: bytes, number: int, sender: bytes = b"") -> Iterator[bytes]:
    for offset in range(0, len(data), PIECE):
        yield encode(Piece(sender, number, len(data), offset, data[offset : offset + PIECE]))


class Assembly:
    """Reassembles one sender's pieces. It holds at most one message, of at most `limit` bytes."""

    def __init__(self, limit: int) -> None:
        self.limit, self.number, self.size, self.data = limit, -1, 0, bytearray()

    def add(self, piece: Piece) -> bytes | None:
        """Add a piece, and return the message if it is now complete.

        A later message displaces an unfinished one.
        """
        if piece.offset == 0 and piece.number > self.number and piece.size <= self.limit:
            self.number, self.size, self.data = piece.number, piece.size, bytearray()
        follows = (piece.number, piece.size, piece.offset) == (self.number, self.size, len(self.data))
        if not follows or not 0 < len(piece.data) <= self.size - piece.offset:
            return None
        self.data += piece.data
        if len(self.data) < self.size:
            return None
        whole, self.size, self.data = bytes(self.data), 0, bytearray()
        return whole


class PiecewiseLink:
    """One end of a connection between an agent and the coordinator.

    Only IN_FLIGHT bytes of pieces go out ahead of their receipts. ZeroMQ starts its time-out when it writes
    a heartbeat, so behind a full send buffer it would never miss a frozen peer.
    """

    def __init__(self, write: Callable[[bytes], object], local: bool) -> None:
        self.write, self.local = write, local
        self.numbers = itertools.count()
        self.unsent: Iterator[bytes] = iter(())
        self.in_flight = 0
        """How many pieces have been sent and have no receipt yet."""
        self.assembly = Assembly(CONTROL_LIMIT)

    def send(self, message: Message) -> None:
        """Send a message, in pieces if needed.

        Any message but a Ping makes the one before it obsolete, so that one's unsent pieces are dropped.
        """
        data = encode(message)
        if type(message) is not Ping:
            self.unsent = iter(())
        if self.local or len(data) <= PIECE or type(message) not in (Start, Commit, Answer):
            self.write(data)
        else:
            self.unsent = cut(data, next(self.numbers))
            self._go_on()

    def take(self, data: bytes) -> Message | None:
        """Return the message that `data` holds or completes, or None if there is none yet.

        Raises Malformed.
        """
        message = decode(data)
        if type(message) is Receipt:
            self.in_flight = max(0, self.in_flight - 1)
            return self._go_on()
        if type(message) is not Piece:
            return message
        self.write(encode(Receipt()))
        if (whole := self.assembly.add(message)) is None:
            return None
        if type(message := decode(whole)) is Piece:
            raise Malformed("a piece made of pieces")
        return message

    def _go_on(self) -> None:
        for piece in itertools.islice(self.unsent, IN_FLIGHT // PIECE - self.in_flight):
            self.in_flight += 1
            self.write(piece)
