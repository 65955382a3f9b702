"""Completes a table of distances among one set of places, which often leaves out what goes without saying."""

from dataclasses import replace

import numpy as np

from .cells.source_table import DOUBT, count, some
from .entries import Entries


def completed(entries: Entries) -> Entries:
    """Adds the way back if every pair is given one way only, and the distance 0 from a place to itself."""
    if set(entries.scenarios).isdisjoint(entries.sites):
        return entries
    return _with_diagonal(_both_ways(entries))


def _numbered(entries: Entries) -> tuple[list[str], np.ndarray, np.ndarray]:
    """The ids of both sides in one list, demand first, and the places in it of each pair's two ends."""
    places = list(dict.fromkeys([*entries.scenarios, *entries.sites]))
    number = {place: n for n, place in enumerate(places)}
    ends = np.array([number[site] for site in entries.sites])[entries.columns]
    return places, entries.rows.astype(np.int64), ends


def _both_ways(entries: Entries) -> Entries:
    """Mirrors one triangle of a matrix. Every place then is both a demand point and a site."""
    places, starts, ends = _numbered(entries)
    size, apart = len(places), starts != ends
    if size < 3 or 2 * apart.sum() != size * (size - 1) or entries.values[~apart].any():
        return entries
    if np.isin(ends * size + starts, (starts * size + ends)[apart]).any():
        return entries
    entries.notes.append(
        f"{DOUBT}{entries.name} gives each pair of its {size:,} places one way only, so the way back was "
        "taken to be as long."
    )
    unknown = np.full(size - len(entries.scenarios), np.nan)
    return replace(
        entries,
        scenarios=places,
        sites=places,
        rows=np.append(starts, ends[apart]),
        columns=np.append(ends, starts[apart]),
        values=np.append(entries.values, entries.values[apart]),
        facts={role: np.append(values, unknown) for role, values in entries.facts.items()},
    )


def _with_diagonal(entries: Entries) -> Entries:
    """Puts a site at distance 0 from the demand point of the same name, where the table gives none.

    Numbers can be equal by chance, so they count as one name only if the table is about symmetric.
    """
    places, starts, ends = _numbered(entries)
    size, own = len(places), starts == ends
    column = {site: n for n, site in enumerate(entries.sites)}
    shared = [n for n, place in enumerate(entries.scenarios) if place in column]
    lacking = np.setdiff1d(shared, starts[own])
    names = [places[n] for n in lacking]
    if not names:
        return entries
    gap = f"{DOUBT}{entries.name} has no distance from {count(len(names), 'place')} to itself ({some(names)})"
    among = np.isin(starts, shared) & np.isin(ends, shared) & ~own
    same = not all(places[n].isdecimal() for n in shared) or _symmetric(
        starts[among] * size + ends[among], ends[among] * size + starts[among], entries.values[among]
    )
    if not same or entries.values[own].any():
        if same or len(names) == size:
            entries.notes.append(f"{gap}. If a site serves its own place, add those distances.")
        return entries
    entries.notes.append(f"{gap}, so it was taken to be 0. If they are different places, name them apart.")
    return replace(
        entries,
        rows=np.append(entries.rows, lacking),
        columns=np.append(entries.columns, [column[name] for name in names]),
        values=np.append(entries.values, np.zeros(len(names))),
    )


def _symmetric(there: np.ndarray, back: np.ndarray, lengths: np.ndarray) -> bool:
    """Whether most pairs also stand the other way round, with about the same length."""
    _, one, other = np.intersect1d(there, back, assume_unique=True, return_indices=True)
    alike = np.abs(lengths[one] - lengths[other]) <= 0.2 * np.maximum(lengths[one], lengths[other])
    return 2 * int(alike.sum()) > len(there)
