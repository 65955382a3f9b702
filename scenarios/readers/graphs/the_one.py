"""The ONE simulator's connection traces: rows of `time CONN host host up`, or `down`.

A row may end with the name of an interface.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import dropwhile

from ....protocol.errors import InputError
from ..cells.options import ReadOptions
from ..cells.source_table import Fetched, SourceTable
from ..formats.grid import Line, filled, is_numeric
from .edge_lists import table_listing
from .listing import Listing
from .split_file import SplitFile

_MESSAGE_EVENTS = ("C", "S", "DE", "A", "DR", "R")
"""The events that are about messages, and not links."""


def connection_events(head: list[Line]) -> list[list[str]]:
    """Those of a file's first rows that show it to be such a trace."""
    return [row for _, row in head if len(row) > 4 and _event(row) == "CONN"]


def read_one_trace(file: SplitFile, head: list[Line], options: ReadOptions) -> Listing:
    def rows() -> Iterator[Line]:
        for number, row in dropwhile(lambda line: not is_numeric("".join(line[1][:1])), file.grid()):
            if (event := _event(row)) == "CONN":
                yield number, row
            elif event not in _MESSAGE_EVENTS and filled(row):
                place = f"{file.name}, {file.unit} {number}"
                raise InputError(f"{place}: expected `TIME CONN HOST HOST up`, or `down`.")

    def quickly(table: SourceTable, first: int, columns: Sequence[int]) -> Fetched | None:
        found = file.shortcut(table, first, columns) if file.shortcut else None
        return found if found and (found[0][1] == "CONN").all() else None

    headers = ["time", "event", "source", "target", "state"]
    if any("".join(row[5:]) for row in connection_events(head)):
        headers.append("interface")
    listing = table_listing(file.table(rows, headers, quickly), replace(options, columns={}))
    listing.two_way[:], listing.event_columns = True, list(range(4, len(headers)))
    return listing


def _event(row: list[str]) -> str:
    return "".join(row[1:2]).strip().upper()
