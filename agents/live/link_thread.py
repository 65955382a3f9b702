"""The thread in which a live agent talks to its neighbours, whatever its program is doing."""

import contextlib
import os
import socket
import threading
import weakref
from abc import ABC, abstractmethod

from ...protocol.errors import describe
from ...protocol.logs import warn
from .host_name import HostName

_RUNNING: "weakref.WeakSet[LinkThread]" = weakref.WeakSet()


class LinkThread(ABC):
    """The thread alone touches the sockets. A subclass opens them in `open`, and serves them in `turn`."""

    address: str | None = None
    """Where it listens, as its neighbours would list it."""

    def __init__(self, name: str) -> None:
        self.name, self.process = name, os.getpid()
        self.dropped: dict[str, int] = dict.fromkeys(("malformed", "oversized", "flooding", "refused"), 0)
        self.stopping, self.failure = False, ""
        self.warned: set[str] = set()

    @abstractmethod
    def open(self, opened: contextlib.ExitStack) -> None:
        """Open the sockets, and leave it to `opened` to close them."""

    @abstractmethod
    def turn(self) -> None:
        """Wait until there is work, or `bell` can be read, and do it."""

    @abstractmethod
    def leave_to_parent(self) -> None:
        """Close the port in a forked child, which would otherwise hold it after the agent has closed."""

    def start(self) -> None:
        with contextlib.ExitStack() as opened:
            self.bell, self.ringer = map(opened.enter_context, socket.socketpair())
            self.bell.setblocking(False)
            self.ringer.setblocking(False)
            self.open(opened)
            self.opened = opened.pop_all()
        _RUNNING.add(self)
        self.thread = threading.Thread(target=self._run, name="pipage-links", daemon=True)
        self.thread.start()

    def close(self) -> None:
        if os.getpid() == self.process:
            self.stopping = True
            self.ring()
            if threading.current_thread() is not self.thread:  # the garbage collector may call from there
                self.thread.join(5)

    def ring(self) -> None:
        """End the thread's wait."""
        with contextlib.suppress(OSError):  # a wake-up is pending, or the socket is closed
            self.ringer.send(b"!")

    def silence_bell(self) -> None:
        with contextlib.suppress(BlockingIOError):
            self.bell.recv(4096)

    def warn_once(self, text: str) -> None:
        if text not in self.warned:
            self.warned.add(text)
            warn(f"The live agent {self.name} {text}.")

    def warn_of_silence(self, host: HostName, port: int, in_vain: bool, *, udp: bool) -> None:
        """Warn if a listed neighbour's host is unknown, or it has been called in vain for long."""
        if host.unknown:
            self.warn_once(f"can't find the host {host.name} yet, and keeps looking")
        elif in_vain:
            scheme, other = ("udp://", "TCP, with no udp://") if udp else ("", "datagrams, with udp://")
            self.warn_once(
                f"has had no answer from {scheme}{host.name}:{port}, and keeps calling: no agent listens "
                f"there, or it has another key, or it uses {other} in its address"
            )

    def warn_of_namesake(self) -> None:
        self.warn_once("hears of another agent with its name. Neither hears the other's plays")

    def _run(self) -> None:
        with self.opened:
            try:
                while not self.stopping:
                    self.turn()
            except Exception as error:
                self.failure = describe(error)


def _leave_ports_to_parent() -> None:
    for links in list(_RUNNING):
        links.leave_to_parent()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_leave_ports_to_parent)
