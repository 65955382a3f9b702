"""Joins a team of live agents by docs/protocol.md alone, with nothing of Pipage. Port it to your language.

    python peer.py NAME SITE HOST:PORT [KEY_FILE]

It plays one site for ever, and prints the others' plays when they change.
"""

import contextlib
import hmac
import secrets
import socket
import struct
import sys
import time
from dataclasses import dataclass, field
from pathlib import Path

import msgpack
from nacl.exceptions import CryptoError
from nacl.secret import SecretBox

CALL, BEAT, PLAYS, MESSAGE = range(4)
HEADER = struct.Struct(">BQQQQQB")
SECOND = 1_000_000
FORGET_AFTER = 10 * SECOND
Address = tuple[str, int]


@dataclass
class Link:
    life: int
    address: Address
    floor: int = 0
    echo: int = 0
    stamp: int = 0
    stamped_at: int = 0
    overdue_at: int = 0
    accepted: set[int] = field(default_factory=set)


class Peer:
    def __init__(self, name: str, sites: list[str], agent: Address, secret: bytes = bytes(32)) -> None:
        self.name, self.sites, self.agent = name, sites, agent
        self.box = SecretBox(hmac.digest(secret, b"pipage datagrams 1", "sha256"))
        self.socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self.socket.bind(("0.0.0.0" if any(secret) else "127.0.0.1", 0))
        self.socket.settimeout(0.05)
        self.life, self.started = 1 + secrets.randbelow(2**62 - 1), time.monotonic_ns()
        self.stamp = self.serial = self.floor = self.next_call = self.next_plays = 0
        self.links: dict[str, Link] = {}
        self.rows: dict[str, tuple[int, int, int, int, list[str]]] = {}
        """By name: the life, the serial, when the row left its agent, when it arrived, and the sites."""

    def now(self) -> int:
        return (time.monotonic_ns() - self.started) // 1000

    def heard(self) -> dict[str, list[str]]:
        return {name: row[4] for name, row in sorted(self.rows.items()) if self.now() - row[3] < FORGET_AFTER}

    def turn(self) -> None:
        """Send what is due, and wait briefly for one datagram."""
        now = self.now()
        for name, link in list(self.links.items()):
            if now - link.stamped_at > FORGET_AFTER:
                self.floor = max(self.floor, self.links.pop(name).echo)
        if now >= self.next_call:
            self.next_call = now + SECOND // 20
            for link in self.links.values() or [Link(0, self.agent)]:
                if now >= link.overdue_at:
                    self.send(link, CALL)
        if now >= self.next_plays:
            self.tell_plays()
        with contextlib.suppress(OSError, CryptoError, ValueError, TypeError, struct.error):
            self.receive(*self.socket.recvfrom(2048))

    def seal(self, link: Link, kind: int, body: bytes = b"") -> bytes:
        self.stamp, name = max(self.stamp + 1, self.now()), self.name.encode()
        held = self.now() - link.stamped_at if link.life else 0
        header = HEADER.pack(kind, self.life, self.stamp, link.life, link.stamp, held, len(name))
        return bytes(self.box.encrypt(header + name + body))

    def send(self, link: Link, kind: int, body: bytes = b"") -> None:
        with contextlib.suppress(OSError):
            self.socket.sendto(self.seal(link, kind, body), link.address)

    def tell_plays(self) -> None:
        self.serial, self.next_plays = self.serial + 1, self.now() + SECOND // 2
        for link in self.links.values():
            self.send(
                link, PLAYS, msgpack.packb([0, [[self.life, self.serial, 0, 0, self.name, self.sites]]])
            )

    def receive(self, data: bytes, source: Address) -> None:
        """The steps of "What to believe"."""
        plain, now = self.box.decrypt(data), self.now()
        kind, life, stamp, to, echo, held, length = HEADER.unpack_from(plain)
        name, body = plain[HEADER.size :][:length].decode(), plain[HEADER.size + length :]
        if life == self.life:
            return
        link = self.links.get(name)
        floor = self.floor if not link else link.floor if link.life == life else link.echo
        if not (to == self.life and floor < echo <= self.stamp and now - echo - held < 60 * SECOND):
            self.send(Link(life, source, stamp=stamp, stamped_at=now), CALL)
            return
        if not link or link.life != life:
            link = self.links[name] = Link(life, source, floor)
        if stamp in link.accepted or (len(link.accepted) == 256 and stamp < min(link.accepted)):
            return
        link.accepted, link.echo = set(sorted({stamp, *link.accepted})[-256:]), max(link.echo, echo)
        if stamp > link.stamp:
            link.stamp, link.stamped_at, link.address = stamp, now, source
        if kind == CALL:
            self.tell_plays()
        else:
            link.overdue_at = now + 5 * SECOND // 2
            self.use(name, kind, body)

    def use(self, sender: str, kind: int, body: bytes) -> None:
        for life, serial, _, age, name, sites in msgpack.unpackb(body)[1] if kind == PLAYS else ():
            old, left = self.rows.get(name), self.now() - 1000 * age
            if name != self.name and (not old or (serial > old[1] if life == old[0] else left >= old[2])):
                self.rows[name] = life, serial, left, self.now(), sites


def main() -> None:
    if len(sys.argv) not in (4, 5):
        raise SystemExit(__doc__)
    name, site, address, *key_file = sys.argv[1:]
    host, _, port = address.removeprefix("udp://").partition(":")
    secret = bytes.fromhex(Path(key_file[0]).read_text()) if key_file else bytes(32)
    peer, shown = Peer(name, [site], (host, int(port)), secret), {}
    while True:
        peer.turn()
        if peer.heard() != shown:
            print(shown := peer.heard(), flush=True)


if __name__ == "__main__":
    with contextlib.suppress(KeyboardInterrupt):
        main()
