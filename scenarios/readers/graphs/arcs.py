"""From a listing to arcs: decides whether directions and data count, and gives each direction its values."""

import math

import numpy as np

from ....protocol.arrays import Bools, Floats, Ints
from ....protocol.errors import InputError
from ..cells.columns import Columns
from ..cells.options import ReadOptions
from ..cells.source_table import count
from .evidence import is_repetitive
from .headers import FLAG, ROLES, TIME_ROLES, VALUE_ROLES, time_columns
from .histories import arcs_over_time, group_means, optional
from .listing import Listing, has_reverse, pair_keys
from .measured import Arc, Position
from .positions import with_distances
from .quantities import Values, read_values, value_columns
from .traces import Trace, read_clock, state_column
from .unread import report_unread

Arcs = dict[tuple[int, int], Arc]


def read_arcs(
    listing: Listing,
    options: ReadOptions,
    positions: dict[int, Position],
    *,
    directed: bool,
    link_data: bool,
    everything: bool,
) -> tuple[Arcs, float]:
    """The arcs, and the seconds that the file lasts. The switches are those of `read_topology`."""
    columns = _columns(listing, options)
    clocks = {role: read_clock(listing, role, options) for role in TIME_ROLES if role in listing.used}
    if "time" in clocks and "state" not in listing.used and len(np.unique(clocks["time"])) < 2:
        clocks = {}  # a single moment
    found = value_columns(listing.rows, columns)
    chances = any(own.quantity == "delivery" for own in found) or bool(columns.named.get("loss"))
    measured = listing.measured or chances or bool(clocks)
    asked = link_data or any(columns.named.get(role) for role in VALUE_ROLES)
    with_data = asked or measured or everything

    values = read_values(listing, found, options, bool(clocks)) if with_data else {}
    report_unread(listing, columns, found, with_data)
    if with_data:
        listing.used |= {own.quantity: [own.column] for own in found}
    if asked and positions and not clocks:
        latency = with_distances(
            listing, positions, values.get("latency", np.full(len(listing.ends), np.nan))
        )
        values |= {} if np.isnan(latency).all() else {"latency": latency}
    if directed and listing.two_way.all():
        listing.warnings.append(f"--directed has no effect: {listing.name} is an undirected graph.")
    if link_data and not values and not clocks:
        listing.warnings.append(
            f"--link-data has no effect: {listing.name} gives no edge a loss, delay, latency or bandwidth, "
            "and no node a position."
        )

    one_way = directed or (listing.directed and (measured or everything))
    one_way = one_way or (measured and _measures_each_way(listing, values, clocks))
    if listing.directed and not one_way:
        listing.notes.append(
            f"{listing.name} is directed; each edge was read as going both ways. --directed keeps them."
        )
    row, ends, arc = _directions(listing.ends, listing.two_way | (not one_way))
    if clocks and len(row):
        arcs, seconds = _changing(listing, Trace(listing, row, arc, values), clocks)
    else:
        arcs, seconds = _fixed(listing, row, arc, values, drop_dead=measured or everything), math.inf
    pairs = zip(*ends.T.tolist(), strict=True)
    return {pair: own for pair, own in zip(pairs, arcs, strict=True) if own}, seconds


def _columns(listing: Listing, options: ReadOptions) -> Columns:
    """The roles of the listing's columns. An edge's attributes are times only if the user says so."""
    if not listing.used and {"source", "target"} & options.columns.keys():
        raise InputError(f"{listing.name} says itself what each link's ends are. Leave them out of {FLAG}.")
    columns = Columns(listing.rows.table, options, FLAG, ROLES)
    if not listing.used and any(columns.named.get(role) for role in TIME_ROLES):
        listing.used = time_columns(columns)
    for role, other in (("start", "end"), ("end", "start")):
        if columns.named.get(role) and role not in listing.used:
            raise columns.missing(f"{other} to go with the {role}", "start=NAME,end=NAME, or time=NAME alone")
    if "time" in listing.used and "state" not in listing.used and (state := state_column(listing)):
        listing.used["state"] = state
    columns.used = dict(listing.used)
    return columns


