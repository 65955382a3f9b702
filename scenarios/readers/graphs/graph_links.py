"""What a graph file says of each link: its direction, and its loss, delay, latency and bandwidth."""

import math
import re
import unicodedata
from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np

from ....protocol import checks
from ....protocol.errors import InputError
from ....protocol.model.faults import Channel
from ...objectives.geometry import embed, true_distance
from ..cells.numerals import is_missing
from ..cells.source_table import as_text, count, shown
from .graph_formats import Listing

KM_PER_MS = 200.0
"""Light in optical fibre."""
_TIMES = {"ms": 1, "millis": 1, "s": 1e3, "sec": 1e3, "us": 1e-3, "μs": 1e-3, "ns": 1e-6}
_RATES = {
    prefix + bits: size
    for prefix, size in {"": 1e-3, "k": 1, "m": 1e3, "g": 1e6, "t": 1e9}.items()
    for bits in ("bps", "bit", "bits", "bitps")
}
_UNITS: dict[str, dict[str, float]] = {
    "loss": {"": 1, "%": 0.01, "pct": 0.01, "percent": 0.01},
    "delay": {"": 1, "steps": 1},
    "latency": {"": 1, **_TIMES},
    "bandwidth": {"": 1, **_RATES},
}
_NAMES = {word + unit: (word, unit) for word, units in _UNITS.items() for unit in units}
_NAMES |= {"delay" + unit: ("latency", unit) for unit in _TIMES}
_NAMES |= {"packetloss": ("loss", ""), "lossrate": ("loss", ""), "linkspeedraw": ("bandwidth", "bps")}
"""Each attribute's quantity and unit. The last is the Topology Zoo's."""
_RANGES = {
    "loss": (checks.real(0, 1), "a chance from 0 to 1, or a percentage such as 5%"),
    "delay": (checks.whole(0, 10_000), "a whole number of steps up to 10,000, or a time such as 5 ms"),
    "latency": (checks.real(0, 1e9), "0 or more milliseconds, or a time such as 2 s"),
    "bandwidth": (checks.real(strict=True), "kbit/s above 0, or a rate such as 2 Mbit/s"),
}
_AMOUNT = re.compile(r"([-+]?[\d.,]+(?:[ '’]\d{3}[\d.,]*)*(?:[eE][-+]?\d+)?)\s*(.*)")
_COORDINATES = (("longitude", "latitude"), ("lon", "lat"), ("lng", "lat"), ("long", "lat"), ("x", "y"))


def read_channels(
    name: str, listing: Listing, directed: bool, link_data: bool, notes: list[str]
) -> tuple[dict[tuple[str, str], Channel], list[str]]:
    """The channels by sender's and receiver's id, or none if all links are plain; and any warnings."""
    warnings, one_way = [], directed and listing.directed is not False
    if directed and not one_way:
        warnings.append(f"--directed has no effect: {name} is an undirected graph.")
    edges = listing.arcs if one_way and listing.arcs else listing.edges
    own: list[dict[str, Any]] = [{} for _ in edges]
    if link_data:
        mark = _decimal_mark(name, listing, notes)
        labels = {id_: label or id_ for id_, label in listing.nodes}
        for n, ((one, other), data) in enumerate(zip(edges, listing.edge_data, strict=False)):
            place = (
                f"line {listing.lines[n]}" if listing.lines else f"edge {labels.get(one)}–{labels.get(other)}"
            )
            own[n] = _quantities(f"{name}, {place}", data, mark)
        if found := Counter(quantity for values in own for quantity in values):
            read = ", ".join(f"the {quantity} of {count(n, 'edge')}" for quantity, n in found.items())
            notes.append(f"{name}: read {read}.")
        _add_distances(name, listing, edges, own, notes)
        if not any(own):
            warnings.append(
                f"--link-data has no effect: {name} gives no edge a loss, delay, latency or bandwidth, and "
                "no node a position."
            )
    channels: dict[tuple[str, str], Channel] = {}
    for edge, values in zip(edges, own, strict=True):
        if edge[0] != edge[1]:
            channels.setdefault(edge, Channel(**values))
    both_ways = {(other, one): channel for (one, other), channel in channels.items()} | channels
    for (one, other), data in zip(edges, listing.edge_data, strict=False):
        if one != other and as_text(data.get("directed")).lower() == "false":
            channels[other, one] = both_ways[other, one]
    channels = channels if one_way else both_ways
    return channels if any(own) or len(channels) < len(both_ways) else {}, warnings


