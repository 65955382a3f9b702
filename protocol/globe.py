"""The Earth, as a sphere."""

import numpy as np

from .arrays import Floats

EARTH_RADIUS_KM = 6371.0088


def unit_vectors(places: Floats) -> Floats:
    """Rows of longitude and latitude in degrees, as points on a sphere of radius 1."""
    longitude, latitude = np.radians(places).T
    ring = np.cos(latitude)
    return np.column_stack([ring * np.cos(longitude), ring * np.sin(longitude), np.sin(latitude)])
