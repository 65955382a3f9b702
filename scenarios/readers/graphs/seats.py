"""The columns in which `pipage design` gives each end of a link its seat in the team.

A world that makes its own team takes it from a network's nodes, in the order in which they first appear. No
order of the rows can bring every order about, nor say which nodes are relays, so these columns do.
"""

import re

import numpy as np

from ..cells.names import key
from ..cells.numerals import read_numbers
from ..cells.options import ReadOptions
from .listing import Listing

SEAT_COLUMNS = ("source_seat", "target_seat")
_GUARD = re.compile(r"^'(?='*[=+\-@])")
"""The apostrophe that keeps a spreadsheet from running a name as a formula."""


def seat_nodes(listing: Listing, options: ReadOptions) -> frozenset[str]:
    """Put the nodes in the order of their seats, if there are any. Returns the relays, which have none."""
    headers = list(map(key, listing.table.headers))
    if not (listing.is_table and set(map(key, SEAT_COLUMNS)) <= set(headers)):
        return frozenset()
    columns = listing.used["seats"] = list(map(headers.index, map(key, SEAT_COLUMNS)))
    given = np.column_stack([read_numbers(listing.rows, column, options) for column in columns])
    seats = np.full(len(listing.nodes), np.nan)
    np.fmin.at(seats, listing.ends, given)
    for side, column in enumerate(columns):
        differs = given[:, side] > seats[listing.ends[:, side]]
        listing.rows.refuse(differs, column, "is not the seat that another row gives this node.")
        shared = np.isin(given[:, side], np.sort(seats)[1:][np.diff(np.sort(seats)) == 0])
        listing.rows.refuse(shared, column, "is the seat of another node too.")
    listing.nodes = [(_GUARD.sub("", id_), data) for id_, data in listing.nodes]
    order = np.argsort(seats, kind="stable")
    relays = frozenset(id_ for (id_, _), seat in zip(listing.nodes, seats, strict=True) if np.isnan(seat))
    listing.nodes, listing.ends = [listing.nodes[node] for node in order], np.argsort(order)[listing.ends]
    return relays if len(relays) < len(seats) else frozenset()
