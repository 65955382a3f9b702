"""Speaks up about columns that look like link data and were not read."""

import re

import numpy as np

from ....protocol.arrays import Floats, Ints
from ....protocol.errors import InputError
from ..cells.columns import Columns
from ..cells.numerals import plain_numbers
from ..cells.source_table import TEXT, some
from .headers import FLAG
from .listing import Listing, has_reverse, pair_keys
from .matrices import CELLS
from .quantities import ValueColumn

_LOOKS_LIKE = {
    "loss": r"loss|lost|drop|\bp[el]r\b|error rate",
    "delivery": r"deliver|reliab|success|quality|prob|\b(?:pdr|prr|etx|n?lq|tq|lqi|rssi|snr)\b",
    "latency": r"latenc|delay|\b(?:rtt|ping|owlt|lag)\b",
    "bandwidth": r"bandwidth|capacity|speed|throughput|bps\b|\b(?:bw|(?:bit|data)?rate)\b",
    "end": r"\bend\b",
    "start": r"\bstart\b",
    "time": r"\b(?:time|timestamp|datetime|up)\b",
    "ROLE": "jitter|duration",
}
"""The words in a column's name that suggest each role. The last are link data that have none."""
_STANDS_FOR = {"loss": "delivery", "delivery": "loss", "start": "time", "delay": "latency"}
"""Once the first role is read, a column that suggests the second is no news."""


def report_unread(listing: Listing, columns: Columns, found: list[ValueColumn], link_data: bool) -> None:
    """`found` are the columns that --link-data reads, and `link_data` says whether they were read."""
    table, read = listing.rows.table, found if link_data else []
    settled = {*columns.named, *columns.used, *(own.quantity for own in read)}
    settled |= {_STANDS_FOR.get(role, role) for role in settled}
    suspects: dict[int, str] = {}
    for column in sorted({*columns.free()} - {own.column for own in read}):
        words = " ".join(columns.words[column])
        role = next((role for role, names in _LOOKS_LIKE.items() if re.search(names, words)), "")
        may_be_chances = role in ("", "loss", "delivery") and "loss" not in settled
        numbers = _varied_numbers(listing, column) if may_be_chances else None
        if numbers is not None and "time" not in settled and _measures_links(listing, column, numbers):
            _report_measure(listing, column, any(own.column == column for own in found), bool(columns.named))
        elif role and role not in settled:
            suspects[column] = role
        elif numbers is not None and table.headers[column] in ("", CELLS):
            suspects[column] = "latency"
    if found and not link_data:
        listing.note(f"--link-data would read {some([table.label(own.column) for own in found])}.")
    elif suspects:
        first = {role: table.headers[column] or column + 1 for column, role in reversed(suspects.items())}
        example = ",".join(f"{role}={name}" for role, name in reversed(first.items()))
        (listing.warn if link_data else listing.note)(
            f"did not read {some([f'column {table.label(column)}' for column in suspects])}. If that is link "
            f"data, give its role, as in {FLAG} {example}."
        )


def _varied_numbers(listing: Listing, column: int) -> Floats | None:
    """A column as numbers, with NaN for self-loops, if it holds at least two different ones."""
    cells = listing.rows.cells[column]
    if cells.dtype == TEXT:
        cells = np.strings.replace(np.strings.strip(cells, "% "), ",", ".")
    if cells.dtype.kind == "M" or (numbers := plain_numbers(cells)) is None:
        return None
    numbers[listing.ends[:, 0] == listing.ends[:, 1]] = np.nan
    return numbers if len(np.unique(numbers[~np.isnan(numbers)])) > 1 else None


def _measures_links(listing: Listing, column: int, numbers: Floats) -> bool:
    """Whether the numbers seem to say how well each pair hears, and are no mere weights."""
    ends, numbers = listing.ends[~np.isnan(numbers)], numbers[~np.isnan(numbers)]
    nodes = len(listing.nodes)
    complete = nodes > 3 and len(np.unique(pair_keys(np.sort(ends)))) == nodes * (nodes - 1) // 2
    each_way = has_reverse(ends).mean() > 0.5
    chances = numbers.min() >= 0 and numbers.max() <= 1
    zeros = numbers.min() == 0 and numbers.max() <= 100
    if complete:
        return bool(chances or zeros or listing.rows.table.headers[column] == CELLS)
    return bool(each_way and (zeros or (chances and _differs_by_direction(ends, numbers))))


def _differs_by_direction(ends: Ints, numbers: Floats) -> bool:
    pairs = pair_keys(np.sort(ends))
    order = np.argsort(pairs, kind="stable")
    return bool(((np.diff(pairs[order]) == 0) & (np.diff(numbers[order]) != 0)).any())


def _report_measure(listing: Listing, column: int, readable: bool, insisted: bool) -> None:
    """Warns, or refuses a table of both directions that has no header to say what its numbers are."""
    table = listing.rows.table
    name = table.headers[column] or column + 1
    seen = f"column {table.label(column)} looks like a measure of each link"
    advice = f"Say what it is with {FLAG} delivery={name}, loss={name} or latency={name}."
    if not table.has_header and not insisted and has_reverse(listing.ends).mean() > 0.5:
        raise InputError(
            f"{listing.name}: {seen}, so some rows may be no links. {advice} To take every row for a perfect "
            f"link, use {FLAG} source=1,target=2."
        )
    advice = "--link-data reads it." if readable else advice
    listing.warn(f"{seen}, but was not read, so no link loses anything. {advice}")
