"""A table with a row for each link, or for each moment of one: which columns hold the ends and the times."""

import numpy as np

from ....protocol.errors import InputError
from ..cells.columns import Columns
from ..cells.options import ReadOptions
from ..cells.source_table import Rows, SourceTable, as_text, shown
from .evidence import against_edges, is_contact_list
from .headers import FLAG, ROLES, end_columns, time_columns
from .listing import HOW_TO_LIST, Listing, pair_keys


def not_an_edge_list(name: str, seen: str) -> InputError:
    return InputError(
        f"{name} doesn't look like an edge list: {seen}. {HOW_TO_LIST} If it is one, put quotes around names "
        "with spaces, or name its columns, as in "
        f"{FLAG} source=1,target=2."
    )


def table_listing(table: SourceTable, options: ReadOptions) -> Listing:
    columns = Columns(table, options, FLAG, ROLES)
    if len(table.headers) < 2:
        raise not_an_edge_list(table.name, "its rows have one cell each")
    rows = table.read(range(len(table.headers)))
    named = [columns.named[role][0] for role in ("source", "target") if columns.named.get(role)]
    usual = end_columns(table.headers, table.sample) if table.has_header else None
    warning = ""
    if len(named) == 2 or usual:
        usual = usual or (0, 1)
        ends = [(columns.named.get(role) or [own])[0] for role, own in zip(ROLES, usual, strict=False)]
    elif named:
        raise columns.missing("column for the other end of each link", "source=NAME,target=NAME")
    elif [0] in (columns.named.get("time"), columns.named.get("start")):
        ends = [*columns.free(), 0, 0][:2]
    else:
        _check_ends(rows, [0, 1])
        contacts = not columns.named and is_contact_list(rows)
        ends = [1, 2] if contacts else [0, 1]
        if contacts:
            columns.named["time"] = [0]
            warning = f"it was taken for a list of contacts, as with {FLAG} time=1,source=2,target=3."
        elif seen := against_edges(rows):
            raise not_an_edge_list(table.name, seen)
    if ends[0] == ends[1]:
        raise columns.missing("two different columns for the ends of a link", "source=NAME,target=NAME")
    _check_ends(rows, ends)
    columns.used = {"source": ends[:1], "target": ends[1:]}
    listing = _listing(rows, ends)
    listing.used = columns.used | _times(listing, columns)
    if warning:
        listing.warn(warning)
    return listing


def _check_ends(rows: Rows, ends: list[int]) -> None:
    for row in np.flatnonzero((rows.codes(ends[0])[1] < 0) | (rows.codes(ends[1])[1] < 0))[:1].tolist():
        line = " ".join(as_text(cells[row]) for cells in rows.cells.values()).strip()
        raise InputError(
            f"{rows.table.name}, {rows.place(row)}: an edge needs two nodes, not {shown(line)}. {HOW_TO_LIST}"
        )


def _listing(rows: Rows, ends: list[int]) -> Listing:
    """Nodes are numbered as they first appear, reading row by row."""
    (sources, source), (targets, target) = rows.codes(ends[0]), rows.codes(ends[1])
    ids = {id_: number for number, id_ in enumerate(dict.fromkeys([*sources, *targets]))}
    pairs = np.stack([source, np.array([ids[id_] for id_ in targets])[target]], 1)
    order = np.argsort(np.unique(pairs, return_index=True)[1])
    names = list(ids)
    nodes = [(names[number], {}) for number in order.tolist()]
    return Listing(rows.table.name, nodes, np.argsort(order)[pairs], rows, np.zeros(len(rows), bool))


def _times(listing: Listing, columns: Columns) -> dict[str, list[int]]:
    """A late column called `time` may be a travel time, so it counts only if some link has several rows."""
    times = time_columns(columns)
    if "time" in times and "time" not in columns.named and times["time"][0] > columns.used["source"][0]:
        if len(np.unique(pair_keys(listing.ends))) == len(listing.ends):
            return {}
    return times
