"""Finds the header of a table of links, and the columns that hold each link's ends and times."""

import re

from ..cells.columns import Columns
from ..cells.names import key
from ..cells.numerals import is_missing, is_word
from ..cells.source_table import TEXT, Rows, column_cells
from ..formats.grid import Line, is_numeric, usual_width

FLAG = "--link-columns"
VALUE_ROLES = ("loss", "delivery", "latency", "bandwidth")
TIME_ROLES = ("time", "start", "end")
_SURE_ENDS = (
    "source/target from/to src/dst src/dest source/destination source/dest origin/destination "
    "orig/dest orig/dst sender/receiver transmitter/receiver talker/listener tx/rx head/tail"
)
_ENDS = [pair.split("/") for pair in f"{_SURE_ENDS} 1/2 a/b u/v i/j start/end".split()]
END_NAMES = {"start", "end", *re.split("[ /]", _SURE_ENDS)}
"""The names that surely mark a header. The others, such as a and b, may be those of nodes."""
_NODE_WORDS = re.compile(r"node|agent|vertex|router|host|mote|user|person|device|addr(?:ess)?|mac|name|id")
_UNIT = "(?:s|secs?|seconds|mins?|minutes|h|hours|us|ns)?"
_TIMES = {
    "start": re.compile(rf"(?:t|time)?(?:start|begin|onset)(?:time|date|ts)?{_UNIT}"),
    "end": re.compile(rf"(?:t|time)?(?:end|stop|finish|terminus)(?:time|date|ts)?{_UNIT}"),
    "time": re.compile(rf"(?:t|time|timestamp|datetime|unixtime|epoch){_UNIT}|seconds|date"),
}
_NUMBER_OR_DATE = re.compile(r"(?i)^\W*\d|\d{4}|\d:\d\d|^unlimited$")


def end_columns(row: list[str], below: list[list[str]]) -> tuple[int, int] | None:
    """The columns of a link's two ends, if this row is a header that names them."""
    names = [key(cell) for cell in row[:50]]
    stems = [_NODE_WORDS.sub("", name) for name in names]
    for first, second in _ENDS:
        if first not in stems or second not in stems:
            continue
        ends = stems.index(first), stems.index(second)
        if first in END_NAMES:
            return ends if first != "start" or min(ends) < 2 or not _holds_numbers(below, ends[0]) else None
        if {"c", "3"} & set(stems):
            return None
        # Nodes may well be called a and b, or node1 and node2, but not above nodes of another style.
        styles = {_style(key(cells[end])) for cells in below for end in ends if end < len(cells)}
        if below and not names[ends[0]].isdigit() and not {_style(names[end]) for end in ends} & styles:
            return ends
        if first in "ui" and below and not any({first, second} & set(map(key, cells)) for cells in below):
            return ends
    return None


def header_with_ends(head: list[Line], given: set[str]) -> int | None:
    """The index of a row near the top that names the ends, or the columns that the user named."""
    rows = [row for _, row in head]
    found = [
        index
        for index, row in enumerate(rows[:20])
        if end_columns(row, rows[index + 1 :]) or (given and given <= set(map(key, row)))
    ]
    # A title may say "from" and "to" as well, so the row that is as wide as the data goes first.
    fitting = [i for i in found if rows[i + 1 :] and len(rows[i]) == usual_width(map(len, rows[i + 1 :]))]
    return next(iter(fitting or found), None)


def is_header(row: list[str], below: list[list[str]]) -> bool:
    """Whether a row of unknown words stands above numbers."""
    numbers = [_holds_numbers(below, column) for column in range(len(row))]
    words = not any(is_numeric(cell) or is_missing(cell) for cell in row[1:]) and not is_numeric(row[0])
    return words and (any(numbers) if len(row) > 2 else all(numbers))


def is_time_name(header: str) -> bool:
    return any(names.fullmatch(key(header)) for names in _TIMES.values())


def holds_only_words(rows: Rows, column: int) -> bool:
    """Whether a column has words, and no cell that could be an amount or a time."""
    cells, words = rows.cells[column], False
    for text in cells if cells.dtype == TEXT else ():
        if not is_missing(text):
            if _NUMBER_OR_DATE.search(text.strip()) or not is_word(text):
                return False
            words = True
    return words


def time_columns(columns: Columns, rows: Rows) -> dict[str, list[int]]:
    """The columns of `start` and `end`, or those of `time`, by the names given or the usual ones."""
    free = [
        c for c in columns.free() if is_time_name(rows.table.headers[c]) and not holds_only_words(rows, c)
    ]
    found = {}
    for role, names in _TIMES.items():
        usual = [column for column in free if names.fullmatch(columns.keys[column])]
        dates = [column for column in usual if columns.keys[column] == "date"]
        clocks = [column for column in usual if column not in dates]
        found[role] = columns.named.get(role, dates[:1] + clocks[:1])
    start = found["start"] or found["time"]
    if start and found["end"] and not (columns.named.get("time") and found["start"]):
        return {"start": start, "end": found["end"]}
    return {"time": found["time"]} if found["time"] else {}


def _holds_numbers(rows: list[list[str]], column: int) -> bool:
    cells = [cell for cell in column_cells(rows, column) if not is_missing(cell)]
    return bool(cells) and all(map(is_numeric, cells))


def _style(name: str) -> str:
    """What names of one series share: `node1` and `node2` give "node", and single letters "letter"."""
    return "letter" if len(name) == 1 and name.isalpha() else re.sub(r"(\d+|[a-z])$", "", name)
