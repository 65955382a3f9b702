"""GeoJSON, JSON arrays and JSON Lines, decoded a record at a time; and lists of records inside one object."""

import json
import re
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import Any

from ....protocol.errors import InputError
from ..cells.names import known_roles
from ..cells.source_table import Fetched, SourceTable, as_text, tidy
from .grid import collect

# Numbers stay as they are spelt, so that ids survive and one parser serves every format.
_DECODER = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str, strict=False)
_GAP = re.compile(r"(?:[\s,\x1e]++|//.*)*+")
_FEATURES = re.compile(r'"features"\s*:\s*\[')
_CRS = re.compile(r'"(?:crs|spatialReference)"\s*:\s*\{[^}]*\}')
_SURROGATE = re.compile("[\ud800-\udfff]")


def is_json(data: bytes) -> bool:
    return re.match(rb'(?:[\s\x1e]|//.*)*+(\{\s*["}\'/]|\[\s*[\[{\]])', data[:4096]) is not None


def decode_json(name: str, text: str, start: int = 0) -> tuple[Any, int]:
    """The value that starts at `start`, and where the next one does."""
    try:
        value, end = _DECODER.raw_decode(text, _skip(text, start))
    except json.JSONDecodeError as error:
        where = f"line {error.lineno}, column {error.colno}"
        raise InputError(f"{name}, {where}: the JSON is broken or cut short ({error.msg}).") from None
    except RecursionError:
        raise InputError(f"{name}: the JSON is nested too deeply.") from None
    return value, _skip(text, end)


def _skip(text: str, start: int) -> int:
    gap = _GAP.match(text, start)
    return gap.end() if gap else start


def _records(name: str, text: str) -> Iterator[Any]:
    at = _skip(text, 0)
    if text[at] == "[":
        at += 1
    elif features := _FEATURES.search(text):
        at = features.end()
    else:
        while at < len(text):
            record, at = decode_json(name, text, at)
            yield record
        return
    at = _skip(text, at)
    while not text.startswith("]", at):
        record, at = decode_json(name, text, at)
        yield record


def _lists(value: Any, path: str = "") -> Iterator[tuple[str, list[Any]]]:
    """Each list of records inside an object, with the keys that lead to it."""
    if isinstance(value, list) and value and isinstance(value[0], dict):
        yield path, value
        value = value[0] if len(value) == 1 else None
    if isinstance(value, dict) and path.count(".") < 8:
        for key, item in value.items():
            yield from _lists(item, f"{path}.{key}")


def _fields(record: dict[str, Any], depth: int = 0) -> dict[str, Any]:
    """A record as flat columns. A nested value goes by its own name if that is free, else `outer.inner`."""
    if isinstance(own := record.get("properties", record.get("attributes")), dict) and not depth:  # a feature
        if "id" in record:
            own.setdefault("id", record["id"])
        return own | {"geometry": _shape(record["geometry"])} if "geometry" in record else own
    fields, nested = {}, {}
    for key, value in record.items():
        if not isinstance(value, dict):
            fields[key] = value
        elif key == "geometry" or ("type" in value and "coordinates" in value):
            fields[key] = _shape(value)
        elif depth < 4:
            nested[key] = _fields(value, depth + 1)
    names = [*fields, *(name for inner in nested.values() for name in inner)]
    for key, inner in nested.items():
        fields |= {f"{key}.{name}" if names.count(name) > 1 else name: item for name, item in inner.items()}
    return fields


def _shape(geometry: Any) -> str:
    match geometry:
        case (
            {"coordinates": [str(x), str(y), *_]}
            | {"type": "MultiPoint", "coordinates": [[x, y, *_]]}
            | {"x": str(x), "y": str(y)}
            | {"location": {"lng": x, "lat": y}}
        ):
            return f"POINT ({x} {y})"
        case {"type": _}:
            return re.sub(r'"(-?\d[^"]*)"', r"\1", json.dumps(geometry))
    return ""


def json_table(name: str, text: str) -> SourceTable:
    head = list(islice(_records(name, text), 1000))
    if not head:
        raise InputError(f"{name} has no rows of data.")

    def fit(found: tuple[str, list[Any]]) -> tuple[int, int]:
        return min(2, len(known_roles(_fields(found[1][0]), set()))), len(found[1])

    path, inside = max(_lists(head), key=fit, default=("", head)) if len(head) == 1 else ("", head)

    def flat() -> Iterator[dict[str, Any]]:
        for number, record in enumerate(inside if path else _records(name, text), 1):
            if not isinstance(record, list | dict):
                raise InputError(f"{name}, record {number}: expected an object with named values.")
            yield _fields(record) if isinstance(record, dict) else {str(n): v for n, v in enumerate(record)}

    first = list(islice(flat(), 1000))
    if not (keys := list(dict.fromkeys(key for fields in first for key in fields))):
        raise InputError(f"{name} has no columns.")

    def cells(fields: dict[str, Any], wanted: list[str]) -> list[str]:
        return [_valid(as_text(fields.get(key))) for key in wanted]

    def fetch(columns: Sequence[int]) -> Fetched:
        wanted = [keys[column] for column in columns]
        lines = enumerate((cells(fields, wanted) for fields in flat()), 1)
        arrays, places = collect(name, lines, range(len(columns)))
        return dict(zip(columns, arrays.values(), strict=True)), places

    headers = ["" if isinstance(head[0], list) else tidy(_valid(key)) for key in keys]
    table = SourceTable(name, headers, fetch, "record", [cells(fields, keys[:100]) for fields in first[:50]])
    if any(isinstance(record, dict) and isinstance(record.get("geometry"), dict) for record in inside[:1000]):
        table.unit, table.geometry = "feature", keys.index("geometry")
        table.crs = _stated_system(name, text)
    if path:
        table.notes.append(f"{name}: the records are those under {path[1:]!r}.")
    return table


def _stated_system(name: str, text: str) -> str | None:
    """The file's coordinate system, only ever as a code: other text could make pyproj open a file."""
    stated = _CRS.search(text)
    if not stated or re.search("CRS:?8[34]", stated[0]):
        return None
    code = re.search(r'(?i)(?:EPSG|ESRI|wkid|"code")(?:\W+[\d.]*[:/])?\W*(\d{4,6})\b', stated[0])
    return f"{'ESRI' if int(code[1]) in range(32768, 900_000) else 'EPSG'}:{code[1]}" if code else "unknown"


def _valid(text: str) -> str:
    """Without halves of surrogate pairs, which JSON can escape but no encoding can write."""
    return text if text.isascii() else _SURROGATE.sub("\ufffd", text)