def _measures_each_way(listing: Listing, values: Values, clocks: dict[str, Floats]) -> bool:
    """Whether each row of measurements is about one direction, in a file that doesn't say."""
    if listing.two_way.all():
        return False
    if "start" in clocks and "loss" not in values:
        # A plan lists a contact once for each direction. A log lists it once, with its ends in any order.
        tick = np.unique(clocks["start"], return_inverse=True)[1]
        keys = [pair_keys(ends) * len(tick) + tick for ends in (listing.ends, listing.ends[:, ::-1])]
        each_way = bool(np.isin(keys[0], keys[1]).mean() > 0.5)
    else:
        each_way = bool(values) and bool(has_reverse(listing.ends).any())
    if not each_way:
        say = listing.warn if values else listing.note
        say("each row was read as going both ways. With --directed it goes only from source to target.")
    return each_way


def _directions(ends: Ints, both_ways: Bools) -> tuple[Ints, Ints, Ints]:
    """An entry for each edge but self-loops, and then one for the reverse of each that goes both ways.

    Returns each entry's row, the ends of the distinct arcs as they first appear, and each entry's arc.
    """
    apart = ends[:, 0] != ends[:, 1]
    forward, back = np.flatnonzero(apart), np.flatnonzero(apart & both_ways)
    entries = np.concatenate([ends[forward], ends[back, ::-1]])
    _, first, arc = np.unique(pair_keys(entries), return_index=True, return_inverse=True)
    order = np.argsort(first)
    return np.concatenate([forward, back]), entries[first[order]], np.argsort(order)[arc]


def _changing(listing: Listing, trace: Trace, clocks: dict[str, Floats]) -> tuple[list[Arc | None], float]:
    if trace.values.pop("delay", None) is not None:
        listing.warn(f"a delay in steps can't change, so it was not read. For ms, use {FLAG} latency=delay.")
    if "start" in clocks:
        spells = trace.spans(clocks["start"], clocks["end"])
    elif "state" in listing.used:
        spells = trace.events(clocks["time"])
    else:
        spells = (trace.measurements if trace.values else trace.contacts)(clocks["time"])
    return arcs_over_time(spells, trace.arcs), spells.seconds


def _fixed(listing: Listing, row: Ints, arc: Ints, values: Values, drop_dead: bool) -> list[Arc | None]:
    """An arc has the values of its first entry, except that repeated deliveries are averaged."""
    first = row[np.unique(arc, return_index=True)[1]]
    own = {quantity: column[first] for quantity, column in values.items()}
    loops = int((listing.ends[:, 0] == listing.ends[:, 1]).sum())
    listed = len(listing.ends) - loops
    parallel = listed - len(np.unique(arc[:listed]))
    dead = (own["loss"] == 1) & drop_dead if "loss" in own else np.zeros(len(first), bool)
    if "delivery" in listing.used and "source" in listing.used and "loss" in own:
        if parallel:
            own["loss"] = group_means(arc, values["loss"][row], len(first)).round(12)
            listing.note(f"averaged the delivery of {count(parallel, 'repeated row')} with the first.")
        # In a table of deliveries, a row with no value is a pair that was never heard.
        dead, parallel = (own["loss"] == 1) | np.isnan(list(own.values())).all(axis=0), 0
    if loops or parallel:
        say = listing.warn if is_repetitive(listed, parallel) else listing.note
        say(f"dropped {count(parallel, 'parallel edge')} and {count(loops, 'self-loop')}.")
    if dead.any():
        listing.note(f"left out {count(int(dead.sum()), 'direction')} in which nothing is delivered.")
    if not own:
        return [Arc()] * len(first)
    blank = np.full(len(first), np.nan)
    columns = (optional(own.get(quantity, blank)) for quantity in ("loss", "latency", "bandwidth", "delay"))
    return [
        None if gone else Arc(loss, latency, bandwidth, None if delay is None else int(delay))
        for gone, loss, latency, bandwidth, delay in zip(dead.tolist(), *columns, strict=True)
    ]
