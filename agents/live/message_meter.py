"""Ends a TCP connection whose message never ends.

ZeroMQ limits the size of a frame, but gathers any number of frames before it hands a message over. Linux
tells how many bytes a connection has received, and so how many have come since its last whole message.
"""

import contextlib
import socket
import struct
import sys
from collections.abc import Callable, Iterator

import zmq

METERED_EVENTS = zmq.EVENT_ACCEPTED | zmq.EVENT_CONNECTED | zmq.EVENT_DISCONNECTED
READING_GAP = 0.025
"""The seconds between two readings of a meter."""
_MOST_UNFINISHED, _MOST_IN_ALL = 2 << 20, 16 << 20
"""The bytes of unfinished messages on one connection, and on all of a socket's."""
_BYTES_RECEIVED = struct.Struct("=128xQ")
"""Linux's `struct tcp_info`, up to `tcpi_bytes_received`."""
_RESET_ON_CLOSE = struct.pack("ii", 1, 0)
"""After an orderly close, a sender that had filled the receiver's window would wait for room for a minute."""


class MessageMeter:
    """Watches the connections of one ZeroMQ socket, by their descriptors."""

    def __init__(self, is_own: Callable[[socket.socket], bool]) -> None:
        """ZeroMQ may close a descriptor at any time, so `is_own` says whether it is still one of them."""
        self.is_own = is_own
        self.finished: dict[int, int | None] = {}
        """The bytes that each had received at its last whole message, or None if that is yet to be read."""

    def note_event(self, event: int, descriptor: int) -> None:
        if event == zmq.EVENT_DISCONNECTED:
            self.finished.pop(descriptor, None)
        elif event & METERED_EVENTS and sys.platform == "linux":
            self.finished[descriptor] = 0

    def note_message(self, descriptor: int) -> None:
        if descriptor in self.finished:
            self.finished[descriptor] = None

    def end_endless(self) -> int:
        """End each connection that holds too much of an unfinished message, and return how many did."""
        unfinished, ended = {}, 0
        for descriptor, finished in self.finished.items():
            with contextlib.suppress(OSError, struct.error), self._copy(descriptor) as connection:
                info = connection.getsockopt(socket.IPPROTO_TCP, socket.TCP_INFO, _BYTES_RECEIVED.size)
                (received,) = _BYTES_RECEIVED.unpack(info)
                if finished is None:
                    self.finished[descriptor] = received
                else:
                    unfinished[descriptor] = received - finished
        in_all = sum(unfinished.values())
        for descriptor in sorted(unfinished, key=unfinished.__getitem__, reverse=True):
            if unfinished[descriptor] <= _MOST_UNFINISHED and in_all <= _MOST_IN_ALL:
                break
            with contextlib.suppress(OSError), self._copy(descriptor) as connection:
                connection.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, _RESET_ON_CLOSE)
                connection.shutdown(socket.SHUT_RDWR)
            del self.finished[descriptor]
            in_all, ended = in_all - unfinished[descriptor], ended + 1
        return ended

    @contextlib.contextmanager
    def _copy(self, descriptor: int) -> Iterator[socket.socket]:
        with socket.fromfd(descriptor, socket.AF_INET, socket.SOCK_STREAM) as connection:
            if not self.is_own(connection):
                raise OSError("the descriptor has been used again")
            yield connection
