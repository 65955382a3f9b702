"""Finds and checks the columns that say where a row is."""

import re
from dataclasses import dataclass

import numpy as np

from ...protocol.errors import InputError
from ...protocol.words import counted
from .cells.columns import Columns
from .cells.numerals import is_missing, plain_numbers, read_numbers
from .cells.shapes import centroids, to_degrees
from .cells.source_table import TEXT, Rows

POSITION_ROLES = ("latitude", "longitude", "x", "y", "position")
EXAMPLE = "latitude=NAME,longitude=NAME or x=NAME,y=NAME (names or numbers)"
_NUMBER = r"([-+]?\d+(?:\.\d*)?(?:[eE][-+]?\d+)?)"
_POINT = re.compile(rf"(?i)(?<!multi)POINT ?Z? ?\( ?{_NUMBER} {_NUMBER}(?: {_NUMBER})? ?\)")
_PAIR = re.compile(rf"(?:^|[(\[\n]) ?'?{_NUMBER}['°]?(?:[,;] ?| )'?{_NUMBER}['°]? ?[)\]]?$")
_SHAPE = re.compile(
    r"(?i)(?:multi)?(?:point|linestring|polygon|geometrycollection)[ zm]*\(|0[01][0-9a-f]{40}|\{.*coordinates"
)
_DEGREES = re.compile(r"(?i)EPSG:(?:4326|4269|4258|4283|4979)$|OGC:CRS84$")
"""Longitude and latitude to within a few metres of WGS 84, so that no library is needed."""


@dataclass(frozen=True)
class Axes:
    """The columns of x and y, or of longitude and latitude. They are one column where it holds shapes."""

    x: int
    y: int
    geographic: bool
    crs: str | None = None
    """The coordinate system from which the cells become longitude and latitude."""


def find_axes(columns: Columns) -> Axes | None:
    """The columns of a row's position, with their coordinate system. None if there are none."""
    axes, table = _find_columns(columns), columns.table
    crs = columns.options.columns.get("crs") or (table.crs if axes and axes.x == table.geometry else None)
    if not axes or not crs:
        return axes
    plane = crs.lower() == "none"
    return Axes(axes.x, axes.y, not plane, None if plane or _DEGREES.match(crs) else crs)


def _find_columns(columns: Columns) -> Axes | None:
    named = {role for role in POSITION_ROLES if columns.named.get(role)}
    if named & {"x", "y"} and named & {"latitude", "longitude"}:
        raise InputError(f"{columns.flag} takes latitude and longitude, or x and y, but not a mix.")
    # A feature's geometry is its position, whatever copies of that its other columns hold.
    shapes = columns.find("position") if "position" in named else None if named else columns.table.geometry
    if shapes is not None:
        return Axes(columns.use("position", shapes), shapes, True)
    if not named & {"x", "y"} and (pair := columns.find_pair("latitude", "longitude")):
        return Axes(pair[1], pair[0], True)
    if not named & {"latitude", "longitude"} and (pair := columns.find_pair("x", "y")):
        return Axes(*pair, False)
    lone = named or {role for role in POSITION_ROLES[:2] if columns.find(role) is not None}
    if lone:
        raise columns.missing(f"second coordinate to go with {min(lone)}", EXAMPLE)
    return _by_content(columns) if columns.table.has_header else _by_order(columns)


def _by_content(columns: Columns) -> Axes | None:
    """The column whose cells hold points, or else other shapes."""
    table, usual = columns.table, columns.find("position")
    columns.used.pop("position", None)
    points, shapes = [], []
    for column in columns.free():
        cells = [cell.strip() for cell in table.first_cells(column)]
        pairs = [match for cell in cells if (match := _PAIR.search(cell))]
        # Under any other name, 12,5 is more likely one number.
        if any(map(_POINT.search, cells)) or any(column == usual or m[0].count(".") == 2 for m in pairs):
            points.append(column)
        elif any(map(_SHAPE.match, cells)):
            shapes.append(column)
    found = [column for column in points if column == usual] or points or shapes
    if len(found) > 1:
        raise columns.several("position", found, "position=NAME")
    return Axes(columns.use("position", found[0]), found[0], True) if found else None


def _by_order(columns: Columns) -> Axes | None:
    """With no header: x, y, perhaps after a column that is plainly ids."""
    free = columns.free()
    if len(free) not in (2, 3):
        return None
    cells = columns.table.read(free).cells
    if len(free) == 3:
        ids = plain_numbers(cells[free[0]])
        worded = ids is None and _has_words(cells[free[0]])
        # Events seldom have ids and often have weights, so their first column must count in ones.
        counting = cells[free[0]].dtype.kind != "f" and _rises(ids, np.inf if "site" in columns.roles else 1)
        if not worded and not counting:
            return None
        if columns.roles[0] not in columns.named:
            columns.use(columns.roles[0], free[0])
    if any(_has_words(cells[column]) for column in free[-2:]):
        return None
    return Axes(columns.use("x", free[-2]), columns.use("y", free[-1]), False)


def _rises(numbers: np.ndarray | None, most: float) -> bool:
    if numbers is None or not np.isfinite(numbers).all() or (numbers % 1).any():
        return False
    steps = np.diff(numbers)
    return bool(((steps > 0) & (steps <= most)).all())


def _has_words(cells: np.ndarray) -> bool:
    texts = [str(cell) for cell in cells[:20].tolist()]
    return 2 * sum(re.search(r"^[eE]|[^\W\deE]", text) is not None for text in texts) > len(texts)


