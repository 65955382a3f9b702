"""The coordinator's socket: messages from and to peers, each known by its connection's identity."""

import contextlib
from collections.abc import Iterator

import zmq

from ..protocol.codec import encode
from ..protocol.keys import Key
from ..protocol.links import CONTROL_LIMIT, Sockets, bind
from ..protocol.logs import printable
from ..protocol.messages import Message, Ping, Stop

_NOBLOCK, _MORE = int(zmq.NOBLOCK), int(zmq.NOBLOCK | zmq.SNDMORE)
_MOST_UNREAD = 1 << 14
"""How many messages `dismiss` reads in search of agents that nobody has answered yet."""


class Door:
    def __init__(self, sockets: Sockets, endpoint: str) -> None:
        self.socket = sockets.server(zmq.ROUTER, CONTROL_LIMIT)
        self.socket.router_mandatory = 1
        self.socket.rcvtimeo = 100
        self.endpoint = bind(self.socket, endpoint)
        self.guests: set[bytes] = set()
        """Those who are to be told when the run ends."""

    def has_mail(self) -> bool:
        return bool(self.socket.poll(0))

    def receive(self) -> tuple[bytes, bytes] | None:
        """A sender and its message, if one comes soon. A message of several frames reads as empty."""
        try:
            identity, *frames = self.socket.recv_multipart()
        except zmq.Again:
            return None
        return identity, frames[0] if len(frames) == 1 else b""

    def send(self, identity: bytes, message: Message) -> bool:
        """False if the link is gone: closed by the peer, or by heartbeats that it didn't answer."""
        data = encode(message)
        try:
            self.socket.send(identity, _MORE)
            self.socket.send(data, _NOBLOCK)
        except zmq.ZMQError as error:
            if error.errno not in (zmq.EHOSTUNREACH, zmq.EAGAIN):
                raise
            self.guests.discard(identity)
            return False
        return True

    def dismiss(self, stop: Stop) -> None:
        self.send(b"nobody", Ping())  # ends a message that Ctrl-C cut between its two frames
        for _ in range(_MOST_UNREAD):
            if not self.has_mail():
                break
            self.guests.add(self.socket.recv_multipart()[0])
        for identity in list(self.guests):
            self.send(identity, stop)
        self.socket.close(linger=2000)


@contextlib.contextmanager
def listening(endpoint: str, key: Key | None, link_timeout: float) -> Iterator[Door]:
    """A door that, however the run ends, tells the agents."""
    with contextlib.closing(Sockets(key, link_timeout)) as sockets:
        door = Door(sockets, endpoint)
        try:
            yield door
        except BaseException as error:
            door.dismiss(Stop(1, f"the run ended early: {printable(str(error)) or 'interrupted'}"))
            raise
        door.dismiss(Stop(0, "the run is complete"))
