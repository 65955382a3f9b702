"""What a network file says, in one form whatever its layout."""

import math
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from ....protocol.arrays import Bools, Floats


class History(NamedTuple):
    """How one direction of a link changes. Each entry holds from its time until the next one's."""

    times: Floats
    """Seconds from the start of the file. They begin at 0, rise, and stay below the network's `seconds`."""
    up: Bools
    loss: Floats
    latency: Floats
    bandwidth: Floats


@dataclass(frozen=True)
class Arc:
    """One direction of a link. None is a value that the file doesn't give.

    The loss, the latency in ms and the bandwidth in kbit/s are means over the time that it is up. `delay` is
    in steps, and `up` is the share of the file's time for which it is up.
    """

    loss: float | None = None
    latency: float | None = None
    bandwidth: float | None = None
    delay: int | None = None
    up: float | None = None
    history: History | None = None
    """Where the file gives no value, its arrays hold a loss and a latency of 0, and an infinite bandwidth."""


class Position(NamedTuple):
    x: float
    y: float
    surface: Literal["earth", "plane", "drawing"]
    """On the earth, x is the longitude. A plane is in km, and a drawing has no unit."""


@dataclass
class MeasuredNetwork:
    name: str
    nodes: list[tuple[str, ...]]
    """In the file's order. Each has its label, if that differs from its id, and then its id."""
    arcs: dict[tuple[int, int], Arc]
    """By the numbers of sender and receiver, for each direction that can ever deliver."""
    seconds: float = math.inf
    """How long the file lasts, if its links change."""
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    positions: dict[int, Position] = field(default_factory=dict)
    """By the node's number, for those that have one."""
    relays: frozenset[str] = frozenset()
    """The ids of the nodes that the file says are no agents."""
