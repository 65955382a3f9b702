"""Splits text into cells: by a separator, by runs of spaces, or at fixed positions."""

import csv
import io
import re
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import islice, pairwise
from typing import Any

import numpy as np

from ....protocol.errors import InputError
from ..cells.names import known_roles
from ..cells.source_table import TEXT, Fetched, SourceTable, check_size
from .grid import FOOTER, HEAD, SUSPECT, Grid, Line, find_header, grid_table, head_of, usual_width

# On a tie the earlier one wins: a file split by semicolons may well have a comma in every number.
SEPARATORS = ("\t", ";", "|", ",", " ")
_MAX_CELL = 2**24
_WORD = re.compile(r'"([^"]*)"(?!\S)|(\S+)')
_DATE_AND_CLOCK = re.compile(r"\d+[-/.]\w+[-/.]\d+ \d\d?:\d\d")
# A header, and under it a run of dashes for each column.
_RULED = re.compile(rb"(?m)^ *[^\s#][^\r\n\t|;]*\r?\n( *[-=]{2,}(?: +[-=]+)+) *\r?$")
_IMPACT_PREAMBLE = re.compile(rb"\s*\d+[ \t]*[\r\n]+[ \t]*\d+(?:[ \t]+\d+)+[ \t]*(?=[\r\n])")
BULK_BYTES = 2**22  # below this, importing Arrow costs more than it saves


def text_table(name: str, suffix: str, data: bytes, given: set[str]) -> SourceTable:
    if impacts := _impact_table(name, suffix, data):
        return impacts
    grid, separator = text_grid(name, data, given)
    if ruled := _RULED.search(data[:50_000]):
        starts = [dashes.start() for dashes in re.finditer(rb"[-=]+", ruled[1])]
        first = len(data[: ruled.start()].splitlines()) + 1
        grid, separator = partial(_cut, data, first, list(pairwise([0, *starts[1:], None]))), " "
    elif separator == " ":
        grid = _fixed_width(data, grid, given) or grid
    shortcut = partial(fetch_regular, data) if len(data) > BULK_BYTES and separator != " " else None
    table = grid_table(name, grid, given, "line", shortcut=shortcut)
    table.separator = separator
    return table


def text_grid(name: str, data: bytes, given: set[str], separator: str = "") -> tuple[Grid, str]:
    """The rows of UTF-8 text, and their separator: the one given, or else the one that splits them best."""
    check_size(name, (data.count(b"\n") or data.count(b"\r")) - 1)
    if re.match(rb"(?i)\s*<(!doctype|html|\?xml)", data[:200]):
        raise InputError(f"{name} is a web page or XML, not a table.")
    csv.field_size_limit(max(csv.field_size_limit(), _MAX_CELL))
    if declared := re.match(rb'(?i)"?sep=([ -~\t])"?[,;\t]*(?=[\r\n])', data):
        separator, data = declared[1].decode(), data[declared.end() :]
    elif not separator:
        top = [line[:100_000] for line in islice((x for x in _lines(data) if x.strip()), HEAD)]
        separator = max(SEPARATORS, key=lambda candidate: _fit(top, candidate, given))
    return partial(_split, name, data, separator), separator


def _lines(data: bytes) -> Iterator[str]:
    return io.TextIOWrapper(io.BytesIO(data), "utf-8", newline=None)


def split_words(line: str) -> list[str]:
    return [quoted or bare for quoted, bare in _WORD.findall(line)] if '"' in line else line.split()


def _fit(lines: list[str], separator: str, given: set[str]) -> tuple[bool, bool, float]:
    """How well a separator does: it yields a known header, it splits at all, its rows are equally wide."""
    if separator == " ":
        rows = [split_words(line) for line in lines]
    else:
        rows = list(csv.reader(lines, delimiter=separator, skipinitialspace=True))
    head = head_of(enumerate(rows))
    if not head:
        return False, False, 0
    start, score = find_header(head, given)
    widths = [len(row) for _, row in head[start:] if not row[0].startswith("#")] or [1]
    width = usual_width(widths)
    even = widths.count(width) / len(widths)
    if width == 1:
        # One column of ids, which may hold spaces.
        return False, separator == "," and score > 0, 2 * (len(lines[0].split()) == 1)
    # A title such as "Sites by latitude" and a space after each comma both make spaces look right.
    if separator == " " and any(all(mark in line for line in lines[start:]) for mark in ",;|"):
        return False, True, 0
    return score >= 2, True, 1 if even >= 0.9 else even


def _split(name: str, data: bytes, separator: str) -> Iterator[Line]:
    if separator == " ":
        yield from enumerate(map(split_words, _lines(data)), 1)
        return
    reader = csv.reader(_lines(data), delimiter=separator, skipinitialspace=True)
    number, width, spaced = 1, 0, f"{separator} ".encode() in data[:1000].partition(b"\n")[0]
    try:
        for row in reader:
            if reader.line_num > number and _swallows_rows(row, separator, width, spaced):
                raise InputError(f"{name}, line {number}: a quote opens here and is not closed.")
            yield number, row
            number, width = reader.line_num + 1, len(row) or width
    except csv.Error as error:
        raise InputError(f"{name}, line {number}: {error}. Is a quote left open?") from None


