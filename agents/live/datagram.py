"""A live agent's datagram, as sealed bytes and back. docs/protocol.md states the format."""

import hmac
import struct
from enum import IntEnum
from typing import NamedTuple

from zmq.utils import z85

from ...protocol.wire.keys import Key

MOST_DATAGRAM_BYTES, MOST_NAME_BYTES, MOST_BODY_BYTES = 1200, 100, 1000
"""A datagram of this size crosses any usual link or tunnel in one packet."""
_HEADER = struct.Struct(">BQQQQQB")
"""The fields of a Datagram up to its name, and then the length of the name."""
_SEAL_BYTES = 40
_PURPOSE = b"pipage datagrams 1"


class Kind(IntEnum):
    CALL = 0
    """It has no body, and asks for an answer."""
    BEAT = 1
    """It has no body, and says that its sender is still there."""
    PLAYS = 2
    """Rows of the relay's table."""
    MESSAGE = 3
    """What a node sent."""


class Datagram(NamedTuple):
    kind: Kind
    life: int
    """A random number that the sender drew when it started."""
    stamp: int
    """The sender's clock in microseconds. No two of its datagrams have the same."""
    to: int
    """The receiver's life, or 0 if the sender doesn't know it."""
    echo: int
    """The latest of the receiver's stamps that the sender has seen."""
    held: int
    """The microseconds since the sender saw that stamp."""
    name: str
    body: bytes


class Dropped(Exception):
    """A datagram is not to be used. The argument is the key of `dropped` that counts it."""


class Seal:
    """NaCl's secret box, under a key that follows from the team's. No key is the same as one of zeros."""

    def __init__(self, key: Key | None) -> None:
        from nacl.exceptions import CryptoError  # only agents that send datagrams need it
        from nacl.secret import SecretBox

        secret = z85.decode(key.secret) if key else bytes(32)
        self.box, self.forgery = SecretBox(hmac.digest(secret, _PURPOSE, "sha256")), CryptoError

    def close(self, datagram: Datagram, nonce: bytes | None = None) -> bytes:
        """The bytes to send. The nonce is random unless it is given."""
        name = datagram.name.encode()
        return bytes(self.box.encrypt(_HEADER.pack(*datagram[:6], len(name)) + name + datagram.body, nonce))

    def open(self, data: bytes) -> Datagram:
        if len(data) > MOST_DATAGRAM_BYTES:
            raise Dropped("oversized")
        if len(data) < _SEAL_BYTES + _HEADER.size:
            raise Dropped("malformed")
        try:
            plain = self.box.decrypt(data)
        except self.forgery:
            raise Dropped("forged") from None
        kind, life, stamp, to, echo, held, length = _HEADER.unpack_from(plain)
        name, body = plain[_HEADER.size :][:length], plain[_HEADER.size + length :]
        if len(body) > MOST_BODY_BYTES:
            raise Dropped("oversized")
        if not (life and stamp and 0 < length == len(name) <= MOST_NAME_BYTES):
            raise Dropped("malformed")
        if bool(body) != (kind >= Kind.PLAYS) or (not to and kind != Kind.CALL):
            raise Dropped("malformed")
        try:
            return Datagram(Kind(kind), life, stamp, to, echo, held, name.decode(), body)
        except ValueError:
            raise Dropped("malformed") from None