def read_positions(columns: Columns, rows: Rows, axes: Axes) -> np.ndarray:
    """(x, y) or (longitude, latitude) for each row, NaN where it has none."""
    options, degrees = columns.options, axes.geographic and not axes.crs
    if axes.x == axes.y:
        positions = _from_cells(rows, axes.x, degrees)
    else:
        x = read_numbers(rows, axes.x, options, "EW" if degrees else "")
        positions = np.column_stack([x, read_numbers(rows, axes.y, options, "NS" if degrees else "")])
    _drop_placeholders(rows, positions, degrees)
    if axes.crs:
        known = ~np.isnan(positions).any(axis=1)
        positions[known] = to_degrees(rows.table.name, axes.crs, positions[known])
        rows.refuse(np.isinf(positions[:, 0]), axes.x, f"lies outside {axes.crs[:40]}.")
        rows.table.note("positions were converted to longitude and latitude.")
    if axes.geographic:
        x, y = _signed(rows, axes.x, positions[:, 0], "west"), _signed(rows, axes.y, positions[:, 1], "south")
        positions = np.column_stack([_checked_longitudes(columns, rows, axes, x, y), y])
    positions[np.isnan(positions).any(axis=1)] = np.nan
    return positions


def _from_cells(rows: Rows, column: int, degrees: bool) -> np.ndarray:
    """Positions from one column: shapes with x first, as GIS tools write them, or `(lat, lon)` pairs."""
    table, texts = rows.table, rows.cells[column].astype(TEXT).tolist()
    points, shapes, x_first = np.full((len(rows), 2), np.nan), [], None
    for row, text in enumerate(map(str.strip, texts)):
        if match := _POINT.search(text):
            points[row] = float(match[1]), float(match[2])
        elif _SHAPE.match(text):
            shapes.append(row)
        elif match := _PAIR.search(text):
            header = table.headers[column].lower()
            listed = text.endswith("]") and not re.search("lat.*l[on]|geo_point", header)
            x_first = not degrees or listed or bool(re.search("l[on].*lat", header))
            points[row] = (float(match[1]), float(match[2]))[:: 1 if x_first else -1]
        elif re.search(r"\d\.\d.*\d\.\d", text) and not is_missing(text):  # an address alone is no position
            raise rows.error(row, column, "is not a point.")
    if x_first and degrees:
        table.doubt(f"the pairs in {table.label(column)} were read as longitude, then latitude.")
    if not np.isnan(points).all():  # lines beside places are roads or routes
        shapes = [row for row in shapes if "linestring" not in texts[row].lower()]
    if shapes:
        centres, dimensions = centroids(table.name, [texts[row].strip() for row in shapes], degrees)
        if np.isin(dimensions, (0, 2)).any() or not np.isnan(points).all():
            centres[dimensions == 1] = np.nan
        points[shapes] = centres
        if number := int((~np.isnan(centres[:, 0]) & (dimensions > 0)).sum()):
            table.note(f"took the centroid of {counted(number, 'shape')}.")
    return points


def _drop_placeholders(rows: Rows, positions: np.ndarray, degrees: bool) -> None:
    """Blanks the positions at 0,0 if that is far from all others. Many exports write it for "unknown"."""
    zero = (positions == 0).all(axis=1)
    if not zero.any():
        return
    others = positions[~zero & ~np.isnan(positions).any(axis=1)]
    which = f"{counted(int(zero.sum()), 'row')} at 0,0 (first at {rows.place(int(zero.argmax()))})"
    if len(others) > 2:
        gap, extent = np.abs(others).max(axis=1).min(), np.ptp(others, axis=0).max()
        if gap > (max(2, extent / 4) if degrees else 10 * extent):
            positions[zero] = np.nan
            rows.table.doubt(f"{which}, far from all others, counted as having no position.")
            return
    if degrees:
        rows.table.doubt(f"kept {which}. If that stands for an unknown position, leave the cells blank.")


def _signed(rows: Rows, column: int, degrees: np.ndarray, side: str) -> np.ndarray:
    """Negates degrees under a header such as `Longitude (W)`, which stands in for the minus signs."""
    marked = re.search(rf"(?i)[\W_](?:{side[0]}|{side})\W*$", rows.table.headers[column])
    if not marked or (degrees < 0).any():
        return degrees
    rows.table.note(f"{rows.table.label(column)} was read as degrees {side}.")
    return -degrees


def _checked_longitudes(columns: Columns, rows: Rows, axes: Axes, x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Refuses degrees that are out of range, and brings longitudes from 0–360 to ±180."""
    flag = columns.flag
    if (np.abs(x) > 90).any() or (np.abs(y) > 360).any():
        advice = "If these are not degrees, "
        advice += f"use {flag} crs=EPSG:NUMBER, or crs=none for a plane." if flag else "rename them x and y."
    else:
        advice = "Latitude and longitude look swapped."
        if axes.x != axes.y:
            advice += " " + columns.advise(f"If so, use {flag} latitude={axes.x + 1},longitude={axes.y + 1}.")
    rows.refuse(np.abs(y) > 90, axes.y, f"is out of range: a latitude is between -90 and 90. {advice}")
    if (x > 180).any() and not ((x < 0) | (x > 360)).any():
        rows.table.note("longitudes above 180 were read as running from 0 to 360.")
        return np.where(x > 180, x - 360, x)
    rows.refuse(np.abs(x) > 180, axes.x, "is out of range: a longitude is between -180 and 180.")
    return x
