"""Evenly spaced headings, for cameras and robots."""

import numpy as np

from ...protocol.arrays import Floats

_POINTS: tuple[str, ...] = ("N", "NE", "E", "SE", "S", "SW", "W", "NW")


def compass(count: int) -> tuple[list[str], Floats]:
    """Their names and unit vectors, clockwise from north. Between the eight points, names are degrees."""
    degrees = np.arange(count) * 360 / count
    names = list(_POINTS[:: 8 // count]) if 8 % count == 0 else [f"{angle:.4g}°" for angle in degrees]
    return names, np.column_stack([np.sin(np.radians(degrees)), np.cos(np.radians(degrees))]).round(12)
