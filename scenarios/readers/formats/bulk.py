"""A quick way through large delimited files in which every line is an ordinary row.

Arrow's parser skips the columns that nobody asked for, which the `csv` module can't. It gives way
at the first irregular line, so the careful reader alone decides what is skipped or refused.
"""

from collections.abc import Sequence

import numpy as np

from ..cells.source_table import TEXT, Fetched, SourceTable, check_size
from .grid import SUSPECT

BULK_BYTES = 2**22  # below this, importing Arrow costs more than it saves


def fetch_regular(data: bytes, table: SourceTable, first_line: int, columns: Sequence[int]) -> Fetched | None:
    import pyarrow as pa
    from pyarrow import csv

    # Arrow doesn't see a quote that follows a space.
    if f'{table.separator} "'.encode() in data:
        return None
    tail = data[-4096:]
    ending = tail[len(tail.rstrip(b"\r\n")) :]
    lines = data.count(b"\n") - ending.count(b"\n") - first_line + 2
    check_size(table.name, lines, len(columns))
    names = [str(column) for column in range(len(table.headers))]
    wanted = [names[column] for column in sorted({0, *columns})]
    cells = {column: np.empty(max(lines, 0), TEXT) for column in columns}
    done = 0
    try:
        for batch in csv.open_csv(
            pa.BufferReader(memoryview(data)[: len(data) - len(ending)]),
            csv.ReadOptions(use_threads=False, skip_rows=first_line - 1, column_names=names),
            csv.ParseOptions(delimiter=table.separator, newlines_in_values=True, ignore_empty_lines=False),
            csv.ConvertOptions(include_columns=wanted, column_types=dict.fromkeys(wanted, pa.string())),
        ):
            starts = batch.column("0").to_pylist()
            if done + len(starts) > lines or any(map(SUSPECT.match, starts)) or table.headers[0] in starts:
                return None
            for column, array in cells.items():
                array[done : done + len(starts)] = (
                    batch.column(names[column]).to_pylist() if column else starts
                )
            done += len(starts)
    except pa.ArrowException:
        return None
    # Fewer rows than lines means that a cell spans lines, and line numbers would be wrong.
    if done != lines:
        return None
    table.skipped["blank"] = max(0, ending.count(b"\n") - 1)
    return cells, np.arange(first_line, first_line + lines)
