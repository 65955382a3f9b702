"""Excel workbooks as grids of text."""

import io
import warnings
from collections.abc import Iterator
from functools import partial
from typing import Any

from ....protocol.errors import InputError
from ....protocol.words import some
from ..cells.source_table import as_input_error, as_text
from .decoding import File
from .grid import Grid, Line, find_header, head_of


def is_workbook(data: bytes) -> bool:
    return data.startswith(b"PK\x03\x04")


def sheet_grid(file: File, wanted: str | None, given: set[str]) -> Grid:
    """The sheet that was asked for, else the first of those whose header names the most roles."""
    import openpyxl

    # openpyxl has no error type of its own: a damaged part raises whatever its parser meets.
    name, problem = file.name, f"{file.name} can't be read as an .xlsx workbook"
    with as_input_error(problem, Exception), warnings.catch_warnings(action="ignore"):
        sheets = openpyxl.load_workbook(io.BytesIO(file.data), read_only=True, data_only=True).worksheets
    titles = some([repr(sheet.title) for sheet in sheets], 20)
    if wanted is not None:
        matches = [s for s in sheets if s.title.strip().casefold() == str(wanted).strip().casefold()]
        matches += [s for number, s in enumerate(sheets, 1) if str(number) == str(wanted)]
        if not matches:
            raise InputError(f"{name} has no sheet {wanted!r} for --sheet. Its sheets are {titles}.")
        return partial(_rows, name, matches[0])
    if not sheets:
        raise InputError(f"{name} has no sheet with cells.")

    def fit(sheet: Any) -> tuple[bool, bool, int]:
        head = head_of(_rows(name, sheet))
        return bool(head), sheet.sheet_state == "visible", find_header(head, given)[1] if head else -1

    best = max(sheets, key=fit)
    if len(sheets) > 1:
        file.note(f"read sheet {best.title!r} of {titles}. --sheet picks another.")
    return partial(_rows, name, best)


def _rows(name: str, sheet: Any) -> Iterator[Line]:
    # Some writers record the wrong extent, which would silently cut the table.
    sheet.reset_dimensions()
    width = 0
    with as_input_error(f"{name}: sheet {sheet.title!r} is damaged", Exception):
        for number, values in enumerate(sheet.iter_rows(values_only=True), 1):
            row = [as_text(value) for value in values]
            while row and not row[-1]:
                row.pop()
            width = max(width, len(row))
            yield number, row + [""] * (width - len(row))
