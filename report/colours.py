"""The colour, dashes and marker of each line. A built-in algorithm or topology has the same in every figure.

The colours are Okabe and Ito's and Paul Tol's colour-blind-safe ones. Dashes and markers repeat the
distinction for print in grey.
"""

import zlib
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

INK, GREY, PALE = "#1c2128", "#6e7781", "#d0d7de"
HARM, DOUBT, AIR = "#B2182B", "#E69F00", "#44AA99"
_LOSS_RAMP = {0: "#86B6DD", 0.05: "#B5B08C", 0.2: "#E69F00", 0.5: "#C8402B", 1: "#4D0A26"}
"""From blue through amber to dark red. Beyond amber it only darkens, so the order needs no hue."""
DASHED, DOTTED, MIXED = (0, (4, 2)), (0, (1, 1.5)), (0, (5, 1.5, 1, 1.5))


class Look(NamedTuple):
    colour: str
    dashes: Any = "-"
    marker: str = "o"


BEST = Look(INK, DASHED, "")
RANDOM = Look(GREY, DOTTED, "")
_NAMED = {
    "feasible": Look("#0072B2"),
    "reward-only": Look("#56B4E9", "-", "s"),
    "local-greedy": Look("#AA3377", "-", "h"),
    "local-bandit": Look("#EE6677", MIXED, "p"),
    "full-info": Look("#009E73", "-", "^"),
    "meta-fw": Look("#332288", DASHED, "v"),
    "bandit": Look("#E69F00", "-", "D"),
    "pb-spr": Look("#D55E00", MIXED, "P"),
    "responsive": Look("#CC79A7", DASHED, "X"),
    "sequential-greedy": Look("#999933", DASHED, "<"),
    "osg": Look("#117733", DASHED, ">"),
    "anaconda": Look("#44AA99", "-", "d"),
    "bsg": Look("#6699CC", MIXED, "v"),
    "ma-osma": Look("#882255", DASHED, "*"),
    "random": Look("#8C6D31", (0, (2, 1)), "x"),
}
_NAMED |= {
    f"{name}:rate=0": _NAMED[name]._replace(dashes=DOTTED, marker="x")
    for name in ("full-info", "bandit", "pb-spr")
}
_TOPOLOGIES = ("ring", "grid", "random", "complete", "path", "star", "tree", "small-world", "scale-free")
_SPARE = ("#882255", "#44AA99", "#DDAA33", "#6699CC", "#117733", "#AA4499", "#664400")
_MARKERS = "os^DvP<X>ph"
_DASHES = ("-", DASHED, MIXED, DOTTED)


def nth_look(place: int) -> Look:
    """A spare look. Colours, dashes and markers cycle with coprime lengths, so that repeats are rare."""
    return Look(_SPARE[place % len(_SPARE)], _DASHES[place % len(_DASHES)], _MARKERS[place % len(_MARKERS)])


_TOPOLOGY_LOOKS = {name: nth_look(place) for place, name in enumerate(_TOPOLOGIES)}


def loss_colour(loss: float) -> str:
    """The same loss has the same colour in every figure."""
    channels = np.array([list(bytes.fromhex(colour[1:])) for colour in _LOSS_RAMP.values()]).T
    return "#" + bytes(round(np.interp(loss, list(_LOSS_RAMP), channel)) for channel in channels).hex()


def algorithm_look(name: str) -> Look:
    return _NAMED.get(name) or nth_look(zlib.crc32(name.encode()))


def looks_of(axis: str | None, values: Sequence[Any]) -> list[Look]:
    """A look for each of a sweep's values along an axis. No two share both their colour and their dashes.

    Algorithms and topologies that have a look of their own keep it. Any other value takes a spare look, with
    a colour of its own while there is one.
    """
    own = {"algorithm": _NAMED, "topology": _TOPOLOGY_LOOKS}.get(axis or "", {})
    looks = {place: own[value] for place, value in enumerate(values) if value in own}
    for place, value in enumerate(values):
        if place not in looks:
            first = zlib.crc32(value.encode()) if axis == "algorithm" else place
            spares = [nth_look(first + n) for n in range(len(_SPARE) * len(_DASHES))]
            lines = Counter(one[:2] for one in looks.values())
            colours = {one.colour for one in looks.values()}
            looks[place] = min(spares, key=lambda look: (lines[look[:2]], look.colour in colours))
    return [looks[place] for place in range(len(values))]


def looks_of_rows(rows: Sequence[Mapping[str, Any]], axes: Sequence[str]) -> list[Look]:
    """A look for each row of a sweep's table, where the rows differ in `axes`."""
    return looks_of(axes[0] if len(axes) == 1 else None, [row[axes[0]] for row in rows])
