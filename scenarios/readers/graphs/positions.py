"""Where a network's nodes are, and the latency that the distances between them imply."""

import math

import numpy as np

from ....protocol.arrays import Floats
from ....protocol.words import counted
from ...objectives.geometry import embed, true_distance
from .listing import Attributes, Listing
from .measured import Position
from .quantities import plain

KM_PER_MS = 200.0
"""Light in optical fibre."""
_COORDINATES = (("longitude", "latitude"), ("lon", "lat"), ("lng", "lat"), ("long", "lat"), ("x", "y"))


def node_positions(listing: Listing) -> dict[int, Position]:
    found = ((number, _position(data)) for number, (_, data) in enumerate(listing.nodes) if data)
    return {number: position for number, position in found if position}


def _position(attributes: Attributes) -> Position | None:
    data = {plain(key): value for key, value in attributes.items()}
    keys = next((pair for pair in _COORDINATES if data.keys() >= set(pair)), ())
    try:
        x, y = map(float, [data[key] for key in keys] or data.get("pos", data.get("drawnat", ())))
    except (TypeError, ValueError):
        return None
    if not math.isfinite(x + y):
        return None
    if not keys and "pos" not in data:
        return Position(x, y, "drawing")
    if not keys and data.get("surface") in ("earth", "plane", "drawing"):
        return Position(x, y, data["surface"])
    return Position(x, y, "earth" if abs(x) <= 360 and abs(y) <= 90 and keys != ("x", "y") else "plane")


def add_distances(listing: Listing, values: dict[str, Floats]) -> None:
    """Gives each edge with no latency in `values` that of the distance between its ends."""
    latency = values.get("latency", np.full(len(listing.ends), np.nan)).copy()
    blank = np.isnan(latency) & ~listing.self_loops
    for surface, reading in (("earth", "as longitude and latitude"), ("plane", "in km")):
        points = np.full((len(listing.nodes), 2), np.nan)
        for node, position in listing.positions.items():
            if position.surface == surface:
                points[node] = position[:2]
        here, there = (embed(points, surface == "earth")[listing.ends[blank, side]] for side in (0, 1))
        km = true_distance(np.linalg.norm(here - there, axis=1), surface == "earth")
        latency[blank] = km / KM_PER_MS
        blank &= np.isnan(latency)
        if measured := int((~np.isnan(km)).sum()):
            rest = f" It is 0 for {counted(int(blank.sum()), 'edge')} with an end that has no position."
            listing.note(
                f"the latency of {counted(measured, 'edge')} is the distance at {KM_PER_MS:g} km a "
                f"millisecond, with positions read {reading}.{rest if blank.any() else ''}"
            )
    if not np.isnan(latency).all():
        values["latency"] = latency
