"""Finds the table in rows of text cells: below titles, between blank rows, above totals."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import islice
from operator import itemgetter

import numpy as np

from ....protocol.errors import InputError
from ....protocol.words import counted
from ..cells.names import known_roles
from ..cells.source_table import TEXT, Fetched, SourceTable, check_size, column_cells, tidy

HEAD = 200
Line = tuple[int, list[str]]  # a row's number in its file, and its cells
Grid = Callable[[], Iterator[Line]]
# Given the first line of data and the columns, fetches them faster than the grid would, or declines.
Shortcut = Callable[[SourceTable, int, Sequence[int]], Fetched | None]

_NUMERIC = re.compile(r"\s*[-+−(]?[.,]?\d[\d.,]*(?:[eE][-+]?\d+)?[-)%]?\s*")
_TOTAL = re.compile(r"(?i)\s*(?:(?:grand |sub)?totals?|sum|summe|gesamt|totale?|average|mean)\s*:?\s*")
_RULE = re.compile(r"(?=.*[-=:_]{3})[-=+:|_ ]+")
# What SQL shells print below a table.
FOOTER = re.compile(r"(?i)\s*\(?\d+ (?:rows?|record)(?:\(?s\)?)?(?: affected| selected)?[.)]?\s*")
_UNIT = re.compile(
    r"(?i)[(\[].*[)\]]|-|°.?|%|deg.*|utc|k?m|s|ft|units?|text|string|float|int(eger)?|number|date(time)?|yy.*"
)
# Rows whose first cell starts otherwise need no closer look, which keeps the loop over rows short.
SUSPECT = re.compile(r"(?i)\s*(?:$|#|--|==|:-|\+-|__|grand |sub|tot|sum|gesamt|average|mean)")


def is_numeric(cell: str) -> bool:
    return _NUMERIC.fullmatch(cell) is not None


def filled(row: list[str]) -> int:
    return sum(1 for cell in row if cell.strip())


def head_of(lines: Iterable[Line]) -> list[Line]:
    return list(islice((line for line in lines if "".join(line[1]).strip()), HEAD))


def usual_width(widths: Iterable[int]) -> int:
    """The width that accounts for most cells, so that a few one-cell titles don't outvote a short table."""
    tally = Counter(widths)
    return max(tally, key=lambda width: (tally[width] * min(width, 3), width))


def find_header(head: list[Line], given: set[str]) -> tuple[int, int]:
    """Where the table starts in `head`, and how many roles that row names (-1 if it is already data)."""
    rows = [row for _, row in head]
    width = usual_width(map(len, rows))
    scores = [len(known_roles(row[:100], given)) if 2 * len(row) > width else 0 for row in rows]
    if max(scores) >= 2:
        # A comment can mention every column, so the row that is as wide as the data goes first.
        best = max(range(len(rows)), key=lambda i: (scores[i] >= 2, len(rows[i]) == width, scores[i]))
        return best, scores[best]
    full = usual_width(map(filled, rows))
    enough = max(min(full, 2), full - 1)
    start = next((i for i, row in enumerate(rows) if filled(row) >= enough and not _is_comment(row)), 0)
    first, below = rows[start], rows[start + 1 : start + 20]
    named = any(len(cell.strip()) > 1 and known_roles([cell], given) for cell in first[:100])
    text_over_numbers = any(
        cell.strip() and not is_numeric(cell) and _mostly_numbers(below, column)
        for column, cell in enumerate(first[:100])
    )
    corner = not first[0].strip() and bool(below) and all(row[0].strip() for row in below)
    if named or text_over_numbers or corner or not any(map(is_numeric, first)):
        return start, scores[start]
    return start, -1


def _mostly_numbers(rows: list[list[str]], column: int) -> bool:
    cells = list(filter(str.strip, column_cells(rows, column)))
    return bool(cells) and sum(map(is_numeric, cells)) >= 0.7 * len(cells)


def _is_comment(row: list[str]) -> bool:
    return row[0].strip() == "#" or row[0].lstrip().startswith(("# ", "##"))


def _is_rule(row: list[str]) -> bool:
    return _RULE.fullmatch(" ".join(row)) is not None


