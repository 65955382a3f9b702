"""ZeroMQ sockets with Pipage's rules: finite linger, size limits, heartbeats, and CURVE on all of TCP."""

import itertools
import re
import sys
from socket import AF_INET, SOCK_DGRAM, gethostbyname
from socket import socket as os_socket
from typing import Any

import zmq

from ..errors import InputError
from .keys import Key

CONTROL_LIMIT = 1 << 28
"""The largest message between an agent and the coordinator, in bytes."""
WAVE_LIMIT = 1 << 25
IN_FLIGHT = 1 << 17
"""Bytes of a long message that may be on their way between a remote agent and the coordinator."""
SPARE_LINKS = 8
"""Connections that an agent keeps to former neighbours, which in a moving graph often come back."""
DEFAULT_PORT = 7480
_DOMAIN = "pipage"
_WATCHES = itertools.count()
_CONTROL_BEAT, _WAVE_BEAT = 0.25, 2.0
"""The longest gaps in seconds between heartbeats to another host. A sender's own heartbeats queue behind its
data, so it relies on those of the receiver, which can't know how short the sender's time-out is."""
_LEAST_WAVE_TIMEOUT = 2.5 * _WAVE_BEAT


class Sockets:
    """One process's sockets. Without a key they serve only ipc, which a private directory protects.

    `timeout` is the silence after which a link is dropped; 0 keeps it for ever. `local` says that every
    peer is on this machine, where no link is slow.
    """

    def __init__(self, key: Key | None, timeout: float, local: bool = False) -> None:
        self.key, self.timeout, self.local = key, timeout, local
        self.context = zmq.Context()
        self.context.set(zmq.MAX_SOCKETS, 1 << 14)
        self.authenticator = None
        if key:
            # CURVE alone admits any client that knows the public key. This admits the team's key only.
            from zmq.auth.thread import ThreadAuthenticator

            self.authenticator = ThreadAuthenticator(self.context)
            self.authenticator.start()
            self.authenticator.configure_curve_callback(_DOMAIN, _TeamOnly(key))

    def server(self, kind: int, limit: int) -> zmq.Socket:
        socket = self._socket(kind, limit)
        if self.key:
            socket.curve_secretkey, socket.curve_server = self.key.secret, True
            socket.zap_domain = _DOMAIN.encode()
        return socket

    def client(self, kind: int, limit: int) -> zmq.Socket:
        socket = self._socket(kind, limit)
        socket.reconnect_ivl_max = 1000
        socket.connect_timeout = 5000
        if self.key:
            socket.curve_secretkey = self.key.secret
            socket.curve_publickey = socket.curve_serverkey = self.key.public
        return socket

    def close(self) -> None:
        if self.authenticator:
            self.authenticator.stop()
        self.context.destroy()

    def _socket(self, kind: int, limit: int) -> zmq.Socket:
        socket = self.context.socket(kind)
        socket.linger = 0
        socket.maxmsgsize = limit
        socket.backlog = 4096
        beat, timeout = self.timeout / 5, self.timeout
        if timeout and not self.local:
            if kind in (zmq.PUSH, zmq.PULL):
                beat, timeout = min(beat, _WAVE_BEAT), max(timeout, _LEAST_WAVE_TIMEOUT)
                socket.sndhwm = 0  # a long wave is thousands of pieces
            else:
                beat = min(beat, _CONTROL_BEAT)
                socket.sndbuf = 2 * IN_FLIGHT  # always room for a heartbeat
        # ZeroMQ's own thread answers heartbeats, so a long computation doesn't look like a death.
        socket.heartbeat_ivl = int(beat * 1000)
        socket.heartbeat_timeout = int(timeout * 1000)
        # No limit on the receive queue: ZeroMQ stops answering heartbeats when it is full.
        socket.rcvhwm = 0
        return socket


def watch(socket: zmq.Socket, events: int) -> zmq.Socket:
    """A monitor socket that receives a message at each of these events on `socket`."""
    return socket.get_monitor_socket(events, f"inproc://events-{next(_WATCHES)}")


def next_event(monitor: zmq.Socket) -> int:
    """Read the ZeroMQ event that is waiting at a socket from `watch`."""
    # pyzmq's own parser would load asyncio, which is a sixth of an agent's start-up.
    return int.from_bytes(monitor.recv_multipart()[0][:2], sys.byteorder)


def unwatch(socket: zmq.Socket, monitor: zmq.Socket) -> None:
    socket.disable_monitor()
    monitor.close(linger=0)


class _TeamOnly:
    def __init__(self, key: Key) -> None:
        self.public = key.public

    def callback(self, domain: str, public: Any) -> bool:
        return public == self.public


def split_address(address: str, default_port: int = 0) -> tuple[str, int]:
    """Parse HOST, HOST:PORT or tcp://HOST:PORT into (host, port)."""
    match = re.fullmatch(r"(?:tcp://)?([A-Za-z0-9][A-Za-z0-9_.-]{0,252}|\*)(?::([0-9]{1,5}))?", address)
    if not match or int(match[2] or 0) > 65535:
        raise InputError(f"{address!r} is not an address: give HOST or HOST:PORT, by name or IPv4 number")
    return "0.0.0.0" if match[1] == "*" else match[1], int(match[2] or default_port)


def facing(host: str) -> str:
    """This machine's IP address on the route to `host`. Connecting a datagram socket sends nothing."""
    with os_socket(AF_INET, SOCK_DGRAM) as probe:
        probe.connect((host, DEFAULT_PORT))
        return probe.getsockname()[0]


def bind(socket: zmq.Socket, endpoint: str) -> str:
    """Bind, and return the endpoint with the port that was really taken."""
    try:
        if endpoint.startswith("tcp://"):
            host, port = split_address(endpoint)
            socket.bind(f"tcp://{gethostbyname(host)}:{port or '*'}")
        else:
            socket.bind(endpoint)
    except (zmq.ZMQError, OSError, UnicodeError) as error:
        raise InputError(f"cannot listen on {endpoint}: {error}") from None
    return socket.getsockopt_string(zmq.LAST_ENDPOINT)
