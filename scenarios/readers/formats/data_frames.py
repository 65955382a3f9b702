"""Sources whose columns have types: data frames, arrays, Python lists and Parquet files."""

import contextlib
import json
import struct
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from ....protocol.errors import InputError
from ..cells.source_table import TEXT, Fetched, SourceTable, as_input_error, as_text, check_size, tidy


def memory_table(name: str, source: Any) -> SourceTable:
    """A Python object as a table. Data frames are known by their methods, so that no library is needed."""
    if hasattr(source, "column_names"):  # Arrow
        return _table(name, source.column_names, source.num_rows, source.column)
    if hasattr(source, "to_wkb") and hasattr(source, "to_frame"):  # a GeoSeries
        source = source.to_frame("geometry")
    if hasattr(source, "iloc") and hasattr(source, "columns"):  # pandas
        plain_index = all(label is None for label in source.index.names) and source.index.dtype.kind in "iu"
        frame = source if plain_index else source.reset_index(allow_duplicates=True)
        numbered = type(frame.columns).__name__ == "RangeIndex"
        headers = [""] * frame.shape[1] if numbered else list(frame.columns)
        if headers[:1] == ["index"] and source.index.dtype.kind == "M":
            headers[0] = "time"
        table = _table(name, headers, len(frame), lambda column: _in_utc(frame.iloc[:, column]))
        table.indexed = frame is not source
        if hasattr(source, "set_geometry") and (shapes := getattr(source, "active_geometry_name", None)):
            table.geometry = headers.index(shapes)
            table.crs = source.crs.to_string() if source.crs else "none"
        return table
    if hasattr(source, "get_columns"):  # Polars
        return _table(name, source.columns, len(source), source.get_columns().__getitem__)
    if isinstance(source, np.ndarray) and source.dtype.names:
        source = {field: source[field] for field in source.dtype.names}
    elif isinstance(source, Sequence) and len(source):
        source = [row._asdict() if hasattr(row, "_asdict") else row for row in source]
        if all(isinstance(row, Mapping) for row in source):
            keys = dict.fromkeys(key for row in source for key in row)
            source = {key: [row.get(key) for row in source] for key in keys}
    if isinstance(source, Mapping):
        columns = list(source.values())
        lengths = {
            len(c) if hasattr(c, "__len__") and not isinstance(c, str | Mapping | set | frozenset) else -1
            for c in columns
        }
        if len(lengths) != 1 or -1 in lengths:
            raise InputError(f"{name}: a dict must map each column's name to a list, all of one length.")
        return _table(name, list(source), lengths.pop(), columns.__getitem__)
    try:
        array = np.asarray(source, dtype=None if hasattr(source, "__array__") else object)
    except (ValueError, TypeError):
        array = np.array([])
    if array.ndim != 2 or not array.size:
        raise InputError(
            f"{name}: expected a path, a data frame or rows of equal length, "
            f"not this {type(source).__name__} of shape {array.shape}."
        )
    return _table(name, [""] * array.shape[1], len(array), lambda column: array[:, column])


def _in_utc(series: Any) -> Any:
    """NumPy has no time zones, and would make a slow object of each zoned time."""
    return series.dt.tz_convert(None) if getattr(series.dtype, "tz", None) else series


def parquet_table(name: str, data: bytes) -> SourceTable:
    import pyarrow as pa
    import pyarrow.parquet as pq

    damage = f"{name}: the Parquet file is cut short or damaged", pa.ArrowException, OSError, ValueError
    with as_input_error(*damage):
        file = pq.ParquetFile(pa.BufferReader(data))
        names = file.schema_arrow.names

    def column_at(column: int) -> Any:
        with as_input_error(*damage):
            return file.read([names[column]], use_threads=False).column(0)

    headers = ["index" if column == "__index_level_0__" else column for column in names]
    table = _table(name, headers, file.metadata.num_rows, column_at)
    with contextlib.suppress(ValueError, LookupError, TypeError):  # only GeoParquet has these
        geo = json.loads(file.schema_arrow.metadata[b"geo"])
        table.geometry = names.index(geo["primary_column"])
        code = geo["columns"][geo["primary_column"]]["crs"]
        table.crs = "{authority}:{code}".format(**code["id"]) if "id" in code else json.dumps(code)
    return table


def _table(name: str, headers: Sequence[Any], length: int, column_at: Callable[[int], Any]) -> SourceTable:
    def fetch(columns: Sequence[int]) -> Fetched:
        check_size(name, length, len(columns))
        return {column: _typed(column_at(column)) for column in columns}, np.arange(1, length + 1)

    if not len(headers):
        raise InputError(f"{name} has no columns.")
    return SourceTable(name, [tidy(as_text(header)) for header in headers], fetch)


def _typed(values: Any) -> np.ndarray:
    array = np.asarray(values) if hasattr(values, "__array__") else np.fromiter(values, object)
    declared = str(values.dtype if hasattr(values, "dtype") else getattr(values, "type", "")).lower()
    if array.dtype.kind == "f" and "int" in declared and (np.abs(array) >= 2**53).any():
        # One null made floats of these integers, which spoils long ids.
        array = np.array(values.to_pylist() if hasattr(values, "to_pylist") else list(values), object)
    if array.ndim == 1 and array.dtype.kind in "fiuM":
        return array
    if array.ndim == 1 and array.dtype.kind == "m":
        return array / np.timedelta64(1, "s")
    return np.array([_cell(value) for value in array.tolist()], TEXT)


def _cell(value: Any) -> str:
    if isinstance(value, bool):
        return str(int(value))
    if hasattr(value, "geom_type"):
        value = value.wkb
    # Well-known binary starts with the byte order and the kind of shape. A point is then just x and y.
    if isinstance(value, bytes) and len(value) >= 9 and value[0] < 2:
        if len(value) == 21 and value[:5] in (b"\1\1\0\0\0", b"\0\0\0\0\1"):
            return "POINT ({} {})".format(*struct.unpack("<2d" if value[0] else ">2d", value[5:]))
        return value.hex()
    return as_text(value)
