"""A slow link on loopback."""

import contextlib
import queue
import socket
import threading
import time


class SlowRelay:
    """Carries `rate` bytes a second each way to a port, behind a buffer of `room` kB, `delay` seconds late.

    Like many proxies, it drops what it holds for one end as soon as the other can't be written to.
    """

    def __init__(self, target, rate, room=1, delay=0):
        self.target, self.rate, self.room, self.delay = target, rate, room, delay
        self.server = socket.create_server(("127.0.0.1", 0))
        self.port, self.ends = self.server.getsockname()[1], []
        self.up = self.down = self.connections = self.broken = 0
        self.flowing = threading.Event()
        self.flowing.set()
        _spawn(self._accept)

    def break_connections(self):
        """Whether there was one."""
        fresh, self.broken = self.ends[self.broken :], len(self.ends)
        return _shut(fresh)

    def close(self):
        _shut([self.server, *self.ends])
        self.flowing.set()
        for end in (self.server, *self.ends):
            end.close()

    def _accept(self):
        with contextlib.suppress(OSError):
            while near := self.server.accept()[0]:
                self.ends.append(near)
                try:
                    self.ends.append(far := socket.create_connection(("127.0.0.1", self.target)))
                except ConnectionError:
                    _shut([near])
                    continue
                self.connections += 1
                for source, sink, way in ((near, far, "up"), (far, near, "down")):
                    sink.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                    held = queue.Queue(self.room)
                    _spawn(self._take, source, held)
                    _spawn(self._give, held, source, sink, way)

    def _take(self, source, held):
        with contextlib.suppress(OSError):
            while data := source.recv(1000):
                held.put((time.monotonic() + self.delay, data))
        held.put(None)

    def _give(self, held, source, sink, way):
        with contextlib.suppress(OSError):
            for due, data in iter(held.get, None):
                time.sleep(max(0, due - time.monotonic()) + len(data) / self.rate)
                self.flowing.wait()
                sink.sendall(data)
                setattr(self, way, getattr(self, way) + len(data))
        _shut([source, sink])


def _spawn(work, *args):
    threading.Thread(target=work, args=args, daemon=True).start()


def _shut(ends):
    hit = False
    for end in list(ends):
        with contextlib.suppress(OSError):
            end.shutdown(socket.SHUT_RDWR)
            hit = True
    return hit
