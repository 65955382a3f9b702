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
    "loss": r"loss|lost|drop|deliver|reliab|success|quality|prob|\b(?:pdr|prr|per|etx|n?lq|tq|lqi|rssi|snr)\b",
    "latency": r"latenc|delay|\b(?:rtt|ping|owlt|lag)\b",
    "bandwidth": r"bandwidth|capacity|speed|throughput|[bB]ps\b|\b(?:bw|(?:bit|data)?rate)\b(?<!loss rate)",
    "time": r"\b(?:time|timestamp|datetime|start|end|duration|up)\b",
    "other": r"jitter",
}


def report_unread(listing: Listing, columns: Columns, found: list[ValueColumn], link_data: bool) -> None:
    """`found` are the columns that --link-data reads, and `link_data` says whether they were read."""
    table = listing.rows.table
    read = {own.column for own in found} if link_data else set()
    settled = {*columns.named, *columns.used, *(own.quantity for own in found if link_data)}
    settled |= {"loss"} if "delivery" in settled else set()
    settled |= {"time"} if {"start", "end"} & settled else set()
    suspects = []
    for column in (column for column in columns.free() if column not in read):
        header = table.headers[column]
        spaced = " ".join(columns.words[column])
        kind = next((kind for kind, names in _LOOKS_LIKE.items() if re.search(names, spaced)), None)
        numbers = None if kind not in (None, "loss") or "loss" in settled else _numbers(listing, column)
        if (
            numbers is not None
            and "time" not in settled
            and _report_chances(listing, column, numbers, found, bool(columns.named))
        ):
            continue
        unnamed = (not header or header == CELLS) and numbers is not None and len(np.unique(numbers)) > 1
        if (kind and kind not in settled) or (kind == "time" and "duration" in spaced) or unnamed:
            suspects.append(column)
    if not link_data and found:
        listing.note(f"--link-data would read {some([table.label(own.column) for own in found])}.")
    elif suspects:
        name = table.headers[suspects[0]] or suspects[0] + 1
        (listing.warn if link_data else listing.note)(
            f"did not read {some([f'column {table.label(column)}' for column in suspects])}. If that is link "
            f"data, give its role, as in {FLAG} {_likely_role(columns, suspects[0])}={name}."
        )


def _likely_role(columns: Columns, column: int) -> str:
    spaced = " ".join(columns.words[column])
    role = next((role for role, names in _LOOKS_LIKE.items() if re.search(names, spaced)), "other")
    return {"other": "latency", "loss": "loss" if re.search("los|drop", spaced) else "delivery"}.get(
        role, role
    )


def _numbers(listing: Listing, column: int) -> Floats | None:
    cells = listing.rows.cells[column]
    if cells.dtype == TEXT:
        cells = np.strings.replace(np.strings.strip(cells, "% "), ",", ".")
    return None if cells.dtype.kind == "M" else plain_numbers(cells)


def _report_chances(
    listing: Listing, column: int, numbers: Floats, found: list[ValueColumn], insisted: bool
) -> bool:
    """Warns if an unread column seems to say how well each direction delivers, and returns whether it did.

    With no header to go by, a table whose rows may include pairs that are no links is refused.
    """
    apart = (listing.ends[:, 0] != listing.ends[:, 1]) & ~np.isnan(numbers)
    ends, numbers = listing.ends[apart], numbers[apart]
    if len(np.unique(numbers)) < 2 or numbers.min() < 0:
        return False
    nodes, header = len(listing.nodes), listing.rows.table.headers[column]
    complete = nodes > 3 and len(np.unique(pair_keys(np.sort(ends)))) == nodes * (nodes - 1) // 2
    each_way = has_reverse(ends).mean() > 0.5
    chances, zeros = numbers.max() <= 1, numbers.min() == 0 and numbers.max() <= 100
    uneven = each_way and _differs_by_direction(ends, numbers)
    if not ((chances and (uneven or complete)) or (zeros and (each_way or complete))) and not (
        complete and header == CELLS
    ):
        return False
    name = header or column + 1
    seen = f"column {listing.rows.table.label(column)} looks like a measure of each link"
    advice = f"Say what it is with {FLAG} delivery={name}, loss={name} or latency={name}."
    if any(own.column == column for own in found):
        advice = "--link-data reads it."
    if not header and each_way and "source" in listing.used and not insisted:
        raise InputError(
            f"{listing.name}: {seen}, so some rows may be no links. {advice} To take every row for a perfect "
            f"link, use {FLAG} source=1,target=2."
        )
    listing.warn(f"{seen}, but was not read, so every link is perfect. {advice}")
    return True


def _differs_by_direction(ends: Ints, numbers: Floats) -> bool:
    pairs = pair_keys(np.sort(ends))
    order = np.argsort(pairs, kind="stable")
    return bool(((np.diff(pairs[order]) == 0) & (np.diff(numbers[order]) != 0)).any())
