"""Centroids and coordinate systems, by Shapely and pyproj. These come with the extra `geo`."""

import importlib
import warnings
from typing import Any

import numpy as np

from ....protocol.errors import InputError

USED: set[str] = set()
"""The libraries of the extra that reading has needed, so that a container can be given them too."""


def geo_library(module: str, reason: str) -> Any:
    USED.add(module)
    try:
        return importlib.import_module(module)
    except ImportError:
        raise InputError(
            f"{reason}, which needs the extra geo: pip install 'pipage[geo]', or in Pipage's source folder "
            "pip install '.[geo]'"
        ) from None


def centroids(name: str, cells: list[str], geographic: bool) -> tuple[np.ndarray, np.ndarray]:
    """For shapes in WKT, hexadecimal WKB or GeoJSON: their centroids, and their dimensions.

    A point has dimension 0, a line 1 and an area 2. What is empty or no shape has -1, and a centroid of NaN.
    """
    shapely = geo_library("shapely", f"{name} holds lines or areas")
    readers = {"{": shapely.from_geojson, "0": shapely.from_wkb}
    with warnings.catch_warnings(action="ignore"):
        shapes = np.array(
            [readers.get(cell[0], shapely.from_wkt)(cell, on_invalid="ignore") for cell in cells]
        )
    shapes[shapely.is_empty(shapes)] = None
    west, _, east, _ = shapely.bounds(shapes).T
    split = (east - west > 180) & geographic  # these lie on both sides of the antimeridian
    shapes[split] = shapely.transform(shapes[split], lambda at: np.column_stack([at[:, 0] % 360, at[:, 1]]))
    centres = shapely.centroid(shapes)
    x, y = shapely.get_x(centres), shapely.get_y(centres)
    return np.column_stack([np.where(split & (x > 180), x - 360, x), y]), shapely.get_dimensions(shapes)


def to_degrees(name: str, crs: str, positions: np.ndarray) -> np.ndarray:
    """From a coordinate system to longitude and latitude on WGS 84. What lies outside it becomes infinite."""
    pyproj = geo_library("pyproj", f"{name} is in the coordinate system {crs[:40]}")
    try:
        transformer = pyproj.Transformer.from_crs(crs, "EPSG:4326", always_xy=True)
    except pyproj.exceptions.ProjError:
        raise InputError(
            f"{name}: the coordinate system {crs[:60]!r} can't be placed on the Earth. Among the names of "
            "its columns, give the right one as crs=EPSG:NUMBER, or crs=none for a plane."
        ) from None
    # As lists, since pyproj would take an array of one element for a scalar, which NumPy warns of.
    return np.column_stack(transformer.transform(*positions.T.tolist()))
