"""A look for each algorithm and topology that follows from its name alone, so it is the same in every figure.

The colours are Okabe and Ito's and Paul Tol's colour-blind-safe ones. Dashes and markers repeat the
distinction for print in grey.
"""

import zlib
from typing import Any, NamedTuple

INK, GREY, PALE = "#1c2128", "#6e7781", "#d0d7de"
HARM, DOUBT = "#B2182B", "#E69F00"
_DASHED, _DOTTED, _MIXED = (0, (4, 2)), (0, (1, 1.5)), (0, (5, 1.5, 1, 1.5))


class Look(NamedTuple):
    colour: str
    dashes: Any = "-"
    marker: str = "o"


BEST = Look(INK, _DASHED, "")
RANDOM = Look(GREY, _DOTTED, "")
_NAMED = {
    "feasible": Look("#0072B2"),
    "reward-only": Look("#56B4E9", "-", "s"),
    "local-greedy": Look("#AA3377", "-", "h"),
    "local-bandit": Look("#EE6677", _MIXED, "p"),
    "full-info": Look("#009E73", "-", "^"),
    "meta-fw": Look("#332288", _DASHED, "v"),
    "bandit": Look("#E69F00", "-", "D"),
    "pb-spr": Look("#D55E00", _MIXED, "P"),
    "responsive": Look("#CC79A7", _DASHED, "X"),
    "sequential-greedy": Look("#999933", _DASHED, "<"),
    "osg": Look("#117733", _DASHED, ">"),
    "anaconda": Look("#44AA99", "-", "d"),
    "bsg": Look("#6699CC", _MIXED, "v"),
    "ma-osma": Look("#882255", _DASHED, "*"),
    "random": Look("#8C6D31", (0, (2, 1)), "x"),
}
_NAMED |= {
    f"{name}:rate=0": _NAMED[name]._replace(dashes=_DOTTED, marker="x")
    for name in ("full-info", "bandit", "pb-spr")
}
_TOPOLOGIES = ("ring", "grid", "random", "complete", "path", "star", "tree", "small-world", "scale-free")
_SPARE = ("#882255", "#44AA99", "#DDAA33", "#6699CC", "#117733", "#AA4499", "#664400")
_MARKERS = "os^DvP<X>ph"
_DASHES = ("-", _DASHED, _MIXED, _DOTTED)


def nth_look(place: int) -> Look:
    """The three cycles have coprime lengths, so neighbours differ in all three and repeats are rare."""
    return Look(_SPARE[place % len(_SPARE)], _DASHES[place % len(_DASHES)], _MARKERS[place % len(_MARKERS)])


def algorithm_look(name: str) -> Look:
    return _NAMED.get(name) or nth_look(zlib.crc32(name.encode()))


def look_of(axis: str, value: Any, place: int) -> Look:
    """The look of a sweep's `place`-th value along an axis."""
    if axis == "algorithm":
        return algorithm_look(value)
    if axis == "topology":
        return nth_look(_TOPOLOGIES.index(value) if value in _TOPOLOGIES else len(_TOPOLOGIES) + place)
    return nth_look(place)
