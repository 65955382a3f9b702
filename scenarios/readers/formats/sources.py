"""Opens any tabular source. Content decides the format, because file names mislead."""

import os
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from ..cells.names import given_names
from ..cells.options import ReadOptions
from ..cells.source_table import SourceTable
from .data_frames import memory_table, parquet_table
from .decoding import open_file, to_utf8
from .delimited import text_table
from .gis import gis_table, is_gis
from .grid import grid_table
from .json_records import is_json, json_table
from .workbooks import is_workbook, sheet_grid


def is_path(source: Any) -> bool:
    return isinstance(source, str | os.PathLike)


def open_table(
    source: Any, options: ReadOptions, name: str, from_json: Callable[[str, str], SourceTable] = json_table
) -> SourceTable:
    """The table in a file or a Python object. Messages call the latter `name`."""
    if isinstance(source, SourceTable):
        return source
    if not is_path(source):
        return replace(memory_table(name, source), in_memory=True)
    file = open_file(source, options.layer)
    given = given_names(options)
    if file.data.startswith(b"PAR1"):
        return parquet_table(file.name, file.data)
    if is_workbook(file.data):
        table = grid_table(file.name, sheet_grid(file, options.layer, given), given, "row")
    elif is_gis(file.data) or is_gis(data := to_utf8(file, options.encoding)):
        table = gis_table(file, options)
    elif is_json(data):
        table = from_json(file.name, data.decode())
    else:
        table = text_table(file.name, file.suffix, data, given)
    table.notes += file.notes
    return table
