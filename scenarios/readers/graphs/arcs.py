"""From a listing to arcs: decides whether directions and data count, and gives each direction its values."""

import math
from itertools import product

import numpy as np

from ....protocol.arrays import Bools, Ints
from ....protocol.errors import InputError
from ....protocol.words import counted
from ..cells.columns import Columns
from ..cells.options import LINK_ROLES, ReadOptions
from ..cells.source_table import DOUBT
from .evidence import is_repetitive
from .headers import FLAG, TIME_ROLES, VALUE_ROLES, time_columns
from .listing import Listing, has_reverse, pair_keys
from .measured import Arc
from .positions import add_distances
from .quantities import Values, read_values, value_columns
from .states import is_event_column
from .traces import Clocks, Trace, group_means, optional, read_clock
from .unread import report_unread

Arcs = dict[tuple[int, int], Arc]


def read_arcs(
    listing: Listing, options: ReadOptions, *, directed: bool, link_data: bool, everything: bool
) -> tuple[Arcs, float]:
    """The arcs, and the seconds that the file lasts. The switches are those of `read_topology`."""
    columns = _columns(listing, options)
    clocks = {role: read_clock(listing, role, options) for role in TIME_ROLES if role in listing.used}
    if "time" in clocks and not listing.event_columns and len(np.unique(clocks["time"])) < 2:
        clocks = {}  # a single moment is no trace
    found = value_columns(listing, columns, link_data)
    # A file of measurements needs no flag for its values and directions to count.
    chances = any(own.quantity == "delivery" for own in found) or bool(columns.named.get("loss"))
    measured = listing.measured or chances or bool(clocks)
    asked = link_data or any(columns.named.get(role) for role in VALUE_ROLES)

    wanted = asked or measured or everything
    values = read_values(listing, found, options, bool(clocks)) if wanted else {}
    report_unread(listing, columns, found, wanted)
    if wanted:
        listing.used |= {own.quantity: [own.column] for own in found}
    if asked and listing.positions and not clocks:
        add_distances(listing, values)
    one_way = directed or (listing.directed and (measured or everything))
    one_way = one_way or (measured and _measures_each_way(listing, values, clocks))
    _report_directions(listing, directed, one_way)
    if link_data and not values and not clocks:
        listing.notes.append(
            f"{DOUBT}--link-data has no effect: {listing.name} gives no edge a loss, delay, latency or "
            "bandwidth, and no node a position."
        )

    row, ends, arc = _directions(listing, listing.two_way | (not one_way))
    if clocks and len(row):
        arcs, seconds = Trace(listing, row, arc, values).read(clocks)
    else:
        arcs, seconds = _fixed(listing, row, arc, values, drop_dead=measured or everything), math.inf
    pairs = zip(*ends.T.tolist(), strict=True)
    return {pair: own for pair, own in zip(pairs, arcs, strict=True) if own}, seconds


def _columns(listing: Listing, options: ReadOptions) -> Columns:
    """The roles of the listing's columns. An edge's attributes are times only if the user says so."""
    if not listing.is_table and {"source", "target"} & options.columns.keys():
        raise InputError(f"{listing.name} says itself what each link's ends are. Leave them out of {FLAG}.")
    columns = Columns(listing.table, options, FLAG, LINK_ROLES)
    if not listing.is_table and any(columns.named.get(role) for role in TIME_ROLES):
        listing.used |= time_columns(columns, listing.rows)
    for role, other in (("start", "end"), ("end", "start")):
        if columns.named.get(role) and role not in listing.used:
            raise columns.missing(f"{other} to go with the {role}", "start=NAME,end=NAME, or time=NAME alone")
    _check_one_role_each(listing, columns)
    columns.used = dict(listing.used)
    if "time" in listing.used and not listing.event_columns:
        listing.event_columns = [c for c in columns.free() if is_event_column(listing.rows, c)][:1]
    if listing.event_columns:
        columns.used["events"] = listing.event_columns
    return columns


def _check_one_role_each(listing: Listing, columns: Columns) -> None:
    roles = listing.used | columns.named
    for role, other in product(VALUE_ROLES, roles):
        if role != other and roles.get(role) and roles[role] == roles[other]:
            label = listing.table.label(roles[role][0])
            raise listing.error(f"column {label} can't be both the {role} and the {other}.")
    if roles.get("loss") and roles.get("delivery"):
        raise InputError(f"{FLAG}: a delivery is one minus the loss, so name only one of the two.")


