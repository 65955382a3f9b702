"""Where a live agent listens, whom it dials, and with which key."""

import ipaddress
import os
import re
from collections.abc import Iterable
from pathlib import Path
from socket import gethostbyname
from typing import NamedTuple

from ...agents.live.host_name import Address
from ...protocol.errors import InputError
from ...protocol.logs import warn
from ...protocol.wire.keys import Key, ensure_key, is_misplaced_secret, key_from
from ...protocol.wire.links import split_address

KeySource = str | os.PathLike[str] | None
_MOST_NEIGHBOURS = 256
_UDP = "udp://"


class Addresses(NamedTuple):
    bind: Address | None
    neighbours: list[Address]
    udp: bool | None
    """Whether they are for datagrams, or None if there is no address."""


def addresses(bind: str | None, neighbours: Iterable[str], keyed: bool) -> Addresses:
    """Parse and check an agent's addresses. Unless it has a key, all must be on loopback."""
    bind, neighbours = None if bind is None else str(bind).strip(), address_list(neighbours)
    own = None if bind is None else _split(bind)
    others = list(dict.fromkeys(map(_split, neighbours)))
    kinds = {text.startswith(_UDP): text for text in (bind, *neighbours) if text}
    if len(kinds) > 1:
        raise InputError(
            f"{kinds[True]!r} is for datagrams and {kinds[False]!r} for TCP: begin all of an agent's "
            f"addresses with {_UDP}, or none"
        )
    scheme = _UDP if True in kinds else ""
    if own and own[0].isdecimal():
        raise InputError(f"bind needs a host too, as in '{scheme}127.0.0.1:{own[0]}'")
    if own and not keyed and not _is_loopback(own[0], look_up=True):
        raise InputError(f"bind={bind!r} can be reached from other machines, so it needs the team's key=FILE")
    for host, port in others:
        if not port:
            raise InputError(f"the neighbour {host!r} needs a port, as in {scheme}{host}:7001")
        if not keyed and not _is_loopback(host, look_up=False):
            raise InputError(f"the neighbour {host!r} is beyond loopback, so it needs the team's key=FILE")
    if len(others) > _MOST_NEIGHBOURS:
        raise InputError(f"an agent lists at most {_MOST_NEIGHBOURS} neighbours; plays are relayed further")
    return Addresses(own, others, next(iter(kinds), None))


def address_list(neighbours: Iterable[str]) -> list[str]:
    """The neighbours' addresses, from a list or from one text with commas."""
    if not isinstance(neighbours, Iterable):
        raise InputError(f"neighbours must be a list of addresses, not {neighbours!r}")
    given = neighbours.split(",") if isinstance(neighbours, str) else map(str, neighbours)
    return [text.strip() for text in given if text.strip()]


def is_secret(key: KeySource) -> bool:
    """Whether it is what a key file holds, and not a file's name."""
    return isinstance(key, str) and bool(re.fullmatch(r"[0-9a-fA-F]{64}", key.strip()))


def team_key(key: KeySource) -> Key | None:
    """The key, from its digits or from its file, which is made if it doesn't exist."""
    if key is None:
        return None
    if is_secret(key):
        return key_from(str(key).strip())
    if not isinstance(key, str | os.PathLike) or not os.fspath(key):
        raise InputError("key is the path of the team's key file, or the 64 hexadecimal digits that it holds")
    if is_misplaced_secret(key):
        raise InputError(
            "key names no file, and looks like a mistyped key: give just the 64 hexadecimal digits as text, "
            "or the key file's path. To make a new key file, end its name with .key"
        )
    is_new, found = not os.path.exists(key), ensure_key(Path(key))
    if is_new:
        warn(f"Made a new key in {os.fspath(key)}. Every agent of the team needs this same file.")
    return found


def _split(address: str) -> Address:
    try:
        return split_address(address.removeprefix(_UDP))
    except InputError:
        raise InputError(
            f"{address!r} is not an address: give {_UDP}HOST:PORT for datagrams or HOST:PORT for TCP, "
            "where HOST is a name or an IPv4 number"
        ) from None


def _is_loopback(host: str, look_up: bool) -> bool:
    try:
        return (
            host == "localhost" or ipaddress.ip_address(gethostbyname(host) if look_up else host).is_loopback
        )
    except (OSError, ValueError):
        return False
