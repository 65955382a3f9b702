"""What to tell the user about a column that was not read. A role is suggested only if it reads the column."""

import re
from dataclasses import replace

import numpy as np

from ....protocol.arrays import Floats
from ....protocol.errors import InputError
from ..cells.names import words
from ..cells.numerals import plain_numbers
from ..cells.options import ReadOptions
from ..cells.source_table import TEXT, Rows
from .headers import FLAG, TIME_ROLES, VALUE_ROLES
from .listing import Listing
from .matrices import CELLS
from .quantities import ValueColumn, read_values
from .traces import read_clock
from .units import ROUND_TRIP, unit_of

_KINDS = {
    "signal": r"\b(?:etx|lqi|rssi|rss|snr|sinr|dbm?|path ?loss)\b",
    "arrivals": r"\b(?:rx|received|recv|rcvd|acked)\b",
    "loss": r"loss|lost|drop|\b(?:p[el]r|fer|failed|timeout)\b|error rate",
    "delivery": r"deliver|reliab|success|quality|prob|\b(?:pdr|prr|n?lq|tq)\b",
    "latency": rf"latenc|delay|\b(?:owlt|lag)\b|{ROUND_TRIP.pattern}",
    "bandwidth": r"bandwidth|capacity|speed|throughput|bps\b|\b(?:bw|(?:bit|data)?rate)\b",
    "end": r"\bend\b",
    "start": r"\bstart\b",
    "time": r"\b(?:time|timestamp|datetime|up)\b",
    "duration": "duration",
    "jitter": "jitter",
}
"""The words in a column's name that suggest each kind of link data. Most kinds are roles."""
_TO_CHANCES = "Turn it into a column called delivery, with each link's chance from 0 to 1."
_WITHOUT_ROLE = {
    "arrivals": "If it counts packets, divide it by those sent, and call that column delivery.",
    "duration": "For spells of that length, give the file the columns start and end.",
    "jitter": "A link has no jitter of its own, but --jitter sets that of all.",
    "end": "An end counts only beside a start.",
    "latency": "A latency must be 0 or more milliseconds, or a time such as 2 s.",
    "bandwidth": "A bandwidth must be kbit/s above 0, or a rate such as 2 Mbit/s.",
    **dict.fromkeys(("start", "time"), "A time must be a date or a number of seconds in every row."),
}
_FIRST_UNIX_TIME = 1e8
"""In 1973. No latency is that long."""


def kind_of(header: str) -> str:
    """The kind of link data that a column's name suggests, or ""."""
    name = " ".join(words(header))
    return next((kind for kind, names in _KINDS.items() if re.search(names, name)), "")


def numbers_in(rows: Rows, column: int) -> Floats | None:
    cells = rows.cells[column]
    if cells.dtype == TEXT:
        cells = np.strings.replace(np.strings.strip(cells, "% "), ",", ".")
    return None if cells.dtype.kind == "M" else plain_numbers(cells)


def holds_spans(rows: Rows, column: int) -> bool:
    """Whether this column and the next could be the start and the end of each row."""
    if column + 1 not in rows.cells:
        return False
    start, end = numbers_in(rows, column), numbers_in(rows, column + 1)
    if start is None or end is None:
        return False
    # The spells follow one another, where a mere pair of small and large values would all overlap.
    return bool((start <= end).all() and (start < end).any() and start.max() > end.min())


def advice_on(listing: Listing, column: int, options: ReadOptions) -> str:
    """A sentence on how to have a column read."""
    header = listing.rows.table.headers[column]
    name, kind = header or column + 1, kind_of(header)
    if not header and holds_spans(listing.rows, column):
        return f"If those are times, use {FLAG} start={column + 1},end={column + 2}."
    roles = [role for role in _likely_roles(listing, column) if _reads(listing, column, role, options)]
    if not roles:
        return _WITHOUT_ROLE.get(kind, _TO_CHANCES)
    choices = " or ".join(f"{role}={name}" for role in roles)
    if ROUND_TRIP.search(" ".join(words(header))):
        return f"It seems to be a round trip, so halve it before you use {FLAG} {choices}."
    return f"If that is link data, give its role with {FLAG} {choices}."


def _likely_roles(listing: Listing, column: int) -> list[str]:
    """By the column's name, or else by the size of its numbers."""
    header = listing.rows.table.headers[column]
    if kind := kind_of(header):
        return [kind] if kind in VALUE_ROLES else ["time"] if kind in ("start", "time") else []
    numbers = numbers_in(listing.rows, column)
    if numbers is None or not len(numbers := numbers[np.isfinite(numbers)]):
        return ["delivery"]
    if numbers.max() <= 1:
        return ["delivery", "loss"]
    if header not in ("", CELLS):
        return []
    if numbers.min() > _FIRST_UNIX_TIME:
        return ["time"]
    return ["delivery", "latency"] if numbers.max() == 100 else ["latency"]


def _reads(listing: Listing, column: int, role: str, options: ReadOptions) -> bool:
    """Whether the column would be accepted in this role. It is tried on a copy, whose notes are dropped."""
    rows = replace(listing.rows, table=replace(listing.rows.table, notes=[]))
    trial = replace(listing, rows=rows, used={role: [column]}, notes=[], warnings=[])
    try:
        if role in TIME_ROLES:
            read_clock(trial, role, options)
        else:
            own = ValueColumn(column, role, unit_of(rows.table.headers[column], role))
            read_values(trial, [own], options, timed=False)
    except InputError:
        return False
    return True