def _report_directions(listing: Listing, directed: bool, one_way: bool) -> None:
    """Says where the edges were not read as --directed asks or the file states, or their way is a guess."""
    name, table = listing.name, listing.table
    if directed and listing.two_way.all():
        listing.notes.append(f"{DOUBT}--directed has no effect: {name} is an undirected graph.")
    if listing.directed and not one_way:
        note = f"{name} is directed; each edge was read as going both ways. --directed keeps them."
        listing.notes.append(note)
    if one_way and listing.ends_by_place and table.has_header:
        [source], [target] = listing.used["source"], listing.used["target"]
        listing.doubt(
            f"each row was read as going from {table.label(source)} to {table.label(target)}. Confirm "
            f"that with {FLAG} source={source + 1},target={target + 1}, or swap the two."
        )


def _measures_each_way(listing: Listing, values: Values, clocks: Clocks) -> bool:
    """Whether each row of measurements is about one direction, in a file that doesn't say."""
    if listing.two_way.all():
        return False
    both_listed = bool(has_reverse(listing.ends).any())
    if ("start" in clocks or listing.event_columns) and "loss" not in values:
        # A plan lists a contact once for each direction. A log lists it once, with its ends in any order.
        tick = np.unique(clocks["start" if "start" in clocks else "time"], return_inverse=True)[1]
        keys = [pair_keys(ends) * len(tick) + tick for ends in (listing.ends, listing.ends[:, ::-1])]
        each_way = bool(np.isin(keys[0], keys[1]).mean() > 0.5)
    else:
        each_way = bool(values) and both_listed
    if not each_way:
        say = listing.doubt if values or (listing.event_columns and both_listed) else listing.note
        say("each row was read as going both ways. With --directed it goes only from source to target.")
    return each_way


def _directions(listing: Listing, both_ways: Bools) -> tuple[Ints, Ints, Ints]:
    """An entry for each edge but self-loops, and then one for the reverse of each that goes both ways.

    Returns each entry's row, the ends of the distinct arcs as they first appear, and each entry's arc.
    """
    ends, apart = listing.ends, ~listing.self_loops
    forward, back = np.flatnonzero(apart), np.flatnonzero(apart & both_ways)
    entries = np.concatenate([ends[forward], ends[back, ::-1]])
    _, first, arc = np.unique(pair_keys(entries), return_index=True, return_inverse=True)
    order = np.argsort(first)
    return np.concatenate([forward, back]), entries[first[order]], np.argsort(order)[arc]


def _fixed(listing: Listing, row: Ints, arc: Ints, values: Values, drop_dead: bool) -> list[Arc | None]:
    """Arcs that never change. Each has its first entry's values, but repeated deliveries are averaged."""
    first = row[np.unique(arc, return_index=True)[1]]
    own = {quantity: column[first] for quantity, column in values.items()}
    loops = int(listing.self_loops.sum())
    listed = len(listing.ends) - loops
    parallel = listed - len(np.unique(arc[:listed]))
    dead = (own["loss"] == 1) & drop_dead if "loss" in own else np.zeros(len(first), bool)
    if listing.is_table and "delivery" in listing.used and "loss" in own:
        if parallel:
            own["loss"] = group_means(arc, values["loss"][row], len(first)).round(12)
            listing.note(f"averaged the delivery of {counted(parallel, 'repeated row')} with the first.")
        # In a table of deliveries, a row with no value is a pair that was never heard.
        dead, parallel = (own["loss"] == 1) | np.isnan(list(own.values())).all(axis=0), 0
    if loops or parallel:
        say = listing.doubt if is_repetitive(listed, parallel) else listing.note
        say(f"dropped {counted(parallel, 'parallel edge')} and {counted(loops, 'self-loop')}.")
    if dead.any():
        listing.note(f"left out {counted(int(dead.sum()), 'direction')} in which nothing is delivered.")
    if not own:
        return [Arc()] * len(first)
    blank = np.full(len(first), np.nan)
    columns = (optional(own.get(quantity, blank)) for quantity in ("loss", "latency", "bandwidth", "delay"))
    return [
        None if gone else Arc(loss, latency, bandwidth, None if delay is None else int(delay))
        for gone, loss, latency, bandwidth, delay in zip(dead.tolist(), *columns, strict=True)
    ]