def _quantities(place: str, attributes: dict[Any, Any], mark: str) -> dict[str, Any]:
    """A unit may follow the attribute's name, as in latency_us, or its value, as in 2 Mbit/s."""
    values = {}
    for attribute, named, text in _cells(attributes):
        (quantity, unit), match = named, _AMOUNT.fullmatch(text)
        if quantity == "bandwidth" and text.lower() in ("inf", "infinity", "unlimited"):
            continue
        number, written = (match[1], match[2]) if match else ("", "")
        unit = _plain(re.sub("b/s$", "bps", written)) or unit
        if quantity == "delay" and unit in _TIMES:
            quantity = "latency"
        check, wanted = _RANGES[quantity]
        try:
            if re.search(r"B(ps|/s)", written):  # bytes, which must not pass for bits
                raise ValueError
            values.setdefault(quantity, check(_number(number, mark) * _UNITS[quantity][unit]))
        except (ValueError, KeyError):
            raise InputError(f"{place}: {attribute} must be {wanted}, not {shown(text)}.") from None
    return values


def _cells(attributes: dict[Any, Any]) -> Iterator[tuple[Any, tuple[str, str], str]]:
    """Each attribute that gives a quantity, with that quantity and its unit, and its text."""
    for attribute, value in attributes.items():
        if (named := _NAMES.get(_plain(attribute))) and not is_missing(text := as_text(value)):
            yield attribute, named, unicodedata.normalize("NFKC", text).strip()


def _decimal_mark(name: str, listing: Listing, notes: list[str]) -> str:
    """A comma if some number can only be read so, as 0,05 can. Then 1.400 is a whole number."""
    amounts = (_AMOUNT.fullmatch(text) for data in listing.edge_data for _, _, text in _cells(data))
    commas = [match[1] for match in amounts if match and "," in match[1]]
    if any(not _is_grouped(number, ",") for number in commas):
        return ","
    if commas:
        notes.append(f"{name}: the comma in {commas[0]} was read as separating thousands.")
    return "."


def _is_grouped(number: str, separator: str) -> bool:
    return bool(re.fullmatch(rf"[1-9]\d{{0,2}}([{separator}]\d{{3}})+([^\d{separator}]\d*)?", number))


def _number(text: str, mark: str) -> float:
    separator = "." if mark == "," else ","
    if _is_grouped(text := re.sub("[ '’]", "", text), separator):
        text = text.replace(separator, "")
    return float(text.replace(",", "."))


def _plain(word: Any) -> str:
    return re.sub(r"[^\w%]|_", "", str(word).casefold())


def _add_distances(
    name: str, listing: Listing, edges: list[tuple[str, str]], own: list[dict[str, Any]], notes: list[str]
) -> None:
    """An edge with no latency gets that of the distance between its ends."""
    places = {id_: _position(data) for (id_, _), data in zip(listing.nodes, listing.node_data, strict=False)}
    measured, unplaced, geographic = 0, 0, True
    for (one, other), values in zip(edges, own, strict=True):
        if "latency" in values or one == other:
            continue
        here, there = places.get(one), places.get(other)
        if here and there and here[2] == there[2]:
            ends = embed(np.array([here[:2], there[:2]]), geographic := here[2])
            values["latency"] = (
                float(true_distance(np.linalg.norm(ends[:1] - ends[1:], axis=1), geographic)[0]) / KM_PER_MS
            )
            measured += 1
        else:
            unplaced += 1
    if measured:
        positions = "as longitude and latitude" if geographic else "in km"
        notes.append(
            f"{name}: the latency of {count(measured, 'edge')} is the distance at {KM_PER_MS:g} km a "
            f"millisecond, with positions read {positions}."
            + f" It is 0 for {count(unplaced, 'edge')} with an end that has no position."
            * bool(unplaced)
        )


def _position(attributes: dict[Any, Any]) -> tuple[float, float, bool] | None:
    """Two coordinates, and whether they are a longitude and a latitude."""
    data = {_plain(key): value for key, value in attributes.items()}
    keys = next((pair for pair in _COORDINATES if data.keys() >= set(pair)), ())
    try:
        x, y = (float(value) for value in ([data[key] for key in keys] or data["pos"]))
    except (KeyError, TypeError, ValueError):
        return None
    on_earth = abs(x) <= 360 and abs(y) <= 90 and keys != ("x", "y")
    return (x, y, on_earth) if math.isfinite(x + y) else None
