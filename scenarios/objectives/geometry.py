"""Distances and headings on a plane or on the Earth, and the benefits that follow from distances."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ...protocol.arrays import Floats, Ints, slices
from ...protocol.errors import InputError
from ...protocol.globe import EARTH_RADIUS_KM, unit_vectors

if TYPE_CHECKING:
    from scipy.sparse import csr_array

MOST_PAIRS = 100_000_000
"""The most pairs of an event and a site within its reach. Each takes 8 bytes, or 16 during a search."""
_POINTS: tuple[str, ...] = ("N", "NE", "E", "SE", "S", "SW", "W", "NW")
_DOUBLE_PRECISION_PAIRS = 10_000_000
_FEW_PAIRS = 20_000_000
"""Up to here, measuring every pair is quicker than loading a k-d tree's library."""


def embed(positions: Floats, geographic: bool) -> Floats:
    """Points whose straight-line distance grows with the true one: on the Earth, chords in km."""
    return EARTH_RADIUS_KM * unit_vectors(positions) if geographic else positions


def true_distance(chords: Floats, geographic: bool) -> Floats:
    """Distances from the straight-line ones between points of `embed`: on the Earth, arcs in km."""
    if not geographic:
        return chords
    return 2 * EARTH_RADIUS_KM * np.arcsin(np.minimum(chords / (2 * EARTH_RADIUS_KM), 1.0))


def fall_off(name: str, reach: Floats) -> Floats:
    """The share of an event's weight that a site earns, from distance / radius."""
    if name == "linear":
        return np.maximum(1 - reach, 0.0)
    return (reach <= 1) * (np.exp(-4.5 * reach**2) if name == "gaussian" else 1.0)


def benefits_within(
    events: Floats, sites: Floats, geographic: bool, radius: float, falloff: str
) -> csr_array:
    """The sparse (event, site) table of benefits."""
    from scipy.sparse import csr_array

    events, sites = embed(events, geographic), embed(sites, geographic)
    chord = radius * (1 + 1e-9)  # no chord is longer than its arc
    if len(events) * len(sites) <= _FEW_PAIRS:
        tree, expected = None, 0
    else:
        from scipy.spatial import KDTree

        tree, sample = KDTree(sites), events[:: max(1, len(events) // 5000)]
        expected = int(np.mean(tree.query_ball_point(sample, chord, return_length=True)) * len(events))
        if expected > len(events) * len(sites) / 8:
            tree = None  # with this many in reach it only slows the search
    precision = np.float64 if expected <= _DOUBLE_PRECISION_PAIRS else np.float32
    data, columns, lengths = bytearray(), bytearray(), [np.zeros(1, np.int64)]  # these grow in place
    pairs_per_event = len(sites) if tree is None else max(16, expected // len(events))
    for part in slices(len(events), pairs_per_event, 1 << 17):
        if max(expected, len(columns) // 4) > MOST_PAIRS:
            raise InputError(
                f"over {MOST_PAIRS:,} pairs of an event and a site are within reach, which is the limit: "
                "use a smaller --radius, or fewer events or sites"
            )
        rows, near, chords = _pairs(events[part], sites, tree, chord)
        benefit = fall_off(falloff, true_distance(chords, geographic) / radius).astype(precision)
        kept = slice(None) if benefit.all() else benefit > 0
        data += benefit[kept].tobytes()
        columns += near[kept].astype(np.int32).tobytes()
        lengths.append(np.bincount(rows[kept], minlength=part.stop - part.start))
    starts = np.cumsum(np.concatenate(lengths)).astype(np.int32)
    parts = np.frombuffer(data, precision), np.frombuffer(columns, np.int32), starts
    return csr_array(parts, shape=(len(events), len(sites)))


def _pairs(events: Floats, sites: Floats, tree: object, chord: float) -> tuple[Ints, Ints, Floats]:
    """Event, site and straight-line distance of the pairs within `chord`, by event and then by site."""
    if tree is None:
        squares = np.zeros((len(events), len(sites)))
        for axis in range(sites.shape[1]):
            squares += np.square(events[:, axis, None] - sites[:, axis])
        near = squares <= chord**2
        rows, columns = np.nonzero(near)
        return rows, columns, np.sqrt(squares[near])
    from scipy.spatial import KDTree

    found = KDTree(events).sparse_distance_matrix(tree, chord, output_type="ndarray")
    order = np.argsort(found["i"] * len(sites) + found["j"])
    return found["i"][order], found["j"][order], found["v"][order]


def nearest_gap(events: Floats, sites: Floats, geographic: bool) -> float:
    """The least distance between any event and any site."""
    from scipy.spatial import KDTree

    chords, _ = KDTree(embed(sites, geographic)).query(embed(events, geographic))
    return float(true_distance(np.asarray(chords), geographic).min())


def compact_groups(points: Floats, groups: int) -> list[Ints]:
    """Split points into groups of nearly equal size, by cutting across the widest axis again and again."""

    def split(members: Ints, count: int) -> list[Ints]:
        if count == 1:
            return [np.sort(members)]
        axis = np.ptp(points[members], axis=0).argmax()
        members = members[np.argsort(points[members, axis], kind="stable")]
        cut = len(members) * (count // 2) // count
        return split(members[:cut], count // 2) + split(members[cut:], count - count // 2)

    return split(np.arange(len(points)), groups)


def compass(count: int) -> tuple[list[str], Floats]:
    """The names and unit vectors of evenly spaced headings, clockwise from north.

    They are named in degrees unless all are among the eight points of the compass.
    """
    degrees = np.arange(count) * 360 / count
    names = list(_POINTS[:: 8 // count]) if 8 % count == 0 else [f"{angle:.4g}°" for angle in degrees]
    return names, np.column_stack([np.sin(np.radians(degrees)), np.cos(np.radians(degrees))]).round(12)
