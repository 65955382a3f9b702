"""Warns of columns that look like link data and were not read, and suggests a role that would read them."""

import re
from dataclasses import replace

import numpy as np

from ....protocol.arrays import Floats, Ints
from ....protocol.errors import InputError
from ....protocol.words import some
from ..cells.columns import Columns
from ..cells.names import words
from ..cells.options import ReadOptions
from ..cells.source_table import shown
from .evidence import holds_spans, numbers_in
from .headers import FLAG, TIME_ROLES, VALUE_ROLES, holds_only_words, is_time_name
from .listing import Listing, has_reverse, pair_keys
from .matrices import CELLS
from .quantities import ROUND_TRIP, ValueColumn, quantity_of, read_values, unit_of
from .states import failure_mark, is_state_column
from .traces import read_clock

_OF_LOSS = ("loss", "delivery", "signal", "arrivals")
"""The kinds of column that say whether messages arrive. To leave one unread draws a warning in any run."""
_SETTLES = {
    "loss": _OF_LOSS,
    "delivery": _OF_LOSS,
    "start": ("time", "end", "duration"),
    "end": ("start",),
    "delay": ("latency",),
}
"""Once a role is read or set to none, unread columns of these kinds draw no note."""
_REVERSE = re.compile(r"\b(?:rev(?:erse)?|back(?:ward)?|bwd|return|ba)\b")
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
"""A moment in 1973. Larger numbers are times, since no latency is that long."""


def report_unread(listing: Listing, columns: Columns, found: list[ValueColumn], link_data: bool) -> None:
    """Notes or warns of each unused column that looks like link data, with advice on how to have it read.

    `found` are the columns that --link-data reads, and `link_data` says whether they were read.
    """
    table, options, readable = listing.table, columns.options, {own.column for own in found}
    settled = {*columns.named, *columns.used, *(own.quantity for own in found if link_data)}
    settled |= {kind for role in settled for kind in _SETTLES.get(role, ())}
    if found and not link_data:
        listing.note(f"--link-data would read {table.labels(own.column for own in found)}.")
    nameless, ignores_states = [], columns.named.get("delivery") == []
    for column in sorted({*columns.free()} - (readable if link_data else set())):
        header, unread = table.headers[column], f"did not read column {table.label(column)}"
        kind = _kind_of(header)
        may_be_loss = kind in ("", *_OF_LOSS) and "loss" not in settled
        numbers = _varied_numbers(listing, column) if may_be_loss else None
        if numbers is not None and "time" not in settled and _measures_links(listing, column, numbers):
            advice = "--link-data reads it." if column in readable else _advice_on(listing, column, options)
            _report_measure(listing, column, advice, insisted=bool(columns.named))
        elif column in readable:
            continue
        elif kind and _REVERSE.search(" ".join(columns.words[column])):
            listing.doubt(f"{unread}. If it is about the way back, give each direction a row of its own.")
        elif kind in settled or (ignores_states and is_state_column(listing.rows, column)):
            continue
        elif mark := failure_mark(listing.rows, column, may_be_endless=kind == "bandwidth"):
            listing.doubt(f"{unread}, so links marked {shown(mark)} count as working. Remove any that don't.")
        elif (quantity_of(header) or is_time_name(header)) and holds_only_words(listing.rows, column):
            listing.doubt(f"{unread}, which holds no numbers or times.")
        elif kind:
            say = listing.doubt if link_data or kind in _OF_LOSS else listing.note
            say(f"{unread}. {_advice_on(listing, column, options)}")
        elif numbers is not None and header in ("", CELLS):
            nameless.append(column)
    if nameless:
        labels = some([f"column {table.label(column)}" for column in nameless])
        say = listing.doubt if link_data else listing.note
        say(f"did not read {labels}. {_advice_on(listing, nameless[0], options)}")


def _varied_numbers(listing: Listing, column: int) -> Floats | None:
    """A column as numbers, with NaN for self-loops, if it holds at least two different ones."""
    if (numbers := numbers_in(listing.rows, column)) is None:
        return None
    numbers[listing.self_loops] = np.nan
    return numbers if len(np.unique(numbers[~np.isnan(numbers)])) > 1 else None


def _measures_links(listing: Listing, column: int, numbers: Floats) -> bool:
    """Whether the numbers seem to say how well each pair hears, and are no mere weights."""
    ends, numbers = listing.ends[~np.isnan(numbers)], numbers[~np.isnan(numbers)]
    if numbers.max() < 0:  # gains or signal strengths, in dB
        return True
    nodes = len(listing.nodes)
    complete = nodes > 3 and len(np.unique(pair_keys(np.sort(ends)))) == nodes * (nodes - 1) // 2
    each_way = has_reverse(ends).mean() > 0.5
    chances = numbers.min() >= 0 and numbers.max() <= 1
    zeros = numbers.min() == 0 and numbers.max() <= 100
    if complete:
        return bool(chances or zeros or listing.table.headers[column] == CELLS)
    return bool(each_way and (zeros or (chances and _differs_by_direction(ends, numbers))))


def _differs_by_direction(ends: Ints, numbers: Floats) -> bool:
    pairs = pair_keys(np.sort(ends))
    order = np.argsort(pairs, kind="stable")
    return bool(((np.diff(pairs[order]) == 0) & (np.diff(numbers[order]) != 0)).any())


def _report_measure(listing: Listing, column: int, advice: str, insisted: bool) -> None:
    """Warns, or refuses a table of both directions that has no header to say what its numbers are."""
    table = listing.table
    seen = f"column {table.label(column)} looks like a measure of each link"
    if not table.has_header and not insisted and has_reverse(listing.ends).mean() > 0.5:
        raise listing.error(
            f"{seen}, so some rows may be no links. {advice} To take every row for a perfect "
            f"link, use {FLAG} source=1,target=2."
        )
    listing.doubt(f"{seen}, but was not read, so no link loses anything. {advice}")


def _kind_of(header: str) -> str:
    """The kind of link data that a column's name suggests, or ""."""
    name = " ".join(words(header))
    return next((kind for kind, names in _KINDS.items() if re.search(names, name)), "")


def _advice_on(listing: Listing, column: int, options: ReadOptions) -> str:
    """A sentence on how to have a column read."""
    header = listing.table.headers[column]
    name, kind = header or column + 1, _kind_of(header)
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
    """The roles that a column may be meant for, by its name or else by the size of its numbers."""
    header = listing.table.headers[column]
    if kind := _kind_of(header):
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
    rows = replace(listing.rows, table=replace(listing.table, notes=[]))
    trial = replace(listing, rows=rows, used={role: [column]})
    try:
        if role in TIME_ROLES:
            read_clock(trial, role, options)
        else:
            own = ValueColumn(column, role, unit_of(rows.table.headers[column], role))
            read_values(trial, [own], options, timed=False)
    except InputError:
        return False
    return True
