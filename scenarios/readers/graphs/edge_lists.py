"""A table with a row for each link, or for each moment of one: which columns hold the ends and the times."""

import re

import numpy as np

from ....protocol.errors import InputError
from ....protocol.words import some
from ..cells.columns import Columns
from ..cells.numerals import is_missing, plain_numbers
from ..cells.options import LINK_ROLES, ReadOptions
from ..cells.source_table import Rows, SourceTable, as_text, shown
from .evidence import against_edges, doubt_of_edges, holds_spans, is_contact_list, may_be_contacts, overlap
from .headers import FLAG, end_columns, holds_only_words, is_time_name, time_columns
from .listing import HOW_TO_LIST, Listing

_AS_EDGES = "source=1,target=2"
_AS_CONTACTS = "time=1,source=2,target=3"
_MARKER = re.compile(r"(?i)-\d+|broadcast|ff(?::ff)+")
"""What logs write in place of a node."""
_Ends = tuple[list[int], bool]
"""The columns of the source and the target, and whether only their order says which is which."""


def not_an_edge_list(name: str, seen: str, otherwise: str = "") -> InputError:
    """The error for rows that are no edges. `otherwise` is a sentence on a reading that does fit them."""
    return InputError(
        f"{name} doesn't look like an edge list: {seen}. {otherwise}{HOW_TO_LIST} If it is one, put quotes "
        f"around names with spaces, or name its columns, as in {FLAG} {_AS_EDGES}."
    )


def table_listing(table: SourceTable, options: ReadOptions) -> Listing:
    """The table's edges. Nodes are numbered as they first appear, reading row by row."""
    columns = Columns(table, options, FLAG, LINK_ROLES)
    if len(table.headers) < 2:
        raise not_an_edge_list(table.name, "its rows have one cell each")
    rows = table.read_all()
    ends, by_place = _named_ends(rows, columns) or (_guessed_ends(rows, columns), True)
    if ends[0] == ends[1]:
        raise columns.missing("two different columns for the ends of a link", "source=NAME,target=NAME")
    _check_ends(rows, ends)
    columns.used = {"source": ends[:1], "target": ends[1:]}

    (sources, source), (targets, target) = map(rows.coded, ends)
    names = list(dict.fromkeys([*sources, *targets]))
    numbers = {id_: number for number, id_ in enumerate(names)}
    pairs = np.stack([source, np.array([numbers[id_] for id_ in targets])[target]], 1)
    order = np.argsort(np.unique(pairs, return_index=True)[1])
    nodes = [(names[number], {}) for number in order.tolist()]
    listing = Listing(nodes, np.argsort(order)[pairs], rows, np.zeros(len(rows), bool))
    listing.used, listing.ends_by_place = columns.used | _times(rows, columns), by_place
    markers = [shown(id_) for id_, _ in nodes if _MARKER.fullmatch(id_) or is_missing(id_)]
    if 0 < len(markers) < len(nodes) / 2:
        table.doubt(f"its nodes include {some(markers)}. If that stands for no node, remove its rows.")
    return listing


def _named_ends(rows: Rows, columns: Columns) -> _Ends | None:
    """The ends that the user or the header names."""
    table = rows.table
    named = [columns.named[role][0] for role in ("source", "target") if columns.named.get(role)]
    if len(named) == 2:
        return named, False
    if not (usual := end_columns(table.headers, table.sample) if table.has_header else None):
        if named:
            raise columns.missing("column for the other end of each link", "source=NAME,target=NAME")
        return None
    ends = [(columns.named.get(role) or [own])[0] for role, own in zip(LINK_ROLES, usual, strict=False)]
    return (ends, False) if named else _unless_counters(rows, columns, ends)


def _unless_counters(rows: Rows, columns: Columns, ends: list[int]) -> _Ends:
    """These ends, unless they are `tx` and `rx` over counts of packets, after likelier ends."""
    table = rows.table
    earlier = [c for c in columns.free() if c < min(ends) and not is_time_name(table.headers[c])][:2]
    numbers = [columns.keys[c] for c in ends if plain_numbers(rows.cells[c]) is not None]
    if numbers != ["tx", "rx"] or not earlier:
        return ends, False
    counters = len(earlier) == 2 and (
        overlap(rows, *earlier) > 0 or all(holds_only_words(rows, c) for c in earlier)
    )
    one, other = earlier if counters else ends
    table.doubt(
        f"{table.label(one)} and {table.label(other)} were taken for the ends, though tx and rx may be "
        f"nodes or counts of packets. Name the ends with {FLAG} source=NAME,target=NAME."
    )
    return [one, other], counters


def _guessed_ends(rows: Rows, columns: Columns) -> list[int]:
    """The first two columns, or the two after a clock. Refuses rows that look like neither."""
    if [0] in (columns.named.get("time"), columns.named.get("start")):
        return [*columns.free(), 0, 0][:2]
    _check_ends(rows, [0, 1])
    if not columns.named and is_contact_list(rows):
        columns.named["time"] = [0]
        rows.table.doubt(f"it was taken for a list of contacts, as with {FLAG} {_AS_CONTACTS}.")
        return [1, 2]
    if seen := against_edges(rows):
        raise not_an_edge_list(rows.table.name, seen, _as_trace(rows))
    if [2] not in columns.named.values() and (seen := doubt_of_edges(rows)):
        advice = f"{_as_trace(rows)}{FLAG} {_AS_EDGES} confirms that it lists edges."
        rows.table.doubt(f"columns 1 and 2 were taken for the ends, but {seen}. {advice}")
    return [0, 1]


def _as_trace(rows: Rows) -> str:
    """A sentence and a space on how to read the rows as a trace, if they fit one."""
    if not rows.table.has_header and holds_spans(rows, 2):
        return f"If columns 3 and 4 are times, use {FLAG} {_AS_EDGES},start=3,end=4. "
    return f"If it lists contacts, use {FLAG} {_AS_CONTACTS}. " if may_be_contacts(rows) else ""


def _check_ends(rows: Rows, ends: list[int]) -> None:
    for row in np.flatnonzero((rows.codes(ends[0]) < 0) | (rows.codes(ends[1]) < 0))[:1].tolist():
        line = " ".join(as_text(cells[row]) for cells in rows.cells.values()).strip()
        raise InputError(
            f"{rows.table.name}, {rows.place(row)}: an edge needs two nodes, not {shown(line)}. {HOW_TO_LIST}"
        )


def _times(rows: Rows, columns: Columns) -> dict[str, list[int]]:
    """The columns of times. A `time` after the ends may be a travel time, so some link must then recur."""
    times, [source], [target] = time_columns(columns, rows), columns.used["source"], columns.used["target"]
    doubtful = "time" in times and "time" not in columns.named and times["time"][0] > source
    return {} if doubtful and not rows.repeats(source, target) else times
