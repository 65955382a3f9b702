"""The files that a planner takes away: the chosen sites, each demand point's site, and a map's points."""

import json
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from ..protocol.storage import write_atomically
from .csv_files import read_table, write_table
from .folders import Folder, Row
from .ownership import SOLUTION

_CHOSEN, _LAYER, _ASSIGNMENTS, _MAP = "chosen.csv", "chosen.geojson", "assignments.csv", "map.csv"
_CONTENTS = {
    _CHOSEN: "The chosen and kept sites, with their owners and what each adds.",
    _LAYER: "The same as a layer of points, for QGIS and other maps.",
    _ASSIGNMENTS: "Each demand point's site, which is blank where none is in reach.",
    SOLUTION: "All the figures of this page.",
}
_AXES = {"longitude", "latitude", "x", "y"}


def write_chosen(folder: Folder, sites: list[Row]) -> None:
    """Write the sites as a table, and as a GeoJSON layer, where one with no position has no geometry."""
    write_table(folder.path / _CHOSEN, sites[0], (site.values() for site in sites))
    features = []
    for site in sites:
        place = [value for key, value in site.items() if key in _AXES]
        feature = {
            "type": "Feature",
            "geometry": {"type": "Point", "coordinates": place} if place else None,
            "properties": {key: value for key, value in site.items() if key not in _AXES},
        }
        features.append(json.dumps(feature, ensure_ascii=False, allow_nan=False))
    layer = '{"type": "FeatureCollection", "generator": "Pipage", "features": [\n%s\n]}\n'
    write_atomically(folder.path / _LAYER, (layer % ",\n".join(features)).encode(errors="backslashreplace"))


def write_assignments(folder: Folder, columns: Mapping[str, Iterable[Any]]) -> None:
    write_table(folder.path / _ASSIGNMENTS, columns, zip(*columns.values(), strict=True))


def write_map_points(folder: Folder, points: Sequence[tuple[float, float, float, str]]) -> None:
    if points:
        write_table(folder.path / _MAP, ("x", "y", "weight", "site"), points)


def files_in(folder: Folder) -> list[tuple[str, str]]:
    """Each file's name and what it holds, for the report."""
    return [(name, content) for name, content in _CONTENTS.items() if (folder.path / name).exists()]


def map_points(folder: Folder) -> list[Row]:
    """A sample of the demand, each point with the chosen site that serves it, or None."""
    return read_table(folder.path / _MAP) if (folder.path / _MAP).exists() else []