def _swallows_rows(row: list[str], separator: str, width: int, spaced: bool) -> bool:
    """Whether a cell that runs over several lines is really the rows after a stray quote."""
    inner = [line for cell in row for line in cell.split("\n")[1:] if line]
    # An address has commas too, but with a space after them or between brackets.
    inner = [re.sub(r"\(.*?\)" + ("" if spaced else "|, "), "", line) for line in inner]
    whole = sum(line.count(separator) >= max(width - 1, 1) for line in inner)
    return whole > 0 and (len(row) != width or (whole > 1 and whole >= len(inner) - 1))


def _fixed_width(data: bytes, by_spaces: Grid, given: set[str]) -> Grid | None:
    """Cuts aligned text where every line has a space, since its cells may hold spaces or nothing.

    None if splitting at spaces already gives rows of equal length.
    """
    head = head_of(by_spaces())
    if not head:
        return None
    start, score = find_header(head, given)
    first, header = head[start]
    if all(len(row) in (0, len(header)) for number, row in by_spaces() if number > first):
        return None
    unaligned = partial(_rejoin_times, by_spaces, len(header))
    lines = (line.rstrip().expandtabs() for line in islice(_lines(data), first - 1, None))
    title = next(lines)
    used = np.zeros(2000, bool)
    chunk = [title]
    while chunk:
        if (longest := max(map(len, chunk))) >= len(used):
            return unaligned
        if longest:
            used[:longest] |= (np.array(chunk).view(np.uint32).reshape(len(chunk), -1) > 32).any(axis=0)
        chunk = [
            "" if line.startswith(("#", "--", "==")) or FOOTER.fullmatch(line) else line
            for line in islice(lines, 5000)
        ]
    edges = np.flatnonzero(np.diff(used, prepend=False)).reshape(-1, 2).tolist()
    # Text under no name is the rest of the cell to its left, as the 1 is in "Station 1".
    starts = [left for left, right in edges if score < 0 or title[left:right].strip()]
    cuts = list(pairwise([0, *starts[1:], None]))
    if len(cuts) < 2 or len(known_roles([title[a:b].strip() for a, b in cuts], given)) < score:
        return unaligned
    return partial(_cut, data, first, cuts)


def _cut(data: bytes, first: int, cuts: list[tuple[Any, Any]]) -> Iterator[Line]:
    for number, line in enumerate(_lines(data), 1):
        line = line.expandtabs()
        whole = number < first or FOOTER.fullmatch(line)
        yield number, [line.strip()] if whole else [line[a:b].strip() for a, b in cuts]


def _rejoin_times(by_spaces: Grid, width: int) -> Iterator[Line]:
    """A row that is too long may have a date and its time of day under one name."""
    for number, row in by_spaces():
        for at in range(len(row) - 1, 0, -1):
            if len(row) > width and _DATE_AND_CLOCK.match(moment := f"{row[at - 1]} {row[at]}"):
                row[at - 1 : at + 1] = [moment]
        yield number, row


def _impact_table(name: str, suffix: str, data: bytes) -> SourceTable | None:
    """An impact file: a count, a line of delays, then rows of four numbers."""
    preamble = _IMPACT_PREAMBLE.match(data[:1000])
    if not preamble:
        return None
    blanked = re.sub(rb"\d", b" ", preamble[0]) + data[preamble.end() :]
    grid = partial(_split, name, blanked, " ")
    if suffix != ".impact" and not any(len(row) == 4 and row[1] == "-1" for _, row in head_of(grid())):
        return None
    check_size(name, data.count(b"\n"))
    table = grid_table(name, grid, set(), "line", ["scenario", "site", "minutes", "impact"])
    table.skipped["above the table"] += 2
    return table


def fetch_regular(data: bytes, table: SourceTable, first_line: int, columns: Sequence[int]) -> Fetched | None:
    """A quick way through a large file in which every line is an ordinary row. None for any other file.

    Arrow's parser skips the columns that nobody asked for, which the `csv` module can't. It gives way at the
    first irregular line, so that the careful reader alone decides what is skipped or refused.
    """
    import pyarrow as pa
    from pyarrow import csv as arrow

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
        for batch in arrow.open_csv(
            pa.BufferReader(memoryview(data)[: len(data) - len(ending)]),
            arrow.ReadOptions(use_threads=False, skip_rows=first_line - 1, column_names=names),
            arrow.ParseOptions(delimiter=table.separator, newlines_in_values=True, ignore_empty_lines=False),
            arrow.ConvertOptions(include_columns=wanted, column_types=dict.fromkeys(wanted, pa.string())),
        ):
            starts, end = batch.column("0").to_pylist(), done + batch.num_rows
            if end > lines or any(map(SUSPECT.match, starts)) or table.headers[0] in starts:
                return None
            for column, array in cells.items():
                array[done:end] = batch.column(names[column]).to_pylist() if column else starts
            done = end
    except pa.ArrowException:
        return None
    # Fewer rows than lines means that a cell spans lines, and line numbers would be wrong.
    if done != lines:
        return None
    table.skipped["blank"] = max(0, ending.count(b"\n") - 1)
    return cells, np.arange(first_line, first_line + lines)
