"""Completes a table of distances among one set of places, which often leaves out what goes without saying.

A demand point and a site are one place if their names are the same but for letter case. Ids that are numbers
can be equal by chance, so they need more evidence. A pair that is stated to be out of reach stays so.
"""

from dataclasses import replace

import numpy as np

from ...protocol.words import counted, some
from .cells.source_table import DOUBT
from .entries import Entries

_MOST_OF_A_TRIANGLE = 0.75


def completed(entries: Entries) -> Entries:
    """Adds the way back if pairs are given one way only, and the distance 0 from a place to itself."""
    points, sites = ({_name(id_) for id_ in side} for side in (entries.scenarios, entries.sites))
    if points.isdisjoint(sites) or len(points) < len(entries.scenarios) or len(sites) < len(entries.sites):
        return entries
    numbered = all(map(str.isdecimal, points & sites))
    return _with_diagonal(_both_ways(entries, numbered), numbered)


def _name(id_: str) -> str:
    """What ids are compared by. Short ones keep their case: `a` and `A` are often a point and a site."""
    return id_.casefold() if len(id_) > 2 else id_


def _places(entries: Entries) -> tuple[list[str], np.ndarray]:
    """The ids of both sides in one list, with the demand points first, and each site's index in it."""
    ids = {_name(id_): id_ for id_ in entries.scenarios} | {_name(id_): id_ for id_ in entries.sites}
    number = {name: n for n, name in enumerate(ids)}
    return list(ids.values()), np.array([number[_name(site)] for site in entries.sites])


def _both_ways(entries: Entries, numbered: bool) -> Entries:
    """Mirrors one triangle of a matrix, whose other half is blank or 0. Every place is then on both sides."""
    places, of_site = _places(entries)
    size, starts, ends = len(places), entries.rows.astype(np.int64), of_site[entries.columns]
    own, given = starts == ends, (starts != ends) & (entries.values > 0)
    enough = size >= 3 + numbered and given.sum() >= _MOST_OF_A_TRIANGLE * size * (size - 1) / 2
    if not enough or entries.values[own].any():
        return entries
    there, back = starts * size + ends, ends * size + starts
    if np.isin(back[given], there[given]).any():
        return entries
    note = f"{DOUBT}{entries.name} gives the pairs of its {size:,} places one way only, so the way back was "
    note += "taken to be as long. If there is no way back, give it as inf."
    if (added := places[len(entries.scenarios) :]) and "weight" in entries.facts:
        note += f" No row gives a weight for {some(added)}, so that is 0."
    entries.notes.append(note)
    kept = ~np.isin(there, back[given])
    mirrored = kept & ~own & ~np.isin(back, there[kept])
    return replace(
        entries,
        scenarios=[*entries.scenarios, *added],
        sites=places,
        rows=np.append(starts[kept], ends[mirrored]),
        columns=np.append(ends[kept], starts[mirrored]),
        values=np.append(entries.values[kept], entries.values[mirrored]),
        facts={role: np.append(values, np.zeros(len(added))) for role, values in entries.facts.items()},
    )


def _with_diagonal(entries: Entries, numbered: bool) -> Entries:
    """Puts a site at distance 0 from the demand point of the same name, where the table gives none."""
    places, of_site = _places(entries)
    size, starts, ends = len(places), entries.rows.astype(np.int64), of_site[entries.columns]
    own, reached = starts == ends, np.isfinite(entries.values)
    lacking = np.flatnonzero((of_site < len(entries.scenarios)) & ~np.isin(of_site, starts[own & reached]))
    if not len(lacking) or (numbered and not len(entries.scenarios) == len(entries.sites) == size):
        return entries
    names = [entries.sites[n] for n in lacking]
    gap = (
        f"{DOUBT}{entries.name} has no distance from {counted(len(names), 'place')} to itself ({some(names)})"
    )
    apart = ~own & reached
    pairs = starts[apart] * size + ends[apart], ends[apart] * size + starts[apart], entries.values[apart]
    same = not numbered or _symmetric(*pairs)
    if not same or entries.values[own].any():  # the table has its own idea of the diagonal
        if same or len(names) == size:
            entries.notes.append(f"{gap}. If a site serves its own place, give those distances.")
        return entries
    entries.notes.append(f"{gap}, so it was taken to be 0. If it is out of reach, give it as inf.")
    return replace(
        entries,
        rows=np.append(entries.rows, of_site[lacking]),
        columns=np.append(entries.columns, lacking),
        values=np.append(entries.values, np.zeros(len(names))),
    )


def _symmetric(there: np.ndarray, back: np.ndarray, lengths: np.ndarray) -> bool:
    """Whether most pairs also stand the other way round, with about the same length."""
    _, one, other = np.intersect1d(there, back, assume_unique=True, return_indices=True)
    alike = np.abs(lengths[one] - lengths[other]) <= 0.2 * np.maximum(lengths[one], lengths[other])
    return 2 * int(alike.sum()) > len(there)
