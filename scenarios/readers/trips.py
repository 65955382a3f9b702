"""Joins a table of distances to the files that say more about its demand points and its sites."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...protocol.errors import InputError
from ...protocol.words import counted, some
from .alignment import align
from .cells.names import key
from .cells.options import ReadOptions
from .cells.source_table import DOUBT, SourceTable
from .distance_tables import read_distances
from .entries import Entries
from .formats.sources import open_table
from .identities import counts_up, match_ids
from .places import Events, Sites, read_events, read_sites

Input = tuple[Any, ReadOptions]


@dataclass(frozen=True)
class Trips:
    """Point `points[n]` of the demand is `lengths[n]` from site `columns[n]`. Other pairs are unreached."""

    demand: Events
    sites: Sites
    points: np.ndarray
    columns: np.ndarray
    lengths: np.ndarray
    notes: list[str]


def read_trips(distances: Input, demand: Input, sites: Input, weight: str | None) -> Trips:
    """Reads the distances, and matches their ids with those in the files of `demand` and `sites`.

    The source of either may be None. `weight` is a column of the distances or of the demand.
    """
    (source, options), (_, demand_options), (_, site_options) = distances, demand, sites
    homes = None if demand[0] is None else open_table(*demand, "demand")
    places = None if sites[0] is None else open_table(*sites, "sites")
    if weight and homes and (weight.isdecimal() or key(weight) in map(key, homes.headers)):
        demand_options = demand_options.naming(weight=weight)
    else:
        options = options.naming(weight=weight)
    try:
        table = read_distances(source, options, (_possible_ids(homes), _possible_ids(places)))
    except InputError as error:
        also = f" Nor has {homes.name}. {homes.listing()}" if homes and "for --weight" in str(error) else ""
        raise InputError(f"{error}{also}") from None
    notes, points, columns = list(table.notes), table.rows, table.columns
    nowhere = np.full((len(table.scenarios), 2), np.nan)
    events = Events(nowhere, False, table.weights(), None, [], ids=table.scenarios)
    candidates = Sites(table.sites, None, None, None, False, [])
    if homes:
        events = read_events(homes, demand_options, True, _named(table, table.scenarios))
        joined = _join(table, table.scenarios, homes, events, "demand point", notes)
        points = joined[points]
        if "weight" in table.facts:
            events.weights[:] = 0
            events.weights[joined[joined >= 0]] = table.weights()[joined >= 0]
    if places:
        candidates = read_sites(places, site_options, _named(table, table.sites))
        columns = _join(table, table.sites, places, candidates, "site", notes)[columns]
    if candidates.positions is not None and not np.isnan(events.positions).all():
        try:
            events, candidates = align(events, candidates)
        except InputError as error:  # the answer needs no positions
            events.positions[:] = np.nan
            notes.append(f"The demand's positions were not used. {error}")
    elif candidates.positions is not None:
        at_sites = replace(events, positions=candidates.positions, geographic=candidates.geographic)
        candidates = align(at_sites, candidates)[1]
    else:
        candidates = replace(candidates, geographic=events.geographic)
    if not (kept := (points >= 0) & (columns >= 0)).any():
        raise InputError(
            f"{table.name} has no distance between the demand points and the sites that are given."
        )
    notes += events.notes + candidates.notes
    return Trips(events, candidates, points[kept], columns[kept], table.values[kept], notes)


def _possible_ids(table: SourceTable | None) -> frozenset[str]:
    """The cells of every column that tells the rows apart."""
    if table is None:
        return frozenset()
    rows = table.read_all()
    columns = (rows.distinct(column) for column in rows.cells if column != table.geometry)
    return frozenset(id_ for ids in columns if len(ids) == len(rows) for id_ in ids)


def _named(table: Entries, ids: list[str]) -> list[str]:
    """The table's ids, or none if they are only the numbers of its rows or columns."""
    return [] if table.unnamed and counts_up(ids) else ids


def _join(
    table: Entries, ids: list[str], file: SourceTable, read: Events | Sites, noun: str, notes: list[str]
) -> np.ndarray:
    """The place in the file of each of the table's ids, or -1."""
    listed = read.ids or []
    if read.numbered and "0" in ids:
        listed = [str(int(number) - 1) for number in listed]
    places, counting = match_ids(ids, listed), counts_up(ids)
    if (table.unnamed and counting) or ((table.unnamed or counting) and (places < 0).all()):
        if len(ids) == len(listed):
            notes.append(f"{table.name}: its {noun}s were matched to those of {file.name} by their order.")
            return np.arange(len(ids))
        raise InputError(
            f"{table.name} has {counted(len(ids), noun)} and {file.name} has {len(listed):,}, so they can't "
            f"be matched by their order, and their ids differ ({ids[0]!r} and {listed[0]!r})."
        )
    if (places < 0).all():
        raise InputError(
            f"{table.name} and {file.name} have no {noun} in common: one has {some(ids, 3)}, the other "
            f"{some(listed, 3)}. --distance-columns demand=NAME,site=NAME says which column is which."
        )
    if lost := [id_ for id_, place in zip(ids, places, strict=True) if place < 0]:
        which = f"{counted(len(lost), noun)} of {table.name}"
        notes.append(f"{DOUBT}left out {which} that {file.name} lacks: {some(lost, 3)}.")
    if idle := np.delete(listed, places[places >= 0]).tolist():
        which = f"{counted(len(idle), noun)} of {file.name}"
        notes.append(f"{DOUBT}{table.name} has no distances for {which}: {some(idle, 3)}.")
    return places
