"""An agent process's connection to the coordinator."""

import contextlib
import time

import zmq

from ...protocol.wire.codec import Malformed
from ...protocol.wire.links import CONTROL_LIMIT, Sockets, unwatch, watch
from ...protocol.wire.messages import Failure, Stop
from ...protocol.wire.pieces import PiecewiseLink
from .options import Options

_EVENTS = (
    zmq.EVENT_HANDSHAKE_SUCCEEDED
    | zmq.EVENT_DISCONNECTED
    | zmq.EVENT_HANDSHAKE_FAILED_AUTH
    | zmq.EVENT_HANDSHAKE_FAILED_PROTOCOL
    | zmq.EVENT_HANDSHAKE_FAILED_NO_DETAIL
)
_NOBLOCK = int(zmq.NOBLOCK)


class CoordinatorLink(PiecewiseLink):
    """One connection. To dial again, make another, so that nothing queued for this one reaches the next."""

    def __init__(self, sockets: Sockets, options: Options) -> None:
        super().__init__(self._write, sockets.local)
        self.socket = sockets.client(zmq.DEALER, CONTROL_LIMIT)
        if options.identity:
            self.socket.routing_id = options.identity.encode()
        self.monitor = watch(self.socket, _EVENTS)
        """A socket that can be read when the connection has been made, refused or lost."""
        self.watched = [(self.socket, zmq.POLLIN), (self.monitor, zmq.POLLIN)]
        self.socket.connect(options.coordinator)

    def report(self, failure: Failure, timeout: float) -> None:
        """Send a failure and wait for Stop, since closing first could lose the reason on a slow link."""
        self.socket.linger = 2000
        self.send(failure)
        deadline = time.monotonic() + timeout
        while time.monotonic() < deadline and not self.monitor.poll(0):
            with contextlib.suppress(Malformed):
                if self.socket.poll(100) and type(self.take(self.socket.recv())) is Stop:
                    return

    def close(self) -> None:
        unwatch(self.socket, self.monitor)
        self.socket.close()

    def _write(self, data: bytes) -> None:
        with contextlib.suppress(zmq.Again):  # the link is gone, which the monitor will report
            self.socket.send(data, _NOBLOCK)