def _is_units(row: list[str], below: list[list[str]]) -> bool:
    """Words above every column of numbers, at least one of them a unit."""
    cells = [cell.strip() for cell in row]
    numbers = [cell for column, cell in enumerate(cells[:100]) if _mostly_numbers(below, column)]
    return any(map(_UNIT.fullmatch, numbers)) and not any(map(is_numeric, cells))


def grid_table(
    name: str,
    grid: Grid,
    given: set[str],
    unit: str,
    headers: list[str] | None = None,
    shortcut: Shortcut | None = None,
) -> SourceTable:
    """The table in a grid. `headers` are those of a format that has fixed columns and no header row."""
    head = head_of(grid())
    if not head:
        raise InputError(f"{name} has no rows of data.")
    start, score = (0, -1) if headers else find_header(head, given)
    skipped = Counter({"above the table": start})
    header = head[start][1] if score >= 0 else []
    body = head[start + bool(header) :]
    if header and body and _is_units(body[0][1], [row for _, row in body[1:20]]):
        skipped["of units"] += 1
        body = body[1:]
    sample = [row for _, row in body if not _is_rule(row)]
    if not headers:
        headers = [tidy(cell) for cell in header] or [""] * usual_width(map(len, sample))
        if not header and len(headers) > 1 and not any("".join(row[len(headers) - 1 :]) for row in sample):
            headers.pop()
        headers[0] = headers[0].removeprefix("#").strip() or headers[0]

    def fetch(columns: Sequence[int]) -> Fetched:
        if not body:
            return {}, np.empty(0)
        quick = shortcut(table, body[0][0], columns) if shortcut else None
        return quick or collect(name, _data_rows(table, grid(), body[0][0], header), columns)

    table = SourceTable(name, headers, fetch, unit, sample, skipped=skipped)
    return table


def _data_rows(table: SourceTable, lines: Iterator[Line], first: int, header: list[str]) -> Iterator[Line]:
    """The rows of data from line `first` on, padded to the table's width. The others are counted."""
    width = len(table.headers)
    header_start = header[0] if header else None
    totals: list[Line] = []
    skipped: Counter[str] = Counter()
    short = 0
    for line in lines:
        number, row = line
        if number < first:
            continue
        if len(row) != width or row[0] == header_start or SUSPECT.match(row[0]):
            cells = [cell for cell in row if cell.strip()]
            if reason := _reason_to_skip(row, cells, header, width):
                skipped[reason] += 1
                continue
            if "".join(row[width:]).strip():
                raise InputError(
                    f"{table.name}, {table.unit} {number}: {len(row)} cells where the table has {width} "
                    "columns. A value that holds the separator needs quotes around it."
                )
            short += len(row) < width and bool(table.separator)
            line = number, row + [""] * (width - len(row))
            if _TOTAL.fullmatch(cells[0]):
                # Only at the end is it a total: further up it may be a site called Total.
                totals.append(line)
                continue
        if totals:
            yield from totals
            totals = []
        yield line
    skipped["of totals"] = len(totals)
    # A union, so that reading the table twice doesn't count its rows twice.
    table.skipped |= skipped
    if short:
        table.note(f"{counted(short, 'row')} ended early; the rest was read as blank.")


def _reason_to_skip(row: list[str], cells: list[str], header: list[str], width: int) -> str | None:
    if not cells:
        return "blank"
    if row == header:
        return "repeating the header"
    if (
        _is_comment(row)
        or FOOTER.fullmatch(" ".join(cells))
        or (row[0].startswith("#") and len(row) != width)
    ):
        return "of comment"
    if _is_rule(cells):
        return "of ruling"
    return None


def collect(name: str, lines: Iterator[Line], columns: Sequence[int]) -> Fetched:
    """Pack the wanted cells into arrays a chunk at a time: Python strings take four times the memory."""
    pick = itemgetter(*columns, columns[0])
    chunk_rows = max(1, 50_000 // len(columns))
    blocks, places = [np.empty((0, len(columns) + 1), TEXT)], []
    while True:
        chunk = []
        for number, row in islice(lines, chunk_rows):
            places.append(number)
            chunk.append(pick(row))
        if not chunk:
            break
        check_size(name, len(places), len(columns))
        blocks.append(np.array(chunk, TEXT))
    cells = {column: np.concatenate([block[:, i] for block in blocks]) for i, column in enumerate(columns)}
    return cells, np.array(places)
